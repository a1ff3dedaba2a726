//! Runs compiled statements as a tester would.

use super::Context;
use super::arguments::Arguments;
use super::build::{Builder, Purpose, Trace};
use super::ops::{Assignment, Kind, Op, Routine};
use super::pins::{Held, Origin, Pins};
use super::syntax::{Place, Problem};
use super::timing::Tables;
use kensa_program::{Block, Program};

/// The most cycles that the loops within a loop are written out to.
const MAX_FLATTENED: u64 = 1024;

/// The name of the procedure for vectors that stand in a pattern block itself.
const INLINE: &str = "cycle";

/// The routine or pattern that is running.
struct Frame<'c> {
    name: &'c str,
    purpose: Purpose,
    arguments: Arguments<'c>,
    /// Whether its `Shift` is over.
    shifted: bool,
    is_pattern: bool,
}

pub struct Runner<'r, 'a> {
    context: &'r Context<'a>,
    pub pins: Pins<'r, 'a>,
    pub builder: Builder,
    /// The shift that is running.
    trace: Option<Trace>,
    first_shift: bool,
    /// How many loops with like repeats are running; within one, letters are spelled out.
    loops: usize,
    /// The fewest repeats of a `Shift`.
    pub least_shifts: u64,
    pub stopped: bool,
}

impl<'r, 'a> Runner<'r, 'a> {
    pub fn new(context: &'r Context<'a>, tables: Tables) -> Self {
        let (pins, builder) = (Pins::new(&context.signals, tables), Builder::default());
        Runner {
            context,
            pins,
            builder,
            trace: None,
            first_shift: false,
            loops: 0,
            least_shifts: 0,
            stopped: false,
        }
    }

    /// Runs one statement of a pattern block.
    pub fn statement(&mut self, op: &Op) -> Result<(), Problem> {
        let arguments = Arguments::default();
        let mut frame = Frame {
            name: INLINE,
            purpose: Purpose::Test,
            arguments,
            shifted: false,
            is_pattern: true,
        };
        self.run(op, &mut frame)?;
        self.flush(&frame);
        Ok(())
    }

    /// Everything that was run, without a title or chains.
    pub fn finish(self) -> Result<Program, Problem> {
        let context = self.context;
        let Tables { list, masked, .. } = self.pins.tables;
        let mut program = Program::default();
        (program.signals, program.tables) = (context.signals.list.clone(), list);
        self.builder.finish(&mut program).map_err(|message| (Place::default(), message))?;
        if masked {
            let message = "`CompareValid` has no effect in Kensa: such a compare is masked";
            context.warn(Place::default(), message);
        }
        Ok(program)
    }

    fn burn(&self, place: Place, amount: usize) -> Result<(), Problem> {
        self.context.fuel.burn(amount).map_err(|message| (place, message))
    }

    fn flush(&mut self, frame: &Frame<'_>) {
        if self.loops == 0 && self.trace.is_none() {
            self.builder.flush(frame.name, frame.purpose);
        }
    }

    fn all(&mut self, ops: &[Op], frame: &mut Frame<'_>) -> Result<(), Problem> {
        ops.iter().try_for_each(|op| self.run(op, frame))
    }

    fn run(&mut self, op: &Op, frame: &mut Frame<'_>) -> Result<(), Problem> {
        self.burn(op.place, 4)?;
        match &op.kind {
            _ if self.stopped => {}
            Kind::Table(table) => self.pins.table = Some(*table),
            Kind::Condition(assignments) => self.assign(assignments, Origin::Constant, frame)?,
            Kind::Fixed(assignments) => self.assign(assignments, Origin::Fixed, frame)?,
            Kind::Vector(assignments) => {
                self.assign(
                    assignments,
                    if frame.is_pattern { Origin::Data } else { Origin::Constant },
                    frame,
                )?;
                self.vector(op.place)?;
            }
            Kind::Call(routine, arguments) => self.call(op.place, routine, arguments, frame)?,
            &Kind::Loop(count, true, ref body) if count > 1 && self.trace.is_none() => {
                self.like_repeats(op.place, count, body, frame)?;
            }
            Kind::Loop(count, _, body) => {
                (0..*count).try_for_each(|_| {
                    self.burn(op.place, 4).and_then(|()| self.all(body, frame))
                })?;
            }
            Kind::Shift(body) => self.shift(op.place, body, frame)?,
            Kind::Block(body) => self.all(body, frame)?,
            Kind::Stop if self.trace.is_some() => {
                return Err((op.place, "move this `Stop` out of the `Shift`".into()));
            }
            Kind::Stop => self.stopped = true,
        }
        Ok(())
    }

    fn assign(
        &mut self,
        assignments: &[Assignment],
        origin: Origin,
        frame: &mut Frame<'_>,
    ) -> Result<(), Problem> {
        for Assignment { place, group, letters, .. } in assignments {
            self.burn(*place, letters.len())?;
            for (&member, &(letter, mode)) in group.members.iter().zip(letters) {
                let Some(signal) = member else { continue };
                let mut held = Held { letter, origin };
                if matches!(letter, b'#' | b'%') {
                    if let Some(trace) = self.trace.as_mut().filter(|_| self.first_shift) {
                        trace.marked.push((trace.vectors(), signal));
                    }
                    let given = frame.arguments.next(letter, group, signal, self.pins.held[signal]);
                    let Some((given, scanned)) = given else { continue };
                    if frame.shifted && !scanned && frame.purpose != Purpose::Test {
                        // The routine has loaded, and now goes on to capture.
                        self.flush(frame);
                        frame.purpose = Purpose::Test;
                    }
                    held = if origin == Origin::Fixed && given.letter != 0 {
                        Held { origin, ..given }
                    } else {
                        given
                    };
                }
                if !self.pins.set(signal, held, mode).map_err(|message| (*place, message))? {
                    let name = &self.context.signals.list[signal].name;
                    self.context.warn(
                        *place,
                        format!(
                            "`{name}` is fixed by `F`, so the value given to it here is not applied"
                        ),
                    );
                }
            }
        }
        Ok(())
    }

    fn vector(&mut self, place: Place) -> Result<(), Problem> {
        let table = self.pins.apply().map_err(|message| (place, message))?;
        let Pins { applied, touched, held, .. } = &mut self.pins;
        let cost = match &mut self.trace {
            Some(trace) => {
                trace.record(table, applied, touched);
                16 + 8 * touched.len()
            }
            None => {
                self.builder.cycle(table, applied, |signal| {
                    self.loops == 0 && held[signal].origin == Origin::Data
                });
                128 + applied.len()
            }
        };
        touched.clear();
        self.burn(place, cost)
    }

    fn call(
        &mut self,
        place: Place,
        routine: &Routine,
        given: &[Assignment],
        caller: &mut Frame<'_>,
    ) -> Result<(), Problem> {
        let letters: usize = given.iter().map(|argument| argument.letters.len()).sum();
        self.burn(place, self.pins.held.len() + routine.uses.len() + letters)?;
        let forwarded;
        let given = if caller.is_pattern {
            given
        } else {
            forwarded =
                Vec::from_iter(given.iter().map(|argument| caller.arguments.forward(argument)));
            &forwarded
        };
        let arguments = Arguments::new(given, routine, &self.context.signals);
        let sets_up = routine.is_macro && given.is_empty()
            || matches!(&routine.name[..], "test_setup" | "reset");
        let purpose = match caller.purpose {
            _ if routine.shifts => Purpose::Scan(arguments.loads),
            Purpose::Scan(_) => caller.purpose,
            _ if sets_up => Purpose::SetUp,
            _ => Purpose::Test,
        };
        let mut frame =
            Frame { name: &routine.name, purpose, arguments, shifted: false, is_pattern: false };
        self.flush(caller);
        let saved = (!routine.is_macro).then(|| self.pins.enter(false));
        self.all(&routine.ops, &mut frame)?;
        self.flush(&frame);
        saved.into_iter().for_each(|saved| self.pins.restore(saved));
        if !self.stopped
            && let Some(unused) = frame.arguments.finish()?
        {
            let (routine, name) = (crate::excerpt(&routine.name), &unused.name);
            self.context.warn(
                unused.place,
                format!("`{routine}` has no `#` for all of `{name}`, so that data is not applied"),
            );
        }
        Ok(())
    }

    fn shift(&mut self, place: Place, body: &[Op], frame: &mut Frame<'_>) -> Result<(), Problem> {
        let repeats = frame.arguments.shifts.max(self.least_shifts);
        self.trace = Some(Trace::default());
        for repeat in 0..repeats {
            self.first_shift = repeat == 0;
            self.all(body, frame)?;
        }
        frame.shifted = true;
        let Some(trace) = self.trace.take().filter(|trace| trace.vectors() > 0) else {
            return Ok(());
        };
        let (active, length) = (trace.active(), trace.vectors() / repeats as usize);
        self.burn(place, trace.vectors() * active.len() + length * self.pins.held.len())?;
        trace.finish(repeats, &active, &mut self.builder).map_err(|message| (place, message))
    }

    /// Runs a loop twice: the first repeat starts from other letters than the rest, which are alike.
    fn like_repeats(
        &mut self,
        place: Place,
        count: u64,
        body: &[Op],
        frame: &mut Frame<'_>,
    ) -> Result<(), Problem> {
        self.loops += 1;
        let start = self.builder.blocks.len();
        self.all(body, frame)?;
        let middle = self.builder.blocks.len();
        self.all(body, frame)?;
        self.loops -= 1;
        let (mut blocks, mut times) = (self.builder.blocks.split_off(middle), count - 1);
        if self.builder.blocks[start..] == blocks {
            self.builder.blocks.truncate(start);
            times = count;
        }
        let length = blocks.iter().fold(0, |sum: u64, block| sum.saturating_add(block.length()));
        if length.saturating_mul(times) > Program::MAX_CYCLES {
            return Err((place, format!("more than the limit of {} cycles", Program::MAX_CYCLES)));
        }
        let width = 128 + self.pins.held.len();
        if blocks.len() > 1 && length <= MAX_FLATTENED {
            self.burn(place, length as usize * width)?;
            let cycles =
                blocks.iter().flat_map(|block| (0..block.repeats).flat_map(|_| &block.cycles));
            blocks = vec![Block { cycles: cycles.cloned().collect(), repeats: 1, shifts: false }];
        }
        match &mut blocks[..] {
            [] => times = 0,
            [only] => only.repeats *= std::mem::replace(&mut times, 1),
            _ => {}
        }
        let size: usize = blocks.iter().map(|block| block.cycles.len() * width).sum();
        self.burn(place, size.saturating_mul(times as usize))?;
        (0..times).for_each(|_| self.builder.blocks.extend_from_slice(&blocks));
        Ok(())
    }
}
