//! Estimates of how hard each net is to control and to observe.
//!
//! Goldstein, "Controllability/observability analysis of digital circuits", 1979 (SCOAP); Brglez,
//! "On testability of combinational networks", 1984 (COP).

use kensa_core::Result;
use kensa_model::{Gate, NetId, Netlist};

/// The cost of what cannot be done. Sums stop here.
const NEVER: u32 = u32::MAX;

/// How hard a net is to test.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Testability {
    /// About how many lines must be set to make it 0, and 1; `u32::MAX` if that cannot be done.
    pub control: [u32; 2],
    /// About how many must be set to observe it.
    pub observe: u32,
    /// The chance that a random pattern makes it 0, and 1. What is left is that of an unknown.
    pub chance: [f64; 2],
    /// The chance that a flip of it shows.
    pub chance_observed: f64,
}

/// What it takes to bring something about: its cost, and the chance of getting it for nothing.
#[derive(Clone, Copy)]
struct Effort {
    cost: u32,
    chance: f64,
}

const IMPOSSIBLE: Effort = Effort { cost: NEVER, chance: 0.0 };
const CERTAIN: Effort = Effort { cost: 0, chance: 1.0 };
const ONE_LINE: Effort = Effort { cost: 1, chance: 1.0 };

impl Effort {
    fn and(self, other: Self) -> Self {
        Effort { cost: self.cost.saturating_add(other.cost), chance: self.chance * other.chance }
    }

    /// Either of two independent things.
    fn or(self, other: Self) -> Self {
        let chance = self.chance + other.chance - self.chance * other.chance;
        Effort { cost: self.cost.min(other.cost), chance }
    }

    /// Either of two things that exclude each other.
    fn or_else(self, other: Self) -> Self {
        Effort { cost: self.cost.min(other.cost), chance: (self.chance + other.chance).min(1.0) }
    }
}

/// For each net, the effort of making it 0 and 1.
fn controls(netlist: &Netlist, order: &[NetId]) -> Vec<[Effort; 2]> {
    let mut controls = vec![[IMPOSSIBLE; 2]; netlist.nets.len()];
    let constant = |level: bool| if level { [IMPOSSIBLE, CERTAIN] } else { [CERTAIN, IMPOSSIBLE] };
    netlist
        .controlled()
        .for_each(|net| controls[net.index()] = [Effort { cost: 1, chance: 0.5 }; 2]);
    for &(net, level) in &netlist.annotations.test.held {
        controls[net.index()] = constant(level);
    }
    for &net in order {
        let gate = netlist[net].gate;
        let fanin = netlist[net].fanin.iter().map(|fanin| controls[fanin.index()]);
        let mut control = match gate {
            Gate::Input | Gate::Flop | Gate::Unknown => continue,
            Gate::Zero | Gate::One => constant(gate == Gate::One),
            Gate::Or | Gate::Nor => {
                fanin.fold(constant(false), |a, b| [a[0].and(b[0]), a[1].or(b[1])])
            }
            Gate::Xor | Gate::Xnor => fanin.fold(constant(false), |a, b| {
                [a[0].and(b[0]).or_else(a[1].and(b[1])), a[0].and(b[1]).or_else(a[1].and(b[0]))]
            }),
            _ => fanin.fold(constant(true), |a, b| [a[0].or(b[0]), a[1].and(b[1])]),
        };
        if gate.inverts() {
            control.reverse();
        }
        controls[net.index()] = control.map(|effort| effort.and(step(gate)));
    }
    controls
}

/// Passing a gate costs a line. A buffer is free, since pins and wires are buffers too.
fn step(gate: Gate) -> Effort {
    if gate == Gate::Buf || !gate.is_logic() { CERTAIN } else { ONE_LINE }
}

/// An entry for each net, with the test pins at their values in capture. Flip-flops that are not
/// scanned can be neither set nor seen.
pub fn testability(netlist: &Netlist) -> Result<Vec<Testability>> {
    let order = netlist.evaluation_order()?;
    let controls = controls(netlist, &order);
    let mut seen = vec![IMPOSSIBLE; netlist.nets.len()];
    netlist.observed().for_each(|net| seen[net.index()] = CERTAIN);
    let mut after = Vec::new();
    for &net in order.iter().rev().filter(|&&net| netlist[net].gate.is_logic()) {
        let (gate, fanin) = (netlist[net].gate, &netlist[net].fanin);
        // What it takes to keep one input from deciding the gate's value.
        let aside = |input: &NetId| match (gate.controlling_value(), controls[input.index()]) {
            (Some(value), control) => control[usize::from(!value)],
            (None, [zero, one]) => zero.or_else(one),
        };
        after.clear();
        after.extend(
            fanin.iter().rev().scan(CERTAIN, |later, input| {
                Some(std::mem::replace(later, later.and(aside(input))))
            }),
        );
        let mut before = seen[net.index()].and(step(gate));
        for (input, &later) in fanin.iter().zip(after.iter().rev()) {
            seen[input.index()] = seen[input.index()].or(before.and(later));
            before = before.and(aside(input));
        }
    }
    let entry = |(control, seen): ([Effort; 2], Effort)| Testability {
        control: control.map(|effort| effort.cost),
        observe: seen.cost,
        chance: control.map(|effort| effort.chance),
        chance_observed: seen.chance,
    };
    Ok(controls.into_iter().zip(seen).map(entry).collect())
}
