//! Mappings that another release lowered: in a saved design, or from a plugin built against it.
//!
//! A saved design keeps its gates, since its patterns and logs refer to them. A plugin's netlist
//! gets back what its release's types could not hold, or is lowered anew.

use super::{Instance, Mapping, REMEDY, Structure, View};
use crate::{Gate, NetId, Netlist};

impl Mapping {
    /// The edition of this release. It rises with each release that lowers cells differently.
    pub const EDITION: u32 = 1;

    /// Whether everything that it points at is there: all that can be asked of another edition.
    pub(super) fn fits(&self, netlist: &Netlist) -> bool {
        let structure = &self.structure;
        let wires = structure.wires.len();
        let own = |net: &NetId| net.index() < self.nets;
        let is_input = |net: NetId| own(&net) && netlist[net].gate == Gate::Input;
        let stores = |at: usize, bit: usize| {
            structure.instances.get(at).is_some_and(|it| bit < structure.cell(it).stored().count())
        };
        let mut flops = self.flops.iter().zip(&netlist.flops);
        (wires..=netlist.nets.len()).contains(&self.nets)
            && self.outputs.len() <= netlist.outputs.len()
            && self.outputs.iter().all(|wire| wire.index() < wires)
            && netlist.inputs.iter().all(|net| net.index() < wires || !own(net))
            && netlist.flops.iter().filter(|flop| own(&flop.net)).count() == self.flops.len()
            && self.hidden_uses.iter().all(own)
            && self.clashes.iter().all(|(wire, clash)| own(wire) && own(clash))
            && flops.all(|(mapped, flop)| {
                let nets = [mapped.net, mapped.data, mapped.clock];
                mapped.net == flop.net
                    && stores(mapped.instance, mapped.bit)
                    && nets.iter().chain(mapped.forces.iter().flatten()).all(own)
                    && mapped.domain.is_none_or(|domain| is_input(domain.clock))
            })
    }
}

/// Whether the two have the same cells on the same wires.
fn same_wiring(first: &Structure, second: &Structure) -> bool {
    let same =
        |(a, b): (&Instance, &Instance)| (&a.name, a.cell, &a.pins) == (&b.name, b.cell, &b.pins);
    (&first.wires, &first.ports) == (&second.wires, &second.ports)
        && first.constraints.held == second.constraints.held
        && first.constraints.free == second.constraints.free
        && first.constraints.clocks == second.constraints.clocks
        && first.constraints.scan_enables == second.constraints.scan_enables
        && first.constraints.scan_outputs == second.constraints.scan_outputs
        && first.cells.iter().map(|it| &it.name).eq(second.cells.iter().map(|it| &it.name))
        && first.instances.len() == second.instances.len()
        && first.instances.iter().zip(&second.instances).all(same)
}

impl Netlist {
    /// What to keep of a netlist that a plugin made from `before`, if its mapping is of another
    /// edition; and whether its cells had to be lowered anew.
    pub fn renewed(&self, before: Option<&Netlist>) -> Result<Option<(Netlist, bool)>, String> {
        let foreign = self.annotations.mapping.as_ref().filter(|it| it.edition != Mapping::EDITION);
        let Some(given) = foreign else { return Ok(None) };
        let lent = before.and_then(|before| Some((before, before.annotations.mapping.as_ref()?)));
        match lent.filter(|(_, known)| same_wiring(&known.structure, &given.structure)) {
            Some((before, known)) => {
                let mut pairs = before.nets[..known.nets].iter().zip(&self.nets);
                if let Some((net, _)) = pairs.find(|(expected, found)| expected != found) {
                    return Err(format!("`{}` no longer agrees with its cell; {REMEDY}", net.name));
                }
                let mut kept = self.clone();
                kept.annotations.mapping = Some(known.clone());
                let (test, lent) = (&mut kept.annotations.test, &before.annotations.test);
                test.guessed.clone_from(&lent.guessed);
                test.crossings.clone_from(&lent.crossings);
                test.crossing_cells.clone_from(&lent.crossing_cells);
                Ok(Some((kept, false)))
            }
            None => {
                self.validate().map_err(|problem| problem.to_string())?;
                let mut fresh = self.lift().structure.lower(View::Test)?;
                if fresh.annotations.test.chains.is_empty() {
                    let flops = fresh.flops.iter_mut().zip(&self.flops);
                    flops.for_each(|(new, old)| new.scanned = old.scanned);
                }
                Ok(Some((fresh, true)))
            }
        }
    }
}
