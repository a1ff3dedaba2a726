//! The tours against exact searches and the paper's definitions, on small random machines.

use crate::graph::{Graph, Step, TestId};
use crate::plan::{Method, plan};
use crate::tally::Tally;
use crate::{exhaustive, postman, vectors};
use kensa_plugin::model::fsm::{Fsm, FsmTest, FsmTests, Inputs, StateId, Transition};
use kensa_plugin::model::{Logic, Rng, percent};
use std::collections::{BTreeMap, BTreeSet};

const INPUTS: usize = 3;
const TOUR: Method = Method::Tour { effort: 1 };

fn machine(states: usize, rows: impl IntoIterator<Item = (usize, Vec<Logic>, usize)>) -> Fsm {
    let names = |count| (0..count).map(|at| format!("n{at}")).collect();
    let row = |(from, input, to)| Transition {
        from: StateId::new(from),
        input,
        to: Some(StateId::new(to)),
        output: Vec::new(),
    };
    let transitions = rows.into_iter().map(row).collect();
    let (inputs, states) = (names(INPUTS), names(states));
    Fsm { name: "m".into(), inputs, outputs: Vec::new(), states, reset: StateId(0), transitions }
}

fn empty_pool(fsm: &Fsm) -> FsmTests {
    let mut pool = FsmTests::default();
    pool.codes =
        fsm.ids().map(|state| (0..3).map(|bit| state.0 >> bit & 1 == 1).collect()).collect();
    pool.live = Inputs((1 << INPUTS) - 1);
    pool
}

/// An incomplete machine, often not strongly connected, with made-up faults on half its vectors.
fn problem(rng: &mut Rng) -> (Fsm, FsmTests) {
    let states = 1 + rng.below(7);
    let mut fsm = machine(states, []);
    for _ in 0..6 * states {
        let input =
            (0..INPUTS).map(|_| [Logic::Zero, Logic::One, Logic::X][rng.below(3)]).collect();
        let row = machine(states, [(rng.below(states), input, rng.below(states))]).transitions;
        fsm.transitions.extend(row);
        if fsm.validate().is_err() {
            fsm.transitions.pop();
        }
    }
    let mut pool = empty_pool(&fsm);
    exhaustive::complete(&fsm, &mut pool).unwrap();
    pool.tests.retain(|_| rng.flip());
    pool.key_faults = if pool.tests.is_empty() { 0 } else { 9 };
    for fault in 0..pool.key_faults as u32 {
        let mut tests: Vec<u32> = (0..pool.tests.len() as u32).collect();
        rng.shuffle(&mut tests);
        tests
            .iter()
            .take(1 + rng.below(3))
            .for_each(|&at| pool.tests[at as usize].detects.push(fault));
        pool.stuck_at.push(tests[0]);
    }
    pool.n_detection = (0..pool.tests.len() as u32).filter(|_| rng.below(3) != 0).collect();
    pool.validate(&fsm).unwrap();
    (fsm, pool)
}

/// The length of the shortest tour that collects every bit of `prize`, by breadth-first search.
fn optimum(graph: &Graph<'_>, all: u32, prize: impl Fn(TestId) -> u32) -> usize {
    let (mut level, mut length) = (BTreeSet::from([(graph.reset, 0)]), 1);
    while level.iter().all(|&(_, held)| held != all) {
        let mut next = BTreeSet::new();
        for (state, held) in level {
            for arc in graph.exits[state].iter().map(|arc| &graph.arcs[arc.index()]) {
                next.insert((arc.to, held));
                next.extend(arc.tests.iter().map(|&test| (arc.to, held | prize(test))));
            }
        }
        (level, length) = (next, length + 1);
    }
    length
}

/// Replays the tour on the table, and returns its vertices; `None` for a closing cycle.
fn walk(fsm: &Fsm, graph: &Graph<'_>, steps: &[Step]) -> Vec<Option<(StateId, Inputs)>> {
    let (exits, mut state, mut vertices) = (fsm.reachable_exits(), fsm.reset, Vec::new());
    for (&step, inputs) in steps.iter().zip(vectors::inputs(graph, steps)) {
        let exit = exits[state.index()].iter().find(|exit| exit.inputs.contains(inputs));
        let closes = graph.arc(step).cubes.is_empty();
        assert!(exit.is_some() || (closes && exits[state.index()].is_empty()));
        vertices.push((!closes).then_some((state, inputs)));
        state = exit.filter(|_| !closes).map_or(fsm.reset, |exit| exit.to);
    }
    assert_eq!(vertices.last(), Some(&None));
    vertices
}

/// Both coverages on the graph written out in full.
fn coverages(fsm: &Fsm, pool: &FsmTests, vertices: &[Option<(StateId, Inputs)>]) -> (f64, f64) {
    let mut all = empty_pool(fsm);
    exhaustive::complete(fsm, &mut all).unwrap();
    let (mut visited, mut covered, mut possible) = (0, 0, 0);
    for test in pool.n_detection.iter().map(|&at| &pool.tests[at as usize]) {
        let vertex = Some((test.from, test.inputs));
        let weight = |(state, inputs): (StateId, Inputs)| {
            u64::from((state.0 ^ test.from.0).count_ones() + inputs.distance(test.inputs))
        };
        let entries = all.tests.iter().filter(|before| before.to == test.from);
        possible += entries.map(|before| weight((before.from, before.inputs))).max().unwrap_or(0);
        let taken = vertices.windows(2).filter(|pair| pair[1] == vertex);
        covered += taken.filter_map(|pair| pair[0]).map(weight).max().unwrap_or(0);
        visited += u64::from(vertices.contains(&vertex));
    }
    (percent(visited, pool.n_detection.len() as u64), percent(covered, possible))
}

#[test]
fn every_method_keeps_to_the_table_detects_all_and_reports_the_defined_coverages() {
    let (mut rng, mut with_resets) = (Rng::new(1), 0);
    for round in 0..120 {
        let (fsm, pool) = problem(&mut rng);
        let graph = Graph::new(&fsm, &pool);
        let search = Method::Search { depth: 1 + round % 3, misses: None };
        let method = [TOUR, search, Method::StuckAt, Method::Exhaustive][round % 4];
        let limit = rng.flip().then_some(40);
        let steps = plan(&graph, method, limit, &mut rng);
        let vertices = walk(&fsm, &graph, &steps);
        let applied =
            pool.tests.iter().filter(|test| vertices.contains(&Some((test.from, test.inputs))));
        let detected: BTreeSet<&u32> = applied.flat_map(|test| &test.detects).collect();
        assert_eq!(detected.len(), pool.key_faults, "round {round}");
        assert_eq!(vectors::coverages(&graph, &steps), coverages(&fsm, &pool, &vertices));
        assert!(method != TOUR || steps.len() <= 40);
        let resets = vertices.iter().filter(|vertex| vertex.is_none()).count() - 1;
        assert!(graph.resets || resets == 0);
        with_resets += usize::from(resets > 0);
    }
    assert!(with_resets > 5, "{with_resets}");
}

#[test]
fn the_tour_is_as_short_as_an_exact_search_finds() {
    let mut rng = Rng::new(2);
    for round in 0..60 {
        let (fsm, pool) = problem(&mut rng);
        let graph = Graph::new(&fsm, &pool);
        let prize = |test| graph.detects(test).iter().map(|fault| 1 << fault).sum();
        let shortest = optimum(&graph, (1 << pool.key_faults) - 1, prize);
        assert_eq!(plan(&graph, TOUR, None, &mut rng).len(), shortest, "round {round}");
    }
}

#[test]
fn the_postman_is_exact_when_the_tests_hang_together() {
    let (mut rng, mut compared) = (Rng::new(3), 0);
    for _ in 0..200 {
        let (fsm, pool) = problem(&mut rng);
        let graph = Graph::new(&fsm, &pool);
        let mut touched = BTreeSet::from([graph.reset]);
        let mut joins = |&test: &TestId| {
            let (from, to) = graph.ends(test);
            let joined = touched.contains(&from) || touched.contains(&to);
            touched.extend([from, to].into_iter().filter(|_| joined));
            joined
        };
        let all = (0..pool.tests.len()).map(TestId::new);
        let tests: Vec<TestId> = all.filter(|test| rng.flip() && joins(test)).take(8).collect();
        let bits: BTreeMap<TestId, u32> =
            (0..).zip(&tests).map(|(at, &test)| (test, 1 << at)).collect();
        let shortest =
            optimum(&graph, (1 << tests.len()) - 1, |test| *bits.get(&test).unwrap_or(&0));
        assert_eq!(graph.length(&postman::order(&graph, &tests, &mut rng)), shortest);
        compared += usize::from(shortest > tests.len() + 2);
    }
    assert!(compared > 20, "{compared}");
}

#[test]
fn with_room_enough_the_tour_covers_all_weight() {
    let mut rng = Rng::new(4);
    for round in 0..12 {
        let (fsm, pool) = problem(&mut rng);
        let graph = Graph::new(&fsm, &pool);
        let steps = plan(&graph, TOUR, Some(100_000), &mut rng);
        assert_eq!(vectors::coverages(&graph, &steps), (100.0, 100.0), "round {round}");
        assert_eq!(Tally::of(&graph, &steps).edges, graph.edge_total);
    }
}

#[test]
fn the_search_takes_weighted_tests_until_it_has_missed_m_times() {
    // State 0 has four weighted self-loops; the only stuck-at test is a step away, in state 1.
    let rows = [(0, Logic::Zero, 0), (0, Logic::One, 1), (1, Logic::X, 0)];
    let fsm = machine(2, rows.map(|(from, first, to)| (from, vec![first, Logic::X, Logic::X], to)));
    let mut pool = empty_pool(&fsm);
    let test = |from, inputs, detects| FsmTest {
        from: StateId(from),
        inputs: Inputs(inputs),
        to: StateId(0),
        detects,
    };
    pool.tests = [0, 2, 4, 6].map(|inputs| test(0, inputs, vec![])).into();
    pool.tests.push(test(1, 0, vec![0]));
    (pool.key_faults, pool.stuck_at, pool.n_detection) = (1, vec![4], vec![0, 1, 2, 3]);
    let graph = Graph::new(&fsm, &pool);
    for misses in 0..4 {
        let method = Method::Search { depth: 1, misses: Some(misses) };
        let steps = plan(&graph, method, None, &mut Rng::new(1));
        assert_eq!((steps.len(), Tally::of(&graph, &steps).vertices), (misses + 3, misses as u64));
        // Priority 5: the second test is the one farthest from the first.
        let inputs = vectors::inputs(&graph, &steps);
        assert!(misses < 2 || inputs[0].distance(inputs[1]) == 2);
    }
}

#[test]
fn an_absurd_fault_independent_test_is_refused_with_its_size() {
    let row =
        |input: usize| (0..30).map(|at| if at == input { Logic::One } else { Logic::X }).collect();
    let fsm = machine(1, [(0, row(0), 0), (0, row(1), 0)]);
    let mut pool = empty_pool(&fsm);
    pool.live = Inputs((1 << 30) - 1);
    let error = exhaustive::complete(&fsm, &mut pool).unwrap_err();
    assert!(error.contains(&format!("take {} transitions", 3 << 28)), "{error}");
}
