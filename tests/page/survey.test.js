// What the page makes of the daemon's account of a line: what sounds, what counts as one, and the soil's words.
import assert from "node:assert/strict";
import { test } from "node:test";
import { soilWords } from "../../src/display/page/format.js";
import { Survey, typicalBar } from "../../src/display/page/survey.js";

const PIPE = { line: 1, origin: "detector", state: "confirmed", status: "confirmed", time_ns: 8, mesh: null, mesh_spacing_m: null };
const bar = (id, fields) => ({ ...PIPE, id, position_m: id / 10, mesh: 1, mesh_spacing_m: 0.1, ...fields });

function startLine() {
  const survey = new Survey();
  survey.take({ event: "line", line: 1 });
  const state = (targets, fields) => survey.take({ event: "standing", line: 1, targets, gone: [], marks: null, soil: null, ...fields }).map(({ id }) => id);
  return { survey, state };
}

test("a target sounds when it is warned of and when it is confirmed, and never for an edit", () => {
  const { survey, state } = startLine();
  const pipe = { ...PIPE, id: 1, position_m: 2 };
  assert.deepEqual(state([{ ...pipe, state: "provisional" }]), [1]);
  assert.deepEqual(state([pipe]), [1]);
  assert.deepEqual(state([{ ...pipe, verdict: "accepted" }, { ...pipe, id: 2, origin: "operator" }, { ...pipe, id: 3, state: "possible" }]), []);
  state([], { gone: [2] });
  assert.deepEqual(survey.targets.map(({ id }) => id), [1, 3]);
});

test("a mesh sounds once, and is one group", () => {
  const { survey, state } = startLine();
  assert.deepEqual([1, 2, 3, 4].flatMap((id) => state([bar(id)])), [1]);
  assert.deepEqual(state([{ ...PIPE, id: 5, position_m: 0.25, time_ns: 20 }]), [5]);
  state([bar(6, { line: 2 })], { line: 2 });
  assert.deepEqual(survey.groups.map((group) => group.length), [4, 1]);
  assert.equal(survey.groupOf(survey.byId.get(2)).length, 4);
  const depths = [0.3, 0.1, 0.2, 0.9, 0.8].map((depthM) => ({ depth_m: depthM, status: depthM > 0.5 ? "dismissed" : "confirmed" }));
  assert.equal(typicalBar(depths).depth_m, 0.2);
});

test("a reach that is stated again replaces itself, and marks at one trace are told apart", () => {
  const { survey, state } = startLine();
  for (const [fromTrace, depthM] of [[0, 1], [50, 2], [0, 3]]) survey.take({ event: "reach", line: 1, channel: 0, from_trace: fromTrace, depth_m: depthM });
  assert.deepEqual(survey.reaches.get(0).map((reach) => reach.depth_m), [3, 2]);
  state([], { marks: [5, 9, 9].map((trace, index) => ({ line: 1, trace, note: `${index}` })) });
  assert.equal(survey.markAt({ line: 1, trace: 9, nth: 1 }).note, "2");
});

test("the soil's words say how far it reaches and what set it", () => {
  const soil = { permittivity: 7.24, line: 3, label: "L3-5", depth_m: 0.58 };
  assert.equal(soilWords({ ...soil, reach: "site" }), "The whole site's depths follow L3-5, known to be 0.58 m deep (permittivity 7.2).");
  assert.equal(soilWords({ ...soil, reach: "line", depth_m: null }), "Line 3's depths follow the curve of L3-5 (permittivity 7.2).");
  assert.equal(soilWords({ ...soil, reach: "onward", label: null }), "Depths from line 3 on follow your permittivity 7.2.");
});
