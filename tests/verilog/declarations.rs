//! Signs, inner buses, unused wires and stubs are written back, and lost delays are told.

use super::{holds, read, rewrite, simulate, tiny};
use crate::support::Scratch;
use kensa_formats::netlists::verilog::{left_undefined, write, write_structure};

const SIGNED: &str = "module part(input signed [3:0] a, output [3:0] y); assign y = a; endmodule
    module top(input [3:0] a, output signed [3:0] y, output s);
      wire signed s; wire signed [3:0] n; part p(a, n); assign y = n, s = a[3];
    endmodule";

const BUSES: &str = r"module stage(input clk, input [1:0] d, output y);
      wire [1:0] q; DFF r[1:0](.CK(clk), .D(d), .Q(q)); XOR2 g(.A(q[0]), .B(q[1]), .Y(y));
    endmodule
    module top(input clk, input [1:0] d, output y);
      (* keep *) wire [-1:2] bus; wire \bus[0] ; supply0 [1:0] low;
      INV i0(.A(d[0]), .Y(bus[0])), i1(.A(d[1]), .Y(\bus[0] ));
      NOR2 n(.A(\bus[0] ), .B(low[1]), .Y(bus[-1]));
      stage s(clk, bus[-1:0], m), t(clk, {m, d[0]}, y);
    endmodule";

#[test]
fn signs_outlast_saving() {
    let scratch = Scratch::new();
    scratch.write("in.v", SIGNED);
    scratch.stdout(&["run", "in.v", "-o", "saved.kensa"]);
    holds(
        &rewrite(&scratch, &["saved.kensa", "--keep-hierarchy"]).0,
        &[
            "input [3:0] a;",
            "output signed [3:0] y;",
            "output signed s;",
            "wire signed [3:0] n;",
            "input signed [3:0] a;",
        ],
    );
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn a_signed_port_fills_a_wider_wire_as_before() {
    let scratch = Scratch::new();
    scratch.write("in.v", SIGNED);
    rewrite(&scratch, &["in.v"]);
    scratch.write(
        "tb.v",
        "module tb; wire [7:0] y; top t(4'hc, y, s); initial #1 $writeb(y); endmodule",
    );
    assert_eq!(["in.v", "out.v"].map(|file| simulate(&scratch, &["tb.v", file])), ["11111100"; 2]);
}

#[test]
fn inner_buses_stay_vectors() {
    let (scratch, library) = (Scratch::new(), tiny());
    scratch.write("in.v", BUSES);
    let (flat, _) = rewrite(&scratch, &["in.v", &library]);
    holds(&flat, &["(* keep *) wire [-1:2] bus;", ".Y(bus[-1])", ".Y(bus[0])", r".Y(\bus[0] )"]);
    holds(&flat, &["supply0 [1:0] low;", r"wire [1:0] \s/q ;", r".Q(\s/q [1])"]);
    scratch.stdout(&["equiv", "out.v", "in.v", &library]);
    let flow = ["in.v", &library, "-p", "scan-insert chains=1"];
    scratch.write("flat.v", rewrite(&scratch, &flow).0);
    let (nested, _) = rewrite(&scratch, &[&flow[..], &["--keep-hierarchy"]].concat());
    holds(&nested, &["wire [1:0] q;", ".Q(q[1])", "output q_0;", "assign q_0 = q[0];"]);
    scratch.stdout(&["equiv", "out.v", "flat.v", &library]);
}

#[test]
fn a_bus_gives_way_to_a_new_port_of_its_name() {
    let (scratch, library) = (Scratch::new(), tiny());
    scratch.write("in.v", BUSES.replace("bus", "scan_en"));
    let (text, _) = rewrite(&scratch, &["in.v", &library, "-p", "scan-insert"]);
    holds(&text, &["input scan_en;", r"(* keep *) wire \scan_en[-1] ;"]);
    scratch.stdout(&["equiv", "out.v", "in.v", &library]);
}

#[test]
#[ignore = "needs Icarus Verilog and Yosys"]
fn testbenches_reach_the_bits_of_inner_buses() {
    let (scratch, library) = (Scratch::new(), tiny());
    scratch.write("in.v", BUSES);
    let models = format!("read_liberty -ignore_miss_func {library}; write_verilog cells.v");
    scratch.tool("yosys", &["-q", "-p", &models]);
    for flow in ["atpg", "scan-insert; atpg"] {
        for form in [&[][..], &["--keep-hierarchy"]] {
            let run = ["in.v", &library, "-p", flow, "--testbench", "tb.v"];
            rewrite(&scratch, &[&run, form].concat());
            scratch.tool("iverilog", &["-s", "top_tb", "-o", "sim", "tb.v", "out.v", "cells.v"]);
            holds(&scratch.tool("vvp", &["-n", "sim"]), &["# PASS"]);
        }
    }
}

#[test]
fn unused_wires_and_the_attributes_of_statements_come_back() {
    let text = write(&read(
        "module part(input [1:0] a, output y); (* keep *) wire [3:0] idle; assign y = ^a; endmodule
         module top(input c, a, b, output y, w, v, output reg q);
           (* keep *) wire spare; wire plain; part p({a, b}, v);
           if (1) begin : g wire inner; end
           assign y = a; (* second *) nand (w, a, b);
           (* third *) always @(posedge c) q <= a;
         endmodule",
    ));
    let kept = [
        "(* keep *) wire spare;",
        "wire plain;",
        r"(* keep *) wire [3:0] \p/idle ;",
        r"wire \g.inner ;",
        "(* second *) nand (w, a, b);",
        "(* third *) kensa_dff q_reg (",
    ];
    holds(&text, &kept);
    holds(&write(&read(&text)), &kept);
}

#[test]
#[ignore = "needs Icarus Verilog and Yosys"]
fn attributes_that_tools_would_refuse_are_left_out_with_a_warning() {
    let scratch = Scratch::new();
    scratch.write(
        "in.v",
        "module top(input a, output y, w, v, output reg q);
           (* k *) assign y = a; (* k *) buf (w, a); (* k *) not (v, a); (* k *) always @(posedge a) q <= v;
         endmodule",
    );
    holds(&rewrite(&scratch, &["in.v"]).1, &["attributes on `assign`", "these wires: "]);
    scratch.tool("iverilog", &["-o", "sim", "out.v"]);
    scratch.tool("yosys", &["-q", "-p", "read_verilog out.v"]);
}

#[test]
fn stubs_come_back_if_they_were_in_the_netlists_file() {
    let scratch = Scratch::new();
    let stub =
        "(* blackbox *) module ram #(parameter W = 1) (input [W-1:0] a, output y); endmodule";
    let top = "module top(input [1:0] a, output y); ram #(2) u(a, y); endmodule";
    scratch.write("in.v", format!("{stub}\n{top}"));
    let (text, _) = rewrite(&scratch, &["in.v"]);
    holds(&text, &[stub]);
    scratch.write("again.v", &text);
    assert_eq!(rewrite(&scratch, &["again.v"]).0, text);
    scratch.write("ram.v", stub);
    scratch.write("in.v", top);
    assert!(!rewrite(&scratch, &["in.v", "ram.v"]).0.contains("module ram"));
    let whole = stub.replace("endmodule", "assign y = ^a; endmodule");
    scratch.write("in.v", format!("{whole}\n{top}"));
    let (text, said) = rewrite(&scratch, &["in.v", "--black-box", "ram"]);
    assert!(!text.contains("module ram"), "{text}");
    holds(&said, &["black boxes are not written back; keep them in a file of their own: ", "ram"]);
}

#[test]
fn a_stub_cannot_carry_other_verilog() {
    let stub = "module ram(output y); endmodule";
    let design = format!("{stub} module top(output y); ram u(y); endmodule");
    let mut structure = read(&design).lift().structure;
    assert!(left_undefined(&structure).is_empty());
    for text in [
        "module ram(output y); initial $finish; endmodule".to_string(),
        "module ram(output y); assign y = 0; endmodule".into(),
        format!("{stub} module more; endmodule"),
        format!("task more; endtask {stub}"),
    ] {
        structure.details.stubs.insert("ram".into(), Some(text.clone()));
        assert_eq!(left_undefined(&structure), ["ram"], "{text}");
        assert!(!write_structure(&structure).contains("module ram"), "{text}");
    }
}

#[test]
fn delays_that_are_lost_draw_one_warning() {
    let scratch = Scratch::new();
    let flop = "module ff(input c, d, output reg q); always @(posedge c) q <= #1 d; endmodule";
    let table = "primitive inv(output y, input a); table 0 : 1; 1 : 0; endtable endprimitive";
    scratch.write("cells.v", flop.replace("ff", "library_ff"));
    for (body, warnings) in [
        ("assign #1 y = a; not #(1, 2) (n, a);", 1),
        ("wire #1 n = a; assign y = n;", 1),
        ("assign y = a; specify (a => y) = 1; endspecify", 1),
        ("ff r(c, a, y);", 1),
        ("inv #1 g(y, a);", 1),
        ("inv g(y, a);", 0),
        ("library_ff r(c, a, y);", 0),
    ] {
        let top = format!("module top(input c, a, output y); {body} endmodule");
        scratch.write("in.v", [flop, table, &top].join("\n"));
        let (_, said) = rewrite(&scratch, &["in.v", "cells.v", "--top", "top"]);
        assert_eq!(said.matches("delays are not written back").count(), warnings, "{body}: {said}");
    }
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn an_array_of_black_boxes_without_a_heading_is_not_divided_by_a_guess() {
    let scratch = Scratch::new();
    let text = "module part(input [3:0] a, output [7:0] y); box u[0:1](.i(a), .s(a[1:0]), .o(y)); endmodule
        module top(input [3:0] a, output [7:0] y); part p(a, y); endmodule";
    scratch.write("in.v", text);
    scratch.write(
        "tb.v",
        "module box(input [3:0] i, input s, output [3:0] o); assign o = s ? i : ~i; endmodule
         module tb; wire [7:0] y; top t(4'b1001, y); initial #1 $writeb(y); endmodule",
    );
    assert_eq!(simulate(&scratch, &["tb.v", "in.v"]), "01101001");
    for form in [&[][..], &["--keep-hierarchy"]] {
        rewrite(&scratch, &[&["in.v", "--black-box", "box"], form].concat());
        assert_eq!(simulate(&scratch, &["tb.v", "out.v"]), "01101001");
        scratch.stdout(&["equiv", "out.v", "in.v", "--black-box", "box"]);
    }
    scratch.write("more.v", text.replace("[0:1]", "[0:3]"));
    assert!(!scratch.run(&["equiv", "more.v", "in.v", "--black-box", "box"]).status.success());
}
