//! Combinational equivalence by SAT sweeping.
//!
//! Both netlists go into one and-inverter graph. Simulation proposes nodes that may be equal, and
//! a solver proves them so from the inputs on, which keeps each proof small.

mod graph;
mod prover;

use crate::sat::Backend;
use crate::{Control, Result};
use graph::{FALSE, Graph, Literal, node, word};
use kensa_model::{Gate, NetId, Netlist, Rng};
use prover::Prover;
use rustc_hash::FxHashMap;

/// Words of random patterns simulated first.
const RANDOM_WORDS: usize = 32;
/// The conflicts spent on a pair of inner nodes; one that is left open only slows later proofs.
const INNER_CONFLICTS: u64 = 1000;

/// What to compare. Inputs, flip-flops and unknown values not named here take any value.
#[derive(Clone, Debug, Default)]
pub struct Pairing {
    /// Inputs, flip-flops and unknown values that are the same in both netlists.
    pub shared: Vec<[NetId; 2]>,
    /// For each netlist, the inputs with fixed values.
    pub tied: [Vec<(NetId, bool)>; 2],
    /// The nets that must agree.
    pub points: Vec<[NetId; 2]>,
}

/// The outcome of a comparison.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    /// Every point agrees, always.
    Equal,
    /// A point differs.
    Different {
        /// Its index.
        point: usize,
        /// For each netlist, the value of every net in a case where it does.
        values: [Vec<bool>; 2],
    },
    /// The solver gave up on the point at this index, and found no difference elsewhere.
    Undecided(usize),
}

/// Both netlists as one graph.
struct Miter {
    graph: Graph,
    literals: [Vec<Literal>; 2],
    points: Vec<[Literal; 2]>,
}

impl Miter {
    fn new(netlists: [&Netlist; 2], pairing: &Pairing) -> Result<Self> {
        let mut graph = Graph::new();
        let mut given = netlists.map(|netlist| vec![None; netlist.nets.len()]);
        for (given, tied) in given.iter_mut().zip(&pairing.tied) {
            tied.iter().for_each(|&(net, value)| given[net.index()] = Some(Literal::from(value)));
        }
        for [a, b] in pairing.shared.iter().map(|pair| pair.map(NetId::index)) {
            let literal = given[0][a].or(given[1][b]).unwrap_or_else(|| graph.variable());
            (given[0][a], given[1][b]) = (Some(literal), Some(literal));
        }
        let mut literals = netlists.map(|netlist| vec![FALSE; netlist.nets.len()]);
        for ((netlist, literals), given) in netlists.iter().zip(&mut literals).zip(given) {
            for net in netlist.evaluation_order()? {
                literals[net.index()] = match netlist[net].gate {
                    Gate::Input | Gate::Flop | Gate::Unknown => {
                        given[net.index()].unwrap_or_else(|| graph.variable())
                    }
                    gate => {
                        graph.gate(gate, netlist[net].fanin.iter().map(|it| literals[it.index()]))
                    }
                };
            }
        }
        let point = |pair: &[NetId; 2]| [0, 1].map(|side| literals[side][pair[side].index()]);
        Ok(Miter { graph, points: pairing.points.iter().map(point).collect(), literals })
    }

    /// A difference among simulated patterns.
    fn difference(&self, words: &[u64]) -> Option<Verdict> {
        let differences = self.points.iter().map(|&[a, b]| word(words, a) ^ word(words, b));
        let (point, bits) = differences.enumerate().find(|&(_, bits)| bits != 0)?;
        let value = |&literal: &Literal| word(words, literal) >> bits.trailing_zeros() & 1 == 1;
        let values = self.literals.each_ref().map(|all| all.iter().map(value).collect());
        Some(Verdict::Different { point, values })
    }

    /// The nodes behind the points that structure alone does not settle.
    fn open_nodes(&self) -> Vec<bool> {
        let mut open = vec![false; self.graph.nodes.len()];
        self.points.iter().filter(|[a, b]| a != b).flatten().for_each(|&it| open[node(it)] = true);
        for (at, fanin) in self.graph.nodes.iter().enumerate().rev() {
            if let (true, Some(fanin)) = (open[at], fanin) {
                fanin.iter().for_each(|&literal| open[node(literal)] = true);
            }
        }
        open
    }
}

/// The miter rebuilt with equal nodes merged.
struct Sweep<'a> {
    miter: &'a Miter,
    prover: Prover<'a>,
    rng: Rng,
    merged: Graph,
    /// Each node's literal in `merged`.
    images: Vec<Literal>,
    /// Each node's value when all variables are 0. Signatures are taken relative to it, so that a
    /// node and its complement have the same one.
    phases: Vec<Literal>,
    /// A hash of each node's simulated values.
    signatures: Vec<u64>,
}

/// What ends a sweep early.
type Found = Option<Verdict>;

impl Sweep<'_> {
    fn image(&self, literal: Literal) -> Literal {
        self.images[node(literal)] ^ (literal & 1)
    }

    fn learn(&mut self, words: &[u64]) -> Found {
        for (at, signature) in self.signatures.iter_mut().enumerate() {
            let seen = word(words, 2 * at as u32 + self.phases[at]);
            *signature = Rng::mix(signature.wrapping_add(seen));
        }
        self.miter.difference(words)
    }

    /// Simulates the solver's model and 63 patterns near it.
    fn learn_from_model(&mut self) -> Found {
        let words =
            self.miter.graph.simulate(|variable| match self.prover.value(self.images[variable]) {
                Some(value) => {
                    let flips = (0..5).fold(!1, |rare, _| rare & self.rng.word());
                    u64::from(value).wrapping_neg() ^ flips
                }
                None => self.rng.word(),
            });
        self.learn(&words)
    }

    /// Merges node `at` into one of the earlier nodes `peers`, or else adds it to them.
    fn merge(&mut self, at: usize, peers: &mut Vec<usize>) -> Found {
        for &peer in &*peers {
            if self.signatures[peer] != self.signatures[at] {
                continue;
            }
            let pair = [self.images[at], self.images[peer] ^ self.phases[peer] ^ self.phases[at]];
            let same = (pair[0] == pair[1]).then_some(false);
            match same.or_else(|| self.prover.differ(&self.merged, pair, INNER_CONFLICTS)) {
                Some(true) => {
                    if let Some(verdict) = self.learn_from_model() {
                        return Some(verdict);
                    }
                }
                Some(false) => {
                    self.images[at] = pair[1];
                    return None;
                }
                None => return None,
            }
        }
        peers.push(at);
        None
    }

    fn run(&mut self, conflicts: u64, control: &Control) -> Result<Verdict> {
        let miter = self.miter;
        for _ in 0..RANDOM_WORDS {
            let words = miter.graph.simulate(|_| self.rng.word());
            if let Some(verdict) = self.learn(&words) {
                return Ok(verdict);
            }
        }
        let (first, open) = (self.signatures.clone(), miter.open_nodes());
        let mut classes = FxHashMap::from_iter([(first[0], vec![0])]);
        for (at, fanin) in
            miter.graph.nodes.iter().enumerate().filter(|&(at, _)| at > 0 && open[at])
        {
            control.step("comparing", at, open.len())?;
            if let Some([a, b]) = *fanin {
                self.images[at] = self.merged.and(self.image(a), self.image(b));
            }
            if let Some(verdict) = self.merge(at, classes.entry(first[at]).or_default()) {
                return Ok(verdict);
            }
        }
        let mut verdict = Verdict::Equal;
        for (point, pair) in miter.points.iter().enumerate() {
            let pair = pair.map(|literal| self.image(literal));
            // Once one point is open, only a quick difference can change the verdict.
            let budget =
                if verdict == Verdict::Equal { conflicts } else { conflicts.min(INNER_CONFLICTS) };
            match (pair[0] == pair[1])
                .then_some(false)
                .or_else(|| self.prover.differ(&self.merged, pair, budget))
            {
                Some(false) => {}
                Some(true) => {
                    return Ok(self.learn_from_model().unwrap_or(Verdict::Undecided(point)));
                }
                None if verdict == Verdict::Equal => verdict = Verdict::Undecided(point),
                None => {}
            }
            control.check()?;
        }
        Ok(verdict)
    }
}

/// Compares two netlists, spending at most `conflicts` on the last proof of each point.
pub fn compare(
    netlists: [&Netlist; 2],
    pairing: &Pairing,
    conflicts: u64,
    backend: &Backend,
    control: &Control,
) -> Result<Verdict> {
    let miter = Miter::new(netlists, pairing)?;
    let mut merged = Graph::new();
    let image = |(at, fanin): (usize, &Option<_>)| {
        if at > 0 && fanin.is_none() { merged.variable() } else { FALSE }
    };
    let images: Vec<Literal> = miter.graph.nodes.iter().enumerate().map(image).collect();
    let phases = miter.graph.simulate(|_| 0).iter().map(|word| (word & 1) as Literal).collect();
    let (prover, signatures) = (Prover::new(backend, control), vec![0; images.len()]);
    Sweep { miter: &miter, prover, rng: Rng::new(1), merged, images, phases, signatures }
        .run(conflicts, control)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::reference::{Reference, Shape, random_netlist};
    use kensa_model::{Launch, Logic};

    fn verdict(a: &Netlist, b: &Netlist) -> Verdict {
        let pairing = Pairing {
            shared: a.controlled().zip(b.controlled()).map(Into::into).collect(),
            points: a.observed().zip(b.observed()).map(Into::into).collect(),
            ..Pairing::default()
        };
        compare([a, b], &pairing, 100_000, &Backend::default(), &Control::default()).unwrap()
    }

    #[test]
    fn the_verdict_on_a_changed_gate_is_that_of_trying_every_pattern() {
        let (mut rng, mut equal) = (Rng::new(4), 0);
        for _ in 0..300 {
            let a =
                random_netlist(Shape { inputs: 4, flops: 2, gates: 25, unknowns: false }, &mut rng);
            let mut b = a.clone();
            let net = &mut b.nets[6 + rng.below(25)];
            if net.gate.is_logic() {
                net.gate = [Gate::And, Gate::Or, Gate::Xor, Gate::Nand][rng.below(4)];
            }
            let respond = |it, row: &[Logic]| Reference::new(it).respond(Launch::None, row, None);
            let rows =
                (0..64).map(|row| Vec::from_iter((0..6).map(|at| Logic::from(row >> at & 1 == 1))));
            match verdict(&a, &b) {
                Verdict::Different { point, values } => {
                    let row: Vec<Logic> =
                        a.controlled().map(|it| values[0][it.index()].into()).collect();
                    assert_ne!(respond(&a, &row)[point], respond(&b, &row)[point]);
                }
                found => {
                    assert_eq!(found, Verdict::Equal);
                    rows.for_each(|row| assert_eq!(respond(&a, &row), respond(&b, &row)));
                    equal += 1;
                }
            }
        }
        assert!((30..270).contains(&equal), "{equal}");
    }

    #[test]
    fn a_difference_in_one_pattern_of_a_trillion_is_found() {
        let mut a = Netlist::new("wide");
        let inputs: Vec<NetId> =
            (0..40).map(|at| a.add(format!("i{at}"), Gate::Input, &[])).collect();
        let all = a.add("y", Gate::And, &inputs);
        a.add_output("y", all);
        let mut b = a.clone();
        b[all].fanin.reverse();
        assert_eq!(verdict(&a, &b), Verdict::Equal);
        b[all].fanin.pop();
        let Verdict::Different { values, .. } = verdict(&a, &b) else { panic!("no difference") };
        assert!(!values[0][0] && values[0][1..40].iter().all(|&value| value));
    }
}
