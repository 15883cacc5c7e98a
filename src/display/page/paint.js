// What the three canvases share: sizing, the theme's colours, hatching, labels and scales.
/** @import { Box, Target } from "./types.js" */
import { byId } from "./dom.js";
import { UTILITIES } from "./format.js";
import { choices, redraw } from "./state.js";

export const theme = { name: "", paper: "", panel: "", ink: "", soft: "", rule: "", target: "", onTarget: "", curve: "", family: "", em: 16 };

/** Reads the style sheet's colours and type size again. */
export function applyTheme() {
  document.documentElement.dataset.theme = choices.theme;
  const style = getComputedStyle(document.documentElement);
  for (const name of /** @type {const} */ (["paper", "panel", "ink", "soft", "rule", "target", "curve"])) {
    theme[name] = style.getPropertyValue(`--${name}`);
  }
  theme.onTarget = style.getPropertyValue("--on-target");
  [theme.name, theme.family, theme.em] = [choices.theme, style.fontFamily, parseFloat(style.fontSize)];
}

/** A canvas that is drawn in CSS pixels. */
export class Surface {
  width = 0;
  height = 0;
  #scratch = document.createElement("canvas");
  #image = new ImageData(1, 1);

  /** @param {string} id */
  constructor(id) {
    this.canvas = /** @type {HTMLCanvasElement} */ (byId(id));
    this.pen = /** @type {CanvasRenderingContext2D} */ (this.canvas.getContext("2d", { alpha: false }));
    new ResizeObserver(([{ contentRect }]) => {
      [this.width, this.height] = [contentRect.width, contentRect.height];
      applyTheme();
      redraw();
    }).observe(this.canvas);
  }

  /** Clears it. False if it is out of view. */
  begin() {
    if (this.width < 20 || this.height < 20) return false;
    const scale = Math.min(devicePixelRatio, 2);
    const [width, height] = [Math.round(this.width * scale), Math.round(this.height * scale)];
    if (this.canvas.width !== width || this.canvas.height !== height) Object.assign(this.canvas, { width, height });
    this.pen.setTransform(scale, 0, 0, scale, 0, 0);
    Object.assign(this.pen, { textBaseline: "middle", lineJoin: "round", fillStyle: theme.paper });
    this.pen.fillRect(0, 0, this.width, this.height);
    return true;
  }

  /** Stretches an image over `box`. `fill` gets clear pixels, row by row, and the length of a row.
   * @param {number} columns @param {number} rows @param {Box} box
   * @param {(pixels: Uint32Array, stride: number) => void} fill */
  picture(columns, rows, box, fill) {
    // The width is rounded up, so that scrolling does not allocate.
    const stride = 64 * Math.ceil(columns / 64);
    if (this.#image.width !== stride || this.#image.height !== rows) {
      this.#image = new ImageData(stride, rows);
      Object.assign(this.#scratch, { width: stride, height: rows });
    }
    fill(new Uint32Array(this.#image.data.buffer).fill(0), stride);
    this.#scratch.getContext("2d")?.putImageData(this.#image, 0, 0);
    this.pen.drawImage(this.#scratch, 0, 0, columns, rows, box.left, box.top, box.width, box.height);
  }

  /** @template T @param {Box} box @param {() => T} draw */
  within(box, draw) {
    this.pen.save();
    this.pen.beginPath();
    this.pen.rect(box.left, box.top, box.width, box.height);
    this.pen.clip();
    const result = draw();
    this.pen.restore();
    return result;
  }

  /** @param {string} text @param {number} x @param {number} y @param {CanvasTextAlign} align */
  text(text, x, y, align = "center", colour = theme.ink) {
    Object.assign(this.pen, { font: font(0.85), textAlign: align, fillStyle: colour });
    this.pen.fillText(text, x, y);
  }

  /** The box of a label centred on a point. @param {string} text @param {number} x @param {number} y */
  labelBox(text, x, y, size = 0.85) {
    this.pen.font = font(size);
    const [width, height] = [this.pen.measureText(text).width + 0.7 * theme.em, 1.45 * size * theme.em];
    return { left: x - width / 2, top: y - height / 2, width, height };
  }

  /** Text on a plate, which reads over any picture. @param {string} text @param {Box} box */
  label(text, box, [plate, letters] = [theme.paper, theme.ink], size = 0.85) {
    const { pen } = this;
    Object.assign(pen, { font: font(size), textAlign: "center", fillStyle: plate });
    pen.beginPath();
    pen.roundRect(box.left, box.top, box.width, box.height, 4);
    pen.fill();
    pen.fillStyle = letters;
    pen.fillText(text, box.left + box.width / 2, box.top + box.height / 2 + 1);
  }

  /** A line through points, edged so that it reads on light and dark.
   * @param {number[][]} points @param {string} colour @param {number} width @param {number[]} dash */
  line(points, colour, width, dash = [], edge = "") {
    const { pen } = this;
    pen.beginPath();
    for (const [x, y] of points) pen.lineTo(x, y);
    pen.setLineDash(dash);
    if (edge) Object.assign(pen, { strokeStyle: edge, lineWidth: width + 2.5 }).stroke();
    Object.assign(pen, { strokeStyle: colour, lineWidth: width }).stroke();
    pen.setLineDash([]);
  }

  /** A target's dot: filled once confirmed. A possible echo's is a thin ring.
   * @param {Target} target @param {number} x @param {number} y @param {number} radius */
  dot(target, x, y, radius) {
    const hollow = target.state === "provisional" || target.status === "dismissed";
    const [paint] = paintOf(target);
    const { pen } = this;
    const isFaint = target.state === "possible" && target.status !== "accepted";
    pen.beginPath();
    pen.arc(x, y, isFaint ? 1.8 * radius : radius, 0, 2 * Math.PI);
    if (isFaint) {
      pen.setLineDash([3, 3]);
      Object.assign(pen, { strokeStyle: target.status === "dismissed" ? paint : theme.curve, lineWidth: 2 }).stroke();
      pen.setLineDash([]);
      return;
    }
    Object.assign(pen, { fillStyle: hollow ? theme.paper : paint, strokeStyle: hollow ? paint : theme.paper, lineWidth: 2 });
    pen.fill();
    pen.stroke();
  }

  /** Hatches a box as ground of which nothing is known. @param {Box} box @param {number} veil 0 to 1 */
  hatch({ left, top, width, height }, veil) {
    if (width <= 0 || height <= 0) return;
    Object.assign(this.pen, { globalAlpha: veil, fillStyle: theme.paper }).fillRect(left, top, width, height);
    Object.assign(this.pen, { globalAlpha: 1, fillStyle: stripes(this.pen) }).fillRect(left, top, width, height);
  }
}

/** @param {number} size */
const font = (size) => `700 ${size * theme.em}px ${theme.family}`;

/** @type {Map<string, CanvasPattern | null>} */
const patterns = new Map();

/** @param {CanvasRenderingContext2D} pen */
function stripes(pen) {
  if (!patterns.has(theme.name)) {
    const tile = Object.assign(document.createElement("canvas"), { width: 12, height: 12 });
    const tilePen = /** @type {CanvasRenderingContext2D} */ (tile.getContext("2d"));
    Object.assign(tilePen, { strokeStyle: theme.soft, lineWidth: 1.2 });
    tilePen.stroke(new Path2D("M-1 13L13-1M-1 1L1-1M11 13L13 11"));
    patterns.set(theme.name, pen.createPattern(tile, "repeat"));
  }
  return patterns.get(theme.name) ?? theme.rule;
}

/** A target's colour, and one that reads on it. @param {Target} target @returns {[string, string]} */
export function paintOf(target) {
  if (target.status === "dismissed") return [theme.soft, theme.paper];
  const utility = UTILITIES[target.utility ?? ""];
  return utility ? [utility[1], utility[2]] : [theme.target, theme.onTarget];
}

/** An opaque grey pixel. @param {number} level 0 to 255 */
export const grey = (level) => 0xff000000 | (Math.round(level) * 0x010101);

/** The least of 1, 2, 5, 10 and so on that is not under `least`. @param {number} least */
export function roundStep(least) {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * ([1, 2, 5].find((factor) => factor * decade >= least) ?? 10);
}

/** A multiple of `step`, with no more decimals than it needs. @param {number} value @param {number} step */
export const tickText = (value, step) => value.toFixed(Math.max(0, Math.ceil(-Math.log10(step) - 1e-9)));
