//! The pass `build-self-test`: the test hardware, its signature and its fault coverage.

use crate::grade::signature::{self, Findings};
use kensa_core::{Context, Error, Result};
use kensa_engine::sequential::{self, Machine, Start};
use kensa_engine::{Collapse, Control, FaultList};
use kensa_model::datapath::{ElementId, Kind, Rtl};
use kensa_model::symbolic::{SelfTest, StatusSequence};
use kensa_model::{
    Fault, Gate, Line, Logic, NetId, Netlist, ParamKind, PassSpec, Report, Sequence, Vectors,
    percent, row,
};
use kensa_synth::datapath::{Options, elaborate, size};
use kensa_synth::self_test::{Architecture, build};
use rustc_hash::{FxHashMap, FxHashSet};
use std::ops::Range;

pub fn spec() -> PassSpec {
    PassSpec::new("build-self-test", "Build and fault-simulate the self-test of a status sequence")
        .help("`field-test` does this itself. It is for a plugin that supplies only a status sequence.")
        .needs("rtl")
        .needs("status-sequence")
        .may_make("self-test")
        .may_make("graded-faults")
        .param("misr", ParamKind::choice(&["4", "8", "16", "24", "32", "64"]), "32", "The bits of the signature.")
        .param("signature", ParamKind::Flag, "true", "Without it, only count the faults that reach the MISR, which is faster.")
}

/// The gates of a self-test, and the faults of the design inside it.
struct Bench<'a> {
    netlist: Netlist,
    /// For each output element, the nets that it shows.
    shown: FxHashMap<ElementId, Vec<NetId>>,
    test: usize,
    list: FaultList,
    /// For each class of faults, its element; the controller comes after the last. A class that is
    /// named after a fault of the test hardware has none, and is left out of the collapsed counts.
    owners: Vec<Option<usize>>,
    control: &'a Control,
}

impl<'a> Bench<'a> {
    /// Gives each word that the MISR takes an output, after those of the architecture.
    fn new(design: &Rtl, built: &Architecture, control: &'a Control) -> Result<Self> {
        let mut rtl = built.rtl.clone();
        for (at, &word) in built.observed.iter().enumerate() {
            rtl.add(format!("misr:{at}"), Kind::Output, built.rtl[word].width, &[word]);
        }
        let mut netlist = elaborate(&rtl, Options::default())?;
        let mut nets = std::mem::take(&mut netlist.outputs).into_iter().map(|output| output.net);
        let shown = rtl
            .all(Kind::Output)
            .map(|id| (id, nets.by_ref().take(rtl[id].width as usize).collect()))
            .collect();
        let test = design.all(Kind::Input).map(|id| design[id].width as usize).sum();
        let names = design.elements.iter().map(|it| it.name.as_str()).chain([Rtl::CONTROLLER]);
        let places: FxHashMap<&str, usize> = names
            .zip(0usize..)
            .filter(|it| design.elements.get(it.1).is_none_or(|it| it.kind != Kind::Input))
            .collect();
        let owner = |fault: Fault| match fault.line {
            Line::Stem(net) | Line::Pin { reader: net, .. } => {
                places.get(netlist.origin(net)?).copied()
            }
            Line::Output(_) => None,
        };
        let whole = FaultList::new(&netlist, Collapse::Gates)?;
        let (list, leaders) =
            (whole.filtered(|fault| owner(fault).is_some()), FxHashSet::from_iter(whole.faults()));
        let owners = list.faults().iter().map(|fault| owner(**leaders.get(fault)?)).collect();
        Ok(Bench { netlist, shown, test, list, owners, control })
    }

    /// Shows only these output elements, and runs for `cycles` with the test pin high.
    fn observe(&mut self, outputs: Range<usize>, cycles: usize) -> Result<(Machine, Sequence)> {
        self.netlist.outputs.clear();
        for &net in outputs.filter_map(|id| self.shown.get(&ElementId::new(id))).flatten() {
            self.netlist.add_output(format!("shown:{}", self.netlist.outputs.len()), net);
        }
        let (columns, test) = (self.netlist.inputs.len(), self.test);
        let rows = (0..cycles).map(|_| (0..columns).map(move |column| Logic::from(column == test)));
        let sequence = Sequence::new(Vec::new(), Vec::new(), Vectors::from_rows(columns, rows));
        Ok((Machine::new(&self.netlist, Start::Reset)?, sequence))
    }

    /// The gates, with every output that they have.
    fn into_gates(mut self, outputs: usize) -> Result<(Netlist, FaultList)> {
        self.observe(0..outputs, 0)?;
        Ok((self.netlist, self.list))
    }

    fn detect(&mut self, outputs: Range<usize>, cycles: usize) -> Result<Vec<Option<u32>>> {
        let (machine, sequence) = self.observe(outputs, cycles)?;
        Ok(sequential::first_detections(
            &machine,
            &self.netlist,
            self.list.faults(),
            &sequence,
            self.control,
        )?)
    }

    /// Makes `fail` compare with `value`. The faults and nets stay as they are, which they would
    /// not if the architecture were elaborated again.
    fn add_comparator(&mut self, built: &Architecture, value: u64) {
        let netlist = &mut self.netlist;
        let wrong = |(&net, bit): (&NetId, u32)| {
            netlist.add(
                format!("wrong:{bit}"),
                if value >> bit & 1 == 1 { Gate::Not } else { Gate::Buf },
                &[net],
            )
        };
        let bits: Vec<NetId> = self.shown[&built.signature].iter().zip(0..).map(wrong).collect();
        let differs = netlist.add("wrong:any", Gate::Or, &bits);
        let fail = netlist.add("wrong:at_end", Gate::And, &[differs, self.shown[&built.done][0]]);
        self.shown.insert(built.fail, vec![fail]);
    }

    /// The value of an output after `cycles`.
    fn read(&mut self, output: ElementId, cycles: usize) -> Result<u64> {
        let (machine, sequence) = self.observe(output.index()..output.index() + 1, cycles + 1)?;
        let responses = sequential::respond(&machine, &sequence, self.control)?;
        let bits: Option<u64> = responses
            .row(cycles)
            .zip(0..)
            .map(|(it, bit)| Some(u64::from(it.known()?) << bit))
            .sum();
        bits.ok_or_else(|| Error::Failed("an unknown value reaches the MISR".into()))
    }
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let (design, status) = (context.design.get::<Rtl>()?, context.design.get::<StatusSequence>()?);
    let (misr, cycles, session): (u32, _, _) =
        (context.params.get("misr")?, status.status.len(), context.session);
    let memory = (cycles * status.status.width()) as u64;
    session.afford((size(&design) + memory).saturating_mul(2000), "the self-test")?;
    let mut built = build(&design, &status.status, misr, session.seed)?;
    let flops: u64 = built.rtl.registers().map(|id| u64::from(built.rtl[id].width)).sum();
    session.afford(
        size(&built.rtl).saturating_mul(flops + 300),
        "the states of the faulty machines",
    )?;
    let mut bench = Bench::new(&design, &built, &session.control)?;
    let probes = built.rtl.elements.len()..built.rtl.elements.len() + built.observed.len();
    let reached = bench.detect(probes.clone(), cycles)?;
    let report = Report::new().metric("cycles", cycles);
    if !context.params.get("signature")? {
        return Ok(describe(report, &design, &bench.owners, &reached, &reached));
    }
    let value = bench.read(built.signature, cycles)?;
    built.rtl[built.expected].kind = Kind::Constant(value);
    bench.add_comparator(&built, value);
    let failed = bench.detect(built.fail.index()..built.fail.index() + 1, cycles + 1)?;
    let signature = format!("{value:0digits$x}", digits = misr as usize / 4);
    let added = elaborate(&built.rtl, Options::default())?.gate_count() as i64
        - elaborate(&design, Options::default())?.gate_count() as i64;
    let aliased = (0..failed.len())
        .filter(|&at| bench.owners[at].is_some() && reached[at].is_some() && failed[at].is_none());
    let report = report
        .metric("signature", signature.as_str())
        .metric("added_gates", added)
        .metric("aliased", aliased.count());
    let report = describe(report, &design, &bench.owners, &reached, &failed);
    context.design.set(SelfTest { rtl: built.rtl, cycles: cycles as u32, signature });
    let (netlist, list) = &bench.into_gates(probes.end)?;
    signature::report(
        &Findings { netlist, list, reached: &reached, failed: &failed },
        report,
        context,
    )
}

/// Adds the counts of collapsed faults.
fn describe(
    report: Report,
    design: &Rtl,
    owners: &[Option<usize>],
    reached: &[Option<u32>],
    detected: &[Option<u32>],
) -> Report {
    let counted = || (0..owners.len()).filter_map(|class| Some((class, owners[class]?)));
    let mut counts = vec![[0u64; 2]; design.elements.len() + 1];
    for (class, owner) in counted() {
        let [all, found] = counts[owner];
        counts[owner] = [all + 1, found + u64::from(detected[class].is_some())];
    }
    let [faults, found] = [0, 1].map(|at| counts.iter().map(|count| count[at]).sum::<u64>());
    let names = design.elements.iter().map(|it| it.name.as_str()).chain([Rtl::CONTROLLER]);
    let rows = names
        .zip(counts)
        .filter(|it| it.1[0] > 0)
        .map(|(name, [all, found])| row![name, all, found]);
    let mut cycles: Vec<u32> = counted().filter_map(|(class, _)| reached[class]).collect();
    cycles.sort_unstable();
    let curve = cycles.chunk_by(|a, b| a == b).scan(0, |reached, same| {
        *reached += same.len() as u64;
        Some((f64::from(same[0] + 1), percent(*reached, faults)))
    });
    report
        .metric("reached_misr", cycles.len())
        .metric("faults", faults)
        .metric("detected", found)
        .metric("coverage", percent(found, faults))
        .table("elements", &["element", "faults", "detected"], rows)
        .series("coverage", ("cycles", "faults that reached the MISR (%)"), curve)
}

/// The gates of a self-test, and the sequence that runs it: a reset, the test pin high, and at the
/// end a look at the three outputs that it added.
pub fn at_pins(test: &SelfTest, session: &kensa_core::Session) -> Result<(Netlist, Sequence)> {
    const OWN_OUTPUTS: usize = 3;
    let rtl = &test.rtl;
    session.afford(size(rtl).saturating_mul(2000), "the self-test")?;
    let mut netlist = elaborate(rtl, Options::default())?;
    netlist.flops.iter_mut().for_each(|flop| flop.scanned = false);
    let inputs = Vec::from_iter(netlist.inputs.iter().map(|&net| netlist[net].name.clone()));
    let outputs = Vec::from_iter(netlist.observed_names().map(String::from));
    let widths = Vec::from_iter(rtl.all(Kind::Output).map(|id| rtl[id].width as usize));
    let first_own = outputs.len().saturating_sub(widths.iter().rev().take(OWN_OUTPUTS).sum());
    let (columns, cycles) = (inputs.len(), test.cycles as usize + 1);
    session.afford((cycles * (columns + outputs.len())) as u64, "the self-test")?;
    let rows = (0..cycles).map(|_| (0..columns).map(|column| Logic::from(column + 1 == columns)));
    let mut sequence = Sequence::new(inputs, outputs, Vectors::from_rows(columns, rows));
    let shown =
        sequential::respond(&Machine::new(&netlist, Start::Reset)?, &sequence, &session.control)?;
    let rows = (0..cycles).map(|row| {
        let keeps =
            move |(at, value)| if row + 1 == cycles && at >= first_own { value } else { Logic::X };
        shown.row(row).enumerate().map(keeps)
    });
    sequence.responses = Some(Vectors::from_rows(shown.width(), rows));
    Ok((netlist, sequence))
}
