// A review at a desk: keys typed ahead of a slow or broken network, the round of targets to check, and depths by eye.
import assert from "node:assert/strict";
import { mkdirSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { setTimeout as sleep } from "node:timers/promises";
import { dragCurve, fits, launch, newPage, pixelOf, sees, targetsOf, type } from "./support/browser.js";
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

const targets = async (line) => (await targetsOf(page, line)).filter(({ label }) => labels[line].includes(label));
const named = (words, line, index) => new RegExp(`${words} ${labels[line][index]}\\b`, "u");
const verdicts = async (line) => (await targets(line)).map((target) => target.verdict);

before(async () => {
  mkdirSync(site);
  for (const [index, depthsM] of DEPTHS_M.entries()) simulate(scene(...depthsM), `site/line${index + 1}.rd3`);
  [browser, daemon] = await Promise.all([launch(), Daemon.start("review", site, "--no-browser")]);
  page = await newPage(browser);
  await page.goto(daemon.url);
  // Whatever else the detector reports is judged beforehand.
  for (const [index, depthsM] of DEPTHS_M.entries()) {
    const found = await targetsOf(page, index + 1);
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
  await type(page, ".", "a", ".", "d", ".", "a");
  await page.unrouteAll({ behavior: "wait" });
  assert.deepEqual([await verdicts(1), await verdicts(2)], [["accepted", "dismissed"], ["accepted"]]);
});

test("an edit that is not saved is shown so, and can be tried again or discarded", async () => {
  await page.route(/api\/action/u, (route) => route.abort());
  await page.selectOption("#utility", "gas");
  await page.fill("#note", "Seen in the trench");
  await page.click("#note-form button");
  await type(page);
  await sees(page, "#detail-saved", /Not saved/u);
  await sees(page, "#unsaved", named("Not saved: the review of", 2, 0));
  await fits(page, "unsaved");
  await page.unrouteAll();
  await page.click("#note-form button");
  await page.waitForSelector("#unsaved", { state: "hidden" });
  await type(page);
  assert.deepEqual((await targets(2)).map(({ verdict, utility, note }) => [verdict, utility, note]), [["accepted", "gas", "Seen in the trench"]]);

  await page.route(/api\/action/u, (route) => route.abort());
  await page.selectOption("#utility", "water");
  await page.click("#discard");
  await until("the saved type", async () => (await page.inputValue("#utility")) === "gas");
  await type(page, "d", "Escape");
  await sees(page, "#list", /accepted · Gas or oil · edit not saved/u);
  await type(page, "PageDown");
  await page.unrouteAll();
  await page.click("#retry");
  await until("the verdict on the line left", async () => (await verdicts(2))[0] === "dismissed");
});

test("a reload comes back to the same line and target", async () => {
  await type(page, ".", ".");
  await sees(page, "#detail-title", named("Target", 3, 1));
  await page.reload();
  await sees(page, "#detail-title", named("Target", 3, 1));
  await sees(page, "#health", /Line 3 of 3/u);
});

test("Next to check goes round, counts what is left, and then says that nothing is", async () => {
  await sees(page, "#unchecked", /^2\+? left/u);
  await type(page, "a", ".");
  await sees(page, "#detail-title", named("Target", 3, 0));
  await sees(page, "#unchecked", /^1\+? left/u);
  await type(page, "a", ".", "d");
  await sees(page, "#toast", /Every target has a verdict/u);
  assert.deepEqual([await verdicts(1), await verdicts(2), await verdicts(3)].flat(), ["accepted", "dismissed", "dismissed", "accepted", "accepted"]);
});

test("the pointer reads out the place and depth under it", async () => {
  await page.goto("about:blank");
  await page.goto(`${daemon.url}#line=3&target=${labels[3][0]}`);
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
  await type(page);
  await dragCurve(page, 150, -100);
  await page.click("#ask-target");
  await sees(page, "#ask", /but ground has/u);
  await page.click("#ask-no");
  await type(page);
  assert.equal(saved(), untouched);

  await dragCurve(page, -4);
  const [, permittivity, depthM] = await sees(page, "#ask", /permittivity of ([\d.]*\d).* to (\S+ m) deep/u);
  await page.click("#ask-line");
  await sees(page, "#detail-saved", new RegExp(`^${depthM}`, "u"));
  await until("the line's ground", async () => (await targets(3)).every((target) => target.permittivity === Number(permittivity)));
  await type(page, "Escape");
  await page.locator("#list button", { hasText: labels[3][1] }).click();
  await sees(page, "#detail-title", named("Target", 3, 1));
  await page.fill("#known-depth", `2' 10"`);
  await page.keyboard.press("Enter");
  await page.click("#ask-line");
  await sees(page, "#detail-saved", /^0\.86 m/u);
  const [first, second] = await targets(3);
  assert.notEqual(first.permittivity, Number(permittivity));
  assert.ok(Math.abs(first.permittivity - second.permittivity) < 0.01);
});

test("a known depth reaches the line or the site, names its target, and is taken back", async () => {
  const grounds = async () => (await Promise.all([1, 2, 3].map(targets))).flat().map((target) => target.permittivity_source === "operator");
  await sees(page, "#detail-soil", named("Line 3's depths follow", 3, 1));
  assert.deepEqual(await grounds(), [false, false, false, true, true]);
  await page.click("#detail-soil-back");
  await page.waitForSelector("#detail-soil", { state: "hidden" });
  assert.ok(!(await grounds()).includes(true));

  const measured = await targets(3);
  await page.fill("#known-depth", (await sees(page, "#detail-saved", /^\S+ m/u))[0]);
  await page.keyboard.press("Enter");
  await sees(page, "#toast", /that deep already/u);
  assert.deepEqual((await targets(3)).map((target) => target.depth_m), measured.map((target) => target.depth_m));

  await page.fill("#known-depth", "38 inches");
  await page.keyboard.press("Enter");
  await fits(page, "reach");
  await page.click("#ask-site");
  await sees(page, "#detail-soil", named("The whole site's depths follow", 3, 1));
  await fits(page, "soil");
  assert.ok(!(await grounds()).includes(false));
  await type(page, "PageUp");
  await sees(page, "#health", named("Line 2 of 3[^]*Depths follow", 3, 1));
  await page.click("#open-menu");
  await page.click("#menu-soil-back");
  await page.waitForSelector("#menu-soil", { state: "hidden" });
  assert.ok(!(await grounds()).includes(true));
  await page.click("#close-menu");
});

test("Undo goes to the target whose verdict it takes back", async () => {
  await type(page, "PageUp", "ArrowUp");
  const [label] = await sees(page, "#detail-title", /L1-\d+/u);
  const judged = await targetsOf(page, 1);
  await type(page, "a", "PageDown", "PageDown", "Control+z");
  await sees(page, "#toast", new RegExp(`^Undone: .*${label}`, "u"));
  await sees(page, "#detail-title", new RegExp(label, "u"));
  assert.deepEqual(await targetsOf(page, 1), judged);
  assert.deepEqual(page.errors.filter((error) => !/net::ERR_FAILED|422/u.test(error)), []);
});
