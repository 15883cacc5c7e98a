// A review at a desk: keys typed ahead of a slow or broken network, the round of targets to check, and depths by eye.
import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { dragCurve, fits, launch, newPage, pixelOf, sees } from "./support/browser.js";
import { Daemon, run, scratch, simulate, until } from "./support/daemon.js";

const DEPTHS_M = [[0.5, 0.8], [0.6], [0.7, 0.9]];
const scene = (...depthsM) => `
length_m = ${2.5 * depthsM.length + 2}
radar = { separation_m = 0.15 }
targets = [${depthsM.map((depthM, index) => `{ kind = "metal", position_m = ${2 + 2.5 * index}, depth_m = ${depthM}, radius_m = 0.04 }`)}]
`;
const site = join(scratch, "site");
/** By line, from 1. */
const labels = [null];
let browser, page, daemon;

/** A line's targets as the page would get them afresh. */
const everything = (line) =>
  page.evaluate(async (number) => (await (await import("./opened.js")).fetchSurvey(number)).survey.targets, line);
const targets = async (line) => (await everything(line)).filter(({ label }) => labels[line].includes(label));
const named = (words, line, index) => new RegExp(`${words} ${labels[line][index]}\\b`, "u");
const verdicts = async (line) => (await targets(line)).map((target) => target.verdict);
const settled = () => page.evaluate(async () => {
  await new Promise((await import("./order.js")).inOrder);
  await (await import("./saves.js")).inTurn(async () => {});
});

async function type(...keys) {
  for (const key of keys) await page.keyboard.press(key);
  await settled();
}

before(async () => {
  mkdirSync(site);
  for (const [index, depthsM] of DEPTHS_M.entries()) simulate(scene(...depthsM), `site/line${index + 1}.rd3`);
  [browser, daemon] = await Promise.all([launch(), Daemon.start("review", site, "--no-browser")]);
  page = await newPage(browser);
  await page.goto(daemon.url);
  // Whatever else the detector reports is judged beforehand.
  for (const [index, depthsM] of DEPTHS_M.entries()) {
    const found = await everything(index + 1);
    const isPipe = ({ position_m: atM, depth_m: depthM }) => depthsM.some((wantedM, pipe) => Math.hypot(atM - 2 - 2.5 * pipe, depthM - wantedM) < 0.15);
    labels.push(found.filter(isPipe).map(({ label }) => label));
    for (const { id, line } of found.filter((target) => !isPipe(target))) await daemon.act({ action: "review", line, id, verdict: "dismissed" });
  }
  assert.deepEqual(labels.slice(1).map((pipes) => pipes.length), [2, 1, 2]);
  await page.reload();
  await sees(page, "#list", /sure/u);
});

after(() => Promise.all([browser.close(), daemon.stop("SIGKILL")]));

test("keys typed ahead of slow saves and slow lines act in order", async () => {
  const delay = async (route) => sleep(route.request().method() === "POST" ? 900 : 100).then(() => route.continue());
  await page.route(/api\/(?:action|lines\/\d+$)/u, delay);
  await type(".", "a", ".", "d", ".", "a");
  await page.unrouteAll({ behavior: "wait" });
  assert.deepEqual([await verdicts(1), await verdicts(2)], [["accepted", "dismissed"], ["accepted"]]);
});

test("an edit that is not saved is shown so, and can be tried again or discarded", async () => {
  await page.route(/api\/action/u, (route) => route.abort());
  await page.selectOption("#utility", "gas");
  await page.fill("#note", "Seen in the trench");
  await page.click("#note-form button");
  await settled();
  await sees(page, "#detail-saved", /Not saved/u);
  await sees(page, "#unsaved", named("Not saved: the review of", 2, 0));
  await fits(page, "unsaved");
  await page.unrouteAll();
  await page.click("#note-form button");
  await page.waitForSelector("#unsaved", { state: "hidden" });
  await settled();
  assert.deepEqual((await targets(2)).map(({ verdict, utility, note }) => [verdict, utility, note]), [["accepted", "gas", "Seen in the trench"]]);

  await page.route(/api\/action/u, (route) => route.abort());
  await page.selectOption("#utility", "water");
  await page.click("#discard");
  await until("the saved type", async () => (await page.inputValue("#utility")) === "gas");
  await type("d", "Escape");
  await sees(page, "#list", /accepted · Gas or oil · edit not saved/u);
  await type("PageDown");
  await page.unrouteAll();
  await page.click("#retry");
  await until("the verdict on the line left", async () => (await verdicts(2))[0] === "dismissed");
});

test("a reload comes back to the same line and target", async () => {
  await type(".", ".");
  await sees(page, "#detail-title", named("Target", 3, 1));
  await page.reload();
  await sees(page, "#detail-title", named("Target", 3, 1));
  await sees(page, "#health", /Line 3 of 3/u);
});

test("Next to check goes round, counts what is left, and then says that nothing is", async () => {
  await sees(page, "#unchecked", /^2\+? left/u);
  await type("a", ".");
  await sees(page, "#detail-title", named("Target", 3, 0));
  await sees(page, "#unchecked", /^1\+? left/u);
  await type("a", ".", "d");
  await sees(page, "#toast", /Every target has a verdict/u);
  assert.deepEqual([await verdicts(1), await verdicts(2), await verdicts(3)].flat(), ["accepted", "dismissed", "dismissed", "accepted", "accepted"]);
});

test("the pointer reads out the place and depth under it", async () => {
  await page.goto(`${daemon.url}#line=3&target=${labels[3][0]}`);
  await page.reload();
  await sees(page, "#detail-title", named("Target", 3, 0));
  const [target] = await targets(3);
  await page.mouse.move(...(await pixelOf(page, target.position_m, target.time_ns)));
  const [, placeM, depthM] = await sees(page, "#readout-words", /^At (\S+) m · (\S+) m deep/u);
  assert.ok(Math.abs(placeM - target.position_m) < 0.03 && Math.abs(depthM - target.depth_m) < 0.07, `${placeM}, ${depthM}`);
});

test("a dragged curve is saved only after its question, and a later depth still corrects its target", async () => {
  const saved = () => run("replay", site, "--json");
  const untouched = saved();
  await dragCurve(page, -4);
  await sees(page, "#ask", /It moves L3-\d+ from 0\.\d\d m to 0\.\d\d m deep/u);
  await fits(page, "drag");
  await page.click("#ask-no");
  await settled();
  assert.equal(saved(), untouched);

  await dragCurve(page, -4);
  const [, permittivity] = await sees(page, "#ask", /permittivity of ([\d.]*\d)/u);
  await page.click("#ask-line");
  await until("the line's ground", async () => (await targets(3)).every((target) => target.permittivity === Number(permittivity)));
  await type("Escape");
  await page.locator("#list button", { hasText: labels[3][1] }).click();
  await sees(page, "#detail-title", named("Target", 3, 1));
  await page.fill("#known-depth", `2' 10"`);
  await type("Enter");
  await sees(page, "#detail-saved", /^0\.86 m/u);
  const [first, second] = await targets(3);
  assert.notEqual(first.permittivity, Number(permittivity));
  assert.ok(Math.abs(first.permittivity - second.permittivity) < 0.01);
  assert.deepEqual(page.errors.filter((error) => !error.includes("net::ERR_FAILED")), []);
});
