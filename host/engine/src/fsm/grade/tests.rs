//! Each fault model against brute force on random circuits.

use super::*;
use crate::reference::{Reference, Shape, random_netlist};
use kensa_model::{Fault, Gate, Launch, Line, Logic, NetId, Vectors};

fn circuit(rng: &mut Rng, unknowns: bool) -> Netlist {
    let shape = Shape { inputs: 1 + rng.below(4), flops: rng.below(4), gates: 14, unknowns };
    random_netlist(shape, rng)
}

fn random_rows(width: usize, count: usize, unknowns: bool, rng: &mut Rng) -> Vectors {
    let mut value = || if unknowns && rng.below(8) == 0 { Logic::X } else { rng.flip().into() };
    Vectors::from_rows(width, (0..count).map(|_| (0..width).map(|_| value()).collect::<Vec<_>>()))
}

fn faults(netlist: &Netlist, collapse: Collapse) -> Vec<Fault> {
    FaultList::new(netlist, collapse).unwrap().faults().to_vec()
}

/// Every path from `net` to an output or a flip-flop, as the pins and the output it passes.
fn paths_from(netlist: &Netlist, net: NetId) -> Vec<Vec<Line>> {
    let onward = |&line: &Line| match line {
        Line::Pin { reader, .. } if netlist[reader].gate.is_logic() => paths_from(netlist, reader)
            .into_iter()
            .map(|rest| [vec![line], rest].concat())
            .collect(),
        _ => vec![vec![line]],
    };
    netlist.readers().of(net).iter().flat_map(onward).collect()
}

fn feeds(netlist: &Netlist, from: NetId, to: NetId) -> bool {
    let driver = &netlist[to];
    from == to || (driver.gate.is_logic() && driver.fanin.iter().any(|&f| feeds(netlist, from, f)))
}

/// A copy of the netlist for each bridge, with a real gate between the two nets and their readers.
fn bridged(netlist: &Netlist) -> Vec<Netlist> {
    let wires = || netlist.ids().filter(|&net| netlist.sites(net) != kensa_model::FaultSites::None);
    let mut copies = Vec::new();
    for (a, b) in wires().flat_map(|a| wires().filter(move |&b| a < b).map(move |b| (a, b))) {
        for gate in [Gate::And, Gate::Or] {
            if !feeds(netlist, a, b) && !feeds(netlist, b, a) {
                let (mut copy, short) = (netlist.clone(), NetId::new(netlist.nets.len()));
                let reads = copy.nets.iter_mut().flat_map(|net| &mut net.fanin);
                let reads = reads.chain(copy.outputs.iter_mut().map(|output| &mut output.net));
                reads.filter(|net| [a, b].contains(net)).for_each(|net| *net = short);
                copy.add("short", gate, &[a, b]);
                copies.push(copy);
            }
        }
    }
    copies
}

fn differ(good: &[Logic], faulty: &[Logic]) -> bool {
    good.iter().zip(faulty).any(|(good, faulty)| good.contradicts(*faulty))
}

#[test]
fn patterns_match_the_reference_under_every_launch() {
    let (mut rng, control) = (Rng::new(1), Control::default());
    for round in 0..60 {
        let (launch, unknowns) =
            ([Launch::None, Launch::Capture, Launch::Shift][round % 3], round % 2 == 0);
        let netlist = circuit(&mut rng, unknowns);
        let count = [3, 8, 70][rng.below(3)];
        let stimuli = random_rows(launch.columns(&netlist).len(), count, unknowns, &mut rng);
        let rows: Vec<Vec<Logic>> = (0..count).map(|at| stimuli.row(at).collect()).collect();
        let grader =
            Grader::of_patterns(&netlist, &Patterns::new(launch, stimuli), &control).unwrap();
        let reference = Reference::new(&netlist);
        let fails = |&fault: &Fault| {
            rows.iter().any(|row| !reference.failing(launch, row, fault).is_empty())
        };
        if launch != Launch::None {
            let detected = faults(&netlist, Collapse::Buffers).into_iter().filter(fails).count();
            assert_eq!(grader.transition().unwrap().detected, detected, "round {round}");
            continue;
        }
        let detected = faults(&netlist, Collapse::Gates).into_iter().filter(fails).count();
        assert_eq!(grader.stuck_at().unwrap().detected, detected, "round {round}");
        let respond = |netlist: &Netlist| -> Vec<Logic> {
            let reference = Reference::new(netlist);
            rows.iter().flat_map(|row| reference.respond(launch, row, None)).collect()
        };
        let (good, copies) = (respond(&netlist), bridged(&netlist));
        let detected = copies.iter().filter(|copy| differ(&good, &respond(copy))).count();
        let grade = grader.bridging(1000, &mut rng).unwrap();
        assert_eq!(
            grade,
            Grade { faults: copies.len(), detected, sampled: false },
            "round {round}"
        );
    }
}

/// What the outputs show, cycle after cycle. With `slow`, the fault is a transition fault.
fn outputs(netlist: &Netlist, sequence: &Sequence, fault: Option<Fault>, slow: bool) -> Vec<Logic> {
    let reference = Reference::new(netlist);
    let (mut sources, mut shown) = (vec![Logic::X; netlist.nets.len()], Vec::new());
    let mut before = Logic::X;
    for cycle in 0..sequence.stimuli.len() {
        if cycle == 0 || sequence.resets.contains(&cycle) {
            netlist.flops.iter().for_each(|flop| sources[flop.net.index()] = flop.reset);
            before = Logic::X;
        }
        for (net, value) in netlist.inputs.iter().zip(sequence.stimuli.row(cycle)) {
            sources[net.index()] = value;
        }
        let acting = fault.filter(|fault| !slow || before == fault.stuck.into());
        if let Some(fault) = fault {
            before = reference.on(fault.line, &reference.settle(sources.clone(), None), None);
        }
        let values = reference.settle(sources.clone(), acting);
        let on = |line| reference.on(line, &values, acting);
        shown.extend((0..netlist.outputs.len() as u32).map(|at| on(Line::Output(at))));
        for flop in &netlist.flops {
            sources[flop.net.index()] = on(Line::Pin { reader: flop.net, pin: 0 });
        }
    }
    shown
}

#[test]
fn sequences_match_whole_faulty_machines_whether_or_not_the_state_is_shown() {
    let (mut rng, control) = (Rng::new(2), Control::default());
    let mut hidden = 0;
    for round in 0..80 {
        let mut netlist = circuit(&mut rng, false);
        for at in 0..netlist.flops.len() {
            netlist.flops[at].reset = rng.flip().into();
            if round % 2 == 0 {
                netlist.add_output(format!("shown{at}"), netlist.flops[at].net);
            }
        }
        let names = netlist.inputs.iter().map(|&net| netlist[net].name.clone()).collect();
        let count = [4, 9, 67][rng.below(3)];
        let stimuli = random_rows(netlist.inputs.len(), count, false, &mut rng);
        let mut sequence = Sequence::new(names, Vec::new(), stimuli);
        sequence.resets = (1..count).filter(|_| rng.below(6) == 0).collect();
        let grader = Grader::of_sequence(&netlist, &sequence, false, &control).unwrap();
        let good = outputs(&netlist, &sequence, None, false);
        let detected = |collapse, slow| {
            let fails =
                |&fault: &Fault| differ(&good, &outputs(&netlist, &sequence, Some(fault), slow));
            faults(&netlist, collapse).into_iter().filter(fails).count()
        };
        assert_eq!(
            grader.stuck_at().unwrap().detected,
            detected(Collapse::Gates, false),
            "{round}"
        );
        assert_eq!(
            grader.transition().unwrap().detected,
            detected(Collapse::Buffers, true),
            "{round}"
        );
        if grader.has_hidden_state() {
            hidden += 1;
            let fails = |copy: &Netlist| differ(&good, &outputs(copy, &sequence, None, false));
            let detected = bridged(&netlist).into_iter().filter(fails).count();
            assert_eq!(grader.bridging(1000, &mut rng).unwrap().detected, detected, "{round}");
        }
    }
    assert!((10..=40).contains(&hidden), "{hidden}");
}

/// The values of all nets in the first vector, in the second, and with every changing input unknown.
/// A net that is known in the last cannot glitch.
fn frames(netlist: &Netlist, pair: &[Vec<Logic>]) -> [Vec<Logic>; 3] {
    let between = pair[0].iter().zip(&pair[1]).map(|(&a, &b)| if a == b { a } else { Logic::X });
    [pair[0].clone(), pair[1].clone(), between.collect()]
        .map(|row| Reference::new(netlist).last_cycle(Launch::None, &row, None).0)
}

fn sensitises(
    netlist: &Netlist,
    path: &[Line],
    [_, last, between]: &[Vec<Logic>; 3],
    robust: bool,
) -> bool {
    path.iter().all(|&line| {
        let Line::Pin { reader, pin } = line else { return true };
        let control = netlist[reader].gate.controlling_value().map(Logic::from);
        let released = control.is_some_and(|value| last[line.net(netlist).index()] == !value);
        let values = if robust && !released { between } else { last };
        let sides = (0..).zip(&netlist[reader].fanin).filter(|&(side, _)| side != pin);
        sides.map(|(_, side)| values[side.index()]).all(|v| v != Logic::X && Some(v) != control)
    })
}

#[test]
fn path_counts_match_a_list_of_every_path() {
    let (mut rng, control) = (Rng::new(3), Control::default());
    let mut gaps = 0;
    for round in 0..60 {
        let netlist = circuit(&mut rng, false);
        let count = [3, 12, 70][round % 3];
        let stimuli = random_rows(netlist.controlled().count(), count, round % 4 == 0, &mut rng);
        let rows: Vec<Vec<Logic>> = (0..count).map(|at| stimuli.row(at).collect()).collect();
        let pairs: Vec<_> = rows.windows(2).map(|pair| frames(&netlist, pair)).collect();
        let mut expected = PathGrade { faults: 0.0, sample: None, robust: 0.0, non_robust: 0.0 };
        for (source, end) in
            netlist.controlled().flat_map(|net| [(net, Logic::Zero), (net, Logic::One)])
        {
            let at = source.index();
            let launches =
                || pairs.iter().filter(|[first, last, _]| (first[at], last[at]) == (!end, end));
            for path in paths_from(&netlist, source) {
                let found =
                    |robust| launches().any(|frames| sensitises(&netlist, &path, frames, robust));
                expected.faults += 1.0;
                expected.robust += f64::from(found(true));
                expected.non_robust += f64::from(found(false));
            }
        }
        let patterns = Patterns::new(Launch::None, stimuli);
        let grader = Grader::of_patterns(&netlist, &patterns, &control).unwrap();
        assert_eq!(grader.path_delay(1 << 20, 1, &mut rng).unwrap(), expected, "round {round}");
        gaps += usize::from(expected.robust < expected.non_robust);
        if expected.non_robust > 0.0 {
            let sampled = grader.path_delay(0, 4000, &mut rng).unwrap();
            assert_eq!(sampled.sample, Some(4000));
            for (drawn, all) in
                [(sampled.robust, expected.robust), (sampled.non_robust, expected.non_robust)]
            {
                assert!((drawn / 4000.0 - all / expected.faults).abs() < 0.04, "round {round}");
            }
        }
    }
    assert!(gaps > 10, "robust and non-robust counts must often differ");
}

#[test]
fn astronomically_many_paths_are_counted_exactly() {
    let mut netlist = Netlist::new("doubling");
    let mut net = netlist.add("a", Gate::Input, &[]);
    (0..100).for_each(|at| net = netlist.add(format!("g{at}"), Gate::And, &[net, net]));
    netlist.add_output("y", net);
    let patterns =
        Patterns::new(Launch::None, Vectors::from_rows(1, [[Logic::Zero], [Logic::One]]));
    let control = Control::default();
    let grader = Grader::of_patterns(&netlist, &patterns, &control).unwrap();
    let grade = grader.path_delay(10_000, 1, &mut Rng::new(1)).unwrap();
    let rising = 2f64.powi(100);
    assert_eq!(
        grade,
        PathGrade { faults: 2.0 * rising, sample: None, robust: rising, non_robust: rising }
    );
}

/// The share of a fault's cone that lies on some path of wrong values.
fn sensitised_share(netlist: &Netlist, rows: &[Vec<Logic>], fault: Fault) -> f64 {
    let reference = Reference::new(netlist);
    let point = |line: Line| match line {
        Line::Pin { reader, .. } if netlist[reader].gate.is_logic() => Line::Stem(reader),
        _ => line,
    };
    let start = point(fault.line);
    let (mut cone, mut paths) = (1, vec![vec![start]]);
    if let Line::Stem(net) = start {
        let onward = paths_from(netlist, net).into_iter();
        paths = onward.map(|path| path.into_iter().map(point).chain([start]).collect()).collect();
        let gates = netlist.ids().filter(|&to| feeds(netlist, net, to)).count();
        cone = gates + netlist.observed().filter(|&to| feeds(netlist, net, to)).count();
    }
    let mut sensitised = std::collections::BTreeSet::new();
    for row in rows {
        let [good, faulty] =
            [None, Some(fault)].map(|f| reference.last_cycle(Launch::None, row, f).0);
        let wrong = |&line: &Line| {
            reference.on(line, &good, None) != reference.on(line, &faulty, Some(fault))
        };
        sensitised.extend(paths.iter().filter(|path| path.iter().all(wrong)).flatten().copied());
    }
    sensitised.len() as f64 / cone as f64
}

#[test]
fn sensitisation_matches_a_walk_along_every_path() {
    let (mut rng, control) = (Rng::new(4), Control::default());
    for round in 0..30 {
        let netlist = circuit(&mut rng, false);
        let stimuli = random_rows(netlist.controlled().count(), 5, false, &mut rng);
        let rows: Vec<Vec<Logic>> = (0..5).map(|at| stimuli.row(at).collect()).collect();
        let faults = faults(&netlist, Collapse::Gates);
        let sum: f64 = faults.iter().map(|&fault| sensitised_share(&netlist, &rows, fault)).sum();
        let patterns = Patterns::new(Launch::None, stimuli);
        let found =
            Grader::of_patterns(&netlist, &patterns, &control).unwrap().sensitisation().unwrap();
        assert!((found - 100.0 * sum / faults.len() as f64).abs() < 0.002, "round {round}");
    }
}
