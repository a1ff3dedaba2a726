//! Ordinary files load, and those that are cut, contradictory or partly skipped are named.

use super::case;
use crate::support::{Scratch, count};

const BLIF: &str = ".model t\n.inputs a b\n.outputs y\n.names a b y\n11 1\n";
const TABLE: &str = ".start_kiss\n.i 1\n.o 1\n- s s 1\n.end_kiss\n";

/// Whether a run on one file and an AND gate, where it needs one, succeeds; and what it says.
fn outcome(name: &str, text: &str) -> (bool, String) {
    let scratch = Scratch::new();
    scratch.write(name, text);
    scratch.write("and.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)");
    let beside = name.ends_with(".pat").then_some("and.bench");
    let output =
        scratch.run(&Vec::from_iter(["run", name, "-o", "t.kensa"].into_iter().chain(beside)));
    (output.status.success(), String::from_utf8_lossy(&output.stderr).into())
}

#[test]
fn what_is_cut_or_skipped_draws_a_warning() {
    let cases = [
        ("t.blif", BLIF, "t.blif:5: there is no `.end`"),
        (
            "t.blif",
            &format!("{BLIF}.model u\n.end"),
            "t.blif:6: the model before this one has no `.end`",
        ),
        (
            "t.blif",
            &format!("{BLIF}.exdc\n.names a y\n1 1\n.end"),
            "t.blif:6: passing over the don't-cares",
        ),
        ("t.blif", &format!("{BLIF}{TABLE}.end"), "t.blif:6: passing over the state table"),
        ("t.blif", &format!("{BLIF}.param W 1\n.end"), "t.blif:6: passing over `.param`"),
        (
            "t.bench",
            "# 2 outputs\nINPUT(a)\nOUTPUT(a)",
            "t.bench:1: this says 2 outputs, but the file has 1",
        ),
        (
            "t.aag",
            "aag 1 1 0 0 0 1\n2\n3\n",
            "1 bad-state properties and constraints are read as outputs",
        ),
        ("t.aag", "aag 5 1 0 1 1\n2\n10\n10 2 1", "t.aag:4: the last line has no end"),
        ("t.aig", "aig 1 1 0 1 0\n2\ni0 cloc", "t.aig:3: the last line has no end"),
        ("t.seq", "# Kensa sequence, version: 1\n", "there is no cycle in the file"),
        ("t.seq", "# cycles: 2\n01 0\n", "this says 2 cycles, but the file has 1"),
        ("t.kiss2", ".i 1\n.o 1\n- s s 1", "may be cut off"),
        ("t.kiss2", ".i 1\n.o 1\n.p 2\n- s s 1", "2 rows are declared"),
        ("t.dot", "digraph { a [label=x4] }", "taking `x4` and labels like it for multiplications"),
        ("t.dot", "digraph { a [label=add]\na [label=mul] }", "t.dot:2: `a` has a label already"),
        ("t.pat", "# stimulus: b a c\n01", "the header names 3 columns, but the rows have 2"),
        ("t.pat", "# response: y z\n01 0", "the header names 2 columns, but the rows have 1"),
        ("t.pat", "01 0\n11", "the last pattern has no response"),
    ];
    for (name, text, expected) in cases {
        let (succeeded, said) = outcome(name, text);
        assert!(succeeded && said.contains(expected), "{text}: {said}");
    }
}

#[test]
fn what_contradicts_itself_is_refused() {
    let cases = [
        (
            "t.blif",
            &format!("{BLIF}.end\n{BLIF}.end")[..],
            "t.blif:7: `t` is already defined on line 1",
        ),
        ("t.blif", &format!("{BLIF}.names b a\n1 1\n.end"), "t.blif:6: `a` is an input on line 2"),
        ("t.blif", &format!("{BLIF}.latch y a fe b\n.end"), "t.blif:6: `a` is an input on line 2"),
        ("t.blif", &format!("{BLIF}.latch a y fe b\n.end"), "`y` has two drivers"),
        ("t.blif", &format!("{BLIF}.end\n.names z\n"), "t.blif:7: this comes after `.end`"),
        ("t.blif", &format!("{BLIF}.latch a q ah NIL\n.end"), "needs its clock"),
        (
            "t.blif",
            ".model t\n.outputs y\n.start_kiss\n.i 1",
            "t.blif:3: the table of `.start_kiss`",
        ),
        ("t.bench", "INPUT(a)\nOUTPUT(a)\na = NOT(a)", "t.bench:3: `a` already has a driver"),
        (
            "t.bench",
            "INPUT(a)\nOUTPUT(y)\ny = LUT 0x8 (a)",
            "t.bench:3: the table has more than the 2 rows",
        ),
        ("t.bench", "INPUT(a)\nq = DFFRSE(a, a, gnd, gnd, gnd)", "only with `gnd`"),
        ("t.aag", "aag 1 2 0 1 0\n2\n4\n2\n", "M = 1, but I + L + A = 2"),
        ("t.aag", "aag 1 1 0 1 0\n8\n8\n", "literal 8 is defined"),
        ("t.aag", "aag 3 2 0 1 0\n2\n4\n2\n6 2 4\n", "the header counts too few lines"),
        ("t.aag", "aag 1 1 0 1 0\n2\n2\ni1 b\n", "that the header does not count"),
        ("t.aag", "aag 1 1 0 1 0\n2\n2\ni0 a\ni0 b\n", "is a second name"),
        ("t.aag", "aag 2 1 1 0 0\n2\n4 2 2\n", "a latch starts from"),
        ("t.kiss2", &format!(".model a\n{TABLE}.model b"), "t.kiss2:7: a second model"),
        ("t.kiss2", &format!(".inputs a\n.outputs a\n{TABLE}"), "both an input and an output"),
        ("t.dot", "digraph { a [label=add];", "t.dot:1"),
        ("t.pat", "# stimulus: a b\n01\n# stimulus: b a\n01", "t.pat:3: this `stimulus:` differs"),
        ("t.seq", "01\n# start: unknown\n01", "t.seq:2: this `start:` differs"),
    ];
    for (name, text, expected) in cases {
        let (succeeded, said) = outcome(name, text);
        assert!(!succeeded && said.contains(expected), "{text}: {said}");
    }
    assert!(outcome("t.pat", &"# stimulus: b\n# stimulus: a\n01 0\n".repeat(3)).0);
}

#[test]
fn patterns_and_sequences_that_are_cut_at_any_line_end_draw_a_warning() {
    let scratch = Scratch::new();
    scratch.write("t.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = AND(a, b)");
    let said = |name: &str, text: &str| {
        scratch.write(name, text);
        let output = scratch.run(&["run", "t.bench", name, "-o", "t.kensa"]);
        assert!(output.status.success(), "{text}");
        String::from_utf8(output.stderr).unwrap()
    };
    for (name, unit) in [("t.pat", "patterns"), ("t.seq", "cycles")] {
        scratch.write(name, "# stimulus: a b\n# response: y\n01 0\n10 0\n11 1\n");
        scratch.stdout(&["run", "t.bench", name, "-o", name]);
        let whole = scratch.read(name);
        let lines = Vec::from_iter(whole.split_inclusive('\n'));
        let stated = format!("{name}:2: this says 3 {unit}, but the file has");
        for kept in 2..lines.len() {
            let told = said(name, &lines[..kept].concat());
            assert!(told.contains(&stated) && told.contains("write it again"), "{kept}: {told}");
        }
        let longer = format!("{whole}00 0\n");
        assert!(said(name, &longer).contains(&format!("{stated} 4; if it was edited")));
        let (uncounted, saved) = (longer.replace(lines[1], ""), whole.replace('\n', "\r\n\r\n"));
        for text in [
            whole.repeat(2),
            uncounted,
            saved.to_uppercase().replace(" A B", " a b").replace(" Y", " y"),
        ] {
            assert!(!said(name, &text).contains("warning"), "{text}");
        }
    }
}

#[test]
fn files_of_other_tools_load() {
    let scratch = Scratch::new();
    scratch.write("lut.bench", "INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = LUT 0x8 ( a, b )");
    for (file, gate) in
        [("lut.bench".into(), "y = AND(a, b)"), (case("extended.aig"), "= AND(i1, i0)")]
    {
        scratch.stdout(&["run", &file, "-o", "out.bench"]);
        assert!(scratch.read("out.bench").contains(gate), "{}", scratch.read("out.bench"));
    }
    scratch.stdout(&["run", &case("blink.blif"), "-o", "out.kiss2"]);
    assert!(scratch.read("out.kiss2").contains(".ilb go\n.ob lamp\n.p 3\n.s 2\n"));
}

#[test]
fn graphs_have_defaults_and_numbered_labels() {
    let read = |text: &str| {
        let behaviour = kensa_formats::behaviours::dfg::read(
            &kensa_formats::Source::new("g.dot", text).unwrap(),
        )
        .unwrap();
        let operations = behaviour
            .operations
            .iter()
            .map(|operation| format!("{}{}", operation.operator.name(), operation.width));
        (Vec::from_iter(operations).join(" "), behaviour.inputs.len())
    };
    for name in ["taps.dot", "signs.dot"] {
        assert_eq!(
            read(&std::fs::read_to_string(case(name)).unwrap()),
            ("mul16 mul16 add16".into(), 4)
        );
    }
    let scoped = "digraph { add1; node [bits=8, label=sub]; b; { node [bits=4]; c; b } d; }";
    assert_eq!(read(scoped).0, "add16 sub8 sub4 sub8");
    assert_eq!(
        read("digraph { node [label=\"\\N\"]; subgraph s { bits=4; add } mul }").0,
        "add4 mul16"
    );
    assert_eq!(read("digraph { {in1 in2} -> {add sub} }"), ("add16 sub16".into(), 2));
    assert_eq!(
        ["", "strict"].map(|kind| read(&format!("{kind} digraph {{ in -> add; in -> add }}")).1),
        [1, 2]
    );
    let scratch = Scratch::new();
    scratch.write("g.dot", "digraph g { node [bits=8]; a [label=add]; }");
    assert_eq!(
        count(&scratch.passes(&["run", "g.dot", "-p", "schedule; bind; elaborate"])[2], "inputs"),
        16
    );
}

#[test]
fn edges_and_initial_values_are_kept_or_their_loss_is_told() {
    let scratch = Scratch::new();
    let latches = ".latch d q fe clk 1\n.latch q r re other 0\n";
    scratch.write("t.blif", format!(".model t\n.inputs clk other d\n.outputs r\n{latches}.end\n"));
    let said = |output: &str| {
        String::from_utf8(scratch.run(&["run", "t.blif", "-o", output]).stderr).unwrap()
    };
    assert!(!said("out.blif").contains("warning"));
    let written = scratch.read("out.blif");
    assert!(written.contains(" fe clk 1\n") && written.contains(" re other 0\n"), "{written}");
    assert!(["one clock", "no falling edges"].iter().all(|loss| said("out.aag").contains(loss)));
    assert!(said("out.bench").contains("initial values"));
}

#[test]
fn latches_are_kept_in_blif_and_their_loss_is_told_elsewhere() {
    let scratch = Scratch::new();
    let stored = [" m al clk 1\n", " q ah clk 0\n", " r re clk 2\n"];
    let lines =
        ["d", "m", "q"].iter().zip(stored).map(|(data, rest)| format!(".latch {data}{rest}"));
    let lines = String::from_iter(lines);
    scratch.write("t.blif", format!(".model t\n.inputs clk d\n.outputs r\n{lines}.end\n"));
    let said = |output: &str| {
        String::from_utf8(scratch.run(&["run", "t.blif", "-o", output]).stderr).unwrap()
    };
    assert!(!said("out.blif").contains("this format"));
    let written = scratch.read("out.blif");
    assert!(stored.iter().all(|line| written.contains(line)), "{written}");
    scratch.stdout(&["equiv", "out.blif", "t.blif"]);
    assert!(said("out.bench").contains("without latches"));
}
