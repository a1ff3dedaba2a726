//! Restitches chains, stitches new ones, and gives new scan cells their places.

use super::Checked;
use super::draft::Draft;
use super::original::Bit;
use super::script::{Edit, Wire};
use super::taps::{Tap, Taps};
use crate::insert::cells::state_pin;
use crate::insert::parts::Parts;
use crate::insert::repair::Snapshot;
use crate::insert::stitch::Stitcher;
use kensa_model::cells::{Domain, MappedFlop, Structure, WireId};
use rustc_hash::{FxHashMap, FxHashSet};

/// What the result must show.
#[derive(Default)]
pub struct Promises {
    /// Flip-flops that must be on a chain from an input to an output.
    pub chained: FxHashSet<Bit>,
    /// Flip-flops of chains that begin inside the design, each with the wire that it must take.
    pub links: Vec<(Bit, WireId)>,
    /// The scan enable that those use, and its value during shift.
    pub enable: Option<(WireId, bool)>,
}

struct Stitching<'s, 'a> {
    draft: &'s mut Draft<'a>,
    taps: &'s Taps<'a>,
    /// The flip-flops that have been given a place.
    placed: FxHashSet<Bit>,
    /// Those without a tap, each with the wire that it is to take.
    untapped: Vec<(Bit, WireId)>,
    promises: Promises,
}

pub fn stitch<'a>(draft: &mut Draft<'a>, taps: &Taps<'a>, edits: &[Edit]) -> Checked<Promises> {
    let (placed, untapped, promises) = Default::default();
    let mut work = Stitching { draft, taps, placed, untapped, promises };
    let chained = taps.chains.iter().flat_map(|chain| &chain.cells);
    work.promises.chained.extend(chained.map(|flop| Bit::of(flop)));
    let mut restitched = FxHashSet::default();
    for (at, edit) in edits.iter().enumerate() {
        let outcome = match edit {
            Edit::Restitch { chain, .. } if !restitched.insert(chain) => {
                Err(format!("chain {chain} is restitched twice"))
            }
            Edit::Restitch { chain, cells } => work.restitch(*chain, cells),
            Edit::Stitch { name, from, cells } => work.stitch(name, from, cells),
            Edit::Release { chain } => taps.chain(*chain).map(|chain| {
                chain.cells.iter().for_each(|flop| _ = work.promises.chained.remove(&Bit::of(flop)))
            }),
            _ => Ok(()),
        };
        outcome.map_err(|problem| super::at_edit(at, edit, &problem))?;
    }
    let mut joining = work.draft.scanned.clone();
    joining.retain(|cell| !work.placed.contains(cell));
    if !taps.chains.is_empty() || !work.placed.is_empty() {
        work.finish(&joining)?;
    }
    Ok(work.promises)
}

impl Stitching<'_, '_> {
    fn name(&self, cell: Bit) -> &str {
        &self.draft.parts.structure().instances[cell.instance].name
    }

    /// The flip-flops of a chain, none of which may have another place.
    fn take(&mut self, cells: &[Wire]) -> Checked<Vec<Bit>> {
        self.draft.check_enables()?;
        let cells: Vec<Bit> =
            cells.iter().map(|cell| self.draft.flop(cell)).collect::<Checked<_>>()?;
        match cells.iter().find(|&&cell| !self.placed.insert(cell)) {
            Some(&twice) => Err(format!("`{}` is given two places", self.name(twice))),
            None if cells.is_empty() => Err("a chain needs a cell".into()),
            None => Ok(cells),
        }
    }

    /// The wire that shows a flip-flop, and whether it complements it.
    fn shown(&mut self, cell: Bit) -> Checked<(WireId, bool)> {
        self.draft.parts.visit(cell.instance);
        let parts = &self.draft.parts;
        let (pin, inverted) = state_pin(parts.cell(), cell.bit, &parts.instance().pins)
            .ok_or_else(|| format!("`{}` has no output to shift from", self.name(cell)))?;
        Ok((self.draft.parts.wire(pin), inverted))
    }

    fn feed(&mut self, tap: Tap, wire: WireId) {
        self.draft.parts.structure_mut().instances[tap.instance].pins[tap.pin] = Some(wire);
    }

    fn link(&mut self, cell: Bit, source: WireId) {
        match self.taps.entries.get(&cell) {
            Some(&tap) => self.feed(tap, source),
            None => self.untapped.push((cell, source)),
        }
    }

    /// Gives a chain other cells between the same pins. A link that stays keeps its buffers and
    /// lockup latches.
    fn restitch(&mut self, number: usize, cells: &[Wire]) -> Checked<()> {
        let (chain, cells) = (self.taps.chain(number)?, self.take(cells)?);
        let [first, last] = [0, chain.cells.len() - 1].map(|at| Bit::of(chain.cells[at]));
        if cells[0] != first {
            let instances = &self.draft.original.structure().instances;
            let fed =
                self.taps.entries.get(&first).and_then(|tap| instances[tap.instance].pins[tap.pin]);
            self.link(cells[0], fed.unwrap_or(chain.input));
        }
        for pair in cells.windows(2) {
            if self.taps.previous.get(&pair[1]) != Some(&pair[0]) {
                let (source, _) = self.shown(pair[0])?;
                self.link(pair[1], source);
            }
        }
        self.promises.chained.extend(&cells);
        if let Some(&end) = cells.last().filter(|&&end| end != last) {
            let (mut end, _) = self.shown(end)?;
            if let Some(exit) = chain.exit {
                self.feed(exit, end);
                return Ok(());
            }
            // Unless it was made or declared for the chain, the output may have work of its own.
            if !self.draft.parts.structure().constraints.scan_outputs.contains(&chain.output) {
                let name = format!("{}_scan_mux", self.draft.name_of(chain.output));
                let enable = self.draft.scan_enable()?.active;
                end = self.draft.parts.mapper.mux(&name, enable, end, chain.output);
            }
            self.draft.drive_output(chain.output, end)?;
        }
        Ok(())
    }

    /// Makes a chain that begins at any wire, in which no bit is complemented.
    fn stitch(&mut self, name: &str, from: &Wire, cells: &[Wire]) -> Checked<()> {
        let cells = self.take(cells)?;
        let (mut source, mut inverted, mut previous) = (self.draft.wire(from)?, false, None);
        for cell in cells {
            let tap = self.taps.entries.get(&cell);
            let is_inner = tap.is_none()
                && previous.is_some_and(|previous: Bit| previous.instance == cell.instance)
                && self.taps.previous.get(&cell).copied() == previous;
            if !is_inner {
                self.draft.parts.visit(cell.instance);
                let inverts = inverted != tap.is_some_and(|tap| tap.inverted);
                let fed = self.draft.parts.invert_if(inverts, source);
                self.link(cell, fed);
            }
            self.promises.chained.remove(&cell);
            self.promises.links.push((cell, source));
            (source, inverted) = self.shown(cell)?;
            previous = Some(cell);
        }
        let enable = self.draft.scan_enable()?;
        self.promises.enable = Some((enable.input, enable.level));
        let end = self.draft.parts.invert_if(inverted, source);
        self.draft.define_as(name, end)
    }

    /// Puts each of `cells` on the shortest chain of its clock, before that chain's last cell of
    /// the same clock edge, so that no port and no crossing of clocks changes.
    fn join(&mut self, cells: &[Bit], flops: &FxHashMap<Bit, MappedFlop>) -> Checked<()> {
        let mut lengths = Vec::from_iter(self.taps.chains.iter().map(|chain| chain.cells.len()));
        let mut places = FxHashMap::<Option<Domain>, FxHashMap<usize, Tap>>::default();
        for (number, chain) in self.taps.chains.iter().enumerate() {
            for flop in &chain.cells {
                let tap = self.taps.entries.get(&Bit::of(flop));
                let tap = tap.filter(|_| self.promises.chained.contains(&Bit::of(flop)));
                places.entry(flop.domain).or_default().extend(tap.map(|&tap| (number, tap)));
            }
        }
        for &cell in cells {
            let fitting = places.get(&flops[&cell].domain).into_iter().flatten();
            let best = fitting.min_by_key(|&(&number, _)| (lengths[number], number));
            let (&number, &tap) = best.ok_or_else(|| {
                format!("no chain has the clock of `{}`; `stitch` it into one", self.name(cell))
            })?;
            let fed = self.draft.parts.structure().instances[tap.instance].pins[tap.pin];
            self.untapped.extend(fed.map(|wire| (cell, wire)));
            let (shown, _) = self.shown(cell)?;
            self.feed(tap, shown);
            self.promises.chained.insert(cell);
            lengths[number] += 1;
        }
        Ok(())
    }

    /// Finds places for `joining`, and makes scan cells of all flip-flops that were none.
    fn finish(&mut self, joining: &[Bit]) -> Checked<()> {
        if joining.is_empty() && self.untapped.is_empty() {
            return Ok(());
        }
        self.draft.check_enables()?;
        let enable = self.draft.scan_enable()?;
        self.draft.apply_aliases()?;
        let now = Snapshot::new(&mut self.draft.parts).map_err(|problem| problem.to_string())?;
        let flops = now.flops.iter().map(|flop| (Bit::of(flop), flop.clone())).collect();
        self.join(joining, &flops)?;
        let parts = std::mem::replace(&mut self.draft.parts, Parts::new(Structure::default()));
        let mut stitcher = Stitcher::new(parts, now, enable);
        let refused = self.untapped.iter().find(|(cell, source)| {
            let segments = stitcher.segments(std::slice::from_ref(&flops[cell]));
            segments.first().and_then(|segment| stitcher.link(segment, *source)).is_none()
        });
        self.draft.parts = stitcher.parts;
        refused.map_or(Ok(()), |&(cell, _)| {
            Err(format!("`{}` has no pins to shift through", self.name(cell)))
        })
    }
}
