// How the radargram is shown: its view, depths, gain, contrast and overlays.
import { byId, field, onButtons, onClick, onSubmit, press, pressOne, toast } from "./dom.js";
import { askForLength, lengthKeyboard, parseLength, unit } from "./format.js";
import { depthAt } from "./rays.js";
import { hasNoDistance, shown } from "./shown.js";
import { choices, choose } from "./state.js";

/** The sliders are logarithmic, with 1 at their middle. */
const SLIDERS = /** @type {const} */ (["gain", "contrast"]);

/** Migration needs the ground on both sides of each point, and the distance. */
const canMigrate = () => shown.opened !== null && !hasNoDistance();

export const viewShown = () => (choices.view === "migrated" && !canMigrate() ? "clean" : choices.view);

export function nextView() {
  const views = canMigrate() ? ["clean", "raw", "migrated"] : ["clean", "raw"];
  choose({ view: views[(views.indexOf(viewShown()) + 1) % views.length] });
}

/** The query that makes a download's radargrams look like this one. The depths that suit this line may not suit the
 * others, so a report takes only a depth that was typed. @param {boolean} isOfThisLine */
export function pictureOptions(isOfThisLine) {
  const { axis, permittivity } = shown.strip;
  const deepestM = choices.deepestM || (isOfThisLine && axis && choices.range !== "auto" ? depthAt(axis, permittivity, shown.viewport.bottomNs) : 0);
  const gainDb = 20 * Math.log10(Number(choices.gain));
  return { view: viewShown(), gain_db: gainDb.toFixed(1), overlays: `${choices.hasOverlays}`, ...(deepestM > 0 && { to_depth_m: deepestM.toFixed(3) }) };
}

function submitDeepest() {
  const text = field("deepest").value;
  const deepestM = text.trim() === "" ? 0 : parseLength(text);
  if (deepestM === null) toast(askForLength("the greatest depth to show", 1.5));
  else choose({ deepestM });
}

export function startPicture() {
  onButtons("view", (view) => {
    if (view !== "migrated" || canMigrate()) choose({ view });
    else toast(shown.opened ? "Migration needs distances, and this line has none." : "Only an earlier line can be migrated: open one under Lines.");
  });
  onClick("raw", () => choose({ view: choices.view === "raw" ? "clean" : "raw" }));
  onButtons("range", (range) => {
    field("deepest").value = "";
    choose({ range, deepestM: 0 });
  });
  onSubmit("deepest-form", submitDeepest);
  onClick("overlays", () => choose({ hasOverlays: !choices.hasOverlays }));
  for (const name of SLIDERS) {
    field(name).value = `${Math.log2(Number(choices[name]))}`;
    field(name).addEventListener("input", () => choose({ [name]: `${2 ** Number(field(name).value)}` }));
  }
}

export function drawPicture() {
  pressOne("view", viewShown());
  pressOne("range", choices.deepestM ? null : choices.range);
  press(byId("overlays"), choices.hasOverlays);
  Object.assign(field("deepest"), { placeholder: `Down to (${unit()})`, inputMode: lengthKeyboard() });
  press(byId("raw"), viewShown() === "raw");
}
