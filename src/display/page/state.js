// What the page knows besides the records, and the operator's choices that stay in this browser.
/** @import { Cart, Frame, Status } from "./types.js" */

export const state = {
  /** @type {Status | null} */
  status: null,
  /** @type {Cart | null} */
  cart: null,
  /** @type {Frame["track"]} */
  track: [],
  /** Why the daemon cannot be heard, or null while it can. @type {"silent" | "token" | null} */
  lost: null,
  channel: 0,
  /** The target whose details are open. @type {number | null} */
  selected: null,
  /** The target that the operator chose for the banner, until a newer one comes. @type {number | null} */
  pinned: null,
};

/** A line that has only just begun has no position either, but may yet have one. */
export const hasNoDistance = () => state.cart !== null && state.cart.position_m === null && state.cart.trace > 0;

const STORE = "downtrack";

export const choices = {
  theme: matchMedia("(prefers-color-scheme: dark)").matches ? "night" : "sun",
  gain: "1",
  range: "auto",
  raw: false,
  // Never remembered: yesterday's mute must not silence today's alerts.
  muted: false,
};

try {
  Object.assign(choices, JSON.parse(localStorage.getItem(STORE) ?? "{}"), { muted: false });
} catch {
  // Storage is off or damaged: the defaults serve.
}

/** @param {Partial<typeof choices>} change */
export function choose(change) {
  Object.assign(choices, change);
  try {
    localStorage.setItem(STORE, JSON.stringify(choices));
  } catch {
    // The choice still holds until the page is closed.
  }
  redraw();
}

let requested = false;
let render = () => {};

/** @param {() => void} draw */
export function onRedraw(draw) {
  render = draw;
}

/** Asks for one frame. Nothing is drawn while nothing changes. */
export function redraw() {
  if (requested) return;
  requested = true;
  requestAnimationFrame(() => {
    requested = false;
    render();
  });
}
