// Picking by hand: a tap makes a target, and dragging moves a pick or sets the width of a target's curve.
/** @import { Grip, Plot, Target } from "./types.js" */
import { handles } from "./curves.js";
import { ask, byId, onClick, press, show, toast } from "./dom.js";
import { edit } from "./edits.js";
import { depth } from "./format.js";
import { nearest } from "./gestures.js";
import { followLayer } from "./layers.js";
import { inOrder } from "./order.js";
import { throughPoint } from "./rays.js";
import { select, selected } from "./selection.js";
import { shown } from "./shown.js";
import { arrival, choices, redraw, state } from "./state.js";
import { placeOf } from "./survey.js";

/** Turns a mode on, or off if it is on. @param {"pick" | "move" | "layer"} mode */
export function togglePicking(mode) {
  state.picking = state.picking === mode ? null : mode;
  if (state.picking) toast({ pick: "Tap the top of a curve.", move: "Tap where this pick belongs.", layer: "Tap a flat echo. The raw view shows them best." }[mode]);
  redraw();
}

/** A point of the picture as the daemon knows it. @param {number} place @param {number} timeNs */
function stored(place, timeNs) {
  const [trace, antenna, { axis }] = [shown.strip.traceAt(place), shown.survey.antennas[state.channel], shown.strip];
  if (trace === null || !axis || !antenna) return void toast("There is no picture there to pick from.");
  const sample = Math.max(0, Math.round((axis.time_zero_ns + timeNs) / antenna.sample_interval_ns));
  return { line: shown.survey.line?.line, channel: state.channel, trace: Math.round(trace), sample };
}

/** With an id, moves that pick. @param {number} place @param {number} timeNs @param {number} [id] */
async function pickAt(place, timeNs, id) {
  const tap = stored(place, timeNs);
  const answer = tap && (await edit("pick", { ...tap, id }));
  if (!answer) return;
  const picked = () => shown.survey.byId.get(answer.id ?? NaN);
  await arrival(picked);
  select(picked(), false);
}

/** Takes a tap while picking. One tap is taken, so that a glove's next touch picks nothing by accident.
 * @param {Plot} plot @param {number} x @param {number} y */
export function tapToPick(plot, x, y) {
  const [id, isLayer] = [state.picking === "move" ? selected()?.id : undefined, state.picking === "layer"];
  state.picking = null;
  redraw();
  if (!isLayer) return pickAt(plot.place(x), plot.timeNs(y), id);
  const tap = stored(plot.place(x), plot.timeNs(y));
  return tap && followLayer(tap);
}

/** Nothing is saved until the operator has seen what the drag would do. @param {Target} before @param {Target} dragged */
async function setWidth(before, dragged) {
  const { id, line, label, permittivity } = dragged;
  const question = `This curve gives a permittivity of ${permittivity}, in place of ${before.permittivity.toFixed(1)}. It moves ${label} from ${depth(before)} to ${depth(dragged)} deep.`;
  const answer = await ask(question, { target: "This target only", line: "Use for the line" });
  if (answer === "target") await edit("curve", { line, id, permittivity });
  else if (answer === "line") await edit("permittivity", { line, id, permittivity, reach: "line" });
}

/** What a finger that comes down here takes hold of, if anything. @param {Plot} plot @param {number} x @param {number} y
 * @returns {Grip | undefined} */
export function grip(plot, x, y) {
  const [handle, target, { axis }] = [nearest(handles, x, y), selected(), shown.strip];
  if (!handle || !target || !axis || state.picking || !choices.hasOverlays) return undefined;
  const cancel = () => {
    state.dragged = null;
    redraw();
  };
  return {
    move(toX, toY) {
      const [place, timeNs] = [plot.place(toX + handle.x - x), plot.timeNs(toY + handle.y - y)];
      const moved = { ...target, time_ns: timeNs, ...(target.position_m === null ? { trace: place } : { position_m: place }) };
      state.dragged = handle.isApex ? moved : { ...target, ...throughPoint(axis, target, place - placeOf(target), timeNs - target.time_ns) };
      redraw();
    },
    async drop() {
      const { dragged } = state;
      if (dragged) await (handle.isApex ? pickAt(placeOf(dragged), dragged.time_ns, target.id) : setWidth(target, dragged));
      cancel();
    },
    cancel,
  };
}

export const deletePick = () =>
  inOrder(async () => {
    const target = selected();
    if (target?.origin !== "operator" || !(await edit("delete_pick", { line: target.line, id: target.id }))) return;
    select();
    toast(`The pick of ${target.label} is deleted`);
  });

export function startPicking() {
  onClick("pick", () => togglePicking("pick"));
  onClick("move-pick", () => togglePicking("move"));
  onClick("follow-layer", () => togglePicking("layer"));
  onClick("delete-pick", deletePick);
}

export function drawPicking() {
  const isPick = selected()?.origin === "operator";
  if (state.picking === "move" && !isPick) state.picking = null;
  press(byId("pick"), state.picking === "pick");
  press(byId("move-pick"), state.picking === "move");
  press(byId("follow-layer"), state.picking === "layer");
  show("pick-row", isPick);
}
