//! Unrolls an acyclic kernel into a combinational netlist with one copy of each response column.
//!
//! A column may be read in any cycle. Each gets the cycle in which its cone shares most with the
//! cones before it, so that a pipeline needs just one copy of each gate.

use crate::{Control, Error, Result};
use kensa_model::partial_scan::{HeldValues, StateGraph};
use kensa_model::{Fault, Gate, Line, NetId, Netlist};
use rustc_hash::FxHashSet;
use std::collections::{BTreeMap, VecDeque};

type Cycle = i32;

/// The time-expansion model of a netlist.
pub struct Expansion<'a> {
    pub(super) netlist: &'a Netlist,
    pub(super) model: Netlist,
    /// For each input of the model, the stimulus column and the cycle that it stands for.
    pub(super) inputs: Vec<(usize, Cycle)>,
    /// The first and the last cycle.
    pub(super) span: (Cycle, Cycle),
    depth: usize,
    held: HeldValues,
    columns: Vec<Option<usize>>,
    /// For each scanned flip-flop, its response column.
    captures: Vec<Option<u32>>,
    /// For each net, its copies by cycle. A held net has one, for all cycles.
    copies: Vec<BTreeMap<Cycle, NetId>>,
}

/// Stands in for whatever a held gate blocks.
const BLOCKED: NetId = NetId(0);

impl<'a> Expansion<'a> {
    /// Fails if the kernel has a cycle, or `afford` refuses a number of nets.
    pub fn new(
        netlist: &'a Netlist,
        control: &Control,
        afford: impl Fn(usize) -> Result<()>,
    ) -> Result<Self> {
        let mut expansion = Expansion {
            netlist,
            model: Netlist::new("expansion"),
            inputs: Vec::new(),
            span: (0, 0),
            depth: sequential_depth(netlist)?,
            held: HeldValues::new(netlist)?,
            columns: vec![None; netlist.nets.len()],
            captures: vec![None; netlist.nets.len()],
            copies: vec![BTreeMap::new(); netlist.nets.len()],
        };
        netlist
            .controlled()
            .zip(0..)
            .for_each(|(net, at)| expansion.columns[net.index()] = Some(at));
        for (net, column) in netlist.scanned().zip(netlist.outputs.len() as u32..) {
            expansion.captures[net.index()] = Some(column);
        }
        expansion.model.add("", Gate::Zero, &[]);
        let cycles = expansion.spanning_cycles();
        for net in netlist.observed() {
            control.check()?;
            let cycle = expansion.best_cycle(net).unwrap_or(cycles[net.index()]);
            let copy = expansion.unroll(net, cycle, &afford)?;
            expansion.model.add_output("", copy);
        }
        Ok(expansion)
    }

    /// The most unscanned flip-flops on a path.
    pub fn depth(&self) -> usize {
        self.depth
    }

    /// The logic gates of the model.
    pub fn gates(&self) -> usize {
        self.model.gate_count()
    }

    /// The nets that `net` depends on, and how many cycles earlier.
    fn sources(&self, net: NetId) -> impl Iterator<Item = (NetId, Cycle)> {
        let (driver, is_free) = (&self.netlist[net], self.columns[net.index()].is_some());
        let delay = Cycle::from(driver.gate == Gate::Flop);
        let read = driver.fanin.iter().filter(move |&&it| !is_free && !self.blocks(net, it));
        read.map(move |&source| (source, delay))
    }

    fn blocks(&self, reader: NetId, source: NetId) -> bool {
        self.held.get(reader).is_some() && self.held.get(source).is_none()
    }

    fn varies(&self, net: NetId) -> bool {
        self.held.get(net).is_none() && !matches!(self.netlist[net].gate, Gate::Zero | Gate::One)
    }

    /// A cycle for each net, which agrees with every connection of a spanning forest.
    fn spanning_cycles(&self) -> Vec<Cycle> {
        let mut neighbours = vec![Vec::new(); self.netlist.nets.len()];
        for net in self.netlist.ids() {
            for (source, delay) in self.sources(net).filter(|it| self.varies(it.0)) {
                neighbours[net.index()].push((source, -delay));
                neighbours[source.index()].push((net, delay));
            }
        }
        let mut cycles = vec![None; neighbours.len()];
        for root in self.netlist.observed() {
            let mut open = VecDeque::from([(root, 0)]);
            while let Some((net, cycle)) = open.pop_front() {
                if cycles[net.index()].is_none() {
                    cycles[net.index()] = Some(cycle);
                    open.extend(neighbours[net.index()].iter().map(|it| (it.0, cycle + it.1)));
                }
            }
        }
        cycles.into_iter().map(Option::unwrap_or_default).collect()
    }

    /// The cycle for `root` that lets most of its cone read copies which are there already.
    fn best_cycle(&self, root: NetId) -> Option<Cycle> {
        let (mut votes, mut seen) = (BTreeMap::<Cycle, u32>::new(), FxHashSet::default());
        let mut open = vec![(root, 0)];
        while let Some((net, lag)) = open.pop() {
            if self.varies(net) && seen.insert(net) {
                let copies = &self.copies[net.index()];
                copies.keys().for_each(|cycle| *votes.entry(cycle + lag).or_default() += 1);
                if copies.is_empty() {
                    open.extend(self.sources(net).map(|(source, delay)| (source, lag + delay)));
                }
            }
        }
        votes.into_iter().max_by_key(|&(cycle, count)| (count, -cycle.abs())).map(|it| it.0)
    }

    fn slot(&self, net: NetId, cycle: Cycle) -> Cycle {
        if self.varies(net) { cycle } else { 0 }
    }

    fn copy(&self, net: NetId, cycle: Cycle) -> Option<NetId> {
        self.copies[net.index()].get(&self.slot(net, cycle)).copied()
    }

    fn unroll(
        &mut self,
        root: NetId,
        cycle: Cycle,
        afford: impl Fn(usize) -> Result<()>,
    ) -> Result<NetId> {
        let mut open = vec![(root, cycle)];
        while let Some(&(net, cycle)) = open.last() {
            self.span = (self.span.0.min(cycle), self.span.1.max(cycle));
            let waiting = open.len();
            if self.copy(net, cycle).is_none() {
                let sources = self.sources(net).map(|(source, delay)| (source, cycle - delay));
                open.extend(sources.filter(|it| self.copy(it.0, it.1).is_none()));
                if open.len() > waiting {
                    continue;
                }
                self.add_copy(net, cycle);
                if self.model.nets.len().is_multiple_of(1 << 16) {
                    afford(self.model.nets.len())?;
                }
            }
            open.pop();
        }
        Ok(self.copy(root, cycle).expect("just unrolled"))
    }

    fn add_copy(&mut self, net: NetId, cycle: Cycle) {
        let driver = &self.netlist[net];
        let copy = if let Some(column) = self.columns[net.index()] {
            self.inputs.push((column, cycle));
            self.model.add("", Gate::Input, &[])
        } else {
            let is_flop = driver.gate == Gate::Flop;
            let earlier = cycle - Cycle::from(is_flop);
            self.span.0 = self.span.0.min(earlier);
            let read = |&it: &NetId| self.copy(it, earlier).filter(|_| !self.blocks(net, it));
            let fanin = Vec::from_iter(driver.fanin.iter().map(|it| read(it).unwrap_or(BLOCKED)));
            self.model.add("", if is_flop { Gate::Buf } else { driver.gate }, &fanin)
        };
        let slot = self.slot(net, cycle);
        self.copies[net.index()].insert(slot, copy);
    }

    /// The lines of the model that stand for `line`, the earliest first.
    pub(super) fn copies(&self, line: Line) -> Vec<Line> {
        let of = |net: NetId| self.copies[net.index()].values().copied();
        match line {
            Line::Stem(net) => of(net).map(Line::Stem).collect(),
            Line::Output(_) => vec![line],
            Line::Pin { reader, pin } => match self.captures[reader.index()] {
                Some(column) => vec![Line::Output(column)],
                None => of(reader).map(|reader| Line::Pin { reader, pin }).collect(),
            },
        }
    }

    /// The inputs of the model that are held pins, with their values.
    pub(super) fn held_columns(&self) -> Vec<(usize, bool)> {
        let value = |column: usize| self.held.get(*self.netlist.inputs.get(column)?);
        (0..).zip(&self.inputs).filter_map(|(at, input)| Some((at, value(input.0)?))).collect()
    }

    /// Whether the fault overturns a value that the held pins set.
    pub(super) fn opens_held_path(&self, fault: Fault) -> bool {
        self.held.get(fault.line.net(self.netlist)) == Some(!fault.stuck)
    }
}

fn sequential_depth(netlist: &Netlist) -> Result<usize> {
    let graph = StateGraph::of_netlist(netlist)?;
    let looped = graph.kernel_arcs().find(|arc| arc.0 == arc.1).map(|arc| arc.0);
    looped.map_or_else(|| graph.sequential_depth(), Err).map_err(|flop| {
        Error::Invalid(format!(
            "the unscanned flip-flop `{}` lies on a cycle; run `partial-scan keep-self-loops=false` \
             first, or use `atpg scan=partial`",
            graph.names[flop]
        ))
    })
}
