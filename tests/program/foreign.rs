//! Another tool's STIL is graded as a tester would run it.

use super::{case, library, number};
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
