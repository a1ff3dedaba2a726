//! Pairs the ports, flip-flops and black boxes of the two netlists that `equiv` compares.

use super::latches;
use super::ties::Ties;
use crate::lists::some_of;
use kensa_core::Context;
use kensa_engine::equivalence::Pairing;
use kensa_formats::netlists::verilog::array_range;
use kensa_model::cells::CellKind;
use kensa_model::{Gate, NetId, Netlist};
use rustc_hash::{FxHashMap, FxHashSet};
use std::borrow::Cow;
use std::collections::{BTreeMap, BTreeSet, VecDeque};

/// One of the two netlists.
pub struct Side<'a> {
    pub whole: &'a Netlist,
    pub gates: Cow<'a, Netlist>,
}

/// What must agree between two black boxes.
#[derive(PartialEq)]
struct Boxed<'a> {
    kind: &'a str,
    parameters: Vec<&'a str>,
    /// The range, if it stands for a whole array.
    array: Option<(i32, i32)>,
}

impl Side<'_> {
    fn named(&self, nets: impl IntoIterator<Item = NetId>) -> Vec<(&str, NetId)> {
        nets.into_iter().map(|net| (self.gates[net].name.as_str(), net)).collect()
    }

    /// The outputs, or else the points that only the view of the function has.
    fn outputs(&self, ports: bool) -> Vec<(&str, NetId)> {
        let (first, rest) = self.gates.outputs.split_at(self.port_count());
        let chosen = if ports { first } else { rest };
        chosen.iter().map(|output| (output.name.as_str(), output.net)).collect()
    }

    fn port_count(&self) -> usize {
        self.whole.outputs.len().min(self.gates.outputs.len())
    }

    /// Each black box, by its instance's name.
    fn boxes(&self) -> BTreeMap<&str, Boxed<'_>> {
        let Some(mapping) = &self.whole.annotations.mapping else { return BTreeMap::new() };
        let structure = &mapping.structure;
        let boxes =
            structure.instances.iter().filter(|it| structure.cell(it).kind == CellKind::BlackBox);
        let described = boxes.map(|instance| {
            let parameters = structure.details.parameters.get(&instance.name);
            let boxed = Boxed {
                kind: &structure.cell(instance).name,
                parameters: words(parameters.map_or("", |it| it)),
                array: array_range(structure, &instance.name),
            };
            (&*instance.name, boxed)
        });
        described.collect()
    }

    /// What each flip-flop starts from in simulation, where the netlist says.
    fn initial_values(&self) -> FxHashMap<&str, bool> {
        let Some(mapping) = &self.whole.annotations.mapping else { return FxHashMap::default() };
        let structure = &mapping.structure;
        let known = mapping.flops.iter().filter_map(|flop| {
            let cell = structure.cell(&structure.instances[flop.instance]);
            let value = (*structure.details.initial.get(&cell.name)?.get(flop.bit)?)?;
            Some((&*self.whole[flop.net].name, value))
        });
        known.collect()
    }

    /// The clock inputs and the resets, each with the value at which the design runs.
    fn timing_pins(&self) -> [Vec<(NetId, bool)>; 2] {
        let test = &self.gates.annotations.test;
        let resting = test.resets.iter().map(|&(net, level)| (net, !level));
        [test.clocks.iter().map(|&clock| (clock, true)).collect(), resting.collect()]
    }

    fn is_scan_output(&self, name: &str) -> bool {
        self.whole
            .annotations
            .test
            .ports
            .iter()
            .any(|it| self.whole.outputs[it.output].name == name)
    }
}

/// Verilog text in pieces, without the spaces that are not inside a string.
fn words(text: &str) -> Vec<&str> {
    let each = text.split('"').enumerate().flat_map(|(at, part)| match at % 2 {
        0 => part.matches(|letter: char| !letter.is_whitespace()).collect(),
        _ => vec![part],
    });
    each.collect()
}

/// Names paired across two lists, and what is left of each.
struct Paired<'a> {
    pairs: Vec<([&'a str; 2], [NetId; 2])>,
    rest: [Vec<(&'a str, NetId)>; 2],
}

impl<'a> Paired<'a> {
    fn new(rest: [Vec<(&'a str, NetId)>; 2]) -> Self {
        Paired { pairs: Vec::new(), rest }.by(|_, name| name)
    }

    /// Pairs what is left by a key, given the side and the name.
    fn by(mut self, key: impl Fn(usize, &'a str) -> &'a str) -> Self {
        let mut waiting: FxHashMap<&str, VecDeque<usize>> = FxHashMap::default();
        for (at, &(name, _)) in self.rest[1].iter().enumerate() {
            waiting.entry(key(1, name)).or_default().push_back(at);
        }
        let mut taken = vec![false; self.rest[1].len()];
        let [ours, theirs] = &mut self.rest;
        ours.retain(|&(name, net)| {
            let Some(at) = waiting.get_mut(key(0, name)).and_then(VecDeque::pop_front) else {
                return true;
            };
            taken[at] = true;
            self.pairs.push(([name, theirs[at].0], [net, theirs[at].1]));
            false
        });
        let mut taken = taken.into_iter();
        theirs.retain(|_| taken.next() == Some(false));
        self
    }

    fn by_position(self, what: &str, context: &Context<'_>) -> Self {
        let count = self.rest[0].len();
        if count == 0 || count != self.rest[1].len() {
            return self;
        }
        context
            .session
            .note(&format!("pairing {count} {what} by position, since their names differ"));
        self.by(|_, _| "")
    }
}

/// The pairing, the name of each point, and any difference that needs no solver.
#[derive(Default)]
pub struct Plan<'a> {
    /// For each side, the points that only the view of the function has, and that are not yet paired.
    inner: [FxHashMap<&'a str, NetId>; 2],
    pub pairing: Pairing,
    pub names: Vec<String>,
    pub mismatch: Option<String>,
    pub added: Vec<String>,
}

impl<'a> Plan<'a> {
    pub fn new(sides: &'a [Side<'_>; 2], ties: &Ties<'_>, context: &Context<'_>) -> Self {
        let inner = sides.each_ref().map(|side| side.outputs(false).into_iter().collect());
        let mut plan = Plan { inner, ..Plan::default() };
        plan.pairing.tied = sides.each_ref().map(|side| ties.of(&side.gates));
        plan.inputs(sides, context);
        plan.outputs(sides, context);
        plan.flops(sides, context);
        plan.rest(sides, context);
        plan.clocks(sides, context);
        plan
    }

    fn point(&mut self, name: String, nets: [NetId; 2]) {
        self.pairing.points.push(nets);
        self.names.push(name);
    }

    /// Compares the points that say `what` of two things that are paired.
    fn aspect(&mut self, names: [&str; 2], what: &str) {
        let nets = [0, 1].map(|side| self.inner[side].remove(&*format!("{}@{what}", names[side])));
        if let [Some(ours), Some(theirs)] = nets {
            self.point(format!("`{}@{what}`", names[0]), [ours, theirs]);
        }
    }

    fn inputs(&mut self, sides: &[Side<'_>; 2], context: &Context<'_>) {
        let mut inputs = Paired::new(sides.each_ref().map(|it| it.named(it.gates.inputs.clone())));
        let lone =
            inputs.rest.each_ref().map(|rest| FxHashSet::from_iter(rest.iter().map(|it| it.1)));
        let [ours, theirs] = sides.each_ref().map(Side::timing_pins);
        for (mut ours, mut theirs) in ours.into_iter().zip(theirs) {
            ours.retain(|(net, _)| lone[0].contains(net));
            theirs.retain(|(net, _)| lone[1].contains(net));
            match (&ours[..], &theirs[..], &sides[0].whole.annotations.mapping) {
                (&[one], &[other], _) if one.1 == other.1 && !inputs.pairs.is_empty() => {
                    let names = [&sides[0].gates[one.0].name, &sides[1].gates[other.0].name];
                    context.session.note(&format!("pairing `{}` with `{}`", names[0], names[1]));
                    self.pairing.shared.push([one.0, other.0]);
                }
                // A format without clocks and resets means that the one runs and the other rests.
                (_, _, None) => _ = self.pairing.tied[1].splice(..0, theirs),
                (_, [], _) => _ = self.pairing.tied[0].splice(..0, ours),
                _ => {}
            }
        }
        if inputs.pairs.is_empty() {
            for (rest, tied) in inputs.rest.iter_mut().zip(&self.pairing.tied) {
                rest.retain(|&(_, net)| tied.iter().all(|&(other, _)| other != net));
            }
            inputs = inputs.by_position("inputs", context);
        }
        let unknowns = Paired::new(sides.each_ref().map(|side| {
            side.named(side.gates.ids().filter(|&net| side.gates[net].gate == Gate::Unknown))
        }));
        self.pairing
            .shared
            .extend(inputs.pairs.iter().chain(&unknowns.pairs).map(|&(_, pair)| pair));
    }

    fn outputs(&mut self, sides: &[Side<'_>; 2], context: &Context<'_>) {
        let mut outputs = Paired::new(sides.each_ref().map(|side| side.outputs(true)));
        if outputs.pairs.is_empty() {
            let scan_outputs = outputs.rest.clone();
            outputs.rest[0].retain(|(name, _)| !sides[0].is_scan_output(name));
            if outputs.rest[0].len() != outputs.rest[1].len() {
                outputs.rest = scan_outputs;
            }
            outputs = outputs.by_position("outputs", context);
        }
        outputs.rest[0].retain(|(name, _)| !sides[0].is_scan_output(name));
        // A list of outputs may name one several times, as a module cannot.
        let paired: FxHashSet<&str> = outputs.pairs.iter().map(|&(names, _)| names[1]).collect();
        let mut lacking: Vec<&str> = outputs.rest[1].iter().map(|&(name, _)| name).collect();
        // The end of a chain is not missed if the user ties off the shifting.
        let is_tied = |pin: &(NetId, bool)| self.pairing.tied[1].contains(&(pin.0, !pin.1));
        let never_shifts = sides[1].gates.annotations.test.scan_enables.iter().all(is_tied);
        lacking.retain(|name| {
            !(paired.contains(name) || never_shifts && sides[1].is_scan_output(name))
        });
        if !lacking.is_empty() {
            self.mismatch = Some(format!("the netlist lacks the outputs {}", some_of(&lacking)));
        }
        self.added = outputs.rest[0].iter().map(|&(name, _)| name.into()).collect();
        for (names, pair) in outputs.pairs {
            self.aspect(names, "floats");
            self.point(format!("`{}`", names[0]), pair);
        }
    }

    fn flops(&mut self, sides: &[Side<'_>; 2], context: &Context<'_>) {
        let aliases = sides.each_ref().map(|side| {
            let wires = side.whole.annotations.mapping.iter().flat_map(|it| it.flop_wires());
            FxHashMap::from_iter(wires.map(|(net, wire)| (&*side.whole[net].name, wire)))
        });
        let flops = Paired::new(
            sides.each_ref().map(|it| it.named(it.gates.flops.iter().map(|it| it.net))),
        )
        .by(|side, name| aliases[side].get(name).copied().unwrap_or(name))
        .by_position("flip-flops", context);
        let lacking: Vec<&str> = flops.rest[1].iter().map(|&(name, _)| name).collect();
        if !lacking.is_empty() {
            let names = some_of(&lacking);
            context
                .session
                .warn(&format!("these flip-flops have no partner, so take any value: {names}"));
        }
        let resets = sides
            .each_ref()
            .map(|it| FxHashMap::from_iter(it.gates.flops.iter().map(|it| (it.net, it.reset))));
        let initial = sides.each_ref().map(Side::initial_values);
        for (names, pair) in flops.pairs {
            let name = names[0];
            if resets[0][&pair[0]].contradicts(resets[1][&pair[1]]) {
                self.mismatch.get_or_insert(format!("`{name}` has different reset values"));
            }
            if initial[0].get(name).zip(initial[1].get(names[1])).is_some_and(|(a, b)| a != b) {
                self.mismatch.get_or_insert(format!("`{name}` has different initial values"));
            }
            self.aspect(names, "edge");
            self.pairing.shared.push(pair);
            let nexts = [0, 1].map(|side| sides[side].gates[pair[side]].fanin[0]);
            self.point(format!("the next state of `{name}`"), nexts);
        }
    }

    /// Compares the black boxes, and what they and the latches are given.
    fn rest(&mut self, sides: &'a [Side<'_>; 2], context: &Context<'_>) {
        let [ours, theirs] = sides.each_ref().map(Side::boxes);
        for (name, kind) in &theirs {
            match ours.get(name) {
                Some(own) if own == kind => continue,
                Some(_) => self.mismatch.get_or_insert(format!(
                    "the black box `{name}` has another type or other parameters"
                )),
                None => {
                    self.mismatch.get_or_insert(format!("the netlist lacks the black box `{name}`"))
                }
            };
        }
        let mut lacking = Vec::new();
        for (name, theirs) in sides[1].outputs(false) {
            let (thing, what) = name.rsplit_once('@').unwrap_or((name, ""));
            match (self.inner[0].remove(name), self.inner[1].remove(name)) {
                (Some(ours), Some(_)) => self.point(format!("`{name}`"), [ours, theirs]),
                (None, Some(_)) if matches!(what, "open" | "enable") => lacking.push(thing),
                (None, Some(_)) if what.parse::<usize>().is_ok() => {
                    self.mismatch
                        .get_or_insert(format!("the netlist leaves the pin `{thing}` open"));
                }
                _ => {}
            }
        }
        let added = sides[0]
            .outputs(false)
            .into_iter()
            .filter(|(name, _)| self.inner[0].contains_key(name));
        let added = Vec::from_iter(added.filter_map(|(name, _)| name.strip_suffix("@open")));
        let (lone, other) = if added.len() > lacking.len() { (&added, 1) } else { (&lacking, 0) };
        if added.len() != lacking.len()
            && let Some(flop) = latches::needed(lone, sides[1 - other].whole, sides[other].whole)
        {
            self.mismatch
                .get_or_insert(format!("`{flop}` depends on a latch that only one netlist has"));
        }
        if !lacking.is_empty() || !added.is_empty() {
            let names = some_of(&[lacking, added].concat());
            context.session.warn(&format!(
                "these latches have no partner, so their enables are not compared: {names}"
            ));
        }
    }

    /// Plain gates have one clock and its rising edge, so cells are like them only if they do too.
    fn clocks(&mut self, sides: &[Side<'_>; 2], context: &Context<'_>) {
        let mapped =
            sides.iter().filter_map(|it| Some((it.whole, it.whole.annotations.mapping.as_ref()?)));
        let [(netlist, mapping)] = Vec::from_iter(mapped)[..] else { return };
        if let Some(flop) = mapping.flops.iter().find(|it| it.domain.is_some_and(|it| it.falling)) {
            let name = &netlist[flop.net].name;
            self.mismatch
                .get_or_insert(format!("`{name}` acts on a falling edge in only one of them"));
        }
        let clocks: BTreeSet<_> =
            mapping.flops.iter().map(|it| it.domain.map(|it| it.clock)).collect();
        if clocks.len() > 1 || clocks.contains(&None) {
            context
                .session
                .warn("only one netlist has clocks, so all of them are taken to run together");
        }
    }
}
