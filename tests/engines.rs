//! The engines on the public circuits: published counts, and pattern counts that may only fall.

use crate::support::{Scratch, corpus, corpus_files, count};
use kensa_engine::reference::plain_first_detections;
use kensa_engine::{Collapse, FaultList};
use kensa_formats::{Source, bench, pat};

/// Circuit, collapsed faults, redundant faults, and patterns at fast and default effort.
const KNOWN: [(&str, u64, u64, u64, u64); 20] = [
    ("iscas85/c432", 524, 4, 33, 30),
    ("iscas85/c880", 942, 0, 20, 18),
    ("iscas85/c1908", 1879, 9, 111, 108),
    ("iscas85/c2670", 2747, 117, 51, 45),
    ("iscas85/c3540", 3428, 137, 97, 88),
    ("iscas85/c5315", 5350, 59, 58, 43),
    ("iscas85/c6288", 7744, 34, 18, 14),
    ("iscas85/c7552", 7550, 131, 85, 73),
    ("iscas89/s1423", 1515, 14, 27, 24),
    ("iscas89/s5378", 4603, 40, 103, 100),
    ("iscas89/s9234.1", 6927, 452, 119, 110),
    ("iscas89/s13207.1", 9815, 151, 238, 236),
    ("iscas89/s15850.1", 11725, 389, 112, 97),
    ("iscas89/s35932", 39094, 3984, 16, 16),
    ("iscas89/s38417", 31180, 165, 77, 70),
    ("iscas89/s38584.1", 36303, 1506, 125, 117),
    ("itc99/b14_opt", 16167, 30, 644, 558),
    ("itc99/b15_opt", 21282, 737, 549, 387),
    ("itc99/b20_opt", 35731, 70, 857, 637),
    ("itc99/b17_opt", 68207, 1655, 1142, 670),
];

/// The faults that the plain simulator finds detected by a pattern file.
fn graded(scratch: &Scratch, design: &str, patterns: &str) -> u64 {
    let source =
        |path: &std::path::Path| Source::new("file", std::fs::read(path).unwrap()).unwrap();
    let netlist = bench::read(&source(design.as_ref()), &mut Vec::new()).unwrap();
    let patterns = pat::read(&source(&scratch.path(patterns)), &netlist, &mut Vec::new()).unwrap();
    let list = FaultList::new(&netlist, Collapse::Gates).unwrap();
    plain_first_detections(&netlist, list.faults(), &patterns.stimuli).iter().flatten().count()
        as u64
}

#[test]
#[ignore = "needs the corpus"]
fn the_known_circuits_have_their_counts_and_no_more_patterns_than_before() {
    let scratch = Scratch::new();
    for (name, faults, redundant, fast, default) in KNOWN {
        let design = corpus(&format!("{name}.bench"));
        for (effort, most) in [("fast", fast), ("default", default)] {
            let pass = &scratch.passes(&["atpg", &design, "--effort", effort, "-o", "t.pat"])[0];
            let found = ["faults", "redundant", "aborted"].map(|metric| count(pass, metric));
            assert_eq!(found, [faults, redundant, 0], "{name} {effort}");
            assert!(
                count(pass, "patterns") <= most,
                "{name} {effort}: {} patterns",
                count(pass, "patterns")
            );
            assert_eq!(graded(&scratch, &design, "t.pat"), faults - redundant, "{name} {effort}");
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn high_effort_comes_near_its_lower_bound() {
    let scratch = Scratch::new();
    for (name, most, bound) in [
        ("iscas85/c432", 27, 27),
        ("iscas89/s1423", 21, 18),
        ("iscas85/c880", 15, 11),
        ("iscas85/c6288", 10, 6),
    ] {
        let design = corpus(&format!("{name}.bench"));
        let pass = &scratch.passes(&["atpg", &design, "--effort", "high", "-o", "t.pat"])[0];
        let (patterns, lower) = (count(pass, "patterns"), count(pass, "lower_bound"));
        assert!(
            bound <= lower && lower <= patterns && patterns <= most,
            "{name}: {lower} to {patterns}"
        );
        assert_eq!(
            graded(&scratch, &design, "t.pat"),
            count(pass, "faults") - count(pass, "redundant"),
            "{name}"
        );
    }
}

#[test]
#[ignore = "needs the corpus"]
fn every_other_circuit_survives_a_round_trip_and_aborts_no_fault() {
    let scratch = Scratch::new();
    for design in ["iscas85", "iscas89", "itc99"]
        .into_iter()
        .flat_map(|folder| corpus_files(folder, ".bench"))
    {
        let before = scratch.passes(&["stats", &design, "-o", "copy.bench"]);
        assert_eq!(
            scratch.passes(&["stats", "copy.bench"])[0]["metrics"],
            before[0]["metrics"],
            "{design}"
        );
        // The larger ITC'99 circuits take minutes; `cargo xtask bench corpus` runs them.
        let is_known = KNOWN.iter().any(|known| design.ends_with(&format!("{}.bench", known.0)));
        if !is_known && count(&before[0], "faults") < 25_000 {
            assert_eq!(
                count(&scratch.passes(&["atpg", &design, "--effort", "fast"])[0], "aborted"),
                0,
                "{design}"
            );
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn atalantas_patterns_have_their_published_coverage() {
    let scratch = Scratch::new();
    for (name, detected, faults) in [("c432", 519, 524), ("c880", 942, 942), ("c1908", 1869, 1879)]
    {
        let [design, test, vec] =
            ["bench", "test", "vec"].map(|end| corpus(&format!("patterns/{name}.{end}")));
        let passes = [&test, &vec]
            .map(|patterns| scratch.passes(&["fault-sim", &design, patterns]).remove(0));
        assert!(
            passes
                .iter()
                .all(|pass| [count(pass, "detected"), count(pass, "faults")] == [detected, faults]),
            "{name}"
        );
        assert_eq!(count(&passes[0], "mismatches"), 0, "{name}");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn an_undriven_net_draws_a_warning_and_a_spent_budget_aborts_honestly() {
    let scratch = Scratch::new();
    let output = scratch.run(&["atpg", &corpus("iscas89/s400.bench")]);
    assert!(
        output.status.success()
            && String::from_utf8_lossy(&output.stderr)
                .contains("s400.bench:97: nothing drives `Phi1H`")
    );
    let design = corpus("iscas85/c7552.bench");
    let pass =
        &scratch.passes(&["atpg", &design, "--effort", "fast", "--conflicts", "0", "-o", "t.pat"])
            [0];
    assert!(count(pass, "aborted") > 0 && count(pass, "redundant") < 131);
    assert_eq!(
        ["detected", "redundant", "aborted"].map(|metric| count(pass, metric)).iter().sum::<u64>(),
        7550
    );
    assert_eq!(graded(&scratch, &design, "t.pat"), count(pass, "detected"));
}

#[test]
#[ignore = "needs the corpus, g++ and Debian's libcadical-dev"]
fn an_ipasir_library_proves_what_the_built_in_solver_does() {
    let scratch = Scratch::new();
    scratch.tool("g++", &["-shared", "-o", "solver.so", "-Wl,-u,ipasir_init", "-l:libcadical.a"]);
    let design = corpus("iscas85/c7552.bench");
    let output = scratch.run(&["atpg", &design, "--effort", "fast", "--sat-solver", "solver.so"]);
    assert!(String::from_utf8_lossy(&output.stderr).contains("solving with cadical"), "{output:?}");
    assert!(
        String::from_utf8_lossy(&output.stdout)
            .split_whitespace()
            .collect::<Vec<_>>()
            .join(" ")
            .contains("redundant 131 untestable 0 aborted 0")
    );
    scratch.write("adder.bench", crate::cli::ADDER);
    let services = [
        "services",
        "adder.bench",
        "--sat-solver",
        "solver.so",
        "--plugin",
        &crate::support::repo("tests/rogue/rogue.wasm"),
    ];
    let metrics = &scratch.passes(&services)[0]["metrics"];
    assert_eq!(
        serde_json::json!([metrics["values"], metrics["three_holes"], metrics["twenty_holes"]]),
        serde_json::json!([[false, true, false], false, null])
    );
    scratch.tool("g++", &["-shared", "-o", "empty.so", "-x", "c++", "/dev/null"]);
    assert!(
        scratch.fails(1, &["atpg", &design, "--sat-solver", "empty.so"]).contains("exports IPASIR")
    );
}
