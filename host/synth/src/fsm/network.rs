//! A network of AND and OR nodes, and the algebraic steps that make it smaller.

use super::minimise::Term;
use rustc_hash::FxHashMap;
use std::cmp::Reverse;
use std::collections::BTreeMap;

/// What a node computes from its fanins. Without any, an AND is 1 and an OR is 0.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Kind {
    /// A variable, or its complement.
    Literal {
        variable: usize,
        value: bool,
    },
    And,
    Or,
}

pub struct Node {
    pub kind: Kind,
    /// Positions in [`Network::nodes`].
    pub fanin: Vec<usize>,
}

pub struct Network {
    pub nodes: Vec<Node>,
    /// The node of each function.
    pub roots: Vec<usize>,
}

/// Nodes wider than this are left out of the search for pairs, which is quadratic in width.
const WIDEST_PAIRED: usize = 256;

impl Network {
    /// The two-level network of a cover.
    pub fn new(cover: &[Term], variables: usize, functions: usize) -> Self {
        let mut network = Network { nodes: Vec::new(), roots: Vec::new() };
        for at in 0..2 * variables {
            network.add(Kind::Literal { variable: at / 2, value: at % 2 == 1 }, Vec::new());
        }
        network.roots = (0..functions).map(|_| network.add(Kind::Or, Vec::new())).collect();
        for term in cover {
            let ones = term.cube.ones.members().map(|variable| 2 * variable + 1);
            let zeros = term.cube.zeros.members().map(|variable| 2 * variable);
            let product = network.add(Kind::And, ones.chain(zeros).collect());
            for function in term.functions.members() {
                network.nodes[network.roots[function]].fanin.push(product);
            }
        }
        network
    }

    fn add(&mut self, kind: Kind, fanin: Vec<usize>) -> usize {
        self.nodes.push(Node { kind, fanin });
        self.nodes.len() - 1
    }

    /// How often each node is read by a root or by a node that a root depends on.
    pub fn uses(&self) -> Vec<usize> {
        let mut uses = vec![0; self.nodes.len()];
        let mut waiting = self.roots.clone();
        while let Some(node) = waiting.pop() {
            uses[node] += 1;
            if uses[node] == 1 {
                waiting.extend(&self.nodes[node].fanin);
            }
        }
        uses
    }

    /// Shares sums between functions, factors each sum, and shares what that leaves in common.
    pub fn factor<E>(&mut self, poll: &dyn Fn() -> Result<(), E>) -> Result<(), E> {
        self.share_pairs(Kind::Or, poll)?;
        self.flatten();
        let uses = self.uses();
        let mut sums: Vec<usize> = self.live(Kind::Or);
        while let Some(sum) = sums.pop() {
            poll()?;
            if let Some(quotient) = self.divide(sum, &uses) {
                sums.extend([sum, quotient]);
            }
        }
        for kind in [Kind::And, Kind::Or, Kind::And] {
            self.flatten();
            self.share_pairs(kind, poll)?;
        }
        Ok(())
    }

    fn live(&self, kind: Kind) -> Vec<usize> {
        let uses = self.uses();
        (0..uses.len()).filter(|&node| uses[node] > 0 && self.nodes[node].kind == kind).collect()
    }

    /// Rewrites `ab + ac + d` as `a(b + c) + d` for the commonest `a` among the products that
    /// only `sum` reads, and returns the new inner sum.
    fn divide(&mut self, sum: usize, uses: &[usize]) -> Option<usize> {
        let mut holders: BTreeMap<usize, Vec<usize>> = BTreeMap::new();
        for &product in &self.nodes[sum].fanin {
            let node = &self.nodes[product];
            if node.kind == Kind::And && uses.get(product) == Some(&1) && node.fanin.len() > 1 {
                node.fanin
                    .iter()
                    .for_each(|&factor| holders.entry(factor).or_default().push(product));
            }
        }
        let (factor, products) = holders.into_iter().max_by_key(|(_, products)| products.len())?;
        if products.len() < 2 {
            return None;
        }
        products.iter().for_each(|&product| self.nodes[product].fanin.retain(|&f| f != factor));
        self.nodes[sum].fanin.retain(|product| !products.contains(product));
        let quotient = self.add(Kind::Or, products);
        let product = self.add(Kind::And, vec![factor, quotient]);
        self.nodes[sum].fanin.push(product);
        Some(quotient)
    }

    /// Gives a node of its own to each pair of fanins that several nodes of `kind` have in
    /// common, the commonest pairs first.
    fn share_pairs<E>(&mut self, kind: Kind, poll: &dyn Fn() -> Result<(), E>) -> Result<(), E> {
        loop {
            let mut holders: FxHashMap<(usize, usize), Vec<usize>> = FxHashMap::default();
            for node in self.live(kind) {
                poll()?;
                let fanin = &self.nodes[node].fanin;
                for (at, &a) in fanin.iter().enumerate().filter(|_| fanin.len() <= WIDEST_PAIRED) {
                    for &b in &fanin[..at] {
                        holders.entry((a.min(b), a.max(b))).or_default().push(node);
                    }
                }
            }
            let most = holders.values().map(Vec::len).max().unwrap_or(0);
            if most < 2 {
                return Ok(());
            }
            // Pairs nearly as common as the best are taken in the same round, to count less often.
            let enough = (most * 7 / 8).max(2);
            let mut pairs: Vec<_> =
                holders.into_iter().filter(|(_, n)| n.len() >= enough).collect();
            pairs.sort_unstable_by_key(|(pair, nodes)| (Reverse(nodes.len()), *pair));
            for ((a, b), mut nodes) in pairs {
                nodes.retain(|&node| [a, b].iter().all(|f| self.nodes[node].fanin.contains(f)));
                if nodes.len() >= enough {
                    let shared = self.add(kind, vec![a, b]);
                    for node in nodes {
                        self.nodes[node].fanin.retain(|&fanin| fanin != a && fanin != b);
                        self.nodes[node].fanin.push(shared);
                    }
                }
            }
        }
    }

    /// Bypasses nodes with one fanin, and merges a node into its only reader of the same kind.
    fn flatten(&mut self) {
        let through = |mut node: usize| {
            while let [only] = self.nodes[node].fanin[..] {
                node = only;
            }
            node
        };
        let targets: Vec<usize> = (0..self.nodes.len()).map(through).collect();
        let reads = self.nodes.iter_mut().flat_map(|node| &mut node.fanin);
        reads.chain(&mut self.roots).for_each(|node| *node = targets[*node]);
        let uses = self.uses();
        for node in (0..self.nodes.len()).filter(|&node| uses[node] > 0) {
            let (mut waiting, mut fanin) =
                (std::mem::take(&mut self.nodes[node].fanin), Vec::new());
            while let Some(next) = waiting.pop() {
                if uses[next] == 1 && self.nodes[next].kind == self.nodes[node].kind {
                    waiting.append(&mut self.nodes[next].fanin);
                } else {
                    fanin.push(next);
                }
            }
            fanin.sort_unstable();
            fanin.dedup();
            self.nodes[node].fanin = fanin;
        }
    }

    /// Flattens, then splits wide nodes into balanced trees.
    pub fn tidy(&mut self, max_fanin: usize) {
        self.flatten();
        for node in [Kind::And, Kind::Or].map(|kind| self.live(kind)).concat() {
            while self.nodes[node].fanin.len() > max_fanin {
                let fanin = &mut self.nodes[node].fanin;
                let group = fanin.drain(..max_fanin.min(fanin.len() - max_fanin + 1)).collect();
                let inner = self.add(self.nodes[node].kind, group);
                self.nodes[node].fanin.push(inner);
            }
        }
    }
}
