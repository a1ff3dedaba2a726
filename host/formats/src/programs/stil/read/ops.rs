//! Compiles the statements of patterns, procedures and macros: names resolved, data decoded.

use super::Context;
use super::data::{Letters, decode};
use super::order::Scope;
use super::signals::Group;
use super::syntax::{Place, Problem, Statement};
use crate::excerpt;
use rustc_hash::FxHashMap;
use std::rc::Rc;

/// How deeply loops, procedures and macros may nest.
const MAX_DEPTH: usize = 64;

pub struct Assignment {
    pub place: Place,
    pub name: String,
    pub group: Rc<Group>,
    /// One for each member, or in a call any number for each, dealt in turn.
    pub letters: Letters,
}

pub enum Kind {
    Table(usize),
    Vector(Vec<Assignment>),
    Condition(Vec<Assignment>),
    Fixed(Vec<Assignment>),
    Call(Rc<Routine>, Vec<Assignment>),
    /// With whether its repeats are alike: they take no data, and shift nothing.
    Loop(u64, bool, Vec<Op>),
    Shift(Vec<Op>),
    Block(Vec<Op>),
    Stop,
}

pub struct Op {
    pub place: Place,
    pub kind: Kind,
}

/// A `#` in a routine.
pub struct Use {
    pub group: Rc<Group>,
    pub signal: usize,
    /// How often it is reached in a call, or in one repeat of the shift.
    pub times: u64,
    pub in_shift: bool,
}

/// A procedure or a macro.
#[derive(Default)]
pub struct Routine {
    pub name: String,
    pub is_macro: bool,
    pub ops: Vec<Op>,
    pub uses: Vec<Use>,
    /// Whether it has a `Shift` of its own.
    pub shifts: bool,
    /// The shifts in it and in what it calls, and its parameters.
    variety: usize,
    /// How deep the calls and loops in it go.
    height: usize,
}

/// Where a statement stands.
#[derive(Clone, Copy)]
struct Within {
    depth: usize,
    times: u64,
    shift: bool,
    routine: bool,
}

pub struct Compiler<'s, 'a> {
    context: &'s Context<'a>,
    tables: FxHashMap<String, usize>,
    /// By whether it is a macro, its domain and its name.
    definitions: FxHashMap<(bool, &'a str, &'a str), &'s Statement<'a>>,
    ignored: Vec<&'a str>,
    scope: Scope<'a>,
    groups: FxHashMap<&'a str, Rc<Group>>,
    routines: FxHashMap<(bool, &'a str), Rc<Routine>>,
}

impl<'s, 'a> Compiler<'s, 'a> {
    pub fn new(
        file: &'s Statement<'a>,
        context: &'s Context<'a>,
        tables: &[kensa_program::Table],
    ) -> Result<Self, Problem> {
        let mut definitions = FxHashMap::default();
        for block in file.all("Procedures").chain(file.all("MacroDefs")) {
            for body in &block.block {
                if definitions
                    .insert((block.word(0) == "MacroDefs", block.word(1), body.word(0)), body)
                    .is_some()
                {
                    return Err(body.problem(format!(
                        "`{}` is defined twice; remove one",
                        excerpt(body.word(0))
                    )));
                }
            }
        }
        let timed = file.all("Timing").next().is_some();
        let tables =
            tables.iter().filter(|_| timed).map(|table| table.name.clone()).zip(0..).collect();
        let ignored =
            file.all("UserKeywords").flat_map(|keywords| &keywords.words[1..]).copied().collect();
        let (scope, groups, routines) = Default::default();
        Ok(Compiler { context, tables, definitions, ignored, scope, groups, routines })
    }

    pub fn enter(&mut self, scope: &Scope<'a>) {
        if self.scope != *scope {
            (self.scope, self.groups, self.routines) =
                (scope.clone(), FxHashMap::default(), FxHashMap::default());
        }
    }

    /// One statement of a pattern block.
    pub fn statement(&mut self, statement: &Statement<'a>) -> Result<Op, Problem> {
        self.op(
            statement,
            &mut Routine::default(),
            Within { depth: 0, times: 1, shift: false, routine: false },
        )
    }

    /// The macro or procedure of this name, if there is one.
    pub fn routine(
        &mut self,
        is_macro: bool,
        name: &'a str,
        depth: usize,
    ) -> Result<Option<Rc<Routine>>, Problem> {
        if let Some(known) = self.routines.get(&(is_macro, name)) {
            return Ok(Some(known.clone()));
        }
        let domains = if is_macro { &self.scope.macros } else { &self.scope.procedures };
        let found = domains
            .iter()
            .rev()
            .chain([&""])
            .find_map(|domain| self.definitions.get(&(is_macro, *domain, name)));
        let Some(&body) = found else { return Ok(None) };
        let mut routine = Routine { name: name.into(), is_macro, ..Routine::default() };
        routine.ops =
            self.ops(body, &mut routine, Within { depth, times: 1, shift: false, routine: true })?;
        routine.height = routine.height.saturating_sub(depth);
        Ok(Some(self.routines.entry((is_macro, name)).or_insert(Rc::new(routine)).clone()))
    }

    fn ops(
        &mut self,
        parent: &Statement<'a>,
        owner: &mut Routine,
        within: Within,
    ) -> Result<Vec<Op>, Problem> {
        let within = Within { depth: within.depth + 1, ..within };
        parent.block.iter().map(|statement| self.op(statement, owner, within)).collect()
    }

    fn op(
        &mut self,
        statement: &Statement<'a>,
        owner: &mut Routine,
        within: Within,
    ) -> Result<Op, Problem> {
        self.context.fuel.burn(64).map_err(|message| statement.problem(message))?;
        reach(owner, within.depth, statement)?;
        let (keyword, name) = (statement.word(0), statement.word(1));
        let kind = match keyword {
            "V" | "Vector" => Kind::Vector(self.assignments(statement, owner, within)?),
            "C" | "Condition" => Kind::Condition(self.assignments(statement, owner, within)?),
            "F" | "Fixed" => Kind::Fixed(self.assignments(statement, owner, within)?),
            "W" | "WaveformTable" if self.tables.is_empty() => Kind::Block(Vec::new()),
            "W" | "WaveformTable" => Kind::Table(*self.tables.get(name).ok_or_else(|| {
                statement.problem(format!(
                    "`{}` is not a waveform table of the `Timing` in use",
                    excerpt(name)
                ))
            })?),
            "Call" | "Macro" => self.call(statement, owner, within)?,
            "Loop" => {
                let count = name
                    .parse::<u64>()
                    .map_err(|_| statement.problem("give `Loop` a number of repeats"))?;
                let before = owner.variety;
                let body = self.ops(
                    statement,
                    owner,
                    Within { times: within.times.saturating_mul(count), ..within },
                )?;
                Kind::Loop(count, owner.variety == before, body)
            }
            "Shift" if within.routine && !owner.shifts && within.times == 1 => {
                (owner.shifts, owner.variety) = (true, owner.variety + 1);
                Kind::Shift(self.ops(statement, owner, Within { shift: true, ..within })?)
            }
            "Shift" => {
                return Err(statement
                    .problem("a procedure or a macro may have one `Shift`, outside its loops"));
            }
            "Stop" if !within.shift => Kind::Stop,
            "BreakPoint" => Kind::Block(self.ops(statement, owner, within)?),
            "E" | "Equivalent" | "IddqTestPoint" | "IDDQTestPoint" => {
                self.context.warn(statement.place, format!("`{keyword}` has no effect in Kensa"));
                Kind::Block(Vec::new())
            }
            "ScanChain" | "ActiveScanChains" | "TimeUnit" | "X" => Kind::Block(Vec::new()),
            _ if self.ignored.contains(&keyword) => Kind::Block(Vec::new()),
            "MatchLoop" | "Goto" | "If" | "While" | "Stop" => {
                return Err(statement.problem(format!(
                    "a fixed list of cycles cannot hold this `{keyword}`; write the cycles out, or use `Loop`"
                )));
            }
            _ => {
                return Err(statement.problem(format!(
                    "Kensa reads the statements V, C, F, W, Call, Macro, Shift, Loop and Stop, not `{}`; \
                     write the patterns without it",
                    excerpt(keyword)
                )));
            }
        };
        Ok(Op { place: statement.place, kind })
    }

    fn call(
        &mut self,
        call: &Statement<'a>,
        owner: &mut Routine,
        within: Within,
    ) -> Result<Kind, Problem> {
        let routine = self.routine(call.word(0) == "Macro", call.word(1), within.depth)?;
        let routine = routine.ok_or_else(|| {
            call.problem(format!("`{}` is not defined, or calls itself", excerpt(call.word(1))))
        })?;
        reach(owner, within.depth + routine.height, call)?;
        let shifts = routine.shifts || routine.variety > routine.uses.len();
        if shifts && within.shift {
            return Err(call.problem("this shifts within a `Shift`; call it outside"));
        }
        let mut arguments = Vec::new();
        for statement in &call.block {
            let group = self.group(statement)?;
            let own = routine
                .uses
                .iter()
                .filter(|used| Some(&Some(used.signal)) == group.members.first());
            let scanned = own.clone().any(|used| used.in_shift);
            let rows = if scanned { self.context.cells(&group) } else { Some(own.count().max(1)) };
            let expected =
                group.letters.or(rows.map(|rows| rows.saturating_mul(group.members.len())));
            let argument = self.assignment(statement, group, expected, false)?;
            owner.variety +=
                usize::from(argument.letters.iter().any(|(letter, _)| b"#%".contains(letter)));
            arguments.push(argument);
        }
        owner.variety += usize::from(shifts);
        Ok(Kind::Call(routine, arguments))
    }

    fn group(&mut self, statement: &Statement<'a>) -> Result<Rc<Group>, Problem> {
        if statement.value.is_none() {
            return Err(statement.problem("write each assignment as `signals = data;`"));
        }
        if let Some(known) = self.groups.get(statement.head) {
            return Ok(known.clone());
        }
        let group =
            self.context.signals.resolve(statement.head, &self.scope.groups, &self.context.fuel);
        let group = group.map_err(|message| statement.problem(message))?;
        Ok(self.groups.entry(statement.head).or_insert(group).clone())
    }

    fn assignment(
        &self,
        statement: &Statement<'a>,
        group: Rc<Group>,
        expected: Option<usize>,
        one_row: bool,
    ) -> Result<Assignment, Problem> {
        let (placed, width) = (|message| statement.problem(message), group.members.len());
        let mut letters =
            decode(statement.value.unwrap_or_default(), &group, expected).map_err(placed)?;
        if let [mark @ (b'#' | b'%', _)] = letters[..] {
            letters.resize(width, mark);
        }
        self.context.fuel.burn(letters.len() + width).map_err(placed)?;
        let (name, given) = (excerpt(&statement.words.concat()), letters.len());
        if given != width && (one_row || !given.is_multiple_of(width)) {
            return Err(placed(format!(
                "`{name}` has {width} signals, and is given {given} values"
            )));
        }
        Ok(Assignment { place: statement.place, name, group, letters })
    }

    fn assignments(
        &mut self,
        vector: &Statement<'a>,
        owner: &mut Routine,
        within: Within,
    ) -> Result<Vec<Assignment>, Problem> {
        let mut assignments = Vec::new();
        for statement in &vector.block {
            let group = self.group(statement)?;
            let assignment =
                self.assignment(statement, group.clone(), Some(group.members.len()), true)?;
            for (&member, &(letter, _)) in group.members.iter().zip(&assignment.letters) {
                let Some(signal) = member.filter(|_| b"#%".contains(&letter)) else { continue };
                if !within.routine {
                    return Err(statement.problem("`#` and `%` take data from a call, so they belong in a procedure or a macro"));
                }
                let times = if letter == b'#' { within.times } else { 0 };
                owner.uses.push(Use {
                    group: group.clone(),
                    signal,
                    times,
                    in_shift: within.shift,
                });
                owner.variety += 1;
            }
            assignments.push(assignment);
        }
        Ok(assignments)
    }
}

/// Notes that `owner` nests this deeply.
fn reach(owner: &mut Routine, depth: usize, statement: &Statement<'_>) -> Result<(), Problem> {
    owner.height = owner.height.max(depth);
    if depth > MAX_DEPTH {
        let message = format!(
            "calls and loops nest past the limit of {MAX_DEPTH}; a procedure or a macro calls itself"
        );
        return Err(statement.problem(message));
    }
    Ok(())
}
