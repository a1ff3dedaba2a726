//! Simulates the scan operation on random datapaths of mixed widths, and on the paper's example.

use super::*;
use kensa_plugin::model::datapath::{Kind, Operator, RtlSimulator, mask};
use kensa_plugin::model::partial_scan::{RtlBuilder, random_datapath};

/// Loads a random state over another, and checks both the registers and the outputs.
fn check_scan(rtl: &Rtl, modified: &Modified<'_>, shifting: &Shifting, rng: &mut Rng) {
    let mut state =
        || BTreeMap::from_iter(rtl.registers().map(|id| (id, rng.word() & mask(rtl[id].width))));
    let (old, new) = (state(), state());
    let bits = new.iter().flat_map(|(&id, word)| {
        (0..rtl[id].width).map(move |bit| Logic::from(word >> bit & 1 == 1))
    });
    let pattern = Vec::from_iter(vec![Logic::Zero; modified.width()].into_iter().chain(bits));
    let stimuli = apply(modified, shifting, &[pattern]);
    let mut simulator = RtlSimulator::new(&modified.rtl, None).unwrap();
    old.iter().for_each(|(&id, &word)| simulator.set(id, word));
    let mut seen = BTreeMap::from_iter(rtl.registers().map(|id| (id, 0)));
    for cycle in 0..shifting.cycles.len() {
        modified.drive(&mut simulator, &Vec::from_iter(stimuli.row(cycle)));
        for unload in shifting.unloads.iter().filter(|it| it.cycle == cycle) {
            *seen.get_mut(&unload.cell.0).unwrap() |=
                (simulator.get(unload.pin.0) >> unload.pin.1 & 1) << unload.cell.1;
        }
        simulator.clock();
    }
    assert_eq!(shifting.unloads.len() as u64, flops(rtl));
    assert_eq!(seen, old);
    assert_eq!(BTreeMap::from_iter(rtl.registers().map(|id| (id, simulator.get(id)))), new);
}

fn check_normal_operation(rtl: &Rtl, modified: &Rtl, rng: &mut Rng) {
    let mut both = [rtl, modified].map(|it| RtlSimulator::new(it, Some(Rng::new(5))).unwrap());
    for _ in 0..12 {
        for id in rtl.all(Kind::Input).chain(rtl.all(Kind::Control)) {
            let word = rng.word();
            both.iter_mut().for_each(|it| it.set(id, word));
        }
        both.iter_mut().for_each(RtlSimulator::settle);
        assert!(
            rtl.registers()
                .chain(rtl.all(Kind::Output))
                .all(|id| both[0].get(id) == both[1].get(id))
        );
        both.iter_mut().for_each(RtlSimulator::clock);
    }
}

#[test]
fn any_state_is_loaded_and_unloaded_and_normal_operation_is_unchanged() {
    let (mut rng, mut kinds) = (Rng::new(15), std::collections::HashSet::new());
    let mut streams = 0;
    for round in 0..300 {
        let rtl = random_datapath(&mut rng);
        let datapath = Datapath::new(&rtl);
        let form = [Form::Shift, Form::Rotate][round % 2];
        let front = search::trade_off(
            &Connections::new(&datapath).unwrap(),
            form,
            round % 3 * 20,
            &mut rng,
        );
        assert!(
            front.is_sorted_by(|a, b| a.area < b.area && a.cycles() > b.cycles())
                && !front.is_empty()
        );
        for candidate in &front {
            let modified = Modified::new(&datapath, &candidate.additions);
            modified.rtl.validate().unwrap();
            check_scan(&rtl, &modified, &candidate.shifting, &mut rng);
            check_normal_operation(&rtl, &modified.rtl, &mut rng);
            streams +=
                candidate.paths.iter().filter(|it| it.streams && it.stages.len() > 1).count();
            kinds.extend(candidate.additions.iter().map(std::mem::discriminant));
        }
    }
    assert!(kinds.len() == 6 && streams > 30, "{kinds:?}, {streams}");
}

/// Section 4.4: 8 bits, a multiplier, 16 bits, an adder of their lower half, and 8 bits again.
#[test]
fn the_example_of_the_paper_gets_an_upper_thru_and_an_eight_bit_shift() {
    let mut builder = RtlBuilder::new(Rtl::new("example"));
    let mut add = |name, kind, width, inputs: &[ElementId]| builder.add(name, kind, width, inputs);
    let register = Kind::Register { scanned: false, reset: None };
    let input = add("PI", Kind::Input, 8, &[]);
    let wide = add("wide", Kind::Extend { signed: false }, 16, &[input]);
    let product = add("mult", Kind::Unit(Operator::Mul), 16, &[wide, wide]);
    let first = add("R1", register, 16, &[product]);
    let low = add("low", Kind::Split { low: 0 }, 8, &[first]);
    let sum = add("add", Kind::Unit(Operator::Add), 8, &[low, input]);
    let second = add("R2", register, 8, &[sum]);
    let output = add("PO", Kind::Output, 8, &[second]);
    let datapath = Datapath::new(&builder.rtl);
    let graph = Connections::new(&datapath).unwrap();
    let [shift, ring] = [Form::Shift, Form::Rotate].map(|form| {
        layout::Path::new(
            &graph,
            &[input, first, second, output],
            &[false; 3],
            layout::Style { form, even: false },
        )
    });
    assert_eq!((shift.stages[0].form, shift.stages[0].stride), (Form::Shift, 8));
    assert_eq!(shift.links[0].bits[0], (0, 8));
    let [shift, ring] =
        [shift, ring].map(|path| Shifting::new(&[path], 1000).unwrap().cycles.len());
    assert!(shift == 3 && ring > 16, "{shift} and {ring}");
}

#[test]
fn the_salesman_finds_a_hidden_round_trip() {
    let mut rng = Rng::new(4);
    for _ in 0..50 {
        let mut order = Vec::from_iter(0..8);
        rng.shuffle(&mut order);
        let mut distances = vec![vec![9; 9]; 9];
        (0..7).for_each(|at| distances[order[at]][order[at + 1]] = 2);
        (distances[8][order[0]], distances[order[7]][8]) = (2, 2);
        // The nearest neighbour of the start is a trap.
        distances[8][order[4]] = 1;
        assert_eq!(graph::travel(&distances), order);
    }
}
