//! The control words of a design: reading, plain fillings, and putting them back.

use kensa_plugin::model::datapath::Rtl;
use kensa_plugin::model::symbolic::Datapath;
use kensa_plugin::prelude::*;

/// The outputs of one row of the controller.
pub type Word = Vec<Logic>;
/// A word for each row.
pub type Words = Vec<Word>;

const MAX_PARTS: usize = 8192;
const MAX_PARTS_TIMES_ROWS: usize = 2_000_000;

/// A design within the limits of these passes, and its control words.
pub fn open(rtl: &Rtl) -> Result<(Datapath<'_>, Words)> {
    let fsm = rtl.controller.as_ref().filter(|fsm| !fsm.transitions.is_empty());
    let fsm = fsm.ok_or("the RTL has no controller; make one with `schedule; bind`, or add its table to the .rtl file")?;
    let datapath = Datapath::new(rtl)?;
    let (parts, rows) = (datapath.parts.len(), fsm.transitions.len());
    if parts > MAX_PARTS || parts * rows > MAX_PARTS_TIMES_ROWS {
        let limits = format!("{MAX_PARTS} parts, and {MAX_PARTS_TIMES_ROWS} parts times words");
        return Err(format!("{parts} parts under {rows} control words are past the limits of {limits}; split the design").into());
    }
    Ok((datapath, fsm.transitions.iter().map(|row| row.output.clone()).collect()))
}

pub fn dont_cares(words: &[Word]) -> usize {
    words.iter().flatten().filter(|&&bit| bit == Logic::X).count()
}

fn fill(word: &[Logic], mut value: impl FnMut() -> bool) -> Word {
    word.iter().map(|bit| bit.known().unwrap_or_else(&mut value).into()).collect()
}

/// The word as hardware makes it.
pub fn zeroed(word: &[Logic]) -> Word {
    fill(word, || false)
}

pub fn zero_fill(words: &[Word]) -> Words {
    words.iter().map(|word| zeroed(word)).collect()
}

pub fn random_fill(words: &[Word], mut rng: Rng) -> Words {
    words.iter().map(|word| fill(word, || rng.flip())).collect()
}

/// The design with other control words.
pub fn with_words(rtl: &Rtl, words: &[Word]) -> Rtl {
    let mut rtl = rtl.clone();
    let rows = rtl.controller.iter_mut().flat_map(|fsm| &mut fsm.transitions);
    rows.zip(words).for_each(|(row, word)| row.output.clone_from(word));
    rtl
}

/// Makes `words` those of the design's RTL and of its state machine.
pub fn store(design: &mut Design, rtl: &Rtl, words: &[Word]) -> Result<()> {
    let filled = with_words(rtl, words);
    design.set(&filled)?;
    filled.controller.iter().try_for_each(|fsm| design.set(fsm))
}

/// `S2`, or `S2/1X` where the row tests the status.
pub fn row_name(rtl: &Rtl, row: usize) -> String {
    let Some(fsm) = &rtl.controller else { return String::new() };
    let row = &fsm.transitions[row];
    let state = &fsm.states[row.from.index()];
    match row.input.iter().all(|&bit| bit == Logic::X) {
        true => state.clone(),
        false => {
            format!("{state}/{}", String::from_iter(row.input.iter().map(|bit| bit.to_char())))
        }
    }
}
