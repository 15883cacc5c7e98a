//! Lines that their makers save as a file for each channel or band.

use std::path::{Path, PathBuf};

use super::records::Binary;
use super::{dzt, dzx, keys::Keys, paths};

/// How a file's name tells its channel.
#[derive(Clone, Copy, PartialEq)]
enum Ending {
    /// `_A01` or `_A1`, of ImpulseRadar and MALÅ.
    Lettered,
    /// `_LF` and `_HF`, of Proceq.
    Band,
    /// `_CH1` or `-ch1`.
    Channel,
    /// `_0` or `_1`. People number separate lines so as well.
    Numbered,
}

/// The line's name, less the channel's ending.
fn split(path: &Path) -> Option<(&str, Ending)> {
    let (name, ending) = path.file_stem()?.to_str()?.rsplit_once(['_', '-'])?;
    let (extension, ending) = (paths::extension(path), ending.to_ascii_lowercase());
    let kind = match (ending.as_bytes(), extension.as_str()) {
        (_, "gpz" | "dtk") => return None,
        ([b'a', b'0'..=b'9', b'0'..=b'9'], "iprb" | "rd3" | "rd7") | ([b'a', b'1'..=b'4'], "rd3" | "rd7") => {
            Ending::Lettered
        }
        (b"lf" | b"hf", _) => Ending::Band,
        ([b'c', b'h', b'0'..=b'9'] | [b'c', b'h', b'0'..=b'9', b'0'..=b'9'], _) => Ending::Channel,
        ([b'0'..=b'9'], "iprb" | "rd3" | "rd7" | "dzt") => Ending::Numbered,
        _ => return None,
    };
    paths::SURVEYS.contains(&extension.as_str()).then_some((name, kind))
}

/// The name that the sidecars of all the line's channels would have.
pub fn line_name(path: &Path) -> Option<&str> {
    Some(split(path)?.0)
}

/// The positions file of the profile that `path` is a channel of.
pub fn shared_positions(path: &Path) -> Option<PathBuf> {
    let extension =
        Some(paths::extension(path)).filter(|own| paths::owners("cor").contains(&own.as_str()))?;
    let whole = path.with_file_name(format!("{}.{extension}", line_name(path)?));
    // A data file of that very name would be the sidecar's owner.
    paths::sibling(&whole, "cor").filter(|_| paths::sibling(&whole, &extension).is_none())
}

/// The data files of the line that `path` is a channel of, in order. Empty if it is the only one.
pub fn channels(path: &Path) -> Vec<PathBuf> {
    let (Some((name, ending)), extension) = (split(path), paths::extension(path)) else { return Vec::new() };
    let is_alike = |other: &PathBuf| {
        split(other).is_some_and(|other| other.0.eq_ignore_ascii_case(name) && other.1 == ending)
            && paths::extension(other) == extension
            && other.metadata().is_ok_and(|found| found.is_file() && found.len() > 0)
    };
    let mut files: Vec<_> = paths::neighbours(path).filter(is_alike).collect();
    let header =
        ["iprh", "rad"].into_iter().find(|header| paths::owners(header).contains(&extension.as_str()));
    let keys = |file: &PathBuf| Keys::read(&paths::sibling(file, header?).filter(|it| it.is_file())?).ok();
    files.retain(|file| header.is_none() || keys(file).is_some());
    files.sort_by_key(|file| paths::name(file).to_lowercase());
    let headers: Vec<_> = files.iter().filter_map(keys).collect();
    let agree = |key| headers.windows(2).all(|pair| pair[0].text(key) == pair[1].text(key));
    let is_one_line = match (ending, extension.as_str()) {
        _ if files.len() < 2 => false,
        (Ending::Band | Ending::Channel, _) | (Ending::Lettered, "iprb") => true,
        (Ending::Numbered, "iprb") => {
            let most = headers.first().and_then(|keys| keys.text("CHANNELS")?.parse().ok());
            files[0].file_stem().is_some_and(|stem| stem.to_string_lossy().ends_with('0'))
                && files.len() <= most.unwrap_or(usize::MAX)
                && ["DATE", "START TIME"].into_iter().all(agree)
        }
        (Ending::Numbered, "dzt") => share_their_place(&files),
        // Two bands of one antenna, or two antennas, fire together and so have one count of traces.
        _ => agree("LAST TRACE") && !(agree("ANTENNAS") && agree("FREQUENCY") && agree("CH_X_OFFSET")),
    };
    if is_one_line { files } else { Vec::new() }
}

/// Lines outside a grid all state one default place, so the files must have one size and one time as well.
fn share_their_place(files: &[PathBuf]) -> bool {
    let facts = |file: &PathBuf| {
        let place = dzx::place(&paths::sibling(file, "dzx")?)?;
        let mut dzt = Binary::open(file).ok()?;
        Some((place, dzt.length, dzt.bytes(dzt::CREATED as u64, 4).ok()?))
    };
    let first = facts(&files[0]);
    first.is_some() && files[1..].iter().all(|file| facts(file) == first)
}
