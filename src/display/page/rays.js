// Travel times, as src/physics/ray.rs has them, to draw a target's curve and the depth axis.
/** @import { Axis } from "./types.js" */

const LIGHT_M_PER_NS = 0.299792458;

/** From air to water. */
const [LEAST_PERMITTIVITY, MOST_PERMITTIVITY] = [1, 81];

/** The fastest path through air and then ground, by bisection on Snell's law.
 * @param {number} offsetM @param {number} heightM @param {number} depthM @param {number} index */
function opticalPath(offsetM, heightM, depthM, index) {
  if (heightM <= 0) return index * Math.hypot(offsetM, depthM);
  let [low, high] = [0, offsetM];
  for (let step = 0; step < 14; step += 1) {
    const inAir = (low + high) / 2;
    const inGround = offsetM - inAir;
    if (inAir * Math.hypot(inGround, depthM) < index * inGround * Math.hypot(inAir, heightM)) low = inAir;
    else high = inAir;
  }
  return Math.hypot(high, heightM) + index * Math.hypot(offsetM - high, depthM);
}

/** To a point `depthM` down, with the antenna's centre `offsetM` from it.
 * @param {Axis} axis @param {number} permittivity @param {number} depthM */
export function twoWayNs(axis, permittivity, depthM, offsetM = 0) {
  const leg = (/** @type {number} */ atM) => opticalPath(Math.abs(atM), axis.height_m, depthM, Math.sqrt(permittivity));
  return (leg(offsetM - axis.separation_m / 2) + leg(offsetM + axis.separation_m / 2)) / LIGHT_M_PER_NS;
}

/** The depth of an apex at this time. @param {Axis} axis @param {number} permittivity @param {number} timeNs */
export function depthAt(axis, permittivity, timeNs) {
  let [low, high] = [0, Math.max(0, timeNs) * LIGHT_M_PER_NS];
  for (let step = 0; step < 20; step += 1) {
    const middle = (low + high) / 2;
    if (twoWayNs(axis, permittivity, middle) < timeNs) low = middle;
    else high = middle;
  }
  return low;
}

/** The permittivity and depth of the curve that has this object's apex, and comes `laterNs` after it at `offsetM`.
 * @param {Axis} axis @param {{depth_m: number, permittivity: number}} object @param {number} offsetM @param {number} laterNs */
export function throughPoint(axis, object, offsetM, laterNs) {
  // As src/model/soil.rs has it, so that the depth shown during a drag is the one that is saved.
  const depthUnder = (/** @type {number} */ permittivity) => object.depth_m * Math.sqrt(object.permittivity / permittivity);
  let [low, high] = [LEAST_PERMITTIVITY, MOST_PERMITTIVITY];
  while (high - low > 0.01) {
    const middle = (low + high) / 2;
    const depthM = depthUnder(middle);
    if (twoWayNs(axis, middle, depthM, offsetM) - twoWayNs(axis, middle, depthM) < laterNs) low = middle;
    else high = middle;
  }
  const permittivity = Number(low.toFixed(1));
  return { permittivity, depth_m: depthUnder(permittivity) };
}
