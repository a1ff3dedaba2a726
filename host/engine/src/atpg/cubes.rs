//! A sparse test for each fault on its own, for methods that pack or encode tests themselves.

use super::Options;
use super::crew::Crew;
use super::options::check;
use super::problem::Problem;
use super::search::{Attempt, Tactic};
use crate::{Circuit, Control, Result, Status, Target};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

/// The conflicts for each fault, unless the options say otherwise.
const CONFLICTS: u32 = 10_000;
const FAULTS_A_SHARE: usize = 256;

/// Stimulus columns, in rising order and each with a value; or why there are none.
pub type SparseCube = std::result::Result<Vec<(usize, bool)>, Status>;

/// For each fault, few columns that, with the held ones, detect it while the rest are unknown; `None`
/// if there are more than `limit` in all.
pub fn sparse_cubes(
    circuit: &Circuit,
    targets: &[Target],
    options: &Options,
    limit: usize,
    control: &Control,
) -> Result<Option<Vec<SparseCube>>> {
    check(circuit, options)?;
    let problem = Problem::new(circuit, targets, options, control);
    let conflicts = options.conflicts.map_or(CONFLICTS, |most| most.min(i32::MAX as u64) as u32);
    let (shares, total) = (Vec::from_iter(targets.chunks(FAULTS_A_SHARE)), AtomicUsize::new(0));
    let cubes = Crew::new(&problem).aside(shares.len(), |builder, share| {
        problem.start_at_random(builder);
        let find = |target: &Target| {
            control.check()?;
            Ok(match builder.cube(target, Tactic { conflicts, flip_price: Some(0.0) }, true) {
                Ok(mut cube) => {
                    total.fetch_add(cube.len(), Relaxed);
                    cube.sort_unstable();
                    Ok(cube)
                }
                Err(Attempt::Impossible) => Err(Status::Untestable),
                Err(_) => Err(Status::Aborted),
            })
        };
        let affordable = shares[share].iter().take_while(|_| total.load(Relaxed) <= limit);
        affordable.map(find).collect::<Result<Vec<_>>>()
    })?;
    Ok((total.into_inner() <= limit).then(|| cubes.concat()))
}
