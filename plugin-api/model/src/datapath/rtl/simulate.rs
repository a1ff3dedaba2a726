//! Simulates an RTL design cycle by cycle, a word at a time.

use super::{Element, ElementId, Kind, Rtl, mux_choice};
use crate::datapath::{extend, mask};
use crate::fsm::{StateId, Transition};
use crate::{Logic, Rng};

/// The state of a design whose words have up to 64 bits.
pub struct RtlSimulator<'a> {
    rtl: &'a Rtl,
    order: Vec<ElementId>,
    /// For each state, its rows.
    rows: Vec<Vec<&'a Transition>>,
    values: Vec<u64>,
    state: StateId,
    next: StateId,
    noise: Option<Rng>,
}

impl<'a> RtlSimulator<'a> {
    /// A valid design just after reset. With `noise`, don't-cares and registers without a reset
    /// value are random instead of 0.
    pub fn new(rtl: &'a Rtl, mut noise: Option<Rng>) -> Result<Self, String> {
        if let Some(wide) = rtl.elements.iter().find(|element| element.width > 64) {
            return Err(format!("`{}` is wider than the 64 bits that can be simulated", wide.name));
        }
        let mut rows = Vec::new();
        if let Some(fsm) = &rtl.controller {
            rows.resize(fsm.states.len(), Vec::new());
            fsm.transitions.iter().for_each(|row| rows[row.from.index()].push(row));
        }
        let values = rtl.elements.iter().map(|element| match element.kind {
            Kind::Register { reset: Some(value), .. } => value,
            Kind::Register { .. } => noise.as_mut().map_or(0, Rng::word) & mask(element.width),
            _ => 0,
        });
        let (values, order) = (values.collect(), rtl.evaluation_order()?);
        let state = rtl.controller.as_ref().map_or(StateId(0), |fsm| fsm.reset);
        Ok(RtlSimulator { rtl, order, rows, values, state, next: state, noise })
    }

    /// Sets an input, a register or, in a design without a controller, a control element.
    pub fn set(&mut self, element: ElementId, value: u64) {
        self.values[element.index()] = value & mask(self.rtl[element].width);
    }

    /// The value of an element when the design last settled.
    pub fn get(&self, element: ElementId) -> u64 {
        self.values[element.index()]
    }

    /// The controller's present state.
    pub fn state(&self) -> StateId {
        self.state
    }

    /// Computes every element from the inputs and registers.
    pub fn settle(&mut self) {
        let mut decided = false;
        for at in 0..self.order.len() {
            let id = self.order[at];
            if self.rtl[id].kind == Kind::Control && !std::mem::replace(&mut decided, true) {
                self.decide();
            }
            self.set(id, self.compute(&self.rtl[id]).unwrap_or(self.get(id)));
        }
        if !decided {
            self.decide();
        }
    }

    fn compute(&self, element: &Element) -> Option<u64> {
        let input = |at: usize| element.inputs.get(at).map_or(0, |&input| self.get(input));
        let input_width = || self.rtl[element.inputs[0]].width;
        Some(match element.kind {
            Kind::Input | Kind::Control | Kind::Register { .. } => return None,
            Kind::Constant(value) => value,
            Kind::Output | Kind::Status => input(0),
            Kind::Mux => {
                let choices = element.inputs.len() - 1;
                input(mux_choice(input(choices), choices))
            }
            Kind::Unit(operator) => operator.apply(input_width(), input(0), input(1)),
            Kind::Split { low } => input(0) >> low,
            Kind::Join => (element.inputs.iter().rev())
                .fold(0, |word, &part| word.unbounded_shl(self.rtl[part].width) | self.get(part)),
            Kind::Extend { signed } => extend(input(0), input_width(), signed),
        })
    }

    fn decide(&mut self) {
        let rtl = self.rtl;
        let Some(fsm) = &rtl.controller else { return };
        let status: Vec<Logic> =
            rtl.all(Kind::Status).map(|id| (self.get(id) == 1).into()).collect();
        let applies =
            |row: &&Transition| !row.input.iter().zip(&status).any(|(a, b)| a.contradicts(*b));
        let row = self.rows[self.state.index()].iter().copied().find(applies);
        self.next = row.and_then(|row| row.to).unwrap_or(fsm.reset);
        for (id, bits) in rtl.control_fields() {
            let mut bit = |at: usize| {
                let given = row.and_then(|row| row.output[at].known());
                given.unwrap_or_else(|| self.noise.as_mut().is_some_and(Rng::flip))
            };
            let word = bits.rev().fold(0, |word, at| word << 1 | u64::from(bit(at)));
            self.set(id, word);
        }
    }

    /// The clock edge that follows [`RtlSimulator::settle`].
    pub fn clock(&mut self) {
        let rtl = self.rtl;
        let loads =
            |&id: &ElementId| rtl[id].control_input().is_none_or(|load| self.get(load) == 1);
        let taken: Vec<(ElementId, u64)> =
            rtl.registers().filter(loads).map(|id| (id, self.get(rtl[id].inputs[0]))).collect();
        taken.into_iter().for_each(|(id, value)| self.set(id, value));
        self.state = self.next;
    }

    /// Holds `inputs` until the controller is back in its reset state, and gives the outputs then
    /// and the cycles taken; `None` after `cycles` cycles.
    pub fn run(&mut self, inputs: &[u64], cycles: u64) -> Option<(Vec<u64>, u64)> {
        let rtl = self.rtl;
        let reset = rtl.controller.as_ref()?.reset;
        rtl.all(Kind::Input).zip(inputs).for_each(|(id, &value)| self.set(id, value));
        self.settle();
        let taken = (1..=cycles).find(|_| {
            self.clock();
            self.settle();
            self.state == reset
        })?;
        Some((rtl.all(Kind::Output).map(|id| self.get(id)).collect(), taken))
    }
}
