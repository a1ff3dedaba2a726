//! Applies the plans of random datapaths in a simulator, and checks the formulas and the balance test.

use crate::block::Block;
use crate::estimate::{Features, Formula};
use crate::modules::Modules;
use crate::partition::{Partitioner, Planned};
use crate::plan::Planner;
use kensa_plugin::model::datapath::{Kind, Operator, Rtl, RtlSimulator, mask};
use kensa_plugin::model::partial_scan::{Datapath, Modified, random_datapath};
use kensa_plugin::model::{Logic, Rng};

/// The outputs must show what the combinational equivalent makes of a random pattern.
fn check_plan(modules: &Modules<'_>, modified: &Modified<'_>, planned: &Planned, rng: &mut Rng) {
    let (equivalent, plan) = (planned.block.equivalent(modules), &planned.plan);
    equivalent.validate().unwrap();
    let (mut reference, mut pattern) = (RtlSimulator::new(&equivalent, None).unwrap(), Vec::new());
    for input in equivalent.all(Kind::Input) {
        let word = rng.word() & mask(equivalent[input].width);
        reference.set(input, word);
        pattern.extend((0..equivalent[input].width).map(|bit| Logic::from(word >> bit & 1 == 1)));
    }
    reference.settle();
    let data = Vec::from_iter(modules.rtl.all(Kind::Input));
    let mut simulator = RtlSimulator::new(&modified.rtl, Some(Rng::new(rng.word()))).unwrap();
    let mut seen = vec![None; plan.exits.len()];
    for (row, cycle) in
        plan.apply(modified, &data, pattern.into_iter(), rng).iter().zip(plan.first_cycle()..)
    {
        modified.drive(&mut simulator, row);
        for (word, exit) in seen.iter_mut().zip(&plan.exits).filter(|it| it.1.cycle == cycle) {
            *word = Some(
                exit.bits
                    .iter()
                    .rev()
                    .fold(0, |word, bit| word << 1 | simulator.get(exit.element) >> bit & 1),
            );
        }
        simulator.clock();
    }
    assert_eq!(
        seen,
        Vec::from_iter(equivalent.all(Kind::Output).map(|id| Some(reference.get(id))))
    );
}

#[test]
fn every_plan_carries_its_pattern_in_and_its_response_out() {
    let (mut rng, mut deep, mut held) = (Rng::new(13), 0, 0);
    for round in 0..200 {
        let rtl = crate::pass::with_ports(random_datapath(&mut rng));
        let (datapath, modules) = (Datapath::new(&rtl), Modules::new(&rtl));
        let (planner, formula) =
            (Planner::new(&datapath, &modules), Formula::PAPER.parse().unwrap());
        let mut partitioner = Partitioner {
            planner: &planner,
            formula,
            max_holds: round % 3,
            max_depth: 2,
            tried: Default::default(),
        };
        let stages = partitioner.stages();
        let ranks = stages.each_ref().map(|it| partitioner.rank(it));
        assert!(ranks[3] <= ranks[2].min(ranks[0]) && ranks[2] <= ranks[1]);
        for partition in &stages {
            assert!(modules.tested().all(|module| partition.iter().any(|it| it.contains(&module))));
            let blocks =
                Vec::from_iter(partition.iter().map(|it| partitioner.planned(it).unwrap()));
            let actions = blocks.iter().flat_map(|it| &it.plan.actions).map(|it| &it.1);
            let modified = Modified::new(&datapath, &datapath.additions(actions));
            modified.rtl.validate().unwrap();
            for planned in &blocks {
                let Block { members, controls, .. } = &planned.block;
                let mut inner = modules.edges.clone();
                inner.retain(|it| {
                    members.contains_key(&it.from)
                        && members
                            .get(&it.to)
                            .is_some_and(|&cycle| !controls.contains(&(it.register, cycle)))
                });
                assert_eq!(modules.imbalance(&inner), None);
                assert!(planned.block.depth() <= 2);
                check_plan(&modules, &modified, planned, &mut rng);
                deep += planned.block.depth();
                held += planned.plan.holds.len();
            }
        }
    }
    assert!(deep > 50 && held > 50, "{deep} and {held}");
}

#[test]
fn the_balance_test_names_each_condition() {
    // Two registers lead from an inverter to an adder; a third may lengthen, hold or loop.
    let verdict = |change: &str| {
        let (mut rtl, register) =
            (Rtl::new("diamond"), Kind::Register { scanned: false, reset: None });
        let input = rtl.add("a", Kind::Input, 1, &[]);
        let not = rtl.add("not", Kind::Unit(Operator::Not), 1, &[input]);
        let left = rtl.add("left", register, 1, &[not, input][..1 + usize::from(change == "hold")]);
        let right = rtl.add("right", register, 1, &[not]);
        let later = rtl.add("later", register, 1, &[right]);
        let sum = rtl.add(
            "sum",
            Kind::Unit(Operator::Add),
            1,
            &[left, if change == "longer" { later } else { right }],
        );
        let result = rtl.add("result", register, 1, &[sum]);
        rtl[not].inputs[0] = if change == "loop" { result } else { input };
        let modules = Modules::new(&rtl);
        modules.imbalance(&modules.edges).unwrap_or_default()
    };
    assert_eq!(verdict(""), "");
    assert!(
        verdict("longer").contains("unequal")
            && verdict("loop").contains("loop")
            && verdict("hold").contains("holds")
    );
}

#[test]
fn the_formulas_are_the_papers_and_a_refit_recovers_others() {
    let paper: Formula = Formula::PAPER.parse().unwrap();
    assert_eq!([false, true].map(|it| paper.patterns(Features::new(1000, it, 3))), [48, 71]);
    let (other, mut rng) = (Formula([0.1, 30.0, 0.05, 20.0, 0.5, 4.0]), Rng::new(1));
    let features = Vec::from_iter(
        (0..60).map(|_| Features::new(rng.below(5000) as u64, rng.flip(), rng.below(9))),
    );
    let fitted = paper.refit(&Vec::from_iter(features.iter().map(|&it| (it, other.patterns(it)))));
    assert!(
        features.iter().all(|&it| fitted.patterns(it).abs_diff(other.patterns(it)) <= 1),
        "{fitted}"
    );
    assert_eq!(paper.refit(&[]), paper);
}
