//! The loops of a register graph: how many, how deep, and the fewest registers that cut them all.

use kensa_plugin::model::datapath::Transfer;
use std::collections::BTreeSet;

/// Arcs followed before a count settles for a bound.
const WORK: usize = 20_000_000;

#[derive(Debug, Default, PartialEq, Eq)]
pub struct Loops {
    pub own: usize,
    /// Loops through two or more registers.
    pub global: u64,
    /// The most other registers on a loop.
    pub depth: usize,
    /// Otherwise `global` and `depth` are lower bounds.
    pub exact: bool,
}

/// Walks each simple cycle from its lowest register. `transfers` are sorted.
pub fn count_loops(registers: usize, transfers: &[Transfer]) -> Loops {
    let own = transfers.iter().filter(|it| it.from == it.to).count();
    let (mut loops, mut work) = (Loops { own, exact: true, ..Loops::default() }, 0);
    let mut arcs = vec![Vec::new(); registers];
    for same in transfers
        .chunk_by(|a, b| (a.from, a.to) == (b.from, b.to))
        .filter(|it| it[0].from != it[0].to)
    {
        arcs[same[0].from].push((same[0].to, same.len() as u64));
    }
    let mut on_path = vec![false; registers];
    // From the top, the small subgraphs are counted whole before the work runs out.
    for root in (0..registers).rev() {
        let mut path = vec![(root, arcs[root].iter(), 1u64)];
        while let Some((register, untried, ways)) = path.last_mut() {
            work += 1;
            let Some(&(to, parallel)) = untried.next() else {
                on_path[*register] = false;
                path.pop();
                continue;
            };
            let ways = ways.saturating_mul(parallel);
            if work > WORK {
                return Loops { exact: false, ..loops };
            } else if to == root {
                (loops.global, loops.depth) =
                    (loops.global.saturating_add(ways), loops.depth.max(path.len() - 1));
            } else if to > root && !std::mem::replace(&mut on_path[to], true) {
                path.push((to, arcs[to].iter(), ways));
            }
        }
    }
    loops
}

/// A register graph, and the registers already taken out of it to be scanned.
#[derive(Clone)]
struct Cut {
    after: Vec<BTreeSet<usize>>,
    before: Vec<BTreeSet<usize>>,
    scanned: Vec<usize>,
}

impl Cut {
    fn link(&mut self, from: usize, to: usize) {
        self.after[from].insert(to);
        self.before[to].insert(from);
    }

    /// Scans a register, or else joins what feeds it to what it feeds.
    fn remove(&mut self, register: usize, scan: bool) {
        let (before, after) =
            (std::mem::take(&mut self.before[register]), std::mem::take(&mut self.after[register]));
        before.iter().for_each(|&it| _ = self.after[it].remove(&register));
        after.iter().for_each(|&it| _ = self.before[it].remove(&register));
        match scan {
            true => self.scanned.push(register),
            false => {
                before.iter().for_each(|&from| after.iter().for_each(|&to| self.link(from, to)))
            }
        }
    }

    /// Applies the reductions of Levy and Low, and gives the busiest register that is left.
    fn reduce(&mut self) -> Option<usize> {
        let mut changed = true;
        while std::mem::take(&mut changed) {
            for register in 0..self.after.len() {
                let degrees = [&self.before, &self.after].map(|side| side[register].len());
                let looped = self.after[register].contains(&register);
                if looped || degrees[0].min(degrees[1]) <= 1 && degrees != [0, 0] {
                    self.remove(register, looped);
                    changed = true;
                }
            }
        }
        let left = (0..self.after.len()).filter(|&it| !self.after[it].is_empty());
        left.max_by_key(|&it| self.before[it].len() * self.after[it].len())
    }
}

/// Registers that cut every loop, and whether no fewer do.
pub fn scan_registers(registers: usize, transfers: &[Transfer]) -> (Vec<usize>, bool) {
    let empty = vec![BTreeSet::new(); registers];
    let mut whole = Cut { after: empty.clone(), before: empty, scanned: Vec::new() };
    transfers.iter().for_each(|it| whole.link(it.from, it.to));
    let (mut open, mut best) = (vec![whole], None::<Vec<usize>>);
    let (mut branches, mut exact) = (WORK / 10 / (registers + transfers.len() + 1), true);
    while let Some(mut cut) = open.pop() {
        let busiest = cut.reduce();
        let bound = cut.scanned.len() + usize::from(busiest.is_some());
        match busiest {
            _ if best.as_ref().is_some_and(|best| best.len() <= bound) => {}
            None => best = Some(cut.scanned),
            Some(register) => {
                exact &= branches > 0;
                if let Some(fewer) = branches.checked_sub(1) {
                    let mut other = cut.clone();
                    other.remove(register, false);
                    open.push(other);
                    branches = fewer;
                }
                cut.remove(register, true);
                open.push(cut);
            }
        }
    }
    (best.unwrap_or_default(), exact)
}
