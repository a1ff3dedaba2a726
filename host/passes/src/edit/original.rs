//! The design before the edits, as cells: where its nets went, and who drives and clocks what.

use super::Checked;
use kensa_model::cells::{Direction, Lifted, MappedFlop, Mapping, Structure, View, WireId};
use kensa_model::{Gate, NetId, Netlist};
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::cell::OnceCell;

/// One stored bit of an instance.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Bit {
    pub instance: usize,
    pub bit: usize,
}

impl Bit {
    pub fn of(flop: &MappedFlop) -> Self {
        Bit { instance: flop.instance, bit: flop.bit }
    }
}

pub struct Original<'a> {
    /// The netlist whose nets the edits name.
    pub given: &'a Netlist,
    /// The same with a cell for every gate. Its flip-flops are in the same order.
    pub lowered: Cow<'a, Netlist>,
    /// The kinds of part that the library lacked for that.
    pub lacking: Vec<String>,
    /// For each given net, its wire, unless it lies inside a cell.
    wires: Vec<Option<WireId>>,
    /// For each given flip-flop's net, its position.
    flops: FxHashMap<NetId, usize>,
    /// For each wire, an instance that drives it.
    pub drivers: Vec<Option<usize>>,
    by_name: OnceCell<FxHashMap<&'a str, NetId>>,
    clocks: OnceCell<Vec<Option<NetId>>>,
}

/// For each wire, an instance that drives it.
pub fn drivers(structure: &Structure) -> Vec<Option<usize>> {
    let mut drivers = vec![None; structure.wires.len()];
    for (at, instance) in structure.instances.iter().enumerate() {
        let pins = structure.cell(instance).pins.iter().zip(&instance.pins);
        let outputs = pins.filter(|(pin, _)| pin.direction == Direction::Output);
        outputs.flat_map(|(_, wire)| wire).for_each(|wire| drivers[wire.index()] = Some(at));
    }
    drivers
}

/// The wire of each net that a mapping stands for. A pin or a stored bit stands for its wire.
fn mapped_wires(netlist: &Netlist, mapping: &Mapping) -> Vec<Option<WireId>> {
    let structure = &mapping.structure;
    let own = netlist.ids().take(mapping.nets);
    let mut wires = Vec::from_iter(own.map(|net| mapping.wire_of(netlist, net)));
    for (wire, net) in netlist.nets.iter().enumerate().take(structure.wires.len()) {
        if let (Gate::Buf, &[pin]) = (net.gate, &net.fanin[..]) {
            wires[pin.index()].get_or_insert(WireId::new(wire));
        }
    }
    for flop in &mapping.flops {
        let instance = &structure.instances[flop.instance];
        let shown = structure.cell(instance).showing(flop.bit);
        wires[flop.net.index()] = shown.and_then(|pin| instance.pins[pin]);
    }
    wires
}

/// Adds the wires of the other nets. Lifting numbers the ports first, and then the rest in order.
fn add_lifted_wires(netlist: &Netlist, lifted: &Lifted, wires: &mut Vec<Option<WireId>>) {
    let mapping = netlist.annotations.mapping.as_ref();
    let (first, old_outputs) = (wires.len(), mapping.map_or(0, |mapping| mapping.outputs.len()));
    let mut next = mapping.map_or(0, |mapping| mapping.structure.wires.len());
    wires.resize(netlist.nets.len(), None);
    for (net, &wire) in netlist.inputs.iter().zip(&lifted.inputs) {
        next += usize::from(net.index() >= first);
        wires[net.index()] = Some(wire);
    }
    for (output, &wire) in netlist.outputs.iter().zip(&lifted.outputs).skip(old_outputs) {
        next += 1;
        if output.net.index() >= first && output.name == netlist[output.net].name {
            wires[output.net.index()].get_or_insert(wire);
        }
    }
    let inner = wires[first..].iter_mut().filter(|wire| wire.is_none());
    inner.zip(next..).for_each(|(wire, number)| *wire = Some(WireId::new(number)));
}

impl<'a> Original<'a> {
    pub fn new(given: &'a Netlist) -> Checked<Self> {
        let mapping = given.annotations.mapping.as_ref();
        let mut wires = mapping.map_or_else(Vec::new, |mapping| mapped_wires(given, mapping));
        let is_whole = mapping.is_some_and(|mapping| {
            (mapping.edition, mapping.nets, mapping.outputs.len())
                == (Mapping::EDITION, given.nets.len(), given.outputs.len())
        });
        let (lowered, lacking) = if is_whole {
            (Cow::Borrowed(given), Vec::new())
        } else {
            let lifted = given.lift();
            add_lifted_wires(given, &lifted, &mut wires);
            (Cow::Owned(lifted.structure.lower(View::Test)?), lifted.lacking)
        };
        let flops = given.flops.iter().enumerate().map(|(at, flop)| (flop.net, at)).collect();
        let (drivers, by_name, clocks) = Default::default();
        let mut original =
            Original { given, lowered, lacking, wires, flops, drivers, by_name, clocks };
        original.drivers = self::drivers(original.structure());
        Ok(original)
    }

    pub fn mapping(&self) -> &Mapping {
        self.lowered.annotations.mapping.as_ref().expect("lowering makes a mapping")
    }

    pub fn structure(&self) -> &Structure {
        &self.mapping().structure
    }

    pub fn named(&self, name: &str) -> Checked<NetId> {
        let found = self.by_name.get_or_init(|| self.given.by_name()).get(name);
        let name = kensa_formats::excerpt(name);
        found.copied().ok_or_else(|| format!("no edit and no net is named `{name}`"))
    }

    fn name(&self, net: NetId) -> Checked<&str> {
        let nets = &self.given.nets;
        let missing = || format!("there is no net {}; the netlist has {}", net.0, nets.len());
        nets.get(net.index()).map(|net| net.name.as_str()).ok_or_else(missing)
    }

    pub fn wire(&self, net: NetId) -> Checked<WireId> {
        let name = self.name(net)?;
        self.wires[net.index()]
            .ok_or_else(|| format!("`{name}` lies inside a cell; take one of the data wires"))
    }

    pub fn flop(&self, net: NetId) -> Checked<Bit> {
        let name = self.name(net)?;
        let at = self.flops.get(&net).ok_or_else(|| format!("`{name}` is not a flip-flop"))?;
        Ok(Bit::of(&self.mapping().flops[*at]))
    }

    /// The clock input of the flip-flops that feed a wire, or else of those that it feeds.
    pub fn clock_near(&self, wire: WireId) -> Option<WireId> {
        let clocks = self.clocks.get_or_init(|| {
            let netlist = &*self.lowered;
            let mut order = netlist.evaluation_order().unwrap_or_default();
            order.retain(|&net| netlist[net].gate.is_logic());
            let mut clocks = vec![None; netlist.nets.len()];
            let flops = || self.mapping().flops.iter();
            flops().for_each(|flop| clocks[flop.net.index()] = flop.domain.map(|own| own.clock));
            for &net in &order {
                let fanin = &netlist[net].fanin;
                clocks[net.index()] = fanin.iter().find_map(|fanin| clocks[fanin.index()]);
            }
            for flop in flops() {
                clocks[flop.data.index()] = clocks[flop.data.index()].or(clocks[flop.net.index()]);
            }
            for &net in order.iter().rev() {
                for fanin in &netlist[net].fanin {
                    clocks[fanin.index()] = clocks[fanin.index()].or(clocks[net.index()]);
                }
            }
            clocks
        });
        clocks[wire.index()].map(|clock| WireId(clock.0))
    }
}
