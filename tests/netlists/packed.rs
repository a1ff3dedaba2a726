//! Netlists that are packed, put aside, or changed after their lowering.

use super::own;
use kensa_formats::Source;
use kensa_formats::netlists::{Options, load};
use kensa_model::cells::Packed;
use kensa_model::{Gate, NetId, Netlist};
use kensa_runtime::Design;
use std::sync::Arc;

fn uart() -> Netlist {
    let source = |name| Source::new(name, std::fs::read(own(name)).unwrap()).unwrap();
    let sources = ["uart_tx_gates.v", "tiny.lib"].map(source);
    load(&sources, Options::default(), &mut Vec::new()).unwrap().remove(0)
}

#[test]
fn unpacking_gives_back_all_that_was_added_to_the_cells() {
    let mut netlist = uart();
    let watch = netlist.add("watch", Gate::Flop, &[netlist.by_name()["tick"]]);
    netlist.add_output("watch", watch);
    netlist.set_origin(watch, 0);
    netlist.flops[0].scanned = false;
    netlist.annotations.test.held.push((netlist.inputs[2], true));
    assert_eq!(netlist.validate(), Ok(()));
    assert!(Packed::new(&netlist).unpack() == netlist);
    netlist.annotations.mapping = None;
    assert!(Packed::new(&netlist).unpack() == netlist);
}

#[test]
fn every_copy_of_a_design_lets_go_of_what_is_put_aside() {
    let mut design = Design::default();
    design.set(uart());
    let (draft, held) = (design.clone(), Arc::downgrade(&design.get::<Netlist>().unwrap()));
    draft.put_aside(uart);
    assert!(held.upgrade().is_none());
    assert!(*design.get::<Netlist>().unwrap() == uart());
    assert_eq!(draft.changed_since(&design).count(), 0);
}

#[test]
fn a_change_to_the_gates_or_the_cells_after_lowering_is_refused() {
    let changes: [fn(&mut Netlist); 7] = [
        |netlist| netlist.nets.last_mut().unwrap().name.push('x'),
        |netlist| netlist.nets.last_mut().unwrap().gate = Gate::Xnor,
        |netlist| netlist.nets.last_mut().unwrap().fanin[0] = netlist.inputs[0],
        |netlist| netlist.inputs.swap(0, 1),
        |netlist| netlist.outputs[0].net = NetId(0),
        |netlist| netlist.flops.swap(0, 1),
        |netlist| netlist.annotations.mapping.as_mut().unwrap().structure.instances.swap(0, 9),
    ];
    let lowered = uart();
    for (at, change) in changes.iter().enumerate() {
        let mut netlist = lowered.clone();
        change(&mut netlist);
        let problem = netlist.validate().unwrap_err().to_string();
        assert!(problem.contains("only append to a mapped netlist"), "change {at}: {problem}");
    }
}
