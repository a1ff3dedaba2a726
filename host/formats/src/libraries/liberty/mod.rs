//! Cells from Liberty files.

pub(crate) mod function;
mod groups;

use crate::{Diagnostic, Source};
use groups::Group;
use kensa_model::cells::{Cell, CellKind, Direction, Function, Pin, Storage};
use kensa_model::{Gate, Netlist};
use std::collections::BTreeMap;

/// The most pins of a cell that is modelled.
const MAX_PINS: usize = 256;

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
        for group in file.all("library").flat_map(|library| library.all("cell")) {
            if let Some(&name) = group.names.first().filter(|it| Netlist::check_name(it).is_ok()) {
                self.0.entry(name.into()).or_insert_with(|| cell(name, group));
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

/// Each pin with its group, which may describe several.
fn pin_groups<'g, 'a>(cell: &'g Group<'a>) -> impl Iterator<Item = (&'a str, &'g Group<'a>)> {
    let outer = cell.all("pin").filter(|pin| pin.get("direction") != Some("internal"));
    outer.flat_map(|pin| pin.names.iter().map(move |&name| (name, pin)))
}

fn pins(group: &Group<'_>) -> Result<Vec<Pin>, String> {
    let mut pins = Vec::new();
    for (name, pin) in pin_groups(group) {
        pins.push(Pin::new(
            name,
            match pin.get("direction") {
                Some("input") => Direction::Input,
                Some("output") => Direction::Output,
                Some("inout") => Direction::Inout,
                _ => return Err(format!("its pin `{name}` has no direction")),
            },
        ));
    }
    let supplies = group.all("pg_pin").flat_map(|pin| &pin.names);
    pins.extend(supplies.map(|name| Pin::new(name, Direction::Power)));
    pins.iter().try_for_each(|pin| Netlist::check_name(&pin.name))?;
    if pins.len() > MAX_PINS { Err(format!("it has over {MAX_PINS} pins")) } else { Ok(pins) }
}

fn cell(name: &str, group: &Group<'_>) -> Result<Cell, String> {
    let stored: Vec<&Group<'_>> = group.all("ff").chain(group.all("latch")).collect();
    let wide = ["bus", "bundle", "ff_bank", "latch_bank"];
    if stored.len() > 1 || wide.iter().any(|kind| group.all(kind).next().is_some()) {
        return Err("it has a bus, or stores several bits".into());
    }
    let mut cell = Cell::new(name, CellKind::Library, pins(group)?);
    cell.area = group
        .get("area")
        .and_then(|it| it.parse::<f64>().ok())
        .map_or(0, |it| (it * 1e3).round() as u64);
    let special = ["dont_use", "is_isolation_cell", "is_level_shifter", "always_on", "pad_cell"];
    cell.usable = !special.iter().any(|key| group.is(key)) && !name.contains("lpflow");
    if let (Some(style), []) = (group.get("clock_gating_integrated_cell"), &stored[..])
        && style.starts_with("latch_")
    {
        return clock_gate(cell, group, style.starts_with("latch_posedge"));
    }
    let names: Vec<&str> = pin_groups(group).map(|(name, _)| name).collect();
    let states = stored.first().map_or(&[][..], |it| &it.names);
    let operand = |name: &str| match states.iter().position(|&state| state == name) {
        Some(at) => Some(if at == 0 { Function::state() } else { !Function::state() }),
        None => names.iter().position(|&pin| pin == name).map(Function::pin),
    };
    let read = |group: &Group<'_>, key: &str| {
        group.get(key).map(|it| function::parse(it, &operand)).transpose()
    };
    for (pin, (name, group)) in cell.pins.iter_mut().zip(pin_groups(group)) {
        if pin.direction != Direction::Input {
            pin.function =
                read(group, "function")?.or(read(group, "state_function").ok().flatten());
            pin.floats = read(group, "three_state")?;
        }
        if pin.direction == Direction::Output && pin.function.is_none() {
            return Err(format!("the library gives its output `{name}` no function of its pins"));
        }
    }
    if let Some(group) = stored.first() {
        let latch = group.kind == "latch";
        let [clock, data] =
            if latch { ["enable", "data_in"] } else { ["clocked_on", "next_state"] };
        let also = group.get(&format!("{clock}_also"));
        let (Some(clock), Some(data), None) = (read(group, clock)?, read(group, data)?, also)
        else {
            return Err("it does not have exactly one clock and one data input".into());
        };
        let (clear, preset) = (read(group, "clear")?, read(group, "preset")?);
        cell.storage = Some(Storage { latch, clock, data, clear, preset });
    }
    mark_scan(&mut cell, group);
    if cell.outputs().next().is_none() {
        (cell.kind, cell.storage, cell.scan) = (CellKind::Physical, None, None);
        cell.pins.iter_mut().for_each(|pin| pin.floats = None);
    }
    Ok(cell)
}

fn mark_scan(cell: &mut Cell, group: &Group<'_>) {
    let typed = |wanted: &str| {
        let mut pins = group.all("test_cell").flat_map(pin_groups);
        let is_wanted = |it: &str| it.trim_end_matches("_inverted") == wanted;
        cell.pin(pins.find(|(_, pin)| pin.get("signal_type").is_some_and(is_wanted))?.0)
    };
    match (typed("test_scan_in"), typed("test_scan_enable")) {
        (Some(input), Some(enable)) => cell.mark_scan(input, enable),
        _ => cell.guess_scan(),
    }
}

/// Libraries describe a clock gate by a state table, but also say which pin does what.
fn clock_gate(mut cell: Cell, group: &Group<'_>, rising: bool) -> Result<Cell, String> {
    let pin = |role: &str| {
        pin_groups(group).position(|(_, pin)| pin.is(&format!("clock_gate_{role}_pin")))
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
