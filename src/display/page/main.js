// Joins the daemon's messages to the parts of the page.
/** @import { Alert, Frame, Plot, SurveyRecord } from "./types.js" */
import { checkOver, drawBanner } from "./banner.js";
import { drawControls, startControls } from "./controls.js";
import { drawDetail, select, startDetail } from "./detail.js";
import { drawEdits, startEdits } from "./edits.js";
import { nearest, scrollable } from "./gestures.js";
import { checkHealth, drawHealth, isFaulty } from "./health.js";
import { startLines } from "./lines.js";
import { connect } from "./link.js";
import { drawList } from "./list.js";
import { closeLine, keepLineFresh, openLine, refreshLine } from "./opened.js";
import { apexPlace, targetsInView } from "./overlay.js";
import { applyTheme, theme } from "./paint.js";
import { drawPicking, grip, startPicking, tapToPick } from "./pick.js";
import { drawPicture, startPicture } from "./picture.js";
import { drawPlan, pins, plan, startPlan } from "./plan.js";
import { drawRadargram, radar } from "./radargram.js";
import { drawSettings, startSettings } from "./settings.js";
import { drawSite, startSite } from "./site.js";
import { channelAt, drawSlice, pickChannel, restartSlice, slice, startSlice, takeCells } from "./slice.js";
import { play, startSound } from "./sound.js";
import { choices, isReview, onRedraw, redraw, state } from "./state.js";
import { liveStrip } from "./strip.js";
import { liveSurvey, placeOf } from "./survey.js";
import { drawTablet, startTablet } from "./tablet.js";
import { liveViewport } from "./viewport.js";

/** What was known before the page last connected: the daemon sends it all again. @type {Map<number, Alert>} */
let known = new Map();
/** @type {Plot | null} */
let plot = null;

/** Whether the operator has already heard of it. @param {Alert} alert */
function isOld(alert) {
  const before = known.get(alert.id);
  const same = before?.line === alert.line && Math.abs(placeOf(before) - placeOf(alert)) < liveViewport.span / 4;
  return same && (before.state === alert.state || before.state === "confirmed");
}

/** @param {SurveyRecord} record */
function takeRecord(record) {
  if (isReview()) return;
  if (liveSurvey.take(record) && record.event === "alert" && !isOld(record)) {
    // A target under the cart's wheels keeps the banner until the operator has painted it.
    if (!liveViewport.backedUp) state.pinned = null;
    play(record.state);
    // The next frame may be 17 ms away, and its pictures take longer to draw than the banner.
    drawBanner();
  }
  redraw();
}

/** @param {Frame} frame */
function takeFrame({ cart, permittivity, status, strip: start, new_slice: newSlice, track, track_from: trackFrom }) {
  const isNewReview = status?.mode === "review" && !isReview();
  if (isReview() && status && status.mode !== "review") closeLine();
  [state.cart, state.status] = [cart, status ?? state.status];
  if (isNewReview) openLine(1);
  if (isReview()) return takeHealth();
  if (start) liveStrip.restart(start);
  if (newSlice) restartSlice();
  liveStrip.permittivity = permittivity ?? liveStrip.permittivity;
  state.track.splice(trackFrom, Infinity, ...track);
  liveViewport.takeCart(cart);
  checkOver();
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
  drawSettings();
  drawEdits();
  drawPicking();
  drawPicture();
  plot = drawRadargram();
  drawSlice(plot);
  drawPlan();
  drawSite();
  drawControls();
  drawTablet();
}

/** @param {number} x @param {number} y */
function tapRadargram(x, y) {
  if (!plot) return;
  if (state.picking) return void tapToPick(plot, x, y);
  const { x: toX, y: toY } = plot;
  const shown = targetsInView(plot).map((alert) => ({ alert, x: toX(apexPlace(alert)), y: toY(alert.time_ns) }));
  const pin = nearest(shown, x, y);
  if (pin) select(pin.alert);
}

// The token is in a cookie by now, and need not stay on the screen or in the history.
history.replaceState(null, "", "/");
onRedraw(render);
for (const start of [applyTheme, startControls, startDetail, startSettings, startSlice, startPlan, startSound, startTablet]) start();
for (const start of [startEdits, startLines, startPicking, startPicture, startSite]) start();
scrollable(radar, tapRadargram, (x, y) => (plot ? grip(plot, x, y) : undefined));
scrollable(slice, (_, y) => pickChannel(channelAt(y)));
plan.canvas.addEventListener("click", ({ offsetX, offsetY }) => {
  const pin = nearest(pins, offsetX, offsetY);
  if (pin) select(pin.alert);
});
connect({
  open() {
    known = state.status?.replay ? new Map() : new Map(liveSurvey.alerts);
    liveSurvey.clear();
    liveViewport.restart(0);
    // Another daemon may be answering now, with other lines.
    if (isReview()) refreshLine();
    else if (state.opened) closeLine();
  },
  record: takeRecord,
  frame: takeFrame,
  binary(kind, body) {
    if (kind === 0) liveStrip.take(body);
    else takeCells(body);
    redraw();
  },
  lost: takeHealth,
});
// With no daemon there are no frames, and its loss must go on sounding.
setInterval(() => state.lost && takeHealth(), 1000);
takeHealth();
