// The line picker, with the name and the direction of the line shown.
/** @import { LineEntry } from "./types.js" */
import { entries, fetchEntries } from "./catalog.js";
import { byId, field, make, onChange, onClick, onSubmit, openSheet, press, setAttribute, setText, setValue, show, toast } from "./dom.js";
import { edit, sendEdit } from "./edits.js";
import { isLive, showLine } from "./opened.js";
import { pageInOrder } from "./order.js";
import { retryFailures, save, unsaved } from "./saves.js";
import { select, selected } from "./selection.js";
import { shown } from "./shown.js";
import { isReview, redraw, state } from "./state.js";

/** With more lines than this, the rest are found by typing. */
const MAX_ROWS = 120;

const dialog = () => /** @type {HTMLDialogElement} */ (byId("lines"));
const shownLine = () => shown.survey.line?.line ?? 0;

/** Opens the first line that can be read, from `first` on. True unless there is none.
 * @param {number} first @param {number} by 1 forwards, -1 backwards. */
async function showReadable(first, by) {
  for (let line = first; line >= 1 && line <= (state.status?.lines ?? 0); line += by) {
    if ((await showLine(line)) !== "unreadable") return true;
  }
  return false;
}

/** @param {number} by 1 for the next line, -1 for the one before. */
export const stepLine = (by) =>
  pageInOrder(async () => {
    const lines = state.status?.lines ?? 0;
    const line = (state.opening ?? (shownLine() || lines + 1)) + by;
    if (line < 1 || line > lines) toast(by > 0 ? "This is the last line." : "This is the first line.");
    else await showReadable(line, by);
  });

/** Opens the line and the target that the address names, so that a reload goes on where the review was. */
export function resumeReview() {
  const named = new URLSearchParams(location.hash.slice(1));
  const line = Number(named.get("line"));
  pageInOrder(async () => {
    if (!Number.isInteger(line) || line <= 1 || !(await showReadable(line, 1))) await showReadable(1, 1);
    select(shown.survey.targets.find(({ label }) => label === named.get("target")));
  });
}

function noteInAddress() {
  const target = selected();
  const hash = `#line=${shownLine()}${target ? `&target=${target.label}` : ""}`;
  if (isReview() && shown.opened && location.hash !== hash) history.replaceState(null, "", hash);
}

/** @param {LineEntry} entry */
function row({ line, file, name, reversed, edited_targets: edited, problem, unchecked }) {
  const button = make("button", ...["i", "b", "span", "small", "small"].map((tag) => make(tag)));
  const notes = [isLive(line) && "in progress", reversed && "reversed", edited > 0 && `${edited} edited`, file ?? "not recorded"];
  const count = unchecked ? `${unchecked} to check` : "";
  [`${line}`, name ?? `Line ${line}`, count, notes.filter(Boolean).join(" · "), problem ? `▲ ${problem}` : ""].forEach((text, index) => setText(button.children[index], text));
  button.className = "note";
  setAttribute(button, "aria-current", line === shownLine());
  button.addEventListener("click", () => {
    dialog().close();
    pageInOrder(() => showLine(line));
  });
  return make("li", button);
}

function drawEntries() {
  const sought = field("line-search").value.trim().toLowerCase();
  const isSought = (/** @type {LineEntry} */ { line, name, file }) => `${line}` === sought || `${name ?? ""} ${file}`.toLowerCase().includes(sought);
  const found = entries.filter(isSought).sort((a, b) => Number(`${b.line}` === sought) - Number(`${a.line}` === sought));
  const first = sought ? 0 : Math.max(0, Math.min(shownLine() - MAX_ROWS / 2, found.length - MAX_ROWS));
  byId("line-list").replaceChildren(...found.slice(first, first + MAX_ROWS).map(row));
  const more = found.length > MAX_ROWS ? `${MAX_ROWS} of ${found.length} lines are listed. Type a number or a name to find another.` : "";
  setText(byId("line-more"), found.length === 0 ? "There is no such line yet." : more);
}

export function openLines() {
  field("line-search").value = "";
  openSheet(dialog());
  fetchEntries();
  redraw();
}

/** @param {string} name */
function nameLine(name) {
  const line = shownLine();
  const send = async () => (await sendEdit("name_line", { line, name })) && fetchEntries().then(() => true);
  save(`name ${line}`, { words: `the name of line ${line}`, value: name, send });
}

const reverseLine = async () => (await edit("reverse_line", { line: shownLine(), reversed: !entries[shownLine() - 1]?.reversed })) && fetchEntries();

export function startLines() {
  onClick("open-lines", openLines);
  onClick("close-lines", () => dialog().close());
  onClick("previous-line", () => stepLine(-1));
  onClick("next-line", () => stepLine(1));
  onClick("reversed", reverseLine);
  onChange("line-name", nameLine);
  onSubmit("this-line", retryFailures);
  field("line-search").addEventListener("input", redraw);
  onSubmit("line-search-form", () => {
    drawEntries();
    byId("line-list").querySelector("button")?.click();
  });
}

/** What the list was last drawn from. @type {unknown[]} */
let drawn = [];

export function drawLines() {
  noteInAddress();
  if (!dialog().open) return;
  const from = [entries, field("line-search").value, shownLine()];
  if (from.some((part, index) => part !== drawn[index])) drawEntries();
  drawn = from;
  const [entry, pending] = [entries[shownLine() - 1], unsaved.get(`name ${shownLine()}`)];
  show("this-line", entry !== undefined);
  setValue("line-name", pending?.value ?? entry?.name ?? "");
  setAttribute(field("line-name"), "aria-invalid", pending?.hasFailed === true);
  field("line-name").placeholder = `Name of line ${entry?.line}`;
  press(byId("reversed"), entry?.reversed === true);
}
