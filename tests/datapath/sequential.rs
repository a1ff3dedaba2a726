//! `atpg` and `fault-sim` without full scan.

use super::design;
use crate::support::{Scratch, corpus, count};
use serde_json::Value;

/// A shift register that only its last stage shows.
const SHIFTER: &str = "INPUT(a)\nOUTPUT(f)\nb=DFF(a)\nc=DFF(b)\nd=DFF(c)\ne=DFF(d)\nf=DFF(e)\n";

fn accounted(pass: &Value) -> u64 {
    ["detected", "redundant", "untestable", "aborted"].iter().map(|it| count(pass, it)).sum()
}

#[test]
fn a_generated_sequence_is_graded_alike_and_does_not_depend_on_threads() {
    let scratch = Scratch::new();
    let gates = "schedule method=fds; bind method=unit-io-depth; elaborate width=6";
    let made = ["1", "3"].map(|threads| {
        let (pipeline, file) =
            (format!("{gates}; atpg scan=none; fault-sim"), format!("{threads}.seq"));
        scratch.passes(&[
            "run",
            &design("diffeq"),
            "-p",
            &pipeline,
            "-o",
            &file,
            "--threads",
            threads,
        ])
    });
    assert_eq!(scratch.read("1.seq"), scratch.read("3.seq"));
    let (atpg, graded) = (&made[0][3], &made[0][4]);
    assert_eq!((accounted(atpg), count(graded, "mismatches")), (count(atpg, "faults"), 0));
    assert_eq!(count(atpg, "detected"), count(graded, "detected"));
    assert!(count(atpg, "aborted") * 100 < count(atpg, "faults"), "{}", atpg["metrics"]);
}

#[test]
fn running_out_of_frames_is_an_abort_and_never_a_proof() {
    let scratch = Scratch::new();
    // A combination lock of 24 stages, which random inputs do not open.
    let mut bench = String::from("INPUT(a)\nINPUT(b)\nOUTPUT(q24)\nq0=BUFF(a)\n");
    bench.extend((1..=24).map(|at| {
        format!("q{at}=DFF(n{at})\nn{at}=AND(q{},{})\n", at - 1, ["same", "other"][at % 3 % 2])
    }));
    scratch.write("lock.bench", bench + "same=XNOR(a,b)\nother=XOR(a,b)\n");
    let run = |frames| {
        scratch
            .passes(&[
                "atpg",
                "lock.bench",
                "--scan",
                "none",
                "--start",
                "zero",
                "--frames",
                frames,
            ])
            .remove(0)
    };
    let (short, long) = (run("4"), run("40"));
    assert!(count(&short, "aborted") > 0 && count(&short, "detected") < count(&long, "detected"));
    assert!(count(&short, "redundant") <= count(&long, "redundant"));
    assert_eq!(count(&long, "aborted"), 0);
}

#[test]
fn a_sequence_file_is_checked_against_the_netlist() {
    let scratch = Scratch::new();
    scratch.write("shift.bench", SHIFTER);
    let made = scratch.passes(&["atpg", "shift.bench", "--scan", "none", "-o", "t.seq"]).remove(0);
    let graded = scratch.passes(&["fault-sim", "shift.bench", "t.seq"]).remove(0);
    assert_eq!([count(&made, "detected"), count(&graded, "detected")], [count(&made, "faults"); 2]);
    scratch.write("wrong.seq", "1 1\n".repeat(7));
    assert_eq!(
        count(&scratch.passes(&["fault-sim", "shift.bench", "wrong.seq"])[0], "mismatches"),
        5
    );
    scratch.write("wide.seq", "101\n");
    assert!(scratch.fails(2, &["fault-sim", "shift.bench", "wide.seq"]).contains("has 3 columns"));
}

#[test]
fn a_scanned_register_is_set_and_read_in_every_cycle() {
    let scratch = Scratch::new();
    scratch.write(
        "sum.rtl",
        "kensa-rtl 1\ninput x 4\nregister held 4 : x\nadd next 4 : held sum\nregister sum 4 scanned : next\nend\n",
    );
    let run = |scan: &str| {
        scratch.passes(&["run", "sum.rtl", "-p", &format!("elaborate; atpg scan={scan}")]).remove(1)
    };
    let (partial, none) = (run("partial"), run("none"));
    assert_eq!(
        [count(&partial, "detected"), count(&none, "detected")],
        [count(&partial, "faults"), 0]
    );
}

#[test]
#[ignore = "needs the corpus"]
fn iscas89_circuits_reach_their_known_sequential_coverage() {
    let scratch = Scratch::new();
    // The faults to detect and the most cycles for them. No fault of these may be left undecided.
    let circuits = [
        ("s27", 32, 25),
        ("s298", 265, 200),
        ("s344", 329, 120),
        ("s382", 364, 750),
        ("s386", 314, 200),
        ("s444", 424, 800),
        ("s526", 454, 1400),
        ("s820", 814, 650),
        ("s1196", 1239, 320),
        ("s1488", 1444, 650),
    ];
    for (seed, (name, detected, cycles)) in circuits.into_iter().enumerate() {
        let (file, seed) = (corpus(&format!("iscas89/{name}.bench")), seed.to_string());
        let passes =
            scratch.passes(&["run", &file, "-p", "atpg scan=none; fault-sim", "--seed", &seed]);
        let [made, graded] = [0, 1].map(|pass| count(&passes[pass], "detected"));
        assert_eq!([made, graded, count(&passes[0], "aborted")], [detected, detected, 0], "{name}");
        assert!(count(&passes[0], "patterns") <= cycles, "{name}: {}", passes[0]["metrics"]);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn search_by_simulation_reaches_the_hard_states_of_s1423() {
    let (scratch, file) = (Scratch::new(), corpus("iscas89/s1423.bench"));
    let passes = scratch.passes(&["run", &file, "-p", "atpg scan=none effort=fast; fault-sim"]);
    assert_eq!(count(&passes[0], "detected"), count(&passes[1], "detected"));
    assert!(count(&passes[0], "detected") >= 1414, "{}", passes[0]["metrics"]);
}
