use std::path::PathBuf;
use std::thread;

use anyhow::{Context, anyhow};
use clap::builder::PossibleValuesParser;

use super::browser::open_in_browser;
use super::output::print_event;
use super::replay::positive;
use super::{shared::Shared, workspace};
use crate::daemon::{Daemon, Listen, Pace, Radar, Setup, Stop};
use crate::display::status::Mode;
use crate::link::{Address, Protocol};
use crate::simulate::site::{self, Pipe, Site};
use crate::simulate::{
    Scene, built_in, built_in_names,
    scene::{Kind, Track},
    simulate,
};

/// Between two lines, for the cart to turn.
const TURN_S: f64 = 4.0;
/// Each line lies about 2 m north of the last.
const LINE_STEP_DEG: f64 = 1.8e-5;
const SITE_CORNER: Track = Track { lat: 52.0907, lon: 5.1214, heading_deg: 90.0 };

/// Watch a simulated cart survey a street, through the real daemon and display
#[derive(clap::Args)]
pub struct Args {
    /// The ground and the radar; `slab` shows a thickness, `array` has twelve channels, and `site` is a grid over pipes that grow into a plan
    #[arg(long, value_name = "NAME", default_value = "demo", value_parser = PossibleValuesParser::new(built_in_names().into_iter().chain([site::NAME])))]
    scene: String,
    /// Move at X times a walk
    #[arg(long, value_name = "X", default_value_t = 1.0, value_parser = positive)]
    speed: f64,
    /// Stop after this many lines [default: go on until interrupted]
    #[arg(long, value_name = "N", value_parser = clap::value_parser!(u64).range(1..))]
    lines: Option<u64>,
    /// Where to serve the display, or `off` [default: 127.0.0.1:8470]
    #[arg(long, value_name = "ADDR")]
    listen: Option<Listen>,
    /// A folder to record into [default: off]
    #[arg(long, value_name = "DIR")]
    record: Option<PathBuf>,
    /// Do not open the display in a browser
    #[arg(long)]
    no_browser: bool,
}

pub fn run(args: Args, shared: &Shared) -> anyhow::Result<()> {
    let config = shared.config()?;
    let mut workspace = workspace::for_survey(None, (&config.settings, config.units), shared)?;
    let scenes = if args.scene == site::NAME {
        workspace.keeps_site = true;
        site_lines()?
    } else {
        street_lines(built_in(&args.scene).context("no such scene")?)
    };
    let stop = Stop::on_signals()?;
    let daemon = Daemon::open(Setup {
        mode: Mode::Demo,
        source: Address::Udp("127.0.0.1:0".into()),
        protocol: Protocol::Wire,
        gnss: None,
        gnss_timing: Default::default(),
        record_in: args.record.clone().filter(|folder| folder.as_os_str() != "off"),
        record_prefix: String::new(),
        workspace,
        listen: args.listen.or(config.display.listen),
        settings: config.settings,
    })?;
    if let Some(url) = daemon.display_url().filter(|_| !args.no_browser) {
        open_in_browser(url);
    }
    tracing::info!("a simulated cart sets off; press Ctrl-C to stop");
    let radar = Radar::open(daemon.source(), Pace::Speed(args.speed), &stop)?;
    thread::scope(|scope| {
        let cart = scope.spawn(|| {
            let walked = walk(radar, scenes, &args, &stop);
            stop.request();
            walked
        });
        let json = shared.json;
        let ran = daemon.run(&stop, move |event, units| print_event(event, json, units));
        stop.request();
        ran.and(cart.join().map_err(|_| anyhow!("the simulated cart failed"))?)
    })
}

type Scenes = Box<dyn Iterator<Item = Scene> + Send>;

/// The same street for ever, with other clutter each time.
fn street_lines(first: Scene) -> Scenes {
    Box::new(std::iter::successors(Some(first), |last| {
        let track = last.track.map(|track| Track { lat: track.lat + LINE_STEP_DEG, ..track });
        Some(Scene { seed: last.seed + 1, track, ..last.clone() })
    }))
}

/// The built-in site with RTK, and one more pipe that is too faint for single lines to confirm.
fn site_lines() -> anyhow::Result<Scenes> {
    let mut site = Site::built_in();
    site.scene.track = Some(SITE_CORNER);
    let points_m = vec![[10.0, -1.0], [11.2, 9.0]];
    let faint = Pipe {
        kind: Kind::PlasticEmpty,
        points_m,
        depth_m: 0.6,
        radius_m: 0.04,
        echo_db: Some(-35.0),
        rings: 0,
    };
    site.pipes = Some([site.draw()?.0.pipes, vec![faint]].concat());
    Ok(Box::new(site.draw()?.1.into_iter().map(|(_, scene)| scene)))
}

fn walk(mut radar: Radar, scenes: Scenes, args: &Args, stop: &Stop) -> anyhow::Result<()> {
    for (line, scene) in (0..args.lines.unwrap_or(u64::MAX)).zip(scenes).take_while(|_| !stop.requested()) {
        // Simulated on the side, so that the heartbeat goes on.
        let simulated = thread::scope(|scope| {
            let simulation = scope.spawn(|| simulate(&scene));
            radar.rest(if line == 0 { 0.0 } else { TURN_S / args.speed })?;
            while !simulation.is_finished() {
                radar.rest(0.02)?;
            }
            simulation.join().map_err(|_| anyhow!("the simulation failed"))?
        })?;
        radar.play(simulated.inputs().map(Ok))?;
    }
    // A site's last line leaves its plan to be looked at.
    while args.lines.is_none() && !stop.requested() {
        radar.rest(TURN_S)?;
    }
    radar.close()
}
