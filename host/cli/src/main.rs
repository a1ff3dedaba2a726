//! The `kensa` command.

mod arguments;
mod compare;
mod completions;
mod file_lists;
mod folders;
mod help;
mod html;
mod pipeline;
mod plugins;
mod render;
mod terminal;

use arguments::{Action, Options};
use kensa_runtime::{Error, Job, Registry, Result, Session};
use std::process::ExitCode;
use std::sync::Arc;
use terminal::Terminal;

fn main() -> ExitCode {
    kensa_runtime::spare_address_space();
    let terminal = Arc::new(Terminal::new());
    let interrupted = Arc::clone(&terminal);
    // Without the handler Ctrl-C still stops the run, so its absence is no reason to fail.
    _ = ctrlc::set_handler(move || {
        interrupted.error("interrupted");
        kensa_runtime::abandon_outputs(130)
    });
    match run(&terminal) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            terminal.error(&error.to_string());
            ExitCode::from(if matches!(error, Error::Usage(_)) { 2 } else { 1 })
        }
    }
}

fn run(terminal: &Arc<Terminal>) -> Result<()> {
    let (words, lists) = file_lists::expand(std::env::args_os().collect())?;
    let options = Options::parse_early(&words)?;
    if let Some(threads) = options.threads {
        let pool = rayon::ThreadPoolBuilder::new().num_threads(threads.into()).build_global();
        pool.map_err(|cause| Error::Failed(format!("cannot start {threads} threads: {cause}")))?;
    }
    let session = options.session(Arc::<Terminal>::clone(terminal))?;
    let mut plugins = plugins::Plugins::find(&options.plugin, &session)?;
    html::register(&mut plugins.registry);
    let action = arguments::parse(&words, &plugins.registry);
    if !matches!(action, Ok(Action::Plugin(_))) {
        plugins.warnings.iter().for_each(|warning| session.warn(warning));
    }
    let registry = &plugins.registry;
    match action? {
        Action::Print(text) => terminal.print(&text),
        Action::Passes => terminal.print(&help::passes(registry, options.json)),
        Action::Help(pass) => terminal.print(&help::pass(registry.pass(&pass)?, options.json)),
        Action::Run(job) => {
            file_lists::protect(&lists, &job.outputs)?;
            run_job(job, registry, &session, &options, terminal)
        }
        Action::Compare(comparison) => {
            let (table, outcome) = comparison.run(registry, &session)?;
            terminal.print(&comparison.render(&table, options.json)).and(outcome)
        }
        Action::Plugin(command) => terminal.print(&command.run(plugins, &session, options.json)?),
    }
}

fn run_job(
    mut job: Job,
    registry: &Registry,
    session: &Session,
    options: &Options,
    terminal: &Terminal,
) -> Result<()> {
    job.profile = options.profile;
    let mut printed = Ok(());
    let mut shown = Vec::new();
    let outcome = job.run(registry, session, |result| {
        shown.extend(options.json.then(|| result.clone()));
        terminal.end_progress();
        if !options.json && printed.is_ok() {
            printed = terminal.print(&render::text(result, options.full));
        }
    });
    // A failing verdict comes with its figures.
    if shown.last().is_some_and(|last| last.report.failure.is_some()) {
        terminal.print(&render::json(&shown))?;
    }
    let (design, results) = outcome?;
    // Freeing millions of names takes longer than leaving it to the end of the process.
    std::mem::forget(design);
    if options.json { terminal.print(&render::json(&results)) } else { printed }
}
