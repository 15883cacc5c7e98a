// One target's evidence, and the fields for what the operator says of it.
/** @import { Opinion, Target } from "./types.js" */
import { byId, field, onChange, onClick, onSubmit, press, setItems, setOptions, setText, setValue, show, toast } from "./dom.js";
import { edit } from "./edits.js";
import { explain } from "./evidence.js";
import { askForLength, depth, leastDepth, length, lengthKeyboard, parseLength, sigma, unit, UTILITIES } from "./format.js";
import { opinionOf, review, unsavedReview } from "./opinions.js";
import { inOrder } from "./order.js";
import { retryFailures } from "./saves.js";
import { select, selected, takeForVerdict } from "./selection.js";

/** The target whose fields are on the screen. What is typed in them is for it. @type {Target | undefined} */
let drawn;

/** Gives the verdict, or takes it back. @param {"accepted" | "dismissed"} verdict */
export const judge = (verdict) =>
  inOrder(() => {
    const target = takeForVerdict();
    const again = target !== undefined && opinionOf(target).verdict === verdict;
    if (target) review(target, { verdict: again ? null : verdict }, again ? `no longer ${verdict}` : verdict);
  });

/** @param {Partial<Opinion>} change @param {string} done */
const reviewDrawn = (change, done) => drawn && review(drawn, change, done);

async function setKnownDepth() {
  const [target, depthM] = [drawn, parseLength(field("known-depth").value)];
  if (!depthM) toast(askForLength("the depth", 0.85));
  else if (target && (await edit("known_depth", { id: target.id, depth_m: depthM }))) {
    toast(`The ground is now set so that ${target.label} is ${length(depthM)} deep`);
  }
}

export function startDetail() {
  onClick("detail-close", () => select());
  onClick("accept", () => judge("accepted"));
  onClick("dismiss", () => judge("dismissed"));
  onChange("utility", (utility) => reviewDrawn({ utility: utility || null }, UTILITIES[utility]?.[0] ?? "no type"));
  onChange("note", (note) => reviewDrawn({ note: note.trim() || null }, "note saved"));
  onSubmit("note-form", retryFailures);
  onSubmit("depth-form", setKnownDepth);
}

export function drawDetail() {
  const target = selected();
  if (target?.label !== drawn?.label) {
    field("note").blur();
    field("known-depth").value = "";
    byId("detail").scrollTop = 0;
  }
  drawn = target;
  show("detail", target !== undefined);
  if (!target) return;
  const [{ verdict, utility, note }, pending] = [opinionOf(target), unsavedReview(target)];
  setText(byId("detail-title"), `${target.state === "possible" ? "Echo" : "Target"} ${target.label}`);
  setText(byId("detail-saved"), pending ? (pending.hasFailed ? "Not saved" : "Saving…") : `${depth(target)} ${sigma(target)} deep`);
  setText(byId("detail-least"), `Not shallower than ${leastDepth(target)}`);
  byId("detail").classList.toggle("unsaved", pending?.hasFailed === true);
  press(byId("accept"), verdict === "accepted");
  press(byId("dismiss"), verdict === "dismissed");
  const types = Object.entries(UTILITIES).map(([key, [name]]) => /** @type {[string, string]} */ ([key, name]));
  setOptions("utility", [["", "Utility type…"], ...types], utility ?? "");
  setValue("note", note ?? "");
  setItems(byId("evidence"), explain(target));
  Object.assign(field("known-depth"), { placeholder: `Known depth (${unit()})`, inputMode: lengthKeyboard() });
}
