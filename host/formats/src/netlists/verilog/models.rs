//! Makes a cell of a small flattened module.

use kensa_model::Logic;
use kensa_model::cells::{
    Cell, CellKind, Direction, Function, Instance, Pin, Storage, Structure, WireId, supply_level,
};

/// The most instances and connected bits in a module that is to be a cell.
pub const MAX_PARTS: usize = 512;

struct Composer<'a> {
    inside: &'a Structure,
    /// How many more wires may be visited, which also ends a loop.
    visits: usize,
}

/// The cell that `inside` amounts to, if it stores at most one bit and has no loop or bus.
pub fn cell(inside: &Structure, kind: CellKind) -> Option<Cell> {
    let mut stored = inside.instances.iter().filter(|it| inside.cell(it).storage.is_some());
    let register = stored.next();
    let scalar = inside.ports.iter().all(|port| port.range.is_none());
    if stored.next().is_some() || !scalar || inside.instances.is_empty() {
        return None;
    }
    let mut composer = Composer { inside, visits: MAX_PARTS };
    let mut pins = Vec::new();
    for port in &inside.ports {
        let wire = port.wires[0];
        let unused = inside.instances.iter().all(|it| !it.pins.contains(&Some(wire)));
        let supply = unused && supply_level(&port.name).is_some();
        let mut pin = Pin::new(&port.name, if supply { Direction::Power } else { port.direction });
        if let Some((instance, at)) = composer.driver(wire) {
            pin.function = Some(composer.output(instance, at)?);
            if let Some(floats) = &inside.cell(instance).pins[at].floats {
                pin.floats = Some(composer.through(instance, floats)?);
            }
        } else if port.direction == Direction::Output
            || !unused && port.direction == Direction::Inout
        {
            return None;
        }
        pins.push(pin);
    }
    let mut cell = Cell::new(&inside.name, kind, pins);
    if let Some(instance) = register {
        let Storage { latch, clock, data, clear, preset } =
            inside.cell(instance).storage.as_ref()?;
        let mut through = |function: &Function| composer.through(instance, function);
        let (clock, data) = (through(clock)?, through(data)?);
        let [clear, preset] =
            [clear, preset].map(|it| it.as_ref().map_or(Some(None), |it| through(it).map(Some)));
        cell.storage = Some(Storage { latch: *latch, clock, data, clear: clear?, preset: preset? });
        cell.guess_scan();
    }
    Some(cell)
}

impl<'a> Composer<'a> {
    /// The one instance and pin that drive `wire`.
    fn driver(&self, wire: WireId) -> Option<(&'a Instance, usize)> {
        let inside = self.inside;
        let mut drivers = inside.instances.iter().flat_map(|instance| {
            let pins = inside.cell(instance).pins.iter().zip(&instance.pins).enumerate();
            let driving = pins
                .filter(|(_, (pin, on))| pin.direction == Direction::Output && **on == Some(wire));
            driving.map(move |(at, _)| (instance, at))
        });
        drivers.next().filter(|_| drivers.next().is_none())
    }

    fn wire(&mut self, wire: Option<WireId>) -> Option<Function> {
        self.visits = self.visits.checked_sub(1)?;
        let Some(wire) = wire else { return Some(Function::value(Logic::X)) };
        let port = self.inside.ports.iter().position(|port| port.wires[0] == wire);
        if let Some(port) = port.filter(|&at| self.inside.ports[at].direction != Direction::Output)
        {
            return Some(Function::pin(port));
        }
        let (instance, at) = self.driver(wire)?;
        self.inside.cell(instance).pins[at].floats.is_none().then(|| self.output(instance, at))?
    }

    fn output(&mut self, instance: &Instance, at: usize) -> Option<Function> {
        let cell = self.inside.cell(instance);
        let CellKind::Primitive(gate) = cell.kind else {
            return self.through(instance, cell.pins[at].function.as_ref()?);
        };
        let operands = instance.pins[1..].iter().map(|&wire| self.wire(wire));
        let function = Function::gate(gate, operands.collect::<Option<Vec<_>>>()?);
        (function.size() <= Function::MAX_STEPS).then_some(function)
    }

    /// A function of the pins of `instance`, as one of the module's ports.
    fn through(&mut self, instance: &Instance, function: &Function) -> Option<Function> {
        let (mut operands, mut size) = (vec![None; instance.pins.len()], function.size());
        for pin in function.pins() {
            let operand = self.wire(instance.pins[pin])?;
            size += operand.size();
            operands[pin] = Some(operand);
        }
        let operand = |pin: usize| operands[pin].clone().unwrap_or_else(Function::state);
        (size <= Function::MAX_STEPS).then(|| function.substitute(operand, &Function::state()))
    }
}
