//! What `atpg` and `fault-sim` share: the netlist compiled under the pass's parameters.

use crate::grade::listing;
use kensa_core::shard::Share;
use kensa_core::{Context, Error, Result, Session, did_you_mean};
use kensa_engine::{Circuit, Collapse, FaultList, Simulator, Target, View};
use kensa_model::{Launch, Logic, NetId, Netlist, ParamKind, PassSpec, Patterns, Vectors};
use std::sync::Arc;

/// Adds the parameters that both passes have.
pub fn shared_params(spec: PassSpec) -> PassSpec {
    listing::choice_param(spec).may_make("graded-faults").param("model", ParamKind::choice(&["stuck-at", "transition"]), "stuck-at", "The fault model.")
        .optional(
            "launch",
            ParamKind::choice(&["capture", "shift"]),
            "How transition patterns make lines switch; on capture unless set. Setting it implies model=transition.",
        )
        .param("steady-inputs", ParamKind::Flag, "false", "Keep the primary inputs the same in both cycles of a transition pattern.")
        .optional("hold", ParamKind::Text, "Inputs or scan flip-flops that new patterns hold at a value, as in test=1,reset=0.")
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
    Ok(sequential)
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
    match (context.params.text("launch"), context.params.text("model")) {
        (Some("shift"), _) => Launch::Shift,
        (Some(_), _) | (_, Some("transition")) => Launch::Capture,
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
        context.design.set(netlist);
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
    pub circuit: Circuit,
    pub targets: Vec<Target>,
    has_steady_inputs: bool,
}

impl Setup {
    pub fn new(context: &Context<'_>, view: &View) -> Result<Self> {
        let netlist = context.design.get::<Netlist>()?;
        let collapse = match (context.params.get("collapse")?, view.launch) {
            (false, _) => Collapse::None,
            (true, Launch::None) => Collapse::Gates,
            (true, _) => Collapse::Buffers,
        };
        let (list, circuit) =
            rayon::join(|| FaultList::new(&netlist, collapse), || Circuit::new(&netlist, view));
        let list = listing::choose(list?, &netlist, view.launch != Launch::None, context)?;
        let circuit = circuit?;
        let targets = circuit.targets(&netlist, list.faults());
        Ok(Setup { netlist, list, circuit, targets, has_steady_inputs: view.steady_inputs })
    }

    /// The view for patterns that the pass makes itself.
    pub fn view_for_new_patterns(context: &Context<'_>) -> Result<View> {
        let mut view = View::of(launch(context));
        view.steady_inputs = context.params.get("steady-inputs")?;
        Ok(view)
    }

    /// The same faults in another view.
    pub fn recompile(&mut self, view: &View) -> Result<()> {
        self.circuit = Circuit::new(&self.netlist, view)?;
        self.targets = self.circuit.targets(&self.netlist, self.list.faults());
        Ok(())
    }

    /// The stimuli to grade `patterns` with. Where those leave out or get wrong a response that the
    /// netlist gives, this goes over to a view in which no fault shows there.
    pub fn mask(&mut self, patterns: &Patterns, simulated: &Vectors) -> Result<Vectors> {
        let stimuli = &patterns.stimuli;
        let Some(given) = patterns.responses.as_ref().filter(|&given| given != simulated) else {
            return Ok(stimuli.clone());
        };
        let mut view = View::of(patterns.launch);
        view.masks = true;
        self.recompile(&view)?;
        let mask = |(given, simulated): (Logic, Logic)| {
            if given == simulated { Logic::Zero } else { Logic::X }
        };
        let rows = (0..stimuli.len())
            .map(|row| stimuli.row(row).chain(given.row(row).zip(simulated.row(row)).map(mask)));
        Ok(Vectors::from_rows(self.circuit.width(), rows))
    }

    /// The inputs and flip-flops that the held columns stand for.
    pub fn held_nets(&self, held: &[(usize, bool)]) -> Vec<(NetId, bool)> {
        let nets = Vec::from_iter(self.netlist.controlled());
        held.iter().filter_map(|&(column, level)| Some((*nets.get(column)?, level))).collect()
    }

    /// See [`held_columns`]; the parameter `hold` adds to the test pins.
    pub fn held(&self, context: &Context<'_>) -> Result<Vec<(usize, bool)>> {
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
            held.push((net, value == "1"));
        }
        Ok(held_columns(netlist, self.circuit.launch(), &held))
    }

    /// Stimuli as they are applied, with their simulated responses.
    pub fn patterns(&self, stimuli: Vectors, session: &Session) -> Result<Patterns> {
        let shown = self.netlist.observed().count();
        let launch = self.circuit.launch();
        let mut patterns = Patterns::new(launch, self.as_applied(stimuli));
        patterns.responses =
            Some(match self.circuit.output_count() == shown && launch != Launch::Shift {
                true => {
                    Simulator::new(&self.circuit, &session.control).respond(&patterns.stimuli)?
                }
                false => responses(&self.netlist, &patterns, session)?,
            });
        Ok(patterns)
    }

    /// In the first cycle of a launch on shift, the test pins and the scan inputs are not the pattern's own.
    pub fn as_applied(&self, stimuli: Vectors) -> Vectors {
        let (netlist, test) = (&self.netlist, &self.netlist.annotations.test);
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
    let again = netlist.inputs.iter().copied().filter(|_| launch != Launch::None);
    let columns = netlist.controlled().chain(again).enumerate();
    columns.filter_map(|(column, net)| Some((column, values[net.index()]?))).collect()
}

/// How many faults each pattern is the first to detect.
pub fn new_detections(first: &[Option<u32>], patterns: usize) -> Vec<usize> {
    let mut counts = vec![0; patterns];
    first.iter().flatten().for_each(|&pattern| counts[pattern as usize] += 1);
    counts
}
