//! Stuck-at test generation for a machine's netlist, limited to specified transitions from
//! reachable states, with the outputs and the next state observed.
//!
//! Rather than one test for each fault, it builds a large pool of transitions with the faults that
//! each detects, because a sequence is short only if it can choose among them.

mod pool;
mod reduce;
mod select;
mod solve;
#[cfg(test)]
mod tests;

use super::gates::Gates;
use super::{check_against_table, find_codes};
use crate::sat::Backend;
use crate::{Collapse, Control, Error, FaultList, Result};
use kensa_model::fsm::{Exit, Fsm, FsmTests, InputCube, Inputs};
use kensa_model::{Fault, Netlist, Rng};
use pool::{Candidate, Pool};

/// The choices of test generation.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// How often the n-detection set detects each fault, where that many tests exist.
    pub detections: usize,
    /// Up to this many specified input vectors, all are simulated; past it, they are sampled.
    pub enumerate: usize,
    /// The seed of the samples.
    pub seed: u64,
}

impl Default for Options {
    fn default() -> Self {
        Options { detections: 5, enumerate: 1 << 16, seed: 1 }
    }
}

/// The tests, and how good they are.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Outcome {
    /// The pool and the two sets.
    pub tests: FsmTests,
    /// The faults that no specified transition from a reachable state detects.
    pub untestable: Vec<Fault>,
    /// Whether every specified input vector was simulated.
    pub exhaustive: bool,
    /// The fault sensitisation coverage of the stuck-at set, in percent.
    pub stuck_at_sensitisation: f64,
    /// That of the n-detection set.
    pub n_detection_sensitisation: f64,
}

/// Rounds in which the inputs of the best sampled tests are varied one at a time.
const CLIMBS: usize = 4;

/// Generates tests. `afford` is asked before memory in proportion to the pool is taken.
pub fn generate(
    fsm: &Fsm,
    netlist: &Netlist,
    options: Options,
    (backend, control): (&Backend, &Control),
    afford: &dyn Fn(u64) -> Result<()>,
) -> Result<Outcome> {
    if !fsm.has_ports_of(netlist) {
        return Err(Error::Invalid(
            "the netlist must have the machine's ports, then an output for each flip-flop; \
             run `fsm-synth`"
                .into(),
        ));
    }
    let codes = find_codes(fsm, netlist, control)?;
    check_against_table(fsm, netlist, &codes, backend, control)?;
    let (gates, exits) = (Gates::new(netlist)?, fsm.reachable_exits());
    let list = FaultList::new(netlist, Collapse::Gates)?;
    let faults = list.faults().iter().map(|fault| (gates.site(fault.line), fault.stuck)).collect();
    let live = live_inputs(fsm, &gates);
    let mut pool = Pool::new(&gates, &codes, faults, control, afford);
    let vectors: f64 = exits.iter().flatten().map(|exit| exit.inputs.size(live)).sum();
    let exhaustive = vectors <= options.enumerate as f64;
    let rows = exits.iter().flatten().count().max(1);
    let quota = if exhaustive { usize::MAX } else { (options.enumerate / 4 / rows).max(1) };
    pool.add(sample(fsm, &exits, live, quota, &mut Rng::new(options.seed)))?;
    if !exhaustive {
        solve::complete(&mut pool, &exits, live, options.detections, backend)?;
        for _ in 0..CLIMBS {
            let best = select::cover(&pool)?;
            pool.add(
                best.iter().flat_map(|&at| neighbours(pool.tests[at], &exits, live)).collect(),
            )?;
        }
    }
    let stuck_at = select::cover(&pool)?;
    let n_detection = select::n_detection(&pool, options.detections)?;
    let untestable: Vec<Fault> = (0..pool.faults.len())
        .filter(|&at| pool.count(at) == 0)
        .map(|at| list.faults()[at])
        .collect();
    let mut tests = reduce::export(&pool, &stuck_at, &n_detection)?;
    (tests.faults, tests.untestable) = (pool.faults.len(), untestable.len());
    (tests.codes, tests.live) = (codes.clone(), live);
    Ok(Outcome {
        tests,
        untestable,
        exhaustive,
        stuck_at_sensitisation: pool.sensitisation(&stuck_at)?,
        n_detection_sensitisation: pool.sensitisation(&n_detection)?,
    })
}

fn live_inputs(fsm: &Fsm, gates: &Gates) -> Inputs {
    let named = fsm.transitions.iter().fold(0, |bits, row| bits | InputCube::new(&row.input).care);
    let read = (0..fsm.inputs.len()).filter(|&at| !gates.readers[gates.sources[at]].is_empty());
    Inputs(read.fold(named, |bits, at| bits | 1 << at))
}

/// Up to `quota` vectors of each row.
fn sample(
    fsm: &Fsm,
    exits: &[Vec<Exit>],
    live: Inputs,
    quota: usize,
    rng: &mut Rng,
) -> Vec<Candidate> {
    let mut candidates = Vec::new();
    for (from, exits) in fsm.ids().zip(exits) {
        for exit in exits {
            let candidate = |inputs| Candidate { from, inputs, to: exit.to };
            if exit.inputs.size(live) <= quota as f64 {
                candidates.extend(exit.inputs.vectors(live).map(candidate));
            } else {
                let mut random =
                    || (u128::from(rng.word()) << 64 | u128::from(rng.word())) & live.0;
                let vectors = (0..quota).map(|_| exit.inputs.nearest(Inputs(random())));
                candidates.extend(vectors.map(candidate));
            }
        }
    }
    candidates
}

/// The specified transitions that differ from `test` in one input.
fn neighbours(
    test: Candidate,
    exits: &[Vec<Exit>],
    live: Inputs,
) -> impl Iterator<Item = Candidate> {
    (0..Fsm::MAX_INPUTS).filter(move |&at| live.get(at)).filter_map(move |at| {
        let inputs = Inputs(test.inputs.0 ^ 1 << at);
        let exit = exits[test.from.index()].iter().find(|exit| exit.inputs.contains(inputs))?;
        Some(Candidate { from: test.from, inputs, to: exit.to })
    })
}
