//! One printable HTML file that needs nothing beside it. Its first page is a dig sheet that stands alone.

mod base;
mod calibration;
pub mod clearance;
mod cover;
mod depths;
mod drawing;
mod finds;
mod layers;
mod lines;
mod photos;
mod plan;
mod radargrams;
mod schedule;
mod slices;
mod table;
mod title;
mod warnings;

use std::fmt::Write;

use super::content::Content;
use super::markup::escape;

/// Up to the first page's heading.
fn head(subject: &str) -> String {
    format!(
        "<!doctype html>\n<html lang='en'><head><meta charset='utf-8'>\n\
         <meta name='viewport' content='width=device-width, initial-scale=1'>\n\
         <meta http-equiv='Content-Security-Policy' content=\"script-src 'none'; object-src 'none'; frame-src 'none'; img-src data:\">\n\
         <title>Radar survey report</title>\n<style>\n{}</style></head><body>\n\
         <div class='sheet'><h1>Radar survey: {subject}</h1>\n",
        include_str!("style.css")
    )
}

pub fn html(content: &Content) -> anyhow::Result<Vec<u8>> {
    let (results, mut out) = (content.results, head("dig sheet"));
    let features = content.features();
    let finds = finds::all(content, &features);
    title::write(&mut out, content)?;
    warnings::write(&mut out, content)?;
    let slices = plan::write(&mut out, content, &features, &finds)?;
    depths::write(&mut out, content, &finds)?;
    schedule::key(&mut out, &finds, results.units)?;
    out += "</div>\n<div class='pages'>\n";
    schedule::table(&mut out, content, &features, &finds)?;
    if let Some(findings) = &results.report.title.findings {
        writeln!(out, "<h2>The surveyor's findings</h2>\n<p class='findings'>{}</p>", escape(findings))?;
    }
    warnings::of_files(&mut out, content)?;
    photos::write(&mut out, results)?;
    calibration::write(&mut out, content)?;
    out += include_str!("method.html");
    out += &slices;
    cover::write(&mut out, content)?;
    layers::write(&mut out, content)?;
    radargrams::write(&mut out, content)?;
    lines::write(&mut out, content)?;
    Ok((out + "</div></body></html>\n").into())
}
