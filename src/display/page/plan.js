// The track and the targets from above, north up, from GNSS alone.
/** @import { Place, Target } from "./types.js" */
import { byId, onClick, setText, show } from "./dom.js";
import { metresPerUnit, unit } from "./format.js";
import { isCartLost } from "./health.js";
import { roundStep, Surface, theme, tickText } from "./paint.js";
import { focus } from "./selection.js";
import { shown } from "./shown.js";
import { redraw, state } from "./state.js";

export const plan = new Surface("plan");

const METRES_PER_DEGREE = 111320;
/** The least ground shown, and all that is shown when zoomed in. */
const NEAR_M = 8;

let near = false;
/** Where each target was last drawn. @type {{target: Target, x: number, y: number}[]} */
export let pins = [];

export function startPlan() {
  onClick("plan-zoom", () => {
    near = !near;
    redraw();
  });
}

/** The way from degrees to pixels, and the pixels in a metre. */
function project() {
  const [[lat0, lon0]] = state.track;
  const metres = (/** @type {number} */ lat, /** @type {number} */ lon) => [
    (((lon - lon0 + 540) % 360) - 180) * METRES_PER_DEGREE * Math.cos((lat0 * Math.PI) / 180),
    (lat - lat0) * METRES_PER_DEGREE,
  ];
  const points = (near ? state.track.slice(-1) : state.track).map(([lat, lon]) => metres(lat, lon));
  const [[west, east], [south, north]] = [0, 1].map((axis) => {
    const values = points.map((point) => point[axis]);
    return [Math.min(...values), Math.max(...values)];
  });
  const [width, height] = [plan.width - 3.5 * theme.em, plan.height - 3.5 * theme.em].map((room) => Math.max(room, 20));
  const scale = Math.min(width / Math.max(east - west, NEAR_M), height / Math.max(north - south, NEAR_M));
  const pixel = (/** @type {number} */ lat, /** @type {number} */ lon) => {
    const [eastM, northM] = metres(lat, lon);
    return [plan.width / 2 + (eastM - (west + east) / 2) * scale, plan.height / 2 - (northM - (south + north) / 2) * scale];
  };
  return { pixel, scale };
}

/** @param {number} scale Pixels in a metre. */
function drawScale(scale) {
  const size = roundStep(plan.width / 7 / scale / metresPerUnit());
  const [left, y] = [0.7 * theme.em, plan.height - 0.7 * theme.em];
  const right = left + size * metresPerUnit() * scale;
  plan.line([[left, y - 6], [left, y], [right, y], [right, y - 6]], theme.ink, 2);
  plan.text(`${tickText(size, size)} ${unit()}`, (left + right) / 2, y - 0.8 * theme.em);
  plan.text("↑ N", left, theme.em, "left");
}

/** An arrowhead, pointing the way it last moved. @param {number[]} at @param {number[]} before */
function drawCart([x, y], [fromX, fromY]) {
  const heading = Math.atan2(y - fromY, x - fromX);
  const corners = [[0, 0.7], [2.4, 0.7], [Math.PI, 0.2], [-2.4, 0.7], [0, 0.7]].map(([turn, size]) => [
    x + size * theme.em * Math.cos(heading + turn),
    y + size * theme.em * Math.sin(heading + turn),
  ]);
  plan.line(corners, theme.ink, 2, [], theme.paper);
  Object.assign(plan.pen, { fillStyle: theme.ink }).fill();
}

export function drawPlan() {
  pins = [];
  byId("side").classList.toggle("has-map", state.track.length > 0);
  show("plan-zoom", state.track.length > 0);
  setText(byId("plan-zoom"), near ? "Show all" : "Zoom in");
  if (!plan.begin()) return;
  if (state.track.length === 0) {
    plan.text("The map needs a GNSS fix.", plan.width / 2, plan.height / 2, "center", theme.soft);
    return;
  }
  const { pixel, scale } = project();
  const locate = (/** @type {Place} */ { lat, lon }) => (lat === null || lon === null ? null : pixel(lat, lon));
  for (const [line, points] of Map.groupBy(state.track, (point) => point[2])) {
    const current = line === shown.survey.line?.line;
    plan.line(points.map(([lat, lon]) => pixel(lat, lon)), current ? theme.ink : theme.rule, current ? 3 : 2);
  }
  for (const [x, y] of [...shown.survey.marksByLine.values()].flat().map(locate).filter((at) => at !== null)) {
    plan.line([[x, y], [x, y - 16], [x + 9, y - 12], [x, y - 8]], theme.ink, 2, [], theme.paper);
  }
  const main = focus();
  for (const target of shown.survey.byId.values()) {
    const at = target.status === "dismissed" ? null : locate(target);
    if (!at) continue;
    const [x, y] = at;
    pins.push({ target, x, y });
    plan.dot(target, x, y, theme.em * (target.mesh_spacing_m === null ? 0.38 : 0.2));
    if (target === main || (near && target.mesh_spacing_m === null)) plan.text(target.label, x - 0.5 * theme.em, y - 0.8 * theme.em, "right");
  }
  const cart = state.cart && !isCartLost() ? locate(state.cart) : null;
  const [lat, lon] = state.track.at(-6) ?? state.track[0];
  if (cart) drawCart(cart, pixel(lat, lon));
  drawScale(scale);
}
