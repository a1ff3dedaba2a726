//! The papers' worked examples, and the measures against brute force.

use crate::loops::{self, Against};
use crate::measure::{balanced, cycles, measure};
use crate::pass::METHODS;
use crate::problem::Problem;
use crate::unit_io_depth::{Binder, INFINITE};
use crate::{best, sequential_depth, unit_depth};
use kensa_formats::Source;
use kensa_plugin::model::Rng;
use kensa_plugin::model::datapath::*;
use std::collections::BTreeSet;

/// The behaviour under its fixed steps, and otherwise as soon as possible.
fn scheduled(text: &str) -> (Behaviour, Schedule) {
    let behaviour =
        kensa_formats::datapath::beh::read(&Source::new("t.beh", text).unwrap()).unwrap();
    let cycles = vec![1; behaviour.operations.len()];
    let fixed: Vec<_> = behaviour.operations.iter().map(|it| it.fixed_step).collect();
    let starts = Precedence::new(&behaviour, &cycles).earliest(&fixed)[..cycles.len()].to_vec();
    (behaviour, Schedule::new(starts, cycles))
}

fn spelled(problem: &Problem<'_>, mut groups: Groups) -> String {
    groups.iter_mut().for_each(|group| group.sort_by_key(|&it| problem.registers.span(it).from));
    let name = |&at: &usize| problem.behaviour.variables[at].name.as_str();
    Vec::from_iter(groups.iter().map(|it| Vec::from_iter(it.iter().map(name)).join(","))).join(" ")
}

fn metric(problem: &Problem<'_>, binding: &Binding, name: &str) -> f64 {
    let built = build_rtl(problem.behaviour, problem.schedule, binding).unwrap();
    measure(&built.rtl, None).number(name).unwrap()
}

#[test]
fn sequential_depth_binding_gives_table_1_of_its_paper() {
    let first =
        "input u16 a, b, c, d; output u16 y; u16 temp1 = a*b, temp2 = c*d; y = temp1*temp2;";
    let second = include_str!("../../../circuits/ex2.beh");
    for (text, smallest, shallowest) in [
        (first, "a,temp1,y b,temp2 c d", "a,temp2,y b,temp1 c d"),
        (second, "a,temp1,temp3,y b,temp2,temp4 c,e d,f", "a,temp2,temp3,y b,temp1,temp4 c,e d,f"),
    ] {
        let (behaviour, schedule) = scheduled(text);
        let problem = Problem::new(&behaviour, &schedule);
        let bindings =
            [Binding::left_edge(&behaviour, &schedule), sequential_depth::bind(&problem)];
        assert_eq!(
            bindings.each_ref().map(|it| spelled(&problem, it.register_groups())),
            [smallest, shallowest]
        );
        assert_eq!(
            bindings.each_ref().map(|it| metric(&problem, it, "sequential_depth")),
            [2.0, 1.0]
        );
    }
}

#[test]
fn unit_io_depth_binding_follows_tables_2_to_5_of_its_paper() {
    let (behaviour, mut schedule) = scheduled(
        "input u8 r1, r2; output u8 r6;
         u8 r3 = 3 * r1 @1; u8 r4 = r3 * r2 @2; u8 r5 = r2 * 5 @2; r6 = r4 * r5 @3;",
    );
    schedule.inputs_first = true;
    let problem = Problem::new(&behaviour, &schedule);
    let mut binder = Binder::new(&problem);
    // The paper has 2 for the last unit's left input; by its definition, the path from r2 gives 1.
    assert_eq!(binder.analyse().2, [[INFINITE, 0, 2], [1, 0, 1], [0, INFINITE, 1], [1, 1, 0]]);
    binder.share_units();
    let mut table_3 = binder.analyse().2;
    table_3.sort_unstable();
    assert_eq!(table_3, [[0, 0, 1], [1, 0, 0]]);
    let shareable = |binder: &Binder<'_>| {
        Vec::from_iter((0..binder.registers.clusters.len()).map(|it| binder.shareable(it)))
    };
    assert_eq!(shareable(&binder), [4, 3, 4, 4, 4, 5]);
    let mut hopeless = BTreeSet::new();
    assert!(binder.share_a_register(&mut hopeless));
    assert_eq!(shareable(&binder), [3, 3, 3, 3, 4]);
    assert!(binder.share_a_register(&mut hopeless));
    assert_eq!(spelled(&problem, binder.registers.clusters.clone()), "r1,r3,r6 r2 r4 r5");
    assert_eq!(binder.analyse().2, [[0; 3]; 2]);
    assert!(!binder.share_a_register(&mut hopeless));
}

/// Each unit is the registers that it reads and those that it writes.
fn transfers(units: &[(&[usize], &[usize])]) -> Vec<Transfer> {
    let mut all = Vec::new();
    for (unit, &(reads, writes)) in units.iter().enumerate() {
        for &from in reads {
            all.extend(writes.iter().map(|&to| Transfer { from, to, unit: Some(unit) }));
        }
    }
    all.sort_unstable();
    all
}

#[test]
fn reconvergence_is_counted_as_in_its_paper() {
    let count =
        |arcs: Vec<Transfer>| Vec::from_iter(balanced::balanced_structures(4, &arcs, 4, true));
    let relations_6_to_8 = transfers(&[(&[1, 2], &[1, 2]), (&[3], &[3])]);
    let relations_9_to_11 = transfers(&[(&[1], &[1, 2]), (&[2], &[2]), (&[3], &[3])]);
    assert_eq!(count(relations_6_to_8), [((1, 2), 8), ((2, 4), 4)]);
    assert_eq!(count(relations_9_to_11), [((1, 2), 2), ((2, 3), 1)]);
}

#[test]
fn loops_are_counted_as_in_table_1_of_their_paper() {
    let count = |transfers: &[Transfer]| {
        let loops = cycles::count_loops(5, transfers);
        (loops.own, loops.global, loops.depth)
    };
    // The paper lists 5 global loops of the left-edge datapath; its own arcs close 3 more.
    assert_eq!(
        count(&transfers(&[(&[1, 2, 4], &[2, 3, 4]), (&[1, 4], &[1]), (&[1, 3], &[1])])),
        (4, 8, 3)
    );
    assert_eq!(
        count(&transfers(&[(&[1, 3], &[1, 4]), (&[3, 4], &[1, 3]), (&[1], &[3])])),
        (2, 7, 2)
    );
    assert_eq!(count(&transfers(&[(&[3, 4], &[3, 4]), (&[3, 4], &[3]), (&[3], &[3])])), (4, 2, 1));
}

#[test]
fn two_additions_with_a_product_between_weigh_20() {
    let (behaviour, schedule) = scheduled("input u8 a, b; output u8 y; y = (a + b) * 3 + b;");
    let (problem, distances) =
        (Problem::new(&behaviour, &schedule), Distances::of_operations(&behaviour));
    let weight = |against, pair| loops::operation_weight(&problem, &distances, against, pair);
    assert_eq!([[0, 2], [0, 1]].map(|pair| weight(Against::SelfLoops, pair)), [20, 100]);
    assert_eq!([[0, 2], [0, 1]].map(|pair| weight(Against::DeepLoops, pair)), [20, 1]);
}

#[test]
fn the_scan_registers_are_the_fewest_that_cut_every_loop() {
    let mut rng = Rng::new(1);
    for _ in 0..60 {
        let mut arcs: Vec<_> = (0..22)
            .map(|_| Transfer { from: rng.below(8), to: rng.below(8), unit: None })
            .collect();
        arcs.retain(|arc| arc.from != arc.to || arc.from == 0);
        arcs.sort_unstable();
        let cuts = |set: u32| {
            let left: Vec<_> = arcs.iter().copied().filter(|it| set >> it.from & 1 == 0).collect();
            matches!(cycles::count_loops(8, &left), cycles::Loops { own: 0, global: 0, .. })
        };
        let (found, exact) = cycles::scan_registers(8, &arcs);
        assert!(exact && cuts(found.iter().map(|it| 1 << it).sum()));
        assert_eq!(
            (0..256).filter(|&set| cuts(set)).map(u32::count_ones).min(),
            Some(found.len() as u32)
        );
    }
}

#[test]
fn clique_search_finds_the_lightest_partition() {
    let mut rng = Rng::new(2);
    for _ in 0..40 {
        let weights: Vec<u64> = (0..49).map(|_| rng.below(12) as u64).collect();
        let edge =
            |a: usize, b: usize| Some(weights[a.min(b) * 7 + a.max(b)]).filter(|&it| it < 10);
        let added = |item: usize, clique: &[usize]| clique.iter().map(|&it| edge(item, it)).sum();
        let weigh = |code: usize| -> Option<u64> {
            let colour = move |item: usize| code / 3usize.pow(item as u32) % 3;
            (0..7)
                .flat_map(|a| {
                    (0..a).filter(move |&b| colour(a) == colour(b)).map(move |b| edge(a, b))
                })
                .sum()
        };
        let search = CliqueSearch { items: &[0, 1, 2, 3, 4, 5, 6], added: &added, budget: 10_000 };
        assert_eq!(
            search.run(vec![Vec::new(); 3]).map(|it| it.1),
            (0..2187).filter_map(weigh).min()
        );
    }
}

fn random_graph(rng: &mut Rng) -> (Behaviour, Schedule) {
    let mut text = String::from("input u8 v0, v1, v2 in kept, v3, a, b, c, d; output u8 y;");
    // Parallel products, so that some multiplier may be far from the output.
    text += "u8 v4 = v0 * a, v5 = v1 * b, v6 = v2 * c, v7 = v3 * d;";
    for at in 8..18 {
        let other = if rng.below(4) == 0 { "7".into() } else { format!("v{}", rng.below(at)) };
        text += &format!(
            "u8 v{at} = {other} {} v{};",
            ["+", "*", "-"][rng.below(3)],
            at - 1 - rng.below(4)
        );
    }
    scheduled(&(text + "y = (v17 + v16) * (v15 + v14);"))
}

#[test]
fn every_method_is_valid_as_small_as_left_edge_and_better_by_its_own_measure() {
    let goals = [
        "sequential_depth",
        "unit_depth",
        "constant_inputs",
        "reconvergences",
        "self_loops",
        "loop_depth",
    ];
    let (mut rng, mut sums) = (Rng::new(3), [[0.0; 2]; 6]);
    for _ in 0..30 {
        let (behaviour, schedule) = random_graph(&mut rng);
        let (problem, plain) =
            (Problem::new(&behaviour, &schedule), Binding::left_edge(&behaviour, &schedule));
        for ((name, method), (goal, sums)) in METHODS[1..].iter().zip(goals.iter().zip(&mut sums)) {
            let binding = method(&problem);
            let wandered = (0..20).fold(binding.clone(), |it, _| {
                best::neighbour(&problem, &it, &mut rng).unwrap_or(it)
            });
            for binding in [&binding, &wandered] {
                assert_eq!(binding.validate(&behaviour, &schedule), Ok(()), "{name}");
                assert!(binding.unit_groups().len() <= plain.unit_groups().len(), "{name}");
                assert!(binding.register_groups().len() <= plain.register_groups().len(), "{name}");
            }
            sums[0] += metric(&problem, &binding, goal);
            sums[1] += metric(&problem, &plain, goal);
        }
    }
    assert!(sums.iter().all(|[own, plain]| own < plain), "{sums:?}");
}

#[test]
fn each_strategy_lowers_the_unit_depths_of_the_one_before() {
    let (mut rng, mut gains) = (Rng::new(4), [0; 2]);
    for _ in 0..20 {
        let (behaviour, schedule) = random_graph(&mut rng);
        let problem = Problem::new(&behaviour, &schedule);
        let (other, rebound) = unit_depth::bind_and_reschedule(&problem);
        assert_eq!(other.validate(&behaviour).and(rebound.validate(&behaviour, &other)), Ok(()));
        assert_eq!(other.timeline(&behaviour), schedule.timeline(&behaviour));
        let costs = [sequential_depth::bind(&problem), unit_depth::bind(&problem), rebound]
            .map(|it| unit_depth::cost(&problem, &it.unit_groups(), &it.register_groups()).0);
        assert!(costs[0] >= costs[1] && costs[1] >= costs[2], "{costs:?}");
        (0..2).for_each(|at| gains[at] += usize::from(costs[at] > costs[at + 1]));
    }
    assert!(gains.iter().all(|&gain| gain > 0), "{gains:?}");
}
