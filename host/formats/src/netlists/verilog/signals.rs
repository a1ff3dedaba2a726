//! Turns the expressions of one module instance into wires and primitive gates.

use super::ast::{Expr, Refusal, Strength};
use super::drivers;
use super::nets::{Choice, Pending};
use super::scope::{Built, Scope, problem};
use kensa_model::Gate;
use kensa_model::cells::{Editor, Structure, WireId};

/// The most instances and connected bits, together, of a flattened design.
pub const MAX_PARTS: usize = 40_000_000;
const MAX_WARNINGS: usize = 1000;

/// A refusal, and the index of the file that it is about.
pub type Placed = (usize, Refusal);

/// The flat design as it grows.
pub struct Flat {
    pub editor: Editor,
    /// The file and line being worked on.
    pub place: (usize, usize),
    pub warnings: Vec<Placed>,
    pub pending: Pending,
    /// How many more instances and bits it may take.
    room: usize,
    constants: [Option<WireId>; 3],
}

impl Flat {
    pub fn new(editor: Editor, room: usize) -> Self {
        let (place, warnings, pending, constants) = Default::default();
        Flat { editor, place, warnings, pending, room, constants }
    }

    pub fn placed(&self, refusal: Refusal) -> Placed {
        let line = if refusal.line == 0 { self.place.1 } else { refusal.line };
        (self.place.0, Refusal { line, ..refusal })
    }

    pub fn warn(&mut self, message: String) {
        self.warn_at(self.place.1, message);
    }

    /// Each instance of a module would say the same, so a warning is given once.
    pub fn warn_at(&mut self, line: usize, message: String) {
        let same = |(file, known): &Placed| {
            (*file, known.line, &known.message) == (self.place.0, line, &message)
        };
        if self.warnings.len() < MAX_WARNINGS && !self.warnings.iter().any(same) {
            self.warnings.push((self.place.0, Refusal { line, message, behavioural: false }));
        }
    }

    pub fn spend(&mut self, parts: usize) -> Built<()> {
        if parts > self.room {
            return problem(format!(
                "flattened, the design is over the limit of {MAX_PARTS} parts"
            ));
        }
        self.room -= parts;
        Ok(())
    }

    pub fn constant(&mut self, bit: u8) -> WireId {
        let at = usize::from(bit - b'0').min(2);
        *self.constants[at].get_or_insert_with(|| {
            let wire = self.editor.wire(["1'b0", "1'b1", "1'bx"][at]);
            self.editor.gate("", [Gate::Zero, Gate::One, Gate::Unknown][at], wire, &[]);
            wire
        })
    }

    pub fn is_constant(&self, wire: WireId) -> bool {
        self.constants.contains(&Some(wire))
    }

    pub fn note_attributes(&mut self, name: String, attributes: &str) {
        if !attributes.is_empty() {
            self.editor.structure.details.attributes.insert(name, attributes.into());
        }
    }

    /// Gives the newest instance these attributes.
    pub fn note_instance(&mut self, attributes: &str) {
        let Structure { instances, wires, details, .. } = &mut self.editor.structure;
        let Some(instance) = instances.last().filter(|_| !attributes.is_empty()) else { return };
        if !instance.name.is_empty() {
            details.attributes.insert(instance.name.clone(), attributes.into());
        } else if let Some(Some(output)) = instance.pins.first() {
            details.driver_attributes.insert(wires[output.index()].clone(), attributes.into());
        }
    }

    /// Places a tristate, a switch, a pull, or a buffer with a strength.
    pub fn driver(
        &mut self,
        word: &str,
        strength: Option<Strength<'_>>,
        name: &str,
        wires: &[WireId],
    ) {
        for cell in drivers::cells(word, strength) {
            let cell = self.editor.own_cell(cell);
            self.editor.instance(name, cell, wires.iter().copied().map(Some).collect());
        }
    }
}

/// What an expression puts on one bit.
#[derive(Clone, Copy)]
pub enum Drive {
    Off,
    On(WireId),
    /// A value, while `enable` has the value `level`.
    While {
        value: WireId,
        enable: WireId,
        level: bool,
    },
}

/// The width and sign of the expression that an operand is part of.
#[derive(Clone, Copy)]
struct Context {
    width: usize,
    signed: bool,
    /// How many of its bits, from the lowest, are used.
    wanted: usize,
}

impl<'a> Scope<'_, 'a> {
    /// The bits of `expr` at its own width.
    pub fn bits(&mut self, flat: &mut Flat, expr: &Expr<'a>) -> Built<Vec<WireId>> {
        self.sized(flat, expr, self.width(expr)?)
    }

    /// The bits of `expr`, cut or extended to `width`, as logic sees them: `z` is unknown.
    pub fn sized(&mut self, flat: &mut Flat, expr: &Expr<'a>, width: usize) -> Built<Vec<WireId>> {
        let drives = self.drives(flat, expr, width)?;
        Ok(drives.into_iter().map(|drive| self.level(flat, drive)).collect())
    }

    /// The bits of something to be driven.
    pub fn target(&mut self, flat: &mut Flat, expr: &Expr<'a>) -> Built<Vec<WireId>> {
        let places = expr.is_target().then(|| self.places(expr)).transpose()?;
        let is_signal =
            |places: &Vec<(&str, usize)>| places.iter().all(|place| self.given(place.0).is_none());
        let Some(places) = places.filter(is_signal) else {
            return problem("an output drives a constant or an expression; give it a wire".into());
        };
        flat.spend(places.len())?;
        Ok(places.into_iter().map(|(name, bit)| self.wire(flat, name, bit)).collect())
    }

    /// One wire that is 1 when `expr` is not zero.
    pub fn truth(&mut self, flat: &mut Flat, expr: &Expr<'a>) -> Built<WireId> {
        let bits = self.bits(flat, expr)?;
        Ok(self.gate(flat, Gate::Or, &bits))
    }

    pub fn spare_wire(&self, flat: &mut Flat) -> WireId {
        flat.editor.wire(&self.spare_name(format!("{}_n", self.prefix())))
    }

    pub fn gate(&mut self, flat: &mut Flat, gate: Gate, inputs: &[WireId]) -> WireId {
        let gate = match inputs {
            [] => return flat.constant(b'0'),
            [only] if !gate.inverts() => return *only,
            [_] => Gate::Not,
            _ => gate,
        };
        let output = self.spare_wire(flat);
        flat.editor.gate("", gate, output, inputs);
        output
    }

    /// Puts `drive` on `output`.
    pub fn apply(
        &self,
        flat: &mut Flat,
        drive: Drive,
        output: WireId,
        strength: Option<Strength<'_>>,
    ) {
        let name = || self.spare_name(format!("{}driver", self.prefix()));
        match drive {
            Drive::Off => flat.pending.floating.push(output),
            Drive::On(value) if strength.is_none() => {
                flat.editor.gate("", Gate::Buf, output, &[value])
            }
            Drive::On(value) => flat.driver("buf", strength, &name(), &[output, value]),
            Drive::While { value, enable, level } => {
                let word = if level { "bufif1" } else { "bufif0" };
                flat.driver(word, strength, &name(), &[output, value, enable]);
            }
        }
    }

    /// A wire that carries `drive`, floating where that does.
    pub fn carrier(&mut self, flat: &mut Flat, drive: Drive) -> WireId {
        if let Drive::On(wire) = drive {
            return wire;
        }
        let wire = self.spare_wire(flat);
        self.apply(flat, drive, wire, None);
        wire
    }

    fn level(&mut self, flat: &mut Flat, drive: Drive) -> WireId {
        if let Drive::Off = drive { flat.constant(b'x') } else { self.carrier(flat, drive) }
    }

    /// What assigning `expr` puts on each bit of a target of this width.
    pub fn drives(&mut self, flat: &mut Flat, expr: &Expr<'a>, width: usize) -> Built<Vec<Drive>> {
        let own = self.width(expr)?;
        let context =
            Context { width: own.max(width), signed: self.is_signed(expr), wanted: width };
        self.operand(flat, expr, context)
    }

    pub fn is_constant(&self, expr: &Expr<'a>) -> bool {
        expr.all_names(&mut |name| self.given(name).is_some())
    }

    fn operand(&mut self, flat: &mut Flat, expr: &Expr<'a>, context: Context) -> Built<Vec<Drive>> {
        let Context { width, signed, wanted } = context;
        flat.spend(wanted + 1)?;
        let mut own = |this: &mut Self, part| this.drives(flat, part, this.width(part)?);
        let mut drives: Vec<Drive> = match expr {
            _ if self.is_constant(expr) => {
                let bits = self.evaluate(expr, width, signed)?.into_iter().take(wanted);
                bits.map(|bit| if bit == b'z' { Drive::Off } else { Drive::On(flat.constant(bit)) })
                    .collect()
            }
            Expr::Concat(parts) => {
                parts.iter().rev().map(|part| own(self, part)).collect::<Built<Vec<_>>>()?.concat()
            }
            Expr::Repeat(pair) => own(self, &pair[1])?.repeat(self.count(&pair[0])?),
            Expr::Signed(inner) => own(self, inner)?,
            Expr::Reduce(gate, inner) => {
                let bits = self.bits(flat, inner)?;
                vec![Drive::On(self.gate(flat, *gate, &bits))]
            }
            Expr::Bitwise(gate, operands) => {
                let mut columns = vec![Vec::new(); wanted];
                for operand in operands {
                    for (column, drive) in
                        columns.iter_mut().zip(self.operand(flat, operand, context)?)
                    {
                        column.push(self.level(flat, drive));
                    }
                }
                columns.iter().map(|column| Drive::On(self.gate(flat, *gate, column))).collect()
            }
            Expr::Choice(parts)
                if self.is_constant(&parts[0])
                    && self.constant(&parts[0])?.iter().all(|&bit| bit < b'x') =>
            {
                self.operand(flat, &parts[if self.holds(&parts[0])? { 1 } else { 2 }], context)?
            }
            Expr::Choice(parts) => self.choice(flat, parts, context)?,
            _ => {
                let Some(name) = expr.name() else {
                    return problem("only constants may be computed with; use gates".into());
                };
                let bits = self.selected(name, expr)?.take(wanted);
                bits.map(|bit| Drive::On(self.wire(flat, name, bit))).collect()
            }
        };
        let sign = drives.last().copied().filter(|_| signed);
        drives.resize_with(wanted, || sign.unwrap_or_else(|| Drive::On(flat.constant(b'0'))));
        Ok(drives)
    }

    fn choice(
        &mut self,
        flat: &mut Flat,
        parts: &[Expr<'a>; 3],
        context: Context,
    ) -> Built<Vec<Drive>> {
        let select = self.truth(flat, &parts[0])?;
        let legs =
            [self.operand(flat, &parts[1], context)?, self.operand(flat, &parts[2], context)?];
        let mut inverse = None;
        let mut mux = |this: &mut Self, flat: &mut Flat, high, low| {
            let other = *inverse.get_or_insert_with(|| this.gate(flat, Gate::Not, &[select]));
            let first = flat.editor.structure.instances.len();
            let legs = [[select, high], [other, low]].map(|leg| this.gate(flat, Gate::And, &leg));
            let output = this.gate(flat, Gate::Or, &legs);
            flat.pending.choices.push(Choice { first, output, values: [high, low] });
            output
        };
        let mut drives = Vec::new();
        for (&high, &low) in legs[0].iter().zip(&legs[1]) {
            drives.push(match (high, low) {
                (Drive::Off, Drive::Off) => Drive::Off,
                (Drive::On(high), Drive::On(low)) => Drive::On(mux(self, flat, high, low)),
                (Drive::On(value), Drive::Off) => {
                    Drive::While { value, enable: select, level: true }
                }
                (Drive::Off, Drive::On(value)) => {
                    Drive::While { value, enable: select, level: false }
                }
                _ => {
                    let [(high, high_on), (low, low_on)] =
                        [high, low].map(|leg| self.split(flat, leg));
                    let value = match (high, low) {
                        (Some(high), Some(low)) => mux(self, flat, high, low),
                        _ => high.or(low).unwrap_or(select),
                    };
                    Drive::While { value, enable: mux(self, flat, high_on, low_on), level: true }
                }
            });
        }
        Ok(drives)
    }

    /// The value of a drive, and a wire that is 1 while it is on.
    fn split(&mut self, flat: &mut Flat, drive: Drive) -> (Option<WireId>, WireId) {
        match drive {
            Drive::Off => (None, flat.constant(b'0')),
            Drive::On(value) => (Some(value), flat.constant(b'1')),
            Drive::While { value, enable, level } => {
                (Some(value), self.gate(flat, if level { Gate::Buf } else { Gate::Not }, &[enable]))
            }
        }
    }
}
