// Which stretch of an opened line the radargram shows: all of it, until the operator zooms in.
/** @import { Box } from "./types.js" */
import { plotOf } from "./scales.js";
import { redraw } from "./state.js";

/** The fewest columns that can fill the picture. */
const LEAST_COLUMNS = 24;
/** A target nearer to the edge than this share of the picture is brought to the middle. */
const MARGIN = 0.1;

export class WholeLine {
  /** There is no cart to follow or to back up. */
  following = true;
  backedUp = false;
  /** The place at the left edge, the length shown, and the line's end. */
  start = 0;
  span = 1;
  front = 0;
  topNs = 0;
  bottomNs = 1;
  #first;
  #whole;
  #step;

  /** @param {number[]} extent The first and last place. @param {number} step From one of the detector's columns to the next. */
  constructor([from, to], step) {
    this.#step = step;
    this.#first = Math.min(0, from);
    this.#whole = to - this.#first || 1;
    [this.start, this.span, this.front] = [this.#first, this.#whole, to];
  }

  /** @param {Box} box */
  fit(box) {
    return plotOf(box, this);
  }

  /** @param {number} start */
  #lookAt(start) {
    this.start = Math.max(this.#first, Math.min(start, this.#first + this.#whole - this.span));
    redraw();
  }

  /** @type {(share: number, glide?: boolean) => void} The share is of the picture's width. */
  scroll(share) {
    this.#lookAt(this.start + share * this.span);
  }

  /** @param {number} place */
  reveal(place) {
    const share = (place - this.start) / this.span;
    if (share < MARGIN || share > 1 - MARGIN) this.#lookAt(place - this.span / 2);
  }

  /** @param {number} factor Above 1 is closer. @param {number} about The place that stays where it is. */
  zoom(factor, about = this.start + this.span / 2) {
    const share = (about - this.start) / this.span;
    this.span = Math.min(this.#whole, Math.max(LEAST_COLUMNS * this.#step, this.span / factor));
    this.#lookAt(about - share * this.span);
  }

  follow() {}
}
