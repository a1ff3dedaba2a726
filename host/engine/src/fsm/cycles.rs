//! Patterns and sequences as the values that they put on the inputs and flip-flops.

use super::gates::{Gates, Word};
use crate::{Control, Error, Result};
use kensa_model::{Launch, Logic, Netlist, Patterns, Sequence, Vectors};
use rustc_hash::FxHashMap;

/// Up to 64 clock cycles, one in each lane.
#[derive(Clone)]
pub struct Block {
    /// The sources in the cycle before; unknown where none runs at speed into this one.
    pub before: Vec<Word>,
    /// The sources in the cycle itself.
    pub now: Vec<Word>,
    /// For each terminal, the lanes in which the tester compares it.
    pub seen: Vec<u64>,
}

fn column(vectors: &Vectors, block: usize, column: usize) -> Word {
    let at = block * vectors.width() + column;
    let (one, unknown) = (vectors.ones()[at], vectors.unknown().get(at).copied().unwrap_or(0));
    let rows = lanes(vectors.len() - block * 64);
    Word { one, zero: !one & !unknown & rows }
}

/// The lowest `count` lanes, or all.
pub fn lanes(count: usize) -> u64 {
    if count >= 64 { !0 } else { (1 << count) - 1 }
}

/// Makes each cycle the one before the next.
fn chain(blocks: &mut [Block]) {
    for at in 0..blocks.len() {
        for source in 0..blocks[at].now.len() {
            let last = at.checked_sub(1).map_or(Word::default(), |at| blocks[at].now[source]);
            let now = blocks[at].now[source];
            let (one, zero) = (now.one << 1 | last.one >> 63, now.zero << 1 | last.zero >> 63);
            blocks[at].before[source] = Word { one, zero };
        }
    }
}

/// The last cycle of each pattern. Single-cycle patterns follow one another.
pub fn of_patterns(netlist: &Netlist, gates: &Gates, patterns: &Patterns) -> Vec<Block> {
    let inputs = netlist.inputs.len();
    let sources: FxHashMap<_, _> =
        netlist.flops.iter().map(|flop| flop.net).zip(inputs..).collect();
    let orders = netlist.shift_orders();
    let block = |block: usize| {
        let mut columns = (0..).map(|at| column(&patterns.stimuli, block, at));
        let mut next = || columns.next().expect("columns have no end");
        let loaded = (0..inputs).map(|_| true).chain(netlist.flops.iter().map(|flop| flop.scanned));
        let before: Vec<Word> =
            loaded.map(|set| if set { next() } else { Word::default() }).collect();
        let mut now = before.clone();
        if patterns.launch != Launch::None {
            now.fill(Word::default());
            now[..inputs].fill_with(&mut next);
        }
        if patterns.launch == Launch::Capture {
            now[inputs..].copy_from_slice(&gates.settle(&before)[gates.captures.clone()]);
        }
        for cells in orders.iter().filter(|_| patterns.launch == Launch::Shift) {
            let mut carried = next();
            for (at, cell) in cells.iter().enumerate() {
                let source = sources[&cell.flop];
                now[source] = if at > 0 && cell.inverted { carried.inverse() } else { carried };
                carried = before[source];
            }
        }
        let rows = lanes(patterns.stimuli.len() - block * 64);
        let captures = netlist.flops.iter().map(|flop| if flop.scanned { rows } else { 0 });
        Block { before, now, seen: netlist.outputs.iter().map(|_| rows).chain(captures).collect() }
    };
    let mut blocks: Vec<Block> = (0..patterns.stimuli.len().div_ceil(64)).map(block).collect();
    if patterns.launch == Launch::None {
        chain(&mut blocks);
    }
    blocks
}

/// A sequence run on the fault-free netlist.
pub struct Run {
    pub blocks: Vec<Block>,
    /// For each cycle, whether it is the first or follows a reset.
    pub restarts: Vec<bool>,
    /// For each source, whether the sequence sets it in every cycle.
    pub driven: Vec<bool>,
    /// Whether some flip-flop can carry a fault's effect into the next cycle unseen.
    pub hidden_state: bool,
}

/// The place among `known` of each of `names`: by name, or in order where no name is known.
fn places(names: &[String], known: &[&str], widths: [usize; 2], what: &str) -> Result<Vec<usize>> {
    if names.len() <= known.len() && names.iter().zip(known).all(|(name, known)| name == known) {
        return Ok((0..names.len()).collect());
    }
    let index: FxHashMap<&str, usize> = known.iter().copied().zip(0..known.len()).rev().collect();
    let found: Vec<Option<usize>> =
        names.iter().map(|name| index.get(&name[..]).copied()).collect();
    match found.iter().position(Option::is_none) {
        None => Ok(found.into_iter().flatten().collect()),
        Some(_) if found.iter().all(Option::is_none) && widths.contains(&names.len()) => {
            Ok((0..names.len()).collect())
        }
        Some(at) => Err(Error::Invalid(format!(
            "the netlist has no {what} `{}`; give the netlist that the sequence was made for",
            names[at]
        ))),
    }
}

/// For each source, the stimulus column that drives it.
pub fn stimulus_columns(netlist: &Netlist, sequence: &Sequence) -> Result<Vec<Option<usize>>> {
    let nets = netlist.inputs.iter().copied().chain(netlist.flops.iter().map(|flop| flop.net));
    let names: Vec<&str> = nets.map(|net| netlist[net].name.as_str()).collect();
    let mut columns = vec![None; names.len()];
    let widths = [netlist.inputs.len(), names.len()];
    for (at, source) in places(&sequence.inputs, &names, widths, "input")?.into_iter().enumerate() {
        columns[source] = Some(at);
    }
    match columns[..netlist.inputs.len()].iter().position(Option::is_none) {
        None => Ok(columns),
        Some(at) => Err(Error::Invalid(format!(
            "the sequence has no column for the input `{}`; give the netlist it was made for",
            names[at]
        ))),
    }
}

/// For each terminal, the response column that holds it.
pub fn response_columns(netlist: &Netlist, sequence: &Sequence) -> Result<Vec<Option<usize>>> {
    let outputs = netlist.outputs.iter().map(|output| output.name.as_str());
    let names: Vec<&str> =
        outputs.chain(netlist.flops.iter().map(|flop| netlist[flop.net].name.as_str())).collect();
    let mut columns = vec![None; names.len()];
    let widths = [netlist.outputs.len(), names.len()];
    for (at, end) in places(&sequence.outputs, &names, widths, "output")?.into_iter().enumerate() {
        columns[end] = Some(at);
    }
    Ok(columns)
}

/// What a flip-flop holds after reset: 0 where the netlist does not say.
pub fn reset_state(netlist: &Netlist) -> Vec<bool> {
    netlist.flops.iter().map(|flop| flop.reset == Logic::One).collect()
}

impl Run {
    /// With `read_state`, the tester is taken to read every flip-flop after every cycle.
    pub fn new(
        netlist: &Netlist,
        gates: &Gates,
        sequence: &Sequence,
        read_state: bool,
        control: &Control,
    ) -> Result<Run> {
        let (columns, cycles) = (stimulus_columns(netlist, sequence)?, sequence.stimuli.len());
        let mut restarts: Vec<bool> = (0..cycles).map(|cycle| cycle == 0).collect();
        sequence.resets.iter().for_each(|&cycle| restarts[cycle] = true);
        let unknown = vec![Word::default(); columns.len()];
        let empty = Block { before: unknown.clone(), now: unknown.clone(), seen: Vec::new() };
        let mut blocks = vec![empty; cycles.div_ceil(64)];
        let reset: Vec<Word> =
            reset_state(netlist).iter().map(|&bit| Word::all(bit.into())).collect();
        let mut sources = unknown;
        for cycle in 0..cycles {
            control.check()?;
            let known_start = !sequence.unknown_start || sequence.resets.first() == Some(&0);
            if restarts[cycle] && (cycle > 0 || known_start) {
                sources[gates.inputs()..].copy_from_slice(&reset);
            }
            for (at, source) in sources.iter_mut().enumerate() {
                if let Some(column) = columns[at] {
                    *source = Word::all(sequence.stimuli.get(cycle, column));
                }
                let packed = &mut blocks[cycle / 64].now[at];
                *packed = packed.with(1 << (cycle % 64), *source);
            }
            let values = gates.settle(&sources);
            sources[gates.inputs()..].copy_from_slice(&values[gates.captures.clone()]);
        }
        chain(&mut blocks);
        for &cycle in &sequence.resets {
            let before = blocks[cycle / 64].before.iter_mut();
            before.for_each(|word| *word = word.with(1 << (cycle % 64), Word::default()));
        }
        let driven = columns.iter().map(Option::is_some).collect();
        let mut run = Run { blocks, restarts, driven, hidden_state: false };
        run.observe(netlist, gates, sequence, read_state)?;
        Ok(run)
    }

    /// An output is compared unless the sequence masks it. What a flip-flop captures is compared
    /// if it is scanned, or if an output shows it in a next cycle.
    fn observe(
        &mut self,
        netlist: &Netlist,
        gates: &Gates,
        sequence: &Sequence,
        read_state: bool,
    ) -> Result<()> {
        let (columns, outputs) = (response_columns(netlist, sequence)?, gates.outputs.len());
        let scanned = &self.driven[gates.inputs()..];
        for (at, block) in self.blocks.iter_mut().enumerate() {
            let rows = lanes(self.restarts.len() - at * 64);
            let compared =
                |(end, given): (usize, &Option<usize>)| match (&sequence.responses, given) {
                    _ if end >= outputs && read_state => rows,
                    (Some(responses), Some(given)) => column(responses, at, *given).known(),
                    (None, _) if end < outputs || scanned[end - outputs] => rows,
                    _ => 0,
                };
            block.seen = columns.iter().enumerate().map(compared).collect();
        }
        let mut hidden: Vec<bool> =
            scanned.iter().map(|&scanned| !scanned && !read_state).collect();
        for output in
            (0..outputs).filter(|&at| sequence.responses.is_none() || columns[at].is_some())
        {
            let flop = gates.copied_flop(gates.outputs.start + output);
            let Some(flop) = flop.filter(|&flop| !scanned[flop]) else { continue };
            hidden[flop] = false;
            for cycle in (1..self.restarts.len()).filter(|&cycle| !self.restarts[cycle]) {
                let shown = self.blocks[cycle / 64].seen[output] >> (cycle % 64) & 1;
                self.blocks[(cycle - 1) / 64].seen[outputs + flop] |= shown << ((cycle - 1) % 64);
            }
        }
        self.hidden_state = hidden.contains(&true);
        Ok(())
    }
}
