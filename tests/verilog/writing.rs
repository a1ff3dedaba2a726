//! What was read is written back.

use super::{case, holds, read, rewrite, simulate, text_of, tiny};
use crate::support::{Scratch, repo};
use kensa_formats::netlists::verilog::{write, write_structure};

#[test]
fn parameters_attributes_and_supplies_outlast_scan_insertion_and_saving() {
    let scratch = Scratch::new();
    let (rom, library) = (case("macro-parameter-dropped/rom.v"), case("mini.lib"));
    holds(
        &rewrite(&scratch, &[&rom, &library, "-p", "scan-insert; equiv"]).0,
        &["rom #(.INIT(5)) u ("],
    );
    scratch.write(
        "in.v",
        r#"module part #(parameter N = 1, F = "a") (input a, output y);
             ram #(.DEPTH(2 ** N), .FILE(F), .RATE(1.5)) u(.a(a), .y(y)); defparam u.MODE = 2'b1x;
           endmodule
           (* area = "a *) b" *) module top((* pad *) input clk, input d, output q);
             supply0 VSS; (* keep *) wire n;
             part #(3, "boot.hex") p(d, n);
             (* dont_touch = 1 *) (* LOC = "X1" *) FF r(.CK(clk), .D(n), .Q(q), .VSS(VSS));
           endmodule"#,
    );
    scratch.stdout(&["run", "in.v", &library, "--black-box", "ram", "-o", "saved.kensa"]);
    let (text, _) = rewrite(&scratch, &["saved.kensa", "-p", "scan-insert"]);
    holds(
        &text,
        &[
            r#"(* area = "a *) b" *) module top"#,
            "(* pad *) input clk;",
            "(* keep *) wire n;",
            "supply0 VSS;",
            r#"(* dont_touch = 1 *) (* LOC = "X1" *) SFF r ("#,
            r#"ram #(.DEPTH(8), .FILE("boot.hex"), .RATE(1.5), .MODE(2'b1x)) \p/u "#,
        ],
    );
}

#[test]
fn plain_formats_keep_edges_and_initial_values_or_say_what_they_lose() {
    let scratch = Scratch::new();
    scratch.write("in.blif", ".model t\n.inputs clk d\n.outputs q\n.latch d q fe clk 1\n.end\n");
    holds(&rewrite(&scratch, &["in.blif", "-o", "out.blif"]).0, &["negedge", "reg state = 1'b1;"]);
    holds(&scratch.read("out.blif"), &["fe clk 1"]);
    scratch.write("in.v", "module m(input c, d, output reg q = 0); (* keep *) wire n = d; always @(posedge c) q <= n; endmodule");
    holds(&rewrite(&scratch, &["in.v", "-o", "out.bench"]).1, &["initial values", "no attributes"]);
}

#[test]
fn kept_text_cannot_carry_other_verilog() {
    let mut structure =
        read("module m(input a, output y); not g(y, a); endmodule").lift().structure;
    let clean = write_structure(&structure);
    for text in ["(* a *) assign y = 0; (* b *)", "(* open", "// all", "(* `M *)"] {
        structure.details.attributes.insert("g".into(), text.into());
        assert_eq!(write_structure(&structure), clean, "{text}");
    }
}

#[test]
fn the_files_of_one_run_agree_on_odd_names() {
    let scratch = Scratch::new();
    scratch.stdout(&["atpg", &case("own-stil-names/top.v"), "-o", "out.v", "-o", "out.stil"]);
    holds(&scratch.read("out.v"), &[r"input \b//c ;"]);
    scratch.stdout(&["fault-sim", "out.v", "out.stil"]);
    scratch.write("in.bench", "INPUT(é)\nOUTPUT(y)\ny = NOT(é)\n");
    holds(&rewrite(&scratch, &["in.bench"]).1, &["cannot hold these names", "é"]);
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn keywords_floating_values_edges_and_initial_values_simulate_as_before() {
    let registers = "module top(input c, d, output reg p = 1, output reg q, output r);
        reg k = 1; initial q = 0; assign r = k & q;
        always @(negedge c) p <= d; always @(posedge c) q <= p; endmodule";
    let passing = "module top(input s, a, e, output y, w); wire n; bufif1 (n, a, e); assign y = s ? n : a; buf (w, n); endmodule";
    let designs = [
        (text_of("verilog-legal-refused/keywords.v"), "i[0], i[1], o[0]"),
        (text_of("verilog-z-becomes-x/in.v"), "i[0], i[2:1], o[1:0], o[3:2]"),
        (text_of("verilog-z-becomes-x/nested.v"), "i[0], i[1], i[2], i[3], o[0]"),
        (registers.into(), "i[0], i[3], o[0], o[1], o[2]"),
        (passing.into(), "i[0], i[1], i[2], o[0], o[1]"),
    ];
    let scratch = Scratch::new();
    for (design, pins) in designs {
        scratch.write("in.v", &design);
        scratch.write("out.v", write(&read(&design)));
        scratch.write("tb.v", format!(
            "module tb; reg [3:0] i; wire [3:0] o; integer n; top t({pins});
             initial begin #1 $display(\"%b\", o); for (n = 1; n < 33; n = n + 1) begin i[3:1] = n >> 1; #1 i[0] = n; #1 $display(\"%b\", o); end end endmodule"
        ));
        let [before, after] = ["in.v", "out.v"].map(|file| simulate(&scratch, &["tb.v", file]));
        let skipped = usize::from(!design.contains("reg"));
        assert!(
            before.lines().skip(skipped).eq(after.lines().skip(skipped)),
            "{design}\n{before}\n{after}"
        );
    }
}

const NESTED: &str = "module bit1(input clk, d, e, output q, output spare);
      wire n; AND2 g(.A(d), .B(e), .Y(n)); DFF r(.CK(clk), .D(n), .Q(q)); INV i(.A(q), .Y(spare));
    endmodule
    module gates(input [1:0] a, output y); NAND2 g(.A(a[0]), .B(a[1]), .Y(y)); endmodule
    module pair(input clk, input [1:0] d, output [1:0] q); bit1 b[1:0](.clk(clk), .d(d), .e(1'b1), .q(q)); endmodule
    module top(input clk, input [1:0] d, output [1:0] y);
      wire [1:0] m; pair first(clk, d, m); gates g0(m, y[0]), g1({2{m[0]}}, y[1]);
    endmodule";

#[test]
fn the_hierarchy_is_kept_on_request_and_gains_ports_for_scan() {
    let (scratch, library) = (Scratch::new(), tiny());
    scratch.write("in.v", NESTED);
    let (text, _) = rewrite(&scratch, &["in.v", &library, "--keep-hierarchy"]);
    assert_eq!(text.matches("endmodule").count(), 4, "{text}");
    holds(&text, &["module bit1 (", "module pair (", "pair first (", r"bit1 \b[0]  (", ".spare()"]);
    scratch.stdout(&["equiv", "out.v", "in.v", &library]);
    for design in ["in.v".into(), repo("circuits/netlists/uart_tx_gates.v")] {
        let flow = [&*design, &library, "-p", "scan-insert chains=2"];
        scratch.write("flat.v", rewrite(&scratch, &flow).0);
        let (text, _) = rewrite(&scratch, &[&flow[..], &["--keep-hierarchy"]].concat());
        assert!(text.matches("input scan_en;").count() > 2 && !text.contains('/'), "{text}");
        scratch.stdout(&["equiv", "out.v", "flat.v", &library]);
    }
}

#[test]
#[ignore = "needs Icarus Verilog and Yosys"]
fn testbenches_pass_on_a_kept_hierarchy() {
    let (scratch, library) = (Scratch::new(), tiny());
    scratch.write("in.v", NESTED);
    scratch.tool(
        "yosys",
        &["-q", "-p", &format!("read_liberty -ignore_miss_func {library}; write_verilog cells.v")],
    );
    for flow in ["atpg", "scan-insert; atpg"] {
        rewrite(
            &scratch,
            &["in.v", &library, "--keep-hierarchy", "-p", flow, "--testbench", "tb.v"],
        );
        scratch.tool("iverilog", &["-s", "top_tb", "-o", "sim", "tb.v", "out.v", "cells.v"]);
        holds(&scratch.tool("vvp", &["-n", "sim"]), &["# PASS"]);
    }
}
