//! The event queue: nodes that wait to be evaluated, handed out in evaluation order.

/// A two-level bit set. Pushing a node twice queues it once.
#[derive(Clone)]
pub(crate) struct Queue {
    nodes: Vec<u64>,
    /// A bit for each word of `nodes` that is not zero.
    words: Vec<u64>,
    /// Every word of `words` outside `first..=last` is zero.
    first: usize,
    last: usize,
}

impl Queue {
    pub fn new(size: usize) -> Self {
        let words = size.div_ceil(4096).max(1);
        Queue { nodes: vec![0; words * 64], words: vec![0; words], first: usize::MAX, last: 0 }
    }

    #[inline(always)]
    pub fn push(&mut self, node: u32) {
        let node = node as usize;
        self.nodes[node >> 6] |= 1 << (node & 63);
        self.words[node >> 12] |= 1 << (node >> 6 & 63);
        self.first = self.first.min(node >> 12);
        self.last = self.last.max(node >> 12);
    }

    /// Takes the earliest node.
    #[inline(always)]
    pub fn pop(&mut self) -> Option<usize> {
        while self.first <= self.last {
            let summary = self.words[self.first];
            if summary == 0 {
                self.first += 1;
                continue;
            }
            let at = self.first << 6 | summary.trailing_zeros() as usize;
            let word = self.nodes[at];
            let rest = word & word.wrapping_sub(1);
            self.nodes[at] = rest;
            self.words[self.first] = summary & (summary - u64::from(rest == 0));
            return Some(at << 6 | word.trailing_zeros() as usize);
        }
        (self.first, self.last) = (usize::MAX, 0);
        None
    }

    #[inline(always)]
    pub fn clear(&mut self) {
        for at in self.first..=self.last {
            let mut summary = std::mem::take(&mut self.words[at]);
            while summary != 0 {
                self.nodes[at << 6 | summary.trailing_zeros() as usize] = 0;
                summary &= summary - 1;
            }
        }
        (self.first, self.last) = (usize::MAX, 0);
    }
}
