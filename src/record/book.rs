//! What a recorded run found.

use std::path::Path;

use super::reader::{Entry, Reader};
use super::stated::parse;
use crate::model::event::Event;
use crate::model::label::{Label, Series};
use crate::results::Book;

/// With its own ids and line numbers, and without its reviews.
pub fn book(recording: &Path) -> anyhow::Result<Book> {
    let (mut reader, mut book, mut first_id) = (Reader::open_events(recording)?, Book::default(), None);
    while let Some(entry) = reader.next_entry()? {
        let Entry::Event(text) = entry else { continue };
        let Some(mut event) = parse(&text) else { continue };
        // Versions up to 0.2 recorded no labels.
        let mut label = |line, id: u64| {
            let number = id.saturating_sub(*first_id.get_or_insert(id)).saturating_add(1);
            Label::new(line, Series::Detector, number as u32)
        };
        match &mut event {
            Event::Alert(alert) => alert.label = label(alert.line, alert.id),
            Event::Possible(echo) => echo.label = label(echo.line, echo.id),
            Event::Line(_) => first_id = None,
            Event::Review(_) => continue,
            _ => {}
        }
        book.note(&event);
    }
    Ok(book)
}
