//! Turns assignments, primitives and registers into instances.

use super::ast::{Expr, Extras, Register};
use super::drivers;
use super::nets::Switch;
use super::scope::{Built, Scope, problem};
use super::signals::{Drive, Flat};
use kensa_model::Gate;
use kensa_model::cells::{Cell, WireId};

/// The name of each instance of an array, from the right; or of the one instance.
pub fn elements(path: &str, array: Option<(i32, i32)>) -> Vec<String> {
    let Some((left, right)) = array else { return vec![path.into()] };
    let step = if left < right { -1 } else { 1 };
    let name = |at| {
        if path.is_empty() {
            String::new()
        } else {
            format!("{path}[{}]", right + step * at as i32)
        }
    };
    (0..=left.abs_diff(right)).map(name).collect()
}

impl<'a> Scope<'_, 'a> {
    pub fn assign(
        &mut self,
        flat: &mut Flat,
        sides: [&Expr<'a>; 2],
        extras: &Extras<'a>,
    ) -> Built<()> {
        let targets = self.target(flat, sides[0])?;
        let drives = self.drives(flat, sides[1], targets.len())?;
        for (output, drive) in targets.into_iter().zip(drives) {
            self.apply(flat, drive, output, extras.strength);
            if !matches!(drive, Drive::Off) {
                flat.note_instance(extras.attributes);
            }
        }
        Ok(())
    }

    pub fn primitive(
        &mut self,
        flat: &mut Flat,
        (word, name): (&str, &str),
        pins: &[Expr<'a>],
        extras: &Extras<'a>,
    ) -> Built<()> {
        let gate = drivers::gate(word);
        if drivers::terminals(word).map_or(pins.len() < 2, |count| pins.len() != count) {
            return problem(format!("`{word}` cannot have {} terminals", pins.len()));
        }
        let outputs = match gate {
            Some(Gate::Buf | Gate::Not) => pins.len() - 1,
            _ => 1 + usize::from(word.contains("tran")),
        };
        let path = if name.is_empty() { String::new() } else { [self.prefix(), name].concat() };
        let names = elements(&path, self.range(&extras.array)?);
        flat.spend(names.len() * pins.len())?;
        let mut terminals = Vec::new();
        for (at, pin) in pins.iter().enumerate() {
            let width = self.width(pin)?;
            let fits =
                width == 1 || width == names.len() || names.len() == 1 && self.is_constant(pin);
            if !fits || at < outputs && !pin.is_target() {
                let each =
                    if names.len() > 1 { ", or have a bit for each of the array" } else { "" };
                return problem(format!(
                    "terminal {} of `{word}` must be a one-bit wire{each}",
                    at + 1
                ));
            }
            terminals.push(match at < outputs {
                true => self.target(flat, pin)?,
                false => self.sized(flat, pin, width.min(names.len()))?,
            });
        }
        for (at, name) in names.iter().enumerate().rev() {
            let wires: Vec<WireId> = terminals.iter().map(|bits| bits[at % bits.len()]).collect();
            let named = || {
                if name.is_empty() {
                    self.spare_name(format!("{}driver", self.prefix()))
                } else {
                    name.clone()
                }
            };
            if word.contains("tran") {
                let control = wires.get(2).map(|&wire| (wire, word.ends_with('1')));
                let (ends, resistive) = ([wires[0], wires[1]], word.starts_with('r'));
                flat.pending.switches.push(Switch {
                    name: named(),
                    ends,
                    control,
                    resistive,
                    place: flat.place,
                });
                continue;
            }
            for &output in &wires[..outputs] {
                match gate {
                    None => flat.driver(word, extras.strength, &named(), &wires),
                    Some(Gate::Buf) if extras.strength.is_some() => {
                        flat.driver(word, extras.strength, &named(), &[output, wires[outputs]]);
                    }
                    Some(gate) if extras.strength.is_some() => {
                        let value = self.spare_wire(flat);
                        flat.editor.gate(name, gate, value, &wires[outputs..]);
                        self.apply(flat, Drive::On(value), output, extras.strength);
                    }
                    Some(gate) => {
                        if gate == Gate::Buf && name.is_empty() {
                            flat.pending.buffers.push(flat.editor.structure.instances.len());
                        }
                        flat.editor.gate(name, gate, output, &wires[outputs..]);
                    }
                }
                flat.note_instance(extras.attributes);
            }
        }
        Ok(())
    }

    pub fn initial(&mut self, flat: &mut Flat, target: &Expr<'a>, value: &Expr<'a>) -> Built<()> {
        let targets = self.target(flat, target)?;
        let values = self.assigned(value, targets.len())?;
        let known = targets.into_iter().zip(values).filter(|(_, bit)| *bit < b'x');
        flat.pending.initial.extend(known.map(|(wire, bit)| (wire, bit == b'1')));
        Ok(())
    }

    pub fn register(
        &mut self,
        flat: &mut Flat,
        register: &Register<'a>,
        extras: &Extras<'a>,
    ) -> Built<()> {
        let targets = self.target(flat, &register.target)?;
        // The cell takes the falling edge itself: a gate before it would skew the clock.
        let (clock, falling) = match &register.clock {
            Expr::Reduce(Gate::Nor, signal) if !register.latch => (&**signal, true),
            clock => (clock, false),
        };
        let clock = match register.latch {
            true => self.truth(flat, clock)?,
            false => self.sized(flat, clock, 1)?[0],
        };
        let values = self.sized(flat, &register.data, targets.len())?;
        let mut forced = Vec::new();
        for (condition, value) in &register.forces {
            flat.spend(targets.len())?;
            forced.push((self.truth(flat, condition)?, self.assigned(value, targets.len())?));
        }
        for (bit, (output, data)) in targets.into_iter().zip(values).enumerate() {
            let mut forces: [Vec<WireId>; 2] = Default::default();
            for (condition, bits) in &forced {
                let value = usize::from(bits[bit] == b'1');
                let mut terms = vec![*condition];
                if !forces[1 - value].is_empty() {
                    terms.push(self.gate(flat, Gate::Nor, &forces[1 - value]));
                }
                forces[value].push(self.gate(flat, Gate::And, &terms));
            }
            let [clear, preset] =
                forces.map(|terms| (!terms.is_empty()).then(|| self.gate(flat, Gate::Or, &terms)));
            let mut cell = Cell::register(register.latch, clear.is_some(), preset.is_some());
            if let Some(storage) = cell.storage.as_mut().filter(|_| falling) {
                storage.clock = !storage.clock.clone();
                cell.name += "_falling";
            }
            let cell = flat.editor.own_cell(cell);
            let pins = [output, clock, data].into_iter().chain(clear).chain(preset).map(Some);
            let name =
                self.spare_name(format!("{}_reg", flat.editor.structure.wires[output.index()]));
            let instance = flat.editor.instance(&name, cell, pins.collect());
            flat.pending.registers.insert(output, instance);
            flat.note_instance(extras.attributes);
        }
        Ok(())
    }
}
