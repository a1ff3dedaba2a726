//! X-filling, dummy operations, field self-test and binding for diagnosis.

mod diagnosis;
mod field;

use crate::support::{Scratch, repo};
use serde_json::Value;

const DESIGNS: [&str; 8] =
    ["ex2", "ex3", "branches", "diffeq", "gcd", "iir", "lattice", "x-filling/thermostat"];

/// A folder with one of our designs, its words cut to 8 bits, as `d.beh`.
fn narrow(design: &str) -> Scratch {
    let scratch = Scratch::new();
    let text = std::fs::read_to_string(repo(&format!("circuits/{design}.beh"))).unwrap();
    scratch.write("d.beh", text.replace("u16", "u8"));
    scratch
}

/// What each pass after `schedule; bind` reports.
fn run(scratch: &Scratch, pipeline: &str, more: &[&str]) -> Vec<Value> {
    let pipeline = format!("schedule; bind; {pipeline}");
    scratch.passes(&[&["run", "d.beh", "-p", &pipeline], more].concat()).split_off(2)
}

fn number(pass: &Value, metric: &str) -> f64 {
    pass["metrics"][metric]
        .as_f64()
        .unwrap_or_else(|| panic!("no `{metric}` in {}", pass["metrics"]))
}

fn correlation(points: &[(f64, f64)]) -> f64 {
    let sum = |of: &dyn Fn(f64, f64) -> f64| points.iter().map(|&(x, y)| of(x, y)).sum::<f64>();
    let (count, x, y) = (points.len() as f64, sum(&|x, _| x), sum(&|_, y| y));
    (count * sum(&|x, y| x * y) - x * y)
        / ((count * sum(&|x, _| x * x) - x * x) * (count * sum(&|_, y| y * y) - y * y)).sqrt()
}

/// The control words in a KISS2 file, one after another.
fn control_bits(scratch: &Scratch, file: &str) -> Vec<char> {
    let text = scratch.read(file);
    let rows = text.lines().filter(|line| !line.starts_with(['.', '#']));
    rows.filter_map(|line| line.split_whitespace().last()).flat_map(str::chars).collect()
}

#[test]
fn every_pass_keeps_the_specified_bits_and_the_behaviour() {
    let passes = [
        "dummy-ops",
        "x-fill",
        "x-fill sense=min",
        "x-fill method=random",
        "x-fill method=measured trials=10",
        "x-fill goal=field-test",
        "x-fill goal=field-test method=measured trials=5",
    ];
    for design in ["diffeq", "x-filling/thermostat"] {
        let scratch = narrow(design);
        run(&scratch, "cosimulate runs=5", &["-o", "given.kiss2"]);
        let given = control_bits(&scratch, "given.kiss2");
        for pass in passes {
            let reports = run(
                &scratch,
                &format!("{pass}; elaborate; cosimulate cycles=300"),
                &["-o", "filled.kiss2"],
            );
            let filled = control_bits(&scratch, "filled.kiss2");
            assert!(given.len() == filled.len() && given != filled, "{design}: {pass}");
            assert!(
                given.iter().zip(&filled).all(|(was, is)| *was == '-' || was == is),
                "{design}: {pass}"
            );
            assert_eq!(
                reports[0]["metrics"]["dont_cares"],
                given.iter().filter(|&&bit| bit == '-').count()
            );
        }
    }
}

#[test]
fn the_result_does_not_depend_on_the_threads() {
    let scratch = narrow("ex2");
    let written = |threads| {
        run(
            &scratch,
            "x-fill method=measured trials=10; field-test",
            &["--threads", threads, "-o", "self-test=t.v"],
        );
        scratch.read("t.v")
    };
    assert_eq!(written("1"), written("2"));
}

#[test]
fn requests_that_cannot_be_met_say_why() {
    let scratch = narrow("x-filling/thermostat");
    let refusal =
        |pass: &str| scratch.fails(1, &["run", "d.beh", "-p", &format!("schedule; bind; {pass}")]);
    assert!(refusal("field-test k=16 n=10000").contains("lower `k` or `n`"));
    assert!(refusal("x-fill goal=field-test sense=min").contains("goal=diagnosis"));
    assert!(scratch.fails(2, &["x-fill", "d.beh"]).contains("needs rtl"));
}
