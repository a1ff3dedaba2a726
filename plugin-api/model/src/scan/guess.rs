//! Keeps a role that only a name or the wiring suggests to where the test needs it.

use super::TestSetup;
use super::names::is_scan_output_name;
use crate::{NetId, Netlist};

/// The most inputs that are tried one by one; any further ones keep their roles.
const MOST_TRIED: usize = 16;

/// The inputs to whose names `level` gives a value.
pub fn named_levels(netlist: &Netlist, level: fn(&str) -> Option<bool>) -> Vec<(NetId, bool)> {
    netlist.inputs.iter().filter_map(|&net| Some((net, level(&netlist[net].name)?))).collect()
}

/// Those of `likely` without which `merit` falls.
pub fn needed<T: Copy, M: Ord>(mut likely: Vec<T>, mut merit: impl FnMut(&[T]) -> M) -> Vec<T> {
    if likely.is_empty() {
        return likely;
    }
    let mut best = merit(&likely);
    let tried = if likely.len() > 1 { likely.len().min(MOST_TRIED) } else { 0 };
    for at in (0..tried).rev() {
        let mut others = likely.clone();
        others.remove(at);
        let without = merit(&others);
        if without >= best {
            (likely, best) = (others, without);
        }
    }
    if merit(&[]) >= best { Vec::new() } else { likely }
}

/// Whether chains that rest on the name of their enable alone are more than a register that
/// happens to load: they hold most of the `flops`, or one ends at a pin named like a scan output.
pub fn is_believable(netlist: &Netlist, test: &TestSetup, flops: usize) -> bool {
    let mut ends = test.ports.iter().map(|ports| &netlist.outputs[ports.output].name);
    2 * test.chained().len() > flops || ends.any(|name| is_scan_output_name(name))
}
