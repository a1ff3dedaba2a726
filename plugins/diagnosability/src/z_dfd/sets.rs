//! Sets of outputs or points, and the set that each net reaches.

use crate::study::set_bits;
use kensa_plugin::model::index_type;
use kensa_plugin::prelude::*;
use rustc_hash::FxHashMap;
use std::rc::Rc;

index_type! {
    /// A distinct set.
    SetId
}

/// A bit set without its empty words: the position and the bits of each, in order. Memory then
/// follows the size of the set, not the number of outputs.
pub type Words = [(u32, u64)];

pub fn members(set: &Words) -> impl Iterator<Item = usize> {
    set.iter().flat_map(|&(word, bits)| set_bits(bits).map(move |bit| word as usize * 64 + bit))
}

pub fn size(set: &Words) -> u32 {
    set.iter().map(|(_, bits)| bits.count_ones()).sum()
}

/// Each distinct set, stored once.
#[derive(Default)]
pub struct Sets {
    sets: Vec<Rc<Words>>,
    ids: FxHashMap<Rc<Words>, SetId>,
}

impl Sets {
    /// The union of `words`, which may be in any order and repeat.
    pub fn union(&mut self, words: &mut Vec<(u32, u64)>) -> SetId {
        words.sort_by_key(|&(word, _)| word);
        words.dedup_by(|next, kept| {
            kept.1 |= if next.0 == kept.0 { next.1 } else { 0 };
            next.0 == kept.0
        });
        let id = self.ids.get(&words[..]).copied().unwrap_or_else(|| {
            let set: Rc<Words> = words[..].into();
            self.ids.insert(Rc::clone(&set), SetId::new(self.sets.len()));
            self.sets.push(set);
            SetId::new(self.sets.len() - 1)
        });
        words.clear();
        id
    }

    pub fn single(&mut self, member: usize) -> SetId {
        self.union(&mut vec![word_of(member)])
    }

    pub fn get(&self, id: SetId) -> &Words {
        &self.sets[id.index()]
    }

    /// For each net, the members that it has a path to. Member `i` is the net `marked[i]`.
    pub fn reached(&mut self, graph: &Graph, marked: &[NetId]) -> Vec<SetId> {
        let mut own: FxHashMap<NetId, Vec<(u32, u64)>> = FxHashMap::default();
        marked
            .iter()
            .enumerate()
            .for_each(|(member, &net)| own.entry(net).or_default().push(word_of(member)));
        let mut reached = vec![SetId(0); graph.order.len()];
        let (mut words, mut parts) = (Vec::new(), Vec::new());
        for &net in graph.order.iter().rev() {
            parts.clear();
            parts.extend(graph.fanouts(net).map(|reader| reached[reader.index()]));
            parts.sort_unstable();
            parts.dedup();
            reached[net.index()] = match (&parts[..], own.get(&net)) {
                (&[only], None) => only,
                (_, own) => {
                    words.extend(
                        parts
                            .iter()
                            .flat_map(|&part| self.get(part))
                            .chain(own.into_iter().flatten()),
                    );
                    self.union(&mut words)
                }
            };
        }
        reached
    }
}

fn word_of(member: usize) -> (u32, u64) {
    ((member / 64) as u32, 1 << (member % 64))
}

/// The gates of one clock cycle, forward.
pub struct Graph {
    pub order: Vec<NetId>,
    readers: kensa_plugin::model::Readers,
    is_logic: Vec<bool>,
}

impl Graph {
    pub fn new(netlist: &Netlist) -> Result<Self> {
        let is_logic = netlist.nets.iter().map(|net| net.gate.is_logic()).collect();
        Ok(Graph { order: netlist.evaluation_order()?, readers: netlist.readers(), is_logic })
    }

    /// Everything that reads `net`.
    pub fn readers(&self, net: NetId) -> &[Line] {
        self.readers.of(net)
    }

    /// The first net that an effect on `line` can show on, unless it goes straight to an output or
    /// a flip-flop.
    pub fn entry(&self, line: Line) -> Option<NetId> {
        match line {
            Line::Stem(net) => Some(net),
            Line::Pin { reader, .. } if self.is_logic[reader.index()] => Some(reader),
            _ => None,
        }
    }

    /// The gates that read `net`.
    pub fn fanouts(&self, net: NetId) -> impl Iterator<Item = NetId> {
        self.readers.of(net).iter().filter_map(|&line| self.entry(line))
    }
}
