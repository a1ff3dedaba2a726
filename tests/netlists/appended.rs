//! Scan for flip-flops that a plugin appends to a netlist that has chains.

use super::own;
use kensa_formats::Source;
use kensa_formats::netlists::{Options, load};
use kensa_model::cells::ReferenceNetlist;
use kensa_model::{Gate, Netlist, Params};
use kensa_runtime::{Design, Observer, Registry, Session};
use std::sync::Arc;

struct Quiet;

impl Observer for Quiet {
    fn warn(&self, message: &str) {
        panic!("{message}");
    }
    fn note(&self, _: &str) {}
    fn progress(&self, _: &str, _: u64, _: u64) {}
}

fn run(design: &mut Design, name: &str) {
    let registry = Registry::native();
    let pass = registry.pass(name).unwrap();
    let defaults =
        pass.spec.params.iter().filter_map(|it| Some((it.name.clone(), it.default.clone()?)));
    registry
        .run(pass, &Params(defaults.collect()), design, &Session::new(Arc::new(Quiet)))
        .unwrap();
}

#[test]
fn a_second_insertion_chains_the_appended_flip_flops() {
    let sources = ["uart_tx_gates.v", "tiny.lib"]
        .map(|it| Source::new(it, std::fs::read(own(it)).unwrap()).unwrap());
    let mapped = load(&sources, Options::default(), &mut Vec::new()).unwrap().remove(0);
    let mut plain = mapped.clone();
    plain.annotations = Default::default();
    for netlist in [mapped, plain] {
        let mut design = Design::default();
        design.set(netlist);
        run(&mut design, "scan-insert");
        let mut netlist = Netlist::clone(&design.get::<Netlist>().unwrap());
        let watched = netlist.by_name()["tick"];
        let first = netlist.add("watch0", Gate::Flop, &[watched]);
        netlist.add("watch1", Gate::Flop, &[first]);
        design.set(ReferenceNetlist(netlist.clone()));
        design.set(netlist);
        run(&mut design, "scan-insert");
        run(&mut design, "equiv");
        let netlist = design.get::<Netlist>().unwrap();
        let lengths = Vec::from_iter(netlist.shift_orders().iter().map(Vec::len));
        assert_eq!((lengths, netlist.annotations.test.ports.len()), (vec![17, 2], 2));
    }
}
