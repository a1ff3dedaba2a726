//! Everything that a job can name: the catalogue, the plugins, and the writers of whole runs.

use crate::{Plugin, RunWriter};
use kensa_core::{Catalogue, Context, Design, Error, Pass, Reader, Result, Session, Writer};
use kensa_model::{Artifact, Params, PassSpec, Report};

/// Everything that a job can name.
#[derive(Clone, Default)]
pub struct Registry {
    pub(crate) catalogue: Catalogue,
    pub(crate) run_writers: Vec<RunWriter>,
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

    /// Adds the passes of a plugin: all of them or, if one's name is taken, none.
    pub fn add_plugin(&mut self, plugin: &Plugin) -> Result<()> {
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
        self.plugins.push(plugin.clone());
        Ok(())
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
