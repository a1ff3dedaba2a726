//! What a control word does to each mux and register.
//!
//! A register counts as a mux of two ways: way 0 holds, and way 1 loads.

use super::{Datapath, PartId};
use crate::Logic;
use crate::datapath::{ElementId, Kind, mux_choice};

/// A stuck control line that sends a mux or register another way.
#[derive(Clone, Debug)]
pub(super) struct Detour {
    pub line: PartId,
    pub element: ElementId,
    /// What the element takes without the fault, and with it.
    pub sources: [ElementId; 2],
}

/// A control word, decoded once for any number of cycles.
#[derive(Clone, Debug, Default)]
pub struct Steering {
    ways: Vec<usize>,
    starts: Vec<usize>,
    /// With each, whether the word makes it certain.
    pub(super) detours: Vec<(Detour, bool)>,
    /// Stuck lines that differ from the word, with their control element and the same certainty.
    pub(super) excited: Vec<(PartId, ElementId, bool)>,
}

impl Steering {
    /// The ways that a mux or register may go, in rising order.
    pub fn ways(&self, element: ElementId) -> &[usize] {
        &self.ways[self.starts[element.index()]..self.starts[element.index() + 1]]
    }
}

impl Datapath<'_> {
    /// The way that a mux or register goes when its control has this value.
    pub fn way(&self, element: ElementId, value: u64) -> usize {
        match self.rtl[element].kind {
            Kind::Mux => mux_choice(value, self.rtl[element].inputs.len() - 1),
            _ => value as usize,
        }
    }

    /// What a mux or register takes when it goes this way.
    pub fn source(&self, element: ElementId, way: usize) -> ElementId {
        match (self.rtl[element].kind, way) {
            (Kind::Mux, _) => self.rtl[element].inputs[way],
            (_, 0) => element,
            _ => self.rtl[element].inputs[0],
        }
    }

    /// The values that `word` allows in the field of a mux or register that has one.
    pub fn values(&self, element: ElementId, word: &[Logic]) -> impl Iterator<Item = u64> + use<> {
        let pack = |value| {
            word[self.field(element)]
                .iter()
                .rev()
                .fold(0u64, |bits, &it| bits << 1 | u64::from(it == value))
        };
        let (ones, free) = (pack(Logic::One), pack(Logic::X));
        let next = move |bits: &u64| (*bits != free).then(|| bits.wrapping_sub(free) & free);
        std::iter::successors(Some(0), next).map(move |bits| ones | bits)
    }

    /// Writes `value` in the field of a mux or register.
    pub fn put(&self, element: ElementId, value: u64, word: &mut [Logic]) {
        (0..)
            .zip(&mut word[self.field(element)])
            .for_each(|(bit, to)| *to = (value >> bit & 1 == 1).into());
    }

    /// Decodes a control word of the design.
    pub fn steer(&self, word: &[Logic]) -> Steering {
        let mut steering = Steering { starts: vec![0], ..Steering::default() };
        let mut ways = Vec::new();
        for id in self.rtl.ids() {
            let element = &self.rtl[id];
            match element.control_input() {
                None => ways.extend(element.is_register().then_some(1)),
                Some(_) if self.field(id).is_empty() => {
                    ways.extend(0..element.data_inputs().len().max(2))
                }
                Some(control) => {
                    ways.extend(self.values(id, word).map(|value| self.way(id, value)));
                    self.add_detours(id, control, word, &mut steering.detours);
                }
            }
            ways.sort_unstable();
            ways.dedup();
            steering.ways.append(&mut ways);
            steering.starts.push(steering.ways.len());
        }
        for (control, bits) in self.rtl.control_fields() {
            for (bit, &value) in word[bits].iter().enumerate() {
                let differing =
                    [false, true].into_iter().filter(|&stuck| value != Logic::from(stuck));
                steering.excited.extend(
                    differing
                        .map(|stuck| (self.line(control, bit, stuck), control, value != Logic::X)),
                );
            }
        }
        steering
    }

    fn add_detours(
        &self,
        element: ElementId,
        control: ElementId,
        word: &[Logic],
        detours: &mut Vec<(Detour, bool)>,
    ) {
        let certain = !word[self.field(element)].contains(&Logic::X);
        for value in self.values(element, word) {
            for bit in 0..self.field(element).len() {
                let sources =
                    [value, value ^ 1 << bit].map(|it| self.source(element, self.way(element, it)));
                if sources[0] != sources[1] {
                    let line = self.line(control, bit, value >> bit & 1 == 0);
                    detours.push((Detour { line, element, sources }, certain));
                }
            }
        }
    }
}
