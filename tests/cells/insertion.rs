//! What a mapped netlist has after insertion: its supplies, its spare cells, and only library cells.

use super::{Bench, data};
use crate::support::repo;
use kensa_formats::Source;
use kensa_formats::netlists::{Options, load};
use kensa_model::cells::{CellKind, View};
use kensa_model::{Gate, Logic, NetId, Netlist};

#[test]
fn swapped_and_new_cells_have_every_supply_pin() {
    let bench = Bench { libraries: vec![data("wells.lib")], ..Bench::of("wells.v") };
    bench.run("scan-insert; equiv");
    let written = bench.scratch.read("out.v");
    for pin in [".VDD(VPWR)", ".VSS(VGND)", ".VNW(VPWR)", ".VPW(VGND)"] {
        assert_eq!(written.matches(pin).count(), 3, "{written}");
    }
}

#[test]
fn spare_and_physical_cells_stay_as_they_are() {
    let kept = [
        "TIE0 low (.Y(zero));",
        "DFF spare (.CK(zero), .D(zero));",
        "CKGATE spare_gate (.CK(zero), .E(zero), .TE(zero));",
        "NAND2 spare_nand (.A(zero), .B(zero));",
        "FILL fill ();",
        "ANTENNA diode (.A(a));",
    ];
    let working =
        "CKGATE gate (.CK(clk), .E(a), .TE(zero), .GCK(g)); DFF r (.CK(g), .D(a), .Q(y));";
    let bench = Bench::new(&format!(
        "module top(input clk, a, output y); {} {working} endmodule",
        kept.concat()
    ));
    let run = bench.run("scan-insert; equiv");
    assert!(run.said.contains("spare"), "{}", run.said);
    let written = bench.scratch.read("out.v");
    kept.iter().for_each(|line| assert!(written.contains(line), "{line}: {written}"));
}

/// `tiny.lib`, in which only these cells may be used.
fn library_of(usable: &[&str]) -> String {
    let text = std::fs::read_to_string(repo("circuits/netlists/tiny.lib")).unwrap();
    let mark =
        |line: &str| match line.trim().strip_prefix("cell (").and_then(|it| it.split_once(')')) {
            Some((name, _)) if !usable.contains(&name) => format!("{line} dont_use : true;\n"),
            _ => format!("{line}\n"),
        };
    text.lines().map(mark).collect()
}

const REGISTER: &str = "module top(input clk, rst_n, a, b, c, d, output y);
  DFFR r (.CK(clk), .RN(rst_n), .D(a), .Q(y));
endmodule";

#[test]
fn cells_that_may_not_be_used_are_not_and_what_is_lacking_is_said() {
    let bench = Bench { libraries: vec!["few.lib".into()], ..Bench::new(REGISTER) };
    for (usable, lacks) in [(&["NOR2"][..], false), (&["INV"], true)] {
        bench.scratch.write("few.lib", library_of(usable));
        let run = bench.run("scan-insert; equiv");
        assert_eq!(run.said.contains("the library has no usable"), lacks, "{}", run.said);
        let written = bench.scratch.read("out.v");
        assert!(["SDFF", "MUX2", "BUF", "AND2"].iter().all(|cell| !written.contains(cell)));
        assert_eq!(written.contains("  and "), lacks, "{written}");
    }
}

/// The values of the outputs when input `k` has bit `k` of `row`.
fn outputs(netlist: &Netlist, row: usize) -> Vec<Logic> {
    let levels = Vec::from_iter(
        netlist.inputs.iter().enumerate().map(|(at, &net)| (net, row >> at & 1 == 1)),
    );
    let mode = kensa_model::scan::Mode::new(netlist, &netlist.evaluation_order().unwrap(), &levels);
    netlist.outputs.iter().map(|output| mode.value(output.net)).collect()
}

#[test]
fn appended_logic_becomes_library_cells_with_the_same_function() {
    use Gate::{And, Buf, Nand, Nor, Not, One, Or, Xnor, Xor, Zero};
    let basics = ["TIE0", "TIE1", "DFF", "DFFR", "DFFS"];
    for gates in [&["NAND2"][..], &["NOR2"], &["INV", "AND2", "NAND2", "NOR3", "XNOR2", "BUF"]] {
        let library = library_of(&[&basics, gates].concat());
        let sources =
            [Source::new("in.v", REGISTER), Source::new("few.lib", library)].map(Result::unwrap);
        let mut netlist = load(&sources, Options::default(), &mut Vec::new()).unwrap().remove(0);
        let inputs: Vec<NetId> = netlist.inputs[1..].to_vec();
        let wide = [And, Nand, Or, Nor, Xor, Xnor]
            .into_iter()
            .flat_map(|gate| [1, 2, 3, 5].map(|width| (gate, width)));
        for (gate, width) in wide.chain([(Buf, 1), (Not, 1), (Zero, 0), (One, 0)]) {
            let net = netlist.add(format!("{gate:?}{width}"), gate, &inputs[..width]);
            netlist.add_output(format!("{gate:?}{width}"), net);
        }
        for (at, reset) in [Logic::X, Logic::Zero, Logic::One].into_iter().enumerate() {
            let net = netlist.add(format!("watch{at}"), Gate::Flop, &inputs[2..3]);
            netlist.flops.iter_mut().find(|flop| flop.net == net).unwrap().reset = reset;
        }
        let lifted = netlist.lift();
        let structure = lifted.structure;
        assert_eq!(lifted.lacking, [""; 0]);
        for cell in structure.instances[1..].iter().map(|instance| structure.cell(instance)) {
            assert!(cell.kind == CellKind::Library && cell.usable, "{}", cell.name);
        }
        let mapped = structure.lower(View::Test).unwrap();
        assert!(
            mapped
                .flops
                .iter()
                .map(|flop| flop.reset)
                .eq(netlist.flops.iter().map(|flop| flop.reset))
        );
        (0..2 << inputs.len())
            .for_each(|row| assert_eq!(outputs(&mapped, row), outputs(&netlist, row)));
    }
}

#[test]
fn a_flip_flop_that_is_left_out_holds_or_is_named() {
    let bench = Bench::new(
        "module top(input clk, a, output y, z);
          DFF first (.CK(clk), .D(a), .Q(n));
          DFFN late (.CKN(clk), .D(n), .Q(y));
          DFF slow (.CK(n), .D(a), .Q(z));
        endmodule",
    );
    let held = bench.run("scan-insert exclude=late,slow hold-unscanned; equiv");
    assert!(!held.said.contains("warning"), "{}", held.said);
    let left = bench.run("scan-insert exclude=late,slow hold-unscanned repair=false");
    assert!(left.said.contains("neither shift nor are sure to hold") && left.said.contains("late"));
}

#[test]
fn a_clock_on_a_reset_pin_is_turned_off_and_a_shared_output_is_left_out() {
    let run = Bench::new(
        "module top(input clk, a, b, output y, z);
          DFFR cleared (.CK(clk), .RN(clk), .D(a), .Q(y));
          DFF one (.CK(clk), .D(a), .Q(z));
          DFF other (.CK(clk), .D(b), .Q(z));
        endmodule",
    )
    .run("scan-insert; equiv");
    assert_eq!([run.metric(0, "disabled_resets"), run.metric(0, "scan_cells")], [1, 1]);
    assert!(run.said.contains("cannot shift, so are left out; `check` says why: one, other"));
}

#[test]
fn attributes_parameters_and_initial_values_outlast_insertion() {
    let bench = Bench::new(
        "module top(input clk, a, output y, output reg z = 1);
          (* keep *) DFF r (.CK(clk), .D(a), .Q(n));
          ROM #(.WORD(5)) rom (.A(n), .Y(y));
          always @(posedge clk) z <= n;
        endmodule",
    );
    let run = bench.run_on(&["in.v"], "scan-insert; equiv", &["--black-box", "ROM", "-o", "out.v"]);
    assert_eq!([run.metric(0, "library_scan_cells"), run.metric(0, "multiplexers")], [1, 1]);
    let written = bench.scratch.read("out.v");
    for kept in ["(* keep *)", "SDFF r ", ".WORD(5)", "= 1'b1"] {
        assert!(written.contains(kept), "{kept}: {written}");
    }
}
