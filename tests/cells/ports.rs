//! Who drives a port, and which inputs and chains need a tester's care.

use super::{Bench, models};
use serde_json::json;

fn inputs_and_places(design: &str, more: &[&str]) -> (u64, Vec<String>) {
    let run = Bench::new(design).run_on(&["in.v"], "stats; check", more);
    (run.metric(0, "inputs").as_u64().unwrap(), run.rows(1, "places"))
}

#[test]
fn an_inout_that_the_design_may_drive_is_no_input() {
    let design = |cell| format!("module top(input a, b, inout pad, output y); {cell} endmodule");
    for (cell, inputs) in [
        ("OUTPAD p (.I(a), .PAD(pad)); BUF o (.A(b), .Y(y));", 2),
        ("PAD p (.I(a), .OE(b), .P(pad), .O(y));", 2),
        ("TIE0 t (.Y(off)); PAD p (.I(a), .OE(off), .P(pad), .O(y));", 3),
        ("PULLUP p (.Y(pad)); BUF o (.A(pad), .Y(y));", 3),
    ] {
        assert_eq!(
            inputs_and_places(&design(cell), &["--black-box", "OUTPAD"]).0,
            inputs,
            "{cell}"
        );
    }
}

#[test]
fn a_driven_input_stays_an_input_and_an_open_pin_is_named() {
    let driven =
        "module top(input a, b, output y); INV g (.A(b), .Y(a)); BUF h (.A(a), .Y(y)); endmodule";
    assert_eq!(inputs_and_places(driven, &[]), (2, vec!["multiple-drivers a".into()]));
    let open = "module top(input a, output y); AND2 g (.A(a), .Y(y)); endmodule";
    assert_eq!(inputs_and_places(open, &[]), (1, vec!["undriven g/B".into()]));
}

/// A reset that the scan enable keeps off during shift; `source` makes `rb`.
fn guarded_reset(source: &str) -> Bench {
    Bench::new(&format!(
        "module top(input clk, rst_n, b, c, scan_en, si, output y, so);
          {source}
          OR2 g (.A(rb), .B(scan_en), .Y(rn));
          SDFFR r0 (.CK(clk), .D(b), .SI(si), .SE(scan_en), .RN(rn), .Q(q0));
          SDFF r1 (.CK(clk), .D(q0), .SI(q0), .SE(scan_en), .Q(so));
          BUF o (.A(q0), .Y(y));
        endmodule"
    ))
}

const ONE_INPUT: &str = "BUF i (.A(rst_n), .Y(rb));";
const EITHER_INPUT: &str = "OR2 j (.A(rst_n), .B(c), .Y(ra)); BUF i (.A(ra), .Y(rb));";

#[test]
fn a_reset_behind_the_scan_enable_is_held_off() {
    for (source, resets) in [(ONE_INPUT, json!(["rst_n=0"])), (EITHER_INPUT, json!([]))] {
        let run = guarded_reset(source).run("check strict");
        assert_eq!(
            (run.metric(0, "resets"), run.metric(0, "held")),
            (&resets, &json!(["rst_n=1", "scan_en=0"]))
        );
    }
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn a_slow_reset_does_not_race_the_scan_enable() {
    let slow =
        models().replace("output Y); assign Y=A; endmodule", "output Y); assign #1 Y=A; endmodule");
    assert_ne!(slow, models());
    for source in [ONE_INPUT, EITHER_INPUT] {
        guarded_reset(source).passes_in_icarus("check strict; atpg", &slow);
    }
}

#[test]
fn a_chain_across_clocks_needs_a_lockup_latch_on_the_launching_one() {
    let lockup =
        |clock| format!("INV i (.A({clock}), .Y(low)); LATCH l (.G(low), .D(y), .Q(next));");
    for (link, found) in [("assign next = y;".into(), 1), (lockup("clka"), 0), (lockup("clkb"), 1)]
    {
        let run = Bench::new(&format!(
            "module top(input clka, clkb, a, b, scan_en, si, output y, so); wire next;
              SDFF r0 (.CK(clka), .D(a), .SI(si), .SE(scan_en), .Q(y)); {link}
              SDFF r1 (.CK(clkb), .D(b), .SI(next), .SE(scan_en), .Q(so));
            endmodule"
        ))
        .run("check");
        assert_eq!(run.rows(0, "chains"), ["0 si so 2 clka,clkb"]);
        assert_eq!(run.rows(0, "places"), vec!["chain-crossing r1"; found], "{link}");
    }
}
