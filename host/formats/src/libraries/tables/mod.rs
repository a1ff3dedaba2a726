//! Finds the logic, latch or flip-flop that a table describes, and proves that it does.
//!
//! Verilog's user-defined primitives and Liberty's state tables both come here. Only 0 and 1 are
//! considered, and one input changes at a time.

mod cover;

use kensa_model::Logic;
use kensa_model::cells::{Function, Storage};

/// The most inputs that a table may depend on. Verilog promises 10.
pub const MAX_INPUTS: usize = 12;
/// The most rows of a table.
pub const MAX_ROWS: usize = 2048;

/// One row. Bit `k` of a mask stands for input `k`.
#[derive(Clone, Copy, Default)]
pub struct Row {
    /// The inputs that must now be 0, and those that must be 1.
    pub levels: [usize; 2],
    /// The input that must just have changed.
    pub changed: Option<usize>,
    /// The inputs that must not just have fallen, and those that must not just have risen.
    pub barred: [usize; 2],
    /// The value that must be stored.
    pub state: Option<bool>,
    /// The next value; none keeps the stored one.
    pub next: Option<Logic>,
}

/// One input changes.
#[derive(Clone, Copy)]
struct Change {
    /// The inputs afterwards.
    inputs: usize,
    input: usize,
    state: bool,
}

impl Change {
    fn before(self) -> usize {
        self.inputs ^ 1 << self.input
    }

    fn rises(self) -> bool {
        bit(self.inputs, self.input)
    }
}

fn bit(mask: usize, at: usize) -> bool {
    mask >> at & 1 == 1
}

impl Row {
    fn fits(&self, inputs: usize) -> bool {
        inputs & self.levels[0] == 0 && !inputs & self.levels[1] == 0
    }

    fn matches(&self, change: Change) -> bool {
        self.fits(change.inputs)
            && self.changed.is_none_or(|input| input == change.input)
            && !bit(self.barred[usize::from(change.rises())], change.input)
            && self.state.is_none_or(|state| state == change.state)
    }
}

/// A table. The first row that matches counts; where none does, the value is unknown.
pub struct Table<'a> {
    /// The name of each input, and the pin as which functions read it.
    pub inputs: Vec<(&'a str, usize)>,
    pub rows: Vec<Row>,
}

/// What a table with a state turns out to be.
pub enum Node {
    /// Its inputs alone decide it.
    Logic(Function),
    Stored(Storage),
}

/// Refuses a table of this size if it is past the limits.
pub fn check_size(inputs: usize, rows: usize) -> Result<(), String> {
    if inputs > MAX_INPUTS || rows > MAX_ROWS {
        return Err(format!(
            "its table is past the limit of {MAX_INPUTS} inputs and {MAX_ROWS} rows"
        ));
    }
    Ok(())
}

fn small(function: Function) -> Result<Function, String> {
    match function.size() <= Function::MAX_STEPS {
        true => Ok(function),
        false => Err("its table is too irregular to be one cell's function".into()),
    }
}

impl Table<'_> {
    fn variables(&self) -> Vec<Function> {
        self.inputs.iter().map(|&(_, pin)| Function::pin(pin)).collect()
    }

    /// The function of a table without a state.
    pub fn function(&self) -> Result<Function, String> {
        let value = |inputs| self.rows.iter().find(|row| row.fits(inputs)).and_then(|row| row.next);
        small(cover::function(&self.variables(), |inputs| value(inputs).or(Some(Logic::X))))
    }

    /// What a table with a state is.
    pub fn node(&self) -> Result<Node, String> {
        let machine = Machine::new(self);
        if machine.forced.iter().all(Option::is_some) {
            return small(cover::function(&self.variables(), |at| machine.forced[at]))
                .map(Node::Logic);
        }
        let storage = match machine.edge()? {
            Some(edge) => machine.flop(edge),
            None => machine.latch(),
        };
        let forces = storage.clear.iter().chain(&storage.preset);
        for function in forces.chain([&storage.clock, &storage.data]) {
            small(function.clone())?;
        }
        match machine.difference(&storage) {
            None => Ok(Node::Stored(storage)),
            Some(change) => Err(format!(
                "it is no flip-flop or latch: its table gives {} when {}",
                machine.next(change).to_char().to_ascii_lowercase(),
                self.describe(change)
            )),
        }
    }

    fn edge_name(&self, change: Change) -> String {
        let verb = if change.rises() { "rises" } else { "falls" };
        format!("`{}` {verb}", self.inputs[change.input].0)
    }

    fn describe(&self, change: Change) -> String {
        let others = self.inputs.iter().enumerate().filter(|&(at, _)| at != change.input);
        let levels: String =
            others.map(|(at, (name, _))| format!("{name}={}, ", change.inputs >> at & 1)).collect();
        format!("{} with {levels}state {}", self.edge_name(change), u8::from(change.state))
    }
}

/// A table, worked out for every change.
struct Machine<'a> {
    table: &'a Table<'a>,
    width: usize,
    /// In the order of [`changes_to`], for one value of the inputs after another.
    nexts: Vec<Logic>,
    /// For each value of the inputs, the state that they bring about whatever came before.
    forced: Vec<Option<Logic>>,
}

fn changes_to(inputs: usize, width: usize) -> impl Iterator<Item = Change> {
    (0..width).flat_map(move |input| [false, true].map(|state| Change { inputs, input, state }))
}

impl<'a> Machine<'a> {
    fn new(table: &'a Table<'a>) -> Self {
        let width = table.inputs.len();
        let (mut nexts, mut forced) = (Vec::new(), Vec::new());
        for inputs in 0..1 << width {
            let first = nexts.len();
            let rows: Vec<&Row> = table.rows.iter().filter(|row| row.fits(inputs)).collect();
            nexts.extend(changes_to(inputs, width).map(|change| {
                let row = rows.iter().find(|row| row.matches(change));
                row.map_or(Logic::X, |row| row.next.unwrap_or(change.state.into()))
            }));
            let gives = |value| nexts[first..].contains(&value);
            forced.push(match (gives(Logic::Zero), gives(Logic::One)) {
                (true, true) => None,
                (false, false) => Some(Logic::X),
                (_, one) => Some(one.into()),
            });
        }
        Machine { table, width, nexts, forced }
    }

    fn next(&self, change: Change) -> Logic {
        self.nexts[2 * (change.inputs * self.width + change.input) + usize::from(change.state)]
    }

    /// Whether the state can be there before the change. Tables leave out those that cannot.
    fn can_happen(&self, change: Change) -> bool {
        self.forced[change.before()].is_none_or(|value| value == change.state.into())
    }

    fn changes(&self) -> impl Iterator<Item = Change> {
        let all = (0..self.forced.len()).flat_map(|inputs| changes_to(inputs, self.width));
        all.filter(|&change| self.can_happen(change))
    }

    /// A change that shows the one clock edge, if there is any.
    fn edge(&self) -> Result<Option<Change>, String> {
        let mut stores = self.changes().filter(|&change| {
            self.forced[change.inputs].is_none() && self.next(change) == (!change.state).into()
        });
        let Some(edge) = stores.next() else { return Ok(None) };
        match stores.find(|other| (other.input, other.rises()) != (edge.input, edge.rises())) {
            None => Ok(Some(edge)),
            Some(other) => Err(format!(
                "it stores both when {} and when {}, and a cell has one clock edge",
                self.table.edge_name(edge),
                self.table.edge_name(other)
            )),
        }
    }

    fn literal(&self, input: usize, level: bool) -> Function {
        let pin = Function::pin(self.table.inputs[input].1);
        if level { pin } else { !pin }
    }

    /// The clear and the preset that bring about `forced`. Both together make an unknown value.
    fn forces(&self, forced: impl Fn(usize) -> Option<Logic>) -> [Option<Function>; 2] {
        [Logic::One, Logic::Zero].map(|other| {
            let is_on = |inputs| Some(forced(inputs).is_some_and(|value| value != other));
            cover::condition(&self.table.variables(), is_on)
        })
    }

    fn flop(&self, edge: Change) -> Storage {
        let [clear, preset] = self.forces(|inputs| self.forced[inputs]);
        let mut variables = self.table.variables();
        variables.push(Function::state());
        let data = cover::function(&variables, |row| {
            let others = row & (self.forced.len() - 1) & !(1 << edge.input);
            let inputs = others | usize::from(edge.rises()) << edge.input;
            let change = Change { inputs, input: edge.input, state: bit(row, self.width) };
            (self.forced[inputs].is_none() && self.can_happen(change)).then(|| self.next(change))
        });
        Storage { latch: false, clock: self.literal(edge.input, edge.rises()), data, clear, preset }
    }

    /// A latch that one input opens if that fits, or else one that is open whenever it is forced.
    fn latch(&self) -> Storage {
        let enables = (0..self.width).flat_map(|input| [(input, true), (input, false)]);
        let mut latches = enables.filter_map(|(input, level)| self.latch_opened_by(input, level));
        latches.find(|latch| self.difference(latch).is_none()).unwrap_or_else(|| {
            let variables = self.table.variables();
            let open = cover::condition(&variables, |inputs| Some(self.forced[inputs].is_some()));
            let data = cover::function(&variables, |inputs| self.forced[inputs]);
            let clock = open.unwrap_or(Function::value(Logic::Zero));
            Storage { latch: true, clock, data, clear: None, preset: None }
        })
    }

    fn latch_opened_by(&self, input: usize, level: bool) -> Option<Storage> {
        let with = |inputs: usize, level: bool| {
            self.forced[inputs & !(1 << input) | usize::from(level) << input]
        };
        if (0..self.forced.len()).any(|inputs| with(inputs, level).is_none()) {
            return None;
        }
        let [clear, preset] = self.forces(|inputs| with(inputs, !level));
        let followed = |inputs| with(inputs, level).filter(|_| with(inputs, !level).is_none());
        let data = cover::function(&self.table.variables(), followed);
        data.pins().next()?;
        Some(Storage { latch: true, clock: self.literal(input, level), data, clear, preset })
    }

    /// A change after which `storage` does not have the table's value.
    fn difference(&self, storage: &Storage) -> Option<Change> {
        let value = |function: &Function, inputs: usize, state: bool| {
            let position = |pin| self.table.inputs.iter().position(|input| input.1 == pin);
            let pin = |pin| position(pin).map_or(Logic::X, |at| bit(inputs, at).into());
            function.evaluate(pin, state.into())
        };
        let tabulate = |function: Option<&Function>, state: bool| -> Vec<Logic> {
            let at = |inputs| function.map_or(Logic::Zero, |known| value(known, inputs, state));
            (0..self.forced.len()).map(at).collect()
        };
        let [clear, preset, clock] =
            [storage.clear.as_ref(), storage.preset.as_ref(), Some(&storage.clock)]
                .map(|function| tabulate(function, false));
        let data = [false, true].map(|state| tabulate(Some(&storage.data), state));
        self.changes().find(|&change| {
            let is_on = |values: &[Logic]| values[change.inputs] == Logic::One;
            let takes = is_on(&clock) && (storage.latch || clock[change.before()] == Logic::Zero);
            let next = match (is_on(&clear), is_on(&preset)) {
                (true, true) => Logic::X,
                (false, false) if takes => data[usize::from(change.state)][change.inputs],
                (false, false) => change.state.into(),
                (_, preset) => preset.into(),
            };
            next != self.next(change)
        })
    }
}
