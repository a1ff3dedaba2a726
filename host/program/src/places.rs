//! Which value of which pattern a compare of a program checks.

use crate::access::{ACCESS_LOAD, compared_bit};
use crate::pins::{Pins, links};
use crate::{Block, Piece, Program};
use kensa_model::access::Access;
use kensa_model::{NetId, Netlist};
use rustc_hash::{FxHashMap, FxHashSet};

/// Where a compare belongs.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Place {
    /// The index of its call.
    pub call: usize,
    /// The pattern that it checks.
    pub pattern: Option<u32>,
    /// The flip-flop whose bit is being shifted out.
    pub flop: Option<NetId>,
    /// Its column among [`Netlist::observed`].
    pub column: Option<usize>,
}

/// The compares of one program on one netlist.
pub struct Places<'a> {
    program: &'a Program,
    pieces: Vec<Piece<'a>>,
    pins: Pins,
    outputs: usize,
    /// The blocks that compare after their pulse.
    late: FxHashSet<*const Block>,
    /// For each of the program's signals that is an output, its index among those.
    shown: FxHashMap<usize, usize>,
    /// For each scan output, its chain's cells from the last to the first.
    cells: FxHashMap<usize, Vec<NetId>>,
}

impl<'a> Places<'a> {
    /// For a valid program.
    pub fn new(program: &'a Program, netlist: &Netlist) -> Self {
        let pins = Pins::of(netlist);
        let names = pins.by_name();
        let output = |name: &str| names.get(name)?.checked_sub(pins.first_output);
        let shown = program
            .signals
            .iter()
            .enumerate()
            .filter_map(|(at, it)| Some((at, output(&it.name)?)))
            .collect();
        let chains = netlist.annotations.test.ports.iter().zip(links(netlist));
        let cells = chains
            .map(|(ports, links)| (ports.output, links.iter().rev().map(|it| it.flop).collect()));
        let outputs = netlist.outputs.len();
        let blocks = program.procedures.iter().flat_map(|procedure| &procedure.blocks);
        let late = blocks
            .filter(|it| it.shifts && program.strobes_late(it))
            .map(std::ptr::from_ref)
            .collect();
        Places {
            program,
            pieces: program.pieces(),
            outputs,
            late,
            shown,
            cells: cells.collect(),
            pins,
        }
    }

    fn is_access_load(&self, call: usize) -> bool {
        self.program.procedures[self.program.calls[call].procedure].name.starts_with(ACCESS_LOAD)
    }

    /// Which of the compared bits of `access` the compare of `signal` in a cycle is, if it is one. The
    /// program must have been made with that access.
    pub fn compared_bit(&self, access: &Access, cycle: u64, signal: usize) -> Option<usize> {
        let call = self.pieces[self.pieces.partition_point(|piece| piece.start <= cycle) - 1].call;
        let start = self.pieces[self.pieces.partition_point(|piece| piece.call < call)].start;
        let bit = compared_bit(access, cycle - start, &self.program.signals[signal].name);
        bit.filter(|_| self.is_access_load(call))
    }

    /// The place of the compare of `signal` in a cycle of the program.
    pub fn of(&self, cycle: u64, signal: usize) -> Place {
        let at = self.pieces.partition_point(|piece| piece.start <= cycle) - 1;
        let piece = &self.pieces[at];
        let leads_in = |next: &Piece<'_>| next.block.shifts && next.call == piece.call;
        let mut place = Place {
            call: piece.call,
            pattern: self.program.calls[piece.call].checks,
            flop: None,
            column: self.shown.get(&signal).copied(),
        };
        if self.is_access_load(piece.call) {
            place.column = None;
        } else if piece.block.shifts || self.pieces.get(at + 1).is_some_and(leads_in) {
            let repeat = (cycle - piece.start) as usize / piece.block.cycles.len();
            let is_late = self.late.contains(&std::ptr::from_ref(piece.block));
            let shifted = if piece.block.shifts { repeat + usize::from(is_late) } else { 0 };
            place.flop =
                place.column.and_then(|output| self.cells.get(&output)?.get(shifted).copied());
            place.column =
                place.flop.and_then(|flop| Some(self.outputs + self.pins.scanned(flop)?));
        }
        place
    }
}
