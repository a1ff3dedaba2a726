//! The gate-level truth about a filling: the faults that its self-test brings to the MISR.

use crate::words::{Words, with_words, zero_fill};
use kensa_plugin::model::datapath::Rtl;
use kensa_plugin::model::symbolic::StatusSequence;
use kensa_plugin::prelude::*;

pub struct Grader<'a> {
    design: Design,
    rtl: &'a Rtl,
    status: StatusSequence,
    /// The first filling and the best of the others, which are asked for again.
    kept: Vec<(Words, Report)>,
}

pub fn coverage(report: &Report) -> f64 {
    report.number("coverage").unwrap_or(0.0)
}

impl<'a> Grader<'a> {
    pub fn new(design: &Design, rtl: &'a Rtl, status: StatusSequence) -> Self {
        Grader { design: design.fork(), rtl, status, kept: Vec::new() }
    }

    /// What `build-self-test` reports of the design under these control words.
    pub fn grade(&mut self, words: &Words) -> Result<Report> {
        let words = zero_fill(words);
        if let Some((_, report)) = self.kept.iter().find(|it| it.0 == words) {
            return Ok(report.clone());
        }
        let mut design = self.design.fork();
        design.set(&with_words(self.rtl, &words))?;
        design.set(&self.status)?;
        let report = design.run("build-self-test signature=false")?;
        if self.kept.get(1).is_none_or(|best| coverage(&report) >= coverage(&best.1)) {
            self.kept.truncate(1);
            self.kept.push((words, report.clone()));
        }
        Ok(report)
    }
}
