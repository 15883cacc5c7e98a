// A cart that goes where a test pushes it, over a simulated line, and speaks the wire format of docs/integrator/wire.md.
import { createSocket } from "node:dgram";
import { readFileSync } from "node:fs";
import { setTimeout as sleep } from "node:timers/promises";
import { crc32 } from "node:zlib";
import { run } from "./daemon.js";

const [LINE, SCAN, FIX, HEARTBEAT] = [1, 2, 4, 6];
const METRES_PER_DEGREE = 111320;

const [u8, u16, u32] = [Uint8Array, Uint16Array, Uint32Array].map((Type) => (...values) => Buffer.from(Type.from(values).buffer));
const f64 = (...values) => Buffer.from(Float64Array.from(values).buffer);

export class Cart {
  /** When each scan left, by `performance.now()`. */
  sentAt = [];
  #socket = createSocket("udp4").unref();
  #session = Math.floor(Math.random() * 2 ** 32);
  #sequence = 0;
  #column = -1;

  /** `file` is a one-channel .rd3, which repeats for as far as the cart goes. */
  constructor(file, port, { separationM, heartbeat = true, gnss = true }) {
    Object.assign(this, { port, separationM, heartbeat, gnss, data: readFileSync(file), info: JSON.parse(run("info", file, "--json")) });
    this.#describe();
    this.timer = setInterval(() => this.#describe(), 200).unref();
  }

  #send(kind, ...fields) {
    const payload = Buffer.concat(fields);
    const frame = Buffer.concat([Buffer.from("DT"), u8(1, kind), u32(this.#session, this.#sequence), u16(1, payload.length), payload]);
    this.#sequence += 1;
    this.#socket.send([frame, u32(crc32(frame))], this.port, "127.0.0.1");
  }

  #describe() {
    const { trace_spacing_m: spacingM, samples, sample_interval_ns: intervalNs } = this.info;
    this.#send(LINE, f64(spacingM), u8(1, 0), u16(samples), f64(intervalNs, this.separationM, NaN, NaN, NaN));
    if (this.heartbeat) this.#send(HEARTBEAT);
  }

  /** Moves one trace forward or back. A scan that is `lost` is counted and not sent. */
  step(by = 1, lost = false) {
    const { samples, traces, trace_spacing_m: spacingM } = this.info;
    this.#column += by;
    const [trace, odometerM, start] = [this.sentAt.length, this.#column * spacingM, 2 * samples * (this.#column % traces)];
    this.sentAt.push(performance.now());
    if (lost) return;
    const noTime = u32(0xffffffff, 0xffffffff);
    this.#send(SCAN, u32(trace), u8(0, 1), u16(samples, 0), noTime, f64(odometerM), this.data.subarray(start, start + 2 * samples));
    if (this.gnss && trace % 4 === 0) this.#send(FIX, f64(52 + odometerM / METRES_PER_DEGREE, 5, NaN), u8(4));
  }

  async rollTo(positionM, { lost = false, stepMs = 2 } = {}) {
    const goal = Math.round(positionM / this.info.trace_spacing_m);
    while (this.#column !== goal) {
      this.step(Math.sign(goal - this.#column), lost);
      await sleep(stepMs);
    }
  }

  /** Falls silent with no goodbye, as when the battery dies. */
  die() {
    clearInterval(this.timer);
  }
}
