//! Test generation, against trying every stimulus on the reference simulator.

use crate::{LAUNCHES, every_stimulus, rows, small_netlist};
use kensa_engine::atpg::{self, Effort, Fill, Options, TimeLimit};
use kensa_engine::reference::{Reference, Shape, random_netlist};
use kensa_engine::{Circuit, Collapse, Control, FaultList, Simulator, Status, Target, View};
use kensa_model::{Fault, Launch, Logic, Netlist, Rng};
use std::collections::BTreeSet;
use std::time::{Duration, Instant};

fn generate(netlist: &Netlist, view: &View, options: &Options) -> (Vec<Fault>, atpg::TestSet) {
    let faults = FaultList::new(netlist, Collapse::None).unwrap().faults().to_vec();
    let circuit = Circuit::new(netlist, view).unwrap();
    let targets = circuit.targets(netlist, &faults);
    (faults, atpg::generate(&circuit, &targets, options, &Control::default()).unwrap())
}

#[test]
fn each_fault_is_detected_as_often_as_asked_or_truly_has_no_test() {
    for seed in 0..400 {
        let netlist = small_netlist(seed);
        let mut rng = Rng::new(seed);
        let mut view = View::of(LAUNCHES[rng.below(5).saturating_sub(2)]);
        view.steady_inputs = view.launch != Launch::None && rng.flip();
        let mut options = Options::default();
        options.effort = [Effort::Fast, Effort::Default][rng.below(2)];
        options.fill =
            [Fill::Random, Fill::Random, Fill::None, Fill::Zero, Fill::One, Fill::Adjacent]
                [rng.below(6)];
        options.detections = [1, 1, 3][rng.below(3)];
        options.held.extend(rng.flip().then(|| (0, rng.flip())));
        let (faults, set) = generate(&netlist, &view, &options);

        let second = netlist.controlled().count();
        let allowed = |row: &Vec<Logic>| {
            options.held.iter().all(|&(column, value)| row[column] == value.into())
                && (!view.steady_inputs || row[second..].starts_with(&row[..netlist.inputs.len()]))
        };
        let patterns: BTreeSet<Vec<Logic>> = rows(&set.stimuli).into_iter().collect();
        assert!(patterns.iter().all(allowed), "seed {seed}");
        assert!(options.fill == Fill::None || set.stimuli.unknown().is_empty(), "seed {seed}");
        let all: BTreeSet<_> =
            rows(&every_stimulus(set.stimuli.width())).into_iter().filter(allowed).collect();
        let reference = Reference::new(&netlist);
        for (at, &fault) in faults.iter().enumerate() {
            let detections = |rows: &BTreeSet<Vec<Logic>>| {
                let detecting = rows
                    .iter()
                    .filter(|row| !reference.failing(view.launch, row, fault).is_empty());
                detecting.take(options.detections as usize).count()
            };
            let possible = detections(&all);
            let status = if possible > 0 { Status::Detected } else { Status::Untestable };
            assert_eq!(
                (set.status[at], detections(&patterns)),
                (status, possible),
                "seed {seed} {fault:?}"
            );
        }
    }
}

#[test]
fn proofs_hold_on_circuits_with_deep_reconvergence() {
    for seed in 0..40 {
        let mut rng = Rng::new(seed);
        let shape =
            Shape { inputs: 8, flops: 5, gates: 100 + rng.below(300), unknowns: seed % 4 == 3 };
        let netlist = random_netlist(shape, &mut rng);
        let circuit = Circuit::new(&netlist, &View::default()).unwrap();
        let (faults, set) = generate(&netlist, &View::default(), &Options::default());
        let simulator = Simulator::new(&circuit, &Control::default());
        let first = simulator.first_detections(
            &circuit.targets(&netlist, &faults),
            &every_stimulus(circuit.width()),
        );
        let expected = first
            .unwrap()
            .into_iter()
            .map(|first| first.map_or(Status::Untestable, |_| Status::Detected));
        assert!(expected.eq(set.status), "seed {seed}");
    }
}

#[test]
fn no_stimulus_detects_two_faults_of_the_lower_bound() {
    let mut total = 0;
    for seed in 0..12 {
        let netlist = small_netlist(seed);
        let mut options = Options::default();
        options.effort = Effort::High;
        let (faults, set) = generate(&netlist, &View::default(), &options);
        let independent = set.independent.unwrap();
        let reference = Reference::new(&netlist);
        for row in rows(&every_stimulus(set.stimuli.width())) {
            let shown = independent.iter().filter(|&&at| {
                !reference.failing(Launch::None, &row, faults[at as usize]).is_empty()
            });
            assert!(shown.count() <= 1, "seed {seed}");
        }
        assert!(independent.len() <= set.stimuli.len(), "seed {seed}");
        total += independent.len();
    }
    assert!(total >= 36, "the bounds sum to only {total}");
}

/// Random logic too large for one lane, with some unknown values if asked.
fn large_netlist(seed: u64, unknowns: bool) -> Netlist {
    random_netlist(Shape { inputs: 200, flops: 400, gates: 15_000, unknowns }, &mut Rng::new(seed))
}

/// An even sample of a netlist's collapsed faults, compiled.
fn sampled(netlist: &Netlist, count: usize) -> (Circuit, Vec<Target>) {
    let list = FaultList::new(netlist, Collapse::Gates).unwrap();
    let faults = Vec::from_iter(list.faults().iter().copied().step_by(list.faults().len() / count));
    let circuit = Circuit::new(netlist, &View::default()).unwrap();
    let targets = circuit.targets(netlist, &faults);
    (circuit, targets)
}

#[test]
fn lanes_give_the_same_patterns_on_any_thread_count_and_the_verdicts_of_lone_searches() {
    for (seed, unknowns) in [(1, false), (2, true)] {
        let (circuit, targets) = sampled(&large_netlist(seed, unknowns), 1500);
        assert!(circuit.size() > 20_000, "only {} nodes", circuit.size());
        let (options, control) = (Options::default(), Control::default());
        let with_threads = |threads| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| atpg::generate(&circuit, &targets, &options, &control).unwrap())
        };
        let (one, five) = (with_threads(1), with_threads(5));
        assert_eq!((&one.stimuli, &one.status), (&five.stimuli, &five.status), "seed {seed}");
        let proved = atpg::prove_untestable(&circuit, &targets, &options, &control).unwrap();
        let expected =
            proved.iter().map(|&it| if it { Status::Untestable } else { Status::Detected });
        assert!(expected.eq(one.status), "seed {seed}");
    }
}

#[test]
fn a_time_limit_that_has_passed_leaves_a_true_set_and_one_far_off_changes_nothing() {
    let (circuit, targets) = sampled(&large_netlist(3, false), 1500);
    let run = |seconds: Option<u64>| {
        let mut options = Options::default();
        options.time_limit =
            seconds.map(|it| TimeLimit::at(Instant::now() + Duration::from_secs(it)));
        let set = atpg::generate(&circuit, &targets, &options, &Control::default()).unwrap();
        (set, options.time_limit.is_some_and(|limit| limit.is_reached()))
    };
    let [(whole, _), (patient, is_patient_cut), (hurried, is_cut)] =
        [None, Some(100_000), Some(0)].map(run);
    assert_eq!((&whole.stimuli, is_patient_cut, is_cut), (&patient.stimuli, false, true));
    let simulator = Simulator::new(&circuit, &Control::default());
    let first = simulator.first_detections(&targets, &hurried.stimuli).unwrap();
    for ((first, &status), &known) in first.iter().zip(&hurried.status).zip(&whole.status) {
        assert_eq!(first.is_some(), status == Status::Detected);
        assert!(status == known || status == Status::Aborted);
    }
    assert!(
        hurried.status.contains(&Status::Aborted) && hurried.status.contains(&Status::Detected)
    );
}

#[test]
fn the_patterns_do_not_depend_on_the_thread_count() {
    let netlist = random_netlist(
        Shape { inputs: 40, flops: 60, gates: 3000, unknowns: false },
        &mut Rng::new(5),
    );
    let with_threads = |threads| {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
        pool.install(|| generate(&netlist, &View::default(), &Options::default()).1.stimuli)
    };
    assert_eq!(with_threads(1), with_threads(5));
}
