//! The day on which a line was surveyed, as the radar's clock had it.

use std::io::Read;
use std::path::Path;

use jiff::civil::Date;

use super::paths;

/// Every date is within this much of its file's start.
const HEAD_BYTES: u64 = 4096;
/// A GSSI clock that was never set counts from 1980.
const FIRST_YEAR: i16 = 1985;

/// `None` if the line's files state no day, or none that can be true.
pub fn surveyed(line: &Path) -> Option<Date> {
    let in_sidecar = |extension: &str| {
        let spellings = [extension.to_owned(), extension.to_uppercase()];
        in_text(&spellings.iter().find_map(|spelling| head(&line.with_extension(spelling)))?)
    };
    let day = match paths::extension(line).as_str() {
        "dzt" => in_dzt(&head(line)?),
        "sgy" | "segy" => in_segy(&head(line)?),
        "dt1" => in_sidecar("hd"),
        "iprb" => in_sidecar("iprh"),
        "rd3" | "rd7" => in_sidecar("cor"),
        _ => None,
    };
    day.filter(|day| day.year() >= FIRST_YEAR)
}

fn head(path: &Path) -> Option<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path.is_file().then_some(path)?)
        .ok()?
        .take(HEAD_BYTES)
        .read_to_end(&mut bytes)
        .ok()?;
    Some(bytes)
}

/// The first word such as `2017-04-10` or `2007-Oct-24`.
fn in_text(bytes: &[u8]) -> Option<Date> {
    let day = |word: &str| ["%Y-%m-%d", "%Y-%b-%d"].iter().find_map(|form| Date::strptime(form, word).ok());
    String::from_utf8_lossy(bytes).split_whitespace().find_map(day)
}

/// The time of creation, at byte 32, ends in 5 bits of day, 4 of month and 7 of years since 1980.
fn in_dzt(bytes: &[u8]) -> Option<Date> {
    let word = u16::from_le_bytes(*bytes.get(34..)?.first_chunk()?);
    Date::new(1980 + (word >> 9) as i16, ((word >> 5) & 15) as i8, (word & 31) as i8).ok()
}

/// Bytes 157 to 160 of the first trace's header hold the year and its day, in either byte order.
fn in_segy(bytes: &[u8]) -> Option<Date> {
    let &[a, b, c, d] = bytes.get(3600 + 156..)?.first_chunk::<4>()?;
    [i16::from_be_bytes, i16::from_le_bytes].into_iter().find_map(|read| {
        let year = Some(read([a, b])).filter(|year| (FIRST_YEAR..2100).contains(year))?;
        Date::new(year, 1, 1).ok()?.with().day_of_year(read([c, d])).build().ok()
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_maker_states_its_day() {
        let day = Date::new(2013, 10, 29).ok();
        assert_eq!(in_text(b"1234\r\r\nNoggin (2011-00114-00)\r\n2013-Oct-29\r\n"), day);
        assert_eq!(in_text(b"7\t2013-10-29\t16:58:43"), day);
        let mut bytes = vec![0; 3840];
        assert_eq!((in_dzt(&bytes), in_segy(&bytes), in_text(&bytes)), (None, None, None));
        bytes[34..36].copy_from_slice(&((33u16 << 9) | (10 << 5) | 29).to_le_bytes());
        bytes[3756..3760].copy_from_slice([2013u16, 302].map(u16::to_be_bytes).as_flattened());
        assert_eq!((in_dzt(&bytes), in_segy(&bytes)), (day, day));
    }
}
