// The health bar, and the warnings that lie over the picture whenever it cannot be trusted.
/** @import { Status } from "./types.js" */
import { byId, setItems, setText, show } from "./dom.js";
import { bytes, duration, roughly } from "./format.js";
import { unsaved } from "./saves.js";
import { thicknessWords } from "./layers.js";
import { shown } from "./shown.js";
import { play } from "./sound.js";
import { choices, isReview, state } from "./state.js";

/** `blind` covers the picture: nothing is being screened. `calm` is no fault, and makes no sound.
 * @typedef {{title: string, advice: string, blind?: boolean, calm?: boolean}} Warning */

const LOW_DISK_BYTES = 500e6;
const STALE_S = 2;
const QUIET_S = 2;
const REMINDER_MS = 10000;
/** How long a skipped or lost trace stays news. */
const RECENT_MS = 3000;

/** @type {Record<string, string>} */
const ANTENNA_ADVICE = {
  dead: "Check its cable and battery.",
  clipped: "Lower the radar's gain.",
  lifted: "Put it back on the ground.",
  noisy: "Check its cable, and move radios away.",
};

/** By GGA quality. @type {Record<number, string>} */
const FIXES = { 1: "plain fix", 2: "differential", 4: "RTK fixed", 5: "RTK float", 9: "differential" };

const rises = { skipped: { count: Infinity, at: -Infinity }, lost: { count: Infinity, at: -Infinity } };
/** @type {Warning[]} */
let warnings = [];
let soundedAt = 0;

/** @param {keyof typeof rises} counter */
const roseLately = (counter) => performance.now() - rises[counter].at < RECENT_MS;

/** @param {Status} status @returns {Warning | false} */
function linkWarning({ link, replay, age_s: ageS }) {
  const blind = true;
  if (ageS > STALE_S) return { title: "downtrack is stuck", advice: "Stop. This picture is frozen. Restart it.", blind };
  if (replay) {
    const title = replay.ended ? "End of the replay." : "Replay paused.";
    return (replay.ended || replay.paused) && { title, advice: "", calm: true };
  }
  const advice = `Stop: nothing is being screened. ${link.problem ?? "Check the radar's cable and battery."}`;
  if (link.state === "down") return { title: "Radar link down", advice, blind };
  if (link.heartbeat === "lost") return { title: "Radar lost", advice, blind };
  if (link.silent_s === null) {
    const hint = link.problem ?? (link.heartbeat === "alive" ? "It is connected. Push the cart." : link.source);
    return { title: "Waiting for the radar", advice: hint, blind, calm: true };
  }
  if (link.problem) return { title: "Radar link:", advice: link.problem };
  const unsure = link.heartbeat === "none" && link.silent_s >= QUIET_S;
  const title = `Radar silent for ${duration(link.silent_s)}.`;
  return unsure && { title, advice: "If the cart is moving, stop and check the link.", calm: true };
}

/** @param {Status} status @returns {Warning | false} */
function antennaWarning({ antennas }) {
  const faulty = [...antennas.keys()].filter((channel) => antennas[channel] !== "ok");
  if (faulty.length === 0) return false;
  const fault = antennas[faulty[0]];
  const advice = ANTENNA_ADVICE[fault] ?? "";
  if (faulty.length === antennas.length) return { title: `Antenna ${fault}`, advice: `Nothing is being screened. ${advice}`, blind: true };
  return { title: `Channel ${faulty.join(", ")} ${fault}.`, advice: `The ground below is not screened. ${advice}` };
}

/** @returns {(Warning | false)[]} The worst first. */
function findWarnings() {
  const { status, cart, lost } = state;
  if (lost) {
    if (isReview()) return [{ title: "No answer from the review", advice: unsaved.size > 0 ? "Some edits are not saved. Start it again, and try them again." : "Every edit made is saved.", blind: true, calm: true }];
    const remedy = lost === "token" ? "It has restarted: open the new address that it printed." : "Trying to reconnect.";
    return [{ title: "Connection to downtrack lost", advice: `Stop. This picture is frozen. ${remedy}`, blind: true }];
  }
  if (!status) return [{ title: "Connecting", advice: "", blind: true, calm: true }];
  const { recording, editing } = status;
  /** @type {(Warning | false)[]} */
  const ofEdits = [
    state.opening !== null && { title: `Opening line ${state.opening}…`, advice: "", calm: true },
    Boolean(shown.opened?.cannot_save) && { title: "Edits cannot be saved here:", advice: `${shown.opened?.cannot_save}.`, calm: true },
    editing.problem !== null && { title: "The job's settings are not saved:", advice: editing.problem, calm: true },
  ];
  if (isReview()) return ofEdits;
  const lowDisk = recording.state === "on" && (recording.free_bytes ?? Infinity) < LOW_DISK_BYTES;
  return [
    linkWarning(status),
    antennaWarning(status),
    cart?.paused === true && { title: "Paused", advice: "Ground that you cover now is not screened.", blind: true, calm: true },
    cart?.too_fast === true && { title: "Too fast.", advice: "Slow down: this ground is not screened." },
    roseLately("skipped") && { title: "Traces skipped.", advice: "The computer is behind. Slow down." },
    recording.state === "failing" && { title: "Not recording.", advice: recording.problem ?? "Free some disk space." },
    lowDisk && { title: "The disk is nearly full.", advice: "Free some space.", calm: true },
    ...ofEdits,
  ];
}

/** Weighs the news, and sounds a fault that is new or lasts. Runs even while the page is hidden. */
export function checkHealth() {
  for (const counter of /** @type {const} */ (["skipped", "lost"])) {
    const count = state.status?.counters[counter] ?? Infinity;
    if (count > rises[counter].count) rises[counter].at = performance.now();
    rises[counter].count = count;
  }
  const known = warnings.map((warning) => warning.title);
  warnings = findWarnings().filter((warning) => warning !== false);
  const faults = warnings.filter((warning) => !warning.calm);
  const reminder = faults.some((fault) => fault.blind) && performance.now() - soundedAt > REMINDER_MS;
  if (reminder || faults.some((fault) => !known.includes(fault.title))) {
    soundedAt = performance.now();
    play("fault");
  }
}

/** Whether nothing is being screened now. */
export const isBlind = () => warnings.some((warning) => warning.blind);

/** Whether a fault, and not the operator, has stopped the screening. */
export const isFaulty = () => warnings.some((warning) => warning.blind && !warning.calm);

/** Whether the cart may have moved without our knowing. */
export function isCartLost() {
  const { status, lost } = state;
  return lost !== null || !status || status.age_s > STALE_S || status.link.state === "down" || status.link.heartbeat === "lost";
}

/** @param {Status} status @returns {[text: string, bad: boolean]} */
function linkChip({ link, replay, mode }) {
  if (replay) return ["Replay", false];
  if (link.state === "down" || link.heartbeat === "lost") return ["Radar lost", true];
  if (link.silent_s === null) return ["No scans yet", link.heartbeat !== "alive"];
  if (link.silent_s < QUIET_S) return [mode === "demo" ? "Simulated radar" : "Radar OK", false];
  return link.heartbeat === "alive" ? ["Radar OK, at rest", false] : [`Silent ${duration(link.silent_s)}`, true];
}

/** Of the line shown. */
export function lineTitle() {
  const { line, name, source, reversed } = shown.survey.line ?? {};
  if (!line) return "No line is open";
  return [`Line ${line} of ${state.status?.lines}`, name ?? (source?.includes("://") ? null : source), reversed && "reversed"].filter(Boolean).join(" · ");
}

/** @param {Status} status @returns {([text: string, bad: boolean] | false)[]} */
function chips(status) {
  const { counters, gnss, recording, replay } = status;
  const quality = state.cart?.fix_quality ?? gnss.quality;
  const hasFix = gnss.state === "fix" || (replay !== null && typeof state.cart?.lat === "number");
  const free = recording.free_bytes === null ? "" : `, ${bytes(recording.free_bytes)} free`;
  const reach = shown.survey.reaches.get(state.channel)?.at(-1);
  /** @type {[string, boolean] | false} */
  const sees = reach !== undefined && [`Reach ${roughly(shown.strip.depthOf(reach))}`, false];
  const layer = thicknessWords();
  const { soil } = shown.survey;
  /** @type {[string, boolean] | false} */
  const ground = soil !== null && [soil.label ? `Depths follow ${soil.label}` : `Permittivity ${Number(soil.permittivity.toFixed(1))}`, false];
  /** @type {[string, boolean] | false} */
  const hidden = !choices.hasOverlays && ["Overlays off", true];
  if (isReview()) return [[status.editing.job?.name ?? "Review", false], [lineTitle(), false], sees, ground, hidden];
  return [
    linkChip(status),
    [state.cart?.too_fast ? "Too fast" : `${Math.round(status.traces_per_s)} traces/s`, state.cart?.too_fast === true],
    [`${counters.skipped} skipped, ${counters.lost} lost`, roseLately("skipped") || roseLately("lost")],
    sees,
    layer !== undefined && [layer, false],
    ground,
    hasFix ? [`GNSS ${FIXES[quality ?? 0] ?? "fix"}`, false] : [gnss.state === "off" ? "No GNSS" : "No GNSS fix", gnss.state !== "off"],
    !replay && (recording.state === "on"
      ? [`● Recording${free}`, (recording.free_bytes ?? Infinity) < LOW_DISK_BYTES]
      : ["Not recording", recording.state === "failing" || status.mode === "run"]),
    choices.muted && ["Muted", true],
    hidden,
  ];
}

export function drawHealth() {
  const all = (state.status && !state.lost ? chips(state.status) : []).filter((chip) => chip !== false);
  if (all.length === 0) all.push(["No connection to downtrack", true]);
  setItems(byId("health"), all.map(([text]) => text)).forEach((item, index) => {
    item.classList.toggle("bad", all[index][1]);
  });

  // An earlier line can be trusted whatever the radar is doing now.
  const cover = warnings.find((warning) => warning.blind && (!shown.opened || state.lost));
  show("fault", cover !== undefined);
  byId("fault").classList.toggle("calm", cover?.calm === true);
  setText(byId("fault-title"), cover?.title ?? "");
  setText(byId("fault-advice"), cover?.advice ?? "");

  const notices = warnings.filter((warning) => !warning.blind || !cover);
  show("notice", notices.length > 0);
  byId("notice").classList.toggle("calm", notices.every((notice) => notice.calm));
  setText(byId("notice"), notices.map(({ title, advice }) => `${title} ${advice}`).join(" "));
}
