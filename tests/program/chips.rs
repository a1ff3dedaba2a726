//! Seeded random chips of the cells of `tiny.lib`, with all that makes real ones hard to test.

use kensa_model::Rng;
use std::fmt::Write;

const INPUTS: usize = 5;
const GATES: [(&str, &str); 9] = [
    ("INV", "A"),
    ("AND2", "AB"),
    ("OR2", "AB"),
    ("NAND2", "AB"),
    ("NOR3", "ABC"),
    ("XOR2", "AB"),
    ("AOI21", "ABC"),
    ("OAI21", "ABC"),
    ("MUX2", "ABS"),
];

struct Chip {
    rng: Rng,
    body: String,
    /// The wires that logic may read.
    data: Vec<String>,
    wires: usize,
}

impl Chip {
    fn any(&mut self) -> String {
        self.data[self.rng.below(self.data.len())].clone()
    }

    fn wire(&mut self) -> String {
        self.wires += 1;
        _ = writeln!(self.body, "  wire n{};", self.wires);
        format!("n{}", self.wires)
    }

    /// A cell that drives `output`, with these pins and random data on `others`.
    fn place(&mut self, cell: &str, output: (&str, &str), pins: &[(&str, &str)], others: &str) {
        let mut connections = Vec::from_iter(
            [output].iter().chain(pins).map(|(pin, wire)| format!(".{pin}({wire})")),
        );
        connections.extend(others.chars().map(|pin| format!(".{pin}({})", self.any())));
        let serial = self.body.lines().count();
        _ = writeln!(self.body, "  {cell} u{serial} ({});", connections.join(", "));
    }

    fn cell(&mut self, cell: &str, output: &str, pins: &[(&str, &str)], others: &str) -> String {
        let wire = self.wire();
        self.place(cell, (output, &wire), pins, others);
        wire
    }

    fn logic(&mut self, clocks: &[String]) {
        let wire = match self.rng.below(14) {
            0 => {
                let clock = &clocks[self.rng.below(2)];
                let low = self.cell("INV", "Y", &[("A", clock)], "");
                let enable = if self.rng.below(3) == 0 { clock } else { &low };
                self.cell("LATCH", "Q", &[("G", enable)], "D")
            }
            1 => {
                let (bus, first) = (self.wire(), self.any());
                let second = match self.rng.below(2) {
                    0 => self.cell("INV", "Y", &[("A", &first)], ""),
                    _ => self.any(),
                };
                [first, second]
                    .iter()
                    .for_each(|enable| self.place("TBUF", ("Y", &bus), &[("E", enable)], "A"));
                bus
            }
            _ => {
                let (cell, pins) = GATES[self.rng.below(GATES.len())];
                self.cell(cell, "Y", &[], pins)
            }
        };
        self.data.push(wire);
    }

    fn flop(&mut self, at: usize, clocks: &[String], resets: &[String]) {
        let output = format!("q{at}");
        let divided = format!("q{}", at.saturating_sub(1));
        let clock = if at > 0 && self.rng.below(12) == 0 {
            &divided
        } else {
            &clocks[self.rng.below(clocks.len())]
        };
        let reset = &resets[self.rng.below(resets.len())];
        let data = self.data[self.data.len() - 1 - self.rng.below(self.data.len() / 2)].clone();
        let (cell, mut pins) = match self.rng.below(6) {
            0 => ("DFFN", vec![("CKN", &**clock)]),
            1 | 2 => ("DFFR", vec![("CK", &**clock), ("RN", reset)]),
            3 => ("DFFS", vec![("CK", &**clock), ("SN", reset)]),
            _ => ("DFF", vec![("CK", &**clock)]),
        };
        pins.push(("D", &data));
        self.place(cell, ("Q", &output), &pins, "");
    }
}

/// A chip with the clocks `clka` and `clkb`, both edges, clock gates, a divided clock now and then,
/// latches, resets from a pin and from logic, and tristate buses. Every flip-flop is an output.
pub fn chip(seed: u64) -> String {
    let mut rng = Rng::new(seed);
    let (flops, gates) = (6 + rng.below(6), 16 + rng.below(16));
    let inputs = Vec::from_iter((0..INPUTS).map(|at| format!("i{at}")));
    let states = Vec::from_iter((0..flops).map(|at| format!("q{at}")));
    let mut chip =
        Chip { rng, body: String::new(), data: [&inputs[..], &states].concat(), wires: 0 };
    let mut clocks = vec!["clka".to_string(), "clkb".into()];
    clocks.push(chip.cell("BUF", "Y", &[("A", "clka")], ""));
    clocks.push(chip.cell("CKGATE", "GCK", &[("CK", "clka"), ("TE", "1'b0")], "E"));
    let mut resets = vec!["rst_n".to_string(); 2];
    let request = chip.cell("NAND2", "Y", &[], "AB");
    resets.push(chip.cell("AND2", "Y", &[("A", "rst_n"), ("B", &request)], ""));
    (0..gates).for_each(|_| chip.logic(&clocks));
    (0..flops).for_each(|at| chip.flop(at, &clocks, &resets));
    for at in 0..3 {
        let shown = chip.data[chip.data.len() - 1 - 2 * at].clone();
        chip.place("BUF", ("Y", &format!("y{at}")), &[("A", &shown)], "");
    }
    let (inputs, states) = (inputs.join(", "), states.join(", "));
    format!(
        "module top(input clka, clkb, rst_n, {inputs}, output y0, y1, y2, {states});\n{}endmodule\n",
        chip.body
    )
}
