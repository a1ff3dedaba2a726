//! The signals and groups of a file, matched to the ports of a netlist.

use super::syntax::{Problem, Statement};
use super::{Fuel, data::Base};
use crate::programs::stil::signal_names;
use crate::{did_you_mean, excerpt};
use kensa_model::cells::{Direction, Lifted, WireId};
use kensa_program::Signal;
use rustc_hash::{FxHashMap, FxHashSet};
use std::rc::Rc;

/// The most signals in one range.
const MAX_RANGE: u32 = 1 << 20;

/// What a name or an expression stands for.
#[derive(Clone, Default)]
pub struct Group {
    /// In order. Supplies and pseudo signals take letters, but are not pins of the program.
    pub members: Vec<Option<usize>>,
    pub base: Base,
    /// The letters in its data, if it says so.
    pub letters: Option<usize>,
}

/// What a file says of one signal.
#[derive(Clone, Default)]
pub struct Traits {
    pub scan_in: bool,
    /// The level that it has until it is given a letter.
    pub default: Option<bool>,
    /// Its `WFCMap`: one letter, or two that are joined, and what they become.
    pub map: Vec<(Vec<u8>, u8)>,
}

#[derive(Default)]
pub struct Signals<'a> {
    pub list: Vec<Signal>,
    pub traits: Vec<Traits>,
    /// The signal of each wire that has one.
    pub of_wire: FxHashMap<WireId, usize>,
    /// By domain and name; signals and the groups of unnamed blocks have the domain "".
    named: FxHashMap<&'a str, FxHashMap<String, Rc<Group>>>,
}

/// The names that `name` stands for, given any `[3..0]` at its end.
fn bits(name: &str) -> Result<Vec<String>, String> {
    let range =
        name.strip_suffix(']').and_then(|name| name.rsplit_once('[')).and_then(|(bus, range)| {
            let (first, last) = range.split_once("..")?;
            Some((bus, first.trim().parse::<u32>().ok()?, last.trim().parse::<u32>().ok()?))
        });
    let Some((bus, first, last)) = range else { return Ok(vec![name.into()]) };
    if (first.abs_diff(last) as usize).saturating_mul(bus.len() / 16 + 1) > MAX_RANGE as usize {
        return Err(format!("a range is wider than the limit of {MAX_RANGE} signals"));
    }
    let index = |at| if first < last { first + at } else { first - at };
    Ok((0..=first.abs_diff(last)).map(|at| format!("{bus}[{}]", index(at))).collect())
}

/// The terms of a signal expression, each with whether it is added or taken away.
fn terms(expression: &str) -> Result<Vec<(bool, String)>, String> {
    let ends = |letter: char| letter.is_whitespace() || "+-()'\"/".contains(letter);
    let (mut rest, mut terms) = (expression, Vec::new());
    // Whether the next term is added, and the same for each open bracket.
    let (mut added, mut brackets) = (true, vec![true]);
    loop {
        rest = rest.trim_start_matches(|letter: char| letter.is_whitespace() || letter == '\'');
        let (name, after) = match rest.as_bytes() {
            [] => return Ok(terms),
            [b'/', b'/', ..] => ("", rest.split_once('\n').map_or("", |parts| parts.1)),
            [b'/', b'*', ..] => ("", rest.split_once("*/").map_or("", |parts| parts.1)),
            [b'/', ..] => return Err("join signals with `+` and `-`".into()),
            [mark @ (b'+' | b'-' | b'(' | b')'), ..] => {
                match mark {
                    b'(' => brackets.push(added),
                    b')' => _ = brackets.pop(),
                    _ => added = (*mark == b'+') == (brackets.last() != Some(&false)),
                }
                ("", &rest[1..])
            }
            [b'"', ..] => rest[1..].split_once('"').ok_or("close the name with `\"`")?,
            _ => rest.split_at(rest.find(ends).unwrap_or(rest.len())),
        };
        rest = after;
        if !name.is_empty() {
            let suffix;
            (suffix, rest) = after.split_at(after.find(ends).unwrap_or(after.len()));
            terms.push((added, format!("{name}{suffix}")));
        }
    }
}

/// The ports of a netlist, under the names that a file has for them.
struct Ports<'n> {
    lifted: &'n Lifted,
    names: Vec<String>,
    /// The wire and the direction of each that carries a signal.
    by_name: FxHashMap<String, Option<(WireId, Direction)>>,
}

impl<'n> Ports<'n> {
    fn new(lifted: &'n Lifted) -> Self {
        let structure = &lifted.structure;
        let used =
            lifted.inputs.iter().chain(&lifted.clock).chain(&lifted.reset).chain(&lifted.outputs);
        let used: FxHashSet<&WireId> = used.collect();
        let bits = structure
            .ports
            .iter()
            .flat_map(|port| port.wires.iter().map(|wire| (*wire, port.direction)));
        let bits = Vec::from_iter(bits);
        let names = signal_names(bits.iter().map(|(wire, _)| &structure.wires[wire.index()]));
        let live = bits.into_iter().map(|bit| used.contains(&bit.0).then_some(bit));
        Ports { lifted, by_name: names.iter().cloned().zip(live).collect(), names }
    }
}

impl<'a> Signals<'a> {
    pub fn new(file: &Statement<'a>, lifted: &Lifted, fuel: &Fuel) -> Result<Self, Problem> {
        let (mut signals, ports) = (Signals::default(), Ports::new(lifted));
        for statement in file.all("Signals").flat_map(|signals| &signals.block) {
            signals
                .declare(statement, &ports, fuel)
                .map_err(|message| statement.problem(message))?;
        }
        for groups in file.all("SignalGroups") {
            let domain = groups.word(1);
            for statement in &groups.block {
                let placed = |message| statement.problem(message);
                let members = signals.resolve(statement.value.unwrap_or_default(), &[domain], fuel);
                let members = members.map_err(placed)?.members.clone();
                let group = signals.with_attributes(members, statement).map_err(placed)?;
                signals.named.entry(domain).or_default().insert(statement.word(0).into(), group);
            }
        }
        Ok(signals)
    }

    fn declare(
        &mut self,
        statement: &Statement<'a>,
        ports: &Ports<'_>,
        fuel: &Fuel,
    ) -> Result<(), String> {
        let suffix = Some(statement.word(1)).filter(|word| word.starts_with('['));
        let whole = format!("{}{}", statement.word(0), suffix.unwrap_or_default());
        let names =
            if ports.by_name.contains_key(&whole) { vec![whole.clone()] } else { bits(&whole)? };
        let is_pin = !matches!(statement.words.last(), Some(&("Supply" | "Pseudo")));
        let mut members = Vec::new();
        for name in names {
            fuel.burn(name.len() + 256)?;
            let port = ports.by_name.get(&name).filter(|_| is_pin);
            if is_pin && port.is_none() {
                let (hint, design) =
                    (did_you_mean(&name, &ports.names), &ports.lifted.structure.name);
                return Err(format!("`{}` is not a port of `{design}`{hint}", excerpt(&name)));
            }
            let member = port.copied().flatten().map(|(wire, direction)| {
                self.list.push(Signal {
                    name: ports.lifted.structure.wires[wire.index()].clone(),
                    direction,
                });
                self.traits.push(Traits::default());
                *self.of_wire.entry(wire).or_insert(self.list.len() - 1)
            });
            let group = self.with_attributes(vec![member], statement)?;
            if self.named.entry("").or_default().insert(name.clone(), group).is_some() {
                return Err(format!(
                    "the signal `{}` is declared twice; remove one",
                    excerpt(&name)
                ));
            }
            members.push(member);
        }
        if let Some((bus, _)) = whole.rsplit_once('[').filter(|_| members.len() > 1) {
            let group = self.with_attributes(members, statement)?;
            self.named.entry("").or_default().entry(bus.into()).or_insert(group);
        }
        Ok(())
    }

    /// A group of `members`; attributes that belong to signals go to each of them.
    fn with_attributes(
        &mut self,
        members: Vec<Option<usize>>,
        statement: &Statement<'_>,
    ) -> Result<Rc<Group>, String> {
        let count = |keyword: &str| statement.field(keyword)?.parse::<usize>().ok();
        let base = Base::declared(statement)?;
        let scanned =
            count("ScanIn").or(count("ScanOut")).map(|length| length.saturating_mul(members.len()));
        let letters = count("DataBitCount").map(|bits| bits / base.bits()).or(scanned);
        let default = statement.field("DefaultState").map(|state| match state {
            "U" | "ForceUp" => Some(true),
            "D" | "ForceDown" => Some(false),
            _ => None,
        });
        let entries = statement.all("WFCMap").flat_map(|map| &map.block).filter_map(|entry| {
            let entry = entry.words.concat();
            let (from, to) = entry.split_once("->")?;
            Some((from.as_bytes().to_vec(), *to.as_bytes().first()?))
        });
        let entries = Vec::from_iter(entries.take(usize::from(u8::MAX)));
        let scan_in = statement.field("ScanIn").is_some();
        for &signal in members.iter().flatten() {
            let traits = &mut self.traits[signal];
            traits.scan_in |= scan_in;
            traits.default = default.unwrap_or(traits.default);
            if !entries.is_empty() {
                traits.map.clone_from(&entries);
            }
        }
        Ok(Rc::new(Group { members, base, letters }))
    }

    /// What a name stands for; the last of `domains` that has it counts.
    pub fn find(&self, name: &str, domains: &[&str]) -> Option<&Rc<Group>> {
        domains.iter().rev().chain([&""]).find_map(|domain| self.named.get(*domain)?.get(name))
    }

    /// What an expression stands for.
    pub fn resolve(
        &self,
        expression: &str,
        domains: &[&str],
        fuel: &Fuel,
    ) -> Result<Rc<Group>, String> {
        let (terms, mut members) = (terms(expression)?, Vec::new());
        if let [(true, name)] = &terms[..]
            && let Some(group) = self.find(name, domains)
        {
            return Ok(group.clone());
        }
        for (added, name) in terms {
            let names = if self.find(&name, domains).is_some() { vec![name] } else { bits(&name)? };
            for name in names {
                let unknown = || format!("`{}` is not a signal or a group", excerpt(&name));
                let named = &self.find(&name, domains).ok_or_else(unknown)?.members;
                fuel.burn(16 * named.len() + if added { 0 } else { members.len() })?;
                if added {
                    members.extend(named);
                } else {
                    let removed: FxHashSet<&Option<usize>> = named.iter().collect();
                    members.retain(|member| !removed.contains(member));
                }
            }
        }
        Ok(Rc::new(Group { members, ..Group::default() }))
    }
}
