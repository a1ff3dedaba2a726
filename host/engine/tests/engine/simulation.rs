//! Logic and fault simulation, at every instruction set and block size.

use crate::{LAUNCHES, rows, small_netlist};
use kensa_engine::reference::{Reference, Shape, plain_first_detections, random_netlist};
use kensa_engine::{Circuit, Collapse, Control, FaultList, Simd, Simulator, View};
use kensa_model::{Launch, Logic, NetId, Netlist, Rng, Vectors};
use std::collections::HashMap;

fn stimuli(width: usize, count: usize, with_unknowns: bool, rng: &mut Rng) -> Vectors {
    let mut value =
        || if with_unknowns && rng.below(8) == 0 { Logic::X } else { rng.flip().into() };
    Vectors::from_rows(width, (0..count).map(|_| (0..width).map(|_| value()).collect::<Vec<_>>()))
}

/// For each item, the position of the first that equals it.
fn first_alike<T: Eq + std::hash::Hash>(items: &[T]) -> Vec<usize> {
    let mut firsts = HashMap::new();
    items.iter().enumerate().map(|(at, item)| *firsts.entry(item).or_insert(at)).collect()
}

/// Checks every query against the failing columns of each fault under each pattern.
fn check(netlist: &Netlist, launch: Launch, stimuli: &Vectors, case: &str) {
    let reference = Reference::new(netlist);
    let list = FaultList::new(netlist, Collapse::None).unwrap();
    let rows = rows(stimuli);
    let mut cache = HashMap::new();
    let expected: Vec<Vec<Vec<usize>>> = (list.faults().iter())
        .map(|&fault| {
            let failing = |row| {
                cache
                    .entry((fault, row))
                    .or_insert_with(|| reference.failing(launch, Vec::as_slice(row), fault))
                    .clone()
            };
            rows.iter().map(failing).collect()
        })
        .collect();
    let circuit = Circuit::new(netlist, &View::of(launch)).unwrap();
    let targets = circuit.targets(netlist, list.faults());
    for simd in Simd::available() {
        let simulator = Simulator::new(&circuit, &Control::default()).with_simd(simd);
        let good: Vec<_> = rows.iter().map(|row| reference.respond(launch, row, None)).collect();
        assert_eq!(crate::rows(&simulator.respond(stimuli).unwrap()), good, "{case} {simd:?}");
        let failures = simulator.failures(&targets, stimuli, usize::MAX).unwrap().unwrap();
        let matrix = simulator.detection_matrix(&targets, stimuli).unwrap();
        let first = simulator.first_detections(&targets, stimuli).unwrap();
        let counts = simulator.detection_counts(&targets, stimuli, 70).unwrap();
        let widest = simulator.widest_failures(&targets, stimuli).unwrap();
        let classes = simulator.response_classes(&targets, stimuli).unwrap();
        for (at, expected) in expected.iter().enumerate() {
            let case = format!("{case} {simd:?} {}", list.faults()[at].name(netlist));
            let bit = |word: u64, row: usize| word >> (row % 64) & 1 == 1;
            let mut found = vec![Vec::new(); rows.len()];
            for failure in &failures[at] {
                let failing = (failure.group as usize * 64..)
                    .take(64)
                    .filter(|&row| bit(failure.patterns, row));
                failing.for_each(|row| found[row].push(failure.column as usize));
            }
            assert_eq!(&found, expected, "{case}");
            let detecting: Vec<usize> =
                (0..rows.len()).filter(|&row| !expected[row].is_empty()).collect();
            assert!(
                (0..rows.len()).filter(|&row| bit(matrix[at][row / 64], row)).eq(detecting.clone()),
                "{case}"
            );
            assert_eq!(first[at], detecting.first().map(|&row| row as u32), "{case}");
            assert_eq!(counts[at] as usize, detecting.len().min(70), "{case}");
            let most = detecting.iter().rev().max_by_key(|&&row| expected[row].len());
            assert_eq!(
                widest[at],
                most.map(|&row| (expected[row].len() as u32, row as u32)),
                "{case}"
            );
            assert_eq!(classes[at] == 0, detecting.is_empty(), "{case}");
        }
        assert_eq!(first_alike(&classes), first_alike(&expected), "{case} {simd:?}");
    }
}

#[test]
fn every_query_agrees_with_the_reference_on_small_circuits() {
    for seed in 0..90 {
        let netlist = small_netlist(seed);
        let mut rng = Rng::new(seed);
        let launch = LAUNCHES[rng.below(3)];
        let count = [1, 64, 65, 256, 300, 1100, 2100][seed as usize % 7];
        let stimuli = stimuli(launch.columns(&netlist).len(), count, seed % 4 == 3, &mut rng);
        check(&netlist, launch, &stimuli, &format!("seed {seed}"));
    }
}

#[test]
fn every_query_agrees_with_the_reference_when_faults_are_shared_among_threads() {
    let mut rng = Rng::new(7);
    let netlist =
        random_netlist(Shape { inputs: 3, flops: 2, gates: 400, unknowns: false }, &mut rng);
    check(&netlist, Launch::None, &stimuli(5, 300, false, &mut rng), "large");
}

#[test]
fn the_plain_simulator_agrees_too() {
    for seed in (0..60).filter(|seed| seed % 3 != 2) {
        let netlist = small_netlist(seed);
        let stimuli = stimuli(netlist.controlled().count(), 70, false, &mut Rng::new(seed));
        let (reference, rows) = (Reference::new(&netlist), rows(&stimuli));
        let list = FaultList::new(&netlist, Collapse::None).unwrap();
        let first = |&fault| {
            rows.iter().position(|row| !reference.failing(Launch::None, row, fault).is_empty())
        };
        let expected: Vec<Option<usize>> = list.faults().iter().map(first).collect();
        assert_eq!(
            plain_first_detections(&netlist, list.faults(), &stimuli),
            expected,
            "seed {seed}"
        );
    }
}

#[test]
fn net_effects_and_probes_show_the_nets_that_the_reference_flips() {
    for seed in 0..60 {
        let netlist = small_netlist(seed);
        let mut rng = Rng::new(seed);
        let launch = LAUNCHES[rng.below(3)];
        let stimuli = stimuli(launch.columns(&netlist).len(), 80, false, &mut rng);
        let (reference, rows) = (Reference::new(&netlist), rows(&stimuli));
        let faults = FaultList::new(&netlist, Collapse::None).unwrap().faults().to_vec();
        let (mut whole, mut probed) = (View::of(launch), View::of(launch));
        whole.every_net = true;
        probed.probes = netlist.ids().filter(|_| rng.flip()).collect();
        let control = Control::default();
        let circuit = Circuit::new(&netlist, &whole).unwrap();
        let masked: Vec<_> =
            circuit.targets(&netlist, &faults).into_iter().map(|target| (target, !1)).collect();
        let effects =
            Simulator::new(&circuit, &control).net_effects(&masked, &stimuli, 1, usize::MAX);
        let circuit = Circuit::new(&netlist, &probed).unwrap();
        let targets = circuit.targets(&netlist, &faults);
        let failures = Simulator::new(&circuit, &control).failures(&targets, &stimuli, usize::MAX);
        for ((&fault, effects), failures) in
            faults.iter().zip(effects.unwrap().unwrap()).zip(failures.unwrap().unwrap())
        {
            let mut expected = vec![0u64; netlist.nets.len()];
            for (bit, row) in rows[64..].iter().enumerate() {
                let [good, faulty] =
                    [None, Some(fault)].map(|fault| reference.last_cycle(launch, row, fault).0);
                (0..good.len()).for_each(|net| {
                    expected[net] |= u64::from(good[net].contradicts(faulty[net])) << bit
                });
            }
            let on = |net: NetId| {
                effects.iter().find(|effect| effect.net == net).map_or(0, |effect| effect.patterns)
            };
            assert!(
                netlist.ids().all(|net| on(net) == expected[net.index()] & !1),
                "seed {seed} {fault:?}"
            );
            for (column, net) in (netlist.observed().count() as u32..).zip(&probed.probes) {
                let shown =
                    failures.iter().find(|failure| (failure.group, failure.column) == (1, column));
                assert_eq!(
                    shown.map_or(0, |failure| failure.patterns),
                    expected[net.index()],
                    "seed {seed}"
                );
            }
        }
    }
}
