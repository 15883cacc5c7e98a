// Where to drill or dig: asks for the places that keep furthest from what was found, and draws them on the plan.
/** @import { Surface } from "./paint.js" */
/** @import { Clearances } from "./site-types.js" */
import { byId, field, onClick, onSubmit, setItems, show, toast } from "./dom.js";
import { saveFile } from "./downloads.js";
import { askForLength, lengthKeyboard, parseLength, unit } from "./format.js";
import { request } from "./link.js";
import { theme } from "./paint.js";
import { redraw } from "./state.js";

/** The last answer, with the query and the plan that it was for. @type {Clearances & {query: string, plan: string} | null} */
let answer = null;
let plan = "";

async function find() {
  const [diameter, depth] = ["hole-diameter", "hole-depth"].map((id) => field(id).value.trim());
  const [diameterM, depthM] = [diameter, depth].map(parseLength);
  if (!diameterM) return toast(askForLength("the hole's diameter", 0.05));
  if (depth !== "" && !depthM) return toast(askForLength("the hole's depth", 0.15));
  const query = `${new URLSearchParams({ diameter_m: `${diameterM}`, ...(depthM && { depth_m: `${depthM}` }) })}`;
  const asked = plan;
  answer = { places: [], words: ["Searching…"], query, plan };
  redraw();
  const found = await (await request(`api/plan/clearance?${query}`))?.json();
  answer = found ? { ...found, query, plan: asked } : null;
  redraw();
}

export function startHole() {
  onSubmit("hole-form", find);
  onClick("hole-sheet", () => saveFile(`api/plan/clearance/sheet?${answer?.query}`));
}

/** An answer must not outlive the plan that it was for. @param {unknown} view */
export function followPlan(view) {
  plan = JSON.stringify(view);
  if (answer && answer.plan !== plan) answer = { places: [], words: ["The plan has changed. Press Find again."], query: "", plan };
}

export function drawHoleForm() {
  Object.assign(field("hole-diameter"), { placeholder: `Diameter, ${unit()}`, inputMode: lengthKeyboard() });
  Object.assign(field("hole-depth"), { placeholder: `Depth, ${unit()}`, inputMode: lengthKeyboard() });
  setItems(byId("hole-words"), answer?.words ?? []);
  show("hole-sheet", Boolean(answer?.places.length));
}

/** @param {Surface} map @param {(point: number[]) => number[]} toPixel @param {number} scale Pixels in a metre. */
export function drawHoles(map, toPixel, scale) {
  for (const { x_m: xM, y_m: yM, diameter_m: diameterM, rank } of answer?.places ?? []) {
    const [[x, y], radius] = [toPixel([xM, yM]), Math.max((scale * diameterM) / 2, 3)];
    map.pen.beginPath();
    map.pen.arc(x, y, radius, 0, 2 * Math.PI);
    Object.assign(map.pen, { fillStyle: theme.paper, strokeStyle: theme.ink, lineWidth: 3 }).fill();
    map.pen.stroke();
    map.text(`${rank}`, x, radius > 0.6 * theme.em ? y : y - radius - 0.6 * theme.em);
  }
}
