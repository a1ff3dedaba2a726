//! A simulator that shares nothing with the test generator but the readers and the fault list.
//! It runs whole faulty machines, one in each bit of a word, and looks at their outputs alone.

use crate::support::{Scratch, count};
use kensa_engine::{Collapse, FaultList};
use kensa_formats::{Source, bench, kiss2, seq};
use kensa_model::fsm::{Fsm, InputCube, Inputs, Transition};
use kensa_model::{Fault, Gate, Line, Logic, NetId, Netlist, Rng, Sequence};
use serde_json::Value;

/// A table, with the netlist and the sequence that `fsm-testgen` wrote as `t.bench` and `t.seq`.
pub struct Written {
    pub fsm: Fsm,
    pub netlist: Netlist,
    pub sequence: Sequence,
    order: Vec<NetId>,
}

pub fn source(path: impl AsRef<std::path::Path>) -> Source {
    Source::new("file", std::fs::read(path).unwrap()).unwrap()
}

fn word(value: bool) -> u64 {
    if value { !0 } else { 0 }
}

/// For each net, its faulty lines, each with its bit and the value it is stuck at.
type Injected = Vec<Vec<(Line, u64, bool)>>;

impl Written {
    pub fn read(scratch: &Scratch, table: &str) -> Self {
        let netlist = bench::read(&source(scratch.path("t.bench")), &mut Vec::new()).unwrap();
        Written {
            fsm: kiss2::read(&source(scratch.path(table)), &mut Vec::new()).unwrap().0,
            sequence: seq::read(&source(scratch.path("t.seq"))).unwrap(),
            order: netlist.evaluation_order().unwrap(),
            netlist,
        }
    }

    fn inject(&self, faults: impl IntoIterator<Item = (Fault, u64)>) -> Injected {
        let mut injected = vec![Vec::new(); self.netlist.nets.len()];
        for (fault, bits) in faults {
            injected[fault.line.net(&self.netlist).index()].push((fault.line, bits, fault.stuck));
        }
        injected
    }

    /// The outputs and the next state, from the inputs and the state.
    fn cycle(&self, sources: &[u64], faults: &Injected) -> (Vec<u64>, Vec<u64>) {
        let netlist = &self.netlist;
        let on = |line: Line, net: NetId, values: &[u64]| {
            let here = faults[net.index()].iter().filter(|fault| fault.0 == line);
            here.fold(values[net.index()], |value, &(_, bits, stuck)| {
                value & !bits | bits & word(stuck)
            })
        };
        let mut values = vec![0; netlist.nets.len()];
        netlist.controlled().zip(sources).for_each(|(net, &value)| values[net.index()] = value);
        for &net in &self.order {
            let pins = (0..).zip(&netlist[net].fanin);
            let pins = pins.map(|(pin, &from)| on(Line::Pin { reader: net, pin }, from, &values));
            let value = match netlist[net].gate {
                Gate::Input | Gate::Flop => values[net.index()],
                Gate::And | Gate::One | Gate::Buf | Gate::Not => pins.fold(!0, |a, b| a & b),
                Gate::Or | Gate::Zero => pins.fold(0, |a, b| a | b),
                other => panic!("synthesis makes no {other:?}"),
            };
            values[net.index()] = value ^ word(netlist[net].gate.inverts());
            values[net.index()] = on(Line::Stem(net), net, &values);
        }
        let outputs =
            (0..).zip(&netlist.outputs).map(|(at, port)| on(Line::Output(at), port.net, &values));
        let captured =
            |reader: NetId| on(Line::Pin { reader, pin: 0 }, netlist[reader].fanin[0], &values);
        (outputs.collect(), netlist.scanned().map(captured).collect())
    }

    pub fn restarts(&self, cycle: usize) -> bool {
        cycle == 0 || cycle == self.sequence.stimuli.len() || self.sequence.resets.contains(&cycle)
    }

    /// The bits whose machine contradicts the sequence's responses. Reset clears the state.
    fn failing(&self, faults: &Injected, all: u64) -> u64 {
        let (mut state, mut failing) = (Vec::new(), 0);
        for cycle in 0..self.sequence.stimuli.len() {
            if self.restarts(cycle) {
                state = vec![0; self.netlist.flops.len()];
            }
            let inputs = self.sequence.stimuli.row(cycle).map(|value| word(value.known().unwrap()));
            let (outputs, next) = self.cycle(&inputs.chain(state).collect::<Vec<_>>(), faults);
            for (got, wanted) in
                outputs.iter().zip(self.sequence.responses.as_ref().unwrap().row(cycle))
            {
                failing |= wanted.known().map_or(0, |wanted| got ^ word(wanted));
            }
            if failing == all {
                break;
            }
            state = next;
        }
        failing
    }

    pub fn faults(&self) -> Vec<Fault> {
        FaultList::new(&self.netlist, Collapse::Gates).unwrap().faults().to_vec()
    }

    pub fn undetected(&self) -> Vec<Fault> {
        assert_eq!(self.failing(&self.inject([]), !0), 0, "the good machine must pass");
        let mut undetected = Vec::new();
        for group in self.faults().chunks(64) {
            let bits = || group.iter().enumerate().map(|(at, &fault)| (fault, 1 << at));
            let failing = self.failing(&self.inject(bits()), !0 >> (64 - group.len()));
            undetected.extend(bits().filter(|(_, bit)| failing & bit == 0).map(|(fault, _)| fault));
        }
        undetected
    }

    /// Asserts that each cycle takes a row of the table and gives that row's outputs.
    pub fn assert_follows_the_table(&self) {
        let (fsm, sequence, mut state) = (&self.fsm, &self.sequence, self.fsm.reset);
        for cycle in 0..sequence.stimuli.len() {
            state = if self.restarts(cycle) { fsm.reset } else { state };
            let agree = |row: &[Logic], given: Vec<Logic>| {
                row.iter().zip(given).all(|(a, b)| !a.contradicts(b))
            };
            let leaving =
                fsm.transitions.iter().filter(|row| row.from == state && row.to.is_some());
            let dead_end = leaving.clone().next().is_none();
            let rows: Vec<&Transition> = leaving
                .filter(|row| agree(&row.input, sequence.stimuli.row(cycle).collect()))
                .collect();
            assert!(!rows.is_empty() || (dead_end && self.restarts(cycle + 1)), "cycle {cycle}");
            for row in rows {
                assert!(agree(
                    &row.output,
                    sequence.responses.as_ref().unwrap().row(cycle).collect()
                ));
                state = row.to.unwrap();
            }
        }
    }

    /// Asserts that no specified transition from a reachable state shows any of `faults`: under
    /// every vector of a row with up to 11 free inputs, and under 2048 random ones of a wider row.
    pub fn assert_untestable(&self, faults: &[Fault]) {
        let (fsm, mut rng) = (&self.fsm, Rng::new(1));
        let injected: Vec<Injected> =
            faults.iter().map(|&fault| self.inject([(fault, !0)])).collect();
        let mut reached = vec![(fsm.reset, vec![0; self.netlist.flops.len()])];
        let (all, good, mut done) = (Inputs((1 << fsm.inputs.len()) - 1), self.inject([]), 0);
        while let Some((state, code)) = reached.get(done).cloned() {
            done += 1;
            for row in fsm.transitions.iter().filter(|row| row.from == state && row.to.is_some()) {
                let cube = InputCube::new(&row.input);
                let mut vectors: Vec<Inputs> = cube.vectors(all).take(2048).collect();
                if cube.size(all) > 2048.0 {
                    vectors.fill_with(|| cube.nearest(Inputs(rng.word().into())));
                }
                for group in vectors.chunks(64) {
                    let column = |at| {
                        (0..64).map(|bit| u64::from(group[bit % group.len()].get(at)) << bit).sum()
                    };
                    let sources: Vec<u64> =
                        (0..fsm.inputs.len()).map(column).chain(code.clone()).collect();
                    let expected = self.cycle(&sources, &good);
                    for (fault, injected) in faults.iter().zip(&injected) {
                        assert!(
                            self.cycle(&sources, injected) == expected,
                            "{fault:?} is testable"
                        );
                    }
                    if reached.iter().all(|(known, _)| Some(*known) != row.to) {
                        reached.push((row.to.unwrap(), expected.1));
                    }
                }
            }
        }
    }
}

/// Runs `fsm-testgen`, and asserts that its report is true and its sequence complete.
pub fn generate_and_check(scratch: &Scratch, table: &str, options: &[&str]) -> (Value, Written) {
    let arguments = [&["fsm-testgen", table, "-o", "t.seq", "-o", "t.bench"], options].concat();
    let (pass, written) = (scratch.passes(&arguments).remove(0), Written::read(scratch, table));
    written.assert_follows_the_table();
    let (faults, undetected) = (written.faults().len(), written.undetected());
    written.assert_untestable(&undetected);
    let reported =
        ["length", "faults", "detected", "untestable"].map(|name| count(&pass, name) as usize);
    let length = written.sequence.stimuli.len();
    assert_eq!(reported, [length, faults, faults - undetected.len(), undetected.len()], "{table}");
    (pass, written)
}
