// Learning and clearance on the page.
import assert from "node:assert/strict";
import { copyFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { launch, newPage, screenshot, sees, targetsOf, type, unreachable } from "./support/browser.js";
import { Daemon, simulate, until } from "./support/daemon.js";

const bars = [0.05, 0.25, 0.45, 0.65, 0.85, 1.05].flatMap((at) => [`[[${at}, -1], [${at}, 2]], depth_m = 0.05`, `[[-1, ${at}], [2, ${at}]], depth_m = 0.06`]);
const SLAB = `
size_m = [1.1, 1.1]
line_spacing_m = 0.1
pipes = [${[...bars, "[[-1, -1], [2, 2]], depth_m = 0.11"].map((own) => `{ kind = "metal", radius_m = 0.006, points_m = ${own} }`).join()}]
[scene]
radar = { frequency_mhz = 1600, trace_spacing_m = 0.005, samples = 256, window_ns = 7.5, separation_m = 0.06 }
ground = { permittivity = 7, stones_per_m = 0, roughness_m = 0.0002 }
`;
let browser, page, daemon;

before(async () => {
  const slab = simulate(SLAB, "learning-slab");
  copyFileSync(new URL("../fixtures/learnt-1.json", import.meta.url), join(slab, "model.json"));
  writeFileSync(join(slab, "models.toml"), 'version = 1\nlearnt = "model.json"\n');
  [browser, daemon] = await Promise.all([launch(), Daemon.start("review", slab, "--no-browser")]);
  page = await newPage(browser);
  await page.goto(daemon.url);
});

after(async () => {
  await Promise.all([browser.close(), daemon.stop()]);
  assert.deepEqual(page.errors, []);
});

test("the plan draws the bars and offers places for a core, with a sheet", async () => {
  await page.click("#open-site");
  await sees(page, "#site-legend", /Bar/u);
  await until("every line", async () => !(await page.locator("#site-notes").innerText()).includes("Reading"));
  await page.fill("#hole-diameter", "50 mm");
  await page.click("#hole-find");
  await sees(page, "#hole-words", /1\. \S+ m along x, \S+ m along y: a margin of/u);
  await screenshot(page, "clearance");
  assert.deepEqual(await unreachable(page), []);
  const [download] = await Promise.all([page.waitForEvent("download"), page.click("#hole-sheet")]);
  assert.equal(download.suggestedFilename(), "downtrack-clearance.html");
  await page.fill("#hole-depth", "3");
  await page.click("#hole-find");
  await sees(page, "#hole-words", /No place is offered[^]*not screened to the hole's depth/u);
  await page.click("#close-site");
});

test("learning says how many labels it lacks, and a learnt model is switched on and off", async () => {
  const confidences = async () => JSON.stringify((await targetsOf(page, 1)).map((target) => [target.sample, target.confidence]));
  const earlier = await confidences();
  await page.click("#open-menu");
  await sees(page, "#learn-words", /Ready: learnt from/u);
  await page.click("#model [value=learnt]");
  await sees(page, "#model [aria-pressed=true]", /Learnt/u);
  assert.notEqual(await confidences(), earlier);
  await page.click("#model [value=earlier]");
  await sees(page, "#model [aria-pressed=true]", /Earlier/u);
  assert.equal(await confidences(), earlier);
  await page.click("#learn");
  await sees(page, "#learn-words", /too few labels.*accept or pick 6 more/u);
  await screenshot(page, "learning");
  assert.deepEqual(await unreachable(page), []);
});

test("next to check can go first to the echo that the model is least sure of", async () => {
  await page.click("#check-order [value=unsure]");
  await page.click("#close-menu");
  const lines = await (await fetch(new URL("api/lines", daemon.url))).json();
  const [least] = lines.flatMap((line) => line.least_sure ?? []).sort((one, other) => Math.abs(one - 0.5) - Math.abs(other - 0.5));
  await type(page, ".");
  const selected = async () => {
    const [{ shown }, { state }] = await Promise.all([import("./shown.js"), import("./state.js")]);
    return shown.survey.byId.get(state.selected)?.confidence;
  };
  assert.equal(await page.evaluate(selected), least);
});
