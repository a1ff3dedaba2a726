//! `kensa compare`: one pipeline over several designs and parameter values, as one table.

use crate::html;
use crate::pipeline::Pipeline;
use crate::render::{self, JSON_VERSION};
use kensa_model::{Table, Value, json};
use kensa_runtime::{Error, Job, PassResult, Registry, Result, Session, Step, did_you_mean};
use std::path::{Path, PathBuf};

const MAX_RUNS: usize = 100_000;

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum Format {
    Text,
    Csv,
    Json,
}

/// None for a page of HTML.
fn format_of(path: &Path) -> Result<Option<Format>> {
    Ok(match path.extension().unwrap_or_default().to_ascii_lowercase().to_str() {
        Some("txt") => Some(Format::Text),
        Some("csv") => Some(Format::Csv),
        Some("json") => Some(Format::Json),
        Some("html") => None,
        _ => {
            return Err(Error::Usage(format!(
                "cannot write {}: end the name with one of .html .csv .json .txt",
                path.display()
            )));
        }
    })
}

#[derive(clap::Args)]
#[command(
    after_help = "Write key={a,b,c} in the pipeline to try each value; every combination is run."
)]
pub struct Comparison {
    /// The designs, each run apart
    #[arg(value_name = "FILE", required = true)]
    designs: Vec<PathBuf>,
    #[command(flatten)]
    pipeline: Pipeline,
    /// A file to read with every design, such as a cell library (repeatable)
    #[arg(long, value_name = "FILE")]
    with: Vec<PathBuf>,
    /// The columns, as METRIC or PASS.METRIC (`seconds` is one); by default the last pass's numbers
    #[arg(long, value_name = "LIST", value_delimiter = ',')]
    metrics: Vec<String>,
    /// How to print the table
    #[arg(long, value_enum, default_value = "text")]
    format: Format,
    /// Also write the table to a .html, .csv, .json or .txt file (repeatable)
    #[arg(short, long, value_name = "FILE")]
    output: Vec<PathBuf>,
}

/// A parameter that takes several values.
struct Axis {
    step: usize,
    param: usize,
    values: Vec<String>,
}

fn axes(steps: &[Step]) -> Vec<Axis> {
    let mut axes = Vec::new();
    for (step, Step { params, .. }) in steps.iter().enumerate() {
        for (param, (_, text)) in params.iter().enumerate() {
            if let Some(list) = text.strip_prefix('{').and_then(|text| text.strip_suffix('}')) {
                let values = list.split(',').map(|value| value.trim().into()).collect();
                axes.push(Axis { step, param, values });
            }
        }
    }
    axes
}

/// The pipeline under each combination of values, the last axis changing fastest.
fn variants(steps: &[Step], axes: &[Axis]) -> Result<Vec<Vec<Step>>> {
    let mut variants = vec![steps.to_vec()];
    for axis in axes {
        if variants.len() * axis.values.len() > MAX_RUNS {
            return Err(Error::Usage(format!(
                "more than {MAX_RUNS} combinations; list fewer values"
            )));
        }
        let with = |steps: &Vec<Step>, value: &String| {
            let mut steps = steps.clone();
            steps[axis.step].params[axis.param].1.clone_from(value);
            steps
        };
        variants = variants
            .iter()
            .flat_map(|steps| axis.values.iter().map(move |value| with(steps, value)))
            .collect();
    }
    Ok(variants)
}

/// The value of `METRIC` or `PASS.METRIC` in the last pass that has it.
fn find(results: &[PassResult], column: &str) -> Option<Value> {
    let (pass, metric) =
        column.split_once('.').map_or((None, column), |(pass, name)| (Some(pass), name));
    let mut passes =
        results.iter().rev().filter(|result| pass.is_none_or(|pass| result.pass == pass));
    passes.find_map(|result| match metric {
        "seconds" => Some(json!(result.seconds)),
        _ => result.report.metrics.get(metric).cloned(),
    })
}

/// A row's first cells, and what its run gave.
struct Run {
    labels: Vec<Value>,
    results: Vec<PassResult>,
    failure: Option<Error>,
}

impl Comparison {
    /// Runs every combination. One that fails leaves its message in the table, and is returned
    /// beside it, so that hours of other runs are not lost.
    pub fn run(&self, registry: &Registry, session: &Session) -> Result<(Table, Result<()>)> {
        let steps = self.pipeline.steps()?;
        if steps.is_empty() {
            return Err(Error::Usage("nothing to compare; give passes with -p".into()));
        }
        let axes = axes(&steps);
        let mut jobs: Vec<Job> = variants(&steps, &axes)?
            .into_iter()
            .map(|steps| Job::new(Vec::new(), steps, Vec::new()))
            .collect();
        jobs.iter().try_for_each(|job| job.check_steps(registry))?;
        let formats = self.output.iter().map(|path| format_of(path)).collect::<Result<Vec<_>>>()?;
        self.check_outputs()?;
        let (mut runs, mut inputs) = (Vec::new(), Vec::new());
        for design in &self.designs {
            for (at, job) in jobs.iter_mut().enumerate() {
                job.inputs = [design].into_iter().chain(&self.with).cloned().collect();
                let mut labels =
                    vec![json!(design.file_name().unwrap_or_default().to_string_lossy())];
                labels.extend(
                    axes.iter().map(|axis| json!(job.steps[axis.step].params[axis.param].1)),
                );
                let hashed = (at == 0 && formats.contains(&None)).then_some(&mut inputs);
                let (results, failure) = match job.run_hashing(registry, session, hashed, |_| {}) {
                    Ok((_, results)) => (results, None),
                    Err(error) => (Vec::new(), Some(error)),
                };
                runs.push(Run { labels, results, failure });
            }
        }
        let mut columns = vec!["design".to_string()];
        let name = |axis: &Axis| {
            format!("{}.{}", steps[axis.step].pass, steps[axis.step].params[axis.param].0)
        };
        columns.extend(axes.iter().map(name));
        let labels = columns.len();
        let (table, outcome) = self.tabulate(columns, runs, session);
        let page = || {
            let read = |path: &PathBuf| {
                inputs.iter().find(|input| input.name == path.display().to_string())
            };
            let inputs = Vec::from_iter(self.inputs().filter_map(read).cloned());
            html::comparison(
                &table,
                labels,
                &html::Origin { registry, session, inputs: &inputs, steps: &steps },
            )
        };
        let content =
            |format: Option<Format>| format.map_or_else(page, |format| spell(&table, format));
        let files = self
            .output
            .iter()
            .zip(formats)
            .map(|(path, format)| (&**path, content(format).into_bytes()));
        let written = kensa_runtime::write_files(&Vec::from_iter(files));
        Ok((table, written.and(outcome)))
    }

    fn inputs(&self) -> impl Iterator<Item = &PathBuf> {
        self.designs.iter().chain(&self.with)
    }

    fn check_outputs(&self) -> Result<()> {
        let is_input =
            |output: &&PathBuf| self.inputs().any(|input| kensa_runtime::replaces(output, input));
        if let Some(output) = self.output.iter().find(is_input) {
            return Err(Error::Usage(format!(
                "cannot write {}: it is an input; give the output another name",
                output.display()
            )));
        }
        kensa_runtime::check_writable(self.output.iter().map(PathBuf::as_path))
    }

    fn tabulate(
        &self,
        mut columns: Vec<String>,
        runs: Vec<Run>,
        session: &Session,
    ) -> (Table, Result<()>) {
        let metrics = self.columns(&runs, session);
        columns.extend(metrics.iter().cloned());
        let failed = runs.iter().filter(|run| run.failure.is_some()).count();
        let mut outcome = Ok(());
        if let Some(first) = runs.iter().find_map(|run| run.failure.clone()) {
            columns.push("error".into());
            outcome =
                Err(first.within(&format!("{failed} of {} runs failed; the first", runs.len())));
        }
        let rows = runs.into_iter().map(|Run { labels: mut row, results, failure }| {
            row.extend(metrics.iter().map(|metric| find(&results, metric).unwrap_or_default()));
            row.extend((failed > 0).then(|| json!(failure.map(|error| error.to_string()))));
            row
        });
        (Table { columns, rows: rows.collect() }, outcome)
    }

    fn columns(&self, runs: &[Run], session: &Session) -> Vec<String> {
        let whole = || runs.iter().filter(|run| run.failure.is_none()).map(|run| &run.results);
        for metric in &self.metrics {
            if whole().all(|results| find(results, metric).is_none()) {
                let known = whole().flatten().flat_map(|result| result.report.metrics.keys());
                session.warn(&format!("no run reported `{metric}`{}", did_you_mean(metric, known)));
            }
        }
        let mut columns = self.metrics.clone();
        if columns.is_empty() {
            for (name, value) in
                whole().filter_map(|results| results.last()).flat_map(|last| &last.report.metrics)
            {
                if value.is_number() && !columns.contains(name) {
                    columns.push(name.clone());
                }
            }
            columns.push("seconds".into());
        }
        columns
    }

    pub fn render(&self, table: &Table, json: bool) -> String {
        spell(table, if json { Format::Json } else { self.format })
    }
}

fn spell(table: &Table, format: Format) -> String {
    match format {
        Format::Csv => render::csv(table),
        Format::Json => format!(
            "{}\n",
            json!({"version": JSON_VERSION, "columns": table.columns, "rows": table.rows})
        ),
        Format::Text => render::table(table, "", usize::MAX),
    }
}
