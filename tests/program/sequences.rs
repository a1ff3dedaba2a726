//! Every kind of sequence leaves as STIL, as a testbench and as vectors, resets included.

use super::judge::Judge;
use super::{case, detected, library, make, number};
use crate::support::{Scratch, count, repo};

/// For each kind of test: its input, its pipeline, and how the design under test is written.
fn kinds() -> Vec<(String, &'static str, &'static str)> {
    let partial = |name: &str| repo(&format!("circuits/partial-scan/{name}.rtl"));
    vec![
        (case("fsm-testbench/ctl.kiss2"), "fsm-testgen", "netlist"),
        (repo("circuits/fsm/bus_arbiter.kiss2"), "fsm-synth; fsm-atpg; fsm-testgen", "netlist"),
        (
            repo("circuits/gcd.beh"),
            "schedule; bind; elaborate width=4; atpg scan=none effort=fast",
            "netlist",
        ),
        (
            repo("circuits/mac8.bench"),
            "partial-scan keep-self-loops=false; scan-insert hold-unscanned; acyclic-atpg",
            "netlist",
        ),
        (partial("video"), "reps chains=4", "netlist"),
        (partial("meter"), "orthogonal-scan", "netlist"),
        (partial("products"), "balanced-blocks", "netlist"),
        (
            repo("circuits/x-filling/thermostat.beh"),
            "schedule; bind; x-fill goal=field-test; field-test",
            "self-test",
        ),
    ]
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn each_kind_of_sequence_passes_in_icarus_and_fails_on_a_wrong_chip() {
    for (input, pipeline, kind) in kinds() {
        let (scratch, design) = (Scratch::new(), format!("{kind}=chip.v"));
        let outputs = ["-o", &design, "-o", "t.stil", "--testbench", "tb.v", "-o", "vectors=v.csv"];
        let pipeline = format!("{pipeline}; verify");
        let passes = scratch.passes(&[&["run", &input, "-p", &pipeline], &outputs[..]].concat());
        let cycles = count(passes.last().unwrap(), "cycles");
        assert_eq!(
            scratch.read("v.csv").lines().filter(|line| !line.starts_with('#')).count() as u64,
            cycles + 1
        );
        let judge = Judge { scratch: &scratch, library: String::new(), models: Vec::new() };
        judge.passes(&["chip.v"]);
        if kind == "netlist" {
            assert_eq!(
                count(&scratch.passes(&["verify", "chip.v", "t.stil"])[0], "cycles"),
                cycles,
                "{pipeline}"
            );
        }
        scratch.write(
            "wrong.v",
            scratch.read("chip.v").replace(" and (", " or (").replace(" + ", " - "),
        );
        assert!(judge.simulate(&["wrong.v"]).contains("# FAILED"), "{pipeline}");
    }
}

#[test]
fn the_newest_test_is_the_one_applied() {
    let scratch = Scratch::new();
    let design = case("fsm-testbench/ctl.kiss2");
    let passes = scratch.passes(&[
        "run",
        &design,
        "-p",
        "fsm-synth; fsm-atpg; fsm-testgen; verify",
        "-o",
        "t.seq",
    ]);
    let rows = scratch.read("t.seq").lines().filter(|line| !line.starts_with('#')).count() as u64;
    assert_eq!(count(&passes[3], "cycles"), rows + 1, "a cycle for each row and each reset");
}

#[test]
fn a_sequence_read_back_from_stil_is_graded_on_the_virtual_tester() {
    let scratch = Scratch::new();
    let made =
        make(&scratch, &repo("circuits/netlists/uart_tx_gates.v"), "atpg scan=none effort=fast");
    let claimed = detected(&scratch);
    let graded = scratch.passes(&[
        "fault-sim",
        "scan.v",
        &library(),
        "scan.stil",
        "-o",
        "faults=faults.csv",
    ]);
    let found = detected(&scratch);
    assert_eq!(Vec::from_iter(claimed.iter().filter(|fault| !found.contains(fault))), [""; 0]);
    assert!(number(&made[0], "fault_coverage") > 50.0 && count(&graded[0], "mismatches") == 0);
}

#[test]
fn a_start_that_no_pin_brings_about_is_refused() {
    let scratch = Scratch::new();
    let error = scratch.fails(
        1,
        &[
            "run",
            &repo("circuits/mac8.bench"),
            "-p",
            "fault-sim scan=none start=zero random=8",
            "-o",
            "t.stil",
        ],
    );
    assert!(error.contains("no reset or input has set"), "{error}");
}

#[test]
#[ignore = "needs Yosys and Icarus Verilog"]
fn a_falling_edge_and_a_users_own_rtl_pass() {
    let scratch = Scratch::new();
    let (source, judge) = (case("negedge-good-chip-fails/neg.v"), Judge::new(&scratch));
    let pipeline = "atpg scan=none start=unknown; replay";
    let output = scratch.run(&[
        "run",
        &source,
        &library(),
        "-p",
        pipeline,
        "-o",
        "netlist=scan.v",
        "-o",
        "replay=tb.v",
    ]);
    assert!(
        output.status.success()
            && String::from_utf8_lossy(&output.stderr).contains("clocked after the others")
    );
    judge.passes(&["scan.v"]);
    judge.passes(&[&source]);
    let script = format!(
        "read_verilog {}; prep -top soc; memory; opt; write_json soc.json",
        case("no-tester-patterns/soc.v")
    );
    scratch.tool("yosys", &["-q", "-p", &script]);
    scratch.stdout(&[
        "run",
        "soc.json",
        "-p",
        "reps chains=2",
        "-o",
        "t.stil",
        "-o",
        "netlist=scan.v",
        "--testbench",
        "tb.v",
    ]);
    judge.passes(&["scan.v"]);
}

#[test]
fn a_fault_behind_a_mode_pin_is_untestable_and_not_undetectable() {
    let scratch = Scratch::new();
    make(&scratch, &case("clock-fault-as-pulse/mux.v"), "scan-insert; atpg scan=none effort=fast");
    assert_eq!(
        ["test_mode:sa1", "rq0_clock_mux/A:sa0"].map(|fault| super::class_of(&scratch, fault)),
        ["AU", "AU"]
    );
    assert!(super::faults(&scratch).iter().all(|[_, class, _]| class != "DI"));
}
