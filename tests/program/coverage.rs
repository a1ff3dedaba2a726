//! Coverage reads one way: on the terminal, in the tables, in the curve and in the list of faults.

use super::chips::chip;
use super::{case, faults, library, make, number};
use crate::support::{Scratch, count, repo};
use serde_json::Value;

fn rows<'a>(pass: &'a Value, table: &str) -> &'a Vec<Value> {
    pass["tables"][table]["rows"].as_array().unwrap()
}

#[test]
fn the_figures_tables_curve_and_list_agree() {
    let scratch = Scratch::new();
    for (seed, options) in [(1, ""), (2, "launch=capture"), (3, "scan=none effort=fast")] {
        scratch.write("chip.v", chip(seed));
        let pass = make(&scratch, "chip.v", &format!("scan-insert; atpg {options}")).remove(1);
        let (list, coverage) = (agreeing_list(&scratch, &pass), number(&pass, "test_coverage"));
        assert_eq!(
            pass["series"]["coverage"]["points"].as_array().unwrap().last().unwrap()[1],
            coverage
        );
        for row in rows(&pass, "undetected") {
            assert!(
                list.iter().any(|[name, class, _]| row[0] == **name
                    && row[2] == **class
                    && !class.starts_with('D')),
                "{row}"
            );
        }
    }
}

#[test]
fn the_terminal_leads_with_test_coverage_and_names_the_cause_of_a_loss() {
    let scratch = Scratch::new();
    let design = repo("circuits/netlists/uart_tx_gates.v");
    let pipeline = "scan-insert chains=2; atpg hold=rst_n=1";
    let text = scratch.stdout(&["run", &design, &library(), "-p", pipeline]);
    let mut lines = text.lines().skip_while(|line| !line.starts_with("atpg")).skip(1);
    assert!(lines.next().unwrap().starts_with("  test_coverage "), "{text}");
    assert!(
        !text.contains("\n  coverage ")
            && text.contains("held pin rst_n")
            && text.contains("do not hold it"),
        "{text}"
    );
    let freed = scratch.passes(&[
        "run",
        &design,
        &library(),
        "-p",
        "scan-insert chains=2; constrain free=rst_n; atpg",
    ]);
    assert!(!freed[2]["tables"]["causes"].to_string().contains("rst_n"));
}

#[test]
fn what_only_a_black_box_sees_is_untestable_and_not_redundant() {
    let scratch = Scratch::new();
    let [design, cells] =
        ["ram.v", "cells.lib"].map(|name| case(&format!("macro-inputs-called-redundant/{name}")));
    let pass = scratch
        .passes(&["run", &design, &cells, "-p", "scan-insert; atpg", "-o", "faults=faults.csv"])
        .remove(1);
    assert_eq!(count(&pass, "redundant"), 0);
    let list = faults(&scratch);
    let hidden = Vec::from_iter(
        list.iter().filter(|[name, ..]| name.starts_with("addr_gate/") || name.starts_with("wr:")),
    );
    assert!(
        hidden.len() == 8
            && hidden.iter().all(|[_, class, reason]| class == "AU" && reason == "black box mem"),
        "{hidden:?}"
    );
}

#[test]
fn a_list_of_faults_is_read_back_to_target_or_leave_out() {
    let scratch = Scratch::new();
    let design = repo("circuits/mac8.bench");
    let first = scratch
        .passes(&["fault-sim", &design, "--random", "4", "-o", "faults=faults.csv"])
        .remove(0);
    let missed = faults(&scratch).iter().filter(|[_, class, _]| class == "ND").count() as u64;
    let all = |more: &[&str]| {
        count(&scratch.passes(&[&["atpg", &design], more].concat())[0], "all_faults")
    };
    assert!(missed > 0 && all(&["faults.csv", "--faults", "nd"]) == missed);
    assert_eq!(all(&["faults.csv"]), count(&first, "all_faults"));
    let [name, ..] = &faults(&scratch)[5];
    scratch.write("one.csv", format!("\u{feff}Fault\r\n{name}\r\n"));
    let one = scratch.passes(&["atpg", &design, "one.csv"]).remove(0);
    assert_eq!((count(&one, "all_faults"), count(&one, "patterns")), (1, 1));
    assert_eq!(all(&["one.csv", "--faults", "unlisted"]), count(&first, "all_faults") - 1);
    scratch.write("typo.csv", "fault\n\nnowhere:sa0\n");
    assert!(
        scratch
            .fails(1, &["atpg", &design, "typo.csv"])
            .contains("typo.csv:3: `nowhere:sa0` is not")
    );
}

#[test]
fn no_faults_give_no_coverage() {
    let scratch = Scratch::new();
    scratch.write("none.csv", "fault,class,reason\n");
    let pass = scratch.passes(&["atpg", &repo("circuits/mac8.bench"), "none.csv"]).remove(0);
    assert_eq!(
        ["test_coverage", "fault_coverage", "coverage"].map(|metric| number(&pass, metric)),
        [0.0; 3]
    );
}

/// Checks the figures and tables of a pass against `faults.csv`, and returns that.
fn agreeing_list(scratch: &Scratch, pass: &Value) -> Vec<[String; 3]> {
    let list = faults(scratch);
    let listed = |wanted: &str| list.iter().filter(|[_, class, _]| class == wanted).count() as u64;
    assert_eq!(list.len() as u64, count(pass, "all_faults"));
    assert!(rows(pass, "classes").iter().all(|row| row[1] == listed(row[0].as_str().unwrap())));
    let coverage =
        kensa_model::percent(listed("DS") + listed("DI"), list.len() as u64 - listed("UD"));
    assert_eq!(number(pass, "test_coverage"), coverage);
    let explained: u64 = rows(pass, "causes").iter().map(|row| row[2].as_u64().unwrap()).sum();
    assert_eq!(explained, listed("AU") + listed("ND"));
    list
}

#[test]
fn fault_grade_classes_every_fault_as_fault_sim_does() {
    let (scratch, design) = (Scratch::new(), repo("circuits/netlists/uart_tx_gates.v"));
    for test in ["scan-insert chains=2; fault-sim random=100", "fault-sim scan=none random=150"] {
        make(&scratch, &design, test);
        let simulated = faults(&scratch);
        let passes = make(&scratch, &design, &format!("{test}; fault-grade models=stuck-at"));
        let [.., theirs, ours] = &passes[..] else { panic!("two passes") };
        assert_eq!(agreeing_list(&scratch, ours), simulated, "{test}");
        assert_eq!(count(ours, "detected"), count(theirs, "detected"));
        if test.starts_with("scan-insert") {
            assert_eq!(ours["series"], theirs["series"]);
        }
    }
}

#[test]
fn replay_tells_missed_faults_from_redundant_ones() {
    let scratch = Scratch::new();
    // `b` is absorbed, and no cycle stores a 0.
    scratch.write(
        "d.bench",
        "INPUT(a)\nINPUT(b)\nOUTPUT(q)\nn = AND(a, b)\nd = OR(a, n)\nq = DFF(d)\n",
    );
    scratch.write("t.seq", "# stimulus: a b\n10\n10\n");
    let pass = &scratch.passes(&["replay", "d.bench", "t.seq", "-o", "faults=faults.csv"])[0];
    agreeing_list(&scratch, pass);
    let classes = ["q:sa0", "q:sa1", "b:sa1"].map(|fault| super::class_of(&scratch, fault));
    assert_eq!(classes, ["DS", "ND", "UD"]);
    let parts = ["detected", "redundant", "missed"].map(|metric| count(pass, metric));
    assert_eq!((parts[1], parts.iter().sum()), (2, count(pass, "faults")));
    assert_eq!(rows(pass, "missed").len() as u64, parts[2]);
}

#[test]
fn a_field_test_says_which_faults_its_signature_loses() {
    let scratch = Scratch::new();
    let text = std::fs::read_to_string(repo("circuits/diffeq.beh")).unwrap();
    scratch.write("d.beh", text.replace("u16", "u8"));
    let flow = "schedule; bind; field-test n=2 misr=4; build-self-test misr=4";
    let passes = scratch.passes(&["run", "d.beh", "-p", flow, "-o", "faults=faults.csv"]);
    let (pass, list) = (&passes[2], agreeing_list(&scratch, &passes[2]));
    let because =
        |words: &str| list.iter().filter(|[.., reason]| reason.contains(words)).count() as u64;
    assert!(count(pass, "aliased") > 0 && because("reaches the MISR") >= count(pass, "aliased"));
    assert!(because("no cycle brings it") > 0);
    assert_eq!(pass["series"]["coverage"]["y"], "faults that reached the MISR (%)");
}
