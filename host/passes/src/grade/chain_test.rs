//! The stuck-at faults that fail our chain test.
//!
//! Were a faulty chip to pass it, its chains would hold the test's stream, in one of four phases.
//! So those four states are simulated with the inputs of a shift, and a fault counts if some cell
//! would then take a wrong bit, miss a pulse that it needs, or be forced against its bit. A fault that
//! only turns a scan enable off does not count where the functional path shifts just the same.

use kensa_core::{Result, Session};
use kensa_engine::{Circuit, Detail, Simulator, View};
use kensa_model::{Fault, Line, Logic, NetId, Netlist, Patterns, Vectors};
use kensa_program::{chain_test_bit, links};
use rustc_hash::FxHashMap;

const PHASES: usize = 4;

fn states(netlist: &Netlist, inputs: &[Logic]) -> Vectors {
    let (test, links) = (&netlist.annotations.test, links(netlist));
    let longest = links.iter().map(Vec::len).max().unwrap_or(0);
    let rows = (longest..longest + PHASES).map(|shift| {
        let mut values: FxHashMap<NetId, bool> =
            netlist.inputs.iter().map(|&net| (net, false)).collect();
        let unknown = netlist.inputs.iter().zip(inputs).filter(|(_, level)| **level == Logic::X);
        unknown.for_each(|(net, _)| _ = values.remove(net));
        values.extend(test.held.iter().chain(&test.shift).copied());
        values.extend(
            netlist.inputs.iter().zip(inputs).filter_map(|(&net, it)| Some((net, it.known()?))),
        );
        values.extend(test.clocks.iter().map(|&clock| (clock, true)));
        values.extend(test.ports.iter().map(|ports| (ports.input, chain_test_bit(shift))));
        for (at, link) in links.iter().flat_map(|links| links.iter().enumerate()) {
            values.insert(link.flop, chain_test_bit(shift - 1 - at) ^ link.loads_inverted);
        }
        Vec::from_iter(
            netlist.controlled().map(|net| values.get(&net).map_or(Logic::X, |&it| it.into())),
        )
    });
    Vectors::from_rows(netlist.controlled().count(), rows)
}

/// What a fault does to the chains.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Breaks {
    Nothing,
    /// It spoils only what enters a first cell, which no captured bit passes.
    Loading,
    Unloading,
}

/// For each of `faults`, how it breaks the chain test. `inputs` has the levels of the primary
/// inputs during shift, unless they are those of our own programs.
pub fn breakers(
    netlist: &Netlist,
    faults: &[Fault],
    inputs: &[Logic],
    session: &Session,
) -> Result<Vec<Breaks>> {
    let test = &netlist.annotations.test;
    if test.ports.is_empty() || faults.is_empty() {
        return Ok(vec![Breaks::Nothing; faults.len()]);
    }
    let flops = netlist.annotations.mapping.iter().flat_map(|mapping| &mapping.flops);
    let mapped: FxHashMap<NetId, _> = flops.map(|flop| (flop.net, flop)).collect();
    // For each response column, the phases in which a difference there shows at a scan output.
    let mut matters = vec![0u64; netlist.observed().count()];
    test.ports.iter().for_each(|ports| matters[ports.output] = !0);
    let mut view = View::default();
    let mut entries = Vec::new();
    let longest = test.chains.iter().map(|chain| chain.cells.len()).max().unwrap_or(0);
    for (at, link) in links(netlist).iter().flat_map(|links| links.iter().enumerate()) {
        let ones = |age: usize| {
            (0..PHASES).fold(0, |all, phase| {
                all | u64::from(chain_test_bit(longest + phase - age) ^ link.loads_inverted)
                    << phase
            })
        };
        let (held, taken) = (ones(at + 1), ones(at));
        let probes = match mapped.get(&link.flop) {
            Some(flop) => vec![
                (Some(flop.data), !0),
                (Some(flop.clock), held ^ taken),
                (flop.forces[0], held),
                (flop.forces[1], !held),
            ],
            None => vec![(Some(netlist[link.flop].fanin[0]), !0)],
        };
        entries.extend((at == 0).then_some(matters.len() as u32));
        for (net, phases) in probes {
            view.probes.extend(net);
            matters.extend(net.map(|_| phases));
        }
    }
    let circuit = Circuit::new(netlist, &view)?;
    let (targets, stimuli) = (circuit.targets(netlist, faults), states(netlist, inputs));
    let simulator = Simulator::new(&circuit, &session.control);
    let mut broken = simulator.fold(
        &targets,
        &stimuli,
        Detail::Columns,
        Breaks::Nothing,
        |breaks, effect| {
            let shown = effect
                .failures()
                .filter(|&(column, _, phases)| phases & matters[column as usize] != 0);
            let how = |(column, ..): (u32, usize, u64)| {
                if entries.binary_search(&column).is_ok() {
                    Breaks::Loading
                } else {
                    Breaks::Unloading
                }
            };
            *breaks = shown.map(how).fold(*breaks, Breaks::max);
            false
        },
    )?;
    // The branch into a plain flip-flop lies behind the probe on its net.
    let chained = test.chained();
    for (breaks, fault) in broken.iter_mut().zip(faults) {
        if matches!(fault.line, Line::Pin { reader, .. } if chained.contains(&reader) && !mapped.contains_key(&reader))
        {
            *breaks = Breaks::Loading;
        }
    }
    Ok(broken)
}

/// Whether patterns prove their chains as a chain test would, from the first cells on: there are too
/// many for a wrong shift to pass by chance, and each first cell is loaded and compared at both levels.
pub fn is_replaced_by(netlist: &Netlist, patterns: &Patterns) -> bool {
    const ENOUGH_PATTERNS: usize = 32;
    let Some(responses) = patterns.responses.as_ref().filter(|it| it.len() >= ENOUGH_PATTERNS)
    else {
        return false;
    };
    let places: FxHashMap<NetId, usize> = netlist.scanned().zip(0..).collect();
    let varies = |vectors: &Vectors, column: usize| {
        [Logic::Zero, Logic::One]
            .iter()
            .all(|&level| (0..vectors.len()).any(|row| vectors.get(row, column) == level))
    };
    let is_exercised = |&place: &usize| {
        varies(&patterns.stimuli, netlist.inputs.len() + place)
            && varies(responses, netlist.outputs.len() + place)
    };
    let mut chains = netlist.annotations.test.chains.iter();
    chains.all(|chain| {
        chain.cells.first().and_then(|cell| places.get(&cell.flop)).is_some_and(is_exercised)
    })
}
