// The two WebSockets to the daemon, kept open for as long as the page is, and the requests to it.
/** @import { Answer, Frame, SurveyRecord } from "./types.js" */
import { ask, toast } from "./dom.js";
import { state } from "./state.js";

/** The daemon speaks at least every 450 ms. */
const SILENCE_MS = 1200;
const CHECK_MS = 150;
const RETRY_MS = 500;
/** An edit may wait for its line to be screened. */
const ANSWER_MS = 60000;
/** The close code of a replay that starts again. */
const RESTART = 1012;

/** @typedef {object} Listener
 * @property {() => void} open The records are about to be sent again from the start.
 * @property {(record: SurveyRecord) => void} record
 * @property {(frame: Frame) => void} frame
 * @property {(kind: number, body: DataView) => void} binary
 * @property {() => void} lost */

/** @type {WebSocket[]} */
let sockets = [];
let wish = "";

/** Tells the daemon which channel and slice to send. @param {{channel: number, slice_ns: number[] | null}} wanted */
export function want(wanted) {
  const text = JSON.stringify(wanted);
  if (text === wish || sockets[1]?.readyState !== WebSocket.OPEN) return;
  wish = text;
  sockets[1].send(text);
}

/** @param {Listener} listener */
export function connect(listener) {
  let [heardAt, triedAt, wasLate] = [performance.now(), 0, false];

  /** @param {"silent" | "token"} why */
  const lose = (why) => {
    if (state.lost === why) return;
    state.lost = why;
    listener.lost();
  };

  const open = () => {
    for (const socket of sockets) {
      [socket.onclose, socket.onmessage, socket.onopen] = [null, null, null];
      socket.close();
    }
    sockets = ["events?all_lines=true&standing=true", "view"].map((path) => new WebSocket(`ws://${location.host}/api/${path}`));
    const [events, view] = sockets;
    [wish, triedAt] = ["", performance.now()];
    events.onopen = listener.open;
    events.onmessage = ({ data }) => listener.record(JSON.parse(data));
    view.binaryType = "arraybuffer";
    view.onmessage = ({ data }) => {
      // A picture without its records would look like clear ground.
      if (events.readyState === WebSocket.OPEN) [heardAt, state.lost] = [performance.now(), null];
      if (typeof data === "string") listener.frame(JSON.parse(data));
      else listener.binary(new Uint8Array(data)[0], new DataView(data, 1));
    };
    for (const socket of sockets) {
      socket.onclose = ({ code }) => {
        if (code === RESTART) open();
      };
    }
  };

  // Browsers delay a WebSocket for longer after each one that fails, but not a request.
  const knock = async () => {
    triedAt = Infinity;
    const response = await fetch("api/status", { signal: AbortSignal.timeout(2000) }).catch(() => null);
    triedAt = performance.now();
    if (response?.status === 401) lose("token");
    if (response?.ok && performance.now() - heardAt > SILENCE_MS) {
      open();
      triedAt += SILENCE_MS;
    }
  };

  setInterval(() => {
    const late = performance.now() - heardAt > SILENCE_MS;
    // Twice in a row, as after a pause of the browser's own the timer may run before the messages waiting.
    if (late && wasLate) {
      lose(state.lost ?? "silent");
      if (performance.now() - triedAt > RETRY_MS) knock();
    }
    wasLate = late;
  }, CHECK_MS);
  open();
}

/** The response if it is a success, or null after telling the operator why not. @param {Response | null} response */
export async function accepted(response) {
  if (response?.ok) return response;
  toast(response ? await response.text() : "Not done: no answer from downtrack.");
  return null;
}

/** The daemon's answer, or null after telling the operator why there is none. @param {string} path */
export const request = async (path) => accepted(await fetch(path).catch(() => null));

/** If the daemon doubts a figure, the operator is asked whether to insist.
 * @param {string} path @param {object} body @returns {Promise<Answer | null>} */
export async function post(path, body) {
  const headers = { "Content-Type": "application/json" };
  const signal = AbortSignal.timeout(ANSWER_MS);
  const response = await fetch(path, { method: "POST", headers, body: JSON.stringify(body), signal }).catch(() => null);
  if (!response?.headers.has("downtrack-can-force")) return (await accepted(response))?.json().catch(() => ({})) ?? null;
  return (await ask(await response.text(), { yes: path === "api/plan" ? "Join them" : "Use it anyway" })) ? post(path, { ...body, force: true }) : null;
}

/** Null unless it has been done. @param {string} action @param {object} [fields] */
export const act = (action, fields) => post("api/action", { action, ...fields });

/** @param {string} control @param {object} fields */
export const controlReplay = (control, fields) => post("api/replay", { control, ...fields });
