//! Makes gates of truth tables and of sums of products, for BLIF and for ABC's `.bench`.

use crate::Namer;
use kensa_model::{Gate, NetId, Netlist};
use rustc_hash::FxHashMap;

/// A netlist that tables add their inner nets to.
#[derive(Default)]
pub struct Gates {
    pub netlist: Netlist,
    /// It must know every name that the file has.
    pub namer: Namer,
    complements: FxHashMap<NetId, NetId>,
}

/// Cubes that cover all of `least` and nothing outside `most`, and the table of what they cover.
/// Minato's irredundant sum of products; it recurses once for each input.
fn cubes(least: &[bool], most: &[bool]) -> (Vec<String>, Vec<bool>) {
    if !least.contains(&true) {
        return (Vec::new(), least.into());
    } else if !most.contains(&false) {
        return (vec!["-".repeat(most.len().ilog2() as usize)], most.into());
    }
    let zip = |a: &[bool], b: &[bool], rule: fn(bool, bool) -> bool| {
        Vec::from_iter(a.iter().zip(b).map(|(&a, &b)| rule(a, b)))
    };
    let without = |a: &[bool], b: &[bool]| zip(a, b, |a, b| a && !b);
    let (least, most) = (least.split_at(least.len() / 2), most.split_at(most.len() / 2));
    let low = cubes(&without(least.0, most.1), most.0);
    let high = cubes(&without(least.1, most.0), most.1);
    let left = zip(&without(least.0, &low.1), &without(least.1, &high.1), |a, b| a || b);
    let both = cubes(&left, &zip(most.0, most.1, |a, b| a && b));
    let covered = [&low.1, &high.1].map(|half| zip(half, &both.1, |a, b| a || b)).concat();
    let parts = [(low.0, "0"), (high.0, "1"), (both.0, "-")].into_iter();
    (
        parts.flat_map(|(cubes, last)| cubes.into_iter().map(move |cube| cube + last)).collect(),
        covered,
    )
}

impl Gates {
    /// Drives `output` by a truth table, in whose index the first input is the lowest bit.
    pub fn table(&mut self, output: NetId, inputs: &[NetId], table: &[bool]) {
        let parity =
            |(row, &value): (usize, &bool)| value == table[0] ^ (row.count_ones() % 2 == 1);
        if inputs.len() > 1 && table.iter().enumerate().all(parity) {
            let net = &mut self.netlist[output];
            (net.gate, net.fanin) = (if table[0] { Gate::Xnor } else { Gate::Xor }, inputs.into());
            return;
        }
        let complement = Vec::from_iter(table.iter().map(|value| !value));
        let (ones, zeros) = (cubes(table, table).0, cubes(&complement, &complement).0);
        let value = ones.len() <= zeros.len();
        let rows = Vec::from_iter(if value { &ones } else { &zeros }.iter().map(String::as_str));
        self.cover(output, inputs, &rows, value);
    }

    fn literal(&mut self, (net, value): (NetId, bool)) -> NetId {
        if value {
            return net;
        }
        *self.complements.entry(net).or_insert_with(|| {
            let name = self.namer.unique(&format!("{}_n", self.netlist[net].name));
            self.netlist.add(name, Gate::Not, &[net])
        })
    }

    /// One gate for the AND of `literals`, complemented unless `value`.
    fn product(&mut self, literals: &[(NetId, bool)], value: bool) -> (Gate, Vec<NetId>) {
        let nets = literals.iter().map(|&(net, _)| net).collect();
        let pick = |gates: [Gate; 2]| gates[usize::from(value)];
        match literals {
            [] => (pick([Gate::Zero, Gate::One]), nets),
            [(_, level)] => (if *level == value { Gate::Buf } else { Gate::Not }, nets),
            _ if literals.iter().all(|&(_, level)| !level) => (pick([Gate::Or, Gate::Nor]), nets),
            _ => {
                let fanin = literals.iter().map(|&literal| self.literal(literal)).collect();
                (pick([Gate::Nand, Gate::And]), fanin)
            }
        }
    }

    /// Drives `output` to `value` where one of the cubes matches. A cube has `0`, `1` or `-` for
    /// each input.
    pub fn cover(&mut self, output: NetId, inputs: &[NetId], cubes: &[&str], value: bool) {
        let literals = |cube: &str| -> Vec<(NetId, bool)> {
            let cared = inputs.iter().zip(cube.bytes()).filter(|&(_, letter)| letter != b'-');
            cared.map(|(&net, letter)| (net, letter == b'1')).collect()
        };
        let (gate, fanin) = match *cubes {
            [cube] => self.product(&literals(cube), value),
            ["01", "10"] | ["10", "01"] | ["00", "11"] | ["11", "00"] => {
                let odd = matches!(cubes[0], "01" | "10") == value;
                (if odd { Gate::Xor } else { Gate::Xnor }, inputs.into())
            }
            _ => {
                // A sum is the complement of the product of its terms' complements.
                let mut absent = Vec::new();
                for cube in cubes {
                    absent.push(match literals(cube)[..] {
                        [(net, level)] => (net, !level),
                        ref several => {
                            let (gate, fanin) = self.product(several, true);
                            let name =
                                self.namer.unique(&format!("{}_term", self.netlist[output].name));
                            (self.netlist.add(name, gate, &fanin), false)
                        }
                    });
                }
                self.product(&absent, !value)
            }
        };
        let net = &mut self.netlist[output];
        (net.gate, net.fanin) = (gate, fanin);
    }
}
