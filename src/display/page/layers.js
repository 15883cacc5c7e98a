// Layers: the thickness under the cart, following one from a tap, and a known thickness.
/** @import { Layer, Plot } from "./types.js" */
import { byId, field, onClick, onSubmit, openSheet, setText, show, toast } from "./dom.js";
import { edit } from "./edits.js";
import { askForLength, figure, length, lengthKeyboard, parseLength, unit } from "./format.js";
import { askReach, whose } from "./soil.js";
import { shown } from "./shown.js";
import { state } from "./state.js";
import { placeOf } from "./survey.js";
import { layersAt } from "./thickness.js";

/** A finger this near a layer is on it. */
const TOUCH_PX = 16;

/** The layer whose sheet is open, and the point of it that was tapped. @type {{layer: Layer, point: Layer["points"][0]} | undefined} */
let open;

const ofChannel = () => [...shown.survey.layers.values()].filter(({ channel }) => channel === state.channel);

/** @param {NonNullable<typeof open>} at */
function words({ layer, point }) {
  const digits = point.depth_sigma_m < 0.01 ? 3 : 2;
  return `${length(point.depth_m, digits)} ± ${figure(point.depth_sigma_m, digits)}${layer.permittivity_source === "assumed" ? ", soil assumed" : ""}`;
}

/** For the chips: the shallowest layer under the cart, or nothing. */
export function thicknessWords() {
  const [first] = state.cart && !shown.opened ? layersAt(ofChannel(), placeOf(state.cart)) : [];
  return first && `Layer ${words(first)}`;
}

/** Opens the sheet of the layer at a tap. False if there is none. @param {Plot} plot @param {number} x @param {number} y */
export function tapLayer(plot, x, y) {
  const miss = (/** @type {NonNullable<typeof open>} */ { point }) => Math.abs(plot.y(point.time_ns) - y);
  [open] = layersAt(ofChannel(), plot.place(x)).filter((at) => miss(at) < TOUCH_PX).sort((a, b) => miss(a) - miss(b));
  if (!open) return false;
  setText(byId("layer-title"), `Layer at ${words(open)}`);
  show("delete-layer", open.layer.origin === "operator");
  Object.assign(field("known-thickness"), { value: "", placeholder: `Known thickness here (${unit()})`, inputMode: lengthKeyboard() });
  openSheet(sheet());
  return true;
}

const sheet = () => /** @type {HTMLDialogElement} */ (byId("layer"));

/** @param {{line?: number, channel: number, trace: number, sample: number}} tap */
export async function followLayer(tap) {
  const answer = await edit("pick_layer", tap);
  if (answer) toast(answer.changed === false ? "That layer is followed already." : "The layer is followed. Tap it to give its thickness.");
}

async function submitThickness() {
  const depthM = parseLength(field("known-thickness").value);
  if (!depthM || !open) return toast(askForLength("the thickness", 0.25));
  const { layer: { id, line }, point } = open;
  sheet().close();
  const reach = await askReach(`The layer is ${length(depthM)} thick there.`, line);
  if (reach && (await edit("known_thickness", { line, layer: id, trace: point.trace, depth_m: depthM, reach }))) toast(`${whose(reach, line)} now follow it.`);
}

export function startLayers() {
  onClick("close-layer", () => sheet().close());
  onSubmit("thickness-form", submitThickness);
  onClick("delete-layer", async () => {
    sheet().close();
    if (open && (await edit("delete_layer", { line: open.layer.line, layer: open.layer.id }))) toast("The layer is deleted");
  });
}
