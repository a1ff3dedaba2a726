//! Lowers a wire that has several drivers, or can float.

use super::builder::Builder;
use crate::cells::Rule;
use crate::{Gate, NetId};
use rustc_hash::FxHashMap;

/// How many connections in a row a floating value is followed through.
const MAX_CONNECTIONS: usize = 16;

/// How a driver stands to the others on its wire.
#[derive(Clone, Copy, PartialEq)]
pub enum Strength {
    Strong,
    /// It gives way to any strong driver that is on.
    Weak,
    /// It is a plain connection: strong, but off while the wire that it copies floats.
    Passing,
}

/// What an instance puts on a wire.
#[derive(Clone)]
pub struct Driver {
    pub gate: Gate,
    pub fanin: Vec<NetId>,
    pub floats: Option<NetId>,
    pub strength: Strength,
}

impl Driver {
    /// One that is always on.
    pub fn firm(gate: Gate, fanin: Vec<NetId>) -> Self {
        Driver { gate, fanin, floats: None, strength: Strength::Strong }
    }
}

/// The drivers of all wires in one list. Once they are grouped, a wire's number indexes its own.
#[derive(Default)]
pub struct Drivers {
    list: Vec<Driver>,
    /// The wire of each, until they are grouped.
    wires: Vec<usize>,
    starts: Vec<usize>,
}

impl Drivers {
    pub fn push(&mut self, wire: usize, driver: Driver) {
        self.list.push(driver);
        self.wires.push(wire);
    }

    /// Brings those of each wire together, in the order in which they came.
    pub fn group(&mut self, wires: usize) {
        let mut places = std::mem::take(&mut self.wires);
        self.starts = vec![0; wires + 1];
        places.iter().for_each(|&wire| self.starts[wire] += 1);
        (1..=wires).for_each(|wire| self.starts[wire] += self.starts[wire - 1]);
        for place in places.iter_mut().rev() {
            self.starts[*place] -= 1;
            *place = self.starts[*place];
        }
        for at in 0..places.len() {
            while places[at] != at {
                let place = places[at];
                self.list.swap(at, place);
                places.swap(at, place);
            }
        }
    }

    fn wires(&self) -> usize {
        self.starts.len() - 1
    }
}

impl std::ops::Index<usize> for Drivers {
    type Output = [Driver];
    fn index(&self, wire: usize) -> &[Driver] {
        &self.list[self.starts[wire]..self.starts[wire + 1]]
    }
}

impl std::ops::IndexMut<usize> for Drivers {
    fn index_mut(&mut self, wire: usize) -> &mut [Driver] {
        &mut self.list[self.starts[wire]..self.starts[wire + 1]]
    }
}

/// Lets the connections that share a wire with other drivers float with the wires that they copy,
/// unless something else, as `is_fed` tells, may drive those.
pub fn pass_floating(
    builder: &mut Builder,
    drivers: &mut Drivers,
    is_fed: impl Fn(&Builder, NetId) -> bool,
) {
    let mut known = FxHashMap::default();
    for wire in 0..drivers.wires() {
        let shared = if drivers[wire].len() > 1 { drivers[wire].len() } else { 0 };
        for at in 0..shared {
            builder.enter_beside(NetId::new(wire), "floats");
            let mut search = Search { builder, drivers, is_fed: &is_fed, known: &mut known };
            drivers[wire][at].floats = search.driver(&drivers[wire][at], MAX_CONNECTIONS);
        }
    }
}

/// Finds the net that is 1 while a driver is off, if it can be.
struct Search<'a> {
    builder: &'a mut Builder,
    drivers: &'a Drivers,
    is_fed: &'a dyn Fn(&Builder, NetId) -> bool,
    known: &'a mut FxHashMap<NetId, Option<NetId>>,
}

impl Search<'_> {
    fn driver(&mut self, driver: &Driver, reach: usize) -> Option<NetId> {
        if driver.strength != Strength::Passing || driver.floats.is_some() {
            return driver.floats;
        }
        let source = driver.fanin[0];
        if let Some(&floats) = self.known.get(&source) {
            return floats;
        }
        let is_wire = source.index() < self.drivers.wires();
        if !is_wire || reach == 0 || (self.is_fed)(self.builder, source) {
            return None;
        }
        let drivers = &self.drivers[source.index()];
        self.known.insert(source, None);
        let offs: Vec<NetId> =
            drivers.iter().map(|inner| self.driver(inner, reach - 1)).collect::<Option<_>>()?;
        let floats = self.builder.gate(if offs.is_empty() { Gate::One } else { Gate::And }, &offs);
        self.known.insert(source, Some(floats));
        Some(floats)
    }
}

/// A wire with several drivers, or one that floats, is known when those that are on agree.
pub fn resolve(builder: &mut Builder, net: NetId, drivers: &[Driver]) {
    let (weak, strong): (Vec<_>, Vec<_>) =
        drivers.iter().partition(|driver| driver.strength == Strength::Weak);
    let deciding = if strong.is_empty() { &weak } else { &strong };
    let always_on = deciding.iter().filter(|driver| driver.floats.is_none()).count();
    builder.found_at(if always_on > 1 { Rule::MultipleDrivers } else { Rule::Tristate }, net);
    builder.enter_beside(net, "bus");
    let unknown = builder.gate(Gate::Unknown, &[]);
    let (mut lows, mut highs) = (Vec::new(), Vec::new());
    let mut strong_on = Vec::new();
    for driver in strong.into_iter().chain(weak) {
        let value = builder.gate(driver.gate, &driver.fanin);
        let mut floats = driver.floats.unwrap_or_else(|| builder.gate(Gate::Zero, &[]));
        if driver.strength == Strength::Weak {
            floats = builder.gate(Gate::Or, &[&strong_on[..], &[floats]].concat());
        }
        let on = builder.gate(Gate::Not, &[floats]);
        strong_on.extend((driver.strength != Strength::Weak).then_some(on));
        lows.push(builder.gate(Gate::Nor, &[value, floats]));
        highs.push(builder.gate(Gate::And, &[value, on]));
    }
    let (not_low, high) = (builder.gate(Gate::Nor, &lows), builder.gate(Gate::Or, &highs));
    if drivers.len() > 1 {
        let clash = clash(builder, &lows, &highs);
        builder.clashes.push((net, clash));
    }
    let pairs = [[high, not_low], [high, unknown], [not_low, unknown]];
    let terms = pairs.map(|pair| builder.gate(Gate::And, &pair));
    builder.drive(net, Gate::Or, &terms);
}

/// Whether one driver pulls low while another pulls high. It is 0 while only one is on, even if
/// that one's value is unknown.
fn clash(builder: &mut Builder, lows: &[NetId], highs: &[NetId]) -> NetId {
    let (mut low, mut high, mut fights) = (lows[0], highs[0], Vec::new());
    for (&next_low, &next_high) in lows.iter().zip(highs).skip(1) {
        fights.extend(
            [[low, next_high], [high, next_low]].map(|pair| builder.gate(Gate::And, &pair)),
        );
        [low, high] =
            [[low, next_low], [high, next_high]].map(|pair| builder.gate(Gate::Or, &pair));
    }
    builder.gate(Gate::Or, &fights)
}
