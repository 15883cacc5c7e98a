//! The length of a binary stream's frames.

const SHORTEST_BYTES: usize = 32;
const LONGEST_BYTES: usize = 17_000;
const WINDOW_BYTES: usize = 160_000;
const LEAST_FRAMES: usize = 8;
/// A distance that is a multiple of every sample's width.
const NEAR: usize = 12;
/// In standard errors. Noise reaches about 4 at one distance or another.
const SIGNIFICANT: f64 = 6.0;

/// Sync bytes, and the high bytes of the direct wave, are rare values that come again exactly one frame later.
/// Common values, such as the high bytes of a quiet tail, repeat at any distance and are left out.
pub fn find(bytes: &[u8]) -> Option<usize> {
    // From the end: the start may hold a greeting, or bytes from before the port was set up.
    let bytes = &bytes[bytes.len().saturating_sub(WINDOW_BYTES)..];
    let longest = (bytes.len() / LEAST_FRAMES).min(LONGEST_BYTES);
    let mut places = vec![Vec::new(); 256];
    for (at, &byte) in bytes.iter().enumerate() {
        places[usize::from(byte)].push(at);
    }
    let mut repeats = vec![0_i64; longest + NEAR + 1];
    for places in places.iter().filter(|places| places.len() <= bytes.len() / 50) {
        for (index, at) in places.iter().enumerate() {
            for distance in
                places[index + 1..].iter().map(|later| later - at).take_while(|&far| far <= longest + NEAR)
            {
                repeats[distance] += 1;
            }
        }
    }
    let excess = |period: usize| repeats[period] - repeats[period - NEAR].max(repeats[period + NEAR]);
    let best = (SHORTEST_BYTES..=longest).max_by_key(|&period| excess(period))?;
    (SHORTEST_BYTES..=best)
        .find(|&period| best.is_multiple_of(period) && 2 * excess(period) > excess(best))
        .filter(|&period| excess(period) as f64 > SIGNIFICANT * (repeats[period] as f64).sqrt())
}
