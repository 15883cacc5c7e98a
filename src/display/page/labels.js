// Finds each label a place in the picture where it hides no curve and no other label.
/** @import { Box } from "./types.js" */

/** @param {Box} a @param {Box} b */
const overlap = (a, b) => a.left < b.left + b.width && b.left < a.left + a.width && a.top < b.top + b.height && b.top < a.top + a.height;

/** The echo under a drawn curve, as boxes from point to point. @param {number[][]} points @param {number} half Of its thickness.
 * @returns {Box[]} */
export const boxesAlong = (points, half) =>
  points.slice(1).map(([x, y], index) => {
    const [fromX, fromY] = points[index];
    return { left: Math.min(x, fromX), top: Math.min(y, fromY) - half, width: Math.abs(x - fromX), height: Math.abs(y - fromY) + 2 * half };
  });

export class Room {
  #bounds;
  #taken;

  /** @param {Box} bounds @param {Box[]} curves */
  constructor(bounds, curves) {
    this.#bounds = bounds;
    this.#taken = [...curves];
  }

  /** Takes the first of `spots` that is free, if any. @param {Box[]} spots */
  take(spots) {
    const { top, height } = this.#bounds;
    const spot = spots.find((at) => at.top >= top && at.top + at.height <= top + height && !this.#taken.some((other) => overlap(at, other)));
    if (spot) this.#taken.push(spot);
    return spot;
  }

  /** Just above `top` if that is free, or else as little higher or lower as it takes.
   * @param {Box} box Centred on its curve. @param {number} top @param {number} apex */
  takeNear(box, top, apex) {
    const left = Math.max(this.#bounds.left, Math.min(box.left, this.#bounds.left + this.#bounds.width - box.width));
    const above = [0, 0.25, 0.5, 1].map((rise) => top - 4 - (1 + rise) * box.height);
    const below = Array.from({ length: Math.ceil((2 * this.#bounds.height) / box.height) }, (_, index) => apex + (index * box.height) / 2);
    return this.take([...above, ...below].map((at) => ({ ...box, left, top: at })));
  }

  /** As far to the left as is free, up to `right`. @param {Box} box @param {number} right */
  takeAlong(box, right) {
    const count = Math.max(0, Math.floor((right - box.left - box.width) / 12) + 1);
    return this.take(Array.from({ length: count }, (_, index) => ({ ...box, left: box.left + 12 * index })));
  }
}
