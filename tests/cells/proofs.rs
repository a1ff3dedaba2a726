//! Differences that `equiv` must see although the logic is the same.

use super::Bench;

fn result(first: &str, second: &str) -> String {
    let design = |body| format!("module top(input clk, a, b, output y); {body} endmodule");
    let bench = Bench::new(&design(first));
    bench.scratch.write("other.v", design(second));
    let run = bench.run_on(&["in.v", "other.v"], "equiv require=false", &["--black-box", "ROM*"]);
    run.metric(0, "result").as_str().unwrap().into()
}

#[test]
fn edges_enables_floating_outputs_and_black_boxes_count() {
    let rising = "DFF r (.CK(clk), .D(a), .Q(y));";
    let latched =
        |enable| format!("DFF r (.CK(clk), .D(a), .Q(n)); {enable} LATCH l (.G(g), .D(n), .Q(y));");
    let gated =
        |gate| format!("DFF f (.CK(clk), .D(b), .Q(e)); {gate} DFF r (.CK(k), .D(a), .Q(y));");
    let handed =
        |link| format!("DFF f (.CK(clk), .D(a), .Q(n)); {link} DFFN r (.CKN(clk), .D(w), .Q(y));");
    for (first, second) in [
        (rising, "DFFN r (.CKN(clk), .D(a), .Q(y));"),
        (rising, "DFFN renamed (.CKN(clk), .D(a), .Q(y));"),
        ("assign y = 1'bz;", "assign y = 1'bx;"),
        ("assign y = b ? a : 1'bz;", "assign y = b ? a : 1'bx;"),
        ("ROM1 r (.A(a), .Y(y));", "ROM2 r (.A(a), .Y(y));"),
        ("ROM1 #(.WORD(1)) r (.A(a), .Y(y));", "ROM1 #(.WORD(2)) r (.A(a), .Y(y));"),
        ("reg y = 0; always @(posedge clk) y <= a;", "reg y = 1; always @(posedge clk) y <= a;"),
        (
            &gated("CKGATE g (.CK(clk), .E(e), .TE(1'b0), .GCK(k));"),
            &gated("AND2 g (.A(clk), .B(e), .Y(k));"),
        ),
        (
            &handed("BUF l (.A(n), .Y(w));"),
            &handed("INV i (.A(clk), .Y(g)); LATCH l (.G(g), .D(n), .Q(w));"),
        ),
        (
            "dac d (.code(a)); BUF o (.A(a), .Y(y)); endmodule module dac(input code);",
            "dac d (.code(b)); BUF o (.A(a), .Y(y)); endmodule module dac(input code);",
        ),
        ("ROM1 r (.Y(y));", "ROM1 r (.A(a), .Y(y));"),
        (&latched("INV i (.A(clk), .Y(g));"), &latched("NAND2 i (.A(clk), .B(b), .Y(g));")),
    ] {
        assert_eq!(
            [result(first, first), result(first, second)],
            ["equivalent", "different"],
            "{second}"
        );
    }
}

#[test]
fn a_falling_edge_differs_from_plain_gates() {
    let bench = Bench::new(
        "module top(input clk, a, output y); DFFN r (.CKN(clk), .D(a), .Q(y)); endmodule",
    );
    bench.scratch.write("plain.bench", "INPUT(a)\nOUTPUT(y)\ny = DFF(a)\n");
    assert_eq!(
        bench.run_on(&["in.v", "plain.bench"], "equiv require=false", &[]).metric(0, "result"),
        "different"
    );
}
