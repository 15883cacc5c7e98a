// The line's targets, the furthest along first, and below them its possible echoes and its marks.
/** @import { Mark, Target } from "./types.js" */
import { byId, make, setAttribute, setText, show } from "./dom.js";
import { meshVerdicts } from "./evidence.js";
import { depth, leastDepth, length, place, sigma, unit, UTILITIES } from "./format.js";
import { unsavedReviews } from "./opinions.js";
import { unsavedRevision } from "./saves.js";
import { focus, select, selectMark } from "./selection.js";
import { shown } from "./shown.js";
import { placeOf, typicalBar } from "./survey.js";

const MAX_ROWS = 300;

/** `texts` are the label, the figure, the place, the verdict and the note.
 * @typedef {{key: string, at: number, kind: string, texts: string[], open: () => void, current?: boolean, paint?: string[]}} Row */

/** Rows are kept and changed, never rebuilt, so that a tap is not lost to an update. @type {Map<string, HTMLElement>} */
let items = new Map();
let drawn = "";

/** @param {Target} target */
function standing({ verdict, origin, state, confidence }) {
  if (origin === "site") return verdict ?? "across lines";
  return verdict ?? (origin === "operator" ? "picked" : state === "provisional" ? state : `${Math.min(99, Math.round(100 * confidence))} % sure`);
}

/** @param {Target[]} group One target, or the bars of a mesh. @param {Target | undefined} main @returns {Row} */
function targetRow(group, main) {
  const target = group.find(({ status }) => status !== "dismissed") ?? group[0];
  const [name, ...paint] = UTILITIES[target.utility ?? ""] ?? [];
  const [isMesh, isWarning] = [group.length > 1, target.state === "provisional"];
  const words = [
    ...(isMesh ? [`Mesh every ${length(target.mesh_spacing_m ?? 0)}`, meshVerdicts(group)] : [!isWarning && sigma(target), standing(target)]),
    name,
    target.shape === "anomaly" && "anomaly",
    target.permittivity_source === "assumed" && "soil assumed",
    group.some((bar) => bar.depth_is_known) && "depth known",
    group.flatMap(unsavedReviews).some((edit) => edit.hasFailed) && "edit not saved",
  ];
  const notes = new Set(group.map(({ note }) => note).filter(Boolean));
  return {
    key: `target ${group[0].id}`,
    at: placeOf(group[group.length - 1]),
    kind: { dismissed: "dismissed", possible: "possible" }[/** @type {string} */ (target.status)] ?? (isWarning ? "provisional" : "confirmed"),
    texts: [
      target.label,
      isWarning ? `≥ ${leastDepth(target)}` : depth(typicalBar(group)),
      isMesh ? `${group.length} bars` : `at ${place(target)}`,
      words.filter(Boolean).join(" · "),
      [...notes].join(" · "),
    ],
    open: () => select(shown.survey.byId.get(target.id)),
    current: main !== undefined && group.includes(main),
    paint,
  };
}

/** @param {Mark} mark @returns {Row} */
function markRow(mark) {
  const texts = ["⚑", "Mark", `at ${place(mark)}`, "", mark.note ?? ""];
  return { key: `mark ${mark.trace} ${mark.nth}`, at: placeOf(mark), kind: "note", texts, open: () => selectMark(mark) };
}

/** @param {Row} row */
function drawRow({ key, kind, texts, open, current = false, paint = [] }) {
  const item = items.get(key) ?? make("li", make("button", ...["i", "b", "span", "small", "small"].map((tag) => make(tag))));
  const button = /** @type {HTMLElement} */ (item.firstElementChild);
  button.onclick = open;
  setAttribute(button, "class", kind);
  setAttribute(button, "aria-current", current);
  button.style.setProperty("--paint", paint[0] ?? null);
  button.style.setProperty("--on-paint", paint[1] ?? null);
  texts.forEach((text, index) => setText(button.children[index], text));
  return item;
}

/** Shows the rows furthest along, and returns the items by key. @param {string} id @param {Row[]} rows */
function drawRows(id, rows) {
  const list = byId(id);
  return rows.sort((a, b) => b.at - a.at).slice(0, MAX_ROWS).map((row, index) => {
    const item = drawRow(row);
    if (list.children[index] !== item) list.insertBefore(item, list.children[index] ?? null);
    return /** @type {const} */ ([row.key, item]);
  });
}

export function drawList() {
  const main = focus();
  const signature = `${shown.survey.revision} ${unsavedRevision} ${unit()} ${main?.id}`;
  if (signature === drawn) return;
  drawn = signature;
  const { groups, marks } = shown.survey;
  const isFaint = (/** @type {Target} */ { state, status }) => state === "possible" && status !== "accepted";
  const [firm, faint] = [false, true].map((wanted) => groups.filter(([target]) => isFaint(target) === wanted));
  const rowsOf = (/** @type {Target[][]} */ some) => some.slice(-MAX_ROWS).map((group) => targetRow(group, main));
  const lists = Object.entries({ list: rowsOf(firm), possible: rowsOf(faint), marks: marks.map(markRow) });
  // Rows that have gone leave first, so that the others need not move.
  const keys = new Set(lists.flatMap(([, rows]) => rows.map((row) => row.key)));
  for (const [key, item] of items) if (!keys.has(key)) item.remove();
  const next = new Map(lists.flatMap(([id, rows]) => drawRows(id, rows)));
  for (const [key, item] of items) if (!next.has(key)) item.remove();
  items = next;
  setText(byId("target-count"), firm.length > 0 ? `(${firm.length})` : "");
  setText(byId("possible-title"), `Possible echoes (${faint.length})`);
  show("possible-title", faint.length > 0);
  setText(byId("marks-title"), `Marks (${marks.length})`);
  show("marks-title", marks.length > 0);
  show("list-more", groups.length + marks.length > items.size);
}
