//! The length of a binary stream's frames.

const SHORTEST_BYTES: usize = 32;
const LONGEST_BYTES: usize = 17_000;
/// Frames that are compared. A byte that is the same in all of them is no accident.
const ROWS: usize = 8;

/// At the true period, sync bytes and the direct wave's high bytes repeat exactly. A little off it, only the
/// bytes repeat that every sample shares, so it is the excess over a near period that counts.
pub fn find(bytes: &[u8]) -> Option<usize> {
    // From the end: the start may hold a greeting, or bytes from before the port was set up.
    let repeating = |period: usize| {
        let rows = &bytes[bytes.len() - ROWS * period..];
        let mut differs = vec![0; period];
        for row in rows.chunks(period).skip(1) {
            for ((differs, byte), first) in differs.iter_mut().zip(row).zip(rows) {
                *differs |= byte ^ first;
            }
        }
        differs.iter().filter(|&&differs| differs == 0).count() as f64 / period as f64
    };
    // A multiple of every sample's width.
    const NEAR: usize = 12;
    let longest = (bytes.len() / ROWS).min(LONGEST_BYTES);
    let shares: Vec<f64> =
        (0..=longest).map(|period| if period < NEAR { 0.0 } else { repeating(period) }).collect();
    let excess = |period: usize| {
        let near = shares[period - NEAR].max(shares.get(period + NEAR).copied().unwrap_or(0.0));
        shares[period] - near
    };
    // Weighed as a count's standard error is, since short periods have few bytes to go by.
    let weighed = |period: usize| excess(period) * (period as f64).sqrt();
    let best = (SHORTEST_BYTES..=longest).max_by(|&a, &b| weighed(a).total_cmp(&weighed(b)))?;
    let fundamental = |&period: &usize| best.is_multiple_of(period) && excess(period) > 0.5 * excess(best);
    (SHORTEST_BYTES..=best).find(fundamental).filter(|&period| excess(period) > 0.0)
}
