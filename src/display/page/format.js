// Lengths, times and names as the operator reads and types them.
/** @import { Place, Soil, Target } from "./types.js" */
import { METRES_IN, metresOf } from "./lengths.js";
import { state } from "./state.js";

/** How many fewer decimals each unit needs than the metre does. */
const FEWER_DECIMALS = { m: 0, ft: 0, in: 1, mm: 3 };

export const unit = () => state.status?.units ?? "m";
export const metresPerUnit = () => METRES_IN[unit()];

/** Wherever this module takes `digits`, they are the decimals that a figure in metres would have. @param {number} digits */
const decimals = (digits) => Math.max(0, digits - FEWER_DECIMALS[unit()]);

/** The length that the last digit stands for. @param {number} digits */
const stepM = (digits) => metresPerUnit() / 10 ** decimals(digits);

/** @param {number} metres */
export const figure = (metres, digits = 2) => (metres / metresPerUnit()).toFixed(decimals(digits)).replace(/^-(?=[0.]*$)/u, "");

/** @param {number} metres */
export const length = (metres, digits = 2) => `${figure(metres, digits)} ${unit()}`;

/** A length known only roughly. @param {number} metres */
export const roughly = (metres) => length(metres, metres < 1 ? 2 : 1);

/** Cover in concrete is read to the millimetre. @param {{depth_m: number, depth_sigma_m: number}} target */
const depthDigits = (target) => (unit() === "m" && target.depth_m < 0.2 && target.depth_sigma_m < 0.01 ? 3 : 2);

/** @param {Target} target */
export const depth = (target) => length(target.depth_m, depthDigits(target));

/** Rounded down, so that it never promises more cover than the record does. @param {number} metres */
export const atLeast = (metres, digits = 2) => length(stepM(digits) * Math.floor(metres / stepM(digits) + 1e-6), digits);

/** @param {{depth_m: number, depth_sigma_m: number, depth_min_m: number}} target */
export const leastDepth = (target) => atLeast(target.depth_min_m, depthDigits(target));

/** An error bar never reads as zero. @param {Target} target */
export function sigma(target) {
  const digits = depthDigits(target);
  return `± ${figure(Math.max(target.depth_sigma_m, stepM(digits)), digits)}`;
}

/** @param {Pick<Place, "position_m" | "trace">} at */
export const place = (at) => (at.position_m === null ? `trace ${at.trace}` : length(at.position_m));

/** @param {number} leftM */
export const side = (leftM) =>
  Math.abs(leftM) < 0.005 ? "centre" : `${length(Math.abs(leftM))} ${leftM > 0 ? "left" : "right"}`;

/** @param {number} seconds */
export const duration = (seconds) => (seconds < 120 ? `${Math.floor(seconds)} s` : `${Math.floor(seconds / 60)} min`);

/** @param {number} count */
export const bytes = (count) => (count < 1e9 ? `${Math.floor(count / 1e6)} MB` : `${(count / 1e9).toFixed(count < 1e10 ? 1 : 0)} GB`);

/** In metres, from a figure in the page's unit or with its own. @param {string} text */
export const parseLength = (text) => metresOf(text, unit());

const isImperial = () => unit() === "ft" || unit() === "in";

/** A tablet's keypad has no marks for feet and inches. */
export const lengthKeyboard = () => (isImperial() ? "text" : "decimal");

/** What to say of a length that cannot be read. @param {string} what @param {number} typicalM */
export function askForLength(what, typicalM) {
  const inches = Math.round(typicalM / METRES_IN.in);
  const other = isImperial() ? `${Math.floor(inches / 12)} ft ${inches % 12} in` : `${Math.round(100 * typicalM)} cm`;
  return `Type ${what} in ${unit()}, such as ${Number(figure(typicalM))}, or with its unit, such as ${other}.`;
}

/** How far the operator's permittivity reaches, and what set it. @param {Soil} soil */
export function soilWords({ permittivity, reach, line, label, depth_m: depthM }) {
  const figures = `permittivity ${Number(permittivity.toFixed(1))}`;
  if (reach === "fixed") return `Every depth follows the ${figures} of the start command or the config.`;
  const whose = { line: `Line ${line}'s depths`, site: "The whole site's depths", onward: line ? `Depths from line ${line} on` : "All depths" }[reach];
  if (label === null) return `${whose} follow your ${figures}.`;
  return `${whose} follow ${depthM === null ? `the curve of ${label}` : `${label}, known to be ${length(depthM)} deep`} (${figures}).`;
}

/** The name, the APWA colour, and a colour that reads on it.
 * @type {Record<string, [name: string, paint: string, onPaint: string]>} */
export const UTILITIES = {
  electric: ["Electric", "#d81e1e", "#fff"],
  gas: ["Gas or oil", "#ffd600", "#000"],
  communications: ["Communications", "#ff8a00", "#000"],
  water: ["Water", "#0b5fe0", "#fff"],
  sewer: ["Sewer or drain", "#0b8a3a", "#fff"],
  reclaimed: ["Reclaimed water", "#7b2fc4", "#fff"],
  rebar: ["Rebar", "#666", "#fff"],
  unknown: ["Unknown utility", "#ff9ad5", "#000"],
};

/** @param {string} cause A gap's, such as "lost_frames". */
export const gapCause = (cause) => (cause === "overload" ? "skipped" : cause.replaceAll("_", " "));
