//! Writes files so that each appears whole or not at all, even on Ctrl-C.

use crate::{Error, Result};
use std::io::{self, Write};
use std::path::{Path, PathBuf};
use std::sync::{Mutex, MutexGuard, PoisonError};
use tempfile::TempPath;

/// Temporary files that are not yet in place, each with its destination.
static STAGED: Mutex<Vec<(TempPath, PathBuf)>> = Mutex::new(Vec::new());

fn staged() -> MutexGuard<'static, Vec<(TempPath, PathBuf)>> {
    STAGED.lock().unwrap_or_else(PoisonError::into_inner)
}

/// Removes every half-written file, and ends the process with `status`.
pub fn abandon_outputs(status: i32) -> ! {
    let mut staged = staged();
    staged.clear();
    kensa_passes::end_outside_programs();
    std::process::exit(status)
}

fn failure(path: &Path, cause: &io::Error) -> Error {
    Error::Failed(format!("cannot write {}: {cause}", path.display()))
}

/// Where the bytes for `path` go: through any link, even one to a file that is not there yet, so
/// that the link survives.
fn destination(path: &Path) -> io::Result<PathBuf> {
    /// As on Linux.
    const MAX_LINKS: usize = 40;
    let mut path = std::path::absolute(path)?;
    for _ in 0..=MAX_LINKS {
        if let Ok(existing) = path.canonicalize() {
            return Ok(existing);
        }
        let (Some(Ok(folder)), Some(name)) =
            (path.parent().map(Path::canonicalize), path.file_name())
        else {
            return Err(io::Error::other("its folder does not exist; create it first"));
        };
        match folder.join(name).read_link() {
            Ok(target) => path = folder.join(target),
            Err(_) => return Ok(folder.join(name)),
        }
    }
    Err(io::Error::other("its links go round in a circle; remove one"))
}

/// Whether writing `output` would replace the file `input`.
pub fn replaces(output: &Path, input: &Path) -> bool {
    !is_stream(output)
        && output
            .canonicalize()
            .is_ok_and(|output| input.canonicalize().is_ok_and(|input| input == output))
}

/// A device or a pipe cannot be replaced, only written to.
fn is_stream(path: &Path) -> bool {
    path.metadata().is_ok_and(|about| !about.is_file() && !about.is_dir())
}

fn stage(path: &Path, bytes: &[u8], commit: bool) -> io::Result<PathBuf> {
    let target = destination(path)?;
    if target.is_dir() {
        return Err(io::Error::other("it is a folder; name a file"));
    }
    let mut builder = tempfile::Builder::new();
    builder.prefix(".kensa-");
    #[cfg(unix)]
    builder.permissions(std::os::unix::fs::PermissionsExt::from_mode(0o666));
    let mut file = {
        let mut staged = staged();
        let (file, temporary) =
            builder.tempfile_in(target.parent().unwrap_or(&target))?.into_parts();
        staged.push((temporary, target.clone()));
        file
    };
    if let Ok(old) = target.metadata() {
        file.set_permissions(old.permissions())?;
    }
    file.write_all(bytes)?;
    // After a crash the new name must not be on a file whose content never reached the disk. A
    // network file system may also tell of a full disk only now.
    if commit
        && let Err(cause) = file.sync_all()
        && !matches!(cause.kind(), io::ErrorKind::Unsupported | io::ErrorKind::InvalidInput)
    {
        return Err(cause);
    }
    Ok(target)
}

/// Writes every file beside its destination, and only then moves them all into place.
pub fn write_files(files: &[(&Path, Vec<u8>)]) -> Result<()> {
    write_all(files, true)
}

/// Learns, before long work, whether its files can be written.
pub fn check_writable<'a>(paths: impl IntoIterator<Item = &'a Path>) -> Result<()> {
    write_all(&Vec::from_iter(paths.into_iter().map(|path| (path, Vec::new()))), false)
}

fn write_all(files: &[(&Path, Vec<u8>)], commit: bool) -> Result<()> {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let _turn = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
    let mut targets = Vec::new();
    let outcome = files.iter().try_for_each(|(path, bytes)| {
        if is_stream(path) {
            let write = || if commit { std::fs::write(path, bytes) } else { Ok(()) };
            return write().map_err(|cause| failure(path, &cause));
        }
        let target = stage(path, bytes, commit).map_err(|cause| failure(path, &cause))?;
        if targets.contains(&target) {
            return Err(Error::Usage(format!("{} is named twice as an output", path.display())));
        }
        targets.push(target);
        Ok(())
    });
    let mut staged = staged();
    let mut ready = staged.drain(..);
    if outcome.is_err() || !commit {
        return outcome;
    }
    ready.try_for_each(|(temporary, target)| {
        temporary.persist(&target).map_err(|refusal| failure(&target, &refusal.error))?;
        // Not every system can sync a folder, and the file is whole either way.
        _ = std::fs::File::open(target.parent().unwrap_or(&target))
            .and_then(|folder| folder.sync_all());
        Ok(())
    })
}
