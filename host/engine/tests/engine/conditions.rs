//! Conditional faults and sparse cubes, against trying every stimulus on the reference simulator.

use crate::{LAUNCHES, every_stimulus, rows, small_netlist};
use kensa_engine::atpg::{self, Options};
use kensa_engine::reference::Reference;
use kensa_engine::{Circuit, Collapse, Control, FaultList, Simulator, Status, View};
use kensa_model::conditional::Case;
use kensa_model::{Fault, Launch, Line, Logic, NetId, Netlist, Rng};

/// For each line, one to three cases on any nets.
fn random_cases(netlist: &Netlist, launch: Launch, rng: &mut Rng) -> Vec<Vec<Case>> {
    let conditions = |most: usize, rng: &mut Rng| {
        let count = rng.below(most + 1);
        Vec::from_iter((0..count).map(|_| (NetId::new(rng.below(netlist.nets.len())), rng.flip())))
    };
    let list = FaultList::new(netlist, Collapse::None).unwrap();
    let lines = list.faults().iter().filter(|fault| fault.stuck).map(|fault| fault.line);
    let cases = |line| {
        let count = 1 + rng.below(3);
        let case = |_| Case {
            fault: Fault { line, stuck: rng.flip() },
            when: conditions(3, rng),
            before: conditions(if launch == Launch::None { 0 } else { 2 }, rng),
        };
        (0..count).map(case).collect()
    };
    lines.map(cases).collect()
}

fn detects(
    netlist: &Netlist,
    reference: &Reference<'_>,
    (launch, row): (Launch, &[Logic]),
    cases: &[Case],
) -> bool {
    let [first, last] = [Launch::None, launch].map(|own| reference.last_cycle(own, row, None).0);
    let holds = |conditions: &[(NetId, bool)], values: &[Logic]| {
        conditions.iter().all(|&(net, value)| values[net.index()] == value.into())
    };
    cases.iter().filter(|case| holds(&case.when, &last) && holds(&case.before, &first)).any(
        |case| {
            let faulty = reference.settle(last.clone(), Some(case.fault));
            let outputs = (0..netlist.outputs.len() as u32).map(Line::Output);
            let mut lines =
                outputs.chain(netlist.scanned().map(|reader| Line::Pin { reader, pin: 0 }));
            lines.any(|line| {
                reference
                    .on(line, &faulty, Some(case.fault))
                    .contradicts(reference.on(line, &last, None))
            })
        },
    )
}

#[test]
fn conditional_faults_are_simulated_targeted_and_given_cubes_exactly() {
    let (control, mut counts) = (Control::default(), [0; 2]);
    for seed in 0..150 {
        let (netlist, mut rng) = (small_netlist(seed), Rng::new(seed));
        let launch = LAUNCHES[rng.below(4).saturating_sub(1)];
        let (lists, reference) =
            (random_cases(&netlist, launch, &mut rng), Reference::new(&netlist));
        let mut circuit = Circuit::new(&netlist, &View::of(launch)).unwrap();
        let (targets, all) =
            (circuit.conditional_targets(&netlist, &lists), every_stimulus(circuit.width()));
        let matrix = Simulator::new(&circuit, &control).detection_matrix(&targets, &all).unwrap();
        let set = atpg::generate(&circuit, &targets, &Options::default(), &control).unwrap();
        let cubes =
            atpg::sparse_cubes(&circuit, &targets, &Options::default(), usize::MAX, &control)
                .unwrap()
                .unwrap();
        let (all, patterns) = (rows(&all), rows(&set.stimuli));
        for (at, cases) in lists.iter().enumerate() {
            let detects = |row: &Vec<Logic>| detects(&netlist, &reference, (launch, row), cases);
            let expected = Vec::from_iter(all.iter().map(detects));
            let simulated = (0..all.len()).map(|row| matrix[at][row / 64] >> (row % 64) & 1 == 1);
            assert!(simulated.eq(expected.iter().copied()), "seed {seed}: {cases:?}");
            let has_test = expected.contains(&true);
            counts[usize::from(has_test)] += 1;
            assert_eq!(
                set.status[at],
                if has_test { Status::Detected } else { Status::Untestable },
                "seed {seed}"
            );
            assert_eq!(patterns.iter().any(detects), has_test, "seed {seed}: {cases:?}");
            match &cubes[at] {
                Ok(cube) => {
                    let mut row = vec![Logic::X; circuit.width()];
                    cube.iter().for_each(|&(column, value)| row[column] = value.into());
                    assert!(detects(&row), "seed {seed}: {cube:?} for {cases:?}");
                }
                Err(Status::Untestable) => assert!(!has_test, "seed {seed}: {cases:?}"),
                Err(_) => assert!(circuit.has_unknowns(), "seed {seed}: {cases:?}"),
            }
        }
    }
    assert!(counts.iter().all(|&count| count > 1000), "{counts:?}");
}
