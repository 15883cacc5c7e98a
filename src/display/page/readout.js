// The place, depth and time under the pointer, or under a finger's tap.
/** @import { Plot } from "./types.js" */
import { byId, setText, show } from "./dom.js";
import { length } from "./format.js";
import { depthAt } from "./rays.js";
import { hasNoDistance, shown } from "./shown.js";
import { redraw, state } from "./state.js";

/** A tap's read-out stays this long. */
const TAP_MS = 5000;

/** @type {{x: number, y: number} | null} */
let pointer = null;
let timer = 0;

/** @param {typeof pointer} at */
function point(at) {
  clearTimeout(timer);
  pointer = at;
  redraw();
}

/** @param {number} x @param {number} y */
export function readAtTap(x, y) {
  point({ x, y });
  timer = setTimeout(point, TAP_MS, null);
}

export function startReadout() {
  const canvas = byId("radar");
  canvas.addEventListener("pointermove", ({ pointerType, offsetX: x, offsetY: y }) => pointerType !== "touch" && point({ x, y }));
  canvas.addEventListener("pointerleave", ({ pointerType }) => pointerType !== "touch" && point(null));
  canvas.addEventListener("pointerdown", ({ pointerType }) => pointerType === "touch" && point(null));
}

/** @param {Plot | null} plot */
export function drawReadout(plot) {
  const [{ axis, permittivity }, { x, y }] = [shown.strip, pointer ?? { x: NaN, y: NaN }];
  const isInside = plot !== null && x >= plot.left && x <= plot.left + plot.width && y >= plot.top && y <= plot.top + plot.height;
  show("readout", isInside && axis !== null && !state.dragged);
  if (!isInside || !axis) return;
  const [place, timeNs, element] = [plot.place(x), plot.timeNs(y), byId("readout")];
  const along = hasNoDistance() ? `Trace ${Math.round(place)}` : `At ${length(place)}`;
  setText(byId("readout-words"), `${along} · ${length(depthAt(axis, permittivity, timeNs))} deep · ${timeNs.toFixed(1)} ns`);
  Object.assign(element.style, { left: `${x}px`, top: `${y}px` });
  // The words slide from the pointer's right to its left as it crosses the picture, and so stay inside it.
  element.style.setProperty("--across", `${(x - plot.left) / plot.width}`);
}
