//! The `equiv` pass: pairs the ports and flip-flops of two netlists, and compares them.

use crate::lists::{assignments, some_of};
use kensa_core::{Context, Error, Result, did_you_mean};
use kensa_engine::equivalence::{Pairing, Verdict, compare};
use kensa_model::cells::{ReferenceNetlist, View};
use kensa_model::{Gate, NetId, Netlist, ParamKind, PassSpec, Report, row};
use rustc_hash::{FxHashMap, FxHashSet};
use std::borrow::Cow;
use std::collections::VecDeque;

pub fn spec() -> PassSpec {
    PassSpec::new("equiv", "Prove that two netlists compute the same, with test pins tied off")
        .help(
            "Given two netlists, it compares the first with the second. Given one, it compares the \
             netlist as earlier passes left it with the netlist as it was read. Outputs and the next \
             state of each flip-flop must agree for all inputs and states. Ports and flip-flops are \
             paired by name, and by position where no names agree. The netlist may have outputs and \
             flip-flops that the reference lacks.",
        )
        .optional("tie", ParamKind::Text, "More inputs to tie, as in bist=0,sleep_n=1.")
        .param("keep-test-pins", ParamKind::Flag, "false", "Leave scan enables and test mode pins free.")
        .param("require", ParamKind::Flag, "true", "Fail unless the netlists are proved equivalent.")
        .param("conflicts", ParamKind::integer(1..=2_000_000_000), "1000000", "The solver's budget for each output.")
        .needs("netlist")
        .needs("reference")
}

/// One of the two netlists.
struct Side<'a> {
    whole: &'a Netlist,
    gates: Cow<'a, Netlist>,
}

impl Side<'_> {
    fn named(&self, nets: impl IntoIterator<Item = NetId>) -> Vec<(&str, NetId)> {
        nets.into_iter().map(|net| (self.gates[net].name.as_str(), net)).collect()
    }

    /// The outputs, or else the points that only [`View::Function`] has.
    fn outputs(&self, ports: bool) -> Vec<(&str, NetId)> {
        let (first, rest) = self.gates.outputs.split_at(self.port_count());
        let chosen = if ports { first } else { rest };
        chosen.iter().map(|output| (output.name.as_str(), output.net)).collect()
    }

    fn port_count(&self) -> usize {
        self.whole.outputs.len().min(self.gates.outputs.len())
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

/// Names paired across two lists, and what is left of each.
struct Paired<'a> {
    pairs: Vec<(&'a str, [NetId; 2])>,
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
            self.pairs.push((name, [net, theirs[at].1]));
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
struct Plan {
    pairing: Pairing,
    names: Vec<String>,
    mismatch: Option<String>,
    added: Vec<String>,
}

impl Plan {
    fn inputs(&mut self, sides: &[Side<'_>; 2], context: &Context<'_>) -> Result<()> {
        let mut inputs = Paired::new(sides.each_ref().map(|it| it.named(it.gates.inputs.clone())));
        let keep_test_pins: bool = context.params.get("keep-test-pins")?;
        for (at, side) in sides.iter().enumerate() {
            let (test, tied) = (&side.gates.annotations.test, &mut self.pairing.tied[at]);
            let shifts = !side.whole.annotations.test.chains.is_empty();
            let pins = test.scan_enables.iter().filter(|_| shifts).chain(&test.modes);
            tied.extend(pins.filter(|_| !keep_test_pins).map(|&(net, level)| (net, !level)));
            // A format without clocks and resets means that the one runs and the other rests.
            let lone: FxHashSet<NetId> = inputs.rest[at].iter().map(|&(_, net)| net).collect();
            let resting = test.resets.iter().map(|&(net, level)| (net, !level));
            let implied = test.clocks.iter().map(|&clock| (clock, true)).chain(resting);
            tied.extend(implied.filter(|(net, _)| lone.contains(net)));
        }
        for (name, value) in assignments(context.params, "tie")? {
            let all = || {
                sides.iter().enumerate().flat_map(|(at, it)| {
                    it.gates.inputs.iter().map(move |&net| (at, net, &it.gates[net].name))
                })
            };
            if all().all(|(_, _, known)| known != name) {
                let hint = did_you_mean(name, all().map(|(_, _, known)| known));
                return Err(Error::Usage(format!(
                    "`tie` names `{name}`, which is not an input{hint}"
                )));
            }
            all()
                .filter(|it| it.2 == name)
                .for_each(|(at, net, _)| self.pairing.tied[at].push((net, value)));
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
        Ok(())
    }

    fn outputs(&mut self, sides: &[Side<'_>; 2], context: &Context<'_>) {
        let mut outputs = Paired::new(sides.each_ref().map(|side| side.outputs(true)));
        for (rest, side) in outputs.rest.iter_mut().zip(sides) {
            rest.retain(|(name, _)| !side.is_scan_output(name));
        }
        if outputs.pairs.is_empty() {
            outputs = outputs.by_position("outputs", context);
        }
        // A list of outputs may name one several times, as a module cannot.
        let paired: FxHashSet<&str> = outputs.pairs.iter().map(|&(name, _)| name).collect();
        let lacking: Vec<&str> =
            outputs.rest[1].iter().map(|it| it.0).filter(|it| !paired.contains(it)).collect();
        if !lacking.is_empty() {
            self.mismatch = Some(format!("the netlist lacks the outputs {}", some_of(&lacking)));
        }
        self.added = outputs.rest[0].iter().map(|&(name, _)| name.into()).collect();
        let inner = Paired::new(sides.each_ref().map(|side| side.outputs(false)));
        for &(name, pair) in outputs.pairs.iter().chain(&inner.pairs) {
            self.pairing.points.push(pair);
            self.names.push(format!("`{name}`"));
        }
    }

    fn flops(&mut self, sides: &[Side<'_>; 2], context: &Context<'_>) {
        let aliases = sides.each_ref().map(|side| {
            let mapping = side.whole.annotations.mapping.as_ref();
            mapping.map(|it| it.structure.flop_wire_names()).unwrap_or_default()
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
        for (name, pair) in flops.pairs {
            if resets[0][&pair[0]].contradicts(resets[1][&pair[1]]) {
                self.mismatch.get_or_insert(format!("`{name}` has different reset values"));
            }
            self.pairing.shared.push(pair);
            self.pairing.points.push([0, 1].map(|side| sides[side].gates[pair[side]].fanin[0]));
            self.names.push(format!("the next state of `{name}`"));
        }
    }
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let netlist = context.design.get::<Netlist>()?;
    let reference = context.design.get::<ReferenceNetlist>()?;
    let wholes = [&*netlist, &reference.0];
    let mapped = wholes.iter().all(|it| it.annotations.mapping.is_some());
    let view = if mapped { View::Function } else { View::Cycle };
    let [ours, theirs] = wholes.map(|whole| whole.view(view).map(|gates| Side { whole, gates }));
    let sides = [ours?, theirs?];
    let mut plan = Plan::default();
    plan.inputs(&sides, context)?;
    plan.outputs(&sides, context);
    plan.flops(&sides, context);
    let (session, gates) = (context.session, sides.each_ref().map(|side| &*side.gates));
    let conflicts = context.params.get("conflicts")?;
    let mut case = Vec::new();
    let (result, problem) =
        match compare(gates, &plan.pairing, conflicts, &session.sat, &session.control)? {
            _ if plan.mismatch.is_some() => ("different", plan.mismatch),
            Verdict::Equal => ("equivalent", None),
            Verdict::Undecided(point) => (
                "undecided",
                Some(format!("no proof for {}; raise `conflicts`", plan.names[point])),
            ),
            Verdict::Different { point, values } => {
                let nets = plan.pairing.points[point];
                case = counterexample(gates, nets, &values);
                let [ours, theirs] = [0, 1].map(|side| u8::from(values[side][nets[side].index()]));
                let shown: Vec<String> =
                    case.iter().take(24).map(|(name, it)| format!(" {name}={it}")).collect();
                let when = if case.is_empty() { "" } else { ", when" };
                let more =
                    if case.len() > shown.len() { " ... (require=false lists all)" } else { "" };
                let name = &plan.names[point];
                (
                    "different",
                    Some(format!(
                        "{name} is {ours}, and {theirs} in the reference{when}{}{more}",
                        shown.concat()
                    )),
                )
            }
        };
    if let Some(problem) =
        problem.as_ref().filter(|_| context.params.text("require") == Some("true"))
    {
        return Err(Error::Failed(format!("not shown to be equivalent: {problem}")));
    }
    let tied = (0..2).flat_map(|at| {
        plan.pairing.tied[at]
            .iter()
            .map(move |&(net, value)| format!("{}={}", gates[at][net].name, u8::from(value)))
    });
    let mut report = Report::new()
        .metric("equivalent", problem.is_none())
        .metric("result", result)
        .metric("compared", plan.names.len())
        .metric("tied", Vec::from_iter(tied.collect::<std::collections::BTreeSet<_>>()))
        .metric("added_outputs", plan.added);
    report.metrics.extend(problem.map(|problem| ("problem".into(), problem.into())));
    Ok(report.table(
        "counterexample",
        &["net", "value"],
        case.into_iter().map(|(name, it)| row![name, it]),
    ))
}

/// The values of the inputs, flip-flops and unknowns behind two nets that differ.
fn counterexample<'a>(
    gates: [&'a Netlist; 2],
    nets: [NetId; 2],
    values: &[Vec<bool>; 2],
) -> Vec<(&'a str, u8)> {
    let mut case = std::collections::BTreeSet::new();
    for ((netlist, net), values) in gates.into_iter().zip(nets).zip(values) {
        let (mut waiting, mut seen) = (vec![net], FxHashSet::default());
        while let Some(net) = waiting.pop() {
            if matches!(netlist[net].gate, Gate::Input | Gate::Flop | Gate::Unknown) {
                case.insert((netlist[net].name.as_str(), u8::from(values[net.index()])));
            } else {
                waiting.extend(netlist[net].fanin.iter().filter(|&&fanin| seen.insert(fanin)));
            }
        }
    }
    case.into_iter().collect()
}
