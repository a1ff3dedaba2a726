//! Fault lists.

use crate::{every_stimulus, rows, small_netlist};
use kensa_engine::reference::Reference;
use kensa_engine::{Collapse, FaultList};
use kensa_model::{FaultSites, Gate, Launch, Netlist};

#[test]
fn the_members_of_a_class_fail_alike_and_no_fault_is_lost() {
    for seed in 0..60 {
        let netlist = small_netlist(seed);
        let reference = Reference::new(&netlist);
        let all = FaultList::new(&netlist, Collapse::None).unwrap();
        for (collapse, launch) in
            [(Collapse::Gates, Launch::None), (Collapse::Buffers, Launch::Capture)]
        {
            let stimuli = rows(&every_stimulus(launch.columns(&netlist).len()));
            let list = FaultList::new(&netlist, collapse).unwrap();
            let mut members = Vec::new();
            for (class, &leader) in list.faults().iter().enumerate() {
                for (&member, stimulus) in list.members(class)[1..]
                    .iter()
                    .flat_map(|m| stimuli.iter().map(move |s| (m, s)))
                {
                    let failing = |fault| reference.failing(launch, stimulus, fault);
                    assert_eq!(failing(member), failing(leader), "seed {seed}");
                }
                members.extend_from_slice(list.members(class));
            }
            let mut expected = all.faults().to_vec();
            members.sort();
            expected.sort();
            assert_eq!(members, expected, "seed {seed}");
        }
    }
}

#[test]
fn a_class_is_named_after_its_member_nearest_the_outputs_that_carries_faults() {
    let mut netlist = Netlist::new("t");
    let [a, b] = ["a", "b"].map(|name| netlist.add(name, Gate::Input, &[]));
    let inner = netlist.add("inner", Gate::Nand, &[a, b]);
    let y = netlist.add("y", Gate::Not, &[inner]);
    netlist.add_output("y", y);
    let names = |netlist: &Netlist| -> Vec<String> {
        let list = FaultList::new(netlist, Collapse::Gates).unwrap();
        list.faults().iter().map(|fault| fault.name(netlist)).collect()
    };
    assert_eq!(names(&netlist), ["a:sa1", "b:sa1", "y:sa0", "y:sa1"]);
    netlist.set_sites(y, FaultSites::None);
    assert_eq!(names(&netlist), ["a:sa1", "b:sa1", "inner:sa0", "inner:sa1"]);
}
