//! A behaviour: guarded assignments in program order, cut into blocks by its loops.
//!
//! Branches are guards, as in an assignment decision diagram, so operations of exclusive branches
//! can stand in the same step and share a unit.

use super::{Operator, extend, mask};
use crate::{Artifact, Netlist, index_type};
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

index_type! {
    /// An operation of a behaviour.
    OperationId
}

index_type! {
    /// A variable of a behaviour.
    VariableId
}

/// A value that needs a register. It has several writers only where branches or iterations meet.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Variable {
    /// Its name in reports.
    pub name: String,
    /// Its bits, from 1 to 64.
    pub width: u32,
    /// Whether it is extended with its sign.
    pub signed: bool,
    /// The name of the register that the designer chose for it.
    pub fixed_register: Option<String>,
}

impl Variable {
    /// A variable that may go in any register.
    pub fn new(name: impl Into<String>, width: u32, signed: bool) -> Self {
        Variable { name: name.into(), width, signed, fixed_register: None }
    }
}

/// What an operation reads, extended or cut to the operation's width.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Operand {
    /// A variable.
    Variable(VariableId),
    /// A constant.
    Constant(u64),
}

impl Operand {
    /// The variable, unless it is a constant.
    pub fn variable(self) -> Option<VariableId> {
        match self {
            Operand::Variable(variable) => Some(variable),
            Operand::Constant(_) => None,
        }
    }
}

/// That a one-bit variable has a value.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, Serialize, Deserialize)]
pub struct Condition {
    /// The variable.
    pub variable: VariableId,
    /// The value.
    pub value: bool,
}

/// Whether two guards never hold together: they part ways at one branch.
pub fn exclusive(a: &[Condition], b: &[Condition]) -> bool {
    a.iter().zip(b).find(|(a, b)| a != b).is_some_and(|(a, b)| a.variable == b.variable)
}

/// One guarded assignment.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Operation {
    /// Its name in reports.
    pub name: String,
    /// What it computes.
    pub operator: Operator,
    /// The width of its operands, from 1 to 64.
    pub width: u32,
    /// The left operand, then any right one.
    pub operands: Vec<Operand>,
    /// Takes the result, cut or extended with zeros.
    pub result: VariableId,
    /// It runs when all of these hold; the outermost branch comes first.
    pub guard: Vec<Condition>,
    /// Its block. Blocks run one after another and share no step.
    pub block: u32,
    /// Earlier operations that must end before it starts, though it reads nothing of theirs.
    pub after: Vec<OperationId>,
    /// The step that the designer chose for it.
    pub fixed_step: Option<u32>,
    /// The name of the unit that the designer chose for it.
    pub fixed_unit: Option<String>,
}

impl Operation {
    /// An unguarded operation of the first block.
    pub fn new(
        name: impl Into<String>,
        operator: Operator,
        width: u32,
        operands: Vec<Operand>,
        result: VariableId,
    ) -> Self {
        let (name, guard, after) = (name.into(), Vec::new(), Vec::new());
        let (block, fixed_step, fixed_unit) = (0, None, None);
        Self {
            name,
            operator,
            width,
            operands,
            result,
            guard,
            block,
            after,
            fixed_step,
            fixed_unit,
        }
    }

    /// The variables among its operands.
    pub fn sources(&self) -> impl Iterator<Item = VariableId> {
        self.operands.iter().filter_map(|operand| operand.variable())
    }

    /// The variables among its operands and in its guard.
    pub fn reads(&self) -> impl Iterator<Item = VariableId> {
        self.sources().chain(self.guard.iter().map(|condition| condition.variable))
    }

    /// The kind and width of unit that it needs; none for a copy.
    pub fn class(&self) -> Option<(Operator, u32)> {
        (self.operator != Operator::Copy).then_some((self.operator, self.width))
    }
}

/// A `while` loop over consecutive blocks.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Loop {
    /// The block that computes the condition. The body starts in the next one.
    pub test: u32,
    /// The last block of the body.
    pub last: u32,
    /// The body runs while all of these hold.
    pub condition: Vec<Condition>,
}

/// An input or output of a behaviour.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Port {
    /// Its name.
    pub name: String,
    /// The variable that starts with its value, or ends with it.
    pub variable: VariableId,
}

/// A computation from inputs to outputs.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Behaviour {
    /// The design's name.
    pub name: String,
    /// Every variable, indexed by [`VariableId`].
    pub variables: Vec<Variable>,
    /// Every operation in program order, indexed by [`OperationId`].
    pub operations: Vec<Operation>,
    /// The loops, in the order of their tests.
    pub loops: Vec<Loop>,
    /// The inputs.
    pub inputs: Vec<Port>,
    /// The outputs.
    pub outputs: Vec<Port>,
}

impl Artifact for Behaviour {
    const KIND: &'static str = "behaviour";
    const DERIVED_FROM: &'static [&'static str] = &[];
}

impl std::ops::Index<VariableId> for Behaviour {
    type Output = Variable;
    fn index(&self, variable: VariableId) -> &Variable {
        &self.variables[variable.index()]
    }
}

impl std::ops::Index<OperationId> for Behaviour {
    type Output = Operation;
    fn index(&self, operation: OperationId) -> &Operation {
        &self.operations[operation.index()]
    }
}

impl Behaviour {
    /// The most operations.
    pub const MAX_OPERATIONS: usize = 5_000;
    /// The most variables, and the most ports.
    pub const MAX_VARIABLES: usize = 15_000;
    /// The most conditions in a guard.
    pub const MAX_GUARD: usize = 100;
    /// The widest variable.
    pub const MAX_WIDTH: u32 = 64;

    /// Appends a variable.
    pub fn add_variable(&mut self, variable: Variable) -> VariableId {
        self.variables.push(variable);
        VariableId::new(self.variables.len() - 1)
    }

    /// The number of blocks; at least one.
    pub fn blocks(&self) -> usize {
        let used = self.operations.last().map(|operation| operation.block);
        used.into_iter().chain(self.loops.iter().map(|it| it.last)).max().unwrap_or(0) as usize + 1
    }

    /// For each block, the fewest steps it takes: a loop decides in the first step of its body,
    /// and turns back in the last.
    pub fn least_steps(&self) -> Vec<u32> {
        let mut steps = vec![0; self.blocks()];
        for block in self.loops.iter().flat_map(|it| [it.test + 1, it.last]) {
            steps[block as usize] = 1;
        }
        steps
    }

    /// The outputs for these inputs; `None` if the loops turn more than `iterations` times in all.
    pub fn evaluate(&self, inputs: &[u64], mut iterations: u64) -> Option<Vec<u64>> {
        let mut values = vec![0; self.variables.len()];
        for (port, value) in self.inputs.iter().zip(inputs) {
            values[port.variable.index()] = value & mask(self[port.variable].width);
        }
        let holds = |guard: &[Condition], values: &[u64]| {
            guard.iter().all(|it| values[it.variable.index()] == u64::from(it.value))
        };
        let (mut block, blocks) = (0, self.blocks() as u32);
        while block < blocks {
            let first = self.operations.partition_point(|operation| operation.block < block);
            for operation in self.operations[first..].iter().take_while(|it| it.block == block) {
                if holds(&operation.guard, &values) {
                    values[operation.result.index()] = self.compute(operation, &values);
                }
            }
            block = match self.loops.iter().find(|it| it.test == block || it.last == block) {
                Some(it) if it.last == block => {
                    iterations = iterations.checked_sub(1)?;
                    it.test
                }
                Some(it) if !holds(&it.condition, &values) => it.last + 1,
                _ => block + 1,
            };
        }
        Some(self.outputs.iter().map(|port| values[port.variable.index()]).collect())
    }

    fn compute(&self, operation: &Operation, values: &[u64]) -> u64 {
        let operand = |at: usize| match operation.operands.get(at) {
            Some(&Operand::Variable(it)) => {
                extend(values[it.index()], self[it].width, self[it].signed)
            }
            Some(&Operand::Constant(value)) => value,
            None => 0,
        };
        let result = operation.operator.apply(operation.width, operand(0), operand(1));
        result & mask(self[operation.result].width)
    }

    /// Checks sizes, names, indices, the nesting of loops, and that what is read was written.
    pub fn validate(&self) -> Result<(), String> {
        let ports = self.inputs.len() + self.outputs.len();
        for (count, limit, what) in [
            (self.operations.len(), Self::MAX_OPERATIONS, "operations"),
            (self.loops.len(), Self::MAX_OPERATIONS, "loops"),
            (self.variables.len(), Self::MAX_VARIABLES, "variables"),
            (ports, Self::MAX_VARIABLES, "ports"),
        ] {
            if count > limit {
                return Err(format!("{count} {what} are over the limit of {limit}"));
            }
        }
        Netlist::check_name(&self.name)?;
        for variable in &self.variables {
            let mut names = std::iter::once(&variable.name).chain(&variable.fixed_register);
            names.try_for_each(|name| Netlist::check_name(name))?;
            check_width(variable.width, &variable.name)?;
        }
        let mut written = vec![false; self.variables.len()];
        let mut names = FxHashSet::default();
        for port in self.inputs.iter().chain(&self.outputs) {
            Netlist::check_name(&port.name)?;
            if port.variable.index() >= written.len() || !names.insert(&port.name) {
                return Err(format!("port `{}` has no variable, or occurs twice", port.name));
            }
        }
        for port in &self.inputs {
            if std::mem::replace(&mut written[port.variable.index()], true) {
                return Err(format!("input `{}` shares its variable with another", port.name));
            }
        }
        for (at, operation) in self.operations.iter().enumerate() {
            self.check_operation(at, &written)?;
            written[operation.result.index()] = true;
        }
        match self.outputs.iter().find(|port| !written[port.variable.index()]) {
            Some(port) => Err(format!("nothing writes output `{}`", port.name)),
            None => self.check_loops(&written),
        }
    }

    fn is_guard(&self, guard: &[Condition], written: &[bool]) -> bool {
        let is_flag =
            |it: VariableId| written.get(it.index()) == Some(&true) && self[it].width == 1;
        guard.len() <= Self::MAX_GUARD && guard.iter().all(|it| is_flag(it.variable))
    }

    fn check_operation(&self, at: usize, written: &[bool]) -> Result<(), String> {
        let operation = &self.operations[at];
        let mut names = std::iter::once(&operation.name).chain(&operation.fixed_unit);
        names.try_for_each(|name| Netlist::check_name(name))?;
        check_width(operation.width, &operation.name)?;
        let earlier_block = at.checked_sub(1).map_or(0, |before| self.operations[before].block);
        let problem = if operation.operands.len() != operation.operator.arity() {
            "has the wrong number of operands"
        } else if operation.result.index() >= written.len() {
            "writes a variable that does not exist"
        } else if operation.sources().any(|it| written.get(it.index()) != Some(&true)) {
            "reads a variable that nothing has written"
        } else if !self.is_guard(&operation.guard, written) {
            "has a guard that is too long, or not made of written one-bit variables"
        } else if operation.after.len() > at || operation.after.iter().any(|it| it.index() >= at) {
            "waits for an operation that does not come before it"
        } else if !(earlier_block..=4 * Self::MAX_OPERATIONS as u32).contains(&operation.block) {
            "is in a block out of order"
        } else {
            return Ok(());
        };
        Err(format!("operation `{}` {problem}", operation.name))
    }

    fn check_loops(&self, written: &[bool]) -> Result<(), String> {
        let mut open: Vec<&Loop> = Vec::new();
        for it in &self.loops {
            let mut apart = it.test < it.last && it.last <= 4 * Self::MAX_OPERATIONS as u32;
            while open.last().is_some_and(|outer| outer.last < it.test) {
                open.pop();
            }
            if let Some(outer) = open.last() {
                apart &= outer.test < it.test - u32::from(it.test > 0) && it.last < outer.last;
            }
            if !apart || !self.is_guard(&it.condition, written) {
                return Err("loops must nest, in blocks of their own, under one-bit tests".into());
            }
            open.push(it);
        }
        if self.loops.is_sorted_by_key(|it| it.test) {
            Ok(())
        } else {
            Err("the loops are out of order".into())
        }
    }
}

fn check_width(width: u32, name: &str) -> Result<(), String> {
    if (1..=Behaviour::MAX_WIDTH).contains(&width) {
        return Ok(());
    }
    Err(format!("`{name}` is {width} bits wide; use 1 to {}", Behaviour::MAX_WIDTH))
}
