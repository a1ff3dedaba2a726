//! Compiles the conditions of faults to further nodes, which lead to no response.

use super::structure::Links;
use super::{Circuit, Lit, Node, Target};
use kensa_model::Netlist;
use kensa_model::conditional::Case;
use rustc_hash::FxHashMap;

/// Appends AND nodes, each pair of inputs once.
struct Conjunctions<'a> {
    nodes: &'a mut Vec<Node>,
    known: FxHashMap<[Lit; 2], Lit>,
}

impl Conjunctions<'_> {
    /// One literal for all of `literals`, none of which is a constant, being true.
    fn all(&mut self, literals: impl Iterator<Item = Lit>) -> Lit {
        let mut and = |a: Lit, b: Lit| {
            *self.known.entry([a.min(b), a.max(b)]).or_insert_with(|| {
                self.nodes.push(Node { a, b, xor: false });
                Lit::new(self.nodes.len() - 1, true)
            })
        };
        literals.reduce(|a, b| if a == b { a } else { and(a, b) }).unwrap_or(Lit::TRUE)
    }
}

impl Circuit {
    /// A target for each list of cases, all of which are on one line of the netlist that this circuit
    /// was compiled from. In a circuit of one cycle, conditions on the cycle before count as met.
    pub fn conditional_targets<'c, L: IntoIterator<Item = &'c Case>>(
        &mut self,
        netlist: &Netlist,
        lists: impl IntoIterator<Item = L>,
    ) -> Vec<Target> {
        let mut nodes = std::mem::take(&mut self.nodes);
        let mut conjunctions = Conjunctions { nodes: &mut nodes, known: FxHashMap::default() };
        let mut targets = Vec::new();
        for cases in lists {
            let (mut target, mut ways) = (None, Vec::new());
            for case in cases {
                let Target { node, needs: [active, side, _] } = self.target(netlist, case.fault);
                let cycles = [(&case.when, &self.net_values), (&case.before, &self.launch_values)];
                let conditions = cycles.into_iter().flat_map(|(conditions, values)| {
                    let literal = |&(net, value): &(kensa_model::NetId, bool)| {
                        Some(values.get(net.index())?.invert_if(!value))
                    };
                    conditions.iter().filter_map(literal)
                });
                let met = conjunctions.all(conditions);
                target = Some(Target { node, needs: [active, side, met] });
                ways.push([active, met]);
            }
            let mut target = target.expect("a list has a case");
            if ways.len() > 1 {
                let each = ways.into_iter().map(|way| {
                    !conjunctions.all(way.into_iter().filter(|&literal| literal != Lit::TRUE))
                });
                let each = Vec::from_iter(each);
                target.needs = [!conjunctions.all(each.into_iter()), target.needs[1], Lit::TRUE];
            }
            targets.push(target);
        }
        self.links = Links::new(&nodes, self.first_gate, &self.outputs);
        (self.nodes, self.has_conditions) = (nodes, true);
        targets
    }
}
