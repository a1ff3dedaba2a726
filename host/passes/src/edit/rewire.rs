//! Changes what the design's own pins and outputs are connected to.

use super::Checked;
use super::draft::Draft;
use super::script::{Edit, Wire};
use super::taps::Taps;
use kensa_formats::{did_you_mean, excerpt};
use kensa_model::Gate;
use kensa_model::cells::{Direction, WireId};
use rustc_hash::FxHashMap;

impl Draft<'_> {
    pub fn divert(&mut self, wire: &Wire, to: &Wire) -> Checked<()> {
        let (wire, to) = (self.wire(wire)?, self.wire(to)?);
        if !self.is_old(wire) {
            return Err(format!(
                "`{}` is new; only the design's wires are diverted",
                self.name_of(wire)
            ));
        }
        match self.diverted.insert(wire, to) {
            Some(_) => Err(format!("`{}` is diverted twice", self.name_of(wire))),
            None => Ok(()),
        }
    }

    pub fn drive_output(&mut self, output: WireId, from: WireId) -> Checked<()> {
        match self.driven.insert(output, from) {
            Some(_) => Err(format!("the output `{}` is driven twice", self.name_of(output))),
            None => Ok(()),
        }
    }

    pub fn drive_named_output(&mut self, name: &str, from: &Wire) -> Checked<()> {
        let output = self.port(name, Direction::Output).filter(|&wire| self.is_old(wire));
        let output = output.ok_or_else(|| format!("there is no output `{}`", excerpt(name)))?;
        let from = self.wire(from)?;
        self.drive_output(output, from)
    }

    /// Gives the readers of each diverted wire their new one. The chains keep the old.
    pub fn apply_diversions(&mut self, taps: &Taps<'_>) -> Checked<()> {
        if self.diverted.is_empty() {
            return Ok(());
        }
        let old = self.original.structure();
        let two_way = |wire: &WireId| {
            format!(
                "`{}` may carry a signal either way, so cannot be diverted",
                old.wires[wire.index()]
            )
        };
        for (at, instance) in old.instances.iter().enumerate() {
            for (pin, wire) in instance.pins.iter().enumerate() {
                let Some((wire, &to)) = wire.and_then(|wire| self.diverted.get_key_value(&wire))
                else {
                    continue;
                };
                match old.cell(instance).pins[pin].direction {
                    Direction::Input if !taps.scan_only.contains(&(at, pin)) => {
                        self.parts.structure_mut().instances[at].pins[pin] = Some(to);
                    }
                    Direction::Inout => return Err(two_way(wire)),
                    _ => {}
                }
            }
        }
        for port in &old.ports {
            for (wire, &to) in
                port.wires.iter().filter_map(|wire| self.diverted.get_key_value(wire))
            {
                match port.direction {
                    Direction::Output => _ = self.driven.entry(*wire).or_insert(to),
                    Direction::Inout => return Err(two_way(wire)),
                    _ => {}
                }
            }
        }
        Ok(())
    }

    /// Carries out each `connect`.
    pub fn apply_connections(&mut self, edits: &[Edit]) -> Checked<()> {
        let old = self.original.structure();
        let mut by_name = FxHashMap::default();
        for (at, edit) in edits.iter().enumerate() {
            let Edit::Connect { instance, pin, bit, to } = edit else { continue };
            if by_name.is_empty() {
                let named = old.instances.iter().map(|instance| instance.name.as_str()).zip(0..);
                by_name.extend(named.filter(|(name, _)| !name.is_empty()));
            }
            let mut connect = || {
                let &index: &usize = by_name
                    .get(instance.as_str())
                    .ok_or_else(|| format!("there is no instance `{}`", excerpt(instance)))?;
                let pins = &old.cell(&old.instances[index]).pins;
                let mut bits = (0..pins.len()).filter(|&own| pins[own].name == *pin);
                let is_input = |&own: &usize| {
                    matches!(pins[own].direction, Direction::Input | Direction::Inout)
                };
                let own = bits.nth(*bit).filter(is_input).ok_or_else(|| {
                    let hint = did_you_mean(
                        pin,
                        pins.iter().map(|pin| &pin.name).filter(|name| *name != pin),
                    );
                    format!("`{instance}` has no input `{}` with a bit {bit}{hint}", excerpt(pin))
                })?;
                self.parts.structure_mut().instances[index].pins[own] = Some(self.wire(to)?);
                Ok(())
            };
            connect().map_err(|problem: String| super::at_edit(at, edit, &problem))?;
        }
        Ok(())
    }

    /// Puts the wire that each stand-in stands for in its place.
    pub fn apply_aliases(&mut self) -> Checked<()> {
        let resolve = |&wire: &WireId| Ok((wire, self.resolved(wire)?));
        let ends: FxHashMap<WireId, WireId> =
            self.aliases.keys().map(resolve).collect::<Checked<_>>()?;
        let instances = self.parts.structure_mut().instances.iter_mut();
        for wire in instances.flat_map(|instance| &mut instance.pins).flatten() {
            *wire = ends.get(wire).copied().unwrap_or(*wire);
        }
        Ok(())
    }

    /// Gives outputs their new drivers. All that was on such a port's wire moves to an inner one.
    pub fn apply_outputs(&mut self) -> Checked<()> {
        let driven = std::mem::take(&mut self.driven);
        for &output in driven.keys() {
            let name = format!("{}_inner", self.name_of(output));
            self.aliases.insert(output, self.parts.mapper.editor.wire(&name));
        }
        self.apply_aliases()?;
        let resolve = |(&output, &from): (&WireId, &WireId)| Ok((output, self.resolved(from)?));
        let sources: Vec<_> = driven.iter().map(resolve).collect::<Checked<_>>()?;
        for (output, from) in sources {
            self.build_near(&[output]);
            self.drive(output, Gate::Buf, &[from]);
        }
        Ok(())
    }
}
