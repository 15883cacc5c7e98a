//! `export`: a survey's targets, pictures or traces as a file.

use std::io::Write;
use std::path::PathBuf;

use anyhow::{Context, anyhow, ensure};

use super::output::print_line;
use super::{Usage, shared::Shared, workspace};
use crate::daemon::Stop;
use crate::export::{Coordinates, Depths, Format, Outputs, TraceFormat, TraceWriter};
use crate::formats::{self, paths};
use crate::job::workspace::{Role, Setup};
use crate::job::{Catalog, Workspace};
use crate::model::{input::Input, title::Title};
use crate::results::picture::{Picture, View};
use crate::survey::{Batch, Interrupted, Summary, Survey};

/// Write the targets, a picture, a report or the traces to a file
#[derive(clap::Args)]
#[command(
    after_help = "A picture or trace file holds one line. Several lines give NAME-1.png, NAME-2.png and so on."
)]
pub struct Args {
    /// Survey files, their headers, recordings, folders or a job
    #[arg(required = true, value_name = "FILE")]
    files: Vec<PathBuf>,
    /// Targets: .csv .geojson .kml .dxf. Picture: .png. Report: .html. Traces: .sgy .npy
    #[arg(long, short, value_name = "PATH")]
    out: PathBuf,
    /// The files are the channels of one line
    #[arg(long)]
    array: bool,
    /// Only this line, from 1
    #[arg(long, value_name = "N")]
    line: Option<u32>,
    /// The channel to draw, or the only one whose traces to write, from 0
    #[arg(long, value_name = "N")]
    channel: Option<u16>,
    /// What a picture shows
    #[arg(long, default_value = "clean", ignore_case = true)]
    view: View,
    /// Where a picture starts, in metres (in traces, with no distance)
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    from: Option<f64>,
    /// Where a picture ends
    #[arg(long, value_name = "M", allow_negative_numbers = true)]
    to: Option<f64>,
    /// The depth at which a picture starts, in metres
    #[arg(long, value_name = "M", allow_negative_numbers = true, value_parser = number)]
    from_depth: Option<f64>,
    /// The depth at which a picture ends
    #[arg(long, value_name = "M", allow_negative_numbers = true, value_parser = number)]
    to_depth: Option<f64>,
    /// Raise a picture's echoes by this many decibels, from -40 to 40
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = number)]
    gain: Option<f64>,
    /// Draw only a picture's echoes and axes
    #[arg(long)]
    no_overlays: bool,
    /// Write a CSV with semicolons and decimal commas, as spreadsheets in much of Europe expect
    #[arg(long)]
    decimal_comma: bool,
    /// Coordinates of a .dxf, a .csv or a slice: a code such as EPSG:27700, or `plan` [default: UTM, with GNSS]
    #[arg(long, value_name = "CRS")]
    crs: Option<Coordinates>,
    /// Write to the .png the depth slice at M metres, or `all` of them, each with a world file
    #[arg(long, value_name = "M", value_parser = depths, conflicts_with_all = ["line", "from", "to", "view", "from_depth", "to_depth", "gain", "no_overlays"])]
    slice: Option<Depths>,
    /// Write the layers' depths: a row for each point to a .csv; to a .png a map of a grid, or else each line's profile
    #[arg(long, conflicts_with_all = ["slice", "from", "to", "view"])]
    thickness: bool,
    /// Write to the .png a map of the bars' cover over a grid
    #[arg(long, conflicts_with_all = ["slice", "thickness", "from", "to", "view"])]
    cover: bool,
    /// Draw and list each crossing of a mesh, as well as its area and its bars
    #[arg(long)]
    mesh_bars: bool,
    #[command(flatten)]
    report: ReportArgs,
}

#[derive(clap::Args, Default, PartialEq)]
struct ReportArgs {
    /// The site's name in a report [default: the saved one]
    #[arg(long, value_name = "TEXT")]
    job_name: Option<String>,
    /// A report's client
    #[arg(long, value_name = "TEXT")]
    client: Option<String>,
    /// A report's operator
    #[arg(long, value_name = "TEXT")]
    operator: Option<String>,
    /// A report's date of survey [default: the files']
    #[arg(long, value_name = "TEXT")]
    surveyed: Option<String>,
    /// The surveyor's own findings, for a report
    #[arg(long, value_name = "TEXT")]
    findings: Option<String>,
    /// A JPEG or PNG for a report, besides those in the site's `photos` folder. May be repeated
    #[arg(long, value_name = "FILE")]
    photo: Vec<PathBuf>,
    /// Give a report the radargram of every line, even of those with nothing on them
    #[arg(long)]
    all_radargrams: bool,
}

impl ReportArgs {
    fn title(&self) -> Title {
        let [name, client, operator, surveyed, findings] =
            [&self.job_name, &self.client, &self.operator, &self.surveyed, &self.findings].map(Clone::clone);
        Title { name, client, operator, surveyed, findings }
    }

    /// Before the lines are screened, which may take minutes.
    fn check(&self, format: Option<Format>) -> anyhow::Result<()> {
        ensure!(
            format == Some(Format::Html) || *self == Self::default(),
            "the title's flags, --findings, --photo and --all-radargrams are for a report; end --out in .html"
        );
        for photo in &self.photo {
            formats::picture::contents(photo).with_context(|| format!("--photo {}", photo.display()))?;
        }
        Title::default().update(self.title())
    }
}

impl Args {
    /// `None` for a format that has none.
    fn picture(&self, format: Option<Format>) -> anyhow::Result<Option<Picture>> {
        let picture = Picture {
            view: self.view,
            channel: self.channel.unwrap_or(0),
            from: self.from,
            to: self.to,
            from_depth_m: self.from_depth,
            to_depth_m: self.to_depth,
            gain_db: self.gain.unwrap_or(0.0),
            is_bare: self.no_overlays,
        };
        if format.is_some_and(Format::has_pictures) {
            return picture.check().map(|()| Some(picture));
        }
        ensure!(
            self.from.or(self.to).is_none(),
            "--from and --to crop only the pictures of .png and .html; leave them out"
        );
        ensure!(
            self.from_depth.or(self.to_depth).or(self.gain).is_none() && !self.no_overlays,
            "--from-depth, --to-depth, --gain and --no-overlays are for .png and .html; leave them out"
        );
        Ok(None)
    }
}

fn number(text: &str) -> Result<f64, &'static str> {
    crate::text::number(text).ok_or("give a number, with no unit")
}

fn depths(text: &str) -> Result<Depths, &'static str> {
    if text.trim().eq_ignore_ascii_case("all") {
        return Ok(Depths::All);
    }
    crate::text::number(text)
        .filter(|&depth_m| depth_m >= 0.0)
        .map(Depths::At)
        .ok_or("give a depth in metres, or `all`")
}

pub fn run(args: Args, shared: &Shared) -> anyhow::Result<()> {
    let extension = paths::extension(&args.out);
    let (format, trace_format) = (Format::named(&extension), TraceFormat::named(&extension));
    if format.is_none() && trace_format.is_none() {
        let known = ".csv, .geojson, .kml, .dxf, .png, .html, .sgy or .npy";
        return Err(
            Usage(format!("cannot tell the format of {}; end it in {known}", args.out.display())).into()
        );
    }
    let usage = |error: anyhow::Error| Usage(format!("{error:#}"));
    let picture = args.picture(format).map_err(usage)?;
    args.report.check(format).map_err(usage)?;
    if args.decimal_comma && format != Some(Format::Csv) {
        return Err(Usage("--decimal-comma is for .csv only; leave it out".into()).into());
    }
    if (args.slice.is_some() || args.cover) && format != Some(Format::Png) {
        return Err(Usage("--slice and --cover write a picture; end --out in .png".into()).into());
    }
    if args.thickness && !matches!(format, Some(Format::Csv | Format::Png)) {
        return Err(Usage(
            "--thickness writes a .csv or a .png; a report has the thickness without it".into(),
        )
        .into());
    }
    if args.crs.is_some() && args.slice.is_none() && !matches!(format, Some(Format::Csv | Format::Dxf)) {
        return Err(Usage(
            "--crs is for .dxf, .csv and --slice; GeoJSON and KML are always in WGS 84".into(),
        )
        .into());
    }
    let stop = Stop::on_signals()?;
    let setup = workspace::for_files(Role::Export, (&args.files, args.array), shared)?;
    let catalog = setup.catalog.clone();
    let batch = catalog.batch().until(move || stop.requested());
    let mut outputs =
        Outputs::new(&args.out, batch.inputs().into_iter().chain(shared.config.clone()).collect())?;
    let workspace = format.map(|_| Workspace::new(Setup { picture, ..setup }));
    let summary = match format.zip(workspace.as_ref()) {
        Some((format, workspace)) => results(&args, (workspace, &batch), (format, picture), &mut outputs),
        None => {
            traces(&args, shared, (&catalog, &batch), trace_format.unwrap_or(TraceFormat::Npy), &mut outputs)
        }
    };
    if summary.as_ref().is_err_and(anyhow::Error::is::<Interrupted>) {
        tracing::warn!("interrupted: {} was not written", args.out.display());
        return Ok(());
    }
    let summary = summary?;
    let written = outputs.finish()?;
    let printed = written.iter().map(|path| path.display().to_string()).try_for_each(|path| {
        print_line(&if shared.json {
            serde_json::json!({ "wrote": path }).to_string()
        } else {
            format!("wrote {path}")
        })
    });
    summary.conclude()?;
    workspace.iter().try_for_each(Workspace::check_edits)?;
    match args.line {
        _ if !written.is_empty() => printed,
        Some(line) => Err(anyhow!("there is no line {line} with traces; `downtrack info` lists the lines")),
        None => Err(anyhow!("there are no traces to export")),
    }
}

fn results(
    args: &Args,
    (workspace, batch): (&Workspace, &Batch),
    (format, picture): (Format, Option<Picture>),
    outputs: &mut Outputs,
) -> anyhow::Result<Summary> {
    let summary = workspace.screen_all(batch)?;
    let mut results = workspace.results(picture, None)?;
    (results.decimal_comma, results.mesh_bars, results.coordinates) =
        (args.decimal_comma, args.mesh_bars, args.crs);
    results.report.title.update(args.report.title())?;
    (results.report.photos, results.report.all_radargrams) =
        (args.report.photo.clone(), args.report.all_radargrams);
    args.crs.into_iter().for_each(|crs| results.layout.assume(crs.0));
    args.line.into_iter().for_each(|line| results.keep_line(line));

    results.plan().iter().flat_map(|plan| &plan.notes).for_each(|note| tracing::warn!("{note}"));
    if let Some(depths) = args.slice.filter(|_| results.line_count() > 0) {
        for slice in results.slices(depths)? {
            let part = matches!(depths, Depths::All).then_some(slice.depths.as_str());
            let files = [
                ("png", &slice.png[..]),
                ("pgw", slice.world.as_bytes()),
                ("png.aux.xml", slice.aux_xml.as_bytes()),
            ];
            outputs.write_set(part, &files)?;
        }
        return Ok(summary);
    }

    let mut write = |line, bytes: Vec<u8>| {
        let mut draft = outputs.draft()?;
        draft.out.write_all(&bytes).with_context(|| format!("cannot write {}", args.out.display()))?;
        outputs.add(line, draft)
    };
    if args.thickness && results.line_count() > 0 {
        results.thickness(format)?.into_iter().try_for_each(|(line, bytes)| write(line, bytes))?;
    } else if args.cover && results.line_count() > 0 {
        write(1, results.cover_map()?)?;
    } else if format == Format::Png {
        results.pngs().try_for_each(|(line, draw)| write(line, draw()?))?;
    } else if results.line_count() > 0 {
        write(1, results.bytes(format)?)?;
    }
    Ok(summary)
}

fn traces(
    args: &Args,
    shared: &Shared,
    (catalog, batch): (&Catalog, &Batch),
    format: TraceFormat,
    outputs: &mut Outputs,
) -> anyhow::Result<Summary> {
    let config = shared.config()?;
    let mut write = |survey: &mut Survey, mut line: u32| {
        let mut radar = config.settings.radar.clone();
        let mut writer: Option<TraceWriter> = None;
        loop {
            let item = survey.next();
            // A line is whole only once something other than its own failure follows it.
            let ended = match &item {
                Some(Err(error)) => survey.fails_between_lines() && !error.is::<Interrupted>(),
                other => matches!(other, None | Some(Ok(Input::Line(_)))),
            };
            if let Some(draft) = writer.take_if(|_| ended).map(TraceWriter::finish).transpose()?.flatten() {
                outputs.add(line, draft)?;
            }
            match item.transpose()? {
                None => return Ok(()),
                Some(Input::Settings(recorded)) => radar = shared.over(*recorded)?.radar,
                Some(Input::Line(mut start)) => {
                    line += 1;
                    if args.line.is_none_or(|wanted| wanted == line) {
                        start.geometry = start.geometry.under(&radar);
                        writer = Some(TraceWriter::new(outputs.draft()?, format, start, args.channel)?);
                    }
                }
                Some(item) => writer.as_mut().map_or(Ok(()), |writer| writer.push(item))?,
            }
        }
    };
    batch.in_order(|index, _| {
        batch.read_one(index, &config.settings, |survey| write(survey, catalog.sources[index].lines_before))
    })
}
