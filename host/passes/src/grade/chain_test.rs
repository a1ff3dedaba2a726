//! The stuck-at faults that fail our chain test.
//!
//! Were a faulty chip to pass it, its chains would hold the test's stream, in one of four phases.
//! So those four states are simulated with the inputs of a shift, and a fault counts if some cell
//! would then take a wrong bit, miss a pulse that it needs, or be forced against its bit. A fault that
//! only turns a scan enable off does not count where the functional path shifts just the same.

use kensa_core::{Result, Session};
use kensa_engine::{Circuit, Simulator, View};
use kensa_model::{Fault, Logic, NetId, Netlist, Vectors};
use kensa_program::{chain_test_bit, links};
use rustc_hash::FxHashMap;

const PHASES: usize = 4;

fn states(netlist: &Netlist, inputs: &[Logic]) -> Vectors {
    let (test, links) = (&netlist.annotations.test, links(netlist));
    let longest = links.iter().map(Vec::len).max().unwrap_or(0);
    let rows = (longest..longest + PHASES).map(|shift| {
        let mut values: FxHashMap<NetId, bool> =
            netlist.inputs.iter().map(|&net| (net, false)).collect();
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

/// For each of `faults`, whether it breaks the chain test. `inputs` has the levels of the primary
/// inputs during shift, unless they are those of our own programs.
pub fn breakers(
    netlist: &Netlist,
    faults: &[Fault],
    inputs: &[Logic],
    session: &Session,
) -> Result<Vec<bool>> {
    let test = &netlist.annotations.test;
    if test.ports.is_empty() || faults.is_empty() {
        return Ok(vec![false; faults.len()]);
    }
    let flops = netlist.annotations.mapping.iter().flat_map(|mapping| &mapping.flops);
    let mapped: FxHashMap<NetId, _> = flops.map(|flop| (flop.net, flop)).collect();
    // For each response column, the phases in which a difference there shows at a scan output.
    let mut matters = vec![0u64; netlist.observed().count()];
    test.ports.iter().for_each(|ports| matters[ports.output] = !0);
    let mut view = View::default();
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
        kensa_engine::Detail::Columns,
        false,
        |breaks, effect| {
            *breaks |=
                effect.failures().any(|(column, _, phases)| phases & matters[column as usize] != 0);
            false
        },
    )?;
    // The branch into a plain flip-flop lies behind the probe on its net.
    let chained = test.chained();
    for (breaks, fault) in broken.iter_mut().zip(faults) {
        *breaks |= matches!(fault.line, kensa_model::Line::Pin { reader, .. } if chained.contains(&reader) && !mapped.contains_key(&reader));
    }
    Ok(broken)
}

/// Whether patterns prove their chains as a chain test would: there are too many for a wrong shift to
/// pass by chance, and each chain's first cell is compared at both levels, through all the others.
pub fn is_replaced_by(netlist: &Netlist, responses: &Vectors) -> bool {
    const ENOUGH_PATTERNS: usize = 32;
    let columns: FxHashMap<NetId, usize> = netlist.scanned().zip(netlist.outputs.len()..).collect();
    let shows =
        |column: usize, level| (0..responses.len()).any(|row| responses.get(row, column) == level);
    let is_shown = |&column: &usize| shows(column, Logic::Zero) && shows(column, Logic::One);
    let mut chains = netlist.annotations.test.chains.iter();
    responses.len() >= ENOUGH_PATTERNS
        && chains.all(|chain| {
            chain.cells.first().and_then(|it| columns.get(&it.flop)).is_some_and(is_shown)
        })
}
