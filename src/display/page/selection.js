// Which target is open, and which one the banner and the keys are about.
/** @import { Mark, Target } from "./types.js" */
import { field } from "./dom.js";
import { live, shown } from "./shown.js";
import { redraw, state } from "./state.js";
import { placeOf, stands } from "./survey.js";

/** A second press of a key within this time is about the same target, whatever has come since. */
const REPEAT_MS = 2000;

/** The banner's target, as it was when a key judged it. @type {{id: number, at: number, trace?: number, news?: number} | null} */
let judged = null;

export const selected = () => shown.survey.byId.get(state.selected ?? NaN);

export const selectedMark = () => (state.mark?.line === shown.survey.line?.line && state.mark ? shown.survey.markAt(state.mark) : undefined);

/** What a verdict on it is for: all the bars of its mesh, unless it was opened by itself. @param {Target} target */
export const judgedWith = (target) => (target.id === state.selected && !state.isWholeMesh ? [target] : shown.survey.groupOf(target));

/** @param {number | null | undefined} id */
function onLiveLine(id) {
  const target = live.survey.byId.get(id ?? NaN);
  return target?.line === live.survey.line?.line ? target : undefined;
}

const isRepeat = () => judged !== null && performance.now() - judged.at < REPEAT_MS;

/** The target tapped; else the one just judged, until the cart moves on; else the newest; else, once the cart has
 * rolled back past that, the nearest. */
export function liveFocus() {
  const { survey, viewport } = live;
  const isHeld = judged?.news === survey.news.at(-1) && (isRepeat() || judged?.trace === state.cart?.trace);
  const chosen = onLiveLine(state.pinned) ?? (isHeld ? onLiveLine(judged?.id) : undefined);
  if (chosen) return chosen;
  const newest = onLiveLine(survey.news.findLast((id) => [survey.byId.get(id)].some((target) => target && stands(target))));
  const cart = state.cart && placeOf(state.cart);
  if (!newest || cart === null || cart >= placeOf(newest) || !viewport.backedUp) return newest;
  const away = (/** @type {Target} */ target) => Math.abs(placeOf(target) - cart);
  return survey.targets.filter((target) => stands(target) && target.origin !== "site").reduce((best, target) => (away(target) < away(best) ? target : best), newest);
}

/** The target that stands out on the line shown. The banner stays with the survey in progress. */
export const focus = () => (shown.opened ? selected() : liveFocus());

/** The target that a verdict given now is for. */
export function takeForVerdict() {
  if (selected() || selectedMark() || shown.opened) return selected();
  const target = (isRepeat() ? onLiveLine(judged?.id) : undefined) ?? liveFocus();
  if (target?.id !== judged?.id || !isRepeat()) judged = target ? { id: target.id, at: 0, news: live.survey.news.at(-1) } : null;
  judged &&= { ...judged, at: performance.now(), trace: state.cart?.trace };
  return target;
}

/** Opens a target, or with none closes what is open. @param {Target} [target] */
export function select(target, isWholeMesh = true) {
  // Leaving its field saves a note that is half typed.
  for (const id of ["note", "mark-note"]) field(id).blur();
  Object.assign(state, { selected: target?.id ?? null, pinned: target?.id ?? null, mark: null, isWholeMesh });
  judged = null;
  if (!target) shown.viewport.follow();
  else if (target.line === shown.survey.line?.line) {
    shown.viewport.reveal(placeOf(target));
    state.channel = target.channel;
  }
  redraw();
}

/** @param {Mark} mark */
export function selectMark(mark) {
  select();
  state.mark = mark;
  shown.viewport.reveal(placeOf(mark));
}

/** The line's targets after the open one. A mesh that is open as a whole counts as one, at its first bar.
 * @param {number} by 1 forwards, -1 backwards. */
export function targetsAfterSelected(by) {
  const target = selected();
  const groups = by > 0 ? shown.survey.groups : shown.survey.groups.toReversed().map((bars) => bars.toReversed());
  const [targets, open] = [groups.flat(), target ? judgedWith(target) : []];
  return targets.slice(targets.findLastIndex((other) => open.includes(other)) + 1);
}

/** @param {number} by 1 for the next target along the line, -1 for the one before. */
export function selectNext(by) {
  const from = selected();
  const next = from ? targetsAfterSelected(by)[0] : (focus() ?? shown.survey.targets.at(-1));
  if (next) select(next, next.mesh !== from?.mesh);
}
