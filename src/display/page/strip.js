// One channel's columns, in a ring of fixed size. The layout and scales are those of src/display/strip.rs.
/** @import { Axis, Frame } from "./types.js" */
import { depthAt } from "./rays.js";

export const HEAD_BYTES = 20;
const RAW_SCALE = 16384;
const RESIDUAL_SCALE = 4;
/** Columns over which the raw view's gain settles. */
const GAIN_MEMORY = 400;

/** A code is a sign, then the exponent and three mantissa bits of 1 + |value|. */
const CODES = Float32Array.from({ length: 256 }, (_, code) => {
  const size = 2 ** ((code & 0x7f) >> 3) * (1 + (code & 7) / 8) - 1;
  return code & 0x80 ? -size : size;
});
export const RAW = CODES.map((value) => value / RAW_SCALE);
export const RESIDUAL = CODES.map((value) => value / RESIDUAL_SCALE);

export class Strip {
  /** @type {Axis | null} */
  axis = null;
  line = 0;
  permittivity = 1;
  /** Columns held. */
  length = 0;
  places = new Float64Array(0);
  traces = new Float64Array(0);
  /** How many of the detector's columns each one here stands for. */
  thinning = 1;
  cusum = new Float32Array(0);
  /** For each slot, the raw rows and then the residual rows. */
  codes = new Uint8Array(0);
  /** The recent mean size of each raw row. */
  #levels = new Float32Array(0);
  /** The same of the residual, over all rows, with strong echoes capped so that they do not dim the rest. */
  #clutter = 1;
  #taken = 0;

  /** @param {NonNullable<Frame["strip"]>} start */
  restart({ line, axis, capacity }) {
    const rows = axis?.rows ?? 0;
    [this.axis, this.line, this.length, this.#taken] = [axis, line, 0, 0];
    this.places = new Float64Array(capacity);
    this.traces = new Float64Array(capacity);
    this.cusum = new Float32Array(capacity);
    this.codes = new Uint8Array(capacity * 2 * rows);
    this.#levels = new Float32Array(rows);
  }

  /** @param {DataView} packed */
  take(packed) {
    const rows = this.#levels.length;
    for (let at = 0; rows > 0 && at < packed.byteLength; at += HEAD_BYTES + 2 * rows) {
      const slot = this.#taken % this.places.length;
      const codes = new Uint8Array(packed.buffer, packed.byteOffset + at + HEAD_BYTES, 2 * rows);
      this.places[slot] = packed.getFloat64(at, true);
      this.traces[slot] = packed.getFloat64(at + 8, true);
      this.cusum[slot] = packed.getFloat32(at + 16, true);
      this.codes.set(codes, slot * 2 * rows);
      this.#taken += 1;
      const weight = 1 / Math.min(this.#taken, GAIN_MEMORY);
      let sum = 0;
      for (let row = 0; row < rows; row += 1) {
        this.#levels[row] += weight * (RAW[codes[row] & 0x7f] - this.#levels[row]);
        sum += Math.min(RESIDUAL[codes[rows + row] & 0x7f], 4);
      }
      this.#clutter += weight * (sum / rows - this.#clutter);
    }
    this.length = Math.min(this.#taken, this.places.length);
  }

  /** The slot of the column that is `index` from the oldest. @param {number} index */
  slot(index) {
    return (this.#taken - this.length + index) % this.places.length;
  }

  /** The place of the oldest column held, if older ones have been dropped. */
  get forgottenBefore() {
    return this.#taken > this.places.length ? this.places[this.slot(0)] : null;
  }

  /** The depth of a time on the axis as it now stands. @param {{time_ns: number, depth_m: number}} reach */
  depthOf(reach) {
    return this.axis ? depthAt(this.axis, this.permittivity, reach.time_ns) : reach.depth_m;
  }

  /** The stored trace at a place, or null where there is no column. @param {number} place */
  traceAt(place) {
    const apart = (/** @type {number} */ slot) => Math.abs(this.places[slot] - place);
    let best = 0;
    for (let slot = 1; slot < this.length; slot += 1) if (apart(slot) < apart(best)) best = slot;
    return this.length > 0 && apart(best) <= 2 * this.step ? this.traces[best] : null;
  }

  /** From one column to the next. */
  get step() {
    const traces = this.length > 1 ? Math.abs(this.places[this.slot(1)] - this.places[this.slot(0)]) : 1;
    return this.axis?.column_m ? this.axis.column_m * this.thinning : traces || 1;
  }

  /** The gain of each row. A raw row's is one over the mean size of the rows within a period of it.
   * @param {boolean} raw */
  gains(raw) {
    if (!raw) return this.#levels.map(() => 1 / Math.max(this.#clutter, 0.3));
    const reach = this.axis ? Math.ceil(this.axis.period_ns / this.axis.row_ns) : 0;
    return this.#levels.map((_, row) => {
      const near = this.#levels.subarray(Math.max(0, row - reach), row + reach + 1);
      return near.length / near.reduce((sum, level) => sum + level, 1e-4 * near.length);
    });
  }
}
