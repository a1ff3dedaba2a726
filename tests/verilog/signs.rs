//! A value that meets a wider pin, wire or parameter is extended as it was in the source.

use super::yosys::SIMPLE_CELLS;
use super::{holds, read, respond, rewrite, said, simulate, tiny};
use crate::support::Scratch;

const BOX: &str = "module box #(parameter [7:0] P = 0) (input [39:0] i, output [7:0] o);
      assign o = i[39:32] ^ i[7:0] ^ P;
    endmodule";

const BENCH: &str = r#"module tb; reg [3:0] a; wire [7:0] y; top t(a, y);
      initial for (int n = 0; n < 16; n++) begin a = n; #1 $write("%b ", y); end
    endmodule"#;

/// A top module with this body, and whatever follows its end.
fn design(body: &str, rest: &str) -> String {
    format!("module top(input [3:0] a, output [7:0] y); {body} endmodule\n{rest}")
}

/// Writes `text` back with these arguments, flat and with its hierarchy, and compares in Icarus.
#[track_caller]
fn acts_as_before(text: &str, arguments: &[&str]) {
    let scratch = Scratch::new();
    scratch.write("in.v", text);
    scratch.write("box.v", BOX);
    scratch.write("tb.v", BENCH);
    let before = simulate(&scratch, &["tb.v", "box.v", "in.v"]);
    assert!(!before.contains(['x', 'z']), "{before}");
    for form in [&[][..], &["--keep-hierarchy"]] {
        let run = ["run", "in.v", "--top", "top", "-o", "out.v"];
        said(&scratch, &[&run, arguments, form].concat());
        let (written, mut files) = (scratch.read("out.v"), vec!["tb.v", "box.v", "out.v"]);
        files.extend(written.contains("$_").then_some(SIMPLE_CELLS));
        assert_eq!(simulate(&scratch, &files), before, "{text}\n{written}");
    }
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn a_wider_pin_of_a_black_box_gets_the_sign() {
    let inner = "module m(input signed [3:0] p, output [7:0] q); box u(p, q); endmodule";
    for (body, rest) in [
        ("wire signed [3:0] s = a; box u(.i(s), .o(y));", ""),
        ("wire signed [0:1] s = a; box u(s, y);", ""),
        ("wire signed s = a[0]; box u(s, y);", ""),
        ("box u(.i(-4'sd3), .o(y));", ""),
        ("box u(.i(-2), .o(y));", ""),
        ("wire [3:0] signed_pin = ~a; m v(signed_pin, y);", inner),
    ] {
        acts_as_before(&design(body, rest), &["--black-box", "box"]);
        acts_as_before(&design(body, rest), &["--black-box", "box", "box.v"]);
    }
}

#[test]
fn a_sign_that_cannot_be_kept_draws_a_warning() {
    let scratch = Scratch::new();
    let inner = "module m(output signed [7:0] q); box u(.o(q)); endmodule";
    scratch.write("in.v", design("m v(y);", inner));
    let (text, said) = rewrite(&scratch, &["in.v", "--black-box", "box"]);
    holds(&text, &[".o({y[7], "]);
    holds(&said, &["lose the sign of their wires", "v/u/o"]);
    let (text, said) = rewrite(&scratch, &["in.v", "--black-box", "box", "--keep-hierarchy"]);
    assert!(text.contains(".o(q)") && !said.contains("sign"), "{text}{said}");
}

#[test]
#[ignore = "needs Icarus Verilog and Yosys"]
fn ports_keep_their_signs_through_yosys_and_port_expressions() {
    let plain = "module m(p, q); input [3:0] p; output [3:0] q; assign q = p + 4'd3; endmodule";
    let sized = "module m #(parameter integer W = 2) (input [3:0] p, output signed [W-1:0] q);
          assign q = p + 4'd3;
        endmodule";
    // A pull keeps the top module from Yosys.
    let user = |kind: &str, part: &str| design(&format!("pullup (w); {kind} v(a, y);"), part);
    for text in [
        "module top(input [3:0] a, output signed [3:0] y); assign y = a + 4'd3; endmodule".into(),
        "module top(a, .y(q)); input [3:0] a; output signed [3:0] q; assign q = a; endmodule"
            .into(),
        design(
            "m v(a, y);",
            "module m(p, .q(r)); input [3:0] p; output signed [3:0] r; assign r = p; endmodule",
        ),
        user("m", &plain.replace("output", "output signed")),
        user("m", &plain.replace("input", "input signed")),
        user("m #(4)", sized),
    ] {
        acts_as_before(&text, &[]);
    }
}

#[test]
#[ignore = "needs Yosys"]
fn a_sign_that_yosys_cannot_extend_draws_a_warning() {
    let scratch = Scratch::new();
    for (given, warns) in [("s", true), ("a", false)] {
        let body = format!("wire signed [3:0] s = a + 1; box u(.i({given}), .o(y));");
        scratch.write("in.v", design(&body, ""));
        let said = said(&scratch, &["stats", "in.v", &tiny(), "--black-box", "box"]);
        assert_eq!(said.contains("a signed value to a wider pin of `box`"), warns, "{said}");
    }
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn a_parameter_widens_the_operands_of_its_value() {
    let part = BOX.replace("box", "part");
    let names = "localparam [3:0] N = 4'h9; localparam M = ~4'h3; localparam signed [3:0] S = -8;";
    let values =
        ["4'hf + 4'h1", "~N", "N << 2", "-S", "(N + N) >> 1", "N ? N ~^ 4'h1 : N * N", "M", "'1"];
    for value in values {
        for (kind, rest) in [("box", ""), ("part", &*part)] {
            let body = format!("{names} {kind} #(.P({value})) u(.i({{36'b0, a}}), .o(y));");
            acts_as_before(&design(&body, rest), &["--black-box", "box"]);
        }
    }
}

#[test]
fn a_value_that_yosys_reads_otherwise_draws_a_warning() {
    let part = "module m(output [7:0] o); parameter [7:0] P = 0; assign o = P; endmodule";
    let scratch = Scratch::new();
    for (value, bits, warns) in
        [("4'hf + 4'h1", "00010000", true), ("4'h3 + 4'h1", "00000100", false)]
    {
        let text = design(&format!("m u(y); defparam u.P = {value};"), part);
        assert_eq!(respond(&read(&text), "0000"), bits);
        scratch.write("in.v", text);
        assert_eq!(rewrite(&scratch, &["in.v"]).1.contains("Yosys uses 4"), warns);
    }
}

#[test]
fn equiv_tells_of_what_is_declared_differently() {
    let scratch = Scratch::new();
    let text = "module top(input [1:0] a, output [1:0] y, output z);
          wire [1:0] s = {a[1], a[0]}; box u(.i(s), .o(z)); assign y = s;
        endmodule";
    scratch.write("a.v", text);
    let arguments = ["equiv", "b.v", "a.v", "--black-box", "box"];
    for (from, to, expected) in [
        ("input [1:0]", "input [0:1]", "opposite directions: a"),
        ("output [1:0]", "output signed [1:0]", "fill a wider wire differently: y"),
        ("wire [1:0]", "wire signed [1:0]", "wider than it: u/i"),
    ] {
        scratch.write("b.v", text.replace(from, to));
        holds(&said(&scratch, &arguments), &[expected]);
    }
    scratch.write("b.v", text);
    assert!(said(&scratch, &arguments).lines().all(|line| line.contains("unknown values")));
}

#[test]
#[ignore = "needs Yosys"]
fn yosys_reads_the_signed_buses_that_are_written() {
    let scratch = Scratch::new();
    scratch.write(
        "in.v",
        "module part(input [3:0] i, output [3:0] o); assign o = ~i; endmodule
         module stub(input [3:0] i, output [3:0] o); endmodule
         module top(input signed [3:0] a, output signed [0:3] y, z);
           wire signed [3:0] s; part p(a, s), q(s, y); stub u(s, z);
         endmodule",
    );
    for form in [&[][..], &["--keep-hierarchy"]] {
        rewrite(&scratch, &[&["in.v"], form].concat());
        scratch.tool("yosys", &["-q", "-p", "read_verilog out.v; hierarchy -check -top top"]);
        scratch.stdout(&["equiv", "out.v", "in.v"]);
    }
}
