//! Cells from the tables of Verilog's user-defined primitives.

use super::tables::{self, Node, Row, Table};
use crate::excerpt;
use kensa_model::Logic;
use kensa_model::cells::{Cell, CellKind, Direction, Function, Pin, supply_level};

/// Whether 0 and whether 1 is among the values that a symbol stands for.
type Values = [bool; 2];

const ANY: Values = [true, true];

/// What a row asks of one input.
#[derive(Clone, Copy, PartialEq)]
enum Entry {
    Level(Values),
    /// The values that it may just have changed to, from the other one.
    Edge(Values),
}

/// A row as it is written.
struct Line<'a> {
    text: &'a str,
    entries: Vec<Entry>,
    state: Values,
    /// None keeps the state.
    next: Option<Logic>,
}

/// What an input is for.
#[derive(Clone, Copy, PartialEq)]
enum Role {
    /// It is this input of the table.
    Signal(usize),
    /// It keeps this value: a supply does, and a notifier while timing is met.
    Fixed(bool),
}

/// The cell of a primitive. Pin 0 is its output and the inputs follow; `table_text` is what
/// stands between `table` and `endtable`. An error completes "`name` cannot be modelled: ".
pub(crate) fn cell(
    name: &str,
    output: &str,
    inputs: &[&str],
    sequential: bool,
    table_text: &str,
) -> Result<Cell, String> {
    let text = without_comments(table_text)?;
    let (rows, rest) = text.rsplit_once(';').ok_or("its table has no row that ends in `;`")?;
    if !rest.trim().is_empty() {
        return Err(format!("the row `{}` lacks its `;`", excerpt(rest.trim())));
    }
    tables::check_size(0, rows.split(';').count())?;
    let lines = rows.split(';').map(|row| line(row.trim(), inputs.len(), sequential));
    let lines: Vec<Line<'_>> = lines.collect::<Result<_, _>>()?;
    let mut pins = vec![Pin::new(output, Direction::Output)];
    let (mut signals, mut roles) = (Vec::new(), Vec::new());
    for (at, &input) in inputs.iter().enumerate() {
        let supply = supply(input, at, &lines);
        roles.push(match supply.or(is_inert(at, &lines).then_some(false)) {
            Some(level) => Role::Fixed(level),
            None => {
                signals.push((input, pins.len()));
                Role::Signal(signals.len() - 1)
            }
        });
        pins.push(Pin::new(input, supply.map_or(Direction::Input, |_| Direction::Power)));
    }
    tables::check_size(signals.len(), lines.len())?;
    let table = Table { inputs: signals, rows: ordered_rows(&lines, &roles)? };
    let mut cell = Cell::new(name, CellKind::Defined, pins);
    let node = if sequential { table.node()? } else { Node::Logic(table.function()?) };
    cell.pins[0].function = Some(match node {
        Node::Logic(function) => function,
        Node::Stored(storage) => {
            cell.storage = Some(storage);
            cell.guess_scan();
            Function::state()
        }
    });
    Ok(cell)
}

fn without_comments(mut text: &str) -> Result<String, String> {
    let mut kept = String::new();
    while let Some((before, after)) = text.split_once('/') {
        kept += before;
        text = match after.split_at_checked(1) {
            Some(("/", comment)) => comment.split_once('\n').map_or("", |(_, rest)| rest),
            Some(("*", comment)) => {
                comment.split_once("*/").ok_or("a comment in its table lacks its `*/`")?.1
            }
            _ => return Err("its table has a stray `/`".into()),
        };
    }
    Ok(kept + text)
}

fn values(symbol: char) -> Option<Values> {
    match symbol {
        '0' => Some([true, false]),
        '1' => Some([false, true]),
        'x' => Some([false, false]),
        '?' | 'b' => Some(ANY),
        _ => None,
    }
}

fn symbols(field: &str) -> Vec<char> {
    let symbols = field.chars().filter(|symbol| !symbol.is_whitespace());
    symbols.map(|symbol| symbol.to_ascii_lowercase()).collect()
}

fn entries(field: &str) -> Option<Vec<Entry>> {
    let (symbols, mut entries) = (symbols(field), Vec::new());
    let mut rest = &symbols[..];
    loop {
        let (entry, length) = match *rest {
            [] => return Some(entries),
            ['(', from, to, ')', ..] => {
                let (from, to) = (values(from)?, values(to)?);
                (Entry::Edge([from[1] && to[0], from[0] && to[1]]), 4)
            }
            ['r' | 'p', ..] => (Entry::Edge([false, true]), 1),
            ['f' | 'n', ..] => (Entry::Edge([true, false]), 1),
            ['*', ..] => (Entry::Edge(ANY), 1),
            [symbol, ..] => (Entry::Level(values(symbol)?), 1),
        };
        entries.push(entry);
        rest = &rest[length..];
    }
}

fn line(text: &str, inputs: usize, sequential: bool) -> Result<Line<'_>, String> {
    let wrong = |problem: &str| format!("the row `{}` {problem}", excerpt(text));
    let fields: Vec<&str> = text.split(':').collect();
    let (given, state, next) = match (&fields[..], sequential) {
        (&[given, next], false) => (given, "?", next),
        (&[given, state, next], true) => (given, state, next),
        (_, false) => return Err(wrong("is not `inputs : output`; is the output a `reg`?")),
        (_, true) => return Err(wrong("is not `inputs : state : next state`")),
    };
    let entries = entries(given).ok_or_else(|| wrong("has a symbol that is no level or edge"))?;
    if entries.len() != inputs {
        return Err(wrong(&format!("does not have one entry for each of the {inputs} inputs")));
    }
    let edges = entries.iter().filter(|entry| matches!(entry, Entry::Edge(_))).count();
    if edges > usize::from(sequential) {
        return Err(wrong("has an edge too many"));
    }
    let state = match symbols(state)[..] {
        [symbol] => values(symbol),
        _ => None,
    };
    let next = match symbols(next)[..] {
        [symbol @ ('0' | '1')] => Some(Logic::from(symbol == '1')),
        ['x'] => Some(Logic::X),
        ['-'] if sequential => None,
        _ => return Err(wrong("does not end in an output value")),
    };
    Ok(Line { text, entries, state: state.ok_or_else(|| wrong("has no valid state"))?, next })
}

/// The level of an input that is named like a supply, unless the table gives the other a meaning.
fn supply(name: &str, at: usize, lines: &[Line<'_>]) -> Option<bool> {
    let level = supply_level(name)?.known()?;
    let works_without = |line: &Line<'_>| {
        let (Entry::Level(values) | Entry::Edge(values)) = line.entries[at];
        values == [level, !level] && line.next != Some(Logic::X)
    };
    (!lines.iter().any(works_without)).then_some(level)
}

/// Whether the input does nothing but spoil the state by changing, as a notifier does.
fn is_inert(at: usize, lines: &[Line<'_>]) -> bool {
    lines.iter().all(|line| match line.entries[at] {
        Entry::Level(values) => values == ANY,
        Entry::Edge(_) => line.next == Some(Logic::X),
    })
}

/// The row, if it can match while every value is 0 or 1.
fn row(line: &Line<'_>, roles: &[Role]) -> Option<Row> {
    let only = |values: Values| match values {
        [false, false] => None,
        ANY => Some(None),
        [_, level] => Some(Some(level)),
    };
    let mut row = Row { state: only(line.state)?, next: line.next, ..Row::default() };
    for (&entry, &role) in line.entries.iter().zip(roles) {
        match (entry, role) {
            (Entry::Level(values), Role::Fixed(level)) if values[usize::from(level)] => {}
            (_, Role::Fixed(_)) => return None,
            (Entry::Level(values) | Entry::Edge(values), Role::Signal(input)) => {
                if let Some(level) = only(values)? {
                    row.levels[usize::from(level)] |= 1 << input;
                }
                if entry == Entry::Edge(values) {
                    row.changed = Some(input);
                }
            }
        }
    }
    Some(row)
}

fn contradict(first: &Row, second: &Row) -> bool {
    let differ = |state: bool| {
        let next = |row: &Row| match row.state == Some(!state) {
            true => Logic::X,
            false => row.next.unwrap_or(state.into()),
        };
        next(first).contradicts(next(second))
    };
    first.changed == second.changed
        && (first.levels[0] | second.levels[0]) & (first.levels[1] | second.levels[1]) == 0
        && (differ(false) || differ(true))
}

/// The rows in the order of Verilog's precedence: levels come before edges.
fn ordered_rows(lines: &[Line<'_>], roles: &[Role]) -> Result<Vec<Row>, String> {
    let mut rows: Vec<(Row, &str)> =
        lines.iter().filter_map(|line| Some((row(line, roles)?, line.text))).collect();
    for (at, (row, text)) in rows.iter().enumerate() {
        if let Some((_, earlier)) = rows[..at].iter().find(|(other, _)| contradict(row, other)) {
            let (earlier, text) = (excerpt(earlier), excerpt(text));
            return Err(format!("the rows `{earlier}` and `{text}` contradict each other"));
        }
    }
    rows.sort_by_key(|(row, _)| (row.changed.is_some(), row.next == Some(Logic::X)));
    Ok(rows.into_iter().map(|(row, _)| row).collect())
}

#[cfg(test)]
mod tests;
