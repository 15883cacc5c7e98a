// Measures the time from a scan's leaving for the daemon to its alert's arrival on /api/events, at 800 traces
// a second, with the recording on and a stalled client on each WebSocket. The baseline is a bare echo over the
// same two hops: UDP into another process, and TCP back.
//
//   DOWNTRACK=target/release/downtrack node tools/latency.js [SECONDS]
import { spawn } from "node:child_process";
import { createSocket } from "node:dgram";
import { once } from "node:events";
import { createServer } from "node:net";
import { join } from "node:path";
import { setTimeout as sleep } from "node:timers/promises";
import WebSocket from "ws";
import { Cart } from "../tests/browser/support/cart.js";
import { Daemon, scratch, simulate } from "../tests/browser/support/daemon.js";

const TRACES_PER_S = 800;
const SCENE = `
length_m = 40
radar = { samples = 512, separation_m = 0.15 }
targets = [{ kind = "metal", position_m = 1, every_m = 2, depth_m = [0.4, 1.3], radius_m = [0.02, 0.08] }]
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

async function alerts(seconds) {
  const daemon = await Daemon.live("--record", join(scratch, "recordings"));
  const stalled = await Promise.all(["api/events", "api/view"].map((path) => connect(daemon, path)));
  for (const socket of stalled) socket.pause();
  const reader = await connect(daemon, "api/events");
  const cart = new Cart(simulate(SCENE, "street.rd3"), daemon.port, { separationM: 0.15 });
  const delaysMs = [];
  reader.on("message", (text) => {
    const record = JSON.parse(text);
    // `cart_m` names the scan that gave the record.
    if (record.event === "alert") delaysMs.push(performance.now() - cart.sentAt[Math.round(record.cart_m / cart.info.trace_spacing_m)]);
  });
  for (const began = performance.now(); cart.sentAt.length < seconds * TRACES_PER_S; await sleep(1)) {
    while (cart.sentAt.length < ((performance.now() - began) / 1000) * TRACES_PER_S) cart.step();
  }
  await sleep(500);
  const { counters } = await daemon.status();
  report("scan to alert", delaysMs);
  console.log(`${counters.traces} traces, ${counters.lost} lost, ${counters.skipped} skipped`);
  for (const socket of [reader, ...stalled]) socket.terminate();
  await daemon.stop();
}

await baseline();
await alerts(Number(process.argv[2] ?? 60));
