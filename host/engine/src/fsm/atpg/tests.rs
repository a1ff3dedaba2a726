//! Test generation against brute force, on tables that describe parts of random circuits.

use super::*;
use crate::reference::{Reference, Shape, random_netlist};
use kensa_model::fsm::{StateId, Transition};
use kensa_model::{Gate, Launch, Logic};

const INPUTS: usize = 5;
const ALL: Inputs = Inputs((1 << INPUTS) - 1);

fn stimulus(state: StateId, inputs: Inputs) -> Vec<Logic> {
    inputs.values(INPUTS).chain(Inputs(state.0.into()).values(2)).collect()
}

/// A circuit with its state shown, and a table of some cubes on which its next state is constant.
fn machine(rng: &mut Rng) -> (Fsm, Netlist) {
    let mut netlist =
        random_netlist(Shape { inputs: INPUTS, flops: 2, gates: 25, unknowns: false }, rng);
    let outputs: Vec<String> = netlist.outputs.iter().map(|output| output.name.clone()).collect();
    (0..2).for_each(|at| netlist.add_output(format!("shown{at}"), netlist.flops[at].net));
    let reference = Reference::new(&netlist);
    let mut transitions = Vec::new();
    for _ in 0..24 {
        let from = StateId::new(rng.below(4));
        let input: Vec<Logic> =
            (0..INPUTS).map(|_| [Logic::Zero, Logic::One, Logic::X][rng.below(3)]).collect();
        let next = |inputs| {
            let response = reference.respond(Launch::None, &stimulus(from, inputs), None);
            StateId(InputCube::new(&response[response.len() - 2..]).value as u32)
        };
        let targets: Vec<StateId> = InputCube::new(&input).vectors(ALL).map(next).collect();
        if targets.iter().all(|&to| to == targets[0]) {
            transitions.push(Transition {
                from,
                input,
                to: Some(targets[0]),
                output: vec![Logic::X; outputs.len()],
            });
        }
    }
    let names = |count| (0..count).map(|at| format!("n{at}")).collect();
    let (inputs, states) = (names(INPUTS), names(4));
    (Fsm { name: "part".into(), inputs, outputs, states, reset: StateId(0), transitions }, netlist)
}

fn run(fsm: &Fsm, netlist: &Netlist, enumerate: usize) -> Result<Outcome> {
    let options = Options { detections: 3, enumerate, seed: 1 };
    generate(fsm, netlist, options, (&Backend::default(), &Control::default()), &|_| Ok(()))
}

#[test]
fn sampling_with_sat_and_enumeration_both_agree_with_brute_force() {
    let (mut rng, mut compared) = (Rng::new(7), 0);
    for round in 0..60 {
        let (fsm, netlist) = machine(&mut rng);
        let exits = fsm.reachable_exits();
        if exits.iter().flatten().any(|exit| exits[exit.to.index()].is_empty()) {
            continue;
        }
        compared += 1;
        let outcome = run(&fsm, &netlist, [0, 1 << 16][round % 2]).unwrap();
        let (pool, reference) = (&outcome.tests, Reference::new(&netlist));
        pool.validate(&fsm).unwrap();
        let mut specified: Vec<Vec<Logic>> = (fsm.ids().zip(&exits))
            .flat_map(|(from, exits)| exits.iter().map(move |exit| (from, exit.inputs)))
            .flat_map(|(from, cube)| {
                cube.vectors(pool.live).map(move |inputs| stimulus(from, inputs))
            })
            .collect();
        specified.sort();
        specified.dedup();
        let rows = |set: &[u32]| -> Vec<Vec<Logic>> {
            set.iter()
                .map(|&at| &pool.tests[at as usize])
                .map(|t| stimulus(t.from, t.inputs))
                .collect()
        };
        for &fault in FaultList::new(&netlist, Collapse::Gates).unwrap().faults() {
            let fails = |row: &&Vec<Logic>| !reference.failing(Launch::None, row, fault).is_empty();
            let count = |rows: &[Vec<Logic>]| rows.iter().filter(fails).count();
            let possible = count(&specified);
            assert_eq!(
                outcome.untestable.contains(&fault),
                possible == 0,
                "round {round}: {fault:?}"
            );
            // A fault on the state register itself may be seen only in the cycle after a test.
            if netlist[fault.line.net(&netlist)].gate != Gate::Flop {
                assert!(count(&rows(&pool.stuck_at)) >= possible.min(1), "round {round}");
                assert!(count(&rows(&pool.n_detection)) >= possible.min(3), "round {round}");
            }
        }
        assert!(
            outcome.n_detection_sensitisation >= outcome.stuck_at_sensitisation,
            "round {round}"
        );
    }
    assert!(compared > 30, "{compared}");
}

#[test]
fn a_netlist_that_departs_from_the_table_is_refused() {
    let (mut fsm, netlist) = machine(&mut Rng::new(7));
    let row = fsm.transitions.iter_mut().find(|row| row.from == StateId(0)).unwrap();
    let inputs = Inputs(InputCube::new(&row.input).value);
    row.output[0] =
        !Reference::new(&netlist).respond(Launch::None, &stimulus(row.from, inputs), None)[0];
    let error = run(&fsm, &netlist, 0).unwrap_err().to_string();
    assert!(error.contains("in state `n0`") && error.contains(&fsm.outputs[0]), "{error}");
}
