//! Proves that two faults look alike under every pattern, or changes a pattern so that they do not.

use super::Pair;
use super::encoder::{Encoder, Window};
use super::structural::Structural;
use super::tracer::{Block, Tracer};
use crate::sat::Backend;
use crate::{Circuit, Control, Error, Result};
use kensa_model::diagnosis::ColumnRule;
use rayon::prelude::*;

/// The steps that making a variable takes, that a solver takes for each variable, and for a conflict.
const ENCODING_STEPS: u64 = 60;
const SOLVING_STEPS: u64 = 8;
const CONFLICT_STEPS: u64 = 2000;

/// A circuit, and the rules that its patterns obey.
pub struct Search<'a> {
    pub(super) circuit: &'a Circuit,
    pub(super) sat: &'a Backend,
    pub(super) control: &'a Control,
    pub(super) has_unknowns: bool,
    /// For each column, the one that it repeats, which is itself if it is free; or else its value.
    sources: Vec<std::result::Result<usize, bool>>,
    conflicts: Option<u64>,
}

/// What [`Search::rebuild`] made of a pattern.
#[non_exhaustive]
pub struct Rebuilt {
    /// The pattern.
    pub stimulus: Vec<bool>,
    /// Whether it tells each pair apart, by simulation.
    pub apart: Vec<bool>,
    /// The work done, in steps of about 10 ns.
    pub steps: u64,
}

impl<'a> Search<'a> {
    /// A search that gives a pair up after `conflicts` of the solver.
    pub fn new(
        circuit: &'a Circuit,
        rules: &[ColumnRule],
        conflicts: Option<u64>,
        sat: &'a Backend,
        control: &'a Control,
    ) -> Result<Self> {
        let invalid =
            || Error::Invalid("a rule names no column, or ties one to a tied column".into());
        let mut sources: Vec<_> = (0..circuit.width).map(Ok).collect();
        for &rule in rules {
            let (ColumnRule::Held(column, _) | ColumnRule::Tied(column, _)) = rule;
            let source = sources.get_mut(column as usize).ok_or_else(invalid)?;
            *source = match rule {
                ColumnRule::Held(_, value) => Err(value),
                ColumnRule::Tied(_, other) => source.map(|_| other as usize),
            };
        }
        let resolve =
            |&source: &std::result::Result<usize, bool>| match source.map(|it| sources.get(it)) {
                Err(held) | Ok(Some(&Err(held))) => Ok(Err(held)),
                Ok(Some(&next)) if next == source => Ok(source),
                Ok(_) => Err(invalid()),
            };
        let sources = sources.iter().map(resolve).collect::<Result<_>>()?;
        Ok(Search {
            circuit,
            sat,
            control,
            has_unknowns: circuit.has_unknowns(),
            sources,
            conflicts,
        })
    }

    pub(super) fn source(&self, column: usize) -> std::result::Result<usize, bool> {
        self.sources[column]
    }

    /// The size past which [`Search::rebuild`] stops adding to a formula.
    pub fn most_variables(circuit: &Circuit) -> u64 {
        (10_000 + 32 * circuit.size() as u64).min(500_000)
    }

    /// Whether any pattern tells each pair apart; `None` where the solver gave up.
    pub fn separate(&self, pairs: &[Pair]) -> Result<Vec<Option<bool>>> {
        let mut verdicts = Vec::with_capacity(pairs.len());
        for batch in pairs.chunks(1024) {
            self.control.step("proving faults equivalent", verdicts.len(), pairs.len())?;
            let found: Result<Vec<_>> =
                batch.par_iter().map(|pair| self.separate_one(pair)).collect();
            verdicts.extend(found?);
        }
        Ok(verdicts)
    }

    fn separate_one(&self, pair: &Pair) -> Result<Option<bool>> {
        // Most equivalence is local, and a small window proves it far sooner.
        const WINDOWS: [Window; 3] = [
            Window { forward: 16, backward: 4 },
            Window { forward: 128, backward: 10 },
            Window::WHOLE,
        ];
        for window in WINDOWS {
            let mut encoder = Encoder::new(self, &[], window);
            let apart = encoder.apart(pair);
            encoder.formula.clause(&[apart]);
            let brief = Some(self.conflicts.unwrap_or(u64::MAX).min(2000));
            let verdict =
                encoder.formula.solve(&[], if encoder.is_cut { brief } else { self.conflicts });
            self.control.check()?;
            if verdict == Some(false) || !encoder.is_cut {
                return Ok(verdict);
            }
        }
        unreachable!("the last window cuts nothing")
    }

    /// Takes the pairs in order, and changes `stimulus` to tell each apart if it can do so and still
    /// tell apart the earlier ones that it did. It changes nothing more after `steps` of work.
    /// With a limit on conflicts, it may also keep an earlier pair in a way that shuts out a later.
    pub fn rebuild(&self, stimulus: Vec<bool>, pairs: &[Pair], steps: u64) -> Result<Rebuilt> {
        if stimulus.len() != self.circuit.width {
            let (found, width) = (stimulus.len(), self.circuit.width);
            return Err(Error::Invalid(format!(
                "a pattern has {found} columns; the netlist needs {width}"
            )));
        }
        let structural = Structural::new(self);
        let (stimulus, steps) = match (&structural, self.conflicts) {
            (Some(structural), Some(conflicts)) => structural.rebuild(
                &stimulus,
                pairs,
                conflicts.min(u32::MAX.into()) as u32,
                steps,
            )?,
            _ => self.solve(stimulus, pairs, steps, structural)?,
        };
        let (good, mut tracer) =
            (Block::single(self.circuit, &stimulus), Tracer::new(self.circuit));
        let check = |pair| self.control.check().map(|()| tracer.tells_apart(&good, pair));
        let apart = pairs.iter().map(check).collect::<Result<_>>()?;
        Ok(Rebuilt { apart, steps: steps + self.circuit.size() as u64 + 2 * tracer.work, stimulus })
    }

    /// [`Search::rebuild`] by clauses. Structural search spares the solver what the first pair
    /// plainly rules out.
    fn solve(
        &self,
        stimulus: Vec<bool>,
        pairs: &[Pair],
        steps: u64,
        structural: Option<Structural<'_>>,
    ) -> Result<(Vec<bool>, u64)> {
        let mut draft = Draft {
            search: self,
            good: Block::single(self.circuit, &stimulus),
            encoder: Encoder::new(self, &stimulus, Window::WHOLE),
            stimulus,
            tracer: Tracer::new(self.circuit),
            watched: Vec::new(),
            encoded: Vec::new(),
            wasted: 0,
            steps: self.circuit.size() as u64,
        };
        let mut excluded = vec![false; pairs.len()];
        if let (Some(structural), [first, _, ..]) = (structural, pairs)
            && draft.tracer.tells_apart(&draft.good, first)
        {
            let (found, work) = structural.excluded(&draft.stimulus, first, pairs)?;
            (excluded, draft.steps) = (found, draft.steps + work);
        }
        for (pair, _) in pairs.iter().zip(excluded).filter(|it| !it.1) {
            self.control.check()?;
            if draft.tracer.tells_apart(&draft.good, pair) {
                draft.watched.push(pair);
            } else if draft.steps() < steps {
                draft.attempt(pair);
            }
        }
        let steps = draft.steps();
        Ok((draft.stimulus, steps))
    }
}

/// A pattern being rebuilt. A pair that it must keep telling apart is only watched by simulation
/// until a solution breaks it, so the formula holds just the pairs that are in the way.
struct Draft<'a> {
    search: &'a Search<'a>,
    stimulus: Vec<bool>,
    good: Block<1>,
    tracer: Tracer<'a, 1>,
    encoder: Encoder<'a>,
    watched: Vec<&'a Pair>,
    encoded: Vec<&'a Pair>,
    /// The variables of pairs that were given up.
    wasted: u64,
    steps: u64,
}

impl<'a> Draft<'a> {
    fn steps(&self) -> u64 {
        self.steps + 3 * self.tracer.work + ENCODING_STEPS * self.encoder.variables
    }

    fn attempt(&mut self, pair: &'a Pair) {
        let most = Search::most_variables(self.search.circuit);
        if 2 * self.wasted > self.encoder.variables + 2000 || self.encoder.variables > most {
            self.steps += ENCODING_STEPS * self.encoder.variables;
            self.encoder = Encoder::new(self.search, &self.stimulus, Window::WHOLE);
            self.watched.append(&mut self.encoded);
            self.wasted = 0;
        }
        let before = self.encoder.variables;
        let apart = self.encoder.apart(pair);
        let own = self.encoder.variables - before;
        let fits = self.fit(apart, before + own + most);
        self.encoder.formula.clause(&[if fits { apart } else { -apart }]);
        if fits {
            self.encoded.push(pair);
        } else {
            self.wasted += own;
        }
    }

    /// Takes a pattern that makes `apart` true and keeps every pair, if one is found.
    fn fit(&mut self, apart: i32, most_variables: u64) -> bool {
        let Search { circuit, conflicts, .. } = *self.search;
        loop {
            self.steps += SOLVING_STEPS * self.encoder.variables;
            match self.encoder.formula.solve(&[apart], conflicts) {
                Some(true) => {}
                Some(false) => return false,
                None => {
                    self.steps += CONFLICT_STEPS * conflicts.unwrap_or(0).min(1 << 32);
                    return false;
                }
            }
            let stimulus = self.encoder.solution(&self.stimulus);
            let good = Block::single(circuit, &stimulus);
            self.steps += circuit.size() as u64;
            let is_broken = |pair: &mut &Pair| !self.tracer.tells_apart(&good, pair);
            let broken: Vec<&Pair> = self.watched.extract_if(.., is_broken).collect();
            if broken.is_empty() {
                (self.stimulus, self.good) = (stimulus, good);
                return true;
            }
            let mut broken = broken.into_iter();
            while self.encoder.variables <= most_variables
                && let Some(pair) = broken.next()
            {
                let kept = self.encoder.apart(pair);
                self.encoder.formula.clause(&[kept]);
                self.encoded.push(pair);
            }
            if broken.len() > 0 {
                self.watched.extend(broken);
                return false;
            }
        }
    }
}
