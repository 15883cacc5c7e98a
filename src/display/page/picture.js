// How the radargram is shown: its view, depths, gain and contrast.
import { byId, field, onButtons, onClick, press, pressOne, toast } from "./dom.js";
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

export function startPicture() {
  onButtons("view", (view) => {
    if (view !== "migrated" || canMigrate()) choose({ view });
    else toast(shown.opened ? "Migration needs distances, and this line has none." : "Only an earlier line can be migrated: open one under Lines.");
  });
  onClick("raw", () => choose({ view: choices.view === "raw" ? "clean" : "raw" }));
  onButtons("range", (range) => choose({ range }));
  for (const name of SLIDERS) {
    field(name).value = `${Math.log2(Number(choices[name]))}`;
    field(name).addEventListener("input", () => choose({ [name]: `${2 ** Number(field(name).value)}` }));
  }
}

export function drawPicture() {
  pressOne("view", viewShown());
  pressOne("range", choices.range);
  press(byId("raw"), viewShown() === "raw");
}
