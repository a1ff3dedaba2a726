//! Where a wrong value travels within one clock cycle, and whether it is seen.

use super::gates::{Gates, Site, Word};

/// For each node and pin, the lanes in which the wrong value there would be seen.
pub struct Observability {
    pub nodes: Vec<u64>,
    pub pins: Vec<u64>,
}

impl Observability {
    /// The lanes that detect `site` stuck at `stuck`.
    pub fn detects(&self, gates: &Gates, values: &[Word], site: Site, stuck: bool) -> u64 {
        match site {
            Site::Node(node) => self.nodes[node] & values[node].is(!stuck),
            Site::Pin(pin) => self.pins[pin] & values[gates.drivers[pin]].is(!stuck),
        }
    }
}

/// Event-driven propagation. `seen` has, for each terminal, the lanes in which it is compared.
pub struct Effects<'a> {
    gates: &'a Gates,
    /// The nodes whose value the last flip changed, in order, with their new values.
    changed: Vec<(usize, Word)>,
    /// For each node, one more than its place in `changed`, or 0.
    places: Vec<u32>,
    pending: Vec<u64>,
    on_path: Vec<(usize, u64)>,
}

impl<'a> Effects<'a> {
    pub fn new(gates: &'a Gates) -> Self {
        let (places, pending) = (vec![0; gates.len()], vec![0; gates.len().div_ceil(64)]);
        Effects { gates, changed: Vec::new(), places, pending, on_path: Vec::new() }
    }

    fn faulty(&self, node: usize, values: &[Word]) -> Word {
        self.places[node].checked_sub(1).map_or(values[node], |at| self.changed[at as usize].1)
    }

    fn flip(&mut self, start: usize, first: Word, values: &[Word]) {
        self.changed.drain(..).for_each(|(node, _)| self.places[node] = 0);
        let gates = self.gates;
        let (mut node, mut value, mut waiting) = (start, first, 0);
        loop {
            if value != values[node] {
                self.changed.push((node, value));
                self.places[node] = self.changed.len() as u32;
                for reader in gates.fanout(node) {
                    waiting += 1 - (self.pending[reader / 64] >> (reader % 64) & 1);
                    self.pending[reader / 64] |= 1 << (reader % 64);
                }
            }
            if waiting == 0 {
                return;
            }
            let word = (node / 64..).find(|&word| self.pending[word] != 0).expect("one is waiting");
            node = word * 64 + self.pending[word].trailing_zeros() as usize;
            self.pending[word] &= self.pending[word] - 1;
            waiting -= 1;
            value = gates.evaluate(node, |pin| self.faulty(gates.drivers[pin], values));
        }
    }

    /// Only stems with several readers are simulated; the rest follows from their readers.
    pub fn observability(&mut self, values: &[Word], seen: &[u64]) -> Observability {
        let gates = self.gates;
        let first = gates.terminals().start;
        let (mut nodes, mut pins) = (vec![0; gates.len()], vec![0; gates.drivers.len()]);
        for node in (0..gates.len()).rev() {
            nodes[node] = match gates.readers[node][..] {
                _ if node >= first => seen[node - first],
                [] => 0,
                [only] => pins[only],
                _ => {
                    self.flip(node, values[node].inverse(), values);
                    let terminals = self.changed.iter().rev().take_while(|(end, _)| *end >= first);
                    terminals.fold(0, |lanes, &(end, value)| {
                        lanes | value.against(values[end]) & seen[end - first]
                    })
                }
            };
            gates.all_others(node, &mut pins, |side| gates.transparent(node, values[side]));
            gates.pins(node).for_each(|pin| pins[pin] &= nodes[node]);
        }
        Observability { nodes, pins }
    }

    /// The nodes that a stuck-at fault changes, each with the lanes in which it lies on a path of
    /// changed nodes that ends at a terminal which is seen.
    pub fn sensitised(
        &mut self,
        (site, stuck): (Site, bool),
        values: &[Word],
        seen: &[u64],
    ) -> &[(usize, u64)] {
        let gates = self.gates;
        let (start, forced) = (gates.ends(site).1, Word::all(stuck.into()));
        let value = match site {
            Site::Node(_) => forced,
            Site::Pin(faulty) => gates.evaluate(start, |pin| {
                if pin == faulty { forced } else { values[gates.drivers[pin]] }
            }),
        };
        self.flip(start, value, values);
        self.on_path.clear();
        self.on_path.resize(self.changed.len(), (0, 0));
        for (at, &(node, value)) in self.changed.iter().enumerate().rev() {
            let places = gates.fanout(node).filter_map(|reader| self.places[reader].checked_sub(1));
            let own = node.checked_sub(gates.terminals().start).map_or(0, |end| seen[end]);
            let onward = places.fold(own, |lanes, place| lanes | self.on_path[place as usize].1);
            self.on_path[at] = (node, onward & value.against(values[node]));
        }
        &self.on_path
    }
}
