//! What is left of a chip while some of its pins keep their levels.
//!
//! With a scan enable fixed, the logic in front of every scan cell drops out and the clock tree
//! shrinks to a pin, so a shift costs little more than moving its bits.

use crate::chip::{Chip, Controls, Drive};
use crate::rails::{Lit, Mux};
use kensa_model::cells::WireId;
use std::ops::Range;

/// What a stretch of a program does to one signal.
#[derive(Clone, Copy, Debug, Default)]
pub struct Usage {
    /// The level that it has throughout.
    pub steady: Option<bool>,
    pub is_compared: bool,
}

/// Stored bits that share their controls.
pub struct Group {
    pub controls: Controls,
    /// Their positions in [`Plan::members`].
    pub members: Range<usize>,
}

/// A stored bit: its node, and its data.
#[derive(Clone, Copy)]
pub struct Member {
    pub node: u32,
    pub data: Lit,
}

/// The chip's sources keep their nodes; the multiplexers follow them.
pub struct Plan {
    /// First those that lead to a clock, a clear, a preset or a loop, and then the rest.
    pub muxes: Vec<Mux>,
    pub control_muxes: usize,
    /// The sources that those first ones, or the controls themselves, read.
    pub control_sources: Vec<usize>,
    /// For each source, whether it is among those; and whether any other multiplexer depends on it.
    pub is_control: Vec<bool>,
    pub feeds_data: Vec<bool>,
    pub groups: Vec<Group>,
    pub members: Vec<Member>,
    pub loops: Vec<Lit>,
    pub pins: Vec<Drive>,
    pub clashes: Vec<(WireId, Lit)>,
    /// Whether the order of changes on two control pins could matter.
    pub is_order_sensitive: bool,
}

/// For each node, whether one of `ends` depends on it.
pub fn cone(first: usize, muxes: &[Mux], ends: impl Iterator<Item = Lit>) -> Vec<bool> {
    let mut inside = vec![false; first + muxes.len()];
    ends.for_each(|end| inside[end.node()] = true);
    for (at, mux) in muxes.iter().enumerate().rev() {
        if inside[first + at] {
            mux.operands().into_iter().for_each(|operand| inside[operand.node()] = true);
        }
    }
    inside
}

impl Plan {
    /// Only the defects in `defects` can be turned on.
    pub fn new(chip: &Chip, usage: &[Usage], defects: Range<usize>) -> Self {
        let first = chip.sources();
        let mut map: Vec<Lit> = (0..first).map(Lit::of).collect();
        for (signal, level) in
            usage.iter().enumerate().filter_map(|(at, it)| Some((at, it.steady?)))
        {
            (map[Chip::level(signal)], map[Chip::driving(signal)]) =
                (Lit::constant(level), Lit::TRUE);
        }
        for absent in (0..chip.defects).filter(|defect| !defects.contains(defect)) {
            map[chip.first_defect() + absent] = Lit::FALSE;
        }
        let mut muxes = Vec::new();
        for mux in &chip.muxes {
            let mux = mux.through(&map);
            map.push(mux.as_copy().unwrap_or_else(|| {
                muxes.push(mux);
                Lit::of(first + muxes.len() - 1)
            }));
        }

        let controls = chip.stores.iter().flat_map(|store| store.controls.lits());
        let controls = controls.chain(chip.loops.iter().copied());
        let in_control = cone(first, &muxes, controls.map(|lit| lit.through(&map)));
        let compared = chip.pins.iter().zip(usage).filter(|(_, usage)| usage.is_compared);
        let ends = (chip.stores.iter().map(|store| store.data))
            .chain(compared.flat_map(|(pin, _)| [pin.value, pin.floats]))
            .chain(chip.clashes.iter().map(|&(_, clash)| clash));
        let in_data = cone(first, &muxes, ends.map(|lit| lit.through(&map)));
        let nodes = first..first + muxes.len();
        let mut order = Vec::from_iter(nodes.clone().filter(|&node| in_control[node]));
        let control_muxes = order.len();
        order.extend(nodes.filter(|&node| in_data[node] && !in_control[node]));
        let mut places: Vec<Lit> = (0..first).map(Lit::of).collect();
        places.resize(first + muxes.len(), Lit::UNKNOWN);
        (first..).zip(&order).for_each(|(place, &node)| places[node] = Lit::of(place));
        let muxes = Vec::from_iter(order.iter().map(|&node| muxes[node - first].through(&places)));
        map.iter_mut().for_each(|lit| *lit = lit.through(&places));

        let mut feeds_data =
            cone(first, &muxes, (first + control_muxes..first + muxes.len()).map(Lit::of));
        feeds_data.truncate(first);
        let (groups, members) = group(chip, &map);
        let pin = |pin: &Drive| Drive {
            value: pin.value.through(&map),
            floats: pin.floats.through(&map),
        };
        let clashes = chip.clashes.iter().map(|&(wire, clash)| (wire, clash.through(&map)));
        let mut plan = Plan {
            muxes,
            control_muxes,
            control_sources: (Lit::CONSTANTS..first).filter(|&node| in_control[node]).collect(),
            is_control: in_control[..first].to_vec(),
            feeds_data,
            groups,
            members,
            loops: chip.loops.iter().map(|lit| lit.through(&map)).collect(),
            pins: chip.pins.iter().map(pin).collect(),
            clashes: clashes.filter(|&(_, clash)| clash != Lit::FALSE).collect(),
            is_order_sensitive: false,
        };
        plan.is_order_sensitive = plan.find_order_sensitivity(chip);
        plan
    }

    /// Whether some stored bit answers to two pins, or reads one that answers to another pin.
    fn find_order_sensitivity(&self, chip: &Chip) -> bool {
        let pins =
            Vec::from_iter(self.control_sources.iter().filter(|&&node| node < chip.first_store()));
        if !(2..=64).contains(&pins.len()) {
            return pins.len() > 1;
        }
        let first = chip.sources();
        let mut behind = vec![0u64; first + self.muxes.len()];
        pins.iter().enumerate().for_each(|(bit, &&node)| behind[node] = 1 << bit);
        let of =
            |behind: &[u64], lits: &[Lit]| lits.iter().fold(0, |all, lit| all | behind[lit.node()]);
        let spread = |behind: &mut Vec<u64>| {
            for (node, mux) in (first..).zip(&self.muxes) {
                behind[node] = of(behind, &mux.operands());
            }
        };
        spread(&mut behind);
        let triggers =
            Vec::from_iter(self.groups.iter().map(|it| of(&behind, &it.controls.lits())));
        for (group, &trigger) in self.groups.iter().zip(&triggers) {
            self.members[group.members.clone()]
                .iter()
                .for_each(|it| behind[it.node as usize] = trigger);
        }
        spread(&mut behind);
        !self.loops.is_empty()
            || self.groups.iter().zip(triggers).any(|(group, trigger)| {
                let data =
                    self.members[group.members.clone()].iter().map(|it| behind[it.data.node()]);
                let read = data.fold(of(&behind, &group.controls.lits()), |all, one| all | one);
                trigger.count_ones() > 1 || read & !trigger != 0
            })
    }

    /// About how many operations a tester cycle takes.
    pub fn cost(&self) -> u64 {
        (2 * self.muxes.len() + 3 * self.members.len() + 8 * self.groups.len() + 64) as u64
    }
}

fn group(chip: &Chip, map: &[Lit]) -> (Vec<Group>, Vec<Member>) {
    let stores = chip.stores.iter().zip(chip.first_store() as u32..).map(|(store, node)| {
        (store.controls.through(map), Member { node, data: store.data.through(map) })
    });
    let mut stores = Vec::from_iter(stores);
    stores.sort_by_key(|&(controls, _)| controls);
    let mut start = 0;
    let groups = stores.chunk_by(|a, b| a.0 == b.0).map(|same| {
        start += same.len();
        Group { controls: same[0].0, members: start - same.len()..start }
    });
    (groups.collect(), stores.iter().map(|&(_, member)| member).collect())
}
