// Joins the daemon's messages to the parts of the page.
/** @import { Frame, Plot, SurveyRecord, Target } from "./types.js" */
import { checkOver, drawBanner } from "./banner.js";
import { drawChecking, startChecking } from "./checking.js";
import { drawControls, startControls } from "./controls.js";
import { apexPlace, targetsInView } from "./curves.js";
import { drawDetail, startDetail } from "./detail.js";
import { placeToast } from "./dom.js";
import { drawDownloads, startDownloads } from "./downloads.js";
import { drawEdits, startEdits } from "./edits.js";
import { nearest, scrollable } from "./gestures.js";
import { checkHealth, drawHealth, isFaulty } from "./health.js";
import { startLayers, tapLayer } from "./layers.js";
import { drawLearning, startLearning } from "./learning.js";
import { drawLines, resumeReview, startLines } from "./lines.js";
import { connect } from "./link.js";
import { drawList } from "./list.js";
import { drawMark, startMarks } from "./marks.js";
import { drawMessages, noteRestart, startMessages } from "./messages.js";
import { closeLine, keepLineFresh, refreshLine } from "./opened.js";
import { applyTheme, theme } from "./paint.js";
import { drawPicking, grip, startPicking, tapToPick } from "./pick.js";
import { drawPicture, startPicture } from "./picture.js";
import { drawPlan, pins, plan, startPlan } from "./plan.js";
import { drawRadargram, radar } from "./radargram.js";
import { drawReadout, readAtTap, startReadout } from "./readout.js";
import { select } from "./selection.js";
import { drawSettings, startSettings } from "./settings.js";
import { live, shown } from "./shown.js";
import { checkAhead } from "./site-ahead.js";
import { drawSite, startSite } from "./site.js";
import { channelAt, drawSlice, pickChannel, restartSlice, slice, startSlice, takeCells } from "./slice.js";
import { drawSoil, startSoil } from "./soil.js";
import { play, startSound } from "./sound.js";
import { choices, isReview, onRedraw, redraw, state } from "./state.js";
import { placeOf } from "./survey.js";
import { drawTablet, startTablet } from "./tablet.js";
import { drawUndo, startUndo } from "./undo.js";

/** What was known before the page last connected: the daemon sends it all again. @type {Map<number, Target>} */
let known = new Map();
/** @type {Plot | null} */
let plot = null;

/** Whether the operator has already heard of it. @param {Target} target */
function isOld(target) {
  const before = known.get(target.id);
  const same = before?.line === target.line && Math.abs(placeOf(before) - placeOf(target)) < live.viewport.span / 4;
  return same && (before.state === target.state || before.state === "confirmed");
}

/** @param {SurveyRecord} record */
function takeRecord(record) {
  if (isReview()) return;
  for (const target of live.survey.take(record).filter((it) => !isOld(it))) {
    // A target under the cart's wheels keeps the banner until the operator has painted it.
    if (!live.viewport.backedUp) state.pinned = null;
    play(target.state);
    // The next frame may be 17 ms away, and its pictures take longer to draw than the banner.
    drawBanner();
  }
  redraw();
}

/** @param {Frame} frame */
function takeFrame({ cart, permittivity, status, strip: start, new_slice: newSlice, track, track_from: trackFrom }) {
  const isNewReview = status?.mode === "review" && !isReview();
  if (isReview() && status && status.mode !== "review") closeLine();
  if (state.status && status) noteRestart(state.status, status, state.cart?.paused === true);
  [state.cart, state.status] = [cart, status ?? state.status];
  if (isNewReview) resumeReview();
  if (isReview()) return takeHealth();
  if (start) live.strip.restart(start);
  if (newSlice) restartSlice();
  live.strip.permittivity = permittivity ?? live.strip.permittivity;
  state.track.splice(trackFrom, Infinity, ...track);
  live.viewport.takeCart(cart);
  checkOver();
  checkAhead();
  takeHealth();
}

function takeHealth() {
  const wasFaulty = isFaulty();
  checkHealth();
  // A dialog would hide the warning.
  if (isFaulty() && !wasFaulty) for (const dialog of document.getElementsByTagName("dialog")) dialog.close();
  redraw();
}

function render() {
  if (theme.name !== choices.theme) applyTheme();
  keepLineFresh();
  drawHealth();
  drawBanner();
  drawList();
  drawDetail();
  drawMark();
  drawSoil();
  drawLines();
  drawChecking();
  drawSettings();
  drawLearning();
  drawDownloads();
  drawEdits();
  drawUndo();
  drawMessages();
  drawPicking();
  drawPicture();
  plot = drawRadargram();
  drawReadout(plot);
  drawSlice(plot);
  drawPlan();
  drawSite();
  drawControls();
  drawTablet();
  placeToast();
}

/** @param {number} x @param {number} y */
function tapRadargram(x, y) {
  if (!plot) return;
  if (state.picking) return void tapToPick(plot, x, y);
  const { x: toX, y: toY } = plot;
  const apexes = targetsInView(plot).map((target) => ({ target, x: toX(apexPlace(target)), y: toY(target.time_ns) }));
  const pin = nearest(apexes, x, y);
  if (pin) select(pin.target, false);
  else if (!choices.hasOverlays || !tapLayer(plot, x, y)) readAtTap(x, y);
}

// The token is in a cookie by now, and need not stay on the screen or in the history.
history.replaceState(null, "", `/${location.hash}`);
onRedraw(render);
for (const start of [applyTheme, startControls, startDetail, startSettings, startSlice, startPlan, startSound, startTablet]) start();
for (const start of [startChecking, startEdits, startLayers, startLines, startPicking, startPicture, startReadout, startSite]) start();
for (const start of [startDownloads, startLearning, startMarks, startMessages, startSoil, startUndo]) start();
scrollable(radar, tapRadargram, (x, y) => (plot ? grip(plot, x, y) : undefined));
scrollable(slice, (_, y) => pickChannel(channelAt(y)));
plan.canvas.addEventListener("click", ({ offsetX, offsetY }) => {
  const pin = nearest(pins, offsetX, offsetY);
  if (pin) select(pin.target);
});
connect({
  open() {
    known = state.status?.replay ? new Map() : new Map(live.survey.byId);
    live.survey.clear();
    live.viewport.restart(0);
    // Another daemon may be answering now, with other lines.
    if (isReview()) refreshLine();
    else if (shown.opened) closeLine();
  },
  record: takeRecord,
  frame: takeFrame,
  binary(kind, body) {
    if (kind === 0) live.strip.take(body);
    else takeCells(body);
    redraw();
  },
  lost: takeHealth,
});
// With no daemon there are no frames, and its loss must go on sounding.
setInterval(() => state.lost && takeHealth(), 1000);
takeHealth();
