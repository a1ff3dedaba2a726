//! Redundancy is a property of the logic, whatever a test holds or cannot see.

use kensa_model::{Gate, NetId, Netlist, Params, Rng};
use kensa_runtime::{Design, Registry, Session};
use std::sync::Arc;

const INPUTS: usize = 4;

fn random_netlist(rng: &mut Rng) -> Netlist {
    const GATES: [Gate; 6] = [Gate::And, Gate::Or, Gate::Nand, Gate::Nor, Gate::Xor, Gate::Not];
    let mut netlist = Netlist::new("random");
    (0..INPUTS).for_each(|at| _ = netlist.add(format!("in{at}"), Gate::Input, &[]));
    let flops = ["q0", "q1"].map(|name| netlist.add(name, Gate::Flop, &[NetId(0)]));
    netlist.add("tie", Gate::One, &[]);
    for at in 0..12 {
        let gate = GATES[rng.below(GATES.len())];
        let fanin = [0, 1].map(|_| NetId::new(rng.below(netlist.nets.len())));
        netlist.add(format!("g{at}"), gate, &fanin[..if gate == Gate::Not { 1 } else { 2 }]);
    }
    let last: Vec<NetId> = netlist.ids().rev().take(5).collect();
    flops.into_iter().zip(&last).for_each(|(flop, &data)| netlist[flop].fanin[0] = data);
    last[2..].iter().for_each(|&net| netlist.add_output(netlist[net].name.clone(), net));
    netlist
}

/// The numbers of redundant and of untestable faults.
fn without_tests(netlist: Netlist, registry: &Registry) -> [u64; 2] {
    let (pass, mut design) = (registry.pass("atpg").unwrap(), Design::default());
    design.set(netlist);
    let defaults = pass.spec.params.iter();
    let defaults = defaults.filter_map(|param| Some((param.name.clone(), param.default.clone()?)));
    let session = Session::new(Arc::new(kensa_runtime::Silent));
    let report = registry.run(pass, &Params(defaults.collect()), &mut design, &session).unwrap();
    let report = serde_json::to_value(report).unwrap();
    ["redundant", "untestable"].map(|key| report["metrics"][key].as_u64().unwrap())
}

#[test]
fn held_pins_and_unscanned_flip_flops_make_no_fault_redundant() {
    let (mut rng, registry, mut totals) = (Rng::new(1), Registry::native(), [0; 2]);
    for round in 0..300 {
        let mut netlist = random_netlist(&mut rng);
        let [redundant, _] = without_tests(netlist.clone(), &registry);
        netlist.annotations.test.held.push((NetId::new(rng.below(INPUTS)), rng.below(2) == 0));
        netlist.flops[0].scanned = rng.below(2) == 0;
        let [still_redundant, untestable] = without_tests(netlist, &registry);
        assert_eq!(still_redundant, redundant, "round {round}");
        totals = [totals[0] + redundant, totals[1] + untestable];
    }
    assert!(totals.iter().all(|&total| total > 1000), "{totals:?}");
}
