// Draws the site plan: covered ground, a depth slice, meshes, routes, single targets and the next line.
/** @import { Drawing, Route, RoutePoint, SiteView, Slices, Spot, XY } from "./site-types.js" */
/** @import { Box } from "./types.js" */
import { figure, length, metresPerUnit, unit, UTILITIES } from "./format.js";
import { roundStep, Surface, theme, tickText } from "./paint.js";
import { drawBase, drawPins } from "./site-base.js";
import { drawHoles } from "./site-hole.js";
import { redraw, state } from "./state.js";

/** A finger that moves less than this has tapped. */
const TAP_PX = 8;
const MOST_ZOOM = 64;

export const map = new Surface("site-map");

/** The zoom over the fit of the whole site, and the shift in pixels. */
const camera = { zoom: 1, x: 0, y: 0 };

/** The way from the plan's metres to pixels, as last drawn. @type {(point: number[]) => number[]} */
export let toPixel = () => [0, 0];

/** Its inverse. @type {(x: number, y: number) => XY} */
export let toPlan = () => [0, 0];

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

/** Sets `toPixel` and `toPlan`, and returns the pixels in a metre. @param {XY[]} points @param {Drawing} plan */
function fit(points, plan) {
  const [[west, east], [south, north]] = [0, 1].map((axis) =>
    points.reduce(([least, most], point) => [Math.min(least, point[axis]), Math.max(most, point[axis])], [Infinity, -Infinity]),
  );
  const [width, height] = [map.width, map.height].map((room) => Math.max(room - 3 * theme.em, 20));
  const pad = plan.spacing_m ?? 1;
  const scale = camera.zoom * Math.min(width / (east - west + pad), height / (north - south + pad));
  const down = plan.mirrored ? scale : -scale;
  toPixel = ([x, y]) => [map.width / 2 + camera.x + (x - (west + east) / 2) * scale, map.height / 2 + camera.y + (y - (south + north) / 2) * down];
  const [left, top] = toPixel([0, 0]);
  toPlan = (x, y) => [(x - left) / scale, (y - top) / down];
  return scale;
}

/** Such as "0.71–0.84 m". @param {Route} route */
export function depthRange({ points }) {
  const [least, most] = [Math.min, Math.max].map((pick) => points.reduce((best, point) => pick(best, point.depth_m), points[0].depth_m));
  return figure(least) === figure(most) ? length(most) : `${figure(least)}–${length(most)}`;
}

/** The legend's words for each kind of stretch, and its dashes. */
const STRETCHES = {
  seen: { words: "Confirmed on its lines", dash: [] },
  faint: { words: "Faint echoes that line up", dash: [14, 4] },
  inferred: { words: "Inferred, not seen", dash: [6, 8] },
  drawn: { words: "Drawn, with no echo", dash: [2, 5] },
};

/** The stretch that ends at a point. @param {RoutePoint[]} points @param {number} to */
function stretchKind(points, to) {
  const ends = [points[to - 1], points[to]];
  if (points[to].inferred) return ends.some((end) => end.origin === "operator" && !end.confirmed) ? "drawn" : "inferred";
  return ends.some((end) => end.confirmed) ? "seen" : "faint";
}

/** @param {string | null} utility */
const paintOfUtility = (utility) => UTILITIES[utility ?? ""]?.[1] ?? theme.target;

/** @param {Route} route @param {boolean} chosen */
function drawRoute({ utility, points }, chosen) {
  // Each run of stretches of one kind is one line.
  for (let from = 0, to = 1; to < points.length; to += 1) {
    const kind = stretchKind(points, to);
    if (to + 1 < points.length && stretchKind(points, to + 1) === kind) continue;
    const pixels = points.slice(from, to + 1).map((point) => toPixel(placeOfSpot(point)));
    map.line(pixels, paintOfUtility(utility), chosen ? 7 : 4, STRETCHES[kind].dash, theme.ink);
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

/** @param {Box} one @param {Box} other */
const overlap = (one, other) =>
  one.left < other.left + other.width + 2 && other.left < one.left + one.width + 2 && one.top < other.top + other.height + 2 && other.top < one.top + one.height + 2;

/** Puts each label at the first of its places where it is whole and covers no other. One with no room is left out.
 * @param {{texts: string[], places: XY[], ink: string}[]} labels `texts` go from the fullest to the shortest.
 * @param {Box[]} taken */
function drawLabels(labels, taken) {
  const isFree = (/** @type {Box} */ box) =>
    Math.min(box.left, box.top, map.width - box.left - box.width, map.height - box.top - box.height) >= 0 && !taken.some((other) => overlap(box, other));
  for (const { texts, places, ink } of labels) {
    const choices = texts.flatMap((text) =>
      places.map(toPixel).flatMap(([x, y]) => [-1, 1].map((side) => ({ text, box: map.labelBox(text, x, y + side * theme.em, 0.75) }))),
    );
    const choice = choices.find(({ box }) => isFree(box));
    if (!choice) continue;
    taken.push(choice.box);
    map.label(choice.text, choice.box, [theme.paper, ink], 0.75);
  }
}

/** @param {Route} route */
function routeLabel(route) {
  const name = route.name?.slice(0, 24) ?? `R${route.id}`;
  const places = [0.5, 0.3, 0.7, 0.15, 0.85, 0, 0.99].map((share) => placeOfSpot(route.points[Math.floor(share * route.points.length)]));
  return { texts: [`${name} ${depthRange(route)}`, `R${route.id}`], places, ink: theme.ink };
}

/** @param {Drawing["meshes"][number]} mesh */
function meshLabel({ outline, spacing_m: every, cover_m: cover }) {
  const [x, y] = [0, 1].map((axis) => outline.reduce((sum, corner) => sum + corner[axis], 0) / outline.length);
  const places = outline.map(([cornerX, cornerY]) => /** @type {XY} */ ([(x + cornerX) / 2, (y + cornerY) / 2]));
  return { texts: [`Mesh every ${length(every)}, ${length(cover)} deep`, "Mesh"], places, ink: theme.soft };
}

/** What the marks that are now on the plan mean: the words, the kind of swatch in site.css, and its colour.
 * @param {Drawing} plan @param {boolean} hasNext @returns {[words: string, swatch: string, colour: string][]} */
export function legend(plan, hasNext) {
  const kinds = new Set(plan.routes.flatMap(({ points }) => points.slice(1).map((_, at) => `${stretchKind(points, at + 1)}`)));
  const utilities = new Set(plan.routes.map((route) => route.utility));
  /** @typedef {[isShown: boolean, words: string, swatch: string, colour: string]} Row */
  /** @type {Row[]} */
  const rows = [
    ...[...utilities].map((key) => /** @type {Row} */ ([true, UTILITIES[key ?? ""]?.[0] ?? "Route with no type", "paint", paintOfUtility(key)])),
    ...Object.entries(STRETCHES).map(([kind, { words }]) => /** @type {Row} */ ([kinds.has(kind), words, kind, theme.ink])),
    [plan.singles.some((single) => single.confirmed), "Single target", "dot", theme.target],
    [plan.singles.some((single) => !single.confirmed), "Possible echo", "ring", theme.rule],
    [plan.meshes.length > 0, "Mesh", "outline", theme.soft],
    [plan.meshes.some((mesh) => mesh.bars.length > 0), "Bar", "seen", paintOfUtility("rebar")],
    [plan.extents.length > 0, "Flat object", "outline", theme.target],
    [hasNext && Boolean(plan.next?.meetings.length), "Expected crossing", "ring", theme.target],
  ];
  return rows.filter(([isShown]) => isShown).map(([, ...row]) => row);
}

/** The scale bar and the north arrow. Returns the room that they take. @param {Drawing} plan @param {number} scale */
function drawFurniture({ north, mirrored }, scale) {
  const size = roundStep(map.width / 10 / scale / metresPerUnit());
  const [left, y] = [0.7 * theme.em, map.height - 0.5 * theme.em];
  const right = left + size * metresPerUnit() * scale;
  map.line([[left, y - 6], [left, y], [right, y], [right, y - 6]], theme.ink, 2, [], theme.paper);
  map.text(`${tickText(size, size)} ${unit()}`, right + 6, y - 4, "left");
  const bar = { left: 0, top: y - theme.em, width: right + 4 * theme.em, height: 2 * theme.em };
  if (!north) return [bar];
  const along = (/** @type {number} */ ems) => [theme.em * (1.6 + ems * north[0]), theme.em * (1.6 + ems * north[1] * (mirrored ? 1 : -1))];
  map.line([along(-0.9), along(0.4)], theme.ink, 3, [], theme.paper);
  map.text("N", along(1)[0], along(1)[1]);
  return [bar, { left: 0, top: 0, width: 3.2 * theme.em, height: 3.2 * theme.em }];
}

/** @typedef {object} Shown
 * @property {{slices: Slices, image: ImageBitmap} | null} slice
 * @property {number | undefined} route The id of the chosen route.
 * @property {Spot | null} spot The chosen crossing.
 * @property {number | null} line The line whose settings are open.
 * @property {XY[]} sketch The corners of the route that is being drawn. */

/** @param {SiteView | null} view @param {Shown} shown */
export function drawMap(view, { slice, route, spot, line, sketch }) {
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
  const meshes = plan.meshes.filter((mesh) => mesh.outline.length > 0);
  for (const { outline } of meshes) map.line([...outline, outline[0]].map(toPixel), theme.soft, 2, [2, 4]);
  for (const bar of meshes.flatMap((mesh) => mesh.bars)) map.line(bar.map(toPixel), paintOfUtility("rebar"), 2);
  for (const outline of plan.extents) map.line([...outline, outline[0]].map(toPixel), theme.target, 2);
  for (const single of plan.singles) drawDot(placeOfSpot(single), single.confirmed ? 4 : 2.5, single.confirmed ? theme.target : theme.paper, single.confirmed ? theme.paper : theme.rule);
  for (const own of plan.routes) drawRoute(own, own.id === route);
  if (next) {
    map.line(next.path.map(toPixel), theme.ink, 2, [3, 5]);
    for (const meeting of next.meetings) drawDot(placeOfSpot(meeting), 7, theme.paper, theme.target);
  }
  const chosenFirst = plan.routes.toSorted((one, other) => Number(other.id === route) - Number(one.id === route));
  drawLabels([...chosenFirst.map(routeLabel), ...meshes.map(meshLabel)], drawFurniture(plan, scale));
  map.line(sketch.map(toPixel), theme.ink, 3, [], theme.paper);
  for (const corner of sketch) drawDot(corner, 5, theme.paper, theme.ink);
  drawPins(map, toPixel);
  drawHoles(map, toPixel, scale);
  if (spot) drawDot(placeOfSpot(spot), 7, theme.ink, theme.paper);
}
