//! Walks over a netlist: who reads each net, and an order in which to evaluate them.

use super::{Gate, NetId, Netlist, NetlistError};
use crate::Line;

/// For each net, the gate pins, flip-flops and outputs that read it.
pub struct Readers {
    starts: Vec<u32>,
    lines: Vec<Line>,
}

impl Readers {
    /// The readers of `net`, each a [`Line::Pin`] or a [`Line::Output`].
    pub fn of(&self, net: NetId) -> &[Line] {
        &self.lines[self.starts[net.index()] as usize..self.starts[net.index() + 1] as usize]
    }
}

impl Netlist {
    /// Every place where a net is read, with that net.
    fn reads(&self) -> impl Iterator<Item = (NetId, Line)> {
        let pins = self.ids().flat_map(move |reader| {
            (0..).zip(&self[reader].fanin).map(move |(pin, &net)| (net, Line::Pin { reader, pin }))
        });
        pins.chain((0..).zip(&self.outputs).map(|(at, output)| (output.net, Line::Output(at))))
    }

    /// Indexes the readers of every net.
    pub fn readers(&self) -> Readers {
        let mut starts = vec![0u32; self.nets.len() + 2];
        self.reads().for_each(|(net, _)| starts[net.index() + 2] += 1);
        for at in 2..starts.len() {
            starts[at] += starts[at - 1];
        }
        let mut lines = vec![Line::Output(0); starts[starts.len() - 1] as usize];
        self.reads().for_each(|(net, line)| {
            let next = &mut starts[net.index() + 1];
            lines[*next as usize] = line;
            *next += 1;
        });
        Readers { starts, lines }
    }

    /// Shows `visit` each net of `order`, with its gate and fanin. Those are fetched a batch ahead,
    /// in a loop whose cache misses overlap.
    pub(crate) fn walk(&self, order: &[NetId], mut visit: impl FnMut(NetId, Gate, &[NetId])) {
        const BATCH: usize = 128;
        let mut drivers = Vec::with_capacity(BATCH);
        for batch in order.chunks(BATCH) {
            drivers.clear();
            drivers.extend(batch.iter().map(|&net| (self[net].gate, &self[net].fanin[..])));
            let firsts = drivers.iter().filter_map(|(_, fanin)| fanin.first());
            std::hint::black_box(firsts.fold(0, |all, net| all ^ net.0));
            batch.iter().zip(&drivers).for_each(|(&net, &(gate, fanin))| visit(net, gate, fanin));
        }
    }

    /// Every net, each logic gate after its fanins. The cone of each observed net stays together.
    pub fn evaluation_order(&self) -> Result<Vec<NetId>, NetlistError> {
        #[derive(Clone, Copy, PartialEq)]
        enum Visit {
            New,
            Open,
            Done,
        }
        // The search jumps about, so it works on a copy that is small enough for the cache.
        let (mut starts, mut fanins) = (Vec::with_capacity(self.nets.len() + 1), Vec::new());
        for net in &self.nets {
            starts.push(fanins.len() as u32);
            if net.gate.is_logic() {
                fanins.extend(net.fanin.iter().copied());
            }
        }
        starts.push(fanins.len() as u32);
        let mut visits = vec![Visit::New; self.nets.len()];
        let mut order = Vec::with_capacity(self.nets.len());
        let mut path: Vec<(NetId, usize)> = Vec::new();
        for root in self.observed().chain(self.ids()) {
            if visits[root.index()] == Visit::New {
                visits[root.index()] = Visit::Open;
                path.push((root, 0));
            }
            while let Some((net, pin)) = path.last_mut() {
                let pins = starts[net.index()] as usize..starts[net.index() + 1] as usize;
                let Some(&next) = fanins[pins].get(*pin) else {
                    visits[net.index()] = Visit::Done;
                    order.push(*net);
                    path.pop();
                    continue;
                };
                *pin += 1;
                match visits[next.index()] {
                    Visit::Done => {}
                    Visit::Open => return Err(self.loop_through(next, &path)),
                    Visit::New => {
                        visits[next.index()] = Visit::Open;
                        path.push((next, 0));
                    }
                }
            }
        }
        Ok(order)
    }

    fn loop_through(&self, start: NetId, path: &[(NetId, usize)]) -> NetlistError {
        let back = path.iter().rev().map(|&(net, _)| net).take_while(|&net| net != start);
        let nets = std::iter::once(start).chain(back);
        NetlistError::Loop(nets.map(|net| self[net].name.clone()).collect())
    }
}
