//! `.kensa`: a whole design in one file.
//!
//! Gzipped lines of JSON: a header that lists the artifacts, and then a line for each. Gzip's
//! length and checksum show up a file that is cut short or damaged.

use crate::{Registry, RunWriter, check_name};
use kensa_core::{Catalogue, Design, Reader, Result, shard};
use kensa_formats::Source;
use serde::{Deserialize, Serialize};

const FORMAT: &str = "kensa-design";
const VERSION: u64 = 1;
const MAX_ARTIFACTS: usize = 1024;
/// The kind of output, in `-o design=FILE`.
pub const KIND: &str = "design";

#[derive(Serialize, Deserialize)]
struct Header {
    format: String,
    version: u64,
    artifacts: Vec<Entry>,
}

#[derive(Serialize, Deserialize)]
struct Entry {
    kind: String,
    derived_from: Vec<String>,
}

pub fn register(registry: &mut Registry) {
    registry.add_reader(Reader {
        makes: KIND,
        extensions: &["kensa"],
        recognise: |head| {
            head.lines().next().is_some_and(|line| line.starts_with('{') && line.contains(FORMAT))
        },
        read: |sources, loader| {
            if sources.len() > 1 {
                return Err(crate::Error::Usage(
                    "give one saved design; `kensa merge` joins shards".into(),
                ));
            }
            loader.design = read(&sources[0], loader.catalogue)?;
            if loader.design.has(shard::KIND) {
                return Err(sources[0]
                    .error("this is one shard of a run; join them all with `kensa merge`")
                    .into());
            }
            Ok(())
        },
    });
    registry.add_run_writer(RunWriter {
        kind: KIND,
        extension: "kensa",
        write: |run| Ok(kensa_formats::gzip(text(run.design, &run.registry.catalogue)?.as_bytes())),
    });
}

/// The content of the file, unpacked.
fn text(design: &Design, catalogue: &Catalogue) -> Result<String> {
    let entry = |kind: &str| Entry { kind: kind.into(), derived_from: design.sources(kind).into() };
    let header = Header {
        format: FORMAT.into(),
        version: VERSION,
        artifacts: design.kinds().map(entry).collect(),
    };
    let mut text = serde_json::to_string(&header).map_err(|cause| cause.to_string())? + "\n";
    for kind in design.kinds() {
        // In a plugin's JSON, a line break can only be white space.
        text += &catalogue.json(design, kind)?.unwrap_or_default().replace(['\n', '\r'], " ");
        text.push('\n');
    }
    if text.len() as u64 > kensa_formats::MAX_BYTES {
        let limit = kensa_formats::MAX_BYTES >> 30;
        return Err(format!(
            "the design is over the limit of {limit} GiB; write its parts to files of their own"
        )
        .into());
    }
    Ok(text)
}

fn read_header(source: &Source, line: &str) -> Result<Header> {
    let foreign = || {
        source.error_at(
            1,
            "not a saved design, or one that is cut short; make one with `-o FILE.kensa`",
        )
    };
    let header: serde_json::Value = serde_json::from_str(line).map_err(|_| foreign())?;
    let version = header["version"]
        .as_u64()
        .filter(|&version| version > 0 && header["format"] == FORMAT)
        .ok_or_else(foreign)?;
    if version > VERSION {
        let problem = format!(
            "saved in version {version} of the format, but this Kensa reads up to {VERSION}; upgrade Kensa"
        );
        return Err(source.error_at(1, problem).into());
    }
    let header: Header = serde_json::from_value(header).map_err(|_| foreign())?;
    if header.artifacts.len() > MAX_ARTIFACTS {
        return Err(source
            .error_at(1, format!("more than the limit of {MAX_ARTIFACTS} artifacts"))
            .into());
    }
    Ok(header)
}

/// One artifact as it is stored.
pub struct Stored<'a> {
    entry: Entry,
    line: usize,
    pub json: &'a str,
}

impl Stored<'_> {
    pub fn kind(&self) -> &str {
        &self.entry.kind
    }

    /// Parses it, and checks it against the rest of `design`.
    pub fn add_to(
        &self,
        design: &mut Design,
        source: &Source,
        catalogue: &Catalogue,
    ) -> Result<()> {
        let Entry { kind, derived_from } = &self.entry;
        let mut add = || {
            check_name("artifact", kind)?;
            if design.has(kind) {
                return Err(format!("`{kind}` is there twice").into());
            }
            let sources = catalogue.kind(kind).map_or(derived_from.clone(), |kind| kind.sources());
            design.put(kind, catalogue.parse(kind, self.json.into())?, sources, false);
            catalogue.check(design, kind)
        };
        add().map_err(|error| damaged(source, self.line, &error.to_string()))
    }
}

fn damaged(source: &Source, line: usize, problem: &str) -> crate::Error {
    source
        .error_at(
            line,
            format!("{problem}; the file is cut short or damaged, so save the design again"),
        )
        .into()
}

/// The artifacts in `text`, which is that of `source`, in the order in which they can be checked.
pub fn stored<'a>(
    source: &Source,
    text: &'a str,
    catalogue: &Catalogue,
) -> Result<Vec<Stored<'a>>> {
    let mut lines = (1..).zip(text.lines()).filter(|(_, line)| !line.trim().is_empty());
    let header = read_header(source, lines.next().map_or("", |(_, line)| line))?;
    let mut stored = Vec::new();
    for entry in header.artifacts {
        let missing = || {
            damaged(
                source,
                stored.len() + 2,
                &format!("`{}` is missing", kensa_formats::excerpt(&entry.kind)),
            )
        };
        let (line, json) = lines.next().ok_or_else(missing)?;
        stored.push(Stored { entry, line, json });
    }
    if let Some((line, _)) = lines.next() {
        return Err(damaged(source, line, "the header does not list this line"));
    }
    // A kind is registered after those that its check relies on.
    stored.sort_by_key(|stored| catalogue.kinds.iter().position(|kind| kind.name == stored.kind()));
    Ok(stored)
}

fn read(source: &Source, catalogue: &Catalogue) -> Result<Design> {
    let (text, mut design) = (source.text(), Design::default());
    stored(source, &text, catalogue)?
        .iter()
        .try_for_each(|stored| stored.add_to(&mut design, source, catalogue))?;
    Ok(design)
}
