//! The lines of files that were screened before, and the sections of their plan, kept so that a large site opens quickly the next time.
//!
//! A file's name is a hash of all that its lines depend on. Any of the files can be deleted at any time.

use std::fs::File;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::io::{BufRead, BufReader, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::catalog::{Ids, Source};
use crate::model::settings::Settings;
use crate::plan::MemoStore;
use crate::results::{LineResult, stored};
use crate::save::Draft;
use crate::survey::Batch;

const EXTENSION: &str = "lines";
/// The files that were used longest ago go first.
const MAX_BYTES: u64 = 1 << 30;
/// A site with less than this of input is screened again in about a second.
pub const LEAST_SITE_BYTES: u64 = 16 << 20;

#[derive(Clone)]
pub struct Cache {
    folder: PathBuf,
    /// Of this build and of the user's settings.
    salt: u64,
}

/// The place of one source's lines.
pub struct Slot(PathBuf);

impl Cache {
    /// In the user's cache folder, if there is one. `settings` says all that the flags and the config change.
    pub fn new(settings: &str) -> Option<Self> {
        let from_env = |name| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
        let home = from_env("XDG_CACHE_HOME").or_else(|| match cfg!(windows) {
            true => from_env("LOCALAPPDATA"),
            false => Some(from_env("HOME")?.join(".cache")),
        });
        let (program, mut salt) = (std::env::current_exe().ok()?.metadata().ok()?, DefaultHasher::new());
        (env!("CARGO_PKG_VERSION"), program.len(), program.modified().ok(), settings).hash(&mut salt);
        Some(Self { folder: home?.join("downtrack").join("lines"), salt: salt.finish() })
    }

    /// `None` if one of its files cannot be read.
    pub fn slot(&self, source: &Source, ids: Ids) -> Option<Slot> {
        let mut key = DefaultHasher::new();
        (self.salt, source.lines_before, format!("{ids:?}"), &source.model).hash(&mut key);
        for file in Batch::of(vec![source.files.clone()], Vec::new()).inputs() {
            (file.file_name(), checksum(&file)?).hash(&mut key);
        }
        Some(Slot(self.folder.join(format!("{:016x}.{EXTENSION}", key.finish()))))
    }

    fn links_path(&self, digest: u64) -> PathBuf {
        self.folder.join(format!("{:016x}.links", self.salt ^ digest))
    }

    pub fn trim(&self) {
        let entries = self.folder.read_dir().into_iter().flatten().flatten();
        let mut files: Vec<_> = entries
            .filter_map(|entry| {
                entry.metadata().ok().and_then(|it| Some((it.modified().ok()?, it.len(), entry.path())))
            })
            .collect();
        files.sort_by_key(|file| std::cmp::Reverse(file.0));
        let mut bytes = 0;
        for (_, length, path) in files {
            bytes += length;
            // Another downtrack may have removed it.
            _ = (bytes > MAX_BYTES).then(|| std::fs::remove_file(path));
        }
    }
}

/// Each file ends in the CRC-32 of the rest.
impl MemoStore for Cache {
    fn get(&self, digest: u64) -> Option<Vec<u8>> {
        let mut bytes = Vec::new();
        open_as_used(&self.links_path(digest))?.take(MAX_BYTES).read_to_end(&mut bytes).ok()?;
        let (body, sum) = bytes.split_last_chunk()?;
        (crc32fast::hash(body).to_le_bytes() == *sum).then(|| body.to_vec())
    }

    fn put(&self, digest: u64, bytes: &[u8]) {
        let whole = [bytes, &crc32fast::hash(bytes).to_le_bytes()].concat();
        // A failure, or a file cut short, only means that the section is worked out again.
        _ = std::fs::create_dir_all(&self.folder)
            .and_then(|()| std::fs::write(self.links_path(digest), whole));
    }
}

/// Marks the file as the last that [`Cache::trim`] should remove.
fn open_as_used(path: &Path) -> Option<File> {
    let file = File::options().read(true).write(true).open(path).ok()?;
    _ = file.set_modified(SystemTime::now());
    Some(file)
}

/// The length and the CRC-32 of a whole file.
fn checksum(path: &Path) -> Option<(usize, u32)> {
    let (mut file, mut sum, mut length) =
        (BufReader::with_capacity(1 << 18, File::open(path).ok()?), crc32fast::Hasher::new(), 0);
    loop {
        let read = file.fill_buf().ok()?;
        if read.is_empty() {
            return Some((length, sum.finalize()));
        }
        sum.update(read);
        let count = read.len();
        length += count;
        file.consume(count);
    }
}

impl Slot {
    /// Gives each line, and returns how many ids the source gave. After `None`, the lines given are not all.
    pub fn read(&self, mut take: impl FnMut(LineResult)) -> Option<u64> {
        let (mut input, mut settings) = (BufReader::new(open_as_used(&self.0)?), None);
        while let Some(line) = stored::read(settings.as_ref(), &mut input).ok()? {
            settings = Some(line.settings.clone());
            take(line);
        }
        // The count comes twice, as a check.
        let mut counts = input.lines().map(|line| line.ok()?.parse::<u64>().ok());
        counts.next()?.filter(|&count| counts.next() == Some(Some(count)))
    }

    /// `None` if the cache cannot be written to.
    pub fn writer(&self) -> Option<Writer> {
        std::fs::create_dir_all(self.0.parent()?).ok()?;
        Some(Writer { draft: Some(Draft::new(&self.0, &[]).ok()?), settings: None })
    }
}

/// A failure only leaves the slot empty.
pub struct Writer {
    draft: Option<Draft>,
    settings: Option<Arc<Settings>>,
}

impl Writer {
    pub fn add(&mut self, line: &LineResult) {
        let before = self.settings.replace(line.settings.clone());
        self.draft.take_if(|draft| stored::write(Some(line), before.as_ref(), &mut draft.out).is_err());
    }

    pub fn finish(self, id_count: u64) {
        let Some(mut draft) = self.draft else { return };
        if stored::write(None, None, &mut draft.out).is_ok()
            && writeln!(draft.out, "{id_count}\n{id_count}").is_ok()
        {
            _ = draft.commit();
        }
    }
}
