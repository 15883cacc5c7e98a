// The targets on the radargram: their curves, error bars, labels and handles.
/** @import { Axis, Plot, Target } from "./types.js" */
/** @import { Surface } from "./paint.js" */
import { depth, leastDepth } from "./format.js";
import { boxesAlong, Room } from "./labels.js";
import { paintOf, theme } from "./paint.js";
import { twoWayNs } from "./rays.js";
import { focus } from "./selection.js";
import { shown } from "./shown.js";
import { state } from "./state.js";
import { placeOf, stands } from "./survey.js";

/** How far to the left of it the channel shown passed. @param {Target} target */
function passedLeftM(target) {
  const leftM = shown.survey.antennas[state.channel]?.cross_track_m ?? null;
  return target.cross_track_m === null || leftM === null ? 0 : leftM - target.cross_track_m;
}

/** @param {Target} target */
const isUnderChannel = (target) =>
  target.channel === state.channel || Math.abs(passedLeftM(target)) <= (target.extent_m ?? 0) / 2 + 0.01;

/** Where a pipe that crosses at an angle lies, `leftM` from its centre. @param {Target} target @param {number} leftM */
export function placeAcross(target, leftM) {
  if (target.bearing_deg === null || target.position_m === null) return placeOf(target);
  return target.position_m + leftM / (Math.tan((target.bearing_deg * Math.PI) / 180) || 1e-3);
}

/** Where its apex is on the channel shown. @param {Target} target */
export const apexPlace = (target) => placeAcross(target, isUnderChannel(target) ? passedLeftM(target) : 0);

/** The targets in or near the picture. @param {Plot} plot */
export function targetsInView(plot) {
  const middle = plot.left + plot.width / 2;
  return shown.survey.targets.filter((target) => Math.abs(plot.x(placeOf(target)) - middle) < 0.6 * plot.width);
}

/** Where the open target can be taken hold of, as last drawn. @type {{x: number, y: number, isApex: boolean}[]} */
export let handles = [];

/** @param {Surface} surface */
function drawHandles({ pen }) {
  for (const { x, y } of handles.filter((handle) => !handle.isApex)) {
    pen.beginPath();
    pen.arc(x, y, 0.7 * theme.em, 0, 2 * Math.PI);
    Object.assign(pen, { fillStyle: theme.paper, strokeStyle: theme.target, lineWidth: 3 });
    pen.fill();
    pen.stroke();
  }
}

/** @param {Target} target */
const isUnsure = (target) => target.state !== "confirmed" && (target.state === "provisional" || target.status !== "accepted");

/** @param {Target} target */
const hasCurve = (target) => target.shape !== "anomaly" && target.position_m !== null;

/** The fitted curve, or a bracket, and the ends of the depth's error bar. @param {Plot} plot @param {Axis} axis @param {Target} target */
function outline(plot, axis, target) {
  const { depth_m: depthM, depth_sigma_m: sigmaM, permittivity } = target;
  const [place, halfWidthM] = [apexPlace(target), (target.width_m ?? 0) / 2];
  const delayNs = target.time_ns - twoWayNs(axis, permittivity, depthM);
  const y = (/** @type {number} */ downM, offsetM = 0) => plot.y(delayNs + twoWayNs(axis, permittivity, Math.max(0, downM), offsetM));
  const [x, bar] = [plot.x(place), [y(depthM - sigmaM), y(depthM + sigmaM)]];
  if (!hasCurve(target)) {
    const half = Math.max(theme.em, target.position_m === null ? 0 : plot.x(place + halfWidthM) - x);
    const [top, bottom] = [y(depthM), plot.y(target.time_ns + axis.period_ns)];
    return { bar, points: [[x - half, bottom], [x - half, top], [x + half, top], [x + half, bottom]] };
  }
  // A pipe that is crossed at an angle comes near more slowly.
  const squareness = Math.max(0.3, Math.abs(Math.sin(((target.bearing_deg ?? 90) * Math.PI) / 180)));
  const reachM = halfWidthM + Math.max(depthM + axis.height_m, 4 * (axis.column_m ?? 0), axis.separation_m);
  const points = Array.from({ length: 25 }, (_, index) => {
    const offsetM = reachM * (index / 12 - 1);
    return [plot.x(place + offsetM), y(depthM, Math.max(0, Math.abs(offsetM) - halfWidthM) * squareness)];
  });
  return { bar, points };
}

/** A target as it is drawn. One with no `fit` is a dot.
 * @typedef {{target: Target, x: number, y: number, isMain: boolean, fit: ReturnType<typeof outline> | null}} Figure */

/** @param {Surface} surface @param {Plot} plot @param {Figure} figure */
function drawFigure(surface, plot, { target, x, y, fit }) {
  const bottom = plot.top + plot.height;
  if (y > bottom) {
    const size = 0.4 * theme.em;
    // It lies below the depths shown.
    if (target.status !== "dismissed") surface.line([[x - size, bottom - 2 * size], [x, bottom - size], [x + size, bottom - 2 * size]], theme.curve, 3, [], "#000");
    return;
  }
  if (!fit) return surface.dot(target, x, y, 0.27 * theme.em);
  const colour = target.utility ? paintOf(target)[0] : theme.curve;
  surface.line(fit.points, colour, theme.em / (isUnsure(target) ? 8 : 6), isUnsure(target) ? [6, 6] : [], "#000");
  const [[high, low], cap] = [fit.bar, 0.45 * theme.em];
  surface.line([[x - cap, high], [x + cap, high], [x, high], [x, low], [x - cap, low], [x + cap, low]], "#fff", theme.em / 8, [], "#000");
}

/** Each end's handle lies on the last point that is in the picture. @param {Plot} plot @param {Figure} figure */
function handlesOf(plot, { target, x, y, fit }) {
  const points = fit && hasCurve(target) && target.state !== "provisional" ? fit.points : [];
  const inView = points.filter(([atX, atY]) => atX > plot.left && atX < plot.left + plot.width && atY < plot.top + plot.height - theme.em);
  const ends = [inView[0], inView.at(-1)].filter((end) => end !== undefined).filter(([atX]) => Math.abs(atX - x) > 0.5 * theme.em);
  return [...ends.map(([atX, atY]) => ({ x: atX, y: atY, isApex: false })), ...(target.origin === "operator" ? [{ x, y, isApex: true }] : [])];
}

/** @param {Surface} surface @param {Room} room @param {Figure} figure @param {number} half Of an echo's thickness.
 * @param {boolean} isSpacious Whether there is room to name each target beside its depth. */
function drawLabel(surface, room, { target, x, y, isMain, fit }, half, isSpacious) {
  const stated = isUnsure(target) ? `≥ ${leastDepth(target)}?` : depth(target);
  const texts = target === state.dragged ? [`${depth(target)}, permittivity ${target.permittivity.toFixed(1)}`] : [`${target.label}: ${stated}`, stated];
  const [size, [high, low]] = [isMain ? 1.25 : 0.95, fit?.bar ?? [y, y]];
  const text = texts[isSpacious || isMain ? 0 : texts.length - 1];
  const spot = room.takeNear(surface.labelBox(text, x, 0, size), Math.min(high, y - half), Math.max(low, y + half) + 4);
  if (!spot) return;
  // A thin line ties it to its curve.
  surface.line([[x, spot.top > y ? low : high], [x, spot.top]], theme.paper, 1, [], theme.ink);
  surface.label(text, spot, isUnsure(target) ? [theme.paper, theme.target] : paintOf(target), size);
}

/** Returns the room that is left for other labels. @param {Surface} surface @param {Plot} plot @param {Axis} axis */
export function drawTargets(surface, plot, axis) {
  const main = state.dragged ?? focus();
  const rank = (/** @type {Target} */ target) => 2 * Number(target === main) + Number(target.state === "confirmed");
  const targets = targetsInView(plot).map((target) => (target.id === main?.id ? main : target)).sort((a, b) => rank(a) - rank(b));
  const crowded = targets.length > plot.width / theme.em;
  const figures = targets.map((target) => {
    const isMain = target === main;
    const isFitted = isUnderChannel(target) && (isMain || (!crowded && target.mesh === null && stands(target)));
    return { target, x: plot.x(apexPlace(target)), y: plot.y(target.time_ns), isMain, fit: isFitted ? outline(plot, axis, target) : null };
  });
  for (const figure of figures) drawFigure(surface, plot, figure);
  handles = figures.filter(({ target }) => target.id === state.selected).flatMap((figure) => handlesOf(plot, figure));
  drawHandles(surface);
  const half = Math.max(0.3 * theme.em, Math.min(0.8 * theme.em, (plot.y(axis.period_ns) - plot.y(0)) / 2));
  const room = new Room(plot, figures.flatMap(({ x, y, fit }) => boxesAlong(fit?.points ?? [[x - 2 * half, y], [x + 2 * half, y]], half)));
  const isLabelled = (/** @type {Figure} */ { x, y, fit, isMain }) => (fit || isMain) && x >= plot.left && x <= plot.left + plot.width && y <= plot.top + plot.height;
  const labelled = figures.filter(isLabelled).reverse();
  for (const figure of labelled) drawLabel(surface, room, figure, half, labelled.length <= plot.width / (9 * theme.em));
  return room;
}
