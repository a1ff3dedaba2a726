//! Builds patterns, each packed with the hardest faults that still fit.
//!
//! On a large problem a round builds several at once. The waiting faults are dealt round to its lanes,
//! so that those which exclude one another are spread over all of them.

use super::Effort;
use super::crew::{Crew, MOST_LANES};
use super::problem::{Answer, Inputs, Problem};
use super::search::{Attempt, Builder, Tactic};
use super::triage::{CONFLICTS, Triage};
use crate::{Detail, Result, Roster, Status};
use rustc_hash::FxHashSet;

/// A round has a lane for every so many patterns that seem yet to come. Lanes do not see what the
/// others detect by chance, so few go where few patterns are left.
const PATTERNS_A_LANE: usize = 16;
/// It has one at least for every so many steps of a search. Where searches are long the logic is deep,
/// and simulating a narrow round costs more than building it.
const STEPS_A_LANE: u64 = 15_000;
/// The same goes for every so many nodes.
const NODES_A_LANE: usize = 1 << 18;
/// The patterns for which a fault is not tried again after a dear failure; twice as many each time.
const REST: u32 = 200;
/// Where searches are dear, the conflicts after which a fault is left until the others are done.
const FIRST_CONFLICTS: u32 = 200;
/// A proof is long from so many searches' steps. Once those have taken the second number of them,
/// a fault gets only a few conflicts, since windows on the circuit give such proofs for less.
const LONG_PROOFS: (u64, u64) = (8, 5000);
const FEW_CONFLICTS: u32 = 30;
/// The steps of a search on a small problem.
const SHORT_SEARCH: u64 = 2000;
/// A failure is dear from this part of a pattern's patience.
const DEAR_PART: u64 = 16;
/// A success is lavish from this part of the circuit's size in steps, and those may take so many
/// times the patience.
const LAVISH: u64 = 4;
/// Attempts between two looks at the time limit.
const POLL: usize = 256;

/// What one lane made of its share of the waiting faults.
#[derive(Default)]
struct Built {
    /// The pattern, and the fault that it was begun with.
    pattern: Option<(u32, Inputs)>,
    /// The faults before that one, which got no test.
    failed: Vec<(u32, Attempt)>,
    /// Later ones that were dear to try, and did not fit.
    dear: Vec<u32>,
    /// The steps of long proofs.
    proving: u64,
}

/// How often a fault was dear to try in vain, and the pattern before which it is not tried again.
#[derive(Clone, Copy, Default)]
struct Rest {
    strikes: u32,
    until: u32,
}

/// Adds to `patterns` until they detect each fault of `waiting`, taken in that order, as often as the
/// options ask or as often as distinct patterns can. Returns the faults that the search gave up on.
pub fn cover(
    problem: &Problem<'_>,
    triage: &mut Triage,
    crew: &mut Crew<'_>,
    mut waiting: Vec<u32>,
    patterns: &mut Vec<Inputs>,
) -> Result<Vec<u32>> {
    let (total, detections) = (waiting.len(), problem.options.detections);
    let faults = waiting.iter().map(|&fault| fault as usize);
    let mut roster = Roster::new(problem.circuit, problem.targets, faults, |_| detections);
    let mut done = vec![false; problem.targets.len()];
    let mut rests = vec![Rest::default(); problem.targets.len()];
    let mut distinct = FxHashSet::from_iter(patterns.iter().filter(|_| detections > 1).cloned());
    let by_depth = (triage.search_steps / STEPS_A_LANE) as usize;
    let fewest = by_depth.max(problem.circuit.size() / NODES_A_LANE).clamp(2, MOST_LANES);
    let (mut lanes, mut resisting) = (if triage.is_large { fewest } else { 1 }, Vec::new());
    let mut long_proofs = 0;
    while !waiting.is_empty() {
        problem.step("generating tests", total - waiting.len(), total)?;
        let start = patterns.len();
        let is_rested = |fault: &u32| rests[*fault as usize].until as usize <= start;
        let built = crew.round(lanes, |builder, lane| {
            let stripe = |lane: usize| waiting.iter().copied().skip(lane).step_by(lanes);
            let others = (1..lanes).flat_map(|shift| stripe((lane + shift) % lanes).skip(1));
            build(problem, triage, builder, stripe(lane), others, is_rested)
        })?;
        for Built { pattern, failed, dear, proving } in built {
            long_proofs += proving;
            triage.shuns_proofs |= triage.is_large
                && triage.search_steps > 0
                && long_proofs > LONG_PROOFS.1 * triage.search_steps;
            for (fault, attempt) in failed {
                done[fault as usize] = true;
                match attempt {
                    Attempt::Impossible => triage.status[fault as usize] = Status::Untestable,
                    _ => resisting.push(fault),
                }
            }
            for fault in dear {
                let Rest { strikes, until } = &mut rests[fault as usize];
                *until = start as u32 + (REST << (*strikes).min(10));
                *strikes += 1;
            }
            let Some((first, inputs)) = pattern else { continue };
            let inputs = match distinct.contains(&inputs) {
                true => another(problem, &mut crew.lead, first, patterns)?,
                false => Some(inputs),
            };
            done[first as usize] |= detections == 1 || inputs.is_none();
            distinct.extend(inputs.clone().filter(|_| detections > 1));
            patterns.extend(inputs);
        }
        let stimuli = problem.pack(&patterns[start..]);
        roster.run(&problem.simulator, &stimuli, Detail::Detection, |left, effect| {
            *left = left.saturating_sub(effect.count());
            *left > 0
        })?;
        roster.take_dropped().for_each(|(fault, _)| done[fault] = true);
        problem.count_detected(total - roster.live());
        let before = waiting.len();
        waiting.retain(|&fault| !done[fault as usize]);
        if triage.is_large {
            let to_come = waiting.len() * lanes / (before - waiting.len()).max(1);
            lanes = (to_come / PATTERNS_A_LANE)
                .clamp(fewest, MOST_LANES)
                .min(waiting.len())
                .next_multiple_of(2);
        }
    }
    let missed = FxHashSet::from_iter(roster.states().map(|(fault, _)| fault as u32));
    resisting.retain(|fault| missed.contains(fault));
    Ok(resisting)
}

/// Begins a pattern with the first of `own` that gets a test, and packs it with the rest and `others`.
fn build(
    problem: &Problem<'_>,
    triage: &Triage,
    builder: &mut Builder<'_>,
    mut own: impl Iterator<Item = u32>,
    others: impl Iterator<Item = u32>,
    is_rested: impl Fn(&u32) -> bool,
) -> Result<Built> {
    let (mut built, before) = (Built::default(), builder.work());
    problem.start_at_random(builder);
    while let Some(first) = own.next() {
        problem.control.check()?;
        let start = builder.work();
        match begin(problem, triage, builder, first)? {
            Attempt::Added => {
                built.dear = pack(problem, triage, builder, own.chain(others).filter(is_rested))?;
                built.pattern = Some((first, problem.echo(builder.inputs())));
                break;
            }
            attempt => built.failed.push((first, attempt)),
        }
        let steps = builder.work() - start;
        built.proving += if steps > LONG_PROOFS.0 * triage.search_steps { steps } else { 0 };
        // A lane that meets many proofs would keep the others waiting.
        if builder.work() - before > 4 * (triage.search_steps + problem.circuit.size() as u64) {
            break;
        }
    }
    Ok(built)
}

/// Commits an empty pattern to `fault`.
fn begin(
    problem: &Problem<'_>,
    triage: &Triage,
    builder: &mut Builder<'_>,
    fault: u32,
) -> Result<Attempt> {
    let target = &problem.targets[fault as usize];
    let keep = |builder: &mut Builder<'_>, test: &[(usize, bool)]| {
        let inputs = problem.random_inputs(test, &mut builder.rng);
        builder.start(&inputs);
        builder.add(target, Tactic::KEEP)
    };
    if let Some(test) = triage.solved.get(&fault) {
        return Ok(keep(builder, test));
    }
    // A fresh search commits to less than a pattern that was made for something else.
    let known = triage.pattern(fault).map(|inputs| Vec::from_iter(inputs.into_iter().enumerate()));
    let conflicts = match (&known, triage.shuns_search) {
        (Some(known), true) => return Ok(keep(builder, known)),
        (Some(_), false) => Tactic::THOROUGH,
        (None, true) => problem.at_most(FIRST_CONFLICTS),
        (None, false) if triage.shuns_proofs => problem.at_most(FEW_CONFLICTS),
        (None, false) if triage.is_large => problem.at_most(CONFLICTS),
        (None, false) => CONFLICTS,
    };
    Ok(match (builder.add(target, Tactic { conflicts, flip_price: Some(0.0) }), known) {
        (Attempt::GaveUp, Some(known)) => keep(builder, &known),
        (attempt, _) => attempt,
    })
}

/// Adds as many of `faults` as fit, until the failures have cost too much. On a large problem,
/// returns those whose failure was dear.
fn pack(
    problem: &Problem<'_>,
    triage: &Triage,
    builder: &mut Builder<'_>,
    faults: impl Iterator<Item = u32>,
) -> Result<Vec<u32>> {
    let (conflicts, patience) = match (problem.options.effort, triage.is_large) {
        (Effort::Fast, false) => (2, 2),
        (Effort::Default, false) => (3, 5),
        (Effort::Fast, true) => (1, 1),
        (Effort::Default, true) => (1, 2),
        (Effort::High, _) => (10, 40),
    };
    let tactic = Tactic::packing(conflicts);
    let size = problem.circuit.size() as u64;
    let search =
        if triage.is_large { triage.search_steps.clamp(size, 2 * size) } else { SHORT_SEARCH };
    let patience = patience * (size + search);
    // Faults that fit only at a great cost are better left to chance.
    let (mut wasted, mut lavished, mut dear) = (0, 0, Vec::new());
    for (at, fault) in faults.enumerate() {
        if at % POLL == 0 {
            problem.control.check()?;
        }
        let before = builder.work();
        let attempt = builder.add(&problem.targets[fault as usize], tactic);
        let steps = builder.work() - before;
        if attempt != Attempt::Added {
            wasted += steps;
            dear.extend((triage.is_large && DEAR_PART * steps > patience).then_some(fault));
        } else if triage.is_large && LAVISH * steps > size {
            lavished += steps;
        }
        if wasted > patience || lavished > LAVISH * patience {
            break;
        }
    }
    Ok(dear)
}

/// A test of `fault` that is none of `patterns`, if there is one.
fn another(
    problem: &Problem<'_>,
    builder: &mut Builder<'_>,
    fault: u32,
    patterns: &[Inputs],
) -> Result<Option<Inputs>> {
    let target = &problem.targets[fault as usize..][..1];
    let detectors =
        problem.simulator.detectors(target, &problem.pack(patterns), usize::MAX)?.remove(0);
    let excluded: Vec<&Inputs> =
        detectors.iter().map(|&pattern| &patterns[pattern as usize]).collect();
    Ok(match problem.solve(fault, &excluded, problem.most_conflicts())? {
        Answer::Test(test) => Some(problem.random_inputs(&test, &mut builder.rng)),
        _ => None,
    })
}
