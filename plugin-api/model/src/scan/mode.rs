//! What fixing some inputs does to a netlist: which nets are constant, and which copy another.

use crate::{Gate, Logic, NetId, Netlist};

/// A netlist with some inputs fixed.
pub struct Mode {
    values: Vec<Logic>,
    sources: Vec<(NetId, bool)>,
}

impl Mode {
    /// Propagates `levels` in the evaluation order `order`.
    pub fn new(netlist: &Netlist, order: &[NetId], levels: &[(NetId, bool)]) -> Self {
        let sources = netlist.ids().map(|net| (net, false)).collect();
        let mut mode = Mode { values: vec![Logic::X; netlist.nets.len()], sources };
        levels.iter().for_each(|&(net, level)| mode.values[net.index()] = level.into());
        netlist.walk(order, |net, gate, fanin| match (gate, fanin) {
            (Gate::Input | Gate::Flop, _) => {}
            (Gate::Buf, &[copied]) if mode.value(copied) == Logic::X => {
                mode.values[net.index()] = Logic::X;
                mode.sources[net.index()] = mode.source(copied);
            }
            _ => mode.evaluate(netlist, net, gate, fanin),
        });
        mode
    }

    fn evaluate(&mut self, netlist: &Netlist, net: NetId, gate: Gate, fanin: &[NetId]) {
        self.values[net.index()] = gate.evaluate(fanin.iter().map(|&net| self.value(net)));
        let mut open = fanin.iter().filter(|&&net| self.value(net) == Logic::X);
        let Some(&first) = open.next().filter(|_| self.value(net) == Logic::X) else { return };
        let (source, inverted) = self.source(first);
        let repeats = gate.controlling_value().is_some();
        if open.all(|&other| repeats && self.source(other) == (source, inverted)) {
            self.sources[net.index()] = (source, inverted ^ self.inverts(netlist, net));
        }
    }

    /// The value of a net; `X` unless it is constant.
    pub fn value(&self, net: NetId) -> Logic {
        self.values[net.index()]
    }

    /// The earliest net that `net` merely copies, perhaps itself, and whether it complements it.
    pub fn source(&self, net: NetId) -> (NetId, bool) {
        self.sources[net.index()]
    }

    /// Whether the gate of `net` complements its one input that is not constant.
    pub fn inverts(&self, netlist: &Netlist, net: NetId) -> bool {
        let gate = netlist[net].gate;
        let ones = netlist[net].fanin.iter().filter(|&&net| self.value(net) == Logic::One);
        gate.inverts() ^ (matches!(gate, Gate::Xor | Gate::Xnor) && ones.count() % 2 == 1)
    }

    /// The input values that are both needed and enough for `net` to be `level`, if few.
    pub fn require(
        &self,
        netlist: &Netlist,
        net: NetId,
        level: bool,
    ) -> Option<Vec<(NetId, bool)>> {
        const MOST: usize = 64;
        let (mut wanted, mut levels) = (vec![(net, level)], Vec::new());
        for _ in 0..MOST {
            let Some((net, level)) = wanted.pop() else { return Some(levels) };
            let (net, inverted) = self.source(net);
            let (level, gate) = (level ^ inverted, netlist[net].gate);
            match self.value(net).known() {
                Some(value) if value == level => {}
                None if gate == Gate::Input => levels.push((net, level)),
                None if gate.controlling_value() == Some(level == gate.inverts()) => {
                    let fanin = netlist[net].fanin.iter().take(MOST);
                    wanted.extend(fanin.map(|&net| (net, level != gate.inverts())));
                }
                _ => return None,
            }
        }
        None
    }

    /// Input values that are enough for `net` to be `level`, if a short search finds some.
    pub fn justify(
        &self,
        netlist: &Netlist,
        net: NetId,
        level: bool,
    ) -> Option<Vec<(NetId, bool)>> {
        const STEPS: usize = 64;
        let (mut levels, mut steps) = (Vec::new(), STEPS);
        self.search(netlist, (net, level), &mut levels, &mut steps).then_some(levels)
    }

    /// Adds to `levels` what brings about `goal`. Each call takes a step, which bounds the depth.
    fn search(
        &self,
        netlist: &Netlist,
        goal: (NetId, bool),
        levels: &mut Vec<(NetId, bool)>,
        steps: &mut usize,
    ) -> bool {
        let (net, inverted) = self.source(goal.0);
        let (level, gate) = (goal.1 ^ inverted, netlist[net].gate);
        if self.value(net) != Logic::X || *steps == 0 {
            return self.value(net) == level.into();
        }
        *steps -= 1;
        let (kept, wanted) = (levels.len(), level != gate.inverts());
        let mut fanin = netlist[net].fanin.iter();
        let mut reach = |&input: &NetId| self.search(netlist, (input, wanted), levels, steps);
        let found = match gate.controlling_value() {
            Some(controlling) if controlling == wanted => fanin.any(&mut reach),
            Some(_) => fanin.all(&mut reach),
            None if gate == Gate::Input && !levels.contains(&(net, !level)) => {
                levels.push((net, level));
                true
            }
            None => false,
        };
        levels.truncate(if found { levels.len() } else { kept });
        found
    }
}
