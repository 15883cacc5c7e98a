// Turns alert, possible, review and mark records into what stands on a line.
/** @import { Standing, SurveyRecord, Target } from "./types.js" */
/** @import { Survey } from "./survey.js" */

/** What an alert has and a possible echo has not. */
const UNMEASURED = { origin: "detector", width_m: null, mesh_spacing_m: null, extent_m: null, bearing_deg: null, radius_m: null, radius_sigma_m: null, crossing_deg: null, echo: { material: "unknown" } };

/** @param {Target} bar @param {Target} other */
function isInOneMesh(bar, other) {
  const near = Math.abs((other.position_m ?? 0) - (bar.position_m ?? 0)) <= 4.5 * (bar.mesh_spacing_m ?? 0);
  return other.mesh !== null && bar.line === other.line && near && Math.abs(other.time_ns - bar.time_ns) <= 0.3 * bar.time_ns;
}

export class Fold {
  /** @param {SurveyRecord} record @param {Survey} survey @returns {Standing | null} */
  standing(record, survey) {
    const empty = { event: /** @type {const} */ ("standing"), targets: [], gone: [], marks: null };
    if (record.event === "mark") return { ...empty, line: record.line, marks: [...(survey.marksByLine.get(record.line) ?? []), record] };
    if (record.event !== "alert" && record.event !== "possible" && record.event !== "review") return null;
    const before = survey.byId.get(record.id);
    if (record.event === "review" && !before) return null;
    const faint = record.event === "possible" && { ...UNMEASURED, state: "possible" };
    const target = /** @type {Target} */ ({ verdict: null, utility: null, note: null, mesh: null, ...before, ...record, ...faint });
    if (target.state === "retracted") return { ...empty, line: target.line, gone: [target.id] };
    const isVouchedFor = target.verdict === "accepted" || target.utility !== null || target.origin === "operator";
    target.status = target.verdict === "dismissed" ? "dismissed" : isVouchedFor ? "accepted" : target.state === "provisional" ? "warning" : target.state;
    if (target.mesh_spacing_m !== null) target.mesh ??= survey.targets.findLast((other) => isInOneMesh(target, other))?.mesh ?? target.id;
    return { ...empty, line: target.line, targets: [target] };
  }
}
