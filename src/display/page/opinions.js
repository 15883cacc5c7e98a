// What the operator says of a target: its verdict, utility type and note, from the key press until it is saved.
/** @import { Opinion, Target } from "./types.js" */
import { toast } from "./dom.js";
import { sendEdit } from "./edits.js";
import { fetchSurvey } from "./opened.js";
import { save, unsaved } from "./saves.js";
import { live, shown } from "./shown.js";
import { arrival } from "./state.js";

/** @param {Target} target */
const keyOf = ({ label }) => `review ${label}`;

/** Its review that is on its way to the daemon, or that failed. @param {Target} target */
export const unsavedReview = (target) => unsaved.get(keyOf(target));

/** With what is not saved yet. @param {Target} target @returns {Opinion} */
export function opinionOf(target) {
  const { verdict, utility, note } = target;
  return { verdict, utility, note, ...unsavedReview(target)?.value };
}

/** Another daemon may be answering by now, with other ids or other lines. @param {Target} target */
async function findAgain(target) {
  const survey = (await fetchSurvey(target.line))?.survey;
  const found = survey?.targets.find(({ label, time_ns: timeNs }) => label === target.label && Math.abs(timeNs / target.time_ns - 1) < 0.1);
  if (survey && !found) toast(`Not saved: ${target.label} is no longer there.`);
  return found;
}

/** @param {Target} target @param {Partial<Opinion>} change @param {string} done What to say once it is saved. */
export function review(target, change, done) {
  const value = { ...unsavedReview(target)?.value, ...change };
  const wanted = { ...opinionOf(target), ...change };
  const send = async (/** @type {boolean} */ isRetry) => {
    const now = isRetry ? await findAgain(target) : target;
    if (!now) return false;
    const { verdict, utility, note } = isRetry ? { ...now, ...value } : wanted;
    if (!(await sendEdit("review", { line: now.line, id: now.id, verdict, utility, note }))) return false;
    toast(`${target.label}: ${done}`);
    // The next review of it replaces the whole of this one, and so must start from it.
    await arrival(() => {
      const held = shown.survey.byId.get(now.id) ?? live.survey.byId.get(now.id);
      return !held || (held.verdict === verdict && held.utility === utility && held.note === note);
    });
    return true;
  };
  save(keyOf(target), { words: `the review of ${target.label}`, value, send });
}
