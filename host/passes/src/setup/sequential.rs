//! What `atpg` and `fault-sim` share when they work over several clock cycles.

use crate::grade::listing;
use kensa_core::{Context, Design, Result, Session};
use kensa_engine::sequential::{self, Machine, Start};
use kensa_engine::{Collapse, FaultList};
use kensa_model::{Fault, Gate, Logic, NetId, Netlist, ParamKind, PassSpec, Sequence, Vectors};

pub fn start_param(spec: PassSpec) -> PassSpec {
    spec.optional(
        "start",
        ParamKind::choice(&["reset", "zero", "unknown"]),
        "Where a sequence begins. With reset, the default, flip-flops have their reset values and \
         are unknown without one; with zero, those are 0; with unknown, all are unknown.",
    )
}

pub struct Setup {
    pub netlist: Netlist,
    /// The same before its mode pins were tied.
    pub untied: Netlist,
    pub list: FaultList,
    pub machine: Machine,
    pub start: Start,
    /// The mode pins, which new sequences leave at their levels.
    pub held: Vec<(NetId, bool)>,
}

impl Setup {
    pub fn new(context: &Context<'_>, given: Option<&Sequence>) -> Result<Self> {
        if super::conditional::wanted(context)?.is_some() {
            let problem =
                "conditional faults need scan patterns; for stuck-at faults, set conditional=false";
            return Err(kensa_core::Error::Usage(problem.into()));
        }
        let mut netlist = at_pins(context.design, context.session)?;
        let only_inputs = given.is_some_and(|it| it.stimuli.width() == netlist.inputs.len());
        match context.params.text("scan") {
            Some("full") => netlist.flops.iter_mut().for_each(|flop| flop.scanned = true),
            Some("partial") => {}
            Some("auto") if !only_inputs => {}
            _ => netlist.flops.iter_mut().for_each(|flop| flop.scanned = false),
        }
        let start = match context.params.text("start") {
            Some("zero") => Start::Zero,
            Some("unknown") => Start::Unknown,
            None if given.is_some_and(|it| it.unknown_start) => Start::Unknown,
            _ => Start::Reset,
        };
        if start == Start::Unknown && given.is_some_and(|it| !it.resets.is_empty()) {
            context.session.warn("from an unknown start, each reset makes the state unknown again");
        }
        let untied = netlist.clone();
        let held = if given.is_none() { tie_held(&mut netlist) } else { Vec::new() };
        let collapse =
            if context.params.get("collapse")? { Collapse::Gates } else { Collapse::None };
        let (list, machine) = (FaultList::new(&untied, collapse)?, Machine::new(&netlist, start)?);
        let list = listing::choose(list, &untied, false, context)?;
        let state_bytes = list.faults().len() as u64 * netlist.flops.len() as u64 / 4;
        context.session.afford(3 * state_bytes, "the states of the faulty machines")?;
        Ok(Setup { netlist, untied, list, machine, start, held })
    }

    pub fn input_names(&self) -> Vec<String> {
        self.netlist.controlled().map(|net| self.netlist[net].name.clone()).collect()
    }

    /// Adds the column names and the good machine's responses.
    pub fn complete(&self, mut sequence: Sequence, context: &Context<'_>) -> Result<Sequence> {
        if !self.held.is_empty() {
            let level =
                |net| self.held.iter().find(|held| held.0 == net).map(|held| Logic::from(held.1));
            let levels = Vec::from_iter(self.netlist.controlled().map(level));
            let stimuli = &sequence.stimuli;
            let rows = (0..stimuli.len())
                .map(|row| stimuli.row(row).zip(&levels).map(|(own, held)| held.unwrap_or(own)));
            sequence.stimuli = Vectors::from_rows(stimuli.width(), rows);
        }
        sequence.inputs = self.input_names();
        sequence.outputs = self.netlist.observed_names().map(String::from).collect();
        sequence.unknown_start = self.start == Start::Unknown;
        sequence.responses =
            Some(sequential::respond(&self.machine, &sequence, &context.session.control)?);
        Ok(sequence)
    }
}

/// The netlist as cycles at its pins see it. The sequential engines clock every flip-flop at once,
/// so what one takes later than the others, on a falling edge or from an inner clock, is unknown.
pub fn at_pins(design: &Design, session: &Session) -> Result<Netlist> {
    let mut netlist = Netlist::clone(&*design.get()?);
    let late = make_late_captures_unknown(&mut netlist);
    if !late.is_empty() {
        let names = crate::lists::some_of(&Vec::from_iter(
            late.iter().map(|&net| netlist[net].name.as_str()),
        ));
        session.warn(&format!("these flip-flops are clocked after the others, so sequences take their values as unknown: {names}; `scan-insert` repairs them"));
    }
    Ok(netlist)
}

fn make_late_captures_unknown(netlist: &mut Netlist) -> Vec<NetId> {
    let flops = netlist.annotations.mapping.iter().flat_map(|mapping| &mapping.flops);
    let late = flops.filter(|flop| flop.races || flop.domain.is_none());
    // With chains, lowering has done this already.
    let late = Vec::from_iter(
        late.map(|flop| flop.net).filter(|_| netlist.annotations.test.chains.is_empty()),
    );
    for &flop in &late {
        let (next, name) = (netlist[flop].fanin[0], format!("{}/next/$late", netlist[flop].name));
        netlist[flop].fanin[0] = netlist.add(name, Gate::Unknown, &[]);
        netlist.annotations.mapping.iter_mut().for_each(|mapping| mapping.hidden_uses.push(next));
    }
    late
}

/// Ties the pins under which the clocks were traced, and returns them.
fn tie_held(netlist: &mut Netlist) -> Vec<(NetId, bool)> {
    let (test, Some(mapping)) = (&netlist.annotations.test, &netlist.annotations.mapping) else {
        return Vec::new();
    };
    let is_declared =
        |net: NetId| mapping.structure.constraints.held.iter().any(|(wire, _)| wire.0 == net.0);
    let is_fixed = |held: &(NetId, bool)| is_declared(held.0) || test.modes.contains(held);
    let held = Vec::from_iter(test.held.iter().copied().filter(is_fixed));
    for &(net, level) in &held {
        let tied = netlist.add(
            format!("{}$held", netlist[net].name),
            if level { Gate::One } else { Gate::Zero },
            &[],
        );
        let pins = netlist.nets.iter_mut().flat_map(|reader| &mut reader.fanin);
        pins.filter(|pin| **pin == net).for_each(|pin| *pin = tied);
    }
    held
}

/// `sequence` with responses: its own, or else those of the netlist from the start that it names.
pub fn with_responses(
    netlist: &Netlist,
    sequence: &Sequence,
    session: &Session,
) -> Result<Sequence> {
    let mut sequence = sequence.clone();
    if sequence.responses.is_none() {
        let mut netlist = netlist.clone();
        make_late_captures_unknown(&mut netlist);
        if sequence.stimuli.width() <= netlist.inputs.len() {
            netlist.flops.iter_mut().for_each(|flop| flop.scanned = false);
        }
        let names = Vec::from_iter(netlist.controlled().map(|net| netlist[net].name.clone()));
        sequence = in_order(&sequence, &names)?;
        let machine = Machine::new(
            &netlist,
            if sequence.unknown_start { Start::Unknown } else { Start::Reset },
        )?;
        sequence.responses = Some(sequential::respond(&machine, &sequence, &session.control)?);
        (sequence.inputs, sequence.outputs) =
            (names, netlist.observed_names().map(String::from).collect());
    }
    Ok(sequence)
}

/// For each of `wanted`, its column among `given`: by name if all are there, and else by position.
pub fn columns(wanted: &[String], given: &[String]) -> Option<Vec<usize>> {
    let places: rustc_hash::FxHashMap<&String, usize> = given.iter().zip(0..).collect();
    let named: Option<Vec<usize>> = wanted.iter().map(|name| places.get(name).copied()).collect();
    let by_position = (wanted.len() == given.len()).then(|| (0..given.len()).collect());
    named.filter(|_| places.len() == given.len()).or(by_position)
}

/// `given`, with its stimuli in the order of `names`.
pub fn in_order(given: &Sequence, names: &[String]) -> Result<Sequence> {
    let order = columns(names, &given.inputs).filter(|it| it.len() == given.inputs.len());
    let order = order.ok_or_else(|| {
        let (has, needs) = (given.inputs.len(), names.len());
        kensa_core::Error::Usage(format!(
            "the sequence has {has} columns and the netlist needs {needs}; check `scan`"
        ))
    })?;
    let mut sequence = given.clone();
    sequence.stimuli = given.stimuli.select_columns(&order);
    Ok(sequence)
}

/// For each fault, the first cycle in which it shows at a value that `expected` compares.
///
/// Each response column gets a new input, which makes it unknown in the cycles where it is masked.
pub fn first_compared_detections(
    netlist: &Netlist,
    start: Start,
    faults: &[Fault],
    (sequence, expected): (&Sequence, &Vectors),
    session: &Session,
) -> Result<Vec<Option<u32>>> {
    let (mut masked, inputs) = (netlist.clone(), netlist.inputs.len());
    let hide = |masked: &mut Netlist, net: NetId| {
        let fanin = [net, masked.add("", Gate::Input, &[])];
        masked.add("", Gate::Xor, &fanin)
    };
    let mut faults = faults.to_vec();
    let mut gates = rustc_hash::FxHashMap::default();
    for (at, output) in netlist.outputs.iter().enumerate() {
        masked.outputs[at].net = hide(&mut masked, output.net);
        gates.insert(kensa_model::Line::Output(at as u32), masked.outputs[at].net);
    }
    for flop in netlist.scanned() {
        masked[flop].fanin[0] = hide(&mut masked, netlist[flop].fanin[0]);
        gates.insert(kensa_model::Line::Pin { reader: flop, pin: 0 }, masked[flop].fanin[0]);
    }
    for fault in &mut faults {
        fault.line = gates
            .get(&fault.line)
            .map_or(fault.line, |&reader| kensa_model::Line::Pin { reader, pin: 0 });
    }
    let mask = |value: Logic| value.known().map_or(Logic::X, |_| Logic::Zero);
    let rows = (0..sequence.stimuli.len()).map(|row| {
        let given = || sequence.stimuli.row(row);
        given().take(inputs).chain(expected.row(row).map(mask)).chain(given().skip(inputs))
    });
    let mut applied = Sequence::new(
        Vec::new(),
        Vec::new(),
        Vectors::from_rows(masked.controlled().count(), rows),
    );
    applied.resets.clone_from(&sequence.resets);
    Ok(sequential::first_detections(
        &Machine::new(&masked, start)?,
        &masked,
        &faults,
        &applied,
        &session.control,
    )?)
}
