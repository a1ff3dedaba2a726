//! Where a fault of the flat model is among the cells and wires that the virtual tester knows.

use kensa_model::cells::{CellKind, Direction, Structure, WireId};
use kensa_model::{Fault, Line, NetId, Netlist};
use kensa_tester::{Defect, Site};
use rustc_hash::FxHashMap;

pub struct Sites<'a> {
    netlist: &'a Netlist,
    structure: &'a Structure,
    wires: FxHashMap<&'a str, WireId>,
    instances: FxHashMap<&'a str, usize>,
    /// The instance that drives each wire.
    drivers: FxHashMap<WireId, usize>,
    /// The output port that each pin-fault net of a port stands for.
    ports: FxHashMap<NetId, WireId>,
}

impl<'a> Sites<'a> {
    pub fn new(netlist: &'a Netlist, structure: &'a Structure) -> Self {
        let wires =
            (0..).zip(&structure.wires).map(|(at, name)| (name.as_str(), WireId(at))).collect();
        let instances = structure.instances.iter().map(|it| it.name.as_str()).zip(0..).collect();
        let drivers = structure.instances.iter().enumerate().flat_map(|(at, instance)| {
            let pins = structure.cell(instance).pins.iter().zip(&instance.pins);
            pins.filter(|(pin, _)| pin.direction == Direction::Output)
                .filter_map(move |(_, wire)| Some(((*wire)?, at)))
        });
        let mapping = netlist.annotations.mapping.iter().filter(|_| structure.pin_faults);
        let ports = mapping.flat_map(|it| {
            netlist.outputs.iter().map(|output| output.net).zip(it.outputs.iter().copied())
        });
        Sites {
            netlist,
            structure,
            wires,
            instances,
            drivers: drivers.collect(),
            ports: ports.collect(),
        }
    }

    fn wire(&self, net: NetId) -> Option<WireId> {
        match &self.netlist.annotations.mapping {
            Some(mapping) if net.index() < mapping.structure.wires.len() => Some(WireId(net.0)),
            Some(mapping) if net.index() < mapping.nets => None,
            _ => self.wires.get(self.netlist[net].name.as_str()).copied(),
        }
    }

    /// The instance that drives `net`, or has it inside. Inner nets are named after their owner.
    fn owner(&self, net: NetId) -> Option<usize> {
        if let Some(wire) = self.wire(net) {
            return self.drivers.get(&wire).copied();
        }
        let name = self.netlist[net].name.as_str();
        name.rmatch_indices('/').find_map(|(at, _)| {
            let by_wire = || self.drivers.get(self.wires.get(&name[..at])?);
            self.instances.get(&name[..at]).or_else(by_wire).copied()
        })
    }

    fn site(&self, line: Line) -> Option<Site> {
        match line {
            Line::Output(output) => self
                .wires
                .get(&*self.netlist.outputs[output as usize].name)
                .map(|&it| Site::Port(it)),
            Line::Stem(net) if let Some(&wire) = self.ports.get(&net) => Some(Site::Port(wire)),
            Line::Stem(net) if let Some(wire) = self.wire(net) => Some(Site::Wire(wire)),
            Line::Stem(net) => {
                let (instance, pin) = self.netlist[net].name.rsplit_once('/')?;
                let &at = self.instances.get(instance)?;
                Some(Site::Pin(at, self.structure.cell(&self.structure.instances[at]).pin(pin)?))
            }
            Line::Pin { reader, pin } => {
                let at = self.owner(reader)?;
                let instance = &self.structure.instances[at];
                let cell = self.structure.cell(instance);
                if matches!(cell.kind, CellKind::Primitive(_)) {
                    return Some(Site::Pin(at, pin as usize + 1));
                }
                let source = Some(self.wire(line.net(self.netlist))?);
                let mut pins = (0..cell.pins.len()).filter(|&it| {
                    instance.pins[it] == source && cell.pins[it].direction == Direction::Input
                });
                pins.next().filter(|_| pins.next().is_none()).map(|pin| Site::Pin(at, pin))
            }
        }
    }

    /// One of these equivalent faults as a defect; none if all of them lie inside cells.
    pub fn defect(&self, faults: &[Fault]) -> Option<Defect> {
        faults
            .iter()
            .find_map(|fault| Some(Defect { site: self.site(fault.line)?, stuck: fault.stuck }))
    }
}
