//! Files through the binary: formats, errors and comparisons.

use super::{column, own};
use crate::support::{Scratch, count};

#[test]
fn a_mapped_netlist_keeps_its_function_in_every_format() {
    let (scratch, library) = (Scratch::new(), own("tiny.lib"));
    for design in ["uart_tx_gates.v", "alu4_gates.v"].map(own) {
        for file in ["out.v", "out.blif", "out.aig", "out.aag", "out.bench", "out.v.gz"] {
            scratch.stdout(&["stats", &design, &library, "-o", file]);
            let pass = &scratch.passes(&["equiv", file, &design, &library])[0];
            assert!(count(pass, "compared") >= 6, "{file}");
        }
    }
}

#[test]
fn a_changed_cell_edge_or_reset_is_not_equivalent() {
    let (scratch, library, design) = (Scratch::new(), own("tiny.lib"), own("awkward.v"));
    let text = std::fs::read_to_string(&design).unwrap();
    for (from, to, shown) in [
        ("AND2 pick", "OR2 pick", "sync_reg"),
        ("DFFN late_reg (.CKN", "DFF late_reg (.CK", "late_reg"),
        ("DFF bus_reg (.CK(bus_clk)", "DFF bus_reg (.CK(clk)", "bus_reg"),
        (".G(enable), .D(d[1])", ".G(enable), .D(d[2])", "keep@data"),
        (".RN(clear_n)", ".RN(rst_n)", "q[2]"),
    ] {
        scratch.write("changed.v", text.replace(from, to));
        let error = scratch.fails(1, &["equiv", "changed.v", &design, &library]);
        assert!(error.contains("not shown to be equivalent") && error.contains(shown), "{error}");
    }
}

#[test]
fn an_unknown_cell_is_named_and_can_be_a_black_box() {
    let scratch = Scratch::new();
    scratch.write(
        "top.v",
        "module top(input a, b, output y, z);\n wire [1:0] w;\n ram r(.A({a, b}), .Q(w));\n \
         and (y, w[0], a);\n or (z, a, b);\n TAPCELL_X1 t1(), t2();\nendmodule\n",
    );
    let error = scratch.fails(1, &["stats", "top.v"]);
    assert!(error.contains("top.v:3: unknown cell `ram`") && error.contains("--black-box ram"));
    let run = ["run", "top.v", "--black-box", "r?m", "-p", "check; atpg", "-o", "out.v"];
    let stderr = String::from_utf8(scratch.run(&run).stderr).unwrap();
    assert_eq!(stderr.matches("ignoring 2 fill").count(), 1, "{stderr}");
    let passes = scratch.passes(&run);
    assert_eq!(column(&passes[0], "places", 1), ["r"]);
    assert!(count(&passes[1], "untestable") > 0);
    assert!(scratch.read("out.v").contains("ram r (.A({a, b}), .Q({w[1], w[0]}));"));
    scratch.stdout(&["equiv", "out.v", "top.v", "--black-box", "ram"]);
}

#[test]
fn faults_and_coverage_carry_the_names_of_the_hierarchy() {
    let scratch = Scratch::new();
    let files = [own("uart_tx_gates.v"), own("tiny.lib")];
    let pass = &scratch.passes(&["fault-sim", &files[0], &files[1], "--random", "1"])[0];
    assert_eq!(column(pass, "modules", 0), ["shifter", "timer", "uart_tx"]);
    let by_module = column(pass, "modules", 1).into_iter().map(|it| it.parse::<u64>().unwrap());
    assert_eq!(by_module.sum::<u64>(), count(pass, "all_faults"));
    let faults = column(pass, "undetected", 0);
    assert!(faults.iter().any(|it| it.starts_with("timer/") && it.ends_with("/D:sa0")));
    assert!(faults.iter().all(|it| !it.contains('$')), "{faults:?}");
}

#[test]
fn behavioural_verilog_without_yosys_says_what_to_do() {
    let scratch = Scratch::new();
    let output = scratch.command(&["stats", &own("alu4.v")]).env("PATH", "").output().unwrap();
    let error = String::from_utf8(output.stderr).unwrap();
    assert!(error.contains("alu4.v:5: `case`") && error.contains("install Yosys"), "{error}");
}

#[test]
#[ignore = "needs Yosys"]
fn behavioural_verilog_goes_through_yosys() {
    let (scratch, library) = (Scratch::new(), own("tiny.lib"));
    for name in ["alu4", "uart_tx"] {
        let (source, gates) = (own(&format!("{name}.v")), own(&format!("{name}_gates.v")));
        scratch.stdout(&["equiv", &source, &gates, &library]);
        scratch.stdout(&["run", &source, "-p", "scan-insert; equiv", "-o", "generic.v"]);
        assert!(scratch.read("generic.v").contains("\\$_"));
        scratch.stdout(&["equiv", "generic.v", &gates, &library]);
    }
}
