// Drag to scroll, pinch or wheel to zoom, and tap.
/** @import { Surface } from "./paint.js" */
/** @import { Grip } from "./types.js" */
import { shown } from "./shown.js";

/** A gloved tap wanders this far. */
const TAP_PX = 12;

/** @param {Surface} surface @param {(x: number, y: number) => void} tap
 * @param {(x: number, y: number) => Grip | undefined} grip What a finger takes hold of, in place of the picture. */
export function scrollable(surface, tap, grip = () => undefined) {
  const { canvas } = surface;
  /** Each finger's last x. @type {Map<number, number>} */
  const fingers = new Map();
  let [startX, startY, dragged] = [0, 0, false];
  /** @type {Grip | undefined} */
  let held;

  canvas.addEventListener("pointerdown", (event) => {
    canvas.setPointerCapture(event.pointerId);
    fingers.set(event.pointerId, event.clientX);
    [startX, startY, dragged] = [event.clientX, event.clientY, fingers.size > 1];
    held?.cancel();
    held = dragged ? undefined : grip(event.offsetX, event.offsetY);
  });
  canvas.addEventListener("pointermove", ({ pointerId, clientX, clientY, offsetX, offsetY }) => {
    const before = fingers.get(pointerId);
    dragged ||= before !== undefined && Math.hypot(clientX - startX, held ? clientY - startY : 0) > TAP_PX;
    if (before === undefined || !dragged) return;
    fingers.set(pointerId, clientX);
    const other = [...fingers].find(([id]) => id !== pointerId)?.[1];
    if (held) held.move(offsetX, offsetY);
    else if (other === undefined) shown.viewport.scroll((before - clientX) / surface.width, false);
    else shown.viewport.zoom((Math.abs(clientX - other) + TAP_PX) / (Math.abs(before - other) + TAP_PX));
  });
  canvas.addEventListener("pointerup", (event) => {
    if (!fingers.delete(event.pointerId)) return;
    if (dragged) held?.drop();
    else tap(event.offsetX, event.offsetY);
    held = undefined;
  });
  canvas.addEventListener("pointercancel", (event) => {
    fingers.delete(event.pointerId);
    held?.cancel();
  });
  canvas.addEventListener(
    "wheel",
    (event) => {
      event.preventDefault();
      if (Math.abs(event.deltaX) > Math.abs(event.deltaY)) shown.viewport.scroll(event.deltaX / surface.width, false);
      else shown.viewport.zoom(Math.exp(-event.deltaY / 500), shown.viewport.start + (shown.viewport.span * event.offsetX) / surface.width);
    },
    { passive: false },
  );
}

/** The pin under a finger, if any. @template {{x: number, y: number}} Pin
 * @param {Pin[]} pins @param {number} x @param {number} y @returns {Pin | undefined} */
export function nearest(pins, x, y) {
  const away = (/** @type {Pin} */ pin) => Math.hypot(pin.x - x, pin.y - y);
  return pins.filter((pin) => away(pin) < 48).sort((a, b) => away(a) - away(b))[0];
}
