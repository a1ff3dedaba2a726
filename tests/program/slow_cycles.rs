//! Transition patterns of more than two cycles, around flip-flops that are on no chain.

use super::judge::Judge;
use super::{class_of, detected, library, make, number};
use crate::support::{Scratch, count};

/// `g` is reached only through `u1` and `u2`, and seen only through `u3`.
const DESIGN: &str = "module top (clk, a, b, y);
  input clk, a, b;
  output y;
  wire p, q1, q2, d, q3, e, r;
  DFF s1 (.D(a), .CK(clk), .Q(p));
  DFF u1 (.D(p), .CK(clk), .Q(q1));
  DFF u2 (.D(q1), .CK(clk), .Q(q2));
  AND2 g (.A(q2), .B(b), .Y(d));
  DFF u3 (.D(d), .CK(clk), .Q(q3));
  OR2 h (.A(q3), .B(p), .Y(e));
  DFF s2 (.D(e), .CK(clk), .Q(r));
  AND2 k (.A(r), .B(a), .Y(y));
endmodule
";
const PIPELINE: &str = "scan-insert exclude=u?; atpg launch=capture";
const HIDDEN: [&str; 4] = ["g/A:str", "g/A:stf", "g/Y:stf", "h/A:str"];

fn design() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("in.v", DESIGN);
    scratch
}

#[test]
fn slow_cycles_reach_the_faults_that_two_cycles_cannot() {
    let scratch = design();
    make(&scratch, "in.v", &format!("{PIPELINE} slow-cycles=0"));
    assert_eq!(HIDDEN.map(|fault| class_of(&scratch, fault)), ["AU"; 4]);
    make(&scratch, "in.v", &format!("{PIPELINE} steady-inputs"));
    assert_eq!(HIDDEN.map(|fault| class_of(&scratch, fault)), ["DS"; 4]);
}

#[test]
fn such_patterns_keep_their_coverage_in_every_file_and_through_a_top_up() {
    let scratch = design();
    let outputs = ["-o", "scan.v", "-o", "t.stil", "-o", "t.pat", "-o", "t.kensa"];
    let made =
        scratch.passes(&[&["run", "in.v", &library(), "-p", PIPELINE], &outputs[..]].concat());
    let (netlist, made) = (["scan.v", &library()], &made[1]);
    for (files, pass) in [
        ([&netlist[..], &["t.pat"]].concat(), "fault-sim"),
        ([&netlist[..], &["t.stil"]].concat(), "fault-sim"),
        (vec!["t.kensa"], "fault-sim"),
        (vec!["t.kensa"], "atpg launch=capture top-up"),
    ] {
        let again = scratch.passes(&[&["run", "-p", pass], &files[..]].concat()).remove(0);
        assert_eq!(count(&again, "patterns"), count(made, "patterns"), "{files:?}");
        assert_eq!(number(&again, "test_coverage"), number(made, "test_coverage"), "{files:?}");
        assert!(again["metrics"]["mismatches"].as_u64().is_none_or(|count| count == 0));
    }
    let text = scratch.read("t.pat");
    let (start, last) = text.trim_end().rsplit_once(' ').unwrap();
    let wrong = last.replace('0', "2").replace('1', "0").replace('2', "1");
    scratch.write("wrong.pat", format!("{start} {wrong}\n"));
    let graded = scratch.passes(&["fault-sim", "scan.v", &library(), "wrong.pat"]).remove(0);
    assert!(
        count(&graded, "mismatches") == 1 && count(&graded, "detected") < count(made, "detected")
    );
    let bare = text
        .lines()
        .map(|line| if line.starts_with('#') { line } else { line.split(' ').next().unwrap() });
    scratch.write("bare.pat", Vec::from_iter(bare).join("\n"));
    let graded = scratch.passes(&["fault-sim", "scan.v", &library(), "bare.pat"]).remove(0);
    assert_eq!(count(&graded, "detected"), count(made, "detected"));
    let said = |arguments: &[&str]| String::from_utf8(scratch.run(arguments).stderr).unwrap();
    scratch.write("cut.pat", &text[..text.rfind("# slow cycles").unwrap()]);
    assert!(said(&["fault-sim", "scan.v", &library(), "cut.pat"]).contains("if it is cut off"));
    assert!(said(&["diagnosability", "t.kensa"]).contains("the others have slow cycles"));
    scratch.write("wrong.pat", text.replacen("# slow cycles: ", "# slow cycles: 99", 1));
    let refusal = scratch.fails(1, &["fault-sim", "scan.v", &library(), "wrong.pat"]);
    assert!(refusal.contains("limit of 16"), "{refusal}");
}

#[test]
fn plain_gates_get_unequal_cycles_before_and_after() {
    let scratch = Scratch::new();
    let flops = "s = DFF(a)\nu1 = DFF(s)\nu2 = DFF(u1)\nu3 = DFF(g)\nr = DFF(h)\n";
    // `r` shows `u3` only while `s` and `u1` differ.
    let gates = "g = AND(u2, b)\nk = XOR(s, u1)\nh = AND(u3, k)\n";
    scratch.write("in.bench", format!("INPUT(a)\nINPUT(b)\nOUTPUT(r)\n{flops}{gates}"));
    scratch.passes(&["run", "in.bench", "-p", PIPELINE, "-o", "faults=faults.csv"]);
    assert_eq!(["u2:str", "u2:stf", "u3:str"].map(|fault| class_of(&scratch, fault)), ["DS"; 3]);
}

#[test]
fn given_patterns_are_fitted_to_the_testers_pins() {
    let scratch = design();
    scratch.passes(&["run", "in.v", &library(), "-p", PIPELINE, "-o", "t.kensa"]);
    for pass in ["fault-sim", "atpg launch=capture top-up"] {
        let pipeline = format!("constrain undriven=b mask=y; {pass}");
        scratch.passes(&[
            "run",
            "t.kensa",
            "-p",
            &pipeline,
            "-o",
            "faults=faults.csv",
            "-o",
            "t.stil",
        ]);
        assert!(
            ["g/B:str", "k/Y:str"].iter().all(|fault| class_of(&scratch, fault) != "DS"),
            "{pass}"
        );
    }
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn what_they_are_credited_with_fails_the_testbench() {
    let scratch = design();
    make(&scratch, "in.v", PIPELINE);
    let credited = detected(&scratch);
    assert!(HIDDEN.iter().all(|&fault| credited.iter().any(|other| other == fault)));
    assert_eq!(Judge::new(&scratch).escapes(&credited), [""; 0]);
}
