// A review of a site with a mesh and a file that cannot be read.
import assert from "node:assert/strict";
import { mkdirSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { fits, greys, launch, newPage, pixelOf, sees, targetsOf, type } from "./support/browser.js";
import { Daemon, run, scratch, simulate, until } from "./support/daemon.js";

const PIPE = `
length_m = 4
radar = { separation_m = 0.15 }
targets = [{ kind = "metal", position_m = 2, depth_m = 0.6, radius_m = 0.04 }]
`;
const site = join(scratch, "site");
let browser, page, daemon, mesh;

const bars = async () => (await targetsOf(page, 4)).filter((bar) => bar.mesh === mesh);
const count = async (verdict) => (await bars()).filter((bar) => bar.verdict === verdict).length;

before(async () => {
  mkdirSync(site);
  for (const line of [1, 3]) writeFileSync(join(site, `line${line}.dzt`), Buffer.alloc(100, 7));
  simulate(PIPE, "site/line2.rd3");
  run("simulate", "mesh", "--out", join(site, "line4.rd3"));
  [browser, daemon] = await Promise.all([launch(), Daemon.start("review", site, "--no-browser")]);
  page = await newPage(browser);
  await page.goto(daemon.url);
});

after(() => Promise.all([browser.close(), daemon.stop("SIGKILL")]));

test("a line that cannot be read keeps its number, is named, and is stepped over", async () => {
  await sees(page, "#health", /Line 2 of 4/u);
  await sees(page, "#list", /L2-\d/u);
  await sees(page, "#message", /line1\.dzt/u);
  await fits(page, "unreadable");
  await page.click("#message-read");
  await sees(page, "#message", /line3\.dzt/u);
  await page.click("#message-read");
  await page.waitForSelector("#message", { state: "hidden" });
  await page.click("#next-line");
  await sees(page, "#health", /Line 4 of 4/u);
  await page.click("#open-lines");
  await sees(page, "#line-list li:nth-child(3)", /Line 3[^]*▲ \S/u);
  await fits(page, "lines-unreadable");
  await page.click("#close-lines");
});

test("a mesh is judged as a whole or bar by bar, and shows which", async () => {
  const [, label, total] = await sees(page, "#list", /(L4-\d+)\s+\S+ m\s+(\d\d) bars/u);
  ({ mesh } = (await targetsOf(page, 4)).find((bar) => bar.label === label));
  const bar = (await bars())[3];
  await page.mouse.click(...(await pixelOf(page, bar.position_m, bar.time_ns)));
  await sees(page, "#detail-title", new RegExp(`^Bar ${bar.label}$`, "u"));
  await page.fill("#note", "Cut through");
  await type(page, "Enter", "a");
  assert.equal(await count("accepted"), 1);

  await page.click("#mesh-row [value=mesh]");
  await sees(page, "#detail", new RegExp(`Mesh of ${total} bars[^]*Verdicts: 1 accepted`, "u"));
  await fits(page, "mesh");
  await type(page, "d", "Escape");
  await sees(page, "#list", /all dismissed[^]*Cut through/u);
  assert.equal(await count("dismissed"), Number(total));

  await type(page, "PageUp", "Control+z");
  await sees(page, "#toast", /^Undone: /u);
  await sees(page, "#health", /Line 4 of 4/u);
  assert.deepEqual([await count("accepted"), await count("dismissed")], [1, 0]);
});

test("the picture takes a depth, can lose its overlays, and is downloaded so with its progress shown", async () => {
  await type(page, "PageUp");
  await page.click("#tab-picture");
  const [pipe] = await targetsOf(page, 2);
  const [, wasY] = await pixelOf(page, pipe.position_m, pipe.time_ns);
  await page.fill("#deepest", "80 cm");
  await page.keyboard.press("Enter");
  await until("the pipe lower down", async () => (await pixelOf(page, pipe.position_m, pipe.time_ns))[1] > wasY + 20);
  const pinks = () =>
    page.locator("#radar").evaluate((canvas) => {
      const { data } = canvas.getContext("2d").getImageData(100, 0, canvas.width - 100, canvas.height - 80);
      return data.filter((red, at) => at % 4 === 0 && red > data[at + 1] + 100).length;
    });
  assert.ok((await pinks()) > 100);
  await page.click("#overlays");
  await sees(page, "#health", /Overlays off/u);
  await until("no curves", async () => (await pinks()) === 0);
  assert.ok((await greys(page, "#radar", [0.3, 0.3, 0.4, 0.4])) > 20);
  await page.fill("#gain", "1");
  await fits(page, "picture");

  await page.click("#open-menu");
  await page.route(/api\/export/u, (route) => sees(page, "#download-scope", /^Picture: being made, [1-9]\d* s so far/u).then(() => route.continue()));
  const [request] = await Promise.all([page.waitForRequest(/api\/export/u), page.waitForEvent("download"), page.click("#downloads [value=png]")]);
  assert.equal(new URL(request.url()).search, "?channel=0&line=2&view=clean&gain_db=6.0&overlays=false&to_depth_m=0.800");
  await page.waitForSelector("#download-progress", { state: "hidden" });
  assert.deepEqual(page.errors.filter((error) => !error.includes("404")), []);
});
