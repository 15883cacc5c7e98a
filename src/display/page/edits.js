// Sends the operator's edits, and shows those that are not saved.
import { ask, byId, onClick, setText, show } from "./dom.js";
import { act } from "./link.js";
import { describe, refreshLine } from "./opened.js";
import { discardFailures, failures, inTurn, retryFailures, unsaved } from "./saves.js";
import { shown } from "./shown.js";
import { state } from "./state.js";

/** Asks where edits should go if they cannot be saved beside the line's file. True if they can now be saved.
 * @param {number | undefined} line */
async function canSave(line) {
  const mayBeReadOnly = Boolean(state.status?.replay ?? shown.opened?.cannot_save);
  const described = mayBeReadOnly && line ? await describe(line) : null;
  if (!described?.cannot_save) return true;
  const question = `Edits cannot be saved: ${described.cannot_save}. Save them in ${described.spare_folder}? Replays and exports on this computer will find them there.`;
  if (!(await ask(question, { yes: "Save there" })) || !(await act("save_elsewhere"))) return false;
  await refreshLine();
  return true;
}

/** Resolves to the daemon's answer, or to null if the edit was not made. Only for a task whose turn has come.
 * @param {string} action @param {{line?: number} & Record<string, unknown>} fields */
export async function sendEdit(action, fields) {
  const answer = (await canSave(fields.line ?? shown.survey.line?.line)) ? await act(action, fields) : null;
  if (answer) await refreshLine();
  return answer;
}

/** An action on the line shown, sent after those before it. @param {string} action @param {object} fields */
export function edit(action, fields) {
  const line = shown.opened?.line;
  return inTurn(() => sendEdit(action, { line, ...fields }));
}

export function startEdits() {
  onClick("save-elsewhere", () => canSave(shown.opened?.line));
  onClick("retry", retryFailures);
  onClick("discard", discardFailures);
  addEventListener("beforeunload", (event) => unsaved.size > 0 && event.preventDefault());
}

export function drawEdits() {
  show("save-elsewhere", Boolean(shown.opened?.cannot_save));
  const failed = failures().map(([, { words }]) => words);
  show("unsaved", failed.length > 0);
  setText(byId("unsaved-words"), `Not saved: ${failed.slice(0, 2).join(", ")}${failed.length > 2 ? ` and ${failed.length - 2} more` : ""}.`);
}
