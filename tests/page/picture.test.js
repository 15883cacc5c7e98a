// The radargram's arithmetic: travel times, scales, the stretch in view and the labels' places.
import assert from "node:assert/strict";
import { test } from "node:test";
import { boxesAlong, Room } from "../../src/display/page/labels.js";
import { depthAt, throughPoint, twoWayNs } from "../../src/display/page/rays.js";
import { naturalSpan, plotOf, timesShown } from "../../src/display/page/scales.js";
import { state } from "../../src/display/page/state.js";
import { Viewport } from "../../src/display/page/viewport.js";
import { WholeLine } from "../../src/display/page/whole-line.js";

const LIGHT_M_PER_NS = 0.299792458;
const AXIS = { rows: 401, first_row_ns: -2, row_ns: 0.25, period_ns: 2, column_m: 0.02, separation_m: 0, height_m: 0 };
const BOX = { left: 40, top: 10, width: 700, height: 600 };

const near = (got, wanted, within) => assert.ok(Math.abs(got - wanted) <= within, `${got} is not ${wanted}`);

test("travel times are those of straight rays, and depths come back from them", () => {
  near(twoWayNs(AXIS, 9, 0.8, 0.6), (2 * 3 * 1) / LIGHT_M_PER_NS, 1e-9);
  near(twoWayNs({ ...AXIS, height_m: 0.3 }, 4, 1), (2 * (0.3 + 2)) / LIGHT_M_PER_NS, 1e-9);
  const raised = { ...AXIS, height_m: 0.1, separation_m: 0.2 };
  for (const depthM of [0.05, 0.5, 3]) near(depthAt(raised, 6, twoWayNs(raised, 6, depthM)), depthM, 1e-4);
});

test("a curve dragged through a point of another ground's curve gives that ground", () => {
  const laterNs = twoWayNs(AXIS, 4, 0.75, 0.5) - twoWayNs(AXIS, 4, 0.75);
  const dragged = throughPoint(AXIS, { depth_m: 0.5, permittivity: 9 }, 0.5, laterNs);
  assert.equal(dragged.permittivity, 4);
  near(dragged.depth_m, 0.75, 1e-4);
  assert.equal(throughPoint(AXIS, { depth_m: 0.5, permittivity: 9 }, 0.5, -1).permittivity, 1);
});

test("a doubtful deep echo sets the depths shown only while it is in focus", () => {
  const bottomNs = (deep, isMain = false) =>
    timesShown({ axis: AXIS, permittivity: 9, reaches: [{ time_ns: 20 }], targets: [deep], main: isMain ? deep : undefined }, "auto")[1];
  const deep = (status, confidence) => ({ time_ns: 70, status, confidence });
  for (const target of [deep("possible", 0.3), deep("confirmed", 0.55), deep("dismissed", 0.99)]) {
    assert.equal(bottomNs(target), 28);
    assert.ok(bottomNs(target, true) > 70);
  }
  for (const target of [deep("confirmed", 0.95), deep("accepted", 0.3)]) assert.ok(bottomNs(target) > 70);
});

test("a plot's pixels and places are each other's inverse", () => {
  const plot = plotOf(BOX, { start: 3, span: 7, topNs: -1, bottomNs: 29 });
  assert.deepEqual([plot.x(3), plot.x(10), plot.y(-1), plot.y(29)], [40, 740, 10, 610]);
  near(plot.place(plot.x(4.2)), 4.2, 1e-12);
  near(plot.timeNs(plot.y(17)), 17, 1e-12);
});

test("a tall picture still spans four depths, and follows a warning ahead of the cart", () => {
  assert.equal(naturalSpan({ width: 400, height: 900 }, 0.02, 1.5), 6);
  const survey = { byId: new Map(), targets: [{ state: "provisional", position_m: 21.5 }] };
  const viewport = Object.assign(new Viewport(survey, { axis: AXIS, permittivity: 9, step: 0.02, length: 0 }), { bottomNs: 30 });
  state.cart = { line: 1, position_m: 20, trace: 1000 };
  viewport.takeCart(state.cart);
  const plot = viewport.fit(BOX);
  for (const placeM of [20, 21.5]) assert.ok(plot.x(placeM) > BOX.left && plot.x(placeM) < BOX.left + BOX.width, `${placeM}`);
});

test("an opened line zooms about a place, and never scrolls past its ends", () => {
  const line = new WholeLine([0, 20], 0.02);
  line.zoom(4, 8);
  assert.deepEqual([line.start, line.span], [6, 5]);
  line.scroll(10);
  assert.equal(line.start, 15);
  line.zoom(0.01);
  assert.deepEqual([line.start, line.span], [0, 20]);
});

test("a label lies above its curve, or else clear of every curve and label", () => {
  const curve = (x, y) => Array.from({ length: 9 }, (_, index) => [x + 10 * (index - 4), y + 2 * (index - 4) ** 2]);
  const label = (x) => ({ left: x - 35, top: 0, width: 70, height: 22 });
  const curves = [curve(100, 25), curve(150, 25), curve(400, 200)];
  const room = new Room(BOX, curves.flatMap((points) => boxesAlong(points, 5)));
  assert.equal(room.takeNear(label(400), 195, 205).top, 169);
  const spots = [100, 150].map((x) => room.takeNear(label(x), 20, 30));
  const covers = ({ left, top, width, height }, [x, y]) => x >= left && x <= left + width && y >= top && y <= top + height;
  assert.ok(spots.every((spot) => spot.top >= BOX.top && !curves.flat().some((point) => covers(spot, point))));
  assert.ok(Math.abs(spots[0].top - spots[1].top) >= 22);
  assert.ok(room.takeAlong({ ...label(80), top: 12 }, 700).left >= 160);
});
