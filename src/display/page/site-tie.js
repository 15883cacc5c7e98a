// The forms that tie the site's grid to a map by hand, and choose the base under it.
/** @import { Setting, Tie, TiePoint, XY } from "./site-types.js" */
import { byId, field, onChange, onClick, onSubmit, press, setItems, setOptions, setText, show, toast } from "./dom.js";
import { figure, parseLength, unit } from "./format.js";
import { parseCoordinate } from "./lengths.js";
import { setBase, setPins } from "./site-base.js";
import { redraw } from "./state.js";

const POINTS = [1, 2];
/** The daemon's names for latitude and longitude. */
const DEGREES = /^(?:wgs ?84|(?:epsg[: ]*)?(?:4326|4258|4269|6318|4283|7844))$/iu;

/** @type {Setting | null} */
let setting = null;
let isMirrored = false;

const isOpen = () => !byId("tie-form").hidden;
const typed = (/** @type {string} */ id) => field(`tie-${id}`).value.trim();
const inDegrees = () => DEGREES.test(typed("crs"));
/** The site's own coordinates keep the unit that they were saved in. */
const ownUnit = () => (setting?.tie && ["site", null].includes(setting.tie.crs) ? (setting.tie.unit ?? "m") : unit());
const isOwn = () => /^(?:site)?$/iu.test(typed("crs"));

/** A length that may be negative. @param {string} text */
function parseSigned(text) {
  const size = parseLength(text.replace(/^[-−]/u, ""));
  return size !== null && /^[-−]/u.test(text) ? -size : size;
}

/** Null if the field is empty. It throws the words for the operator if it cannot be read.
 * @param {string} id @param {(text: string) => number | null} parse */
function read(id, parse) {
  const value = typed(id) === "" ? null : parse(typed(id));
  if (value === null && typed(id) !== "") throw new RangeError(`"${typed(id)}" cannot be read. Type a plain figure, such as 1250.5.`);
  return value;
}

/** Null if it has no coordinates. @param {number} number @returns {TiePoint | null} */
function readPoint(number) {
  const [east, north] = ["east", "north"].map((axis) => read(`${axis}-${number}`, parseCoordinate));
  if (east === null && north === null) return null;
  const [x, y, level] = ["x", "y", "level"].map((key) => read(`${key}-${number}`, parseSigned));
  if (x === null || y === null || east === null || north === null) throw new RangeError(`Point ${number} needs its x and y, and both its coordinates.`);
  return { x_m: x, y_m: y, level_m: level, ...(inDegrees() ? { lon: east, lat: north } : { easting: east, northing: north }) };
}

/** @returns {Tie} */
function readTie() {
  // The file may hold more points than the form shows.
  const points = [...POINTS.flatMap((number) => readPoint(number) ?? []), ...(setting?.tie?.points.slice(POINTS.length) ?? [])];
  return {
    crs: typed("crs") || null,
    unit: isOwn() ? ownUnit() : null,
    bearing_deg: read("bearing", (text) => parseCoordinate(text.replace(/°$/u, ""))),
    // Until the operator changes it, a third point or the fixes may tell.
    mirrored: isMirrored === setting?.mirrored ? (setting.tie?.mirrored ?? null) : isMirrored,
    accuracy_m: read("accuracy", parseLength),
    points,
  };
}

function fillForm() {
  const tie = setting?.tie;
  const put = (/** @type {string} */ id, /** @type {unknown} */ value) => Object.assign(field(`tie-${id}`), { value: `${value ?? ""}` });
  const shown = (/** @type {number | null | undefined} */ metres) => (typeof metres === "number" ? Number(figure(metres, 4)) : null);
  put("crs", tie?.points[0]?.lat ? "EPSG:4326" : tie?.crs);
  put("bearing", tie?.bearing_deg);
  put("accuracy", shown(tie?.accuracy_m));
  for (const number of POINTS) {
    const point = tie?.points[number - 1];
    put(`x-${number}`, shown(point?.x_m ?? (number === 1 ? 0 : null)));
    put(`y-${number}`, shown(point?.y_m ?? (number === 1 ? 0 : null)));
    put(`east-${number}`, point?.easting ?? point?.lon);
    put(`north-${number}`, point?.northing ?? point?.lat);
    put(`level-${number}`, shown(point?.level_m));
  }
  isMirrored = setting?.mirrored ?? false;
}

function movePins() {
  const pin = (/** @type {number} */ number) => {
    const [x, y] = ["x", "y"].map((key) => parseSigned(typed(`${key}-${number}`)));
    return x === null || y === null ? null : /** @type {XY} */ ([x, y]);
  };
  setPins(isOpen() ? POINTS.map(pin) : null);
}

/** @param {boolean} isShown */
function openForm(isShown) {
  show("tie-form", isShown);
  fillForm();
  movePins();
}

/** Call it when the plan or its tie may have changed. It leaves what is being typed alone. */
export async function refreshTie() {
  const response = await fetch("api/plan/setting").catch(() => null);
  setting = response?.ok ? await response.json() : setting;
  if (setting) setBase(setting);
  redraw();
}

/** @param {(edit: string, fields: object) => Promise<unknown>} change Resolves to something true once it is saved. */
export function startTie(change) {
  const save = async (/** @type {Tie | null} */ tie) => (await change("tie", { tie })) && openForm(false);
  onClick("tie-open", () => openForm(!isOpen()));
  onClick("tie-remove", () => save(null));
  onClick("tie-mirrored", () => {
    isMirrored = !isMirrored;
    redraw();
  });
  byId("tie-form").addEventListener("input", movePins);
  onSubmit("tie-form", () => {
    try {
      save(readTie());
    } catch (error) {
      if (!(error instanceof RangeError)) throw error;
      toast(error.message);
    }
  });
  onChange("site-base", (file) => {
    const chosen = setting?.base ?? [];
    const others = chosen.filter((own) => own.file !== file);
    change("base", { base: others.length < chosen.length ? others : [...chosen, { file }] });
  });
}

export function drawTie() {
  const [chosen, files] = [setting?.base.map((own) => own.file) ?? [], setting?.files ?? []];
  const choice = (/** @type {string} */ file) => /** @type {[string, string]} */ ([file, `${chosen.includes(file) ? "Hide" : "Show"} ${file}`]);
  const none = "No base map in the site's folder";
  const choices = [...new Set([...chosen, ...files])].map(choice);
  setOptions("site-base", [["", choices.length > 0 ? "Base map…" : none], ...choices], "");
  field("site-base").disabled = choices.length === 0;
  press(byId("tie-open"), isOpen());
  press(byId("tie-mirrored"), isMirrored);
  show("tie-remove", Boolean(setting?.tie));
  setItems(byId("tie-notes"), setting?.notes ?? []);
  const suffix = isOwn() ? `, ${ownUnit()}` : "";
  const [east, north] = inDegrees() ? ["Longitude", "Latitude"] : [`Easting${suffix}`, `Northing${suffix}`];
  const words = { x: `x, ${unit()}`, y: `y, ${unit()}`, level: `Level, ${unit()}`, east, north, accuracy: `Good to, ${unit()}` };
  for (const [key, text] of Object.entries(words)) {
    for (const caption of byId("tie-form").querySelectorAll(`[data-caption="${key}"]`)) setText(caption, text);
  }
}
