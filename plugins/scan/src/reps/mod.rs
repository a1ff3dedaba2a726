//! The `reps` pass: partial scan at RT level, chosen block by block for the shortest test.
//!
//! Yoshimura, Hosokawa and Ohta, "RTL Partial Scan Design System: REPS".

mod blocks;
mod library;

use crate::partial::mark;
use blocks::Block;
use kensa_plugin::model::Sequence;
use kensa_plugin::model::datapath::Rtl;
use kensa_plugin::model::partial_scan::{BlockLibrary, DftDatabase, ScanChoice};
use kensa_plugin::prelude::*;
use kensa_plugin::rtl::set_rtl;
use library::Admission;

pub fn spec() -> PassSpec {
    PassSpec::new("reps", "Choose each block's scan registers for the shortest test")
        .help(
            "Each block gets a library of scan choices with their pattern counts; save them with \
             `-o FILE.dftdb`, and give that file again to skip the blocks that have not changed. \
             The selection, full scan and the least scan are then built and tested whole. The \
             design ends with the chains and the pin-level test of the selection, or of full scan \
             if that is shorter. A controller is always scanned.",
        )
        .needs("rtl")
        .makes("rtl")
        .makes("netlist")
        .makes("sequence")
        .makes("dft-database")
        .may_make("fsm")
        .may_make("reference")
        .param("chains", ParamKind::integer(1..=100_000), "1", "The number of scan chains.")
        .param("levels", ParamKind::integer(1..=64), "1", "How far below the top the blocks are.")
        .param(
            "max-depth",
            ParamKind::integer(0..=1000),
            "20",
            "The first limit on a block's sequential depth.",
        )
        .param(
            "library-size",
            ParamKind::integer(0..=1000),
            "4",
            "The most partial-scan choices that a block keeps.",
        )
        .param(
            "min-efficiency",
            ParamKind::Number,
            "99.5",
            "The fault efficiency, in percent, that a choice must reach.",
        )
        .param(
            "min-gain",
            ParamKind::Number,
            "10",
            "By how many percent a choice must cut the patterns of the last one kept.",
        )
        .param(
            "effort",
            ParamKind::choice(&["fast", "default", "high"]),
            "default",
            "As for `acyclic-atpg`.",
        )
        .param(
            "conflicts",
            ParamKind::integer(0..=i64::from(i32::MAX)),
            "20000",
            "As for `acyclic-atpg`.",
        )
}

/// A whole design under one choice for each block, with its test.
struct Outcome {
    name: &'static str,
    marks: Vec<bool>,
    /// Formula (1), with the patterns of the block that has most.
    estimate: f64,
    test: Report,
    design: Design,
}

impl Outcome {
    fn number(&self, metric: &str) -> f64 {
        self.test.number(metric).unwrap_or_default()
    }

    fn error(&self) -> f64 {
        (1000.0 * (self.estimate / self.number("test_length").max(1.0) - 1.0)).round() / 10.0
    }
}

struct Job {
    rtl: Rtl,
    blocks: Vec<Block>,
    chains: u64,
    atpg: String,
}

impl Job {
    /// Elaborates the design with these registers scanned, and links them.
    fn insert(&self, design: &mut Design, marks: &[bool]) -> Result<u64> {
        let mut rtl = self.rtl.clone();
        mark(&mut rtl, marks);
        set_rtl(design, &rtl)?;
        design.run("elaborate scan=marked")?;
        let mut netlist: Netlist = design.get()?;
        let in_datapath = rtl.registers().map(|id| rtl[id].width as usize).sum();
        netlist.flops.iter_mut().skip(in_datapath).for_each(|flop| flop.scanned = true);
        design.set(&netlist)?;
        design.run(&format!("scan-insert hold-unscanned chains={}", self.chains))?;
        Ok(netlist.scanned().count() as u64)
    }

    fn try_out(
        &self,
        design: &Design,
        name: &'static str,
        choices: &[&ScanChoice],
    ) -> Result<Outcome> {
        let mut marks = vec![false; self.rtl.registers().count()];
        for (block, choice) in self.blocks.iter().zip(choices) {
            choice.registers.iter().for_each(|&at| marks[block.registers[at]] = true);
        }
        let mut design = design.fork();
        let flops = self.insert(&mut design, &marks)?;
        let test = design.run(&self.atpg)?.metric("scanned", flops);
        let patterns = choices.iter().map(|it| u64::from(it.patterns)).max().unwrap_or(0);
        let estimate = ((patterns + 1) * flops.div_ceil(self.chains) + patterns) as f64;
        Ok(Outcome { name, marks, estimate, test, design })
    }

    /// Finds or makes the library of each block, and gives their positions in `database`.
    fn register(
        &self,
        design: &Design,
        database: &mut DftDatabase,
        admission: Admission,
    ) -> Result<Vec<usize>> {
        let test = |rtl: &Rtl| {
            let mut scratch = design.fork();
            scratch.set(rtl)?;
            let report = scratch.run(&format!("elaborate scan=marked; {}", self.atpg))?;
            Ok((
                report.number("patterns").unwrap_or_default() as u32,
                report.number("efficiency").unwrap_or_default(),
            ))
        };
        let mut places = Vec::new();
        for block in &self.blocks {
            kensa_plugin::progress("blocks", places.len(), self.blocks.len());
            let key = block.key(&format!("{admission:?}{}", self.atpg));
            let fits = |it: &BlockLibrary| {
                it.key == key
                    && it
                        .choices
                        .iter()
                        .flat_map(|it| &it.registers)
                        .all(|&at| at < block.registers.len())
            };
            let found = database.libraries.iter().position(fits);
            places.push(found.unwrap_or(database.libraries.len()));
            if found.is_none() {
                let choices = library::build(block, admission, test)?;
                database.libraries.push(BlockLibrary { block: block.name.clone(), key, choices });
            }
        }
        Ok(places)
    }
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let rtl: Rtl = design.get()?;
    let atpg = format!(
        "acyclic-atpg effort={} conflicts={}",
        params.get::<String>("effort")?,
        params.get::<u64>("conflicts")?
    );
    let job = Job {
        blocks: blocks::split(&rtl, params.get("levels")?),
        rtl,
        chains: params.get("chains")?,
        atpg,
    };
    let admission = Admission {
        max_depth: params.get("max-depth")?,
        size: params.get("library-size")?,
        efficiency: params.get("min-efficiency")?,
        gain: params.get("min-gain")?,
    };
    let mut database: DftDatabase = design.find()?.unwrap_or_default();
    let known = database.libraries.len();
    let places = job.register(design, &mut database, admission)?;
    let libraries = Vec::from_iter(places.iter().map(|&at| &database.libraries[at].choices[..]));
    let selected = library::select(&libraries);
    let full = Vec::from_iter(libraries.iter().filter_map(|it| it.last()));
    let least = library::cheapest(&libraries, u32::MAX).unwrap_or_default();

    let (mut outcomes, mut made) = (Vec::<Outcome>::new(), Vec::new());
    for (name, choices) in [("selected", &selected), ("full", &full), ("least", &least)] {
        outcomes.push(match made.iter().position(|&it| it == choices) {
            Some(at) => {
                let same = &outcomes[at];
                Outcome {
                    name,
                    marks: same.marks.clone(),
                    estimate: same.estimate,
                    test: same.test.clone(),
                    design: same.design.fork(),
                }
            }
            None => job.try_out(design, name, choices)?,
        });
        made.push(choices);
    }
    let is_longer = outcomes[0].number("test_length") > outcomes[1].number("test_length");
    let applied = &outcomes[usize::from(is_longer)];
    job.insert(design, &applied.marks)?;
    design.set(&applied.design.get::<Sequence>()?)?;
    design.run("serialise")?;
    design.set(&database)?;

    let rows =
        job.blocks.iter().zip(&libraries).zip(selected).flat_map(|((block, library), chosen)| {
            library.iter().map(move |it| {
                row![&*block.name, it.depth, it.flops, it.patterns, it.efficiency, it == chosen]
            })
        });
    Ok(summary(&job, &outcomes, applied)
        .metric("libraries_made", database.libraries.len() - known)
        .table(
            "libraries",
            &["block", "depth", "scanned", "patterns", "efficiency", "selected"],
            rows,
        ))
}

fn summary(job: &Job, outcomes: &[Outcome], applied: &Outcome) -> Report {
    let count = |outcome: &Outcome, metric| outcome.number(metric) as u64;
    let (length, full_length) = (count(applied, "test_length"), count(&outcomes[1], "test_length"));
    let chosen =
        job.rtl.registers().zip(&applied.marks).filter(|it| *it.1).map(|it| &*job.rtl[it.0].name);
    let rows = outcomes.iter().map(|it| {
        row![
            it.name,
            count(it, "scanned"),
            count(it, "patterns"),
            it.estimate as u64,
            count(it, "test_length"),
            it.error(),
            it.number("efficiency")
        ]
    });
    Report::new()
        .metric("blocks", job.blocks.len())
        .metric("applied", applied.name)
        .metric("scanned", count(applied, "scanned"))
        .metric("scan_rate", percent(count(applied, "scanned"), count(&outcomes[1], "scanned")))
        .metric("efficiency", applied.number("efficiency"))
        .metric("estimated_length", applied.estimate as u64)
        .metric("test_length", length)
        .metric("estimate_error", applied.error())
        .metric("full_scan_length", full_length)
        .metric("reduction", percent(full_length - length, full_length.max(1)))
        .metric("scan_flops", Vec::from_iter(chosen))
        .table(
            "designs",
            &["design", "scanned", "patterns", "estimate", "test_length", "error", "efficiency"],
            rows,
        )
}
