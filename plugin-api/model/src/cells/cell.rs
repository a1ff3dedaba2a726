//! A cell: its pins, what they compute, and the bits it may store.

use super::Function;
use crate::{Gate, Logic};
use serde::{Deserialize, Serialize};

/// Which way a pin or a port carries its signal.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Direction {
    /// In.
    Input,
    /// Out.
    Output,
    /// Either way, or not known. Such a pin drives its wire only if it has a function.
    Inout,
    /// It carries no signal.
    Power,
}

/// One pin of a cell.
#[derive(Clone, Debug, PartialEq, Hash, Serialize, Deserialize)]
pub struct Pin {
    /// The bits of a bus are neighbours that share a name, the most significant first.
    pub name: String,
    /// Its direction.
    pub direction: Direction,
    /// What it drives.
    pub function: Option<Function>,
    /// When it floats instead.
    pub floats: Option<Function>,
}

impl Pin {
    /// A pin that drives nothing.
    pub fn new(name: &str, direction: Direction) -> Self {
        Pin { name: name.into(), direction, function: None, floats: None }
    }

    /// An output.
    pub fn output(name: &str, function: Function) -> Self {
        Pin { function: Some(function), ..Pin::new(name, Direction::Output) }
    }
}

/// The flip-flop or latch in a cell.
#[derive(Clone, Debug, PartialEq, Hash, Serialize, Deserialize)]
pub struct Storage {
    /// Whether it follows `data` while `clock` is 1, instead of taking it when `clock` rises.
    pub latch: bool,
    /// The clock or enable.
    pub clock: Function,
    /// The value that it takes.
    pub data: Function,
    /// When it is forced to 0.
    pub clear: Option<Function>,
    /// When it is forced to 1.
    pub preset: Option<Function>,
}

/// The test pins of a scan flip-flop, by index.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct ScanPins {
    /// The scan input.
    pub input: usize,
    /// The scan enable.
    pub enable: usize,
    /// The value of `enable` that selects `input`.
    pub level: bool,
}

/// Where a cell comes from, and so how it is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum CellKind {
    /// A logic gate or constant; pin 0 is its output.
    Primitive(Gate),
    /// A library defines it.
    Library,
    /// The netlist's own file defines it.
    Defined,
    /// Its outputs are unknown values.
    BlackBox,
    /// It has no logic: a fill, tap, decap or antenna cell.
    Physical,
}

/// A type of cell.
#[derive(Clone, Debug, PartialEq, Hash, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Cell {
    /// Its name.
    pub name: String,
    /// Where it comes from.
    pub kind: CellKind,
    /// Its pins.
    pub pins: Vec<Pin>,
    /// Its flip-flop or latch.
    pub storage: Option<Storage>,
    /// The bits that it stores beyond the first. A function reads bit `k` of these as the pin
    /// `pins.len() + k`, and the first as its state.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub more_storage: Vec<Storage>,
    /// Whether its outputs give way to any other driver that is on, as a pull-up does.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub weak: bool,
    /// Its test pins, if it is a scan flip-flop.
    pub scan: Option<ScanPins>,
    /// Its area in thousandths of the library's unit; 0 when not known.
    pub area: u64,
    /// Whether new instances of it may be made.
    pub usable: bool,
}

impl Cell {
    /// A cell that stores nothing.
    pub fn new(name: &str, kind: CellKind, pins: Vec<Pin>) -> Self {
        Cell {
            name: name.into(),
            kind,
            pins,
            storage: None,
            more_storage: Vec::new(),
            weak: false,
            scan: None,
            area: 0,
            usable: true,
        }
    }

    /// A gate with this many inputs.
    pub fn primitive(gate: Gate, inputs: usize) -> Self {
        let mut pins = vec![Pin::new("A", Direction::Input); inputs + 1];
        pins[0] = Pin::new("Y", Direction::Output);
        Cell::new(&format!("${gate:?}{inputs}"), CellKind::Primitive(gate), pins)
    }

    /// A flip-flop or latch of our own, with the pins `Q`, `CK`, `D` and, if asked for, an
    /// asynchronous clear `R` and preset `S`. All are active high.
    pub fn register(latch: bool, clear: bool, preset: bool) -> Self {
        let mut name = String::from(if latch { "kensa_latch" } else { "kensa_dff" });
        let mut pins = vec![Pin::output("Q", Function::state())];
        pins.extend(["CK", "D"].map(|name| Pin::new(name, Direction::Input)));
        let [clear, preset] = [(clear, "R"), (preset, "S")].map(|(wanted, pin)| {
            wanted.then(|| {
                name += &pin.to_lowercase();
                pins.push(Pin::new(pin, Direction::Input));
                Function::pin(pins.len() - 1)
            })
        });
        let (clock, data) = (Function::pin(1), Function::pin(2));
        let storage = Some(Storage { latch, clock, data, clear, preset });
        Cell { storage, ..Cell::new(&name, CellKind::Defined, pins) }
    }

    /// The index of a pin.
    pub fn pin(&self, name: &str) -> Option<usize> {
        self.pins.iter().position(|pin| pin.name == name)
    }

    /// Every bit that it stores.
    pub fn stored(&self) -> impl Iterator<Item = &Storage> {
        self.storage.iter().chain(&self.more_storage)
    }

    /// How its functions read one of the bits that it stores.
    pub fn bit(&self, bit: usize) -> Function {
        bit.checked_sub(1).map_or(Function::state(), |more| Function::pin(self.pins.len() + more))
    }

    /// The output that always shows a stored bit as it is.
    pub fn showing(&self, bit: usize) -> Option<usize> {
        let bit = self.bit(bit);
        self.pins.iter().position(|pin| pin.function.as_ref() == Some(&bit) && pin.floats.is_none())
    }

    /// Its input pins.
    pub fn inputs(&self) -> impl Iterator<Item = usize> {
        (0..self.pins.len()).filter(|&pin| self.pins[pin].direction == Direction::Input)
    }

    /// Adds a pin after the others, and returns its index. Stored bits are renumbered to follow.
    pub fn add_pin(&mut self, pin: Pin) -> usize {
        let added = self.pins.len();
        let moved = |at: usize| Function::pin(at + usize::from(at >= added));
        let stored = self.storage.iter_mut().chain(&mut self.more_storage).flat_map(|storage| {
            let forces = storage.clear.iter_mut().chain(&mut storage.preset);
            forces.chain([&mut storage.clock, &mut storage.data])
        });
        let driven =
            self.pins.iter_mut().flat_map(|pin| pin.function.iter_mut().chain(&mut pin.floats));
        for function in driven.chain(stored) {
            *function = function.substitute(moved, &Function::state());
        }
        self.pins.push(pin);
        added
    }

    /// The flip-flop in it; the first, if there are several.
    pub fn flop(&self) -> Option<&Storage> {
        self.storage.as_ref().filter(|storage| !storage.latch)
    }

    /// Whether it is a latch with a gate that passes the clock.
    pub fn gates_clock(&self) -> bool {
        let passed = |pin| self.outputs().any(|(_, function)| function.pins().any(|at| at == pin));
        self.storage.as_ref().is_some_and(|it| it.latch && it.clock.pins().take(1).any(passed))
    }

    /// The pins that have a function, with it.
    pub fn outputs(&self) -> impl Iterator<Item = (usize, &Function)> {
        self.pins.iter().enumerate().filter_map(|(at, pin)| Some((at, pin.function.as_ref()?)))
    }

    /// Every function in it.
    pub fn functions(&self) -> impl Iterator<Item = &Function> {
        let stored = self.stored().flat_map(|storage| {
            [&storage.clock, &storage.data].into_iter().chain(&storage.clear).chain(&storage.preset)
        });
        self.pins.iter().flat_map(|pin| pin.function.iter().chain(&pin.floats)).chain(stored)
    }

    /// The value that its flip-flop takes with one pin fixed.
    pub fn data_when(&self, pin: usize, level: bool) -> Option<Function> {
        let fixed = |at| if at == pin { Function::value(level.into()) } else { Function::pin(at) };
        Some(self.flop()?.data.substitute(fixed, &Function::state()))
    }

    /// The one pin or stored bit that a bit takes while the pin `enable` has `level`.
    pub fn shift_source(&self, bit: usize, enable: usize, level: bool) -> Option<Function> {
        let fixed =
            |at| if at == enable { Function::value(level.into()) } else { Function::pin(at) };
        let flop = self.stored().nth(bit).filter(|storage| !storage.latch)?;
        let data = flop.data.substitute(fixed, &Function::state());
        let mut operands = data.pins().map(Function::pin).chain([Function::state()]);
        operands.find(|operand| data.same_as(operand))
    }

    /// Records the two pins as its test pins, if one does select the other, and makes any other
    /// bit take a pin or a neighbour.
    pub fn mark_scan(&mut self, input: usize, enable: usize) {
        let selects = |&level: &bool| {
            let sources =
                (0..self.stored().count()).map(|bit| self.shift_source(bit, enable, level));
            let sources: Option<Vec<Function>> = sources.collect();
            sources.is_some_and(|sources| sources.contains(&Function::pin(input)))
        };
        let level = [true, false].into_iter().find(selects);
        self.scan = level.map(|level| ScanPins { input, enable, level });
    }

    /// Finds its test pins by their usual names.
    pub fn guess_scan(&mut self) {
        let named = |names: &[&str]| {
            self.pins.iter().position(|pin| names.contains(&pin.name.to_uppercase().as_str()))
        };
        let input = named(&["SI", "SCD", "SD", "SDI", "SIN", "TI", "SCAN_IN"]);
        let enable = named(&["SE", "SCE", "SEN", "SSE", "TE", "SCAN_EN", "SCAN_ENABLE"]);
        if let (Some(input), Some(enable)) = (input, enable) {
            self.mark_scan(input, enable);
        }
    }

    pub(super) fn is_sound(&self) -> bool {
        let pins = self.pins.len();
        let shaped = match self.kind {
            CellKind::Primitive(Gate::Input | Gate::Flop) => false,
            CellKind::Primitive(Gate::Buf | Gate::Not) => pins == 2,
            CellKind::Primitive(gate) => pins >= 1 && gate.is_logic() == (pins > 1),
            _ => true,
        };
        let operands = pins + self.more_storage.len();
        let modelled = matches!(self.kind, CellKind::Library | CellKind::Defined);
        let fits = |it: &Function| {
            modelled && it.size() <= Function::MAX_STEPS && it.pins().all(|pin| pin < operands)
        };
        shaped
            && (self.storage.is_some() || self.more_storage.is_empty())
            && self.functions().all(fits)
            && self.scan.is_none_or(|it| it.input.max(it.enable) < pins && self.flop().is_some())
    }
}

/// The level of a supply, if `name` is one that libraries give to a supply pin.
pub fn supply_level(name: &str) -> Option<Logic> {
    let name = name.to_uppercase();
    let among = |stems: &[&str]| stems.iter().any(|stem| name.starts_with(stem));
    let high = among(&["VDD", "VCC", "VPWR", "VPB", "VNW", "KAPWR", "IOVDD"]);
    (high || among(&["VSS", "GND", "VGND", "VNB", "VPW", "IOVSS"])).then(|| high.into())
}
