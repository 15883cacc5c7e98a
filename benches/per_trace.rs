//! The time that the whole detector spends on each trace: `cargo bench --features internals --bench per_trace`.
//!
//! The baseline is a fixed piece of work timed the same way, whose tail is the machine's own.

use std::hint::black_box;
use std::time::Instant;

use downtrack::{Detector, Scan};

fn report(name: &str, scans: &[Scan], mut work: impl FnMut(&Scan)) {
    let timed = |scan| {
        let start = Instant::now();
        work(scan);
        start.elapsed().as_secs_f64() * 1e6
    };
    let mut times_us: Vec<f64> = scans.iter().map(timed).collect();
    times_us.sort_by(f64::total_cmp);
    let [median, p99, p999, longest] =
        [0.5, 0.99, 0.999, 1.0].map(|share| times_us[((times_us.len() - 1) as f64 * share) as usize]);
    let mean = times_us.iter().sum::<f64>() / times_us.len() as f64;
    println!(
        "{name}: mean {mean:.1} µs, median {median:.1}, 99 % {p99:.0}, 99.9 % {p999:.0}, longest {longest:.0}"
    );
}

fn main() -> anyhow::Result<()> {
    let (settings, scans) = downtrack::internals::street_scans(500.0)?;
    println!("{} traces", scans.len());
    report("baseline", &scans, |_| _ = (0..20_000).fold(0u64, |sum, k| black_box(sum + k)));
    let mut detector = Detector::new(settings);
    report("detector", &scans, |scan| _ = black_box(detector.push(scan)));
    Ok(())
}
