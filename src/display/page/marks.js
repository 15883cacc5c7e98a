// Makes a mark, gives it a note, and deletes it.
/** @import { Mark } from "./types.js" */
import { byId, field, onChange, onClick, onSubmit, setAttribute, setText, setValue, show, toast } from "./dom.js";
import { edit, sendEdit } from "./edits.js";
import { place } from "./format.js";
import { act } from "./link.js";
import { inOrder } from "./order.js";
import { retryFailures, save, unsaved } from "./saves.js";
import { select, selectedMark } from "./selection.js";
import { live, shown } from "./shown.js";
import { arrival, state } from "./state.js";

/** The mark whose note is on the screen. What is typed there is for it. @type {{mark: Mark, key: string} | undefined} */
let drawn;

export async function makeMark() {
  const { cart } = state;
  // It does not wait for earlier edits to be saved, as the cart rolls on meanwhile.
  if ((await act("mark", { note: null })) && cart) toast(`Marked at ${place(cart)}. Tap it in the list to add a note.`);
}

/** @param {string} text */
function noteMark(text) {
  if (!drawn) return;
  const [{ mark, key }, note] = [drawn, text.trim() || null];
  const { line, trace, nth } = mark;
  const send = async () => {
    if (!(await sendEdit("note_mark", { line, trace, nth, note }))) return false;
    toast("The mark's note is saved");
    await arrival(() => shown.opened || live.survey.markAt(mark)?.note === note);
    return true;
  };
  save(key, { words: `the note of the mark at ${place(mark)}`, value: text, send });
}

export const deleteMark = () =>
  inOrder(async () => {
    const mark = selectedMark();
    if (!mark || !(await edit("delete_mark", { line: mark.line, trace: mark.trace, nth: mark.nth }))) return;
    select();
    toast(`The mark at ${place(mark)} is deleted`);
  });

export function startMarks() {
  onClick("mark", makeMark);
  onClick("mark-close", () => select());
  onClick("delete-mark", deleteMark);
  onChange("mark-note", noteMark);
  onSubmit("mark-form", retryFailures);
}

export function drawMark() {
  const mark = selectedMark();
  const key = `mark ${mark?.line} ${mark?.trace} ${mark?.nth}`;
  if (key !== drawn?.key) field("mark-note").blur();
  drawn = mark && { mark, key };
  show("mark-detail", mark !== undefined);
  if (!mark) return;
  const pending = unsaved.get(key);
  setText(byId("mark-title"), `Mark at ${place(mark)}`);
  setValue("mark-note", pending?.value ?? mark.note ?? "");
  setAttribute(field("mark-note"), "aria-invalid", pending?.hasFailed === true);
}
