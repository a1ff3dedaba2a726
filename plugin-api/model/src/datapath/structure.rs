//! The connections of a datapath without its timing, and the sequential depths they give.
//!
//! Depths are as in Sato et al., "A Binding Method to Reduce Sequential Depth for Inputs and
//! Outputs of Operational Units": input and output registers are at depth 0.

use super::{Behaviour, Binding, Kind, Rtl};
use std::collections::VecDeque;

/// What a node of a [`Structure`] is.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Role {
    /// A primary input.
    Input,
    /// A primary output, or status.
    Output,
    /// A register.
    Register,
    /// A functional unit; it has one input node for each operand.
    Unit,
    /// Anything else.
    Wire,
}

/// A datapath as a graph. A search can afford to make one for each binding it tries.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct Structure {
    /// For each node, what it is.
    pub roles: Vec<Role>,
    /// For each node, the nodes that it reads, perhaps more than once.
    pub inputs: Vec<Vec<usize>>,
}

/// A path from one register to another with no register between.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Transfer {
    /// The first register, as a position among the registers.
    pub from: usize,
    /// The second.
    pub to: usize,
    /// The node of the last unit on the way, if there is one.
    pub unit: Option<usize>,
}

/// For each node of a [`Structure`], the fewest registers between it and the ports, its own
/// included; `None` where there is no path.
#[derive(Clone, Debug)]
pub struct Depths {
    from_inputs: Vec<Option<u32>>,
    to_outputs: Vec<Option<u32>>,
}

impl Depths {
    /// The registers after the input register, on the way to the output of `node`.
    pub fn input(&self, node: usize) -> Option<u32> {
        self.from_inputs[node].map(|registers| registers.saturating_sub(1))
    }

    /// The registers before the output register, on the way from the input of `node`.
    pub fn output(&self, node: usize) -> Option<u32> {
        self.to_outputs[node].map(|registers| registers.saturating_sub(1))
    }
}

impl Structure {
    /// Node `n` is element `n`.
    pub fn of_rtl(rtl: &Rtl) -> Self {
        let roles = rtl.elements.iter().map(|element| match element.kind {
            Kind::Input => Role::Input,
            Kind::Output | Kind::Status => Role::Output,
            Kind::Register { .. } => Role::Register,
            Kind::Unit(_) => Role::Unit,
            _ => Role::Wire,
        });
        let inputs = rtl.elements.iter().map(|it| it.inputs.iter().map(|it| it.index()).collect());
        Structure { roles: roles.collect(), inputs: inputs.collect() }
    }

    /// The first nodes are the binding's registers, and the next its units.
    pub fn of_binding(behaviour: &Behaviour, binding: &Binding) -> Self {
        let registers =
            binding.registers.iter().flatten().map(|it| it.index() + 1).max().unwrap_or(0);
        let units = binding.units.iter().flatten().map(|it| it.index() + 1).max().unwrap_or(0);
        let (source, sink) = (registers + 3 * units, registers + 3 * units + 1);
        let counts = [(Role::Register, registers), (Role::Unit, units), (Role::Wire, 2 * units)];
        let roles = counts.into_iter().flat_map(|(role, count)| std::iter::repeat_n(role, count));
        let roles: Vec<Role> = roles.chain([Role::Input, Role::Output]).collect();
        let mut inputs = vec![Vec::new(); roles.len()];
        let home =
            |variable: super::VariableId| binding.registers[variable.index()].map(|it| it.index());
        behaviour
            .inputs
            .iter()
            .filter_map(|it| home(it.variable))
            .for_each(|it| inputs[it].push(source));
        let guards = behaviour.operations.iter().map(|it| &it.guard);
        let status = guards.chain(behaviour.loops.iter().map(|it| &it.condition)).flatten();
        let shown =
            status.map(|it| it.variable).chain(behaviour.outputs.iter().map(|it| it.variable));
        inputs[sink].extend(shown.filter_map(home));
        for (at, operation) in behaviour.operations.iter().enumerate() {
            let Some(result) = home(operation.result) else { continue };
            let Some(unit) = binding.units[at].map(|it| it.index()) else {
                inputs[result].extend(operation.sources().filter_map(home));
                continue;
            };
            inputs[result].push(registers + unit);
            for (side, operand) in binding.operands(behaviour, at).enumerate() {
                let port = registers + units + 2 * unit + side;
                inputs[port].extend(operand.variable().and_then(home));
                if inputs[registers + unit].len() == side {
                    inputs[registers + unit].push(port);
                }
            }
        }
        Structure { roles, inputs }
    }

    /// The nodes that have this role.
    pub fn all(&self, role: Role) -> impl Iterator<Item = usize> {
        (0..self.roles.len()).filter(move |&node| self.roles[node] == role)
    }

    /// The depths of every node.
    pub fn depths(&self) -> Depths {
        let mut readers = vec![Vec::new(); self.roles.len()];
        for (node, inputs) in self.inputs.iter().enumerate() {
            inputs.iter().for_each(|&input| readers[input].push(node));
        }
        let from_inputs = self.registers_from(Role::Input, &readers);
        Depths { from_inputs, to_outputs: self.registers_from(Role::Output, &self.inputs) }
    }

    /// Breadth-first search in which only registers cost a step.
    fn registers_from(&self, role: Role, edges: &[Vec<usize>]) -> Vec<Option<u32>> {
        let mut counts = vec![None; self.roles.len()];
        let mut queue: VecDeque<(usize, u32)> = self.all(role).map(|node| (node, 0)).collect();
        while let Some((node, count)) = queue.pop_front() {
            if counts[node].is_none() {
                counts[node] = Some(count);
                for &next in edges[node].iter().filter(|&&next| counts[next].is_none()) {
                    match self.roles[next] {
                        Role::Register => queue.push_back((next, count + 1)),
                        _ => queue.push_front((next, count)),
                    }
                }
            }
        }
        counts
    }

    /// The sequential depth of each input register that reaches an output. The datapath's is the
    /// greatest.
    pub fn sequential_depths(&self, depths: &Depths) -> impl Iterator<Item = u32> {
        let is_fed = |&node: &usize| depths.from_inputs[node] == Some(1);
        self.all(Role::Register).filter(is_fed).filter_map(|node| depths.output(node))
    }

    /// Every transfer, sorted. Holding a value is not one.
    pub fn transfers(&self) -> Vec<Transfer> {
        let registers: Vec<usize> = self.all(Role::Register).collect();
        let mut transfers = Vec::new();
        let mut seen = rustc_hash::FxHashSet::default();
        for (to, &register) in registers.iter().enumerate() {
            let mut open: Vec<_> = self.inputs[register].iter().map(|&it| (it, None)).collect();
            seen.clear();
            while let Some((node, unit)) = open.pop() {
                if !seen.insert((node, unit)) {
                    continue;
                }
                if let Ok(from) = registers.binary_search(&node) {
                    transfers.push(Transfer { from, to, unit });
                } else {
                    let unit = unit.or((self.roles[node] == Role::Unit).then_some(node));
                    open.extend(self.inputs[node].iter().map(|&input| (input, unit)));
                }
            }
        }
        transfers.sort_unstable();
        transfers
    }
}
