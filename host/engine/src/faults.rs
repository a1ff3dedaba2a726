//! Fault lists: every stem and fanout branch, and their classes under gate-level equivalence.

use crate::Result;
use kensa_model::{Fault, FaultSites, Gate, Line, NetId, Netlist};

/// Which faults count as one.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Collapse {
    /// None do.
    None,
    /// Those joined by buffers and inverters alone: all that holds for transition faults.
    Buffers,
    /// Those that one gate makes equivalent as stuck-at faults.
    Gates,
}

/// Classes of equivalent faults, each named after its member nearest the outputs.
#[derive(Clone, Debug, Default)]
pub struct FaultList {
    faults: Vec<Fault>,
    member_starts: Vec<u32>,
    members: Vec<Fault>,
}

/// A class, while the list is built.
const UNSET: u32 = u32::MAX;

impl FaultList {
    /// The faults of `netlist`, in the order of its nets.
    pub fn new(netlist: &Netlist, collapse: Collapse) -> Result<Self> {
        let readers = netlist.readers();
        // From the outputs back, so that a reader's classes are known before its fanins'.
        let mut stem_classes = vec![[UNSET; 2]; netlist.nets.len()];
        let mut classes = 0;
        let mut found: Vec<(u32, Fault)> = Vec::new();
        for net in netlist.evaluation_order()?.into_iter().rev() {
            let mut classify = |line: Line, into: Option<Line>, bears_faults: bool| {
                [false, true].map(|stuck| {
                    let class = match into.and_then(|pin| passes_on(netlist, pin, stuck, collapse))
                    {
                        Some((reader, value)) => stem_classes[reader.index()][usize::from(value)],
                        None => {
                            classes += 1;
                            classes - 1
                        }
                    };
                    if bears_faults {
                        found.push((class, Fault { line, stuck }));
                    }
                    class
                })
            };
            let (sites, branches) = (netlist.sites(net), readers.of(net));
            if sites == FaultSites::All && branches.len() > 1 {
                branches.iter().for_each(|&branch| _ = classify(branch, Some(branch), true));
            }
            let only_reader = (branches.len() == 1).then(|| branches[0]);
            let own = classify(Line::Stem(net), only_reader, sites != FaultSites::None);
            stem_classes[net.index()] = own;
        }
        Ok(Self::group(netlist, found, classes as usize))
    }

    /// A class for each of `faults`.
    pub fn of(faults: Vec<Fault>) -> Self {
        FaultList {
            member_starts: (0..=faults.len() as u32).collect(),
            members: faults.clone(),
            faults,
        }
    }

    /// Groups faults, given nearest the outputs first, by class.
    fn group(netlist: &Netlist, found: Vec<(u32, Fault)>, classes: usize) -> Self {
        let mut sizes = vec![0u32; classes];
        let mut leaders = Vec::new();
        for &(class, fault) in &found {
            if sizes[class as usize] == 0 {
                leaders.push((fault.line.net(netlist), fault, class));
            }
            sizes[class as usize] += 1;
        }
        leaders.sort_unstable();
        let mut member_starts = vec![0];
        let mut next = vec![0u32; classes];
        for &(_, _, class) in &leaders {
            next[class as usize] = member_starts[member_starts.len() - 1];
            member_starts.push(next[class as usize] + sizes[class as usize]);
        }
        let mut members: Vec<Fault> = found.iter().map(|&(_, fault)| fault).collect();
        for (class, fault) in found {
            members[next[class as usize] as usize] = fault;
            next[class as usize] += 1;
        }
        let faults = leaders.into_iter().map(|(_, fault, _)| fault).collect();
        FaultList { faults, member_starts, members }
    }

    /// The same classes, with only the members that `keeps`.
    #[must_use]
    pub fn filtered(&self, keeps: impl Fn(Fault) -> bool) -> Self {
        let mut list = FaultList { member_starts: vec![0], ..FaultList::default() };
        for class in 0..self.faults.len() {
            let start = list.members.len();
            list.members.extend(self.members(class).iter().filter(|&&fault| keeps(fault)));
            if let Some(&leader) = list.members.get(start) {
                list.faults.push(leader);
                list.member_starts.push(list.members.len() as u32);
            }
        }
        list
    }

    /// One fault for each class.
    pub fn faults(&self) -> &[Fault] {
        &self.faults
    }

    /// Every fault of the class at `index`, the one that names it first.
    pub fn members(&self, index: usize) -> &[Fault] {
        &self.members[self.member_starts[index] as usize..self.member_starts[index + 1] as usize]
    }

    /// The number of faults before collapsing: two for each line.
    pub fn uncollapsed(&self) -> usize {
        self.members.len()
    }
}

/// The stem fault that is equivalent to `pin` stuck at `stuck`, if its gate makes one so.
fn passes_on(
    netlist: &Netlist,
    pin: Line,
    stuck: bool,
    collapse: Collapse,
) -> Option<(NetId, bool)> {
    let Line::Pin { reader, .. } = pin else { return None };
    let gate: Gate = netlist[reader].gate;
    let buffers = gate.is_logic() && netlist[reader].fanin.len() == 1;
    let equivalent = match collapse {
        Collapse::None => false,
        Collapse::Buffers => buffers,
        Collapse::Gates => buffers || gate.controlling_value() == Some(stuck),
    };
    equivalent.then_some((reader, stuck != gate.inverts()))
}

/// What is known of a fault after simulation or test generation.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Status {
    /// A pattern detects it.
    Detected,
    /// No pattern given detects it, and no test was sought.
    Undetected,
    /// Proved to change no output or flip-flop, whatever the inputs and the state.
    Redundant,
    /// Proved to have no test under the held pins, unknown values or launch scheme in force.
    Untestable,
    /// The search gave up.
    Aborted,
}
