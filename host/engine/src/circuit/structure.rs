//! The forward view of a circuit: fanouts, and the dominators that fault effects must pass.

use super::{Fanout, Lit, NONE, Node};

/// For each node, where its value goes.
pub(crate) struct Links {
    /// Where a node's fanouts start, and where those that reach no response column start.
    starts: Vec<[u32; 2]>,
    fanouts: Vec<Fanout>,
    /// The response column that a node is, or [`NONE`].
    pub column: Vec<u32>,
    /// The nearest node on every path to a response column, or [`NONE`].
    pub dominator: Vec<u32>,
    /// The last of a node's dominators, or itself; [`NONE`] if it reaches no response column.
    pub root: Vec<u32>,
}

impl Links {
    pub fn new(nodes: &[Node], first_gate: usize, outputs: &[Lit]) -> Self {
        let mut column = vec![NONE; nodes.len()];
        let mut observable = vec![false; nodes.len()];
        for (at, output) in (0..).zip(outputs) {
            column[output.node()] = at;
            observable[output.node()] = true;
        }
        // The constant never changes, so it needs no fanouts.
        let edges = |gate: usize| {
            let Node { a, b, xor } = nodes[gate];
            let edge = |pin, side| Fanout { gate: gate as u32, pin, side, xor };
            [edge(a, b), edge(b, a)].into_iter().filter(|edge| edge.pin.node() != 0)
        };
        let mut starts = vec![[0u32; 2]; nodes.len() + 1];
        for gate in (first_gate..nodes.len()).rev() {
            for edge in edges(gate) {
                observable[edge.pin.node()] |= observable[gate];
                starts[edge.pin.node()][usize::from(!observable[gate])] += 1;
            }
        }
        let mut total = 0;
        for count in starts.iter_mut().flatten() {
            total += std::mem::replace(count, total);
        }
        let mut next = starts.clone();
        let blank = Fanout { gate: NONE, pin: Lit::FALSE, side: Lit::FALSE, xor: false };
        let mut fanouts = vec![blank; total as usize];
        for edge in (first_gate..nodes.len()).flat_map(edges) {
            let slot = &mut next[edge.pin.node()][usize::from(!observable[edge.gate as usize])];
            fanouts[*slot as usize] = edge;
            *slot += 1;
        }
        let none = vec![NONE; nodes.len()];
        let mut links = Links { starts, fanouts, column, dominator: none.clone(), root: none };
        (1..nodes.len())
            .rev()
            .filter(|&node| observable[node])
            .for_each(|node| links.dominate(node));
        links
    }

    /// Finds the dominator of `node`, given those of all later nodes.
    fn dominate(&mut self, node: usize) {
        let meet = |mut a: u32, mut b: u32| {
            if a == NONE || self.root[a as usize] != self.root[b as usize] {
                return NONE;
            }
            while a != b {
                let earlier = if a < b { &mut a } else { &mut b };
                *earlier = self.dominator[*earlier as usize];
            }
            a
        };
        let dominator = self.onward(node).iter().map(|edge| edge.gate).reduce(meet).unwrap_or(NONE);
        self.dominator[node] = dominator;
        self.root[node] =
            if dominator == NONE { node as u32 } else { self.root[dominator as usize] };
    }

    /// Every gate that reads `node`.
    #[inline(always)]
    pub fn fanouts(&self, node: usize) -> &[Fanout] {
        &self.fanouts[self.starts[node][0] as usize..self.starts[node + 1][0] as usize]
    }

    /// The gates that read `node` and lead to a response column.
    #[inline(always)]
    pub fn onward(&self, node: usize) -> &[Fanout] {
        let [start, end] = self.starts[node];
        &self.fanouts[start as usize..end as usize]
    }
}
