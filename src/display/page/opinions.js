// What the operator says of a target: its verdict, utility type and note, from the key press until it is saved.
/** @import { Opinion, Target } from "./types.js" */
import { toast } from "./dom.js";
import { sendEdit } from "./edits.js";
import { fetchSurvey } from "./opened.js";
import { save, unsaved } from "./saves.js";
import { live, shown } from "./shown.js";
import { arrival } from "./state.js";

/** @param {Target} target @param {boolean} isMesh */
const keyOf = ({ label, line, mesh }, isMesh) => (isMesh ? `mesh ${line} ${mesh}` : `review ${label}`);

/** Its reviews and its mesh's that are on their way to the daemon, or that failed, the latest last. @param {Target} target */
export const unsavedReviews = (target) => [...unsaved].filter(([key]) => key === keyOf(target, false) || key === keyOf(target, true)).map(([, edit]) => edit);

/** With what is not saved yet. @param {Target} target @returns {Opinion} */
export function opinionOf(target) {
  const { verdict, utility, note } = target;
  return Object.assign({ verdict, utility, note }, ...unsavedReviews(target).map(({ value }) => value));
}

/** What all of them have in common. @param {Target[]} targets @returns {Opinion} */
export function sharedOpinion(targets) {
  const [first, ...rest] = targets.map(opinionOf);
  /** @type {<Key extends keyof Opinion>(key: Key) => Opinion[Key] | null} */
  const shared = (key) => (rest.every((other) => other[key] === first[key]) ? first[key] : null);
  return { verdict: shared("verdict"), utility: shared("utility"), note: shared("note") };
}

/** Another daemon may be answering by now, with other ids or other lines. @param {Target} target */
async function findAgain(target) {
  const survey = (await fetchSurvey(target.line))?.survey;
  const found = survey?.targets.find(({ label, time_ns: timeNs }) => label === target.label && Math.abs(timeNs / target.time_ns - 1) < 0.1);
  if (survey && !found) toast(`Not saved: ${target.label} is no longer there.`);
  return found;
}

/** @param {Target[]} targets One target, or all the bars of a mesh.
 * @param {Partial<Opinion>} change @param {string} done What to say once it is saved. */
export function review(targets, change, done) {
  const [[target], isMesh] = [targets, targets.length > 1];
  const [key, name] = [keyOf(target, isMesh), isMesh ? `all ${targets.length} bars` : target.label];
  const value = { ...unsaved.get(key)?.value, ...change };
  const wanted = { ...opinionOf(target), ...change };
  const send = async (/** @type {boolean} */ isRetry) => {
    const now = isRetry ? await findAgain(target) : target;
    if (!now) return false;
    // Each bar of a mesh keeps its own value of what is left out.
    const said = isMesh ? value : isRetry ? { verdict: now.verdict, utility: now.utility, note: now.note, ...value } : wanted;
    if (!(await sendEdit("review", { line: now.line, id: now.id, ...said, ...(isMesh && { mesh: true }) }))) return false;
    toast(`${name[0].toUpperCase()}${name.slice(1)}: ${done}`);
    // The next review of it replaces the whole of this one, and so must start from it.
    await arrival(() => {
      const held = shown.survey.byId.get(now.id) ?? live.survey.byId.get(now.id);
      return !held || Object.entries(said).every(([part, saying]) => Reflect.get(held, part) === saying);
    });
    return true;
  };
  save(key, { words: `the review of ${name}`, value, send });
}
