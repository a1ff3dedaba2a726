//! Makes a cell of a small flattened module, such as a vendor's simulation model.

use kensa_model::cells::{
    Cell, CellKind, Direction, Function, Instance, Pin, Step, Storage, Structure, WireId,
    supply_level,
};
use kensa_model::{Gate, Logic};

/// The most instances and connected bits in a module that is to be a cell.
pub const MAX_PARTS: usize = 1 << 14;
/// The most wires that one function may be traced through.
const MAX_VISITS: usize = 512;
/// The most pins and stored bits of a cell.
const MAX_PINS: usize = 256;

/// The supplies that a vendor's model may read, to go unknown while it is not powered.
const HIGH_RAILS: [&str; 10] =
    ["VPWR", "VPB", "VPWRIN", "LOWLVPWR", "KAPWR", "VDD", "VNW", "VCC", "VDDPST", "IOVDD"];
const LOW_RAILS: [&str; 7] = ["VGND", "VNB", "VSS", "VPW", "GND", "VSSPST", "IOVSS"];

/// A cell, with what its model said beyond that.
pub struct Model {
    pub cell: Cell,
    pub initial: Vec<Option<bool>>,
    /// What had to be left out.
    pub remark: Option<&'static str>,
}

/// What drives a wire.
struct Drive {
    value: Function,
    floats: Function,
    weak: bool,
}

struct Composer<'a> {
    inside: &'a Structure,
    /// The instance and pin of each driver of each wire.
    drivers: Vec<Vec<(usize, usize)>>,
    /// The level of each port that is a supply.
    supplies: Vec<Option<Logic>>,
    vendors: bool,
    /// The instance and bit of each stored bit that the outputs depend on.
    stored: Vec<(usize, usize)>,
    /// The wires being traced, to find a loop.
    path: Vec<WireId>,
    visits: usize,
    remark: Option<&'static str>,
}

fn constant(value: bool) -> Function {
    Function::value(value.into())
}

/// `function` without the parts that its constants decide.
fn folded(function: &Function) -> Function {
    let known = |part: &Function| [false, true].into_iter().find(|&value| *part == constant(value));
    let not = |part: Function| known(&part).map_or_else(|| !part.clone(), |value| constant(!value));
    function.fold(|step: Step<Function>| match step {
        Step::Pin(pin) => Function::pin(pin as usize),
        Step::State => Function::state(),
        Step::Value(value) => Function::value(value),
        Step::Not(operand) => not(operand),
        Step::Join(gate, left, right) => {
            let (value, other) = match (known(&left), known(&right)) {
                (Some(value), _) => (value, right),
                (_, Some(value)) => (value, left),
                _ => return Function::gate(gate, [left, right]),
            };
            match (gate, value) {
                (Gate::And, false) | (Gate::Or, true) => constant(value),
                (Gate::Xor, true) => not(other),
                _ => other,
            }
        }
    })
}

fn join(gate: Gate, operands: impl IntoIterator<Item = Function>) -> Function {
    let mut operands = operands.into_iter().peekable();
    match operands.peek() {
        None if matches!(gate, Gate::And | Gate::Or) => constant(gate == Gate::And),
        _ => folded(&Function::gate(gate, operands)),
    }
}

/// `function`, or 0 if it is never 1.
fn unless_never(function: Function) -> Function {
    if function.same_as(&constant(false)) { constant(false) } else { function }
}

fn functions_mut(cell: &mut Cell) -> impl Iterator<Item = &mut Function> {
    let stored = cell.storage.iter_mut().chain(&mut cell.more_storage).flat_map(|storage| {
        [&mut storage.clock, &mut storage.data]
            .into_iter()
            .chain(&mut storage.clear)
            .chain(&mut storage.preset)
    });
    cell.pins
        .iter_mut()
        .flat_map(|pin| pin.function.iter_mut().chain(&mut pin.floats))
        .chain(stored)
}

/// Gives a cell a supply pin that its library leaves out, if `name` is that of one.
pub fn add_supply(cell: &mut Cell, name: &str) -> Option<usize> {
    let fits = cell.pins.len() < MAX_PINS && supply_level(name).or_else(|| rail(name)).is_some();
    fits.then(|| cell.add_pin(Pin::new(name, Direction::Power)))
}

fn rail(name: &str) -> Option<Logic> {
    let among = |rails: &[&str]| rails.iter().any(|rail| rail.eq_ignore_ascii_case(name));
    (among(&HIGH_RAILS) || among(&LOW_RAILS)).then(|| among(&HIGH_RAILS).into())
}

/// The cell that `inside` amounts to, if it has no loop or bus. In the model of one of a vendor's
/// cells, supplies count as powered.
pub fn compose(inside: &Structure, kind: CellKind, vendors: bool) -> Option<Model> {
    let plain =
        inside.ports.iter().all(|port| port.range.is_none()) && inside.ports.len() <= MAX_PINS;
    let boxed =
        inside.instances.iter().any(|instance| inside.cell(instance).kind == CellKind::BlackBox);
    if !plain || boxed {
        return None;
    }
    let mut composer = Composer::new(inside, vendors);
    let (mut pins, mut strengths) = (Vec::new(), Vec::new());
    for (at, port) in inside.ports.iter().enumerate() {
        let supply = composer.supplies[at].is_some();
        let mut pin = Pin::new(&port.name, if supply { Direction::Power } else { port.direction });
        let driven = !supply && !composer.drivers[port.wires[0].index()].is_empty();
        if driven && port.direction != Direction::Input {
            composer.visits = MAX_VISITS;
            let drive = composer.drive(port.wires[0], true)?;
            // A bus holder drives what it reads.
            if drive.value.pins().any(|read| read == at) && drive.floats != constant(true) {
                composer.remark = Some("the hold on a floating wire is left out");
            } else if drive.floats != constant(true) {
                strengths.push(drive.weak);
                pin.floats = Some(drive.floats).filter(|floats| *floats != constant(false));
                pin.function = Some(drive.value);
            }
        } else if driven {
            composer.remark = Some("a pull on an input is left out");
            composer.drivers[port.wires[0].index()]
                .iter()
                .all(|&(at, _)| inside.cell(&inside.instances[at]).weak)
                .then_some(())?;
        }
        (pin.direction != Direction::Output || pin.function.is_some()).then_some(())?;
        pins.push(pin);
    }
    strengths.dedup();
    let mut cell =
        Cell::new(&inside.name, if strengths.is_empty() { CellKind::Physical } else { kind }, pins);
    cell.weak = strengths == [true];
    // Writing such a cell back from its functions would lose what was left out.
    let lossy = kind == CellKind::Defined && (composer.remark.is_some() || strengths.is_empty());
    if strengths.len() > 1 || lossy || strengths.is_empty() && !vendors {
        return None;
    }
    let mut initial = composer.store(&mut cell)?;
    if !inside.details.primitives.is_empty() && initial.len() == 1 && turn_upright(&mut cell) {
        initial[0] = initial[0].map(|value| !value);
    }
    cell.guess_scan();
    let fits = functions_mut(&mut cell).all(|function| function.size() <= Function::MAX_STEPS);
    fits.then_some(Model { cell, initial, remark: composer.remark })
}

/// Makes a cell that stores the complement of its data store the data, as its Liberty file has it.
fn turn_upright(cell: &mut Cell) -> bool {
    let inverts = |storage: &Storage| {
        let taken = |level: bool| storage.data.evaluate(|_| level.into(), Logic::X);
        (taken(false), taken(true)) == (Logic::One, Logic::Zero)
    };
    if !cell.storage.as_ref().is_some_and(inverts) {
        return false;
    }
    for function in functions_mut(cell) {
        *function = function.substitute(Function::pin, &!Function::state());
    }
    cell.storage.iter_mut().for_each(|storage| {
        storage.data = !storage.data.clone();
        std::mem::swap(&mut storage.clear, &mut storage.preset);
    });
    true
}

impl<'a> Composer<'a> {
    fn new(inside: &'a Structure, vendors: bool) -> Self {
        let mut drivers = vec![Vec::new(); inside.wires.len()];
        let mut used = vec![false; inside.wires.len()];
        for (at, instance) in inside.instances.iter().enumerate() {
            for (pin, (role, wire)) in
                inside.cell(instance).pins.iter().zip(&instance.pins).enumerate()
            {
                let Some(wire) = wire else { continue };
                used[wire.index()] = true;
                if role.direction == Direction::Output || role.function.is_some() {
                    drivers[wire.index()].push((at, pin));
                }
            }
        }
        let supplies = inside.ports.iter().map(|port| match port.direction {
            Direction::Output => None,
            _ if used[port.wires[0].index()] => rail(&port.name).filter(|_| vendors),
            _ => rail(&port.name).or(supply_level(&port.name)),
        });
        let (stored, path, visits, remark) = Default::default();
        Composer {
            inside,
            drivers,
            supplies: supplies.collect(),
            vendors,
            stored,
            path,
            visits,
            remark,
        }
    }

    /// Gives the cell the bits that its functions read, and returns what they start from.
    fn store(&mut self, cell: &mut Cell) -> Option<Vec<Option<bool>>> {
        let (inside, mut all, mut initial) = (self.inside, Vec::new(), Vec::new());
        while let Some(&(at, bit)) = self.stored.get(all.len()) {
            let inner = inside.cell(&inside.instances[at]);
            let Storage { latch, clock, data, clear, preset } = inner.stored().nth(bit)?;
            let mut through = |function: &Function| {
                self.visits = MAX_VISITS;
                self.through(at, function)
            };
            let (clock, data) = (through(clock)?, through(data)?);
            let [clear, preset] = [clear, preset].map(|force| match force {
                Some(force) => through(force)
                    .map(|force| Some(force).filter(|force| *force != constant(false))),
                None => Some(None),
            });
            all.push(Storage { latch: *latch, clock, data, clear: clear?, preset: preset? });
            initial.push(inside.details.initial.get(&inner.name).and_then(|bits| *bits.get(bit)?));
            (all.len() <= MAX_PINS).then_some(())?;
        }
        let mut all = all.into_iter();
        (cell.storage, cell.more_storage) = (all.next(), all.collect());
        Some(initial)
    }

    /// The value that an input sees on `wire`.
    fn read(&mut self, wire: Option<WireId>) -> Option<Function> {
        let Some(wire) = wire else { return Some(Function::value(Logic::X)) };
        let Drive { value, floats, .. } = self.drive(wire, false)?;
        let on = join(Gate::And, [!floats.clone(), value]);
        Some(join(Gate::Or, [on, join(Gate::And, [floats, Function::value(Logic::X)])]))
    }

    /// What is on `wire`; of a port, with `outward`, only what the cell itself puts there.
    fn drive(&mut self, wire: WireId, outward: bool) -> Option<Drive> {
        let inside = self.inside;
        let firm = |value| Some(Drive { value, floats: constant(false), weak: false });
        let port_of = |wire| inside.ports.iter().position(|port| port.wires[0] == wire);
        if let Some(at) =
            port_of(wire).filter(|&at| !outward && inside.ports[at].direction != Direction::Output)
        {
            return firm(self.supplies[at].map_or(Function::pin(at), Function::value));
        }
        self.visits = self.visits.checked_sub(1).filter(|_| !self.path.contains(&wire))?;
        if self.drivers[wire.index()].is_empty() {
            // Timing checks drive the delayed copies of the inputs, and some kits leave those out.
            let name = inside.wires[wire.index()].rsplit('/').next()?;
            let input = name.strip_suffix("_delayed").or(name.strip_prefix("delayed_"));
            let port = inside.ports.iter().position(|port| Some(&*port.name) == input);
            return firm(Function::pin(port.filter(|_| self.vendors)?));
        }
        self.path.push(wire);
        let drives: Option<Vec<Drive>> = self.drivers[wire.index()]
            .clone()
            .into_iter()
            .map(|(at, pin)| self.output(at, pin))
            .collect();
        self.path.pop();
        let (weak, strong): (Vec<_>, Vec<_>) = drives?.into_iter().partition(|drive| drive.weak);
        let drive = match (resolve(strong), resolve(weak)) {
            (Some(strong), Some(_)) if outward && strong.floats != constant(false) => {
                self.remark = Some("a pull beside a driver is left out");
                strong
            }
            (Some(strong), Some(weak)) => Drive {
                value: folded(&Function::mux(strong.floats.clone(), weak.value, strong.value)),
                floats: join(Gate::And, [strong.floats, weak.floats]),
                weak: false,
            },
            (strong, weak) => strong.or(weak)?,
        };
        (drive.value.size().max(drive.floats.size()) <= Function::MAX_STEPS).then_some(drive)
    }

    fn output(&mut self, at: usize, pin: usize) -> Option<Drive> {
        let instance: &Instance = &self.inside.instances[at];
        let cell = self.inside.cell(instance);
        let (value, floats) = match cell.kind {
            _ if instance.is_connection(cell) => {
                return Some(Drive { weak: false, ..self.drive(instance.pins[1]?, false)? });
            }
            CellKind::Primitive(gate) => {
                let operands: Option<Vec<_>> =
                    instance.pins[1..].iter().map(|&wire| self.read(wire)).collect();
                (folded(&Function::gate(gate, operands?)), None)
            }
            _ => (
                self.through(at, cell.pins[pin].function.as_ref()?)?,
                cell.pins[pin].floats.as_ref(),
            ),
        };
        let floats = floats.map_or(Some(constant(false)), |floats| self.through(at, floats))?;
        Some(Drive { value, floats, weak: cell.weak })
    }

    /// A stored bit of an instance, as the cell numbers it.
    fn state(&mut self, bit: (usize, usize)) -> Function {
        let number = self.stored.iter().position(|&known| known == bit).unwrap_or_else(|| {
            self.stored.push(bit);
            self.stored.len() - 1
        });
        number
            .checked_sub(1)
            .map_or(Function::state(), |more| Function::pin(self.inside.ports.len() + more))
    }

    /// A function of the pins of an instance, as one of the module's ports.
    fn through(&mut self, at: usize, function: &Function) -> Option<Function> {
        let wires = &self.inside.instances[at].pins;
        let stateless = function.substitute(Function::pin, &constant(false)) == *function;
        let state = if stateless { constant(false) } else { self.state((at, 0)) };
        let mut operands = rustc_hash::FxHashMap::default();
        let mut size = function.size();
        for pin in function.pins() {
            if let std::collections::hash_map::Entry::Vacant(place) = operands.entry(pin) {
                place.insert(match wires.get(pin) {
                    Some(&wire) => self.read(wire)?,
                    None => self.state((at, 1 + pin - wires.len())),
                });
            }
            size += operands[&pin].size();
        }
        (size <= Function::MAX_STEPS)
            .then(|| folded(&function.substitute(|pin| operands[&pin].clone(), &state)))
    }
}

/// What drivers of one strength make of a wire: unknown where those that are on disagree.
fn resolve(mut drives: Vec<Drive>) -> Option<Drive> {
    if drives.len() < 2 {
        return drives.pop();
    }
    let any = |level: bool| {
        let at_level =
            |drive: &Drive| if level { drive.value.clone() } else { !drive.value.clone() };
        join(
            Gate::Or,
            drives.iter().map(|drive| join(Gate::And, [!drive.floats.clone(), at_level(drive)])),
        )
    };
    let clash = unless_never(join(Gate::And, [any(false), any(true)]));
    let value = folded(&Function::mux(clash, Function::value(Logic::X), any(true)));
    let floats = unless_never(join(Gate::And, drives.iter().map(|drive| drive.floats.clone())));
    Some(Drive { value, floats, weak: drives[0].weak })
}
