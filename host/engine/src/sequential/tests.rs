//! Checks the sequential engines against the reference simulator and exhaustive search.

use super::machine::Site;
use super::phases::Phases;
use super::search::{History, Search};
use super::*;
use crate::reference::{Reference, Shape, random_netlist};
use crate::{Collapse, Control, FaultList, Status};
use kensa_model::{Fault, Line, Logic, Netlist, Rng, Sequence, Vectors};
use std::collections::{BTreeSet, VecDeque};

fn circuit(seed: u64, gates: usize) -> (Netlist, Start) {
    let mut rng = Rng::new(seed);
    let shape = Shape { inputs: 2, flops: 4, gates, unknowns: seed.is_multiple_of(7) };
    let mut netlist = random_netlist(shape, &mut rng);
    netlist.outputs.truncate(2);
    netlist.annotations.origin_names.push("controller".into());
    for at in 0..shape.flops {
        netlist.flops[at].scanned = seed.is_multiple_of(5) && at == 0;
        netlist.flops[at].reset = rng.flip().into();
        if rng.flip() {
            netlist.set_origin(netlist.flops[at].net, 0);
        }
    }
    (netlist, if seed.is_multiple_of(3) { Start::Unknown } else { Start::Reset })
}

/// The response and next state of one machine.
fn cycle(
    netlist: &Netlist,
    state: &[Logic],
    stimulus: &[Logic],
    fault: Option<Fault>,
) -> [Vec<Logic>; 2] {
    let (reference, mut values) = (Reference::new(netlist), vec![Logic::X; netlist.nets.len()]);
    let held = || netlist.flops.iter().filter(|flop| !flop.scanned).map(|flop| flop.net);
    for (net, &value) in netlist.controlled().chain(held()).zip(stimulus.iter().chain(state)) {
        values[net.index()] = value;
    }
    let values = reference.settle(values, fault);
    let capture = |reader| Line::Pin { reader, pin: 0 };
    let shown =
        (0..netlist.outputs.len() as u32).map(Line::Output).chain(netlist.scanned().map(capture));
    let on = |line| reference.on(line, &values, fault);
    [shown.map(on).collect(), held().map(capture).map(on).collect()]
}

fn differ(a: &[Logic], b: &[Logic]) -> bool {
    a.iter().zip(b).any(|(a, b)| a.contradicts(*b))
}

fn slow_detection(
    netlist: &Netlist,
    start: &[Logic],
    sequence: &Sequence,
    fault: Fault,
) -> Option<u32> {
    let mut states = [start.to_vec(), start.to_vec()];
    (0..sequence.stimuli.len()).find_map(|row| {
        if sequence.resets.contains(&row) {
            states.fill(start.to_vec());
        }
        let stimulus: Vec<Logic> = sequence.stimuli.row(row).collect();
        let [good, next] = cycle(netlist, &states[0], &stimulus, None);
        let [faulty, faulty_next] = cycle(netlist, &states[1], &stimulus, Some(fault));
        states = [next, faulty_next];
        differ(&good, &faulty).then_some(row as u32)
    })
}

/// The length of the shortest test, by breadth-first search of the product machine.
fn shortest_test(netlist: &Netlist, start: &[Logic], fault: Fault) -> Option<usize> {
    let columns = netlist.controlled().count();
    let (mut open, mut seen) =
        (VecDeque::from([(start.to_vec(), start.to_vec(), 1)]), BTreeSet::new());
    while let Some((good, faulty, length)) = open.pop_front() {
        for bits in 0..1 << columns {
            let stimulus: Vec<Logic> =
                (0..columns).map(|at| (bits >> at & 1 == 1).into()).collect();
            let [shown, next] = cycle(netlist, &good, &stimulus, None);
            let [faulty_shown, faulty_next] = cycle(netlist, &faulty, &stimulus, Some(fault));
            if differ(&shown, &faulty_shown) {
                return Some(length);
            } else if seen.insert((next.clone(), faulty_next.clone())) {
                open.push_back((next, faulty_next, length + 1));
            }
        }
    }
    None
}

#[test]
fn simulation_agrees_with_the_reference() {
    for seed in 0..16 {
        // Enough faults for several groups, and enough cycles for them to be regrouped.
        let (mut netlist, start) = circuit(seed, 90);
        (10..60).step_by(2).for_each(|net| netlist.add_output("more", kensa_model::NetId(net)));
        let (machine, list) = (
            Machine::new(&netlist, start).unwrap(),
            FaultList::new(&netlist, Collapse::None).unwrap(),
        );
        let mut sequence = Sequence::default();
        sequence.stimuli =
            random::sequence(machine.columns(), 50, seed as usize % 4, &mut Rng::new(seed));
        sequence.resets = vec![3];
        let first =
            first_detections(&machine, &netlist, list.faults(), &sequence, &Control::default())
                .unwrap();
        for (&fault, first) in list.faults().iter().zip(first) {
            assert_eq!(
                first,
                slow_detection(&netlist, &machine.start, &sequence, fault),
                "seed {seed}, {fault:?}"
            );
        }
    }
}

#[test]
fn each_proof_and_each_search_agrees_with_exhaustive_search() {
    let (control, sat, mut proofs) = (Control::default(), Default::default(), [0; 3]);
    for seed in 0..40 {
        let (netlist, start) = circuit(seed, 18);
        let (machine, list) = (
            Machine::new(&netlist, start).unwrap(),
            FaultList::new(&netlist, Collapse::Gates).unwrap(),
        );
        let sites: Vec<Site> = list.faults().iter().map(|&it| machine.site(&netlist, it)).collect();
        let phases = Phases::new(&machine, &control).unwrap();
        let invisible =
            phases.invisible(&machine, &sites, &Vec::from_iter(0..sites.len()), &control).unwrap();
        let search = Search { machine: &machine, sat: &sat, control: &control, conflicts: 100_000 };
        let histories = [0, 3].map(|cycles| History::new(&machine, &phases, cycles));
        let state: Vec<[Logic; 2]> = machine.start.iter().map(|&it| [it; 2]).collect();
        for (at, &fault) in list.faults().iter().enumerate() {
            let shortest = shortest_test(&netlist, &machine.start, fault);
            let [plain, deep] = [0, 1].map(|it| search.is_inert(&histories[it], sites[at]).0);
            for (count, proved) in
                proofs.iter_mut().zip([invisible.contains(&at), plain, deep && !plain])
            {
                assert!(!proved || shortest.is_none(), "seed {seed}, {fault:?}");
                *count += usize::from(proved);
            }
            let test = search.test(&state, sites[at], 5).0;
            assert_eq!(
                test.is_some(),
                shortest.is_some_and(|it| it <= 5),
                "seed {seed}, {fault:?}"
            );
            if let Some(rows) = test {
                let filled =
                    rows.into_iter().map(|row| row.into_iter().map(|it| (it == Logic::One).into()));
                let sequence = Sequence::new(
                    Vec::new(),
                    Vec::new(),
                    Vectors::from_rows(machine.columns(), filled),
                );
                assert!(slow_detection(&netlist, &machine.start, &sequence, fault).is_some());
            }
        }
    }
    assert!(proofs.iter().all(|&count| count > 0), "{proofs:?}");
}

#[test]
fn generated_sequences_detect_exactly_what_is_claimed() {
    for seed in 0..30 {
        let (netlist, start) = circuit(seed, 24);
        let (machine, list) = (
            Machine::new(&netlist, start).unwrap(),
            FaultList::new(&netlist, Collapse::Gates).unwrap(),
        );
        let made =
            generate(&machine, &netlist, list.faults(), &Options::default(), &Control::default())
                .unwrap();
        for (&fault, &status) in list.faults().iter().zip(&made.status) {
            let detected =
                slow_detection(&netlist, &machine.start, &made.sequence, fault).is_some();
            assert_eq!(detected, status == Status::Detected, "seed {seed}, {fault:?}");
            let testable = shortest_test(&netlist, &machine.start, fault).is_some();
            let may_miss = status == Status::Aborted && start == Start::Unknown;
            assert!(may_miss || testable == detected, "seed {seed}, {fault:?}: {status:?}");
        }
    }
}
