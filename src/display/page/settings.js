// The menu: ground, preset, sensitivity, units, theme, the job's title and the wheel's calibration.
/** @import { Preset } from "./types.js" */
import { byId, field, onButtons, onChange, onClick, onSubmit, openSheet, pressOne, setAttribute, setOptions, setText, setValue, show, toast } from "./dom.js";
import { askForLength, length, lengthKeyboard, parseLength, unit } from "./format.js";
import { parseNumber } from "./lengths.js";
import { act, request } from "./link.js";
import { save, unsaved } from "./saves.js";
import { shown } from "./shown.js";
import { setPermittivity, takeSoilBack } from "./soil.js";
import { arrival, choices, choose, isReview, redraw, state } from "./state.js";

/** Typical relative permittivities. @type {[string, number][]} */
const SOILS = [
  ["Ice or frozen ground", 3.2],
  ["Dry sand or gravel", 4],
  ["Asphalt", 5],
  ["Dry soil or rock", 6],
  ["Cured concrete", 7],
  ["Average soil", 9],
  ["Fresh concrete", 12],
  ["Moist soil", 14],
  ["Wet sand", 22],
  ["Wet clay", 28],
];

const TITLE = /** @type {const} */ (["name", "client", "operator", "surveyed", "findings"]);

/** @type {Preset[]} */
let presets = [];

const menu = () => /** @type {HTMLDialogElement} */ (byId("menu"));

/** Rows of buttons of which one is pressed. @type {Record<string, [get: () => unknown, set: (value: string) => unknown]>} */
const ROWS = {
  sensitivity: [() => state.status?.settings.detector.sensitivity, (sensitivity) => act("sensitivity", { sensitivity })],
  units: [unit, (units) => act("units", { units })],
  theme: [() => choices.theme, (theme) => choose({ theme })],
};

async function submitPermittivity() {
  const permittivity = parseNumber(field("permittivity").value);
  if (permittivity === null) toast("Type a number, such as 6.5");
  else if (await setPermittivity(permittivity)) field("permittivity").value = "";
}

async function calibrateWheel() {
  const distanceM = parseLength(field("wheel-distance").value);
  if (!distanceM) return toast(askForLength("the true distance", 20));
  const answer = await act("calibrate_wheel", { distance_m: distanceM });
  if (!answer) return;
  field("wheel-distance").value = "";
  toast(answer.words);
}

/** @param {string} name */
async function setPreset(name) {
  const preset = presets.find((other) => other.name === name);
  if (preset && (await act("preset", { preset: name }))) toast(`This preset ${preset.words}.`);
}

/** @param {(typeof TITLE)[number]} key @param {string} text */
function retitle(key, text) {
  const send = async () => {
    if (!(await act("job", { [key]: text }))) return false;
    toast("Saved");
    await arrival(() => (state.status?.editing.title?.[key] ?? "") === text.trim());
    return true;
  };
  save(`job ${key}`, { words: `the job's ${key}`, value: text, send });
}

export async function openMenu() {
  openSheet(menu());
  drawSettings();
  redraw();
  if (presets.length === 0) presets = (await (await request("api/presets"))?.json()) ?? [];
  redraw();
}

const closeMenu = () => menu().close();

export function startSettings() {
  onClick("open-menu", openMenu);
  onClick("close-menu", closeMenu);
  for (const [id, [, set]] of Object.entries(ROWS)) onButtons(id, set);
  for (const key of TITLE) onChange(`job-${key}`, (text) => retitle(key, text));
  onChange("preset", setPreset);
  onChange("soil", (value) => (value ? setPermittivity(Number(value)) : takeSoilBack()));
  onSubmit("permittivity-form", submitPermittivity);
  onSubmit("wheel-form", calibrateWheel);
}

export function drawSettings() {
  const { status, cart } = state;
  if (!menu().open) return;
  for (const [id, [get]] of Object.entries(ROWS)) pressOne(id, get());
  if (!status) return;
  const { ground, detector } = status.settings;
  const permittivity = (shown.survey.line ? shown.survey.soil : ground)?.permittivity ?? null;
  const isSet = (/** @type {Preset} */ { action }) => action.assumed_permittivity === ground.assumed_permittivity && action.sensitivity === detector.sensitivity;
  const preset = presets.find(isSet);
  const named = presets.map(({ name, action }) => {
    const words = `${name[0].toUpperCase()}${name.slice(1).replace("-", " ")} (${action.sensitivity} sensitivity)`;
    return /** @type {[string, string]} */ ([name, words]);
  });
  setOptions("preset", preset ? named : [["", "Preset…"], ...named], preset?.name ?? "");
  setText(byId("ground-title"), shown.opened ? `Ground of line ${shown.opened.line}` : "Ground");
  show("detection", !isReview());
  show("job-title", status.editing.title !== null);
  for (const key of TITLE) {
    const pending = unsaved.get(`job ${key}`);
    setValue(`job-${key}`, pending?.value ?? status.editing.title?.[key] ?? "");
    setAttribute(field(`job-${key}`), "aria-invalid", pending?.hasFailed === true);
  }
  const soils = permittivity === null || SOILS.some(([, value]) => value === permittivity) ? SOILS : [...SOILS, /** @type {[string, number]} */ (["Set by you", permittivity])];
  const options = soils.map(([name, value]) => /** @type {[string, string]} */ ([`${value}`, `${name} (${Number(value.toFixed(1))})`]));
  setOptions("soil", [["", "Automatic: measure it"], ...options], `${permittivity ?? ""}`);

  show("wheel", !status.replay && !isReview());
  Object.assign(field("wheel-distance"), { placeholder: `True distance (${unit()})`, inputMode: lengthKeyboard() });
  const scale = status.settings.cart.wheel_scale;
  const keep = scale === 1 || status.editing.job ? "" : ` To keep this calibration, the config needs wheel_scale = ${scale.toFixed(4)} under [cart].`;
  setText(byId("wheel-now"), `Counted so far: ${length(cart?.position_m ?? 0)}.${keep}`);
  const about = [
    `Source: ${shown.survey.line?.source ?? status.link.source}`,
    !status.replay && !isReview() && (status.recording.path === null ? "Your changes are not being recorded." : `Recording: ${status.recording.path}`),
    shown.opened?.saved_in && `Edits: ${shown.opened.saved_in}`,
    shown.strip.axis && `The depth axis uses permittivity ${shown.strip.permittivity.toFixed(1)}.`,
    `downtrack ${status.version}`,
  ];
  setText(byId("about"), about.filter(Boolean).join("\n"));
}
