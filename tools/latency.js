// Measures the time from a scan's leaving for the daemon to its alert's arrival, with the recording on: on
// /api/events at 800 traces a second, with a stalled client on each WebSocket; and in the page, at a cart's 100 a
// second, up to when the tone has started and the banner has changed. The baseline is a bare echo over the same two
// hops: UDP into another process, and TCP back.
//
//   DOWNTRACK=target/release/downtrack node tools/latency.js [SECONDS]
import { spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import WebSocket from "ws";
import { launch, newPage } from "../tests/browser/support/browser.js";
import { Cart } from "../tests/browser/support/cart.js";
import { Daemon, scratch, simulate } from "../tests/browser/support/daemon.js";

const SCENE = `
length_m = 40
radar = { samples = 512, separation_m = 0.15 }
targets = [{ kind = "metal", position_m = 1, every_m = 1.5, depth_m = [0.4, 1.3], radius_m = [0.02, 0.08] }]
`;
const ECHO = `
const back = require("net").connect(process.argv[1], "127.0.0.1").setNoDelay().on("close", process.exit);
const inlet = require("dgram").createSocket("udp4").on("message", (bytes) => back.write(bytes));
inlet.bind(0, "127.0.0.1", () => console.log(inlet.address().port));
`;

function report(name, delaysMs) {
  const sorted = delaysMs.toSorted((a, b) => a - b);
  const at = (share) => `${sorted[Math.ceil(share * sorted.length) - 1].toFixed(2)} ms`;
  console.log(`${name}: median ${at(0.5)}, 99th percentile ${at(0.99)}, longest ${at(1)} (${sorted.length} samples)`);
}

async function baseline() {
  const server = createServer().listen(0, "127.0.0.1");
  await once(server, "listening");
  const echo = spawn(process.execPath, ["--input-type=commonjs", "-e", ECHO, `${server.address().port}`]);
  const [[back], [port]] = await Promise.all([once(server, "connection"), once(echo.stdout, "data")]);
  const [socket, delaysMs] = [createSocket("udp4"), []];
  while (delaysMs.length < 1000) {
    const sentAt = performance.now();
    socket.send(Buffer.alloc(1070), Number(port), "127.0.0.1");
    await once(back, "data");
    delaysMs.push(performance.now() - sentAt);
    await sleep(1);
  }
  for (const end of [socket, server]) end.close();
  back.destroy();
  report("bare echo", delaysMs);
}

async function connect(daemon, path) {
  const socket = new WebSocket(new URL(path, daemon.url.replace("http", "ws")));
  await once(socket, "open");
  return socket;
}

/** Returns the delay of each arrival, which is a record and the `performance.now()` at which it came. */
async function survey(daemon, seconds, tracesPerS, arrivals) {
  const cart = new Cart(simulate(SCENE, "street.rd3"), daemon.port, { separationM: 0.15 });
  for (const began = performance.now(); cart.sentAt.length < seconds * tracesPerS; await sleep(1)) {
    while (cart.sentAt.length < ((performance.now() - began) / 1000) * tracesPerS) cart.step();
  }
  await sleep(500);
  const { counters } = await daemon.status();
  console.log(`${counters.traces} traces, ${counters.lost} lost, ${counters.skipped} skipped`);
  // `cart_m` names the scan that gave the record.
  const sentAt = (record) => cart.sentAt[Math.round(record.cart_m / cart.info.trace_spacing_m)];
  return (await arrivals()).filter(([record]) => record.event === "alert").map(([record, at]) => at - sentAt(record));
}

async function toSocket(seconds) {
  const daemon = await Daemon.live("--record", join(scratch, "recordings"));
  const stalled = await Promise.all(["api/events", "api/view"].map((path) => connect(daemon, path)));
  for (const socket of stalled) socket.pause();
  const [reader, arrivals] = [await connect(daemon, "api/events"), []];
  reader.on("message", (text) => arrivals.push([JSON.parse(text), performance.now()]));
  report("scan to /api/events", await survey(daemon, seconds, 800, () => arrivals));
  for (const socket of [reader, ...stalled]) socket.terminate();
  await daemon.stop();
}

/** Runs in the page. Each record is noted once the page's own handler has dealt with it. */
function noteArrivals() {
  const { set } = Object.getOwnPropertyDescriptor(globalThis.WebSocket.prototype, "onmessage");
  globalThis.arrivals = [];
  Object.defineProperty(globalThis.WebSocket.prototype, "onmessage", {
    set(handle) {
      const noting = (message) => {
        handle(message);
        globalThis.arrivals.push([JSON.parse(message.data), performance.timeOrigin + performance.now()]);
      };
      set.call(this, handle && this.url.includes("events") ? noting : handle);
    },
  });
}

async function toPage(seconds) {
  const [daemon, browser] = await Promise.all([Daemon.live("--record", join(scratch, "recordings")), launch()]);
  const page = await newPage(browser);
  await page.addInitScript(noteArrivals);
  await page.goto(daemon.url);
  await page.click("#alert");
  await sleep(2000);
  const arrivals = async () =>
    (await page.evaluate(() => globalThis.arrivals)).map(([record, at]) => [record, at - performance.timeOrigin]);
  report("scan to the page", await survey(daemon, seconds, 100, arrivals));
  await browser.close();
  await daemon.stop();
}

const seconds = Number(process.argv[2] ?? 60);
await baseline();
await toSocket(seconds);
await toPage(seconds);
