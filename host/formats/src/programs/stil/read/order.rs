//! Follows `PatternExec` and its bursts to the patterns that a tester runs, in order.

use super::Context;
use super::syntax::{Problem, Statement};
use crate::excerpt;
use rustc_hash::{FxHashMap, FxHashSet};

/// How deeply bursts may nest.
const MAX_DEPTH: usize = 32;

/// The named blocks that a pattern sees besides the unnamed ones; later ones come first.
#[derive(Clone, Default, PartialEq)]
pub struct Scope<'a> {
    pub groups: Vec<&'a str>,
    pub procedures: Vec<&'a str>,
    pub macros: Vec<&'a str>,
}

impl<'a> Scope<'a> {
    fn with(&self, block: &Statement<'a>) -> Self {
        let more = |known: &[&'a str], keyword| {
            known.iter().copied().chain(block.all(keyword).map(|named| named.word(1))).collect()
        };
        Scope {
            groups: more(&self.groups, "SignalGroups"),
            procedures: more(&self.procedures, "Procedures"),
            macros: more(&self.macros, "MacroDefs"),
        }
    }
}

/// One run of a pattern block.
pub struct Turn<'s, 'a> {
    pub statements: &'s [Statement<'a>],
    pub scope: Scope<'a>,
}

/// The `PatternExec` that is run: the unnamed one, or the first.
pub fn exec<'s, 'a>(file: &'s Statement<'a>) -> Option<&'s Statement<'a>> {
    file.all("PatternExec").min_by_key(|exec| !exec.word(1).is_empty())
}

struct Walk<'s, 'a> {
    context: &'s Context<'a>,
    blocks: FxHashMap<&'a str, &'s Statement<'a>>,
    reached: FxHashSet<&'a str>,
    turns: Vec<Turn<'s, 'a>>,
}

impl<'s, 'a> Walk<'s, 'a> {
    /// Adds the pattern or burst that `entry` names.
    fn enter(
        &mut self,
        name: &'a str,
        entry: &Statement<'a>,
        scope: &Scope<'a>,
        depth: usize,
    ) -> Result<(), Problem> {
        let size = scope.groups.len() + scope.procedures.len() + scope.macros.len();
        self.context.fuel.burn(256 + 16 * size).map_err(|message| entry.problem(message))?;
        let Some(&block) = self.blocks.get(name).filter(|_| depth < MAX_DEPTH) else {
            return Err(entry.problem(format!(
                "`{}` is not a pattern or a burst, or lists itself; the file may be cut off",
                excerpt(name)
            )));
        };
        self.reached.insert(name);
        let (first, scope) = (self.turns.len(), scope.with(entry));
        if block.word(0) == "Pattern" {
            self.turns.push(Turn { statements: &block.block, scope });
        } else {
            let scope = scope.with(block);
            if let Some(parallel) = block.all("ParallelPatList").next() {
                return Err(
                    parallel.problem("Kensa does not read `ParallelPatList`; use `PatList`")
                );
            }
            for listed in
                block.block.iter().filter(|list| matches!(list.word(0), "PatList" | "PatSet"))
            {
                listed
                    .block
                    .iter()
                    .try_for_each(|inner| self.enter(inner.word(0), inner, &scope, depth + 1))?;
            }
            self.bound(first, block)?;
        }
        self.bound(first, entry)
    }

    /// Applies the `Start` and `Stop` of `owner` to the turns from `first` on.
    fn bound(&mut self, first: usize, owner: &Statement<'a>) -> Result<(), Problem> {
        for bound in owner.all("Start").chain(owner.all("Stop")) {
            let labelled = |statement: &Statement<'_>| statement.label == Some(bound.word(1));
            let mut turns = self.turns.iter().enumerate().skip(first);
            let found =
                turns.find_map(|(at, turn)| Some((at, turn.statements.iter().position(labelled)?)));
            let missing = || {
                bound.problem(format!(
                    "no pattern here has the label `{}` outside its loops",
                    excerpt(bound.word(1))
                ))
            };
            let (at, place) = found.ok_or_else(missing)?;
            self.context.fuel.burn(place).map_err(|message| bound.problem(message))?;
            let statements = &mut self.turns[at].statements;
            if bound.word(0) == "Start" {
                *statements = &statements[place..];
                self.turns.drain(first..at);
            } else {
                *statements = &statements[..=place];
                self.turns.truncate(at + 1);
            }
        }
        Ok(())
    }
}

/// The patterns that are run. Without a `PatternExec` or a burst, they are all, as they come.
pub fn turns<'s, 'a>(
    file: &'s Statement<'a>,
    context: &'s Context<'a>,
) -> Result<Vec<Turn<'s, 'a>>, Problem> {
    if file.all("Pattern").next().is_none() {
        let last = file.block.last().unwrap_or(file);
        return Err(last.problem("there is no `Pattern` block; the file may be cut off"));
    }
    let mut walk = Walk {
        context,
        blocks: FxHashMap::default(),
        reached: FxHashSet::default(),
        turns: Vec::new(),
    };
    for block in file.all("PatternBurst").chain(file.all("Pattern")) {
        if walk.blocks.insert(block.word(1), block).is_some() {
            return Err(
                block.problem(format!("`{}` is defined twice; rename one", excerpt(block.word(1))))
            );
        }
    }
    let named = exec(file).and_then(|exec| exec.all("PatternBurst").next());
    let Some(top) = named.or(file.all("PatternBurst").last()) else {
        let whole = |pattern: &'s Statement<'a>| Turn {
            statements: &pattern.block,
            scope: Scope::default(),
        };
        return Ok(file.all("Pattern").map(whole).collect());
    };
    if named.is_none() || file.all("PatternExec").nth(1).is_some() {
        context.warn(
            top.place,
            format!("there is not exactly one `PatternExec`; running `{}`", excerpt(top.word(1))),
        );
    }
    let entry = Statement { place: top.place, ..Statement::default() };
    walk.enter(top.word(1), &entry, &Scope::default(), 0)?;
    for pattern in file.all("Pattern").filter(|pattern| !walk.reached.contains(pattern.word(1))) {
        context.warn(
            pattern.place,
            format!(
                "`{}` is in no burst that is run, so a tester skips it",
                excerpt(pattern.word(1))
            ),
        );
    }
    Ok(walk.turns)
}
