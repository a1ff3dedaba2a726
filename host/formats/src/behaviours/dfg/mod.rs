//! Reads a data-flow graph in DOT, as the ExPRESS benchmarks have it: a node an operation.

mod dot;

use super::tokens::Tokens;
use crate::{Diagnostic, Namer, Source, did_you_mean, excerpt};
use kensa_model::datapath::{
    Behaviour, Operand, Operation, OperationId, Operator, Port, Variable, VariableId,
};
use std::cmp::Reverse;
use std::collections::BinaryHeap;

const DEFAULT_WIDTH: u32 = 16;

#[derive(Clone, Copy)]
enum Role {
    Compute(Operator),
    /// A comparison written the other way round.
    Mirrored(Operator),
    /// An input or a load. Its operands, if any, are addresses.
    Read,
    /// An output or a store.
    Write,
}

const LABELS: [(&str, Role); 14] = [
    ("imp input in lod load memr", Role::Read),
    ("exp output out str store memw", Role::Write),
    ("+", Role::Compute(Operator::Add)),
    ("-", Role::Compute(Operator::Sub)),
    ("* mult", Role::Compute(Operator::Mul)),
    ("/", Role::Compute(Operator::Div)),
    ("< les blt", Role::Compute(Operator::Lt)),
    ("<= ble", Role::Compute(Operator::Le)),
    ("> gt bgt", Role::Mirrored(Operator::Lt)),
    (">= ge bge", Role::Mirrored(Operator::Le)),
    ("== beq", Role::Compute(Operator::Eq)),
    ("!= bne", Role::Compute(Operator::Ne)),
    ("<< lsl", Role::Compute(Operator::Shl)),
    (">> lsr", Role::Compute(Operator::Shr)),
];

fn role(label: &str) -> Option<Role> {
    let label = label.trim().to_lowercase();
    let alias = LABELS.iter().find(|(words, _)| words.split(' ').any(|word| word == label));
    let operator = Operator::named(if label == "asr" { "sar" } else { &label });
    alias.map(|entry| entry.1).or(operator.map(Role::Compute))
}

/// A label without the serial number that it may end in, as in `MUL_4` and `+12`.
fn unnumbered(label: &str) -> &str {
    let bare = label.trim().trim_end_matches(|letter: char| letter.is_ascii_digit());
    if bare.len() == label.trim().len() {
        label
    } else {
        bare.trim_end_matches(['_', '#', '.', ' '])
    }
}

/// The role of a label, and whether that is a guess.
fn role_of(label: &str) -> Option<(Role, bool)> {
    let bare = unnumbered(label);
    let sure = role(label).or_else(|| role(bare)).or_else(|| role(bare.strip_suffix('-')?));
    let is_times = matches!(bare.trim(), "x" | "X" | "×");
    sure.map(|role| (role, false)).or(is_times.then_some((Role::Compute(Operator::Mul), true)))
}

/// Whether a file that starts with `head` is a directed graph.
pub fn recognise(head: &str) -> bool {
    head.lines().any(|line| line.trim_start().trim_start_matches("strict ").starts_with("digraph"))
}

/// Reads a graph. Missing operands become inputs, unused results outputs, and memory operations
/// ports. Edges beyond an operation's operands only order it.
pub fn read(source: &Source) -> Result<Behaviour, Diagnostic> {
    read_with_warnings(source, &mut Vec::new())
}

/// As [`read`], saying which labels are guessed at or given twice.
pub fn read_with_warnings(
    source: &Source,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Behaviour, Diagnostic> {
    let text = source.text();
    let graph = dot::parse(Tokens::new(source, &text)?)?;
    if graph.nodes.is_empty() || graph.nodes.len() > Behaviour::MAX_VARIABLES {
        return Err(source.error(format!("a graph needs 1 to {} nodes", Behaviour::MAX_VARIABLES)));
    }
    for &(at, line) in &graph.relabelled {
        warnings.push(source.error_at(
            line,
            format!(
                "`{}` has a label already; the last one counts",
                excerpt(&graph.nodes[at].name)
            ),
        ));
    }
    let guessed =
        |node: &&dot::Node| node.label.as_deref().and_then(role_of).is_some_and(|(_, guess)| guess);
    if let Some(node) = graph.nodes.iter().find(guessed) {
        let label = excerpt(node.label.as_deref().unwrap_or_default());
        warnings.push(source.error_at(
            node.line,
            format!(
                "taking `{label}` and labels like it for multiplications; write `mul` to be sure"
            ),
        ));
    }
    let mut builder = Builder::default();
    builder.behaviour.name = super::design_name(source);
    builder.nodes = vec![Made::default(); graph.nodes.len()];
    let order = in_order(&graph).map_err(|node| {
        let problem = format!("`{}` is on or after a cycle; remove it", excerpt(&node.name));
        source.error_at(node.line, problem)
    })?;
    for at in order {
        let node = &graph.nodes[at];
        let width = node.width.as_ref().or(graph.width.as_ref());
        builder.add(at, node, width).map_err(|problem| source.error_at(node.line, problem))?;
    }
    builder.show_unused();
    builder.behaviour.validate().map_err(|problem| source.error(problem))?;
    Ok(builder.behaviour)
}

/// The topological order that is nearest to file order, which petgraph's is not.
fn in_order(graph: &dot::Graph) -> Result<Vec<usize>, &dot::Node> {
    let mut waiting: Vec<usize> = graph.nodes.iter().map(|node| node.sources.len()).collect();
    let mut readers = vec![Vec::new(); waiting.len()];
    for (at, node) in graph.nodes.iter().enumerate() {
        node.sources.iter().for_each(|&source| readers[source].push(at));
    }
    let mut ready: BinaryHeap<_> =
        (0..waiting.len()).filter(|&at| waiting[at] == 0).map(Reverse).collect();
    let mut order = Vec::new();
    while let Some(Reverse(at)) = ready.pop() {
        order.push(at);
        for &reader in &readers[at] {
            waiting[reader] -= 1;
            ready.extend((waiting[reader] == 0).then_some(Reverse(reader)));
        }
    }
    waiting.iter().position(|&left| left > 0).map_or(Ok(order), |at| Err(&graph.nodes[at]))
}

/// What became of a node.
#[derive(Clone, Default)]
struct Made {
    value: Option<VariableId>,
    /// The operations that its readers must follow.
    after: Vec<OperationId>,
}

#[derive(Default)]
struct Builder {
    behaviour: Behaviour,
    nodes: Vec<Made>,
    ports: Namer,
}

impl Builder {
    fn input(&mut self, name: &str, width: u32) -> VariableId {
        let name = self.ports.unique(name);
        let variable = self.behaviour.add_variable(Variable::new(&name, width, false));
        self.behaviour.inputs.push(Port { name, variable });
        variable
    }

    fn output(&mut self, name: &str, variable: VariableId) {
        self.behaviour.outputs.push(Port { name: self.ports.unique(name), variable });
    }

    fn add(&mut self, at: usize, node: &dot::Node, width: Option<&String>) -> Result<(), String> {
        let label = node.label.as_ref().unwrap_or(&node.name);
        // A node that is only named `x1` is more likely an operand.
        let (role, _) = role_of(label)
            .filter(|&(_, guess)| !guess || node.label.is_some())
            .ok_or_else(|| {
                let hint = did_you_mean(label, Operator::ALL.map(Operator::name));
                let hint =
                    if hint.is_empty() { "; label it, as in [label=add]".into() } else { hint };
                format!("`{}` is not an operation{hint}", excerpt(label).escape_debug())
            })?;
        let width = width.map_or(Some(DEFAULT_WIDTH), |text| text.parse().ok());
        let width =
            width.filter(|it| (1..=64).contains(it)).ok_or("`bits` must be from 1 to 64")?;
        let mut name = node.name.replace(|it: char| it.is_whitespace() || it.is_control(), "_");
        if !name.starts_with(char::is_alphabetic) {
            name.insert(0, 'n');
        }
        let sources = node.sources.iter().map(|&source| &self.nodes[source]);
        let values: Vec<VariableId> = sources.clone().filter_map(|it| it.value).collect();
        let mut after: Vec<OperationId> =
            sources.flat_map(|it| it.after.clone()).take(1 << 12).collect();
        after.sort_unstable();
        after.dedup();
        self.nodes[at] = match role {
            Role::Read => {
                values.iter().for_each(|&it| self.output(&format!("{name}_address"), it));
                Made { value: Some(self.input(&name, width)), after }
            }
            Role::Write => {
                values.iter().for_each(|&it| self.output(&name, it));
                Made { value: None, after }
            }
            Role::Compute(operator) | Role::Mirrored(operator) => {
                let mut operands = Vec::new();
                for (side, port) in ["a", "b"].into_iter().take(operator.arity()).enumerate() {
                    let given = values.get(side).copied();
                    let variable =
                        given.unwrap_or_else(|| self.input(&format!("{name}_{port}"), width));
                    operands.push(Operand::Variable(variable));
                }
                if matches!(role, Role::Mirrored(_)) {
                    operands.reverse();
                }
                let result = Variable::new(&name, operator.result_width(width), false);
                let result = self.behaviour.add_variable(result);
                let mut operation = Operation::new(name, operator, width, operands, result);
                operation.after = after;
                let id = OperationId::new(self.behaviour.operations.len());
                self.behaviour.operations.push(operation);
                Made { value: Some(result), after: vec![id] }
            }
        };
        Ok(())
    }

    fn show_unused(&mut self) {
        let mut used = vec![false; self.behaviour.variables.len()];
        let reads = self.behaviour.operations.iter().flat_map(Operation::sources);
        for variable in reads.chain(self.behaviour.outputs.iter().map(|port| port.variable)) {
            used[variable.index()] = true;
        }
        for at in 0..self.behaviour.operations.len() {
            let Operation { name, result, .. } = &self.behaviour.operations[at];
            if !used[result.index()] {
                self.output(&name.clone(), *result);
            }
        }
    }
}
