// What the daemon says stands on each line, and the latest line's gaps, reaches and layers. Every collection here has a limit.
/** @import { Gap, Layer, Line, Mark, Place, Reach, Soil, Standing, SurveyRecord, Target } from "./types.js" */

const LIMIT = 2048;
/** Counts the records of every survey, so that no two have the same revision. */
let revisions = 0;

/** Along the line: metres, or traces where no distance is known. @param {Place} at */
export const placeOf = (at) => at.position_m ?? at.trace;

/** Whether it is shown as an object in the ground. @param {Target} target */
export const stands = ({ status }) => status !== "dismissed" && status !== "possible";

/** The one of middle depth, of those not dismissed if there are any. @param {Target[]} bars */
export function typicalBar(bars) {
  const kept = bars.filter(({ status }) => status !== "dismissed");
  const sorted = (kept.length > 0 ? kept : bars).toSorted((a, b) => a.depth_m - b.depth_m);
  return sorted[Math.floor(sorted.length / 2)];
}

/** @template T @param {T[]} items @param {T} item */
function append(items, item) {
  if (items.push(item) > LIMIT) items.shift();
}

/** @template K, T @param {Map<K, T>} map @param {K} key @param {T} value @param {number} limit */
function store(map, key, value, limit) {
  map.set(key, value);
  if (map.size > limit) map.delete(map.keys().next().value ?? key);
}

/** Whether `target` lies where the next bar after `bar` may. It decides only what sounds.
 * @param {Target} bar @param {Target} target */
function continuesMesh(bar, target) {
  const spacingM = bar.mesh_spacing_m ?? 0;
  const near = Math.abs(placeOf(target) - placeOf(bar)) <= 4.5 * spacingM;
  return spacingM > 0 && near && Math.abs(target.time_ns - bar.time_ns) <= 0.3 * bar.time_ns;
}

/** A cart at rest makes all its marks at one trace. @param {NonNullable<Standing["marks"]>} marks @returns {Mark[]} */
function numbered(marks) {
  const counts = new Map();
  return marks.map((mark) => {
    const nth = counts.get(mark.trace) ?? 0;
    counts.set(mark.trace, nth + 1);
    return { ...mark, nth };
  });
}

export class Survey {
  /** @type {Line | null} */
  line = null;
  /** Of all lines. @type {Map<number, Target>} */
  byId = new Map();
  /** @type {Map<number, Mark[]>} */
  marksByLine = new Map();
  /** @type {Gap[]} */
  gaps = [];
  /** By channel. @type {Map<number, Reach[]>} */
  reaches = new Map();
  /** By channel and id. @type {Map<string, Layer>} */
  layers = new Map();
  /** This line's. @type {Soil | null} */
  soil = null;
  /** The ids of this line's targets, in the order in which each last had news. @type {number[]} */
  news = [];
  /** Changes with every record. */
  revision = 0;
  /** @type {Target | null} */
  #lastBar = null;
  /** @type {Target[] | null} */
  #targets = null;
  #limit;

  /** A line that has ended cannot grow, and needs no limit on its targets. */
  constructor(isWhole = false) {
    this.#limit = isWhole ? Infinity : LIMIT;
  }

  clear() {
    this.byId.clear();
    this.marksByLine.clear();
    this.#startLine(null);
  }

  /** Returns the targets that are worth a tone. @param {SurveyRecord} record @returns {Target[]} */
  take(record) {
    this.revision = revisions += 1;
    if (record.event === "standing") return this.#takeStanding(record);
    if (record.event === "line") this.#startLine(record);
    else if (!("line" in record) || record.line !== this.line?.line) return [];
    else if (record.event === "gap") append(this.gaps, record);
    else if (record.event === "layer") store(this.layers, `${record.channel} ${record.id}`, record, this.#limit);
    else if (record.event === "reach") this.#takeReach(record);
    return [];
  }

  /** It is stated again when the soil changes. @param {Reach} reach */
  #takeReach(reach) {
    const reaches = this.reaches.get(reach.channel) ?? [];
    const index = reaches.findLastIndex((own) => own.from_trace <= reach.from_trace);
    if (reaches[index]?.from_trace === reach.from_trace) reaches[index] = reach;
    else reaches.splice(index + 1, 0, reach);
    if (reaches.length > LIMIT) reaches.shift();
    this.reaches.set(reach.channel, reaches);
  }

  /** @param {Line | null} line */
  #startLine(line) {
    [this.line, this.soil, this.gaps, this.news, this.#lastBar, this.#targets] = [line, null, [], [], null, null];
    this.layers.clear();
    this.reaches.clear();
    this.revision = revisions += 1;
  }

  /** @param {Standing} standing */
  #takeStanding({ line, targets, gone, marks, soil }) {
    this.#targets = null;
    if (line === this.line?.line) this.soil = soil;
    for (const id of gone) this.byId.delete(id);
    if (marks) store(this.marksByLine, line, numbered(marks), this.#limit);
    return targets.filter((target) => {
      const before = this.byId.get(target.id);
      store(this.byId, target.id, target, this.#limit);
      return this.#isNews(target, before);
    });
  }

  /** @param {Target} target @param {Target | undefined} before */
  #isNews(target, before) {
    // A possible echo is silent, and so is whatever comes of the operator's own edits.
    const isDetectors = [target, before ?? target].every((it) => it.origin === "detector" && it.state !== "possible");
    if (!isDetectors || target.line !== this.line?.line) return false;
    const inKnownMesh = this.#lastBar !== null && continuesMesh(this.#lastBar, target);
    const [isBar, wasBar] = [target.mesh_spacing_m !== null, Boolean(before?.mesh_spacing_m)];
    if (isBar && !wasBar) this.#lastBar = target;
    const changed = before?.state !== target.state || (isBar && !wasBar && !inKnownMesh);
    // A mesh is announced once. A warning at its end is most likely its next wire.
    const quiet = inKnownMesh && (isBar || target.state === "provisional");
    if (changed && (isBar || !quiet)) append(this.news, target.id);
    return changed && !quiet;
  }

  /** This line's targets and possible echoes, in order along it. */
  get targets() {
    this.#targets ??= [...this.byId.values()]
      .filter((target) => target.line === this.line?.line)
      .sort((a, b) => placeOf(a) - placeOf(b));
    return this.#targets;
  }

  /** This line's targets, with the bars of each mesh together. */
  get groups() {
    /** @type {Map<number | Target, Target[]>} */
    const groups = new Map();
    for (const target of this.targets) {
      const key = target.mesh ?? target;
      if (!groups.get(key)?.push(target)) groups.set(key, [target]);
    }
    return [...groups.values()];
  }

  /** The bars of its mesh, or it alone. @param {Target} target */
  groupOf(target) {
    const bars = target.mesh === null ? [] : [...this.byId.values()].filter(({ line, mesh }) => line === target.line && mesh === target.mesh);
    return bars.length > 0 ? bars : [target];
  }

  /** As it now stands. @param {Mark} mark */
  markAt({ line, trace, nth }) {
    return this.marksByLine.get(line)?.find((own) => own.trace === trace && own.nth === nth);
  }

  /** This line's. */
  get marks() {
    return this.marksByLine.get(this.line?.line ?? 0) ?? [];
  }

  get antennas() {
    return this.line?.geometry.antennas ?? [];
  }
}
