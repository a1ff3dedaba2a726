//! Another tool's STIL is graded as a tester would run it.

use super::agreement::read_program;
use super::judge::Judge;
use super::{case, class_of, library, make, number};
use crate::support::{Scratch, count};
use serde_json::Value;

fn grade(scratch: &Scratch, netlist: &str, stil: &str) -> Value {
    scratch.passes(&["fault-sim", netlist, &library(), stil]).remove(0)
}

#[test]
fn only_what_is_compared_detects() {
    let scratch = Scratch::new();
    let netlist = case("stil-masks-ignored/in.v");
    let [compared, masked, off] = ["compared", "masked", "scan_enable_off"]
        .map(|name| grade(&scratch, &netlist, &case(&format!("stil-masks-ignored/{name}.stil"))));
    assert!(count(&compared, "detected") > 0 && count(&compared, "mismatches") == 0);
    assert_eq!((count(&masked, "detected"), number(&masked, "fault_coverage")), (0, 0.0));
    // Its cycles are functional ones, and with `a` at 0 they happen to give what it expects.
    let class = |name: &str| {
        off["tables"]["undetected"]["rows"].as_array().unwrap().iter().any(|row| row[0] == name)
    };
    assert!(class("r1/SI:sa1") && class("scan_en:sa0"), "{off}");
    assert_eq!(off["tables"]["classes"]["rows"][1][1], 0);
}

#[test]
fn the_form_of_a_test_does_not_change_its_grade() {
    let scratch = Scratch::new();
    let groups: [(&str, &str, &[&str]); 2] = [
        ("stil-forms", "scan.v", &["loop", "pulse-as-1", "stop"]),
        ("stil-macro-pulse-dropped", "in.v", &["inline", "macro"]),
    ];
    for (folder, netlist, forms) in groups {
        let netlist = case(&format!("{folder}/{netlist}"));
        let grades = Vec::from_iter(
            forms
                .iter()
                .map(|form| grade(&scratch, &netlist, &case(&format!("{folder}/{form}.stil")))),
        );
        assert!(
            number(&grades[0], "fault_coverage") > 65.0 && count(&grades[0], "mismatches") == 0,
            "{}",
            grades[0]
        );
        assert!(grades.iter().all(|other| other["metrics"] == grades[0]["metrics"]), "{grades:?}");
    }
}

/// A test of the chain that crosses clocks, with `b` pulsed at `rise`, and this last unload.
fn crossing_test(rise: u32, unload: &str) -> String {
    format!(
        "STIL 1.0;
Signals {{ clka In; clkb In; a In; b In; scan_en In; si In; y Out; so Out; }}
SignalGroups {{ ins = 'clka + clkb + a + b + scan_en + si'; outs = 'y + so'; }}
Timing {{ WaveformTable w {{ Period '100ns'; Waveforms {{
  ins {{ 01 {{ '0ns' D/U; }} }}
  clka {{ P {{ '0ns' D; '50ns' U; '60ns' D; }} }}
  clkb {{ P {{ '0ns' D; '{rise}ns' U; '60ns' D; }} }}
  outs {{ LHX {{ '0ns' X; '40ns' L/H/X; }} }} }} }} }}
PatternBurst b {{ PatList {{ p; }} }}
PatternExec {{ PatternBurst b; }}
Procedures {{ load {{ W w; V {{ ins = 000010; outs = XX; }} Shift {{ V {{ si = #; so = #; clka = P; clkb = P; }} }} }} }}
Pattern p {{ W w; Call load {{ si = 01; }} Call load {{ si = 00; so = {unload}; }} }}
"
    )
}

#[test]
fn verify_tells_a_race_from_a_mismatch() {
    let scratch = Scratch::new();
    let (netlist, library) = (case("check-chain-crosses-clocks/in.v"), library());
    let verify = |rise, unload| {
        scratch.write("t.stil", crossing_test(rise, unload));
        let output = scratch.run(&["verify", &netlist, &library, "t.stil", "--json"]);
        let printed: Value = serde_json::from_slice(&output.stdout).unwrap();
        let [cycles, mismatches, races] =
            ["cycles", "mismatches", "races"].map(|it| count(&printed["passes"][0], it));
        assert_eq!(cycles, 6);
        (output.status.code().unwrap(), mismatches, races)
    };
    assert_eq!(verify(45, "LH"), (0, 0, 0));
    assert_eq!(verify(50, "LH"), (0, 0, 2));
    assert_eq!(verify(55, "LH"), (1, 2, 0));
    assert_eq!(verify(45, "LL"), (1, 1, 0));
}

#[test]
fn a_level_that_is_never_loaded_proves_no_scan_input() {
    let scratch = Scratch::new();
    let design = case("stil-masks-ignored/in.v");
    let rows = (0..40).map(|at| format!("1{}0000\n", at % 2));
    scratch.write("zeros.pat", String::from_iter(rows));
    make(&scratch, &design, "atpg");
    scratch.stdout(&["run", &design, &library(), "zeros.pat", "-o", "scan.stil"]);
    let mut program = read_program(&scratch, &Judge::new(&scratch).written());
    let first =
        program.calls.iter().position(|call| call.label.as_deref() == Some("pattern 0")).unwrap();
    program.calls.drain(..first);
    program.calls[0].data = program.calls[0].data.replace(['L', 'H'], "X");
    scratch.write("bare.stil", kensa_formats::programs::stil::write_program(&program).unwrap());
    scratch.stdout(&["fault-sim", &design, &library(), "bare.stil", "-o", "faults=faults.csv"]);
    assert_eq!(
        ["si:sa0", "si:sa1", "r1/SI:sa0"].map(|fault| class_of(&scratch, fault)),
        ["ND", "DI", "DI"]
    );
}

#[test]
fn our_own_programs_are_graded_as_they_were_made() {
    let scratch = Scratch::new();
    let design = case("di-scan-enable/in.v");
    let made = make(&scratch, &design, "scan-insert exclude=r1 hold-unscanned; atpg scan=partial")
        .remove(1);
    let graded = grade(&scratch, "scan.v", "scan.stil");
    assert_eq!(count(&graded, "mismatches"), 0);
    assert!(number(&graded, "fault_coverage") >= number(&made, "fault_coverage"), "{graded}");

    // A cycle without a pulse after each load launches nothing.
    scratch.stdout(&[
        "run",
        &design,
        &library(),
        "-p",
        "scan-insert",
        "-o",
        "scan.v",
        "-o",
        "scan.spf",
    ]);
    let file = scratch.read("scan.spf");
    let end =
        file.find("Shift").unwrap() + file[file.find("Shift").unwrap()..].find("} }").unwrap() + 3;
    scratch.write(
        "scan.spf",
        format!("{} V {{ \"clk\"=0; \"scan_en\"=0; }}{}", &file[..end], &file[end..]),
    );
    let made =
        scratch.passes(&["atpg", "scan.v", &library(), "scan.spf", "-o", "scan.stil"]).remove(0);
    let graded = grade(&scratch, "scan.v", "scan.stil");
    assert_eq!(
        (&graded["metrics"]["model"], number(&graded, "fault_coverage")),
        (&"stuck-at".into(), number(&made, "fault_coverage"))
    );
}
