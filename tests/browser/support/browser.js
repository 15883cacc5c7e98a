// Headless Chromium: the one named by CHROMIUM, or else the one on PATH.
import assert from "node:assert/strict";
import { existsSync, mkdirSync } from "node:fs";
import { delimiter, join } from "node:path";
import { chromium } from "playwright-core";
import { PATIENCE_MS, until } from "./daemon.js";

const QUIET = ["--disable-gpu", "--disable-quic", "--no-first-run", "--disable-background-networking", "--disable-component-update", "--disable-sync"];

/** A rugged laptop, an upright tablet and a phone. */
export const SIZES = [{ width: 1024, height: 600 }, { width: 800, height: 1280 }, { width: 390, height: 844 }];

export function launch() {
  const folders = process.env.PATH.split(delimiter);
  const found = ["chromium", "chromium-browser", "google-chrome"].flatMap((name) => folders.map((folder) => join(folder, name)));
  const executablePath = process.env.CHROMIUM ?? found.find((path) => existsSync(path));
  assert.ok(executablePath, "no chromium on PATH: install it, or name it in CHROMIUM");
  return chromium.launch({ executablePath, args: QUIET });
}

/** A page that keeps its console's errors in `errors`, and the first pitch of each note played in `window.notes`. */
export async function newPage(browser, options = {}) {
  const page = await browser.newPage({ viewport: { width: 1024, height: 600 }, ...options });
  page.setDefaultTimeout(PATIENCE_MS);
  page.errors = [];
  page.on("console", (message) => message.type() === "error" && page.errors.push(message.text()));
  page.on("pageerror", (error) => page.errors.push(error.stack));
  await page.addInitScript(() => {
    window.notes = [];
    const { start } = OscillatorNode.prototype;
    OscillatorNode.prototype.start = function note(when) {
      window.notes.push(this.frequency.value);
      start.call(this, when);
    };
  });
  return page;
}

/** Waits until the element is in view and its text matches, and returns the match. */
export async function sees(page, selector, pattern) {
  let text = null;
  const match = async () => {
    text = await page.evaluate((css) => {
      const element = document.querySelector(css);
      return element?.checkVisibility() ? element.innerText : null;
    }, selector);
    return text !== null && pattern.exec(text);
  };
  return until(selector, match).catch(() => assert.fail(`${selector} shows ${JSON.stringify(text)}, not ${pattern}`));
}

export const drawn = (page) => page.evaluate(() => new Promise((resolve) => requestAnimationFrame(() => requestAnimationFrame(resolve))));

/** With SCREENSHOTS set to a folder, it leaves a picture of the page there. */
export async function screenshot(page, name) {
  await drawn(page);
  if (!process.env.SCREENSHOTS) return;
  mkdirSync(process.env.SCREENSHOTS, { recursive: true });
  await page.screenshot({ path: join(process.env.SCREENSHOTS, `${name}-${page.viewportSize().width}.png`) });
}

/** Checks every control, and that no row's words are cut off, at each size. It ends at the first. */
export async function fits(page, name) {
  for (const size of SIZES.toReversed()) {
    await page.setViewportSize(size);
    await screenshot(page, name);
    assert.deepEqual(await unreachable(page), [], `${name} at ${size.width}`);
    assert.ok((await page.locator("#radar").boundingBox()).height > 150, `${name} at ${size.width}`);
    const isCut = (parts) => parts.filter((part) => part.scrollWidth > part.clientWidth + 1).map((part) => part.textContent);
    assert.deepEqual(await page.locator("#list-pane button > *").evaluateAll(isCut), [], `${name} at ${size.width}`);
    const tops = await page.locator("#tabs > *").evaluateAll((tabs) => tabs.map((tab) => tab.offsetTop));
    assert.equal(new Set(tops).size, 1, `the tabs of ${name} at ${size.width}`);
  }
}

/** A line's targets as the page would get them afresh. */
export const targetsOf = (page, line) =>
  page.evaluate(async (number) => (await (await import("./opened.js")).fetchSurvey(number)).survey.targets, line);

/** Presses the keys with no pause, and waits until all that they began has ended. */
export async function type(page, ...keys) {
  for (const key of keys) await page.keyboard.press(key);
  await page.evaluate(async () => {
    await new Promise((await import("./order.js")).inOrder);
    await (await import("./saves.js")).inTurn(async () => {});
  });
}

/** Where a place and a time lie on the page, once the picture has glided to rest. */
export const pixelOf = (page, place, timeNs) =>
  page.evaluate(async ([at, time]) => {
    const { drawRadargram } = await import("./radargram.js");
    for (let before = NaN; ; await new Promise((resolve) => setTimeout(resolve, 100))) {
      const [plot, { left, top }] = [drawRadargram(), document.getElementById("radar").getBoundingClientRect()];
      if (Math.abs(plot.x(at) - before) < 0.2) return [left + plot.x(at), top + plot.y(time)];
      before = plot.x(at);
    }
  }, [place, timeNs]);

/** Drags the right end of the open target's curve. */
export async function dragCurve(page, byX, byY = 0) {
  const [x, y] = await page.evaluate(async () => {
    (await import("./radargram.js")).drawRadargram();
    const [handle, { left, top }] = [(await import("./curves.js")).handles[1], document.getElementById("radar").getBoundingClientRect()];
    return [left + handle.x, top + handle.y];
  });
  await page.mouse.move(x, y);
  await page.mouse.down();
  // A short move would be a tap.
  await page.mouse.move(x - 20, y);
  await page.mouse.move(x + byX, y + byY);
  await page.mouse.up();
}

/** How many different greys a canvas shows within a box, given in shares of its size. */
export const greys = (page, selector, box) =>
  page.locator(selector).evaluate((canvas, [left, top, width, height]) => {
    const pixels = [left * canvas.width, top * canvas.height, width * canvas.width, height * canvas.height];
    const copy = new OffscreenCanvas(canvas.width, canvas.height).getContext("2d");
    copy.drawImage(canvas, 0, 0);
    const { data } = copy.getImageData(...pixels);
    const levels = new Set();
    for (let at = 0; at < data.length; at += 4) if (data[at] === data[at + 1]) levels.add(data[at]);
    return levels.size;
  }, box);

/** The controls that a gloved finger cannot reach: too small, cut off, or covered. In a list or a dialog they may need
 * scrolling to, but the buttons along the bottom and the known depth may not. */
export const unreachable = (page) =>
  page.evaluate(() => {
    const scope = document.querySelector("dialog[open]") ?? document;
    const isReached = (control) => {
      if (!control.matches("nav *, #depth-form *")) control.scrollIntoView({ block: "center" });
      const { left, top, right, bottom, width, height } = control.getBoundingClientRect();
      const isWhole = left >= 0 && top >= 0 && right <= innerWidth && bottom <= innerHeight && control.scrollWidth <= control.offsetWidth;
      return width >= 48 && height >= 48 && (isWhole || control.matches("input, #follow")) && control.contains(document.elementFromPoint(left + width / 2, top + height / 2));
    };
    const controls = [...scope.querySelectorAll("button, input, select")].filter((control) => control.checkVisibility());
    const fixedFirst = controls.sort((a, b) => Number(b.matches("#depth-form *")) - Number(a.matches("#depth-form *")));
    const names = fixedFirst.filter((control) => !isReached(control)).map((control) => control.id || control.textContent);
    for (const element of document.querySelectorAll("*")) element.scrollTop = 0;
    return names;
  });
