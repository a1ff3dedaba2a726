//! Makes gates of truth tables and of sums of products, for BLIF and for ABC's `.bench`.

use crate::Namer;
use crate::cubes::{Cube, cubes};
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

/// A cover of the rows of `table` that are true, spelt as [`Gates::cover`] takes it.
fn spelt_cubes(table: &[bool]) -> Vec<String> {
    let spell = |cube: Cube| {
        let mut letters = vec!['-'; table.len().ilog2() as usize];
        cube.into_iter().for_each(|(at, level)| letters[at] = if level { '1' } else { '0' });
        String::from_iter(letters)
    };
    cubes(table, table).0.into_iter().map(spell).collect()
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
        let (ones, zeros) = (spelt_cubes(table), spelt_cubes(&complement));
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
