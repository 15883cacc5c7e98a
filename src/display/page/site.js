// The site plan's dialog: its depth slider, and the operator's changes to the grid and the routes.
/** @import { Route, SiteView, Slices, Spot, XY } from "./site-types.js" */
import { byId, field, onChange, onClick, onSubmit, openSheet, press, setAttribute, setItems, setOptions, setText, show, toast } from "./dom.js";
import { figure, length, metresPerUnit, parseLength, unit, UTILITIES } from "./format.js";
import { nearest } from "./gestures.js";
import { act, post } from "./link.js";
import { showLine } from "./opened.js";
import { select } from "./selection.js";
import { shown } from "./shown.js";
import { drawHoleForm, followPlan, startHole } from "./site-hole.js";
import { depthRange, drawMap, legend, placeOfSpot, startMap, toPixel, toPlan, zoomMap } from "./site-map.js";
import { drawTie, refreshTie, startTie } from "./site-tie.js";
import { redraw, state } from "./state.js";

const POLL_MS = 1000;
/** The slices cost far more than the plan, so they follow the survey only at every so many polls. */
const POLLS_PER_SLICE = 5;

const dialog = /** @type {HTMLDialogElement} */ (byId("site"));

/** @type {SiteView | null} */
let view = null;
/** @type {Slices | null} */
let slices = null;
/** @type {{slices: Slices, image: ImageBitmap} | null} */
let slice = null;
/** The crossing that was tapped. @type {Spot | null} */
let spot = null;
/** What the next tap is for. @type {"join" | "split" | "draw" | null} */
let pending = null;
/** The corners of the route that is being drawn. @type {XY[]} */
let sketch = [];
/** @type {number | null} */
let line = null;

/** @param {Spot} one @param {Spot | null} other */
const isSame = (one, other) => one.line === other?.line && one.alert === other.alert;
/** @param {Spot} own */
const nameOf = (own) => ({ line: own.line, alert: own.alert });
/** At a tee, it is the route that goes on. */
const chosenRoute = () => [1, 0].map((ends) => view?.plan?.routes.find(({ points }) => points.slice(ends, points.length - ends).some((point) => isSame(point, spot)))).find(Boolean);
const sliceBand = () => slices?.depths_m[Number(field("site-depth").value) - 1];
const isLive = () => ["run", "demo"].includes(state.status?.mode ?? "");

/** The health bar tells of a daemon that does not answer, so this does not. @param {string} path */
const get = (path) => fetch(path).then((response) => (response.ok ? response : null), () => null);

async function loadSlice() {
  const [index, listed] = [Number(field("site-depth").value) - 1, slices];
  const response = index >= 0 && listed ? await get(`api/plan/slices/${index}`) : null;
  const image = response && (await createImageBitmap(await response.blob()));
  if (index === Number(field("site-depth").value) - 1) slice = image && listed ? { slices: listed, image } : null;
  redraw();
}

async function refreshSlices() {
  slices = (await (await get("api/plan/slices"))?.json()) ?? null;
  field("site-depth").max = `${slices?.depths_m.length ?? 0}`;
  await loadSlice();
}

async function refresh() {
  view = (await (await get("api/plan"))?.json()) ?? view;
  followPlan(view);
  redraw();
}

let isPolling = false;

async function poll() {
  if (isPolling) return;
  isPolling = true;
  for (let count = 0; dialog.open; count += 1) {
    const wasLoading = view?.loading;
    await refresh();
    if (count % POLLS_PER_SLICE === 0) await refreshTie();
    const isWanted = field("site-depth").value !== "0" && state.status?.mode !== "review";
    if (view?.plan && (!slices || (wasLoading && !view.loading) || (isWanted && count % POLLS_PER_SLICE === 0))) await refreshSlices();
    await new Promise((resolve) => setTimeout(resolve, POLL_MS));
  }
  isPolling = false;
}

/** Resolves to true if the daemon took it. @param {string} edit @param {object} [fields] */
async function change(edit, fields) {
  const isDone = (await post("api/plan", { edit, ...fields })) !== null;
  await refresh();
  await refreshTie();
  if (["grid", "line", "undo"].includes(edit)) await refreshSlices();
  return isDone;
}

/** Fills a field only when its value, its unit or what it belongs to has changed, so that nothing else undoes the
 * typing. @param {string} id @param {string} text @param {unknown} owner */
function fill(id, text, owner) {
  const [input, signature] = [field(id), JSON.stringify([text, owner])];
  if (input.dataset.signature !== signature) [input.value, input.dataset.signature] = [text, signature];
}

function fillForms() {
  const text = (/** @type {number | null | undefined} */ metres) => (typeof metres === "number" ? `${Number(figure(metres, 4))}` : "");
  const [own, route] = [view?.lines.find((it) => it.line === line)?.layout, chosenRoute()];
  fill("site-spacing", text(view?.grid.spacing_m), unit());
  fill("site-offset", text(own?.offset_m), [unit(), line]);
  fill("site-across", text(own?.across_m), [unit(), line]);
  fill("site-name", route?.name ?? "", route?.id);
}

/** In metres; null if the field is empty, and undefined after saying that it holds no length. @param {string} id */
function typedLength(id) {
  const text = field(id).value.trim();
  const size = parseLength(text.replace(/^[-−]/u, ""));
  if (size !== null) return /^[-−]/u.test(text) ? -size : size;
  if (text === "") return null;
  toast(`Type a length in ${unit()}, such as 0.5.`);
  return undefined;
}

/** @param {object} fields */
function changeLine(fields) {
  const own = view?.lines.find((it) => it.line === line)?.layout;
  if (!own) return;
  const { along, across_m, offset_m, reversed, skip } = own;
  change("line", { line, along, across_m, offset_m, reversed, skip, ...fields });
}

/** Saves the name as it is typed, with this utility. @param {string | null | undefined} utility */
function label(utility) {
  if (spot) change("label", { at: nameOf(spot), name: field("site-name").value, utility });
}

/** Starts a drawing, or saves the one in hand at the depth of the slice. */
async function draw() {
  const band = sliceBand();
  if (pending === "draw" && sketch.length < 2) pending = null;
  else if (!band) toast("Move the slider to the slice that shows the pipe, then draw on it.");
  else if (pending !== "draw") [pending, sketch, spot] = ["draw", [], null];
  else {
    const points = sketch.map(([x, y]) => ({ x_m: x, y_m: y }));
    // At once, so that a second press does not draw it twice.
    pending = null;
    if (!(await change("draw", { points, depth_m: (band[0] + band[1]) / 2 }))) pending = "draw";
  }
  redraw();
}

/** While a route is being drawn, it takes back the last corner. */
function undo() {
  if (pending !== "draw") change("undo");
  else if (!sketch.pop()) pending = null;
  redraw();
}

async function remove() {
  const route = chosenRoute();
  if (!route || !spot || !(await change("remove", { at: nameOf(spot) }))) return;
  spot = null;
  toast(`R${route.id} is removed. Undo brings it back.`);
  redraw();
}

async function goToLine() {
  const chosen = spot;
  if (!chosen) return;
  await showLine(chosen.line);
  if (shown.survey.line?.line !== chosen.line) return;
  dialog.close();
  select(shown.survey.byId.get(chosen.alert));
}

/** @param {number} x @param {number} y */
function tap(x, y) {
  const pinAt = (/** @type {number[]} */ point) => ({ x: toPixel(point)[0], y: toPixel(point)[1] });
  const [route, task, plan] = [chosenRoute(), pending, view?.plan];
  pending = task === "draw" ? task : null;
  if (task === "draw") sketch.push(toPlan(x, y));
  else if (task === "split" && route) {
    const stretches = route.points.slice(1).map((to, index) => {
      const at = route.points[index];
      return { at, to, ...pinAt([(at.x_m + to.x_m) / 2, (at.y_m + to.y_m) / 2]) };
    });
    const stretch = nearest(stretches, x, y);
    if (stretch) change("split", { at: nameOf(stretch.at), to: nameOf(stretch.to) });
  } else {
    const spots = [...(plan?.routes.flatMap((own) => own.points) ?? []), ...(plan?.singles ?? [])];
    const tapped = nearest(spots.map((own) => ({ own, ...pinAt(placeOfSpot(own)) })), x, y)?.own ?? null;
    if (task === "join" && spot && tapped && !isSame(tapped, spot)) change("join", { at: nameOf(spot), to: nameOf(tapped) });
    else spot = tapped;
  }
  redraw();
}

export function startSite() {
  startMap(tap);
  startTie(change);
  startHole();
  onClick("open-site", () => {
    [slices, spot, pending] = [null, null, null];
    openSheet(dialog);
    poll();
  });
  onClick("close-site", () => dialog.close());
  onClick("site-undo", undo);
  onClick("site-draw", draw);
  onClick("site-remove", remove);
  onClick("site-show-line", goToLine);
  onClick("site-new-line", () => act("new_line"));
  onClick("site-zoom-in", () => zoomMap(1.6));
  onClick("site-zoom-out", () => zoomMap(1 / 1.6));
  field("site-depth").addEventListener("input", loadSlice);
  for (const task of /** @type {const} */ (["join", "split"])) {
    onClick(`site-${task}`, () => {
      pending = pending === task ? null : task;
      redraw();
    });
  }
  onSubmit("site-name-form", () => label(chosenRoute()?.utility));
  onChange("site-utility", (utility) => label(utility || null));
  onSubmit("site-grid-form", () => {
    const spacing = typedLength("site-spacing");
    if (spacing !== undefined) change("grid", { ...view?.grid, spacing_m: spacing });
  });
  onClick("site-zigzag", () => change("grid", { ...view?.grid, zigzag: !view?.grid.zigzag }));
  onChange("site-line", (value) => {
    line = value ? Number(value) : null;
    redraw();
  });
  onChange("site-way", (way) => changeLine({ reversed: way === "" || way === "skip" ? null : way === "back", skip: way === "skip" || null }));
  onChange("site-along", (along) => changeLine({ along: along || null }));
  onSubmit("site-line-form", () => {
    const [offset, across] = ["site-offset", "site-across"].map(typedLength);
    if (offset !== undefined && across !== undefined) changeLine({ offset_m: offset, across_m: across });
  });
}

/** @param {Route | undefined} route */
function chosenWords(route) {
  if (pending === "draw") return "Tap each end of the pipe and each bend, then press Finish. It snaps to the echo.";
  if (pending === "join") return "Tap the route or the target to join it to. A route's middle makes a tee.";
  if (pending === "split") return "Tap the route where it should be split.";
  if (!spot) return "Tap a route to name, join, split or remove it.";
  if (!route) return `${spot.label}: a single ${spot.confirmed ? "target" : "possible echo"}, ${length(spot.depth_m)} deep.`;
  const step = metresPerUnit() / 100;
  const least = route.points.reduce((best, point) => Math.min(best, point.depth_min_m), Infinity);
  return `R${route.id}${route.name ? `, ${route.name}` : ""}: ${depthRange(route)} deep, not shallower than ${length(step * Math.floor(least / step + 1e-6))}. At ${spot.label}.`;
}

function drawLineForm() {
  const own = view?.lines.find((it) => it.line === line)?.layout;
  const lines = view?.lines.map((it) => /** @type {[string, string]} */ ([`${it.line}`, `Line ${it.line}: ${it.source}`])) ?? [];
  show("site-lines", typeof view?.grid.spacing_m === "number");
  setOptions("site-line", [["", "Adjust one line…"], ...lines], `${line ?? ""}`);
  show("site-line-form", own !== undefined);
  const way = own?.skip ? "skip" : new Map([[true, "back"], [false, "forward"], [null, ""]]).get(own?.reversed ?? null);
  setOptions("site-way", [["", "Walked as the grid says"], ["forward", "Walked forward"], ["back", "Walked back"], ["skip", "Not part of the grid"]], way ?? "");
  setOptions("site-along", [["", "Same direction as before"], ["x", "Along x, from here on"], ["y", "Along y, from here on"]], own?.along ?? "");
  field("site-offset").placeholder = `Start, ${unit()}`;
  field("site-across").placeholder = `Across, ${unit()}`;
}

function drawLegend() {
  const rows = view?.plan ? legend(view.plan, isLive()) : [];
  for (const [at, item] of setItems(byId("site-legend"), rows.map(([words]) => words)).entries()) {
    setAttribute(item, "data-swatch", rows[at][1]);
    /** @type {HTMLElement} */ (item).style.setProperty("--swatch", rows[at][2]);
  }
}

export function drawSite() {
  if (!dialog.open) return;
  const route = chosenRoute();
  drawMap(view, { slice, route: route?.id, spot, line, sketch: pending === "draw" ? sketch : [] });
  drawLegend();
  fillForms();
  const band = sliceBand();
  setText(byId("site-depth-label"), band ? `Slice ${figure(band[0])}–${length(band[1])}` : "No slice");
  field("site-depth").disabled = !slices;
  field("site-undo").disabled = !view?.can_undo && pending !== "draw";
  field("site-draw").disabled = !slices;
  setText(byId("site-draw"), pending !== "draw" ? "Draw a route" : sketch.length < 2 ? "Cancel" : "Finish");
  show("site-new-line", isLive());
  setText(byId("site-chosen"), chosenWords(route));
  show("site-route", route !== undefined);
  show("site-tasks", spot !== null);
  for (const id of ["site-split", "site-remove"]) show(id, route !== undefined);
  for (const task of ["join", "split", "draw"]) press(byId(`site-${task}`), pending === task);
  const utilities = Object.entries(UTILITIES).map(([key, [name]]) => /** @type {[string, string]} */ ([key, name]));
  setOptions("site-utility", [["", "Utility type…"], ...utilities], route?.utility ?? "");
  press(byId("site-zigzag"), view?.grid.zigzag ?? false);
  field("site-spacing").placeholder = `Line spacing, ${unit()}`;
  drawLineForm();
  drawTie();
  drawHoleForm();
  const meetings = isLive() ? (view?.plan?.next?.meetings ?? []) : [];
  const expected = meetings.map((it) => `Expect R${it.route} at ${length(it.position_m, 1)} on the dotted line, ${length(it.depth_m)} deep.`);
  const unsaved = view && !view.saved ? ["Changes to the plan last only for this run. A job keeps them."] : [];
  setItems(byId("site-notes"), [...(view?.loading ? ["Reading the earlier lines…"] : []), ...expected, ...(view?.notes ?? []), ...unsaved]);
}
