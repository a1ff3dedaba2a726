//! A structure flattened to multiplexers and stored bits, on the pins of one program.

use crate::rails::{Lit, Mux};
use kensa_model::cells::WireId;

/// Where a defect is.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[non_exhaustive]
pub enum Site {
    /// A wire, for all that read it.
    Wire(WireId),
    /// One pin of the instance at this index.
    Pin(usize, usize),
    /// An output port, for the tester alone.
    Port(WireId),
}

/// A site that is stuck at a level.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Defect {
    /// Where.
    pub site: Site,
    /// The level.
    pub stuck: bool,
}

/// What decides a stored bit. The clear and the preset are active high.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Controls {
    pub is_latch: bool,
    pub clock: Lit,
    pub clear: Lit,
    pub preset: Lit,
}

impl Controls {
    pub fn lits(self) -> [Lit; 3] {
        [self.clock, self.clear, self.preset]
    }

    pub fn through(self, map: &[Lit]) -> Self {
        let [clock, clear, preset] = self.lits().map(|lit| lit.through(map));
        Controls { clock, clear, preset, ..self }
    }
}

/// A flip-flop or a latch.
#[derive(Clone, Copy)]
pub struct Store {
    pub instance: usize,
    pub controls: Controls,
    pub data: Lit,
}

/// What one driver puts on a wire, or what a wire shows.
#[derive(Clone, Copy)]
pub struct Drive {
    pub value: Lit,
    pub floats: Lit,
}

/// The nodes are the constants; for each signal, its level and whether it is driven; the stored
/// bits; whether each defect is there; the points where loops are cut; and then the multiplexers.
pub struct Chip {
    pub signals: usize,
    pub defects: usize,
    pub stores: Vec<Store>,
    /// For each cut point, what drives it.
    pub loops: Vec<Lit>,
    /// In evaluation order.
    pub muxes: Vec<Mux>,
    /// For each signal, what the tester sees.
    pub pins: Vec<Drive>,
    /// Each wire that has several drivers, with what is 1 when they fight.
    pub clashes: Vec<(WireId, Lit)>,
}

impl Chip {
    pub fn level(signal: usize) -> usize {
        Lit::CONSTANTS + 2 * signal
    }

    pub fn driving(signal: usize) -> usize {
        Self::level(signal) + 1
    }

    pub fn first_store(&self) -> usize {
        Self::level(self.signals)
    }

    pub fn first_defect(&self) -> usize {
        self.first_store() + self.stores.len()
    }

    pub fn first_loop(&self) -> usize {
        self.first_defect() + self.defects
    }

    /// The number of nodes that are not multiplexers.
    pub fn sources(&self) -> usize {
        self.first_loop() + self.loops.len()
    }

    /// Puts the multiplexers in evaluation order, cuts their loops, and drops those that only copy.
    pub fn sorted(mut self) -> Self {
        let first = self.sources();
        let (order, cuts) = evaluation_order(first, &self.muxes);
        let mut map: Vec<Lit> = (0..first + self.muxes.len()).map(Lit::of).collect();
        (first..).zip(&cuts).for_each(|(source, &node)| map[node] = Lit::of(source));
        self.loops = vec![Lit::UNKNOWN; cuts.len()];
        let (mut muxes, first_mux) = (Vec::new(), self.sources());
        for node in order {
            let mux = self.muxes[node - first].through(&map);
            let lit = mux.as_copy().unwrap_or_else(|| {
                muxes.push(mux);
                Lit::of(first_mux + muxes.len() - 1)
            });
            match cuts.binary_search(&node) {
                Ok(cut) => self.loops[cut] = lit,
                Err(_) => map[node] = lit,
            }
        }
        self.muxes = muxes;
        for store in &mut self.stores {
            (store.controls, store.data) = (store.controls.through(&map), store.data.through(&map));
        }
        for pin in &mut self.pins {
            *pin = Drive { value: pin.value.through(&map), floats: pin.floats.through(&map) };
        }
        self.clashes.iter_mut().for_each(|(_, clash)| *clash = clash.through(&map));
        self
    }
}

/// The nodes from `first` on, each after its operands; and, sorted, those that close a loop.
fn evaluation_order(first: usize, muxes: &[Mux]) -> (Vec<usize>, Vec<usize>) {
    #[derive(Clone, Copy, PartialEq)]
    enum Visit {
        New,
        Open,
        Done,
    }
    let mut visits = vec![Visit::New; muxes.len()];
    let (mut order, mut cuts, mut path) = (Vec::with_capacity(muxes.len()), Vec::new(), Vec::new());
    for root in 0..muxes.len() {
        if visits[root] == Visit::New {
            visits[root] = Visit::Open;
            path.push((root, 0));
        }
        while let Some((at, next)) = path.pop() {
            let Some(operand) = muxes[at].operands().get(next).copied() else {
                visits[at] = Visit::Done;
                order.push(first + at);
                continue;
            };
            path.push((at, next + 1));
            match operand.node().checked_sub(first).map(|below| (below, visits[below])) {
                Some((below, Visit::New)) => {
                    visits[below] = Visit::Open;
                    path.push((below, 0));
                }
                Some((below, Visit::Open)) => cuts.push(first + below),
                _ => {}
            }
        }
    }
    cuts.sort_unstable();
    cuts.dedup();
    (order, cuts)
}
