// Tells the operator of a route that the cart is about to cross.
/** @import { Ahead, Meeting } from "./site-types.js" */
import { play } from "./sound.js";
import { redraw, state } from "./state.js";

/** How often the daemon is asked while the site has routes, and while it has none. */
const ASK_MS = { routes: 400, none: 3000 };
/** A crossing is announced from this many times its depth before it, and at least this far in soil, so that its
 * whole curve is still to come. */
const LEAD_DEPTHS = 3;
const LEAST_LEAD_M = 0.5;

/** @type {Ahead | null} */
let ahead = null;
let asked = { at: -Infinity, line: 0, position: /** @type {number | null} */ (null) };
let isAsking = false;
/** The last crossing that was sounded. */
let sounded = { line: 0, route: 0, position_m: 0 };

/** @param {Meeting} meeting */
export const leadM = (meeting) => Math.max(LEAD_DEPTHS * meeting.depth_m, LEAST_LEAD_M);

/** The next crossing that is near, and how far ahead of the cart it lies. */
export function expected() {
  const cartM = state.cart?.position_m ?? null;
  if (cartM === null || ahead?.line !== state.cart?.line) return null;
  const meeting = ahead?.meetings.find((it) => it.position_m >= cartM && it.position_m - cartM <= leadM(it));
  return meeting ? { meeting, aheadM: meeting.position_m - cartM } : null;
}

/** @param {number} line @param {number | null} position */
async function ask(line, position) {
  [isAsking, asked] = [true, { at: performance.now(), line, position }];
  const response = await fetch("api/plan/ahead").catch(() => null);
  ahead = response?.ok ? await response.json().catch(() => null) : null;
  isAsking = false;
  redraw();
}

/** Call it with each new place of the cart. */
export function checkAhead() {
  if (!state.cart || !["run", "demo"].includes(state.status?.mode ?? "")) return;
  const { line, position_m: position } = state.cart;
  const isDue = position !== asked.position && performance.now() - asked.at > (ahead ? ASK_MS.routes : ASK_MS.none);
  if (!isAsking && (isDue || line !== asked.line)) ask(line, position);
  const { meeting } = expected() ?? {};
  if (!meeting) return;
  const isSounded = sounded.line === line && sounded.route === meeting.route && Math.abs(sounded.position_m - meeting.position_m) < leadM(meeting);
  if (!isSounded) play("expected");
  sounded = { ...meeting, line };
}
