//! State tables, cells of several bits, and memories.

use super::{Bench, models};
use crate::support::corpus;
use kensa_formats::Source;
use kensa_formats::libraries::liberty::Library;
use kensa_model::cells::{Cell, CellKind, Direction, Function};
use serde_json::json;

const GATED: &str = "module top(input clk, en_n, a, output y);
  ICGN cg (.CK(clk), .EN(en_n), .GCK(g));
  DFF r (.CK(g), .D(a), .Q(y));
endmodule";

fn library(path: &str) -> Library {
    let mut library = Library::default();
    library.read(&Source::new(path, std::fs::read(path).unwrap()).unwrap()).unwrap();
    library
}

fn named<'a>(library: &'a Library, name: &str) -> &'a Cell {
    library
        .cells()
        .find(|cell| cell.name == name)
        .unwrap_or_else(|| panic!("{name}: {:?}", library.refusal(name)))
}

#[test]
fn a_clock_gate_is_what_its_table_says() {
    let library = library(&super::data("low_enable_gate.lib"));
    let latch = named(&library, "ICGN").storage.as_ref().unwrap();
    assert_eq!((&latch.clock, &latch.data), (&!Function::pin(0), &!Function::pin(1)));
    let run = Bench::new(GATED).run("scan-insert; equiv");
    assert_eq!([run.metric(0, "opened_clock_gates"), run.metric(0, "bypassed_clocks")], [1, 0]);
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn a_clock_gate_with_a_low_enable_passes_its_test() {
    Bench::new(GATED).passes_in_icarus("scan-insert; atpg", &models());
}

#[test]
fn a_table_that_is_no_flip_flop_is_refused() {
    let library = library(&super::data("banks.lib"));
    assert!(library.refusal("BOTH_EDGES").unwrap().contains("one clock edge"));
    assert!(named(&library, "PULLUP").weak);
}

#[test]
fn cells_of_several_bits_take_scan_and_keep_their_inner_chains() {
    let bench = Bench::of("banks.v");
    let run = bench.run("check; scan-insert max-length=3; check strict; equiv");
    assert_eq!([run.metric(0, "flops"), run.metric(2, "scan_cells")], [9, 9]);
    assert_eq!([run.metric(1, "library_scan_cells"), run.metric(1, "multiplexers")], [7, 2]);
    assert!(run.metric(1, "longest_chain").as_u64() <= Some(3));
    assert_eq!(run.rows(1, "order")[..2], ["0 0 first/bit0 false", "0 1 first/bit1 false"]);
    assert_eq!(bench.run_on(&["out.v"], "check", &[]).rows(0, "order"), run.rows(1, "order"));
    let part = bench.run("scan-insert exclude=first/bit1,last hold-unscanned; equiv");
    assert_eq!(part.metric(0, "unscanned"), &json!(["first/bit1", "last/bit0", "last/bit1"]));
    assert!(!part.said.contains("warning"), "{}", part.said);
}

#[test]
fn equiv_pairs_the_bits_of_a_cell_with_single_flip_flops() {
    let head = "module top(input clk, rst_n, a, b, output p, q);";
    let bank = "BANK2 both (.CK(clk), .RN(rst_n), .D0(a), .D1(b), .Q0(p), .Q1(q));";
    let bench = Bench::new(&format!("{head} {bank} endmodule"));
    for (first, second, result) in [("a", "b", "equivalent"), ("b", "a", "different")] {
        let flop = |data, output| {
            format!("DFFR {output}_reg (.CK(clk), .RN(rst_n), .D({data}), .Q({output}));")
        };
        bench.scratch.write(
            "apart.v",
            format!("{head} {} {} endmodule", flop(second, "q"), flop(first, "p")),
        );
        assert_eq!(
            bench.run_on(&["in.v", "apart.v"], "equiv require=false", &[]).metric(0, "result"),
            result
        );
    }
}

#[test]
fn a_supply_pin_that_the_library_lacks_does_not_disturb_the_bits() {
    let bank = |supply| {
        format!(
            "module top(input clk, rst_n, a, b, output p, q, inout vdd);
      BANK2 both (.CK(clk), .RN(rst_n), .D0(a), .D1(b), .Q0(p), .Q1(q){supply}); endmodule"
        )
    };
    let bench = Bench::new(&bank(", .VDD(vdd)"));
    bench.scratch.write("bare.v", bank(""));
    bench.run_on(&["in.v", "bare.v"], "scan-insert; equiv", &[]);
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn cells_of_several_bits_pass_their_test() {
    for scan in ["stats", "scan-insert chains=2", "scan-insert exclude=first/bit0"] {
        let run = Bench::of("banks.v").passes_in_icarus(&format!("{scan}; atpg"), &models());
        assert!(run.metric(1, "test_coverage").as_f64() > Some(50.0));
    }
}

#[test]
fn a_memory_is_a_black_box_whose_inputs_must_be_driven() {
    let design = "module top(input clk, a, output [1:0] q); wire n; RAM ram (.CK(clk), .A({a, n}), .Q(q)); endmodule";
    assert_eq!(Bench::new(design).run("check").rows(0, "places"), ["black-box ram", "undriven n"]);
}

#[test]
#[ignore = "needs the corpus"]
fn the_open_memories_pads_and_clock_gates_are_read() {
    for (folder, name, corner, outputs) in [
        ("sky130", "sky130_sram_1kbyte_1rw1r_32x256_8", "_TT_1p8V_25C", 64),
        ("gf180", "gf180mcu_fd_ip_sram__sram256x8m8wm1", "__tt_025C_5v00", 8),
        ("sg13g2", "RM_IHPSG13_2P_256x8_c2_bm_bist", "_typ_1p20V_25C", 16),
    ] {
        let library = library(&corpus(&format!("sram/{folder}/{name}{corner}.lib")));
        let memory = named(&library, name);
        let found = memory.pins.iter().filter(|pin| pin.direction == Direction::Output).count();
        assert_eq!((memory.kind, found), (CellKind::BlackBox, outputs));
    }
    let pads = library(&corpus("liberty/sg13g2_io_typ_1p2V_3p3V_25C.lib"));
    let pad = &named(&pads, "sg13g2_IOPadInOut4mA").pins[0];
    assert!(pad.direction == Direction::Inout && pad.function.is_some() && pad.floats.is_some());
    assert_eq!(named(&pads, "sg13g2_IOPadAnalog").kind, CellKind::Physical);
    for (file, gate, enables) in [
        ("sky130hd_tt.lib.gz", "sky130_fd_sc_hd__sdlclkp_1", 2),
        ("sg13g2_stdcell_typ_1p20V_25C.lib", "sg13g2_lgcp_1", 1),
        ("gf180mcu_fd_sc_mcu7t5v0__tt_025C_5v00.lib.gz", "gf180mcu_fd_sc_mcu7t5v0__icgtn_1", 2),
    ] {
        let library = library(&corpus(&format!("liberty/{file}")));
        let gate = named(&library, gate);
        assert!(gate.gates_clock() && gate.more_storage.is_empty());
        assert_eq!(gate.storage.as_ref().unwrap().data.pins().count(), enables);
    }
}
