//! What the depths and positions rest on: the radar, the ground's speed, the wheel and the settings.

use std::collections::{BTreeMap, BTreeSet};

use super::table::{number_ranges, table};
use crate::detect::models::Models;
use crate::export::content::Content;
use crate::export::lengths;
use crate::export::markup::word;
use crate::model::settings::Settings;
use crate::model::units::Units;
use crate::physics::LIGHT_M_PER_NS;
use crate::plan::geometry::median;
use crate::results::LineResult;

pub fn write(out: &mut String, content: &Content) -> anyhow::Result<()> {
    let (lines, units) = (&content.results.lines, content.results.units);
    let defaults = keys(&Settings::default())?;
    // For each heading, the lines that each wording holds for.
    let mut facts: [BTreeMap<String, BTreeSet<u32>>; 4] = Default::default();
    for alike in lines.chunk_by(|one, other| one.settings == other.settings) {
        let changed = settings(&alike[0].settings, &defaults)?;
        for line in alike {
            let own = [radar(line), soil(line, units), wheel(line, units), changed.clone()];
            for (facts, words) in facts.iter_mut().zip(own) {
                facts.entry(words).or_default().insert(line.number());
            }
        }
    }
    let [radar, soil, wheel, settings] = facts.map(|facts| {
        let is_one = facts.len() == 1;
        let sentence = |(words, lines)| {
            if is_one { words } else { format!("On {}: {words}", number_ranges("line", lines)) }
        };
        facts.into_iter().map(sentence).collect::<Vec<String>>().join("\n")
    });
    let rows = [
        ("Radar", radar),
        ("Ground's speed", format!("{soil}\n{}", permittivities(content))),
        ("Distance", wheel),
        ("Settings", settings),
    ];
    *out += "<h2>Calibration</h2>\n";
    let rows = rows.into_iter().map(|(heading, words)| [heading.into(), words.trim_end().into()]);
    Ok(table(out, ["Of", "As used"], rows)?)
}

fn radar(line: &LineResult) -> String {
    let antennas = &line.record.geometry.antennas;
    let kinds: BTreeSet<_> = (antennas.iter())
        .map(|it| {
            let label =
                it.nominal_mhz.map(|mhz| format!("Antenna labelled {mhz:.0} MHz. ")).unwrap_or_default();
            format!("{label}{} samples, {:.4} ns apart.", it.samples, it.sample_interval_ns)
        })
        .collect();
    format!("Channels: {}. {}", antennas.len(), kinds.into_iter().collect::<Vec<_>>().join(" "))
}

fn soil(line: &LineResult, units: Units) -> String {
    let Some(soil) = line.soil else {
        return "Taken from the echoes' shapes, or else assumed. No known depth was used to check it.".into();
    };
    let source = match soil.label.zip(soil.depth_m) {
        Some((label, depth_m)) => {
            format!("from the known depth of {label}, {}", lengths::plain(depth_m, units))
        }
        None => "set by the operator".into(),
    };
    format!("Permittivity {:.1}, {source}.", soil.permittivity)
}

/// Over the targets that stand.
fn permittivities(content: &Content) -> String {
    let targets = content.results.lines.iter().flat_map(|line| content.targets(line));
    let alerts: Vec<_> =
        targets.filter(|it| !it.dismissed() && !it.is_possible()).map(|it| it.alert).collect();
    let Some(usual) = median(alerts.iter().map(|alert| alert.permittivity)) else { return String::new() };
    let mut sources = BTreeMap::new();
    alerts.iter().for_each(|alert| *sources.entry(word(alert.permittivity_source)).or_insert(0) += 1);
    let sources: Vec<_> = sources.iter().map(|(source, count)| format!("{source} {count}")).collect();
    format!(
        "The echoes' median permittivity ε is {usual:.1}, a speed of {:.3} m/ns. Its source, by echoes: {}.",
        LIGHT_M_PER_NS / usual.sqrt(),
        sources.join(", ")
    )
}

fn wheel(line: &LineResult, units: Units) -> String {
    if line.track.span_m.is_none() {
        return "Not measured.".into();
    }
    let spacing = line.record.geometry.trace_spacing_m.map(|spacing_m| {
        format!("A trace every {:.*} {}. ", units.decimals() + 2, units.convert(spacing_m), units.symbol())
    });
    let scale = match line.settings.cart.wheel_scale {
        1.0 => "No correction was made to the wheel.".into(),
        scale => format!("The wheel's distances are multiplied by {scale:.4}."),
    };
    spacing.unwrap_or_default() + &scale
}

/// The sensitivity, and whatever else is not as downtrack comes.
fn settings(settings: &Settings, defaults: &BTreeSet<String>) -> anyhow::Result<String> {
    let is_told = |key: &String| !defaults.contains(key) || key.starts_with("detector.sensitivity");
    let told: Vec<_> = keys(settings)?.into_iter().filter(is_told).collect();
    Ok(format!("{}. All others are this version's defaults.", told.join("; ")))
}

/// Each as `table.key = value`.
fn keys(settings: &Settings) -> anyhow::Result<BTreeSet<String>> {
    let mut settings = settings.clone();
    if let Some(model) = &mut settings.detector.model {
        *model = format!("not the shipped one: {}", Models::of(Some(model)).name);
    }
    let (mut keys, mut left) = (BTreeSet::new(), vec![(String::new(), toml::Table::try_from(&settings)?)]);
    while let Some((prefix, table)) = left.pop() {
        for (key, value) in table {
            match value {
                toml::Value::Table(inner) => left.push((format!("{prefix}{key}."), inner)),
                value => _ = keys.insert(format!("{prefix}{key} = {value}")),
            }
        }
    }
    Ok(keys)
}
