//! Everything that a job can name: the catalogue, the plugins, and the writers of whole runs.

use crate::sandbox::Format;
use crate::{Plugin, RunWriter};
use kensa_core::{Catalogue, Context, Design, Error, Pass, Reader, Result, Session, Writer};
use kensa_model::{Artifact, FormatSpec, Params, PassSpec, Report};

/// Everything that a job can name.
#[derive(Clone, Default)]
pub struct Registry {
    pub(crate) catalogue: Catalogue,
    pub(crate) run_writers: Vec<RunWriter>,
    pub(crate) plugin_readers: Vec<Format>,
    pub(crate) plugin_writers: Vec<Format>,
    plugins: Vec<Plugin>,
}

impl Registry {
    /// The native passes and formats.
    pub fn native() -> Self {
        let mut registry = Registry::default();
        crate::files::saved::register(&mut registry);
        kensa_passes::register(&mut registry.catalogue);
        registry
    }

    /// See [`Catalogue::add_pass`].
    pub fn add_pass(&mut self, spec: PassSpec, run: fn(&mut Context<'_>) -> Result<Report>) {
        self.catalogue.add_pass(spec, run);
    }

    /// Adds the passes and formats of a plugin: all of them or, if one's name is taken, none.
    pub fn add_plugin(&mut self, plugin: &Plugin) -> Result<()> {
        let [readers, writers] = plugin.formats();
        self.check_formats(&readers, &writers)
            .map_err(|problem| Error::Failed(format!("plugin {}: {problem}", plugin.origin())))?;
        self.catalogue.insert(plugin.passes()).map_err(|taken| {
            let owner = taken.plugin.as_ref().map_or("Kensa itself".into(), |name| {
                let owner = self.plugins.iter().find(|other| other.manifest().name == *name);
                format!("plugin `{name}` ({})", owner.map_or("the same file", Plugin::origin))
            });
            Error::Failed(format!(
                "plugin {}: {owner} already has a pass `{}`; rename the pass, or load only one of them",
                plugin.origin(),
                taken.spec.name
            ))
        })?;
        for Format { spec, .. } in &readers {
            let ends = |kind: &String| {
                Vec::from_iter(spec.extensions.iter().map(|end| (kind.clone(), end.clone())))
            };
            self.catalogue.read_by_plugins.extend(spec.makes.iter().flat_map(ends));
        }
        self.plugin_readers.extend(readers);
        self.plugin_writers.extend(writers);
        self.plugins.push(plugin.clone());
        Ok(())
    }

    /// Fails if a reader would take the files of another, or a writer's name is taken.
    fn check_formats(
        &self,
        readers: &[Format],
        writers: &[Format],
    ) -> std::result::Result<(), String> {
        for (at, reader) in readers.iter().enumerate() {
            let FormatSpec { name, extensions, marker, .. } = &reader.spec;
            let native = self.catalogue.readers.iter().flat_map(|reader| reader.extensions);
            let native = native.copied().filter(|_| marker.is_none());
            let others = self.plugin_readers.iter().chain(&readers[..at]);
            let alike = others.filter(|other| other.spec.marker == *marker);
            let mut taken =
                native.chain(alike.flat_map(|other| &other.spec.extensions).map(String::as_str));
            if let Some(end) = taken.find(|end| extensions.iter().any(|own| own == end)) {
                return Err(format!(
                    "another format reads .{end} already; give `{name}` a marker of its own, or another extension"
                ));
            }
        }
        let native = self.catalogue.writers.iter().map(|writer| writer.kind);
        let mut taken = (native.chain(self.run_writers.iter().map(|writer| writer.kind)))
            .chain(self.plugin_writers.iter().map(|writer| writer.spec.name.as_str()));
        match taken.find(|name| writers.iter().any(|own| own.spec.name == *name)) {
            Some(name) => {
                Err(format!("`{name}` names a kind of output already; rename the format"))
            }
            None => Ok(()),
        }
    }

    /// See [`Catalogue::add_kind`].
    pub fn add_kind<T: Artifact>(
        &mut self,
        check: fn(&T, &Design) -> std::result::Result<(), String>,
    ) {
        self.catalogue.add_kind(check);
    }

    /// Adds an input format.
    pub fn add_reader(&mut self, reader: Reader) {
        self.catalogue.add_reader(reader);
    }

    /// Adds an output format. Of those that share an extension, the earliest is preferred.
    pub fn add_writer(&mut self, writer: Writer) {
        self.catalogue.add_writer(writer);
    }

    /// Adds a format that is written from a whole run.
    pub fn add_run_writer(&mut self, writer: RunWriter) {
        self.run_writers.push(writer);
    }

    /// Every plugin.
    pub fn plugins(&self) -> &[Plugin] {
        &self.plugins
    }

    /// Every pass.
    pub fn passes(&self) -> &[Pass] {
        self.catalogue.passes()
    }

    /// The pass of this name.
    pub fn pass(&self, name: &str) -> Result<&Pass> {
        self.catalogue.pass(name)
    }

    /// Runs one pass. If it fails, `design` is as it was.
    pub fn run(
        &self,
        pass: &Pass,
        params: &Params,
        design: &mut Design,
        session: &Session,
    ) -> Result<Report> {
        self.catalogue.run(pass, params, design, session)
    }
}
