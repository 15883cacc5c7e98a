// Replays on the page: their controls, a mesh, and an array.
import assert from "node:assert/strict";
import { readdirSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { fits, greys, launch, newPage, sees } from "./support/browser.js";
import { Daemon, run, scratch, until } from "./support/daemon.js";

let browser;
before(async () => (browser = await launch()));
after(() => browser.close());

/** Writes a built-in scene to a file. */
function scene(name) {
  const file = join(scratch, `${name}.rd3`);
  run("simulate", name, "--out", file);
  return file;
}

/** Opens a command's page, and checks its console at the end. */
async function show(context, ...args) {
  const [daemon, page] = await Promise.all([Daemon.start(...args), newPage(browser)]);
  context.after(async () => {
    await page.close();
    await daemon.stop();
    assert.deepEqual(page.errors, []);
  });
  await page.goto(daemon.url);
  return { daemon, page };
}

test("a replay can be paused, sped up and sought both ways", async (context) => {
  const { daemon, page } = await show(context, "replay", scene("demo"), "--speed", "0.25");
  const rows = () => page.locator("#list button.confirmed").count();
  await page.click("#play");
  await sees(page, "#notice", /Replay paused/u);
  await page.fill("#seek", "800");
  await until("the later targets", async () => (await rows()) >= 6);
  await page.fill("#seek", "130");
  await until("only the first target", async () => (await rows()) === 1 && (await daemon.status()).replay.fraction < 0.2);
  await page.selectOption("#speed", "Max");
  await page.click("#play");
  await sees(page, "#notice", /End of the replay/u);

  await page.keyboard.press("ArrowLeft");
  await page.click("#follow");
  await page.waitForSelector("#follow", { state: "hidden" });
});

test("a mesh is one row with its spacing", async (context) => {
  const { page } = await show(context, "replay", scene("mesh"), "--speed", "1000");
  const [, bars] = await sees(page, "#list", /(\d\d) bars\s+Mesh every 0\.10 m/u);
  assert.ok((await page.locator("#list li").count()) < bars / 2);
});

test("an array has a channel picker and a depth slice", async (context) => {
  const recordings = join(scratch, "array");
  run("demo", "--scene", "array", "--speed", "20", "--lines", "1", "--listen", "off", "--record", recordings);
  const { page } = await show(context, "replay", join(recordings, readdirSync(recordings)[0]), "--speed", "1000");
  await sees(page, "#notice", /End of the replay/u);
  await sees(page, "#alert-kind", /m left|m right|centre/u);
  assert.equal(await page.locator("#channel option").count(), 12);
  await until("the slice", async () => (await greys(page, "#slice", [0.1, 0.1, 0.7, 0.8])) > 50);

  const picture = (id) => page.locator(id).evaluate((canvas) => canvas.toDataURL());
  const [radar, slice] = [await picture("#radar"), await picture("#slice")];
  await page.fill("#slice-depth", "9");
  await sees(page, "#slice-label", /Slice: \d\.\d\d to \d\.\d\d m/u);
  await until("another slice", async () => (await picture("#slice")) !== slice);
  await page.click("#slice", { position: { x: 300, y: 2 } });
  await until("the leftmost channel", async () => (await page.inputValue("#channel")) === "11");
  await until("another radargram", async () => (await picture("#radar")) !== radar);

  await fits(page, "array");
});
