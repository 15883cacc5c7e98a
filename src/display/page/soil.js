// The operator's permittivity: how far it reaches, which target set it, and how to take it back.
/** @import { Soil, Target } from "./types.js" */
import { ask, byId, onClick, setText, show, toast } from "./dom.js";
import { edit } from "./edits.js";
import { depth, length, soilWords } from "./format.js";
import { shown } from "./shown.js";

/** The target's details and the menu each have a row for it. */
const ROWS = ["detail-soil", "menu-soil"];

/** Resolves to "line", "site", or "" for Cancel. @param {string} fact @param {number} line */
export const askReach = (fact, line) => ask(`${fact} Which depths should be corrected to match?`, { line: `Line ${line} only`, site: "The whole site" });

/** @param {string} reach @param {number} line */
export const whose = (reach, line) => (reach === "site" ? "The depths of the whole site" : `The depths of line ${line}`);

/** Resolves to whether it was taken. @param {Target} target @param {number} depthM */
export async function setKnownDepth(target, depthM) {
  const { id, line, label } = target;
  // The depth already shown corrects nothing, unless it is typed again to change how far it reaches.
  const isOnlyChecked = depth({ ...target, depth_m: depthM }) === depth(target) && shown.survey.soil?.label !== label;
  const reach = isOnlyChecked ? "line" : await askReach(`${label} is ${length(depthM)} deep.`, line);
  const answer = reach && (await edit("known_depth", { line, id, depth_m: depthM, reach }));
  if (answer) toast(answer.changed === false ? `${label} is that deep already. Nothing changed.` : `${whose(reach, line)} now follow ${label}.`);
  return Boolean(answer);
}

/** Before the first line there is nothing to choose between. Resolves to whether it was taken. @param {number} permittivity */
export async function setPermittivity(permittivity) {
  const line = shown.survey.line?.line;
  if (line === undefined) return Boolean(await edit("permittivity", { permittivity }));
  const reach = await askReach(`The permittivity is ${permittivity}.`, line);
  const answer = reach && (await edit("permittivity", { line, permittivity, reach }));
  if (answer) toast(`${whose(reach, line)} now follow it.`);
  return Boolean(answer);
}

export async function takeSoilBack() {
  const { soil, line } = shown.survey;
  /** @type {Partial<Record<Soil["reach"], object>>} */
  const scopes = { line: { line: line?.line }, site: { reach: "site" } };
  if (await edit("permittivity", { permittivity: null, line: undefined, ...scopes[soil?.reach ?? "onward"] })) toast("Taken back");
}

export function startSoil() {
  for (const id of ROWS) onClick(`${id}-back`, takeSoilBack);
}

export function drawSoil() {
  const { soil } = shown.survey;
  for (const id of ROWS) {
    show(id, soil !== null);
    show(`${id}-back`, soil?.reach !== "fixed");
    setText(byId(`${id}-words`), soil ? soilWords(soil) : "");
  }
}
