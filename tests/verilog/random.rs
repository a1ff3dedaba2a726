//! Seeded random Verilog: the reader against Icarus, and what is written against what was read.

use super::{read, respond, simulate};
use crate::support::Scratch;
use kensa_formats::netlists::verilog::write_structure;
use kensa_model::Rng;

const INPUTS: usize = 7;
const OUTPUTS: usize = 8;
/// The bits of the ports of every design, `a[3:0]` unsigned and `b[0:2]` signed.
const PORTS: &str = "input [3:0] a, input signed [0:2] b";

struct Writer {
    rng: Rng,
}

impl Writer {
    fn pick<'t>(&mut self, choices: &[&'t str]) -> &'t str {
        choices[self.rng.below(choices.len())]
    }

    fn literal(&mut self) -> String {
        let (width, value) = (1 + self.rng.below(9), self.rng.word());
        let value = value & ((1 << width) - 1);
        match self.rng.below(6) {
            0 => format!("{width}'b{value:b}"),
            1 => format!("{width}'sh{value:x}"),
            2 => format!("{width} 'O {value:o}"),
            3 => format!("{width}'sd{value}"),
            4 => format!("40'h{value:x}_0000_0001"),
            _ => self.pick(&["P", "Q", "R", "P[1]", "Q[2 +: 2]", "`K"]).into(),
        }
    }

    fn constant(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else { return self.literal() };
        let (left, right) = (self.constant(depth), self.constant(depth));
        match self.rng.below(8) {
            0 => format!("({}{left})", self.pick(&["-", "~", "!", "^", "~&"])),
            1 => format!(
                "({left} {} {})",
                self.pick(&["<<", ">>", ">>>", "**"]),
                self.pick(&["2'd0", "2'd1", "2'd3"])
            ),
            2 => format!("({left} {} ({right} | 2'sd1))", self.pick(&["/", "%"])),
            3 => format!("({} ? {left} : {right})", self.literal()),
            4 => format!("{}({left})", self.pick(&["$signed", "$unsigned"])),
            _ => format!(
                "({left} {} {right})",
                self.pick(&["+", "-", "*", "<", ">=", "==", "!==", "&", "^"])
            ),
        }
    }

    fn expression(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            return match self.rng.below(4) {
                0 => self.constant(2),
                _ => self
                    .pick(&[
                        "a",
                        "b",
                        "b",
                        "a[N]",
                        "a[N -: 2]",
                        "b[1:2]",
                        "b[N - 2 +: 2]",
                        "a[3:N - 1]",
                    ])
                    .into(),
            };
        };
        let (left, right) = (self.expression(depth), self.expression(depth));
        match self.rng.below(9) {
            0 => format!("({}{left})", self.pick(&["~", "!", "&", "~|", "^", "~^"])),
            1 => format!("{{{left}, {right}}}"),
            2 => format!("{{N{{{left}}}}}"),
            3 => format!("({} ? {left} : {right})", self.expression(0)),
            4 => format!("{}({left})", self.pick(&["$signed", "$unsigned"])),
            5 => format!("`JOIN({left}, {right})"),
            _ => format!(
                "({left} {} {right})",
                self.pick(&["&", "|", "^", "~^", "==", "!=", "&&", "||"])
            ),
        }
    }

    /// A value of two bits that may float.
    fn floating(&mut self, depth: usize) -> String {
        let Some(depth) = depth.checked_sub(1) else {
            return self
                .pick(&["2'bzz", "{2{1'bz}}", "{a[0], 1'bz}", "2'b1z", "a[3:2]", "b[0:1]", "'bz"])
                .into();
        };
        format!("({} ? {} : {})", self.bit(), self.floating(depth), self.floating(0))
    }

    fn bit(&mut self) -> &'static str {
        self.pick(&["a[0]", "a[1]", "a[2]", "a[3]", "b[0]", "b[1]", "b[2]"])
    }

    /// Statements that drive the two bits of `net`.
    fn shared(&mut self, net: &str) -> String {
        let kind = self.pick(&["wire", "tri0", "tri1", "wand", "wor"]);
        let mut text = format!("{kind} [1:0] {net};\n");
        for at in 0..1 + self.rng.below(3) {
            let strengths = ["", "(strong0, highz1)", "(weak0, weak1)", "(weak1, strong0)"];
            let strength = if kind == "wire" { self.pick(&strengths) } else { "" };
            text += &match self.rng.below(3) {
                0 => format!("assign {strength} {net} = {};\n", self.floating(2)),
                1 => format!(
                    "wire [1:0] {net}_{at} = {}; assign {net} = {net}_{at};\n",
                    self.floating(1)
                ),
                _ => format!(
                    "{} {strength} {net}_g{at}[1:0]({net}, a[1:0], {});\n",
                    self.pick(&["bufif0", "notif1", "nand"]),
                    self.bit()
                ),
            };
        }
        text
    }

    fn design(&mut self, name: &str, floats: bool) -> String {
        let (first, second, third) = (self.expression(3), self.expression(2), self.expression(1));
        // Icarus drops the sign of `$signed(...)` on a port, against the standard.
        let second = if self.rng.below(4) == 0 { "b".into() } else { format!("{{{second}}}") };
        let last = if floats {
            self.shared("s")
        } else {
            format!("wire [1:0] s; xnor #1 g[0:1](s, a[2:1], {});", self.bit())
        };
        let values = [(); 3].map(|()| self.constant(1).replace(['P', 'Q', 'R'], "T"));
        format!(
            "module {name}_part #(parameter P = 5'd3, parameter signed [5:0] Q = -6'sd9, parameter N = 2) ({PORTS}, output [2:0] y);
               localparam [0:6] R = P + Q;
               assign y = {first};
             endmodule
             module {name}({PORTS}, output [{top}:0] y);
               localparam N = 2; localparam [7:0] T = 8'ha5;
               localparam P = {}; localparam signed [5:0] Q = 6'd41; localparam [0:6] R = {};
               {name}_part #(.P({{T, {}}}), .N(N + 1 - 1)) u(.a({second}), .b(b), .y(y[7:5]));
               wire [2:0] n = {third};
               {last}
               assign y[4:0] = {{n, s}};
             endmodule\n",
            format_args!("{{2'b01, {}}}", values[0]), values[1], values[2], top = OUTPUTS - 1,
        )
    }
}

#[test]
#[ignore = "needs Icarus Verilog"]
fn random_designs_mean_what_icarus_says_and_are_written_back_so() {
    const DESIGNS: usize = 150;
    const MACROS: &str = "`define K 3'd5\n`define JOIN(x, y) (x ^ \\\n y)\n";
    let (scratch, mut writer) = (Scratch::new(), Writer { rng: Rng::new(14) });
    let designs =
        Vec::from_iter((0..DESIGNS).map(|at| writer.design(&format!("m{at}"), at % 2 == 1)));
    let netlists = Vec::from_iter(designs.iter().map(|design| read(&format!("{MACROS}{design}"))));
    let mut bench = format!("module tb; reg [{INPUTS}:0] i;\n");
    for at in 0..DESIGNS {
        bench += &format!("wire [{}:0] y{at}; m{at} u{at}(i[6:3], i[2:0], y{at});\n", OUTPUTS - 1);
    }
    let shown: String = (0..DESIGNS).map(|at| format!("$displayb(y{at});")).collect();
    scratch.write(
        "tb.v",
        format!(
            "{bench}initial for (i = 0; !i[{INPUTS}]; i = i + 1) begin #5 {shown} end endmodule"
        ),
    );
    scratch.write("in.v", MACROS.to_string() + &designs.concat());
    let expected = simulate(&scratch, &["tb.v", "in.v"]);
    assert_eq!(expected.lines().count(), DESIGNS << INPUTS);
    for (line, values) in expected.lines().enumerate() {
        let (row, at) = (line / DESIGNS, line % DESIGNS);
        let found = respond(&netlists[at], &format!("{row:0INPUTS$b}"));
        assert_eq!(found, values.replace(['x', 'z'], "X"), "row {row:b} of\n{}", designs[at]);
    }
    for keep_hierarchy in [false, true] {
        let written = netlists.iter().map(|netlist| {
            let mut structure = netlist.lift().structure;
            structure.details.keep_hierarchy = keep_hierarchy;
            write_structure(&structure)
        });
        scratch.write("out.v", written.collect::<String>());
        let found = simulate(&scratch, &["tb.v", "out.v"]);
        let first = found
            .lines()
            .zip(expected.lines())
            .enumerate()
            .find(|(_, (found, expected))| found != expected);
        assert!(
            found == expected,
            "{first:?} of\n{}",
            designs[first.map_or(0, |(line, _)| line % DESIGNS)]
        );
    }
}
