//! A balanced block: when each of its modules works, and its combinational equivalent.

use crate::modules::{Edge, Modules};
use kensa_plugin::model::datapath::{ElementId, Kind, Rtl};
use kensa_plugin::model::partial_scan::RtlBuilder;
use std::collections::{BTreeMap, BTreeSet};

/// A clock cycle of a test plan; the block's first modules work in cycle 0.
pub type Cycle = i32;

pub struct Block {
    /// Each module, with the cycle in which it works.
    pub members: BTreeMap<usize, Cycle>,
    /// The sources that a pattern sets, and when.
    pub controls: Vec<(ElementId, Cycle)>,
    /// The sinks that show the response: an output in its module's cycle, a register in the next.
    pub observed: Vec<(ElementId, Cycle)>,
    /// The outputs of modules that are no outputs of the block.
    pub hidden_outputs: usize,
}

impl Block {
    /// `None` unless every path between two of the modules agrees on one timing for all of them.
    /// A register that can hold, or feeds its own module, is controlled and observed instead.
    pub fn new(modules: &Modules<'_>, members: &[usize]) -> Option<Self> {
        let (rtl, has) = (modules.rtl, |module: usize| members.binary_search(&module).is_ok());
        let is_cut = |edge: &Edge| modules.all[edge.from].sources.contains(&edge.register);
        let inner = Vec::from_iter(
            modules.edges.iter().copied().filter(|it| has(it.from) && has(it.to) && !is_cut(it)),
        );
        let passed: BTreeSet<ElementId> = inner.iter().map(|it| it.register).collect();
        let leaving: BTreeSet<ElementId> =
            modules.edges.iter().filter(|it| !has(it.to)).map(|it| it.register).collect();
        let members = time(members, &inner)?;
        let (mut controls, mut observed, mut hidden_outputs) = (BTreeSet::new(), Vec::new(), 0);
        for (&module, &cycle) in &members {
            controls.extend(modules.all[module].sources.difference(&passed).map(|&id| (id, cycle)));
            for &sink in &modules.all[module].sinks {
                match passed.contains(&sink) && !leaving.contains(&sink) {
                    true => hidden_outputs += 1,
                    false => observed.push((sink, cycle + Cycle::from(rtl[sink].is_register()))),
                }
            }
        }
        let is_possible = observed.iter().all(|it| !controls.contains(it));
        is_possible.then(|| Block {
            members,
            controls: controls.into_iter().collect(),
            observed,
            hidden_outputs,
        })
    }

    /// The sequential depth.
    pub fn depth(&self) -> Cycle {
        self.members.values().copied().max().unwrap_or(0)
    }

    /// The block with wires for its inner registers. Its inputs are the controls, and its outputs
    /// the observed sinks, in their order.
    pub fn equivalent(&self, modules: &Modules<'_>) -> Rtl {
        let (rtl, mut builder) = (modules.rtl, RtlBuilder::new(Rtl::new("block")));
        let mut copy = |kind, id: ElementId| builder.add("e", kind, rtl[id].width, &[]);
        let mut ids =
            BTreeMap::from_iter(self.controls.iter().map(|&key| (key, copy(Kind::Input, key.0))));
        let mut reads = Vec::new();
        for (&module, &cycle) in &self.members {
            for &id in modules.all[module].logic.iter().chain(&modules.all[module].sinks) {
                let (kind, own) = match rtl[id].kind {
                    Kind::Register { .. } if rtl[id].control_input().is_some() => {
                        (Kind::Mux, Some(id))
                    }
                    Kind::Register { .. } | Kind::Output | Kind::Status => (Kind::Join, None),
                    kind => (kind, None),
                };
                ids.entry((id, cycle + Cycle::from(rtl[id].is_register()))).or_insert_with(|| {
                    let made = copy(kind, id);
                    reads.push((
                        made,
                        Vec::from_iter(own.iter().chain(&rtl[id].inputs).map(|&it| (it, cycle))),
                    ));
                    made
                });
            }
        }
        for (made, inputs) in reads {
            builder.rtl[made].inputs = inputs.iter().map(|key| ids[key]).collect();
        }
        self.observed
            .iter()
            .for_each(|key| _ = builder.add("y", Kind::Output, rtl[key.0].width, &[ids[key]]));
        builder.rtl
    }
}

/// A cycle for each module, one later across each edge. Each connected part starts in cycle 0.
fn time(members: &[usize], edges: &[Edge]) -> Option<BTreeMap<usize, Cycle>> {
    let mut neighbours = BTreeMap::<usize, Vec<(usize, Cycle)>>::new();
    for edge in edges {
        neighbours.entry(edge.from).or_default().push((edge.to, 1));
        neighbours.entry(edge.to).or_default().push((edge.from, -1));
    }
    let mut cycles = BTreeMap::new();
    for &root in members {
        let (mut part, mut open) =
            (BTreeMap::new(), Vec::from_iter((!cycles.contains_key(&root)).then_some((root, 0))));
        while let Some((module, cycle)) = open.pop() {
            match part.insert(module, cycle) {
                None => open.extend(
                    neighbours.get(&module).into_iter().flatten().map(|it| (it.0, cycle + it.1)),
                ),
                Some(other) if other != cycle => return None,
                Some(_) => {}
            }
        }
        let first = part.values().copied().min().unwrap_or(0);
        cycles.extend(part.into_iter().map(|(module, cycle)| (module, cycle - first)));
    }
    Some(cycles)
}
