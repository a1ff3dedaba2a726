//! `partial-scan`, `reconvergence`, `acyclic-atpg` and `serialise`.

use super::{number, own, rows};
use crate::support::{Scratch, corpus, count, repo};
use serde_json::json;

/// A ring of two flip-flops, one with a self-loop, and a diamond of depth 1.
const LOOPS: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(y)\np = DFF(g)\nq = DFF(p)\ng = NAND(a, q)\ns = DFF(h)\n\
    h = XOR(s, p)\nu = DFF(b)\nv = DFF(k)\nk = NOR(b, a)\ny = XOR(u, v, s)\n";

fn run(scratch: &Scratch, pipeline: &str) -> Vec<serde_json::Value> {
    scratch.write("loops.bench", LOOPS);
    scratch.passes(&["run", "loops.bench", "-p", pipeline])
}

#[test]
fn cycles_and_limits_decide_what_is_scanned() {
    let scratch = Scratch::new();
    let scanned =
        |options: &str| count(&run(&scratch, &format!("partial-scan {options}"))[0], "scanned");
    assert_eq!(["keep-self-loops", "", "max-depth=0"].map(scanned), [1, 2, 5]);
    for limit in ["max-paths=1", "max-reconvergence-depth=0"] {
        let passes = run(&scratch, &format!("partial-scan {limit}; reconvergence"));
        assert!(count(&passes[0], "scanned") > 2 && count(&passes[1], "structures") == 0);
    }
    assert!(
        rows(&run(&scratch, "partial-scan; reconvergence")[1], "structures")
            .contains(&json!(["b", "y", 1, 2]))
    );
    let error = scratch
        .fails(1, &["run", "loops.bench", "-p", "partial-scan keep-self-loops; acyclic-atpg"]);
    assert!(error.contains("`s` lies on a cycle"), "{error}");
    let error =
        scratch.fails(2, &["run", "loops.bench", "-p", "partial-scan; acyclic-atpg; serialise"]);
    assert!(error.contains("scan-insert hold-unscanned"), "{error}");
}

#[test]
fn the_test_of_a_kernel_works_through_the_pins() {
    let flow = "partial-scan; elaborate; partial-scan extend; scan-insert hold-unscanned chains=3; equiv; acyclic-atpg; serialise; replay";
    let passes = Scratch::new().passes(&["run", &own("meter.rtl"), "-p", flow]);
    assert_eq!(passes[0]["metrics"]["scan_flops"], json!(["energy"]));
    assert_eq!([0, 2].map(|at| count(&passes[at], "scanned")), [24, 24]);
    let (made, replayed) = (&passes[5], &passes[7]);
    assert_eq!(count(made, "aborted"), 0);
    assert_eq!(
        count(replayed, "test_length"),
        (count(made, "patterns") + 1) * 8 + count(made, "patterns")
    );
    assert!(count(replayed, "compared") >= 24 * count(made, "patterns"));
    assert!(
        count(replayed, "detected") >= count(made, "detected")
            && number(replayed, "coverage") > 95.0
    );
}

#[test]
fn a_synthesised_design_gets_its_controller_scanned_too() {
    let flow = "schedule; bind; partial-scan; elaborate width=4; partial-scan extend; scan-insert hold-unscanned; acyclic-atpg; serialise; replay";
    let passes = Scratch::new().passes(&["run", &repo("circuits/gcd.beh"), "-p", flow]);
    assert!(count(&passes[4], "cycle_cuts") > 0 && count(&passes[6], "aborted") == 0);
    assert!(number(&passes[8], "coverage") > 90.0);
}

#[test]
fn replay_refuses_a_wrong_response() {
    let scratch = Scratch::new();
    scratch.write("delay.bench", "INPUT(a)\nOUTPUT(q)\nq = DFF(a)\n");
    scratch.write("wrong.seq", "# stimulus: a\n# response: q\n1 X\n0 1\n0 1\n");
    let error = scratch.fails(1, &["replay", "delay.bench", "wrong.seq"]);
    assert!(error.contains("in cycle 2, `q` is 0"), "{error}");
}

#[test]
fn replay_counts_no_detection_that_a_tester_would_not_see() {
    let scratch = Scratch::new();
    scratch.write("delay.bench", "INPUT(a)\nOUTPUT(q)\nq = DFF(a)\n");
    let detected = |cycles: &str| {
        scratch.write("test.seq", format!("# stimulus: a\n# response: q\n{cycles}"));
        count(&scratch.passes(&["replay", "delay.bench", "test.seq"])[0], "detected")
    };
    assert_eq!(["1 X\n0 1\n0 0\n", "1 X\n0 1\n0 X\n", "1\n0\n"].map(detected), [4, 2, 2]);
}

#[test]
fn a_design_that_keeps_its_self_loops_is_tested_through_the_pins_too() {
    let flow = "partial-scan keep-self-loops; scan-insert hold-unscanned; atpg scan=partial; serialise; replay";
    let scratch = Scratch::new();
    scratch.write("loops.bench", LOOPS.replace("XOR(s, p)", "NOR(s, p)"));
    let passes = scratch.passes(&["run", "loops.bench", "-p", flow]);
    assert_eq!(count(&passes[0], "scanned"), 1);
    assert!(count(&passes[4], "detected") >= count(&passes[2], "detected"));
    assert!(number(&passes[4], "coverage") > 90.0, "{}", passes[4]);
}

#[test]
#[ignore = "needs the corpus"]
fn the_known_optima_are_reached_and_proved() {
    let optima = [
        ("s953", 5, 6),
        ("s1423", 21, 71),
        ("s5378", 30, 30),
        ("s9234.1", 53, 137),
        ("s13207.1", 58, 285),
        ("s15850.1", 88, 379),
        ("s35932", 306, 306),
        ("s38417", 374, 1080),
        ("s38584.1", 292, 1089),
    ];
    for (name, with_self_loops, without) in optima {
        let file = corpus(&format!("iscas89/{name}.bench"));
        let passes = Scratch::new().passes(&[
            "run",
            &file,
            "-p",
            "partial-scan keep-self-loops; partial-scan",
        ]);
        for (pass, least) in passes.iter().zip([with_self_loops, without]) {
            assert_eq!(pass["metrics"]["scan_flops"].as_array().unwrap().len(), least, "{name}");
            assert_eq!(pass["metrics"]["optimal"], true, "{name}");
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn public_kernels_are_tested_completely() {
    for name in ["s1196", "s1423", "s953"] {
        let file = corpus(&format!("iscas89/{name}.bench"));
        let passes = Scratch::new().passes(&[
            "run",
            &file,
            "-p",
            "partial-scan; acyclic-atpg; fault-sim scan=partial",
        ]);
        assert_eq!(
            count(&passes[1], "detected") + count(&passes[1], "untestable"),
            count(&passes[1], "faults")
        );
        assert_eq!(count(&passes[2], "detected"), count(&passes[1], "detected"));
    }
}
