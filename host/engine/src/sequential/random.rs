//! Random sequences in several styles, for the logic that fair bits seldom exercise.

use kensa_model::{Logic, Rng, Vectors};

/// The chances of a 1, in sixteenths, that an input may get.
const WEIGHTS: [usize; 7] = [0, 1, 4, 8, 12, 15, 16];

/// Style 0 is fair bits. The others lean all inputs one way, lean each its own way, or make
/// neighbouring inputs, which tend to be one word, lean together; and may hold inputs steady.
pub(super) fn sequence(columns: usize, cycles: usize, style: usize, rng: &mut Rng) -> Vectors {
    if style == 0 {
        return Vectors::random(columns, cycles, rng);
    }
    let (mut rows, mut weights) = (Vectors::new(columns), vec![8; columns]);
    let mut row = vec![Logic::Zero; columns];
    let (hold, tenure) = ([1, 1, 2, 8][rng.below(4)], [4, 16, 64][rng.below(3)]);
    for cycle in 0..cycles {
        if cycle % (hold * tenure) == 0 {
            let mut weight = [1, 3, 13, 15][rng.below(4)];
            for column in &mut weights {
                if style == 2 || style == 3 && rng.below(8) == 0 {
                    weight = WEIGHTS[rng.below(WEIGHTS.len())];
                }
                *column = weight;
            }
        }
        if cycle % hold == 0 {
            row.iter_mut()
                .zip(&weights)
                .for_each(|(it, &weight)| *it = (rng.below(16) < weight).into());
        }
        rows.push(row.iter().copied());
    }
    rows
}

/// The number of styles.
pub(super) const STYLES: usize = 4;
