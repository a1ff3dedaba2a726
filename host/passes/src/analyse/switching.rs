//! Counts what each pattern makes switch, in shift and in capture.
//!
//! Shift is the weighted transition count of Sankaralingam, Oruganti and Touba, "Static compaction
//! techniques to control scan vector power dissipation", VTS 2000.

use kensa_core::{Result, Session};
use kensa_model::scan::ChainCell;
use kensa_model::{Gate, Launch, NetId, Netlist, Patterns};
use rayon::prelude::*;
use std::ops::Not;

/// The changes between known values that one pattern makes.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub struct Switching {
    /// Those of scan cells between the pattern's own bits while it shifts in.
    pub load: u64,
    /// The same while its response shifts out.
    pub unload: u64,
    /// Those of wires when a transition pattern launches.
    pub launch: u64,
    /// Those of wires at the pulse that captures, the inputs staying as they are.
    pub capture: u64,
    /// Those of flip-flops at that pulse.
    pub capture_cells: u64,
}

/// A net under 64 patterns: where it is 0, and where it is 1.
#[derive(Clone, Copy, Default)]
struct Word {
    zero: u64,
    one: u64,
}

impl Not for Word {
    type Output = Self;
    fn not(self) -> Self {
        Word { zero: self.one, one: self.zero }
    }
}

impl Word {
    const ONE: Word = Word { zero: 0, one: !0 };

    fn and(self, other: Self) -> Self {
        Word { zero: self.zero | other.zero, one: self.one & other.one }
    }

    fn differs(self, other: Self) -> u64 {
        self.zero & other.one | self.one & other.zero
    }

    fn xor(self, other: Self) -> Self {
        Word { zero: self.differs(!other), one: self.differs(other) }
    }

    fn inverted_if(self, inverted: bool) -> Self {
        if inverted { !self } else { self }
    }
}

/// For each of 64 patterns, the sum of the weights whose masks have its bit.
fn sums(masks: impl Iterator<Item = (u64, u64)>) -> [u64; 64] {
    let mut sums = [0; 64];
    for (mut mask, weight) in masks {
        while mask != 0 {
            sums[mask.trailing_zeros() as usize] += weight;
            mask &= mask - 1;
        }
    }
    sums
}

struct Counter<'a> {
    netlist: &'a Netlist,
    patterns: &'a Patterns,
    order: Vec<NetId>,
    chains: Vec<Vec<ChainCell>>,
    wires: Vec<NetId>,
}

impl Counter<'_> {
    fn settle(&self, values: &mut [Word]) {
        for &net in &self.order {
            let gate = self.netlist[net].gate;
            let fanin = self.netlist[net].fanin.iter().map(|fanin| values[fanin.index()]);
            let value = match gate {
                Gate::Input | Gate::Flop | Gate::Unknown => continue,
                Gate::Zero => !Word::ONE,
                Gate::Or | Gate::Nor => !fanin.map(Word::not).fold(Word::ONE, Word::and),
                Gate::Xor | Gate::Xnor => fanin.fold(!Word::ONE, Word::xor),
                _ => fanin.fold(Word::ONE, Word::and),
            };
            values[net.index()] = value.inverted_if(gate.inverts());
        }
    }

    /// The values with each flip-flop at its next state, yet to be settled.
    fn clocked(&self, values: &[Word]) -> Vec<Word> {
        let mut next = values.to_vec();
        for flop in &self.netlist.flops {
            next[flop.net.index()] = values[self.netlist[flop.net].fanin[0].index()];
        }
        next
    }

    /// The second cycle of transition patterns, whose further columns are `columns`.
    fn launched(&self, first: &[Word], mut columns: impl Iterator<Item = Word>) -> Vec<Word> {
        let mut second = self.clocked(first);
        self.netlist
            .inputs
            .iter()
            .zip(&mut columns)
            .for_each(|(net, word)| second[net.index()] = word);
        if self.patterns.launch == Launch::Shift {
            let unscanned = self.netlist.flops.iter().filter(|flop| !flop.scanned);
            unscanned.for_each(|flop| second[flop.net.index()] = Word::default());
            for (chain, entering) in self.chains.iter().zip(columns) {
                second[chain[0].flop.index()] = entering;
                for pair in chain.windows(2) {
                    second[pair[1].flop.index()] =
                        first[pair[0].flop.index()].inverted_if(pair[1].inverted);
                }
            }
        }
        self.settle(&mut second);
        second
    }

    /// Where two neighbours differ, the change passes every cell on the way in, or out.
    fn shifted(&self, values: &[Word], is_load: bool) -> [u64; 64] {
        sums(self.chains.iter().flat_map(|chain| {
            (1..chain.len()).map(move |at| {
                let [near, far] = [at - 1, at].map(|at| values[chain[at].flop.index()]);
                let passed = if is_load { at } else { chain.len() - at };
                (near.inverted_if(chain[at].inverted).differs(far), passed as u64)
            })
        }))
    }

    fn group(&self, group: usize) -> Vec<Switching> {
        let (netlist, stimuli) = (self.netlist, &self.patterns.stimuli);
        let mut columns = (group * stimuli.width()..(group + 1) * stimuli.width()).map(|at| {
            let (one, unknown) = (stimuli.ones()[at], stimuli.unknown().get(at).unwrap_or(&0));
            Word { zero: !(one | unknown), one }
        });
        let mut first = vec![Word::default(); netlist.nets.len()];
        netlist.controlled().zip(&mut columns).for_each(|(net, word)| first[net.index()] = word);
        self.settle(&mut first);
        let second = (self.patterns.launch != Launch::None).then(|| self.launched(&first, columns));
        let last = second.as_ref().unwrap_or(&first);
        let mut captured = self.clocked(last);
        self.settle(&mut captured);
        let changes = |nets: &[NetId], from: &[Word], to: &[Word]| {
            sums(nets.iter().map(|net| (from[net.index()].differs(to[net.index()]), 1)))
        };
        let flops = Vec::from_iter(netlist.flops.iter().map(|flop| flop.net));
        let (load, unload) = (self.shifted(&first, true), self.shifted(&captured, false));
        let launch = changes(&self.wires, &first, last);
        let (capture, cells) =
            (changes(&self.wires, last, &captured), changes(&flops, last, &captured));
        let each = (0..(stimuli.len() - 64 * group).min(64)).map(|at| Switching {
            load: load[at],
            unload: unload[at],
            launch: launch[at],
            capture: capture[at],
            capture_cells: cells[at],
        });
        each.collect()
    }
}

/// An entry for each pattern. The clock tree is not counted, nor a change to or from an unknown.
pub fn switching(
    netlist: &Netlist,
    patterns: &Patterns,
    session: &Session,
) -> Result<Vec<Switching>> {
    patterns.validate(netlist)?;
    let wires = match &netlist.annotations.mapping {
        Some(mapping) => mapping.wires(netlist).collect(),
        None => netlist.ids().collect(),
    };
    let (order, chains) = (netlist.evaluation_order()?, netlist.shift_orders());
    let counter = Counter { netlist, patterns, order, chains, wires };
    let groups = (0..patterns.stimuli.len().div_ceil(64)).into_par_iter();
    let counted = groups.map(|group| session.control.check().map(|()| counter.group(group)));
    Ok(counted.collect::<kensa_engine::Result<Vec<_>>>()?.concat())
}
