//! A tour as input vectors, and the paper's two weighted coverages of them (section 4.2).

use crate::graph::{Graph, Step};
use kensa_plugin::model::fsm::{Fsm, Inputs};
use kensa_plugin::model::{Netlist, Sequence, Vectors, percent};
use rustc_hash::FxHashMap;

/// The inputs of each step. Free inputs are set against the next cycle's, so that most lines switch.
pub fn inputs(graph: &Graph<'_>, steps: &[Step]) -> Vec<Inputs> {
    let mut inputs = vec![Inputs::default(); steps.len() + 1];
    for (at, &step) in steps.iter().enumerate().rev() {
        let arc = graph.arc(step);
        // A closing cycle too keeps to the table, unless the state has no transition at all.
        let exits = graph.exits[arc.from].iter().map(|exit| &graph.arcs[exit.index()]);
        let free =
            || [arc].into_iter().chain(exits).find_map(|arc| graph.farthest(arc, inputs[at + 1]));
        inputs[at] = step.test.map(|test| graph.inputs(test)).or_else(free).unwrap_or_default();
    }
    inputs.pop();
    inputs
}

/// The sequence, without responses, for the netlist of `fsm`.
pub fn sequence(graph: &Graph<'_>, steps: &[Step], fsm: &Fsm, netlist: &Netlist) -> Sequence {
    let width = fsm.inputs.len();
    let rows = inputs(graph, steps).into_iter().map(|inputs| inputs.values(width));
    let mut sequence = Sequence::new(
        netlist.inputs.iter().map(|&net| netlist[net].name.clone()).collect(),
        netlist.outputs.iter().map(|output| output.name.clone()).collect(),
        Vectors::from_rows(width, rows),
    );
    sequence.resets =
        (1..steps.len()).filter(|&at| graph.arc(steps[at - 1]).cubes.is_empty()).collect();
    sequence
}

/// W1STC and W2STC in percent. A free step counts where it happens to be a weighted test.
pub fn coverages(graph: &Graph<'_>, steps: &[Step]) -> (f64, f64) {
    let vertex = |&test| ((graph.ends(test).0, graph.inputs(test)), test);
    let weighted: FxHashMap<_, _> = graph.weighted.iter().map(vertex).collect();
    let mut heaviest = FxHashMap::default();
    let mut before: Option<(usize, Inputs)> = None;
    for (&step, inputs) in steps.iter().zip(inputs(graph, steps)) {
        let arc = graph.arc(step);
        let here = (!arc.cubes.is_empty()).then_some((arc.from, inputs));
        if let Some(&test) = here.and_then(|here| weighted.get(&here)) {
            let weight = before.map_or(0, |(state, earlier)| {
                let codes = graph.pool.codes[state].iter().zip(&graph.pool.codes[arc.from]);
                codes.filter(|(a, b)| a != b).count() as u64 + u64::from(earlier.distance(inputs))
            });
            let most = heaviest.entry(test).or_insert(0);
            *most = weight.max(*most);
        }
        before = here;
    }
    let vertices = percent(heaviest.len() as u64, graph.weighted.len() as u64);
    (vertices, percent(heaviest.values().sum(), graph.edge_total))
}
