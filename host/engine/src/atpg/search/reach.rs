//! Collects the gates that the effect of a fault can reach, in evaluation order.

use crate::circuit::{Circuit, NONE};
use crate::queue::Queue;

/// The caller keeps the members; this numbers them and finds their inputs.
pub struct Reach<'a> {
    circuit: &'a Circuit,
    /// Each node's position among the members, while they are collected. Empty until first used.
    positions: Vec<u32>,
    members: u32,
    queue: Queue,
}

impl<'a> Reach<'a> {
    pub fn new(circuit: &'a Circuit) -> Self {
        Reach { circuit, positions: Vec::new(), members: 0, queue: Queue::new(circuit.size()) }
    }

    /// Offers one node. `admit` gets the positions of its inputs, [`NONE`] for one outside, and
    /// tells whether it became the next member.
    #[inline(always)]
    pub fn offer(&mut self, node: usize, admit: impl FnOnce(usize, [u32; 2]) -> bool) -> bool {
        let gate = self.circuit.nodes[node];
        let admitted = admit(node, [self.positions[gate.a.node()], self.positions[gate.b.node()]]);
        if admitted {
            self.positions[node] = self.members;
            self.members += 1;
        }
        admitted
    }

    /// Offers `sites`, and then every gate that reads a member.
    #[inline(always)]
    pub fn spread(&mut self, sites: &[u32], mut admit: impl FnMut(usize, [u32; 2]) -> bool) {
        self.positions.resize(self.circuit.size(), NONE);
        sites.iter().for_each(|&site| self.queue.push(site));
        while let Some(node) = self.queue.pop() {
            if self.offer(node, &mut admit) {
                self.circuit.links.onward(node).iter().for_each(|edge| self.queue.push(edge.gate));
            }
        }
    }

    /// Forgets a member. All must be forgotten before the next are collected.
    #[inline(always)]
    pub fn forget(&mut self, node: u32) {
        self.positions[node as usize] = NONE;
        self.members -= 1;
    }
}
