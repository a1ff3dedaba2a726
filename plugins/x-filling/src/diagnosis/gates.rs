//! The gate-level truth about a filling: the fault pairs that full-scan patterns leave together.

use crate::words::{Words, with_words, zero_fill};
use kensa_plugin::model::datapath::Rtl;
use kensa_plugin::model::symbolic::undistinguished;
use kensa_plugin::prelude::*;

pub fn params(spec: PassSpec) -> PassSpec {
    spec.param(
        "judge",
        ParamKind::choice(&["auto", "atpg", "random"]),
        "auto",
        "The full-scan patterns under which fault pairs are counted: each filling's own test set, \
         or random ones. auto is atpg up to 40,000 faults.",
    )
    .param("patterns", ParamKind::integer(1..=1_000_000), "1024", "How many random ones.")
}

/// What fault simulation says of one filling.
#[derive(Clone, Copy)]
pub struct Grade {
    pub undetected: u64,
    /// The pairs of detected faults that fail alike under every pattern.
    pub pairs: u64,
    faults: u64,
}

pub struct Grader {
    design: Design,
    rtl: Rtl,
    /// The faults of the design as it was given.
    faults: u64,
    /// The random patterns; none to generate a set for each filling.
    random: Option<Patterns>,
    known: Vec<(Words, Grade)>,
}

/// The gates of `rtl` with every flip-flop scanned, and their stimulus columns.
fn under_full_scan(design: &Design, rtl: &Rtl) -> Result<(Design, usize)> {
    let mut design = design.fork();
    design.set(rtl)?;
    design.run("elaborate scan=marked")?;
    let mut netlist = design.get::<Netlist>()?;
    netlist.flops.iter_mut().for_each(|flop| flop.scanned = true);
    design.set(&netlist)?;
    Ok((design, netlist.controlled().count()))
}

impl Grader {
    const MOST_ATPG_FAULTS: u64 = 40_000;
    /// The size up to which a design gets all of its trials.
    const FAULTS_TIMES_PATTERNS: u64 = 6_000_000;
    /// Test generation takes about as long as simulating this many patterns.
    const ATPG_PATTERNS: u64 = 6144;
    const MOST_KNOWN: usize = 64;

    pub fn new(design: &Design, rtl: &Rtl, params: &Params) -> Result<Self> {
        let (gates, columns) = under_full_scan(design, rtl)?;
        let faults = gates.faults(Collapse::Gates).faults.len() as u64;
        let is_random = match params.text("judge") {
            Some("auto") => faults > Self::MOST_ATPG_FAULTS,
            judge => judge == Some("random"),
        };
        let count = Some(params.get("patterns")?).filter(|_| is_random);
        let random = count.map(|count| Vectors::random(columns, count, &mut kensa_plugin::rng()));
        let random = random.map(|stimuli| Patterns::new(Launch::None, stimuli));
        Ok(Grader { design: design.fork(), rtl: rtl.clone(), faults, random, known: Vec::new() })
    }

    pub fn grade(&mut self, words: &Words) -> Result<Grade> {
        let words = zero_fill(words);
        if let Some(&(_, grade)) = self.known.iter().find(|it| it.0 == words) {
            return Ok(grade);
        }
        let (mut design, _) = under_full_scan(&self.design, &with_words(&self.rtl, &words))?;
        let patterns = match &self.random {
            Some(patterns) => patterns,
            None => &design.run("atpg").and_then(|_| design.get())?,
        };
        let classes = Simulator::new(&design, patterns)
            .response_classes(&design.faults(Collapse::Gates).faults);
        let detected: Vec<u64> =
            classes.iter().filter(|&&class| class != 0).map(|&class| class.into()).collect();
        let (faults, pairs) = (classes.len() as u64, undistinguished(&detected));
        let grade = Grade { faults, undetected: faults - detected.len() as u64, pairs };
        self.known.extend((self.known.len() < Self::MOST_KNOWN).then_some((words, grade)));
        Ok(grade)
    }

    /// The share of `trials` that a design of this size gets.
    pub fn affordable(&self, trials: usize) -> usize {
        let patterns =
            self.random.as_ref().map_or(Self::ATPG_PATTERNS, |it| it.stimuli.len() as u64);
        let size = (self.faults * patterns.max(1024)).max(Self::FAULTS_TIMES_PATTERNS);
        (trials as u64 * Self::FAULTS_TIMES_PATTERNS / size) as usize
    }

    /// Adds the truth before and after a pass.
    pub fn describe(&mut self, report: Report, [before, after]: [&Words; 2]) -> Result<Report> {
        let (before, after) = (self.grade(before)?, self.grade(after)?);
        Ok(report
            .metric("judge", if self.random.is_some() { "random" } else { "atpg" })
            .metric("gate_before", before.pairs)
            .metric("gate_after", after.pairs)
            .metric("gate_faults", after.faults)
            .metric("gate_undetected_before", before.undetected)
            .metric("gate_undetected_after", after.undetected))
    }
}
