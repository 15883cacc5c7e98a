// The downloads, with their progress. Their radargrams are drawn as the one on the screen is.
import { byId, onButtons, setText, show, toast } from "./dom.js";
import { duration } from "./format.js";
import { request } from "./link.js";
import { pictureOptions } from "./picture.js";
import { inTurn } from "./saves.js";
import { shown } from "./shown.js";
import { isReview, redraw, state } from "./state.js";

/** The one being made. @type {{name: string, startedAt: number} | null} */
let making = null;

const buttons = () => [...byId("downloads").getElementsByTagName("button")];

/** @param {string} extension */
async function fetchFile(extension) {
  const wish = { channel: `${state.channel}`, ...(shown.opened && { line: `${shown.opened.line}` }), ...pictureOptions(extension === "png") };
  // The file must hold the edits that are still on their way.
  await inTurn(async () => {});
  await saveFile(`api/export/${extension}?${new URLSearchParams(wish)}`);
}

/** @param {string} path */
export async function saveFile(path) {
  const response = await request(path);
  const blob = await response?.blob().catch(() => toast("No download: the connection broke off. Try again."));
  if (!response || !blob) return;
  const name = /filename="(.+)"/u.exec(response.headers.get("Content-Disposition") ?? "")?.[1] ?? "survey";
  const href = URL.createObjectURL(blob);
  Object.assign(document.createElement("a"), { href, download: name }).click();
  setTimeout(() => URL.revokeObjectURL(href), 10000);
  toast(`Downloaded ${name}`);
}

/** @param {string} extension */
async function download(extension) {
  making = { name: buttons().find(({ value }) => value === extension)?.textContent ?? extension, startedAt: performance.now() };
  const timer = setInterval(redraw, 1000);
  drawDownloads();
  await fetchFile(extension);
  clearInterval(timer);
  making = null;
  redraw();
}

export const startDownloads = () => onButtons("downloads", download);

export function drawDownloads() {
  for (const button of buttons()) button.disabled = making !== null;
  show("download-progress", making !== null);
  const isFromFiles = isReview() || (Boolean(state.status?.editing.job) && !state.status?.replay);
  const scope = `${isFromFiles ? "The picture shows" : "The report and the picture show"} ${isFromFiles || !shown.opened ? "this" : "the latest"} line. The others hold every line.`;
  setText(byId("download-scope"), making ? `${making.name}: being made, ${duration((performance.now() - making.startedAt) / 1000)} so far.` : scope);
}
