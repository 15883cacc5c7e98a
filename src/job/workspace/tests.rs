//! Whatever the operator does, the page's records, the table and the plan give one account.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::{Arc, LazyLock, Mutex};

use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde_json::{Value, json};

use super::*;
use crate::export::Format;
use crate::results::Book;

const LINES: u32 = 3;

/// By label: the status, and the depth in tenths of a millimetre.
type Told = BTreeMap<String, (String, i64)>;

/// Each line crosses two pipes. The middle of the site's four files cannot be read.
static RECORDINGS: LazyLock<Vec<Vec<u8>>> = LazyLock::new(|| {
    let line = |seed| {
        let scene = format!(
            "seed = {seed}\nlength_m = 4\ntargets = [{{ kind = 'metal', position_m = 1.2, depth_m = 0.5, radius_m = 0.04 }}, \
             {{ kind = 'metal', position_m = 2.8, depth_m = 0.7, radius_m = 0.04 }}]"
        );
        let mut bytes = Vec::new();
        let line = crate::simulate::simulate(&toml::from_str(&scene).unwrap()).unwrap();
        crate::record::write_all(&mut bytes, line.inputs()).unwrap();
        bytes
    };
    vec![line(1), vec![7; 100], line(3)]
});

/// What a client of the stream has been told: by the records, and by the `standing` messages.
#[derive(Clone, Default)]
struct Page(Arc<Mutex<(Book, BTreeMap<u64, Value>)>>);

impl Listener for Page {
    fn restart(&self) {
        *lock(&self.0) = Default::default();
    }

    fn publish(&self, records: &[Event], standing: Vec<Standing>) {
        let (book, targets) = &mut *lock(&self.0);
        records.iter().for_each(|record| book.note(record));
        for standing in standing.iter().map(|standing| json!(standing)) {
            standing["gone"]
                .as_array()
                .unwrap()
                .iter()
                .for_each(|id| _ = targets.remove(&id.as_u64().unwrap()));
            let changed = standing["targets"].as_array().unwrap().iter();
            targets.extend(changed.map(|target| (target["id"].as_u64().unwrap(), target.clone())));
        }
    }

    fn wake(&self) {}
}

fn start(role: Role, folder: &Path) -> (Workspace, Page) {
    let (settings, page) = (Settings::default(), Page::default());
    let catalog = Catalog::of(&[folder.to_owned()], false, &settings);
    let workspace = Workspace::new(Setup {
        is_amended: false,
        cache: None,
        role,
        catalog: catalog.clone(),
        job: None,
        store: Some(Store::with_spare(None, None)),
        settings,
        amend: Box::new(|input| Ok(Some(input))),
        units: Units::M,
        layout: Layout { spacing_m: Some(0.5), ..Layout::default() },
        home: Some(folder.to_owned()),
        keeps_site: true,
        picture: None,
        notes: Vec::new(),
    });
    workspace.show_on(page.clone());
    if role != Role::Review {
        workspace.pass().run(&catalog, &catalog.batch(), &mut |step: Step| workspace.step(step)).unwrap();
    }
    (workspace, page)
}

fn told(targets: impl IntoIterator<Item = Value>) -> Told {
    let text = |value: &Value| value.as_str().unwrap().to_owned();
    let depth = |target: &Value| (target["depth_m"].as_f64().unwrap() * 1e4).round() as i64;
    targets.into_iter().map(|it| (text(&it["label"]), (text(&it["status"]), depth(&it)))).collect()
}

fn in_table(workspace: &Workspace) -> Told {
    let bytes = workspace.results(None, None).unwrap().bytes(Format::Csv).unwrap();
    let rows = csv::Reader::from_reader(&bytes[..])
        .into_deserialize::<BTreeMap<String, String>>()
        .map(Result::unwrap);
    let target = |row: BTreeMap<String, String>| {
        let depth_m =
            row["depth_m"].parse::<f64>().ok().filter(|_| ["target", "possible"].contains(&&*row["kind"]))?;
        Some(json!({ "label": row["label"], "status": row["status"], "depth_m": depth_m }))
    };
    told(rows.filter_map(target))
}

fn check_page(page: &Page, table: &Told) {
    let (book, targets) = &*lock(&page.0);
    let folded = book.lines().flat_map(|line| line.targets.iter()).map(|target| json!(target));
    assert_eq!(&told(folded), table, "the records");
    assert_eq!(&told(targets.values().cloned()), table, "the standing messages");
}

fn check_plan(workspace: &Workspace, table: &Told) {
    let (plan, book) = (workspace.plan_view()["plan"].clone(), workspace.state().book());
    let routed =
        plan["routes"].as_array().unwrap().iter().flat_map(|route| route["points"].as_array().unwrap());
    let mut drawn = BTreeMap::new();
    for point in routed.chain(plan["singles"].as_array().unwrap()) {
        let line = book.line(point["line"].as_u64().unwrap() as u32).unwrap();
        let label = line.targets.get(point["alert"].as_u64().unwrap()).unwrap().alert.label.to_string();
        assert_eq!(point["y_m"].as_f64(), Some(0.5 * f64::from(line.number() - 1)), "{label}");
        // A route's depths allow for the angle of its crossings.
        let depth = (point["depth_m"].as_f64().unwrap() * 1e4).round() as i64;
        assert!(point.get("crossing_deg").is_some() || depth == table[&label].1, "{label}");
        drawn.insert(label, point["confirmed"] == true);
    }
    let standing = table.iter().filter(|(_, (status, _))| status != "dismissed");
    assert_eq!(drawn, standing.map(|(label, (status, _))| (label.clone(), status != "possible")).collect());
}

/// `None` for a restart. Many of these are refused, as an operator's are.
fn request(workspace: &Workspace, (kind, line, choice, share): (u8, u32, usize, f64)) -> Option<Value> {
    let targets = workspace
        .describe(line)
        .ok()
        .and_then(|line| line["targets"].as_array().cloned())
        .unwrap_or_default();
    let target = targets.get(choice % targets.len().max(1)).cloned().unwrap_or_default();
    let (id, trace, reach) = (&target["id"], (160.0 * share).round(), ["line", "site"][choice % 2]);
    let depth_m = target["depth_m"].as_f64().unwrap_or(1.0) * (0.9 + 0.2 * share);
    let verdict = [json!("accepted"), json!("dismissed"), Value::Null][choice % 3].clone();
    Some(match kind {
        0 | 1 => json!({"action": "review", "id": id, "verdict": verdict}),
        2 => json!({"action": "review", "id": id, "utility": "gas", "note": "by the valve"}),
        3 | 4 => json!({"action": "pick", "line": line, "trace": trace, "sample": 120 + 10 * choice}),
        5 => json!({"action": "pick", "id": id, "trace": trace, "sample": 120}),
        6 => json!({"action": "delete_pick", "id": id}),
        7 => json!({"action": "known_depth", "id": id, "depth_m": depth_m, "reach": reach}),
        8 => json!({"action": "curve", "id": id, "permittivity": 5.0 + 5.0 * share, "force": true}),
        9 => {
            json!({"action": "permittivity", "line": line, "permittivity": (share > 0.5).then_some(8), "reach": reach})
        }
        10 | 11 => json!({"action": "undo"}),
        12 => json!({"action": "redo"}),
        _ => return None,
    })
}

proptest! {
    #![proptest_config(ProptestConfig { cases: 12, rng_seed: RngSeed::Fixed(21), max_shrink_iters: 0, failure_persistence: None, ..ProptestConfig::default() })]

    #[test]
    fn the_page_the_table_and_the_plan_agree_after_any_edits_undos_openings_and_restarts(
        steps in proptest::collection::vec((0..14u8, 1..=LINES, 0..6usize, 0.0..1.0), 10..30),
    ) {
        let folder = tempfile::tempdir().unwrap();
        (1..).zip(&*RECORDINGS).for_each(|(line, bytes)| std::fs::write(folder.path().join(format!("{line}.dtk")), bytes).unwrap());
        let ((mut review, mut page), mut accepted) = (start(Role::Review, folder.path()), 0);
        for step in steps {
            match request(&review, step) {
                Some(request) => accepted += usize::from(review.obey(request).is_ok()),
                None => (review, page) = start(Role::Review, folder.path()),
            }
        }
        prop_assert!(accepted > 0);
        prop_assert_eq!((1..=LINES).map(|line| review.describe(line).is_ok()).collect::<Vec<_>>(), [true, false, true]);
        let table = in_table(&review);
        prop_assert!(table.len() >= 4);
        check_page(&page, &table);
        check_plan(&review, &table);

        let (export, stream) = start(Role::Export, folder.path());
        prop_assert_eq!(&in_table(&export), &table);
        check_page(&stream, &table);
    }
}

#[test]
fn a_warning_that_the_operator_accepts_outlives_its_retraction() {
    use crate::model::event::{Alert, Line, Review, State};
    use crate::model::input::{Antenna, Geometry, Utility};

    let folder = tempfile::tempdir().unwrap();
    let (workspace, page) = start(Role::Export, folder.path());
    let geometry = Geometry { trace_spacing_m: None, antennas: vec![Antenna::default()] };
    let warning = Alert { id: 1, label: "L1-1".parse().unwrap(), line: 1, depth_m: 0.5, ..Alert::default() };
    for event in [
        Event::Line(Line { line: 1, geometry, ..Line::default() }),
        Event::Alert(warning),
        Event::Review(Review {
            id: 1,
            label: warning.label,
            utility: Some(Utility::Gas),
            ..Review::default()
        }),
        Event::Alert(Alert { state: State::Retracted, ..warning }),
    ] {
        workspace.take(&Screened { events: vec![event], is_on_line: true, ..Screened::default() }).unwrap();
    }
    let table = in_table(&workspace);
    assert_eq!(table, Told::from([("L1-1".into(), ("accepted".into(), 5000))]));
    check_page(&page, &table);
    // A program that knows only the records is told so too.
    assert_eq!(lock(&page.0).0.line(1).unwrap().targets.measured().count(), 1);
}
