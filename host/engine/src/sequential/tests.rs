//! Checks the sequential engines against the reference simulator and exhaustive search.

use super::drive::Ways;
use super::exhaust::{Limits, Outcome, exhaust};
use super::explore::explore;
use super::machine::Site;
use super::pair::{Graph, Pair};
use super::phases::Phases;
use super::search::{History, Search};
use super::unknown::never_known;
use super::*;
use crate::atpg::Effort;
use crate::reference::{Reference, Shape, random_netlist};
use crate::{Collapse, Control, FaultList, Status};
use kensa_model::{Fault, Gate, Line, Logic, NetId, Netlist, Rng, Sequence, Vectors};
use std::collections::{BTreeSet, VecDeque};
use std::time::Duration;

fn circuit(seed: u64, gates: usize) -> (Netlist, Start) {
    let mut rng = Rng::new(seed);
    let shape = Shape { inputs: 2, flops: 4, gates, unknowns: seed.is_multiple_of(7) };
    let mut netlist = random_netlist(shape, &mut rng);
    netlist.outputs.truncate(2);
    netlist.annotations.origin_names.push("controller".into());
    for at in 0..shape.flops {
        netlist.flops[at].scanned = seed.is_multiple_of(5) && at == 0;
        netlist.flops[at].reset = rng.flip().into();
        if seed % 4 == 1 && at > 1 {
            netlist.flops[at].reset = Logic::X;
        }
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
        (10..60).step_by(2).for_each(|net| netlist.add_output("more", NetId(net)));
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
            let [plain, deep] =
                [0, 1].map(|it| search.is_inert(&histories[it], sites[at]).0 == Some(true));
            for (count, proved) in
                proofs.iter_mut().zip([invisible.contains(&at), plain, deep && !plain])
            {
                assert!(!proved || shortest.is_none(), "seed {seed}, {fault:?}");
                *count += usize::from(proved);
            }
            let test = search.test(&state, sites[at], 5).test;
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
fn searches_by_simulation_and_their_proofs_agree_with_exhaustive_search() {
    let (control, mut unknown_proofs, mut exhausted) = (Control::default(), 0, 0);
    for seed in 0..120 {
        let (netlist, start) = circuit(seed, 20);
        let machine = Machine::new(&netlist, start).unwrap();
        let list = FaultList::new(&netlist, Collapse::None).unwrap();
        let sites =
            Vec::from_iter(list.faults().iter().map(|&fault| machine.site(&netlist, fault)));
        let hidden =
            never_known(&machine, &sites, &Vec::from_iter(0..sites.len()), &control).unwrap();
        let (graph, ways) = (Graph::new(&machine), Ways::new(machine.columns()));
        let limits = Limits { work: 100_000_000, cycles: 100, control: &control };
        let mut rng = Rng::new(seed);
        unknown_proofs += hidden.len();
        for (at, &fault) in list.faults().iter().enumerate() {
            let (shortest, case) = (shortest_test(&netlist, &machine.start, fault), (seed, fault));
            assert!(!hidden.contains(&at) || shortest.is_none(), "{case:?}");
            let mut pair = Pair::new(&graph, sites[at]);
            let from = pair.pack(|flop| [machine.start[flop]; 2]);
            let outcome = exhaust(&mut pair, &from, limits, &mut rng).unwrap();
            let Some(length) = shortest else {
                assert!(matches!(outcome, Outcome::Untestable), "{case:?}");
                exhausted += 1;
                continue;
            };
            let cut = exhaust(&mut pair, &from, Limits { cycles: length - 1, ..limits }, &mut rng)
                .unwrap();
            assert!(matches!(cut, Outcome::Undecided), "{case:?}");
            let explored = explore(&mut pair, &from, &ways, limits, &mut rng).unwrap();
            for (outcome, is_shortest) in [(outcome, true), (explored, false)] {
                let Outcome::Test(rows) = outcome else { panic!("no test for {case:?}") };
                let stimuli = pair.widen(&rows, machine.columns(), &mut rng);
                let sequence = Sequence::new(Vec::new(), Vec::new(), stimuli);
                let first = slow_detection(&netlist, &machine.start, &sequence, fault);
                assert_eq!(first, Some(rows.len() as u32 - 1), "{case:?}");
                assert!(!is_shortest || rows.len() == length, "{case:?}");
            }
        }
    }
    assert!(0 < unknown_proofs && unknown_proofs < exhausted, "{unknown_proofs} {exhausted}");
}

/// More inputs than the lanes can count through, and more flip-flops than one word packs.
#[test]
fn the_search_of_all_states_is_exact_on_a_wide_and_deep_circuit() {
    const STAGES: usize = 20;
    let (mut netlist, control) = (Netlist::default(), Control::default());
    let inputs = Vec::from_iter((0..10).map(|at| netlist.add(format!("in{at}"), Gate::Input, &[])));
    let inverted = netlist.add("inverted", Gate::Not, &inputs[9..]);
    let key = netlist.add("key", Gate::And, &[&inputs[..9], &[inverted]].concat());
    let mut stage = key;
    for at in 0..STAGES {
        let next = netlist.add(format!("next{at}"), Gate::And, &[stage, key]);
        stage = netlist.add(format!("stage{at}"), Gate::Flop, &[next]);
        netlist.flops[at].scanned = false;
    }
    netlist.add_output("open", stage);
    let machine = Machine::new(&netlist, Start::Unknown).unwrap();
    let limits = Limits { work: 100_000_000, cycles: 100, control: &control };
    let search = |net, stuck| {
        let site = machine.site(&netlist, Fault { line: Line::Stem(net), stuck });
        let mut pair = Pair::new(&Graph::new(&machine), site);
        let from = pair.pack(|_| [Logic::X; 2]);
        exhaust(&mut pair, &from, limits, &mut Rng::new(1)).unwrap()
    };
    let Outcome::Test(rows) = search(key, false) else { panic!("the lock opens") };
    assert_eq!(rows.len(), STAGES + 1);
    assert!(rows[..STAGES].iter().all(|row| row[..9] == [true; 9] && !row[9]));
}

fn made(netlist: &Netlist, start: Start, options: &Options) -> (TestSequence, Vec<Fault>) {
    let machine = Machine::new(netlist, start).unwrap();
    let faults = FaultList::new(netlist, Collapse::Gates).unwrap().faults().to_vec();
    (generate(&machine, netlist, &faults, options, &Control::default()).unwrap(), faults)
}

#[test]
fn generated_sequences_detect_exactly_the_testable_faults() {
    for seed in 0..60 {
        let (netlist, start) = circuit(seed, 24);
        let (made, faults) = made(&netlist, start, &Options::default());
        let start = Machine::new(&netlist, start).unwrap().start;
        for (&fault, &status) in faults.iter().zip(&made.status) {
            let detected = slow_detection(&netlist, &start, &made.sequence, fault).is_some();
            let testable = shortest_test(&netlist, &start, fault).is_some();
            assert_eq!([detected, testable], [status == Status::Detected; 2], "{seed}, {fault:?}");
            assert_ne!(status, Status::Aborted, "seed {seed}, {fault:?}");
        }
    }
}

/// Too many states to visit them all. The first three inputs together clear them, and one
/// output needs all inputs at once.
fn larger_circuit(seed: u64) -> Netlist {
    let shape = Shape { inputs: 12, flops: 24, gates: 160, unknowns: false };
    let mut netlist = random_netlist(shape, &mut Rng::new(seed));
    netlist.outputs.truncate(2);
    let state = Vec::from_iter(netlist.flops.iter().map(|flop| flop.net));
    let parity = netlist.add("parity", Gate::Xor, &state);
    let rare = netlist.add("rare", Gate::And, &[&netlist.inputs[..], &[parity]].concat());
    netlist.add_output("rare", rare);
    let running = netlist.add("running", Gate::Or, &[0, 1, 2].map(NetId));
    for at in 0..shape.flops {
        let flop = netlist.flops[at].net;
        let next = netlist[flop].fanin[0];
        netlist[flop].fanin[0] = netlist.add(format!("next{at}"), Gate::And, &[next, running]);
        netlist.flops[at].scanned = false;
    }
    netlist
}

#[test]
fn threads_change_nothing_and_more_effort_loses_no_fault() {
    for (seed, start) in [(1, Start::Zero), (2, Start::Unknown)] {
        let netlist = larger_circuit(seed);
        let run = |threads, effort| {
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            pool.install(|| made(&netlist, start, &Options { effort, ..Options::default() }).0)
        };
        let [one, three] = [1, 3].map(|threads| run(threads, Effort::Fast));
        assert!(one.sequence == three.sequence && one.status == three.status);
        let more = run(2, Effort::Default);
        let mut statuses = one.status.iter().zip(&more.status);
        assert!(statuses.all(|(&fast, &default)| fast == Status::Aborted || fast == default));
    }
}

/// The listener outwaits the limit at one report after another, and so stops each stage.
#[test]
fn a_time_limit_leaves_a_true_sequence_wherever_it_strikes() {
    const LIMIT: Duration = Duration::from_millis(200);
    let netlist = larger_circuit(2);
    let machine = Machine::new(&netlist, Start::Unknown).unwrap();
    let list = FaultList::new(&netlist, Collapse::Gates).unwrap();
    let options = Options { effort: Effort::Fast, time_limit: Some(LIMIT), ..Options::default() };
    for stage in ["random", "proving,", "searching", "compacting"] {
        let control = Control::with_progress(move |doing, _, _| {
            if doing.starts_with(stage) {
                std::thread::sleep(LIMIT);
            }
        });
        let made = generate(&machine, &netlist, list.faults(), &options, &control).unwrap();
        let first = first_detections(
            &machine,
            &netlist,
            list.faults(),
            &made.sequence,
            &Control::default(),
        );
        let mut claims = made.status.iter().zip(first.unwrap());
        assert!(made.timed_out, "{stage}");
        assert!(claims.all(|(&status, first)| first.is_some() == (status == Status::Detected)));
    }
    let ended = Control::default().until(std::time::Instant::now());
    assert!(generate(&machine, &netlist, list.faults(), &options, &ended).is_err());
}
