//! Walks a sequence through a state table, and takes its responses from the netlist.

use super::conformance::check_ports;
use super::cycles::{Run, response_columns, stimulus_columns};
use super::gates::Gates;
use crate::{Control, Error, Result};
use kensa_model::fsm::{Fsm, InputCube, Inputs};
use kensa_model::{Logic, Netlist, Sequence, Vectors};

/// `sequence` with the responses of `netlist`. Fails at the first cycle that the table does not
/// specify, or whose given response the netlist contradicts. Just before a reset or the end, a
/// state without any transition may be read; the machine's own outputs are then masked.
pub fn replay(
    fsm: &Fsm,
    netlist: &Netlist,
    sequence: &Sequence,
    control: &Control,
) -> Result<Sequence> {
    check_ports(fsm, netlist)?;
    let gates = Gates::new(netlist)?;
    let columns: Vec<usize> = stimulus_columns(netlist, sequence)?.into_iter().flatten().collect();
    if sequence.unknown_start || columns.len() > fsm.inputs.len() {
        return Err(Error::Invalid("the sequence must start from reset, without scan".into()));
    }
    let given = response_columns(netlist, sequence)?;
    let run = Run::new(netlist, &gates, sequence, false, control)?;
    let exits = fsm.reachable_exits();
    let (mut state, mut values) = (fsm.reset, Vec::new());
    let mut responses = Vectors::new(netlist.outputs.len());
    for cycle in 0..sequence.stimuli.len() {
        control.check()?;
        if cycle % 64 == 0 {
            values = gates.settle(&run.blocks[cycle / 64].now);
        }
        let refuse = |problem: String| Error::Invalid(format!("cycle {}: {problem}", cycle + 1));
        state = if run.restarts[cycle] { fsm.reset } else { state };
        let inputs: Vec<Logic> =
            columns.iter().map(|&at| sequence.stimuli.get(cycle, at)).collect();
        let (cube, exits) = (InputCube::new(&inputs), &exits[state.index()]);
        let holds = |row: InputCube| row.care & !cube.care == 0 && row.contains(Inputs(cube.value));
        let mut response: Vec<Logic> =
            gates.outputs.clone().map(|node| values[node].lane(cycle % 64)).collect();
        if let Some(exit) = exits.iter().find(|exit| holds(exit.inputs)) {
            state = exit.to;
        } else if exits.is_empty() && run.restarts.get(cycle + 1) != Some(&false) {
            response[..fsm.outputs.len()].fill(Logic::X);
        } else {
            return Err(refuse(format!(
                "the table has no transition from `{}` under inputs `{}`",
                fsm.states[state.index()],
                sequence.stimuli.spell(cycle)
            )));
        }
        for ((value, column), output) in response.iter().zip(&given).zip(&netlist.outputs) {
            let expected = sequence.responses.as_ref().zip(*column);
            if expected.is_some_and(|(rows, column)| rows.get(cycle, column).contradicts(*value)) {
                let name = &output.name;
                return Err(refuse(format!("the netlist gives the opposite value at `{name}`")));
            }
        }
        responses.push(response);
    }
    let mut answered = sequence.clone();
    answered.outputs = netlist.outputs.iter().map(|output| output.name.clone()).collect();
    answered.responses = Some(responses);
    Ok(answered)
}
