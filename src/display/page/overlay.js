// What is drawn over the radargram besides the targets: gaps, the radar's reach, layers, marks and the cart.
/** @import { Axis, Box, Plot } from "./types.js" */
/** @import { Room } from "./labels.js" */
/** @import { Surface } from "./paint.js" */
import { isOver } from "./banner.js";
import { gapCause, roughly } from "./format.js";
import { isCartLost } from "./health.js";
import { theme } from "./paint.js";
import { twoWayNs } from "./rays.js";
import { focus } from "./selection.js";
import { shown } from "./shown.js";
import { state } from "./state.js";
import { placeOf } from "./survey.js";

/** Words for a stretch of the picture, which may lie anywhere from `box` to `right`. @typedef {{text: string, box: Box, right: number}} Caption */

/** Hatches the depths that the direct wave hides, and those past the reach.
 * @param {Surface} surface @param {Plot} plot @param {Axis} axis @returns {Caption[]} */
export function drawReach(surface, plot, axis) {
  const reaches = shown.survey.reaches.get(state.channel) ?? [];
  const bottom = plot.top + plot.height;
  const edge = (/** @type {number} */ index) => {
    const reach = reaches[index];
    const x = plot.x(reach ? (reach.from_m ?? reach.from_trace) : shown.viewport.front);
    return Math.round(Math.max(plot.left, Math.min(plot.left + plot.width, x)));
  };
  return [true, false].flatMap((isTop) => {
    let widest = { left: 0, top: 0, width: 0, height: 0, text: "" };
    reaches.forEach((reach, index) => {
      const [left, right] = [edge(index), edge(index + 1)];
      const y = plot.y(isTop ? twoWayNs(axis, shown.strip.permittivity, reach.top_m) : reach.time_ns);
      const box = { left, top: isTop ? plot.top : y, width: right - left, height: isTop ? y - plot.top : bottom - y };
      if (box.width <= 0 || box.height <= 2 || (isTop && reach.top_m === 0)) return;
      // Steel still shows through the direct wave, so its zone is veiled less.
      surface.hatch(box, isTop ? 0.1 : 0.25);
      surface.line([[left, y], [right, y]], theme.ink, 1.5);
      const below = `${reach.limit === "noise" ? "A steel pipe shows 9 times in 10 to" : "Not screened below"} ${roughly(shown.strip.depthOf(reach))}`;
      if (box.width > widest.width) widest = { ...box, text: isTop ? `Blind zone to ${roughly(reach.top_m)}` : below };
    });
    const box = surface.labelBox(widest.text, 0, 0);
    const top = isTop ? plot.top + 2 : bottom - box.height - 2;
    return widest.height > 0.8 * box.height ? [{ text: widest.text, box: { ...box, left: widest.left + 6, top }, right: widest.left + widest.width - 6 }] : [];
  });
}

/** @param {Surface} surface @param {Plot} plot @returns {Caption[]} One for the longest stretch in view. */
export function drawLayers(surface, plot) {
  const layers = [...shown.survey.layers.values()].filter(({ channel }) => channel === state.channel);
  const stretches = layers.map(({ points }) => points.map((point) => [plot.x(point.position_m ?? point.trace), plot.y(point.time_ns)]));
  for (const points of stretches) surface.line(points, "#fff", 2.5, [4, 6], "#000");
  const inView = stretches.map((points) => points.filter(([x, y]) => x >= plot.left && x <= plot.left + plot.width && y < plot.top + plot.height));
  const [longest = []] = inView.sort((a, b) => b.length - a.length);
  if (longest.length < 2) return [];
  const [[left, top], [right]] = [longest[0], longest[longest.length - 1]];
  return [{ text: "Layer", box: { ...surface.labelBox("Layer", 0, 0), left, top: top + 0.6 * theme.em }, right }];
}

/** @param {Surface} surface @param {Room} room @param {Caption[]} captions */
export function drawCaptions(surface, room, captions) {
  for (const { text, box, right } of captions) {
    const spot = room.takeAlong(box, right);
    if (spot) surface.label(text, spot);
  }
}

/** @param {Surface} surface @param {Plot} plot */
export function drawGaps(surface, plot) {
  for (const gap of shown.survey.gaps) {
    if (gap.channel !== null && gap.channel !== state.channel) continue;
    const [from, to] = [plot.x(gap.from_m ?? gap.from_trace), plot.x(gap.to_m ?? gap.to_trace)];
    // A gap of unknown or tiny length must still be seen.
    const [left, right] = [Math.max(plot.left, from), Math.min(plot.left + plot.width, Math.max(to, from + 3))];
    if (right <= left) continue;
    surface.hatch({ ...plot, left, width: right - left }, 0.75);
    if (right - left < 1.5 * theme.em) continue;
    const text = `Not screened: ${gapCause(gap.cause)}`;
    const box = surface.labelBox(text, 0, 0);
    surface.pen.save();
    surface.pen.translate((left + right) / 2, plot.top + plot.height / 2);
    if (box.width > right - left) surface.pen.rotate(-Math.PI / 2);
    surface.label(text, box);
    surface.pen.restore();
  }
}

/** Where they are many, as when a radar marks every metre, each is only a tick. @param {Surface} surface @param {Plot} plot */
export function drawMarks(surface, plot) {
  const xs = shown.survey.marks.map((mark) => plot.x(placeOf(mark))).filter((x) => x >= 0 && x <= surface.width);
  const [bottom, isCrowded] = [plot.top + plot.height, xs.length > plot.width / (8 * theme.em)];
  for (const x of xs) {
    surface.line([[x, isCrowded ? bottom - theme.em : plot.top], [x, bottom]], "#fff", 2, isCrowded ? [] : [10, 8], "#000");
  }
  const isClear = (/** @type {number} */ x) => !isCrowded && !xs.some((other) => other > x && other < x + 3.5 * theme.em);
  for (const x of xs.filter(isClear)) surface.label("Mark", surface.labelBox("Mark", x, bottom - 2.6 * theme.em), [theme.ink, theme.paper]);
}

/** The line under the antenna's centre. @param {Surface} surface @param {Plot} plot */
export function drawCursor(surface, plot) {
  if (!state.cart?.line || isCartLost() || shown.opened) return;
  const x = plot.x(placeOf(state.cart));
  if (x < plot.left || x > plot.left + plot.width) return;
  const over = isOver(focus());
  const colour = over ? theme.target : theme.ink;
  surface.line([[x, plot.top], [x, plot.top + plot.height]], colour, over ? 5 : 2.5, [], theme.paper);
  if (plot.top > 0) surface.label("Cart", surface.labelBox("Cart", x, plot.top), [colour, theme.paper]);
}
