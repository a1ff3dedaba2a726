//! The gate-level truth about a filling: the fault pairs that full-scan patterns leave together.

use crate::words::{Words, with_words};
use kensa_plugin::model::datapath::Rtl;
use kensa_plugin::model::symbolic::undistinguished;
use kensa_plugin::prelude::*;

pub fn params(spec: PassSpec) -> PassSpec {
    spec.param(
        "judge",
        ParamKind::choice(&["random", "atpg"]),
        "random",
        "The full-scan patterns under which fault pairs are counted.",
    )
    .param(
        "patterns",
        ParamKind::integer(1..=1_000_000),
        "1024",
        "How many, with judge=random.",
    )
}

/// What fault simulation says of one filling.
pub struct Grade {
    faults: u64,
    pub undetected: u64,
    /// The pairs of detected faults that fail alike under every pattern.
    pub pairs: u64,
}

pub struct Grader {
    design: Design,
    rtl: Rtl,
    /// How many random patterns; none to generate them.
    random: Option<u64>,
}

impl Grader {
    /// The size up to which a design gets all of its trials.
    const FAULTS_TIMES_PATTERNS: u64 = 6_000_000;
    /// Test generation takes about as long as simulating this many patterns.
    const ATPG_PATTERNS: u64 = 16_384;

    pub fn new(design: &Design, rtl: &Rtl, params: &Params) -> Result<Self> {
        let random =
            params.optional("patterns")?.filter(|_| params.text("judge") == Some("random"));
        Ok(Grader { design: design.fork(), rtl: rtl.clone(), random })
    }

    pub fn grade(&self, words: &Words) -> Result<Grade> {
        let mut design = self.design.fork();
        design.set(&with_words(&self.rtl, words))?;
        design.run("elaborate")?;
        let mut netlist = design.get::<Netlist>()?;
        netlist.flops.iter_mut().for_each(|flop| flop.scanned = true);
        design.set(&netlist)?;
        let patterns = match self.random {
            Some(count) => Patterns::new(
                Launch::None,
                Vectors::random(
                    netlist.controlled().count(),
                    count as usize,
                    &mut kensa_plugin::rng(),
                ),
            ),
            None => design.run("atpg").and_then(|_| design.get())?,
        };
        let classes = Simulator::new(&design, &patterns)
            .response_classes(&design.faults(Collapse::Gates).faults);
        let detected: Vec<u64> =
            classes.iter().filter(|&&class| class != 0).map(|&class| class.into()).collect();
        let faults = classes.len() as u64;
        Ok(Grade {
            faults,
            undetected: faults - detected.len() as u64,
            pairs: undistinguished(&detected),
        })
    }

    /// The share of `trials` that a design of this size gets.
    pub fn affordable(&self, trials: usize, grade: &Grade) -> usize {
        let size = grade.faults * self.random.unwrap_or(Self::ATPG_PATTERNS).max(1024);
        (trials as u64 * Self::FAULTS_TIMES_PATTERNS / size.max(Self::FAULTS_TIMES_PATTERNS))
            as usize
    }

    /// Adds the truth before and after a pass.
    pub fn describe(&self, report: Report, [before, after]: [&Words; 2]) -> Result<Report> {
        let (before, after) = (self.grade(before)?, self.grade(after)?);
        Ok(report
            .metric("gate_before", before.pairs)
            .metric("gate_after", after.pairs)
            .metric("gate_faults", after.faults)
            .metric("gate_undetected_before", before.undetected)
            .metric("gate_undetected_after", after.undetected))
    }
}
