//! Chooses the writer of each output file.

use crate::sandbox::Format;
use crate::{Error, Registry, Result, Run, Writer, did_you_mean};
use std::ffi::OsStr;
use std::path::{Path, PathBuf};

/// A format that any run can be written in, whatever its design holds.
#[derive(Clone)]
pub struct RunWriter {
    /// What stands before `=` in `-o KIND=FILE`.
    pub kind: &'static str,
    /// The extension that chooses it.
    pub extension: &'static str,
    /// Makes the file's content.
    pub write: fn(&Run<'_>) -> Result<Vec<u8>>,
}

/// A file to write, as the user named it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct OutputFile {
    /// What to write, where the extension does not settle it.
    pub kind: Option<String>,
    /// Where.
    pub path: PathBuf,
}

impl OutputFile {
    /// Reads `FILE` or `KIND=FILE`. A file named like the latter can be given as `./a=b`.
    pub fn parse(text: &OsStr) -> Self {
        let is_kind = |word: &str| {
            !word.is_empty() && word.bytes().all(|b| b.is_ascii_lowercase() || b == b'-')
        };
        match text.to_str().and_then(|text| text.split_once('=')) {
            Some((kind, path)) if is_kind(kind) => {
                OutputFile { kind: Some(kind.into()), path: path.into() }
            }
            _ => OutputFile { kind: None, path: text.into() },
        }
    }

    fn is_gzipped(&self) -> bool {
        self.path.extension().is_some_and(|end| end.eq_ignore_ascii_case("gz"))
    }

    fn extension(&self) -> String {
        let plain =
            self.path.file_stem().filter(|_| self.is_gzipped()).map_or(&*self.path, Path::new);
        plain.extension().unwrap_or_default().to_string_lossy().to_lowercase()
    }

    /// The writer of whole runs that this name asks for, if any.
    pub(crate) fn run_writer<'a>(&self, registry: &'a Registry) -> Option<&'a RunWriter> {
        registry.run_writers.iter().find(|writer| match &self.kind {
            Some(kind) => writer.kind == kind,
            None => writer.extension == self.extension(),
        })
    }

    /// The plugin's format that this name asks for, if any. An extension that Kensa writes stays its own.
    pub(crate) fn plugin_writer<'a>(&self, registry: &'a Registry) -> Option<&'a Format> {
        let extension = self.extension();
        let mut native = registry.catalogue.writers.iter().flat_map(|writer| writer.extensions);
        let is_free = !native.any(|own| *own == extension);
        let found = registry.plugin_writers.iter().find(|format| match &self.kind {
            Some(kind) => format.spec.name == *kind,
            None => is_free && format.spec.extensions.contains(&extension),
        });
        found.filter(|_| self.run_writer(registry).is_none())
    }

    /// Fails if it is in a plugin's format, and the design will lack what that needs.
    pub(crate) fn check_plugin_needs(
        &self,
        registry: &Registry,
        has: impl Fn(&str) -> bool,
    ) -> Result<()> {
        let missing = self.plugin_writer(registry).and_then(|format| format.missing(has));
        missing.map_or(Ok(()), |kind| Err(self.lacks(kind, registry)))
    }

    fn lacks(&self, kind: &str, registry: &Registry) -> Error {
        let remedy = registry.catalogue.how_to_get(kind, "");
        self.refuse(&format!("the design has no {kind} at the end; {remedy}"))
    }

    /// The writers of artifacts that this name allows, best first; never none.
    pub(crate) fn candidates<'a>(&self, registry: &'a Registry) -> Result<Vec<&'a Writer>> {
        let extension = self.extension();
        let fits = |writer: &&Writer| writer.extensions.contains(&extension.as_str());
        let all = registry.catalogue.writers.iter();
        let foreign = registry.plugin_writers.iter().map(|format| &format.spec);
        let (writers, problem): (Vec<&Writer>, String) = match &self.kind {
            None => {
                let mut known: Vec<&str> =
                    all.clone().flat_map(|writer| writer.extensions).copied().collect();
                known.extend(registry.run_writers.iter().map(|writer| writer.extension));
                known.extend(foreign.flat_map(|spec| &spec.extensions).map(String::as_str));
                known.sort_unstable();
                known.dedup();
                let hint = did_you_mean(&extension, &known);
                (
                    all.filter(fits).collect(),
                    format!("end the name with one of .{}{hint}", known.join(" .")),
                )
            }
            Some(kind) => {
                let hint = did_you_mean(
                    kind,
                    all.clone()
                        .map(|writer| writer.kind)
                        .chain(registry.run_writers.iter().map(|it| it.kind))
                        .chain(foreign.map(|spec| spec.name.as_str())),
                );
                let mut writers: Vec<&Writer> = all.filter(|writer| writer.kind == kind).collect();
                if writers.iter().any(fits) {
                    writers.retain(fits);
                }
                (writers, format!("`{kind}` is not a kind of output{hint}"))
            }
        };
        if writers.is_empty() { Err(self.refuse(&problem)) } else { Ok(writers) }
    }

    fn refuse(&self, problem: &str) -> Error {
        Error::Usage(format!("cannot write {}: {problem}", self.path.display()))
    }

    /// The best writer whose needs are met.
    pub(crate) fn writer<'a>(
        &self,
        registry: &'a Registry,
        has: impl Fn(&str) -> bool,
    ) -> Result<&'a Writer> {
        let writers = self.candidates(registry)?;
        let missing = |writer: &Writer| writer.needs.iter().copied().find(|kind| !has(kind));
        let found = writers.iter().copied().find(|writer| missing(writer).is_none());
        found.ok_or_else(|| self.lacks(missing(writers[0]).unwrap_or_default(), registry))
    }

    /// Refuses to replace an input, which holds `kind`, by anything but a newer version of it.
    /// Verilog and BLIF are never replaced: they may hold RTL, cell models and other modules.
    pub(crate) fn check_replacing(
        &self,
        kind: &str,
        registry: &Registry,
        has: impl Fn(&str) -> bool,
    ) -> Result<()> {
        let extension = self.extension();
        let updates = match self.run_writer(registry) {
            Some(writer) => writer.kind == kind,
            None if self.plugin_writer(registry).is_some() => false,
            None => {
                let writer = self.writer(registry, has)?;
                writer.kind == kind
                    && writer.extensions.contains(&extension.as_str())
                    && !["v", "blif"].contains(&extension.as_str())
            }
        };
        if updates { Ok(()) } else { Err(self.is_input()) }
    }

    pub(crate) fn is_input(&self) -> Error {
        self.refuse("it is an input, whose content would be lost; give the output another name")
    }

    /// The file's content.
    pub(crate) fn render(&self, run: &Run<'_>) -> Result<Vec<u8>> {
        self.check_plugin_needs(run.registry, |kind| run.design.has(kind))?;
        let bytes = match (self.run_writer(run.registry), self.plugin_writer(run.registry)) {
            (Some(writer), _) => (writer.write)(run),
            (_, Some(format)) => format.write(run.design, &run.registry.catalogue, run.session),
            _ => {
                let writer = self.writer(run.registry, |kind| run.design.has(kind))?;
                (writer.write)(run.design, run.session)
            }
        };
        let place = format!("cannot write {}", self.path.display());
        let bytes = bytes.map_err(|error| error.within(&place))?;
        let is_packed = bytes.starts_with(&[0x1f, 0x8b]);
        Ok(if self.is_gzipped() && !is_packed { kensa_formats::gzip(&bytes) } else { bytes })
    }
}
