//! New ports, and the pins that put a design in test.

use super::Checked;
use super::draft::Draft;
use super::script::Input;
use crate::insert::stitch::Enable;
use kensa_model::cells::{Direction, WireId};
use kensa_model::{Gate, Netlist};

impl Draft<'_> {
    /// Makes a port of a new wire, which must have got the very name that was asked for.
    fn expose(&mut self, name: &str, wire: WireId, direction: Direction) -> Checked<()> {
        if self.name_of(wire) != name {
            return Err(format!("`{name}` is taken, so cannot name a new port; choose another"));
        }
        self.parts.mapper.editor.expose(wire, direction);
        Ok(())
    }

    pub fn add_input(&mut self, Input { name, test, hold }: &Input) -> Checked<()> {
        let wire = self.define(name)?;
        self.expose(name, wire, Direction::Input)?;
        let constraints = &mut self.parts.structure_mut().constraints;
        constraints.held.extend(hold.map(|level| (wire, level)));
        constraints.modes.extend(test.then_some((wire, true)));
        constraints.free.extend((*test && hold.is_none()).then_some(wire));
        Ok(())
    }

    pub fn add_output(&mut self, name: &str, from: WireId) -> Checked<()> {
        Netlist::check_name(name)?;
        let port = self.parts.mapper.editor.wire(name);
        self.expose(name, port, Direction::Output)?;
        self.build_near(&[from]);
        self.drive(port, Gate::Buf, &[from]);
        Ok(())
    }

    /// The bit of this name among the ports of one direction.
    pub fn port(&self, name: &str, direction: Direction) -> Option<WireId> {
        let ports = self.parts.structure().ports.iter().filter(|port| port.direction == direction);
        ports.flat_map(|port| &port.wires).copied().find(|&wire| self.name_of(wire) == name)
    }

    /// `wire` if `level` is 1, and else its complement.
    fn active(&mut self, wire: WireId, level: bool) -> WireId {
        let name = format!("{}_inv", self.name_of(wire));
        if level { wire } else { self.parts.mapper.gate(&name, Gate::Not, &[wire]) }
    }

    /// A wire that is 1 throughout the test: from `pin`, or else from a test mode pin that was
    /// declared, or else from a new one.
    pub fn test_mode(&mut self, pin: Option<&str>) -> Checked<WireId> {
        pin.into_iter().try_for_each(Netlist::check_name)?;
        let named = pin.and_then(|pin| self.port(pin, Direction::Input));
        let known = &self.parts.structure().constraints;
        let is_steady = |&(wire, level): &(WireId, bool)| {
            let held = known.held.iter().find(|held| held.0 == wire);
            !known.free.contains(&wire) && held.is_none_or(|held| held.1 == level)
        };
        let mut modes = known.modes.iter().copied();
        let declared = match pin {
            Some(_) => modes.find(|mode| Some(mode.0) == named),
            None => modes.find(is_steady),
        };
        if let Some((wire, level)) = declared {
            return Ok(self.active(wire, level));
        }
        let wire = named.unwrap_or_else(|| self.parts.input(pin.unwrap_or("test_mode")));
        if let Some(pin) = pin.filter(|&pin| self.name_of(wire) != pin) {
            return Err(format!("`{pin}` is taken, and is not an input; choose another"));
        }
        self.parts.structure_mut().constraints.modes.push((wire, true));
        Ok(wire)
    }

    /// Fails if the chains rest on a guess, which must not rewire a design.
    pub fn check_enables(&self) -> Checked<()> {
        let netlist = &self.original.lowered;
        let test = &netlist.annotations.test;
        match test.scan_enables.iter().find(|(net, _)| test.guessed.contains(net)) {
            Some(&(net, level)) => Err(format!(
                "only its name makes `{name}` the scan enable; run `constrain scan-enable={name}={}` first",
                u8::from(level),
                name = netlist[net].name
            )),
            None => Ok(()),
        }
    }

    /// The scan enable that was declared, or that the chains have, or else a new one.
    pub fn scan_enable(&mut self) -> Checked<Enable> {
        let declared = self.parts.structure().constraints.scan_enables.first().copied();
        let test = &self.original.lowered.annotations.test;
        let traced = test.scan_enables.first().filter(|_| !test.ports.is_empty());
        let (input, level) = match (declared, traced) {
            (Some(known), _) => known,
            (None, Some(&(net, level))) => self.check_enables().map(|()| (WireId(net.0), level))?,
            (None, None) => {
                let input = self.parts.input("scan_en");
                self.parts.structure_mut().constraints.scan_enables.push((input, true));
                (input, true)
            }
        };
        Ok(Enable { input, level, active: self.active(input, level) })
    }

    /// The clock input of the logic around a wire of the design, or else its first, or a new one.
    pub fn clock_near(&mut self, anchor: Option<WireId>) -> WireId {
        let first = self.original.lowered.annotations.test.clocks.first();
        let known = anchor.and_then(|wire| self.original.clock_near(wire));
        let known = known.or(first.map(|net| WireId(net.0))).or(self.new_clock);
        known.unwrap_or_else(|| *self.new_clock.insert(self.parts.input("test_clock")))
    }
}
