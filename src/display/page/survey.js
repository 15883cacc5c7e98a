// What the daemon says stands on each line, and the latest line's gaps and reaches. Every collection here has a limit.
/** @import { Gap, Line, Mark, Place, Reach, Standing, SurveyRecord, Target } from "./types.js" */
import { Fold } from "./fold.js";

const LIMIT = 2048;
/** Counts the records of every survey, so that no two have the same revision. */
let revisions = 0;

/** Along the line: metres, or traces where no distance is known. @param {Place} at */
export const placeOf = (at) => at.position_m ?? at.trace;

/** Whether it is shown as an object in the ground. @param {Target} target */
export const stands = ({ status }) => status !== "dismissed" && status !== "possible";

/** Whether it waits for the operator's verdict. A warning may yet be withdrawn. @param {Target} target */
export const isUnchecked = ({ verdict, status }) => verdict === null && status !== "warning";

/** @template T @param {T[]} items @param {T} item */
function append(items, item) {
  if (items.push(item) > LIMIT) items.shift();
}

/** @template T @param {Map<number, T>} map @param {number} key @param {T} value @param {number} limit */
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
  /** The ids of this line's targets, in the order in which each last had news. @type {number[]} */
  news = [];
  /** Changes with every record. */
  revision = 0;
  /** @type {Target | null} */
  #lastBar = null;
  /** @type {Target[] | null} */
  #targets = null;
  #limit;
  #fold = new Fold();

  /** A line that has ended cannot grow, and needs no limit on its targets. */
  constructor(isWhole = false) {
    this.#limit = isWhole ? Infinity : LIMIT;
  }

  clear() {
    this.byId.clear();
    this.marksByLine.clear();
    this.#startLine(null);
  }

  /** Returns the targets that are worth a tone. @param {SurveyRecord} given @returns {Target[]} */
  take(given) {
    const record = this.#fold.standing(given, this) ?? given;
    this.revision = revisions += 1;
    if (record.event === "standing") return this.#takeStanding(record);
    if (record.event === "line") this.#startLine(record);
    else if (record.event === "gap") append(this.gaps, record);
    else if (record.event === "reach") {
      const reaches = this.reaches.get(record.channel) ?? [];
      append(reaches, record);
      this.reaches.set(record.channel, reaches);
    }
    return [];
  }

  /** @param {Line | null} line */
  #startLine(line) {
    [this.line, this.gaps, this.news, this.#lastBar, this.#targets] = [line, [], [], null, null];
    this.reaches.clear();
    this.revision = revisions += 1;
  }

  /** @param {Standing} standing */
  #takeStanding({ line, targets, gone, marks }) {
    this.#targets = null;
    for (const id of gone) this.byId.delete(id);
    if (marks) store(this.marksByLine, line, marks, this.#limit);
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

  /** This line's. */
  get marks() {
    return this.marksByLine.get(this.line?.line ?? 0) ?? [];
  }

  get antennas() {
    return this.line?.geometry.antennas ?? [];
  }
}
