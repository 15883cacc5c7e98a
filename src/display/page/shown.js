// The line on the screen. Its records, its picture and the stretch in view are one value, and change together.
/** @import { LineDescription } from "./types.js" */
/** @import { WholeLine } from "./whole-line.js" */
import { cartHasNoDistance, redraw } from "./state.js";
import { Strip } from "./strip.js";
import { Survey } from "./survey.js";
import { Viewport } from "./viewport.js";

/** @typedef {object} LineView
 * @property {Survey} survey
 * @property {Strip} strip
 * @property {Viewport | WholeLine} viewport
 * @property {LineDescription & {line: number} | null} opened Null for the survey in progress. */

const [survey, strip] = [new Survey(), new Strip()];

/** The survey in progress. It takes records, and sounds, whichever line is shown. */
export const live = Object.freeze({ survey, strip, viewport: new Viewport(survey, strip), opened: null });

/** @type {Readonly<LineView>} */
export let shown = live;

/** @param {LineView} view */
export function showView(view) {
  shown = view;
  redraw();
}

/** Of the line shown. */
export const hasNoDistance = () => (shown.opened ? shown.strip.axis?.column_m === null : cartHasNoDistance());
