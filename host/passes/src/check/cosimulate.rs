//! The pass `cosimulate`: behaviour, RTL and gates on the same random inputs.

use kensa_core::{Context, Error, Result};
use kensa_engine::reference::Reference;
use kensa_model::datapath::{Behaviour, Kind, Rtl, RtlSimulator, mask};
use kensa_model::{Logic, NetId, Netlist, ParamKind, PassSpec, Report, Rng, row};

pub fn spec() -> PassSpec {
    PassSpec::new("cosimulate", "Check that behaviour, RTL and gates compute the same values")
        .help(
            "Runs the RTL on random inputs, one run after another, with random values for the \
             don't-cares of its control words. Its outputs must be the behaviour's, and those of \
             the netlist if there is one. The pass fails at the first difference.",
        )
        .needs("rtl")
        .param("runs", ParamKind::integer(1..=100_000), "20", "How many sets of inputs to try.")
        .param(
            "cycles",
            ParamKind::integer(1..=100_000_000),
            "5000",
            "Skip inputs whose run is longer than this.",
        )
        .optional(
            "width",
            ParamKind::integer(2..=64),
            "The width given to `elaborate`. The behaviour is compared only at its own width.",
        )
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let rtl = crate::synthesise::elaborate::sized_rtl(context)?;
    if rtl.controller.is_none() {
        return Err(Error::Failed(
            "the RTL has no controller, so it has no runs to compare".into(),
        ));
    }
    let own_width = rtl.word_width() == context.design.get::<Rtl>()?.word_width();
    let behaviour = context.design.find::<Behaviour>().filter(|_| own_width);
    let netlist = context.design.find::<Netlist>();
    let mut gates = netlist.as_deref().map(|netlist| Gates::new(netlist, &rtl)).transpose()?;
    let (runs, limit): (u64, u64) = (context.params.get("runs")?, context.params.get("cycles")?);
    context.session.afford(runs * rtl.elements.len() as u64 * 24, "the table of runs")?;
    let mut rng = Rng::new(context.session.seed);
    let mut simulator = RtlSimulator::new(&rtl, Some(Rng::new(rng.word())))?;
    let mut rows = Vec::new();
    for run in 0..runs {
        let inputs = random_inputs(&rtl, &mut rng);
        let Some((outputs, cycles)) = finish(&mut simulator, &inputs, limit, context)? else {
            let unlooped = behaviour.as_ref().is_some_and(|it| it.evaluate(&inputs, 0).is_some());
            if unlooped && rtl.controller.as_ref().is_some_and(|it| it.states.len() as u64 <= limit)
            {
                return Err(Error::Failed(format!("the RTL never ends for inputs {inputs:?}")));
            }
            simulator = RtlSimulator::new(&rtl, Some(Rng::new(rng.word())))?;
            gates.iter_mut().for_each(Gates::reset);
            continue;
        };
        let differs = |other: &str, values: String| {
            let problem = format!("the RTL gives {outputs:?} and the {other} {values}");
            Err(Error::Failed(format!("in run {run}, for inputs {inputs:?}, {problem}")))
        };
        if let Some(expected) = behaviour.as_ref().map(|it| it.evaluate(&inputs, cycles))
            && !expected.as_ref().is_some_and(|it| outputs.starts_with(it))
        {
            return differs("behaviour", format!("{:?}", expected.unwrap_or_default()));
        }
        if let Some(found) =
            gates.as_mut().map(|it| it.run(&inputs, cycles, context)).transpose()?
            && !found.iter().copied().eq(outputs.iter().copied().map(Some))
        {
            return differs("netlist", format!("{found:?}"));
        }
        let spell = |values: &[u64]| Vec::from_iter(values.iter().map(u64::to_string)).join(" ");
        rows.push(row![spell(&inputs), spell(&outputs), cycles]);
    }
    if rows.is_empty() {
        return Err(Error::Failed(format!("no run ended within {limit} cycles; raise `cycles`")));
    }
    let levels = [behaviour.map(|_| "behaviour"), Some("rtl"), netlist.as_ref().map(|_| "netlist")];
    Ok(Report::new()
        .metric("runs", rows.len())
        .metric("skipped", runs - rows.len() as u64)
        .metric("compared", Vec::from_iter(levels.into_iter().flatten()))
        .table("runs", &["inputs", "outputs", "cycles"], rows))
}

/// Some runs have only small values, which make comparisons, shifts and loops go both ways.
fn random_inputs(rtl: &Rtl, rng: &mut Rng) -> Vec<u64> {
    let bits = [64, 64, 6, 3][rng.below(4)];
    rtl.all(Kind::Input).map(|id| rng.word() & mask(rtl[id].width.min(bits))).collect()
}

/// [`RtlSimulator::run`] in pieces, between which the deadline is checked.
fn finish(
    simulator: &mut RtlSimulator<'_>,
    inputs: &[u64],
    limit: u64,
    context: &Context<'_>,
) -> Result<Option<(Vec<u64>, u64)>> {
    const PIECE: u64 = 256;
    for done in (0..limit).step_by(PIECE as usize) {
        context.session.control.check()?;
        if let Some((outputs, cycles)) = simulator.run(inputs, PIECE.min(limit - done)) {
            return Ok(Some((outputs, done + cycles)));
        }
    }
    Ok(None)
}

/// A netlist whose ports are matched by name with those of the RTL. Its other inputs are 0.
struct Gates<'a> {
    netlist: &'a Netlist,
    reference: Reference<'a>,
    inputs: Vec<Vec<NetId>>,
    outputs: Vec<Vec<NetId>>,
    values: Vec<Logic>,
}

impl<'a> Gates<'a> {
    fn new(netlist: &'a Netlist, rtl: &Rtl) -> Result<Self> {
        let named_inputs = netlist.inputs.iter().map(|&net| (netlist[net].name.as_str(), net));
        let named_outputs = netlist.outputs.iter().map(|it| (it.name.as_str(), it.net));
        let ports: rustc_hash::FxHashMap<&str, NetId> = named_inputs.chain(named_outputs).collect();
        let words = |kind| -> Option<Vec<Vec<NetId>>> {
            let bit = |id, bit| ports.get(rtl.bit_name(id, bit).as_str()).copied();
            let word = |id| {
                let exact = rtl[id].width == 1 || bit(id, rtl[id].width).is_none();
                (0..rtl[id].width).map(|at| bit(id, at).filter(|_| exact)).collect()
            };
            rtl.all(kind).map(word).collect()
        };
        let steered =
            rtl.all(Kind::Control).any(|id| ports.contains_key(rtl.bit_name(id, 0).as_str()));
        let both = words(Kind::Input).zip(words(Kind::Output)).filter(|_| !steered);
        let (inputs, outputs) = both.ok_or_else(|| {
            let remedy = "elaborate with the controller, and give both passes the same `width`";
            Error::Usage(format!("the netlist does not have the ports of the RTL; {remedy}"))
        })?;
        let (reference, values) = (Reference::new(netlist), vec![Logic::Zero; netlist.nets.len()]);
        let mut gates = Gates { netlist, reference, inputs, outputs, values };
        gates.reset();
        Ok(gates)
    }

    /// A flip-flop without a reset value starts at 0, where a reset pin would put the controller.
    fn reset(&mut self) {
        for flop in &self.netlist.flops {
            self.values[flop.net.index()] = (flop.reset == Logic::One).into();
        }
    }

    fn run(
        &mut self,
        inputs: &[u64],
        cycles: u64,
        context: &Context<'_>,
    ) -> Result<Vec<Option<u64>>> {
        for (word, value) in self.inputs.iter().zip(inputs) {
            (0..)
                .zip(word)
                .for_each(|(bit, net)| self.values[net.index()] = (value >> bit & 1 == 1).into());
        }
        let mut settled = self.reference.settle(self.values.clone(), None);
        for _ in 0..cycles {
            context.session.control.check()?;
            for flop in &self.netlist.flops {
                self.values[flop.net.index()] = settled[self.netlist[flop.net].fanin[0].index()];
            }
            settled = self.reference.settle(self.values.clone(), None);
        }
        let value = |word: &Vec<NetId>| {
            word.iter().rev().try_fold(0, |value, net| {
                Some(value << 1 | u64::from(settled[net.index()].known()?))
            })
        };
        Ok(self.outputs.iter().map(value).collect())
    }
}
