//! Turns the expressions and statements of one module instance into wires and primitive gates.

use super::ast::{Expr, MAX_WIDTH, Module, Refusal, Register};
use kensa_model::Gate;
use kensa_model::cells::{Cell, CellKind, Direction, Editor, Function, Pin, WireId};
use rustc_hash::FxHashMap;

/// The most instances and connected bits, together, of a flattened design.
pub const MAX_PARTS: usize = 40_000_000;

pub type Built<T> = Result<T, Refusal>;

/// A problem whose line the caller fills in.
pub fn problem<T>(message: String) -> Built<T> {
    Err(Refusal { line: 0, message, behavioural: false })
}

/// The flat design as it grows.
pub struct Flat {
    pub editor: Editor,
    /// How many more instances and bits it may take.
    pub room: usize,
    constants: [Option<WireId>; 3],
}

impl Flat {
    pub fn new(editor: Editor, room: usize) -> Self {
        Flat { editor, room, constants: [None; 3] }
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

    fn constant(&mut self, bit: u8) -> WireId {
        let at = usize::from(bit - b'0').min(2);
        *self.constants[at].get_or_insert_with(|| {
            let wire = self.editor.wire(["1'b0", "1'b1", "1'bx"][at]);
            self.editor.gate("", [Gate::Zero, Gate::One, Gate::Unknown][at], wire, &[]);
            wire
        })
    }
}

/// One instance of a module. Bits count from the least significant.
pub struct Scope<'m, 'a> {
    pub module: &'m Module<'a>,
    /// Its path and a `/`; nothing for the top.
    pub prefix: String,
    /// The wires made so far, by signal and bit.
    pub wires: FxHashMap<(&'a str, usize), WireId>,
}

impl<'a> Scope<'_, 'a> {
    pub fn wire(&mut self, flat: &mut Flat, name: &'a str, bit: usize) -> WireId {
        *self.wires.entry((name, bit)).or_insert_with(|| {
            let range = |name| self.module.signals.get(name).and_then(|signal| signal.range);
            let prefix = &self.prefix;
            flat.editor.wire(&match range(name) {
                Some((left, right)) if left < right => {
                    format!("{prefix}{name}[{}]", right - bit as i32)
                }
                Some((_, right)) => format!("{prefix}{name}[{}]", right + bit as i32),
                // The escaped name `\a[1] ` is not a bit of the bus `a`.
                None if name.split_once('[').is_some_and(|(bus, _)| range(bus).is_some()) => {
                    format!("{prefix}\\{name}")
                }
                None => format!("{prefix}{name}"),
            })
        })
    }

    pub fn width(&self, expr: &Expr<'a>) -> usize {
        let widest = |parts: &[Expr<'a>]| parts.iter().map(|it| self.width(it)).max().unwrap_or(1);
        match expr {
            Expr::Name(name) => self.module.signals.get(name).map_or(1, |signal| signal.width()),
            Expr::Select(_, left, right) => left.abs_diff(*right) as usize + 1,
            Expr::Constant(bits) => bits.len(),
            Expr::Concat(parts, count) => {
                let once = parts.iter().fold(0usize, |sum, it| sum.saturating_add(self.width(it)));
                once.saturating_mul(*count)
            }
            Expr::Bitwise(_, operands) => widest(operands),
            Expr::Reduce(..) => 1,
            Expr::Choice(parts) => widest(&parts[1..]),
        }
    }

    /// The bits of `expr` at its own width.
    pub fn bits(&mut self, flat: &mut Flat, expr: &Expr<'a>) -> Built<Vec<WireId>> {
        self.sized(flat, expr, self.width(expr))
    }

    /// The bits of something to be driven.
    pub fn target(&mut self, flat: &mut Flat, expr: &Expr<'a>) -> Built<Vec<WireId>> {
        if !expr.is_target() {
            return problem("an output drives a constant or an expression; give it a wire".into());
        }
        self.bits(flat, expr)
    }

    /// One wire that is 1 when `expr` is not zero.
    fn truth(&mut self, flat: &mut Flat, expr: &Expr<'a>) -> Built<WireId> {
        let bits = self.bits(flat, expr)?;
        Ok(self.gate(flat, Gate::Or, &bits))
    }

    fn gate(&mut self, flat: &mut Flat, gate: Gate, inputs: &[WireId]) -> WireId {
        let gate = match inputs {
            [] => return flat.constant(b'0'),
            [only] if !gate.inverts() => return *only,
            [_] => Gate::Not,
            _ => gate,
        };
        let output = flat.editor.wire(&format!("{}_n", self.prefix));
        flat.editor.gate("", gate, output, inputs);
        output
    }

    /// The bits of `expr`, cut or extended to `width`.
    pub fn sized(&mut self, flat: &mut Flat, expr: &Expr<'a>, width: usize) -> Built<Vec<WireId>> {
        if width > MAX_WIDTH {
            return problem(format!("an expression is wider than the limit of {MAX_WIDTH} bits"));
        }
        flat.spend(width + 1)?;
        let mut bits: Vec<WireId> = match expr {
            Expr::Name(name) => {
                let own = self.width(expr);
                if own < width && self.module.signals.get(name).is_some_and(|it| it.signed) {
                    let message = "extending a signed value is not structural Verilog".into();
                    return Err(Refusal { line: 0, message, behavioural: true });
                }
                (0..own.min(width)).map(|bit| self.wire(flat, name, bit)).collect()
            }
            Expr::Select(name, left, right) => {
                let bits = self.selected(name, *left, *right)?;
                bits.take(width).map(|bit| self.wire(flat, name, bit)).collect()
            }
            Expr::Constant(bits) => {
                bits.iter().take(width).map(|&bit| flat.constant(bit)).collect()
            }
            Expr::Concat(parts, count) => {
                let mut once = Vec::new();
                for part in parts.iter().rev() {
                    once.extend(self.bits(flat, part)?);
                }
                once.iter()
                    .copied()
                    .cycle()
                    .take(width.min(once.len().saturating_mul(*count)))
                    .collect()
            }
            Expr::Reduce(gate, operand) => {
                let bits = self.bits(flat, operand)?;
                vec![self.gate(flat, *gate, &bits)]
            }
            Expr::Bitwise(gate, operands) => {
                let operands = operands.iter().map(|operand| self.sized(flat, operand, width));
                let operands = operands.collect::<Built<Vec<_>>>()?;
                let column = |bit: usize| Vec::from_iter(operands.iter().map(|bits| bits[bit]));
                (0..width).map(|bit| self.gate(flat, *gate, &column(bit))).collect()
            }
            Expr::Choice(parts) => self.choice(flat, parts, width)?,
        };
        bits.resize_with(width, || flat.constant(b'0'));
        Ok(bits)
    }

    fn selected(&self, name: &str, left: i32, right: i32) -> Built<std::ops::Range<usize>> {
        let Some((first, last)) = self.module.signals.get(name).and_then(|it| it.range) else {
            return problem(format!("`{name}` is not a bus; declare it with a range"));
        };
        let within = |index| (first.min(last)..=first.max(last)).contains(&index);
        let [high, low] = [left, right].map(|index| index.abs_diff(last) as usize);
        if !within(left) || !within(right) || high < low {
            return problem(format!(
                "`[{left}:{right}]` is not a part of `{name}[{first}:{last}]`"
            ));
        }
        Ok(low..high + 1)
    }

    fn choice(
        &mut self,
        flat: &mut Flat,
        parts: &[Expr<'a>; 3],
        width: usize,
    ) -> Built<Vec<WireId>> {
        let select = self.truth(flat, &parts[0])?;
        let other = self.gate(flat, Gate::Not, &[select]);
        let (high, low) =
            (self.sized(flat, &parts[1], width)?, self.sized(flat, &parts[2], width)?);
        let mux = |(high, low)| {
            let legs = [[select, high], [other, low]].map(|leg| self.gate(flat, Gate::And, &leg));
            self.gate(flat, Gate::Or, &legs)
        };
        Ok(high.into_iter().zip(low).map(mux).collect())
    }

    pub fn assign(&mut self, flat: &mut Flat, target: &Expr<'a>, value: &Expr<'a>) -> Built<()> {
        let targets = self.target(flat, target)?;
        if let Expr::Choice(parts) = value
            && let Some(off) = [1, 2].into_iter().find(|&side| parts[side].is_floating())
        {
            let enable = self.truth(flat, &parts[0])?;
            let values = self.sized(flat, &parts[3 - off], targets.len())?;
            for (output, input) in targets.into_iter().zip(values) {
                let word = if off == 1 { "bufif0" } else { "bufif1" };
                self.tristate(flat, word, "", [output, input, enable]);
            }
        } else if !value.is_floating() {
            let values = self.sized(flat, value, targets.len())?;
            for (output, input) in targets.into_iter().zip(values) {
                flat.editor.gate("", Gate::Buf, output, &[input]);
            }
        }
        Ok(())
    }

    fn tristate(&mut self, flat: &mut Flat, word: &str, name: &str, wires: [WireId; 3]) {
        let polar = |pin, plain: bool| if plain { Function::pin(pin) } else { !Function::pin(pin) };
        let floats = Some(polar(2, word.ends_with('0')));
        let output = Pin { floats, ..Pin::output("Y", polar(1, word.starts_with("buf"))) };
        let pins = vec![output, Pin::new("A", Direction::Input), Pin::new("E", Direction::Input)];
        let cell =
            flat.editor.own_cell(Cell::new(&format!("kensa_{word}"), CellKind::Defined, pins));
        let name = format!("{}{}", self.prefix, if name.is_empty() { "driver" } else { name });
        flat.editor.instance(&name, cell, wires.map(Some).into());
    }

    pub fn primitive(
        &mut self,
        flat: &mut Flat,
        word: &str,
        name: &str,
        pins: &[Expr<'a>],
    ) -> Built<()> {
        use Gate::*;
        let words = ["and", "nand", "or", "nor", "xor", "xnor", "buf", "not"];
        let gate =
            words.iter().zip([And, Nand, Or, Nor, Xor, Xnor, Buf, Not]).find(|it| *it.0 == word);
        let outputs = if matches!(gate, Some((_, Buf | Not))) { pins.len() - 1 } else { 1 };
        if pins.len() < 2 || gate.is_none() && pins.len() != 3 {
            return problem(format!("`{word}` cannot have {} terminals", pins.len()));
        }
        let mut wires = Vec::new();
        for (at, pin) in pins.iter().enumerate() {
            let wrong = at < outputs && !pin.is_target();
            if wrong || self.width(pin) != 1 && !matches!(pin, Expr::Constant(_)) {
                return problem(format!("terminal {} of `{word}` must be a one-bit wire", at + 1));
            }
            wires.extend(self.sized(flat, pin, 1)?);
        }
        let Some((_, gate)) = gate else {
            self.tristate(flat, word, name, [wires[0], wires[1], wires[2]]);
            return Ok(());
        };
        let name = if name.is_empty() { String::new() } else { format!("{}{name}", self.prefix) };
        wires[..outputs]
            .iter()
            .for_each(|&it| flat.editor.gate(&name, gate, it, &wires[outputs..]));
        Ok(())
    }

    pub fn register(&mut self, flat: &mut Flat, register: &Register<'a>) -> Built<()> {
        let targets = self.target(flat, &register.target)?;
        let clock = self.truth(flat, &register.clock)?;
        let values = self.sized(flat, &register.data, targets.len())?;
        let conditions = register.forces.iter().map(|(it, _)| self.truth(flat, it));
        let conditions = conditions.collect::<Built<Vec<WireId>>>()?;
        flat.spend(targets.len() * conditions.len())?;
        for (bit, (output, data)) in targets.into_iter().zip(values).enumerate() {
            let mut forces: [Vec<WireId>; 2] = Default::default();
            for (&condition, (_, bits)) in conditions.iter().zip(&register.forces) {
                let value = usize::from(bits.get(bit) == Some(&b'1'));
                let mut terms = vec![condition];
                if !forces[1 - value].is_empty() {
                    terms.push(self.gate(flat, Gate::Nor, &forces[1 - value]));
                }
                forces[value].push(self.gate(flat, Gate::And, &terms));
            }
            let [clear, preset] =
                forces.map(|it| (!it.is_empty()).then(|| self.gate(flat, Gate::Or, &it)));
            let cell = flat.editor.own_cell(Cell::register(
                register.latch,
                clear.is_some(),
                preset.is_some(),
            ));
            let pins =
                [output, clock, data].into_iter().chain(clear).chain(preset).map(Some).collect();
            let name = format!("{}_reg", flat.editor.structure.wires[output.index()]);
            flat.editor.instance(&name, cell, pins);
        }
        Ok(())
    }
}
