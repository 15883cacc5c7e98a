// Why the detector believes in a target, in plain words.
/** @import { Target } from "./types.js" */
import { depth, leastDepth, length, place, side, sigma } from "./format.js";

const SOURCES = {
  fit: "was measured from this target's own curve",
  soil: "comes from the ground nearby",
  operator: "was set by you",
  assumed: "is assumed, so the depth is only a guess",
};

/** @type {Record<string, string>} */
const MATERIALS = {
  metal_or_water: "Its echo suggests metal, or something full of water.",
  air_or_plastic: "Its echo suggests air or plastic.",
};

/** One of three wordings, for a value under, between or over two limits.
 * @param {number} value @param {number[]} limits @param {string[]} words */
const grade = (value, limits, words) => words[limits.filter((limit) => value >= limit).length];

/** @param {Target["evidence"]} evidence */
function tests({ contrast_db: contrastDb, cusum, rbf, anmf, template, coherence }) {
  return [
    contrastDb !== null &&
      `The echo is ${grade(contrastDb, [8, 16], ["faint", "clear", "strong"])}: ${(10 ** (contrastDb / 20)).toFixed(0)} times the clutter at its depth.`,
    cusum !== null && cusum > 0 && `The ground's echo changed here (CUSUM ${cusum.toFixed(0)}).`,
    rbf !== null && `It looks ${grade(rbf, [0.3, 0.7], ["little", "somewhat", "much"])} like the curves of known pipes.`,
    anmf !== null && `A pipe's curve explains ${Math.round(100 * anmf)} % of the echo.`,
    template !== null && `It matches a modelled echo ${grade(template, [0.4, 0.7], ["closely", "fairly", "poorly"])}.`,
    coherence !== null && `${grade(coherence, [0.4, 0.7], ["One side of the curve is weak", "Both sides of the curve show", "Both sides of the curve are clear"])}.`,
  ];
}

/** Such as "all dismissed", or "2 accepted, 1 dismissed". @param {Target[]} bars */
export function meshVerdicts(bars) {
  const counted = ["accepted", "dismissed"].map((verdict) => ({ verdict, count: bars.filter((bar) => bar.verdict === verdict).length }));
  return counted.filter(({ count }) => count > 0).map(({ verdict, count }) => `${count === bars.length ? "all" : count} ${verdict}`).join(", ");
}

/** @param {Target} target */
export function explain(target) {
  const inTen = Math.round(10 * target.confidence);
  const odds = inTen === 10 ? "Nearly all alerts like this one are real." : `About ${inTen} in 10 alerts like this one are real.`;
  /** @type {Record<string, string>} */
  const standing = {
    provisional: "Not confirmed yet: roll on past it.",
    possible: "This echo was not confirmed. Look at the picture, or cross it again, and accept it if it is real.",
  };
  return [
    `${depth(target)} ${sigma(target)} to its top, at ${place(target)} along line ${target.line}. One time in three, the depth is out by more.`,
    `It is not shallower than ${leastDepth(target)}: that holds for at least 49 objects in 50.`,
    target.crossing_deg !== null &&
      `It seems to be a pipe crossed at about ${Math.round(target.crossing_deg)}°. Cross it again more squarely, for a better depth.`,
    target.origin === "operator" ? "It is confirmed in your name." : (standing[target.state] ?? odds),
    target.origin === "site" && "It was found by following a route from the lines beside this one.",
    target.depth_is_known && "You gave its depth.",
    target.radius_m !== null && `Its radius is about ${length(target.radius_m)} ± ${length(Math.max(target.radius_sigma_m ?? 0, 0.01))}.`,
    `The soil's permittivity, ${target.permittivity.toFixed(1)}, ${SOURCES[target.permittivity_source]}.`,
    target.shape !== "anomaly" && target.position_m !== null && "If the drawn curve does not lie on the echo, drag either end of it until it does.",
    target.shape === "anomaly" && "It has no pipe's curve: it may be wide and flat, or a void.",
    target.mesh_spacing_m !== null && `It is a bar of a mesh, with bars every ${length(target.mesh_spacing_m)}.`,
    target.width_m && `Its top is about ${length(target.width_m)} wide.`,
    target.cross_track_m !== null && `Across the track: ${side(target.cross_track_m)}.`,
    target.bearing_deg !== null && `It crosses the track at ${Math.round(target.bearing_deg)}°.`,
    MATERIALS[target.echo.material],
    ...tests(target.evidence),
    target.lat !== null && target.lon !== null && `Latitude ${target.lat.toFixed(7)}, longitude ${target.lon.toFixed(7)}.`,
  ].filter((sentence) => typeof sentence === "string");
}
