//! A whole run: check everything, read the inputs, run the passes, write the outputs.

mod open;

pub use open::OpenJob;

use crate::files::shards::Shards;
use crate::files::{self, saved};
use crate::{Design, Error, InputFile, OutputFile, Pass, Registry, Result, Session, Shard, Step};
use kensa_core::profile::{self, Profile};
use kensa_core::shard::{self, Share};
use kensa_core::{Kind, params};
use kensa_formats::Source;
use kensa_model::{Params, Report, Table};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

/// A pipeline with its files.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Job {
    /// The files to read.
    pub inputs: Vec<PathBuf>,
    /// The passes to run.
    pub steps: Vec<Step>,
    /// The files to write.
    pub outputs: Vec<OutputFile>,
    /// The share of the faults that the last pass works on.
    pub shard: Option<Shard>,
    /// Whether the inputs are shards, whose pass is finished before `steps`.
    pub merge: bool,
    /// Whether each result says where its time went.
    pub profile: bool,
}

/// What one pass of a job reported.
#[derive(Clone, Debug, serde::Serialize)]
#[non_exhaustive]
pub struct PassResult {
    /// The pass's name.
    pub pass: String,
    /// How long it ran.
    pub seconds: f64,
    /// Its parameters, with their defaults filled in.
    pub params: Params,
    /// Its results.
    #[serde(flatten)]
    pub report: Report,
    /// Where its time went, if the job asked.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub profile: Option<Table>,
}

/// A job whose passes have all succeeded.
#[non_exhaustive]
pub struct Run<'a> {
    /// What was asked for.
    pub job: &'a Job,
    /// The passes, plugins and formats that it could use.
    pub registry: &'a Registry,
    /// Its settings.
    pub session: &'a Session,
    /// The files that it read.
    pub inputs: &'a [InputFile],
    /// What each pass reported.
    pub results: &'a [PassResult],
    /// The design at the end.
    pub design: &'a Design,
}

struct Checked<'a> {
    step: &'a Step,
    pass: &'a Pass,
    params: Params,
}

fn at_place(step: &Step, error: Error) -> Error {
    step.place.iter().fold(error, |error, place| error.within(place))
}

fn resolve<'a>(steps: &'a [Step], registry: &'a Registry) -> Result<Vec<Checked<'a>>> {
    let resolve = |step: &'a Step| {
        let pass = registry.pass(&step.pass)?;
        let params = params::resolve(&pass.spec, &step.params);
        Ok(Checked { step, pass, params: params.map_err(|error| error.within(&step.pass))? })
    };
    steps.iter().map(|step| resolve(step).map_err(|error| at_place(step, error))).collect()
}

impl Checked<'_> {
    fn run(
        &self,
        registry: &Registry,
        design: &mut Design,
        session: &Session,
    ) -> Result<PassResult> {
        let Checked { step, pass, params } = self;
        let start = Instant::now();
        let report = registry.run(pass, params, design, session).map_err(|error| {
            let plugin = pass.plugin.as_ref().map(|name| format!(" (plugin `{name}`)"));
            at_place(step, error.within(&format!("{}{}", step.pass, plugin.unwrap_or_default())))
        })?;
        let time = start.elapsed();
        let profile = session.profile.as_ref().map(|it| it.table(time, pass.plugin.is_some()));
        let (pass, params) = (step.pass.clone(), params.clone());
        Ok(PassResult { pass, seconds: profile::seconds(time), params, report, profile })
    }
}

impl Job {
    /// A job that reads `inputs`, runs `steps` and writes `outputs`.
    pub fn new(inputs: Vec<PathBuf>, steps: Vec<Step>, outputs: Vec<OutputFile>) -> Self {
        Job { inputs, steps, outputs, ..Job::default() }
    }

    /// The steps of a flow file.
    pub fn read_flow(path: &Path) -> Result<Vec<Step>> {
        let source = files::read_source(path)?;
        source.check_version("flow", 1)?;
        crate::parse_pipeline(&source.text(), Some(source.name()))
    }

    /// Checks the names of the passes and their parameters, without reading any file.
    pub fn check_steps(&self, registry: &Registry) -> Result<()> {
        resolve(&self.steps, registry).map(|_| ())
    }

    /// The inputs with their hashes.
    pub fn input_files(&self) -> Result<Vec<InputFile>> {
        self.inputs.iter().map(|path| Ok(InputFile::of(&files::read_source(path)?))).collect()
    }

    fn artifact_outputs(&self, registry: &Registry) -> impl Iterator<Item = &OutputFile> {
        self.outputs.iter().filter(|output| {
            output.run_writer(registry).is_none() && output.plugin_writer(registry).is_none()
        })
    }

    fn check_shard(&self, registry: &Registry) -> Result<()> {
        let is_saved = |output: &OutputFile| {
            output.run_writer(registry).is_some_and(|it| it.kind == saved::KIND)
        };
        if self.merge
            || !self.steps.last().is_some_and(|step| shard::PASSES.contains(&step.pass.as_str()))
        {
            return Err(Error::Usage("--shard splits the last pass, which must be atpg or fault-sim; give later passes to `kensa merge -p`".into()));
        }
        if self.outputs.is_empty() || !self.outputs.iter().all(is_saved) {
            return Err(Error::Usage("a shard is only part of a result; write it with `-o FILE.kensa` alone, and the rest with `kensa merge`".into()));
        }
        Ok(())
    }

    /// Runs the job, showing each result to `finished` as it comes. Nothing runs unless the whole
    /// job makes sense, and nothing is written unless every pass succeeds.
    pub fn run(
        &self,
        registry: &Registry,
        session: &Session,
        finished: impl FnMut(&PassResult),
    ) -> Result<(Design, Vec<PassResult>)> {
        // Of the writers of whole runs, only the saved design has no use for hashes.
        let mut writers = self.outputs.iter().filter_map(|output| output.run_writer(registry));
        let hashed = writers.any(|writer| writer.kind != saved::KIND);
        self.run_hashing(registry, session, hashed.then_some(&mut Vec::new()), finished)
    }

    /// As [`Job::run`], adding each input to `inputs`, if given, as it is read.
    pub fn run_hashing(
        &self,
        registry: &Registry,
        session: &Session,
        mut inputs: Option<&mut Vec<InputFile>>,
        mut finished: impl FnMut(&PassResult),
    ) -> Result<(Design, Vec<PassResult>)> {
        let given = resolve(&self.steps, registry)?;
        self.shard.iter().try_for_each(|_| self.check_shard(registry))?;
        self.artifact_outputs(registry)
            .try_for_each(|output| output.candidates(registry).map(|_| ()))?;
        files::check_writable(self.outputs.iter().map(|output| &*output.path))?;

        let mut kinds = Vec::new();
        let mut seen = |source: &Source, kind: &'static str| {
            inputs.iter_mut().for_each(|inputs| inputs.push(InputFile::of(source)));
            kinds.push(kind);
        };
        let shards = self
            .merge
            .then(|| {
                Shards::read(&self.inputs, &registry.catalogue, |source| seen(source, saved::KIND))
            })
            .transpose()?;
        let joining = Vec::from_iter(shards.iter().map(Shards::step));
        let checked = Vec::from_iter(resolve(&joining, registry)?.into_iter().chain(given));
        let mut design = match &shards {
            Some(shards) => shards.design.clone(),
            None => self.load(registry, &checked, session, seen)?,
        };
        self.rehearse(registry, &checked, design.clone(), &kinds)?;

        let mut results = Vec::new();
        for (at, step) in checked.iter().enumerate() {
            let mut session = session.clone();
            session.profile = self.profile.then(Profile::default);
            match (&shards, self.shard) {
                (Some(shards), _) if at == 0 => shards.prepare(&mut session),
                (_, Some(shard)) if at + 1 == checked.len() => session.share = Share::Part(shard),
                _ => {}
            }
            results.push(step.run(registry, &mut design, &session)?);
            finished(&results[at]);
            if let Some(failure) = results[at].report.failure.take() {
                return Err(at_place(step.step, Error::Failed(failure).within(&step.step.pass)));
            }
        }
        let run = Run {
            job: self,
            registry,
            session,
            inputs: inputs.map_or(&[], |inputs| inputs),
            results: &results,
            design: &design,
        };
        let rendered = self.outputs.iter().map(|output| Ok((&*output.path, output.render(&run)?)));
        files::write_files(&rendered.collect::<Result<Vec<_>>>()?)?;
        Ok((design, results))
    }

    fn load(
        &self,
        registry: &Registry,
        checked: &[Checked<'_>],
        session: &Session,
        seen: impl FnMut(&Source, &'static str),
    ) -> Result<Design> {
        let needs = checked.iter().flat_map(|step| &step.pass.spec.needs);
        let needed: Vec<&str> = needs.flat_map(|need| &need.any_of).map(String::as_str).collect();
        let (design, included) = files::load(registry, &self.inputs, &needed, session, seen)?;
        let is_included = |output: &&OutputFile| {
            included.iter().any(|name| files::replaces(&output.path, Path::new(name)))
        };
        self.outputs.iter().find(is_included).map_or(Ok(design), |output| Err(output.is_input()))
    }

    /// Follows the kinds of artifact through the pipeline, to find a need that will not be met, or
    /// an output that would destroy an input. `kinds` says what each input holds.
    fn rehearse(
        &self,
        registry: &Registry,
        checked: &[Checked<'_>],
        mut design: Design,
        kinds: &[&str],
    ) -> Result<()> {
        for Checked { step, pass, params } in checked {
            registry
                .catalogue
                .check_needs(&pass.spec, params, |kind| design.has(kind))
                .map_err(|error| at_place(step, error.within(&step.pass)))?;
            let mut pretend = |kind: &str, replace: bool| {
                if replace || !design.has(kind) {
                    let sources =
                        registry.catalogue.kind(kind).map(Kind::sources).unwrap_or_default();
                    design.put(kind, Arc::new(()), sources, replace);
                }
            };
            pass.spec.makes.iter().for_each(|kind| pretend(kind, true));
            pass.spec.products().for_each(|kind| pretend(kind, false));
        }
        for output in &self.outputs {
            output.check_plugin_needs(registry, |kind| design.has(kind))?;
            let flows =
                self.steps.iter().filter_map(|step| Some(step.place.as_ref()?.rsplit_once(':')?.0));
            let mut others = flows.chain(registry.plugins().iter().map(|plugin| plugin.origin()));
            if others.any(|other| files::replaces(&output.path, Path::new(other))) {
                return Err(output.is_input());
            }
            for (_, kind) in self
                .inputs
                .iter()
                .zip(kinds)
                .filter(|(input, _)| files::replaces(&output.path, input))
            {
                let kind = if self.shard.is_some() { shard::KIND } else { kind };
                output.check_replacing(kind, registry, |kind| design.has(kind))?;
            }
        }
        let writable =
            |output: &OutputFile| output.writer(registry, |kind| design.has(kind)).map(|_| ());
        self.artifact_outputs(registry).try_for_each(writable)
    }
}
