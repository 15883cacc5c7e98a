//! The lines as the page and other clients take them.

use std::collections::BTreeSet;

use serde::{Deserialize, Serialize};
use serde_json::{Value, json};

use super::{State, Workspace, lock};
use crate::job::account::Touched;
use crate::model::event::{Line, Mark};
use crate::model::soil::Soil;
use crate::results::{LineResult, Problem, Status, Target, migrated, strip};

/// Wider than any screen. A longer stretch is thinned.
const MAX_COLUMNS: usize = 4096;

/// What has changed in what stands on a line. A client that takes these need not fold the records.
#[derive(Serialize)]
#[serde(tag = "event", rename = "standing")]
pub struct Standing {
    pub line: u32,
    targets: Vec<Target>,
    gone: Vec<u64>,
    /// All of them, if any has changed.
    marks: Option<Vec<Mark>>,
    soil: Option<Soil>,
    /// Its `line` record, if the operator has changed that.
    #[serde(skip)]
    pub record: Option<Line>,
}

/// Which part of a line's picture is wanted.
#[derive(Clone, Copy, Default, Deserialize)]
#[serde(default)]
pub struct Wish {
    channel: u16,
    /// In metres, or in traces with no distance.
    from: Option<f64>,
    to: Option<f64>,
    migrated: bool,
}

impl State {
    pub(super) fn standing(&self, line: u32, touched: &Touched) -> Standing {
        // Thousands are kept for clients that come later, and most hold one target.
        let (mut targets, mut gone) = (Vec::with_capacity(touched.ids.len()), Vec::new());
        for &id in &touched.ids {
            match self.account.target(line, id) {
                Some(target) => targets.push(target),
                None => gone.push(id),
            }
        }
        let whole = (touched.marks || touched.record).then(|| self.account.line(line)).flatten();
        let marks = whole.as_ref().filter(|_| touched.marks).map(|line| line.marks.clone());
        let record = whole.filter(|_| touched.record).map(|line| line.record.clone());
        Standing { line, targets, gone, marks, soil: self.account.soil(line), record }
    }

    /// All that stands on a line, if it is held.
    pub fn whole_standing(&self, line: u32) -> Option<Standing> {
        Some(self.standing(line, &Touched::all_of(&*self.account.line(line)?)))
    }

    fn problems_of(&self, problems: &[Problem], line: u32) -> Vec<String> {
        let slot = self.catalog.slot_of(line);
        let is_own = |problem: &&Problem| {
            problem.line == line
                || !problem.file.is_empty() && slot.is_some() && self.catalog.slot_of(problem.line) == slot
        };
        let mut causes: Vec<_> =
            problems.iter().filter(is_own).map(|problem| problem.cause.clone()).collect();
        if slot.is_none() && causes.is_empty() {
            causes.push(format!("the recording of line {line} is no longer in the job"));
        }
        causes
    }
}

impl Workspace {
    /// Every line, for `/api/lines`.
    pub fn list(&self) -> Value {
        self.refresh();
        self.check_files();
        let state = self.state();
        let problems = state.problems();
        let describe = |line| {
            let (edits, standing) = (state.account.edits(line), state.account.line(line));
            let source = state.catalog.slot_of(line).map(|slot| &state.catalog.sources[slot]);
            let causes = state.problems_of(&problems, line);
            json!({
                "line": line,
                "file": source.filter(|source| !source.files.is_empty()).map(|source| source.name()),
                "name": edits.and_then(|edits| edits.name.as_ref()),
                "reversed": edits.is_some_and(|edits| edits.reversed),
                "edited_targets": edits.map_or(0, |edits| edits.targets.len()),
                "problem": Some(causes.join("; ")).filter(|_| !causes.is_empty()),
                "targets": standing.as_ref().map(|line| line.targets.iter().count()),
                "least_sure": standing.as_ref().and_then(|line| least_sure(line)),
                "unchecked": standing.map(|line| unchecked(&line)),
            })
        };
        (1..=state.lines()).map(describe).collect()
    }

    /// One line, for `/api/lines/N`.
    pub fn describe(&self, line: u32) -> anyhow::Result<Value> {
        self.refresh();
        self.open(line)?;
        let file = self.source(line).ok().and_then(|source| source.files.into_iter().next());
        let (destination, spare) = {
            let store = &lock(&self.desk).store;
            let spare =
                store.as_ref().and_then(|store| store.spare()).map(|folder| folder.display().to_string());
            (store.as_ref().zip(file).map(|(store, file)| store.destination(&file)), spare)
        };
        let (standing, soil, problems) = {
            let state = &mut *self.state();
            state.line_in_view = line;
            (state.account.line(line), state.account.soil(line), state.problems_of(&state.problems(), line))
        };
        let standing = standing.unwrap_or_default();
        let track: Vec<_> = standing.track.points.iter().map(|at| (at.place[0], at.place[1], line)).collect();
        Ok(json!({
            "records": standing.records(),
            "targets": standing.targets.iter().collect::<Vec<_>>(),
            "marks": standing.marks,
            "soil": soil,
            "problems": problems,
            "permittivity": soil.map(|soil| soil.permittivity),
            "track": track,
            "saved_in": destination.as_ref().and_then(|path| Some(path.as_ref().ok()?.display().to_string())),
            "cannot_save": destination.and_then(Result::err).map(|error| format!("{error:#}")),
            "spare_folder": spare,
        }))
    }

    /// The length of a JSON head as a u32, the head, and then packed columns.
    pub fn picture(&self, line: u32, wish: Wish) -> anyhow::Result<Vec<u8>> {
        self.open(line)?;
        let places = [wish.from.unwrap_or(f64::MIN), wish.to.unwrap_or(f64::MAX)];
        let (head, columns) = match self
            .strip(line, wish.channel, |strip| strip.forgotten_before().is_none())?
        {
            None => (json!({ "axis": null }), Default::default()),
            Some(strip) => {
                let (columns, thinning) = strip.between(places, MAX_COLUMNS);
                let permittivity =
                    self.state().account.soil(line).map_or(strip.permittivity, |soil| soil.permittivity);
                let head = json!({"axis": strip.axis, "permittivity": permittivity, "extent": strip.extent(), "thinning": thinning});
                (
                    head,
                    if wish.migrated && strip.axis.column_m.is_some() {
                        migrated(&columns, permittivity)
                    } else {
                        columns
                    },
                )
            }
        };
        let head = head.to_string();
        let mut bytes = [&(head.len() as u32).to_le_bytes()[..], head.as_bytes()].concat();
        for column in columns.iter() {
            let start = bytes.len();
            bytes.resize(start + strip::HEAD_BYTES + 2 * column.head.axis.rows, 0);
            strip::pack_column(&column, 1, &mut bytes[start..]);
        }
        Ok(bytes)
    }
}

/// How many objects the operator has yet to judge. The bars of a mesh count as one.
fn unchecked(line: &LineResult) -> usize {
    let open = || {
        line.targets.iter().filter(|target| !matches!(target.status(), Status::Accepted | Status::Dismissed))
    };
    let meshes: BTreeSet<_> = open().filter_map(|target| target.mesh).collect();
    meshes.len() + open().filter(|target| target.mesh.is_none()).count()
}

/// The confidence that is nearest to even odds, among the objects that the operator has yet to judge.
fn least_sure(line: &LineResult) -> Option<f64> {
    let open =
        line.targets.iter().filter(|target| matches!(target.status(), Status::Confirmed | Status::Possible));
    open.map(|target| target.alert.confidence)
        .min_by(|one, other| (one - 0.5).abs().total_cmp(&(other - 0.5).abs()))
}
