//! Turns a fault on several copies of a line into a single fault.
//!
//! Each fault gets a switch: a net that is 0, and that forces every copy through a gate when it is
//! stuck at 1.

use super::Expansion;
use kensa_model::{Fault, Gate, Line, NetId, Netlist};

/// The model with a switch for each of `faults`, and their stand-ins. Its last input is new, and
/// must be held at 0.
pub fn inject(expansion: &Expansion<'_>, faults: &[Fault]) -> (Netlist, Vec<Fault>) {
    let mut model = expansion.model.clone();
    let readers = model.readers();
    let off = model.add("", Gate::Input, &[]);
    let mut stand_ins = vec![Fault { line: Line::Stem(off), stuck: true }; faults.len()];
    // Stems go first: their gates are shared by all the readers, which still read one net then.
    let mut order: Vec<usize> = (0..faults.len()).collect();
    order.sort_by_key(|&at| !matches!(faults[at].line, Line::Stem(_)));
    for at in order {
        let switch = model.add("", Gate::And, &[off, off]);
        stand_ins[at].line = Line::Stem(switch);
        let (gate, side) = match faults[at].stuck {
            true => (Gate::Or, switch),
            false => (Gate::And, model.add("", Gate::Not, &[switch])),
        };
        for copy in expansion.copies(faults[at].line) {
            let ends = match copy {
                Line::Stem(net) => readers.of(net),
                _ => std::slice::from_ref(&copy),
            };
            if let Some(first) = ends.first() {
                let forced = model.add("", gate, &[first.net(&model), side]);
                ends.iter().for_each(|&end| reconnect(&mut model, end, forced));
            }
        }
    }
    (model, stand_ins)
}

fn reconnect(model: &mut Netlist, end: Line, net: NetId) {
    match end {
        Line::Pin { reader, pin } => model[reader].fanin[pin as usize] = net,
        Line::Output(output) => model.outputs[output as usize].net = net,
        Line::Stem(_) => unreachable!("a reader is a pin or an output"),
    }
}
