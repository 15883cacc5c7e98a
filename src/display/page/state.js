// What the page knows besides the records, and the operator's choices that stay in this browser.
/** @import { Cart, Frame, Mark, Status, Target } from "./types.js" */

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
  /** Whether a bar that is open stands for its whole mesh. */
  isWholeMesh: true,
  /** The mark that is open. @type {Mark | null} */
  mark: null,
  /** The target that the operator chose for the banner, until a newer one comes. @type {number | null} */
  pinned: null,
  /** The line that has been asked for and has not come yet. @type {number | null} */
  opening: null,
  /** What the next tap on the radargram does. @type {"pick" | "move" | "layer" | null} */
  picking: null,
  /** The open target, as a finger is dragging it. @type {Target | null} */
  dragged: null,
};

export const isReview = () => state.status?.mode === "review";

/** A line that has only just begun has no position either, but may yet have one. */
export const cartHasNoDistance = () => state.cart !== null && state.cart.position_m === null && state.cart.trace > 0;

/** The daemon's news comes by another way than its answers, and may be a little later. */
const ARRIVAL_MS = 3000;

/** Waits for news that is due. Resolves to whether it came. @param {() => unknown} hasCome */
export async function arrival(hasCome) {
  for (const deadline = performance.now() + ARRIVAL_MS; !hasCome() && performance.now() < deadline; ) {
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
  return Boolean(hasCome());
}

const STORE = "downtrack";
/** Never remembered: what was chosen yesterday must not silence or hide today's alerts. */
const FORGOTTEN = { muted: false, hasOverlays: true, deepestM: 0 };

export const choices = {
  theme: globalThis.matchMedia?.("(prefers-color-scheme: dark)").matches ? "night" : "sun",
  gain: "1",
  range: "auto",
  contrast: "1",
  view: "clean",
  checkOrder: "along",
  ...FORGOTTEN,
};

try {
  Object.assign(choices, JSON.parse(localStorage.getItem(STORE) ?? "{}"), FORGOTTEN);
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
/** @type {(() => void) | null} */
let render = null;

/** @param {() => void} draw */
export function onRedraw(draw) {
  render = draw;
}

/** Asks for one frame. Nothing is drawn while nothing changes. */
export function redraw() {
  if (requested || !render) return;
  requested = true;
  requestAnimationFrame(() => {
    requested = false;
    render?.();
  });
}
