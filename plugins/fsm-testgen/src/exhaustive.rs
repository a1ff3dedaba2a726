//! The paper's fault-independent test: every specified transition under every input vector.

use kensa_plugin::model::fsm::{Exit, Fsm, FsmTest, FsmTests, InputCube, Inputs};
use rustc_hash::FxHashSet;

/// The most transitions that such a test may take.
pub const MAX_VECTORS: usize = 250_000;
/// The most disjoint pieces into which a row is cut for counting.
const MAX_PIECES: usize = 10_000;

/// Adds to `pool` every transition that it lacks. Fails, with their number, if they are too many.
pub fn complete(fsm: &Fsm, pool: &mut FsmTests) -> Result<(), String> {
    let exits = fsm.reachable_exits();
    let counts: Vec<(f64, bool)> = exits.iter().map(|exits| count(exits, pool.live)).collect();
    let size: f64 = counts.iter().map(|(vectors, _)| vectors).sum();
    let exact = counts.iter().all(|&(_, exact)| exact);
    let refusal = format!(
        "the fault-independent test would take {}{size} transitions, over the limit of \
         {MAX_VECTORS}; use another method",
        if exact { "" } else { "at least " }
    );
    if size > MAX_VECTORS as f64 {
        return Err(refusal);
    }
    let mut known: FxHashSet<_> = pool.tests.iter().map(|test| (test.from, test.inputs)).collect();
    for (from, exits) in fsm.ids().zip(exits) {
        for exit in exits {
            for inputs in exit.inputs.vectors(pool.live) {
                if known.insert((from, inputs)) {
                    pool.tests.push(FsmTest { from, inputs, to: exit.to, detects: Vec::new() });
                }
                if known.len() > MAX_VECTORS {
                    return Err(format!(
                        "there are over {MAX_VECTORS} transitions; use another method"
                    ));
                }
            }
        }
    }
    Ok(())
}

/// The vectors that some row covers, and whether that is exact rather than a lower bound.
fn count(exits: &[Exit], live: Inputs) -> (f64, bool) {
    let mut vectors = 0.0;
    for (at, exit) in exits.iter().enumerate() {
        let mut pieces = vec![exit.inputs];
        for earlier in exits[..at].iter().filter(|earlier| earlier.inputs.meets(exit.inputs)) {
            pieces = pieces.into_iter().flat_map(|piece| outside(piece, earlier.inputs)).collect();
            if pieces.len() > MAX_PIECES {
                return (vectors, false);
            }
        }
        vectors += pieces.iter().map(|piece| piece.size(live)).sum::<f64>();
    }
    (vectors, true)
}

/// Disjoint cubes that hold the vectors of `cube` which `other` lacks.
fn outside(mut cube: InputCube, other: InputCube) -> Vec<InputCube> {
    if !cube.meets(other) {
        return vec![cube];
    }
    let mut pieces = Vec::new();
    while other.care & !cube.care != 0 {
        let bit = 1 << (other.care & !cube.care).trailing_zeros();
        cube.care |= bit;
        pieces.push(InputCube { care: cube.care, value: cube.value | bit & !other.value });
        cube.value |= bit & other.value;
    }
    pieces
}
