//! Keeps the patterns that a design has, so that generation adds only what they miss.

use crate::apply::access;
use crate::setup::access::Through;
use crate::setup::limits;
use crate::setup::scan::Setup;
use kensa_core::shard::Share;
use kensa_core::{Context, Error, Result};
use kensa_engine::atpg::{Options, TestSet};
use kensa_engine::{Simulator, Status, View};
use kensa_model::{Logic, LongPatterns, Patterns, Report, Vectors};
use std::sync::Arc;

pub struct Kept {
    patterns: Arc<Patterns>,
    /// For each class of faults, how many of the patterns detect it, up to the number asked for.
    counts: Vec<u32>,
    wanted: u32,
    /// Whether the design had them before the pass.
    is_given: bool,
}

impl Kept {
    /// The design's patterns, if the parameter `top-up` asks for them; or else those that can go
    /// through its test access.
    pub fn new(setup: &Setup, options: &Options, context: &Context<'_>) -> Result<Option<Self>> {
        let (wanted, is_given) = (options.detections, context.params.get("top-up")?);
        let through = if is_given { None } else { Through::new(setup, context)? };
        if !is_given && through.is_none() {
            return Ok(None);
        }
        if !matches!(context.session.share, Share::Whole) {
            return Err(Error::Usage(
                "--shard cannot split a top-up, or patterns that go through a test access; leave one of them out".into(),
            ));
        }
        let mut patterns = match through {
            Some(through) => Arc::new(through.generate(options, context)?),
            None => limits::fitted(context.design, context.session)?
                .map(Arc::new)
                .or(context.design.find())
                .ok_or_else(|| {
                    Error::Usage("`top-up` needs patterns; give a .pat or STIL file".into())
                })?,
        };
        if patterns.encoded.is_some() {
            access::confirm(&setup.netlist, Arc::make_mut(&mut patterns), context)?;
        }
        if patterns.launch != setup.circuit.launch() {
            return Err(Error::Usage(
                "the patterns are for another fault model or launch; set `model` and `launch` as theirs are".into(),
            ));
        }
        let (session, mut own) =
            (context.session, Setup::new(context, &View::of(patterns.launch))?);
        let applied = setup.patterns(patterns.stimuli.clone(), session)?;
        let kept = Kept { patterns, counts: Vec::new(), wanted, is_given };
        let mut masked = applied.clone();
        let mut wrong = kept.keep_masks(&mut masked);
        for given in &kept.patterns.longer {
            let own = setup.long_patterns(given.slow_cycles, given.stimuli.clone(), session)?;
            let is_wrong = |&row: &usize| {
                let mut pairs = given.responses.row(row).zip(own.responses.row(row));
                pairs.any(|(given, own)| given != Logic::X && given != own)
            };
            wrong += (0..given.stimuli.len()).filter(is_wrong).count();
        }
        if wrong > 0 {
            return Err(format!(
                "{wrong} of the given patterns expect values that this netlist does not give; `fault-sim` lists them"
            )
            .into());
        }
        let simulated = Simulator::new(&own.circuit, &session.control).respond(&applied.stimuli)?;
        let stimuli = own.mask(&masked, &simulated)?;
        let counts = Simulator::new(&own.circuit, &session.control).detection_counts(
            &own.targets,
            &stimuli,
            wanted,
        )?;
        Ok(Some(Kept { counts, ..kept }))
    }

    /// Adds how many patterns there are, and how many go through a test access.
    pub fn describe(&self, mut report: Report) -> Report {
        if self.is_given {
            report = report.metric("kept_patterns", self.patterns.count());
        }
        match &self.patterns.encoded {
            Some(encoded) => report.metric("encoded_patterns", encoded.bits.len()),
            None => report,
        }
    }

    pub fn longer(&self) -> Vec<LongPatterns> {
        self.patterns.longer.clone()
    }

    /// The classes of faults that need more patterns.
    pub fn missed(&self) -> Vec<usize> {
        (0..self.counts.len()).filter(|&class| self.counts[class] < self.wanted).collect()
    }

    /// The kept patterns, and then a set that was made for [`Kept::missed`].
    pub fn join(&self, new: TestSet) -> TestSet {
        let (mut stimuli, mut detections) = (self.patterns.stimuli.clone(), self.counts.clone());
        (0..new.stimuli.len()).for_each(|row| stimuli.push(new.stimuli.row(row)));
        let mut status = vec![Status::Detected; detections.len()];
        for ((class, found), count) in self.missed().into_iter().zip(new.status).zip(new.detections)
        {
            if detections[class] == 0 {
                status[class] = found;
            }
            // A new pattern may repeat a kept one, so the two counts do not add up.
            detections[class] = detections[class].max(count);
        }
        TestSet { stimuli, status, detections, independent: None }
    }

    /// Gives the first rows of `patterns` the masks and the tester bits of the kept ones, and tells how
    /// many of those expect something else.
    pub fn keep_masks(&self, patterns: &mut Patterns) -> usize {
        patterns.encoded.clone_from(&self.patterns.encoded);
        let (Some(given), Some(own)) = (&self.patterns.responses, &patterns.responses) else {
            return 0;
        };
        let (mut masked, mut wrong) = (Vectors::new(own.width()), 0);
        for row in 0..own.len() {
            let mut values = Vec::from_iter(own.row(row));
            if row < given.len() {
                let differs = |(own, given): (&Logic, Logic)| {
                    own.known().is_some_and(|it| given == (!it).into())
                };
                wrong += usize::from(values.iter().zip(given.row(row)).any(differs));
                let blank =
                    values.iter_mut().zip(given.row(row)).filter(|(_, given)| *given == Logic::X);
                blank.for_each(|(value, _)| *value = Logic::X);
            }
            masked.push(values);
        }
        patterns.responses = Some(masked);
        wrong
    }
}
