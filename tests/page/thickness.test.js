// The layers under a place.
import assert from "node:assert/strict";
import { test } from "node:test";
import { layersAt } from "../../src/display/page/thickness.js";

const layer = (depthM, open) => ({ open, points: [1, 1.1, 1.2].map((atM) => ({ position_m: atM, depth_m: depthM + atM / 100 })) });
const depthsAt = (layers, place) => layersAt(layers, place).map(({ point }) => Number(point.depth_m.toFixed(3)));

test("a layer that is still followed speaks for the ground just ahead, and one that has ended does not", () => {
  const layers = [layer(0.4, false), layer(0.2, true)];
  assert.deepEqual([0.9, 1.09, 1.5, 2].map((place) => depthsAt(layers, place)), [[], [0.211, 0.411], [0.212], []]);
});
