//! Puts a netlist aside in little memory.

use super::{CellId, Instance, Mapping, Structure, View, WireId};
use crate::texts::Texts;
use crate::{Annotations, Netlist};

/// A copy of a netlist that is seldom needed. Gates that stand for cells are left out, and lowered
/// again when it is unpacked.
pub struct Packed {
    /// The netlist, less its mapping, the nets that this stands for and the origins, if it has `cells`.
    rest: Netlist,
    cells: Option<Cells>,
}

/// What grows with the number of instances, in flat lists.
struct Cells {
    /// The structure without wires and instances.
    frame: Structure,
    wires: Texts,
    instances: Texts,
    types: Vec<CellId>,
    /// The wires of all instances in turn, with [`OPEN`] for none.
    pins: Vec<WireId>,
    /// Each origin, and how many nets in a row have it.
    origins: Vec<(Option<u32>, usize)>,
}

const OPEN: WireId = WireId(u32::MAX);

impl Cells {
    fn new(structure: &Structure, origins: &[Option<u32>]) -> Self {
        let frame = Structure {
            name: structure.name.clone(),
            wires: Vec::new(),
            ports: structure.ports.clone(),
            cells: structure.cells.clone(),
            instances: Vec::new(),
            pin_faults: structure.pin_faults,
            constraints: structure.constraints.clone(),
            details: structure.details.clone(),
        };
        let (mut wires, mut instances) = <(Texts, Texts)>::default();
        structure.wires.iter().for_each(|name| _ = wires.push(name));
        structure.instances.iter().for_each(|instance| _ = instances.push(&instance.name));
        let pins = structure.instances.iter().flat_map(|instance| &instance.pins);
        Cells {
            frame,
            wires,
            instances,
            types: structure.instances.iter().map(|instance| instance.cell).collect(),
            pins: pins.map(|wire| wire.unwrap_or(OPEN)).collect(),
            origins: origins.chunk_by(|a, b| a == b).map(|run| (run[0], run.len())).collect(),
        }
    }

    fn structure(&self) -> Structure {
        let mut pins = self.pins.iter().map(|&wire| (wire != OPEN).then_some(wire));
        let instances = self.instances.iter().zip(&self.types).map(|(name, &cell)| {
            let pins = pins.by_ref().take(self.frame.cells[cell.index()].pins.len()).collect();
            Instance { name: name.into(), cell, pins }
        });
        let wires = self.wires.iter().map(String::from).collect();
        Structure { wires, instances: instances.collect(), ..self.frame.clone() }
    }
}

impl Packed {
    /// Packs a valid netlist.
    pub fn new(netlist: &Netlist) -> Self {
        let Netlist { name, nets, inputs, flops, outputs, annotations } = netlist;
        let Annotations { sites, origins, origin_names, test, mapping } = annotations;
        let Some(mapping) = mapping.as_ref().filter(|own| own.edition == Mapping::EDITION) else {
            return Packed { rest: netlist.clone(), cells: None };
        };
        let rest = Netlist {
            name: name.clone(),
            nets: nets[mapping.nets..].to_vec(),
            inputs: inputs.clone(),
            flops: flops.clone(),
            outputs: outputs.clone(),
            annotations: Annotations {
                sites: sites.clone(),
                origins: Vec::new(),
                origin_names: origin_names.clone(),
                test: test.clone(),
                mapping: None,
            },
        };
        Packed { rest, cells: Some(Cells::new(&mapping.structure, origins)) }
    }

    /// The netlist as it was.
    pub fn unpack(&self) -> Netlist {
        let mut netlist = self.rest.clone();
        if let Some(cells) = &self.cells {
            let mut fresh = cells.structure().lower(View::Test).expect("it was lowered before");
            fresh.nets.append(&mut netlist.nets);
            netlist.nets = fresh.nets;
            netlist.annotations.mapping = fresh.annotations.mapping;
            let runs =
                cells.origins.iter().map(|&(origin, nets)| std::iter::repeat_n(origin, nets));
            netlist.annotations.origins = runs.flatten().collect();
        }
        netlist
    }
}
