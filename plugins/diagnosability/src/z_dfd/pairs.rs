//! Procedure 1: counts the fault pairs that a test set is not guaranteed to tell apart.

use super::sets::Words;
use crate::study::pairs;
use rustc_hash::FxHashMap;

/// The detected faults that reach exactly the same outputs.
pub struct ZGroup<'a> {
    pub outputs: &'a Words,
    /// Faults that one test shows on all of `outputs` at once.
    pub z_detected: u64,
    pub others: u64,
}

/// N_p. Taken fault by fault, the paper's four cases say that a pair counts when both are
/// z-detected and their z-sets are equal; when neither is and their z-sets meet; and when one is
/// and its z-set lies strictly inside the other's.
///
/// Only groups whose z-sets share a word are ever compared.
pub fn unguaranteed_pairs(groups: &[ZGroup<'_>]) -> u64 {
    let mut by_word: FxHashMap<u32, Vec<(u32, u64)>> = FxHashMap::default();
    for (at, group) in (0..).zip(groups).filter(|(_, group)| group.others > 0) {
        group
            .outputs
            .iter()
            .for_each(|&(word, bits)| by_word.entry(word).or_default().push((at, bits)));
    }
    // For each group met: the last group to meet it, and how many of that one's words it covers.
    let mut met = vec![(usize::MAX, 0); groups.len()];
    let (mut total, mut both_ways) = (0, 0);
    for (at, group) in groups.iter().enumerate() {
        total += pairs(group.z_detected) + pairs(group.others);
        for &(word, bits) in group.outputs {
            let sharing = by_word.get(&word).into_iter().flatten();
            for &(other, other_bits) in sharing
                .filter(|&&(other, other_bits)| bits & other_bits != 0 && other as usize != at)
            {
                let (others, (last, covered)) =
                    (groups[other as usize].others, &mut met[other as usize]);
                if *last != at {
                    (*last, *covered) = (at, 0);
                    both_ways += group.others * others;
                }
                *covered += usize::from(bits & !other_bits == 0);
                if *covered == group.outputs.len() {
                    total += group.z_detected * others;
                }
            }
        }
    }
    total + both_ways / 2
}
