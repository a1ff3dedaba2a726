//! Single faults and the lines they sit on.

use crate::{NetId, Netlist, index_type};
use serde::{Deserialize, Serialize};

index_type! {
    /// A position in a fault list.
    FaultId
}

/// A piece of wire that can fail on its own.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Line {
    /// A net at its driver: every reader sees the fault.
    Stem(NetId),
    /// The branch into one pin of a gate or flip-flop.
    Pin {
        /// The net that the reading gate drives.
        reader: NetId,
        /// The position in its fanin.
        pin: u32,
    },
    /// The branch into the primary output at this index.
    Output(u32),
}

impl Line {
    /// The net whose value the line carries.
    pub fn net(self, netlist: &Netlist) -> NetId {
        match self {
            Line::Stem(net) => net,
            Line::Pin { reader, pin } => netlist[reader].fanin[pin as usize],
            Line::Output(output) => netlist.outputs[output as usize].net,
        }
    }

    /// Whether `netlist` has this line.
    pub fn exists_in(self, netlist: &Netlist) -> bool {
        match self {
            Line::Stem(net) => net.index() < netlist.nets.len(),
            Line::Pin { reader, pin } => {
                netlist.nets.get(reader.index()).is_some_and(|net| (pin as usize) < net.fanin.len())
            }
            Line::Output(output) => (output as usize) < netlist.outputs.len(),
        }
    }

    /// `a` for a stem, `a->g` for its branch into gate `g` (`a->g[2]` where `g` reads it more
    /// than once, counting pins from 1), and `a->output[3]` for its branch into the third output.
    pub fn name(self, netlist: &Netlist) -> String {
        let net = self.net(netlist);
        let stem = &netlist[net].name;
        match self {
            Line::Stem(_) => stem.clone(),
            Line::Pin { reader, pin } => {
                let reader = &netlist[reader];
                if reader.fanin.iter().filter(|&&fanin| fanin == net).count() > 1 {
                    format!("{stem}->{}[{}]", reader.name, pin + 1)
                } else {
                    format!("{stem}->{}", reader.name)
                }
            }
            Line::Output(output) => format!("{stem}->output[{}]", output + 1),
        }
    }
}

/// A line stuck at a value. Under transition patterns the line is slow to leave that value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize)]
pub struct Fault {
    /// Where it is.
    pub line: Line,
    /// The value the line keeps.
    pub stuck: bool,
}

impl Fault {
    /// The line's name, then `:sa0` or `:sa1`.
    pub fn name(self, netlist: &Netlist) -> String {
        format!("{}:sa{}", self.line.name(netlist), u8::from(self.stuck))
    }

    /// The line's name, then `:str` (slow to rise) or `:stf` (slow to fall).
    pub fn transition_name(self, netlist: &Netlist) -> String {
        format!("{}:{}", self.line.name(netlist), if self.stuck { "stf" } else { "str" })
    }
}
