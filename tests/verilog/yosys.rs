//! What Yosys is shown and told, and how it ends. `KENSA_YOSYS` chooses the version.

use super::{case, holds, read, respond, said, said_by, simulate, tiny};
use crate::support::{Scratch, count};
use std::os::unix::fs::PermissionsExt;
use std::time::Duration;

pub const SIMPLE_CELLS: &str = "/usr/share/yosys/simcells.v";

/// A script that stands in for Yosys.
fn stand_in(scratch: &Scratch, body: &str) -> std::path::PathBuf {
    scratch.write("stand-in", format!("#!/bin/sh\n{body}\n"));
    std::fs::set_permissions(scratch.path("stand-in"), PermissionsExt::from_mode(0o755)).unwrap();
    scratch.path("stand-in")
}

#[test]
#[ignore = "needs Yosys"]
fn its_use_is_announced_and_its_warnings_are_shown() {
    let scratch = Scratch::new();
    let told = said(&scratch, &["run", &case("yosys-warnings-hidden/typo.v"), "-o", "out.v"]);
    holds(
        &told,
        &[
            "synthesising with Yosys",
            "typo.v:2: `+`",
            "typo.v:2: Identifier `\\cary'",
            "nothing drives",
        ],
    );
    assert_eq!(respond(&read(&scratch.read("out.v")), "000").chars().last(), Some('X'));
}

#[test]
#[ignore = "needs Yosys"]
fn it_gets_the_macros_the_includes_and_the_black_boxes() {
    let scratch = Scratch::new();
    let stats = |arguments: &[&str], metric| {
        count(&scratch.passes(&[&["stats"], arguments].concat())[0], metric)
    };
    assert_eq!(stats(&[&case("include-folder-space/my project/t.v")], "inputs"), 4);
    scratch.write("in.v", "module t(input [`W:0] a, output [`W:0] y); assign y = a + 1; endmodule");
    assert_eq!(stats(&["in.v", "-D", "W=5"], "inputs"), 6);
    for name in ["undefined.v", "in.v"] {
        let design = case(&format!("yosys-black-box-parameter/{name}"));
        assert_eq!(stats(&[&design, "--black-box", "ram*", "-o", "out.v"], "flops"), 0);
    }
    let text = scratch.read("out.v").replace("32'sd", "").replace("32'd", "");
    holds(&text, &["ram #(.W(2)) u ("]);
}

#[test]
#[ignore = "needs Yosys"]
fn it_maps_to_all_libraries_less_the_cells_not_to_be_used() {
    let scratch = Scratch::new();
    scratch.write("flops.lib", r#"library(f) { cell(ONLY_FF) { area : 1; ff(IQ, IQN) { clocked_on : "C"; next_state : "D"; }
        pin(C) { direction : input; } pin(D) { direction : input; } pin(Q) { direction : output; function : "IQ"; } }
        cell(x_probe_1) { area : 0.01; pin(A) { direction : input; } pin(Y) { direction : output; function : "!A"; } } }"#);
    scratch.write("in.v", "module t(input c, e, input [2:0] a, output reg [2:0] y, output reg l, output z);
        always @(posedge c) y <= y - a; always @* if (!e) l = a[0]; assign z = e ? a[1] : 1'bz; endmodule");
    let flow = [
        "run",
        "in.v",
        "flops.lib",
        &tiny(),
        "--dont-use",
        "X*OR2",
        "--dont-use",
        "*DFF*",
        "-o",
        "out.v",
    ];
    said(&scratch, &flow);
    let text = scratch.read("out.v");
    holds(&text, &["ONLY_FF", "LATCH", "TBUF"]);
    said(&scratch, &[&flow[..], &["--dont-use", "LATCH"]].concat());
    holds(&scratch.read("out.v"), &["$_DLATCH_N_", "y[0]_reg"]);
    assert!(["XOR2", "XNOR2", "probe", "$_"].iter().all(|name| !text.contains(name)), "{text}");
    scratch.write("in.v", "module t(input c, a, output y); DFF r(.CK(c), .D(a), .Q(y)); endmodule");
    said(&scratch, &["scan-insert", "in.v", &tiny(), "--dont-use", "SDFF*", "-o", "out.v"]);
    assert!(!scratch.read("out.v").contains("SDFF"));
}

#[test]
#[ignore = "needs Yosys and Icarus Verilog"]
fn a_floating_value_stays_one() {
    let scratch = Scratch::new();
    said(&scratch, &["run", &case("yosys-z-becomes-zero/in.v"), "-o", "out.v"]);
    scratch.write("tb.v", "module tb; wire pad = 1; top t(.pad(pad), .seen(seen)); initial #1 $write(pad, seen); endmodule");
    assert_eq!(simulate(&scratch, &["tb.v", "out.v", SIMPLE_CELLS]), "11");
    scratch.write("in.v", "module top(input [3:0] i, output [1:0] y); assign y = i[0] ? i[3:2] + 2'd1 : i[1] ? i[3:2] : 2'bzz; endmodule");
    said(&scratch, &["run", "in.v", "-o", "out.v"]);
    scratch.write("tb.v", "module tb; reg [4:0] i; wire [1:0] y; top t(i[3:0], y); initial for (i = 0; i < 16; i = i + 1) #1 $displayb(y); endmodule");
    assert_eq!(
        simulate(&scratch, &["tb.v", "out.v", SIMPLE_CELLS]),
        simulate(&scratch, &["tb.v", "in.v"])
    );
}

#[test]
#[ignore = "needs Yosys"]
fn it_never_sees_a_mapped_module() {
    let scratch = Scratch::new();
    let parts = "module add #(parameter W = 1) (input [W-1:0] a, output [W-1:0] y); assign y = a + 1; endmodule
        module mapped(input [2:0] a, output [2:0] y, output [1:0] z);
          INV secret(.A(a[0]), .Y(n)); NAND2 spare(.A(1'b0), .B(1'b0)); FILL gap[1:0]();
          add #(3) wide(a, y); add #(.W(2)) narrow({a[1], n}, z);
        endmodule\n";
    let outer = "module top(input [2:0] a, output [2:0] y, output [1:0] z); mapped m(a - 3'd1, y, z); INV idle(.A(a[0])); endmodule";
    let real = std::env::var("KENSA_YOSYS").unwrap_or("yosys".into());
    let spy = stand_in(
        &scratch,
        &format!("cat *.v >> '{}'\nexec '{real}' \"$@\"", scratch.path("seen").display()),
    );
    for (design, expected) in [(parts.to_string(), "10110"), (format!("{parts}{outer}"), "10011")] {
        scratch.write("in.v", &design);
        let mut command = scratch.command(&["run", "in.v", &tiny(), "-o", "out.v"]);
        command.env("KENSA_YOSYS", &spy);
        said_by(command);
        holds(
            &scratch.read("out.v"),
            &["secret", "spare", "gap[1]", if design.contains("idle") { "INV idle" } else { "" }],
        );
        assert!(!scratch.read("seen").contains("secret"));
        let netlist = super::load(
            &[super::source(scratch.path("out.v").to_str().unwrap()), super::source(&tiny())],
            &[],
        );
        assert_eq!(respond(&netlist.unwrap(), "100"), expected);
    }
}

#[test]
#[ignore = "needs Yosys"]
fn the_few_cells_in_behavioural_code_come_back_untouched() {
    let scratch = Scratch::new();
    // Synthesis would remove or merge every one of these.
    let cells = [
        "INV first (.A(a[0]), .Y(n1));",
        "INV second (.A(n1), .Y(n2));",
        r"BUF \b.x  (.A(n2), .Y(p));",
        "NAND2 twin1 (.A(a[1]), .B(a[2]), .Y(t1));",
        "NAND2 twin2 (.A(a[1]), .B(a[2]), .Y(t2));",
        "NAND2 spare (.A(1'b0), .B(1'b0));",
        "TIE1 tie (.Y(one));",
        "AND2 pass (.A(one), .B(a[3]), .Y(q));",
        "DFF stuck (.CK(clk), .D(1'b0), .Q(r));",
        "FILL gap ();",
    ];
    let design = |cells: &[&str]| {
        format!(
            "module top(input clk, input [3:0] a, output reg [3:0] y, output p, q, r);
               wire n1, n2, one, t1, t2; always @(posedge clk) y <= y + a + t1 + t2;
               {}
             endmodule",
            cells.join("\n")
        )
    };
    scratch.write("in.v", design(&cells));
    let models = format!("read_liberty -ignore_miss_func {}; write_verilog cells.v", tiny());
    scratch.tool("yosys", &["-q", "-p", &models]);
    for more in [&[][..], &["cells.v"]] {
        let told = said(&scratch, &[&["run", "in.v", &tiny(), "-o", "out.v"], more].concat());
        holds(&told, &["black boxes to Yosys, and come back unchanged with their names"]);
        holds(&scratch.read("out.v"), &cells);
    }
    scratch.write("in.v", design(&[]));
    assert!(!said(&scratch, &["stats", "in.v", &tiny()]).contains("black boxes"));
}

#[test]
fn a_mapped_netlist_with_a_behavioural_statement_is_refused() {
    let scratch = Scratch::new();
    let cells: String = (0..40).map(|at| format!("INV i{at}(.A(a));\n")).collect();
    scratch.write(
        "in.v",
        format!("module top(input a, output y);\nassign y = a + a;\n{cells}endmodule"),
    );
    holds(&scratch.fails(1, &["stats", "in.v", &tiny()]), &["in.v:2: `+`", "is a mapped netlist"]);
}

#[test]
fn it_ends_with_kensa_and_leaves_no_folder() {
    let eventually = |done: &dyn Fn() -> bool| {
        assert!(
            (0..3000).any(|_| done() || (std::thread::sleep(Duration::from_millis(10)), false).1)
        );
    };
    for signal in ["INT", "TERM", "KILL"] {
        let scratch = Scratch::new();
        std::fs::create_dir(scratch.path("tmp")).unwrap();
        scratch.write(
            "in.v",
            "module mul(input [47:0] a, b, output [95:0] y); assign y = a * b; endmodule",
        );
        // As Yosys starts ABC, this starts a process of its own.
        let program = stand_in(
            &scratch,
            &format!("sleep 100 &\necho $! > '{}'\nwait", scratch.path("pid").display()),
        );
        let mut command = scratch.command(&["stats", "in.v"]);
        command.env("KENSA_YOSYS", program).env("TMPDIR", scratch.path("tmp"));
        let mut kensa = command.stderr(std::process::Stdio::null()).spawn().unwrap();
        eventually(&|| {
            std::fs::read_to_string(scratch.path("pid")).is_ok_and(|pid| pid.ends_with('\n'))
        });
        scratch.tool("sh", &["-c", &format!("kill -s {signal} {}", kensa.id())]);
        assert_eq!(kensa.wait().unwrap().code(), (signal != "KILL").then_some(130));
        let is_clean = || scratch.path("tmp").read_dir().unwrap().next().is_none();
        assert!(signal == "KILL" || is_clean());
        let status = format!("/proc/{}/status", scratch.read("pid").trim());
        eventually(&|| {
            is_clean()
                && std::fs::read_to_string(&status).map_or(true, |text| text.contains("zombie"))
        });
    }
}
