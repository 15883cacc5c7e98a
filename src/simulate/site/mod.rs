//! A whole site: pipes and stones in plan, and the scene of each line of a grid over them.

mod pipes;

use anyhow::{Result, ensure};
use nalgebra::Vector2;
use rand::RngExt;
use rand_chacha::ChaCha8Rng;
use rand_distr::StandardNormal;
use serde::{Deserialize, Serialize};

pub use self::pipes::Pipe;
use super::scene::{Kind, Kinds, Method, Scene, Targets, Track};
use super::span::{Span, Stream};

/// The name of the built-in site.
pub const NAME: &str = "site";
const MOST_LINES: f64 = 2000.0;
const MOST_STONES: f64 = 1e5;
const MOST_PIPE_POINTS: usize = 10_000;
/// The engines draw no pipe that runs nearer to the line than this.
const LEAST_BEARING_DEG: f64 = 15.0;
const METRES_PER_DEGREE: f64 = 111_195.0;
/// No engine draws from this stream.
const STREAM: Stream = Stream::Rays(100);

type Point = Vector2<f64>;

#[derive(Clone, Debug, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Site {
    /// Along x, and along y.
    pub size_m: [f64; 2],
    pub line_spacing_m: f64,
    /// Only the lines along x are walked.
    #[serde(default)]
    pub one_direction: bool,
    /// Every second line is walked back.
    #[serde(default)]
    pub zigzag: bool,
    /// The standard deviation of each line's true start about its place in the grid, along and across.
    #[serde(default)]
    pub start_error_m: f64,
    #[serde(default)]
    pub stones_per_m2: f64,
    /// Left out, they are drawn from the seed.
    pub pipes: Option<Vec<Pipe>>,
    /// The `echo_db` of the pipes that are drawn from the seed.
    #[serde(default = "pipes::usual_echo_db")]
    pub pipe_echo_db: Span,
    /// The radar and the ground of every line. Its `track` gives the grid's corner and the heading of x.
    #[serde(default)]
    pub scene: Scene,
}

/// A site with every range drawn. As JSON it is the site's truth file.
#[derive(Serialize)]
pub struct Truth {
    pub size_m: [f64; 2],
    pub line_spacing_m: f64,
    pub permittivity: f64,
    pub pipes: Vec<Pipe>,
    /// The x, y and depth of each.
    pub stones_m: Vec<[f64; 3]>,
}

/// One line of the grid, as it was really walked.
struct Walk {
    start: Point,
    heading: Point,
    length_m: f64,
}

impl Site {
    pub fn built_in() -> Self {
        toml::from_str(include_str!("../../../config/sites/site.toml"))
            .expect("the tests parse the built-in site")
    }

    fn check(&self) -> Result<()> {
        let ([x_m, y_m], spacing_m) = (self.size_m, self.line_spacing_m);
        ensure!(
            [x_m, y_m].iter().all(|it| (0.1..=5000.0).contains(it)),
            "give `size_m` two lengths from 0.1 to 5000"
        );
        let across_m = y_m + if self.one_direction { 0.0 } else { x_m };
        ensure!(
            spacing_m > 0.0 && spacing_m <= y_m && across_m / spacing_m <= MOST_LINES,
            "`line_spacing_m` is {spacing_m}; give one that makes 2 to {MOST_LINES} lines"
        );
        ensure!(
            (0.0..=spacing_m).contains(&self.start_error_m),
            "give `start_error_m` from 0 to the line spacing"
        );
        ensure!(
            (0.0..=MOST_STONES).contains(&(self.stones_per_m2 * x_m * y_m)),
            "give `stones_per_m2` a number that makes up to {MOST_STONES} stones"
        );
        let pipes = || self.pipes.iter().flatten();
        let is_sound = |pipe: &Pipe| {
            pipe.points_m.len() > 1 && pipe.points_m.as_flattened().iter().all(|it| it.abs() < 1e5)
        };
        ensure!(
            pipes().all(is_sound),
            "give each of `pipes` two or more `points_m`, such as [[0, 1], [12, 3]]"
        );
        ensure!(
            pipes().all(|pipe| pipe.kind.is_pipe()),
            "give each of `pipes` the kind metal, plastic-empty or plastic-water"
        );
        let points: usize = pipes().map(|pipe| pipe.points_m.len()).sum();
        ensure!(points <= MOST_PIPE_POINTS, "the pipes have over {MOST_PIPE_POINTS} points; give fewer");
        Ok(())
    }

    /// The truth, and each line's name and scene. An error is the site's fault.
    pub fn draw(&self) -> Result<(Truth, Vec<(String, Scene)>)> {
        self.check()?;
        let ([x_m, y_m], random) = (self.size_m, &mut STREAM.open(self.scene.seed));
        let permittivity = self.scene.ground.permittivity.draw(random);
        // Depths and sizes are in air wavelengths, so that the same site serves any antenna.
        let air_m = self.scene.radar.air_wavelength_m();
        let pipes = self
            .pipes
            .clone()
            .unwrap_or_else(|| pipes::random(self.size_m, air_m, self.pipe_echo_db, random));
        let stone = |_| {
            [(0.0, x_m), (0.0, y_m), (0.3 * air_m, 1.7 * air_m)]
                .map(|(low, high)| Span::Between(low, high).draw(random))
        };
        let stones_m = (0..(self.stones_per_m2 * x_m * y_m).round() as usize).map(stone).collect();
        let truth =
            Truth { size_m: self.size_m, line_spacing_m: self.line_spacing_m, permittivity, pipes, stones_m };
        let directions = [('X', Point::x(), Point::y(), x_m, y_m), ('Y', Point::y(), Point::x(), y_m, x_m)];
        let mut lines = Vec::new();
        for (letter, along, across, length_m, width_m) in
            directions.into_iter().take(2 - usize::from(self.one_direction))
        {
            for index in 0..=(width_m / self.line_spacing_m + 1e-6) as usize {
                let error =
                    Point::from_fn(|_, _| self.start_error_m * random.sample::<f64, _>(StandardNormal));
                let near = across * (index as f64 * self.line_spacing_m) + error;
                let is_back = self.zigzag && index % 2 == 1;
                let (start, heading) =
                    if is_back { (near + along * length_m, -along) } else { (near, along) };
                let scene = self.scene_of(&Walk { start, heading, length_m }, &truth, random);
                super::limits::check(&scene)?;
                lines.push((format!("LINE{letter}{index}"), scene));
            }
        }
        Ok((truth, lines))
    }

    fn scene_of(&self, walk: &Walk, truth: &Truth, random: &mut ChaCha8Rng) -> Scene {
        let mut scene =
            Scene { seed: random.random::<u32>().into(), length_m: walk.length_m, ..self.scene.clone() };
        scene.ground.permittivity = Span::Fixed(truth.permittivity);
        scene.track = scene.track.map(|corner| track(corner, walk));
        let is_rays = scene.engine == Method::Rays;
        let target = |kind, position_m, depth_m, radius_m, echo_db: Option<f64>| Targets {
            kind: Kinds::One(kind),
            depth_m: Span::Fixed(depth_m),
            radius_m: Span::Fixed(radius_m),
            position_m: Some(Span::Fixed(position_m)),
            echo_db: echo_db.filter(|_| is_rays).map(|echo_db| Span::Between(echo_db - 3.0, echo_db + 3.0)),
            ..plain_target()
        };
        let on_line = |position_m: &f64| (0.0..=walk.length_m).contains(position_m);
        for pipe in &truth.pipes {
            for pair in pipe.points_m.windows(2) {
                let (from, vector) =
                    (Point::from(pair[0]) - walk.start, Point::from(pair[1]) - Point::from(pair[0]));
                let share = -walk.heading.perp(&from) / walk.heading.perp(&vector);
                let position_m = walk.heading.dot(&(from + vector * share));
                let bearing_deg = walk
                    .heading
                    .perp(&vector)
                    .atan2(walk.heading.dot(&vector))
                    .to_degrees()
                    .rem_euclid(180.0);
                if (0.0..1.0).contains(&share)
                    && on_line(&position_m)
                    && (bearing_deg - 90.0).abs() <= 90.0 - LEAST_BEARING_DEG
                {
                    let own = target(pipe.kind, position_m, pipe.depth_m, pipe.radius_m, pipe.echo_db);
                    scene.targets.push(Targets {
                        bearing_deg: Some(Span::Fixed(bearing_deg)),
                        rings: pipe.rings,
                        ..own
                    });
                }
            }
        }
        for &[x_m, y_m, depth_m] in &truth.stones_m {
            let vector = Point::new(x_m, y_m) - walk.start;
            let (position_m, aside) = (walk.heading.dot(&vector), walk.heading.perp(&vector) / depth_m);
            // A stone beside the line echoes from its slant range, and 12 dB more weakly at 45°.
            if on_line(&position_m) && aside.abs() <= 1.0 {
                let (range_m, radius_m) = (depth_m * aside.hypot(1.0), 0.05 * scene.radar.air_wavelength_m());
                scene.targets.push(target(
                    Kind::Stone,
                    position_m,
                    range_m,
                    radius_m,
                    Some(-20.0 - 12.0 * aside * aside),
                ));
            }
        }
        scene
    }
}

/// A target with every optional key at its default.
fn plain_target() -> Targets {
    toml::from_str("kind = 'metal'\ndepth_m = 0\nradius_m = 0").expect("these are the required keys")
}

fn track(corner: Track, walk: &Walk) -> Track {
    let (east, north) = corner.heading_deg.to_radians().sin_cos();
    let on_map = |vector: Point| Point::new(east, north) * vector.x + Point::new(-north, east) * vector.y;
    let (start, heading) = (on_map(walk.start) / METRES_PER_DEGREE, on_map(walk.heading));
    Track {
        lat: corner.lat + start.y,
        lon: (corner.lon + start.x / corner.lat.to_radians().cos() + 180.0).rem_euclid(360.0) - 180.0,
        heading_deg: heading.x.atan2(heading.y).to_degrees(),
    }
}
