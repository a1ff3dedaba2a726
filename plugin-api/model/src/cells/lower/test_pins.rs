//! Works out how a tester drives a design: its mode pins, scan enables, resets and chains.
//!
//! A pin that nobody declared keeps its role only if the test needs it.

use super::instances::Lowered;
use crate::cells::{Domain, MappedFlop, Rule, Structure, WireId};
use crate::scan::{
    Mode, ShiftCell, TestSetup, find_chains, is_believable, named_levels, needed,
    scan_enable_level, test_mode_level,
};
use crate::{Gate, Logic, NetId, Netlist};
use rustc_hash::{FxHashMap, FxHashSet};

/// How often resets are looked for with those found so far at rest, as one may mask another.
const RESET_ROUNDS: usize = 3;

/// Values of primary inputs.
pub type Levels = Vec<(NetId, bool)>;

/// Adds `more` to `levels`, except for inputs that already have a value.
pub fn merged(levels: &[(NetId, bool)], more: impl IntoIterator<Item = (NetId, bool)>) -> Levels {
    let mut seen = FxHashSet::default();
    levels.iter().copied().chain(more).filter(|&(net, _)| seen.insert(net)).collect()
}

pub fn flipped(levels: &[(NetId, bool)]) -> Levels {
    levels.iter().map(|&(net, level)| (net, !level)).collect()
}

fn has(levels: &[(NetId, bool)], net: NetId) -> bool {
    levels.iter().any(|&(known, _)| known == net)
}

pub fn declared(netlist: &Netlist, levels: &[(WireId, bool)]) -> Levels {
    let levels = levels.iter().map(|&(wire, level)| (NetId(wire.0), level));
    merged(&[], levels.filter(|&(net, _)| netlist[net].gate == Gate::Input))
}

/// The inputs that are named like test mode pins and that nobody spoke of, with their values.
pub fn named_modes(structure: &Structure, netlist: &Netlist) -> Levels {
    let known = &structure.constraints;
    let valued = known.held.iter().chain(&known.modes).chain(&known.scan_enables);
    let spoken_of: FxHashSet<u32> =
        valued.map(|(wire, _)| wire).chain(&known.free).map(|wire| wire.0).collect();
    let mut named = named_levels(netlist, test_mode_level);
    named.retain(|(net, _)| !spoken_of.contains(&net.0));
    named
}

/// How well a set-up serves the test; more is better.
pub fn merit(lowered: &Lowered, test: &TestSetup) -> impl Ord + use<> {
    let flops = lowered.flops.iter();
    let controlled: usize = flops
        .map(|flop| [flop.domain.is_some(), flop.shifts, flop.loose == [false; 2]])
        .map(|virtues| virtues.into_iter().filter(|&virtue| virtue).count())
        .sum();
    let findings = lowered.builder.findings.iter();
    let shut_latches = findings.filter(|finding| finding.rule == Rule::Latch).count();
    (test.chained().len(), controlled, std::cmp::Reverse(shut_latches))
}

/// A lowered design whose clocks are known.
pub struct Tracer<'a> {
    pub structure: &'a Structure,
    pub order: &'a [NetId],
    /// The inputs that keep a value throughout the test, and what follows from them.
    pub constants: &'a [(NetId, bool)],
    pub mode: &'a Mode,
}

impl Tracer<'_> {
    /// The inputs that reach the enables of scan cells, with the values that shift.
    fn wired_enables(&self, lowered: &Lowered) -> Levels {
        let wired = lowered.flops.iter().filter_map(|flop| {
            let instance = &self.structure.instances[flop.instance];
            let scan = self.structure.cell(instance).scan?;
            let (source, inverted) = self.mode.source(NetId(instance.pins[scan.enable]?.0));
            let is_input = lowered.builder.netlist[source].gate == Gate::Input;
            is_input.then_some((source, scan.level ^ inverted))
        });
        merged(&[], wired)
    }

    /// Finds the scan enables, resets and chains, and what is held because of them.
    pub fn settle(&self, lowered: &mut Lowered, test: &mut TestSetup) {
        let netlist = &lowered.builder.netlist;
        let is_open = |&(net, _): &(NetId, bool)| {
            self.mode.value(net) == Logic::X && !test.clocks.contains(&net)
        };
        let mut known = declared(netlist, &self.structure.constraints.scan_enables);
        known.retain(is_open);
        let wired = self.wired_enables(lowered);
        let mut likely = merged(&wired, named_levels(netlist, scan_enable_level));
        likely.retain(|level| is_open(level) && !has(&known, level.0));
        let mut attempt = |more: &[(NetId, bool)]| {
            let enables = [&known, more].concat();
            if test.scan_enables != enables || enables.is_empty() {
                test.scan_enables = enables;
                self.trace(lowered, test);
            }
            let by_name = known.is_empty() && more.iter().all(|&(net, _)| !has(&wired, net));
            let doubted =
                by_name && !is_believable(&lowered.builder.netlist, test, lowered.flops.len());
            if doubted { 0 } else { test.chained().len() }
        };
        // Without a scan enable there is no chain, and no need to look.
        let kept = needed(likely, |more| match known.is_empty() && more.is_empty() {
            true => 0,
            false => attempt(more),
        });
        attempt(&kept);
        test.guessed.extend(kept.iter().map(|&(net, _)| net).filter(|&net| !has(&wired, net)));
    }

    /// Fills in what follows from the scan enables of `test`.
    fn trace(&self, lowered: &mut Lowered, test: &mut TestSetup) {
        let netlist = &lowered.builder.netlist;
        let (resets, guards) = self.resets(lowered, test);
        test.resets = resets;
        test.held = merged(self.constants, flipped(&test.resets).into_iter().chain(guards));
        test.shift = merged(&test.held, test.scan_enables.iter().copied());
        let pulse = merged(&test.shift, test.clocks.iter().map(|&clock| (clock, true)));
        let pulsed = Mode::new(netlist, self.order, &pulse);
        // A clock that reaches an asynchronous pin turns it on either in the pulse or at rest.
        let has_forces = lowered.flops.iter().any(|flop| flop.forces != [None; 2]);
        let shift = has_forces.then(|| Mode::new(netlist, self.order, &test.shift));
        let is_loose = |net| shift.as_ref().is_some_and(|shift| shift.value(net) != Logic::Zero);
        for flop in &mut lowered.flops {
            let fires = |falling: bool| pulsed.value(flop.clock) == Logic::from(!falling);
            flop.shifts = flop.domain.is_some_and(|domain| fires(domain.falling));
            flop.loose = flop.forces.map(|force| force.is_some_and(is_loose));
        }
        let cells: Vec<ShiftCell> = (lowered.flops.iter())
            .filter(|flop| flop.shifts && flop.loose == [false; 2])
            .map(|flop| {
                let falling = flop.domain.is_some_and(|domain| domain.falling);
                ShiftCell { flop: flop.net, data: flop.data, falling }
            })
            .collect();
        let ends: FxHashSet<&WireId> = self.structure.constraints.scan_outputs.iter().collect();
        let is_end =
            |output: usize| lowered.outputs.get(output).is_some_and(|it| ends.contains(it));
        (test.chains, test.ports) = find_chains(netlist, self.order, test, &cells, is_end);
        if !test.chains.is_empty() {
            test.held = merged(&test.held, flipped(&test.scan_enables));
        }
    }

    /// The inputs that alone decide asynchronous pins while the scan enables are off, with the
    /// values that reset. Then the values of other inputs that keep such pins off where only a
    /// scan enable did: an input that moved together with it would make a glitch.
    fn resets(&self, lowered: &Lowered, test: &TestSetup) -> (Levels, Levels) {
        let netlist = &lowered.builder.netlist;
        let mut forces: Vec<NetId> =
            lowered.flops.iter().flat_map(|flop| flop.forces).flatten().collect();
        let is_free = |&(net, _): &(NetId, bool)| !test.clocks.contains(&net);
        let capture = merged(self.constants, flipped(&test.scan_enables));
        let mut resting = Levels::new();
        for _ in 0..RESET_ROUNDS {
            if forces.is_empty() {
                break;
            }
            let mode = Mode::new(netlist, self.order, &merged(&capture, resting.clone()));
            let mut tried = FxHashSet::default();
            let sources = forces.iter().map(|&force| mode.source(force));
            let off: FxHashMap<(NetId, bool), Levels> = (sources.filter(|&it| tried.insert(it)))
                .filter_map(|source| Some((source, mode.require(netlist, source.0, source.1)?)))
                .filter(|(_, levels)| levels.iter().all(is_free))
                .collect();
            if off.is_empty() {
                break;
            }
            let found = forces.iter().filter_map(|&force| off.get(&mode.source(force)));
            resting = merged(&resting, found.flatten().copied());
            forces.retain(|&force| !off.contains_key(&mode.source(force)));
        }
        let mut guards = Levels::new();
        if !forces.is_empty() && !test.scan_enables.is_empty() {
            let shift = [self.constants, &test.scan_enables, &resting].concat();
            let shift = Mode::new(netlist, self.order, &shift);
            let capture = Mode::new(netlist, self.order, &merged(&capture, resting.clone()));
            let masked = forces.iter().filter(|&&force| shift.value(force) == Logic::Zero);
            let ways = masked.filter_map(|&force| capture.justify(netlist, force, false));
            guards = merged(&[], ways.filter(|levels| levels.iter().all(is_free)).flatten());
        }
        (flipped(&resting), guards)
    }

    /// Records where a chain passes from one clock to another without a lockup latch.
    /// `lockups` are the latches that a pulse closes, with its clock.
    pub fn cross(
        &self,
        lowered: &Lowered,
        lockups: &FxHashMap<NetId, NetId>,
        test: &mut TestSetup,
    ) {
        if test.clocks.len() < 2 || test.chains.is_empty() {
            return;
        }
        let netlist = &lowered.builder.netlist;
        let shift = Mode::new(netlist, self.order, &test.shift);
        let flops: FxHashMap<NetId, &MappedFlop> =
            lowered.flops.iter().map(|flop| (flop.net, flop)).collect();
        let earlier = |&net: &NetId| {
            let copied = netlist[net].fanin.iter().find(|&&fanin| shift.value(fanin) == Logic::X);
            copied.copied().filter(|_| shift.source(net).0 != net)
        };
        for pair in test.chains.iter().flat_map(|chain| chain.cells.windows(2)) {
            let [from, to] = [0, 1].map(|at| flops[&pair[at].flop]);
            let (Some(launch), Some(Domain { clock, .. })) = (from.domain, to.domain) else {
                continue;
            };
            // A latch that opens as the pulse ends delays nothing that a falling edge launches.
            let delays = |net| !launch.falling && lockups.get(&net) == Some(&launch.clock);
            if launch.clock != clock && !std::iter::successors(Some(to.data), earlier).any(delays) {
                test.crossing_cells.push(to.net);
                if !test.crossings.contains(&(launch.clock, clock)) {
                    test.crossings.push((launch.clock, clock));
                }
            }
        }
    }

    /// Adds what the flip-flops show to the findings.
    pub fn report(&self, lowered: &mut Lowered, test: &TestSetup) {
        let chained = test.chained();
        for flop in &lowered.flops {
            let instance = &self.structure.instances[flop.instance];
            let net = |pin: usize| instance.pins[pin].map(|wire| NetId(wire.0));
            // A scan cell whose scan input carries logic is a working multiplexer.
            let stitched = self.structure.cell(instance).scan.is_some_and(|scan| {
                let is_logic =
                    |net| lowered.builder.netlist[self.mode.source(net).0].gate.is_logic();
                net(scan.enable).is_some_and(|net| self.mode.value(net) == Logic::X)
                    && !net(scan.input).is_some_and(is_logic)
            });
            let rules = [
                (flop.domain.is_none(), Rule::UncontrolledClock),
                (flop.domain.is_some() && !flop.shifts, Rule::GatedClock),
                (flop.loose != [false; 2], Rule::UncontrolledReset),
                (stitched && !chained.contains(&flop.net), Rule::BrokenChain),
            ];
            for (_, rule) in rules.into_iter().filter(|&(broken, _)| broken) {
                lowered.builder.found_at(rule, flop.net);
            }
        }
    }
}

impl Structure {
    /// For each flip-flop instance's name, the name of the wire that shows its first bit.
    pub fn flop_wire_names(&self) -> FxHashMap<&str, &str> {
        let names = self.instances.iter().filter_map(|instance| {
            let cell = self.cell(instance);
            cell.flop()?;
            let wire = instance.pins[cell.showing(0)?]?;
            Some((instance.name.as_str(), self.wires[wire.index()].as_str()))
        });
        names.collect()
    }
}
