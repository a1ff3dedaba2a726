//! The design that a pass works on.

use crate::Result;
use crate::bindings::kensa::dft::{designs, test_generation, types};
use kensa_model::{Artifact, Fault, Launch, Netlist, Patterns, Report, Vectors};
use std::any::Any;

pub use crate::bindings::kensa::dft::designs::Collapse;
pub use crate::bindings::kensa::dft::test_generation::Verdict;

/// A handle on a design that the host holds. Changes to the one given to a pass take effect only
/// if the pass succeeds.
pub struct Design(pub(crate) designs::Design);

/// Classes of equivalent faults.
pub struct FaultList {
    /// One fault for each class: its member nearest the outputs.
    pub faults: Vec<Fault>,
    starts: Vec<u32>,
    members: Vec<Fault>,
}

impl FaultList {
    /// Every fault of the class at `index`, the one that names it first.
    pub fn members(&self, index: usize) -> &[Fault] {
        &self.members[self.starts[index] as usize..self.starts[index + 1] as usize]
    }

    /// The number of lines: stems and fanout branches.
    pub fn lines(&self) -> usize {
        self.members.len() / 2
    }
}

pub(crate) fn flat_faults(faults: &[Fault]) -> Vec<types::Fault> {
    faults.iter().map(|&fault| fault.into()).collect()
}

impl Design {
    /// The artifact of this type, if there is one. Patterns come without their responses.
    pub fn find<T: Artifact>(&self) -> Result<Option<T>> {
        // Netlists and patterns are large, and so cross as flat arrays.
        let found: Option<Box<dyn Any>> = match T::KIND {
            Netlist::KIND => self
                .0
                .netlist()
                .map(Netlist::try_from)
                .transpose()?
                .map(|netlist| Box::new(netlist) as _),
            Patterns::KIND => match self.0.patterns() {
                Some(flat) => {
                    Some(Box::new(Patterns::new(flat.launch.into(), flat.stimuli.try_into()?)))
                }
                None => None,
            },
            kind => {
                return Ok(self
                    .0
                    .artifact(kind)
                    .map(|json| serde_json::from_str(&json))
                    .transpose()?);
            }
        };
        let typed = found.map(|found| found.downcast().map(|found| *found)).transpose();
        Ok(typed.map_err(|_| format!("`{}` is a kind of the host's", T::KIND))?)
    }

    /// The artifact of this type. Implement [`Artifact`] for a type of your own to pass it on to
    /// later passes.
    pub fn get<T: Artifact>(&self) -> Result<T> {
        Ok(self.find()?.ok_or_else(|| format!("the design has no {}", T::KIND))?)
    }

    /// Adds or replaces an artifact, and drops all that was derived from the old one. The host
    /// checks it, and ends the pass if it is invalid.
    pub fn set<T: Artifact>(&mut self, artifact: &T) -> Result<()> {
        let any: &dyn Any = artifact;
        if let Some(netlist) = any.downcast_ref::<Netlist>() {
            self.0.set_netlist(&netlist.into());
        } else if let Some(patterns) = any.downcast_ref::<Patterns>() {
            self.0.set_patterns(&types::Patterns {
                launch: patterns.launch.into(),
                stimuli: (&patterns.stimuli).into(),
            });
        } else {
            let sources: Vec<String> = T::DERIVED_FROM.iter().map(|&kind| kind.into()).collect();
            self.0.set_artifact(T::KIND, &serde_json::to_string(artifact)?, &sources);
        }
        Ok(())
    }

    /// The handle that the raw interface takes.
    #[doc(hidden)]
    pub fn raw(&self) -> &designs::Design {
        &self.0
    }

    /// Whether there is an artifact of this kind.
    pub fn has(&self, kind: &str) -> bool {
        self.0.kinds().iter().any(|present| present == kind)
    }

    /// A scratch copy, which costs almost nothing.
    #[must_use]
    pub fn fork(&self) -> Design {
        Design(self.0.fork())
    }

    /// Runs passes, native or other plugins', written as for `kensa run -p`, and returns the last
    /// one's report. On the pass's own design, what they make must be among the pass's products.
    pub fn run(&mut self, pipeline: &str) -> Result<Report> {
        Ok(serde_json::from_str(&self.0.run(pipeline)?)?)
    }

    /// The faults of the netlist.
    pub fn faults(&self, collapse: Collapse) -> FaultList {
        let designs::FaultClasses { starts, members } = self.0.faults(collapse);
        let members: Vec<Fault> = members.into_iter().map(Fault::from).collect();
        let faults = starts.windows(2).map(|class| members[class[0] as usize]).collect();
        FaultList { faults, starts, members }
    }

    /// Patterns for `faults`, with the netlist's test pins and the columns of `held` at their
    /// values. `options` may set `effort`, `detections`, `fill` and `conflicts` as `atpg` does.
    pub fn generate_tests(
        &self,
        launch: Launch,
        faults: &[Fault],
        held: &[(u32, bool)],
        options: &[(&str, &str)],
    ) -> Result<(Vectors, Vec<Verdict>)> {
        let options: Vec<(String, String)> =
            options.iter().map(|&(key, value)| (key.into(), value.into())).collect();
        let (stimuli, verdicts) =
            test_generation::generate(&self.0, launch.into(), &flat_faults(faults), held, &options);
        Ok((stimuli.try_into()?, verdicts))
    }
}
