//! The structure graph of a datapath, and the test of whether it is balanced.

use kensa_plugin::model::datapath::{ElementId, Kind, Operator, Rtl};
use petgraph::unionfind::UnionFind;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

/// Combinational logic that hangs together, up to the registers and outputs that it feeds.
#[derive(Default)]
pub struct Module {
    pub name: String,
    /// Its elements, wiring and constants included.
    pub logic: BTreeSet<ElementId>,
    /// Inputs, control lines and registers.
    pub sources: BTreeSet<ElementId>,
    /// Registers, outputs and status lines.
    pub sinks: Vec<ElementId>,
    /// 0 for mere wires, which need no test of their own.
    pub gates: u64,
    pub multiplies: bool,
}

/// A register between two modules.
#[derive(Clone, Copy)]
pub struct Edge {
    pub register: ElementId,
    pub from: usize,
    pub to: usize,
}

pub struct Modules<'a> {
    pub rtl: &'a Rtl,
    pub all: Vec<Module>,
    /// A register that only holds has no edge for that.
    pub edges: Vec<Edge>,
}

impl<'a> Modules<'a> {
    pub fn new(rtl: &'a Rtl) -> Self {
        let is_source = |id: ElementId| {
            rtl[id].is_register() || matches!(rtl[id].kind, Kind::Input | Kind::Control)
        };
        let (mut same, mut owners) = (UnionFind::new(rtl.elements.len()), BTreeMap::new());
        let mut cones = Vec::new();
        for sink in rtl.registers().chain(rtl.all(Kind::Output)).chain(rtl.all(Kind::Status)) {
            let (mut cone, mut open) = (BTreeSet::new(), rtl[sink].inputs.clone());
            while let Some(id) = open.pop() {
                if cone.insert(id) && !is_source(id) {
                    open.extend(&rtl[id].inputs);
                    if matches!(rtl[id].kind, Kind::Mux | Kind::Unit(_)) {
                        same.union(sink.index(), *owners.entry(id).or_insert(sink.index()));
                    }
                }
            }
            cones.push((sink, cone));
        }
        let mut grouped = BTreeMap::<usize, Module>::new();
        for (sink, cone) in cones {
            let module = grouped.entry(same.find_mut(sink.index())).or_default();
            module.sinks.push(sink);
            cone.into_iter().for_each(|id| {
                _ = if is_source(id) { &mut module.sources } else { &mut module.logic }.insert(id)
            });
        }
        let mut all = Vec::from_iter(grouped.into_values());
        all.retain(|it| {
            rtl[it.sinks[0]].is_register() || it.logic.iter().any(|&id| rtl.area(id) > 0)
        });
        let producers: BTreeMap<_, _> = all
            .iter()
            .zip(0..)
            .flat_map(|(it, at)| it.sinks.iter().map(move |&id| (id, at)))
            .collect();
        let read = |(module, to): (&Module, usize)| {
            Vec::from_iter(module.sources.iter().filter_map(|&register| {
                Some(Edge { register, from: *producers.get(&register)?, to })
            }))
        };
        let edges = all.iter().zip(0..).flat_map(read).collect();
        all.iter_mut().for_each(|module| module.finish(rtl));
        Modules { rtl, all, edges }
    }

    /// Which of the three conditions of a balanced structure `edges` break, if any.
    pub fn imbalance(&self, edges: &[Edge]) -> Option<String> {
        let mut onward = vec![Vec::new(); self.all.len()];
        edges.iter().for_each(|edge| onward[edge.from].push(edge));
        for start in 0..self.all.len() {
            let (mut depths, mut open) = (BTreeMap::from([(start, 0)]), VecDeque::from([start]));
            while let Some(module) = open.pop_front() {
                for edge in &onward[module] {
                    let (depth, name) = (depths[&module] + 1, &self.rtl[edge.register].name);
                    match depths.insert(edge.to, depth) {
                        None => open.push_back(edge.to),
                        Some(0) => return Some(format!("`{name}` closes a loop")),
                        Some(other) if other != depth => {
                            return Some(format!("paths of unequal depth meet after `{name}`"));
                        }
                        Some(_) => {}
                    }
                }
            }
        }
        let is_bypassed = |held: &&Edge| {
            let mut joined = UnionFind::new(self.all.len());
            edges
                .iter()
                .filter(|it| it.register != held.register)
                .for_each(|it| _ = joined.union(it.from, it.to));
            joined.equiv(held.from, held.to)
        };
        let held = edges
            .iter()
            .filter(|it| self.rtl[it.register].control_input().is_some())
            .find(is_bypassed)?;
        Some(format!(
            "`{}` holds, and the graph stays connected without it",
            self.rtl[held.register].name
        ))
    }

    /// The modules that must lie in some block.
    pub fn tested(&self) -> impl Iterator<Item = usize> {
        (0..self.all.len()).filter(|&it| self.all[it].gates > 0)
    }
}

impl Module {
    fn finish(&mut self, rtl: &Rtl) {
        let holding = || self.sinks.iter().copied().filter(|&id| rtl[id].control_input().is_some());
        let hold_muxes: u64 = holding().map(|id| 3 * u64::from(rtl[id].width)).sum();
        self.gates = hold_muxes + self.logic.iter().map(|&id| rtl.area(id)).sum::<u64>();
        self.multiplies = self.logic.iter().any(|&id| rtl[id].kind == Kind::Unit(Operator::Mul));
        let largest = self
            .logic
            .iter()
            .copied()
            .filter(|&id| rtl.area(id) > 0)
            .max_by_key(|&id| rtl.area(id));
        self.name.clone_from(&rtl[largest.unwrap_or(self.sinks[0])].name);
        self.sources.extend(holding());
    }
}
