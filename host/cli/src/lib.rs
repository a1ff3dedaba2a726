//! The `kensa` command, and what a program needs to have all that the command has: the bundled
//! plugins, the installed ones, and the report.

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

pub use folders::cache as cache_folder;
pub use render::text as result_text;

use arguments::{Action, Options};
use kensa_runtime::{Error, Job, Registry, Result, Session};
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use terminal::Terminal;

/// Every pass and format of the command: the native ones, the HTML report, and the plugins that
/// are bundled, installed or in `plugin_files`. What is wrong with an installed one is a warning.
pub fn registry(plugin_files: &[PathBuf], session: &Session) -> Result<Registry> {
    let mut plugins = plugins::Plugins::find(plugin_files, session)?;
    html::register(&mut plugins.registry);
    plugins.warnings.iter().for_each(|warning| session.warn(warning));
    Ok(plugins.registry)
}

/// Runs the command on `words`, the program's name first, and returns its exit status. It takes
/// over the process's signals and threads, so a process calls it once and then ends.
pub fn command(words: Vec<OsString>) -> u8 {
    kensa_runtime::spare_address_space();
    let terminal = Arc::new(Terminal::new());
    let interrupted = Arc::clone(&terminal);
    // Without the handler Ctrl-C still stops the run, so its absence is no reason to fail.
    _ = ctrlc::set_handler(move || {
        interrupted.error("interrupted");
        kensa_runtime::abandon_outputs(130)
    });
    html::record_command(&words);
    match run(words, &terminal) {
        Ok(()) => 0,
        Err(error) => {
            terminal.error(&error.to_string());
            if matches!(error, Error::Usage(_)) { 2 } else { 1 }
        }
    }
}

fn run(words: Vec<OsString>, terminal: &Arc<Terminal>) -> Result<()> {
    let (words, lists) = file_lists::expand(words)?;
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
