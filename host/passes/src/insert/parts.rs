//! Finds library cells by what they do, and places them.

use kensa_model::Gate;
use kensa_model::cells::{Cell, CellId, CellKind, Direction, Editor, Function, Structure, WireId};
use rustc_hash::FxHashMap;
use std::cmp::Reverse;

/// A library cell, its output pin, and the pin for each operand.
type Fit = (CellId, usize, Vec<usize>);

/// A scan cell, and its pin for each pin of the flip-flop that it replaces.
pub type Swap = (CellId, Vec<Option<usize>>);

/// An editor that builds from the library where it can, and else from primitives.
pub struct Parts {
    pub editor: Editor,
    /// The instance being worked on. New parts take its name and its supplies.
    pub beside: usize,
    fits: FxHashMap<Function, Option<Fit>>,
    made: FxHashMap<(Function, Vec<WireId>), WireId>,
}

fn inputs(cell: &Cell) -> impl Iterator<Item = usize> {
    (0..cell.pins.len()).filter(|&pin| cell.pins[pin].direction == Direction::Input)
}

fn usable(structure: &Structure) -> impl Iterator<Item = (CellId, &Cell)> {
    let all = (0..).map(CellId).zip(&structure.cells);
    all.filter(|(_, cell)| {
        cell.usable && matches!(cell.kind, CellKind::Library | CellKind::Defined)
    })
}

/// The smallest cell that computes `function` of up to three operands.
fn find(structure: &Structure, function: &Function, operands: usize) -> Option<Fit> {
    const ORDERS: [[usize; 3]; 6] =
        [[0, 1, 2], [1, 0, 2], [0, 2, 1], [2, 0, 1], [1, 2, 0], [2, 1, 0]];
    let fits = usable(structure).filter_map(|(id, cell)| {
        let pins: Vec<usize> = inputs(cell).collect();
        let [(output, own)] = Vec::from_iter(cell.outputs())[..] else { return None };
        if pins.len() != operands || cell.storage.is_some() || cell.pins[output].floats.is_some() {
            return None;
        }
        let orders =
            ORDERS.iter().map(|order| order[..operands].iter().map(|&at| pins.get(at).copied()));
        let mut orders = orders.filter_map(|order| order.collect::<Option<Vec<usize>>>());
        let same = |order: &Vec<usize>| {
            own.same_as(&function.substitute(|at| Function::pin(order[at]), own))
        };
        Some((id, output, orders.find(same)?))
    });
    fits.min_by_key(|(id, ..)| {
        (structure.cells[id.index()].area, structure.cells[id.index()].name.len())
    })
}

/// The pin of `scan` for each pin of `plain`, if `scan` does the same while it does not shift.
fn scan_pins(plain: &Cell, scan: &Cell) -> Option<Vec<Option<usize>>> {
    let (old, new, test) = (plain.flop()?, scan.flop()?, scan.scan?);
    let data = scan.data_when(test.enable, !test.level)?;
    let roles = [
        (Some(&old.clock), Some(&new.clock)),
        (old.clear.as_ref(), new.clear.as_ref()),
        (old.preset.as_ref(), new.preset.as_ref()),
    ];
    let by_role = |at: usize| match &plain.pins[at].function {
        Some(function) => scan.outputs().find(|(_, other)| *other == function).map(|(pin, _)| pin),
        None => scan.pin(&plain.pins[at].name).or_else(|| {
            let role = roles
                .iter()
                .find(|(old, _)| old.and_then(Function::literal).is_some_and(|it| it.0 == at));
            role?.1?.literal().map(|(pin, _)| pin)
        }),
    };
    let pins: Vec<Option<usize>> = (0..plain.pins.len()).map(by_role).collect();
    let moved = |it: &Function| {
        it.substitute(|at| Function::pin(pins[at].unwrap_or(usize::MAX)), &Function::state())
    };
    let agree = |(old, new): (Option<&Function>, Option<&Function>)| match (old, new) {
        (Some(old), Some(new)) => moved(old).same_as(new),
        _ => old.is_none() && new.is_none(),
    };
    let whole = plain
        .pins
        .iter()
        .zip(&pins)
        .all(|(pin, to)| to.is_some() || pin.direction == Direction::Power);
    let fed = inputs(scan)
        .all(|pin| pins.contains(&Some(pin)) != (pin == test.input || pin == test.enable));
    (whole && fed && roles.into_iter().all(agree) && agree((Some(&old.data), Some(&data))))
        .then_some(pins)
}

/// The scan cell for a flip-flop. A name that ends alike has a like drive.
pub fn scan_cell(structure: &Structure, plain: &Cell) -> Option<Swap> {
    let alike = |name: &str| {
        name.chars().rev().zip(plain.name.chars().rev()).take_while(|(a, b)| a == b).count()
    };
    let fits = usable(structure).filter_map(|(id, cell)| Some((id, cell, scan_pins(plain, cell)?)));
    fits.min_by_key(|(_, cell, _)| (Reverse(alike(&cell.name)), cell.area))
        .map(|(id, _, pins)| (id, pins))
}

impl Parts {
    pub fn new(structure: Structure) -> Self {
        Parts {
            editor: Editor::new(structure),
            beside: 0,
            fits: Default::default(),
            made: Default::default(),
        }
    }

    pub fn cell(&self) -> &Cell {
        self.editor.structure.cell(&self.editor.structure.instances[self.beside])
    }

    /// The wire on a pin of the current instance; a new one if it had none.
    pub fn wire(&mut self, pin: usize) -> WireId {
        self.editor.structure.instances[self.beside].pins[pin].unwrap_or_else(|| {
            let wire = self.editor.wire(&self.name(&self.cell().pins[pin].name));
            self.connect(pin, wire);
            wire
        })
    }

    pub fn connect(&mut self, pin: usize, wire: WireId) {
        self.editor.structure.instances[self.beside].pins[pin] = Some(wire);
    }

    fn name(&self, part: &str) -> String {
        format!("{}_{part}", self.editor.structure.instances[self.beside].name)
    }

    /// The wires for the supply pins of a new instance of `cell`.
    pub fn supplies(&self, cell: CellId) -> Vec<Option<WireId>> {
        let wires = &self.editor.structure.instances[self.beside].pins;
        let pins = self.editor.structure.cells[cell.index()].pins.iter();
        pins.map(|pin| {
            wires[self.cell().pin(&pin.name).filter(|_| pin.direction == Direction::Power)?]
        })
        .collect()
    }

    /// Drives `output` from one library cell, if there is one for `function`.
    fn place(
        &mut self,
        part: &str,
        function: &Function,
        operands: &[WireId],
        output: impl FnOnce(&mut Self) -> WireId,
    ) -> Option<WireId> {
        let structure = &self.editor.structure;
        let fit = self
            .fits
            .entry(function.clone())
            .or_insert_with(|| find(structure, function, operands.len()));
        let (cell, output_pin, pins) = fit.clone()?;
        let mut wires = self.supplies(cell);
        pins.iter().zip(operands).for_each(|(&pin, &wire)| wires[pin] = Some(wire));
        let output = *wires[output_pin].insert(output(self));
        self.editor.instance(&self.name(part), cell, wires);
        Some(output)
    }

    /// A wire with `function` of `operands`, from a cell or its complement, else from `otherwise`.
    fn make(
        &mut self,
        part: &str,
        function: Function,
        operands: &[WireId],
        otherwise: impl FnOnce(&mut Self) -> WireId,
    ) -> WireId {
        let key = (function.clone(), operands.to_vec());
        if let Some(&wire) = self.made.get(&key) {
            return wire;
        }
        let output = |this: &mut Self| this.editor.wire(&this.name(&format!("{part}_out")));
        let wire = self.place(part, &function, operands, output).unwrap_or_else(|| {
            let opposite =
                (operands.len() > 1).then(|| self.place(part, &!function, operands, output));
            match opposite.flatten() {
                Some(wire) => self.gate(&format!("{part}_inv"), Gate::Not, &[wire]),
                None => otherwise(self),
            }
        });
        self.made.insert(key, wire);
        wire
    }

    pub fn gate(&mut self, part: &str, gate: Gate, operands: &[WireId]) -> WireId {
        let function = Function::gate(gate, (0..operands.len()).map(Function::pin));
        self.make(part, function, operands, |this| {
            let output = this.editor.wire(&this.name(&format!("{part}_out")));
            this.editor.gate(&this.name(part), gate, output, operands);
            output
        })
    }

    /// `wire`, or its complement.
    pub fn invert_if(&mut self, inverted: bool, wire: WireId) -> WireId {
        if inverted { self.gate("inv", Gate::Not, &[wire]) } else { wire }
    }

    /// `high` when `select` is 1, else `low`.
    pub fn mux(&mut self, part: &str, select: WireId, high: WireId, low: WireId) -> WireId {
        let function = Function::mux(Function::pin(0), Function::pin(1), Function::pin(2));
        self.make(part, function, &[select, high, low], |this| {
            let other = this.invert_if(true, select);
            let legs = [[select, high], [other, low]]
                .map(|it| this.gate(&format!("{part}_leg"), Gate::And, &it));
            this.gate(part, Gate::Or, &legs)
        })
    }

    /// Gives a pin of the current instance the value `level` while `when` is 1.
    pub fn force(&mut self, part: &str, pin: usize, level: bool, when: WireId) {
        let operands = [self.wire(pin), self.invert_if(!level, when)];
        let forced = self.gate(part, if level { Gate::Or } else { Gate::And }, &operands);
        self.connect(pin, forced);
    }

    /// Shows `wire` at a new output.
    pub fn output(&mut self, name: &str, wire: WireId) -> WireId {
        let port = self.editor.port(name, Direction::Output);
        if self.place(name, &Function::pin(0), &[wire], |_| port).is_none() {
            self.editor.gate("", Gate::Buf, port, &[wire]);
        }
        port
    }
}
