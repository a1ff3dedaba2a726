//! Constructs that are structure, and so need no Yosys.

use super::{case, holds, read, respond, rewrite, table, text_of, tiny};
use crate::support::{Scratch, corpus};
use kensa_formats::netlists::verilog::write;

/// Checks the table of a design, and of what is written of it.
#[track_caller]
fn means(text: &str, expected: &str) {
    let netlist = read(text);
    assert_eq!(table(&netlist), expected, "{text}");
    assert_eq!(table(&read(&write(&netlist))), expected, "{}", write(&netlist));
}

#[test]
fn primitives_strengths_delays_and_wired_nets_are_read() {
    for (name, expected) in [
        ("verilog-primitives/array.v", "11 11 11 11 11 10 11 10 11 11 01 01 11 10 01 00"),
        ("verilog-primitives/pullup.v", "1 0 1 1"),
        ("verilog-primitives/strength.v", "0 0 0 1"),
        ("verilog-primitives/tran.v", "00 00 00 11"),
        ("verilog-legal-refused/wand.v", "0 0 0 1"),
        ("verilog-legal-refused/net_delay.v", "1 0"),
        ("verilog-legal-refused/strength.v", "0 1"),
        ("port-expression/top.v", "1 1 1 0"),
    ] {
        means(&text_of(name), expected);
    }
    assert_eq!(read(&text_of("verilog-legal-refused/time_unit.sv")).flops.len(), 1);
    for (body, expected) in [
        ("assign (weak0, weak1) y = a; bufif1 (y, 1'b0, b);", "0 0 1 0"),
        ("tri0 y; wire n = b ? a : 1'bz; assign y = n;", "0 0 0 1"),
        ("tri1 y; buf (strong0, highz1) (y, a), (y, b);", "0 0 0 1"),
        ("wor y; bufif1 (y, a, b); assign y = a ? 1'b0 : 1'bz;", "X 0 0 1"),
        ("supply1 vdd; supply0 gnd; pmos (y, vdd, a); nmos (y, gnd, a);", "1 1 0 0"),
        ("tranif0 (y, a, b); pulldown (weak0) (y);", "0 0 1 0"),
    ] {
        means(&format!("module m(a, b, y); input a, b; output y; {body} endmodule"), expected);
    }
}

#[test]
fn constants_are_as_wide_as_their_digits() {
    let netlist = read(&text_of("verilog-unsized-constant/in.v"));
    assert_eq!(respond(&netlist, &"1".repeat(36)), format!("{:036b}", 0xf_0000_0001u64));
    let wide = "module m(input a, output [7:0] y); localparam [9999:0] P = 10000'd340282366920938463463374607431768211457 << 9000;
        assign y = {P[9128 -: 3], P[9000], 4'sb1000 >>> 2}; endmodule";
    means(wide, "10011110 10011110");
}

#[test]
fn parameters_defparams_and_generate_blocks_shape_a_design() {
    let text = "module turn #(parameter W = 2, parameter [W-1:0] FLIP = 0) (input [W-1:0] a, output [W-1:0] y);
          localparam TOP = W - 1;
          genvar i;
          for (i = 0; i < W; i = i + 1) begin : each
            wire n = a[TOP - i];
            if (FLIP[i]) not g(y[i], n); else buf g(y[i], n);
          end
        endmodule
        module outer(input [2:0] a, output [2:0] y); turn #(3) t(.*); endmodule
        module top(input [2:0] a, output [2:0] y); outer o(a, y); defparam o.t.FLIP = 1 << $clog2(4); endmodule";
    means(text, "100 000 110 010 101 001 111 011");
    holds(&write(&read(text)), &[r"not \o/t/each[2].genblk1.g "]);
}

#[test]
fn arrays_of_instances_share_or_split_their_connections() {
    let text = "module gate(input [1:0] a, input e, output y); assign y = ^a & e; endmodule
        module top(input [3:0] a, input e, output [1:0] y); gate g[0:1](.a(a), .e(e), .y(y)); endmodule";
    let netlist = read(text);
    assert_eq!(
        ["01001", "11101", "01100"].map(|inputs| respond(&netlist, inputs)),
        ["10", "01", "00"]
    );
    let (text, _) =
        rewrite(&Scratch::new(), &[&case("array-of-fill-cells/padded.v"), &case("mini.lib")]);
    holds(&text, &[r"mini__fill_4 \gap[3]  (.VPWR(VPWR), .VGND(VGND));", r"\gap[0] "]);
}

#[test]
#[ignore = "needs the corpus"]
fn an_array_leaves_spare_tie_and_antenna_cells_alone() {
    let files = [case("instance-array-deletes-cells/lane.v"), corpus("liberty/sky130hd_tt.lib.gz")];
    let (text, _) = rewrite(&Scratch::new(), &[&files[0], &files[1], "-p", "scan-insert; equiv"]);
    holds(
        &text,
        &["diode_2 antenna", "conb_1 tie", "nand2_1 spare", r"decap_4 \cap[0]", r"\cap[1]"],
    );
}

#[test]
fn positional_pins_follow_the_model_and_are_otherwise_a_guess() {
    let scratch = Scratch::new();
    let [design, model, gate] = ["in.v", "model.v", "gate.v"]
        .map(|name| case(&format!("verilog-positional-liberty/{name}")));
    let (text, said) = rewrite(&scratch, &[&design, &model, &tiny()]);
    holds(&text, &[".CK(clk), .D(a), .Q(y)"]);
    assert_eq!(said, "");
    let said = rewrite(&scratch, &[&gate, &tiny()]).1;
    holds(
        &said,
        &["gate.v:2: the pins of `NAND2` go by position", "guessing (A, B, Y)", "several drivers"],
    );
}
