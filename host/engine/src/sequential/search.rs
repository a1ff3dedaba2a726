//! The two questions put to the SAT solver about one fault: is there a test, and can it ever act?

use super::expansion::{Encoding, Expansion, Signal, binary, constant};
use super::machine::{FALSE, Literal, Machine, Site, TRUE};
use super::phases::Phases;
use crate::Control;
use crate::sat::{Backend, Formula};
use kensa_model::Logic;

/// A conflict costs about as much time as encoding this many nodes, and more in a large formula.
const CONFLICT_WORK: u64 = 15;
/// So does building this many nodes that are not encoded.
const BUILT_A_WORK: u64 = 40;
/// The most nodes of one expansion.
const MAX_NODES: usize = 4_000_000;

pub(super) struct Search<'a> {
    pub machine: &'a Machine,
    pub sat: &'a Backend,
    pub control: &'a Control,
    pub conflicts: u64,
}

/// What came of seeking a test.
pub(super) struct Attempt {
    /// Its cycles, with `X` where an input is free.
    pub test: Option<Vec<Vec<Logic>>>,
    /// Whether some call of the solver ran out of conflicts.
    pub gave_up: bool,
    pub work: u64,
}

/// Some fault-free cycles of the machine, from any phase, and so every state that it can reach.
pub(super) struct History {
    expansion: Expansion,
    state: Vec<Signal>,
    possible: Literal,
}

impl History {
    /// A reset may come in any of the cycles, which covers the states just after the start.
    pub fn new(machine: &Machine, phases: &Phases, cycles: usize) -> Self {
        let mut expansion = Expansion::new();
        let mut state: Vec<Literal> = machine.start.iter().map(|_| expansion.variable()).collect();
        let mut possible = FALSE;
        for phase in &phases.states {
            let known = phase
                .iter()
                .zip(&state)
                .filter_map(|(it, flop)| Some(flop ^ u32::from(!it.known()?)));
            let inside = known.fold(TRUE, |all, literal| expansion.and(all, literal));
            possible = expansion.or(possible, inside);
        }
        let signals =
            |state: &[Literal]| Vec::from_iter(state.iter().map(|&it| Signal::common(binary(it))));
        for _ in 0..cycles {
            let reset = expansion.variable();
            let next = expansion.frame(machine, &signals(&state), None, binary(FALSE)).next;
            let after = |(next, &start): (Signal, &Logic)| match start {
                Logic::One => expansion.or(next.good[0], reset),
                _ => expansion.and(next.good[0], reset ^ 1),
            };
            state = next.into_iter().zip(&machine.start).map(after).collect();
        }
        History { expansion, state: signals(&state), possible }
    }
}

impl Search<'_> {
    fn encoding(&self) -> Encoding {
        Encoding::new(Formula::new(self.sat, self.control))
    }

    /// Whether the fault changes no output and no flip-flop in any cycle after `history`; by
    /// induction it then never does. None if the solver gave up. Also the work done.
    pub fn is_inert(&self, history: &History, site: Site) -> (Option<bool>, u64) {
        let mut expansion = history.expansion.clone();
        let frame = expansion.frame(self.machine, &history.state, Some(site), binary(FALSE));
        let acts = frame.next.iter().fold(frame.detected, |any, it| expansion.or(any, it.active));
        let goal = expansion.and(acts, history.possible);
        let mut encoding = self.encoding();
        let goal = encoding.encode(&expansion, goal);
        encoding.formula.clause(&[goal]);
        let (answer, work) = self.solve(&mut encoding, &[]);
        (answer.map(|acts| !acts), encoding.size + work + expansion.size() as u64 / BUILT_A_WORK)
    }

    /// The answer and its work. The solver does not say how many conflicts it met, so it gets them
    /// in growing rations.
    fn solve(&self, encoding: &mut Encoding, assumptions: &[i32]) -> (Option<bool>, u64) {
        let mut given = 0;
        loop {
            let ration = (2 * given).max(30).min(self.conflicts - given);
            let answer = encoding.formula.solve(assumptions, Some(ration));
            given += ration;
            if answer.is_some() || given == self.conflicts {
                return (answer, given * (CONFLICT_WORK + encoding.size / 400));
            }
        }
    }

    /// Seeks a test of at most `frames` cycles from `state`. The solver is asked at ever longer
    /// intervals, about all frames since the last.
    pub fn test(&self, state: &[[Logic; 2]], site: Site, frames: usize) -> Attempt {
        let (mut expansion, mut encoding) = (Expansion::new(), self.encoding());
        let (mut state, mut inputs) = (Expansion::state(state), Vec::new());
        let (mut goal, mut wait, mut interval, mut work, mut failures) = (FALSE, 0usize, 1, 0, 0);
        let mut test = None;
        while inputs.len() < frames && expansion.size() < MAX_NODES && failures < 2 {
            let frame = expansion.frame(self.machine, &state, Some(site), constant(Logic::X));
            (state, goal) = (frame.next, expansion.or(goal, frame.detected));
            inputs.push(frame.inputs);
            work += self.machine.steps.len() as u64 / BUILT_A_WORK;
            wait = wait.saturating_sub(1);
            if self.control.check().is_err() {
                break;
            } else if goal == FALSE || wait > 0 && inputs.len() < frames {
                continue;
            }
            let literal = encoding.encode(&expansion, std::mem::take(&mut goal));
            let (answer, spent) = self.solve(&mut encoding, &[literal]);
            work += spent;
            if answer == Some(true) {
                let value = |&input: &Literal| encoding.value(input).map_or(Logic::X, Logic::from);
                test = Some(inputs.iter().map(|row| row.iter().map(value).collect()).collect());
                break;
            }
            failures += usize::from(answer.is_none());
            (wait, interval) = (interval, 2 * interval);
        }
        Attempt { test, gave_up: failures > 0, work: work + encoding.size }
    }
}
