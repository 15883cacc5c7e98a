// Draws the user's own base map under the site plan, and the points that tie the grid down.
/** @import { Surface } from "./paint.js" */
/** @import { Setting, XY } from "./site-types.js" */
import { theme } from "./paint.js";
import { redraw } from "./state.js";

/** Pale, so that covered ground shows through a photo and the utilities' colours stand out on it. */
const PICTURE_OPACITY = 0.6;

/** @type {Pick<Setting, "pictures" | "outlines">} */
let base = { pictures: [], outlines: [] };
/** By their URLs, which change with their files. @type {Map<string, HTMLImageElement>} */
let images = new Map();
/** The points of the tie while its form is open. @type {(XY | null)[] | null} */
let pins = null;

/** @param {Setting} setting */
export function setBase(setting) {
  const load = (/** @type {string} */ src) => images.get(src) ?? Object.assign(new Image(), { onload: redraw, src });
  images = new Map(setting.pictures.map(({ url }) => [url, load(url)]));
  base = setting;
}

/** @param {(XY | null)[] | null} points */
export function setPins(points) {
  pins = points;
  redraw();
}

/** @param {Surface} map @param {(point: number[]) => number[]} toPixel */
export function drawBase(map, toPixel) {
  const { pen } = map;
  for (const { url, corners } of base.pictures) {
    const [image, [[x, y], right, down]] = [images.get(url), corners.map(toPixel)];
    if (!image?.naturalWidth) continue;
    pen.save();
    pen.transform(right[0] - x, right[1] - y, down[0] - x, down[1] - y, x, y);
    Object.assign(pen, { globalAlpha: PICTURE_OPACITY }).drawImage(image, 0, 0, 1, 1);
    pen.restore();
  }
  for (const outline of base.outlines) {
    const corners = outline.map(toPixel);
    const [x, y] = corners[0];
    map.line(corners.length > 1 ? corners : [[x - 5, y], [x, y - 5], [x + 5, y], [x, y + 5], [x - 5, y]], theme.soft, 1.5);
  }
}

/** The grid's axes at its origin, and each point's number. @param {Surface} map @param {(point: number[]) => number[]} toPixel */
export function drawPins(map, toPixel) {
  if (!pins) return;
  const [x, y] = toPixel([0, 0]);
  for (const [name, step] of Object.entries({ x: [1, 0], y: [0, 1] })) {
    const [toX, toY] = toPixel(step);
    const scale = (3.5 * theme.em) / Math.hypot(toX - x, toY - y);
    const tip = [x + scale * (toX - x), y + scale * (toY - y)];
    map.line([[x, y], tip], theme.ink, 3, [], theme.paper);
    map.label(name, map.labelBox(name, tip[0], tip[1]));
  }
  for (const [index, pin] of pins.entries()) {
    const [left, top] = toPixel(pin ?? [0, 0]);
    if (pin) map.label(`${index + 1}`, map.labelBox(`${index + 1}`, left, top), [theme.ink, theme.paper]);
  }
}
