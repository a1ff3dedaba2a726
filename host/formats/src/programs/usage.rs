//! Which letters a program really uses, so that writers spend nothing on the rest of its tables.

use kensa_program::{Block, PARAMETER, Program};

/// A set of ASCII letters.
#[derive(Clone, Copy, Default)]
pub struct Letters(u128);

impl Letters {
    fn insert(&mut self, letter: u8) {
        self.0 |= 1 << letter;
    }

    pub fn iter(self) -> impl Iterator<Item = u8> {
        let rest = std::iter::successors(Some(self.0), |set| Some(set & set.wrapping_sub(1)));
        rest.take_while(|&set| set != 0).map(|set| set.trailing_zeros() as u8)
    }
}

/// The cycle and the signal of each parameter of a block, in the order of the data.
pub fn parameters(block: &Block) -> impl Iterator<Item = (usize, usize)> {
    block.cycles.iter().enumerate().flat_map(|(at, cycle)| {
        memchr::memchr_iter(PARAMETER, cycle.letters.as_bytes()).map(move |signal| (at, signal))
    })
}

pub struct Usage {
    /// For each procedure that is called: by block, what each parameter is given.
    pub given: Vec<Option<Vec<Vec<Letters>>>>,
    /// By table and signal, the letters that are applied.
    pub applied: Vec<Vec<Letters>>,
}

impl Usage {
    /// Of a valid program.
    pub fn of(program: &Program) -> Self {
        let mut given = vec![None; program.procedures.len()];
        for call in &program.calls {
            let blocks = &program.procedures[call.procedure].blocks;
            let blank = |block: &Block| vec![Letters::default(); block.parameters()];
            let sets: &mut Vec<Vec<Letters>> =
                given[call.procedure].get_or_insert_with(|| blocks.iter().map(blank).collect());
            let mut data = call.data.bytes();
            for (block, sets) in blocks.iter().zip(sets).filter(|(_, sets)| !sets.is_empty()) {
                for _ in 0..block.repeats {
                    sets.iter_mut().zip(&mut data).for_each(|(set, letter)| set.insert(letter));
                }
            }
        }
        let mut applied =
            vec![vec![Letters::default(); program.signals.len()]; program.tables.len()];
        for (procedure, sets) in program.procedures.iter().zip(&given) {
            for (block, sets) in procedure.blocks.iter().zip(sets.iter().flatten()) {
                let mut sets = sets.iter();
                for cycle in &block.cycles {
                    for (applied, letter) in
                        applied[cycle.table].iter_mut().zip(cycle.letters.bytes())
                    {
                        match letter {
                            PARAMETER => applied.0 |= sets.next().map_or(0, |set| set.0),
                            _ => applied.insert(letter),
                        }
                    }
                }
            }
        }
        Usage { given, applied }
    }

    /// For each signal, whether the tester ever drives it.
    pub fn driven(&self, program: &Program) -> Vec<bool> {
        let drives = |signal: usize| {
            program.tables.iter().zip(&self.applied).any(|(table, applied)| {
                let mut waveforms =
                    applied[signal].iter().map(|letter| table.waveform(signal, letter));
                waveforms.any(|waveform| waveform.drives().any(|(_, level)| level.is_some()))
            })
        };
        (0..program.signals.len()).map(drives).collect()
    }
}
