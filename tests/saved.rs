//! Saved designs.

use crate::cli::with_adder;
use crate::support::{Scratch, repo};

#[test]
fn a_run_that_is_saved_after_every_pass_gives_what_one_pipeline_does() {
    let scratch = Scratch::new();
    let flows: [(&[&str], &str); 3] = [
        (
            &["diffeq.beh"],
            "schedule; bind; elaborate width=4; atpg scan=full; z-dfd budget=3; inject; diagnose",
        ),
        (
            &["netlists/uart_tx_gates.v", "netlists/tiny.lib"],
            "scan-insert chains=2; equiv; atpg model=transition; fault-sim",
        ),
        (&["fsm/bus_arbiter.kiss2"], "fsm-testgen; stats"),
    ];
    for (files, pipeline) in flows {
        let files = Vec::from_iter(files.iter().map(|file| repo(&format!("circuits/{file}"))));
        let mut files = Vec::from_iter(files.iter().map(String::as_str));
        let whole =
            scratch.passes(&[&["run", "-p", pipeline, "-o", "whole.kensa"], &files[..]].concat());
        for (step, expected) in pipeline.split(';').zip(whole) {
            let found = scratch
                .passes(&[&["run", "-p", step, "-o", "step.kensa"], &files[..]].concat())
                .remove(0);
            assert_eq!(
                [&found["metrics"], &found["tables"]],
                [&expected["metrics"], &expected["tables"]],
                "{step}"
            );
            files = vec!["step.kensa"];
        }
        assert!(scratch.unpacked("step.kensa") == scratch.unpacked("whole.kensa"), "{pipeline}");
    }
}

#[test]
fn a_file_that_is_cut_damaged_or_newer_is_refused() {
    let scratch = with_adder();
    scratch.stdout(&["atpg", "adder.bench", "-o", "good.kensa"]);
    let (packed, text) =
        (std::fs::read(scratch.path("good.kensa")).unwrap(), scratch.unpacked("good.kensa"));
    let refusal = |content: &[u8]| {
        scratch.write("bad.kensa", content);
        scratch.fails(1, &["stats", "bad.kensa"])
    };
    for whole in [&packed[..], text.trim_end().as_bytes()] {
        for length in (0..whole.len()).step_by(whole.len() / 12).chain([whole.len() - 1]) {
            let message = refusal(&whole[..length]);
            assert!(
                message.starts_with("error: bad.kensa") && message.contains("cut short"),
                "{length}: {message}"
            );
        }
    }
    let newer = refusal(text.replacen("\"version\":1", "\"version\":2", 1).as_bytes());
    assert!(newer.contains("bad.kensa:1: saved in version 2") && newer.contains("upgrade Kensa"));
    let stray = refusal(text.replacen("\"fanin\":[", "\"fanin\":[99", 1).as_bytes());
    let line = 1 + text.lines().position(|line| line.contains("\"fanin\":[")).unwrap();
    assert!(stray.contains(&format!("bad.kensa:{line}: invalid netlist")), "{stray}");
    assert!(scratch.fails(2, &["stats", "good.kensa", "adder.bench"]).contains("displace"));
}
