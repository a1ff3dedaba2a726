//! Manufactured designs work after scan insertion as they did before.

#[path = "../../xtask/src/bench/insertion/compare.rs"]
mod compare;

use crate::support::{Scratch, corpus};
use compare::Trial;

fn works_as_before(design: &str) {
    let (scratch, design) = (Scratch::new(), corpus(design));
    let trial = Trial {
        kensa: env!("CARGO_BIN_EXE_kensa").as_ref(),
        corpus: &std::path::PathBuf::from(corpus("")),
        folder: &scratch.path(""),
        design: design.as_ref(),
        steps: 3000,
        seconds: 300,
    };
    let outcome = trial.compare().unwrap();
    assert_eq!((outcome.differences, outcome.scan_cells), (0, outcome.flops), "{design}");
    assert!(outcome.known > Some(trial.steps), "{design}: {outcome:?}");
}

#[test]
#[ignore = "needs the corpus and Icarus Verilog"]
fn a_processor_whose_scan_cells_are_working_multiplexers() {
    works_as_before("tinytapeout/gregdavill_serv_top.v.gz");
}

#[test]
#[ignore = "needs the corpus and Icarus Verilog"]
fn designs_that_need_their_clocks_and_resets_repaired() {
    for name in [
        "user_module_340805072482992722",
        "MichaelBell_6bit_fifo",
        "user_module_358370685977079809",
    ] {
        works_as_before(&format!("tinytapeout/{name}.v.gz"));
    }
}
