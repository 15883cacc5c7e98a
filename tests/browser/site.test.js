// A site's plan on the page: it grows in a job, goes on after a stop, and is corrected in a review.
import assert from "node:assert/strict";
import { execFile } from "node:child_process";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { promisify } from "node:util";
import { launch, newPage, screenshot, sees, unreachable } from "./support/browser.js";
import { BINARY, Daemon, parseRecords, run, scratch, until } from "./support/daemon.js";

// Eight lines, half a metre apart, over one pipe.
const SITE = `
size_m = [5, 3.5]
line_spacing_m = 0.5
one_direction = true
pipes = [{ kind = "metal", points_m = [[1.8, -1], [3, 5]], depth_m = 0.7, radius_m = 0.04 }]
scene = { radar = { samples = 256, trace_spacing_m = 0.025 } }
`;
// One pipe that the lines confirm, and a deeper one that is too faint for them.
const FAINT = `
size_m = [8, 6]
line_spacing_m = 0.5
one_direction = true
pipes = [
  { kind = "metal", points_m = [[1.8, -1], [3.4, 7]], depth_m = 0.4, radius_m = 0.04, echo_db = -16 },
  { kind = "metal", points_m = [[6, -1], [6, 7]], depth_m = 0.9, radius_m = 0.04, echo_db = -41 },
]
[scene]
engine = "rays"
radar = { frequency_mhz = 400, samples = 256, trace_spacing_m = 0.025, window_ns = 40, separation_m = 0.15 }
ground = { permittivity = 7 }
untidy = { clutter_db = -46 }
`;
const [lines, job, faint] = ["site-lines", "site-job", "site-faint"].map((name) => join(scratch, name));
let browser, page, daemon;

const saved = () => parseRecords(run("replay", job, "--json")).filter((record) => record.event === "route");
const plan = async () => (await (await fetch(new URL("api/plan", daemon.url))).json()).plan;

async function survey(indices) {
  for (const index of indices) run("send", join(lines, `LINEX${index}.rd3`), "--to", `udp://127.0.0.1:${daemon.port}`, "--rate", "1000");
}

async function openPlan() {
  await page.goto(daemon.url);
  await page.click("#open-site");
}

/** Taps the first pipe where it has this y, unless x is given. */
async function tap(y, x = 2 + y / 5) {
  const pixel = await page.evaluate(async (point) => (await import("./site-map.js")).toPixel(point), [x, y]);
  await page.click("#site-map", { position: { x: pixel[0], y: pixel[1] } });
}

/** With SCREENSHOTS set to a folder, it leaves a picture at each size there. */
async function fits(name) {
  for (const size of [{ width: 390, height: 844 }, { width: 1024, height: 600 }]) {
    await page.click("#close-site");
    await page.setViewportSize(size);
    await page.click("#open-site");
    await sees(page, "#site-lines", /Adjust/u);
    assert.deepEqual(await unreachable(page), [], `${name} at ${size.width}`);
    if (!process.env.SCREENSHOTS) continue;
    mkdirSync(process.env.SCREENSHOTS, { recursive: true });
    await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${size.width}.png`) });
  }
}

before(async () => {
  writeFileSync(`${lines}.toml`, SITE);
  run("simulate", `${lines}.toml`, "--out", lines);
  browser = await launch();
  page = await newPage(browser);
});

after(() => Promise.all([browser.close(), daemon.stop("SIGKILL")]));

test("a route grows in a job, and the page says where the next line should meet it", async () => {
  daemon = await Daemon.live("--job", job, "--grid-spacing", "0.5");
  await openPlan();
  await survey([0, 1, 2, 3]);
  await sees(page, "#site-notes", /Expect R1 at 2\.[345] m/u);
  await until("a route of four points", () => daemon.records("route").at(-1)?.points.length === 4);
  await fits("site-live");
  await daemon.stop();
});

test("it goes on after a stop, with the same spacing and the earlier lines", async () => {
  daemon = await Daemon.live("--job", job);
  await until("the earlier lines", async () => (await plan())?.routes.length === 1);
  await page.goto(daemon.url);
  const sent = promisify(execFile)(BINARY, ["send", join(lines, "LINEX4.rd3"), "--to", `udp://127.0.0.1:${daemon.port}`, "--rate", "30"]);
  await sees(page, "#alert", /Expect R1.*Not shallower than.* ahead/su);
  await screenshot(page, "site-expected");
  assert.deepEqual(daemon.records("alert").filter((alert) => alert.state === "confirmed" && alert.line === 5), []);
  await sent;
  await survey([5, 6, 7]);
  await until("a route of eight points", () => daemon.records("route").at(-1)?.points.length === 8);
  await daemon.stop();
  assert.deepEqual(saved(), [daemon.records("route").at(-1)]);
});

test("a review shows a slice, and its split, join, name and utility reach the exports", async () => {
  daemon = await Daemon.start("review", job, "--no-browser");
  await openPlan();
  await until("the slices", () => page.locator("#site-depth").isEnabled());
  const picture = () => page.locator("#site-map").evaluate((canvas) => canvas.toDataURL());
  const plain = await picture();
  await page.fill("#site-depth", "7");
  await sees(page, "#site-depth-label", /Slice \d/u);
  await until("the slice", async () => (await picture()) !== plain);

  await tap(1);
  await page.click("#site-split");
  await tap(1.75);
  await until("two routes", async () => (await plan()).routes.length === 2);
  assert.deepEqual(saved().map((route) => route.points.length), [4, 4]);
  await tap(1.5);
  await page.click("#site-join");
  await tap(2);
  await until("one route", async () => (await plan()).routes.length === 1);
  await page.fill("#site-name", "<b>Main</b>");
  await page.press("#site-name", "Enter");
  await sees(page, "#site-chosen", /R1, <b>Main<\/b>: .* not shallower than/u);
  await page.selectOption("#site-utility", "water");
  await until("the utility", async () => (await plan()).routes[0].utility === "water");

  await page.selectOption("#site-line", "8");
  await page.fill("#site-offset", "2,0");
  await page.press("#site-offset", "Enter");
  await until("the moved line to leave the route", async () => (await plan()).routes[0].points.length === 7);
  await page.click("#site-undo");
  await until("the undo", async () => (await plan()).routes[0].points.length === 8);
  await fits("site-review");
  await daemon.stop();
  assert.deepEqual(saved().map(({ name, utility, points }) => [name, utility, points.length]), [["<b>Main</b>", "water", 8]]);
  run("export", job, "--out", join(scratch, "site.html"));
  assert.match(readFileSync(join(scratch, "site.html"), "utf8"), /<dd>site-job<\/dd>.*&lt;b&gt;Main/su);
  assert.deepEqual(page.errors.filter((error) => !/WebSocket|ERR_CONNECTION/u.test(error)), []);
});

test("a faint pipe is a route whose crossings are judged, and it is removed, drawn again and joined only when asked", async () => {
  writeFileSync(`${faint}.toml`, FAINT);
  run("simulate", `${faint}.toml`, "--out", faint);
  daemon = await Daemon.start("review", faint, "--no-browser", "--grid-spacing", "0.5");
  await openPlan();
  const route = async () => (await plan())?.routes.find(({ points }) => Math.abs(points[0].x_m - 6) < 0.2);
  await until("the slices", () => page.locator("#site-depth").isEnabled());
  await until("the faint route", async () => (await route())?.points.length >= 11);
  await sees(page, "#site-legend", /Faint echoes that line up/u);

  const crossing = (await route()).points.slice(3).find((point) => point.origin === "site");
  await tap(crossing.y_m, crossing.x_m);
  await page.click("#site-show-line");
  await sees(page, "#detail", new RegExp(crossing.label, "u"));
  await daemon.act({ action: "review", id: crossing.alert, verdict: "dismissed" });
  assert.ok((await route()).points.every((point) => point.line !== crossing.line));
  const rows = () => (run("export", faint, "--out", `${faint}.csv`), readFileSync(`${faint}.csv`, "utf8").split("\n"));
  assert.match(rows().find((row) => row.includes(`${crossing.label},`)), /dismissed/u);
  await daemon.act({ action: "undo" });
  await daemon.act({ action: "known_depth", id: crossing.alert, depth_m: 0.8 });
  assert.equal((await route()).points.find((point) => point.alert === crossing.alert).depth_m, 0.8);
  assert.ok((await route()).points.every((point) => Math.abs(point.depth_m - 0.8) < 0.06));

  await page.click("#detail-close");
  await page.click("#open-site");
  await tap(3, 6);
  await page.click("#site-remove");
  await until("the removal", async () => !(await route()));
  const { depths_m: slices } = await (await fetch(new URL("api/plan/slices", daemon.url))).json();
  await page.fill("#site-depth", `${1 + slices.findIndex(([, bottom]) => bottom > 0.82)}`);
  await page.click("#site-draw");
  for (const y of [-0.1, 6.1]) await tap(y, 6.25);
  await page.click("#site-draw");
  await until("the drawing to snap", async () => (await route())?.points.filter((point) => Math.abs(point.x_m - 6) < 0.1).length >= 10);

  await tap(6, 6);
  await page.fill("#site-name", "Sewer to the road");
  await page.selectOption("#site-utility", "sewer");
  await sees(page, "#site-chosen", /Sewer to the road/u);
  await fits("site-faint");
  await tap(6, 6);
  await page.click("#site-join");
  await tap(6);
  await sees(page, "#ask-text", /deep there and R1 is .* Join them anyway/u);
  await page.click("#ask-no");
  assert.equal((await plan()).routes.length, 2);

  await daemon.act({ action: "units", units: "ft" });
  await until("the spacing in feet", async () => (await page.inputValue("#site-spacing")).startsWith("1.64"));
  await daemon.stop();
});
