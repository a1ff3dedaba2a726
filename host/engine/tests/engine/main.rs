//! The fast engines against the reference simulator and brute force, on seeded random circuits.

mod access;
mod atpg;
mod conditions;
mod faults;
mod simulation;
mod slow_cycles;

use kensa_engine::reference::{Shape, random_netlist};
use kensa_model::{Launch, Logic, Netlist, Rng, Vectors};

const LAUNCHES: [Launch; 3] = [Launch::None, Launch::Capture, Launch::Shift];

/// Small enough to try every stimulus of; every third has unknown values.
fn small_netlist(seed: u64) -> Netlist {
    let mut rng = Rng::new(seed);
    let shape = Shape {
        inputs: 1 + rng.below(3),
        flops: rng.below(4),
        gates: 4 + rng.below(26),
        unknowns: seed % 3 == 2,
    };
    random_netlist(shape, &mut rng)
}

fn every_stimulus(width: usize) -> Vectors {
    let row = |bits: usize| (0..width).map(move |column| Logic::from(bits >> column & 1 == 1));
    Vectors::from_rows(width, (0..1 << width).map(row))
}

fn rows(vectors: &Vectors) -> Vec<Vec<Logic>> {
    (0..vectors.len()).map(|row| vectors.row(row).collect()).collect()
}
