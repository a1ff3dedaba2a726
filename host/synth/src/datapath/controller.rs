//! The gates of a datapath's controller: a binary state register, a decoder and a term a row.
//!
//! Nothing is minimised, so that each control word is exactly its row with 0 for a don't-care.

use super::gates::{Gates, Word};
use kensa_model::datapath::{Rtl, select_width};
use kensa_model::fsm::{Fsm, StateId};
use kensa_model::{Gate, Logic, NetId};

/// Adds the controller and gives its outputs.
pub fn build(gates: &mut Gates, fsm: &Fsm, status: &[NetId]) -> Word {
    // The reset state has code 0, which is also where the machine goes when no row applies.
    let code = |state: StateId| (state.0 ^ fsm.reset.0) as usize;
    let flop = |bit| gates.flop(format!("{}.state[{bit}]", Rtl::CONTROLLER), false, Logic::Zero);
    let state: Word = (0..select_width(fsm.states.len())).map(flop).collect();
    let literal = |gates: &mut Gates, net, value| if value { net } else { gates.not(net) };
    let decode = |id| {
        let bits = state.iter().enumerate();
        let literals: Word =
            bits.map(|(at, &it)| literal(gates, it, code(id) >> at & 1 == 1)).collect();
        gates.many(Gate::And, &literals)
    };
    let decoded: Word = fsm.ids().map(decode).collect();
    let mut rows = vec![Vec::new(); fsm.states.len()];
    for row in &fsm.transitions {
        let tests = row.input.iter().zip(status);
        let mut literals: Word =
            tests.filter_map(|(it, &net)| Some(literal(gates, net, it.known()?))).collect();
        literals.push(decoded[row.from.index()]);
        rows[row.from.index()].push((row, gates.many(Gate::And, &literals)));
    }
    let share =
        |input: &[Logic]| 0.5f64.powi(input.iter().filter(|&&it| it != Logic::X).count() as i32);
    let mut sums = vec![Word::new(); state.len() + fsm.outputs.len()];
    for (rows, &in_state) in rows.iter().zip(&decoded) {
        let exact = rows.iter().all(|(row, _)| share(&row.input) > 1e-12);
        let complete = exact && rows.iter().map(|(row, _)| share(&row.input)).sum::<f64>() == 1.0;
        for (column, sum) in sums.iter_mut().enumerate() {
            let ones = rows.iter().filter(|(row, _)| match column.checked_sub(state.len()) {
                Some(output) => row.output[output] == Logic::One,
                None => row.to.is_some_and(|to| code(to) >> column & 1 == 1),
            });
            let terms: Word = ones.map(|&(_, term)| term).collect();
            // A line that is 1 whatever the status does not look at it.
            sum.extend(if complete && terms.len() == rows.len() { vec![in_state] } else { terms });
        }
    }
    let mut lines: Word = sums.iter().map(|terms| gates.many(Gate::Or, terms)).collect();
    for (flop, next) in state.iter().zip(lines.drain(..state.len())) {
        gates.netlist[*flop].fanin[0] = next;
    }
    lines
}
