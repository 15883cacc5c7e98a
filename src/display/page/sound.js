// The tones. Each has its own shape, so that they differ in traffic and to any ear.
import { choices, redraw } from "./state.js";

/** Each note is a start and a length in seconds, and a first and last pitch in hertz.
 * @type {Record<string, {wave: OscillatorType, notes: number[][]}>} */
const TONES = {
  provisional: { wave: "triangle", notes: [[0, 0.25, 550, 1100]] },
  confirmed: { wave: "square", notes: [[0, 0.11, 1320, 1320], [0.16, 0.11, 1320, 1320], [0.32, 0.26, 1760, 1760]] },
  over: { wave: "triangle", notes: [[0, 0.45, 2100, 2100]] },
  expected: { wave: "sine", notes: [[0, 0.14, 660, 660], [0.2, 0.14, 660, 660]] },
  fault: { wave: "sawtooth", notes: [[0, 0.35, 480, 260], [0.45, 0.35, 480, 260]] },
};

/** @type {AudioContext | null} */
let context = null;
/** When each tone last began. @type {Record<string, number>} */
const playedAt = {};

/** Browsers keep a page silent until it has been touched. */
export const isBlocked = () => context?.state !== "running";

function unblock() {
  context ??= new AudioContext();
  context.onstatechange = redraw;
  context.resume();
  redraw();
}

export function startSound() {
  for (const gesture of ["click", "keydown"]) {
    addEventListener(gesture, () => isBlocked() && unblock(), { capture: true });
  }
  // A kiosk may allow sound from the start. Asking with an element draws no warning where it does not.
  const probe = new Audio();
  probe.play().catch((error) => error.name === "NotAllowedError" || unblock());
  probe.pause();
}

/** @param {string} name */
export function play(name) {
  if (!context || isBlocked() || choices.muted) return;
  const now = context.currentTime;
  if (now - (playedAt[name] ?? -Infinity) < 0.6) return;
  playedAt[name] = now;
  for (const [delay, seconds, fromHz, toHz] of TONES[name].notes) {
    const [start, end] = [now + delay, now + delay + seconds];
    const oscillator = new OscillatorNode(context, { type: TONES[name].wave, frequency: fromHz });
    const volume = new GainNode(context, { gain: 0 });
    oscillator.frequency.setValueAtTime(fromHz, start).exponentialRampToValueAtTime(toHz, end);
    volume.gain.setValueAtTime(0, start).linearRampToValueAtTime(0.5, start + 0.01);
    volume.gain.setValueAtTime(0.5, end - 0.03).linearRampToValueAtTime(0, end);
    oscillator.connect(volume).connect(context.destination);
    oscillator.start(start);
    oscillator.stop(end);
  }
}
