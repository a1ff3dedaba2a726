//! Lowers a structure to gates that describe one clock cycle.
//!
//! A clock input at 1 stands for a pulse in that cycle. Each net of the clock network has the
//! level it takes during the pulse, so a clock gate is an AND and a stopped flip-flop holds.

mod builder;
mod clocks;
mod instances;
mod ports;
mod recipe;
mod stored;
mod test_pins;
mod wires;

use super::names::make_distinct;
use super::{Domain, MappedFlop, Mapping, Rule, Structure};
use crate::scan::{Mode, TestSetup, needed};
use crate::{FaultSites, Flop, Gate, Logic, NetId, Netlist};
use builder::Builder;
use clocks::Wave;
use instances::Lowered;
use petgraph::graph::{DiGraph, NodeIndex};
use petgraph::visit::DfsPostOrder;
use rustc_hash::FxHashSet;
use test_pins::{Tracer, flipped, merged};

/// What the gates are to say about a structure.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum View {
    /// What a tester can rely on: races are unknown values. Only this view has a mapping.
    Test,
    /// Its function, to compare with another structure's. Further outputs, with `@` in their
    /// names, show the clock edges and what black boxes and latches are given.
    Function,
    /// Its function with every clock running, for formats that have no clocks.
    Cycle,
}

/// What is known of the design between its lowering and the wiring of its flip-flops.
struct Analysis {
    view: View,
    order: Vec<NetId>,
    test: TestSetup,
    /// The values and waves while a pattern captures.
    capture: Mode,
    waves: Vec<Wave>,
}

impl Structure {
    /// The design as gates.
    pub fn lower(self, view: View) -> Result<Netlist, String> {
        self.validate()?;
        if self.work() > Netlist::MAX_NETS {
            return Err(format!("more gates than the limit of {}", Netlist::MAX_NETS));
        }
        let mut lowered = instances::lower(&self, view);
        let mut analysis = self.analyse(&mut lowered, view);
        self.close(&mut lowered, &mut analysis);
        let test = analysis.into_test();
        let Lowered { mut builder, outputs, flops, box_pins, .. } = lowered;
        for (name, net) in box_pins {
            builder.hidden_uses.push(net);
            if view == View::Function {
                builder.netlist.add_output(name, net);
            }
        }
        let Builder { mut netlist, findings, hidden_uses, clashes, .. } = builder;
        make_distinct(&mut netlist.nets);
        netlist.annotations.test = test;
        if view == View::Test {
            let nets = netlist.nets.len();
            let mut mapping = Mapping {
                edition: Mapping::EDITION,
                structure: self,
                nets,
                outputs,
                flops,
                hidden_uses,
                clashes,
                findings,
                seal: Default::default(),
            };
            mapping.seal(&netlist);
            netlist.annotations.mapping = Some(mapping);
        }
        Ok(netlist)
    }

    /// Finds the clock inputs of `test`, and notes those that only their names give away.
    fn find_clocks(&self, lowered: &Lowered, order: &[NetId], mode: &Mode, test: &mut TestSetup) {
        let netlist = &lowered.builder.netlist;
        let gates = |it: &&MappedFlop| self.cell(&self.instances[it.instance]).gates_clock();
        let clocked = lowered.flops.iter().chain(lowered.latches.iter().filter(gates));
        let pins: Vec<NetId> = clocked.map(|flop| flop.clock).collect();
        let declared = self.constraints.clocks.iter().map(|wire| NetId(wire.0));
        let sure: FxHashSet<NetId> =
            pins.iter().map(|&pin| mode.source(pin).0).chain(declared.clone()).collect();
        let mut seen = FxHashSet::default();
        test.clocks = (declared.chain(clocks::find(netlist, order, mode, &pins)))
            .filter(|&net| netlist[net].gate == Gate::Input && mode.value(net) == Logic::X)
            .filter(|&net| seen.insert(net))
            .take(clocks::MAX_CLOCKS)
            .collect();
        test.guessed.extend(test.clocks.iter().filter(|clock| !sure.contains(clock)));
    }

    fn analyse(&self, lowered: &mut Lowered, view: View) -> Analysis {
        let order = cut_loops(&mut lowered.builder);
        let named = test_pins::named_modes(self, &lowered.builder.netlist);
        let guessed = match view {
            View::Test => needed(named, |modes| {
                lowered.try_out(|trial| {
                    let analysis = self.analyse_with(trial, order.clone(), modes, view);
                    test_pins::merit(trial, &analysis.test)
                })
            }),
            _ => named,
        };
        self.analyse_with(lowered, order, &guessed, view)
    }

    /// The analysis if `guessed` are test mode pins, beside those that are declared.
    fn analyse_with(
        &self,
        lowered: &mut Lowered,
        order: Vec<NetId>,
        guessed: &[(NetId, bool)],
        view: View,
    ) -> Analysis {
        let netlist = &lowered.builder.netlist;
        let held = test_pins::declared(netlist, &self.constraints.held);
        let modes =
            merged(&test_pins::declared(netlist, &self.constraints.modes), guessed.to_vec());
        let free: FxHashSet<u32> = self.constraints.free.iter().map(|wire| wire.0).collect();
        let constants = match view {
            View::Test => {
                merged(&held, modes.iter().copied().filter(|pin| !free.contains(&pin.0.0)))
            }
            View::Function => held,
            View::Cycle => flipped(&modes),
        };
        let guessed = guessed.iter().map(|&(net, _)| net).collect();
        let mut test = TestSetup { modes, guessed, ..TestSetup::default() };
        let mut mode = Mode::new(netlist, &order, &constants);
        self.find_clocks(lowered, &order, &mode, &mut test);
        let (order, shields) = open_latches(lowered, order, &constants, &test.clocks, view);
        let netlist = &lowered.builder.netlist;
        if !lowered.latches.is_empty() {
            mode = Mode::new(netlist, &order, &constants);
        }
        let waves = clocks::waves(netlist, &order, &mode, &test.clocks, &shields);
        let domain = |stored: &MappedFlop| match waves[stored.clock.index()] {
            Wave::Pulse(domain) => Some(domain),
            _ => None,
        };
        lowered.flops.iter_mut().for_each(|flop| flop.domain = domain(flop));
        let lockups = lowered.latches.iter().filter_map(|it| Some((it.net, domain(it)?.clock)));
        let tracer = Tracer { structure: self, order: &order, constants: &constants, mode: &mode };
        let lockups = lockups.collect();
        tracer.settle(lowered, &mut test);
        tracer.cross(lowered, &lockups, &mut test);
        tracer.report(lowered, &test);
        test.held.retain(|(net, _)| !free.contains(&net.0));
        if view == View::Function {
            lowered.show_open_latches();
        }
        let netlist = &lowered.builder.netlist;
        // Outside a test nothing is held, so a clock that any input can stop counts as gated.
        let held = if view == View::Test { &test.held[..] } else { &[] };
        if held == constants {
            return Analysis { view, order, test, capture: mode, waves };
        }
        drop((mode, waves));
        let capture = Mode::new(netlist, &order, held);
        let waves = clocks::waves(netlist, &order, &capture, &test.clocks, &shields);
        Analysis { view, order, test, capture, waves }
    }

    /// Gives each flip-flop its next state.
    fn close(&self, lowered: &mut Lowered, analysis: &mut Analysis) {
        let Lowered { builder, flops, .. } = lowered;
        let Analysis { order, test, capture, .. } = &*analysis;
        let edges = clocks::launches(&builder.netlist, order, capture, &test.clocks, flops);
        let has_forces = flops.iter().any(|flop| flop.forces != [None; 2]);
        let resetting = has_forces.then(|| Mode::new(&builder.netlist, order, &test.resets));
        let is_on = |force| resetting.as_ref().is_some_and(|mode| mode.value(force) == Logic::One);
        let chained = test.chained();
        let is_gated = |flop: &MappedFlop, netlist: &Netlist| {
            netlist[capture.source(flop.clock).0].gate != Gate::Input
        };
        let gates = Vec::from_iter(flops.iter().map(|flop| is_gated(flop, &builder.netlist)));
        // With one clock that nothing gates, every cycle can be taken to have its pulse.
        let bare = !self.pin_faults
            && test.clocks.len() == 1
            && chained.is_empty()
            && flops.iter().zip(&gates).all(|(flop, &gated)| !gated || flop.domain.is_none());
        let mut chosen = FxHashSet::default();
        for (flop, gated) in flops.iter_mut().zip(gates) {
            builder.enter_beside(flop.net, "next");
            flop.needs_pulse = match analysis.view {
                View::Test => flop.domain.is_some() && !bare,
                View::Function => true,
                View::Cycle => flop.domain.is_some() && gated,
            };
            let data = analysis.captured(builder, flop, &edges, &mut chosen);
            let next = next_state(builder, flop, data, analysis.view);
            builder.drive(flop.net, Gate::Flop, &[next]);
            let on = flop.forces.map(|force| force.is_some_and(is_on));
            let reset = if on[0] == on[1] { Logic::X } else { on[1].into() };
            let scanned = chained.is_empty() || chained.contains(&flop.net);
            builder.netlist.flops.push(Flop { net: flop.net, scanned, reset });
        }
        analysis.settle_clocks(builder, &chosen, self.pin_faults);
    }
}

impl Analysis {
    /// Frees the rest.
    fn into_test(self) -> TestSetup {
        self.test
    }

    /// The value that a flip-flop takes from a pulse. With real chains it is unknown wherever
    /// it would depend on timing; `chosen` gains the clocks that patterns must then choose among.
    fn captured(
        &self,
        builder: &mut Builder,
        flop: &mut MappedFlop,
        edges: &[u64],
        chosen: &mut FxHashSet<NetId>,
    ) -> NetId {
        let clocks = &self.test.clocks;
        let launched = edges[flop.data.index()] | edges[flop.clock.index()];
        let launches =
            |clock, falling| launched & clocks::edge_bit(clocks, Domain { clock, falling });
        let foreign = |&clock: &NetId| {
            flop.domain.is_some_and(|own| own.clock != clock)
                && launches(clock, false) | launches(clock, true) != 0
        };
        let others: Vec<NetId> = clocks.iter().copied().filter(foreign).collect();
        flop.races = flop.domain.is_some_and(|own| own.falling && launches(own.clock, false) != 0);
        let garbled = self.waves[flop.data.index()].has_clock();
        let rules = [
            (flop.races, Rule::MixedEdges),
            (!others.is_empty(), Rule::ClockCrossing),
            (garbled, Rule::ClockAsData),
        ];
        rules.iter().filter(|it| it.0).for_each(|it| builder.found_at(it.1, flop.net));
        let real = !self.test.chains.is_empty();
        let glitches =
            flop.forces.iter().flatten().any(|it| self.waves[it.index()] != Wave::Steady);
        let hopeless = garbled || real && (flop.races || flop.domain.is_none());
        if self.view != View::Test || !(hopeless || real && (glitches || !others.is_empty())) {
            return flop.data;
        }
        builder.hidden_uses.push(flop.data);
        let unknown = builder.gate(Gate::Unknown, &[]);
        if hopeless || glitches {
            flop.needs_pulse &= !glitches;
            return unknown;
        }
        chosen.extend(&others);
        let disturbed = builder.gate(Gate::Or, &others);
        builder.mux(disturbed, unknown, flop.data)
    }

    /// Decides what the clock inputs mean to patterns and to the outputs.
    fn settle_clocks(&mut self, builder: &mut Builder, chosen: &FxHashSet<NetId>, faulty: bool) {
        builder.enter("clock", None);
        let clocks = &self.test.clocks;
        let pulsed = clocks.iter().filter(|clock| !chosen.contains(clock));
        self.test.held.extend(pulsed.map(|&clock| (clock, true)));
        if !faulty {
            clocks.iter().for_each(|&clock| builder.netlist.set_sites(clock, FaultSites::None));
        }
        if self.view == View::Cycle && !clocks.is_empty() {
            let running = builder.gate(Gate::One, &[]);
            let pins = builder.netlist.nets.iter_mut().flat_map(|net| &mut net.fanin);
            pins.filter(|pin| clocks.contains(pin)).for_each(|pin| *pin = running);
        }
        for at in 0..builder.netlist.outputs.len() {
            let net = builder.netlist.outputs[at].net;
            if self.view == View::Test && self.waves[net.index()].has_clock() {
                builder.found_at(Rule::ClockAsData, net);
                builder.hidden_uses.push(net);
                builder.netlist.outputs[at].net = builder.gate(Gate::Unknown, &[]);
            }
        }
    }
}

fn next_state(builder: &mut Builder, flop: &MappedFlop, data: NetId, view: View) -> NetId {
    let falling = flop.domain.is_some_and(|domain| domain.falling);
    let next = match (flop.needs_pulse, falling) {
        (true, false) => builder.mux(flop.clock, data, flop.net),
        (true, true) => builder.mux(flop.clock, flop.net, data),
        (false, _) => {
            builder.hidden_uses.push(flop.clock);
            data
        }
    };
    if view == View::Function {
        let edge = builder.gate(if falling { Gate::One } else { Gate::Zero }, &[]);
        let name = format!("{}@edge", builder.netlist[flop.net].name);
        builder.netlist.add_output(name, edge);
    }
    builder.force(next, flop.forces, view == View::Test)
}

/// Makes a buffer of each latch that is transparent while the clocks rest. Returns the new
/// evaluation order, and those of the latches that close during a pulse.
fn open_latches(
    lowered: &mut Lowered,
    order: Vec<NetId>,
    constants: &[(NetId, bool)],
    clocks: &[NetId],
    view: View,
) -> (Vec<NetId>, Vec<NetId>) {
    let Lowered { builder, latches, .. } = lowered;
    if latches.is_empty() {
        return (order, Vec::new());
    }
    let at_rest = merged(constants, clocks.iter().map(|&clock| (clock, false)));
    let resting = Mode::new(&builder.netlist, &order, &at_rest);
    let always = Mode::new(&builder.netlist, &order, constants);
    let mut shields = Vec::new();
    for latch in latches {
        builder.hidden_uses.push(latch.clock);
        if resting.value(latch.clock) == Logic::One {
            builder.drive(latch.net, Gate::Buf, &[latch.data]);
            shields.extend((always.value(latch.clock) == Logic::X).then_some(latch.net));
            continue;
        }
        builder.found_at(Rule::Latch, latch.net);
        builder.hidden_uses.push(latch.data);
        for (part, net) in [("data", latch.data), ("enable", latch.clock)] {
            if view == View::Function {
                let name = format!("{}@{part}", builder.netlist[latch.net].name);
                builder.netlist.add_output(name, net);
            }
        }
    }
    (cut_loops(builder), shields)
}

/// Breaks every combinational loop with an unknown value, and returns an evaluation order.
fn cut_loops(builder: &mut Builder) -> Vec<NetId> {
    if let Ok(order) = builder.netlist.evaluation_order() {
        return order;
    }
    let netlist = &builder.netlist;
    let mut graph = DiGraph::<(), ()>::with_capacity(netlist.nets.len(), netlist.nets.len());
    netlist.ids().for_each(|_| _ = graph.add_node(()));
    for net in netlist.ids() {
        graph.extend_with_edges(netlist[net].fanin.iter().map(|fanin| (net.0, fanin.0)));
    }
    // An edge to a net that the search has not finished closes a loop.
    let mut finished = vec![false; netlist.nets.len()];
    let mut cuts = Vec::new();
    let mut search = DfsPostOrder::empty(&graph);
    for root in netlist.ids() {
        search.move_to(NodeIndex::new(root.index()));
        while let Some(node) = search.next(&graph) {
            let pins = netlist.nets[node.index()].fanin.iter().enumerate();
            let closing = pins.filter(|(_, fanin)| !finished[fanin.index()]);
            cuts.extend(closing.map(|(pin, &fanin)| (fanin, node.index(), pin)));
            finished[node.index()] = true;
        }
    }
    cuts.sort_unstable();
    for cut in cuts.chunk_by(|a, b| a.0 == b.0) {
        let net = cut[0].0;
        builder.found_at(Rule::Loop, net);
        builder.hidden_uses.push(net);
        builder.enter_beside(net, "loop");
        let unknown = builder.gate(Gate::Unknown, &[]);
        cut.iter().for_each(|&(_, reader, pin)| builder.netlist.nets[reader].fanin[pin] = unknown);
    }
    builder.netlist.evaluation_order().expect("every loop is cut")
}
