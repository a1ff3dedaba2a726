//! `fsm-testgen` on our own machines.

use super::replay::{Written, generate_and_check};
use super::{arbiter, boot_loader, share};
use crate::support::{Scratch, count};

#[test]
fn every_method_detects_every_testable_fault_on_specified_transitions() {
    let scratch = Scratch::new();
    for (table, needs_reset) in [(arbiter(), false), (boot_loader(), true)] {
        let passes = ["tour", "paper", "stuck-at", "fault-independent"]
            .map(|method| generate_and_check(&scratch, &table, &["--method", method]).0);
        assert!(passes.iter().all(|pass| count(&passes[0], "length") <= count(pass, "length")));
        assert!(passes.iter().all(|pass| (count(pass, "resets") > 0) == needs_reset));
        assert_eq!(share(&passes[3], "w1stc"), 100.0);
    }
}

#[test]
fn a_longer_limit_buys_coverage_and_the_tour_buys_more_than_the_papers_search() {
    let scratch = Scratch::new();
    let run = |options: &[&str]| generate_and_check(&scratch, &arbiter(), options).0;
    let (short, long) = (run(&[]), run(&["--max-length", "150"]));
    let paper = run(&["--max-length", "150", "--method", "paper"]);
    assert!(count(&long, "length") <= 150 && count(&paper, "length") <= 150);
    for metric in ["w1stc", "w2stc"] {
        assert!(
            share(&long, metric) > share(&short, metric).max(share(&paper, metric)),
            "{metric}"
        );
    }
}

#[test]
fn a_limit_that_is_too_small_is_reported_with_the_shortest_length() {
    let (scratch, table) = (Scratch::new(), arbiter());
    let shortest = count(&scratch.passes(&["fsm-testgen", &table])[0], "length");
    let tight = ["fsm-testgen", &table, "--max-length", "9", "-o", "t.seq", "-o", "t.bench"];
    let error = scratch.fails(1, &tight);
    assert!(
        error.contains(&format!("the shortest sequence found has {shortest} cycles")),
        "{error}"
    );
    assert!(!scratch.path("t.seq").exists());
    for (choice, length) in [("exceed", shortest), ("cut", 9)] {
        let pass = &scratch.passes(&[&tight[..], &["--over-limit", choice]].concat())[0];
        assert_eq!((count(pass, "length"), count(pass, "shortest_length")), (length, shortest));
        let missed = Written::read(&scratch, &table).undetected().len() as u64;
        assert_eq!(count(pass, "detected"), count(pass, "faults") - missed);
    }
    generate_and_check(&scratch, &table, &["--max-length", &shortest.to_string()]);
}

#[test]
fn machines_without_inputs_outputs_or_transitions_are_served() {
    let scratch = Scratch::new();
    for table in [
        ".i 0\n.o 3\na b 10-\nb c 011\nc d 1-0\nd e 000\ne a 111\n",
        ".i 1\n.o 0\n0 a a\n1 a b\n- b a\n",
        ".i 0\n.o 1\na b 0\nb c 1\n",
        ".i 1\n.o 1\n- a a 1\n",
    ] {
        scratch.write("m.kiss2", table);
        generate_and_check(&scratch, "m.kiss2", &["--max-length", "20"]);
    }
}

#[test]
fn wide_machines_are_never_written_out() {
    let scratch = Scratch::new();
    let (ones, free) = ("1".repeat(39), "-".repeat(39));
    let rows = format!("1{ones} a b 1\n0{free} a a 0\n{free}0 b a 0\n{free}1 b b 1\n");
    let misses = (0..39).map(|at| format!("1{}0{} a a 0\n", &free[..at], &free[at + 1..]));
    scratch.write("m.kiss2", format!(".i 40\n.o 1\n{rows}{}", misses.collect::<String>()));
    assert_eq!(count(&generate_and_check(&scratch, "m.kiss2", &[]).0, "untestable"), 0);
    let error = scratch.fails(1, &["fsm-testgen", "m.kiss2", "--method", "fault-independent"]);
    assert!(error.contains(&format!("would take {} transitions", 1u64 << 41)), "{error}");
}

#[test]
fn the_netlist_in_the_design_is_the_one_tested() {
    let (scratch, table) = (Scratch::new(), arbiter());
    let own = &scratch.passes(&[
        "run",
        &table,
        "-p",
        "fsm-synth encoding=gray factor=false; stats",
        "-o",
        "own.bench",
    ])[1];
    let (pass, _) = generate_and_check(&scratch, &table, &["own.bench"]);
    assert_eq!(count(&pass, "faults"), count(own, "faults"));
    scratch.write("bad.bench", scratch.read("own.bench").replacen("= OR(", "= NOR(", 1));
    let error = scratch.fails(1, &["fsm-testgen", &table, "bad.bench"]);
    assert!(error.contains("departs from the table"), "{error}");
}

#[test]
fn the_bytes_depend_on_the_seed_alone() {
    let scratch = Scratch::new();
    let sequence = |seed, threads| {
        scratch.stdout(&[
            "fsm-testgen",
            &arbiter(),
            "--seed",
            seed,
            "--threads",
            threads,
            "-o",
            "t.seq",
        ]);
        scratch.read("t.seq")
    };
    assert_eq!(sequence("1", "1"), sequence("1", "2"));
    assert_ne!(sequence("1", "1"), sequence("2", "1"));
}

#[test]
fn replay_refuses_a_transition_that_the_table_lacks() {
    let scratch = Scratch::new();
    scratch.stdout(&["fsm-synth", &arbiter(), "-o", "t.bench"]);
    scratch.write("t.seq", "10000\n00000\n");
    let error = scratch.fails(1, &["fsm-replay", &arbiter(), "t.bench", "t.seq"]);
    assert!(error.contains("cycle 2: the table has no transition from `own0`"), "{error}");
}
