// Next to check: goes round the site's targets that have no verdict, and counts them.
/** @import { LineEntry, Target } from "./types.js" */
import { entries, fetchEntries } from "./catalog.js";
import { byId, onClick, setText, toast } from "./dom.js";
import { showLine } from "./opened.js";
import { opinionOf } from "./opinions.js";
import { inOrder } from "./order.js";
import { inTurn } from "./saves.js";
import { select, targetsAfterSelected } from "./selection.js";
import { shown } from "./shown.js";
import { choices, isReview, state } from "./state.js";

/** One key press opens at most so many lines. */
const SEARCHED_LINES = 20;

/** Whether it waits for a verdict, and none is on its way. A warning may yet be withdrawn. @param {Target} target */
function waits(target) {
  const { verdict, utility } = opinionOf(target);
  return ["confirmed", "possible"].includes(target.status) && verdict === null && utility === null;
}

/** @param {number} by */
const firstOnLine = (by) => (by > 0 ? shown.survey.targets.find(waits) : shown.survey.targets.findLast(waits));

/** The other lines that may have a target to check, in the order of the search. @param {number} from @param {number} by */
function linesAfter(from, by) {
  const count = isReview() ? (state.status?.lines ?? 0) : 0;
  const round = Array.from({ length: count }, (_, index) => ((from - 1 + by * (index + 1) + 2 * count) % count) + 1);
  return round.filter((line) => line !== from && entries[line - 1]?.unchecked !== 0);
}

/** @param {number} by 1 forwards, -1 backwards. */
async function selectUnchecked(by) {
  const from = shown.survey.line?.line ?? 0;
  let next = targetsAfterSelected(by).find(waits);
  const hasEarlier = firstOnLine(by) !== undefined;
  const lines = next ? [] : [...linesAfter(from, by), ...(hasEarlier ? [from] : [])];
  for (const line of lines.slice(0, SEARCHED_LINES)) {
    const outcome = line === shown.survey.line?.line ? "shown" : await showLine(line);
    // With none open, a verdict that was typed ahead lands on no other target.
    if (outcome === "failed") return select();
    next = outcome === "shown" ? firstOnLine(by) : undefined;
    if (next && by * (line - from) <= 0) toast(`Going round again from the ${by > 0 ? "start" : "end"}.`);
    if (next) break;
  }
  // A mesh that has been begun bar by bar goes on so.
  select(next, next && shown.survey.groupOf(next).every(waits));
  if (next) return;
  // The words of the last save would otherwise take the place of these.
  await inTurn(async () => {});
  const isWhole = lines.length <= SEARCHED_LINES;
  toast(isWhole ? `Every target${isReview() ? "" : " of this line"} has a verdict.` : `Nothing to check as far as line ${shown.survey.line?.line}. Press again to go on.`);
}

/** Goes to the target of the whole site whose confidence is nearest to even odds. A verdict on it teaches most. */
async function selectLeastSure() {
  await inTurn(async () => {});
  await fetchEntries();
  const doubt = (/** @type {number} */ confidence) => Math.abs(confidence - 0.5);
  const others = entries.flatMap(({ line, least_sure: sure }) => (sure === null ? [] : [{ line, doubt: doubt(sure) }]));
  const [best] = others.sort((one, other) => one.doubt - other.doubt);
  if (!best) return selectUnchecked(1);
  if (best.line !== shown.survey.line?.line && (await showLine(best.line)) !== "shown") return select();
  const [next] = shown.survey.targets.filter(waits).sort((one, other) => doubt(one.confidence) - doubt(other.confidence));
  return select(next, false);
}

/** @param {number} by */
export const checkNext = (by) => inOrder(() => (by > 0 && isReview() && choices.checkOrder === "unsure" ? selectLeastSure() : selectUnchecked(by)));

export const startChecking = () => onClick("next-unjudged", () => checkNext(1));

export function drawChecking() {
  if (!isReview()) return;
  const isCounted = (/** @type {LineEntry} */ { line, problem, unchecked }) => line !== shown.survey.line?.line && !(problem && unchecked === null);
  const others = entries.filter(isCounted).map(({ unchecked }) => unchecked);
  const left = others.reduce((/** @type {number} */ sum, count) => sum + (count ?? 0), shown.survey.groups.filter((bars) => bars.some(waits)).length);
  const isPartial = others.includes(null) || entries.length === 0;
  setText(byId("unchecked"), `${left}${isPartial ? "+" : ""} left`);
}
