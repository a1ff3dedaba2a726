//! Edits as any language writes them: what each builds, and what is refused.

use super::{Lab, Run};
use crate::support::repo;
use serde_json::{Value, json};

const EDITED: &[&str] = &["uart.v", "tiny.lib", "list.edits", "-o", "out.v"];

impl Lab {
    fn edit(&self, edits: &Value, pipeline: &str) -> Run {
        self.0.write("list.edits", edits.to_string());
        self.run(EDITED, pipeline)
    }

    /// Whether `out.v` does what this Verilog of gates does.
    fn built(&self, reference: &str) {
        self.0.write("expected.v", reference);
        self.run(&["out.v", "expected.v", "tiny.lib"], "equiv keep-test-pins");
    }
}

fn small() -> Lab {
    let lab = Lab::new();
    let body =
        "wire n; NAND2 g(.A(a), .B(b), .Y(n)); INV i(.A(n), .Y(y)); XOR2 x(.A(y), .B(n), .Y(z));";
    lab.0.write("uart.v", module("", body));
    lab
}

fn module(ports: &str, body: &str) -> String {
    format!("module top(input a, b, c, output y, z{ports});\n{body}\nendmodule\n")
}

#[test]
fn logic_lands_where_it_is_put() {
    let lab = small();
    let flipped = |wire| json!({"do": "gate", "name": "f", "gate": "xor", "inputs": [wire, "c"]});
    for (edits, body) in [
        (
            json!([{"do": "divert", "wire": "n", "to": "f"}, flipped("n")]),
            "wire f = ~(a & b) ^ c; assign y = ~f, z = y ^ f;",
        ),
        (
            json!([flipped("y"), {"do": "divert", "wire": "y", "to": "f"}]),
            "assign y = (a & b) ^ c, z = y ^ ~(a & b);",
        ),
        (
            json!([flipped("a"), {"do": "divert", "wire": "a", "to": "f"}]),
            "assign y = (a ^ c) & b, z = 1'b1;",
        ),
        (
            json!([flipped("y"), {"do": "drive-output", "output": "y", "from": "f"}]),
            "assign y = (a & b) ^ c, z = 1'b1;",
        ),
        (
            json!([flipped("g/Y"), {"do": "connect", "instance": "x", "pin": "B", "to": "f"}]),
            "assign y = a & b, z = ~c;",
        ),
        (
            json!([
                {"do": "mux", "name": "m", "select": "c", "high": "adder/S", "low": "wide"},
                {"do": "gate", "name": "wide", "gate": "nor", "inputs": ["a", "b", "c", "n", "a"]},
                {"do": "cell", "name": "adder", "cell": "HA", "pins": {"A": "a", "B": "b"}},
                {"do": "drive-output", "output": "z", "from": "m"}
            ]),
            "assign y = a & b, z = c & (a ^ b);",
        ),
    ] {
        let run = lab.edit(&edits, "apply");
        assert!(run.said.is_empty() && !lab.0.read("out.v").contains("assign"), "{edits}");
        lab.built(&module("", body));
    }
}

#[test]
fn a_block_of_verilog_is_built_from_the_library() {
    let lab = small();
    let registers = "reg [1:0] s; always @(posedge ck or negedge r) if (!r) s <= 0; else s <= {s[0], d ^ s[1]};";
    let text =
        format!("module b(input ck, r, d, output [1:0] q); {registers} assign q = s; endmodule");
    let edits = json!([
        {"do": "input", "name": "ck"},
        {"do": "block", "name": "lfsr", "of": {"verilog": text}, "inputs": {"ck": "ck", "r": "c", "d": "n"}},
        {"do": "output", "name": "w", "from": "lfsr/q[1]"}
    ]);
    lab.edit(&edits, "apply; equiv");
    let written = lab.0.read("out.v");
    assert_eq!(
        ["DFFR ", "INV ", "module "].map(|word| written.matches(word).count()),
        [2, 1, 1],
        "{written}"
    );
    let wires = "wire r = c, d = ~(a & b); assign y = a & b, z = 1'b1;";
    lab.built(&module(", w, input ck", &format!("{wires} {registers} assign w = s[1];")));
}

#[test]
fn new_cells_get_the_supplies_of_their_neighbours() {
    let lab = Lab::new();
    let [design, library] = ["v", "lib"].map(|end| repo(&format!("tests/cells/data/wells.{end}")));
    let edits = json!([
        {"do": "gate", "name": "back", "gate": "not", "inputs": ["n"]},
        {"do": "flop", "name": "seen", "data": "back", "scan": true}
    ]);
    lab.0.write("list.edits", edits.to_string());
    let run =
        lab.run(&[&design, &library, "list.edits", "-o", "out.v"], "scan-insert; apply; check");
    assert_eq!(run.metric(2, "scan_cells"), 2);
    let written = lab.0.read("out.v");
    let counts = ["SFF ", ".VDD(VPWR)", ".VSS(VGND)", ".VNW(VPWR)", ".VPW(VGND)"];
    assert_eq!(counts.map(|text| written.matches(text).count()), [2, 5, 5, 5, 5], "{written}");
}

#[test]
fn a_new_scan_cell_gets_the_clock_of_what_it_watches() {
    let lab = Lab::new();
    let cells = "DFF p(.CK(a), .D(c), .Q(y)); DFF q(.CK(b), .D(c), .Q(z)); INV i(.A(z), .Y(n));";
    lab.0.write("uart.v", module("", cells));
    let edits = json!([{"do": "flop", "name": "seen", "data": "n", "scan": true}]);
    let run = lab.edit(&edits, "scan-insert; apply; measure; atpg; verify; equiv");
    assert_eq!(*run.metric(2, "chains"), json!([["p"], ["seen_reg", "q"]]));
    let run = lab.edit(&edits, "apply; scan-insert; measure");
    assert_eq!(*run.metric(2, "chains"), json!([["p"], ["q", "seen_reg"]]));
}

#[test]
fn a_chain_that_ends_at_a_working_output_leaves_that_its_work() {
    let lab = Lab::new();
    let cells = "SDFF p(.CK(a), .D(z), .SI(b), .SE(c), .Q(y)); SDFF q(.CK(a), .D(y), .SI(y), .SE(c), .Q(z));";
    lab.0.write("uart.v", module("", cells));
    let edits = json!([{"do": "restitch", "chain": 0, "cells": ["q", "p"]}]);
    let run = lab.edit(&edits, "apply; measure; atpg; verify; equiv tie=c=0");
    assert_eq!(*run.metric(1, "chains"), json!([["q", "p"]]));
}

#[test]
fn a_test_pin_is_shared_only_if_the_user_names_it() {
    let lab = small();
    let edits = json!([{"do": "test-mode", "name": "mode", "pin": "a"}]);
    lab.edit(&edits, "apply pins=a");
    lab.refuses(EDITED, "apply", "it makes a test mode of `a`, which the design works with");
    lab.edit(&json!([{"do": "test-mode", "name": "mode", "pin": "c"}]), "apply; equiv");
}

#[test]
fn each_mistake_is_named_with_its_edit() {
    let lab = Lab::new();
    let gate = |name, gate, inputs: Value| json!({"do": "gate", "name": name, "gate": gate, "inputs": inputs});
    let divert = |wire, to| json!({"do": "divert", "wire": wire, "to": to});
    let block = |text: &str| json!([{"do": "block", "name": "b", "of": {"verilog": text}, "inputs": {"a": "send"}}]);
    let count = "timer/count[1]_reg";
    for (edits, expected) in [
        (json!([{"do": "gat"}]), "the edits are unreadable: unknown variant `gat`"),
        (json!([{"do": "input", "name": "a", "tset": true}]), "unknown field `tset`"),
        (json!([{"do": "input", "name": "send"}]), "edit 1 (`send`): `send` is taken"),
        (json!([{"do": "output", "name": "a b", "from": 0}]), "has a space"),
        (json!([gate("g", "not", json!([1 << 30]))]), "there is no net 1073741824"),
        (json!([gate("g", "not", json!(["sned"]))]), "no edit and no net is named `sned`"),
        (json!([gate("g", "not", json!([0, 1]))]), "there is no Not gate with 2 inputs"),
        (json!([gate("g", "not", json!(["g/Y"]))]), "no edit makes the wire `g/Y`"),
        (
            json!([gate("g", "one", json!([])), gate("g", "zero", json!([]))]),
            "two edits are named `g`",
        ),
        (json!([gate("g", "not", json!(["g"]))]), "would be on a combinational loop"),
        (
            json!([gate("g", "and", json!(["send", "tick"])), divert("clk", "g")]),
            "would be on no chain",
        ),
        (json!([gate("g", "one", json!([])), divert("scan_en", "g")]), "would be on no chain"),
        (
            json!([divert("tick", "send"), divert("tick", "clk")]),
            "edit 2: `tick` is diverted twice",
        ),
        (json!([{"do": "connect", "instance": count, "pin": "Q", "to": 0}]), "has no input `Q`"),
        (json!([{"do": "drive-output", "output": "send", "from": 0}]), "there is no output `send`"),
        (json!([{"do": "cell", "name": "c", "cell": "NAND", "pins": {}}]), "did you mean `NAND2`"),
        (json!([{"do": "cell", "name": "c", "cell": "INV", "pins": {}}]), "connect the pin `A`"),
        (
            json!([{"do": "cell", "name": "c", "cell": "INV", "pins": {"A": 0, "Y": "tick"}}]),
            "several drivers",
        ),
        (json!([{"do": "restitch", "chain": 1, "cells": [count]}]), "there is no chain 1"),
        (json!([{"do": "restitch", "chain": 0, "cells": [count]}]), "would be on no chain"),
        (json!([{"do": "restitch", "chain": 0, "cells": [count, count]}]), "is given two places"),
        (json!([{"do": "restitch", "chain": 0, "cells": ["tick"]}]), "`tick` is not a flip-flop"),
        (
            json!([{"do": "flop", "name": "f", "data": 0, "falling": true, "scan": true}]),
            "no chain has the clock",
        ),
        (block("module b(input a, output y); assign y = a + a * a; endmodule"), "b.v:1"),
        (
            block("module b(input a, e, output y); assign y = a & e; endmodule"),
            "connect the input `e`",
        ),
        (block("module b(input a, output y); bufif1 (y, a, a); endmodule"), "cannot be built"),
    ] {
        lab.0.write("list.edits", edits.to_string());
        lab.refuses(EDITED, "scan-insert; apply", expected);
        assert!(!lab.0.path("out.v").exists());
    }
}
