//! Tells input files apart and hands each to its reader.

use kensa_core::{Catalogue, Design, Error, Loader, Reader, Result, Session};
use kensa_formats::{MAX_BYTES, Source};
use sha2::{Digest, Sha256};
use std::io::Read;
use std::path::{Path, PathBuf};

/// A file that a job read.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct InputFile {
    /// Its name, as given.
    pub name: String,
    /// The SHA-256 of its unpacked content, in hexadecimal.
    pub hash: String,
}

impl InputFile {
    pub(crate) fn of(source: &Source) -> Self {
        InputFile {
            name: source.name().into(),
            hash: format!("{:x}", Sha256::digest(source.bytes())),
        }
    }
}

/// Reads a file, refusing one that is too large before reading it where its size is known.
pub(crate) fn read_source(path: &Path) -> Result<Source> {
    let name = path.display().to_string();
    let read = || -> std::io::Result<Vec<u8>> {
        let file = std::fs::File::open(path)?;
        let size = file.metadata()?.len();
        if size > MAX_BYTES {
            let limit = MAX_BYTES >> 30;
            return Err(std::io::Error::other(format!("larger than the limit of {limit} GiB")));
        }
        let mut bytes = Vec::with_capacity(size as usize + 1);
        file.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
        Ok(bytes)
    };
    let bytes = read().map_err(|cause| Error::Failed(format!("cannot read {name}: {cause}")))?;
    Ok(Source::new(name, bytes)?)
}

/// The reader of a file: by extension, then by content.
fn reader_of(readers: &[Reader], source: &Source) -> Result<usize> {
    let extension = source.extension();
    let named: Vec<usize> = (0..readers.len())
        .filter(|&at| readers[at].extensions.contains(&extension.as_str()))
        .collect();
    if let [only] = named[..] {
        return Ok(only);
    }
    let head = source.head();
    let by_content =
        named.iter().copied().chain(0..readers.len()).find(|&at| (readers[at].recognise)(&head));
    by_content.or(named.first().copied()).ok_or_else(|| {
        let mut known: Vec<&str> = Vec::new();
        for extension in readers.iter().flat_map(|reader| reader.extensions) {
            known.extend((!known.contains(extension)).then_some(extension));
        }
        source
            .error(format!("unknown format; name the file with one of .{}", known.join(" .")))
            .into()
    })
}

/// Reads `paths` into a new design, showing each file and its reader to `seen`. Also returns the
/// names of the files that they include.
pub(crate) fn load(
    catalogue: &Catalogue,
    paths: &[PathBuf],
    needed: &[&str],
    session: &Session,
    mut seen: impl FnMut(&Source, &Reader),
) -> Result<(Design, Vec<String>)> {
    let mut sources: Vec<Vec<Source>> = vec![Vec::new(); catalogue.readers.len()];
    for path in paths {
        let source = read_source(path)?;
        let reader = reader_of(&catalogue.readers, &source)?;
        seen(&source, &catalogue.readers[reader]);
        sources[reader].push(source);
    }
    let mut loader = Loader::new(catalogue, session, needed);
    for (reader, sources) in catalogue.readers.iter().zip(sources) {
        let Some(first) = sources.first() else { continue };
        let before = loader.design.clone();
        let outcome = (reader.read)(&sources, &mut loader);
        loader.show_warnings();
        outcome?;
        let amended = std::mem::take(&mut loader.amended);
        let replaced = loader
            .design
            .changed_since(&before)
            .find(|kind| before.has(kind) && !amended.contains(kind));
        if let Some(kind) = replaced.or(before.kinds().find(|kind| !loader.design.has(kind))) {
            let problem =
                format!("this would displace the {kind} of another input; give one of them");
            return Err(Error::Usage(first.error(problem).to_string()));
        }
        for kind in loader.design.changed_since(&before) {
            catalogue.check(&loader.design, kind).map_err(|error| error.within(first.name()))?;
        }
    }
    loader.design.forget_order();
    Ok((loader.design, loader.included.into_names()))
}
