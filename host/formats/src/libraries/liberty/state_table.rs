//! Liberty's state tables: their rows, and the bits that the pins of a cell make of them.

use super::groups::Group;
use super::signals::{Scope, Signal};
use crate::excerpt;
use crate::libraries::tables::{self, Node, Row, Table};
use kensa_model::Logic;
use kensa_model::cells::{Cell, Function, Storage};

/// One symbol of a row, after `L/H` and `H/L` have been written out.
#[derive(Clone, Copy, PartialEq)]
enum Symbol {
    Any,
    Level(bool),
    /// A change to this level.
    Edge(bool),
    NoEdge(bool),
    Unknown,
    Keep,
}

struct Line {
    /// For each input, and then for each node.
    given: Vec<Symbol>,
    next: Vec<Symbol>,
}

struct StateTable<'a> {
    inputs: Vec<&'a str>,
    nodes: Vec<&'a str>,
    lines: Vec<Line>,
}

fn symbol(word: &str, second: bool) -> Option<Symbol> {
    Some(match word.to_ascii_uppercase().as_str() {
        "-" => Symbol::Any,
        "L" => Symbol::Level(false),
        "H" => Symbol::Level(true),
        "L/H" => Symbol::Level(second),
        "H/L" => Symbol::Level(!second),
        "R" => Symbol::Edge(true),
        "F" => Symbol::Edge(false),
        "~R" => Symbol::NoEdge(true),
        "~F" => Symbol::NoEdge(false),
        "X" => Symbol::Unknown,
        "N" => Symbol::Keep,
        _ => return None,
    })
}

fn line(text: &str, inputs: usize, nodes: usize, second: bool) -> Option<Line> {
    let field = |field: &str| field.split_whitespace().map(|word| symbol(word, second)).collect();
    let fields: Vec<Vec<Symbol>> = text.split(':').map(field).collect::<Option<_>>()?;
    let [given, states, next] = &fields[..] else { return None };
    let is_edge = |symbol: &Symbol| matches!(symbol, Symbol::Edge(_) | Symbol::NoEdge(_));
    let is_result = |symbol: &Symbol| matches!(symbol, Symbol::Unknown | Symbol::Keep);
    let fits = [given.len(), states.len(), next.len()] == [inputs, nodes, nodes]
        && !states.iter().chain(next).any(is_edge)
        && !given.iter().chain(states).any(is_result);
    fits.then(|| Line { given: [&given[..], states].concat(), next: next.clone() })
}

impl<'a> StateTable<'a> {
    fn new(group: &Group<'a>) -> Result<Self, String> {
        let (&[inputs, nodes], Some(text)) = (&group.names[..], group.get("table")) else {
            return Err("its `statetable` lacks its inputs, its nodes or its `table`".into());
        };
        let [inputs, nodes] = [inputs, nodes].map(|list| Vec::from_iter(list.split_whitespace()));
        let text = text.replace('\\', " ");
        let rows: Vec<&str> =
            text.split(',').map(str::trim).filter(|row| !row.is_empty()).collect();
        tables::check_size((inputs.len() + nodes.len()).saturating_sub(1), rows.len())?;
        let mut lines = Vec::new();
        for row in rows {
            for second in [false, true].into_iter().take(1 + usize::from(row.contains('/'))) {
                lines.push(line(row, inputs.len(), nodes.len(), second).ok_or_else(|| {
                    format!("the row `{}` does not fit its `statetable`", excerpt(row))
                })?);
            }
        }
        Ok(StateTable { inputs, nodes, lines })
    }

    /// The first node that has the same bit as `node`, and whether `node` is its complement.
    fn bit_of(&self, node: usize) -> (usize, bool) {
        let is_complement = |&other: &usize| {
            let mut pairs = self.lines.iter().map(|line| (line.next[other], line.next[node]));
            let levels = |pair| matches!(pair, (Symbol::Level(_), Symbol::Level(_)));
            let opposed = pairs.clone().filter(|&pair| levels(pair) && pair.0 != pair.1).count();
            let alike = pairs.clone().filter(|&pair| levels(pair) && pair.0 == pair.1).count();
            opposed > alike && pairs.all(|pair| levels(pair) || pair.0 == pair.1)
        };
        (0..node).find(is_complement).map_or((node, false), |other| (other, true))
    }

    /// The row for `node`, whose table has these `columns` as its inputs.
    fn row(&self, line: &Line, node: usize, columns: &[usize]) -> Option<Row> {
        // Two outputs that agree, as under a clear and a preset at once, are not one bit.
        let agrees =
            |other| self.bit_of(other) == (node, true) && line.next[other] == line.next[node];
        let next = match line.next[node] {
            Symbol::Any => return None,
            Symbol::Keep => None,
            Symbol::Level(level) if !(0..self.nodes.len()).any(agrees) => Some(level.into()),
            _ => Some(Logic::X),
        };
        let mut row = Row { next, ..Row::default() };
        for (column, &symbol) in line.given.iter().enumerate() {
            let stored = column.checked_sub(self.inputs.len()).map(|other| self.bit_of(other));
            let (column, inverted) = stored
                .map_or((column, false), |(other, inverted)| (self.inputs.len() + other, inverted));
            match (symbol, columns.iter().position(|&known| known == column)) {
                (Symbol::Level(level), None) => {
                    let level = level ^ inverted;
                    (row.state.replace(level) != Some(!level)).then_some(())?;
                }
                (Symbol::Level(level), Some(at)) => {
                    row.levels[usize::from(level ^ inverted)] |= 1 << at
                }
                (Symbol::Edge(level), Some(at)) => {
                    row.levels[usize::from(level)] |= 1 << at;
                    row.changed.replace(at).is_none().then_some(())?;
                }
                (Symbol::NoEdge(level), Some(at)) => row.barred[usize::from(level)] |= 1 << at,
                _ => {}
            }
        }
        Some(row)
    }

    /// What a node is, as a function of the columns: the inputs, and then the other nodes.
    fn node(&self, node: usize) -> Result<Node, String> {
        let others = (0..self.nodes.len()).filter(|&other| other != node && !self.bit_of(other).1);
        let columns: Vec<usize> =
            (0..self.inputs.len()).chain(others.map(|other| self.inputs.len() + other)).collect();
        let names = [&self.inputs[..], &self.nodes].concat();
        let inputs = columns.iter().map(|&column| (names[column], column)).collect();
        let rows = self.lines.iter().filter_map(|line| self.row(line, node, &columns)).collect();
        Table { inputs, rows }.node()
    }
}

/// One use of the table: the names that its inputs read, each with the lane to read it in.
type Use<'a> = Vec<(&'a str, Option<usize>)>;

fn use_by<'a>(table: &StateTable<'a>, signal: &Signal<'a>, lanes: &Scope<()>) -> Use<'a> {
    let mut mapped =
        signal.get("input_map").unwrap_or_default().split([' ', ',', '\\', '\n', '\r', '\t']);
    let lane = signal.lane.map(|(_, lane)| lane);
    let each = table.inputs.iter().map(|&input| {
        let name =
            mapped.find(|word| !word.is_empty()).filter(|&word| word != "-").unwrap_or(input);
        (name, lane.filter(|_| lanes.get(name, None).is_none()))
    });
    each.collect()
}

/// Gives `cell` the bits of its state table, and `scope` the names of the nodes and of the pins
/// that show them. Returns what each of the `signals` shows.
pub fn add<'a>(
    cell: &mut Cell,
    group: &Group<'a>,
    signals: &[Signal<'a>],
    scope: &mut Scope<Function>,
) -> Result<Vec<Option<Function>>, String> {
    let table = StateTable::new(group)?;
    let bits: Vec<usize> = (0..table.nodes.len()).filter(|&node| !table.bit_of(node).1).collect();
    let kinds: Vec<Node> = bits.iter().map(|&node| table.node(node)).collect::<Result<_, _>>()?;
    let mut scalars = Scope::new();
    signals.iter().for_each(|signal| scalars.define(&signal.name, None, ()));
    let (mut uses, mut shown) = (Vec::<Use<'a>>::new(), Vec::new());
    for signal in signals {
        let Some(name) = signal.get("internal_node") else {
            shown.push(None);
            continue;
        };
        let node = table.nodes.iter().position(|&node| node == name.trim());
        let node =
            node.ok_or_else(|| format!("its `statetable` has no node `{}`", excerpt(name)))?;
        let own = use_by(&table, signal, &scalars);
        let at = uses.iter().position(|known| *known == own).unwrap_or(uses.len());
        uses.extend((at == uses.len()).then_some(own));
        shown.push(Some((at, node)));
    }
    if uses.is_empty() {
        uses.push(table.inputs.iter().map(|&input| (input, None)).collect());
    }
    let stored: Vec<(usize, &Storage)> = (bits.iter().zip(&kinds))
        .filter_map(
            |(&node, kind)| {
                if let Node::Stored(storage) = kind { Some((node, storage)) } else { None }
            },
        )
        .collect();
    let first = cell.stored().count();
    super::check_bits(first + uses.len() * stored.len())?;
    let builder = Builder { table: &table, cell, stored: &stored, first };
    let mut values = Vec::new();
    for (at, own) in uses.iter().enumerate() {
        let value = |node: usize| {
            let (bit, inverted) = table.bit_of(node);
            let value = match bits.iter().position(|&known| known == bit).map(|at| &kinds[at]) {
                Some(Node::Logic(function)) => builder.read(function, at, own, bit, scope)?,
                _ => builder.bit(at, bit).ok_or("a node of its `statetable` has no value")?,
            };
            Ok::<_, String>(if inverted { !value } else { value })
        };
        values.push((0..table.nodes.len()).map(value).collect::<Result<Vec<_>, _>>()?);
    }
    let shown: Vec<Option<Function>> =
        shown.into_iter().map(|place| place.map(|(at, node)| values[at][node].clone())).collect();
    for (signal, value) in signals.iter().zip(&shown) {
        value.iter().for_each(|value| scope.define_signal(signal, value.clone()));
    }
    table
        .nodes
        .iter()
        .zip(&values[0])
        .for_each(|(name, value)| scope.define(name, None, value.clone()));
    let storage = builder.storage(&uses, scope)?;
    storage.into_iter().for_each(|storage| super::store(cell, storage));
    Ok(shown)
}

/// Turns functions of a table's columns into functions of a cell's pins and bits.
struct Builder<'t, 'a> {
    table: &'t StateTable<'a>,
    cell: &'t Cell,
    /// The nodes that store a bit.
    stored: &'t [(usize, &'t Storage)],
    /// How many bits the cell has besides.
    first: usize,
}

impl Builder<'_, '_> {
    fn bit(&self, at: usize, node: usize) -> Option<Function> {
        let place = self.stored.iter().position(|&(known, _)| known == node)?;
        Some(self.cell.bit(self.first + at * self.stored.len() + place))
    }

    /// `function` of `node`, in the use `own`, whose number is `at`.
    fn read(
        &self,
        function: &Function,
        at: usize,
        own: &Use<'_>,
        node: usize,
        scope: &Scope<Function>,
    ) -> Result<Function, String> {
        let operand = |column: usize| match own.get(column) {
            Some(&(name, lane)) => scope.get(name, lane),
            None => self.bit(at, column - own.len()),
        };
        if let Some(column) = function.pins().find(|&column| operand(column).is_none()) {
            let name =
                own.get(column).map_or_else(|| self.table.nodes[column - own.len()], |it| it.0);
            return Err(format!("its `statetable` reads `{}`, which is no pin", excerpt(name)));
        }
        let unknown = || Function::value(Logic::X);
        let state = self.bit(at, node).unwrap_or_else(unknown);
        Ok(function.substitute(|column| operand(column).unwrap_or_else(unknown), &state))
    }

    fn storage(&self, uses: &[Use<'_>], scope: &Scope<Function>) -> Result<Vec<Storage>, String> {
        let all =
            uses.iter().enumerate().flat_map(|own| self.stored.iter().map(move |it| (own, it)));
        let each = all.map(|((at, own), &(node, storage))| {
            let read = |function: &Function| self.read(function, at, own, node, scope);
            Ok(Storage {
                latch: storage.latch,
                clock: read(&storage.clock)?,
                data: read(&storage.data)?,
                clear: storage.clear.as_ref().map(read).transpose()?,
                preset: storage.preset.as_ref().map(read).transpose()?,
            })
        });
        each.collect()
    }
}
