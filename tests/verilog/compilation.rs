//! All files as one compilation: macros, included files, lists, and what contradicts itself.

use super::{case, holds, load, read, rewrite, table, tiny};
use crate::support::Scratch;
use kensa_formats::Source;

const OR: &str = "0 1 1 1";
const AND: &str = "0 0 0 1";

fn macros(name: &str) -> String {
    case(&format!("verilog-macros-across-files/{name}"))
}

#[test]
fn macros_carry_over_from_includes_files_flags_and_lists() {
    let scratch = Scratch::new();
    let [including, plain, defines, header] =
        ["in.v", "no_include.v", "defines.v", "cfg.vh"].map(macros);
    std::fs::create_dir(scratch.path("my lists")).unwrap();
    std::fs::copy(&including, scratch.path("my lists/moved.v")).unwrap();
    scratch.write("plus.f", format!("// a list\r\n+define+OTHER=2+USE_OR /* and */ {plain}\r\n"));
    scratch.write("my lists/inner.f", format!("-I {}\nmoved.v # beside the list\n", macros("")));
    scratch.write("outer.f", "-f \"my lists/inner.f\"");
    let folder = format!("-I{}", macros(""));
    let runs: [(&[&str], &str); 10] = [
        (&[&plain], AND),
        (&[&including], OR),
        (&[&defines, &plain], OR),
        (&[&header, &plain], OR),
        (&[&header, "my lists/moved.v"], OR),
        (&["my lists/moved.v", &folder], OR),
        (&["-D", "USE_OR", &plain], OR),
        (&[&plain, "-DUSE_OR=0"], OR),
        (&["-f", "plus.f"], OR),
        (&["-f", "outer.f"], OR),
    ];
    for (arguments, expected) in runs {
        let (text, said) = rewrite(&scratch, arguments);
        assert_eq!((&*table(&read(&text)), &*said), (expected, ""), "{arguments:?}");
    }
    holds(&rewrite(&scratch, &[&plain, &defines]).1, &["`USE_OR` is defined only after"]);
    holds(&scratch.fails(1, &["stats", "my lists/moved.v"]), &["moved.v:1: cannot find", "-I"]);
    scratch.write("self.f", "-f self.f");
    holds(&scratch.fails(1, &["stats", "-f", "self.f"]), &["does one name itself"]);
}

#[test]
fn macros_take_arguments_and_span_lines() {
    let text = r#"`timescale 1 ns / 1 ps `define GATE(kind, y, a, b = 1'b1) kind g_``y \
          (y, a, b); // `not_a_macro
        `define PICK(x) `ifdef SYNTHESIS x `else 1'bx `endif
        module top(input a, b, output y, z, w); /* `endif */
          `GATE(nand, y, a,
                {b})
          `GATE(xor, z, a)
          assign w = `PICK(`PICK(b));
        endmodule"#;
    assert_eq!(table(&read(text)), "110 111 100 001");
}

#[test]
fn an_error_names_the_line_of_the_file_that_holds_it() {
    let scratch = Scratch::new();
    scratch.write(
        "top.v",
        "module top(input a, output y);\n`include \"body.vh\"\nnot (y);\nendmodule",
    );
    scratch.write("body.vh", "wire n;\n\n\nbuf (n, a);\n");
    holds(&scratch.fails(1, &["stats", "top.v", "body.vh"]), &["top.v:3: `not` cannot"]);
    scratch.write("body.vh", "wire n;\n\n\nbuf (n);\n");
    holds(&scratch.fails(1, &["stats", "top.v"]), &["body.vh:4: `buf` cannot"]);
    scratch.write("body.vh", "`include \"body.vh\"");
    holds(&scratch.fails(1, &["stats", "top.v"]), &["does one hold itself"]);
}

#[test]
fn designs_that_are_compared_do_not_share_their_guards() {
    let scratch = Scratch::new();
    for gate in ["and", "or"] {
        let module = format!("module top(input a, b, output y); {gate} (y, a, b); endmodule");
        scratch.write(&format!("{gate}.v"), format!("`ifndef TOP\n`define TOP\n{module}\n`endif"));
    }
    holds(&scratch.fails(1, &["equiv", "and.v", "or.v"]), &["equivalent"]);
}

#[test]
fn an_attribute_chooses_among_top_modules() {
    let text = "module unused(input a, b, output y); and (y, a, b); endmodule
        (* top =  1  *) module used(input a, b, output y); or (y, a, b); endmodule";
    assert_eq!(table(&read(text)), OR);
}

#[test]
fn a_module_defined_twice_is_named() {
    let scratch = Scratch::new();
    let part = |body| format!("module part(input [1:0] a, output y); {body} endmodule\n");
    scratch.write("top.v", "module top(input [1:0] a, output y); part u(a, y); endmodule");
    for (name, body) in [
        ("and.v", "assign y = &a;"),
        ("same.v", "assign y=&a; // again\n"),
        ("or.v", "assign y = |a;"),
        ("stub.v", ""),
    ] {
        scratch.write(name, part(body));
    }
    let error = scratch.fails(1, &["stats", "top.v", "and.v", "or.v"]);
    holds(&error, &["or.v:1: `part` is already defined at and.v:1"]);
    for first in ["same.v", "stub.v"] {
        let (text, said) = rewrite(&scratch, &["top.v", first, "and.v"]);
        assert_eq!(table(&read(&text)), AND);
        holds(&said, &["`part` is already defined"]);
    }
    scratch.write("both.v", part("assign y = &a;") + &part("assign y = |a;"));
    holds(
        &scratch.fails(1, &["stats", "both.v"]),
        &["both.v:2: `part` is already defined on line 1"],
    );
}

#[test]
fn driven_inputs_open_pins_and_skipped_text_are_told() {
    let scratch = Scratch::new();
    holds(
        &rewrite(&scratch, &[&case("input-driven/top.v"), &tiny()]).1,
        &["several drivers", ": a"],
    );
    scratch.write(
        "in.v",
        "module top(input a, output y);\nNAND2 g(.A(a), .Y(y));\ninitial $sdf_annotate(\"x.sdf\");\n\
         // synopsys translate_off\nalways #1 $stop;\n// synopsys translate_on\nendmodule",
    );
    let said = rewrite(&scratch, &["in.v", &tiny()]).1;
    holds(
        &said,
        &["g/B", "in.v:3: `$sdf_annotate`", "in.v:4: the text from here to `translate_on`"],
    );
}

#[test]
fn a_name_used_twice_and_a_port_outside_the_heading_are_told() {
    let scratch = Scratch::new();
    scratch.write(
        "in.v",
        "module top(a, y); input a, b; output y;\nINV i(.A(a), .Y(n)), i(.A(n), .Y(y)); endmodule",
    );
    let said = rewrite(&scratch, &["in.v", &tiny()]).1;
    holds(&said, &["in.v:1: `b` has a direction", "in.v:2: the name `i` is used twice"]);
}

#[test]
fn what_is_cut_short_or_runs_away_is_refused() {
    let module = |body: &str| format!("module m(input a, output y);\n{body}\nendmodule\n");
    let doubling: String =
        (0..40).map(|at| format!("`define M{0} `M{at} `M{at}\n", at + 1)).collect();
    for (text, expected) in [
        (
            "module m(input a, output y);\nnot (y, a);\n".into(),
            "in.v:3: expected a name, but the file ends",
        ),
        (
            "module m(output y);\nmodule n(output y); endmodule".into(),
            "in.v:2: expected `endmodule`",
        ),
        ("primitive p(y, a); output y; input a;\ntable 0 : 1;".into(), "expected `endtable`"),
        (module("`ifdef A"), "in.v:2: the `ifdef of A is still open"),
        (module("/* not (y, a);"), "in.v:2: this is never closed"),
        (module("specify (a => y) = 1;"), "expected `endspecify`"),
        (module("// synthesis translate_off"), "`translate_on`"),
        (module("assign y = `VALUE;"), "in.v:2: the macro `VALUE` is not defined"),
        (module("`define A `A\n`A"), "does one hold itself"),
        (format!("`define M0\n{doubling}`M40"), "expand past the limit"),
        (module("for (genvar i = 0; i < 2; i = i) not (y, a);"), "never ends"),
        (module("output a;"), "two directions"),
        (module("trireg n;"), "`trireg`"),
        (module("wire n, k; tranif1 (n, k, a);"), "both ways"),
        (module("defparam u.P = 1;"), "names `u`, which is no instance"),
    ] {
        let error = load(&[Source::new("in.v", &*text).unwrap()], &[]).unwrap_err();
        holds(&error, &[expected]);
    }
}
