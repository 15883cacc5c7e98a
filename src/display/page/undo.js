// Undo and redo, which go to what they changed.
/** @import { Answer } from "./types.js" */
import { byId, onClick, setAttribute, toast } from "./dom.js";
import { act } from "./link.js";
import { refreshLine, showLine } from "./opened.js";
import { inOrder } from "./order.js";
import { inTurn } from "./saves.js";
import { select } from "./selection.js";
import { shown } from "./shown.js";
import { state } from "./state.js";
import { placeOf } from "./survey.js";

const WAYS = /** @type {const} */ (["undo", "redo"]);

/** @param {Answer} answer */
async function goTo({ line, id }) {
  const before = shown.survey.byId.get(id ?? NaN);
  if (line && line !== shown.survey.line?.line) await showLine(line);
  else await refreshLine();
  const target = shown.survey.byId.get(id ?? NaN);
  if (target) select(target);
  else if (before && before.line === shown.survey.line?.line) shown.viewport.reveal(placeOf(before));
}

/** @param {(typeof WAYS)[number]} way */
export const step = (way) =>
  inOrder(async () => {
    const answer = await inTurn(() => act(way));
    if (!answer) return;
    await goTo(answer);
    toast(`${way === "undo" ? "Undone" : "Redone"}: ${answer.words}`);
  });

export function startUndo() {
  for (const way of WAYS) onClick(way, () => step(way));
}

export function drawUndo() {
  for (const way of WAYS) {
    const words = state.status?.editing[way] ?? null;
    byId(way).toggleAttribute("disabled", words === null);
    setAttribute(byId(way), "title", words ?? "");
  }
}
