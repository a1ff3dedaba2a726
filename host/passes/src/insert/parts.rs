//! Adds logic around one instance at a time.

use kensa_model::Gate;
use kensa_model::cells::{Cell, Direction, Editor, Instance, Mapper, Structure, WireId};
use rustc_hash::FxHashMap;

/// Builds beside the instance `mapper.beside`, whose name new parts take, and each part once.
pub struct Parts {
    pub mapper: Mapper,
    gates: FxHashMap<(Gate, Vec<WireId>), WireId>,
    muxes: FxHashMap<[WireId; 3], WireId>,
}

impl Parts {
    pub fn new(structure: Structure) -> Self {
        let (gates, muxes) = Default::default();
        Parts { mapper: Mapper::new(Editor::new(structure)), gates, muxes }
    }

    pub fn structure(&self) -> &Structure {
        &self.mapper.editor.structure
    }

    pub fn structure_mut(&mut self) -> &mut Structure {
        &mut self.mapper.editor.structure
    }

    /// Makes this the current instance.
    pub fn visit(&mut self, instance: usize) {
        self.mapper.beside = instance;
    }

    pub fn instance(&self) -> &Instance {
        &self.structure().instances[self.mapper.beside]
    }

    pub fn cell(&self) -> &Cell {
        self.structure().cell(self.instance())
    }

    /// The wire on a pin of the current instance; a new one if it had none.
    pub fn wire(&mut self, pin: usize) -> WireId {
        self.instance().pins[pin].unwrap_or_else(|| {
            let name = self.name(&self.cell().pins[pin].name);
            let wire = self.mapper.editor.wire(&name);
            self.connect(pin, wire);
            wire
        })
    }

    pub fn connect(&mut self, pin: usize, wire: WireId) {
        let instance = self.mapper.beside;
        self.structure_mut().instances[instance].pins[pin] = Some(wire);
    }

    fn name(&self, part: &str) -> String {
        format!("{}_{part}", self.instance().name)
    }

    pub fn gate(&mut self, part: &str, gate: Gate, operands: &[WireId]) -> WireId {
        let name = self.name(part);
        let made = self.gates.entry((gate, operands.to_vec()));
        *made.or_insert_with(|| self.mapper.gate(&name, gate, operands))
    }

    /// `wire`, or its complement.
    pub fn invert_if(&mut self, inverted: bool, wire: WireId) -> WireId {
        if inverted { self.gate("inv", Gate::Not, &[wire]) } else { wire }
    }

    /// Makes a pin of the current instance take `wire` while `when` is 1.
    pub fn divert(&mut self, part: &str, pin: usize, wire: WireId, when: WireId) {
        let (name, usual) = (self.name(part), self.wire(pin));
        let made = self.muxes.entry([when, wire, usual]);
        let chosen = *made.or_insert_with(|| self.mapper.mux(&name, when, wire, usual));
        self.connect(pin, chosen);
    }

    /// Gives a pin of the current instance the value `level` while `when` is 1.
    pub fn force(&mut self, part: &str, pin: usize, level: bool, when: WireId) {
        let operands = [self.wire(pin), self.invert_if(!level, when)];
        let forced = self.gate(part, if level { Gate::Or } else { Gate::And }, &operands);
        self.connect(pin, forced);
    }

    pub fn input(&mut self, name: &str) -> WireId {
        self.mapper.editor.port(name, Direction::Input)
    }

    /// Shows `wire` at a new output.
    pub fn output(&mut self, name: &str, wire: WireId) -> WireId {
        let (port, name) = (self.mapper.editor.port(name, Direction::Output), self.name(name));
        self.mapper.drive(&name, Gate::Buf, port, &[wire]);
        port
    }
}
