// Layers: the thickness under the cart, and in a review, a tap that follows one and a known thickness.
import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { fits, launch, newPage, pixelOf, sees } from "./support/browser.js";
import { Daemon, parseRecords, run, simulate, until } from "./support/daemon.js";

// Too short for the detector to state its layer, which lies at 4 ns. It has no texture, whose echoes could measure the soil.
const SHORT_SLAB = `
length_m = 0.5
radar = { frequency_mhz = 1600, window_ns = 10, samples = 256 }
ground = { permittivity = 9, texture = 0 }
layers = [{ depth_m = 0.2, permittivity = 4 }]
`;
let browser;

before(async () => {
  browser = await launch();
});

after(() => browser.close());

test("the demo's slab shows its thickness under the cart", async (context) => {
  const [page, daemon] = await Promise.all([newPage(browser), Daemon.start("demo", "--scene", "slab", "--no-browser")]);
  context.after(() => daemon.stop("SIGKILL"));
  await page.goto(daemon.url);
  await sees(page, "#health", /Layer 0\.2\d m ± 0\.0\d(?![\d,])/u);
  await fits(page, "thickness");
});

test("a tap follows a missed layer, and its known thickness corrects the line", async (context) => {
  const file = simulate(SHORT_SLAB, "short-slab.rd3");
  const [page, daemon] = await Promise.all([newPage(browser), Daemon.start("review", file, "--no-browser")]);
  context.after(() => daemon.stop("SIGKILL"));
  await page.goto(daemon.url);
  await sees(page, "#health", /Reach/u);
  const tap = async () => page.mouse.click(...(await pixelOf(page, 0.25, 4)));
  await page.click("#tab-picture");
  await page.click("#follow-layer");
  await tap();
  await sees(page, "#toast", /is followed/u);
  await until("the layer's sheet", async () => (await page.isVisible("#layer")) || void (await tap()));
  await sees(page, "#layer-title", /0\.2\d m.*soil assumed/u);
  await fits(page, "layer");
  await page.fill("#known-thickness", "20 cm");
  await page.press("#known-thickness", "Enter");
  await page.click("#ask button[value=line]");
  await sees(page, "#toast", /line 1 now follow/u);
  const { points } = parseRecords(run("replay", file, "--json")).findLast(({ event }) => event === "layer");
  assert.ok(points.every(({ depth_m: depthM }) => Math.abs(depthM - 0.2) < 0.004));
});
