// Draws the site plan: covered ground, a depth slice, meshes, routes, single targets and the next line.
/** @import { Drawing, Route, SiteView, Slices, Spot, XY } from "./site-types.js" */
import { figure, length, metresPerUnit, unit, UTILITIES } from "./format.js";
import { roundStep, Surface, theme, tickText } from "./paint.js";
import { drawBase, drawPins } from "./site-base.js";
import { redraw, state } from "./state.js";

/** A finger that moves less than this has tapped. */
const TAP_PX = 8;
const MOST_ZOOM = 64;

export const map = new Surface("site-map");

/** The zoom over the fit of the whole site, and the shift in pixels. */
const camera = { zoom: 1, x: 0, y: 0 };

/** The way from the plan's metres to pixels, as last drawn. @type {(point: number[]) => number[]} */
export let toPixel = () => [0, 0];

/** @param {Spot | {x_m: number, y_m: number}} spot @returns {XY} */
export const placeOfSpot = (spot) => [spot.x_m, spot.y_m];

/** @param {number} factor */
export function zoomMap(factor) {
  const zoom = Math.min(Math.max(camera.zoom * factor, 1), MOST_ZOOM);
  const kept = zoom === 1 ? 0 : zoom / camera.zoom;
  Object.assign(camera, { zoom, x: camera.x * kept, y: camera.y * kept });
  redraw();
}

/** Dragging moves the plan, and the wheel zooms it. @param {(x: number, y: number) => void} tap */
export function startMap(tap) {
  const { canvas } = map;
  let dragged = 0;
  canvas.addEventListener("pointerdown", ({ pointerId }) => {
    dragged = 0;
    canvas.setPointerCapture(pointerId);
  });
  canvas.addEventListener("pointermove", ({ pointerId, movementX, movementY }) => {
    if (!canvas.hasPointerCapture(pointerId)) return;
    dragged += Math.hypot(movementX, movementY);
    if (camera.zoom > 1) Object.assign(camera, { x: camera.x + movementX, y: camera.y + movementY });
    redraw();
  });
  canvas.addEventListener("pointerup", ({ offsetX, offsetY }) => dragged < TAP_PX && tap(offsetX, offsetY));
  canvas.addEventListener("wheel", ({ deltaY }) => zoomMap(deltaY < 0 ? 1.25 : 0.8), { passive: true });
}

/** Sets `toPixel`, and returns the pixels in a metre. @param {XY[]} points @param {Drawing} plan */
function fit(points, plan) {
  const [[west, east], [south, north]] = [0, 1].map((axis) =>
    points.reduce(([least, most], point) => [Math.min(least, point[axis]), Math.max(most, point[axis])], [Infinity, -Infinity]),
  );
  const [width, height] = [map.width, map.height].map((room) => Math.max(room - 3 * theme.em, 20));
  const pad = plan.spacing_m ?? 1;
  const scale = camera.zoom * Math.min(width / (east - west + pad), height / (north - south + pad));
  const down = plan.mirrored ? scale : -scale;
  toPixel = ([x, y]) => [map.width / 2 + camera.x + (x - (west + east) / 2) * scale, map.height / 2 + camera.y + (y - (south + north) / 2) * down];
  return scale;
}

/** Such as "0.71–0.84 m". @param {Route} route */
export function depthRange({ points }) {
  const [least, most] = [Math.min, Math.max].map((pick) => points.reduce((best, point) => pick(best, point.depth_m), points[0].depth_m));
  return figure(least) === figure(most) ? length(most) : `${figure(least)}–${length(most)}`;
}

/** @param {Route} route @param {boolean} chosen */
function drawRoute({ utility, points }, chosen) {
  const paint = UTILITIES[utility ?? ""]?.[1] ?? theme.target;
  // Each run of stretches that were all seen, or all inferred, is one line.
  for (let from = 0, to = 1; to < points.length; to += 1) {
    if (points[to + 1]?.inferred === points[to].inferred) continue;
    const pixels = points.slice(from, to + 1).map((point) => toPixel(placeOfSpot(point)));
    map.line(pixels, paint, chosen ? 7 : 4, points[to].inferred ? [8, 7] : [], theme.ink);
    from = to;
  }
}

/** @param {XY} point @param {number} radius @param {string} fill @param {string} edge */
function drawDot(point, radius, fill, edge) {
  const [[x, y], { pen }] = [toPixel(point), map];
  pen.beginPath();
  pen.arc(x, y, radius, 0, 2 * Math.PI);
  Object.assign(pen, { fillStyle: fill, strokeStyle: edge, lineWidth: 2 }).fill();
  pen.stroke();
}

/** @param {Route[]} routes */
function labelRoutes(routes) {
  /** @type {{left: number, top: number, width: number, height: number}[]} */
  const taken = [];
  for (const route of routes) {
    const text = `${route.name?.slice(0, 24) ?? `R${route.id}`} ${depthRange(route)}`;
    const boxes = [0.5, 0.25, 0.75, 0.1, 0.9].map((share) => {
      const [x, y] = toPixel(placeOfSpot(route.points[Math.floor(share * route.points.length)]));
      return map.labelBox(text, x, y - theme.em, 0.75);
    });
    const box = boxes.find(
      (own) =>
        own.left >= 0 &&
        own.left + own.width <= map.width &&
        taken.every((other) => Math.abs(own.top - other.top) > own.height || own.left > other.left + other.width || other.left > own.left + own.width),
    );
    if (!box) continue;
    taken.push(box);
    map.label(text, box, [theme.paper, theme.ink], 0.75);
  }
}

/** The scale bar and the north arrow. @param {Drawing} plan @param {number} scale */
function drawFurniture({ north, mirrored }, scale) {
  const size = roundStep(map.width / 10 / scale / metresPerUnit());
  const [left, y] = [0.7 * theme.em, map.height - 0.5 * theme.em];
  const right = left + size * metresPerUnit() * scale;
  map.line([[left, y - 6], [left, y], [right, y], [right, y - 6]], theme.ink, 2, [], theme.paper);
  map.text(`${tickText(size, size)} ${unit()}`, right + 6, y - 4, "left");
  if (!north) return;
  const along = (/** @type {number} */ ems) => [theme.em * (1.6 + ems * north[0]), theme.em * (1.6 + ems * north[1] * (mirrored ? 1 : -1))];
  map.line([along(-0.9), along(0.4)], theme.ink, 3, [], theme.paper);
  map.text("N", along(1)[0], along(1)[1]);
}

/** @typedef {object} Shown
 * @property {{slices: Slices, image: ImageBitmap} | null} slice
 * @property {number | undefined} route The id of the chosen route.
 * @property {Spot | null} spot The chosen crossing.
 * @property {number | null} line The line whose settings are open. */

/** @param {SiteView | null} view @param {Shown} shown */
export function drawMap(view, { slice, route, spot, line }) {
  if (!map.begin()) return;
  const plan = view?.plan;
  if (!view || !plan) {
    const words = !view || view.loading ? "Reading the lines…" : "A plan needs a line spacing or RTK.";
    map.text(words, map.width / 2, map.height / 2, "center", theme.soft);
    return;
  }
  const next = ["run", "demo"].includes(state.status?.mode ?? "") ? plan.next : null;
  const scale = fit([...view.lines.flatMap((own) => own.path ?? []), ...(next?.path ?? [])], plan);
  for (const stretch of view.lines.flatMap((own) => own.screened ?? [])) {
    map.line(stretch.map(toPixel), theme.panel, (plan.spacing_m ?? 0) * scale + 1);
  }
  drawBase(map, toPixel);
  if (slice) {
    const [[left, bottom], [right, top]] = slice.slices.bounds_m.map(toPixel);
    map.pen.save();
    map.pen.transform(right - left, 0, 0, bottom - top, left, top);
    map.pen.drawImage(slice.image, 0, 0, 1, 1);
    map.pen.restore();
  }
  for (const own of view.lines) {
    const isOpen = own.line === line;
    for (const stretch of own.screened ?? []) map.line(stretch.map(toPixel), isOpen ? theme.ink : theme.rule, isOpen ? 2.5 : 0.5);
    if (isOpen && own.path) drawDot(own.path[0], 5, theme.ink, theme.paper);
  }
  for (const { outline, spacing_m: every, cover_m: cover } of plan.meshes.filter((mesh) => mesh.outline.length > 0)) {
    const corners = [...outline, outline[0]].map(toPixel);
    map.line(corners, theme.soft, 2, [2, 4]);
    const [x, y] = [0, 1].map((axis) => corners.reduce((sum, corner) => sum + corner[axis], 0) / corners.length);
    const text = `Mesh every ${length(every)}, ${length(cover)} deep`;
    map.label(text, map.labelBox(text, x, y, 0.75), [theme.paper, theme.soft], 0.75);
  }
  for (const single of plan.singles) drawDot(placeOfSpot(single), single.confirmed ? 4 : 2.5, single.confirmed ? theme.target : theme.paper, single.confirmed ? theme.paper : theme.rule);
  for (const own of plan.routes) drawRoute(own, own.id === route);
  if (next) {
    map.line(next.path.map(toPixel), theme.ink, 2, [3, 5]);
    for (const meeting of next.meetings) drawDot(placeOfSpot(meeting), 7, theme.paper, theme.target);
  }
  labelRoutes(plan.routes);
  drawPins(map, toPixel);
  if (spot) drawDot(placeOfSpot(spot), 7, theme.ink, theme.paper);
  drawFurniture(plan, scale);
}
