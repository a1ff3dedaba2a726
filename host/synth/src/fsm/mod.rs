//! Synthesis of a state machine to minimised gates.
//!
//! The table becomes a two-level cover that uses every don't-care, and the cover a network of
//! AND and OR gates that share what they can.

mod bits;
mod emit;
mod encoding;
mod minimise;
mod network;

pub use encoding::Encoding;

use bits::{Bits, Cube};
use kensa_model::fsm::{Fsm, StateCodes, Transition};
use kensa_model::{Logic, Netlist};
use minimise::Row;

/// The choices of synthesis.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Options {
    /// Whether each flip-flop is shown at an output, after the machine's own outputs.
    pub observe_state: bool,
    /// Whether to factor the two-level cover into several levels.
    pub factor: bool,
    /// The most inputs of a gate; at least 2.
    pub max_fanin: usize,
}

impl Default for Options {
    fn default() -> Self {
        Options { observe_state: true, factor: true, max_fanin: 4 }
    }
}

/// A machine as gates.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Synthesis {
    /// The gates, with a flip-flop for each bit of the codes.
    pub netlist: Netlist,
    /// The product terms of the two-level cover.
    pub terms: usize,
}

/// Synthesises a valid machine under valid codes. Long loops call `poll`, and stop at its error.
pub fn synthesise<E>(
    fsm: &Fsm,
    codes: &StateCodes,
    options: Options,
    poll: &dyn Fn() -> Result<(), E>,
) -> Result<Synthesis, E> {
    let rows: Vec<Row> = fsm.transitions.iter().map(|row| encode(row, codes)).collect();
    let cover = minimise::minimise(&rows, poll)?;
    let (variables, functions) =
        (fsm.inputs.len() + codes.bits(), fsm.outputs.len() + codes.bits());
    let mut network = network::Network::new(&cover, variables, functions);
    if options.factor {
        network.factor(poll)?;
    }
    network.tidy(options.max_fanin.max(2));
    let netlist = emit::netlist(&network, fsm, &codes.0[fsm.reset.index()], options.observe_state);
    Ok(Synthesis { netlist, terms: cover.len() })
}

/// The variables are the inputs and then the state; the functions, the outputs and the next state.
fn encode(row: &Transition, codes: &StateCodes) -> Row {
    let code =
        |state: kensa_model::fsm::StateId| codes.0[state.index()].iter().map(|&bit| bit.into());
    let variables: Vec<Logic> = row.input.iter().copied().chain(code(row.from)).collect();
    let mut functions = row.output.clone();
    functions.extend(row.to.into_iter().flat_map(code));
    functions.resize(row.output.len() + codes.bits(), Logic::X);
    let equal = |values: &[Logic], wanted| Bits::from_fn(values.len(), |at| values[at] == wanted);
    Row {
        cube: Cube { ones: equal(&variables, Logic::One), zeros: equal(&variables, Logic::Zero) },
        on: equal(&functions, Logic::One),
        off: equal(&functions, Logic::Zero),
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use kensa_model::fsm::{InputCube, Inputs, StateId};
    use kensa_model::{Gate, Rng};

    /// An incomplete machine whose rows overlap wherever they happen to agree.
    fn random_machine(rng: &mut Rng) -> Fsm {
        let names = |prefix: &str, count| (0..count).map(|at| format!("{prefix}{at}")).collect();
        let (inputs, outputs, states) = (rng.below(6), rng.below(5), 1 + rng.below(9));
        let mut fsm = Fsm {
            name: "random".into(),
            inputs: names("state", inputs),
            outputs: names("state", outputs),
            states: names("s", states),
            reset: StateId::new(rng.below(states)),
            transitions: Vec::new(),
        };
        for _ in 0..rng.below(120) {
            let mut values = |count| -> Vec<Logic> {
                (0..count).map(|_| [Logic::Zero, Logic::One, Logic::X][rng.below(5) / 2]).collect()
            };
            let (input, output) = (values(inputs), values(outputs));
            let to = (rng.below(8) != 0).then(|| StateId::new(rng.below(states)));
            let from = StateId::new(rng.below(states));
            fsm.transitions.push(Transition { from, input, to, output });
            if fsm.validate().is_err() {
                fsm.transitions.pop();
            }
        }
        fsm
    }

    fn respond(netlist: &Netlist, stimulus: impl Iterator<Item = Logic>) -> Vec<Logic> {
        let mut values = vec![Logic::X; netlist.nets.len()];
        netlist.controlled().zip(stimulus).for_each(|(net, value)| values[net.index()] = value);
        for net in netlist.evaluation_order().unwrap() {
            if !matches!(netlist[net].gate, Gate::Input | Gate::Flop) {
                let fanin = netlist[net].fanin.iter().map(|fanin| values[fanin.index()]);
                values[net.index()] = netlist[net].gate.evaluate(fanin);
            }
        }
        netlist.observed().map(|net| values[net.index()]).collect()
    }

    #[test]
    fn gates_agree_with_every_vector_of_every_row() {
        let mut rng = Rng::new(5);
        for round in 0..240 {
            let fsm = random_machine(&mut rng);
            let encoding = [Encoding::Binary, Encoding::Gray, Encoding::OneHot][round % 3];
            let codes = encoding.codes(&fsm).unwrap();
            let options = Options { observe_state: true, factor: round % 4 != 0, max_fanin: 3 };
            let netlist = synthesise::<()>(&fsm, &codes, options, &|| Ok(())).unwrap().netlist;
            netlist.validate().unwrap();
            assert!(fsm.has_ports_of(&netlist));
            assert!(netlist.nets.iter().all(|net| net.fanin.len() <= 3));
            let code = |state: StateId| codes.0[state.index()].iter().map(|&bit| Logic::from(bit));
            assert!(netlist.flops.iter().map(|flop| flop.reset).eq(code(fsm.reset)));
            let width = fsm.inputs.len();
            for row in &fsm.transitions {
                let wanted = row.output.iter().copied().chain(code(row.from));
                let wanted: Vec<Logic> = wanted.chain(row.to.into_iter().flat_map(code)).collect();
                for inputs in InputCube::new(&row.input).vectors(Inputs((1 << width) - 1)) {
                    let got = respond(&netlist, inputs.values(width).chain(code(row.from)));
                    let agree =
                        |(&wanted, got): (&Logic, Logic)| wanted == Logic::X || wanted == got;
                    assert!(wanted.iter().zip(got).all(agree), "round {round}: {row:?}");
                }
            }
        }
    }

    #[test]
    fn a_majority_table_shrinks_to_its_three_primes() {
        let row = |vector: u128| Transition {
            from: StateId(0),
            input: Inputs(vector).values(3).collect(),
            to: Some(StateId(0)),
            output: vec![(vector.count_ones() >= 2).into()],
        };
        let fsm = Fsm {
            name: "majority".into(),
            inputs: ["a", "b", "c"].map(String::from).into(),
            outputs: vec!["y".into()],
            states: vec!["s".into()],
            reset: StateId(0),
            transitions: (0..8).map(row).collect(),
        };
        let codes = Encoding::Binary.codes(&fsm).unwrap();
        let made = synthesise::<()>(&fsm, &codes, Options::default(), &|| Ok(())).unwrap();
        // ab + c(a + b)
        assert_eq!((made.terms, made.netlist.gate_count()), (3, 4));
    }
}
