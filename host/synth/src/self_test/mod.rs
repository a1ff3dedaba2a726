//! Builds a non-scan self-test around an RTL design.
//!
//! Figure 1 of Nakamoto, Hosokawa and Yoshimura, "A don't care filling algorithm for control signal
//! sequences to improve estimated field random testability": an LFSR feeds the inputs through a
//! phase shifter, a memory feeds the controller, and a MISR takes the outputs and status lines.

mod wiring;

use kensa_model::datapath::{ElementId, Kind, Operator, Rtl, mask, select_width};
use kensa_model::{Logic, Rng, Vectors};
use wiring::Wiring;

/// Register lengths, each with the taps of a primitive polynomial.
const POLYNOMIALS: [(u32, &[u32]); 6] = [
    (4, &[4, 3]),
    (8, &[8, 6, 5, 4]),
    (16, &[16, 15, 13, 4]),
    (24, &[24, 23, 22, 17]),
    (32, &[32, 22, 2, 1]),
    (64, &[64, 63, 61, 60]),
];

/// A design with its self-test. The elements of the design keep their ids.
#[non_exhaustive]
pub struct Architecture {
    /// The whole, with a last input that starts the test.
    pub rtl: Rtl,
    /// The output that rises at the end.
    pub done: ElementId,
    /// The constant that the signature is compared with, which is 0 until the caller sets it.
    pub expected: ElementId,
    /// The output that shows the MISR.
    pub signature: ElementId,
    /// The output that rises at the end if the signature is wrong.
    pub fail: ElementId,
    /// The words that the MISR takes.
    pub observed: Vec<ElementId>,
}

/// The self-test of a valid design with a controller, a cycle for each row of `status`.
pub fn build(
    design: &Rtl,
    status: &Vectors,
    misr_bits: u32,
    seed: u64,
) -> Result<Architecture, String> {
    if design.controller.is_none() {
        return Err("the RTL has no controller for a self-test to run".into());
    }
    let mut wiring = Wiring::new(design);
    let test = wiring.add("test", Kind::Input, 1, &[]);
    let counter = wiring.register("test_cycle", select_width(status.len() + 1).max(1), 0);
    let width = wiring.rtl[counter].width;
    let (one, last) = (wiring.constant(1, width), wiring.constant(status.len() as u64, width));
    let done = wiring.unit(Operator::Eq, &[counter, last]);
    let unfinished = wiring.unit(Operator::Not, &[done]);
    let running = wiring.unit(Operator::And, &[test, unfinished]);
    let following = wiring.unit(Operator::Add, &[counter, one]);
    wiring.rtl[counter].inputs = vec![following, running];
    feed_inputs(&mut wiring, design, [test, running], &mut Rng::new(seed))?;
    let shown = design.all(Kind::Output).chain(design.all(Kind::Status));
    let mut observed: Vec<ElementId> = shown.map(|id| wiring.rtl[id].inputs[0]).collect();
    // A word that two outputs show could cancel itself.
    observed.sort_unstable();
    observed.dedup();
    for (column, id) in design.all(Kind::Status).enumerate() {
        let stored = memory(&mut wiring, status, column, counter);
        let inputs = [wiring.rtl[id].inputs[0], stored, test];
        let mux = wiring.add(&format!("{}_test", design[id].name), Kind::Mux, 1, &inputs);
        wiring.rtl[id].inputs[0] = mux;
    }
    let misr = compactor(&mut wiring, &observed, misr_bits, running)?;
    let expected = wiring.add("test_expected", Kind::Constant(0), misr_bits, &[]);
    let differs = wiring.unit(Operator::Ne, &[misr, expected]);
    let failed = wiring.unit(Operator::And, &[done, differs]);
    let done = wiring.add("test_done", Kind::Output, 1, &[done]);
    let fail = wiring.add("test_fail", Kind::Output, 1, &[failed]);
    let signature = wiring.add("test_signature", Kind::Output, misr_bits, &[misr]);
    wiring.rtl.validate()?;
    Ok(Architecture { rtl: wiring.rtl, done, expected, signature, fail, observed })
}

/// The next state of a feedback shift register.
fn shifted(wiring: &mut Wiring, register: ElementId) -> Result<ElementId, String> {
    let width = wiring.rtl[register].width;
    let (_, taps) = POLYNOMIALS
        .iter()
        .find(|it| it.0 == width)
        .ok_or("the MISR must have 4, 8, 16, 24, 32 or 64 bits")?;
    let taps: Vec<ElementId> = taps.iter().map(|tap| wiring.slice(register, tap - 1, 1)).collect();
    let parts = [wiring.parity(&taps), wiring.slice(register, 0, width - 1)];
    Ok(wiring.join(&parts))
}

/// Each input bit gets the parity of three LFSR stages. No two sets of stages are a shift of one
/// another while the supply lasts, or one input would repeat another a few cycles later.
fn feed_inputs(
    wiring: &mut Wiring,
    design: &Rtl,
    [test, running]: [ElementId; 2],
    rng: &mut Rng,
) -> Result<(), String> {
    let bits: u64 = design.all(Kind::Input).map(|id| u64::from(design[id].width)).sum();
    let length: u32 = if bits <= 31 * 30 / 2 { 32 } else { 64 };
    let lfsr = wiring.register("test_lfsr", length, (rng.word() & mask(length)).max(1));
    let next = shifted(wiring, lfsr)?;
    wiring.rtl[lfsr].inputs = vec![next, running];
    let mut shapes: Vec<[u32; 3]> =
        (2..length).flat_map(|far| (1..far).map(move |near| [0, near, far])).collect();
    rng.shuffle(&mut shapes);
    let (mut shapes, readers) = (shapes.into_iter().cycle(), design.readers());
    for id in design.all(Kind::Input) {
        let mut taps: [Vec<ElementId>; 3] = Default::default();
        for shape in shapes.by_ref().take(design[id].width as usize) {
            let first = rng.below((length - shape[2]) as usize) as u32;
            taps.iter_mut()
                .zip(shape)
                .for_each(|(word, at)| word.push(wiring.slice(lfsr, first + at, 1)));
        }
        let words = taps.map(|bits| wiring.join(&bits));
        let inputs = [id, wiring.parity(&words), test];
        let mux =
            wiring.add(&format!("{}_test", design[id].name), Kind::Mux, design[id].width, &inputs);
        readers[id.index()].iter().for_each(|&(reader, at)| wiring.rtl[reader].inputs[at] = mux);
    }
    Ok(())
}

/// One column of `status` at the row that `counter` names, stored in words of 64 cycles.
fn memory(wiring: &mut Wiring, status: &Vectors, column: usize, counter: ElementId) -> ElementId {
    let stored = |first: usize| {
        (first..status.len().min(first + 64))
            .rev()
            .fold(0, |word, row| word << 1 | u64::from(status.get(row, column) == Logic::One))
    };
    let mut words: Vec<ElementId> =
        (0..status.len()).step_by(64).map(|first| wiring.constant(stored(first), 64)).collect();
    let mut word = words[0];
    if words.len() > 1 {
        words.push(wiring.slice(counter, 6, select_width(words.len())));
        word = wiring.add("test_memory", Kind::Mux, 64, &words);
    }
    let low = wiring.slice(counter, 0, wiring.rtl[counter].width.min(6));
    let places = wiring.wire(Kind::Extend { signed: false }, 64, &[low]);
    let moved = wiring.unit(Operator::Shr, &[word, places]);
    wiring.slice(moved, 0, 1)
}

/// The MISR. It shifts toward the low bits of a word, since arithmetic moves an error toward the
/// high ones, where it would meet its own trace and cancel. Where there are more bits than stages,
/// each further row is turned by three more places, so that the same bit of two words stays apart.
fn compactor(
    wiring: &mut Wiring,
    observed: &[ElementId],
    width: u32,
    running: ElementId,
) -> Result<ElementId, String> {
    let misr = wiring.register("test_misr", width, 0);
    let (mut words, mut bits) = (vec![shifted(wiring, misr)?], Vec::new());
    for &word in observed {
        bits.extend((0..wiring.rtl[word].width).map(|bit| wiring.slice(word, bit, 1)));
    }
    bits.resize(bits.len().next_multiple_of(width as usize), wiring.constant(0, 1));
    for (at, row) in bits.chunks_mut(width as usize).enumerate() {
        row.reverse();
        row.rotate_right(3 * at % width as usize);
        words.push(wiring.join(row));
    }
    let next = wiring.parity(&words);
    wiring.rtl[misr].inputs = vec![next, running];
    Ok(misr)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// `x` to this power, modulo the polynomial of `taps`.
    fn power(mut exponent: u64, width: u32, taps: &[u32]) -> u128 {
        let modulus = taps.iter().fold(1u128, |bits, tap| bits | 1 << tap);
        let times = |a: u128, b: u128| {
            (0..width).rev().fold(0u128, |sum, bit| {
                let sum = sum << 1 ^ if b >> bit & 1 == 1 { a } else { 0 };
                if sum >> width & 1 == 1 { sum ^ modulus } else { sum }
            })
        };
        let (mut result, mut square) = (1, 2);
        while exponent > 0 {
            result = if exponent & 1 == 1 { times(result, square) } else { result };
            (square, exponent) = (times(square, square), exponent >> 1);
        }
        result
    }

    #[test]
    fn every_polynomial_is_primitive() {
        // The prime factors of 2^24 - 1 and 2^64 - 1, which the other periods divide.
        let primes = [3, 5, 7, 13, 17, 241, 257, 641, 65537, 6_700_417];
        for (width, taps) in POLYNOMIALS {
            let period = mask(width);
            assert_eq!(power(period, width, taps), 1);
            assert!(
                primes
                    .iter()
                    .all(|&it| !period.is_multiple_of(it) || power(period / it, width, taps) != 1)
            );
        }
    }
}
