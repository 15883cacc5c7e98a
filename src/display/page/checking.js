// Next to check: goes round the site's targets that have no verdict, and counts them.
/** @import { Target } from "./types.js" */
import { entries } from "./catalog.js";
import { byId, onClick, setText, toast } from "./dom.js";
import { showLine } from "./opened.js";
import { opinionOf } from "./opinions.js";
import { inOrder } from "./order.js";
import { select } from "./selection.js";
import { shown } from "./shown.js";
import { isReview, state } from "./state.js";
import { isUnchecked } from "./survey.js";

/** One key press opens at most so many lines. */
const SEARCHED_LINES = 20;

/** @param {Target} target */
const waits = (target) => isUnchecked({ ...target, ...opinionOf(target) });

/** @param {number} by @param {number | null} after The id of the target to start after. */
function nextOnLine(by, after) {
  const targets = by > 0 ? shown.survey.targets : shown.survey.targets.toReversed();
  return targets.slice(targets.findIndex(({ id }) => id === after) + 1).find(waits);
}

/** The other lines that may have a target to check, in the order of the search. @param {number} from @param {number} by */
function linesAfter(from, by) {
  const count = isReview() ? (state.status?.lines ?? 0) : 0;
  const round = Array.from({ length: count }, (_, index) => ((from - 1 + by * (index + 1) + 2 * count) % count) + 1);
  return round.filter((line) => line !== from && entries[line - 1]?.unchecked !== 0 && !entries[line - 1]?.problem);
}

/** @param {number} by 1 forwards, -1 backwards. */
async function selectUnchecked(by) {
  const from = shown.survey.line?.line ?? 0;
  let next = nextOnLine(by, state.selected);
  const hasEarlier = nextOnLine(by, null) !== undefined;
  const lines = next ? [] : [...linesAfter(from, by), ...(hasEarlier ? [from] : [])];
  for (const line of lines.slice(0, SEARCHED_LINES)) {
    const outcome = line === shown.survey.line?.line ? "shown" : await showLine(line);
    // With none open, a verdict that was typed ahead lands on no other target.
    if (outcome === "failed") return select();
    next = outcome === "shown" ? nextOnLine(by, null) : undefined;
    if (next && by * (line - from) <= 0) toast(`Going round again from the ${by > 0 ? "start" : "end"}.`);
    if (next) break;
  }
  select(next);
  if (next) return;
  const isWhole = lines.length <= SEARCHED_LINES;
  toast(isWhole ? `Every target${isReview() ? "" : " of this line"} has a verdict.` : `Nothing to check as far as line ${shown.survey.line?.line}. Press again to go on.`);
}

/** @param {number} by */
export const checkNext = (by) => inOrder(() => selectUnchecked(by));

export const startChecking = () => onClick("next-unjudged", () => checkNext(1));

export function drawChecking() {
  if (!isReview()) return;
  const others = entries.filter(({ line, problem }) => line !== shown.survey.line?.line && !problem).map(({ unchecked }) => unchecked ?? null);
  const left = others.reduce((/** @type {number} */ sum, count) => sum + (count ?? 0), shown.survey.targets.filter(waits).length);
  const isPartial = others.includes(null) || entries.length === 0;
  setText(byId("unchecked"), `${left}${isPartial ? "+" : ""} left`);
}
