//! Every method against exhaustive search, and the textbook example.

use crate::partial_scan::ProvisionalBinder;
use crate::pass::{METHODS, Request};
use crate::problem::{Limits, Problem};
use kensa_formats::Source;
use kensa_plugin::model::Rng;
use kensa_plugin::model::datapath::{Behaviour, Operator, Schedule};

fn behaviour(text: &str) -> Behaviour {
    kensa_formats::datapath::beh::read(&Source::new("t.beh", text).unwrap()).unwrap()
}

fn solve(
    problem: &Problem<'_>,
    method: &str,
    latency: Option<u32>,
    limits: Option<Limits>,
) -> Schedule {
    let binder = (method == "partial-scan").then(|| ProvisionalBinder::new(problem, true));
    let schedule =
        Request { method, latency, limits, binder, fell_back: false }.solve(problem).unwrap();
    assert_eq!(schedule.validate(problem.behaviour), Ok(()), "{method}");
    schedule
}

fn random_graph(operations: usize, rng: &mut Rng) -> Behaviour {
    let mut text = String::from("input u8 v0, v1, v2, v3;");
    for at in 4..4 + operations {
        let operator = ["+", "*"][rng.below(2)];
        text += &format!("output u8 v{at} = v{} {operator} v{};", rng.below(at), rng.below(at));
    }
    behaviour(&text)
}

/// The latency and units of every schedule within `latency`, worked out without the schedulers.
fn all_schedules(problem: &Problem<'_>, latency: u32) -> Vec<(u32, Limits)> {
    let operations = &problem.behaviour.operations;
    let mut partial: Vec<Vec<u32>> = vec![Vec::new()];
    for (at, operation) in operations.iter().enumerate() {
        let extend = |starts: Vec<u32>| {
            let feeding = (0..at)
                .filter(|&it| operation.sources().any(|source| source == operations[it].result));
            let first = feeding.map(|it| starts[it] + problem.cycles[it]).max().unwrap_or(1);
            (first..=latency + 1 - problem.cycles[at])
                .map(move |step| [&starts[..], &[step]].concat())
        };
        partial = partial.into_iter().flat_map(extend).collect();
    }
    let measure = |starts: Vec<u32>| {
        let steps = |at: usize| starts[at]..starts[at] + problem.cycles[at];
        let busy = |class, step| {
            problem
                .operations()
                .filter(|&at| problem.class_of[at] == Some(class) && steps(at).contains(&step))
                .count()
        };
        let peak = |class| (1..=latency).map(|step| busy(class, step)).max().unwrap();
        (
            problem.operations().map(|at| steps(at).end - 1).max().unwrap(),
            (0..problem.classes.len()).map(peak).collect(),
        )
    };
    partial.into_iter().map(measure).collect()
}

#[test]
fn schedules_are_near_the_exact_optimum() {
    let (mut rng, mut extra_units, mut extra_steps) = (Rng::new(1), [0; 5], [0; 5]);
    for round in 0..60 {
        let graph = random_graph(7, &mut rng);
        let problem =
            Problem::new(&graph, |it| if it == Operator::Mul { 1 + round % 2 } else { 1 });
        let least = problem.least_latency(&problem.fixed);
        let totals =
            all_schedules(&problem, least + 1).into_iter().map(|it| it.1.iter().sum::<usize>());
        let (fewest, limits) =
            (totals.min().unwrap(), vec![1 + round as usize / 2 % 2; problem.classes.len()]);
        let fits = |units: &Limits| units.iter().zip(&limits).all(|(used, limit)| used <= limit);
        let shortest =
            (least..).find(|&it| all_schedules(&problem, it).iter().any(|it| fits(&it.1))).unwrap();
        for (at, method) in METHODS.into_iter().enumerate() {
            let timed = solve(&problem, method, Some(least + 1), None);
            assert!(timed.timeline(&graph).latency <= least + 1, "{method}");
            extra_units[at] +=
                problem.units(&timed).iter().sum::<usize>().checked_sub(fewest).unwrap();
            let limited = solve(&problem, method, None, Some(limits.clone()));
            assert!(fits(&problem.units(&limited)), "{method}");
            extra_steps[at] += limited.timeline(&graph).latency.checked_sub(shortest).unwrap();
        }
    }
    println!(
        "over 60 graphs, {METHODS:?}: extra units {extra_units:?}, extra steps {extra_steps:?}"
    );
    assert!(extra_units[2..].iter().all(|&extra| extra <= 12), "{extra_units:?}");
    assert!(extra_steps[2..].iter().all(|&extra| extra <= 6), "{extra_steps:?}");
}

#[test]
fn the_differential_equation_needs_two_multipliers_in_four_steps() {
    let graph = behaviour(
        "input u16 x, y, u, dx, a; output u16 x1 = x + dx, y1 = y + u * dx;
         output u16 u1 = u - (3 * x) * (u * dx) - (3 * y) * dx; output bool more = x1 < a;",
    );
    let problem = Problem::new(&graph, |_| 1);
    let multipliers =
        METHODS.map(|method| problem.units(&solve(&problem, method, Some(4), None))[3]);
    assert_eq!(multipliers, [4, 2, 2, 2, 2]);
}

#[test]
fn exclusive_branches_share_a_unit_in_one_step() {
    let graph = behaviour(
        "input u8 a, b; input bool p, q; output u8 y;
         if (p) { if (q) y = a * b; else y = a * a; } else y = b * b;",
    );
    let problem = Problem::new(&graph, |_| 2);
    for method in METHODS {
        assert_eq!(solve(&problem, method, None, Some(vec![1])).starts, [1, 1, 1], "{method}");
    }
}

#[test]
fn the_acceleration_changes_nothing_but_the_work() {
    let (mut rng, mut work) = (Rng::new(2), [0, 0]);
    for round in 0..60 {
        let graph = random_graph(8 + round % 20, &mut rng);
        let problem =
            Problem::new(&graph, |it| if it == Operator::Mul { 1 + round as u32 % 2 } else { 1 });
        let latency = Some(problem.least_latency(&problem.fixed) + round as u32 % 3);
        let [plain, fast] = [false, true].map(|accelerate| {
            let binder = Some(ProvisionalBinder::new(&problem, accelerate));
            let mut request =
                Request { method: "partial-scan", latency, limits: None, binder, fell_back: false };
            (request.solve(&problem).unwrap(), request.binder.unwrap())
        });
        assert_eq!(plain.0, fast.0);
        assert_eq!((plain.1.computed, plain.1.reused), (fast.1.computed + fast.1.reused, 0));
        work = [work[0] + plain.1.computed, work[1] + fast.1.computed];
    }
    assert!(work[1] * 10 < work[0] * 8, "{work:?}");
}
