//! Simulates chips with several flaws at once. Flaws act on one another, so this works on the
//! netlist's own lines, where a [`Target`](crate::Target) assumes that all before it is good.

use super::tracer::{Block, contradiction};
use crate::circuit::{Lit, Node};
use crate::queue::Queue;
use crate::sim::word;
use crate::{Circuit, Control, Failure, Result};
use kensa_model::diagnosis::{Flaw, Short};
use kensa_model::{Gate, Line, NetId, Netlist, Readers, Vectors};
use rustc_hash::FxHashMap;

type Value = word::Value<1, 2>;

/// Rounds in which a bridge with feedback may settle; what still changes after them is unknown.
const SETTLING_ROUNDS: usize = 4;

/// A chip under one group of patterns.
struct Chip<'a> {
    netlist: &'a Netlist,
    readers: Readers,
    order: Vec<NetId>,
    ranks: Vec<u32>,
    /// The response column of each scanned flip-flop.
    captures: FxHashMap<NetId, u32>,
    queue: Queue,
    good: Vec<Value>,
    values: Vec<Value>,
    touched: Vec<NetId>,
    /// The faulty lines, each with its stuck value and the patterns in which it acts.
    stuck: FxHashMap<Line, (bool, u64)>,
    /// The shorted nets, each with what its driver gives and what it carries.
    shorted: FxHashMap<NetId, [Value; 2]>,
}

/// The failures of each defect, by group and column; `None` if there are more than `limit` in all.
/// The flaws must exist in `netlist`, which `circuit` was compiled from. Probes are left out.
pub fn defect_failures(
    netlist: &Netlist,
    circuit: &Circuit,
    stimuli: &Vectors,
    defects: &[Vec<Flaw>],
    limit: usize,
    control: &Control,
) -> Result<Option<Vec<Vec<Failure>>>> {
    let mut chip = Chip::new(netlist)?;
    let (mut lists, mut total) = (vec![Vec::new(); defects.len()], 0);
    for group in 0..stimuli.len().div_ceil(64) {
        let block = Block::<1>::new(circuit, stimuli, group);
        let value = |&literal: &Lit| word::through(block.values[literal.node()], literal);
        chip.good = circuit.net_values.iter().map(value).collect();
        chip.values.clone_from(&chip.good);
        for (list, flaws) in lists.iter_mut().zip(defects) {
            chip.simulate(flaws, circuit, &block, control)?;
            let failing = chip.unload().into_iter().map(|(column, patterns)| Failure {
                group: group as u32,
                column,
                patterns: patterns & block.valid[0],
            });
            let before = list.len();
            list.extend(failing.filter(|failure| failure.patterns != 0));
            total += list.len() - before;
            if total > limit {
                return Ok(None);
            }
        }
    }
    Ok(Some(lists))
}

fn evaluate(gate: Gate, fanin: impl Iterator<Item = Value>) -> Value {
    let or = Lit::new(0, gate.controlling_value() != Some(true));
    let node = Node { a: or, b: or, xor: matches!(gate, Gate::Xor | Gate::Xnor) };
    let value = fanin.reduce(|a, b| word::through(word::evaluate(&node, a, b), or));
    word::through(value.expect("a gate has an input"), Lit::new(0, !gate.inverts()))
}

impl<'a> Chip<'a> {
    fn new(netlist: &'a Netlist) -> Result<Self> {
        let order = netlist.evaluation_order()?;
        let mut ranks = vec![0; order.len()];
        (0..).zip(&order).for_each(|(rank, net)| ranks[net.index()] = rank);
        let (good, values, touched, stuck, shorted) = Default::default();
        let captures = netlist.scanned().zip(netlist.outputs.len() as u32..).collect();
        let (readers, queue) = (netlist.readers(), Queue::new(order.len()));
        Ok(Chip {
            netlist,
            readers,
            order,
            ranks,
            captures,
            queue,
            good,
            values,
            touched,
            stuck,
            shorted,
        })
    }

    fn simulate(
        &mut self,
        flaws: &[Flaw],
        circuit: &Circuit,
        block: &Block<1>,
        control: &Control,
    ) -> Result<()> {
        for &flaw in flaws {
            match flaw {
                Flaw::Fault(fault) => {
                    let [_, _, launched] = circuit.target(self.netlist, fault).needs;
                    self.stuck
                        .insert(fault.line, (fault.stuck, word::holds(&block.values, launched)[0]));
                    self.wake(fault.line);
                }
                Flaw::Bridge(nets, _) => {
                    self.shorted.extend(nets.map(|net| (net, [self.good[net.index()]; 2])))
                }
            }
        }
        for round in 0.. {
            control.check()?;
            self.propagate();
            if !self.resolve_bridges(flaws, round >= SETTLING_ROUNDS) {
                break;
            }
        }
        Ok(())
    }

    /// Gives the shorted nets the values that their drivers now make; `false` if none changes.
    fn resolve_bridges(&mut self, flaws: &[Flaw], forget: bool) -> bool {
        let mut carried = FxHashMap::default();
        for &flaw in flaws {
            let Flaw::Bridge(nets, short) = flaw else { continue };
            let drivers = nets.map(|net| self.shorted[&net][0]);
            let value = match short {
                Short::WiredAnd => evaluate(Gate::And, drivers.into_iter()),
                Short::WiredOr => evaluate(Gate::Or, drivers.into_iter()),
                Short::Dominant => drivers[0],
            };
            carried.extend(nets.map(|net| (net, value)));
        }
        let mut changed = false;
        for (net, [_, old]) in &mut self.shorted {
            let new = carried[net];
            let new =
                if forget { [0, 1].map(|plane| word::and(new[plane], old[plane])) } else { new };
            if std::mem::replace(old, new) != new {
                self.queue.push(self.ranks[net.index()]);
                changed = true;
            }
        }
        changed
    }

    /// Queues the net that a change of `line` may change first.
    fn wake(&mut self, line: Line) {
        if let Line::Stem(net) | Line::Pin { reader: net, .. } = line {
            self.queue.push(self.ranks[net.index()]);
        }
    }

    /// What `line` carries when it is given `value`.
    fn on(&self, line: Line, value: Value) -> Value {
        let Some(&(stuck, acts)) = self.stuck.get(&line) else { return value };
        [true, false].map(|plane| {
            let [bits] = value[usize::from(!plane)];
            [if plane == stuck { bits | acts } else { bits & !acts }]
        })
    }

    fn read(&self, line: Line) -> Value {
        self.on(line, self.values[line.net(self.netlist).index()])
    }

    fn propagate(&mut self) {
        while let Some(rank) = self.queue.pop() {
            let net = self.order[rank];
            let driver = &self.netlist[net];
            let pins =
                (0..driver.fanin.len() as u32).map(|pin| self.read(Line::Pin { reader: net, pin }));
            let driven = if driver.gate.is_logic() {
                evaluate(driver.gate, pins)
            } else {
                self.good[net.index()]
            };
            let mut value = self.on(Line::Stem(net), driven);
            if let Some([given, carried]) = self.shorted.get_mut(&net) {
                (*given, value) = (value, *carried);
            }
            if std::mem::replace(&mut self.values[net.index()], value) != value {
                self.touched.push(net);
                (0..self.readers.of(net).len()).for_each(|at| self.wake(self.readers.of(net)[at]));
            }
        }
    }

    /// The patterns that fail on each column that a flaw may have reached. The chip is good again.
    fn unload(&mut self) -> Vec<(u32, u64)> {
        let lines =
            self.touched.iter().flat_map(|&net| self.readers.of(net)).chain(self.stuck.keys());
        let failure = |&line: &Line| {
            let column = match line {
                Line::Output(output) => output,
                Line::Pin { reader, .. } => *self.captures.get(&reader)?,
                Line::Stem(_) => return None,
            };
            Some((
                column,
                contradiction(self.read(line), self.good[line.net(self.netlist).index()])[0],
            ))
        };
        let mut failures: Vec<(u32, u64)> = lines.filter_map(failure).collect();
        failures.sort_unstable();
        failures.dedup();
        self.touched.drain(..).for_each(|net| self.values[net.index()] = self.good[net.index()]);
        self.stuck.clear();
        self.shorted.clear();
        failures
    }
}
