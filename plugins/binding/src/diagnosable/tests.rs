//! The search against a count, step by step, of every register binding.

use super::*;
use kensa_formats::{Source, datapath::beh};
use kensa_plugin::model::datapath::{Precedence, Schedule};

fn counted(problem: &Problem<'_>, registers: &Groups) -> (usize, usize) {
    let idle = |sharing: &Sharing, items: &[usize], step: u32| {
        !items.iter().any(|&it| (sharing.span(it).from..sharing.span(it).to).contains(&step))
    };
    let (mut observers, mut slots) = (0, 0);
    for unit in problem.units.left_edge() {
        for register in registers
            .iter()
            .filter(|it| problem.results(&unit).iter().any(|result| it.contains(result)))
        {
            let steps = 0..=problem.schedule.timeline(problem.behaviour).latency;
            observers += 1;
            slots += steps
                .filter(|&step| {
                    idle(&problem.units, &unit, step) && idle(&problem.registers, register, step)
                })
                .count();
        }
    }
    (observers, slots)
}

fn brute_force(problem: &Problem<'_>, registers: &mut Groups, items: &[usize]) -> (usize, usize) {
    let Some((&item, rest)) = items.split_first() else { return counted(problem, registers) };
    let mut best = (0, 0);
    for home in 0..registers.len() {
        if problem.registers.fits(item, &registers[home]) {
            registers[home].push(item);
            best = best.max(brute_force(problem, registers, rest));
            registers[home].pop();
        }
    }
    best
}

#[test]
fn small_graphs_get_the_best_binding_there_is() {
    let bodies = [
        "y = (a * b) * (c * d);",
        "y = ((a + b) * (c - d) + a) * b - c;",
        "y = a + b + c + d + a + b + c + d;",
        "y = (a - b) * (a + c) + (d - c) * b;",
    ];
    for body in bodies {
        let text = format!("input u8 a, b, c, d; output u8 y; {body}");
        let behaviour = beh::read(&Source::new("t.beh", text.as_str()).unwrap()).unwrap();
        let cycles = vec![1; behaviour.operations.len()];
        let starts = Precedence::new(&behaviour, &cycles).earliest(&vec![None; cycles.len()])
            [..cycles.len()]
            .to_vec();
        let schedule = Schedule::new(starts, cycles);
        let problem = Problem::new(&behaviour, &schedule);
        let (binding, report) = bind(&problem);
        binding.validate(&behaviour, &schedule).unwrap();
        let limit = problem.registers.left_edge().len();
        let best = brute_force(&problem, &mut vec![Vec::new(); limit], &problem.registers.items());
        assert!(binding.register_groups().len() <= limit);
        assert_eq!(counted(&problem, &binding.register_groups()), best, "{body}");
        assert_eq!(report.metrics["dummy_slots"], best.1);
        assert_eq!(report.metrics["optimal"], true);
    }
}
