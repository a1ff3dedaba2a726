//! Fault sensitisation coverage: how much of its cone each fault has been seen through.
//!
//! Definition 1 of Inoue, Hosokawa and Fujiwara, "A Test Generation Method for State Observable
//! FSMs to Increase Defect Coverage under the Test Length Constraint".

use crate::fsm::cycles::Block;
use crate::fsm::effects::Effects;
use crate::fsm::gates::{Gates, Site, Word};
use crate::{Control, Result};
use kensa_model::percent;
use rayon::prelude::*;

/// Shares are summed as whole numbers of this unit, so that the order of the sum cannot matter.
const UNIT: u64 = 1 << 30;

/// The mean over `faults` of the share of the nodes in a fault's cone that were sensitised.
pub fn coverage(
    gates: &Gates,
    blocks: &[Block],
    faults: &[(Site, bool)],
    control: &Control,
) -> Result<f64> {
    let values: Vec<Vec<Word>> = blocks.par_iter().map(|block| gates.settle(&block.now)).collect();
    let scratch = || (Effects::new(gates), vec![false; gates.len()]);
    let shares = faults.par_iter().map_init(scratch, |(effects, marks), &fault| {
        control.check()?;
        let cone = gates.cone(gates.ends(fault.0).1, marks);
        let mut sensitised = 0;
        for (block, values) in blocks.iter().zip(&values) {
            for &(node, lanes) in effects.sensitised(fault, values, &block.seen) {
                sensitised += usize::from(lanes != 0 && !std::mem::replace(&mut marks[node], true));
            }
            if sensitised == cone.len() {
                break;
            }
        }
        cone.iter().for_each(|&node| marks[node] = false);
        Ok(UNIT * sensitised as u64 / cone.len() as u64)
    });
    Ok(percent(shares.sum::<Result<u64>>()?, UNIT * faults.len() as u64))
}
