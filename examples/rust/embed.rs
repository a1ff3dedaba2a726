//! Kensa as a library: a pass of one's own, in a pipeline with a native pass and a bundled plugin's.
//!
//! `cargo run --release --example embed -- circuits/mac8.bench report.html`

use kensa_model::{Logic, PassSpec, Patterns, Report, percent};
use kensa_runtime::{Context, Error, Observer, OpenJob, OutputFile, Result, Session};
use std::path::Path;
use std::sync::Arc;

struct Stderr;

impl Observer for Stderr {
    fn warn(&self, message: &str) {
        eprintln!("warning: {}", message.escape_debug());
    }

    fn note(&self, message: &str) {
        eprintln!("note: {}", message.escape_debug());
    }

    fn progress(&self, _stage: &str, _done: u64, _total: u64) {}
}

fn count_ones(context: &mut Context<'_>) -> Result<Report> {
    let stimuli = &context.design.get::<Patterns>()?.stimuli;
    let values = (0..stimuli.len()).flat_map(|row| stimuli.row(row));
    let ones = values.filter(|&value| value == Logic::One).count() as u64;
    let share = percent(ones, (stimuli.len() * stimuli.width()) as u64);
    Ok(Report::new().metric("ones", ones).metric("percent", share))
}

/// Runs the flow on `design`, and writes its report.
pub fn flow(design: &Path, report: &Path) -> Result<OpenJob> {
    let mut session = Session::new(Arc::new(Stderr));
    session.cache = kensa::cache_folder();
    let mut registry = kensa::registry(&[], &session)?;
    let spec = PassSpec::new("count-ones", "Count the ones in the patterns").needs("patterns");
    registry.add_pass(spec, count_ones);

    let mut job = OpenJob::load(&[design.into()], &[], &registry, &session)?;
    let steps = kensa_runtime::parse_pipeline("atpg; count-ones; z-dfd budget=1%", None)?;
    job.run(&steps, &registry, &session, |result| print!("{}", kensa::result_text(result, false)))?;
    job.write(&[OutputFile::parse(report.as_os_str())], &registry, &session)?;
    Ok(job)
}

fn main() -> Result<()> {
    match &Vec::from_iter(std::env::args_os())[..] {
        [_, design, report] => flow(design.as_ref(), report.as_ref()).map(|_| ()),
        _ => Err(Error::Usage("give a design, and the report to write".into())),
    }
}
