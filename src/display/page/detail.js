// One target's evidence, and the fields for what the operator says of it.
/** @import { Opinion, Target } from "./types.js" */
import { byId, field, onButtons, onChange, onClick, onSubmit, press, pressOne, setItems, setOptions, setText, setValue, show, toast } from "./dom.js";
import { explain, meshVerdicts } from "./evidence.js";
import { askForLength, depth, leastDepth, lengthKeyboard, parseLength, sigma, unit, UTILITIES } from "./format.js";
import { review, sharedOpinion, unsavedReviews } from "./opinions.js";
import { inOrder } from "./order.js";
import { retryFailures } from "./saves.js";
import { judgedWith, select, selected, takeForVerdict } from "./selection.js";
import { shown } from "./shown.js";
import { setKnownDepth } from "./soil.js";
import { typicalBar } from "./survey.js";

/** The target or the mesh whose fields are on the screen. What is typed in them is for it. @type {Target[]} */
let drawn = [];
let drawnAbout = "";

/** Gives the verdict, or takes it back. @param {"accepted" | "dismissed"} verdict */
export const judge = (verdict) =>
  inOrder(() => {
    const target = takeForVerdict();
    if (!target) return;
    const again = sharedOpinion(judgedWith(target)).verdict === verdict;
    review(judgedWith(target), { verdict: again ? null : verdict }, again ? `no longer ${verdict}` : verdict);
  });

/** @param {Partial<Opinion>} change @param {string} done */
const reviewDrawn = (change, done) => drawn.length > 0 && review(drawn, change, done);

async function submitDepth() {
  const [target, depthM] = [selected(), parseLength(field("known-depth").value)];
  if (!depthM) toast(askForLength("the depth", 0.85));
  else if (target && (await setKnownDepth(target, depthM))) field("known-depth").value = "";
}

export function startDetail() {
  onClick("detail-close", () => select());
  onClick("accept", () => judge("accepted"));
  onClick("dismiss", () => judge("dismissed"));
  onChange("utility", (utility) => reviewDrawn({ utility: utility || null }, UTILITIES[utility]?.[0] ?? "no type"));
  onChange("note", (note) => reviewDrawn({ note: note.trim() || null }, "note saved"));
  onSubmit("note-form", retryFailures);
  onSubmit("depth-form", submitDepth);
  onButtons("mesh-row", (scope) => inOrder(() => select(selected(), scope === "mesh")));
}

export function drawDetail() {
  const open = selected();
  const targets = open ? judgedWith(open) : [];
  const about = `${open?.label} ${targets.length > 1}`;
  if (about !== drawnAbout) {
    field("note").blur();
    field("known-depth").value = "";
    byId("detail").scrollTop = 0;
  }
  [drawn, drawnAbout] = [targets, about];
  show("detail", open !== undefined);
  if (!open) return;
  const [target, bars, isMesh] = [typicalBar(targets), shown.survey.groupOf(open), targets.length > 1];
  const [{ verdict, utility, note }, pending] = [sharedOpinion(targets), targets.flatMap(unsavedReviews)];
  const hasFailed = pending.some((edit) => edit.hasFailed);
  const kind = target.state === "possible" ? "Echo" : bars.length > 1 ? "Bar" : "Target";
  const shallowest = targets.reduce((least, bar) => (bar.depth_min_m < least.depth_min_m ? bar : least));
  setText(byId("detail-title"), isMesh ? `Mesh of ${bars.length} bars` : `${kind} ${target.label}`);
  setText(byId("detail-saved"), hasFailed ? "Not saved" : pending.length > 0 ? "Saving…" : `${depth(target)} ${sigma(target)} deep`);
  setText(byId("detail-least"), `Not shallower than ${leastDepth(shallowest)}`);
  byId("detail").classList.toggle("unsaved", hasFailed);
  show("mesh-row", bars.length > 1);
  pressOne("mesh-row", isMesh ? "mesh" : "bar");
  setText(byId("one-bar"), `Only ${open.label}`);
  press(byId("accept"), verdict === "accepted");
  press(byId("dismiss"), verdict === "dismissed");
  const types = Object.entries(UTILITIES).map(([key, [name]]) => /** @type {[string, string]} */ ([key, name]));
  setOptions("utility", [["", "Utility type…"], ...types], utility ?? "");
  setValue("note", note ?? "");
  const ofMesh = isMesh ? [`Verdicts: ${meshVerdicts(bars) || "none yet"}. Tap a bar in the picture to judge it alone. What follows is of ${open.label}.`] : [];
  setItems(byId("evidence"), [...ofMesh, ...explain(open)]);
  Object.assign(field("known-depth"), { placeholder: `Known depth (${unit()})`, inputMode: lengthKeyboard() });
}
