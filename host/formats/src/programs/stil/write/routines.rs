//! Arranges a program's procedures as STIL can have them, and as other tools expect them.
//!
//! Procedures of one name and shape become one, since tools know `load_unload` by its name. A
//! STIL procedure has one `Shift` at most and no data in a `Loop`, so some are cut into parts.

use super::declare::Names;
use crate::programs::usage::parameters;
use kensa_program::{Block, PARAMETER, Procedure, Program};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// One STIL procedure.
pub struct Routine {
    pub name: String,
    /// The blocks of the program's procedures that it stands for.
    pub range: Range<usize>,
    pub blocks: Vec<Block>,
    /// The block that is its `Shift`, if any.
    pub shift: Option<usize>,
    /// Whether it is one repeat of its block, and is called for each.
    pub per_repeat: bool,
}

pub struct Routines {
    pub routines: Vec<Routine>,
    /// For each procedure that is called, its routines in order.
    pub of_procedure: Vec<Range<usize>>,
}

fn set_letters(block: &mut Block, mut letter: impl FnMut(usize, usize, u8) -> u8) {
    for (at, cycle) in block.cycles.iter_mut().enumerate() {
        let old = cycle.letters.bytes().enumerate();
        cycle.letters = old.map(|(signal, old)| char::from(letter(at, signal, old))).collect();
    }
}

/// A procedure with a parameter wherever a letter could be data at no cost.
fn shape(procedure: &Procedure, is_end: &[bool]) -> Procedure {
    let mut shape = procedure.clone();
    for block in &mut shape.blocks {
        let (shifts, once) = (block.shifts, block.repeats == 1);
        let free = |signal: usize| if shifts { is_end[signal] } else { once };
        set_letters(block, |_, signal, letter| if free(signal) { PARAMETER } else { letter });
    }
    shape
}

/// Makes a parameter of a whole group wherever one of its signals has one.
fn widen(block: &mut Block, names: &Names) {
    for cycle in &mut block.cycles {
        let mut letters = cycle.letters.clone().into_bytes();
        for group in &names.by_direction {
            if group.signals.iter().any(|&signal| letters[signal] == PARAMETER) {
                group.signals.iter().for_each(|&signal| letters[signal] = PARAMETER);
            }
        }
        cycle.letters = letters.into_iter().map(char::from).collect();
    }
}

fn cut(procedure: Procedure, names: &Names) -> Vec<Routine> {
    let mut parts: Vec<Routine> = Vec::new();
    for (at, block) in procedure.blocks.into_iter().enumerate() {
        let has_data = parameters(&block).next().is_some();
        let (shifts, per_repeat) =
            (has_data && block.shifts, has_data && !block.shifts && block.repeats > 1);
        let joins =
            |last: &Routine| !(per_repeat || last.per_repeat || shifts && last.shift.is_some());
        if !parts.last().is_some_and(joins) {
            let name = match &procedure.name[..] {
                // Other tools know these by the endings `_launch` and `_capture`.
                plain @ ("launch" | "capture") => format!("allclock_{plain}"),
                name => name.into(),
            };
            parts.push(Routine {
                name,
                range: at..at,
                blocks: Vec::new(),
                shift: None,
                per_repeat,
            });
        }
        let last = parts.last_mut().expect("there is one now");
        last.range.end += 1;
        last.shift = last.shift.or(shifts.then_some(last.blocks.len()));
        last.blocks.push(Block { repeats: if per_repeat { 1 } else { block.repeats }, ..block });
    }
    let plain = parts.iter_mut().filter(|part| part.shift.is_none());
    plain.flat_map(|part| &mut part.blocks).for_each(|block| widen(block, names));
    parts
}

impl Routines {
    pub fn new(program: &Program, names: &Names) -> Self {
        let mut is_end = vec![false; program.signals.len()];
        let ends = program.chains.iter().flat_map(|chain| [chain.input, chain.output]);
        ends.for_each(|end| is_end[end] = true);
        let (mut merged, mut places) = (Vec::<Procedure>::new(), FxHashMap::default());
        let mut place_of = vec![None; program.procedures.len()];
        for call in &program.calls {
            let procedure = &program.procedures[call.procedure];
            place_of[call.procedure].get_or_insert_with(|| {
                let place = *places.entry(shape(procedure, &is_end)).or_insert_with(|| {
                    merged.push(procedure.clone());
                    merged.len() - 1
                });
                for (common, own) in merged[place].blocks.iter_mut().zip(&procedure.blocks) {
                    set_letters(common, |cycle, signal, letter| {
                        if own.cycles[cycle].letters.as_bytes()[signal] == letter {
                            letter
                        } else {
                            PARAMETER
                        }
                    });
                }
                place
            });
        }
        let mut routines = Vec::new();
        let ranges = Vec::from_iter(merged.into_iter().map(|procedure| {
            let first = routines.len();
            routines.extend(cut(procedure, names));
            first..routines.len()
        }));
        let range = |place: Option<usize>| place.map_or(0..0, |place| ranges[place].clone());
        Routines { routines, of_procedure: place_of.into_iter().map(range).collect() }
    }
}
