//! A whole run: check everything, read the inputs, run the passes, write the outputs.

use crate::registry::Kind;
use crate::{Design, Error, OutputFile, Pass, Registry, Result, Session, Step, files, params};
use kensa_model::{Params, Report};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Instant;

/// A pipeline with its files.
#[derive(Clone, Debug, Default)]
pub struct Job {
    /// The files to read.
    pub inputs: Vec<PathBuf>,
    /// The passes to run.
    pub steps: Vec<Step>,
    /// The files to write.
    pub outputs: Vec<OutputFile>,
}

/// What one pass of a job reported.
#[derive(Clone, Debug, serde::Serialize)]
pub struct PassResult {
    /// The pass's name.
    pub pass: String,
    /// How long it ran.
    pub seconds: f64,
    /// Its results.
    #[serde(flatten)]
    pub report: Report,
}

struct Checked<'a> {
    step: &'a Step,
    pass: &'a Pass,
    params: Params,
}

fn at_place(step: &Step, error: Error) -> Error {
    step.place.iter().fold(error, |error, place| error.within(place))
}

impl Job {
    /// The steps of a flow file.
    pub fn read_flow(path: &Path) -> Result<Vec<Step>> {
        let source = files::read_source(path)?;
        crate::parse_pipeline(&source.text(), Some(source.name()))
    }

    fn resolve<'a>(&'a self, registry: &'a Registry) -> Result<Vec<Checked<'a>>> {
        let resolve = |step: &'a Step| {
            let pass = registry.pass(&step.pass)?;
            let params = params::resolve(&pass.spec, &step.params);
            Ok(Checked { step, pass, params: params.map_err(|error| error.within(&step.pass))? })
        };
        self.steps.iter().map(|step| resolve(step).map_err(|error| at_place(step, error))).collect()
    }

    /// Checks the names of the passes and their parameters, without reading any file.
    pub fn check_steps(&self, registry: &Registry) -> Result<()> {
        self.resolve(registry).map(|_| ())
    }

    /// Runs the job, handing each result to `finished` as it comes. Nothing runs unless the whole
    /// job makes sense, and nothing is written unless every pass succeeds.
    pub fn run(
        &self,
        registry: &Registry,
        session: &Session,
        mut finished: impl FnMut(PassResult),
    ) -> Result<Design> {
        let checked = self.resolve(registry)?;
        self.outputs.iter().try_for_each(|output| output.candidates(registry).map(|_| ()))?;
        let empty: Vec<_> = self.outputs.iter().map(|output| (&*output.path, Vec::new())).collect();
        files::write_all(&empty, false)?;
        let needs = checked.iter().flat_map(|step| &step.pass.spec.needs);
        let needed: Vec<&str> = needs.flat_map(|need| &need.any_of).map(String::as_str).collect();
        let mut design = files::load(registry, &self.inputs, &needed, session)?;
        self.rehearse(registry, &checked, design.clone())?;
        for Checked { step, pass, params } in &checked {
            let start = Instant::now();
            let report = registry.run(pass, params, &mut design, session).map_err(|error| {
                let plugin = pass.plugin.as_ref().map(|name| format!(" (plugin `{name}`)"));
                at_place(
                    step,
                    error.within(&format!("{}{}", step.pass, plugin.unwrap_or_default())),
                )
            })?;
            let seconds = start.elapsed().as_micros() as f64 / 1e6;
            finished(PassResult { pass: step.pass.clone(), seconds, report });
        }
        let rendered = (self.outputs.iter())
            .map(|output| Ok((&*output.path, output.render(registry, &design, session)?)))
            .collect::<Result<Vec<_>>>()?;
        files::write_all(&rendered, true)?;
        Ok(design)
    }

    /// Follows the kinds of artifact through the pipeline, to find a need that will not be met.
    fn rehearse(
        &self,
        registry: &Registry,
        checked: &[Checked<'_>],
        mut design: Design,
    ) -> Result<()> {
        for Checked { step, pass, params } in checked {
            registry
                .check_needs(&pass.spec, params, |kind| design.has(kind))
                .map_err(|error| at_place(step, error.within(&step.pass)))?;
            let mut pretend = |kind: &str, replace: bool| {
                if replace || !design.has(kind) {
                    let sources = registry.kind(kind).map(Kind::sources).unwrap_or_default();
                    design.put(kind, Arc::new(()), sources, replace);
                }
            };
            pass.spec.makes.iter().for_each(|kind| pretend(kind, true));
            pass.spec.products().for_each(|kind| pretend(kind, false));
        }
        let writable =
            |output: &OutputFile| output.writer(registry, |kind| design.has(kind)).map(|_| ());
        self.outputs.iter().try_for_each(writable)
    }
}
