//! Test generation through a linear decompressor.
//!
//! Each fault adds a cube to its pattern only if the equations still have a solution. The cells that
//! they decide are fixed at once, so that the searches for later faults know of them.

mod equations;

use super::crew::Crew;
use super::options::check;
use super::problem::{Inputs, Problem, inputs_of};
use super::search::{Builder, Tactic};
use super::{Effort, Options, random_stimuli};
use crate::circuit::Lit;
use crate::{Circuit, Control, Detail, Error, Result, Roster, Target};
use equations::Equations;
use kensa_model::access::Access;
use kensa_model::{Logic, Rng, Vectors};

/// The random loads that rank the faults.
const RANDOM_LOADS: usize = 1024;
/// The conflicts for the first fault of a pattern, and for each further one.
const FIRST_CONFLICTS: u32 = 200;
const PACKING_CONFLICTS: u32 = 2;
/// How often the first fault gets a fresh start, and how many cubes it may try from each.
const STARTS: usize = 4;
const CUBES_A_START: usize = 4;
/// A round builds a pattern for every so many faults that wait, up to a limit.
const FAULTS_A_LANE: usize = 1000;
const MOST_LANES: usize = 16;

/// Patterns, each with the tester bits that load it.
#[non_exhaustive]
pub struct EncodedSet {
    /// A row of the circuit's columns for each.
    pub stimuli: Vectors,
    /// A row of tester bits for each.
    pub bits: Vectors,
}

impl EncodedSet {
    /// Random loads. `columns` has the stimulus column of each cell of `access`, and then of each
    /// gate; the others are the tester's own, as in [`random_stimuli`].
    pub fn random(
        circuit: &Circuit,
        (access, columns): (&Access, &[usize]),
        held: &[(usize, bool)],
        count: usize,
        rng: &mut Rng,
    ) -> Self {
        let bits = Vectors::random(access.bits as usize, count, rng);
        let free = random_stimuli(circuit, held, count, rng);
        EncodedSet { stimuli: with_loads(&free, &access.expand(&bits), columns), bits }
    }
}

/// `stimuli` with the columns of `loads` in place of these.
fn with_loads(stimuli: &Vectors, loads: &Vectors, columns: &[usize]) -> Vectors {
    let mut words = stimuli.ones().to_vec();
    let groups =
        words.chunks_mut(stimuli.width().max(1)).zip(loads.ones().chunks(columns.len().max(1)));
    for (group, loaded) in groups {
        columns.iter().zip(loaded).for_each(|(&column, &word)| group[column] = word);
    }
    Vectors::from_words(stimuli.width(), stimuli.len(), words, Vec::new()).expect("as many words")
}

/// Patterns that `access` can load, for as many of `targets` as the search finds one. `columns` is as
/// for [`EncodedSet::random`], and has no held column. Only simulation can say what they detect.
pub fn generate_encoded(
    circuit: &Circuit,
    targets: &[Target],
    (access, columns): (&Access, &[usize]),
    options: &Options,
    control: &Control,
) -> Result<EncodedSet> {
    check(circuit, options)?;
    let is_held = |column: &usize| options.held.iter().any(|(held, _)| held == column);
    if columns.len() != access.cells.len() + access.gates.len()
        || columns.iter().any(|column| *column >= circuit.width || is_held(column))
    {
        return Err(Error::Invalid(
            "a column of the test access is held, or does not exist".into(),
        ));
    }
    let (equations, mut options) =
        (Equations::new(access, columns, circuit.width), options.clone());
    options.held.extend(equations.constants());
    let mut problem = Problem::new(circuit, targets, &options, control);
    problem.guide.tainted = tainted(circuit, &options.held);
    let mut rng = Rng::new(problem.seed(1));
    let random =
        EncodedSet::random(circuit, (access, columns), &options.held, RANDOM_LOADS, &mut rng);
    let chances = problem.simulator.grade(targets, &random.stimuli, false)?;
    let packer = Packer { problem: &problem, access, columns, equations, random, chances };
    let mut set = EncodedSet {
        stimuli: Vectors::new(circuit.width),
        bits: Vectors::new(access.bits as usize),
    };
    problem.in_time(packer.cover(&mut set))?;

    let reversed = set.stimuli.select_rows((0..set.stimuli.len()).rev());
    let mut is_needed = vec![false; reversed.len()];
    let last = problem.simulator.first_detections(targets, &reversed)?;
    last.into_iter()
        .flatten()
        .for_each(|from_end| is_needed[reversed.len() - 1 - from_end as usize] = true);
    let rows = || (0..is_needed.len()).filter(|&row| is_needed[row]);
    Ok(EncodedSet { stimuli: set.stimuli.select_rows(rows()), bits: set.bits.select_rows(rows()) })
}

/// Whether each node may be unknown with the held columns at their values. A decompressor is unknown
/// in a capture; were the heads of the chains taken to be so, seeing one would fix all the others.
fn tainted(circuit: &Circuit, held: &[(usize, bool)]) -> Vec<bool> {
    let (mut is_true, mut tainted) = (vec![false; 2 * circuit.size()], vec![false; circuit.size()]);
    is_true[Lit::TRUE.index()] = true;
    held.iter().for_each(|&(column, value)| is_true[circuit.input(column, value).index()] = true);
    tainted[circuit.width + 1..circuit.first_gate].fill(true);
    for (at, gate) in circuit.nodes.iter().enumerate().skip(circuit.first_gate) {
        let is_low = !gate.xor && (is_true[(!gate.a).index()] || is_true[(!gate.b).index()]);
        is_true[Lit::new(at, false).index()] = is_low;
        is_true[Lit::new(at, true).index()] =
            !gate.xor && is_true[gate.a.index()] && is_true[gate.b.index()];
        tainted[at] = !is_low && (tainted[gate.a.node()] || tainted[gate.b.node()]);
    }
    tainted
}

struct Packer<'a> {
    problem: &'a Problem<'a>,
    access: &'a Access,
    columns: &'a [usize],
    /// Those of an empty pattern.
    equations: Equations<'a>,
    random: EncodedSet,
    /// For each fault, the first of the random loads that detects it, and how many do.
    chances: Vec<(Option<u32>, u64)>,
}

/// What one lane made of its share of the waiting faults.
#[derive(Default)]
struct Built {
    /// The faults that it tried to begin with.
    begun: Vec<u32>,
    /// The pattern's free columns, and its tester bits.
    pattern: Option<(Inputs, Vec<bool>)>,
}

impl<'a> Packer<'a> {
    /// Adds patterns to `set` until each fault is detected, or has had its turn to begin one.
    fn cover(&self, set: &mut EncodedSet) -> Result<()> {
        let Problem { circuit, targets, control, simulator, .. } = self.problem;
        let mut waiting = Vec::from_iter(0..targets.len() as u32);
        waiting.sort_by_key(|&fault| self.chances[fault as usize].1);
        let mut roster = Roster::new(circuit, targets, 0..targets.len(), |_| ());
        let (mut crew, mut is_done) = (Crew::new(self.problem), vec![false; targets.len()]);
        while !waiting.is_empty() {
            control.step("encoding tests", targets.len() - waiting.len(), targets.len())?;
            let lanes = (waiting.len() / FAULTS_A_LANE).next_multiple_of(2).clamp(1, MOST_LANES);
            let built = crew.round(lanes, |builder, lane| {
                let stripe = |lane: usize| waiting.iter().copied().skip(lane).step_by(lanes);
                let others = (1..lanes).flat_map(|shift| stripe((lane + shift) % lanes).skip(1));
                self.build(builder, stripe(lane), others)
            })?;
            built
                .iter()
                .flat_map(|own| &own.begun)
                .for_each(|&fault| is_done[fault as usize] = true);
            let (inputs, bits): (Vec<_>, Vec<_>) =
                built.into_iter().filter_map(|own| own.pattern).unzip();
            let bits = bits.into_iter().map(|row| row.into_iter().map(Logic::from));
            let bits = Vectors::from_rows(set.bits.width(), bits);
            let stimuli =
                with_loads(&self.problem.pack(&inputs), &self.access.expand(&bits), self.columns);
            for row in 0..bits.len() {
                set.stimuli.push(stimuli.row(row));
                set.bits.push(bits.row(row));
            }
            roster.run(simulator, &stimuli, Detail::Detection, |(), _| false)?;
            roster.take_dropped().for_each(|(fault, ())| is_done[fault] = true);
            waiting.retain(|&fault| !is_done[fault as usize]);
        }
        Ok(())
    }

    /// Begins a pattern with the first of `own` that can be encoded, and packs it with the rest and `others`.
    fn build(
        &self,
        builder: &mut Builder<'_>,
        mut own: impl Iterator<Item = u32>,
        others: impl Iterator<Item = u32>,
    ) -> Result<Built> {
        let mut built = Built::default();
        self.problem.start_at_random(builder);
        while let Some(first) = own.next() {
            self.problem.control.check()?;
            built.begun.push(first);
            if let Some(mut equations) = self.begin(builder, first as usize) {
                self.pack(builder, &mut equations, own.chain(others));
                let bits = equations.solve(&mut builder.rng);
                built.pattern = Some((self.problem.echo(builder.inputs()), bits));
                break;
            }
        }
        Ok(built)
    }

    /// Commits an empty pattern to a fault.
    fn begin(&self, builder: &mut Builder<'_>, fault: usize) -> Option<Equations<'a>> {
        let target = &self.problem.targets[fault];
        let tactic =
            Tactic { conflicts: self.problem.at_most(FIRST_CONFLICTS), flip_price: Some(0.0) };
        'starts: for start in 0..STARTS {
            match start {
                0 => builder.release(),
                _ => self.problem.start_at_random(builder),
            }
            let mut own = None;
            for tried in 0..CUBES_A_START {
                let cube = match builder.cube(target, tactic, false) {
                    Ok(cube) => cube,
                    Err(_) if tried == 0 => break 'starts,
                    Err(_) => break,
                };
                // What fits of a cube that does not decides the rest, and steers the next search elsewhere.
                let equations = own.get_or_insert_with(|| self.equations.clone());
                let (found, length) = equations.fit(&cube);
                builder.fix(&[&cube[..length], &equations.impose(found)].concat());
                if length == cube.len() {
                    return own;
                }
            }
        }
        let row = self.chances[fault].0?;
        builder.start(&inputs_of(&self.random.stimuli, row as usize));
        let mut equations = self.equations.clone();
        Self::add(builder, &mut equations, target, Tactic::KEEP).then_some(equations)
    }

    /// Adds a fault to a pattern if its cube fits.
    fn add(
        builder: &mut Builder<'_>,
        equations: &mut Equations<'_>,
        target: &Target,
        tactic: Tactic,
    ) -> bool {
        let Ok(cube) = builder.cube(target, tactic, false) else { return false };
        let (found, length) = equations.fit(&cube);
        if length == cube.len() {
            builder.fix(&[cube, equations.impose(found)].concat());
            return true;
        }
        false
    }

    /// Adds as many of `faults` as fit, until the failures have cost too much.
    fn pack(
        &self,
        builder: &mut Builder<'_>,
        equations: &mut Equations<'_>,
        faults: impl Iterator<Item = u32>,
    ) {
        let passes = match self.problem.options.effort {
            Effort::Fast => 2,
            Effort::Default => 6,
            Effort::High => 40,
        };
        let (patience, mut wasted) = (passes * self.problem.circuit.size() as u64, 0);
        for fault in faults {
            let (before, target) = (builder.work(), &self.problem.targets[fault as usize]);
            if !Self::add(builder, equations, target, Tactic::packing(PACKING_CONFLICTS)) {
                wasted += builder.work() - before;
            }
            if wasted > patience {
                break;
            }
        }
    }
}
