//! A list of equally wide three-valued vectors, packed for parallel simulation.

use crate::{Logic, Rng};
use serde::{Deserialize, Serialize};

/// Rows of logic values. Word `group * width + column` holds that column of rows
/// `64 * group` to `64 * group + 63`, the first row in the lowest bit.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[serde(try_from = "Text", into = "Text")]
pub struct Vectors {
    width: usize,
    len: usize,
    /// Set where the value is 1. Clear under `X` and past the last row.
    ones: Vec<u64>,
    /// Set where the value is `X`; empty when none is.
    unknown: Vec<u64>,
}

impl Vectors {
    /// No rows yet, of `width` columns.
    pub fn new(width: usize) -> Self {
        Vectors { width, ..Vectors::default() }
    }

    /// Takes words in the packed layout; `unknown` may be empty. `None` if their number is wrong.
    pub fn from_words(
        width: usize,
        len: usize,
        mut ones: Vec<u64>,
        mut unknown: Vec<u64>,
    ) -> Option<Self> {
        let words = len.div_ceil(64).checked_mul(width)?;
        if ones.len() != words || !(unknown.is_empty() || unknown.len() == words) {
            return None;
        }
        if !len.is_multiple_of(64) {
            let rows = (1u64 << (len % 64)) - 1;
            for plane in [&mut ones, &mut unknown] {
                plane.iter_mut().skip(words - width).for_each(|word| *word &= rows);
            }
        }
        ones.iter_mut().zip(&unknown).for_each(|(one, unknown)| *one &= !unknown);
        if unknown.iter().all(|&word| word == 0) {
            unknown = Vec::new();
        }
        Some(Vectors { width, len, ones, unknown })
    }

    /// `len` rows of fair random bits.
    pub fn random(width: usize, len: usize, rng: &mut Rng) -> Self {
        let ones = (0..len.div_ceil(64) * width).map(|_| rng.word()).collect();
        Self::from_words(width, len, ones, Vec::new()).expect("the word count is right")
    }

    /// Packs `rows`, each of which must have `width` values.
    pub fn from_rows<R: IntoIterator<Item = Logic>>(
        width: usize,
        rows: impl IntoIterator<Item = R>,
    ) -> Self {
        let mut vectors = Vectors::new(width);
        rows.into_iter().for_each(|row| vectors.push(row));
        vectors
    }

    /// The number of columns.
    pub fn width(&self) -> usize {
        self.width
    }

    /// The number of rows.
    pub fn len(&self) -> usize {
        self.len
    }

    /// Whether there is no row.
    pub fn is_empty(&self) -> bool {
        self.len == 0
    }

    /// The packed ones.
    pub fn ones(&self) -> &[u64] {
        &self.ones
    }

    /// The packed unknowns; empty when every value is known.
    pub fn unknown(&self) -> &[u64] {
        &self.unknown
    }

    fn place(&self, row: usize, column: usize) -> (usize, u64) {
        assert!(row < self.len && column < self.width, "no value at row {row}, column {column}");
        (row / 64 * self.width + column, 1 << (row % 64))
    }

    /// One value.
    pub fn get(&self, row: usize, column: usize) -> Logic {
        let (word, bit) = self.place(row, column);
        if self.unknown.get(word).is_some_and(|unknown| unknown & bit != 0) {
            Logic::X
        } else {
            Logic::from(self.ones[word] & bit != 0)
        }
    }

    /// One row.
    pub fn row(&self, row: usize) -> impl ExactSizeIterator<Item = Logic> {
        (0..self.width).map(move |column| self.get(row, column))
    }

    /// One row, spelled with `0`, `1` and `X`.
    pub fn spell(&self, row: usize) -> String {
        self.row(row).map(Logic::to_char).collect()
    }

    /// Appends a row, which must have `width` values.
    pub fn push(&mut self, row: impl IntoIterator<Item = Logic>) {
        let (start, shift) = (self.len / 64 * self.width, self.len % 64);
        self.len += 1;
        self.ones.resize(start + self.width, 0);
        if !self.unknown.is_empty() {
            self.unknown.resize(start + self.width, 0);
        }
        let mut word = start;
        for value in row {
            self.ones[word] |= u64::from(value == Logic::One) << shift;
            if value == Logic::X {
                self.unknown.resize(self.ones.len(), 0);
                self.unknown[word] |= 1 << shift;
            }
            word += 1;
        }
        assert_eq!(word - start, self.width, "a row of the wrong width");
    }

    /// The given rows, in the given order.
    pub fn select_rows(&self, rows: impl IntoIterator<Item = usize>) -> Self {
        Self::from_rows(self.width, rows.into_iter().map(|row| self.row(row)))
    }

    /// The given columns, in the given order.
    pub fn select_columns(&self, columns: &[usize]) -> Self {
        let pick = |plane: &[u64]| -> Vec<u64> {
            let groups = plane.chunks(self.width.max(1));
            groups.flat_map(|group| columns.iter().map(|&column| group[column])).collect()
        };
        Self::from_words(columns.len(), self.len, pick(&self.ones), pick(&self.unknown))
            .expect("the word count is right")
    }
}

/// The stored form, which people can read and which cannot hold a broken invariant.
#[derive(Serialize, Deserialize)]
struct Text {
    width: usize,
    rows: Vec<String>,
}

impl From<Vectors> for Text {
    fn from(vectors: Vectors) -> Self {
        let rows = (0..vectors.len).map(|row| vectors.spell(row)).collect();
        Text { width: vectors.width, rows }
    }
}

impl TryFrom<Text> for Vectors {
    type Error = String;
    fn try_from(text: Text) -> Result<Self, String> {
        let mut vectors = Vectors::new(text.width);
        for (at, row) in text.rows.iter().enumerate() {
            let values: Option<Vec<Logic>> = row.chars().map(Logic::from_char).collect();
            match values {
                Some(values) if values.len() == text.width => vectors.push(values),
                _ => return Err(format!("row {at} is not {} of 0, 1 and X", text.width)),
            }
        }
        Ok(vectors)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rows_survive_packing_selection_and_json() {
        let mut rng = Rng::new(1);
        let values = [Logic::Zero, Logic::One, Logic::X];
        // Unknowns begin in the second group of rows, so that plane is added late.
        let rows: Vec<Vec<Logic>> = (0..150)
            .map(|row| (0..5).map(|_| values[rng.below(if row < 70 { 2 } else { 3 })]).collect())
            .collect();
        let vectors = Vectors::from_rows(5, rows.clone());
        let picked = vectors.select_columns(&[4, 0]).select_rows([149, 3]);
        assert!((0..150).all(|row| vectors.row(row).eq(rows[row].iter().copied())));
        assert!(picked.row(0).eq([rows[149][4], rows[149][0]]));
        let json = serde_json::to_string(&vectors).unwrap();
        assert_eq!(serde_json::from_str::<Vectors>(&json).unwrap(), vectors);
    }

    #[test]
    fn words_are_counted_and_trimmed() {
        assert_eq!(Vectors::from_words(2, 65, vec![0; 2], vec![]), None);
        let vectors = Vectors::from_words(1, 2, vec![!0], vec![!1]).unwrap();
        assert_eq!((vectors.ones(), vectors.unknown()), (&[1][..], &[2][..]));
    }
}
