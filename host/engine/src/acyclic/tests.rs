//! Checks every verdict against all the sequences that are long enough to flush the kernel.

use super::*;
use crate::{Collapse, FaultList};
use kensa_model::{Gate, Logic, NetId, Vectors};

/// Two inputs, and gates and unscanned flip-flops that read earlier nets.
fn random_kernel(rng: &mut Rng) -> Netlist {
    use Gate::*;
    let mut netlist = Netlist::new("kernel");
    for at in 0..16 {
        let gate = match at {
            0 | 1 => Input,
            4 | 7 | 11 => Flop,
            _ => [And, Or, Nand, Nor, Xor, Not][rng.below(6)],
        };
        let pins = [Input, Flop, Not].iter().position(|&it| it == gate).map_or(2, |at| at.min(1));
        let fanin = Vec::from_iter((0..pins).map(|_| NetId::new(at - 1 - rng.below(at.min(5)))));
        netlist.add(format!("n{at}"), gate, &fanin);
    }
    netlist.flops.iter_mut().for_each(|flop| flop.scanned = false);
    netlist.add_output("y", NetId(15));
    netlist.add_output("z", NetId::new(8 + rng.below(7)));
    netlist
}

#[test]
fn every_fault_ends_detected_or_without_any_test() {
    let (mut rng, control) = (Rng::new(12), Control::default());
    let windows = (0..256 * 4)
        .map(|row| [0, 1].map(|bit| Logic::from((row / 4) >> (row % 4 * 2 + bit) & 1 == 1)));
    let exhaustive = Sequence::new(Vec::new(), Vec::new(), Vectors::from_rows(2, windows));
    let (mut repeated, mut untestable) = (0, 0);
    for _ in 0..150 {
        let netlist = random_kernel(&mut rng);
        let list = FaultList::new(&netlist, Collapse::None).unwrap();
        let expansion = Expansion::new(&netlist, &control, |_| Ok(())).unwrap();
        let test = generate(&expansion, list.faults(), &Options::default(), &control).unwrap();
        let machine = Machine::new(&netlist, Start::Unknown).unwrap();
        let [possible, found] = [&exhaustive, &test.sequence].map(|it| {
            sequential::first_detections(&machine, &netlist, list.faults(), it, &control).unwrap()
        });
        for (at, fault) in list.faults().iter().enumerate() {
            let expected = possible[at].map_or(Status::Untestable, |_| Status::Detected);
            assert_eq!(test.status[at], expected, "{} in {netlist:?}", fault.name(&netlist));
            assert_eq!(found[at].is_some(), possible[at].is_some());
            repeated += usize::from(expansion.copies(fault.line).len() > 1);
            untestable += usize::from(possible[at].is_none());
        }
    }
    assert!(repeated > 500 && untestable > 500);
}
