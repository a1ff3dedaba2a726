//! Counts balanced reconvergence structures as Fujiwara, Inoue and Hosokawa do: in the register
//! graph unrolled over the steps, a pair of registers joined by several paths is one structure.

use kensa_plugin::model::datapath::Transfer;
use std::collections::BTreeMap;

/// Path counts stop growing here.
const MANY: u32 = 1000;

/// The number of structures of each depth (registers passed) and, with `by_paths`, path count.
pub fn balanced_structures(
    registers: usize,
    transfers: &[Transfer],
    steps: u32,
    by_paths: bool,
) -> BTreeMap<(u32, u32), u64> {
    let mut arcs: Vec<(usize, usize)> = transfers.iter().map(|it| (it.from, it.to)).collect();
    arcs.dedup();
    let (most, mut structures) = (if by_paths { MANY } else { 2 }, BTreeMap::new());
    // Sources go in blocks, so that memory stays linear and the inner loop is a vector sum.
    for first in (0..registers).step_by(64) {
        let mut paths = vec![[0u32; 64]; registers];
        (first..registers.min(first + 64)).for_each(|source| paths[source][source - first] = 1);
        for length in 1..steps {
            let mut longer = vec![[0u32; 64]; registers];
            for &(from, to) in &arcs {
                longer[to]
                    .iter_mut()
                    .zip(&paths[from])
                    .for_each(|(sum, more)| *sum = most.min(*sum + more));
            }
            paths = longer;
            let mut tally = vec![0u64; most as usize + 1];
            paths.as_flattened().iter().for_each(|&count| tally[count as usize] += 1);
            for (count, pairs) in (0..).zip(tally).skip(2).filter(|it| it.1 > 0) {
                *structures.entry((length - 1, count)).or_default() +=
                    pairs * u64::from(steps - length);
            }
        }
    }
    structures
}
