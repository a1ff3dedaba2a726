//! Fills don't-cares so that C symbols, and then O symbols, get through.
//!
//! Sections 4.2 and 4.3 of Nakamoto, Hosokawa and Yoshimura, "A don't care filling algorithm for
//! control signal sequences to improve estimated field random testability". The load line of a
//! register counts as the select of a mux.

use super::estimate::Estimator;
use crate::cones::cones;
use crate::words::Words;
use kensa_plugin::model::datapath::{ElementId, Kind};
use kensa_plugin::model::symbolic::{Datapath, Outlook, Symbols};
use kensa_plugin::prelude::*;

/// Elements simulated, after which filling stops.
const WORK: usize = 400_000_000;
const MOST_WAYS: usize = 4096;

struct Filler<'a, 'b> {
    estimator: &'a mut Estimator<'b>,
    datapath: &'b Datapath<'b>,
    words: Words,
    symbols: Symbols,
    work: usize,
}

impl Filler<'_, '_> {
    fn simulate(&mut self) {
        self.work += self.estimator.walk.len() * self.datapath.rtl.elements.len();
        self.symbols = self.estimator.simulate(&self.words, Outlook::Pessimistic);
    }

    fn is_open(&self, row: usize, element: ElementId) -> bool {
        self.work < WORK && self.words[row][self.datapath.field(element)].contains(&Logic::X)
    }

    /// Whether what a mux passes on, or a register stores, has C.
    fn has_control(&self, cycle: usize, row: usize, element: ElementId) -> bool {
        self.datapath
            .values(element, &self.words[row])
            .all(|value| self.brings_control(cycle, element, value))
    }

    fn brings_control(&self, cycle: usize, element: ElementId, value: u64) -> bool {
        self.symbols
            .is_controlled(cycle, self.datapath.source(element, self.datapath.way(element, value)))
    }

    /// Turns an open mux that has C at some input, but not at its output, to that input.
    fn fill_control(&mut self, cycle: usize, row: usize, element: ElementId) {
        if self.is_open(row, element)
            && !self.has_control(cycle, row, element)
            && let Some(value) = self
                .datapath
                .values(element, &self.words[row])
                .find(|&it| self.brings_control(cycle, element, it))
        {
            self.datapath.put(element, value, &mut self.words[row]);
            self.simulate();
        }
    }

    /// Turns an open mux with a testable output, and those behind it, to the least testable unit.
    fn fill_observation(&mut self, cycle: usize, row: usize, element: ElementId) {
        if !self.is_open(row, element)
            || !self.symbols.is_observed(cycle, element)
            || !self.has_control(cycle, row, element)
        {
            return;
        }
        let (datapath, is_unit) =
            (self.datapath, |id: ElementId| matches!(self.datapath.rtl[id].kind, Kind::Unit(_)));
        let mut units: Vec<_> =
            self.estimator.elements(&self.symbols).filter(|it| is_unit(it.0)).collect();
        units.sort_by(|a, b| a.2.total_cmp(&b.2));
        let ways = cones(datapath, &self.words[row], &[element], MOST_WAYS).0;
        let leading_to = |unit: ElementId| {
            ways.iter()
                .find_map(|cone| Some((cone, cone.elements.iter().position(|&id| id == unit)?)))
        };
        let Some((cone, depth)) = units.iter().find_map(|unit| leading_to(unit.0)) else { return };
        let steered = cone.apply(&self.words[row]);
        for field in cone.elements[..depth].iter().map(|&id| datapath.field(id)) {
            self.words[row][field.clone()].copy_from_slice(&steered[field]);
        }
        self.simulate();
    }
}

/// The words after C filling and O filling. Don't-cares that neither needs stay.
pub fn fill(estimator: &mut Estimator<'_>, given: &Words) -> Result<Words> {
    let (datapath, walk) = (estimator.datapath, estimator.walk);
    let (mut order, symbols) =
        (datapath.rtl.evaluation_order()?, estimator.simulate(given, Outlook::Pessimistic));
    order.retain(|&id| !datapath.field(id).is_empty());
    order.sort_by_key(|&id| datapath.rtl[id].is_register());
    let mut filler = Filler { estimator, datapath, words: given.clone(), symbols, work: 0 };
    for (cycle, &row) in walk.iter().enumerate() {
        order.iter().for_each(|&element| filler.fill_control(cycle, row, element));
    }
    for (cycle, &row) in walk.iter().enumerate().rev() {
        order.iter().rev().for_each(|&element| filler.fill_observation(cycle, row, element));
    }
    Ok(filler.words)
}
