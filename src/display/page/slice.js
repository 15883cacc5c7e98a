// An array's depth slice from above, under the radargram and on the same distance axis, and the channel picker.
/** @import { Plot } from "./types.js" */
import { placeAcross, targetsInView } from "./curves.js";
import { byId, field, onChange, setOptions, setText, show } from "./dom.js";
import { figure, length, side } from "./format.js";
import { want } from "./link.js";
import { drawCursor } from "./overlay.js";
import { grey, Surface, theme } from "./paint.js";
import { depthAt, twoWayNs } from "./rays.js";
import { focus } from "./selection.js";
import { shown } from "./shown.js";
import { choices, redraw, state } from "./state.js";
import { RESIDUAL } from "./strip.js";
import { placeOf } from "./survey.js";

export const slice = new Surface("slice");

const CELL_BYTES = 10;
const CAPACITY = 8192;
/** The slider's steps, after the first, which shows all depths at once. */
const LAYERS = 12;
/** The shades run, logarithmically, between echoes of these many times the clutter. */
const [FLOOR, CEILING] = [2.5, 50];

/** By channel. @type {{places: Float64Array, peaks: Uint8Array, taken: number}[]} */
const lanes = [];
/** The times asked for. They hold still while the depth axis creeps. @type {number[] | null} */
let sliceNs = null;
/** Of the last line. A radar with another count starts on its middle channel. */
let channelCount = 0;

export function restartSlice() {
  for (const lane of lanes) if (lane) lane.taken = 0;
}

/** @param {DataView} cells */
export function takeCells(cells) {
  for (let at = 0; at < cells.byteLength; at += CELL_BYTES) {
    const channel = cells.getUint8(at + 8);
    lanes[channel] ??= { places: new Float64Array(CAPACITY), peaks: new Uint8Array(CAPACITY), taken: 0 };
    const lane = lanes[channel];
    lane.places[lane.taken % CAPACITY] = cells.getFloat64(at, true);
    lane.peaks[lane.taken % CAPACITY] = cells.getUint8(at + 9);
    lane.taken += 1;
  }
}

/** @param {number} channel */
const leftOf = (channel) => shown.survey.antennas[channel].cross_track_m ?? -channel;

/** The channels from the cart's left to its right, which is from top to bottom. */
const order = () => [...shown.survey.antennas.keys()].sort((a, b) => leftOf(b) - leftOf(a));

/** Antennas that all lie on one track, as in a dual-frequency unit, make no plan. */
const isArray = () =>
  new Set(shown.survey.antennas.map((antenna) => antenna.cross_track_m)).size > 1 || shown.survey.antennas.length > 2;

/** @param {number} channel */
export function pickChannel(channel) {
  state.channel = shown.survey.antennas.length > 0 ? channel % shown.survey.antennas.length : 0;
  redraw();
}

/** @param {number} y On the slice's canvas. */
export const channelAt = (y) => order()[Math.floor((y / slice.height) * shown.survey.antennas.length)] ?? state.channel;

export function startSlice() {
  onChange("channel", (value) => pickChannel(Number(value)));
  byId("slice-depth").addEventListener("input", redraw);
}

function chooseDepths() {
  const { axis, permittivity } = shown.strip;
  if (!axis) return;
  const layer = Number(field("slice-depth").value);
  const surfaceNs = twoWayNs(axis, permittivity, 0);
  const layerNs = (shown.viewport.bottomNs - surfaceNs) / (LAYERS + 1);
  const wanted = (layer === 0 ? [0, LAYERS + 1] : [layer - 1, layer + 1]).map((at) => surfaceNs + at * layerNs);
  if (!sliceNs || wanted.some((timeNs, end) => Math.abs(timeNs - (sliceNs?.[end] ?? 0)) > layerNs / 2)) sliceNs = wanted;
  const [fromM, toM] = sliceNs.map((timeNs) => depthAt(axis, permittivity, timeNs));
  setText(byId("slice-label"), layer === 0 ? "Slice: all depths" : `Slice: ${figure(fromM)} to ${length(toM)}`);
}

/** @param {Plot} plot @param {number[]} channels */
function drawCells(plot, channels) {
  const { start, span } = shown.viewport;
  const size = shown.strip.step * 2 ** Math.max(0, Math.ceil(Math.log2((2 * span) / shown.strip.step / plot.width)));
  const [origin, columns] = [size * (Math.floor(start / size) - 1), Math.ceil(span / size) + 3];
  const [empty, full] = theme.name === "night" ? [30, 235] : [225, 0];
  const shades = Array.from({ length: 128 }, (_, code) => {
    const strength = Math.log((RESIDUAL[code] * Number(choices.gain)) / FLOOR) / Math.log(CEILING / FLOOR);
    return grey(empty + (full - empty) * Math.max(0, Math.min(1, strength)));
  });
  const box = { ...plot, left: plot.x(origin - shown.strip.step / 2), width: ((columns * size) / span) * plot.width };
  const peaks = new Int16Array(columns);
  slice.picture(columns, channels.length, box, (pixels, stride) => {
    channels.forEach((channel, row) => {
      const lane = lanes[channel];
      peaks.fill(-1);
      let [lastPlace, lastBin] = [NaN, 0];
      for (let index = Math.max(0, (lane?.taken ?? 0) - CAPACITY); lane && index < lane.taken; index += 1) {
        const [place, peak] = [lane.places[index % CAPACITY], lane.peaks[index % CAPACITY]];
        const bin = Math.floor((place - origin) / size + 0.25);
        if (bin < 0 || bin >= columns) continue;
        if (bin === lastBin + 2 && place - lastPlace < 2.1 * shown.strip.step) peaks[bin - 1] = peak;
        peaks[bin] = Math.max(peaks[bin], peak);
        lastPlace = place;
        lastBin = bin;
      }
      peaks.forEach((peak, column) => {
        if (peak >= 0) pixels[row * stride + column] = shades[peak];
      });
    });
  });
}

/** @param {Plot} plot @param {number[]} channels */
function drawFinds(plot, channels) {
  const laneHeight = plot.height / channels.length;
  const middle = (/** @type {number} */ channel) => plot.top + (channels.indexOf(channel) + 0.5) * laneHeight;
  const [leftmost, rightmost] = [leftOf(channels[0]), leftOf(channels[channels.length - 1])];
  const y = (/** @type {number} */ leftM) =>
    middle(channels[0]) + ((leftmost - leftM) / (leftmost - rightmost || 1)) * (plot.height - laneHeight);
  for (const { channel, from_m: fromM, from_trace: fromTrace, to_m: toM, to_trace: toTrace } of shown.survey.gaps) {
    const [left, right] = [Math.max(0, plot.x(fromM ?? fromTrace)), Math.min(slice.width, plot.x(toM ?? toTrace))];
    const lane = channel === null ? plot : { top: middle(channel) - laneHeight / 2, height: laneHeight };
    slice.hatch({ top: lane.top, height: lane.height, left, width: right - left }, 1);
  }
  const laneY = middle(state.channel);
  slice.line([[plot.left, laneY], [plot.left + plot.width, laneY]], theme.ink, 1, [2, 6]);
  const main = focus();
  for (const target of targetsInView(plot)) {
    const [place, leftM] = [placeOf(target), target.cross_track_m];
    if (leftM !== null && target.bearing_deg !== null && target.position_m !== null && target.status !== "dismissed") {
      const halfM = (target.extent_m ?? 0) / 2;
      const ends = [-halfM, halfM].map((endM) => [plot.x(placeAcross(target, endM)), y(leftM + endM)]);
      slice.line(ends, theme.curve, 2.5, target.state === "provisional" ? [6, 6] : [], "#000");
    }
    slice.dot(target, plot.x(place), leftM === null ? middle(target.channel) : y(leftM), theme.em * (target === main ? 0.5 : 0.35));
  }
}

/** @param {Plot | null} radarPlot */
export function drawSlice(radarPlot) {
  const { antennas } = shown.survey;
  // The slice is made from the latest columns of every channel, which only the survey in progress has.
  const array = isArray() && !shown.opened;
  if (antennas.length > 0 && antennas.length !== channelCount) {
    channelCount = antennas.length;
    state.channel = isArray() ? order()[Math.floor(channelCount / 2)] : 0;
  }
  show("array", antennas.length > 1);
  for (const id of ["slice-pane", "slice-label", "slice-depth"]) show(id, array);
  const names = antennas.map(({ cross_track_m: leftM, nominal_mhz: mhz }, channel) => {
    const detail = isArray() && leftM !== null ? side(leftM) : mhz && `${Math.round(mhz)} MHz`;
    return /** @type {[string, string]} */ ([`${channel}`, `Ch ${channel}${detail ? `: ${detail}` : ""}`]);
  });
  setOptions("channel", names, `${state.channel}`);
  if (array) chooseDepths();
  want({ channel: state.channel, slice_ns: array ? sliceNs : null });
  if (!array || !radarPlot || !slice.begin()) return;

  const plot = { ...radarPlot, top: 0, height: slice.height };
  const channels = order();
  slice.within(plot, () => {
    const left = Math.max(plot.left, plot.x(0));
    slice.hatch({ ...plot, left, width: Math.min(slice.width, plot.x(shown.viewport.front - 2 * shown.strip.step)) - left }, 1);
    drawCells(plot, channels);
    drawFinds(plot, channels);
  });
  Object.assign(slice.pen, { strokeStyle: theme.rule, lineWidth: 1 }).strokeRect(plot.left, 0.5, plot.width, plot.height - 1);
  drawCursor(slice, plot);
  slice.text("Left", plot.left - 5, 0.6 * theme.em, "right");
  slice.text("Right", plot.left - 5, plot.height - 0.6 * theme.em, "right");
}
