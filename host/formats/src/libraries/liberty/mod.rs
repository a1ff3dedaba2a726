//! Cells from Liberty files.

pub(crate) mod function;
mod groups;
mod signals;
mod state_table;

use crate::{Diagnostic, Source};
use groups::Group;
use kensa_model::cells::{Cell, CellKind, Direction, Function, Pin, Storage};
use kensa_model::{Gate, Logic, Netlist};
use signals::{Scope, Signal, signals};
use std::collections::BTreeMap;

/// The most pins of a cell that is modelled.
const MAX_PINS: usize = 256;
/// The most bits that such a cell stores.
const MAX_BITS: usize = 64;

/// Whether text that starts with `head` looks like this format.
pub fn recognise(head: &str) -> bool {
    let rest = |line: &str| {
        line.trim().strip_prefix("library").is_some_and(|it| it.trim().starts_with('('))
    };
    head.lines().any(rest)
}

/// Cells by name: each one's model, or why it has none.
#[derive(Default)]
pub struct Library(BTreeMap<String, Result<Cell, String>>);

impl Library {
    /// Adds the cells of a file. The first definition of a name stands.
    pub fn read(&mut self, source: &Source) -> Result<(), Diagnostic> {
        let text = source.text();
        let file = groups::parse(&text).map_err(|(line, it)| source.error_at(line, it))?;
        if file.all("library").next().is_none() {
            return Err(source.error("there is no `library (...) { ... }` in the file"));
        }
        let cells = file.all("library").flat_map(|all| all.all("cell").map(move |it| (all, it)));
        for (library, group) in cells {
            if let Some(&name) = group.names.first().filter(|it| Netlist::check_name(it).is_ok()) {
                self.0.entry(name.into()).or_insert_with(|| cell(name, group, library));
            }
        }
        Ok(())
    }

    /// The cells that have models.
    pub fn cells(&self) -> impl Iterator<Item = &Cell> {
        self.0.values().flatten()
    }

    /// Whether a cell of this name has a model.
    pub fn has(&self, name: &str) -> bool {
        self.0.get(name).is_some_and(Result::is_ok)
    }

    /// Why the cell of this name has no model.
    pub fn refusal(&self, name: &str) -> Option<&str> {
        self.0.get(name)?.as_ref().err().map(String::as_str)
    }
}

fn cell(name: &str, group: &Group<'_>, library: &Group<'_>) -> Result<Cell, String> {
    let mut signals = signals(group, library)?;
    // From here on, a signal and its pin have one index.
    signals.sort_by_key(Signal::is_internal);
    let outer = signals.iter().filter(|signal| !signal.is_internal());
    let mut pins = outer.map(Signal::pin).collect::<Result<Vec<Pin>, String>>()?;
    for name in group.all("pg_pin").flat_map(|pin| &pin.names) {
        Netlist::check_name(name)?;
        pins.push(Pin::new(name, Direction::Power));
    }
    let mut cell = Cell::new(name, CellKind::Library, pins);
    let area = group.get("area").and_then(|area| area.parse::<f64>().ok());
    cell.area = area.map_or(0, |area| (area * 1e3).round() as u64);
    let special = ["dont_use", "is_isolation_cell", "is_level_shifter", "always_on", "pad_cell"];
    cell.usable = !special.iter().any(|key| group.is(key)) && !name.contains("lpflow");
    if is_macro(group, &signals) {
        (cell.kind, cell.usable) = (CellKind::BlackBox, false);
        return Ok(cell);
    }
    if cell.pins.len() > MAX_PINS {
        return Err(format!("it has over {MAX_PINS} pins"));
    }
    let describes = |inner: &Group<'_>| inner.kind == "statetable" || is_storage(inner);
    match group.get("clock_gating_integrated_cell") {
        Some(style) if style.starts_with("latch_") && !group.groups().any(describes) => {
            return clock_gate(cell, &signals, style.starts_with("latch_posedge"));
        }
        _ => add_logic(&mut cell, group, &signals)?,
    }
    mark_scan(&mut cell, group, library, &signals);
    if cell.outputs().next().is_none() {
        (cell.kind, cell.storage, cell.scan) = (CellKind::Physical, None, None);
        cell.more_storage.clear();
        cell.pins.iter_mut().for_each(|pin| pin.floats = None);
    }
    if cell.functions().any(|function| function.size() > Function::MAX_STEPS) {
        return Err("its functions are too large".into());
    }
    Ok(cell)
}

/// Whether the library gives only the outline of the cell, as for a memory.
fn is_macro(group: &Group<'_>, signals: &[Signal<'_>]) -> bool {
    let lacks_function = |signal: &Signal<'_>| {
        let keys = ["function", "state_function", "internal_node"];
        matches!(signal.get("direction"), Some("output" | "inout"))
            && keys.iter().all(|key| signal.get(key).is_none())
    };
    let is_block = group.is("is_macro_cell") || group.all("bus").next().is_some();
    group.all("memory").next().is_some() || is_block && signals.iter().any(lacks_function)
}

fn is_storage(group: &Group<'_>) -> bool {
    matches!(group.kind, "ff" | "latch" | "ff_bank" | "latch_bank")
}

fn check_bits(bits: usize) -> Result<(), String> {
    if bits > MAX_BITS { Err(format!("it stores over {MAX_BITS} bits")) } else { Ok(()) }
}

fn store(cell: &mut Cell, storage: Storage) {
    match cell.storage {
        None => cell.storage = Some(storage),
        Some(_) => cell.more_storage.push(storage),
    }
}

/// The group of each bit that `ff`, `latch` and their banks store, with its lane in a bank.
fn stored_bits<'a>(cell: &'a Group<'a>) -> Result<Vec<(&'a Group<'a>, Option<usize>)>, String> {
    let mut bits = Vec::new();
    for group in cell.groups().filter(|group| is_storage(group)) {
        if group.kind.ends_with("_bank") {
            let width = group.names.get(2).and_then(|width| width.trim().parse::<usize>().ok());
            let width = width.ok_or_else(|| format!("its `{}` has no width", group.kind))?;
            bits.extend((0..width.min(MAX_BITS + 1)).map(|lane| (group, Some(lane))));
        } else {
            bits.push((group, None));
        }
        check_bits(bits.len())?;
    }
    Ok(bits)
}

/// Gives `cell` what it stores, and what its outputs compute.
fn add_logic<'a>(cell: &mut Cell, group: &Group<'a>, signals: &[Signal<'a>]) -> Result<(), String> {
    let (bits, mut scope) = (stored_bits(group)?, Scope::new());
    for (bit, &(group, lane)) in bits.iter().enumerate() {
        for (name, value) in group.names.iter().zip([cell.bit(bit), !cell.bit(bit)]) {
            lane.iter()
                .for_each(|lane| scope.define(&format!("{name}[{lane}]"), None, value.clone()));
            scope.define(name, lane, value);
        }
    }
    let is_output =
        |signal: &Signal<'_>| matches!(signal.get("direction"), Some("output" | "internal"));
    for (at, signal) in signals.iter().enumerate().filter(|(_, signal)| !is_output(signal)) {
        scope.define_signal(signal, Function::pin(at));
    }
    let mut shown = vec![None; signals.len()];
    // A library that has both means the same by them.
    if let Some(table) = group.all("statetable").next().filter(|_| bits.is_empty()) {
        shown = state_table::add(cell, table, signals, &mut scope)?;
    }
    let read = |text: Option<&str>, lane: Option<usize>, scope: &Scope<Function>| {
        text.map(|text| function::parse(text, &|name| scope.get(name, lane))).transpose()
    };
    // An output that a function reads stands for its own function, since it may be left open.
    let own = |at: usize, scope: &Scope<Function>| {
        let (signal, lane) = (&signals[at], signals[at].lane.map(|(_, lane)| lane));
        match read(signal.get("function"), lane, scope) {
            Ok(Some(function)) => Ok(Some(function)),
            _ if shown[at].is_some() => Ok(shown[at].clone()),
            Ok(None) => Ok(read(signal.get("state_function"), lane, scope).ok().flatten()),
            problem => problem,
        }
    };
    for (at, signal) in signals.iter().enumerate().filter(|(_, signal)| is_output(signal)) {
        if let Some(function) = own(at, &scope).ok().flatten() {
            scope.define_signal(signal, function);
        }
    }
    for (at, signal) in signals.iter().enumerate().filter(|(_, signal)| !signal.is_internal()) {
        if cell.pins[at].direction != Direction::Input {
            let floats =
                read(signal.get("three_state"), signal.lane.map(|(_, lane)| lane), &scope)?;
            drive(cell, at, signal, own(at, &scope)?, floats)?;
        }
    }
    for (group, lane) in bits {
        let read = |key: &str| read(group.get(key), lane, &scope);
        let latch = group.kind.starts_with("latch");
        let [clock, data] =
            if latch { ["enable", "data_in"] } else { ["clocked_on", "next_state"] };
        let also = group.get(&format!("{clock}_also"));
        let (Some(clock), Some(data), None) = (read(clock)?, read(data)?, also) else {
            return Err("it does not have exactly one clock and one data input".into());
        };
        store(cell, Storage { latch, clock, data, clear: read("clear")?, preset: read("preset")? });
    }
    Ok(())
}

/// Gives the pin at `at` its function, as its kind of driver has it.
fn drive(
    cell: &mut Cell,
    at: usize,
    signal: &Signal<'_>,
    mut function: Option<Function>,
    mut floats: Option<Function>,
) -> Result<(), String> {
    let is_constant =
        function.as_ref().is_none_or(|own| own.evaluate(|_| Logic::X, Logic::X) != Logic::X);
    let is_alone = cell.pins.iter().filter(|pin| pin.direction != Direction::Power).count() == 1;
    match signal.get("driver_type") {
        Some(kind @ ("pull_up" | "pull_down")) if is_alone && is_constant => {
            (function, floats) = (Some(Function::value((kind == "pull_up").into())), None);
            cell.weak = true;
        }
        // Libraries mark their tie cells so too, and not always the right way round.
        Some(kind @ ("open_drain" | "open_source")) if !is_constant => {
            let off = function.clone().map(|own| if kind == "open_drain" { own } else { !own });
            floats = Some(Function::gate(Gate::Or, floats.into_iter().chain(off)));
        }
        _ => {}
    }
    let pin = &mut cell.pins[at];
    if pin.direction == Direction::Output && function.is_none() {
        return Err(format!(
            "the library gives its output `{}` no function of its pins",
            signal.name
        ));
    }
    // A bus keeper or an analogue pad only repeats what is on its pin.
    pin.function = function.filter(|function| *function != Function::pin(at));
    pin.floats = floats.filter(|_| pin.function.is_some());
    Ok(())
}

fn mark_scan(cell: &mut Cell, group: &Group<'_>, library: &Group<'_>, own: &[Signal<'_>]) {
    let tested =
        group.all("test_cell").flat_map(|inner| signals(inner, library).unwrap_or_default());
    let tested: Vec<Signal<'_>> = tested.collect();
    let typed = |wanted: &str| {
        let is_wanted = |kind: &str| kind.trim_end_matches("_inverted") == wanted;
        let found =
            tested.iter().chain(own).find(|it| it.get("signal_type").is_some_and(is_wanted))?;
        own.iter().position(|signal| signal.name == found.name && !signal.is_internal())
    };
    match (typed("test_scan_in"), typed("test_scan_enable")) {
        (Some(input), Some(enable)) => cell.mark_scan(input, enable),
        _ => cell.guess_scan(),
    }
}

/// A clock gate of which the library gives only the style, and which pin does what.
fn clock_gate(mut cell: Cell, signals: &[Signal<'_>], rising: bool) -> Result<Cell, String> {
    let pin = |role: &str| {
        let key = format!("clock_gate_{role}_pin");
        signals.iter().position(|signal| signal.get(&key) == Some("true") && !signal.is_internal())
    };
    let outputs = cell.pins.iter().filter(|pin| pin.direction == Direction::Output).count();
    let (Some(clock), Some(enable), Some(output), 1) =
        (pin("clock"), pin("enable"), pin("out"), outputs)
    else {
        return Err(
            "the library does not mark the clock gate's clock, enable and one output".into()
        );
    };
    let data = Function::gate(
        Gate::Or,
        [Some(enable), pin("test")].into_iter().flatten().map(Function::pin),
    );
    let active = if rising { Function::pin(clock) } else { !Function::pin(clock) };
    let gate = if rising { Gate::And } else { Gate::Nand };
    cell.pins[output].function = Some(Function::gate(gate, [active.clone(), Function::state()]));
    cell.storage = Some(Storage { latch: true, clock: !active, data, clear: None, preset: None });
    Ok(cell)
}
