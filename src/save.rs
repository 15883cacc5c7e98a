//! Output files, written whole or not at all, and never over an input.

use std::fs::File;
use std::io::BufWriter;
use std::path::{Path, PathBuf};

use anyhow::{Context, ensure};
use tempfile::TempPath;

/// Writes `path` by `write`. If that fails, what was at `path` is still there.
pub fn whole(
    path: &Path,
    inputs: &[PathBuf],
    write: impl FnOnce(&mut BufWriter<File>) -> anyhow::Result<()>,
) -> anyhow::Result<()> {
    let mut draft = Draft::new(path, inputs)?;
    write(&mut draft.out)?;
    draft.commit()
}

/// A file written under another name. Dropped before [`Draft::commit`], it leaves nothing behind.
pub struct Draft {
    pub out: BufWriter<File>,
    temporary: TempPath,
    path: PathBuf,
}

impl Draft {
    pub fn new(path: &Path, inputs: &[PathBuf]) -> anyhow::Result<Self> {
        check(path, inputs)?;
        // Opened by hand to get the usual permissions, not a temporary file's private ones.
        let (file, temporary) = tempfile::Builder::new()
            .prefix(".downtrack-")
            .suffix(".part")
            .make_in(folder_of(path), |path| File::create_new(path))
            .with_context(|| format!("cannot write {}", path.display()))?
            .into_parts();
        Ok(Self { out: BufWriter::with_capacity(1 << 16, file), temporary, path: path.to_owned() })
    }

    /// Commits it under another name in the same folder.
    pub fn commit_as(self, path: &Path, inputs: &[PathBuf]) -> anyhow::Result<()> {
        check(path, inputs)?;
        Self { path: path.to_owned(), ..self }.commit()
    }

    pub fn commit(self) -> anyhow::Result<()> {
        let Self { out, temporary, path } = self;
        let finish = || -> std::io::Result<()> {
            out.into_inner()?.sync_all()?;
            Ok(temporary.persist(&path)?)
        };
        finish().with_context(|| format!("cannot write {}", path.display()))
    }
}

/// Refuses a path that must not or cannot be written, so that a command can say so before its work.
pub fn check(path: &Path, inputs: &[PathBuf]) -> anyhow::Result<()> {
    let name = path.display();
    ensure!(
        !inputs.iter().any(|input| same_file(input, path)),
        "{name} is one of the inputs, and is not overwritten; choose another name for the output"
    );
    ensure!(
        path.metadata().ok().is_none_or(|found| found.is_file()),
        "{name} is a folder or a device; give the output a file's name"
    );
    let folder = folder_of(path);
    ensure!(folder.is_dir(), "cannot write {name}: there is no folder {}; make it first", folder.display());
    Ok(())
}

/// Waits until no other downtrack is changing the files that belong to this folder. The system releases the lock
/// however the process ends. `None` if the file system has no locks.
pub fn lock(folder: &Path) -> Option<File> {
    // Windows cannot lock a folder.
    let handle = match cfg!(windows) {
        true => File::options().create(true).append(true).open(folder.join(".edits.lock")),
        false => File::open(folder),
    };
    handle.ok().filter(|handle| handle.lock().is_ok())
}

/// The folder that holds `path`; `.` for a bare name.
pub fn folder_of(path: &Path) -> &Path {
    path.parent().filter(|parent| !parent.as_os_str().is_empty()).unwrap_or(Path::new("."))
}

fn same_file(one: &Path, other: &Path) -> bool {
    #[cfg(unix)]
    let identity = |path: &Path| {
        use std::os::unix::fs::MetadataExt;
        path.metadata().map(|found| (found.dev(), found.ino()))
    };
    #[cfg(not(unix))]
    let identity = Path::canonicalize;
    matches!((identity(one), identity(other)), (Ok(one), Ok(other)) if one == other)
}
