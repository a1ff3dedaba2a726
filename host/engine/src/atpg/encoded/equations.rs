//! The linear equations that a pattern's care bits put on its tester bits (Koenemann, "LFSR-coded
//! test patterns for scan designs", ETC 1991).

use kensa_model::Rng;
use kensa_model::access::{Access, Parity};

/// Not a column that the tester bits decide.
const FREE: u32 = u32::MAX;

fn add(row: &mut [u64], other: &[u64]) {
    row.iter_mut().zip(other).for_each(|(word, other)| *word ^= other);
}

fn has(row: &[u64], bit: usize) -> bool {
    row[bit / 64] >> (bit % 64) & 1 == 1
}

/// The first tester bit of a row.
fn pivot(row: &[u64]) -> Option<usize> {
    let variables = |at: usize| if at == 0 { row[0] & !1 } else { row[at] };
    let at = (0..row.len()).find(|&at| variables(at) != 0)?;
    Some(64 * at + variables(at).trailing_zeros() as usize)
}

/// A row is an XOR: bit 0 stands for the constant 1, and the others for the tester bits.
#[derive(Clone)]
pub struct Equations<'a> {
    words: usize,
    bits: usize,
    /// The stimulus column of each row, and the row of each column.
    columns: &'a [usize],
    places: Vec<u32>,
    /// Each of those columns in terms of the tester bits that are still free.
    rows: Vec<u64>,
    /// The rows that must be 0. None has the pivot of an earlier one.
    equations: Vec<u64>,
}

impl<'a> Equations<'a> {
    /// `columns` has the stimulus column of each cell of `access`, and then of each gate.
    pub fn new(access: &Access, columns: &'a [usize], width: usize) -> Self {
        let bits = access.bits as usize;
        let words = (bits + 1).div_ceil(64);
        let row = |parity: &Parity, inner: &[u64]| {
            let mut row = vec![0; words];
            row[0] = u64::from(parity.inverted);
            for signal in parity.signals.iter().map(|&signal| signal as usize) {
                match signal.checked_sub(bits) {
                    Some(at) => add(&mut row, &inner[at * words..]),
                    None => row[(signal + 1) / 64] ^= 1 << ((signal + 1) % 64),
                }
            }
            row
        };
        let mut inner = Vec::new();
        access.inner.iter().for_each(|parity| inner.extend(row(parity, &inner)));
        let parities = access.cells.iter().map(|(_, parity)| parity).chain(&access.gates);
        let rows = parities.flat_map(|parity| row(parity, &inner)).collect();
        let mut places = vec![FREE; width];
        (0..).zip(columns).for_each(|(place, &column)| places[column] = place);
        Equations { words, bits, columns, places, rows, equations: Vec::new() }
    }

    /// The columns that no choice of tester bits can change.
    pub fn constants(&self) -> impl Iterator<Item = (usize, bool)> {
        let rows = self.columns.iter().zip(self.rows.chunks(self.words));
        rows.filter(|(_, row)| pivot(row).is_none()).map(|(&column, row)| (column, has(row, 0)))
    }

    /// The equations of the longest beginning of `cube` that has a solution, and its length.
    pub fn fit(&self, cube: &[(usize, bool)]) -> (Vec<u64>, usize) {
        let (mut found, mut pivots) = (Vec::new(), Vec::new());
        for (at, &(column, value)) in cube.iter().enumerate() {
            if self.places[column] == FREE {
                continue;
            }
            let start = found.len();
            found.extend(&self.rows[self.places[column] as usize * self.words..][..self.words]);
            let (earlier, row) = found.split_at_mut(start);
            row[0] ^= u64::from(value);
            for (other, &bit) in earlier.chunks(self.words).zip(&pivots) {
                if has(row, bit) {
                    add(row, other);
                }
            }
            let (bit, is_false) = (pivot(row), has(row, 0));
            pivots.extend(bit);
            found.truncate(pivots.len() * self.words);
            if bit.is_none() && is_false {
                return (found, at);
            }
        }
        (found, cube.len())
    }

    /// Takes on what [`Equations::fit`] found, and returns the columns that this decides.
    pub fn impose(&mut self, equations: Vec<u64>) -> Vec<(usize, bool)> {
        let mut decided = Vec::new();
        for equation in equations.chunks(self.words) {
            let bit = pivot(equation).expect("an equation has a tester bit");
            for (&column, row) in self.columns.iter().zip(self.rows.chunks_mut(self.words)) {
                if has(row, bit) {
                    add(row, equation);
                    decided.extend(pivot(row).is_none().then(|| (column, has(row, 0))));
                }
            }
        }
        self.equations.extend(equations);
        decided
    }

    /// A random solution.
    pub fn solve(&self, rng: &mut Rng) -> Vec<bool> {
        let mut values = Vec::from_iter((0..self.words).map(|_| rng.word()));
        values[0] |= 1;
        for equation in self.equations.chunks(self.words).rev() {
            let sum = equation.iter().zip(&values).fold(0, |sum, (word, value)| sum ^ word & value);
            let bit = pivot(equation).expect("an equation has a tester bit");
            values[bit / 64] ^= u64::from(sum.count_ones() & 1) << (bit % 64);
        }
        (1..=self.bits).map(|bit| has(&values, bit)).collect()
    }
}
