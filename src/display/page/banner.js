// The one target to act on, in very large type, with the way back to it.
/** @import { Target } from "./types.js" */
import { byId, setAttribute, setText, show } from "./dom.js";
import { meshVerdicts } from "./evidence.js";
import { depth, leastDepth, length, side, sigma, UTILITIES } from "./format.js";
import { isBlind, isCartLost } from "./health.js";
import { liveFocus } from "./selection.js";
import { live } from "./shown.js";
import { expected, leadM } from "./site-ahead.js";
import { play } from "./sound.js";
import { cartHasNoDistance, isReview, state } from "./state.js";

/** How far behind the cart it lies, or null if that cannot be known. @param {Target} target */
function behindM(target) {
  const cartM = state.cart?.line === target.line && !isCartLost() ? state.cart.position_m : null;
  return cartM === null || target.position_m === null ? null : cartM - target.position_m;
}

/** Within a tenth of its depth, from 2 to 10 cm, and never so fine that the cart steps past it.
 * @param {Target | undefined} target */
export function isOver(target) {
  if (!target) return false;
  const toleranceM = Math.max(Math.min(0.1 * target.depth_m, 0.1), 0.02, 0.6 * (live.strip.axis?.column_m ?? 0));
  return Math.abs(behindM(target) ?? Infinity) <= toleranceM;
}

let wasOver = false;

/** Sounds once as the cart, rolling back, comes over the target. */
export function checkOver() {
  const over = isOver(liveFocus());
  if (over && !wasOver && live.viewport.backedUp) play("over");
  wasOver = over;
}

/** @param {Target} target */
function kind(target) {
  const { utility, verdict } = target;
  const name = target.state === "possible" ? "echo" : target.shape === "anomaly" ? "anomaly" : "target";
  const standing = verdict ?? (target.origin === "operator" ? "picked" : target.state);
  const mesh = target.mesh_spacing_m !== null && `Mesh, bars every ${length(target.mesh_spacing_m)}`;
  const bars = live.survey.groupOf(target);
  const what = bars.length > 1 ? meshVerdicts(bars) : `${standing[0].toUpperCase() + standing.slice(1)} ${name} ${target.label}`;
  const assumed = target.permittivity_source === "assumed" && "soil assumed";
  const oblique = target.crossing_deg !== null && "cross it again more squarely";
  return [mesh, what, oblique, target.cross_track_m !== null && side(target.cross_track_m), utility && UTILITIES[utility]?.[0], assumed].filter(Boolean).join(" · ");
}

/** @param {Target} target */
function way(target) {
  const behind = behindM(target);
  if (behind === null) return target.position_m === null && !isCartLost() ? "behind you" : "position unknown";
  if (isOver(target)) return "OVER IT";
  const far = length(Math.abs(behind), Math.abs(behind) < 0.3 ? 2 : 1);
  return behind > 0 ? `${far} behind you` : `${far} ahead`;
}

function whereabouts() {
  const { cart } = state;
  if (!cart || cart.line === 0 || isCartLost()) return "";
  return `Line ${cart.line}, ${cartHasNoDistance() ? "no distance" : `at ${length(cart.position_m ?? 0, 1)}`}`;
}

/** The words before the large figure, the figure, what follows it, and the line below. Part of one limb gives a poor
 * depth, so an unconfirmed target leads with the figure that is safe to act on. @param {Target} target */
function depths(target) {
  if (target.state === "confirmed") return ["", `${depth(target)} deep`, ` ${sigma(target)}`, `Not shallower than ${leastDepth(target)}`];
  return ["Not shallower than ", leastDepth(target), "", `About ${depth(target)} deep ${sigma(target)}`];
}

/** A route that the cart is about to cross takes the banner, unless a target is nearer than that or has been tapped.
 * @param {Target | undefined} target */
function drawExpected(target) {
  const next = isBlind() || isCartLost() ? null : expected();
  const awayM = target ? Math.abs(behindM(target) ?? Infinity) : Infinity;
  if (!next || state.pinned !== null || live.viewport.backedUp || awayM <= Math.min(leadM(next.meeting) / 2, next.aheadM + 0.1)) return false;
  const { meeting, aheadM } = next;
  setAttribute(byId("alert"), "data-state", "expected");
  byId("alert").classList.remove("over");
  setText(byId("alert-kind"), [`Expect R${meeting.route}`, meeting.name, meeting.utility && UTILITIES[meeting.utility]?.[0], "seen on other lines"].filter(Boolean).join(" · "));
  const texts = ["Not shallower than ", leastDepth(meeting), "", `About ${length(meeting.depth_m)} deep`];
  ["lead", "figure", "sigma", "other"].forEach((part, index) => setText(byId(`alert-${part}`), texts[index]));
  setText(byId("alert-side"), whereabouts());
  setText(byId("alert-distance"), `${length(aheadM, 1)} ahead`);
  return true;
}

export function drawBanner() {
  const target = liveFocus();
  show("alert", !isReview());
  if (drawExpected(target)) return;
  const idle = isBlind() ? "Not screening" : "No target yet";
  setAttribute(byId("alert"), "data-state", target?.status === "dismissed" ? "dismissed" : (target?.state ?? "none"));
  byId("alert").classList.toggle("over", isOver(target));
  setText(byId("alert-kind"), target ? kind(target) : "");
  const texts = target ? depths(target) : ["", idle, "", ""];
  ["lead", "figure", "sigma", "other"].forEach((part, index) => setText(byId(`alert-${part}`), texts[index]));
  setText(byId("alert-side"), whereabouts());
  setText(byId("alert-distance"), target ? way(target) : "");
}
