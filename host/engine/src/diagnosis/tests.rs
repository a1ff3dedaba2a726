//! Each service against the reference simulator and brute force, on seeded random circuits.

use super::*;
use crate::reference::{Reference, Shape, random_netlist};
use crate::sat::Backend;
use crate::{Collapse, Control, FaultList, Simulator, View};
use kensa_model::diagnosis::{ColumnRule, Flaw, Short};
use kensa_model::{Fault, Gate, Launch, Line, Logic, NetId, Netlist, Rng, Vectors};

/// A small circuit; every third has unknown values, and half are tested over two cycles.
struct Case {
    netlist: Netlist,
    launch: Launch,
    circuit: Circuit,
    faults: Vec<Fault>,
    rng: Rng,
}

impl Case {
    fn new(seed: u64, every_net: bool) -> Self {
        let mut rng = Rng::new(seed);
        let gates = 6 + rng.below(40);
        let shape = Shape { inputs: 2, flops: 1 + rng.below(3), gates, unknowns: seed % 3 == 2 };
        let netlist = random_netlist(shape, &mut rng);
        let launch =
            [Launch::None, Launch::Capture, Launch::None, Launch::Shift][seed as usize % 4];
        let circuit = Circuit::new(&netlist, &View { every_net, ..View::of(launch) }).unwrap();
        let faults = FaultList::new(&netlist, Collapse::None).unwrap().faults().to_vec();
        Case { netlist, launch, circuit, faults, rng }
    }

    /// Faults near each other in the list, which often look alike, and some with the good circuit.
    fn pairs(&mut self, count: usize) -> (Vec<(Fault, Option<Fault>)>, Vec<Pair>) {
        let mut draw = |_| {
            let at = self.rng.below(self.faults.len());
            let other =
                self.faults.get(at + 1 + self.rng.below(6)).filter(|_| self.rng.below(5) > 0);
            (self.faults[at], other.copied())
        };
        let named: Vec<_> = (0..count).map(&mut draw).collect();
        let target = |fault| self.circuit.target(&self.netlist, fault);
        let pairs = named.iter().map(|&(a, b)| Pair::new(target(a), b.map(target))).collect();
        (named, pairs)
    }

    fn tells_apart(&self, stimulus: &[bool], (a, b): (Fault, Option<Fault>)) -> bool {
        let row: Vec<Logic> = stimulus.iter().map(|&value| value.into()).collect();
        let reference = Reference::new(&self.netlist);
        let failing = |fault| reference.failing(self.launch, &row, fault);
        failing(a) != b.map(failing).unwrap_or_default()
    }

    /// Random rows, a few of their values unknown.
    fn stimuli(&mut self, count: usize) -> (Vec<Vec<Logic>>, Vectors) {
        let width = self.circuit.width;
        let mut value = |_| if self.rng.below(20) == 0 { Logic::X } else { self.rng.flip().into() };
        let rows: Vec<Vec<Logic>> =
            (0..count).map(|_| (0..width).map(&mut value).collect()).collect();
        (rows.clone(), Vectors::from_rows(width, rows))
    }
}

#[test]
fn proofs_and_rebuilt_patterns_agree_with_trying_every_stimulus() {
    let (sat, control) = (Backend::default(), Control::default());
    let mut verdicts_seen = [0; 2];
    for seed in 0..72 {
        let mut case = Case::new(seed, false);
        let (named, pairs) = case.pairs(24);
        let rules = [ColumnRule::Held(0, true), ColumnRule::Tied(1, 0)];
        let rules = &rules[..seed as usize / 12 % 3];
        let width = case.circuit.width;
        let mut allowed: Vec<Vec<bool>> = (0..1 << width)
            .map(|bits| (0..width).map(|at| bits >> at & 1 == 1).collect())
            .collect();
        allowed.retain(|row| row[..rules.len()].iter().all(|&value| value));
        let search = Search::new(&case.circuit, rules, None, &sat, &control).unwrap();
        for (&pair, verdict) in named.iter().zip(search.separate(&pairs).unwrap()) {
            let possible = allowed.iter().any(|row| case.tells_apart(row, pair));
            assert_eq!(verdict, Some(possible), "seed {seed}: {pair:?}");
            verdicts_seen[usize::from(possible)] += 1;
        }
        let rebuilt = search
            .rebuild(allowed[case.rng.below(allowed.len())].clone(), &pairs, u64::MAX)
            .unwrap();
        for (&pair, &apart) in named.iter().zip(&rebuilt.apart) {
            assert_eq!(
                apart,
                allowed.iter().any(|row| case.tells_apart(row, pair)),
                "seed {seed}: {pair:?}"
            );
            allowed.retain(|row| !apart || case.tells_apart(row, pair));
        }
        assert!(allowed.contains(&rebuilt.stimulus), "seed {seed}");
    }
    assert!(verdicts_seen.iter().all(|&count| count > 200), "{verdicts_seen:?}");
}

#[test]
fn structural_search_decides_each_pair_and_keeps_what_it_has_taken() {
    let (sat, control, mut kept) = (Backend::default(), Control::default(), 0);
    for seed in 0..144 {
        let mut case = Case::new(seed, false);
        let (_, pairs) = case.pairs(24);
        let rules = &[ColumnRule::Held(0, true)][..seed as usize / 12 % 2];
        let search = Search::new(&case.circuit, rules, Some(10_000), &sat, &control).unwrap();
        let start: Vec<bool> =
            (0..case.circuit.width).map(|at| at == 0 || case.rng.flip()).collect();
        let apart = |pairs: &[Pair]| search.rebuild(start.clone(), pairs, u64::MAX).unwrap().apart;
        let all = apart(&pairs);
        for (at, verdict) in search.separate(&pairs).unwrap().into_iter().enumerate() {
            assert_eq!(Some(apart(&pairs[at..=at])[0]), verdict, "seed {seed}, pair {at}");
            assert_eq!(Some(apart(&pairs[at..])[0]), verdict, "seed {seed}, pair {at}");
        }
        kept += all.iter().filter(|&&it| it).count();
    }
    assert!(kept > 500, "{kept}");
}

#[test]
fn rules_and_stimuli_that_do_not_fit_are_refused() {
    let (case, sat, control) = (Case::new(0, false), Backend::default(), Control::default());
    let search = |rules: &[ColumnRule]| Search::new(&case.circuit, rules, None, &sat, &control);
    assert!(
        search(&[ColumnRule::Held(99, true)]).is_err()
            && search(&[ColumnRule::Tied(0, 99)]).is_err()
    );
    assert!(search(&[ColumnRule::Tied(0, 1), ColumnRule::Tied(1, 0)]).is_err());
    assert!(search(&[]).unwrap().rebuild(Vec::new(), &[], 0).is_err());
}

#[test]
fn signatures_are_equal_exactly_when_the_failing_columns_are() {
    for seed in 0..12 {
        let mut case = Case::new(seed, false);
        let (rows, stimuli) = case.stimuli(130);
        let targets = case.circuit.targets(&case.netlist, &case.faults);
        let simulator = Simulator::new(&case.circuit, &Control::default());
        let found = signatures(&simulator, &targets, &stimuli, usize::MAX).unwrap().unwrap();
        let (reference, mut hashes) =
            (Reference::new(&case.netlist), std::collections::BTreeMap::new());
        for (row, found) in rows.iter().zip(&found) {
            let failing =
                case.faults.iter().map(|&fault| reference.failing(case.launch, row, fault));
            let failing: Vec<_> =
                (0..).zip(failing).filter(|(_, columns)| !columns.is_empty()).collect();
            assert!(found.iter().map(|it| it.0).eq(failing.iter().map(|it| it.0)), "seed {seed}");
            for ((_, columns), &(_, hash)) in failing.into_iter().zip(found) {
                assert_eq!(*hashes.entry(columns).or_insert(hash), hash, "seed {seed}");
            }
        }
        assert_eq!(std::collections::BTreeSet::from_iter(hashes.values()).len(), hashes.len());
        assert_eq!(
            signatures(&simulator, &targets, &stimuli, 0).unwrap().is_some(),
            hashes.is_empty()
        );
    }
}

#[test]
fn net_differences_are_the_nets_that_fail_under_just_one_fault() {
    for seed in 0..24 {
        let mut case = Case::new(seed, true);
        let ((rows, stimuli), (named, pairs)) =
            (case.stimuli([3, 260][seed as usize % 2]), case.pairs(16));
        let found =
            net_differences(&case.circuit, &pairs, &stimuli, usize::MAX, &Control::default());
        let reference = Reference::new(&case.netlist);
        for ((a, b), found) in named.into_iter().zip(found.unwrap().unwrap()) {
            let mut nets = std::collections::BTreeSet::new();
            for row in &rows {
                let [good, a, b] =
                    [None, Some(a), b].map(|fault| reference.last_cycle(case.launch, row, fault).0);
                nets.extend(
                    (0..good.len()).filter(|&net| {
                        good[net].contradicts(a[net]) != good[net].contradicts(b[net])
                    }),
                );
            }
            assert!(found.iter().map(|it| it.0 as usize).eq(nets), "seed {seed}: {a:?} {b:?}");
        }
    }
}

/// The netlist with a flaw made of gates; `None` if that closes a loop.
fn edited(mut netlist: Netlist, flaw: Flaw) -> Option<Netlist> {
    let readers = netlist.readers();
    let (lines, gate, fanin) = match flaw {
        Flaw::Fault(Fault { line, stuck }) => {
            let lines =
                if let Line::Stem(net) = line { readers.of(net).to_vec() } else { vec![line] };
            (lines, if stuck { Gate::One } else { Gate::Zero }, Vec::new())
        }
        Flaw::Bridge([a, b], short) => {
            let lines = [readers.of(a), readers.of(b)].concat();
            match short {
                Short::WiredAnd => (lines, Gate::And, vec![a, b]),
                Short::WiredOr => (lines, Gate::Or, vec![a, b]),
                Short::Dominant => (lines, Gate::Buf, vec![a]),
            }
        }
    };
    let new = netlist.add("flaw", gate, &fanin);
    for line in lines {
        match line {
            Line::Pin { reader, pin } => netlist[reader].fanin[pin as usize] = new,
            Line::Output(output) => netlist.outputs[output as usize].net = new,
            Line::Stem(_) => unreachable!("a reader is a branch"),
        }
    }
    netlist.evaluation_order().is_ok().then_some(netlist)
}

#[test]
fn defects_fail_as_netlists_with_them_edited_in_do() {
    let (mut compared, control) = (0, Control::default());
    for seed in 0..96 {
        let mut case = Case::new(seed, false);
        let (rows, stimuli) = case.stimuli(70);
        let Case { netlist, circuit, faults, rng, launch } = &mut case;
        let simulate = |defects: &[Vec<Flaw>]| {
            defect_failures(netlist, circuit, &stimuli, defects, usize::MAX, &control).unwrap()
        };
        let singles: Vec<_> = faults.iter().map(|&fault| vec![Flaw::Fault(fault)]).collect();
        let expected = Simulator::new(circuit, &control).failures(
            &circuit.targets(netlist, faults),
            &stimuli,
            usize::MAX,
        );
        assert_eq!(simulate(&singles), expected.unwrap(), "seed {seed}");
        for short in [Short::WiredAnd, Short::WiredOr, Short::Dominant]
            .into_iter()
            .filter(|_| *launch == Launch::None)
        {
            let [a, b] = [(); 2].map(|()| faults[rng.below(faults.len())]);
            let bridge =
                Flaw::Bridge([(); 2].map(|()| NetId::new(rng.below(netlist.nets.len()))), short);
            let double = [a, b]
                .into_iter()
                .take(1 + usize::from(a.line.net(netlist) != b.line.net(netlist)));
            for flaws in [vec![bridge], double.map(Flaw::Fault).collect()] {
                let found = simulate(std::slice::from_ref(&flaws)).unwrap().remove(0);
                let Some(bad) = flaws.iter().copied().try_fold(netlist.clone(), edited) else {
                    continue;
                };
                for (at, row) in rows.iter().enumerate() {
                    let [good, bad] = [&*netlist, &bad]
                        .map(|it| Reference::new(it).respond(Launch::None, row, None));
                    let failing = found.iter().filter(|it| {
                        it.group as usize == at / 64 && it.patterns >> (at % 64) & 1 == 1
                    });
                    let expected =
                        (0..good.len()).filter(|&column| good[column].contradicts(bad[column]));
                    assert!(
                        failing.map(|it| it.column as usize).eq(expected),
                        "seed {seed}: {flaws:?}"
                    );
                }
                compared += 1;
            }
        }
    }
    assert!(compared > 200, "only {compared} defects were compared");
}

#[test]
fn a_bridge_that_oscillates_fails_nowhere() {
    let mut netlist = Netlist::new("ring");
    let a = netlist.add("a", Gate::Input, &[]);
    let y = netlist.add("y", Gate::Not, &[a]);
    netlist.add_output("y", y);
    let circuit = Circuit::new(&netlist, &View::default()).unwrap();
    let stimuli = Vectors::from_rows(1, [[Logic::Zero], [Logic::One]]);
    let defects = [[y, a], [a, y]].map(|nets| vec![Flaw::Bridge(nets, Short::Dominant)]);
    let found = defect_failures(&netlist, &circuit, &stimuli, &defects, 9, &Control::default());
    assert_eq!(found.unwrap().unwrap().iter().map(Vec::len).collect::<Vec<_>>(), [0, 1]);
}
