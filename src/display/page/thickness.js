// Which layers lie at a place along the line, and how deep.
/** @import { Layer } from "./types.js" */

/** An open layer trails the cart by up to so many of its points' spacings, and still speaks for the ground there. */
const TRAILING_POINTS = 5;

/** @param {Layer["points"][0]} point */
const along = (point) => point.position_m ?? point.trace;

/** Each with its point nearest to the place, from the top down. @param {Layer[]} layers @param {number} place */
export function layersAt(layers, place) {
  return layers
    .flatMap((layer) => {
      const { points } = layer;
      if (points.length < 2) return [];
      const [first, last] = [along(points[0]), along(points[points.length - 1])];
      const trailing = layer.open ? TRAILING_POINTS * Math.max(...points.slice(1).map((point, at) => along(point) - along(points[at]))) : 0;
      if (place < first || place > last + trailing) return [];
      return [{ layer, point: points.reduce((best, point) => (Math.abs(along(point) - place) < Math.abs(along(best) - place) ? point : best)) }];
    })
    .sort((a, b) => a.point.depth_m - b.point.depth_m);
}
