//! Why a fault has no test: the held pin, black box or other obstacle that is nearest to it.

use super::clocks;
use crate::lists::some_of;
use kensa_model::cells::{CellKind, Rule};
use kensa_model::scan::Mode;
use kensa_model::{Fault, Gate, Launch, Line, NetId, Netlist};
use kensa_program::TesterLimits;
use rustc_hash::FxHashMap;

/// Why a fault is in its class.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Cause {
    Held(NetId),
    UndrivenPins,
    MaskedPins,
    /// The instance at this index.
    BlackBox(usize),
    /// What `check` finds under this rule.
    Found(Rule),
    Unscanned,
    Clock,
    Race,
    UnknownValue,
    NoLaunch,
    Constraints,
    Aborted,
    Missed,
    NotSimulated,
    NotCompacted,
    Aliased,
    Unused,
    Tied,
    Redundant,
    Untimed,
    BreaksChain,
}

impl Cause {
    /// The cause in words, and its remedy.
    pub fn explain(self, netlist: &Netlist) -> (String, &'static str) {
        let (test, mapping) = (&netlist.annotations.test, netlist.annotations.mapping.as_ref());
        let has = |levels: &[(NetId, bool)], net| levels.iter().any(|it| it.0 == net);
        let found = |what: &str, rule: Rule| {
            let findings = mapping.iter().flat_map(|it| &it.findings).filter(|it| it.rule == rule);
            format!("{what} {}", some_of(&Vec::from_iter(findings.map(|it| it.at.as_str()))))
        };
        let plain = |words: &str, remedy| (words.to_string(), remedy);
        match self {
            Cause::Held(net) => {
                let remedy = match (has(&test.resets, net), has(&test.scan_enables, net)) {
                    (true, _) => "do not hold it; `atpg` uses a reset wherever that makes no race",
                    (_, true) => {
                        "it could show only during shift; give the other inputs other levels there, with a procedure file"
                    }
                    _ if has(&test.modes, net) => {
                        "observe the logic that test mode bypasses in scan cells"
                    }
                    _ => {
                        "free it with `constrain free=PIN`, or observe what it blocks in a scan cell"
                    }
                };
                (format!("held pin {}", netlist[net].name), remedy)
            }
            Cause::UndrivenPins => plain(
                "inputs that the tester cannot drive",
                "feed them from scan cells in test mode",
            ),
            Cause::MaskedPins => {
                plain("outputs that the tester does not compare", "observe them in scan cells")
            }
            Cause::BlackBox(at) => {
                let name = mapping.map_or("", |it| &it.structure.instances[at].name);
                (
                    format!("black box {name}"),
                    "give a model of it, or put scan flip-flops around it",
                )
            }
            Cause::Found(Rule::Latch)
                if mapping.is_none_or(|it| it.findings.iter().all(|it| it.rule != Rule::Latch)) =>
            {
                plain(
                    "enables of open latches",
                    "none: a latch that never closes passes the same values",
                )
            }
            Cause::Found(rule @ Rule::Latch) => {
                (found("latches", rule), "make them transparent in test mode")
            }
            Cause::Found(rule @ Rule::Loop) => {
                (found("loops at", rule), "break them with a flip-flop, or in test mode")
            }
            Cause::Found(rule @ Rule::Undriven) => {
                (found("undriven wires", rule), "drive them, or tie them to a constant")
            }
            Cause::Found(rule @ Rule::ClockAsData) => {
                (found("a clock as data at", rule), "gate the clock off this path in test mode")
            }
            Cause::Found(_) => plain(
                "wires that float or are fought over",
                "add a keeper or a pull, and decode the enables",
            ),
            Cause::Unscanned => {
                let flops = netlist.flops.iter().filter(|flop| !flop.scanned);
                let names = Vec::from_iter(flops.map(|flop| netlist[flop.net].name.as_str()));
                (
                    format!("unscanned flip-flops {}", some_of(&names)),
                    "scan them with `scan-insert all`, or raise `slow-cycles` for transition faults; `check` says what stands in the way",
                )
            }
            Cause::Clock => plain(
                "clock and reset networks",
                "none: it only moves an edge, shows only after some power-up states, or stops a chain that is yet to be inserted",
            ),
            Cause::Race => plain(
                "flip-flops whose clock races, or is not controlled",
                "let `scan-insert` repair the clocks and resets that `check` lists",
            ),
            Cause::UnknownValue => {
                plain("unknown values", "drive every wire, and connect every pin")
            }
            Cause::NoLaunch => plain(
                "no launch sets it up",
                "try the other `launch`, and leave `steady-inputs` off",
            ),
            Cause::Constraints => plain(
                "no state that a test can reach shows it",
                "hold fewer pins, or scan more flip-flops",
            ),
            Cause::Aborted => plain(
                "the search gave up",
                "raise `effort`, `conflicts` or `time-limit`, or `frames` for a sequence",
            ),
            Cause::Missed => {
                plain("no pattern shows it", "run `atpg`, which finds a test or a reason")
            }
            Cause::NotSimulated => plain(
                "too long to settle on the virtual tester",
                "grade a shorter program, or fewer faults with a fault list",
            ),
            Cause::NotCompacted => plain(
                "no cycle brings it to the MISR",
                "raise `n` or `k`, or fill the control words with `x-fill goal=field-test`",
            ),
            Cause::Aliased => {
                plain("it reaches the MISR and leaves the verdict as it was", "raise `misr`")
            }
            Cause::Unused => plain("unused", ""),
            Cause::Tied => plain("tied", ""),
            Cause::Redundant => plain("redundant", ""),
            Cause::Untimed => {
                plain("on a clock, a reset or a scan enable, which no test times", "")
            }
            Cause::BreaksChain => plain("breaks a chain", ""),
        }
    }
}

/// The best way from a net to where a test looks.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Way {
    Clear,
    /// An unknown value may join it.
    Clouded(Cause),
    /// It ends in what no test sees.
    Hidden(Cause),
    /// A constant stops it.
    Blocked(Cause),
    None,
}

/// For each net, what makes it constant, what makes it unknown, and what hides it.
pub struct Obstacles<'a> {
    netlist: &'a Netlist,
    mode: Mode,
    carries_clock: Vec<bool>,
    /// The held pin behind a constant net, or the source of the unknowns that reach another.
    blame: Vec<Option<Cause>>,
    ways: Vec<Way>,
    /// The numbers of the outputs that the tester does not compare.
    masked: Vec<usize>,
}

/// The nets that are unknown or end unseen for a known reason.
fn landmarks(netlist: &Netlist) -> FxHashMap<NetId, Cause> {
    let mut marks = FxHashMap::default();
    let Some(mapping) = &netlist.annotations.mapping else { return marks };
    let rules = [
        Rule::Latch,
        Rule::Loop,
        Rule::Undriven,
        Rule::ClockAsData,
        Rule::Tristate,
        Rule::MultipleDrivers,
    ];
    let findings = mapping.findings.iter().filter(|finding| rules.contains(&finding.rule));
    let named: FxHashMap<&str, Rule> = findings.map(|it| (it.at.as_str(), it.rule)).collect();
    let unknowns = netlist.ids().filter(|&net| netlist[net].gate == Gate::Unknown);
    for net in unknowns.chain(mapping.hidden_uses.iter().copied()) {
        // What lowering adds for a finding is named after it, as in `wire/loop/$1`.
        let name = netlist[net].name.as_str();
        let mut parts = name.rsplitn(3, '/').skip(1);
        let (part, owner) = (parts.next(), parts.next());
        let rule = named.get(name).or_else(|| named.get(owner?)).map(|&rule| Cause::Found(rule));
        let other = match part {
            Some("next") => Some(Cause::Race),
            Some("clock") => Some(Cause::Found(Rule::ClockAsData)),
            _ => None,
        };
        marks.extend(rule.or(other).map(|cause| (net, cause)));
    }
    for flop in &mapping.flops {
        let hides_data = named
            .get(netlist[flop.net].name.as_str())
            .map_or(Cause::Race, |&rule| Cause::Found(rule));
        marks.extend(
            [(flop.clock, Cause::Clock), (flop.data, hides_data)]
                .into_iter()
                .filter(|it| netlist[it.0].gate != Gate::Unknown),
        );
    }
    let structure = &mapping.structure;
    let boxes = structure
        .instances
        .iter()
        .enumerate()
        .filter(|(_, it)| structure.cell(it).kind == CellKind::BlackBox);
    for (at, instance) in boxes {
        marks.extend(
            instance.pins.iter().flatten().map(|wire| (NetId(wire.0), Cause::BlackBox(at))),
        );
    }
    marks
}

impl<'a> Obstacles<'a> {
    /// `held` are the inputs and flip-flops that every pattern holds. With `is_sequential`, what an
    /// unscanned flip-flop stores can be set and seen.
    pub fn new(
        netlist: &'a Netlist,
        order: &[NetId],
        (held, limits): (&[(NetId, bool)], &TesterLimits),
        is_sequential: bool,
    ) -> Self {
        let (marks, mode) = (landmarks(netlist), Mode::new(netlist, order, held));
        let mut blame = vec![None; netlist.nets.len()];
        let unscanned = netlist.flops.iter().filter(|flop| !flop.scanned && !is_sequential);
        unscanned.clone().for_each(|flop| blame[flop.net.index()] = Some(Cause::Unscanned));
        limits.undriven.iter().for_each(|net| blame[net.index()] = Some(Cause::UndrivenPins));
        let clocks = &netlist.annotations.test.clocks;
        for &(net, _) in held {
            blame[net.index()] =
                Some(if clocks.contains(&net) { Cause::Clock } else { Cause::Held(net) });
        }
        for &net in order {
            let (gate, level) = (netlist[net].gate, mode.value(net).known());
            if gate == Gate::Unknown {
                blame[net.index()] = Some(marks.get(&net).copied().unwrap_or(Cause::UnknownValue));
            } else if gate.is_logic() {
                let decides =
                    gate.controlling_value().filter(|&value| level == Some(value ^ gate.inverts()));
                let counts = |fanin: &&NetId| match mode.value(**fanin).known() {
                    Some(value) => level.is_some() && decides.is_none_or(|it| it == value),
                    None => level.is_none(),
                };
                blame[net.index()] = netlist[net]
                    .fanin
                    .iter()
                    .filter(counts)
                    .filter_map(|it| blame[it.index()])
                    .min();
            }
        }
        let mut ways = vec![Way::None; netlist.nets.len()];
        for &net in netlist.annotations.mapping.iter().flat_map(|it| &it.hidden_uses) {
            ways[net.index()] =
                Way::Hidden(marks.get(&net).copied().unwrap_or(Cause::Found(Rule::Latch)));
        }
        for flop in &netlist.flops {
            let is_seen = flop.scanned || is_sequential;
            let way = &mut ways[netlist[flop.net].fanin[0].index()];
            *way = (*way).min(if is_seen { Way::Clear } else { Way::Hidden(Cause::Unscanned) });
        }
        for (at, output) in netlist.outputs.iter().enumerate() {
            let is_masked = limits.masked.binary_search(&at).is_ok();
            let way = &mut ways[output.net.index()];
            *way = (*way).min(if is_masked { Way::Hidden(Cause::MaskedPins) } else { Way::Clear });
        }
        let mut obstacles = Obstacles {
            netlist,
            mode,
            carries_clock: clocks::carriers(netlist, order),
            blame,
            ways,
            masked: limits.masked.clone(),
        };
        for &reader in order.iter().rev().filter(|&&net| netlist[net].gate.is_logic()) {
            for &source in &netlist[reader].fanin {
                let way = obstacles.through(source, reader);
                obstacles.ways[source.index()] = obstacles.ways[source.index()].min(way);
            }
        }
        obstacles
    }

    /// The way from `source` by the gate of `reader`.
    fn through(&self, source: NetId, reader: NetId) -> Way {
        const MOST_SIDES: usize = 64;
        let (gate, onward) = (self.netlist[reader].gate, self.ways[reader.index()]);
        let sides =
            self.netlist[reader].fanin.iter().take(MOST_SIDES).filter(|&&side| side != source);
        let stops = |side: &&NetId| {
            gate.controlling_value().is_some_and(|it| self.mode.value(**side) == it.into())
        };
        if let Some(side) = sides.clone().find(stops) {
            return onward.max(self.blame[side.index()].map_or(Way::None, Way::Blocked));
        }
        let unknown = sides
            .filter(|side| self.mode.value(**side).known().is_none())
            .find_map(|it| self.blame[it.index()]);
        unknown.filter(|_| onward == Way::Clear).map_or(onward, Way::Clouded)
    }

    /// The likeliest reason why a fault that is not redundant has no test.
    pub fn cause(&self, fault: Fault, launch: Launch) -> Cause {
        let net = fault.line.net(self.netlist);
        let (level, blame) = (self.mode.value(net).known(), self.blame[net.index()]);
        let way = match fault.line {
            Line::Pin { reader, .. } if self.netlist[reader].gate.is_logic() => {
                self.through(net, reader)
            }
            Line::Output(at) if self.masked.binary_search(&(at as usize)).is_ok() => {
                Way::Hidden(Cause::MaskedPins)
            }
            _ => self.ways[net.index()],
        };
        let is_still = level.is_some_and(|level| level == fault.stuck || launch != Launch::None);
        match (blame, way) {
            (_, Way::Hidden(cause)) if !is_still => cause,
            _ if self.carries_clock[net.index()] => Cause::Clock,
            (Some(cause), _) if is_still => cause,
            (_, Way::Hidden(cause) | Way::Blocked(cause)) => cause,
            (Some(cause), _) if level.is_none() => cause,
            (_, Way::Clouded(cause)) => cause,
            _ if launch != Launch::None => Cause::NoLaunch,
            _ => blame.unwrap_or(Cause::Constraints),
        }
    }
}
