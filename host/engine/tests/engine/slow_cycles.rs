//! Transition patterns with slow cycles, against the reference simulator taken a cycle at a time.

use crate::{rows, small_netlist};
use kensa_engine::reference::Reference;
use kensa_engine::{Circuit, Collapse, Control, FaultList, Simulator, View};
use kensa_model::{Fault, Launch, Line, Logic, Netlist, Rng, Vectors};

fn respond(
    netlist: &Netlist,
    before: usize,
    stimulus: &[Logic],
    fault: Option<Fault>,
) -> Vec<Logic> {
    let reference = Reference::new(netlist);
    let (loaded, later) = stimulus.split_at(netlist.controlled().count());
    let mut sources = vec![Logic::X; netlist.nets.len()];
    netlist.controlled().zip(loaded).for_each(|(net, &value)| sources[net.index()] = value);
    let (mut values, mut acting) = (reference.settle(sources, None), None);
    for (cycle, inputs) in later.chunks(netlist.inputs.len()).enumerate() {
        let mut sources = vec![Logic::X; netlist.nets.len()];
        netlist.inputs.iter().zip(inputs).for_each(|(net, &value)| sources[net.index()] = value);
        for flop in &netlist.flops {
            let data = Line::Pin { reader: flop.net, pin: 0 };
            sources[flop.net.index()] = reference.on(data, &values, acting);
        }
        let is_launched =
            |fault: &Fault| reference.on(fault.line, &values, None) == fault.stuck.into();
        acting = fault.filter(|fault| cycle == before && is_launched(fault));
        values = reference.settle(sources, acting);
    }
    let outputs = (0..netlist.outputs.len() as u32).map(Line::Output);
    let captures = netlist.scanned().map(|reader| Line::Pin { reader, pin: 0 });
    outputs.chain(captures).map(|line| reference.on(line, &values, acting)).collect()
}

#[test]
fn a_delay_shows_in_the_cycle_after_the_launch_and_in_no_other() {
    let mut detections = 0;
    for seed in 0..150 {
        let (mut netlist, mut rng) = (small_netlist(seed), Rng::new(seed));
        netlist.flops.iter_mut().for_each(|flop| flop.scanned = rng.flip());
        let mut view = View::of(Launch::Capture);
        view.slow_cycles = [rng.below(3), rng.below(3)];
        let circuit = Circuit::new(&netlist, &view).unwrap();
        let stimuli = Vectors::random(circuit.width(), 12, &mut rng);
        let list = FaultList::new(&netlist, Collapse::None).unwrap();
        let simulator = Simulator::new(&circuit, &Control::default());
        let all = |fault| {
            Vec::from_iter(
                rows(&stimuli).iter().map(|row| respond(&netlist, view.slow_cycles[0], row, fault)),
            )
        };
        let good = all(None);
        assert_eq!(rows(&simulator.respond(&stimuli).unwrap()), good, "seed {seed}");
        let targets = circuit.targets(&netlist, list.faults());
        let found = simulator.detectors(&targets, &stimuli, usize::MAX).unwrap();
        for (&fault, found) in list.faults().iter().zip(found) {
            let faulty = all(Some(fault));
            let differs = |&row: &u32| {
                good[row as usize].iter().zip(&faulty[row as usize]).any(|(a, &b)| a.contradicts(b))
            };
            let expected = Vec::from_iter((0..stimuli.len() as u32).filter(differs));
            detections += expected.len();
            assert_eq!(found, expected, "seed {seed}, {fault:?}");
        }
    }
    assert!(detections > 1000);
}
