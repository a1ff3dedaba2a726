//! Simulates whole faulty machines, a lane each, where a fault's effect can wait in a flip-flop.

use super::Defect;
use crate::fsm::cycles::Run;
use crate::fsm::gates::{Gates, Site, Word};
use crate::{Control, Result};
use rayon::prelude::*;

/// The lane of the fault-free machine; those below it are faulty.
const GOOD: usize = 63;

/// For each of `defects`, the first cycle that detects it.
pub fn first_detections(
    gates: &Gates,
    run: &Run,
    defects: &[Defect],
    control: &Control,
) -> Result<Vec<Option<u32>>> {
    let groups = defects.par_chunks(GOOD).map(|group| first_in_group(gates, run, group, control));
    Ok(groups.collect::<Result<Vec<_>>>()?.concat())
}

/// Lanes in which a node or a pin does not carry what drives it, and what it carries instead.
struct Forces {
    nodes: Vec<(u64, Word)>,
    pins: Vec<(u64, Word)>,
}

impl Forces {
    fn set(&mut self, site: Site, lane: usize, value: Word) {
        let (lanes, word) = match site {
            Site::Node(node) => &mut self.nodes[node],
            Site::Pin(pin) => &mut self.pins[pin],
        };
        (*lanes, *word) = (*lanes | 1 << lane, word.with(1 << lane, value));
    }

    fn settle(&self, gates: &Gates, mut values: Vec<Word>) -> Vec<Word> {
        let forced = |value: Word, (lanes, word): (u64, Word)| value.with(lanes, word);
        for node in 0..gates.len() {
            if !gates.is_source(node) {
                let on_pin = |pin| forced(values[gates.drivers[pin]], self.pins[pin]);
                values[node] = gates.evaluate(node, on_pin);
            }
            values[node] = forced(values[node], self.nodes[node]);
        }
        values
    }
}

fn first_in_group(
    gates: &Gates,
    run: &Run,
    group: &[Defect],
    control: &Control,
) -> Result<Vec<Option<u32>>> {
    let free = |count| vec![(0, Word::default()); count];
    let mut forces = Forces { nodes: free(gates.len()), pins: free(gates.drivers.len()) };
    let mut sources = vec![Word::default(); gates.sources.len()];
    let (mut earlier, mut detected) = (Vec::new(), 0u64);
    let mut first = vec![None; group.len()];
    for (cycle, &restart) in run.restarts.iter().enumerate() {
        control.check()?;
        let (block, place) = (&run.blocks[cycle / 64], cycle % 64);
        for at in (0..sources.len()).filter(|&at| restart || run.driven[at]) {
            sources[at] = Word::all(block.now[at].lane(place));
        }
        // No defect feeds back within a cycle, so what drives its lines does not depend on it.
        let driven = gates.settle(&sources);
        let wired = |a: Word, b: Word, wins: bool| if wins { a.or(b) } else { a.and(b) };
        for (lane, &defect) in group.iter().enumerate() {
            match defect {
                Defect::Stuck(site, value) => forces.set(site, lane, Word::all(value.into())),
                Defect::Slow(site, value) => {
                    let node = gates.ends(site).0;
                    let before = if restart { driven[node] } else { earlier[node] };
                    forces.set(site, lane, wired(driven[node], before, value));
                }
                Defect::Bridge(a, b, wins) => {
                    let value = wired(driven[a], driven[b], wins);
                    [a, b].into_iter().for_each(|node| forces.set(Site::Node(node), lane, value));
                }
            }
        }
        earlier = driven.clone();
        let values = forces.settle(gates, driven);
        for (end, _) in gates.terminals().zip(&block.seen).filter(|(_, s)| *s >> place & 1 == 1) {
            detected |= values[end].against(Word::all(values[end].lane(GOOD)));
        }
        for (lane, first) in first.iter_mut().enumerate() {
            *first = first.or((detected >> lane & 1 == 1).then_some(cycle as u32));
        }
        if detected.count_ones() as usize == group.len() {
            break;
        }
        sources[gates.inputs()..].copy_from_slice(&values[gates.captures.clone()]);
    }
    Ok(first)
}
