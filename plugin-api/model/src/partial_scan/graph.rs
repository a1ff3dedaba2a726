//! Which inputs and flip-flops, or registers, reach which others within one cycle.

use super::HeldValues;
use crate::datapath::{Kind, Rtl};
use crate::{Netlist, NetlistError};
use petgraph::graph::DiGraph;

/// The flip-flop relation graph. Its vertices are the state elements, then the inputs and outputs.
#[derive(Clone, Debug, Default)]
#[non_exhaustive]
pub struct StateGraph {
    /// The name of each vertex.
    pub names: Vec<String>,
    /// For each state element, its flip-flops.
    pub bits: Vec<u32>,
    /// For each state element, whether it is scanned.
    pub scanned: Vec<bool>,
    /// For each vertex, those that it feeds, in rising order.
    pub after: Vec<Vec<usize>>,
}

impl StateGraph {
    /// Unscanned one-bit state elements and then ports, with these names and arcs.
    pub fn new(names: Vec<String>, states: usize, arcs: &[(usize, usize)]) -> Self {
        let mut after = vec![Vec::new(); names.len()];
        arcs.iter().for_each(|&(from, to)| after[from].push(to));
        for list in &mut after {
            list.sort_unstable();
            list.dedup();
        }
        StateGraph { names, bits: vec![1; states], scanned: vec![false; states], after }
    }

    /// The graph of a netlist under its held pins, with the flip-flops in their order.
    pub fn of_netlist(netlist: &Netlist) -> Result<Self, NetlistError> {
        let held = HeldValues::new(netlist)?;
        let flops = || netlist.flops.iter().map(|flop| flop.net);
        let sources: Vec<_> = flops().chain(netlist.inputs.iter().copied()).collect();
        let shown = netlist.outputs.iter().map(|output| output.net);
        let sinks = (0..).zip(flops().map(|flop| netlist[flop].fanin[0]));
        let sinks = sinks.chain((sources.len()..).zip(shown));
        let arcs = trace(
            netlist.nets.len(),
            sources.iter().map(|net| net.index()),
            sinks.map(|(vertex, net)| (vertex, vec![net.index()])),
            |net| netlist.nets[net].fanin.iter().map(|it| it.index()),
            |net| held.get(crate::NetId::new(net)).is_some(),
        );
        let names = sources.iter().map(|&net| netlist[net].name.clone());
        let names = names.chain(netlist.outputs.iter().map(|output| output.name.clone()));
        let scanned = netlist.flops.iter().map(|flop| flop.scanned).collect();
        Ok(StateGraph { scanned, ..Self::new(names.collect(), netlist.flops.len(), &arcs) })
    }

    /// The graph of a datapath, with the registers in their order. Control lines are inputs,
    /// status lines outputs, and a register that can hold feeds itself.
    pub fn of_rtl(rtl: &Rtl) -> Self {
        let registers: Vec<_> = rtl.registers().collect();
        let inputs = rtl.all(Kind::Input).chain(rtl.all(Kind::Control));
        let sources: Vec<_> = registers.iter().copied().chain(inputs).collect();
        let outputs: Vec<_> = rtl.all(Kind::Output).chain(rtl.all(Kind::Status)).collect();
        let sinks = (0..).zip(&registers).chain((sources.len()..).zip(&outputs));
        let sinks = sinks.map(|(vertex, &id)| {
            let itself = rtl[id].control_input().map(|_| id);
            (vertex, rtl[id].inputs.iter().chain(&itself).map(|it| it.index()).collect())
        });
        let arcs = trace(
            rtl.elements.len(),
            sources.iter().map(|id| id.index()),
            sinks,
            |element| rtl.elements[element].inputs.iter().map(|it| it.index()),
            |_| false,
        );
        let names = sources.iter().chain(&outputs).map(|&id| rtl[id].name.clone()).collect();
        let is_scanned = |&id| matches!(rtl[id].kind, Kind::Register { scanned: true, .. });
        StateGraph {
            bits: registers.iter().map(|&id| rtl[id].width).collect(),
            scanned: registers.iter().map(is_scanned).collect(),
            ..Self::new(names, registers.len(), &arcs)
        }
    }

    /// The number of state elements.
    pub fn states(&self) -> usize {
        self.bits.len()
    }

    /// Whether a vertex is an unscanned state element.
    pub fn in_kernel(&self, vertex: usize) -> bool {
        self.scanned.get(vertex) == Some(&false)
    }

    /// The arcs between unscanned state elements, self-loops included.
    pub fn kernel_arcs(&self) -> impl Iterator<Item = (usize, usize)> {
        let from = (0..self.states()).filter(|&it| self.in_kernel(it));
        let arcs = from.flat_map(|from| self.after[from].iter().map(move |&to| (from, to)));
        arcs.filter(|&(_, to)| self.in_kernel(to))
    }

    /// The most unscanned state elements on a path, self-loops aside; or else one on a cycle.
    pub fn sequential_depth(&self) -> Result<usize, usize> {
        let mut graph = DiGraph::<(), ()>::new();
        (0..self.states()).for_each(|_| _ = graph.add_node(()));
        let arcs = self.kernel_arcs().filter(|arc| arc.0 != arc.1);
        graph.extend_with_edges(arcs.map(|(from, to)| (from as u32, to as u32)));
        let order = petgraph::algo::toposort(&graph, None).map_err(|it| it.node_id().index())?;
        let mut depths = vec![0; self.states()];
        for node in order.into_iter().rev().filter(|it| self.in_kernel(it.index())) {
            let onward = graph.neighbors(node).map(|next| depths[next.index()]).max();
            depths[node.index()] = 1 + onward.unwrap_or(0);
        }
        Ok(depths.into_iter().max().unwrap_or(0))
    }

    /// The scanned flip-flops.
    pub fn scanned_bits(&self) -> u64 {
        self.bits.iter().zip(&self.scanned).filter(|it| *it.1).map(|it| u64::from(*it.0)).sum()
    }
}

/// Walks back from the wires of each sink. The vertex of a source is its position.
fn trace<I: Iterator<Item = usize>>(
    wires: usize,
    sources: impl Iterator<Item = usize>,
    sinks: impl Iterator<Item = (usize, Vec<usize>)>,
    fanin: impl Fn(usize) -> I,
    is_constant: impl Fn(usize) -> bool,
) -> Vec<(usize, usize)> {
    let mut vertices = vec![None; wires];
    sources.enumerate().for_each(|(vertex, wire)| vertices[wire] = Some(vertex));
    let (mut seen_from, mut arcs) = (vec![usize::MAX; wires], Vec::new());
    for (sink, mut open) in sinks {
        while let Some(wire) = open.pop() {
            if std::mem::replace(&mut seen_from[wire], sink) != sink && !is_constant(wire) {
                match vertices[wire] {
                    Some(source) => arcs.push((source, sink)),
                    None => open.extend(fanin(wire)),
                }
            }
        }
    }
    arcs
}
