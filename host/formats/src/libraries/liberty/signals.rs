//! The pins of a Liberty cell, with its buses and bundles taken apart.

use super::groups::Group;
use crate::excerpt;
use kensa_model::Netlist;
use kensa_model::cells::{Direction, Pin};
use rustc_hash::FxHashMap;

/// The most pins of a cell, counting each bit of a bus.
const MAX_PINS: usize = 8192;

/// One pin, or one bit of a bus.
pub struct Signal<'a> {
    /// The name by which a netlist connects it; the bits of a bus share theirs.
    pub port: &'a str,
    /// The name by which a function reads it.
    pub name: String,
    /// The bus or bundle that it is part of, and its place there, from the lowest index.
    pub lane: Option<(&'a str, usize)>,
    /// The groups that describe it, the most specific first.
    groups: Vec<&'a Group<'a>>,
}

impl<'a> Signal<'a> {
    pub fn get(&self, key: &str) -> Option<&'a str> {
        self.groups.iter().find_map(|group| group.get(key))
    }

    pub fn is_internal(&self) -> bool {
        self.get("direction") == Some("internal")
    }

    pub fn pin(&self) -> Result<Pin, String> {
        Netlist::check_name(self.port)?;
        let direction = match self.get("direction") {
            Some("input") => Direction::Input,
            Some("output") => Direction::Output,
            Some("inout") => Direction::Inout,
            _ => return Err(format!("its pin `{}` has no direction", excerpt(&self.name))),
        };
        Ok(Pin::new(self.port, direction))
    }
}

fn too_many() -> String {
    format!("it has over {MAX_PINS} pins")
}

/// The indices of a bus, from its left. Its type is defined in one of `scopes`.
fn indices(bus: &Group<'_>, name: &str, scopes: [&Group<'_>; 2]) -> Result<Vec<i64>, String> {
    let mut types = scopes.iter().flat_map(|scope| scope.all("type"));
    let found = types.find(|kind| kind.names.first().copied() == bus.get("bus_type"));
    let number = |key| found?.get(key)?.parse::<i32>().ok().map(i64::from);
    let (from, to) = match (number("bit_from"), number("bit_to"), number("bit_width")) {
        (Some(from), Some(to), _) => (from, to),
        (Some(from), None, Some(width)) if width > 0 && from + 1 >= width => {
            (from, from + 1 - width)
        }
        (_, _, Some(width)) if width > 0 && found.is_some_and(|kind| kind.is("downto")) => {
            (width - 1, 0)
        }
        (from, _, Some(width)) if width > 0 => (from.unwrap_or(0), from.unwrap_or(0) + width - 1),
        _ => return Err(format!("no `type` gives the width of its bus `{}`", excerpt(name))),
    };
    if from.abs_diff(to) >= MAX_PINS as u64 {
        return Err(too_many());
    }
    Ok(if from < to { (from..=to).collect() } else { (to..=from).rev().collect() })
}

/// Whether a name such as `D[2]` or `D[3:0]` takes in this index.
fn covers(name: &str, index: i64) -> bool {
    let range = name.trim_end_matches(']').rsplit_once('[').map_or("", |(_, range)| range);
    let (left, right) = range.split_once(':').unwrap_or((range, range));
    match [left, right].map(|end| end.trim().parse::<i64>()) {
        [Ok(left), Ok(right)] => (left.min(right)..=left.max(right)).contains(&index),
        _ => false,
    }
}

/// The pins of `cell` in their order, internal ones too.
pub fn signals<'a>(cell: &'a Group<'a>, library: &Group<'_>) -> Result<Vec<Signal<'a>>, String> {
    let mut signals = Vec::new();
    for (group, &name) in
        cell.groups().flat_map(|group| group.names.iter().map(move |it| (group, it)))
    {
        let described = |is_meant: &dyn Fn(&str) -> bool| {
            let own = group.all("pin").filter(|pin| pin.names.iter().any(|name| is_meant(name)));
            own.chain([group]).collect()
        };
        match group.kind {
            "pin" => signals.push(Signal {
                port: name,
                name: name.into(),
                lane: None,
                groups: vec![group],
            }),
            "bundle" => {
                let members = group.all("members").flat_map(|members| &members.names);
                let members =
                    members.flat_map(|list| list.split([',', ' '])).filter(|it| !it.is_empty());
                signals.extend(members.take(MAX_PINS + 1).enumerate().map(|(lane, port)| Signal {
                    port,
                    name: port.into(),
                    lane: Some((name, lane)),
                    groups: described(&|name| name == port),
                }));
            }
            "bus" => {
                let indices = indices(group, name, [cell, library])?;
                let lowest = indices.iter().copied().min().unwrap_or(0);
                signals.extend(indices.into_iter().map(|index| Signal {
                    port: name,
                    name: format!("{name}[{index}]"),
                    lane: Some((name, (index - lowest) as usize)),
                    groups: described(&|name| covers(name, index)),
                }));
            }
            _ => {}
        }
        if signals.len() > MAX_PINS {
            return Err(too_many());
        }
    }
    Ok(signals)
}

/// What names stand for. That of a bus, a bundle or a bank stands for one thing in each lane.
pub struct Scope<T>(FxHashMap<(String, Option<usize>), T>);

impl<T: Clone> Scope<T> {
    pub fn new() -> Self {
        Scope(FxHashMap::default())
    }

    /// The first meaning given to a name stands.
    pub fn define(&mut self, name: &str, lane: Option<usize>, meaning: T) {
        self.0.entry((name.into(), lane)).or_insert(meaning);
    }

    pub fn define_signal(&mut self, signal: &Signal<'_>, meaning: T) {
        if let Some((whole, lane)) = signal.lane {
            self.define(whole, Some(lane), meaning.clone());
        }
        self.define(&signal.name, None, meaning);
    }

    pub fn get(&self, name: &str, lane: Option<usize>) -> Option<T> {
        [lane, None].into_iter().find_map(|lane| self.0.get(&(name.into(), lane))).cloned()
    }
}
