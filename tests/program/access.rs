//! Patterns through a decompressor and a compactor, which the plugin in `tests/codec` builds.

use super::judge::Judge;
use super::{faults, library, number};
use crate::support::{Scratch, corpus, count, repo};
use serde_json::Value;

const OUTPUTS: [&str; 12] = [
    "-o",
    "scan.v",
    "-o",
    "scan.stil",
    "-o",
    "scan.spf",
    "--testbench",
    "tb.v",
    "-o",
    "faults=faults.csv",
    "-o",
    "d.kensa",
];

fn plugin() -> String {
    repo("tests/codec/codec.wasm")
}

fn run(scratch: &Scratch, files: &[&str], pipeline: &str, more: &[&str]) -> Vec<Value> {
    scratch.passes(&[&["run", "--plugin", &plugin(), "-p", pipeline], files, more].concat())
}

fn uart(scratch: &Scratch, pipeline: &str) -> Vec<Value> {
    run(scratch, &[&repo("circuits/netlists/uart_tx_gates.v"), &library()], pipeline, &OUTPUTS)
}

/// A row of 32 flip-flops, the first eight of which capture a black box's output half of the time.
fn with_unknowns(scratch: &Scratch, pipeline: &str) -> Vec<Value> {
    let mut text = String::from(
        "module box(output y); endmodule\nmodule top(input ck, input [7:0] a, output y);\n",
    );
    text += "  wire u; wire [32:0] q; wire [31:0] s, d; box b(.y(u)); assign q[0] = a[0]; assign y = q[32];\n";
    for at in 0..32 {
        let side = if at < 8 { "u".into() } else { format!("q[{}]", (5 * at) % 32 + 1) };
        text += &format!("  NAND2 n{at}(.A(q[{at}]), .B({side}), .Y(s[{at}]));\n");
        text += &format!("  XOR2 x{at}(.A(s[{at}]), .B(a[{}]), .Y(d[{at}]));\n", at % 8);
        text += &format!("  DFF f{at:02}(.CK(ck), .D(d[{at}]), .Q(q[{}]));\n", at + 1);
    }
    scratch.write("top.v", text + "endmodule\n");
    run(scratch, &["top.v", &library()], pipeline, &OUTPUTS)
}

fn rows<'a>(pass: &'a Value, table: &str) -> &'a [Value] {
    pass["tables"][table]["rows"].as_array().unwrap()
}

#[test]
fn encoded_patterns_keep_the_coverage_and_outlive_their_files() {
    let scratch = Scratch::new();
    for (model, codec) in [("", "pieces=6"), ("launch=capture", "pieces=3 masks")] {
        let pipeline = format!(
            "scan-insert; codec {codec}; equiv; atpg access=false {model}; atpg {model}; verify"
        );
        let passes = uart(&scratch, &pipeline);
        let (plain, encoded, verified) = (&passes[3], &passes[4], &passes[5]);
        assert!(count(encoded, "detected") >= count(plain, "detected"), "{pipeline}");
        assert!(2 * count(encoded, "encoded_patterns") > count(encoded, "patterns"), "{pipeline}");
        assert_eq!(
            [count(verified, "mismatches"), count(verified, "cycles")],
            [0, count(encoded, "tester_cycles")]
        );
        let again = scratch.passes(&["fault-sim", "d.kensa"]).remove(0);
        assert_eq!(
            again["metrics"]["fault_coverage"], encoded["metrics"]["fault_coverage"],
            "{pipeline}"
        );
        let read =
            scratch.passes(&["verify", "scan.v", &library(), "scan.spf", "scan.stil"]).remove(0);
        assert_eq!(
            [count(&read, "mismatches"), count(&read, "cycles")],
            [0, count(verified, "cycles")]
        );
    }
}

#[test]
#[ignore = "needs the corpus"]
fn ten_pieces_to_a_chain_halve_the_cycles_of_s38417() {
    let pipeline = "scan-insert chains=2; atpg; codec pieces=10; atpg";
    let passes = run(&Scratch::new(), &[&corpus("iscas89/s38417.bench")], pipeline, &[]);
    assert!(number(&passes[3], "tester_cycles") < 0.5 * number(&passes[1], "tester_cycles"));
}

#[test]
fn conditional_faults_go_through_it_whatever_the_threads() {
    let scratch = Scratch::new();
    let pipeline = "scan-insert; codec; gate-exhaustive; atpg access=false; atpg";
    let files = ["1", "3"].map(|threads| {
        let passes = run(
            &scratch,
            &[&repo("circuits/mac8.bench")],
            pipeline,
            &["--threads", threads, "-o", "t.stil"],
        );
        assert!(
            count(&passes[4], "encoded_patterns") > 0
                && count(&passes[4], "detected") >= count(&passes[3], "detected")
        );
        scratch.read("t.stil")
    });
    assert!(files[0] == files[1]);
}

#[test]
fn a_false_map_is_refused_and_one_without_a_procedure_reaches_no_tester() {
    let scratch = Scratch::new();
    uart(&scratch, "scan-insert; codec; atpg");
    let fails = |status, pipeline| {
        scratch.fails(
            status,
            &["run", "d.kensa", "--plugin", &plugin(), "-p", pipeline, "-o", "t.stil"],
        )
    };
    for pipeline in [
        "probe how=drop-term; atpg",
        "probe how=flip-cell; atpg",
        "probe how=drop-term; fault-sim random=1",
    ] {
        assert!(fails(1, pipeline).contains("does not do what its test access says"), "{pipeline}");
    }
    assert!(fails(1, "probe how=wrong-bit").contains("pattern 0 is not what its tester bits"));
    assert!(fails(1, "inject").contains("goes through a compactor"));
    let message = fails(1, "probe how=no-procedure; atpg");
    assert!(
        message.contains("nothing checks its maps") && message.contains("only a model"),
        "{message}"
    );
    assert!(fails(2, "atpg launch=shift").contains("set access=false"));
    assert!(!scratch.path("t.stil").exists());
}

#[test]
fn unknowns_spoil_a_compactor_until_the_generator_masks_them() {
    let scratch = Scratch::new();
    let random = with_unknowns(
        &scratch,
        "scan-insert; codec; fault-sim random=4 access=false; fault-sim random=4; verify",
    );
    assert!(count(&random[3], "detected") < count(&random[2], "detected"));
    let passes =
        with_unknowns(&scratch, "scan-insert; codec masks; atpg access=false; atpg; verify");
    assert!(count(&passes[3], "detected") >= count(&passes[2], "detected"));
    assert!(
        count(&passes[3], "patterns") - count(&passes[3], "encoded_patterns") <= 2,
        "{}",
        passes[3]["metrics"]
    );
}

#[test]
fn fault_simulation_through_it_counts_just_the_compares_that_fail_on_the_tester() {
    let scratch = Scratch::new();
    let designs: [fn(&Scratch, &str) -> Vec<Value>; 2] = [uart, with_unknowns];
    for (design, codec) in designs.into_iter().zip(["pieces=6", "masks"]) {
        let probe = design(
            &scratch,
            &format!("scan-insert; codec {codec}; fault-sim random=12; probe how=tester"),
        )
        .remove(3);
        assert_eq!(count(&probe, "good_failures"), 0);
        let rows = rows(&probe, "faults");
        assert!(rows.iter().filter(|row| !row[1].is_null()).count() > 10);
        rows.iter().for_each(|row| assert!(row[1] == row[2] && row[3] == row[4], "{codec}: {row}"));
    }
}

#[test]
fn each_sparse_cube_detects_its_fault_with_the_rest_unknown() {
    let scratch = Scratch::new();
    let design = repo("circuits/mac8.bench");
    let passes = run(&scratch, &[&design], "atpg collapse=false; probe how=cubes", &[]);
    let cubes = Vec::from_iter(
        rows(&passes[1], "cubes").iter().map(|row| [0, 1].map(|at| row[at].as_str().unwrap())),
    );
    let tests = Vec::from_iter(cubes.iter().filter(|[_, cube]| *cube != "untestable"));
    assert_eq!(tests.len() as u64, count(&passes[0], "detected"));
    let netlist = super::judge::netlist(&[design]);
    let (list, reference) = (
        kensa_engine::FaultList::new(&netlist, kensa_engine::Collapse::None).unwrap(),
        kensa_engine::reference::Reference::new(&netlist),
    );
    for (&fault, [name, cube]) in
        list.faults().iter().zip(&cubes).filter(|(_, [_, cube])| *cube != "untestable")
    {
        let row = Vec::from_iter(
            cube.chars().map(|letter| kensa_model::Logic::from_char(letter).unwrap()),
        );
        assert!(!reference.failing(kensa_model::Launch::None, &row, fault).is_empty(), "{name}");
    }
    let free = tests.iter().map(|[_, cube]| cube.matches('X').count()).sum::<usize>();
    assert!(2 * free > tests.len() * tests[0][1].len());
}

#[test]
fn a_plugin_adds_set_up_cycles_and_spells_out_a_test() {
    let scratch = Scratch::new();
    let passes = uart(
        &scratch,
        "scan-insert; codec; fault-sim random=3; verify; probe how=set-up; fault-sim random=3; verify",
    );
    assert_eq!(count(&passes[6], "cycles"), count(&passes[3], "cycles") + 107);
    let script = |expected: &str| format!("probe how=script expect={expected}");
    run(&scratch, &["d.kensa"], &script("1X110"), &["-o", "script.stil"]);
    assert_eq!(
        count(
            &scratch.passes(&["verify", "scan.v", &library(), "scan.spf", "script.stil"])[0],
            "mismatches"
        ),
        0
    );
    let wrong =
        ["run", "d.kensa", "--plugin", &plugin(), "-p", &script("1001"), "-o", "wrong.stil"];
    assert!(scratch.fails(1, &wrong).contains("the good chip fails 1 compares"));
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn icarus_passes_the_good_chip_and_agrees_on_what_the_compactor_hides() {
    let scratch = Scratch::new();
    let judge = Judge::new(&scratch);
    for pipeline in [
        "codec masks; probe how=set-up; atpg launch=capture",
        "atpg; probe how=script expect=10110",
    ] {
        uart(&scratch, &format!("scan-insert chains=2; {pipeline}"));
        judge.passes(&["scan.v"]);
    }
    uart(&scratch, "scan-insert; codec pieces=8; fault-sim random=2");
    judge.passes(&["scan.v"]);
    let of_class = |wanted: &str| {
        Vec::from_iter(
            faults(&scratch)
                .into_iter()
                .filter(|[_, class, _]| class == wanted)
                .map(|[name, ..]| name),
        )
    };
    let (detected, missed) = (of_class("DS"), of_class("ND"));
    // The same patterns through the plain chains show what aliasing hides.
    scratch.stdout(&["run", "d.kensa", "-p", "stats", "-o", "plain.pat"]);
    scratch.stdout(&[
        "fault-sim",
        "scan.v",
        &library(),
        "scan.spf",
        "plain.pat",
        "-o",
        "faults=faults.csv",
    ]);
    let is_of_function = |name: &String| name.contains('/') && !name.contains("codec");
    let hidden = Vec::from_iter(
        of_class("DS").into_iter().filter(|name| missed.contains(name) && is_of_function(name)),
    );
    assert!(hidden.len() >= 3, "{hidden:?}");
    assert_eq!(judge.escapes(&hidden), hidden);
    assert_eq!(judge.escapes(&Vec::from_iter(detected.into_iter().step_by(4))), [""; 0]);

    uart(&scratch, "scan-insert; codec pieces=3 masks; atpg");
    let in_codec =
        Vec::from_iter(of_class("DI").into_iter().filter(|name| name.starts_with("codec_")));
    assert!(in_codec.len() > 400, "{}", in_codec.len());
    let sample = in_codec.into_iter().step_by(9);
    assert_eq!(judge.escapes(&Vec::from_iter(sample)), [""; 0]);
}
