//! The textbook parallel-pattern fault simulator.

use kensa_model::{Fault, Gate, Line, NetId, Netlist, Readers, Vectors};

/// The first pattern that detects each stuck-at fault, by the textbook method: 64 patterns at a
/// time, one fault at a time, event-driven, with dropping. It grades test sets that are too large
/// for [`Reference`](super::Reference), and is the baseline of the benchmark. Every value must be 0 or 1.
pub fn plain_first_detections(
    netlist: &Netlist,
    faults: &[Fault],
    stimuli: &Vectors,
) -> Vec<Option<usize>> {
    assert!(stimuli.unknown().is_empty(), "the plain simulator has two values");
    let order = netlist.evaluation_order().expect("a valid netlist");
    let mut levels = vec![0; order.len()];
    for &net in order.iter().filter(|&&net| netlist[net].gate.is_logic()) {
        levels[net.index()] =
            1 + netlist[net].fanin.iter().map(|fanin| levels[fanin.index()]).max().unwrap_or(0);
    }
    let waiting = vec![Vec::new(); levels.iter().max().map_or(0, |deepest| deepest + 1)];
    let (values, queued) = (vec![0; order.len()], vec![false; order.len()]);
    let mut plain = Plain {
        netlist,
        readers: netlist.readers(),
        levels,
        values,
        waiting,
        queued,
        changed: Vec::new(),
    };
    let mut first = vec![None; faults.len()];
    for (group, words) in stimuli.ones().chunks(stimuli.width().max(1)).enumerate() {
        netlist.controlled().zip(words).for_each(|(net, &word)| plain.values[net.index()] = word);
        for &net in &order {
            plain.values[net.index()] = plain.evaluate(net, None);
        }
        let valid = u64::MAX >> (64 - (stimuli.len() - 64 * group).min(64));
        for (first, &fault) in first.iter_mut().zip(faults).filter(|(first, _)| first.is_none()) {
            let detecting = plain.simulate(fault) & valid;
            *first = (detecting != 0).then(|| 64 * group + detecting.trailing_zeros() as usize);
        }
    }
    first
}

struct Plain<'a> {
    netlist: &'a Netlist,
    readers: Readers,
    levels: Vec<usize>,
    values: Vec<u64>,
    /// The gates to evaluate, by level.
    waiting: Vec<Vec<NetId>>,
    queued: Vec<bool>,
    /// The good value of each net that the fault has changed.
    changed: Vec<(NetId, u64)>,
}

impl Plain<'_> {
    /// The value of a net, with one pin of its gate perhaps forced.
    fn evaluate(&self, net: NetId, forced: Option<(u32, u64)>) -> u64 {
        let driver = &self.netlist[net];
        let pins = (0..).zip(&driver.fanin).map(|(pin, fanin)| match forced {
            Some((at, value)) if at == pin => value,
            _ => self.values[fanin.index()],
        });
        let value = match driver.gate {
            Gate::Input | Gate::Flop | Gate::Unknown => self.values[net.index()],
            Gate::One | Gate::Buf | Gate::Not | Gate::And | Gate::Nand => {
                pins.fold(!0, |a, b| a & b)
            }
            Gate::Zero | Gate::Or | Gate::Nor => pins.fold(0, |a, b| a | b),
            Gate::Xor | Gate::Xnor => pins.fold(0, |a, b| a ^ b),
        };
        if driver.gate.inverts() { !value } else { value }
    }

    /// Gives a net its faulty value, and returns the patterns in which that is seen at once.
    fn change(&mut self, net: NetId, value: u64) -> u64 {
        let good = std::mem::replace(&mut self.values[net.index()], value);
        if good == value {
            return 0;
        }
        self.changed.push((net, good));
        let mut seen = 0;
        for &line in self.readers.of(net) {
            match line {
                Line::Pin { reader, .. } if self.netlist[reader].gate.is_logic() => {
                    if !std::mem::replace(&mut self.queued[reader.index()], true) {
                        self.waiting[self.levels[reader.index()]].push(reader);
                    }
                }
                _ => seen = good ^ value,
            }
        }
        seen
    }

    /// The patterns that detect a fault.
    fn simulate(&mut self, fault: Fault) -> u64 {
        let stuck = if fault.stuck { !0 } else { 0 };
        let (site, value) = match fault.line {
            Line::Stem(net) => (net, stuck),
            Line::Pin { reader, pin } if self.netlist[reader].gate.is_logic() => {
                (reader, self.evaluate(reader, Some((pin, stuck))))
            }
            observed => return self.values[observed.net(self.netlist).index()] ^ stuck,
        };
        let mut seen = self.change(site, value);
        let end = if self.changed.is_empty() { 0 } else { self.waiting.len() };
        for level in self.levels[site.index()]..end {
            while let Some(net) = self.waiting[level].pop() {
                self.queued[net.index()] = false;
                seen |= self.change(net, self.evaluate(net, None));
            }
        }
        self.changed.drain(..).for_each(|(net, good)| self.values[net.index()] = good);
        seen
    }
}
