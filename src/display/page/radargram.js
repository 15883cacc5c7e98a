// The radargram with its axes, and the CUSUM strip below it.
/** @import { Axis, Plot } from "./types.js" */
import { drawTargets } from "./curves.js";
import { metresPerUnit, unit } from "./format.js";
import { drawCaptions, drawCursor, drawGaps, drawLayers, drawMarks, drawReach } from "./overlay.js";
import { grey, roundStep, Surface, theme, tickText } from "./paint.js";
import { viewShown } from "./picture.js";
import { depthAt, twoWayNs } from "./rays.js";
import { timesShown } from "./scales.js";
import { focus } from "./selection.js";
import { hasNoDistance, shown } from "./shown.js";
import { choices, state } from "./state.js";
import { RAW, RESIDUAL } from "./strip.js";

export const radar = new Surface("radar");

/** The size of echo, over the mean, that is drawn most of the way to black or white. */
const KNEE = { residual: 4.5, raw: 1.8 };
/** The CUSUM's threshold lies at this share of its strip's height. */
const THRESHOLD = 0.45;

/** The room left of the plot, for the depth axis. */
export const gutter = () => (unit() === "mm" ? 3.5 : 2.9) * theme.em;

let shaded = { key: "", shades: new Uint32Array(0) };

/** Pixels for values from -4 to 4 knees, in 1025 steps. At night, empty ground is dim. The contrast is an exponent:
 * above 1, what is weaker than the knee fades and what is stronger stands out. */
function currentShades() {
  const key = `${theme.name} ${choices.contrast}`;
  if (key !== shaded.key) {
    const [middle, up, down] = theme.name === "night" ? [58, 170, 58] : [128, 127, 128];
    const shades = Uint32Array.from({ length: 1025 }, (_, index) => {
      const size = Math.tanh(Math.abs((index - 512) / 128) ** Number(choices.contrast));
      return grey(middle + size * (index > 512 ? up : -down));
    });
    shaded = { key, shades };
  }
  return shaded.shades;
}

/** The slots in view, by image column. Where several share one, the most alarming is shown.
 * @param {Plot} plot */
function binColumns(plot) {
  const { start, span } = shown.viewport;
  const { step, places, cusum } = shown.strip;
  const size = step * 2 ** Math.max(0, Math.ceil(Math.log2(span / step / plot.width)));
  const slots = new Int32Array(Math.ceil(span / size) + 5).fill(-1);
  let [origin, lastPlace, lastBin] = [NaN, NaN, 0];
  for (let index = 0; index < shown.strip.length; index += 1) {
    const slot = shown.strip.slot(index);
    const place = places[slot];
    if (place < start - size || place > start + span + size) continue;
    // The bins are tied to the ground and in phase with the columns, so the picture does not shimmer.
    if (Number.isNaN(origin)) origin = size * (Math.floor(start / size) - 2) + place - step * Math.round(place / step);
    const bin = Math.floor((place - origin) / size + 0.25);
    if (slots[bin] < 0 || cusum[slot] > cusum[slots[bin]]) slots[bin] = slot;
    if (bin === lastBin + 2 && place - lastPlace < 1.6 * step) slots[bin - 1] = slot;
    [lastPlace, lastBin] = [place, bin];
  }
  return { slots, left: plot.x(origin - step / 2), width: (size / span) * plot.width };
}

/** @param {Plot} plot @param {Axis} axis @param {ReturnType<typeof binColumns>} bins */
function drawEchoes(plot, axis, { slots, left, width }) {
  const rows = Math.min(axis.rows, Math.ceil((shown.viewport.bottomNs - axis.first_row_ns) / axis.row_ns) + 2);
  if (rows < 1) return;
  const [shades, isRaw] = [currentShades(), viewShown() === "raw"];
  const gain = (128 * Number(choices.gain)) / (isRaw ? KNEE.raw : KNEE.residual);
  const gains = shown.strip.gains(isRaw);
  const [values, offset] = isRaw ? [RAW, 0] : [RESIDUAL, axis.rows];
  const top = plot.y(axis.first_row_ns - axis.row_ns / 2);
  const box = { left, top, width: slots.length * width, height: plot.y(axis.first_row_ns + (rows - 0.5) * axis.row_ns) - top };
  radar.picture(slots.length, rows, box, (pixels, stride) => {
    const { codes } = shown.strip;
    slots.forEach((slot, column) => {
      const first = slot * 2 * axis.rows + offset;
      for (let row = 0; slot >= 0 && row < rows; row += 1) {
        const shade = 512 + values[codes[first + row]] * gains[row] * gain;
        pixels[row * stride + column] = shades[Math.max(0, Math.min(1024, shade)) | 0];
      }
    });
  });
}

/** Hatches all ground that the cart has covered and that has no picture, whatever the cause.
 * @param {Plot} plot @param {ReturnType<typeof binColumns>} bins */
function hatchHoles(plot, { slots, left, width }) {
  const end = Math.min(plot.x(shown.viewport.front), plot.left + plot.width);
  let from = Math.max(plot.x(0), plot.left);
  const hatchTo = (/** @type {number} */ to) => to - from > 1 && radar.hatch({ ...plot, left: from, width: to - from }, 1);
  slots.forEach((slot, bin) => {
    if (slot < 0) return;
    hatchTo(left + bin * width);
    from = left + (bin + 1) * width;
  });
  // The newest column is always a step or two behind the cart.
  if (end - from > 3 * width) hatchTo(end);
  const forgotten = plot.x(shown.strip.forgottenBefore ?? -Infinity);
  if (forgotten > plot.left + 7 * theme.em) {
    const text = "In the recording";
    radar.label(text, radar.labelBox(text, (plot.left + Math.min(forgotten, end)) / 2, plot.top + plot.height / 2));
  }
}

/** @param {Plot} plot @param {ReturnType<typeof binColumns>} bins */
function drawCusum(plot, { slots, left, width }) {
  const box = { ...plot, top: plot.top + plot.height + 1.5 * theme.em, height: 1.6 * theme.em };
  const bottom = box.top + box.height;
  radar.within(box, () => {
    Object.assign(radar.pen, { fillStyle: theme.panel }).fillRect(box.left, box.top, box.width, box.height);
    for (const alarmed of [false, true]) {
      radar.pen.beginPath();
      slots.forEach((slot, bin) => {
        const ratio = shown.strip.cusum[slot];
        if (slot < 0 || ratio >= 1 !== alarmed) return;
        const height = THRESHOLD * box.height * (alarmed ? 1 + Math.log10(ratio) : ratio);
        radar.pen.rect(left + bin * width, bottom - height, width, height);
      });
      Object.assign(radar.pen, { fillStyle: alarmed ? theme.target : theme.soft }).fill();
    }
  });
  const threshold = bottom - THRESHOLD * box.height;
  radar.line([[box.left, threshold], [box.left + box.width, threshold]], theme.ink, 1, [4, 4]);
  radar.text("Echo", box.left - 5, threshold, "right", theme.soft);
}

/** @param {Plot} plot */
function drawDistanceAxis(plot) {
  const inTraces = hasNoDistance();
  const scale = inTraces ? 1 : metresPerUnit();
  const step = roundStep((((inTraces || unit() === "mm" ? 8 : 5.5) * theme.em) / plot.width) * (shown.viewport.span / scale));
  const y = plot.top + plot.height;
  for (let tick = Math.ceil(shown.viewport.start / scale / step); ; tick += 1) {
    const x = plot.x(tick * step * scale);
    if (!(x < plot.left + plot.width - 1.5 * theme.em)) break;
    const figure = tickText(tick * step + 0, step);
    radar.line([[x, y], [x, y + 5]], theme.ink, 2);
    radar.text(inTraces ? `trace ${figure}` : `${figure} ${unit()}`, x, y + 0.9 * theme.em);
  }
}

/** @param {Plot} plot @param {Axis} axis */
function drawDepthAxis(plot, axis) {
  const deepest = depthAt(axis, shown.strip.permittivity, shown.viewport.bottomNs) / metresPerUnit();
  const step = roundStep((2.6 * theme.em * deepest) / plot.height);
  let lastY = -Infinity;
  for (let tick = 0; step > 0 && tick * step <= deepest; tick += 1) {
    const y = plot.y(twoWayNs(axis, shown.strip.permittivity, tick * step * metresPerUnit()));
    // Near the surface, the antennas' separation crowds the depths together.
    if (y - lastY < 1.1 * theme.em || y > plot.top + plot.height - 0.3 * theme.em) continue;
    radar.line([[plot.left - 5, y], [plot.left, y]], theme.ink, 2);
    radar.text(tick === 0 ? `0 ${unit()}` : tickText(tick * step, step), plot.left - 8, y, "right");
    lastY = y;
  }
}

/** Returns the plot, for taps. */
export function drawRadargram() {
  const top = 0.7 * theme.em;
  // A short picture needs all its height for the echoes.
  const hasCusum = radar.height > 14 * theme.em;
  const height = radar.height - top - (hasCusum ? 3.1 : 1.5) * theme.em;
  if (!radar.begin() || height < 10) return null;
  const { survey, strip, viewport } = shown;
  const { axis, permittivity } = strip;
  const seen = { permittivity, reaches: survey.reaches.get(state.channel), targets: survey.targets, main: focus() };
  if (axis) [viewport.topNs, viewport.bottomNs] = timesShown({ axis, ...seen }, choices.deepestM || choices.range);
  const plot = viewport.fit({ left: gutter(), top, width: radar.width - gutter() - 1, height });
  const bins = binColumns(plot);
  const captions = radar.within(plot, () => {
    if (axis && !Number.isNaN(bins.left)) drawEchoes(plot, axis, bins);
    hatchHoles(plot, bins);
    const ofReach = axis && choices.hasOverlays ? drawReach(radar, plot, axis) : [];
    drawGaps(radar, plot);
    if (!choices.hasOverlays) return [];
    drawMarks(radar, plot);
    return [...ofReach, ...drawLayers(radar, plot)];
  });
  Object.assign(radar.pen, { strokeStyle: theme.rule, lineWidth: 1 }).strokeRect(plot.left, plot.top, plot.width, plot.height);
  if (hasCusum) drawCusum(plot, bins);
  if (state.cart?.line || shown.opened) drawDistanceAxis(plot);
  drawCursor(radar, plot);
  if (axis) {
    drawDepthAxis(plot, axis);
    if (choices.hasOverlays) radar.within(plot, () => drawCaptions(radar, drawTargets(radar, plot, axis), captions));
  }
  return plot;
}
