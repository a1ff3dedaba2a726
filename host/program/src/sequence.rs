//! A sequence as a program: its resets, its cycles, and a load before each where it sets flip-flops.

use crate::Program;
use crate::assembler::Assembler;
use crate::scan::check_chains;
use kensa_model::protocol::Protocol;
use kensa_model::{Logic, Netlist, Sequence};
use rustc_hash::{FxHashMap, FxHashSet};

/// For each of `wanted`, its column among `given`. They go by name if every given name is wanted,
/// and else by position among those that are not `optional`, or among all.
fn columns(wanted: &[&str], given: &[String], optional: &[bool]) -> Option<Vec<Option<usize>>> {
    let places: FxHashMap<&str, usize> = given.iter().map(String::as_str).zip(0..).collect();
    let named = Vec::from_iter(wanted.iter().map(|name| places.get(name).copied()));
    let is_optional = |at: usize| optional.get(at) == Some(&true);
    let complete = (0..wanted.len()).all(|at| named[at].is_some() || is_optional(at));
    // An output and a flip-flop may share a name.
    if complete && places.len() == given.len() && named.iter().flatten().count() == given.len() {
        return Some(named);
    }
    let mut next = 0..given.len();
    let skips = wanted.len() != given.len();
    let take = |at| if skips && is_optional(at) { Some(None) } else { next.next().map(Some) };
    let found = (0..wanted.len()).map(take).collect::<Option<Vec<_>>>();
    found.filter(|_| next.is_empty())
}

/// Where the netlist's inputs, outputs and scanned flip-flops are among a sequence's columns.
struct Layout {
    stimuli: Vec<Option<usize>>,
    responses: Vec<Option<usize>>,
    loads: bool,
}

fn layout(netlist: &Netlist, sequence: &Sequence) -> Result<Layout, String> {
    let (test, inputs) = (&netlist.annotations.test, netlist.inputs.len());
    let loads = sequence.inputs.len() > inputs;
    let fixed = test.held.iter().chain(&test.resets).map(|&(net, _)| net);
    let fixed: FxHashSet<_> = fixed.chain(test.clocks.iter().copied()).collect();
    let optional = Vec::from_iter(netlist.inputs.iter().map(|net| fixed.contains(net)));
    let all = |count: usize| if loads { usize::MAX } else { count };
    let wanted = netlist.controlled().take(all(inputs)).map(|net| netlist[net].name.as_str());
    let shown = Vec::from_iter(netlist.observed_names().take(all(netlist.outputs.len())));
    let stimuli = columns(&Vec::from_iter(wanted), &sequence.inputs, &optional);
    let responses = match sequence.responses {
        Some(_) => columns(&shown, &sequence.outputs, &vec![true; shown.len()]),
        None => Some(vec![None; shown.len()]),
    };
    match stimuli.zip(responses) {
        Some((stimuli, responses)) => Ok(Layout { stimuli, responses, loads }),
        None => Err("the sequence's columns are not the netlist's pins; give the netlist that it was made for".into()),
    }
}

impl Program {
    /// The program that applies `sequence`.
    pub fn from_sequence(
        netlist: &Netlist,
        protocol: &Protocol,
        sequence: &Sequence,
    ) -> Result<Program, String> {
        let Layout { stimuli, responses, loads } = layout(netlist, sequence)?;
        if loads {
            check_chains(netlist).map_err(|_| {
                "the sequence sets flip-flops that no chain reaches; run `scan-insert hold-unscanned` before making it"
            })?;
        }
        let (inputs, outputs) = (netlist.inputs.len(), netlist.outputs.len());
        let mut assembler = Assembler::new(netlist, protocol, &["default"])?;
        assembler.define_measure("cycle", 0);
        let mut omitted = vec![Logic::Zero; inputs];
        let test = &netlist.annotations.test;
        let idle = test.resets.iter().map(|&(net, level)| (net, !level));
        let pulsing = test.clocks.iter().map(|&net| (net, true));
        for (net, level) in test.held.iter().copied().chain(idle).chain(pulsing) {
            omitted[assembler.pins.input(net)] = level.into();
        }
        if loads {
            assembler.chain_test();
        }
        let running = assembler.running_clocks();
        for row in 0..sequence.stimuli.len() {
            let given = |at: usize| stimuli[at].map(|column| sequence.stimuli.get(row, column));
            let wanted = |at: usize| {
                let place = sequence.responses.as_ref().zip(responses[at]);
                place.map_or(Logic::X, |(responses, column)| responses.get(row, column))
            };
            if sequence.resets.binary_search(&row).is_ok() || row == 0 && !sequence.unknown_start {
                assembler.unload();
                assembler.reset();
            }
            if loads {
                assembler.label(format!("pattern {row}"));
                assembler.load(|at| given(inputs + at).unwrap_or(Logic::X));
                assembler.expect(|at| wanted(outputs + at), row as u32);
            }
            let letters =
                assembler.inputs((0..inputs).map(|at| given(at).unwrap_or(omitted[at])), &running);
            assembler.measure("cycle", letters, (0..outputs).map(wanted), row as u32);
        }
        Ok(assembler
            .finish(format!("A test sequence for {}", netlist.name), sequence.stimuli.len()))
    }
}
