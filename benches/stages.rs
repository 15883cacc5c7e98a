//! The time of each stage, beside a plain pass over one trace: `cargo bench --features internals --bench stages`.

use std::time::Duration;

use criterion::Criterion;

fn main() -> anyhow::Result<()> {
    let mut criterion = Criterion::default()
        .warm_up_time(Duration::from_millis(300))
        .measurement_time(Duration::from_secs(1))
        .nresamples(5000)
        .configure_from_args();
    downtrack::internals::each_stage(|name, run| {
        criterion.bench_function(name, |bencher| bencher.iter(&mut *run));
    })?;
    criterion.final_summary();
    Ok(())
}
