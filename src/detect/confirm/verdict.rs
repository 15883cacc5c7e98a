//! Weighs the evidence.

use super::limbs::Limbs;

#[derive(Clone, Copy, Debug, Default)]
pub struct Case {
    pub limbs: Limbs,
    pub plain: Limbs,
    pub template: f32,
    pub anmf: f32,
    pub over_direct_db: f32,
    pub above_db: f32,
    pub body_db: f32,
    pub surprise: f32,
}

pub fn hyperbola(case: &Case) -> f32 {
    let l = &case.limbs;
    (l.significance.min(5.5) - tune!("Z0", 3.2)) * 2.0
        + (l.coherence - 0.88) * 15.0
        + (0.38 - case.template) * 10.0
        + (case.anmf - 0.6) * 4.0
        + (l.moveout.min(1.3) - 1.0) * 3.0
        + (case.over_direct_db - 3.0).min(0.0) * 0.7
        + (case.plain.apex_db + 3.0).min(0.0) * 0.4
        - (case.above_db + 9.0).max(0.0) * 0.35 + (l.apex_db + 5.0).min(0.0) * 0.3
        - (case.surprise.abs() - 2.0).max(0.0) * 1.5
}

pub fn anomaly(case: &Case) -> f32 {
    (case.plain.apex_db.min(20.0) - tune!("AN0", 14.0)) * 0.8
        + (case.plain.coherence - 0.85) * 10.0
        + (case.over_direct_db - 3.0).min(0.0) * 0.7
        + (-8.0 - case.above_db).min(0.0) * 0.5
}
