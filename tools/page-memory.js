// Follows the page's memory through the replay of one very long line. The baseline is the first row: the page
// before the replay starts. The page's collections fill to their limits, and then the rows should stay level.
//
//   DOWNTRACK=target/release/downtrack node tools/page-memory.js [TRACES]
import { readFileSync, writeFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { launch } from "../tests/browser/support/browser.js";
import { Daemon, simulate } from "../tests/browser/support/daemon.js";

const SAMPLES = 256;
const SCENE = `
length_m = 40
radar = { samples = ${SAMPLES} }
targets = [{ kind = "metal", position_m = 1, every_m = 2, depth_m = [0.4, 1.3], radius_m = [0.02, 0.08] }]
`;
const ROWS = 10;

const traces = Number(process.argv[2] ?? 500000);
const file = simulate(SCENE, "long.rd3");
writeFileSync(file, Buffer.alloc(2 * SAMPLES * traces, readFileSync(file)));

const [browser, daemon] = await Promise.all([launch(), Daemon.start("replay", file, "--speed", "0.01")]);
const page = await browser.newPage({ viewport: { width: 1024, height: 600 } });
const tools = await page.context().newCDPSession(page);
await page.goto(daemon.url);

console.log("  traces  heap MiB  buffers MiB  DOM nodes");
for (let row = 0; row <= ROWS; row += 1) {
  let status = await daemon.status();
  for (; status.replay.fraction < row / ROWS && !status.replay.ended; status = await daemon.status()) await sleep(250);
  await tools.send("HeapProfiler.collectGarbage");
  const [heap, { nodes }] = await Promise.all([tools.send("Runtime.getHeapUsage"), tools.send("Memory.getDOMCounters")]);
  const [heapMiB, buffersMiB] = [heap.usedSize, heap.backingStorageSize].map((bytes) => (bytes / 2 ** 20).toFixed(1));
  console.log([status.counters.traces, heapMiB, buffersMiB, nodes].map((cell, index) => `${cell}`.padStart([8, 10, 13, 11][index])).join(""));
  if (row === 0) await page.selectOption("#speed", "Max");
}
await browser.close();
await daemon.stop();
