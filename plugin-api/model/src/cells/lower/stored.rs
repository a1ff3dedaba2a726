//! Lowers the flip-flops and latches of one instance.

use super::instances::Lowered;
use crate::cells::{Function, MappedFlop, Structure};
use crate::{Gate, NetId};

/// The net of a bit that the instance at `at` stores, as yet an unknown value.
fn bit_net(lowered: &mut Lowered, structure: &Structure, at: usize, bit: usize) -> NetId {
    let (builder, instance) = (&mut lowered.builder, &structure.instances[at]);
    let cell = structure.cell(instance);
    if !cell.more_storage.is_empty() {
        return builder.named(format!("{}/bit{bit}", instance.name), Gate::Unknown, &[]);
    }
    // Among plain gates a flip-flop goes by its output's name, as in a `.bench` file.
    let output = cell.showing(bit).and_then(|pin| instance.pins[pin]);
    let is_forced =
        cell.stored().any(|storage| storage.clear.is_some() || storage.preset.is_some());
    let is_own = |net: &NetId| !structure.pin_faults && !lowered.contested.contains_key(net);
    match output.map(|wire| NetId(wire.0)).filter(is_own) {
        Some(wire) if !is_forced => wire,
        Some(wire) => {
            let shown = format!("{}$net", builder.netlist[wire].name);
            let name = std::mem::replace(&mut builder.netlist[wire].name, shown);
            builder.named(name, Gate::Unknown, &[])
        }
        None => builder.named(instance.name.clone(), Gate::Unknown, &[]),
    }
}

/// Makes the parts of what the instance at `at` stores. Returns the first bit as its outputs see
/// it, and adds the others to `pins`. With `wary`, a clear and a preset together give an unknown.
pub fn lower(
    lowered: &mut Lowered,
    structure: &Structure,
    at: usize,
    pins: &mut Vec<NetId>,
    wary: bool,
) -> NetId {
    let cell = structure.cell(&structure.instances[at]);
    if cell.storage.is_none() {
        let dangling = cell.functions().any(Function::dangles);
        return if dangling { lowered.builder.gate(Gate::Unknown, &[]) } else { NetId(u32::MAX) };
    }
    let bits = 0..cell.stored().count();
    let nets: Vec<NetId> = bits.map(|bit| bit_net(lowered, structure, at, bit)).collect();
    let builder = &mut lowered.builder;
    pins.extend(&nets[1..]);
    let (mut forces, mut states) = (Vec::new(), Vec::new());
    for (storage, &net) in cell.stored().zip(&nets) {
        let own = [&storage.clear, &storage.preset]
            .map(|force| force.as_ref().map(|force| builder.function(force, pins, nets[0])));
        states.push(builder.force(net, own, wary));
        forces.push(own);
    }
    pins[cell.pins.len()..].copy_from_slice(&states[1..]);
    for (bit, storage) in cell.stored().enumerate() {
        let list = if storage.latch { &mut lowered.latches } else { &mut lowered.flops };
        list.push(MappedFlop {
            instance: at,
            bit,
            net: nets[bit],
            data: builder.function(&storage.data, pins, states[0]),
            clock: builder.function(&storage.clock, pins, states[0]),
            forces: forces[bit],
            domain: None,
            needs_pulse: false,
            shifts: false,
            loose: [false; 2],
            races: false,
        });
    }
    states[0]
}
