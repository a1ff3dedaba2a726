//! Carries C symbols forward and O symbols back.
//!
//! Inputs, constants and control lines have C. A unit has it when all of its operands do, and
//! passes O to an operand when the others have C. A mux or register passes both along its way.

use super::{Datapath, PartId, Steering};
use crate::Rng;
use crate::datapath::{ElementId, Kind};

/// What to assume of a don't-care.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Outlook {
    /// It has, for each part on its own, the value that helps.
    Optimistic,
    /// It has the value that harms.
    Pessimistic,
}

/// A set of observation points in each of several slots.
#[derive(Clone, Debug)]
struct Sets {
    stride: usize,
    bits: Vec<u64>,
}

impl Sets {
    fn new(slots: usize, points: usize) -> Self {
        let stride = points.div_ceil(64).max(1);
        Sets { stride, bits: vec![0; slots * stride] }
    }

    fn get(&self, slot: usize) -> &[u64] {
        &self.bits[slot * self.stride..][..self.stride]
    }

    fn add(&mut self, slot: usize, set: &[u64]) {
        self.bits[slot * self.stride..].iter_mut().zip(set).for_each(|(to, from)| *to |= from);
    }

    fn insert(&mut self, slot: usize, point: usize) {
        self.bits[slot * self.stride + point / 64] |= 1 << (point % 64);
    }
}

fn any(set: &[u64]) -> bool {
    set.iter().any(|&word| word != 0)
}

/// The outcome of a simulation.
#[derive(Clone, Debug)]
pub struct Symbols {
    elements: usize,
    points: Sets,
    cycles: Vec<u32>,
    /// For each part, the last cycle counted.
    counted: Vec<usize>,
    /// For each cycle and element, whether its output has C.
    controlled: Vec<bool>,
    /// For each cycle and element, whether the word that it passes on or stores has O.
    observed: Vec<bool>,
}

impl Symbols {
    /// The positions in [`Datapath::points`] at which a part is tested.
    pub fn points(&self, part: PartId) -> impl Iterator<Item = usize> {
        (0..64 * self.points.stride).filter(move |&point| self.is_seen_at(part, point))
    }

    /// Whether a part is tested at this position of [`Datapath::points`].
    pub fn is_seen_at(&self, part: PartId, point: usize) -> bool {
        self.points.get(part.index())[point / 64] >> (point % 64) & 1 == 1
    }

    /// The cycles in which a part is testable.
    pub fn cycles(&self, part: PartId) -> u32 {
        self.cycles[part.index()]
    }

    /// For each part, a number that stands for its observation points, and is 0 for none. Past
    /// 64 points it is a hash.
    pub fn labels(&self) -> Vec<u64> {
        let label = |set: &[u64]| set.iter().fold(0, |hash, word| Rng::mix(hash) ^ word);
        self.points.bits.chunks(self.points.stride).map(label).collect()
    }

    /// Whether the output of an element has C in a cycle.
    pub fn is_controlled(&self, cycle: usize, element: ElementId) -> bool {
        self.controlled[cycle * self.elements + element.index()]
    }

    /// Whether the output of a mux or unit, or what a register stores, has O in a cycle.
    pub fn is_observed(&self, cycle: usize, element: ElementId) -> bool {
        self.observed[cycle * self.elements + element.index()]
    }

    fn test(&mut self, cycle: usize, part: Option<PartId>, set: &[u64]) {
        if let Some(part) = part.map(PartId::index).filter(|_| any(set)) {
            self.points.add(part, set);
            self.cycles[part] +=
                u32::from(std::mem::replace(&mut self.counted[part], cycle) != cycle);
        }
    }
}

struct Simulation<'a> {
    datapath: &'a Datapath<'a>,
    outlook: Outlook,
    symbols: Symbols,
    /// For each element, where its output is observed: in this cycle, and in the next.
    now: Sets,
    next: Sets,
}

impl Datapath<'_> {
    /// One cycle in which every register is set before, and is an observation point after.
    pub fn scan(&self, steering: &Steering, outlook: Outlook) -> Symbols {
        Simulation::new(self, 1, outlook).run(&[steering], true)
    }

    /// A cycle for each of `words`, from reset. Only outputs and status lines are observed.
    pub fn run(&self, words: &[&Steering], outlook: Outlook) -> Symbols {
        Simulation::new(self, words.len(), outlook).run(words, false)
    }
}

impl<'a> Simulation<'a> {
    fn new(datapath: &'a Datapath<'a>, cycles: usize, outlook: Outlook) -> Self {
        let (elements, parts, points) =
            (datapath.rtl.elements.len(), datapath.parts.len(), datapath.points.len());
        let symbols = Symbols {
            elements,
            points: Sets::new(parts, points),
            cycles: vec![0; parts],
            counted: vec![usize::MAX; parts],
            controlled: vec![false; cycles * elements],
            observed: vec![false; cycles * elements],
        };
        Simulation {
            datapath,
            outlook,
            symbols,
            now: Sets::new(elements, points),
            next: Sets::new(elements, points),
        }
    }

    fn run(mut self, words: &[&Steering], scan: bool) -> Symbols {
        for cycle in 0..words.len() {
            self.control(cycle, words, scan);
        }
        for (cycle, steering) in words.iter().enumerate().rev() {
            for (point, &id) in self.datapath.points.iter().enumerate() {
                if !self.datapath.rtl[id].is_register() {
                    self.now.insert(id.index(), point);
                } else if scan {
                    self.next.insert(id.index(), point);
                }
            }
            self.observe(cycle, steering);
            std::mem::swap(&mut self.now, &mut self.next);
            self.now.bits.fill(0);
        }
        self.symbols
    }

    /// Random data takes every way sooner or later, so a mux that it steers is seen hopefully.
    fn is_hopeful(&self, element: ElementId) -> bool {
        self.outlook == Outlook::Optimistic || self.datapath.field(element).is_empty()
    }

    fn takes_control(&self, cycle: usize, element: ElementId, steering: &Steering) -> bool {
        let has =
            |&way: &usize| self.symbols.is_controlled(cycle, self.datapath.source(element, way));
        match steering.ways(element) {
            [only] => has(only),
            ways if self.is_hopeful(element) => ways.iter().any(has),
            ways => ways.iter().all(has),
        }
    }

    fn control(&mut self, cycle: usize, words: &[&Steering], scan: bool) {
        for &id in &self.datapath.order {
            let element = &self.datapath.rtl[id];
            let controlled = match element.kind {
                Kind::Register { .. } => {
                    scan || cycle > 0 && self.takes_control(cycle - 1, id, words[cycle - 1])
                }
                Kind::Mux => self.takes_control(cycle, id, words[cycle]),
                _ => element.inputs.iter().all(|&input| self.symbols.is_controlled(cycle, input)),
            };
            self.symbols.controlled[cycle * self.symbols.elements + id.index()] = controlled;
        }
    }

    fn observe(&mut self, cycle: usize, steering: &Steering) {
        let (datapath, mut set) = (self.datapath, vec![0; self.now.stride]);
        for &id in &datapath.registers {
            set.copy_from_slice(self.next.get(id.index()));
            if any(&set) {
                self.pass_back(cycle, id, steering, &set);
            }
        }
        for &id in datapath.order.iter().rev() {
            if !any(self.now.get(id.index())) {
                continue;
            }
            set.copy_from_slice(self.now.get(id.index()));
            if self.symbols.is_controlled(cycle, id) {
                self.symbols.test(cycle, datapath.output(id), &set);
            }
            if !datapath.rtl[id].is_register() {
                self.pass_back(cycle, id, steering, &set);
            }
        }
        let hopeful = self.outlook == Outlook::Optimistic;
        for (detour, _) in steering.detours.iter().filter(|it| it.1 || hopeful) {
            let sets =
                if datapath.rtl[detour.element].is_register() { &self.next } else { &self.now };
            if detour.sources.iter().any(|&source| self.symbols.is_controlled(cycle, source)) {
                self.symbols.test(cycle, Some(detour.line), sets.get(detour.element.index()));
            }
        }
        for &(line, control, _) in steering.excited.iter().filter(|it| it.2 || hopeful) {
            self.symbols.test(cycle, Some(line), self.now.get(control.index()));
        }
    }

    /// Hands the O symbol of an element on to its inputs.
    fn pass_back(&mut self, cycle: usize, id: ElementId, steering: &Steering, set: &[u64]) {
        let (datapath, element) = (self.datapath, &self.datapath.rtl[id]);
        self.symbols.observed[cycle * self.symbols.elements + id.index()] = true;
        let ways = steering.ways(id);
        if ways.is_empty() {
            for (at, &input) in element.inputs.iter().enumerate() {
                let is_open = |(side, &other): (usize, &ElementId)| {
                    side == at || self.symbols.is_controlled(cycle, other)
                };
                if !matches!(element.kind, Kind::Unit(_))
                    || element.inputs.iter().enumerate().all(is_open)
                {
                    self.reach(cycle, input, datapath.input(id, at), set);
                }
            }
        } else if ways.len() == 1 || self.is_hopeful(id) {
            for &way in ways {
                let port = way.checked_sub(usize::from(element.is_register()));
                self.reach(
                    cycle,
                    datapath.source(id, way),
                    port.and_then(|at| datapath.input(id, at)),
                    set,
                );
            }
            if let Some(select) = element.control_input().filter(|_| datapath.field(id).is_empty())
            {
                self.now.add(select.index(), set);
            }
        }
    }

    fn reach(&mut self, cycle: usize, source: ElementId, port: Option<PartId>, set: &[u64]) {
        self.now.add(source.index(), set);
        if self.symbols.is_controlled(cycle, source) {
            self.symbols.test(cycle, port, set);
        }
    }
}
