// Lengths as they are typed and as they are read.
import assert from "node:assert/strict";
import { test } from "node:test";
import { askForLength, atLeast, depth, leastDepth, length, parseLength, sigma } from "../../src/display/page/format.js";
import { METRES_IN, metresOf, parseCoordinate } from "../../src/display/page/lengths.js";
import { state } from "../../src/display/page/state.js";

const UNITS = ["m", "ft", "mm", "in"];
const INCH_M = 0.0254;

function inUnits(units, read) {
  state.status = { units };
  return read();
}

test("a length is read however it is spelt", () => {
  const spellings = [
    [0.85, ["0.85", "0,85", ".85", " 0.85 M ", "85cm", "85 cm.", "850 mm", "0.85 metres", "85 centimeters", "０．８５", "0.85\u00a0m"]],
    [1.2, ["1 m 20 cm", "1m20cm", "1,200", "1200 mm"]],
    [33 * INCH_M, ['33"', "33 in", "33in.", "33”", "33″", "33''", "33 inches", "2.75 ft", "2,75 feet", "2 3/4 ft"]],
    [27 * INCH_M, ["2 ft 3 in", "2ft3in", `2' 3"`, `2'3"`, `2'-3"`, "2’ 3”", "2′3″", "2' 3", "2 feet, 3 inches", "2 ft. 3 in."]],
    [13.5 * INCH_M, [`1' 1 1/2"`, `1' 1½"`, '13-1/2"', "13½ in", "1 foot 1.5 inch"]],
    [0.75 * INCH_M, ['3/4"', "¾ in"]],
  ];
  for (const [metres, texts] of spellings) {
    for (const text of texts) assert.ok(Math.abs(metresOf(text, "m") - metres) < 1e-9, `${text} gives ${metresOf(text, "m")}`);
  }
  for (const unit of UNITS) assert.equal(metresOf("12", unit), 12 * METRES_IN[unit]);
});

test("what is not one clear length is refused", () => {
  const texts = ["", "m", "deep", "-1", "1-2", "0.5-0.8 m", "1.2.3", "1 2", "1e3", "3 yd", "1 m 5", "2 ft 14 in", "3 in 2 ft", "2 ft 3 cm", "1/0 in", "11/2 in", "1,200 mm", "1 200 mm", "2 ft 3 in 4", "5 constructor"];
  for (const text of texts) assert.equal(metresOf(text, "m"), null, text);
  assert.equal(metresOf("1.200", "mm"), null);
});

test("each unit has the digits that suit it, and its own examples can be read", () => {
  const pipe = { depth_m: 0.873, depth_sigma_m: 0.0001, depth_min_m: 0.529 };
  const read = () => [depth(pipe), sigma(pipe), leastDepth(pipe), length(-0.0001, 1)].join(", ");
  assert.deepEqual(UNITS.map((units) => inUnits(units, read)), [
    "0.87 m, ± 0.01, 0.52 m, 0.0 m",
    "2.86 ft, ± 0.01, 1.73 ft, 0.0 ft",
    "873 mm, ± 1, 529 mm, 0 mm",
    "34.4 in, ± 0.1, 20.8 in, 0 in",
  ]);
  assert.equal(inUnits("m", () => leastDepth({ depth_m: 0.052, depth_sigma_m: 0.004, depth_min_m: 0.0419 })), "0.041 m");
  for (const units of UNITS) {
    const examples = inUnits(units, () => [...askForLength("it", 0.85).matchAll(/such as (.+?)(?:,|\.$)/gu)].map(([, text]) => parseLength(text)));
    assert.deepEqual(examples.map((metres) => Math.abs(metres - 0.85) < 0.02), [true, true], units);
  }
});

test("the least depth is never rounded up, nor down by a whole digit", () => {
  for (const [units, digitM] of Object.entries({ m: 0.01, ft: 0.003048, mm: 0.001, in: 0.00254 })) {
    for (let tenthsMm = 0; tenthsMm < 30000; tenthsMm += 1) {
      const lostM = inUnits(units, () => tenthsMm / 1e4 - parseFloat(atLeast(tenthsMm / 1e4)) * METRES_IN[units]);
      assert.ok(lostM > -1e-9 && lostM < digitM - 1e-9, `${tenthsMm / 1e4} m in ${units}`);
    }
  }
});

test("a coordinate is read however it is grouped, unless that is ambiguous", () => {
  for (const text of ["451200.5", "451200,5", "451 200,5", "451,200.5", "451.200,5", "451'200.5", "+451200.50"]) assert.equal(parseCoordinate(text), 451200.5, text);
  assert.deepEqual(["−1,25", "5,371,905", "451,200", "52°N", "1,2,3"].map(parseCoordinate), [-1.25, 5371905, null, null, null]);
});
