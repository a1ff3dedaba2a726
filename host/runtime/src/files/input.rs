//! Tells input files apart and hands each to its reader.

use crate::{Design, Error, Registry, Result, Session};
use kensa_formats::{Diagnostic, MAX_BYTES, Source};
use sha2::{Digest, Sha256};
use std::io::Read;
use std::path::{Path, PathBuf};

/// An input format, or a family of formats that are read together.
#[derive(Clone)]
pub struct Reader {
    /// The kind of artifact that it supplies.
    pub makes: &'static str,
    /// Its extensions, in lower case and without the dot.
    pub extensions: &'static [&'static str],
    /// Whether a file that starts with this text is its own.
    pub recognise: fn(&str) -> bool,
    /// Reads all of its files at once. Readers run in the order they were added.
    pub read: fn(&[Source], &mut Loader<'_>) -> Result<()>,
}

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

/// The design while its files are read.
pub struct Loader<'a> {
    /// What has been read so far.
    pub design: Design,
    /// The settings of the run.
    pub session: &'a Session,
    /// What the readers have to say; the first few are shown.
    pub warnings: Vec<Diagnostic>,
    pub(crate) registry: &'a Registry,
    needed: &'a [&'a str],
}

impl Loader<'_> {
    /// Whether a pass of the pipeline names this kind among its needs.
    pub fn is_needed(&self, kind: &str) -> bool {
        self.needed.contains(&kind)
    }

    /// The one file of a format that cannot take several.
    pub fn single<'s>(&self, sources: &'s [Source], what: &str) -> Result<&'s Source> {
        match sources {
            [source] => Ok(source),
            _ => {
                let names: Vec<&str> = sources.iter().map(Source::name).collect();
                Err(Error::Usage(format!("{} each hold {what}; give one", names.join(" and "))))
            }
        }
    }

    fn show_warnings(&mut self) {
        const SHOWN: usize = 10;
        self.warnings
            .iter()
            .take(SHOWN)
            .for_each(|warning| self.session.warn(&warning.to_string()));
        if self.warnings.len() > SHOWN {
            self.session.warn(&format!("and {} more warnings", self.warnings.len() - SHOWN));
        }
        self.warnings.clear();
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
        let known: Vec<&str> =
            readers.iter().flat_map(|reader| reader.extensions).copied().collect();
        source
            .error(format!("unknown format; name the file with one of .{}", known.join(" .")))
            .into()
    })
}

/// Reads `paths` into a new design, showing each file to `seen`.
pub(crate) fn load(
    registry: &Registry,
    paths: &[PathBuf],
    needed: &[&str],
    session: &Session,
    mut seen: impl FnMut(&Source),
) -> Result<Design> {
    let mut sources: Vec<Vec<Source>> = vec![Vec::new(); registry.readers.len()];
    for path in paths {
        let source = read_source(path)?;
        seen(&source);
        sources[reader_of(&registry.readers, &source)?].push(source);
    }
    let mut loader =
        Loader { design: Design::default(), session, warnings: Vec::new(), registry, needed };
    for (reader, sources) in registry.readers.iter().zip(sources) {
        let Some(first) = sources.first() else { continue };
        let before = loader.design.clone();
        let outcome = (reader.read)(&sources, &mut loader);
        loader.show_warnings();
        outcome?;
        let replaced = loader.design.changed_since(&before).find(|kind| before.has(kind));
        if let Some(kind) = replaced.or(before.kinds().find(|kind| !loader.design.has(kind))) {
            let problem =
                format!("this would displace the {kind} of another input; give one of them");
            return Err(Error::Usage(first.error(problem).to_string()));
        }
        for kind in loader.design.changed_since(&before) {
            registry.check(&loader.design, kind).map_err(|error| error.within(first.name()))?;
        }
    }
    Ok(loader.design)
}
