//! Turns expression trees into guarded operations, a new variable for each value.

use super::expression::{Node, Tree, Type};
use kensa_model::datapath::{
    Behaviour, Condition, Operand, Operation, Operator, Variable, VariableId,
};

/// A state of the controller has a row for each outcome of its branches, so a block takes only
/// this many.
const BRANCHES_A_BLOCK: usize = 8;

/// A behaviour in the making.
pub struct Program {
    pub behaviour: Behaviour,
    /// The branches around the present statement.
    pub guard: Vec<Condition>,
    /// Pairs of variables that must become one, because paths meet.
    pub same: Vec<(VariableId, VariableId)>,
    block: u32,
    branches: usize,
    /// Whether the designer fixes steps, which a new block could contradict.
    scheduled: bool,
    temporaries: usize,
}

impl Program {
    pub fn new(name: String, scheduled: bool) -> Self {
        let mut behaviour = Behaviour::default();
        behaviour.name = name;
        let (guard, same) = (Vec::new(), Vec::new());
        Program { behaviour, guard, same, block: 0, branches: 0, scheduled, temporaries: 0 }
    }

    pub fn next_block(&mut self) -> u32 {
        self.branches = 0;
        self.block += 1;
        self.block
    }

    pub fn make_room_for_branch(&mut self) {
        if self.branches >= BRANCHES_A_BLOCK && !self.scheduled {
            self.next_block();
        }
        self.branches += 1;
    }

    fn variable(&mut self, name: Option<&str>, kind: Type) -> VariableId {
        self.temporaries += usize::from(name.is_none());
        let name = name.map_or_else(|| format!("%{}", self.temporaries), String::from);
        self.behaviour.add_variable(Variable::new(name, kind.width, kind.signed))
    }

    fn emit(&mut self, operator: Operator, width: u32, operands: &[Operand], result: VariableId) {
        let operands = operands[..operator.arity()].to_vec();
        let mut operation = Operation::new("", operator, width, operands, result);
        (operation.guard, operation.block) = (self.guard.clone(), self.block);
        self.behaviour.operations.push(operation);
    }

    /// Emits `tree` and gives the variable, of this name and type, that has its value.
    pub fn lower(&mut self, mut tree: Tree, name: &str, kind: Type) -> Result<VariableId, String> {
        let root = tree.cast(tree.nodes.len() - 1, kind);
        let widths = working_widths(&tree);
        let mut values: Vec<Operand> = Vec::new();
        for (at, &(node, own)) in tree.nodes.iter().enumerate() {
            let (width, name) = (widths[at], (at == root).then_some(name));
            let result = match node {
                Node::Number(value) => {
                    values.push(Operand::Constant(value as u64));
                    continue;
                }
                Node::Variable(variable) => variable,
                Node::Apply(operator, operands, _) => {
                    let result =
                        self.variable(None, Type { width: operator.result_width(width), ..own });
                    self.emit(operator, width, &operands.map(|it| values[it]), result);
                    result
                }
                Node::Cast(inner) => self.cast(tree.nodes[inner].0, values[inner], name, own),
                Node::Choose([condition, yes, no]) => {
                    let variable = values[condition].variable().expect("a cast is a variable");
                    let result = self.variable(None, Type { width, ..own });
                    self.make_room_for_branch();
                    for (value, arm) in [(true, yes), (false, no)] {
                        self.guard.push(Condition { variable, value });
                        self.emit(Operator::Copy, width, &[values[arm]], result);
                        self.guard.pop();
                    }
                    result
                }
            };
            values.push(Operand::Variable(result));
            // Copies that will be optimised away count here, hence the margin.
            if self.behaviour.operations.len() > 2 * Behaviour::MAX_OPERATIONS {
                let limit = Behaviour::MAX_OPERATIONS;
                return Err(format!("more operations than the limit of {limit}; split the design"));
            }
        }
        Ok(values[root].variable().expect("a cast is a variable"))
    }

    /// An operator writes a variable of the new type itself; anything else needs a copy.
    fn cast(&mut self, inner: Node, value: Operand, name: Option<&str>, kind: Type) -> VariableId {
        if let (Node::Apply(..), Operand::Variable(result)) = (inner, value) {
            let variable = &mut self.behaviour.variables[result.index()];
            (variable.width, variable.signed) = (kind.width, kind.signed);
            variable.name = name.unwrap_or(&variable.name).to_string();
            return result;
        }
        let result = self.variable(name, kind);
        self.emit(Operator::Copy, kind.width, &[value], result);
        result
    }

    /// Fixes the step and unit of the operation just emitted, and the register of its result.
    pub fn fix(
        &mut self,
        result: VariableId,
        step: Option<u32>,
        unit: Option<String>,
        register: Option<String>,
    ) -> Result<(), &'static str> {
        let operation = self.behaviour.operations.last_mut().expect("a statement emits one");
        if unit.is_some() && operation.operator == Operator::Copy {
            return Err("a plain copy uses no unit; remove its `on`");
        }
        (operation.fixed_step, operation.fixed_unit) = (step, unit);
        self.behaviour.variables[result.index()].fixed_register = register;
        Ok(())
    }
}

/// For each node, the width it works at: its own, or that of what it goes into if that is wider.
/// Comparisons and casts start afresh.
fn working_widths(tree: &Tree) -> Vec<u32> {
    let mut widths = vec![0; tree.nodes.len()];
    for (at, &(node, kind)) in tree.nodes.iter().enumerate().rev() {
        let (width, children) = match &node {
            Node::Number(_) | Node::Variable(_) => continue,
            Node::Apply(operator, operands, width) if operator.compares() => {
                (*width, &operands[..])
            }
            Node::Apply(_, operands, width) => (widths[at].max(*width), &operands[..]),
            Node::Cast(inner) => (kind.width, std::slice::from_ref(inner)),
            Node::Choose(parts) => (widths[at].max(kind.width), &parts[1..]),
        };
        widths[at] = width;
        children.iter().for_each(|&child| widths[child] = width);
    }
    widths
}
