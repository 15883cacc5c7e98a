// The page on an upright tablet with touch, which reaches the laptop over plain HTTP.
import assert from "node:assert/strict";
import { after, test } from "node:test";
import { fits, launch, newPage, pixelOf, screenshot, sees, SIZES } from "./support/browser.js";
import { Cart } from "./support/cart.js";
import { Daemon, simulate, until } from "./support/daemon.js";

const SCENE = `
length_m = 9
radar = { separation_m = 0.15 }
targets = [
  { kind = "metal", position_m = 2, depth_m = 0.5, radius_m = 0.04 },
  { kind = "metal", position_m = 4, depth_m = 0.7, radius_m = 0.04 },
  { kind = "metal", position_m = 7.5, depth_m = 1.1, radius_m = 0.06 },
]
`;
const NOTE = "Yellow plastic, beside the kerb, and seen in the trench outside number 12";

const browser = await launch();
after(() => browser.close());

/** As Safari on iOS. Over plain HTTP it has no wake lock, which Chromium offers to any loopback address. */
async function openTablet(url, hasWakeLock) {
  const page = await newPage(browser, { hasTouch: true, viewport: SIZES[1] });
  await page.addInitScript((isOffered) => {
    navigator.audioSession = { type: "auto" };
    Object.defineProperty(navigator, "wakeLock", { value: isOffered ? { request: () => Promise.resolve({}) } : undefined });
  }, hasWakeLock);
  await page.goto(url);
  await sees(page, "#fault-title", /Waiting for the radar/u);
  return page;
}

test("a tablet is warned that its screen may sleep, and sounds in silent mode", async () => {
  const daemon = await Daemon.live("--record", "off", "--listen", "127.0.0.2:0");
  const page = await openTablet(daemon.url, false);
  await sees(page, "#sleeps", /auto-lock to Never/u);
  assert.equal(await page.evaluate(() => navigator.audioSession.type), "playback");
  await page.tap("#sleeps");
  await page.waitForSelector("#sleeps", { state: "hidden" });
  assert.deepEqual(page.errors, []);
  assert.ok(await (await openTablet(daemon.url, true)).isHidden("#sleeps"));
  await daemon.stop();
});

test("a line is surveyed by touch", async (context) => {
  const daemon = await Daemon.live("--record", "off");
  const page = await openTablet(daemon.url, true);
  context.after(() => Promise.all([page.close(), daemon.stop()]));
  const cart = new Cart(simulate(SCENE, "line.rd3"), daemon.port, { separationM: 0.15, gnss: false });
  const confirmed = () => new Set(daemon.records("alert").filter((alert) => alert.state === "confirmed").map((alert) => alert.label));
  await cart.rollTo(5.8);
  await until("two pipes", () => confirmed().size === 2);
  await page.tap("#tab-list");

  await context.test("the picture spans the screen and a warning ahead, and no empty map is shown", async () => {
    let warning;
    for (let placeM = 5.9; !warning && placeM < 8; placeM += 0.1) {
      await cart.rollTo(placeM);
      await sees(page, "#alert-side", new RegExp(`at ${placeM.toFixed(1)} m`, "u"));
      warning = daemon.records("alert").find((alert) => alert.position_m > 6.5);
    }
    const { x: left, width } = await page.locator("#radar").boundingBox();
    await until("the warning in view", async () => (await pixelOf(page, warning.position_m, 0))[0] < left + 0.95 * width);
    const [[from], [to]] = [await pixelOf(page, 3, 0), await pixelOf(page, 4, 0)];
    assert.ok(width > 750 && width / (to - from) > 4, `${width / (to - from)} m`);
    assert.ok(await page.isHidden("#plan-pane"));
    await screenshot(page, "warning");
    await cart.rollTo(8.9);
    await until("three pipes", () => confirmed().size === 3);
  });

  await context.test("pressing D twice is about one target, and the banner shows it", async () => {
    const [, label] = await sees(page, "#alert", /Confirmed target (L1-\d+)[^]*behind you/u);
    await page.keyboard.press("d");
    await sees(page, "#alert-kind", new RegExp(`Dismissed target ${label}`, "u"));
    await page.keyboard.press("d");
    await sees(page, "#toast", new RegExp(`${label}: no longer dismissed`, "u"));
    assert.equal(new Set(daemon.records("review").map((review) => review.id)).size, 1);
  });

  await context.test("a tap on empty ground reads out its place and depth", async () => {
    await page.touchscreen.tap(...(await pixelOf(page, 6, 5)));
    await sees(page, "#readout-words", /^At (?:5\.9|6\.0)\d m · 0\.\d\d m deep · (?:4\.9|5\.\d) ns$/u);
  });

  await context.test("a toast leaves the least depth in view, and a row shows its whole verdict and note", async () => {
    await page.tap("#list button");
    await page.selectOption("#utility", "communications");
    await page.fill("#note", NOTE);
    for (const size of SIZES) {
      await page.setViewportSize(size);
      await page.tap("#accept");
      await sees(page, "#toast", size === SIZES[1] ? /no longer accepted/u : /: accepted/u);
      await screenshot(page, "toast");
      const [toast, ...depths] = await Promise.all(["#toast", "#alert", "#detail header"].map((part) => page.locator(part).boundingBox()));
      const isApart = (box) => box.y >= toast.y + toast.height || box.y + box.height <= toast.y || box.x >= toast.x + toast.width;
      assert.ok(depths.every(isApart), `at ${size.width}`);
    }
    await fits(page, "detail");
    await page.tap("#detail-close");
    for (let marks = 1; marks <= 3; marks += 1) {
      await cart.rollTo(8.9 + 0.1 * marks);
      await page.tap("#mark");
      await sees(page, "#marks-title", new RegExp(`Marks \\(${marks}\\)`, "u"));
    }
    await sees(page, "#list li", new RegExp(`accepted · Communications\\s+${NOTE}`, "u"));
    assert.doesNotMatch(await page.innerText("#list"), /Mark/u);
    await fits(page, "rows");
  });

  await context.test("a mark takes a note and is deleted, and Undo after a mark takes back the mark alone", async () => {
    await page.setViewportSize(SIZES[1]);
    await page.tap("#undo");
    await sees(page, "#marks-title", /Marks \(2\)/u);
    await sees(page, "#list li", /accepted/u);
    await page.tap("#marks button");
    await page.fill("#mark-note", "Manhole <b>7</b>");
    await page.tap("#mark-form button");
    await fits(page, "mark");
    await page.tap("#mark-close");
    await sees(page, "#marks li", /Manhole <b>7<\/b>/u);
    await page.tap("#marks li:last-child button");
    await page.tap("#delete-mark");
    await sees(page, "#list-pane", /Marks \(1\)[^]*Manhole/u);
  });

  await context.test("a double tap on New line leaves no empty line", async () => {
    await page.tap("#new-line");
    await page.tap("#new-line");
    await sees(page, "#toast", /still empty/u);
    await cart.rollTo(9.6);
    await sees(page, "#alert-side", /^Line 2,/u);
  });
  assert.deepEqual(page.errors, []);
});

test("a warning that the operator has named stands after its line has ended", async (context) => {
  const daemon = await Daemon.live("--record", "off");
  const page = await openTablet(daemon.url, true);
  context.after(() => Promise.all([page.close(), daemon.stop()]));
  const cart = new Cart(simulate(SCENE, "line.rd3"), daemon.port, { separationM: 0.15, gnss: false });
  let warning;
  for (let placeM = 5.5; !warning && placeM < 8; placeM += 0.1) {
    await cart.rollTo(placeM);
    await sees(page, "#alert-side", new RegExp(`at ${placeM.toFixed(1)} m`, "u"));
    warning = daemon.records("alert").find((alert) => alert.position_m > 6.2);
  }
  await page.locator("#list button.provisional", { hasText: warning.label }).tap();
  await page.selectOption("#utility", "gas");
  await sees(page, "#toast", /Gas/u);
  await page.tap("#new-line");
  await sees(page, "#alert-side", /^Line 2,/u);
  await page.tap("#detail-close");
  await page.tap("#open-lines");
  await page.tap("#line-list button");
  await sees(page, "#list", new RegExp(`${warning.label}\\s+\\d[^L]*Gas or oil`, "u"));
});
