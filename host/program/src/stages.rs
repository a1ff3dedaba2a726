//! Procedures that a pass has spelled out, and a script as a program.

use crate::assembler::{Assembler, PULSE, driven, expected, text};
use crate::{Block, Call, Cycle, PARAMETER, Procedure, Program};
use kensa_model::protocol::Protocol;
use kensa_model::script::{Script, Stage};
use kensa_model::{Logic, Netlist};

/// Where a parameter of a cycle gets its letter: a position among the stage's pins of its kind.
#[derive(Clone, Copy)]
enum Source {
    Driven(usize),
    Expected(usize),
}

/// A procedure of the program, and how the data of its stages becomes that of a call.
pub struct Routine<'s> {
    procedure: usize,
    /// Each stage, with its parameters in the order of their signals.
    stages: Vec<(&'s Stage, Vec<Source>)>,
}

impl Assembler<'_> {
    /// Adds a procedure of valid stages.
    pub fn define_stages<'s>(
        &mut self,
        name: &str,
        stages: &'s [Stage],
    ) -> Result<Routine<'s>, String> {
        let mut blocks = self.steps(stages.iter().map(|stage| &stage.step))?;
        let (signals, first_output) = (self.pins.by_name(), self.pins.first_output);
        let mut routine = Routine { procedure: self.program.procedures.len(), stages: Vec::new() };
        for (stage, block) in stages.iter().zip(&mut blocks) {
            let mut letters = block.cycles[0].letters.clone().into_bytes();
            let acts = |clock: usize| {
                stage.step.actions.iter().any(|own| own.0 == self.pins.signals[clock].name)
            };
            let pulsed = self.clocks.iter().filter(|&&clock| stage.shifts && !acts(clock));
            pulsed.for_each(|&clock| letters[clock] = PULSE);
            let drives = stage.drives.iter().zip((0..).map(Source::Driven));
            let mut sources = Vec::new();
            for (pin, source) in
                drives.chain(stage.compares.iter().zip((0..).map(Source::Expected)))
            {
                let is_input = matches!(source, Source::Driven(_));
                let signal =
                    signals.get(pin.as_str()).filter(|&&at| (at < first_output) == is_input);
                let &signal = signal.ok_or_else(|| {
                    let (verb, kind) =
                        if is_input { ("drives", "input") } else { ("compares", "output") };
                    format!("`{name}` {verb} `{pin}`, which is not an {kind} of the netlist")
                })?;
                letters[signal] = PARAMETER;
                sources.push((signal, source));
            }
            sources.sort_unstable_by_key(|&(signal, _)| signal);
            routine.stages.push((stage, sources.into_iter().map(|(_, source)| source).collect()));
            let cycles = vec![Cycle { table: 0, letters: text(letters) }];
            *block = Block { cycles, repeats: block.repeats, shifts: stage.shifts };
        }
        self.program.procedures.push(Procedure { name: name.into(), blocks });
        Ok(routine)
    }

    /// Calls it with all the bits that it drives and compares.
    pub fn call_stages(
        &mut self,
        routine: &Routine<'_>,
        [mut drives, mut compares]: [&[Logic]; 2],
        checks: Option<u32>,
    ) {
        let mut data = Vec::with_capacity(drives.len() + compares.len());
        for (stage, sources) in routine.stages.iter().filter(|(_, sources)| !sources.is_empty()) {
            for _ in 0..stage.step.repeats {
                data.extend(sources.iter().map(|&source| match source {
                    Source::Driven(at) => driven(drives[at]),
                    Source::Expected(at) => expected(compares[at]),
                }));
                (drives, compares) =
                    (&drives[stage.drives.len()..], &compares[stage.compares.len()..]);
            }
        }
        let label = self.label.take();
        self.program.calls.push(Call {
            procedure: routine.procedure,
            data: text(data),
            checks,
            label,
        });
    }
}

impl Program {
    /// The program that applies a script.
    pub fn from_script(
        netlist: &Netlist,
        protocol: &Protocol,
        script: &Script,
    ) -> Result<Program, String> {
        script.validate()?;
        let steps = script.procedures.iter().flat_map(|own| &own.1).map(|stage| &stage.step);
        let mut assembler = Assembler::with_steps(netlist, protocol, &["default"], steps)?;
        let routines =
            script.procedures.iter().map(|(name, stages)| assembler.define_stages(name, stages));
        let routines = routines.collect::<Result<Vec<_>, _>>()?;
        for call in &script.calls {
            let [drives, compares] = [&call.driven, &call.expected]
                .map(|text| Vec::from_iter(text.chars().filter_map(Logic::from_char)));
            assembler.call_stages(&routines[call.procedure], [&drives, &compares], call.pattern);
        }
        let patterns =
            script.calls.iter().filter_map(|call| call.pattern).max().map_or(0, |last| last + 1);
        let program = assembler.finish(script.title.clone(), patterns as usize);
        program.validate()?;
        Ok(program)
    }
}
