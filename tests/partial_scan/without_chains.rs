//! `orthogonal-scan` and `balanced-blocks`, which test through the datapath's own connections.

use super::{number, own, rows};
use crate::support::{Scratch, corpus_files, count, repo};

#[test]
fn orthogonal_scan_is_complete_and_beats_full_scan() {
    let (scratch, design) = (Scratch::new(), own("meter.rtl"));
    let run = |options: &str| {
        scratch.passes(&["run", &design, "-p", &format!("orthogonal-scan {options}")]).remove(0)
    };
    let (shift, ring) = (run(""), run("bit-match=rotate"));
    assert_eq!([&shift, &ring].map(|it| number(it, "efficiency")), [100.0; 2]);
    assert!(count(&shift, "area") < count(&shift, "full_scan_area").min(count(&ring, "area")));
    assert!(
        count(&shift, "test_length")
            < count(&shift, "full_scan_length").min(count(&ring, "test_length"))
    );
}

#[test]
fn orthogonal_scan_trades_area_for_time() {
    let (scratch, design) = (Scratch::new(), own("video.rtl"));
    let run = |limit: &str| {
        let flow = format!("orthogonal-scan tries=500 test=false {limit}");
        scratch.passes(&["run", &design, "-p", &flow]).remove(0)
    };
    let smallest = run("");
    let fastest = rows(&smallest, "trade").last().unwrap();
    let quick = run(&format!("max-cycles={}", fastest[1]));
    assert_eq!(fastest[0], count(&quick, "area"));
    assert!(count(&quick, "area") > count(&smallest, "area"));
    assert!(count(&quick, "cycles_per_pattern") < count(&smallest, "cycles_per_pattern"));
    let error =
        scratch.fails(1, &["orthogonal-scan", &design, "--max-cycles", "2", "--tries", "0"]);
    assert!(error.contains("fastest design"), "{error}");
}

#[test]
fn blocks_are_tested_sooner_than_modules() {
    let flow = "balanced-blocks max-depth=1 conflicts=2000";
    let pass = &Scratch::new().passes(&["run", &own("products.rtl"), "-p", flow])[0];
    assert_eq!([count(pass, "modules"), count(pass, "holds"), count(pass, "links")], [9, 0, 0]);
    assert!(count(pass, "test_time") < count(pass, "module_test_time"), "{pass}");
    assert_eq!(count(pass, "test_length"), count(pass, "test_time"));
    assert!(number(pass, "efficiency") > 99.0, "{pass}");
}

#[test]
fn a_refitted_formula_estimates_better_and_can_be_given_again() {
    let (scratch, design) = (Scratch::new(), own("meter.rtl"));
    let run = |options: &str| {
        scratch
            .passes(&["run", &design, "-p", &format!("balanced-blocks max-holds=9 {options}")])
            .remove(0)
    };
    let (paper, refitted) = (run(""), run("refit"));
    assert!(
        number(&refitted, "estimate_error").abs() < number(&paper, "estimate_error").abs(),
        "{refitted}"
    );
    let again = run(&format!("formula={} test=false", refitted["metrics"]["formula"]));
    assert_eq!(again["tables"]["stages"], refitted["tables"]["stages"]);
}

#[test]
fn synthesised_designs_are_tested_through_their_control_lines() {
    for method in ["orthogonal-scan tries=200", "balanced-blocks"] {
        let flow = format!("schedule; bind; {method}");
        let passes = Scratch::new().passes(&["run", &repo("circuits/gcd.beh"), "-p", &flow]);
        assert!(number(&passes[2], "efficiency") > 98.0, "{}", passes[2]);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn the_corpus_graphs_get_paths_and_plans() {
    for file in corpus_files("dfg", ".dot").iter().step_by(5) {
        for method in ["orthogonal-scan tries=20", "balanced-blocks"] {
            let flow = format!("schedule; bind; {method} test=false; elaborate");
            let passes = Scratch::new().passes(&["run", file, "-p", &flow]);
            assert_eq!(count(&passes[3], "flops") > 0, count(&passes[1], "registers") > 0);
        }
    }
}
