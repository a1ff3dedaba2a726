//! Keeps N_p exact as observation points leave, without running Procedure 1 again.
//!
//! Rule 3 keeps every fault as z-detected as it was, and two faults that share a point share an
//! output. So pairs of faults that are not z-detected never change. What is left is a sum over
//! faults with equal z-sets, kept by hash, and a sum over z-detected faults whose z-set lies inside
//! another fault's, which a point changes only for the faults that reach it.

use super::Analysis;
use super::pairs::{ZGroup, unguaranteed_pairs};
use super::sets::{SetId, Sets, Words, members};
use crate::study::pairs;
use kensa_plugin::prelude::*;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// Faults that are z-detected, and the others.
type Counts = [u64; 2];

/// Faults with the same z-set when every point is in.
struct Atom {
    /// Its members are the points, and from `first_output` on the outputs.
    set: SetId,
    counts: Counts,
    /// The XOR of the keys of its outputs and remaining points.
    hash: u128,
}

pub struct Tracker {
    sets: Sets,
    atoms: Vec<Atom>,
    /// For each point, the atoms that reach it.
    reaching: Vec<Vec<u32>>,
    /// For each member, the atoms with faults that are not z-detected that reach it.
    holders: Vec<Vec<u32>>,
    /// A bit for each member that has not been removed.
    present: Vec<u64>,
    /// The faults of each present z-set, by its hash.
    classes: FxHashMap<u128, Counts>,
    np: u64,
}

fn key(member: usize) -> u128 {
    let mut rng = Rng::new(Rng::mix(member as u64));
    u128::from(rng.word()) << 64 | u128::from(rng.word())
}

/// What a class of equal z-sets adds to N_p. Its mixed pairs are taken off, because the sum over
/// subsets has counted them and only a strict subset should.
fn class_pairs([z_detected, others]: Counts) -> i64 {
    pairs(z_detected) as i64 - (z_detected * others) as i64
}

impl Tracker {
    /// Starts with all of `points` inserted; each must have passed the rules.
    pub fn new(analysis: &Analysis, points: &[NetId]) -> Self {
        let mut point_sets = Sets::default();
        let reached = point_sets.reached(&analysis.graph, points);
        let mut grouped: BTreeMap<(SetId, Option<SetId>), Counts> = BTreeMap::new();
        for fault in &analysis.faults {
            let own = analysis.graph.entry(fault.fault.line).map(|net| reached[net.index()]);
            let own = own.filter(|&set| !point_sets.get(set).is_empty());
            grouped.entry((fault.z_set, own)).or_default()[usize::from(fault.z_test.is_none())] +=
                1;
        }
        let first_output = points.len().div_ceil(64) as u32;
        let mut sets = Sets::default();
        let mut atom = |((outputs, own), counts): ((SetId, Option<SetId>), Counts)| {
            let mut words = own.map_or(&[][..], |own| point_sets.get(own)).to_vec();
            words.extend(
                analysis.sets.get(outputs).iter().map(|&(word, bits)| (word + first_output, bits)),
            );
            let set = sets.union(&mut words);
            Atom {
                set,
                counts,
                hash: members(sets.get(set)).fold(0, |hash, member| hash ^ key(member)),
            }
        };
        let atoms: Vec<Atom> = grouped.into_iter().map(&mut atom).collect();

        let words = atoms
            .iter()
            .flat_map(|atom| sets.get(atom.set).last())
            .map(|&(word, _)| word + 1)
            .max();
        let words = words.unwrap_or(0).max(first_output) as usize;
        let (mut reaching, mut holders) =
            (vec![Vec::new(); points.len()], vec![Vec::new(); 64 * words]);
        for (at, atom) in (0..).zip(&atoms) {
            for member in members(sets.get(atom.set)) {
                reaching.get_mut(member).into_iter().for_each(|atoms| atoms.push(at));
                holders[member].extend((atom.counts[1] > 0).then_some(at));
            }
        }
        let group = |atom: &Atom| ZGroup {
            outputs: sets.get(atom.set),
            z_detected: atom.counts[0],
            others: atom.counts[1],
        };
        let np = unguaranteed_pairs(&atoms.iter().map(group).collect::<Vec<_>>());
        let classes = atoms.iter().map(|atom| (atom.hash, atom.counts)).collect();
        Tracker { sets, atoms, reaching, holders, present: vec![!0; words], classes, np }
    }

    pub fn np(&self) -> u64 {
        self.np
    }

    /// Removes the point at `point` if N_p then stays within `limit`.
    pub fn try_remove(&mut self, point: usize, limit: u64) -> bool {
        self.present[point / 64] ^= 1 << (point % 64);
        let mut np = self.np as i64 + self.toggle(point);
        for &atom in &self.reaching[point] {
            if np > limit as i64 {
                break;
            }
            np += self.new_supersets(&self.atoms[atom as usize], point) as i64;
        }
        if np <= limit as i64 {
            self.np = np as u64;
        } else {
            self.present[point / 64] ^= 1 << (point % 64);
            self.toggle(point);
        }
        np <= limit as i64
    }

    /// Takes a point out of the hashes, or puts it back, and returns the change in the classes' sum.
    fn toggle(&mut self, point: usize) -> i64 {
        let (key, mut change) = (key(point), 0);
        for &atom in &self.reaching[point] {
            let atom = &mut self.atoms[atom as usize];
            for sign in [-1, 1] {
                let class = self.classes.entry(atom.hash).or_default();
                change -= class_pairs(*class);
                *class = [0, 1]
                    .map(|kind| class[kind].wrapping_add_signed(sign * atom.counts[kind] as i64));
                change += class_pairs(*class);
                if *class == [0, 0] {
                    self.classes.remove(&atom.hash);
                }
                atom.hash ^= if sign < 0 { key } else { 0 };
            }
        }
        change
    }

    /// The pairs of a z-detected fault of `atom` with another fault, one that does not reach
    /// `point`, whose z-set holds all that is left of the atom's.
    fn new_supersets(&self, atom: &Atom, point: usize) -> u64 {
        if atom.counts[0] == 0 {
            return 0;
        }
        let left = self
            .sets
            .get(atom.set)
            .iter()
            .map(|&(word, bits)| (word, bits & self.present[word as usize]));
        let left: Vec<(u32, u64)> = left.filter(|&(_, bits)| bits != 0).collect();
        let rarest =
            members(&left).map(|member| &self.holders[member]).min_by_key(|holders| holders.len());
        let bits_at = |set: &Words, word: u32| {
            set.binary_search_by_key(&word, |entry| entry.0).map_or(0, |at| set[at].1)
        };
        let counts = |other: &&Atom| {
            let set = self.sets.get(other.set);
            bits_at(set, (point / 64) as u32) >> (point % 64) & 1 == 0
                && left.iter().all(|&(word, bits)| bits & !bits_at(set, word) == 0)
        };
        let others = rarest.into_iter().flatten().map(|&other| &self.atoms[other as usize]);
        atom.counts[0] * others.filter(counts).map(|other| other.counts[1]).sum::<u64>()
    }
}
