// Tying a grid to the map on the page, with a base under it.
import assert from "node:assert/strict";
import { mkdirSync, readFileSync, writeFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { launch, newPage, sees, unreachable } from "./support/browser.js";
import { Daemon, run, scratch, until } from "./support/daemon.js";

const SITE = `
size_m = [4, 2]
line_spacing_m = 0.5
one_direction = true
pipes = [{ kind = "metal", points_m = [[2, -1], [2, 3]], depth_m = 0.7, radius_m = 0.04 }]
scene = { radar = { samples = 256, trace_spacing_m = 0.025 } }
`;
const folder = join(scratch, "tied");
let browser, page, daemon;

const saved = () => readFileSync(join(folder, "plan.toml"), "utf8");

async function type(fields) {
  for (const [id, text] of Object.entries(fields)) await page.fill(`#tie-${id}`, text);
  await page.click("#tie-save");
}

/** Whether the plan is red at this point. */
const isRed = (point) =>
  page.evaluate(async (at) => {
    const { map, toPixel } = await import("./site-map.js");
    const [red, green] = map.pen.getImageData(...toPixel(at).map((pixel) => (pixel * map.canvas.width) / map.width), 1, 1).data;
    return red > green + 80;
  }, point);

before(async () => {
  writeFileSync(`${folder}.toml`, SITE);
  run("simulate", `${folder}.toml`, "--out", folder);
  browser = await launch();
  page = await newPage(browser);
  // A red square of 1 m, whose south-west corner is at easting 451200, northing 206101.
  const picture = await page.evaluate(() => {
    const pen = Object.assign(document.createElement("canvas"), { width: 10, height: 10 }).getContext("2d");
    Object.assign(pen, { fillStyle: "#f00" }).fillRect(0, 0, 10, 10);
    return pen.canvas.toDataURL().split(",")[1];
  });
  writeFileSync(join(folder, "air.png"), Buffer.from(picture, "base64"));
  writeFileSync(join(folder, "air.pgw"), "0.1\n0\n0\n-0.1\n451200.05\n206101.95\n");
  daemon = await Daemon.start("review", folder, "--no-browser");
  await page.goto(daemon.url);
  await page.click("#open-site");
  await sees(page, "#tie-notes", /not tied/u);
});

after(async () => {
  await daemon.stop();
  await browser.close();
});

test("a wrong tie is refused and stays in the form, and a right one is saved", async () => {
  await page.click("#tie-open");
  await type({ crs: "27700", "east-1": "451 200", "north-1": "206100", "x-2": "5", "y-2": "0", "east-2": "451240", "north-2": "206,103" });
  await sees(page, "#toast", /"206,103" cannot be read/u);
  await type({ "north-2": "206103" });
  await sees(page, "#toast", /5\.00 m apart on the grid, but 40\./u);
  assert.doesNotMatch(saved(), /tie/u);
  await page.evaluate(() => document.getElementById("toast").togglePopover(false));
  assert.deepEqual(await unreachable(page), []);
  await type({ "east-2": "451204", accuracy: "2 cm" });
  await sees(page, "#tie-notes", /Tied by hand: the lines are within 0\.0\d m/u);
  assert.match(saved(), /crs = "EPSG:27700"\naccuracy_m = 0.02\n.*easting = 451204.0/su);
});

test("a base lies where the tie puts it, and Undo takes it away", async () => {
  // The square's middle, on a grid whose x runs 4 east to 3 north.
  const middle = [1.3, 0.9];
  await page.selectOption("#site-base", "air.png");
  await until("the base", () => isRed(middle));
  assert.equal(await isRed([3.3, 0.9]), false);
  await page.click("#tie-open");
  assert.equal(await page.inputValue("#tie-north-2"), "206103");
  if (process.env.SCREENSHOTS) {
    mkdirSync(process.env.SCREENSHOTS, { recursive: true });
    await page.screenshot({ path: join(process.env.SCREENSHOTS, "site-tie.png") });
  }
  await page.click("#site-undo");
  await until("the plain plan", async () => !(await isRed(middle)));
  await page.click("#tie-remove");
  await sees(page, "#tie-notes", /not tied/u);
  assert.doesNotMatch(saved(), /tie|base/u);
});
