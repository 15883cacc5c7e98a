// A day's job as one story: survey, lose the daemon, go on, correct an earlier line, review it and export it.
import assert from "node:assert/strict";
import { readFileSync } from "node:fs";
import { join } from "node:path";
import { after, before, test } from "node:test";
import { dragCurve, fits, greys, launch, newPage, pixelOf, sees } from "./support/browser.js";
import { Cart } from "./support/cart.js";
import { Daemon, parseRecords, run, scratch, simulate, until } from "./support/daemon.js";

const SCENE = `
length_m = 8
radar = { separation_m = 0.15 }
targets = [{ kind = "metal", position_m = 2, depth_m = 0.7, radius_m = 0.04 }]
`;
const job = join(scratch, "mill-lane");
let browser, page, daemon, cart, file;

const saved = () => parseRecords(run("replay", job, "--json"));
const picks = () => saved().filter((record) => record.origin === "operator");

async function start(...flags) {
  daemon = await Daemon.live("--job", job, ...flags);
  await page.goto(daemon.url);
  await page.click("#tab-list");
}

async function surveyLine(line) {
  cart?.die();
  cart = new Cart(file, daemon.port, { separationM: 0.15 });
  await cart.rollTo(7);
  await sees(page, "#alert-side", new RegExp(`Line ${line},`, "u"));
  await sees(page, "#alert", /Confirmed target/u);
}

before(async () => {
  file = simulate(SCENE, "line.rd3");
  browser = await launch();
  page = await newPage(browser);
});

after(() => Promise.all([browser.close(), daemon.stop("SIGKILL")]));

test("a job is started, and two lines are surveyed", async () => {
  await start();
  await page.click("#open-menu");
  await page.fill("#job-client", "Borough <b>Water</b>");
  await page.selectOption("#preset", "concrete");
  await sees(page, "#toast", /raises the sensitivity/u);
  await page.selectOption("#preset", "standard");
  await page.click("#units [value=ft]");
  await fits(page, "menu");
  await page.click("#close-menu");
  await surveyLine(1);
  await page.keyboard.press("a");
  await surveyLine(2);
  await page.click("#list button.confirmed");
  await fits(page, "live");
  await until("both lines on the disk", () => saved().some((record) => record.state === "confirmed" && record.line === 2));
});

test("after a kill it goes on with line 3, and sounds while line 1 is shown", async () => {
  await page.click("#pause");
  await until("the pause on the disk", () => readFileSync(join(job, "job.toml"), "utf8").includes("paused = true"));
  await daemon.stop("SIGKILL");
  await start();
  await sees(page, "#message", /line 3[^]*Lines[^]*paused/u);
  await sees(page, "#pause", /Resume/u);
  await fits(page, "restart");
  await page.click("#pause");
  await page.click("#message-read");
  await page.click("#open-lines");
  await sees(page, "#line-list", /Line 1[^]*Line 2/u);
  await fits(page, "lines");
  await page.click("#line-list button");
  await sees(page, "#list", /ft[^]*accepted/u);
  await until("line 1's picture", async () => (await greys(page, "#radar", [0.2, 0.3, 0.2, 0.3])) > 20);
  await surveyLine(3);
  assert.ok((await page.evaluate(() => window.notes)).includes(1320));
  await sees(page, "#follow", /Line 1 of 3/u);
});

test("a target is picked on line 1, undone and redone", async () => {
  await page.click("#pick");
  await page.mouse.click(...(await pixelOf(page, 5, 12)));
  await sees(page, "#detail-title", /Target L1-P1/u);
  await page.selectOption("#utility", "water");
  await sees(page, "#toast", /Water/u);
  await fits(page, "picked");
  for (const [way, count] of [["undo", 1], ["undo", 0], ["redo", 1], ["redo", 1]]) {
    const { revision } = (await daemon.status()).editing;
    await page.click(`#${way}`);
    await until(way, async () => (await daemon.status()).editing.revision > revision);
    assert.equal(picks().length, count);
  }
  assert.ok(Math.abs(picks()[0].position_m - 5) < 0.3);
});

test("the review has every line, and a curve's width sets the line's permittivity", async () => {
  cart.die();
  await daemon.stop();
  daemon = await Daemon.start("review", job, "--no-browser");
  await page.goto(daemon.url);
  await sees(page, "#list", /P1[^]*Water/u);
  await page.locator("#list button", { hasText: "P1" }).click();
  await sees(page, "#detail-title", /Target L1-P1/u);
  await page.keyboard.press("a");
  await sees(page, "#toast", /accepted/u);
  await until("a target on line 2", async () => {
    await page.keyboard.press(".");
    await page.waitForTimeout(300);
    return /Line 2 of 3/u.test(await page.innerText("#health"));
  });
  await page.waitForSelector("#detail");
  await fits(page, "review");

  await dragCurve(page, -4);
  const [, permittivity] = await sees(page, "#ask", /permittivity of ([\d.]*\d)/u);
  await page.click("#ask-line");
  await until("the line's soil", () => saved().some((record) => record.line === 2 && record.origin === "detector" && record.permittivity === Number(permittivity)));

  await page.click("#detail-close");
  await page.click("#tab-picture");
  const pictures = new Set();
  for (const change of [() => page.click("#view [value=raw]"), () => page.click("#view [value=migrated]"), () => page.fill("#gain", "1"), () => page.fill("#contrast", "1"), () => page.click("#zoom-in")]) {
    pictures.add(await page.locator("#radar").evaluate((canvas) => canvas.toDataURL()));
    await change();
    await until("another picture", async () => !pictures.has(await page.locator("#radar").evaluate((canvas) => canvas.toDataURL())));
  }
  await fits(page, "migrated");
  await page.click("#open-lines");
  await page.fill("#line-name", "North <i>kerb</i>");
  await page.click("#reversed");
  await sees(page, "#line-list", /North <i>kerb<\/i>\s+\d to check\s+reversed/u);
  await page.click("#close-lines");
});

test("the export and the page's download hold every edit", async () => {
  await page.click("#open-menu");
  assert.equal(await page.inputValue("#job-client"), "Borough <b>Water</b>");
  const [download] = await Promise.all([page.waitForEvent("download"), page.click("#downloads [value=csv]")]);
  const out = join(scratch, "job.csv");
  run("export", job, "--out", out);
  const table = readFileSync(out, "utf8");
  assert.equal(readFileSync(await download.path(), "utf8"), table);
  const rows = table.split("\n");
  assert.equal(rows.filter((row) => row.includes("accepted")).length, 2);
  assert.ok(rows.some((row) => ["operator", "water", "accepted"].every((word) => row.includes(word))), table);
  assert.ok(rows.some((row) => row.includes("North <i>kerb</i>") && row.includes("operator")), table);
  assert.deepEqual(page.errors.filter((error) => !error.includes("net::ERR_CONNECTION")), []);
});
