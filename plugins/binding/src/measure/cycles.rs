//! The loops of a register graph: how many, how deep, and the fewest registers that cut them all.

use kensa_plugin::model::datapath::Transfer;
use kensa_plugin::model::partial_scan::feedback_vertices;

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

/// Registers that cut every loop, and whether no fewer do.
pub fn scan_registers(registers: usize, transfers: &[Transfer]) -> (Vec<usize>, bool) {
    let arcs = transfers.iter().map(|it| (it.from, it.to));
    let set = feedback_vertices(registers, arcs, WORK as u64 / 10);
    let exact = set.is_optimal();
    (set.vertices, exact)
}
