//! What generation does with the tester's pins and time: pulses, resets, limits and top-ups.

use super::judge::Judge;
use super::{class_of, detected, faults, library, make, number};
use crate::support::{Scratch, corpus, count, repo};

const NONE: [String; 0] = [];

/// `r` can only fall after a pulse, so `g` switches with `r` at 1 only if the first cycle has none.
const DESIGN: &str = "module top (clk, rst_n, a, b, y, z);
  input clk, rst_n, a, b;
  output y, z;
  wire q, p, d;
  DFFR r (.D(1'b0), .CK(clk), .RN(rst_n), .Q(q));
  AND2 g (.A(q), .B(a), .Y(d));
  DFFR s (.D(d), .CK(clk), .RN(rst_n), .Q(p));
  AND2 h (.A(p), .B(b), .Y(y));
  OR2 k (.A(a), .B(b), .Y(z));
endmodule
";

fn classes<const N: usize>(pipeline: &str, faults: [&str; N]) -> [String; N] {
    let scratch = Scratch::new();
    scratch.write("in.v", DESIGN);
    make(&scratch, "in.v", pipeline);
    faults.map(|fault| class_of(&scratch, fault))
}

/// The transition faults on scan inputs of cells in a chain that is long enough, all of which are DI.
fn shifted_delays(scratch: &Scratch) -> Vec<String> {
    make(scratch, &repo("circuits/netlists/uart_tx_gates.v"), "scan-insert; atpg launch=capture");
    let listed = faults(scratch).into_iter().filter(|[name, ..]| name.contains("/SI:"));
    listed
        .map(|[name, class, _]| if class == "DI" { name } else { panic!("{name} is {class}") })
        .collect()
}

#[test]
fn a_pattern_leaves_out_a_pulse_or_uses_a_reset_unless_the_user_holds_the_pin() {
    assert_eq!(classes("scan-insert; atpg launch=capture", ["g/B:str"]), ["DS"]);
    assert_eq!(classes("scan-insert; atpg launch=capture hold=clk=1", ["g/B:str"]), ["AU"]);
    assert_eq!(classes("scan-insert; atpg", ["s/RN:sa1"]), ["DS"]);
    assert_eq!(classes("scan-insert; atpg hold=rst_n=1", ["s/RN:sa1"]), ["AU"]);
    assert_eq!(classes("scan-insert; constrain hold=rst_n=1; atpg", ["s/RN:sa1"]), ["AU"]);
}

#[test]
fn delays_of_test_pins_are_left_out_and_those_of_the_shift_path_go_to_the_chain_test() {
    let pins = ["s/CK:str", "s/RN:str", "s/SE:stf", "s/SI:str", "s/SI:stf"];
    assert_eq!(classes("scan-insert; atpg launch=capture", pins), ["UD", "UD", "UD", "AU", "AU"]);
    let scratch = Scratch::new();
    assert!(!shifted_delays(&scratch).is_empty());
}

#[test]
fn an_undriven_input_is_never_driven_and_a_masked_output_never_compared() {
    let scratch = Scratch::new();
    scratch.write("in.v", DESIGN);
    let pipeline = "scan-insert; constrain undriven=b mask=z; atpg";
    let outputs = ["-o", "s.v", "-o", "t.pat", "-o", "faults=faults.csv"];
    let made =
        scratch.passes(&[&["run", "in.v", &library(), "-p", pipeline], &outputs[..]].concat());
    let text = scratch.read("t.pat");
    let letters = |heading: &str, word: usize, pin: &str| {
        let names = text.lines().find_map(|line| line.strip_prefix(heading)).unwrap();
        let column = names.split_whitespace().position(|name| name == pin).unwrap();
        let rows = text.lines().filter(|line| !line.starts_with('#'));
        String::from_iter(rows.map(|row| &row.split(' ').nth(word).unwrap()[column..=column]))
    };
    assert!(letters("# stimulus:", 0, "a").contains('1'), "{text}");
    let unknown = [letters("# stimulus:", 0, "b"), letters("# response:", 1, "z")].concat();
    assert!(unknown.chars().all(|letter| letter == 'X'), "{text}");
    assert_eq!(
        ["k/A:sa0", "h/B:sa0", "g/B:sa0"].map(|it| class_of(&scratch, it)),
        ["AU", "AU", "DS"]
    );
    let causes = made[2]["tables"].to_string();
    assert!(
        causes.contains("tester cannot drive") && causes.contains("does not compare"),
        "{causes}"
    );
    scratch.passes(&["run", "s.v", &library(), "-p", "constrain undriven=b mask=z", "-o", "t.spf"]);
    let declared = scratch.passes(&["atpg", "s.v", &library(), "t.spf"]).remove(0);
    assert_eq!(number(&declared, "test_coverage"), number(&made[2], "test_coverage"));
    let again = |pipeline: &str| {
        let flags = ["-p", pipeline, "-o", "faults=faults.csv"];
        scratch.passes(&[&["run", "s.v", &library(), "t.pat"], &flags[..]].concat()).pop().unwrap()
    };
    let topped = again("constrain undriven=b mask=z; atpg top-up");
    assert_eq!(count(&topped, "patterns"), count(&made[2], "patterns"));
    make(&scratch, "in.v", "scan-insert; constrain mask=z; atpg; fault-grade models=stuck-at");
    assert_eq!(["k/A:sa0", "h/B:sa0"].map(|it| class_of(&scratch, it)), ["ND", "DS"]);
    let refusal = scratch.fails(2, &["run", "in.v", &library(), "-p", "constrain undriven=clk"]);
    assert!(refusal.contains("the tester must drive it"), "{refusal}");
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn what_such_patterns_are_credited_with_fails_the_testbench() {
    let scratch = Scratch::new();
    scratch.write("in.v", DESIGN);
    for pipeline in [
        "scan-insert; atpg",
        "scan-insert; atpg launch=capture",
        "scan-insert; constrain undriven=b mask=z; atpg",
        "scan-insert; constrain undriven=b mask=*; atpg launch=capture",
    ] {
        make(&scratch, "in.v", pipeline);
        assert_eq!(Judge::new(&scratch).escapes(&detected(&scratch)), NONE, "{pipeline}");
    }
    let shifted = shifted_delays(&scratch);
    assert_eq!(Judge::new(&scratch).escapes(&shifted), NONE);
}

#[test]
fn every_grader_starts_the_cells_of_a_sequence_as_fault_sim_does() {
    let scratch = Scratch::new();
    scratch.write(
        "in.v",
        DESIGN
            .replace("DFFR s", "DFF s")
            .replace(".RN(rst_n), .Q(p)", ".Q(p)")
            .replace(".D(1'b0)", ".D(b)"),
    );
    for (start, grader) in [("reset", "fault-grade models=stuck-at"), ("unknown", "replay")] {
        let [plain, other] = ["fault-sim", grader].map(|pass| {
            let pipeline = format!("fault-sim scan=none random=3 start={start}; {pass}");
            scratch.passes(&[
                "run",
                "in.v",
                &library(),
                "-p",
                &pipeline,
                "-o",
                "faults=faults.csv",
            ]);
            detected(&scratch)
        });
        assert!(!plain.is_empty() && plain == other, "{grader}: {plain:?} and {other:?}");
    }
}

#[test]
fn a_top_up_keeps_the_given_patterns_and_reaches_the_full_coverage() {
    let scratch = Scratch::with_examples();
    let design = "circuits/mac8.bench";
    let whole = scratch.passes(&["atpg", design]).remove(0);
    let few = scratch.passes(&["fault-sim", design, "--random", "3", "-o", "few.pat"]).remove(0);
    let more = scratch.passes(&["atpg", design, "few.pat", "--top-up", "-o", "more.pat"]).remove(0);
    assert!(count(&few, "detected") < count(&whole, "detected"));
    assert_eq!(
        [count(&more, "kept_patterns"), count(&more, "detected")],
        [3, count(&whole, "detected")]
    );
    let stimuli = |file: &str| {
        let text = scratch.read(file);
        let rows = text.lines().filter(|line| !line.starts_with('#'));
        Vec::from_iter(rows.map(|row| row.split(' ').next().unwrap().to_string()))
    };
    assert!(stimuli("more.pat").starts_with(&stimuli("few.pat")));
    let again = scratch.passes(&["atpg", design, "more.pat", "--top-up"]).remove(0);
    assert_eq!(count(&again, "patterns"), count(&more, "patterns"));
    assert!(scratch.fails(2, &["atpg", design, "--top-up"]).contains("needs patterns"));
}

#[test]
#[ignore = "needs the corpus"]
fn a_time_limit_leaves_patterns_that_detect_what_it_reports() {
    let (scratch, design) = (Scratch::new(), corpus("aiger/div.aig"));
    let made = scratch.passes(&["atpg", &design, "--time-limit", "2", "-o", "t.pat"]).remove(0);
    let graded = scratch.passes(&["fault-sim", &design, "t.pat"]).remove(0);
    assert!(made["metrics"]["timed_out"] == true && count(&made, "aborted") > 0);
    assert_eq!(count(&made, "detected"), count(&graded, "detected"));
    assert!(number(&made, "coverage") > 20.0);
}

#[test]
#[ignore = "needs the corpus"]
fn the_voter_is_settled_at_fast_effort() {
    let made =
        Scratch::new().passes(&["atpg", &corpus("aiger/voter.aig"), "--effort", "fast"]).remove(0);
    assert!(number(&made, "efficiency") >= 99.9, "{}", made["metrics"]);
}
