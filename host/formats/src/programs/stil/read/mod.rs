//! Reads STIL into a program, by running it as a tester would under IEEE 1450.

mod arguments;
mod build;
mod data;
pub mod ops;
mod order;
pub mod pins;
pub mod run;
mod signals;
pub mod syntax;
mod time;
pub mod timing;

use crate::{Diagnostic, Source, excerpt};
use kensa_model::Netlist;
use kensa_model::cells::Lifted;
use kensa_program::{Program, ScanChain};
use ops::Compiler;
use run::Runner;
use rustc_hash::{FxHashMap, FxHashSet};
use signals::{Group, Signals};
use std::cell::{Cell, RefCell};
use syntax::{Files, Place, Problem, Statement};
use timing::Tables;

/// Finds the file that an `Include` names, or says why it cannot.
pub type Include<'a> = &'a dyn Fn(&str) -> Result<Source, String>;

/// What a file may start its statements with.
const KEYWORDS: &str = "STIL Header UserKeywords UserFunctions Signals SignalGroups ScanStructures Spec \
    Selector Timing PatternBurst PatternExec Procedures MacroDefs Pattern";

/// The most warnings about one file.
const MAX_WARNINGS: usize = 100;

/// The work that is left. It grows with the file, unlike what nested calls and loops can ask for.
pub struct Fuel(Cell<usize>);

impl Fuel {
    const FOR_EACH_BYTE: usize = 1024;
    const AT_LEAST: usize = 1 << 26;

    fn burn(&self, amount: usize) -> Result<(), String> {
        let left = self.0.get().checked_sub(amount).ok_or_else(|| {
            format!(
                "repeats and calls expand past the limit of {} values for each byte of the file",
                Self::FOR_EACH_BYTE
            )
        })?;
        self.0.set(left);
        Ok(())
    }
}

/// What every stage needs.
pub struct Context<'a> {
    pub signals: Signals<'a>,
    pub fuel: Fuel,
    /// The chains as the file describes them: no cells, and only the clocks that it names.
    pub chains: Vec<(Place, ScanChain)>,
    warnings: RefCell<Vec<Problem>>,
}

impl<'a> Context<'a> {
    fn new(file: &Statement<'a>, lifted: &Lifted, bytes: usize) -> Result<Self, Problem> {
        let fuel = Fuel(Cell::new(
            bytes.saturating_mul(Fuel::FOR_EACH_BYTE).saturating_add(Fuel::AT_LEAST),
        ));
        let signals = Signals::new(file, lifted, &fuel)?;
        let mut context =
            Context { signals, fuel, chains: Vec::new(), warnings: RefCell::default() };
        context.note_skipped(file);
        for chain in file.all("ScanStructures").flat_map(|structures| structures.all("ScanChain")) {
            let [inputs, outputs, clocks] =
                ["ScanIn", "ScanOut", "ScanMasterClock"].map(|key| context.named(chain, key));
            let (inputs, outputs, clocks) = (inputs?, outputs?, clocks?);
            let (&[input], &[output], Some(length)) =
                (&inputs[..], &outputs[..], chain.field("ScanLength"))
            else {
                continue;
            };
            let length = length
                .parse()
                .map_err(|_| chain.problem(format!("`{}` is not a length", excerpt(length))))?;
            context.signals.traits[input].scan_in = true;
            let described =
                ScanChain { input, output, length, cells: Vec::new(), inverts_last: false, clocks };
            context.chains.push((chain.place, described));
        }
        Ok(context)
    }

    /// Warns of each block that is not read, and that the file does not declare as its own.
    fn note_skipped(&self, file: &Statement<'a>) {
        let own = file.all("UserKeywords").flat_map(|keywords| &keywords.words[1..]);
        let known = FxHashSet::from_iter(KEYWORDS.split(' ').chain(own.copied()));
        for block in file.block.iter().filter(|block| !known.contains(block.word(0))) {
            self.warn(
                block.place,
                format!("passing over `{}`, which Kensa does not read", excerpt(block.word(0))),
            );
        }
    }

    /// The signals after each `keyword` in the block of `owner`.
    pub fn named(&self, owner: &Statement<'a>, keyword: &str) -> Result<Vec<usize>, Problem> {
        let mut signals = Vec::new();
        for statement in owner.all(keyword) {
            let group =
                self.signals.resolve(statement.operand().trim_start_matches('~'), &[], &self.fuel);
            signals.extend(
                group.map_err(|message| statement.problem(message))?.members.iter().flatten(),
            );
        }
        Ok(signals)
    }

    /// The length of the longest chain that has an end in `group`.
    fn cells(&self, group: &Group) -> Option<usize> {
        let has_end = |chain: &&ScanChain| {
            [chain.input, chain.output].iter().any(|&end| group.members.contains(&Some(end)))
        };
        self.chains.iter().map(|(_, chain)| chain).filter(has_end).map(|chain| chain.length).max()
    }

    /// Notes a message, where it first arises.
    pub fn warn(&self, place: Place, message: impl Into<String>) {
        let (mut warnings, message) = (self.warnings.borrow_mut(), message.into());
        if warnings.len() < MAX_WARNINGS && warnings.iter().all(|(_, known)| *known != message) {
            warnings.push((place, message));
        }
    }
}

/// A file with its declarations read.
pub struct Opened<'s, 'a> {
    pub file: &'s Statement<'a>,
    pub context: &'s Context<'a>,
    pub lifted: &'s Lifted,
    pub compiler: Compiler<'s, 'a>,
    pub runner: Runner<'s, 'a>,
}

/// Reads the declarations of a file for `netlist`, and lets `finish` do the rest.
pub fn open<T>(
    source: &Source,
    netlist: &Netlist,
    include: Include<'_>,
    warnings: &mut Vec<Diagnostic>,
    finish: impl FnOnce(Opened<'_, '_>) -> Result<T, Problem>,
) -> Result<T, Diagnostic> {
    let (files, lifted) = (Files::new(), netlist.lift());
    let read = || {
        let file = &files.parse(source, include)?;
        let context = &Context::new(file, &lifted, files.bytes())?;
        let tables =
            Tables::new(file, order::exec(file).unwrap_or(&Statement::default()), context)?;
        let compiler = Compiler::new(file, context, &tables.list)?;
        let runner = Runner::new(context, tables);
        let result = finish(Opened { file, context, lifted: &lifted, compiler, runner })?;
        warnings
            .extend(context.warnings.take().into_iter().map(|warning| files.diagnostic(warning)));
        Ok(result)
    };
    read().map_err(|problem| files.diagnostic(problem))
}

/// Reads a program for `netlist`. Signals are matched by name, and the chains are the netlist's.
pub fn read_program(
    source: &Source,
    netlist: &Netlist,
    include: Include<'_>,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Program, Diagnostic> {
    open(
        source,
        netlist,
        include,
        warnings,
        |Opened { file, context, lifted, mut compiler, mut runner }| {
            let turns = order::turns(file, context)?;
            for wire in
                lifted.inputs.iter().filter(|wire| !context.signals.of_wire.contains_key(wire))
            {
                let name = &lifted.structure.wires[wire.index()];
                context.warn(
                    Place::default(),
                    format!("the input `{name}` is not among the signals; it is taken as unknown"),
                );
            }
            let chains = chains(netlist, lifted, context)?;
            for turn in turns {
                compiler.enter(&turn.scope);
                context
                    .fuel
                    .burn(context.signals.list.len())
                    .map_err(|message| file.problem(message))?;
                runner.pins.enter(true);
                for statement in turn.statements {
                    if runner.stopped {
                        break;
                    }
                    runner.builder.label =
                        statement.label.map(String::from).or(runner.builder.label.take());
                    runner.statement(&compiler.statement(statement)?)?;
                }
            }
            let mut program = runner.finish()?;
            program.title = file
                .all("Header")
                .find_map(|header| header.field("Title"))
                .unwrap_or_default()
                .trim()
                .into();
            program.chains = chains;
            name_clocks(&mut program);
            Ok(program)
        },
    )
}

/// The chains of the netlist whose ends the file has, checked against those that it describes.
fn chains(
    netlist: &Netlist,
    lifted: &Lifted,
    context: &Context<'_>,
) -> Result<Vec<ScanChain>, Problem> {
    let (test, signals) = (&netlist.annotations.test, &context.signals);
    let wires: FxHashMap<_, _> = netlist.inputs.iter().zip(&lifted.inputs).collect();
    let mut chains =
        Vec::from_iter(test.chains.iter().zip(&test.ports).filter_map(|(chain, ports)| {
            let cells =
                chain.cells.iter().map(|cell| (netlist[cell.flop].name.clone(), cell.inverted));
            Some(ScanChain {
                input: *signals.of_wire.get(wires.get(&ports.input)?)?,
                output: *signals.of_wire.get(&lifted.outputs[ports.output])?,
                length: chain.cells.len(),
                cells: cells.collect(),
                inverts_last: ports.inverted,
                clocks: Vec::new(),
            })
        }));
    for (place, described) in &context.chains {
        match chains.iter_mut().find(|chain| chain.input == described.input) {
            Some(chain) if chain.length == described.length => {
                chain.clocks.clone_from(&described.clocks)
            }
            found => {
                let (input, length) = (&signals.list[described.input].name, described.length);
                let found = found.map_or(0, |chain| chain.length);
                return Err((
                    *place,
                    format!(
                        "the chain from `{input}` has {length} cells here and {found} in the netlist; give \
                     the scanned netlist that the patterns were made for, and run `check` on it"
                    ),
                ));
            }
        }
    }
    Ok(chains)
}

/// Gives the chains that have no clocks those that pulse in a shift.
fn name_clocks(program: &mut Program) {
    let blocks = program.procedures.iter().flat_map(|procedure| &procedure.blocks);
    let mut clocks = FxHashSet::default();
    for cycle in blocks.filter(|block| block.shifts).flat_map(|block| &block.cycles) {
        let pulses = |&(signal, letter): &(usize, u8)| {
            program.tables[cycle.table]
                .find(signal, letter)
                .is_some_and(|found| pulse(found).is_some())
        };
        clocks.extend(cycle.letters.bytes().enumerate().filter(pulses).map(|(signal, _)| signal));
    }
    for chain in program.chains.iter_mut().filter(|chain| chain.clocks.is_empty()) {
        chain.clocks.extend(&clocks);
        chain.clocks.sort_unstable();
    }
}

/// If a waveform goes to a level and back: that level, and when it does each.
pub fn pulse(
    waveform: &kensa_program::Waveform,
) -> Option<(bool, [kensa_model::protocol::Time; 2])> {
    let mut drives = Vec::from_iter(waveform.drives());
    drives.dedup_by_key(|&mut (_, level)| level);
    let [.., (start, Some(level)), (end, Some(rest))] = drives[..] else { return None };
    (level.contradicts(rest)).then_some((level.known()?, [start, end]))
}
