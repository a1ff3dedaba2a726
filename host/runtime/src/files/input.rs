//! Tells input files apart and hands each to its reader.

use crate::Registry;
use crate::sandbox::Format;
use kensa_core::{Design, Error, Loader, Result, Session};
use kensa_formats::{MAX_BYTES, Source};
use kensa_model::cells::ReferenceNetlist;
use kensa_model::{FormatSpec, Netlist};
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
fn reader_of(registry: &Registry, source: &Source) -> Result<usize> {
    let readers = &registry.catalogue.readers;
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
        let foreign = registry.plugin_readers.iter().flat_map(|format| &format.spec.extensions);
        let native = readers.iter().flat_map(|reader| reader.extensions).copied();
        for extension in native.chain(foreign.map(String::as_str)) {
            known.extend((!known.contains(&extension)).then_some(extension));
        }
        if let Some(FormatSpec { name, marker: Some(marker), .. }) =
            (registry.plugin_readers.iter())
                .map(|format| &format.spec)
                .find(|spec| spec.extensions.contains(&extension))
        {
            return source
                .error(format!("not a {name} file, which has `{marker}` near its start"))
                .into();
        }
        source
            .error(format!("unknown format; name the file with one of .{}", known.join(" .")))
            .into()
    })
}

/// What a file holds that a plugin reads, in the place of a kind: no writer may replace it.
const FOREIGN: &str = "a plugin's file";

/// Has one reader add to the design, and checks that it displaces nothing. `name` is its first file's.
fn admit(
    loader: &mut Loader<'_>,
    name: &str,
    read: impl FnOnce(&mut Loader<'_>) -> Result<()>,
) -> Result<()> {
    let before = loader.design.clone();
    let outcome = read(loader);
    loader.show_warnings();
    outcome?;
    let amended = std::mem::take(&mut loader.amended);
    let mut changed = loader.design.changed_since(&before);
    let replaced = changed.find(|kind| before.has(kind) && !amended.contains(kind));
    if let Some(kind) = replaced.or(before.kinds().find(|kind| !loader.design.has(kind))) {
        let problem = format!("this would displace the {kind} of another input; give one of them");
        return Err(Error::Usage(problem).within(name));
    }
    for kind in loader.design.changed_since(&before) {
        loader.catalogue.check(&loader.design, kind).map_err(|error| error.within(name))?;
    }
    Ok(())
}

/// Runs the plugins' readers that `is_due` picks, until it picks none.
fn read_foreign(
    waiting: &mut Vec<(&Format, Vec<Source>)>,
    loader: &mut Loader<'_>,
    is_due: impl Fn(&Format, &Design) -> bool,
) -> Result<()> {
    while let Some(at) = waiting.iter().position(|(format, _)| is_due(format, &loader.design)) {
        let (format, sources) = waiting.remove(at);
        let name = sources[0].name().to_string();
        let place = if sources.len() == 1 { name.clone() } else { format!("{name} and others") };
        admit(loader, &name, |loader| {
            let had_netlist = loader.design.has("netlist");
            (format.read(sources, &mut loader.design, loader.catalogue, loader.session))
                .map_err(|error| error.within(&place))?;
            let read = loader.design.find::<Netlist>().filter(|_| !had_netlist);
            if let Some(netlist) = read.filter(|_| loader.is_needed("reference")) {
                loader.design.set(ReferenceNetlist(Netlist::clone(&netlist)));
            }
            Ok(())
        })?;
    }
    Ok(())
}

/// Reads `paths` into a new design, showing each file and the kind that it holds to `seen`. Also
/// returns the names of the files that they include.
pub(crate) fn load(
    registry: &Registry,
    paths: &[PathBuf],
    needed: &[&str],
    session: &Session,
    mut seen: impl FnMut(&Source, &'static str),
) -> Result<(Design, Vec<String>)> {
    let catalogue = &registry.catalogue;
    let mut sources: Vec<Vec<Source>> = vec![Vec::new(); catalogue.readers.len()];
    let mut foreign =
        Vec::from_iter(registry.plugin_readers.iter().map(|format| (format, Vec::new())));
    foreign.sort_by_key(|(format, _)| format.spec.marker.is_none());
    for path in paths {
        let source = read_source(path)?;
        let (kind, list) = match foreign.iter_mut().find(|(format, _)| format.claims(&source)) {
            Some((_, list)) => (FOREIGN, list),
            None => {
                let reader = reader_of(registry, &source)?;
                (catalogue.readers[reader].makes, &mut sources[reader])
            }
        };
        seen(&source, kind);
        list.push(source);
    }
    foreign.retain(|(_, sources)| !sources.is_empty());
    let is_ready =
        |format: &Format, design: &Design| format.missing(|kind| design.has(kind)).is_none();
    // A native reader may need a kind of the host's. The plugins' own wait for the finished design.
    let is_early = |format: &Format, design: &Design| {
        is_ready(format, design)
            && format.spec.makes.iter().any(|kind| catalogue.kind(kind).is_some())
    };
    let mut loader = Loader::new(catalogue, session, needed);
    for (reader, sources) in catalogue.readers.iter().zip(sources) {
        if let Some(first) = sources.first() {
            admit(&mut loader, first.name(), |loader| (reader.read)(&sources, loader))?;
        }
        read_foreign(&mut foreign, &mut loader, is_early)?;
    }
    read_foreign(&mut foreign, &mut loader, is_ready)?;
    // Any that is left says what it lacks.
    read_foreign(&mut foreign, &mut loader, |_, _| true)?;
    loader.design.forget_order();
    Ok((loader.design, loader.included.into_names()))
}
