//! The netlist readers, on small files whose meaning is known.

mod mapping;
mod mutation;

use kensa_formats::Source;
use kensa_formats::netlists::{Options, load, matches_pattern, verilog};
use kensa_model::scan::Mode;
use kensa_model::{NetId, Netlist};

const LIBRARY: &str = include_str!("../../../../circuits/netlists/tiny.lib");

fn try_read(name: &str, bytes: impl Into<Vec<u8>>) -> Result<Netlist, String> {
    let sources = [Source::new(name, bytes).unwrap(), Source::new("t.lib", LIBRARY).unwrap()];
    let netlist =
        load(&sources, Options::default(), &mut Vec::new()).map_err(|it| it.to_string())?.remove(0);
    assert_eq!(netlist.validate(), Ok(()));
    Ok(netlist)
}

/// The response to each value of the inputs and flip-flops, the first of them the highest bit.
fn table(netlist: &Netlist) -> Vec<String> {
    let (order, columns) =
        (netlist.evaluation_order().unwrap(), Vec::from_iter(netlist.controlled()));
    let row = |row: usize| {
        let levels: Vec<(NetId, bool)> =
            columns.iter().rev().zip(0..).map(|(&net, at)| (net, row >> at & 1 == 1)).collect();
        let mode = Mode::new(netlist, &order, &levels);
        netlist.observed().map(|net| mode.value(net).to_char()).collect()
    };
    (0..1 << columns.len()).map(row).collect()
}

/// Checks a file against `expected`, and that it means the same once written and read again.
fn behaves(name: &str, text: &str, expected: impl Fn(usize) -> String) {
    let netlist = try_read(name, text).unwrap();
    let rows = table(&netlist);
    assert_eq!(rows, Vec::from_iter((0..rows.len()).map(expected)), "{text}");
    if netlist.flops.is_empty() || name.ends_with(".v") {
        assert_eq!(table(&try_read("again.v", verilog::write(&netlist)).unwrap()), rows, "{text}");
    }
}

#[test]
fn expressions_follow_verilogs_widths_and_precedence() {
    type Meaning = fn(usize, usize) -> usize;
    let cases: [(&str, Meaning); 10] = [
        ("~b", |_, b| !b),
        ("a & b | ~a ^ 4'h5", |a, b| a & b | (!a ^ 5)),
        ("{b, a[2:1]}", |a, b| b << 2 | a >> 1),
        ("{2{b[0], a[0]}}", |a, b| ((b & 1) << 1 | a & 1) * 5),
        (
            "a == b ? 4'd9 : a != 3 && !b",
            |a, b| if a == b { 9 } else { usize::from(a != 3 && b == 0) },
        ),
        ("{&a, ~|b, ^a, a || b}", |a, b| {
            usize::from(a == 7) << 3
                | usize::from(b == 0) << 2
                | (a.count_ones() as usize & 1) << 1
                | usize::from(a + b > 0)
        }),
        ("a ~^ b ~^ 1", |a, b| a ^ b ^ 1),
        ("{~b}", |_, b| !b & 3),
        ("6 'b 11_0110", |_, _| 6),
        ("`MASK & a", |a, _| a & 3),
    ];
    for (expression, meaning) in cases {
        let text = format!(
            "`define MASK 2'b11\nmodule m(input [2:0] a, input [1:0] b, output [3:0] y);\nassign y = {expression};\nendmodule"
        );
        behaves("t.v", &text, |row| format!("{:04b}", meaning(row >> 2, row & 3) & 15));
    }
}

#[test]
fn hierarchy_names_and_directives_are_read_as_tools_write_them() {
    let text = r"`timescale 1ns/1ps
        (* top = 1 *) module top(a, \a[1] , y, VPWR); /* bus and escaped name differ */
          input [0:1] a; input \a[1] ; output [2:0] y; inout VPWR;
          pair \u.0 (.o(y[2:1]), .i({\a[1] , a[1]}));
        `ifdef NEVER
          nonsense
        `else
          NAND2 #(1) n(.A(a[0]), .B(1'b1), .Y(y[0]), .VPWR(VPWR));
        `endif
        endmodule
        module pair(output [1:0] o, input [1:0] i);
          HA h(i[0], i[1], o[0], ); \$_ANDNOT_ g(.A(i[1]), .B(i[0]), .Y(o[1]));
        endmodule";
    behaves("t.v", text, |row| {
        let [first, second, escaped] = [row >> 2, row >> 1 & 1, row & 1];
        format!("{}{}{}", escaped & !second, escaped ^ second, 1 - first)
    });
    let netlist = try_read("t.v", text).unwrap();
    assert_eq!(netlist.origin(netlist.by_name()["u.0/h/A"]), Some("u.0"));
}

#[test]
fn registers_and_tristates_are_modelled() {
    let expected = |row: usize| {
        let [clock, reset, enable, data, state] = [4, 3, 2, 1, 0].map(|at| row >> at & 1);
        format!("{}{}", state | reset, reset | if clock & enable == 1 { data } else { state })
    };
    for body in [
        r"\$_DFFE_PP1P_ f(.C(c), .R(r), .E(e), .D(d), .Q(q));",
        "CKGATE g(.CK(c), .E(e), .TE(1'b0), .GCK(k)); reg q; always @(posedge k, posedge r) if (r) q <= 1; else q <= d;",
    ] {
        behaves(
            "t.v",
            &format!("module m(input c, r, e, d, output q); {body} endmodule"),
            expected,
        );
    }
    let bus = "module m(input e, f, output y); assign y = e ? 1'b1 : 1'bz; notif0 (y, 1'b1, f); endmodule";
    behaves("t.v", bus, |row| ["0", "X", "X", "1"][row].into());
}

#[test]
fn a_chain_is_traced_through_a_lockup_latch_but_not_from_a_rising_to_a_falling_edge() {
    let chains = |second: &str| {
        let text = format!(
            "module m(input a, b, d, shift, si, output so);
             SDFF p(.CK(a), .D(d), .SI(si), .SE(shift), .Q(x));
             INV i(.A(a), .Y(a_n)); LATCH l(.G(a_n), .D(x), .Q(late)); {second} endmodule"
        );
        try_read("t.v", text).unwrap().annotations.test.chained().len()
    };
    assert_eq!(chains("SDFF q(.CK(b), .D(d), .SI(late), .SE(shift), .Q(so));"), 2);
    assert_eq!(chains("SDFF q(.CK(a_n), .D(d), .SI(x), .SE(shift), .Q(so));"), 0);
}

#[test]
fn blif_and_aiger_mean_what_their_tables_and_literals_say() {
    let blif = ".model m\n.inputs a \\\n b\n.outputs y z k\n.names a b y\n1- 0\n01 0\n.names z\n.names k\n1\n.end";
    behaves("t.blif", blif, |row| format!("{}01", u8::from(row == 0)));
    let nested = ".model m\n.inputs a b\n.outputs y\n.subckt n i=a o=w\n.gate AND2 A=w B=b Y=y\n.end\n.model n\n.inputs i\n.outputs o\n.names i o\n0 1\n.end";
    behaves("t.blif", nested, |row| u8::from(row == 1).to_string());
    behaves("t.aag", "aag 3 1 1 2 1\n2\n4 7 1\n6\n1\n6 2 5\n", |row| {
        if row == 2 { "110" } else { "011" }.into()
    });
}

#[test]
fn bad_files_are_refused_with_a_line_and_a_reason() {
    let module = |body: &str| format!("module m(input [1:0] a, output y);\n{body}\nendmodule\n");
    let doubling =
        (0..60).map(|at| format!("module m{at}(output y); m{0} a(y), b(); endmodule\n", at + 1));
    for (name, text, expected) in [
        ("t.v", module("assign y = a[2];"), "t.v:2: `[2:2]` is not a part of `a[1:0]`"),
        ("t.v", module("INV i(.B(a[0]), .Y(y));"), "t.v:2: `INV` has no pin `B`"),
        ("t.v", module("INV i(.A(y), .Y(1'b0));"), "t.v:2: an output drives a constant"),
        ("t.v", module("assign y = a[0] + a[1];"), "t.v:2: `+` is not structural"),
        ("t.v", module("parameter P = 2; assign y = a[P];"), "t.v:2: `[2:2]` is not a part"),
        ("t.v", module("wire [99999999:0] w;"), "t.v:2: wider than the limit"),
        ("t.v", module(&format!("assign y = {}a;", "(".repeat(9999))), "t.v:2: nested past"),
        (
            "t.v",
            module("m inner(a, y);") + "module t(output y); m i(0, y); endmodule",
            "contains itself",
        ),
        ("t.v", doubling.collect(), "over the limit"),
        ("t.v", "module m(output y);\nnot (y,".into(), "t.v:2: expected a name, but the file ends"),
        ("t.blif", ".inputs a\n.outputs y\n.names a y\n11 1".into(), "t.blif:4: write 1 of"),
        ("t.blif", ".outputs y\n.names y y\n0 1".into(), "combinational loop"),
        ("t.aag", "aag 1 1 0 1 0\n2\n4\n".into(), "literal 4 is used but never defined"),
        ("t.aig", "aig 2 1 0 1 1\n4\n\x02".into(), "cut off"),
        ("t.aig", "aig 9999999 9999999 0 0 0\n".into(), "limit"),
        ("t.lib", "library (l) {\ncell (c) {".into(), "t.lib:2: the file ends inside a group"),
    ] {
        let error = try_read(name, text).unwrap_err();
        assert!(error.contains(expected), "{error}");
    }
}

#[test]
fn re_encoded_and_re_spaced_files_read_like_clean_ones() {
    let text = include_str!("../../../../circuits/netlists/awkward.v");
    let clean = try_read("t.v", text).unwrap();
    let wide: Vec<u8> =
        format!("\u{feff}{text}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    let spaced = text.replace('(', "\t(\r\n ").replace('.', " . ").replace('[', " [ ");
    let packed = text.replace(", ", ",").replace(" (", "(");
    for form in
        [wide, spaced.into(), packed.into(), [b"// \x8c\x9f\x8d\xb8\n", text.as_bytes()].concat()]
    {
        assert_eq!(try_read("t.v", form).unwrap(), clean);
    }
}

#[test]
fn patterns_take_stars_and_question_marks() {
    let fits = ["a*c", "*", "a?c*c", "abc", "*b", "a?"].map(|it| matches_pattern(it, "abcbc"));
    assert_eq!(fits, [true, true, true, false, false, false]);
}
