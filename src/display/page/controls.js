// The buttons along the bottom, the replay's controls, and the keys.
import { checkNext } from "./checking.js";
import { judge } from "./detail.js";
import { byId, field, onChange, onClick, press, setOptions, setText, show, toast } from "./dom.js";
import { lineTitle } from "./health.js";
import { openLines, stepLine } from "./lines.js";
import { act, controlReplay } from "./link.js";
import { deleteMark } from "./marks.js";
import { closeLine } from "./opened.js";
import { inOrder } from "./order.js";
import { deletePick, togglePicking } from "./pick.js";
import { nextView } from "./picture.js";
import { select, selected, selectedMark, selectNext } from "./selection.js";
import { openMenu } from "./settings.js";
import { shown } from "./shown.js";
import { pickChannel } from "./slice.js";
import { isBlocked, play } from "./sound.js";
import { choices, choose, isReview, redraw, state } from "./state.js";
import { placeOf } from "./survey.js";
import { step } from "./undo.js";

const SPEEDS = [0.25, 0.5, 1, 2, 4, 10, 30];
const ZOOM_STEP = 1.5;
const TABS = ["list", "plan", "picture"];

/** While a finger is on the slider, the replay does not move it. */
let seeking = false;

async function newLine() {
  const answer = await act("new_line");
  if (answer) toast(answer.words);
}

async function pause() {
  const replay = state.status?.replay;
  if (isReview()) return;
  if (!replay) await act("pause", { paused: !state.cart?.paused });
  else if (!replay.ended) await controlReplay("pause", { paused: !replay.paused });
  else if (await controlReplay("seek", { fraction: 0 })) await controlReplay("pause", { paused: false });
}

/** @param {string} tab */
function showTab(tab) {
  byId("side").dataset.tab = tab;
  for (const name of TABS) press(byId(`tab-${name}`), name === tab);
  redraw();
}

function goToCart() {
  if (shown.opened && !isReview()) closeLine();
  select();
}

/** Keeps the open target where it is. @param {number} factor */
function zoom(factor) {
  const target = selected();
  shown.viewport.zoom(factor, target && placeOf(target));
}

/** @param {string} id */
const clickIfShown = (id) => () => byId(id).checkVisibility() && byId(id).click();

/** @type {Record<string, () => unknown>} */
const KEYS = {
  m: clickIfShown("mark"),
  n: clickIfShown("new-line"),
  p: pause,
  a: () => judge("accepted"),
  d: () => judge("dismissed"),
  arrowup: () => inOrder(() => selectNext(1)),
  arrowdown: () => inOrder(() => selectNext(-1)),
  escape: () => (state.picking ? togglePicking(state.picking) : inOrder(() => select())),
  ".": () => checkNext(1),
  ",": () => checkNext(-1),
  pagedown: () => stepLine(1),
  pageup: () => stepLine(-1),
  j: openLines,
  k: () => togglePicking("pick"),
  delete: () => (selectedMark() ? deleteMark() : deletePick()),
  arrowleft: () => shown.viewport.scroll(-0.25),
  arrowright: () => shown.viewport.scroll(0.25),
  l: goToCart,
  "+": clickIfShown("zoom-in"),
  "=": clickIfShown("zoom-in"),
  "-": clickIfShown("zoom-out"),
  r: nextView,
  h: () => choose({ hasOverlays: !choices.hasOverlays }),
  s: clickIfShown("mute"),
  v: () => showTab(byId("side").dataset.tab === "list" ? "plan" : "list"),
  c: () => pickChannel(state.channel + 1),
  t: () => choose({ theme: choices.theme === "sun" ? "night" : "sun" }),
  o: openMenu,
};

/** @param {KeyboardEvent} event */
function onKey(event) {
  const key = event.key?.toLowerCase();
  const typing = event.target instanceof Element && event.target.matches("input:not([type=range]), select");
  const sliding = event.target instanceof HTMLInputElement && key.startsWith("arrow");
  const elsewhere = typing || sliding || document.querySelector("dialog[open]") !== null;
  if (!elsewhere && (event.ctrlKey || event.metaKey) && (key === "z" || key === "y")) {
    event.preventDefault();
    step(key === "y" || event.shiftKey ? "redo" : "undo");
  }
  if (elsewhere || event.ctrlKey || event.metaKey || event.altKey || !Object.hasOwn(KEYS, key)) return;
  event.preventDefault();
  // A key held down must not make a hundred marks.
  if (!event.repeat || key.startsWith("arrow")) KEYS[key]();
}

export function startControls() {
  addEventListener("keydown", onKey);
  onClick("pause", pause);
  onClick("play", pause);
  onClick("new-line", newLine);
  onClick("zoom-in", () => zoom(ZOOM_STEP));
  onClick("zoom-out", () => zoom(1 / ZOOM_STEP));
  onClick("mute", () => {
    choose({ muted: !choices.muted });
    play("provisional");
  });
  onClick("follow", goToCart);
  for (const tab of TABS) onClick(`tab-${tab}`, () => showTab(tab));
  onChange("speed", (speed) => controlReplay("speed", { speed: speed ? Number(speed) : null }));
  byId("seek").addEventListener("input", () => (seeking = true));
  onChange("seek", async (value) => {
    await controlReplay("seek", { fraction: Number(value) / Number(field("seek").max) });
    seeking = false;
  });
}

export function drawControls() {
  const replay = state.status?.replay;
  show("job", !replay && !isReview());
  show("replay", Boolean(replay));
  show("reviewing", isReview());
  show("mute", !isReview());
  show("follow", !isReview() && (!shown.viewport.following || shown.opened !== null));
  setText(byId("follow"), `${shown.opened ? lineTitle() : "Looking back"} · Go to cart`);
  show("unblock", isBlocked() && !choices.muted && !isReview());
  press(byId("mute"), choices.muted);
  press(byId("pause"), state.cart?.paused === true);
  setText(byId("pause"), state.cart?.paused ? "Resume" : "Pause");
  if (!replay) return;
  const playing = replay.paused ? "Play" : "Pause";
  setText(byId("play"), replay.ended ? "Again" : playing);
  const speeds = [...new Set([...SPEEDS, replay.speed ?? 1])].sort((a, b) => a - b);
  const options = speeds.map((speed) => /** @type {[string, string]} */ ([`${speed}`, `${speed}×`]));
  setOptions("speed", [...options, ["", "Max"]], `${replay.speed ?? ""}`);
  if (!seeking) field("seek").value = `${replay.fraction * Number(field("seek").max)}`;
}
