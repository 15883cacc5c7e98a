// Messages that stay until the operator has read them: of a restart, and of edits or lines that could not be read.
/** @import { Status } from "./types.js" */
import { entries } from "./catalog.js";
import { byId, onClick, setText, show } from "./dom.js";
import { shown } from "./shown.js";
import { isReview, redraw, state } from "./state.js";

/** @type {Set<string>} */
const read = new Set();
/** @type {string | null} */
let restart = null;

/** A job says for itself where it goes on. With none, only the page knows what the last run had.
 * @param {Status} before @param {Status} now @param {boolean} wasPaused */
export function noteRestart(before, now, wasPaused) {
  if (before.replay || now.replay || now.counters.traces >= before.counters.traces) return;
  read.clear();
  const { path } = before.recording;
  const earlier = `The list starts again. The earlier lines ${path ? `are in ${path}` : "were not recorded"}.`;
  const isNews = now.mode !== "review" && now.editing.job === null;
  restart = isNews ? `downtrack has restarted. ${earlier}${wasPaused ? " Pause is off." : ""}` : null;
}

function unread() {
  const faulty = isReview() ? entries.filter(({ problem }) => problem) : [];
  const ofLines = faulty.length > 2 ? [`${faulty.length} lines could not be read whole. Lines gives the causes.`] : faulty.map(({ line, problem }) => `Line ${line}: ${problem}`);
  const own = shown.opened?.problems.map((problem) => `Line ${shown.opened?.line}: ${problem}`) ?? [];
  const { notes = [], restart_notes: ofJob = [] } = state.status?.editing ?? {};
  return [...new Set([...(restart ? [restart] : []), ...ofJob, ...notes, ...own, ...ofLines])].filter((text) => !read.has(text));
}

export function startMessages() {
  onClick("message-read", () => {
    read.add(unread()[0]);
    redraw();
  });
}

export function drawMessages() {
  const [first, ...rest] = unread();
  show("message", first !== undefined);
  setText(byId("message-words"), first ?? "");
  setText(byId("message-read"), rest.length > 0 ? `OK (${rest.length} more)` : "OK");
}
