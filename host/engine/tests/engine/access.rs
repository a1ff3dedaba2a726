//! Generation and simulation through linear maps, against trying every load on the reference simulator.

use crate::{every_stimulus, rows};
use kensa_engine::atpg::{self, Options};
use kensa_engine::reference::{Reference, Shape, random_netlist};
use kensa_engine::{Circuit, Collapse, Compactor, Control, FaultList, Simulator, View};
use kensa_model::access::{Access, Parity, Sum, Term};
use kensa_model::{Fault, Launch, Logic, Netlist, Rng, Vectors};

const BITS: usize = 5;

/// Fewer bits than cells, two inner signals, two gates and three sums.
fn random_access(cells: usize, rng: &mut Rng) -> Access {
    let parity = |signals: usize, rng: &mut Rng| Parity {
        signals: (0..signals as u32).filter(|_| rng.below(3) == 0).collect(),
        inverted: rng.flip(),
    };
    let mut access = Access::default();
    access.bits = BITS as u32;
    access.inner = (0..2).map(|at| parity(BITS + at, rng)).collect();
    access.cells = (0..cells).map(|at| (at.to_string(), parity(BITS + 2, rng))).collect();
    access.gates = (0..2).map(|_| parity(BITS + 2, rng)).collect();
    for _ in 0..3 {
        let term = |cell| {
            let gate = Some(rng.below(5) as u32).filter(|&gate| gate < 2);
            rng.flip().then_some(Term { cell, gate })
        };
        access.compared.push(Some(Sum {
            terms: (0..cells as u32).filter_map(term).collect(),
            ..Sum::default()
        }));
    }
    access
}

/// The inputs, and then what the cells and the gates get from these bits.
fn stimulus(access: &Access, inputs: &[Logic], bits: &[Logic]) -> Vec<Logic> {
    let value = |parity: &Parity, signals: &[Logic]| {
        parity
            .signals
            .iter()
            .fold(Logic::from(parity.inverted), |sum, &at| sum ^ signals[at as usize])
    };
    let mut signals = bits.to_vec();
    access.inner.iter().for_each(|parity| signals.push(value(parity, &signals)));
    let parities = access.cells.iter().map(|(_, parity)| parity).chain(&access.gates);
    inputs.iter().copied().chain(parities.map(|parity| value(parity, &signals))).collect()
}

/// Whether a fault shows on a tester, and whether it would if every cell were seen.
fn shows(
    netlist: &Netlist,
    reference: &Reference<'_>,
    access: &Access,
    (row, fault): (&[Logic], Fault),
) -> [bool; 2] {
    let (outputs, gates) = (netlist.outputs.len(), &row[row.len() - access.gates.len()..]);
    let seen = |response: &[Logic]| {
        let term = |term: &Term| {
            response[outputs + term.cell as usize]
                & term.gate.map_or(Logic::One, |at| gates[at as usize])
        };
        let sums = access
            .compared
            .iter()
            .flatten()
            .map(|sum| sum.terms.iter().map(term).fold(Logic::Zero, |a, b| a ^ b));
        Vec::from_iter(response[..outputs].iter().copied().chain(sums))
    };
    let [good, faulty] =
        [None, Some(fault)].map(|fault| reference.respond(Launch::None, row, fault));
    let differ = |a: &[Logic], b: &[Logic]| a.iter().zip(b).any(|(a, b)| a.contradicts(*b));
    [differ(&seen(&good), &seen(&faulty)), differ(&good, &faulty)]
}

#[test]
fn encoded_patterns_detect_what_any_load_can_and_aliasing_counts() {
    let (control, mut testable, mut hidden) = (Control::default(), 0, 0);
    for seed in 0..60 {
        let mut rng = Rng::new(seed);
        let netlist = random_netlist(
            Shape { inputs: 2, flops: 8, gates: 30, unknowns: seed % 3 == 2 },
            &mut rng,
        );
        let (inputs, access) =
            (netlist.inputs.len(), random_access(netlist.scanned().count(), &mut rng));
        let (mut view, mut compactor) = (View::default(), Compactor::default());
        compactor.sums = access.compared.iter().flatten().map(|sum| sum.terms.clone()).collect();
        (compactor.gates, compactor.hides_cells) = (access.gates.len(), true);
        view.compactor = Some(compactor);
        let (circuit, reference) =
            (Circuit::new(&netlist, &view).unwrap(), Reference::new(&netlist));
        let list = FaultList::new(&netlist, Collapse::None).unwrap();
        let (targets, columns) =
            (circuit.targets(&netlist, list.faults()), Vec::from_iter(inputs..circuit.width()));

        let all = rows(&every_stimulus(inputs + BITS));
        let all =
            Vec::from_iter(all.iter().map(|row| stimulus(&access, &row[..inputs], &row[inputs..])));
        let loads = Vectors::from_rows(circuit.width(), all.clone());
        let matrix = Simulator::new(&circuit, &control).detection_matrix(&targets, &loads).unwrap();
        let set = atpg::generate_encoded(
            &circuit,
            &targets,
            (&access, &columns),
            &Options::default(),
            &control,
        )
        .unwrap();
        let patterns = rows(&set.stimuli);
        for (row, bits) in patterns.iter().zip(rows(&set.bits)) {
            assert_eq!(*row, stimulus(&access, &row[..inputs], &bits), "seed {seed}");
        }
        for (&fault, simulated) in list.faults().iter().zip(matrix) {
            let shows = |row: &Vec<Logic>| shows(&netlist, &reference, &access, (row, fault));
            let expected = Vec::from_iter(all.iter().map(shows));
            let simulated = (0..all.len()).map(|row| simulated[row / 64] >> (row % 64) & 1 == 1);
            assert!(simulated.eq(expected.iter().map(|&[seen, _]| seen)), "seed {seed}: {fault:?}");
            let has_test = expected.iter().any(|&[seen, _]| seen);
            assert_eq!(
                patterns.iter().any(|row| shows(row)[0]),
                has_test,
                "seed {seed}: {fault:?}"
            );
            testable += usize::from(has_test);
            hidden += expected.iter().filter(|&&own| own == [false, true]).count();
        }
    }
    assert!(testable > 1000 && hidden > 1000, "{testable} {hidden}");
}
