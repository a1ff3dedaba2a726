//! Measures Kensa beside its peers, and writes the tables of `docs/performance.md`.

mod chips;
mod generation;
mod insertion;
mod netlists;
mod process;
mod scale;
mod sequential;
mod simulation;
mod tester;

pub use simulation::plain;

use crate::root;
use anyhow::{Context, Result};
use kensa_formats::{Source, bench};
use kensa_model::Netlist;
use process::Measured;
use std::path::{Path, PathBuf};

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Section {
    Chips,
    Threads,
    Flow,
    Tester,
    FaultSimulation,
    LogicSimulation,
    Fast,
    Default,
    Cells,
    High,
    Corpus,
    Scale,
    ScaleCells,
    Shards,
    Insertion,
    Netlists,
    Reading,
    Sequential,
}

#[derive(clap::Args)]
pub struct Options {
    /// The tables to measure; all of them by default
    #[arg(value_enum)]
    sections: Vec<Section>,
    /// Atalanta's binary
    #[arg(long, value_name = "FILE")]
    atalanta: Option<PathBuf>,
    /// FAN_ATPG's binary, inside its checkout, whose netlists and cell library it reads
    #[arg(long, value_name = "FILE")]
    fan: Option<PathBuf>,
    /// A Python that has kyupy and numba
    #[arg(long, value_name = "FILE")]
    python: Option<PathBuf>,
    /// The scanned RI5CY of roberto-dibella-polito/ri5cy_lbist, its .spf and a Nangate45 Liberty file
    #[arg(long, value_name = "FILE", num_args = 3)]
    ri5cy: Vec<PathBuf>,
    /// picorv32a as a netlist of sky130hd cells
    #[arg(long, value_name = "FILE")]
    picorv32: Option<PathBuf>,
}

/// Rows of cells, the header first.
type Table = Vec<Vec<String>>;

macro_rules! cells {
    ($($cell:expr),* $(,)?) => { vec![$($cell.to_string()),*] };
}
use cells;

struct Bench {
    options: Options,
    kensa: PathBuf,
    corpus: PathBuf,
    scratch: tempfile::TempDir,
}

impl Bench {
    /// The file of a public circuit; the `.1` form of the four that papers mean by the plain name.
    fn circuit(&self, name: &str) -> PathBuf {
        let form = if ["s9234", "s13207", "s15850", "s38584"].contains(&name) { ".1" } else { "" };
        let folder = if name.starts_with('c') {
            "iscas85"
        } else if name.starts_with('s') {
            "iscas89"
        } else {
            "itc99"
        };
        self.corpus.join(format!("{folder}/{name}{form}.bench"))
    }

    fn file(&self, name: &str) -> PathBuf {
        self.scratch.path().join(name)
    }

    fn measure(
        &self,
        program: &Path,
        arguments: &[&dyn AsRef<std::ffi::OsStr>],
    ) -> Result<Measured> {
        process::measure(self.scratch.path(), program, arguments)
    }

    /// Runs a pipeline on files, and with the flags that follow them.
    fn kensa(&self, files: &[&Path], pipeline: &str, flags: &[&str]) -> Result<Measured> {
        let mut arguments: Vec<&dyn AsRef<std::ffi::OsStr>> =
            vec![&"run", &"--json", &"-p", &pipeline];
        arguments.extend(
            files
                .iter()
                .map(|file| file as &dyn AsRef<_>)
                .chain(flags.iter().map(|flag| flag as _)),
        );
        self.measure(&self.kensa, &arguments)
    }
}

fn source(path: &Path) -> Result<Source> {
    Ok(Source::new(
        path.display().to_string(),
        std::fs::read(path).with_context(|| path.display().to_string())?,
    )?)
}

fn netlist(path: &Path) -> Result<Netlist> {
    Ok(bench::read(&source(path)?, &mut Vec::new())?)
}

pub fn measure(mut options: Options) -> Result<()> {
    use clap::ValueEnum;
    let kensa = crate::kensa()?;
    let corpus =
        std::env::var_os("KENSA_CORPUS").context("set KENSA_CORPUS to the corpus folder")?;
    let Options { atalanta, fan, python, ri5cy, picorv32, .. } = &mut options;
    for path in [atalanta, fan, python, picorv32].into_iter().flatten().chain(ri5cy) {
        *path = std::path::absolute(&*path)?;
    }
    let sections = if options.sections.is_empty() {
        Section::value_variants().to_vec()
    } else {
        options.sections.clone()
    };
    let bench = Bench {
        options,
        kensa,
        corpus: std::path::absolute(corpus)?,
        scratch: tempfile::tempdir()?,
    };
    for section in sections {
        let table = match section {
            Section::Chips => chips::coverage(&bench),
            Section::Threads => chips::threads(&bench),
            Section::Flow => scale::flow(&bench),
            Section::Tester => tester::against_icarus(&bench),
            Section::FaultSimulation => simulation::faults(&bench),
            Section::LogicSimulation => simulation::logic(&bench),
            Section::Fast => generation::fast(&bench),
            Section::Default => generation::default(&bench),
            Section::Cells => generation::cells(&bench),
            Section::High => generation::high(&bench),
            Section::Corpus => generation::corpus(&bench),
            Section::Shards => scale::shards(&bench),
            Section::Insertion => insertion::designs(&bench),
            Section::Netlists => netlists::round_trips(&bench),
            Section::Reading => netlists::reading(&bench),
            Section::Sequential => sequential::seeds(&bench),
            Section::Scale => scale::designs(&bench),
            Section::ScaleCells => scale::library_cells(&bench),
        };
        publish(section.to_possible_value().context("a name")?.get_name(), &table?)?;
    }
    Ok(())
}

/// Prints a table, and puts it between its markers in the page.
fn publish(name: &str, table: &Table) -> Result<()> {
    let mut lines: Vec<String> =
        table.iter().map(|row| format!("| {} |\n", row.join(" | "))).collect();
    lines.insert(1, format!("|---|{}\n", "--:|".repeat(table[0].len() - 1)));
    println!("{name}\n{}", lines.concat());
    let page = match name {
        "insertion" => "scan-insertion",
        "netlists" | "reading" => "netlists",
        "sequential" => "sequential-test",
        _ => "performance",
    };
    let (path, start, end) =
        (root().join(format!("docs/{page}.md")), format!("<!-- {name} -->\n"), "<!-- end -->");
    let page = std::fs::read_to_string(&path)?;
    let (before, rest) =
        page.split_once(&start).with_context(|| format!("the page has no {start}"))?;
    let (_, after) = rest.split_once(end).with_context(|| format!("the page has no {end}"))?;
    Ok(std::fs::write(path, format!("{before}{start}{}{end}{after}", lines.concat()))?)
}
