//! `fault-grade` through the binary. The engine's own tests compare each model with brute force.

use super::{arbiter, share};
use crate::support::{Scratch, count};

const AND: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)\n";

#[test]
fn one_gate_gets_the_counts_that_the_models_define() {
    let scratch = Scratch::new();
    scratch.write("and.bench", AND);
    // Both inputs rise, robustly; then `a` falls while `b` stays; then `a` rises as `b` falls, which
    // tests the fall of `b` only if `a` is early.
    scratch.write("t.pat", "00\n11\n01\n10\n");
    let pass = &scratch.passes(&["fault-grade", "and.bench", "t.pat"])[0];
    for (metric, expected) in [
        ("bridging_faults", 2),
        ("bridging_detected", 1),
        ("transition_faults", 6),
        ("transition_detected", 6),
        ("path_faults", 4),
        ("robust_detected", 3),
        ("non_robust_detected", 4),
    ] {
        assert_eq!(count(pass, metric), expected, "{metric}");
    }
}

#[test]
fn written_files_grade_as_the_design_did_and_samples_are_stated() {
    let scratch = Scratch::new();
    let flow =
        ["run", &arbiter(), "-p", "fsm-testgen; fault-grade", "-o", "t.seq", "-o", "t.bench"];
    let direct = scratch.passes(&flow).remove(1);
    assert_eq!(
        scratch.passes(&["fault-grade", "t.bench", "t.seq"])[0]["metrics"],
        direct["metrics"]
    );
    assert_eq!(direct["metrics"]["bridging_sampled"], false);
    let sampled = &scratch.passes(&["fault-grade", "t.bench", "t.seq", "--samples", "200"])[0];
    assert_eq!(sampled["metrics"]["bridging_sampled"], true);
    assert!(
        (share(sampled, "bridging_coverage") - share(&direct, "bridging_coverage")).abs() < 5.0
    );
}

#[test]
fn a_hidden_flip_flop_shows_its_faults_only_in_time() {
    let scratch = Scratch::new();
    scratch.write("d.bench", "INPUT(a)\nOUTPUT(y)\np = DFF(a)\nq = DFF(p)\ny = BUFF(q)\n");
    let detected = |cycles: &str, read: &str| {
        scratch.write("t.seq", cycles);
        let options = ["--models", "transition", "--observe-state", read];
        let arguments = [&["fault-grade", "d.bench", "t.seq"][..], &options].concat();
        count(&scratch.passes(&arguments)[0], "transition_detected")
    };
    assert_eq!(detected("0\n1\n1\n", "false"), 0);
    assert_eq!(detected("0\n1\n1\n", "true"), 2);
    assert_eq!(detected("0\n1\n1\n1\n", "false"), 3);
}

#[test]
fn a_sequence_for_another_netlist_and_an_unknown_model_are_refused() {
    let scratch = Scratch::new();
    scratch.write("and.bench", AND);
    scratch.write("t.seq", "# stimulus: a c\n01\n");
    assert!(scratch.fails(1, &["fault-grade", "and.bench", "t.seq"]).contains("no input `c`"));
    let error = scratch.fails(2, &["fault-grade", "and.bench", "t.seq", "--models", "bridgng"]);
    assert!(error.contains("did you mean `bridging`"), "{error}");
}
