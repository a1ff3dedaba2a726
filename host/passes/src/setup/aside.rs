//! Keeps a large netlist packed while other work needs the memory.

use super::scan::Setup;
use kensa_core::{Design, Result, release_memory};
use kensa_model::Netlist;
use kensa_model::cells::{Mapping, Packed};
use std::sync::Arc;

/// A netlist of this many nets takes about 80 MB. A smaller one is not worth lowering again.
const MANY_NETS: usize = 500_000;

/// Whether packing `netlist` frees much.
pub fn is_worthwhile(netlist: &Netlist) -> bool {
    let mapping = netlist.annotations.mapping.as_ref();
    mapping.is_some_and(|mapping| mapping.edition == Mapping::EDITION && mapping.nets >= MANY_NETS)
}

/// Frees the design's `netlist`, which is `packed`, until the design is next asked for it.
pub fn put_aside(netlist: Arc<Netlist>, packed: Arc<Packed>, design: &Design) {
    design.put_aside(move || packed.unpack());
    drop(netlist);
    release_memory();
}

impl Setup {
    /// Does `work` that needs only the circuit and the faults; it may find the netlist empty.
    pub fn without_netlist<T>(
        &mut self,
        design: &Design,
        work: impl FnOnce(&Self) -> Result<T>,
    ) -> Result<T> {
        if is_worthwhile(&self.netlist) {
            let packed = Arc::new(Packed::new(&self.netlist));
            put_aside(std::mem::take(&mut self.netlist), packed, design);
        }
        let outcome = work(self)?;
        self.netlist = design.get()?;
        Ok(outcome)
    }
}
