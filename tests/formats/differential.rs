//! Every format read and every format written, on seeded circuits, as other tools see them.

use crate::support::Scratch;
use kensa_model::Rng;
use std::fmt::Write;

const INPUTS: usize = 5;
const OUTPUTS: usize = 4;
const CYCLES: usize = 60;

/// Random tables and, from the second seed on, flip-flops with initial values.
fn circuit(seed: u64) -> String {
    let (mut rng, flops) = (Rng::new(seed), 3 * seed.min(1) as usize);
    let mut nets = Vec::from_iter(
        (0..INPUTS).map(|at| format!("i{at}")).chain((0..flops).map(|at| format!("q{at}"))),
    );
    let mut text =
        format!(".model top\n.inputs {}\n.outputs o0 o1 o2 o3\n", nets[..INPUTS].join(" "));
    let inner = (0..12).map(|at| format!("g{at}")).chain((0..flops).map(|at| format!("d{at}")));
    for output in inner.chain((0..OUTPUTS).map(|at| format!("o{at}"))) {
        rng.shuffle(&mut nets);
        let (width, value) = (1 + rng.below(5), u8::from(rng.flip()));
        _ = writeln!(text, ".names {} {output}", nets[..width].join(" "));
        let mut cubes = std::collections::BTreeSet::new();
        for _ in 0..width {
            // The first column is cared for, since ABC cannot take a table that is always true.
            cubes.insert(String::from_iter(
                (0..width).map(|at| ['0', '1', '-'][rng.below(if at == 0 { 2 } else { 3 })]),
            ));
        }
        cubes.iter().for_each(|cube| _ = writeln!(text, "{cube} {value}"));
        nets.push(output);
    }
    (0..flops).for_each(|at| _ = writeln!(text, ".latch d{at} q{at} {}", u8::from(rng.flip())));
    text + ".end\n"
}

/// What Icarus shows at the outputs of `design`, after a reset if it has one.
fn simulate(scratch: &Scratch, design: &str) -> String {
    let text = scratch.read(design);
    let module = text
        .lines()
        .find_map(|line| line.strip_prefix("module "))
        .unwrap()
        .split([' ', '('])
        .next()
        .unwrap();
    let inputs = (0..INPUTS).map(|at| format!(".i{at}(i[{at}])"));
    let mut pins = Vec::from_iter(inputs.chain((0..OUTPUTS).map(|at| format!(".o{at}(o[{at}])"))));
    let present = ["clock", "reset"].into_iter().filter(|pin| text.contains(pin));
    pins.extend(present.map(|pin| format!(".{pin}({pin})")));
    scratch.write(
        "tb.v",
        format!(
            "module tb; reg clock = 0, reset = 0; reg [{INPUTS}-1:0] i; wire [{OUTPUTS}-1:0] o; integer seed = 1;
               {module} dut ({});
               initial begin #1 reset = 1; #1 reset = 0;
                 repeat ({CYCLES}) begin i = $random(seed); #1 $display(\"%b\", o); clock = 1; #1 clock = 0; end
               end
             endmodule",
            pins.join(", ")
        ),
    );
    scratch.shell(&[], &format!("iverilog -o tb tb.v {design} && vvp -n tb"))
}

#[test]
#[ignore = "needs ABC, Yosys and Icarus Verilog"]
fn every_pair_of_formats_keeps_the_circuit() {
    let scratch = Scratch::new();
    let abc = |script: &str| scratch.tool("berkeley-abc", &["-q", script]);
    for seed in 0..4 {
        scratch.write("in.blif", circuit(seed));
        abc(
            "read in.blif; write_bench in.bench; write_verilog abc.v; strash; write_aiger -s in.aig",
        );
        scratch.tool(
            "yosys",
            &[
                "-q",
                "-p",
                "read_aiger -clk_name clock -module_name top in.aig; write_verilog -noattr yosys.v",
            ],
        );
        scratch.stdout(&["run", "in.blif", "-o", "in.aag"]);
        let expected = simulate(&scratch, "abc.v");
        assert!(expected.lines().count() == CYCLES && !expected.contains('x'));
        // Verilog that stores adds a clock, which the other formats would have as one more input.
        let verilog = (seed == 0).then_some(["abc.v", "yosys.v"]).into_iter().flatten();
        for input in ["in.blif", "in.bench", "in.aig", "in.aag"].into_iter().chain(verilog) {
            let outputs = ["out.blif", "out.bench", "out.aig", "out.aag", "out.v"];
            scratch.stdout(
                &[&["run", input][..], &outputs.map(|output| ["-o", output]).concat()].concat(),
            );
            let keeps_values =
                |output: &str| seed == 0 || input != "in.bench" && output != "out.bench";
            for output in ["out.blif", "out.bench", "out.aig"] {
                // Flip-flops are matched by their order, so this compares their next states too.
                let by_order = if seed > 0 { "-n" } else { "" };
                let verdict = abc(&format!("cec {by_order} in.blif {output}"));
                assert!(
                    verdict.contains("Networks are equivalent"),
                    "{seed}: {input} to {output}: {verdict}"
                );
                if seed > 0 && keeps_values(output) {
                    let verdict = abc(&format!("dsec -n in.blif {output}"));
                    assert!(
                        verdict.contains("Networks are equivalent"),
                        "{seed}: {input} to {output}: {verdict}"
                    );
                }
            }
            if keeps_values("out.v") {
                scratch.tool("yosys", &["-q", "-p", "read_aiger -clk_name clock -module_name top out.aag; write_verilog -noattr text.v"]);
                assert_eq!(
                    [simulate(&scratch, "out.v"), simulate(&scratch, "text.v")],
                    [&expected[..]; 2],
                    "{seed}: {input}"
                );
            }
        }
    }
}

#[test]
#[ignore = "needs Yosys and Icarus Verilog"]
fn latches_in_blif_simulate_as_their_source() {
    let scratch = Scratch::new();
    scratch.write(
        "in.v",
        "module top(input c, e, r, d, output reg low, high, gated, output y, cleared);
           reg f, g; wire slow = c & e;
           always @* if (!c) low = d;
           always @* if (c) high = low ^ e;
           always @* if (slow) gated = d;
           always @(posedge c) f <= d; always @(negedge c) g <= f;
           clearing k(.G(c), .D(d), .RN(r), .QN(cleared));
           assign y = g ^ c;
         endmodule",
    );
    scratch.write(
        "cells.lib",
        r#"library(l) { cell(clearing) { latch(IQ, IQN) { enable : "G"; data_in : "D"; clear : "!RN"; }
             pin(G) { direction : input; } pin(D) { direction : input; } pin(RN) { direction : input; }
             pin(QN) { direction : output; function : "IQN"; } } }"#,
    );
    // A clear moves a latch's data and its enable together, so `r` changes only where they cannot race.
    scratch.write(
        "tb.v",
        "module clearing(input G, D, RN, output reg QN); always @* if (!RN) QN = 1; else if (G) QN = !D; endmodule
         module tb; reg c = 0, e = 1, r = 1, d = 0; wire [4:0] o; integer seed = 1;
           top t(.c(c), .e(e), .r(r), .d(d), .low(o[0]), .high(o[1]), .gated(o[2]), .y(o[3]), .cleared(o[4]));
           initial begin #1 c = 1; #1 c = 0; #1 c = 1; #1 c = 0;
             repeat (200) begin #1 d = $random(seed); #1 e = $random(seed);
               #1 if (c || !d) r = $random(seed); #1 c = $random(seed); #1 $displayb(o);
             end
           end
         endmodule",
    );
    scratch.stdout(&["run", "in.v", "cells.lib", "-o", "out.blif"]);
    scratch.tool("yosys", &["-q", "-p", "read_blif out.blif; write_verilog -noattr back.v"]);
    let [before, after] = ["in.v", "back.v"]
        .map(|design| scratch.shell(&[], &format!("iverilog -o tb tb.v {design} && vvp -n tb")));
    assert!(before.lines().count() == 200 && !before.contains('x'));
    assert_eq!(before, after);
}
