// Opens any line whole, and keeps it up to date with the edits. The survey in progress goes on behind it.
/** @import { LineDescription, PictureHead } from "./types.js" */
import { fetchEntries } from "./catalog.js";
import { accepted, request } from "./link.js";
import { live, shown, showView } from "./shown.js";
import { choices, isReview, redraw, state } from "./state.js";
import { HEAD_BYTES, Strip } from "./strip.js";
import { Survey } from "./survey.js";
import { WholeLine } from "./whole-line.js";

/** The picture waits this long for a finger to rest before it asks for finer columns. */
const SETTLE_MS = 200;

/** Counts the requests of each kind, so that a late answer does not replace a newer one. */
const asked = { records: 0, picture: 0 };
/** What the picture shown was asked with, and the stretch that it covers. */
let pictured = { key: "", from: -Infinity, to: Infinity };
let revision = 0;
let settling = 0;

const pictureKey = () => `${state.channel} ${choices.view === "migrated"} ${shown.survey.soil?.permittivity}`;

/** @param {number} line @returns {Promise<LineDescription | undefined>} */
export const describe = async (line) => (await request(`api/lines/${line}`))?.json();

/** @param {number} line @param {{from?: number, to?: number}} stretch */
async function fetchPicture(line, stretch) {
  const wish = Object.entries({ channel: state.channel, migrated: choices.view === "migrated", ...stretch });
  const bytes = await (await request(`api/lines/${line}/picture?${wish.map((pair) => pair.join("=")).join("&")}`))?.arrayBuffer();
  if (!bytes) return null;
  const start = 4 + new DataView(bytes).getUint32(0, true);
  /** @type {PictureHead} */
  const { axis, permittivity = 1, extent = [0, 0], thinning = 1 } = JSON.parse(new TextDecoder().decode(bytes.slice(4, start)));
  const columns = Object.assign(new Strip(), { permittivity, thinning });
  columns.restart({ line, channel: state.channel, axis, capacity: (bytes.byteLength - start) / (HEAD_BYTES + 2 * (axis?.rows ?? 0)) });
  columns.take(new DataView(bytes, start));
  return { columns, extent };
}

/** @param {number} line @param {LineDescription} described */
function viewOf(line, described) {
  const survey = new Survey(true);
  for (const record of described.records) survey.take(record);
  survey.take({ ...described, event: "standing", line, gone: [] });
  return { survey, opened: { ...described, line } };
}

/** @param {number} line */
export async function fetchSurvey(line) {
  const described = await describe(line);
  return described && viewOf(line, described);
}

/** A line that cannot be read is named with its cause.
 * @param {number} line @returns {Promise<"shown" | "unreadable" | "failed">} */
async function openLine(line) {
  const turn = (asked.records += 1);
  [state.opening, revision] = [line, state.status?.editing.revision ?? 0];
  redraw();
  const response = await fetch(`api/lines/${line}`).catch(() => null);
  const described = await (await accepted(response))?.json().catch(() => null);
  const view = described && viewOf(line, described);
  if (view && state.channel >= view.survey.antennas.length) state.channel = 0;
  const picture = view && (await fetchPicture(line, {}).catch(() => null));
  if (turn !== asked.records) return "failed";
  state.opening = null;
  fetchEntries();
  if (!picture) return response?.status === 404 ? "unreadable" : "failed";
  const { columns: strip, extent } = picture;
  [state.selected, state.mark, state.pinned, asked.picture] = [null, null, null, asked.picture + 1];
  showView({ ...view, strip, viewport: new WholeLine(extent, strip.step / strip.thinning) });
  if (isReview()) state.track = described.track;
  pictured = { key: pictureKey(), from: -Infinity, to: Infinity };
  return "shown";
}

/** Goes back to the survey in progress. */
export function closeLine() {
  [asked.records, asked.picture] = [asked.records + 1, asked.picture + 1];
  Object.assign(state, { opening: null, selected: null, mark: null, pinned: null, picking: null });
  showView(live);
}

/** The line of the survey in progress. @param {number} line */
export const isLive = (line) => !isReview() && line === live.survey.line?.line;

/** @param {number} line @returns {ReturnType<typeof openLine>} */
export async function showLine(line) {
  if (!isLive(line)) return openLine(line);
  closeLine();
  return "shown";
}

/** Fetches the opened line's records again. */
export async function refreshLine() {
  if (!shown.opened || state.opening !== null) return;
  const [{ line }, turn] = [shown.opened, (asked.records += 1)];
  revision = state.status?.editing.revision ?? 0;
  fetchEntries();
  const view = await fetchSurvey(line);
  if (view && turn === asked.records) showView({ ...shown, ...view });
}

/** @param {number} line @param {{from?: number, to?: number}} stretch */
async function refreshPicture(line, stretch) {
  const turn = (asked.picture += 1);
  pictured = { key: pictureKey(), from: stretch.from ?? -Infinity, to: stretch.to ?? Infinity };
  const picture = await fetchPicture(line, stretch);
  if (picture && turn === asked.picture) showView({ ...shown, strip: picture.columns });
}

/** Call it before each drawing. A long line comes thinned, so zooming in fetches the stretch in view. */
export function keepLineFresh() {
  if (!shown.opened || state.opening !== null) return;
  if (revision !== state.status?.editing.revision) refreshLine();
  const [{ line }, { start, span, front }] = [shown.opened, shown.viewport];
  const stretch = { from: start - span / 2, to: start + 1.5 * span };
  const isCoarse = shown.strip.thinning > 1 && span < Math.min(pictured.to - pictured.from, front) / 4;
  if (pictured.key !== pictureKey()) refreshPicture(line, pictured.from === -Infinity ? {} : stretch);
  else if (!settling && (isCoarse || start < pictured.from || start + span > pictured.to)) {
    settling = setTimeout(async () => {
      if (shown.opened?.line === line) await refreshPicture(line, stretch);
      settling = 0;
    }, SETTLE_MS);
  }
}
