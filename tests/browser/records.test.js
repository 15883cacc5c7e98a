// How the page shows each kind of figure. The records are made up, so that no detector need produce them.
import assert from "node:assert/strict";
import { after, before, test } from "node:test";
import { launch, newPage, sees } from "./support/browser.js";
import { Cart } from "./support/cart.js";
import { Daemon, simulate, until } from "./support/daemon.js";

const SCENE = `
length_m = 6
radar = { separation_m = 0.15 }
targets = [{ kind = "metal", position_m = 2, depth_m = 0.8, radius_m = 0.04 }]
`;
let browser, page, daemon, pipe, send;

const inject = (target) => send({ event: "standing", line: 1, targets: [target], gone: [], marks: null, soil: null });

before(async () => {
  [browser, daemon] = await Promise.all([launch(), Daemon.live("--record", "off")]);
  page = await newPage(browser);
  await page.routeWebSocket(/api\/events/u, (socket) => {
    socket.connectToServer().onMessage((message) => {
      pipe = JSON.parse(message).targets?.find(({ status }) => status === "confirmed") ?? pipe;
      socket.send(message);
    });
    send = (record) => socket.send(JSON.stringify(record));
  });
  await page.goto(daemon.url);
  await page.click("#tab-list");
  await new Cart(simulate(SCENE, "line.rd3"), daemon.port, { separationM: 0.15 }).rollTo(5.5);
  await sees(page, "#alert", /Confirmed target/u);
});

after(() => Promise.all([browser.close(), daemon.stop("SIGKILL")]));

test("a possible echo is silent, and listed apart until it is accepted", async () => {
  const notes = await page.evaluate(() => window.notes.length);
  const echo = { ...pipe, state: "possible", status: "possible", id: 900, label: "L1-900", position_m: 4, confidence: 0.35 };
  inject(echo);
  await sees(page, "#possible", /900[^]*35 % sure/u);
  assert.doesNotMatch(await page.innerText("#list") + await page.innerText("#alert"), /900/u);
  await page.click("#possible button");
  await sees(page, "#evidence", /was not confirmed/u);
  await page.click("#detail-close");
  inject({ ...echo, verdict: "accepted", status: "accepted" });
  await sees(page, "#list", /900[^]*accepted/u);
  assert.equal(await page.evaluate(() => window.notes.length), notes);
});

test("the least depth leads until an alert is confirmed", async () => {
  const alert = { ...pipe, id: 901, label: "L1-901", position_m: 5, depth_m: 0.9, depth_min_m: 0.529 };
  inject({ ...alert, state: "provisional", status: "warning" });
  await sees(page, "#alert-depth", /^Not shallower than 0\.52 m$/u);
  inject({ ...alert, crossing_deg: 41, radius_m: 0.1, radius_sigma_m: 0.03 });
  await sees(page, "#alert", /cross it again more squarely[^]*0\.90 m deep[^]*Not shallower than 0\.52 m/u);
  // The banner is drawn at once, and the list only with the next frame.
  await page.locator("#list button", { hasText: "at 5.00 m" }).click();
  await sees(page, "#evidence", /crossed at about 41°[^]*radius is about 0\.10 m ± 0\.03 m/u);
  await page.click("#detail-close");
});

test("a crossing that the site's search found is silent, and stays off the banner", async () => {
  const notes = await page.evaluate(() => window.notes.length);
  inject({ ...pipe, id: 902, label: "L1-S1", origin: "site", position_m: 5.2 });
  await sees(page, "#list", /L1-S1/u);
  assert.doesNotMatch(await page.innerText("#alert"), /L1-S1/u);
  assert.equal(await page.evaluate(() => window.notes.length), notes);
});

test("an unlikely known depth is used only if the operator insists", async () => {
  const restated = () => daemon.records("alert").some((alert) => alert.permittivity_source === "operator");
  await page.locator("#list button", { hasText: `at ${pipe.position_m.toFixed(2)} m` }).click();
  for (const answer of ["#ask-no", "#ask-yes"]) {
    assert.equal(restated(), false);
    await page.fill("#known-depth", "0.5");
    await page.click("#depth-form button");
    await page.click("#ask-line");
    await sees(page, "#ask", /implies a permittivity of \d/u);
    await page.click(answer);
  }
  await until("the restated alert", restated);
  assert.deepEqual(page.errors.filter((error) => !error.includes("422")), []);
});
