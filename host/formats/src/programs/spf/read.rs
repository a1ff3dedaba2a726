//! Reads a protocol, by running `test_setup` and one shift of `load_unload`.

use super::{CLOCKS, ENABLES, FREE, MASKED, RESETS, UNDRIVEN};
use crate::programs::stil::Include;
use crate::programs::stil::read::ops::{Kind, Op};
use crate::programs::stil::read::syntax::{Place, Problem};
use crate::programs::stil::read::{Context, Opened, open, pulse};
use crate::{Diagnostic, Source, excerpt};
use kensa_model::cells::Direction;
use kensa_model::protocol::{Action, Origin, PinRole, Protocol, Role, Step, Timing};
use kensa_model::{NetId, Netlist};
use kensa_program::{Program, Waveform};
use std::collections::{BTreeMap, BTreeSet};

/// The most cycles that are written out from loops over several vectors.
const MAX_STEPS: usize = 1 << 16;

/// A vector, and how often it is repeated.
#[derive(Clone)]
struct Vector<'p> {
    table: usize,
    waveforms: Vec<&'p Waveform>,
    repeats: u32,
}

/// The vectors of the set-up, and of `load_unload` before, in and after its shift.
#[derive(Default)]
struct Stages<'p> {
    setup: Vec<Vector<'p>>,
    before: Vec<Vector<'p>>,
    shift: Vec<Vector<'p>>,
    after: Vec<Vector<'p>>,
}

impl<'p> Stages<'p> {
    fn new(program: &'p Program, loading: usize) -> Result<Self, String> {
        let (mut stages, mut total) = (Stages::default(), 0);
        for piece in program.pieces() {
            let (mut data, block) = (piece.data.iter().copied(), piece.block);
            let single = block.cycles.len() == 1;
            let repeats = if single { u32::try_from(block.repeats).unwrap_or(u32::MAX) } else { 1 };
            let vectors = Vec::from_iter(block.cycles.iter().map(|cycle| {
                let letters = cycle
                    .letters
                    .bytes()
                    .filter_map(|letter| if letter == b'#' { data.next() } else { Some(letter) });
                let waveforms = letters
                    .enumerate()
                    .map(|(signal, letter)| program.tables[cycle.table].waveform(signal, letter));
                Vector { table: cycle.table, waveforms: waveforms.collect(), repeats }
            }));
            let times = if single { 1 } else { block.repeats as usize };
            total += times * vectors.len();
            if total > MAX_STEPS {
                return Err(format!(
                    "more than the limit of {MAX_STEPS} different cycles in the procedures"
                ));
            }
            let stage = match (piece.call < loading, block.shifts, stages.shift.is_empty()) {
                (true, ..) => &mut stages.setup,
                (_, true, _) => &mut stages.shift,
                (_, _, true) => &mut stages.before,
                _ => &mut stages.after,
            };
            (0..times).for_each(|_| stage.extend_from_slice(&vectors));
        }
        Ok(stages)
    }
}

/// What the file and the netlist say of each signal.
struct Evidence<'e, 'a> {
    context: &'e Context<'a>,
    program: &'e Program,
    stages: Stages<'e>,
    /// The level that every capture fixes.
    fixed: BTreeMap<usize, bool>,
    enables: BTreeSet<usize>,
    /// The clocks that the netlist has.
    clocks: BTreeSet<usize>,
}

impl Evidence<'_, '_> {
    fn warn(&self, signal: usize, message: &str) {
        self.context
            .warn(Place::default(), format!("`{}` {message}", self.program.signals[signal].name));
    }

    fn group(&self, name: &str) -> BTreeSet<usize> {
        let group = self.context.signals.find(name, &[]);
        group.iter().flat_map(|group| &group.members).flatten().copied().collect()
    }

    /// The level that a signal has throughout a shift.
    fn shifting(&self, signal: usize) -> Option<bool> {
        let mut levels = self.stages.shift.iter().map(|vector| vector.waveforms[signal].steady());
        let first = levels.next()??;
        levels.all(|level| level == Some(first)).then_some(first)
    }

    /// Whether a signal rises and falls in a shift.
    fn shifts(&self, signal: usize) -> bool {
        let drives = self.stages.shift.iter().flat_map(|vector| vector.waveforms[signal].drives());
        BTreeSet::from_iter(drives.filter_map(|(_, level)| level?.known())).len() == 2
    }

    /// The pulse of a clock or a reset.
    fn pulse(
        &self,
        signal: usize,
        listed: bool,
    ) -> Option<(bool, [kensa_model::protocol::Time; 2])> {
        let applied = self.stages.shift.iter().map(|vector| vector.waveforms[signal]);
        let defined = self.program.tables.iter().flat_map(|table| &table.waveforms[signal]);
        let usual = defined.clone().filter(|waveform| waveform.letter == b'P');
        applied.chain(usual).chain(defined.filter(|_| listed)).find_map(pulse)
    }

    fn roles(&self) -> Vec<(usize, Role)> {
        let [listed, resets, enables, free] =
            [CLOCKS, RESETS, ENABLES, FREE].map(|name| self.group(name));
        let mut roles = Vec::new();
        for (number, (_, chain)) in (0..).zip(&self.context.chains) {
            roles.extend([
                (chain.input, Role::ScanIn(number)),
                (chain.output, Role::ScanOut(number)),
            ]);
        }
        let ends = BTreeSet::from_iter(roles.iter().map(|&(signal, _)| signal));
        for signal in 0..self.program.signals.len() {
            let (shifting, fixed) = (self.shifting(signal), self.fixed.get(&signal).copied());
            let pulsed = self.pulse(signal, listed.contains(&signal)).map(|(level, _)| level);
            let is_reset = resets.contains(&signal) || !self.clocks.contains(&signal);
            let edge = match pulsed {
                _ if self.shifts(signal) && !ends.contains(&signal) => Some(Role::Clock),
                Some(level) if !level || is_reset => Some(Role::Reset(level)),
                Some(_) => Some(Role::Clock),
                None => None,
            };
            match (edge, pulsed) {
                (Some(Role::Clock), Some(false)) => {
                    self.warn(signal, "rests at 1 here, but a clock rests at 0 in Kensa")
                }
                (Some(Role::Clock), Some(true))
                    if !self.shifts(signal) && fixed.is_none() && !self.stages.shift.is_empty() =>
                {
                    self.warn(signal, "does not pulse in `Shift`, but every clock does in Kensa");
                }
                _ => {}
            }
            let rest = edge.map(|role| role == Role::Reset(false));
            let is_enable =
                enables.contains(&signal) || self.enables.contains(&signal) && enables.is_empty();
            let in_shift =
                shifting.filter(|_| !ends.contains(&signal)).and_then(|level| match fixed {
                    _ if is_enable || fixed == Some(!level) => Some(Role::Enable(level)),
                    None if rest != Some(level) => Some(Role::Shift(level)),
                    _ => None,
                });
            let held = fixed.filter(|&level| shifting != Some(!level)).map(Role::Hold);
            let own = [edge, in_shift, held, free.contains(&signal).then_some(Role::Free)];
            roles.extend(own.into_iter().flatten().map(|role| (signal, role)));
        }
        for (name, role) in [(UNDRIVEN, Role::Undriven), (MASKED, Role::Masked)] {
            roles.extend(self.group(name).into_iter().map(|signal| (signal, role)));
        }
        roles
    }

    fn timing(&self, roles: &[(usize, Role)]) -> Timing {
        let first = self.stages.shift.iter().chain(&self.stages.setup).next();
        let Some(table) = self.program.tables.get(first.map_or(0, |vector| vector.table)) else {
            return Timing::default();
        };
        let usual = Timing::with_period(table.period);
        let strobe = table
            .waveforms
            .iter()
            .flatten()
            .filter_map(Waveform::compare)
            .map(|(time, _)| time)
            .min();
        let clocks = roles.iter().filter(|&&(_, role)| role == Role::Clock);
        let clocks = BTreeSet::from_iter(
            clocks.filter_map(|&(signal, _)| Some(self.pulse(signal, true)?.1)),
        );
        let all = table.waveforms.iter().flatten().filter_map(|waveform| Some(pulse(waveform)?.1));
        let [rise, fall] =
            clocks.first().copied().or(all.min()).unwrap_or([usual.rise, usual.fall]);
        let timing =
            Timing { period: table.period, strobe: strobe.unwrap_or(usual.strobe), rise, fall };
        let warn = |message: String| self.context.warn(Place::default(), message);
        if let Err(reason) = timing.validate() {
            warn(format!("{reason}; only the period is kept"));
            return Some(usual).filter(|usual| usual.validate().is_ok()).unwrap_or_default();
        }
        if clocks.len() > 1 {
            warn(format!(
                "the clocks pulse at different times; only the first, from {rise} to {fall}, is kept"
            ));
        }
        if let Some(other) = self.program.tables.iter().find(|other| other.period != table.period) {
            warn(format!(
                "the period of `{}` is not kept; every cycle takes {}",
                excerpt(&other.name),
                table.period
            ));
        }
        timing
    }

    fn protocol(&self) -> Protocol {
        let (roles, mut protocol) = (self.roles(), Protocol::default());
        let mut resting = vec![None; self.program.signals.len()];
        for &(signal, role) in &roles {
            match role {
                Role::Clock => resting[signal] = Some(false),
                Role::Reset(level) => resting[signal] = Some(!level),
                Role::Enable(level) | Role::Shift(level) | Role::Hold(level) => {
                    resting[signal] = Some(level)
                }
                _ => {}
            }
            let pin = self.program.signals[signal].name.clone();
            protocol.roles.push(PinRole { pin, role, origin: Origin::User });
        }
        if self.stages.shift.len() > 1 {
            self.context.warn(
                Place::default(),
                "a shift has several vectors here, but takes one cycle in Kensa",
            );
        }
        protocol.timing = self.timing(&roles);
        protocol.setup = self.steps(&self.stages.setup, &resting);
        protocol.before_shift = self.steps(&self.stages.before, &resting);
        protocol.after_shift = self.steps(&self.stages.after, &resting);
        protocol
    }

    /// What the inputs do in `vectors` that they would not do at rest.
    fn steps(&self, vectors: &[Vector<'_>], resting: &[Option<bool>]) -> Vec<Step> {
        let (mut levels, mut steps) = (resting.to_vec(), Vec::<Step>::new());
        for vector in vectors {
            let mut actions = Vec::new();
            for (signal, waveform) in vector.waveforms.iter().enumerate() {
                let action = match (pulse(waveform), waveform.steady()) {
                    (Some((level, _)), _) => Some(Action::Pulse(level)),
                    (_, Some(level)) if levels[signal].replace(level) != Some(level) => {
                        Some(Action::Set(level))
                    }
                    _ => None,
                };
                if waveform.compare().is_some() {
                    self.warn(signal, "is compared outside the shift; that is not kept");
                }
                let pin = &self.program.signals[signal];
                actions.extend(
                    action
                        .filter(|_| pin.direction != Direction::Output)
                        .map(|action| (pin.name.clone(), action)),
                );
            }
            steps.push(Step { actions, repeats: vector.repeats });
        }
        steps
    }
}

/// The level of each signal that all capture procedures fix alike.
fn fixed_levels(opened: &mut Opened<'_, '_>) -> Result<BTreeMap<usize, bool>, Problem> {
    let (mut common, mut all) = (None::<BTreeSet<(usize, bool)>>, BTreeSet::new());
    for body in opened.file.all("Procedures").flat_map(|procedures| &procedures.block) {
        let name = body.word(0);
        let captures = name.contains("capture") || name.contains("launch");
        let Some(routine) = opened.compiler.routine(false, name, 0)?.filter(|_| captures) else {
            if !matches!(name, "load_unload" | "test_setup") {
                opened.context.warn(
                    body.place,
                    format!("`{}` is kept only where another procedure calls it", excerpt(name)),
                );
            }
            continue;
        };
        if routine.ops.iter().filter(|op| matches!(op.kind, Kind::Vector(_))).count() > 1 {
            opened.context.warn(
                body.place,
                "a capture has several vectors here, but takes one cycle in Kensa",
            );
        }
        let (mut own, mut table) = (BTreeSet::new(), 0);
        for op in &routine.ops {
            match &op.kind {
                Kind::Table(chosen) => table = *chosen,
                Kind::Fixed(assignments) => {
                    let pairs = assignments
                        .iter()
                        .flat_map(|given| given.group.members.iter().zip(&given.letters));
                    let table = opened.runner.pins.tables.list.get(table);
                    own.extend(pairs.filter_map(|(&signal, &(letter, _))| {
                        Some((signal?, table?.find(signal?, letter)?.steady()?))
                    }));
                }
                _ => {}
            }
        }
        all.extend(own.iter().copied());
        common = Some(common.map_or(own.clone(), |common| &common & &own));
    }
    let common = common.unwrap_or_default();
    for &(signal, _) in all.difference(&common) {
        let name = &opened.context.signals.list[signal].name;
        opened.context.warn(
            Place::default(),
            format!("`{name}` is not fixed alike in all captures, so it is not held"),
        );
    }
    Ok(common.into_iter().collect())
}

/// Runs the macro or procedure of this name, with no letter on any pin. Tells whether there is one.
fn run(opened: &mut Opened<'_, '_>, name: &'static str) -> Result<bool, Problem> {
    let found =
        opened.compiler.routine(true, name, 0)?.or(opened.compiler.routine(false, name, 0)?);
    let Some(routine) = found else { return Ok(false) };
    opened.runner.pins.held.fill(Default::default());
    opened.runner.pins.enter(true);
    opened
        .runner
        .statement(&Op { place: Place::default(), kind: Kind::Call(routine, Vec::new()) })?;
    Ok(true)
}

/// Reads a protocol for `netlist`, whose ports the signals must be. Every role is the user's.
pub fn read(
    source: &Source,
    netlist: &Netlist,
    include: Include<'_>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Protocol, Diagnostic> {
    open(source, netlist, include, warnings, |mut opened| {
        let (file, context, lifted) = (opened.file, opened.context, opened.lifted);
        let fixed = fixed_levels(&mut opened)?;
        opened.runner.least_shifts = 1;
        let sets_up = run(&mut opened, "test_setup")?;
        let loading = opened.runner.builder.calls();
        if !run(&mut opened, "load_unload")? && (!sets_up || !context.chains.is_empty()) {
            let last = file.block.last().unwrap_or(file);
            return Err(
                last.problem("there is no procedure `load_unload`; the file may be cut off")
            );
        }
        if let Some(pattern) = file.all("Pattern").next() {
            context
                .warn(pattern.place, "the patterns are not read; name the file `.stil` for them");
        }
        let program = &opened.runner.finish()?;
        let stages = Stages::new(program, loading).map_err(|message| file.problem(message))?;
        let traced = |nets: &mut dyn Iterator<Item = NetId>| {
            let wires = nets.filter_map(|net| {
                Some(&lifted.inputs[netlist.inputs.iter().position(|&input| input == net)?])
            });
            BTreeSet::from_iter(wires.filter_map(|wire| context.signals.of_wire.get(wire).copied()))
        };
        let test = &netlist.annotations.test;
        let mut clocks = traced(&mut test.clocks.iter().copied());
        clocks.extend(lifted.clock.and_then(|wire| context.signals.of_wire.get(&wire)));
        let mut enables = traced(&mut test.scan_enables.iter().map(|&(net, _)| net));
        for chain in file.all("ScanStructures").flat_map(|structures| structures.all("ScanChain")) {
            enables.extend(context.named(chain, "ScanEnable")?);
        }
        Ok(Evidence { context, program, stages, fixed, enables, clocks }.protocol())
    })
}
