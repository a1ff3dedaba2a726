//! The good machine beside one faulty machine, with another input sequence in each lane.
//!
//! Only what can bear on the outputs that the fault reaches is kept, and the two machines share all
//! that the fault cannot change. The values are exactly those of the fault simulator.

use super::machine::{FALSE, FIRST_COLUMN, Literal, Machine, Site, Step, TRUE, UNKNOWN};
use super::simulate::{Lanes, Rails, WORDS, rails, read, run_steps};
use kensa_model::{Logic, Rng, Vectors};
use std::collections::VecDeque;

/// A packed state has this many flip-flops in a word, as four planes: where the good machine has 1
/// and 0, then where the faulty one has.
pub(super) const FLOPS_A_WORD: usize = 16;
const PLANE: u64 = (1 << FLOPS_A_WORD) - 1;
/// Turning 64 bits of every lane into a word costs as much as this many steps.
const TRANSPOSE_WORK: u64 = 250;
/// So does building a pair, for each node of the machine.
const BUILD_WORK: u64 = 12;
/// The flip-flops that this many nodes after the fault read count as next to it.
const NEAR: usize = 16;

/// The flip-flops of a packed word that are 1 in the good machine.
pub(super) fn good_ones(word: u64) -> u64 {
    word & PLANE
}

/// Those that are known in both machines, and differ.
pub(super) fn effects(word: u64) -> u64 {
    (word & word >> (3 * FLOPS_A_WORD) | word >> FLOPS_A_WORD & word >> (2 * FLOPS_A_WORD)) & PLANE
}

/// A machine, with the readers of each of its nodes.
pub(super) struct Graph<'a> {
    pub machine: &'a Machine,
    readers: Vec<Vec<u32>>,
}

impl<'a> Graph<'a> {
    pub fn new(machine: &'a Machine) -> Self {
        let mut graph = Graph { machine, readers: vec![Vec::new(); machine.nodes()] };
        for node in 0..machine.nodes() {
            for &source in graph.sources(node).iter().filter(|&&source| source > TRUE) {
                graph.readers[source as usize / 2].push(node as u32);
            }
        }
        graph
    }

    /// A step's operands, or a flip-flop's next value.
    fn sources(&self, node: usize) -> &'a [Literal] {
        let machine = self.machine;
        match (node.checked_sub(machine.first_step()), node.checked_sub(machine.first_state())) {
            (Some(step), _) => &machine.steps[step].operands,
            (None, Some(flop)) => &machine.next[flop..=flop],
            (None, None) => &[],
        }
    }

    /// The nodes that `origin` can change in any number of cycles: the nearest first, and as flags.
    fn cone(&self, origin: usize) -> (Vec<usize>, Vec<bool>) {
        let (mut cone, mut inside, mut done) = (vec![origin], vec![false; self.readers.len()], 0);
        inside[origin] = true;
        while let Some(&node) = cone.get(done) {
            let readers = self.readers[node].iter().map(|&reader| reader as usize);
            cone.extend(readers.filter(|&reader| !std::mem::replace(&mut inside[reader], true)));
            done += 1;
        }
        (cone, inside)
    }

    /// Flags all that `ends` depend on in any number of cycles, and lists the flip-flops among it:
    /// the nearest first, and those of one function together.
    fn support(&self, ends: impl Iterator<Item = usize>, seen: &mut [bool]) -> Vec<usize> {
        let state = self.machine.first_state()..self.machine.first_step();
        let (mut functions, mut flops) = (VecDeque::from_iter(ends), Vec::new());
        let mut stack = Vec::new();
        while let Some(node) = stack.pop().or_else(|| functions.pop_front()) {
            if !std::mem::replace(&mut seen[node], true) {
                let sources = self.sources(node).iter().map(|&source| source as usize / 2);
                if state.contains(&node) {
                    flops.push(node - state.start);
                    functions.extend(sources);
                } else {
                    stack.extend(sources);
                }
            }
        }
        flops
    }
}

/// A literal of the good machine, and the same of the faulty one.
type Twin = [Literal; 2];

#[derive(Default)]
pub(super) struct Pair {
    /// The machine's stimulus columns that matter.
    pub columns: Vec<usize>,
    /// The machine's flip-flops that matter, the nearest to the fault first.
    pub flops: Vec<usize>,
    /// The nodes at which the two machines can differ.
    pub twins: Vec<Twin>,
    /// Whether a net that the netlist leaves unknown matters.
    pub reads_unknown: bool,
    /// The work done so far, in steps evaluated.
    pub work: u64,
    state: Vec<Twin>,
    /// For each node that holds state, its next value.
    next: Vec<Literal>,
    outputs: Vec<Twin>,
    first_step: usize,
    steps: Vec<Step>,
    values: Vec<Rails>,
    captured: Vec<Rails>,
    /// For each word of a packed state, that word of lane `64 * w + n` at `[n].0[w]`.
    packed: Vec<[Lanes; 64]>,
}

impl Pair {
    pub fn new(graph: &Graph<'_>, site: Site) -> Self {
        let machine = graph.machine;
        let origin = machine.first_step() + site.step as usize;
        let (cone, in_cone) = graph.cone(origin);
        let shown = || machine.observed.iter().filter(|&&output| in_cone[output as usize / 2]);
        let [mut needed, mut ordered] = [(); 2].map(|()| vec![false; machine.nodes()]);
        graph.support(shown().map(|&output| output as usize / 2), &mut needed);
        let live = || cone.iter().copied().filter(|&node| needed[node]);
        let mut flops = graph.support(live().take(NEAR), &mut ordered);
        flops.extend(graph.support(live(), &mut ordered));
        let columns = (0..machine.columns).filter(|at| needed[FIRST_COLUMN + at]).collect();

        let mut pair = Pair { columns, flops, first_step: FIRST_COLUMN, ..Pair::default() };
        let mut twins = vec![[FALSE; 2]; machine.nodes()];
        twins[UNKNOWN as usize / 2] = [UNKNOWN; 2];
        let inputs = pair.columns.iter().map(|at| FIRST_COLUMN + at);
        for node in inputs.chain(pair.flops.iter().map(|at| machine.first_state() + at)) {
            let faulty = pair.first_step + usize::from(in_cone[node]);
            twins[node] = [pair.first_step, faulty].map(|own| 2 * own as Literal);
            pair.first_step = faulty + 1;
        }
        let twin = |twins: &[Twin], literal: Literal| {
            twins[literal as usize / 2].map(|own| own ^ literal & 1)
        };
        for (node, step) in (machine.first_step()..).zip(&machine.steps) {
            if needed[node] {
                let operands = step.operands.map(|operand| twin(&twins, operand));
                twins[node] = pair.add_twin(step.xor, operands, (node == origin).then_some(site));
            }
        }
        for &flop in &pair.flops {
            let node = machine.first_state() + flop;
            pair.state.push(twins[node]);
            pair.next.extend(&twin(&twins, machine.next[flop])[..=usize::from(in_cone[node])]);
        }
        pair.twins.extend(pair.state.iter().filter(|[good, faulty]| good != faulty));
        pair.outputs = shown().map(|&output| twin(&twins, output)).collect();
        pair.reads_unknown = needed[UNKNOWN as usize / 2];
        pair.values = vec![rails(Logic::X); pair.nodes()];
        pair.values[0] = rails(Logic::Zero);
        pair.packed = vec![[Lanes::NONE; 64]; pair.words()];
        pair.work = BUILD_WORK * machine.nodes() as u64;
        pair
    }

    fn add_twin(&mut self, xor: bool, [a, b]: [Twin; 2], site: Option<Site>) -> Twin {
        let good = self.add(xor, a[0], b[0]);
        let faulty = match site {
            Some(Site { place: Site::RESULT, value, .. }) => value.into(),
            Some(Site { place: 0, value, .. }) => self.add(xor, value.into(), b[1]),
            Some(Site { value, .. }) => self.add(xor, a[1], value.into()),
            None if a[0] == a[1] && b[0] == b[1] => good,
            None => self.add(xor, a[1], b[1]),
        };
        if good != faulty && (site.is_some() || b != [TRUE; 2]) {
            self.twins.push([good, faulty]);
        }
        [good, faulty]
    }

    /// Only constants are folded: any other rule would know more than three values do.
    fn add(&mut self, xor: bool, a: Literal, b: Literal) -> Literal {
        match (xor, a.min(b), a.max(b)) {
            (true, FALSE | TRUE, _) => a ^ b,
            (false, FALSE, _) => FALSE,
            (false, TRUE, other) => other,
            _ => {
                self.steps.push(Step { operands: [a, b], xor });
                2 * (self.nodes() as Literal - 1)
            }
        }
    }

    pub fn nodes(&self) -> usize {
        self.first_step + self.steps.len()
    }

    /// The length of a packed state.
    pub fn words(&self) -> usize {
        self.flops.len().div_ceil(FLOPS_A_WORD)
    }

    /// Packs a state, given the good and the faulty value of each of the machine's flip-flops.
    pub fn pack(&self, values: impl Fn(usize) -> [Logic; 2]) -> Vec<u64> {
        let mut state = vec![0; self.words()];
        for (at, &flop) in self.flops.iter().enumerate() {
            let planes = values(flop).map(|value| [value == Logic::One, value == Logic::Zero]);
            for (plane, &is_set) in planes.as_flattened().iter().enumerate() {
                state[at / FLOPS_A_WORD] |=
                    u64::from(is_set) << (plane * FLOPS_A_WORD + at % FLOPS_A_WORD);
            }
        }
        state
    }

    /// Gives each lane a packed state.
    pub fn load<'s>(&mut self, state_of: impl Fn(usize) -> &'s [u64]) {
        for lane in 0..64 * WORDS {
            for (block, &word) in self.packed.iter_mut().zip(state_of(lane)) {
                block[lane % 64].0[lane / 64] = word;
            }
        }
        for (block, flops) in self.packed.iter_mut().zip(self.state.chunks(FLOPS_A_WORD)) {
            transpose(block);
            for (at, twin) in flops.iter().enumerate() {
                let plane = |plane: usize| block[plane * FLOPS_A_WORD + at];
                self.values[twin[1] as usize / 2] = [plane(2), plane(3)];
                self.values[twin[0] as usize / 2] = [plane(0), plane(1)];
            }
        }
        self.work += 2 * TRANSPOSE_WORK * self.packed.len() as u64;
    }

    /// Packs the present state of every lane, for [`Pair::unloaded`].
    pub fn unload(&mut self) {
        for (block, flops) in self.packed.iter_mut().zip(self.state.chunks(FLOPS_A_WORD)) {
            block.fill(Lanes::NONE);
            for (at, twin) in flops.iter().enumerate() {
                let planes = twin.map(|literal| self.values[literal as usize / 2]);
                for (plane, &lanes) in planes.as_flattened().iter().enumerate() {
                    block[plane * FLOPS_A_WORD + at] = lanes;
                }
            }
            transpose(block);
        }
        self.work += TRANSPOSE_WORK * self.packed.len() as u64;
    }

    pub fn unloaded(&self, lane: usize) -> impl Iterator<Item = u64> {
        self.packed.iter().map(move |block| block[lane % 64].0[lane / 64])
    }

    /// Computes a cycle in which each column is 1 in the given lanes, and gives the lanes in which
    /// the fault shows.
    pub fn settle(&mut self, stimulus: impl Iterator<Item = Lanes>) -> Lanes {
        for (node, ones) in self.values[FIRST_COLUMN..].iter_mut().zip(stimulus) {
            *node = [ones, Lanes::ALL.without(ones)];
        }
        run_steps(&self.steps, self.first_step, &mut self.values);
        self.work += (self.nodes() + 2 * self.next.len() + self.outputs.len()) as u64;
        self.outputs.iter().fold(Lanes::NONE, |shown, &twin| shown.or(self.differing(twin)))
    }

    /// The lanes in which `literal` is known to be true.
    #[inline(always)]
    pub fn holds(&self, literal: Literal) -> Lanes {
        self.values.as_flattened()[literal as usize]
    }

    #[inline(always)]
    pub fn differing(&self, [good, faulty]: Twin) -> Lanes {
        self.holds(good)
            .and(self.holds(faulty ^ 1))
            .or(self.holds(good ^ 1).and(self.holds(faulty)))
    }

    /// Takes the clock edge. The lanes in `skipping` keep their state, as if the cycle were omitted.
    pub fn clock(&mut self, skipping: Lanes) {
        self.captured.clear();
        self.captured.extend(self.next.iter().map(|&next| read(&self.values, next)));
        let held = &mut self.values[FIRST_COLUMN + self.columns.len()..self.first_step];
        if skipping.any() {
            let planes = held.as_flattened_mut().iter_mut().zip(self.captured.as_flattened());
            planes.for_each(|(old, &new)| *old = skipping.select(*old, new));
        } else {
            held.copy_from_slice(&self.captured);
        }
    }

    /// Rows for all `width` columns of the machine, random in those that do not matter.
    pub fn widen(&self, rows: &[Vec<bool>], width: usize, rng: &mut Rng) -> Vectors {
        let widened = rows.iter().map(|row| {
            let mut all = Vec::from_iter((0..width).map(|_| Logic::from(rng.flip())));
            self.columns.iter().zip(row).for_each(|(&at, &value)| all[at] = value.into());
            all
        });
        Vectors::from_rows(width, widened)
    }
}

/// Transposes the 64 by 64 bits of each word, by swapping ever smaller blocks.
fn transpose(block: &mut [Lanes; 64]) {
    #[inline(always)]
    fn swap<const SIZE: usize>(block: &mut [Lanes; 64]) {
        let low_halves = u64::MAX / ((1 << SIZE) + 1);
        for rows in block.chunks_exact_mut(2 * SIZE) {
            let (upper, lower) = rows.split_at_mut(SIZE);
            for (upper, lower) in upper.iter_mut().zip(lower) {
                for word in 0..WORDS {
                    let change = (upper.0[word] >> SIZE ^ lower.0[word]) & low_halves;
                    upper.0[word] ^= change << SIZE;
                    lower.0[word] ^= change;
                }
            }
        }
    }
    swap::<32>(block);
    swap::<16>(block);
    swap::<8>(block);
    swap::<4>(block);
    swap::<2>(block);
    swap::<1>(block);
}
