//! The `balanced-blocks` pass.

use crate::estimate::Formula;
use crate::modules::Modules;
use crate::partition::{Partition, Partitioner, Planned};
use crate::plan::Planner;
use kensa_plugin::model::Sequence;
use kensa_plugin::model::datapath::{Kind, Rtl};
use kensa_plugin::model::partial_scan::{Datapath, Modified, RtlBuilder};
use kensa_plugin::prelude::*;
use kensa_plugin::rtl::{mark_scanned, set_rtl};
use std::collections::BTreeMap;
use std::rc::Rc;

const METHODS: [&str; 4] = ["module", "simple", "hold-reducing", "plan-shortening"];
/// Blocks beyond the single modules on which the formula is refitted.
const SAMPLES: usize = 16;
const REFITS: usize = 4;

pub fn spec() -> PassSpec {
    PassSpec::new("balanced-blocks", "Test a datapath without scan, by balanced blocks and test plans")
        .help(
            "Groups the combinational modules into balanced blocks, generates each block's patterns \
             as for a combinational circuit, and carries them from the inputs and the responses to \
             the outputs. That takes thru functions, holds and, where no route exists, a link to a \
             port, under inputs named test_* that are 0 in normal operation. The tester drives the \
             control lines, so the netlist and its test are those of `elaborate controller=false`.",
        )
        .needs("rtl")
        .makes("rtl")
        .may_make("fsm")
        .may_make("netlist")
        .may_make("sequence")
        .param("method", ParamKind::choice(&METHODS), METHODS[3], "The stage of partitioning to stop at.")
        .param("max-holds", ParamKind::integer(0..=1_000_000), "0", "The most registers that may get a hold function.")
        .param("max-depth", ParamKind::integer(0..=1000), "2", "The greatest sequential depth of a block.")
        .param("formula", ParamKind::Text, Formula::PAPER, "The estimate's patterns a gate and base, without and with a multiplier, and its factors of hidden outputs squared and plain.")
        .param("refit", ParamKind::Flag, "false", "Fit the formula to the patterns of sample blocks first, and report it.")
        .param("conflicts", ParamKind::integer(0..=i64::from(i32::MAX)), "20000", "As for `atpg`.")
        .param("test", ParamKind::Flag, "true", "Also make the gates and their test, and replay it.")
}

/// The patterns of blocks, each made once.
struct Generator<'a> {
    design: Design,
    modules: &'a Modules<'a>,
    conflicts: u64,
    made: BTreeMap<Vec<usize>, (Vectors, f64)>,
}

impl Generator<'_> {
    /// A block's patterns, and their fault efficiency.
    fn of(&mut self, planned: &Planned) -> Result<&(Vectors, f64)> {
        let members = Vec::from_iter(planned.block.members.keys().copied());
        if !self.made.contains_key(&members) {
            self.design.set(&planned.block.equivalent(self.modules))?;
            let report = self
                .design
                .run(&format!("elaborate scan=marked; atpg conflicts={}", self.conflicts))?;
            let made = (
                self.design.get::<Patterns>()?.stimuli,
                report.number("efficiency").unwrap_or_default(),
            );
            self.made.insert(members.clone(), made);
        }
        Ok(&self.made[&members])
    }

    fn time(&mut self, blocks: &[Rc<Planned>]) -> Result<u64> {
        blocks.iter().map(|it| Ok(self.of(it)?.0.len() as u64 * it.plan.length())).sum()
    }
}

/// The design, with a test input and output as wide as its widest register if the modules need them.
pub fn with_ports(rtl: Rtl) -> Rtl {
    let (datapath, modules) = (Datapath::new(&rtl), Modules::new(&rtl));
    let planner = Planner::new(&datapath, &modules);
    let has_plan = |module| {
        crate::block::Block::new(&modules, &[module]).and_then(|it| planner.plan(&it)).is_some()
    };
    let widest = rtl
        .registers()
        .map(|id| rtl[id].width)
        .max()
        .filter(|_| !modules.tested().all(has_plan))
        .unwrap_or(0);
    let [input, output] = [Kind::Input, Kind::Output]
        .map(|kind| rtl.all(kind).map(|id| rtl[id].width).max().unwrap_or(0));
    let mut builder = RtlBuilder::new(rtl.clone());
    if input < widest {
        builder.add("test_in", Kind::Input, widest, &[]);
    }
    if output < widest {
        let zero = builder.add("test_idle", Kind::Constant(0), widest, &[]);
        builder.add("test_out", Kind::Output, widest, &[zero]);
    }
    builder.rtl
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let given: Rtl = design.get()?;
    let (elements, mut rtl) = (given.elements.len(), with_ports(given));
    mark_scanned(&mut rtl, std::iter::repeat(false));
    let (datapath, modules) = (Datapath::new(&rtl), Modules::new(&rtl));
    if modules.tested().next().is_none() {
        return Err("the datapath has no logic to test".into());
    }
    let planner = Planner::new(&datapath, &modules);
    let (formula, max_holds, max_depth) =
        (params.get("formula")?, params.get("max-holds")?, params.get("max-depth")?);
    let mut partitioner =
        Partitioner { planner: &planner, formula, max_holds, max_depth, tried: BTreeMap::new() };
    let mut generator = Generator {
        design: design.fork(),
        modules: &modules,
        conflicts: params.get("conflicts")?,
        made: BTreeMap::new(),
    };
    let mut stages = partitioner.stages();
    if params.get("refit")? {
        stages = refit(&mut partitioner, &mut generator)?;
    }
    let chosen =
        &stages[METHODS.iter().position(|&it| Some(it) == params.text("method")).unwrap_or(0)];
    let (blocks, by_module) =
        (plans(&mut partitioner, chosen)?, plans(&mut partitioner, &stages[0])?);
    let additions =
        datapath.additions(blocks.iter().flat_map(|it| &it.plan.actions).map(|it| &it.1));
    let modified = Modified::new(&datapath, &additions);
    let new_ports =
        rtl.elements[elements..].iter().filter(|it| matches!(it.kind, Kind::Input | Kind::Output));
    let pins = modified.test_pins() + new_ports.map(|it| it.width as usize).sum::<usize>();
    let mut report = describe(&mut partitioner, &stages, chosen)
        .metric("area", additions.iter().map(|it| datapath.area(it)).sum::<u64>())
        .metric("test_pins", pins);
    set_rtl(design, &modified.rtl)?;
    if params.get("test")? {
        let (time, estimate) =
            (generator.time(&blocks)?, report.number("estimated_time").unwrap_or_default());
        let error = (1000.0 * (estimate / time.max(1) as f64 - 1.0)).round() / 10.0;
        report = report
            .metric("test_time", time)
            .metric("module_test_time", generator.time(&by_module)?)
            .metric("estimate_error", error);
        report.metrics.extend(apply(design, &modified, &blocks, &mut generator)?.metrics);
    }
    Ok(list_blocks(report, &blocks, partitioner.formula, &generator))
}

fn list_blocks(
    report: Report,
    blocks: &[Rc<Planned>],
    formula: Formula,
    generator: &Generator<'_>,
) -> Report {
    let rows = blocks.iter().map(|it| {
        let members = Vec::from_iter(it.block.members.keys().copied());
        let names = Vec::from_iter(members.iter().map(|&it| &*generator.modules.all[it].name));
        let (control, test) = (-it.plan.first_cycle(), it.block.depth() + 1);
        let (observe, made) =
            (it.plan.length() as i32 - control - test, generator.made.get(&members));
        let (patterns, efficiency) = made.map(|it| (it.0.len(), it.1)).unzip();
        row![
            names.join(" "),
            control,
            test,
            observe,
            formula.patterns(it.features),
            patterns,
            efficiency
        ]
    });
    let columns = ["modules", "control", "test", "observe", "estimate", "patterns", "efficiency"];
    report.table("blocks", &columns, rows)
}

fn plans(partitioner: &mut Partitioner<'_>, partition: &Partition) -> Result<Vec<Rc<Planned>>> {
    let modules = partitioner.planner.modules;
    let stuck = |members: &[usize]| {
        format!("no test plan reaches `{}`; try `orthogonal-scan`", modules.all[members[0]].name)
            .into()
    };
    partition
        .iter()
        .map(|members| partitioner.planned(members).ok_or_else(|| stuck(members)))
        .collect()
}

/// Fits the formula to the single modules and an even sample of the blocks tried so far, and
/// partitions again. A search seeks out the blocks that its formula underrates, so those join the
/// samples for another round.
fn refit(
    partitioner: &mut Partitioner<'_>,
    generator: &mut Generator<'_>,
) -> Result<[Partition; 4]> {
    let planned = partitioner.tried.iter().filter(|it| it.1.is_some()).map(|it| it.0.clone());
    let (mut blocks, larger): (Partition, Partition) = planned.partition(|it| it.len() == 1);
    blocks.extend(larger.iter().step_by(larger.len().div_ceil(SAMPLES).max(1)).cloned());
    let (first, mut round) = (partitioner.formula, 0);
    loop {
        let sample = |it: &Rc<Planned>| Ok((it.features, generator.of(it)?.0.len() as u64));
        let samples =
            plans(partitioner, &blocks)?.iter().map(sample).collect::<Result<Vec<_>>>()?;
        partitioner.formula = first.refit(&samples);
        let stages = partitioner.stages();
        let new = Vec::from_iter(stages[3].iter().filter(|it| !blocks.contains(it)).cloned());
        round += 1;
        if new.is_empty() || round == REFITS {
            return Ok(stages);
        }
        blocks.extend(new);
    }
}

fn describe(partitioner: &mut Partitioner<'_>, stages: &[Partition], chosen: &Partition) -> Report {
    let (modules, score) = (partitioner.planner.modules, partitioner.score(chosen));
    let within_limits = score.is_some_and(|it| it.holds <= partitioner.max_holds);
    if let Some(score) = score.filter(|_| !within_limits) {
        kensa_plugin::warn(&format!(
            "these plans need {} holds, which is more than `max-holds`",
            score.holds
        ));
    }
    let (imbalance, formula) = (modules.imbalance(&modules.edges), partitioner.formula.to_string());
    let rows = METHODS.iter().zip(stages).filter_map(|(&method, partition)| {
        partitioner
            .score(partition)
            .map(|it| row![method, partition.len(), it.holds, it.links, it.time])
    });
    Report::new()
        .metric("modules", modules.tested().count())
        .metric("balanced", imbalance.is_none())
        .metric("imbalance", imbalance)
        .metric("blocks", chosen.len())
        .metric("holds", score.map(|it| it.holds))
        .metric("links", score.map(|it| it.links))
        .metric("within_limits", within_limits)
        .metric("formula", formula)
        .metric("estimated_time", score.map(|it| it.time))
        .table("stages", &["method", "blocks", "holds", "links", "estimated_time"], rows)
}

/// Elaborates the design, gives it the plans filled with their patterns, and replays them.
fn apply(
    design: &mut Design,
    modified: &Modified<'_>,
    blocks: &[Rc<Planned>],
    generator: &mut Generator<'_>,
) -> Result<Report> {
    design.run("elaborate scan=marked controller=false")?;
    let (netlist, data) =
        (design.get::<Netlist>()?, Vec::from_iter(generator.modules.rtl.all(Kind::Input)));
    let (mut stimuli, mut rng) = (Vectors::new(modified.width()), kensa_plugin::rng());
    for planned in blocks {
        let (patterns, _) = generator.of(planned)?;
        let rows = (0..patterns.len())
            .flat_map(|row| planned.plan.apply(modified, &data, patterns.row(row), &mut rng));
        rows.for_each(|row| stimuli.push(row));
    }
    let names = netlist.inputs.iter().map(|&net| netlist[net].name.clone()).collect();
    design.set(&Sequence::new(names, Vec::new(), stimuli))?;
    design.run("replay")
}
