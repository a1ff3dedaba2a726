//! Manufactured designs, on their vendor's own cell models.

use super::agreement::{Tally, read_program};
use super::detected;
use super::judge::Judge;
use crate::support::{Scratch, corpus};
use kensa_model::Rng;

/// Designs with latches, clocks and resets from logic, both edges and plain logic, and so many faults of each.
const DESIGNS: [&str; 6] = [
    "BenAtUvu_combo",
    "MichaelBell_6bit_fifo",
    "azdle_binary_clock",
    "clemensnasenberg_top",
    "flygoat_tt02_play_tune",
    "yubex_egg_timer",
];
const FAULTS: usize = 12;

#[test]
#[ignore = "needs the corpus and Icarus Verilog"]
fn tiny_tapeout_designs_agree_pass_with_delays_and_fail_with_faults() {
    let (scratch, mut tally) = (Scratch::new(), Tally::default());
    scratch.write("sky130.v", scratch.unpacked(&corpus("cells/sky130/sky130_fd_sc_hd.v.gz")));
    let models = [
        "-DFUNCTIONAL",
        "-DUSE_POWER_PINS",
        "-DUNIT_DELAY=#1",
        "sky130.v",
        &corpus("cells/sky130/primitives.v"),
    ];
    let library = corpus("liberty/sky130hd_tt.lib.gz");
    let judge = Judge {
        scratch: &scratch,
        library: library.clone(),
        models: models.map(String::from).into(),
    };
    for design in &DESIGNS.map(|name| corpus(&format!("tinytapeout/{name}.v.gz"))) {
        println!("{design}");
        let outputs =
            ["-o", "scan.v", "-o", "scan.stil", "--testbench", "tb.v", "-o", "faults=faults.csv"];
        scratch.stdout(
            &[&["run", design, &library, "-p", "scan-insert chains=4; atpg"], &outputs[..]]
                .concat(),
        );
        judge.passes(&["scan.v"]);
        let mut faults = detected(&scratch);
        faults.retain(|fault| fault.contains('/'));
        Rng::new(1).shuffle(&mut faults);
        faults.truncate(FAULTS);
        assert_eq!(judge.escapes(&faults), [""; 0]);
        let netlist = judge.written();
        tally.add(&judge, &netlist, &read_program(&scratch, &netlist), design);
    }
    assert!(tally.same > 100 * tally.racing && tally.unknown == 0, "{tally:?}");
}
