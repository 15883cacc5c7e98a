// One survey from start to end, as its operator would drive it: the real daemon, fed over UDP.
import assert from "node:assert/strict";
import { readdirSync, readFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { greys, launch, newPage, screenshot, sees } from "./support/browser.js";
import { Cart } from "./support/cart.js";
import { Daemon, parseRecords, run, scratch, simulate, until } from "./support/daemon.js";

const SCENE = `
length_m = 12
radar = { separation_m = 0.15 }
targets = [{ kind = "metal", position_m = 3, depth_m = 0.8, radius_m = 0.04 }]
`;
const NOTE = `<img src=x onerror="window.pwned=1"></li><script>window.pwned=1</script> & "gas"`;
const PITCHES = { provisional: 550, confirmed: 1320, over: 2100, fault: 480 };
/** The part of the radargram that the first metres fill. */
const FIRST_METRES = [0.08, 0.4, 0.06, 0.2];

const recordings = join(scratch, "recordings");
let browser, page, daemon, cart, file, pipe;

const hears = (tone) => page.waitForFunction((pitch) => window.notes.includes(pitch), PITCHES[tone]);
const lastOf = (kind, id) => daemon.records(kind).findLast((record) => record.id === id);

before(async () => {
  file = simulate(SCENE, "line.rd3");
  [browser, daemon] = await Promise.all([launch(), Daemon.live("--record", recordings)]);
  page = await newPage(browser);
  await page.goto(daemon.url);
});

after(() => Promise.all([browser.close(), daemon.stop("SIGKILL")]));

test("before any scan, the page says that nothing is screened", async () => {
  await sees(page, "#fault", /Waiting for the radar/u);
  await sees(page, "#alert", /Not screening/u);
  assert.ok((await greys(page, "#radar", FIRST_METRES)) < 5);
  await sees(page, "#unblock", /turn sound on/u);
  await page.click("#tab-list");
  await page.waitForSelector("#unblock", { state: "hidden" });
});

test("an alert appears with its depth, over radar pixels, with its tones", async () => {
  cart = new Cart(file, daemon.port, { separationM: 0.15 });
  await cart.rollTo(5);
  pipe = await until("the pipe", () => daemon.records("alert").findLast((alert) => alert.state === "confirmed"));
  const [, depth] = await sees(page, "#alert", /Confirmed target[^]*?(\d\.\d\d) m deep ± \d\.\d\d/u);
  assert.ok(Math.abs(depth - 0.8) < 0.1, depth);
  await sees(page, "#list", new RegExp(`${depth} m`, "u"));
  await until("radar pixels", async () => (await greys(page, "#radar", FIRST_METRES)) > 20);
  await sees(page, "#health", /Radar OK[^]*traces\/s[^]*0 skipped[^]*RTK fixed[^]*Recording, [\d.]+ [GM]B free/u);
  await hears("provisional");
  await hears("confirmed");
});

test("the distance counts down as the cart rolls back, to over it", async () => {
  for (const [backTo, words] of [[2, /^2\.0 m behind you/u], [0.9, /^0\.9 m behind you/u], [0, /OVER IT/u], [-0.5, /^0\.5 m ahead/u]]) {
    await cart.rollTo(pipe.position_m + backTo);
    await sees(page, "#alert-distance", words);
  }
  await hears("over");
  await cart.rollTo(pipe.position_m);
  await sees(page, "#alert-distance", /OVER IT/u);
  await page.keyboard.press("m");
  await sees(page, "#marks", /Mark/u);
});

test("a target shows its evidence, and a note full of HTML stays text", async () => {
  await page.click("#list button.confirmed");
  await sees(page, "#evidence", /permittivity[^]*times the clutter/u);
  await page.selectOption("#utility", "gas");
  await page.fill("#note", NOTE);
  await page.click("#accept");
  await until("the review", () => lastOf("review", pipe.id)?.verdict === "accepted");
  assert.deepEqual(lastOf("review", pipe.id), { event: "review", id: pipe.id, label: pipe.label, verdict: "accepted", utility: "gas", note: NOTE });
  await page.click("#detail-close");
  await until("the note", async () => (await page.textContent("#list")).includes(NOTE));
  assert.deepEqual(await page.evaluate(() => [window.pwned, document.querySelectorAll("img, body script").length]), [undefined, 0]);
});

test("a known depth, a soil, the sensitivity and the units reach the daemon", async () => {
  await page.keyboard.press("ArrowUp");
  await page.fill("#known-depth", "0,95");
  await page.keyboard.press("Enter");
  await page.click("#ask-site");
  await sees(page, "#alert", /0\.95 m deep/u);
  await page.keyboard.press("Escape");
  await page.click("#open-menu");
  for (const [units, words] of Object.entries({ ft: /3\.12 ft deep/u, mm: /950 mm deep/u, in: /37\.4 in deep/u, m: /0\.95 m deep/u })) {
    await page.click(`#units [value=${units}]`);
    await sees(page, "#alert", words);
    await screenshot(page, `units-${units}`);
  }
  await page.click("#sensitivity [value=low]");
  await page.selectOption("#soil", "9");
  await page.click("#ask-line");
  await until("the soil", () => lastOf("alert", pipe.id).permittivity === 9);
  assert.equal((await daemon.status()).settings.detector.sensitivity, "low");
});

test("the downloads hold the target and its note", async () => {
  for (const format of ["csv", "geojson", "kml", "dxf", "html", "png"]) {
    const [download] = await Promise.all([page.waitForEvent("download"), page.click(`#downloads [value=${format}]`)]);
    assert.ok(download.suggestedFilename().endsWith(`.${format}`));
    const text = readFileSync(await download.path(), "latin1");
    assert.match(text, format === "png" ? /^.PNG/u : /gas/iu, format);
    if (format === "html") assert.ok(!text.includes("<script>window.pwned"));
  }
  await page.click("#close-menu");
});

test("a pause covers the picture, and its ground becomes a gap", async () => {
  await cart.rollTo(6);
  await sees(page, "#alert-side", /at 6\.0 m/u);
  await page.click("#pause");
  await sees(page, "#fault", /Paused/u);
  await cart.rollTo(7);
  await sees(page, "#alert-side", /at 7\.0 m/u);
  await page.keyboard.press("p");
  await page.waitForSelector("#fault", { state: "hidden" });
  await cart.rollTo(8);
  await until("the gap", () => daemon.records("gap").some((gap) => gap.cause === "paused"));
});

test("a phone opened late gets the line, and every control fits a gloved finger", async () => {
  const phone = await newPage(browser, { viewport: { width: 360, height: 740 }, hasTouch: true });
  await phone.goto(daemon.url);
  await sees(phone, "#marks", /Mark/u);
  await until("radar pixels", async () => (await greys(phone, "#radar", [0.2, 0.4, 0.1, 0.2])) > 20);
  await phone.tap("#tab-plan");
  await sees(phone, "#plan-zoom", /Zoom in/u);
  await phone.tap("#tab-list");
  for (const opener of ["#list button.confirmed", "#open-menu"]) {
    await phone.tap(opener);
    await phone.waitForSelector("#detail");
    const unfit = await phone.evaluate(() =>
      [...document.querySelectorAll("button, input, select")]
        .filter((control) => control.checkVisibility())
        .filter((control) => control.offsetWidth < 48 || control.offsetHeight < 48 || control.getBoundingClientRect().right > innerWidth)
        .map((control) => control.id || control.textContent),
    );
    assert.deepEqual(unfit, []);
  }
  assert.deepEqual(phone.errors, []);
  await phone.close();
});

test("rolling a known distance calibrates the wheel", async () => {
  await page.keyboard.press("o");
  await page.fill("#wheel-distance", "8.4 m");
  await page.keyboard.press("Enter");
  await sees(page, "#wheel-now", /wheel_scale = 1\.05/u);
});

test("a lost heartbeat covers the picture, even behind the menu", async () => {
  cart.die();
  await sees(page, "#fault", /Radar lost/u);
  assert.equal(await page.isVisible("#menu"), false);
  await hears("fault");
  assert.deepEqual(page.errors, []);
});

test("a daemon that hangs is shown as lost, until it answers again", { skip: process.platform === "win32" }, async () => {
  daemon.child.kill("SIGSTOP");
  await sees(page, "#fault", /Connection to downtrack lost/u);
  daemon.child.kill("SIGCONT");
  await sees(page, "#fault", /Radar lost/u);
});

test("the page outlives its daemon, and joins the next one", async () => {
  await daemon.stop();
  await sees(page, "#fault", /Connection to downtrack lost[^]*frozen/u);
  daemon = await Daemon.live("--record", "off", "--listen", new URL(daemon.url).host);
  await sees(page, "#fault", /Waiting for the radar/u);
  assert.equal(await page.locator("#list li").count(), 0);
  await sees(page, "#message", /has restarted\. The list starts again\. The earlier lines are in .*\.dtk/u);
  cart = new Cart(file, daemon.port, { separationM: 0.15, heartbeat: false });
  await cart.rollTo(5);
  await sees(page, "#alert", /Confirmed target/u);
  await sees(page, "#notice", /Radar silent for \d+ s/u);
  // The browser itself logs each knock on a closed port.
  assert.deepEqual(page.errors.filter((error) => !error.includes("net::ERR_CONNECTION")), []);
});

test("the mark, the note and the soil survive into the recording", () => {
  const records = parseRecords(run("replay", join(recordings, readdirSync(recordings)[0]), "--json"));
  const last = (kind) => records.findLast((record) => record.event === kind);
  assert.ok(Math.abs(last("mark").position_m - pipe.position_m) < 0.03);
  assert.equal(last("review").note, NOTE);
  assert.equal(records.findLast((record) => record.event === "alert" && record.id === pipe.id).permittivity, 9);
});
