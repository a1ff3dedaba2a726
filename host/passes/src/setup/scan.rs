//! What `atpg` and `fault-sim` share: the netlist compiled under the pass's parameters.

use super::conditional::{self, Conditional};
use crate::grade::listing;
use kensa_core::shard::Share;
use kensa_core::{Context, Error, Result, Session, did_you_mean};
use kensa_engine::{Circuit, Collapse, FaultList, Simulator, Target, View};
use kensa_model::conditional::ConditionalFaults;
use kensa_model::{Launch, Logic, NetId, Netlist, ParamKind, PassSpec, Patterns, Vectors};
use kensa_program::TesterLimits;
use rustc_hash::FxHashSet;
use std::sync::Arc;

/// Adds the parameters that both passes have.
pub fn shared_params(spec: PassSpec) -> PassSpec {
    listing::choice_param(spec).may_make("graded-faults").may_make("conditional-faults").param("model", ParamKind::choice(&["stuck-at", "transition"]), "stuck-at", "The fault model.")
        .optional(
            "launch",
            ParamKind::choice(&["capture", "shift"]),
            "How transition patterns make lines switch; on capture unless set. Setting it implies model=transition.",
        )
        .param("steady-inputs", ParamKind::Flag, "false", "Keep the primary inputs the same in both cycles of a transition pattern.")
        .optional("hold", ParamKind::Text, "Inputs or scan flip-flops that new patterns hold at a value, as in test=1,reset=0.")
        .optional("conditional", ParamKind::Flag, "Work on the design's conditional faults; unless set, whenever it has some.")
        .optional("access", ParamKind::Flag, "Make new patterns go through the design's test access; unless set, whenever it has one.")
        .param("collapse", ParamKind::Flag, "true", "Count equivalent faults as one.")
        .param(
            "scan",
            ParamKind::choice(&["auto", "full", "partial", "none"]),
            "auto",
            "With auto, single patterns through the flip-flops that the design marks as scanned, the rest \
             being unknown; with full, through all of them. With partial and none, sequences over several cycles.",
        )
}

/// Whether the parameters ask for tests over several clock cycles.
pub fn is_sequential(context: &Context<'_>) -> Result<bool> {
    let sequential = matches!(context.params.text("scan"), Some("partial" | "none"));
    if sequential && (launch(context) != Launch::None || context.params.text("hold").is_some()) {
        return Err(Error::Usage(
            "transition faults and `hold` need scan=auto or scan=full".into(),
        ));
    }
    if sequential && !limits(context)?.is_empty() {
        return Err(Error::Usage("undriven and masked pins need scan=auto or scan=full".into()));
    }
    Ok(sequential)
}

/// The pins that the design's protocol keeps from the tester.
pub fn limits(context: &Context<'_>) -> Result<TesterLimits> {
    Ok(TesterLimits::new(&*context.design.get()?, &context.design.find().unwrap_or_default()))
}

/// The levels of the inputs while our own programs shift, where they are not the test pins' own.
pub fn shift_inputs(context: &Context<'_>) -> Result<Vec<Logic>> {
    let (netlist, undriven) = (context.design.get::<Netlist>()?, limits(context)?.undriven);
    let test = &netlist.annotations.test;
    let levels = test.held.iter().chain(&test.shift).map(|&(net, _)| net);
    let unset = FxHashSet::from_iter(levels.chain(undriven));
    Ok(netlist
        .inputs
        .iter()
        .map(|net| if unset.contains(net) { Logic::X } else { Logic::Zero })
        .collect())
}

/// Each sequence of a sequential test starts where the last one ended, so they cannot be made apart.
pub fn refuse_shards(context: &Context<'_>) -> Result<()> {
    match context.session.share {
        Share::Whole => Ok(()),
        _ => Err(Error::Usage("--shard splits scan patterns, not sequences; leave it out, or use scan=auto or scan=full".into())),
    }
}

/// The launch scheme that the parameters ask for.
pub fn launch(context: &Context<'_>) -> Launch {
    let has_delays =
        conditional::wanted(context).is_ok_and(|model| model.is_some_and(|own| own.two_cycles));
    match (context.params.text("launch"), context.params.text("model")) {
        (Some("shift"), _) => Launch::Shift,
        (Some(_), _) | (_, Some("transition")) => Launch::Capture,
        _ if has_delays => Launch::Capture,
        _ => Launch::None,
    }
}

/// Marks every flip-flop as scanned where `scan=full` asks for it.
pub fn apply_scan(context: &mut Context<'_>) -> Result<()> {
    let netlist = context.design.get::<Netlist>()?;
    if context.params.text("scan") == Some("full") && netlist.flops.iter().any(|flop| !flop.scanned)
    {
        let mut netlist = Netlist::clone(&netlist);
        netlist.flops.iter_mut().for_each(|flop| flop.scanned = true);
        let faults = context.design.find::<ConditionalFaults>();
        context.design.set(netlist);
        faults.into_iter().for_each(|kept| context.design.set(ConditionalFaults::clone(&kept)));
    }
    Ok(())
}

/// The responses that came with the patterns, or else simulated ones.
pub fn responses(netlist: &Netlist, patterns: &Patterns, session: &Session) -> Result<Vectors> {
    match &patterns.responses {
        Some(responses) => Ok(responses.clone()),
        None => {
            let circuit = Circuit::new(netlist, &View::of(patterns.launch))?;
            Ok(Simulator::new(&circuit, &session.control).respond(&patterns.stimuli)?)
        }
    }
}

/// A netlist and its faults, ready for the engines.
pub struct Setup {
    pub netlist: Arc<Netlist>,
    pub list: FaultList,
    /// Further faults, whose targets follow those of `list`.
    pub conditional: Option<Conditional>,
    pub view: View,
    pub circuit: Circuit,
    pub targets: Vec<Target>,
    has_steady_inputs: bool,
    pub limits: TesterLimits,
}

/// The targets of `list` and then of `conditional`.
fn targets(
    circuit: &mut Circuit,
    netlist: &Netlist,
    list: &FaultList,
    conditional: Option<&Conditional>,
) -> Vec<Target> {
    let mut targets = circuit.targets(netlist, list.faults());
    targets.extend(conditional.into_iter().flat_map(|faults| faults.targets(circuit, netlist)));
    targets
}

impl Setup {
    /// For the faults that the pass's parameters ask for: plain ones or conditional ones.
    pub fn new(context: &Context<'_>, view: &View) -> Result<Self> {
        let netlist = context.design.get::<Netlist>()?;
        if let Some(conditional) = Conditional::of(context, &netlist, view.launch)? {
            return Self::of(netlist, FaultList::default(), Some(conditional), view);
        }
        let collapse = match (context.params.get("collapse")?, view.launch) {
            (false, _) => Collapse::None,
            (true, Launch::None) => Collapse::Gates,
            (true, _) => Collapse::Buffers,
        };
        let (list, circuit) =
            rayon::join(|| FaultList::new(&netlist, collapse), || Circuit::new(&netlist, view));
        let list = listing::choose(list?, &netlist, view.launch != Launch::None, context)?;
        Ok(Self::compiled(netlist, list, None, (view, circuit?)))
    }

    /// For the given faults.
    pub fn of(
        netlist: Arc<Netlist>,
        list: FaultList,
        conditional: Option<Conditional>,
        view: &View,
    ) -> Result<Self> {
        let circuit = Circuit::new(&netlist, view)?;
        Ok(Self::compiled(netlist, list, conditional, (view, circuit)))
    }

    fn compiled(
        netlist: Arc<Netlist>,
        list: FaultList,
        conditional: Option<Conditional>,
        (view, mut circuit): (&View, Circuit),
    ) -> Self {
        Setup {
            targets: targets(&mut circuit, &netlist, &list, conditional.as_ref()),
            limits: TesterLimits { undriven: view.undriven.clone(), masked: view.unseen.clone() },
            has_steady_inputs: view.steady_inputs,
            view: view.clone(),
            netlist,
            list,
            conditional,
            circuit,
        }
    }

    /// The view for patterns that the pass makes itself.
    pub fn view_for_new_patterns(context: &Context<'_>) -> Result<View> {
        let mut view = View::of(launch(context));
        view.steady_inputs = context.params.get("steady-inputs")?;
        TesterLimits { undriven: view.undriven, masked: view.unseen } = limits(context)?;
        Ok(view)
    }

    /// The same faults in another view.
    pub fn compile(&self, view: &View) -> Result<(Circuit, Vec<Target>)> {
        let mut circuit = Circuit::new(&self.netlist, view)?;
        let targets = targets(&mut circuit, &self.netlist, &self.list, self.conditional.as_ref());
        Ok((circuit, targets))
    }

    /// Goes over to that view.
    pub fn recompile(&mut self, view: &View) -> Result<()> {
        (self.circuit, self.targets) = self.compile(view)?;
        self.view = view.clone();
        Ok(())
    }

    /// The inputs and flip-flops that the held columns stand for.
    pub fn held_nets(&self, held: &[(usize, bool)]) -> Vec<(NetId, bool)> {
        let nets = Vec::from_iter(self.netlist.controlled());
        held.iter().filter_map(|&(column, level)| Some((*nets.get(column)?, level))).collect()
    }

    /// See [`held_columns`]; the parameter `hold` adds to the test pins.
    pub fn held(&self, context: &Context<'_>) -> Result<Vec<(usize, bool)>> {
        Ok(held_columns(&self.netlist, self.circuit.launch(), &self.asked_to_hold(context)?))
    }

    /// What the parameter `hold` names.
    pub fn asked_to_hold(&self, context: &Context<'_>) -> Result<Vec<(NetId, bool)>> {
        let netlist = &self.netlist;
        let mut held = Vec::new();
        let entries =
            context.params.text("hold").into_iter().flat_map(|text| text.split([',', ' ']));
        for entry in entries.filter(|entry| !entry.is_empty()) {
            let Some((name, value @ ("0" | "1"))) = entry.rsplit_once(['=', ':']) else {
                return Err(Error::Usage(format!("`hold` has `{entry}`; write NAME=0 or NAME=1")));
            };
            let net =
                netlist.controlled().find(|&net| netlist[net].name == name).ok_or_else(|| {
                    let hint =
                        did_you_mean(name, netlist.controlled().map(|net| &netlist[net].name));
                    Error::Usage(format!(
                        "`hold` names `{name}`, which is not an input or a scan flip-flop{hint}"
                    ))
                })?;
            if self.limits.undriven.contains(&net) {
                return Err(Error::Usage(format!(
                    "`hold` names `{name}`, which the tester cannot drive"
                )));
            }
            held.push((net, value == "1"));
        }
        Ok(held)
    }

    /// Stimuli as they are applied, with their simulated responses.
    pub fn patterns(&self, stimuli: Vectors, session: &Session) -> Result<Patterns> {
        let shown = self.netlist.observed().count();
        let launch = self.circuit.launch();
        let mut patterns = Patterns::new(launch, self.as_applied(stimuli));
        let responses = match self.circuit.output_count() == shown && launch != Launch::Shift {
            true => Simulator::new(&self.circuit, &session.control).respond(&patterns.stimuli)?,
            false => responses(&self.netlist, &patterns, session)?,
        };
        patterns.responses = Some(blanked(responses, &self.limits.masked));
        Ok(patterns)
    }

    /// Undriven inputs are unknown. In the first cycle of a launch on shift, the test pins and the scan
    /// inputs are not the pattern's own.
    pub fn as_applied(&self, stimuli: Vectors) -> Vectors {
        let (netlist, test) = (&self.netlist, &self.netlist.annotations.test);
        let undriven = FxHashSet::from_iter(self.limits.undriven.iter().copied());
        let columns = column_nets(netlist, self.circuit.launch()).enumerate();
        let unknown = columns.filter(|(_, net)| undriven.contains(net)).map(|(column, _)| column);
        let stimuli = blanked(stimuli, &Vec::from_iter(unknown));
        if self.circuit.launch() != Launch::Shift || test.ports.is_empty() {
            return stimuli;
        }
        let column =
            |net: NetId| netlist.inputs.iter().position(|&input| input == net).unwrap_or(0);
        let pulses = test.clocks.iter().map(|&clock| (clock, true));
        let levels = Vec::from_iter(
            test.shift.iter().copied().chain(pulses).map(|(net, level)| (column(net), level)),
        );
        let orders = netlist.shift_orders();
        let (second, first_bit) = (netlist.controlled().count(), stimuli.width() - orders.len());
        let heads = Vec::from_iter(
            test.ports
                .iter()
                .zip(&orders)
                .map(|(ports, cells)| (column(ports.input), cells[0].inverted)),
        );
        let rows = (0..stimuli.len()).map(|row| {
            let mut row = Vec::from_iter(stimuli.row(row));
            levels.iter().for_each(|&(column, level)| row[column] = level.into());
            for (bit, &(column, inverted)) in (first_bit..).zip(&heads) {
                row[column] = row[bit] ^ inverted.into();
                if self.has_steady_inputs {
                    row[second + column] = row[column];
                }
            }
            row
        });
        Vectors::from_rows(stimuli.width(), rows)
    }
}

/// The input or flip-flop of each stimulus column, as far as the inputs of the last cycle.
pub fn column_nets(netlist: &Netlist, launch: Launch) -> impl Iterator<Item = NetId> {
    let again = netlist.inputs.iter().copied().filter(move |_| launch != Launch::None);
    netlist.controlled().chain(again)
}

/// `vectors` with `X` in these columns.
pub fn blanked(vectors: Vectors, columns: &[usize]) -> Vectors {
    if columns.is_empty() {
        return vectors;
    }
    let rows = (0..vectors.len()).map(|row| {
        let mut row = Vec::from_iter(vectors.row(row));
        columns.iter().for_each(|&column| row[column] = Logic::X);
        row
    });
    Vectors::from_rows(vectors.width(), rows)
}

/// The columns held by the netlist's test pins and by `more`, which overrides them.
pub fn held_columns(
    netlist: &Netlist,
    launch: Launch,
    more: &[(NetId, bool)],
) -> Vec<(usize, bool)> {
    let mut values = vec![None; netlist.nets.len()];
    for &(net, value) in netlist.annotations.test.held.iter().chain(more) {
        values[net.index()] = Some(value);
    }
    let columns = column_nets(netlist, launch).enumerate();
    columns.filter_map(|(column, net)| Some((column, values[net.index()]?))).collect()
}

/// How many faults each pattern is the first to detect.
pub fn new_detections(first: &[Option<u32>], patterns: usize) -> Vec<usize> {
    let mut counts = vec![0; patterns];
    first.iter().flatten().for_each(|&pattern| counts[pattern as usize] += 1);
    counts
}
