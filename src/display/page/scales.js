// The radargram's scales: which times and how much of the line are worth the screen, and the way to its pixels.
/** @import { Axis, Box, Plot, Target } from "./types.js" */
import { twoWayNs } from "./rays.js";

/** A target that is less sure than this does not stretch the depths shown. */
const SURE = 0.8;
/** A warning comes up to about one depth ahead of the cart, and a curve is about two depths wide. */
const LEAST_SPAN_DEPTHS = 4;

/** @param {Target} target */
const isSure = ({ status, confidence }) => status === "accepted" || (status === "confirmed" && confidence >= SURE);

/** The first and last time shown: to a little past what the radar sees, every sure target, and the one in focus.
 * @param {{axis: Axis, permittivity: number, reaches?: {time_ns: number}[], targets: Target[], main?: Target}} line
 * @param {string | number} range "shallow", "auto", "all", or the greatest depth. @returns {[number, number]} */
export function timesShown({ axis, permittivity, reaches, targets, main }, range) {
  const lastNs = axis.first_row_ns + (axis.rows - 1) * axis.row_ns;
  const seen = [...(reaches ?? [{ time_ns: lastNs }]), ...targets.filter((target) => target === main || isSure(target))];
  const autoNs = Math.min(lastNs, 1.2 * seen.reduce((most, item) => Math.max(most, item.time_ns), 0) + 2 * axis.period_ns);
  const top = twoWayNs(axis, permittivity, 0) - (axis.height_m > 0 ? 1 : 0.5) * axis.period_ns;
  const topNs = Math.min(Math.max(axis.first_row_ns, top), autoNs - axis.period_ns);
  if (typeof range === "number") return [topNs, Math.min(lastNs, Math.max(topNs + axis.period_ns, twoWayNs(axis, permittivity, range)))];
  return [topNs, { all: lastNs, shallow: topNs + 0.45 * (autoNs - topNs) }[range] ?? autoNs];
}

/** The length of line to show. Depth is stretched about twice, as on other carts, so that a pipe's curve has its
 * familiar shape, and more in a tall picture.
 * @param {Box} box @param {number} step From one column to the next. @param {number | null} depthM Null with no distance. */
export function naturalSpan({ width, height }, step, depthM) {
  const wide = depthM === null ? (step * width) / 2 : depthM * Math.max((2 * width) / height, LEAST_SPAN_DEPTHS);
  return Math.min(Math.max(wide, (step * width) / 6), step * width);
}

/** @param {Box} box @param {{start: number, span: number, topNs: number, bottomNs: number}} view @returns {Plot} */
export const plotOf = (box, { start, span, topNs, bottomNs }) => ({
  ...box,
  x: (place) => box.left + ((place - start) / span) * box.width,
  y: (timeNs) => box.top + ((timeNs - topNs) / (bottomNs - topNs)) * box.height,
  place: (x) => start + ((x - box.left) / box.width) * span,
  timeNs: (y) => topNs + ((y - box.top) / box.height) * (bottomNs - topNs),
});
