// Learn from this job: starts it, shows the before and after, and switches the model.
/** @import { LearntCounts, Learning } from "./types.js" */
import { byId, onButtons, onClick, pressOne, setItems, setText, show, toast } from "./dom.js";
import { act } from "./link.js";
import { inTurn } from "./saves.js";
import { choices, choose, isReview, state } from "./state.js";

let wasRunning = false;

async function learn() {
  // It must see the verdicts that are still on their way.
  await inTurn(async () => {});
  await act("learn");
}

/** @param {string} value */
async function useModel(value) {
  if (!(await act("use_model", { learnt: value === "learnt" }))) return;
  toast(isReview() ? "The lines are screened again. Your verdicts stay, and labels may change." : "The next line uses this model.");
}

/** @param {string} title @param {LearntCounts} counts */
const figures = (title, { hits, objects, false_alarms: wrong, unjudged }) => `${title}: ${hits} of ${objects} found, ${wrong} false, ${unjudged} not judged`;

/** @param {Learning} learning */
function words({ progress, outcome, problem, learnt }) {
  if (progress !== null) return `Learning: ${Math.round(100 * progress)} % done. You can go on working.`;
  const refusal = problem ?? outcome?.refusal;
  if (refusal) return `No model was learnt, as ${refusal}.`;
  if (outcome) return `Better on ${outcome.lines} lines, each screened by a model that had not seen it.`;
  return learnt ? `Ready: ${learnt}.` : "It learns from what you have accepted, picked and dismissed, and takes a few minutes.";
}

export function startLearning() {
  onClick("learn", learn);
  onButtons("model", useModel);
  onButtons("check-order", (checkOrder) => choose({ checkOrder }));
}

export function drawLearning() {
  const learning = state.status?.editing.learning;
  show("learning", Boolean(learning));
  if (!learning) return;
  const { progress, outcome } = learning;
  if (wasRunning && progress === null) toast(outcome && !outcome.refusal ? "A better model is ready under Menu." : words(learning));
  wasRunning = progress !== null;
  /** @type {HTMLButtonElement} */ (byId("learn")).disabled = wasRunning;
  show("learn-progress", wasRunning);
  /** @type {HTMLProgressElement} */ (byId("learn-progress")).value = progress ?? 0;
  setText(byId("learn-words"), words(learning));
  const plain = outcome?.plain_after ? [`Plain simulated pipes: ${outcome.plain_before?.hits} found before, ${outcome.plain_after.hits} after`] : [];
  setItems(byId("learn-figures"), outcome ? [figures("Before", outcome.before), figures("After", outcome.after), ...plain] : []);
  show("model", learning.learnt !== null);
  pressOne("model", learning.is_in_use ? "learnt" : "earlier");
  show("check-order-row", isReview());
  pressOne("check-order", choices.checkOrder);
}
