//! The paper's example, and its definitions applied pair by pair on the reference simulator.

use super::{Analysis, Candidates, Order, select};
use kensa_engine::reference::{Reference, Shape, random_netlist};
use kensa_engine::{Collapse, FaultList};
use kensa_plugin::model::{Fault, Gate, Launch, Line, Logic, NetId, Netlist, Rng};
use std::collections::BTreeSet;

type Stimuli = Vec<Vec<Logic>>;

fn analyse(netlist: &Netlist, faults: &[Fault], stimuli: &Stimuli) -> Analysis {
    let reference = Reference::new(netlist);
    let widest = |&fault: &Fault| {
        let widths = stimuli
            .iter()
            .zip(0..)
            .map(|(row, at)| (reference.failing(Launch::None, row, fault).len() as u32, at));
        widths
            .min_by_key(|&(width, _)| std::cmp::Reverse(width))
            .filter(|&(width, _)| width > 0)
            .map(|widest| (fault, widest))
    };
    Analysis::new(netlist, faults.iter().filter_map(widest)).unwrap()
}

fn collapsed(netlist: &Netlist) -> Vec<Fault> {
    FaultList::new(netlist, Collapse::Gates).unwrap().faults().to_vec()
}

#[test]
fn the_circuit_of_figure_1_has_three_z_sets_and_36_pairs() {
    let mut netlist = Netlist::new("figure1");
    let inputs = [1, 2, 3, 4, 5, 6].map(|line| netlist.add(line.to_string(), Gate::Input, &[]));
    let ands =
        [0, 1, 2].map(|at| netlist.add((7 + at).to_string(), Gate::And, &inputs[2 * at..][..2]));
    for at in 0..2 {
        let output = netlist.add((12 + at).to_string(), Gate::Or, &ands[at..][..2]);
        netlist.add_output(format!("z{at}"), output);
    }
    let stimuli = (0..64)
        .map(|bits| (0..6).map(|column| Logic::from(bits >> column & 1 == 1)).collect())
        .collect();
    let analysis = analyse(&netlist, &collapsed(&netlist), &stimuli);
    let mut sizes: Vec<u64> = analysis.groups().iter().map(|group| group.z_detected).collect();
    sizes.sort_unstable();
    assert_eq!((sizes, analysis.np()), (vec![4, 6, 6], 36));
}

/// Procedure 1 as the paper words it, one pair of faults at a time.
fn np_by_definition(netlist: &Netlist, faults: &[Fault], stimuli: &Stimuli) -> u64 {
    let reference = Reference::new(netlist);
    let outputs = (0..netlist.outputs.len() as u32).map(Line::Output);
    let columns: Vec<Line> =
        outputs.chain(netlist.scanned().map(|reader| Line::Pin { reader, pin: 0 })).collect();
    let describe = |&fault: &Fault| {
        let mut reached = vec![false; netlist.nets.len()];
        for net in netlist.evaluation_order().unwrap() {
            let pins = (0..).zip(&netlist[net].fanin).filter(|_| netlist[net].gate.is_logic());
            let mut pins = pins.map(|(pin, fanin)| {
                reached[fanin.index()] || fault.line == Line::Pin { reader: net, pin }
            });
            reached[net.index()] = pins.any(|hit| hit) || fault.line == Line::Stem(net);
        }
        let z_set: BTreeSet<usize> = (0..columns.len())
            .filter(|&at| columns[at] == fault.line || reached[columns[at].net(netlist).index()])
            .collect();
        let z_detected = stimuli
            .iter()
            .any(|row| reference.failing(Launch::None, row, fault).len() == z_set.len());
        (z_set, z_detected)
    };
    let faults: Vec<_> = faults.iter().map(describe).collect();
    let pairs = (0..faults.len()).flat_map(|i| (0..i).map(move |j| (i, j)));
    let counted = pairs.filter(|&(i, j)| match (&faults[i], &faults[j]) {
        ((a, a_z), (b, b_z)) if a == b => a_z == b_z,
        ((a, a_z), (b, _)) if b.is_subset(a) => !a_z,
        ((a, _), (b, b_z)) if a.is_subset(b) => !b_z,
        ((a, a_z), (b, b_z)) => !a.is_disjoint(b) && !a_z && !b_z,
    });
    counted.count() as u64
}

#[test]
fn every_set_of_points_has_the_np_of_the_netlist_with_them_inserted() {
    let mut points_seen = 0;
    for seed in 0..24 {
        let mut rng = Rng::new(seed);
        let flops = if seed % 4 == 0 { 70 } else { 12 };
        let netlist =
            random_netlist(Shape { inputs: 30, flops, gates: 60, unknowns: false }, &mut rng);
        let stimuli: Stimuli =
            (0..10).map(|_| (0..30 + flops).map(|_| rng.flip().into()).collect()).collect();
        let analysis = analyse(&netlist, &collapsed(&netlist), &stimuli);
        let detected: Vec<Fault> = analysis.faults.iter().map(|fault| fault.fault).collect();
        let reference = Reference::new(&netlist);
        let mut shown = vec![0; netlist.nets.len()];
        for (fault, test) in analysis.z_detections() {
            let [good, faulty] = [None, Some(fault)]
                .map(|fault| reference.last_cycle(Launch::None, &stimuli[test as usize], fault).0);
            (0..shown.len()).for_each(|net| shown[net] += u64::from(good[net] != faulty[net]));
        }
        let candidates = Candidates::new(&netlist, &analysis, &shown);
        let order = [Order::Random, Order::Heuristic][seed as usize % 2];
        let selections =
            select(&analysis, &candidates, order, &BTreeSet::from([1, 2, 4]), &mut rng);
        assert!(selections.iter().rev().nth(1).unwrap().points.len() <= 1, "seed {seed}");
        for selection in selections {
            let mut edited = netlist.clone();
            selection.points.iter().for_each(|&net: &NetId| edited.add_output("point", net));
            assert_eq!(
                selection.np,
                np_by_definition(&edited, &detected, &stimuli),
                "seed {seed} {}",
                selection.label
            );
            points_seen += selection.points.len();
        }
    }
    assert!(points_seen > 100, "only {points_seen} points were tried");
}
