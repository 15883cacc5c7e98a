//! What a file states of its line's place in a grid.

/// The share of the line that lies before a place, and that place's x and y in metres.
pub type Knot = (f64, [f64; 2]);

/// One line of the survey files, whether or not it can be read.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct SurveyFile {
    /// As its `line` record has it.
    pub source: String,
    /// The file's name, less any channel's ending.
    pub name: String,
    /// Of each channel's file, from the folder of `plan.toml`.
    pub paths: Vec<String>,
    pub place: Option<Stated>,
    /// Its sidecar's fixes come with no quality.
    pub has_unrated_fixes: bool,
}

#[derive(Clone, Debug, PartialEq)]
pub enum Stated {
    /// Two or more places, in the order in which they were passed.
    Path { knots: Vec<Knot>, origin: Origin },
    /// The place of the first trace. The file does not say which way the line runs.
    Start([f64; 2]),
    /// Where the line starts along its own axis, and whether its positions count down.
    Along { start_m: f64, is_backwards: bool },
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Origin {
    /// A maker's grid file, whose editor rescales each line to its ends.
    GridFile,
    /// What was set on the radar. A line outside any grid has a default there.
    Radar,
    /// The traces' own coordinates.
    Traces,
}

impl Stated {
    /// `None` unless the knots span the line and some ground.
    pub fn path(mut knots: Vec<Knot>, origin: Origin) -> Option<Self> {
        knots.sort_by(|one, other| one.0.total_cmp(&other.0));
        knots.dedup_by(|one, other| one.0 == other.0);
        let moves = knots.windows(2).any(|pair| pair[0].1 != pair[1].1);
        moves.then_some(Self::Path { knots, origin })
    }

    /// `None` for a line that counts up from 0, as every line does unless it is told otherwise.
    pub(super) fn along(start_m: f64, is_backwards: bool) -> Option<Self> {
        let is_stated = (is_backwards || start_m != 0.0) && crate::model::limits::GRID_OFFSET.allows(start_m);
        is_stated.then_some(Self::Along { start_m, is_backwards })
    }
}
