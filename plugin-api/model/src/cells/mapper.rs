//! Builds gates and flip-flops from a library's cells, which it finds by what they do.

use super::{Cell, CellId, CellKind, Direction, Editor, Function, Pin, Structure, WireId};
use crate::{Gate, Logic};
use rustc_hash::FxHashMap;

/// The most inputs of a cell that is looked for.
const MAX_OPERANDS: usize = 3;

/// A library cell that computes a function.
#[derive(Clone)]
struct Fit {
    cell: CellId,
    output: usize,
    /// The pin for each operand.
    inputs: Vec<usize>,
}

/// An editor that builds from the library where it can, and else from primitives.
#[non_exhaustive]
pub struct Mapper {
    /// The design.
    pub editor: Editor,
    /// The instance whose supplies new cells get.
    pub beside: usize,
    /// The kinds of part that the library lacked, each once.
    pub lacking: Vec<String>,
    fits: FxHashMap<Function, Option<Fit>>,
    /// The supply pins that at least half of the powered instances have, with a wire for each.
    usual_supplies: Option<Vec<(String, WireId)>>,
}

impl Structure {
    /// The cells of which new instances may be made.
    pub fn usable_cells(&self) -> impl Iterator<Item = (CellId, &Cell)> {
        (0..).map(CellId).zip(&self.cells).filter(|(_, cell)| {
            cell.usable
                && !cell.weak
                && !self.details.primitives.contains_key(&cell.name)
                && matches!(cell.kind, CellKind::Library | CellKind::Defined)
        })
    }

    /// The supply pins of an instance that are connected.
    fn supplies(&self, instance: usize) -> impl Iterator<Item = (&str, WireId)> {
        let instance = self.instances.get(instance);
        let pins = instance.into_iter().flat_map(|it| self.cell(it).pins.iter().zip(&it.pins));
        let supplies = pins.filter(|(pin, _)| pin.direction == Direction::Power);
        supplies.filter_map(|(pin, wire)| Some((pin.name.as_str(), (*wire)?)))
    }

    fn usual_supplies(&self) -> Vec<(String, WireId)> {
        let (mut counts, mut powered) = (std::collections::BTreeMap::new(), 0);
        for at in 0..self.instances.len() {
            powered += usize::from(self.supplies(at).next().is_some());
            self.supplies(at).for_each(|(pin, wire)| counts.entry(pin).or_insert((0, wire)).0 += 1);
        }
        let usual = counts.into_iter().filter(|(_, (count, _))| 2 * count >= powered);
        usual.map(|(pin, (_, wire))| (pin.into(), wire)).collect()
    }
}

/// The smallest cell that computes `function` of a few operands.
fn find(structure: &Structure, function: &Function, operands: usize) -> Option<Fit> {
    const ORDERS: [[usize; MAX_OPERANDS]; 6] =
        [[0, 1, 2], [1, 0, 2], [0, 2, 1], [2, 0, 1], [1, 2, 0], [2, 1, 0]];
    let fit = |(id, cell): (CellId, &Cell)| {
        let pins: Vec<usize> = cell.inputs().collect();
        // Only a tie cell may have an output to spare.
        let is_plain = cell.storage.is_none() && (operands == 0 || cell.outputs().count() == 1);
        let mut outputs = cell.outputs().filter(|&(pin, _)| cell.pins[pin].floats.is_none());
        (is_plain && pins.len() == operands).then_some(())?;
        outputs.find_map(|(output, own)| {
            let orders = ORDERS
                .iter()
                .map(|order| order[..operands].iter().map(|&at| pins.get(at).copied()));
            let mut orders = orders.filter_map(|order| order.collect::<Option<Vec<usize>>>());
            let same = |order: &Vec<usize>| {
                own.same_as(&function.substitute(|at| Function::pin(order[at]), own))
            };
            Some(Fit { cell: id, output, inputs: orders.find(same)? })
        })
    };
    structure.usable_cells().filter_map(fit).min_by_key(|fit| {
        let cell = &structure.cells[fit.cell.index()];
        (cell.kind != CellKind::Library, cell.area, cell.name.len())
    })
}

fn function_of(gate: Gate, operands: usize) -> Function {
    Function::gate(gate, (0..operands).map(Function::pin))
}

/// The gate without its inversion, and the one that does its work on complemented inputs.
fn relatives(gate: Gate) -> (Gate, Gate) {
    match gate {
        Gate::And => (Gate::And, Gate::Nor),
        Gate::Nand => (Gate::And, Gate::Or),
        Gate::Or => (Gate::Or, Gate::Nand),
        Gate::Nor => (Gate::Or, Gate::And),
        _ => (Gate::Xor, gate),
    }
}

impl Mapper {
    /// Starts from a design.
    pub fn new(editor: Editor) -> Self {
        let (lacking, fits) = Default::default();
        Mapper { editor, beside: 0, lacking, fits, usual_supplies: None }
    }

    /// Notes a kind of part that the library cannot supply.
    pub fn lacks(&mut self, part: &str) {
        if self.lacking.iter().all(|known| known != part) {
            self.lacking.push(part.into());
        }
    }

    /// The wires for the pins of a new instance of `cell`, with only its supplies connected.
    /// They are the neighbour's, which `cell` gains if its library leaves them out, as it may
    /// the wells. One that few instances have is gained only by the neighbour's `replacement`.
    pub fn supplied(&mut self, cell: CellId, replacement: bool) -> Vec<Option<WireId>> {
        let structure = &mut self.editor.structure;
        let usual = self.usual_supplies.get_or_insert_with(|| structure.usual_supplies());
        let mut supplies: Vec<(String, WireId)> =
            structure.supplies(self.beside).map(|(pin, wire)| (pin.into(), wire)).collect();
        let is_powered = !supplies.is_empty();
        let own = &structure.cells[cell.index()];
        supplies.retain(|(pin, _)| {
            replacement || own.pin(pin).is_some() || usual.iter().any(|(name, _)| name == pin)
        });
        let wanted = usual.iter().filter(|(pin, _)| !is_powered || own.pin(pin).is_some());
        supplies.extend(wanted.cloned());
        let mut wires = vec![None; own.pins.len()];
        for (name, wire) in supplies {
            let own = &mut structure.cells[cell.index()];
            match own.pin(&name) {
                Some(pin) if own.pins[pin].direction == Direction::Power => {
                    wires[pin].get_or_insert(wire);
                }
                None if !own.name.starts_with("kensa_") => {
                    own.add_pin(Pin::new(&name, Direction::Power));
                    wires.push(Some(wire));
                    let others = structure.instances.iter_mut().filter(|other| other.cell == cell);
                    others.for_each(|other| other.pins.push(None));
                }
                _ => {}
            }
        }
        wires
    }

    fn fit(&mut self, function: &Function, operands: usize) -> Option<Fit> {
        let structure = &self.editor.structure;
        let found = || (operands <= MAX_OPERANDS).then(|| find(structure, function, operands))?;
        self.fits.entry(function.clone()).or_insert_with(found).clone()
    }

    /// Whether a cell computes `function` or its complement.
    fn has(&mut self, function: &Function, operands: usize) -> bool {
        self.fit(function, operands).or_else(|| self.fit(&!function.clone(), operands)).is_some()
    }

    fn place(&mut self, name: &str, fit: &Fit, output: WireId, operands: &[WireId]) {
        let mut wires = self.supplied(fit.cell, false);
        fit.inputs.iter().zip(operands).for_each(|(&pin, &wire)| wires[pin] = Some(wire));
        wires[fit.output] = Some(output);
        self.editor.instance(name, fit.cell, wires);
    }

    /// Drives `output` from the cell for `function`, or for its complement and an inverter.
    fn drive_by_cell(
        &mut self,
        name: &str,
        function: &Function,
        output: WireId,
        operands: &[WireId],
    ) -> bool {
        if let Some(fit) = self.fit(function, operands.len()) {
            self.place(name, &fit, output, operands);
            return true;
        }
        let opposite = self.fit(&!function.clone(), operands.len());
        let Some(fit) = opposite.filter(|_| operands.len() != 1) else { return false };
        let inner = self.editor.wire(&format!("{name}_n"));
        self.place(name, &fit, inner, operands);
        self.drive(&format!("{name}_inv"), Gate::Not, output, &[inner]);
        true
    }

    /// A new wire with what `gate` makes of `operands`.
    pub fn gate(&mut self, name: &str, gate: Gate, operands: &[WireId]) -> WireId {
        let output = self.editor.wire(&format!("{name}_out"));
        self.drive(name, gate, output, operands);
        output
    }

    /// Drives `output` with what a logic gate or a constant makes of `operands`.
    pub fn drive(&mut self, name: &str, gate: Gate, output: WireId, operands: &[WireId]) {
        if self.drive_by_cell(name, &function_of(gate, operands.len()), output, operands) {
            return;
        }
        let (plain, dual) = relatives(gate);
        let inverter = function_of(Gate::Not, 1);
        let tied =
            [Gate::Nand, Gate::Nor].into_iter().find_map(|it| self.fit(&function_of(it, 2), 2));
        match (operands, tied) {
            (&[input], Some(fit)) if gate.inverts() => self.place(name, &fit, output, &[input; 2]),
            (&[input], tied) if !gate.inverts() && (tied.is_some() || self.has(&inverter, 1)) => {
                let inverted = self.gate(&format!("{name}_inv"), Gate::Not, &[input]);
                self.drive(name, Gate::Not, output, &[inverted]);
            }
            (&[input], _) if !gate.inverts() => self.editor.gate("", Gate::Buf, output, &[input]),
            ([_, _, _, ..], _) => {
                let (left, right) = operands.split_at(operands.len() / 2);
                let halves = [left, right].map(|half| match half {
                    &[wire] => wire,
                    _ => self.gate(&format!("{name}_part"), plain, half),
                });
                self.drive(name, gate, output, &halves);
            }
            (&[left, right], _) if plain != Gate::Xor && self.has(&function_of(dual, 2), 2) => {
                let inverted =
                    [left, right].map(|wire| self.gate(&format!("{name}_inv"), Gate::Not, &[wire]));
                self.drive(name, dual, output, &inverted);
            }
            (&[left, right], Some(_)) if plain == Gate::Xor => {
                let halves = [Gate::Or, Gate::Nand]
                    .map(|half| self.gate(&format!("{name}_part"), half, &[left, right]));
                let last = if gate.inverts() { Gate::Nand } else { Gate::And };
                self.drive(name, last, output, &halves);
            }
            _ => {
                let kind = if operands.is_empty() { "tie".into() } else { format!("{gate:?}") };
                self.lacks(&format!("{} cell", kind.to_lowercase()));
                self.editor.gate(
                    if operands.is_empty() { "" } else { name },
                    gate,
                    output,
                    operands,
                );
            }
        }
    }

    /// A new wire that is `high` when `select` is 1, and else `low`.
    pub fn mux(&mut self, name: &str, select: WireId, high: WireId, low: WireId) -> WireId {
        let function = Function::mux(Function::pin(0), Function::pin(1), Function::pin(2));
        let output = self.editor.wire(&format!("{name}_out"));
        if !self.drive_by_cell(name, &function, output, &[select, high, low]) {
            let other = self.gate(&format!("{name}_inv"), Gate::Not, &[select]);
            let legs = [[select, high], [other, low]]
                .map(|leg| self.gate(&format!("{name}_leg"), Gate::And, &leg));
            self.drive(name, Gate::Or, output, &legs);
        }
        output
    }

    /// Places the library's flip-flop for a [`Cell::register`] that has `wires` on its pins and
    /// this value after a reset, if there is one. Returns the instance.
    pub fn register(&mut self, name: &str, wires: &[WireId], reset: Logic) -> Option<usize> {
        let cells = self.editor.structure.usable_cells();
        let fits = cells.filter(|(_, cell)| !cell.name.starts_with("kensa_"));
        let fits = fits.filter_map(|(id, cell)| Some((id, cell, register_pins(cell, reset)?)));
        let (cell, _, roles) = fits.min_by_key(|(_, cell, roles)| {
            (cell.kind != CellKind::Library, roles.len(), cell.area)
        })?;
        let mut pins = self.supplied(cell, false);
        for role in roles {
            let part =
                format!("{name}_{}", self.editor.structure.cells[cell.index()].pins[role.pin].name);
            pins[role.pin] = Some(match (role.wire.map(|at| wires[at]), role.inverted) {
                (Some(wire), false) => wire,
                (Some(wire), true) => self.gate(&part, Gate::Not, &[wire]),
                (None, off) => self.gate(&part, if off { Gate::One } else { Gate::Zero }, &[]),
            });
        }
        Some(self.editor.instance(name, cell, pins))
    }
}

/// What a pin of a library's flip-flop does for a [`Cell::register`].
struct RegisterPin {
    pin: usize,
    /// The register's pin; none for a clear or preset that is tied off.
    wire: Option<usize>,
    inverted: bool,
}

fn register_pins(cell: &Cell, reset: Logic) -> Option<Vec<RegisterPin>> {
    const RESET_PIN: usize = 3;
    let flop = cell.flop().filter(|_| cell.more_storage.is_empty())?;
    let role = |function: &Function, wire| {
        function.literal().map(|(pin, inverted)| RegisterPin { pin, wire, inverted })
    };
    let output = RegisterPin { pin: cell.showing(0)?, wire: Some(0), inverted: false };
    let clock = role(&flop.clock, Some(1)).filter(|clock| !clock.inverted)?;
    let mut roles = vec![output, clock, role(&flop.data, Some(2))?];
    for (force, value) in [(&flop.clear, Logic::Zero), (&flop.preset, Logic::One)] {
        match force {
            Some(force) => roles.push(role(force, (reset == value).then_some(RESET_PIN))?),
            None if reset == value => return None,
            None => {}
        }
    }
    (cell.inputs().count() + 1 == roles.len()).then_some(roles)
}
