// Which stretch of the survey in progress the radargram and the slice show. It follows the cart.
/** @import { Strip } from "./strip.js" */
/** @import { Survey } from "./survey.js" */
/** @import { Box, Cart, Plot } from "./types.js" */
import { depthAt } from "./rays.js";
import { naturalSpan, plotOf } from "./scales.js";
import { cartHasNoDistance, redraw, state } from "./state.js";
import { placeOf } from "./survey.js";

/** The share of the picture kept free on either side of the cart. */
const MARGIN = 0.1;
const GLIDE_MS = 110;
/** A picture left scrolled back for this long returns to the cart when it moves on. */
const IDLE_MS = 8000;

export class Viewport {
  following = true;
  /** The furthest place that the cart has reached on this line. */
  front = 0;
  /** The place at the left edge, and the length shown. */
  start = 0;
  span = 1;
  topNs = 0;
  bottomNs = 1;
  #line = 0;
  #goal = 0;
  #zoom = 1;
  #naturalSpan = 0;
  #touchedAt = 0;
  #drawnAt = 0;
  #survey;
  #strip;

  /** @param {Survey} survey @param {Strip} strip */
  constructor(survey, strip) {
    this.#survey = survey;
    this.#strip = strip;
  }

  /** @param {Cart} cart */
  takeCart(cart) {
    if (cart.line !== this.#line) this.restart(cart.line);
    const idle = performance.now() - this.#touchedAt > IDLE_MS && !this.#survey.byId.has(state.selected ?? NaN);
    if (placeOf(cart) > this.front && idle) this.following = true;
    const strip = this.#strip;
    const newest = strip.line === cart.line && strip.length > 0 ? strip.places[strip.slot(strip.length - 1)] : 0;
    this.front = Math.max(this.front, placeOf(cart), newest);
  }

  /** @param {number} line */
  restart(line) {
    [this.#line, this.front, this.start, this.#goal, this.following] = [line, 0, 0, 0, true];
  }

  get backedUp() {
    return state.cart !== null && placeOf(state.cart) < this.front - 1.5 * this.#strip.step;
  }

  /** Settles the scales for this frame. @param {Box} box @returns {Plot} */
  fit(box) {
    const { axis, permittivity, step } = this.#strip;
    if (axis) {
      const natural = naturalSpan(box, step, axis.column_m === null ? null : depthAt(axis, permittivity, this.bottomNs));
      // The scale holds still through small changes of soil and reach.
      if (Math.abs(Math.log(natural / this.#naturalSpan)) > 0.4) this.#naturalSpan = natural;
    }
    this.span = (this.#naturalSpan || (cartHasNoDistance() ? 300 : 10)) * this.#zoom;
    this.#glide();
    return plotOf(box, this);
  }

  /** The left edge when following: the cart's furthest place is in view, and any warning ahead of it. */
  get #liveStart() {
    const warned = this.#survey.targets.findLast((target) => target.state === "provisional");
    const end = Math.max(this.front, Math.min(warned ? placeOf(warned) : 0, this.front + this.span / 2));
    return Math.max(0, end - (1 - MARGIN) * this.span);
  }

  /** The picture follows the cart forward, and holds still while the cursor runs back over it. */
  #glide() {
    const cart = state.cart ? placeOf(state.cart) : 0;
    if (this.following) this.#goal = Math.min(this.#liveStart, Math.max(Math.min(0, cart), cart - MARGIN * this.span));
    const elapsedMs = Math.min(50, performance.now() - this.#drawnAt);
    this.#drawnAt = performance.now();
    // Never more than a margin behind, however fast the cart goes.
    const most = this.following ? 0.8 * MARGIN * this.span : this.span;
    const short = Math.max(-most, Math.min(most, (this.#goal - this.start) * Math.exp(-elapsedMs / GLIDE_MS)));
    const arrived = Math.abs(short) < this.span / 4000;
    this.start = arrived ? this.#goal : this.#goal - short;
    if (!arrived) redraw();
  }

  /** @param {number} start */
  #lookAt(start) {
    const live = this.#liveStart;
    this.#goal = Math.min(live, Math.max(start, Math.min(live, this.#strip.forgottenBefore ?? 0) - MARGIN * this.span));
    this.following = start >= live;
    this.#touchedAt = performance.now();
    redraw();
  }

  /** @param {number} share Of the picture's width; above 0 is towards the cart. */
  scroll(share, glide = true) {
    this.#lookAt(this.#goal + share * this.span);
    if (!glide) this.start = this.#goal;
  }

  /** @param {number} place */
  reveal(place) {
    const share = (place - this.start) / this.span;
    if (share < MARGIN || share > 1 - MARGIN) this.#lookAt(place - this.span / 2);
  }

  /** @param {number} factor Above 1 is closer. @param {number} about The place that stays where it is. */
  zoom(factor, about = this.start + this.span / 2) {
    const before = this.#zoom;
    this.#zoom = Math.min(16, Math.max(1 / 8, before / factor));
    const share = (about - this.start) / this.span;
    this.span *= this.#zoom / before;
    if (!this.following) this.#lookAt(about - share * this.span);
    this.start = this.#goal;
    redraw();
  }

  follow() {
    this.following = true;
    redraw();
  }
}
