//! The public machines: every sequence replayed, and the quality pinned on the paper's eight.

use super::replay::{generate_and_check, source};
use super::share;
use crate::support::{Scratch, corpus, corpus_files, count};
use kensa_formats::{Source, kiss2};

#[test]
#[ignore = "needs the corpus"]
fn every_table_survives_a_round_trip_and_every_encoding() {
    let (scratch, tables) = (Scratch::new(), corpus_files("kiss2", ".kiss2"));
    assert_eq!(tables.len(), 53);
    for table in tables {
        let mut warnings = Vec::new();
        let (fsm, _) = kiss2::read(&source(&table), &mut warnings).unwrap();
        let written = Source::new("file", kiss2::write(&fsm, None)).unwrap();
        let (again, _) = kiss2::read(&written, &mut warnings).unwrap();
        assert_eq!((again, warnings), (fsm, Vec::new()), "{table}");
        // The pass fails unless it proves its result against the table.
        scratch.stdout(&[
            "run",
            &table,
            "-p",
            "fsm-synth encoding=gray; fsm-synth encoding=one-hot",
        ]);
    }
}

/// The local search is left out here for time; the next test has it.
#[test]
#[ignore = "needs the corpus"]
fn every_machine_gets_a_complete_sequence() {
    let scratch = Scratch::new();
    for table in corpus_files("kiss2", ".kiss2") {
        generate_and_check(&scratch, &table, &["--effort", "0"]);
    }
}

#[test]
#[ignore = "needs the corpus"]
fn the_tour_stays_ahead_of_the_papers_search() {
    let scratch = Scratch::new();
    let mut ratios = Vec::new();
    for (name, length) in [
        ("ex1", 63),
        ("planet", 186),
        ("s1", 116),
        ("s208", 77),
        ("s386", 66),
        ("s420", 77),
        ("styr", 196),
    ] {
        let table = corpus(&format!("kiss2/{name}.kiss2"));
        let both = |options: &[&str]| {
            let paper = [&["fsm-testgen", &table, "--method", "paper"], options].concat();
            (generate_and_check(&scratch, &table, options).0, scratch.passes(&paper).remove(0))
        };
        let (tour, paper) = both(&[]);
        assert!(count(&tour, "length") <= length, "{name}: {tour}");
        ratios.push(share(&tour, "length") / share(&paper, "length"));
        let (tour, paper) = both(&["--max-length", "300"]);
        assert!(share(&tour, "w1stc") > share(&paper, "w1stc"), "{name}: {tour} {paper}");
        assert!(share(&tour, "w2stc") > share(&paper, "w2stc"), "{name}: {tour} {paper}");
    }
    assert!(ratios.iter().sum::<f64>() / ratios.len() as f64 <= 0.8, "{ratios:?}");
}
