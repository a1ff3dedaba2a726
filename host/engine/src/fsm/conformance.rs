//! Proof that a netlist does what a state table says.

use super::clauses::{Clauses, signed};
use super::cycles::reset_state;
use super::gates::{Gates, Word};
use crate::sat::Backend;
use crate::{Control, Error, Result};
use kensa_model::fsm::{Fsm, InputCube, Inputs, Transition};
use kensa_model::{Gate, Logic, Netlist};

pub(super) fn check_ports(fsm: &Fsm, netlist: &Netlist) -> Result<()> {
    if netlist.inputs.len() != fsm.inputs.len() || netlist.outputs.len() < fsm.outputs.len() {
        return Err(Error::Invalid(format!(
            "the machine has {} inputs and {} outputs, but the netlist {} and {}; run `fsm-synth`",
            fsm.inputs.len(),
            fsm.outputs.len(),
            netlist.inputs.len(),
            netlist.outputs.len()
        )));
    }
    match netlist.nets.iter().find(|net| net.gate == Gate::Unknown) {
        Some(net) => Err(Error::Invalid(format!("`{}` has no known value; drive it", net.name))),
        None => Ok(()),
    }
}

/// The code that `netlist` gives each state, found by following the table from reset; empty for
/// a state that is never reached. [`check_against_table`] tells whether the codes hold always.
pub fn find_codes(fsm: &Fsm, netlist: &Netlist, control: &Control) -> Result<Vec<Vec<bool>>> {
    check_ports(fsm, netlist)?;
    let (gates, exits) = (Gates::new(netlist)?, fsm.reachable_exits());
    let mut codes = vec![None; fsm.states.len()];
    codes[fsm.reset.index()] = Some(reset_state(netlist));
    let mut waiting = vec![(fsm.reset, reset_state(netlist))];
    while let Some((state, code)) = waiting.pop() {
        control.check()?;
        for exit in &exits[state.index()] {
            if codes[exit.to.index()].is_none() {
                let inputs = Inputs(exit.inputs.value).values(fsm.inputs.len());
                let sources = inputs.chain(code.iter().map(|&bit| bit.into())).map(Word::all);
                let values = gates.settle(&sources.collect::<Vec<_>>());
                let next: Vec<bool> =
                    gates.captures.clone().map(|end| values[end].one != 0).collect();
                codes[exit.to.index()] = Some(next.clone());
                waiting.push((exit.to, next));
            }
        }
    }
    Ok(codes.into_iter().map(Option::unwrap_or_default).collect())
}

/// Proves that every row holds for every input vector that it covers. `codes` has a code for each
/// state; the rows of a state whose code is not as wide as the state register are passed over.
pub fn check_against_table(
    fsm: &Fsm,
    netlist: &Netlist,
    codes: &[Vec<bool>],
    backend: &Backend,
    control: &Control,
) -> Result<()> {
    check_ports(fsm, netlist)?;
    let gates = Gates::new(netlist)?;
    let mut clauses = Clauses::new(&gates, backend, control);
    let coded = |row: &&Transition| codes[row.from.index()].len() == netlist.flops.len();
    for row in fsm.transitions.iter().filter(coded) {
        control.check()?;
        let outputs = gates.outputs.clone().zip(&row.output);
        let mut wanted: Vec<(usize, bool)> =
            outputs.filter_map(|(node, value)| Some((node, value.known()?))).collect();
        let next = row.to.into_iter().flat_map(|to| codes[to.index()].iter().copied());
        wanted.extend(gates.captures.clone().zip(next));
        let broken = clauses.formula.variable();
        let wrong = wanted.iter().map(|&(node, value)| signed(clauses.literals[node], !value));
        clauses.formula.clause(&wrong.chain([-broken]).collect::<Vec<_>>());
        let mut assumptions = clauses.row(&codes[row.from.index()], InputCube::new(&row.input));
        assumptions.push(broken);
        if clauses.formula.solve(&assumptions, None).ok_or(Error::OutOfTime)? {
            let node = wanted.iter().find(|&&(node, value)| clauses.value(node) != value);
            let output = node.and_then(|(node, _)| fsm.outputs.get(node - gates.outputs.start));
            return Err(Error::Invalid(format!(
                "the netlist departs from the table: in state `{}` under inputs `{}`, {} is wrong; \
                 mend it, or run `fsm-synth`",
                fsm.states[row.from.index()],
                clauses.inputs().values(fsm.inputs.len()).map(Logic::to_char).collect::<String>(),
                output.map_or("the next state".into(), |name| format!("`{name}`")),
            )));
        }
        clauses.formula.clause(&[-broken]);
    }
    Ok(())
}
