//! Lays the patterns of the model over one another in time, wherever their specified bits agree.

use super::Expansion;
use kensa_model::{Logic, Netlist, Rng, Vectors};

/// A sequence with don't-cares.
pub struct Timeline {
    /// A cycle in which only the held pins are set.
    blank: Vec<Logic>,
    cycles: Vec<Vec<Logic>>,
}

impl Timeline {
    pub fn new(netlist: &Netlist) -> Self {
        let mut values = vec![Logic::X; netlist.nets.len()];
        netlist.annotations.test.held.iter().for_each(|it| values[it.0.index()] = it.1.into());
        Timeline {
            blank: netlist.controlled().map(|net| values[net.index()]).collect(),
            cycles: Vec::new(),
        }
    }

    /// Starts `cube` in the first cycle where it fits.
    pub fn place(&mut self, expansion: &Expansion<'_>, cube: impl Iterator<Item = Logic>) {
        let (first, last) = expansion.span;
        let bits = expansion.inputs.iter().zip(cube).filter(|it| it.1 != Logic::X);
        let bits =
            Vec::from_iter(bits.map(|(input, bit)| ((input.1 - first) as usize, input.0, bit)));
        let fits = |start: &usize| {
            let mut pairs =
                bits.iter().filter_map(|it| Some((self.cycles.get(start + it.0)?[it.1], it.2)));
            pairs.all(|(there, wanted)| !there.contradicts(wanted))
        };
        let start = (0..self.cycles.len()).find(fits).unwrap_or(self.cycles.len());
        let end = self.cycles.len().max(start + (last - first) as usize + 1);
        self.cycles.resize(end, self.blank.clone());
        bits.into_iter().for_each(|(cycle, column, bit)| self.cycles[start + cycle][column] = bit);
    }

    /// Settles every don't-care at random.
    pub fn fill(&mut self, rng: &mut Rng) -> Vectors {
        let free = self.cycles.iter_mut().flatten().filter(|bit| **bit == Logic::X);
        free.for_each(|bit| *bit = rng.flip().into());
        Vectors::from_rows(self.blank.len(), self.cycles.iter().map(|row| row.iter().copied()))
    }

    pub fn truncate(&mut self, cycles: usize) {
        self.cycles.truncate(cycles);
    }
}
