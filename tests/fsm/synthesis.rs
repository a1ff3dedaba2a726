//! `fsm-synth` and `fsm-atpg`.

use super::{arbiter, share};
use crate::support::{Scratch, count};
use serde_json::{Value, json};

const COUNTER: &str = ".i 1\n.o 1\n.r 11\n- 00 01 0\n- 01 10 0\n- 10 11 0\n1 11 00 1\n0 11 11 0\n";

fn codes(scratch: &Scratch, options: &[&str]) -> Value {
    let pass = scratch.passes(&[&["fsm-synth", "m.kiss2"], options].concat()).remove(0);
    pass["tables"]["codes"]["rows"].as_array().unwrap().iter().map(|row| row[1].clone()).collect()
}

#[test]
fn each_encoding_gives_its_codes() {
    let scratch = Scratch::new();
    scratch.write("m.kiss2", COUNTER);
    for (encoding, expected) in [
        ("binary", ["01", "10", "11", "00"]),
        ("gray", ["01", "11", "10", "00"]),
        ("one-hot", ["0100", "0010", "0001", "1000"]),
        ("names", ["00", "01", "10", "11"]),
    ] {
        assert_eq!(codes(&scratch, &["--encoding", encoding]), json!(expected));
    }
    let given = json!(["000", "011", "101", "110"]);
    assert_eq!(codes(&scratch, &["--codes", "00:000,01:011,10:101,11:110"]), given);
    scratch.write(
        "m.kiss2",
        format!("{COUNTER}.code 00 000\n.code 01 011\n.code 10 101\n.code 11 110\n"),
    );
    assert_eq!(codes(&scratch, &["-o", "m.kiss2"]), given);
    assert_eq!(codes(&scratch, &["--encoding", "given"]), given);
}

#[test]
fn bad_codes_are_refused() {
    let scratch = Scratch::new();
    scratch.write("m.kiss2", COUNTER);
    for (codes, expected) in [
        ("00:0,01:1", "no code for `10`"),
        ("00:0,01:1,10:0,11:1", "`00` and `10` have the same code"),
        ("00:0,01:1,10:00,11:11", "differ in width"),
        ("idle:0", "no state `idle`"),
        ("00:2", "as STATE:BITS"),
    ] {
        let error = scratch.fails(2, &["fsm-synth", "m.kiss2", "--codes", codes]);
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn more_detections_raise_the_sensitisation_coverage_that_grading_confirms() {
    let scratch = Scratch::new();
    let coverage = |detections: usize| {
        let flow = format!("fsm-synth; fsm-atpg detections={detections}; fault-grade; fault-sim");
        let passes = scratch.passes(&["run", &arbiter(), "-p", &flow]);
        assert_eq!(share(&passes[1], "fsc"), share(&passes[2], "fsc"));
        assert_eq!(count(&passes[1], "detected"), count(&passes[3], "detected"));
        share(&passes[1], "fsc")
    };
    assert!(coverage(1) < coverage(5));
}
