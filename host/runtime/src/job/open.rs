//! A job whose passes and outputs are chosen as it goes, as in a script or a notebook.

use super::{Job, PassResult, Run, at_place, resolve};
use crate::{Design, Error, InputFile, OutputFile, Registry, Result, Session, Step, files};
use kensa_formats::Source;
use std::path::{Path, PathBuf};

/// A design that has been read, with what has been run on it since. A copy is cheap.
#[derive(Clone)]
pub struct OpenJob {
    /// The design as it is now.
    pub design: Design,
    job: Job,
    inputs: Vec<InputFile>,
    /// What each input holds.
    kinds: Vec<&'static str>,
    included: Vec<PathBuf>,
    results: Vec<PassResult>,
}

/// A name that holds even if the program changes its folder.
fn anchored(path: impl AsRef<Path>) -> PathBuf {
    std::path::absolute(&path).unwrap_or_else(|_| path.as_ref().into())
}

impl OpenJob {
    /// Reads `paths`. With `reference` among the `needed` kinds, they may hold a second netlist.
    pub fn load(
        paths: &[PathBuf],
        needed: &[&str],
        registry: &Registry,
        session: &Session,
    ) -> Result<Self> {
        let (mut inputs, mut kinds) = (Vec::new(), Vec::new());
        let seen = |source: &Source, kind| {
            inputs.push(InputFile::of(source));
            kinds.push(kind);
        };
        let (design, included) = files::load(registry, paths, needed, session, seen)?;
        let job = Job::new(paths.iter().map(anchored).collect(), Vec::new(), Vec::new());
        let included = included.iter().map(anchored).collect();
        Ok(OpenJob { design, job, inputs, kinds, included, results: Vec::new() })
    }

    /// What each pass so far reported.
    pub fn results(&self) -> &[PassResult] {
        &self.results
    }

    /// Runs further passes, showing each result to `finished` as it comes. Nothing runs unless they
    /// all make sense, and nothing changes unless they all succeed.
    pub fn run(
        &mut self,
        steps: &[Step],
        registry: &Registry,
        session: &Session,
        mut finished: impl FnMut(&PassResult),
    ) -> Result<()> {
        let checked = resolve(steps, registry)?;
        self.job.rehearse(registry, &checked, self.design.clone(), &self.kinds)?;
        let (mut design, mut results) = (self.design.clone(), Vec::new());
        for step in &checked {
            let mut result = step.run(registry, &mut design, session)?;
            // A pass with a time limit of its own takes a cancellation for the end of that time.
            session.control.check()?;
            finished(&result);
            if let Some(failure) = result.report.failure.take() {
                return Err(at_place(step.step, Error::Failed(failure).within(&step.step.pass)));
            }
            results.push(result);
        }
        self.design = design;
        self.results.extend(results);
        self.job.steps.extend_from_slice(steps);
        Ok(())
    }

    /// The content that a file of this name would have.
    pub fn render(
        &self,
        output: &OutputFile,
        registry: &Registry,
        session: &Session,
    ) -> Result<Vec<u8>> {
        let OpenJob { design, job, inputs, results, .. } = self;
        output.render(&Run { job, registry, session, inputs, results, design })
    }

    /// Writes all of `outputs` or none, and never one that would destroy an input.
    pub fn write(
        &self,
        outputs: &[OutputFile],
        registry: &Registry,
        session: &Session,
    ) -> Result<()> {
        let job = Job { outputs: outputs.to_vec(), ..self.job.clone() };
        job.rehearse(registry, &[], self.design.clone(), &self.kinds)?;
        let is_included = |output: &&OutputFile| {
            self.included.iter().any(|included| files::replaces(&output.path, included))
        };
        outputs.iter().find(is_included).map_or(Ok(()), |output| Err(output.is_input()))?;
        files::check_writable(outputs.iter().map(|output| &*output.path))?;
        let mut rendered = Vec::new();
        for output in outputs {
            rendered.push((&*output.path, self.render(output, registry, session)?));
        }
        session.control.check()?;
        files::write_files(&rendered)
    }
}
