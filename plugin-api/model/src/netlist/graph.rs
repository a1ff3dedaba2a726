//! Walks over a netlist: who reads each net, and an order in which to evaluate them.

use super::{NetId, Netlist, NetlistError};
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

    /// Every net, each logic gate after its fanins. The cone of each observed net stays together.
    pub fn evaluation_order(&self) -> Result<Vec<NetId>, NetlistError> {
        #[derive(Clone, Copy, PartialEq)]
        enum Visit {
            New,
            Open,
            Done,
        }
        let mut visits = vec![Visit::New; self.nets.len()];
        let mut order = Vec::with_capacity(self.nets.len());
        let mut path: Vec<(NetId, usize)> = Vec::new();
        for root in self.observed().chain(self.ids()) {
            if visits[root.index()] == Visit::New {
                visits[root.index()] = Visit::Open;
                path.push((root, 0));
            }
            while let Some((net, pin)) = path.last_mut() {
                let driver = &self[*net];
                let Some(&next) = driver.fanin.get(*pin).filter(|_| driver.gate.is_logic()) else {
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
