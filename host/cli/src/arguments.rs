//! The command line. Each pass of the registry is also a command, with a flag for each parameter.

use crate::compare::Comparison;
use crate::pipeline::Pipeline;
use crate::{completions, plugins};
use clap::error::{ContextKind, ContextValue, ErrorKind};
use clap::{Arg, ArgAction, ArgMatches, Args, Command, CommandFactory, FromArgMatches, Parser};
use kensa_model::{ParamKind, PassSpec};
use kensa_runtime::{
    COMMANDS, Error, Job, Limits, Observer, OutputFile, Registry, Result, Session, Shard, Step,
};
use std::ffi::OsString;
use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

/// Design for test: fault simulation, test generation, and DFT methods as sandboxed plugins.
#[derive(Parser)]
#[command(name = "kensa", version, disable_help_subcommand = true, args_override_self = true)]
#[command(next_help_heading = "Common options")]
#[command(
    after_help = "`kensa PASS FILE... [--key value]` runs one pass; `kensa passes` lists them."
)]
pub struct Options {
    /// Print the results as one JSON object
    #[arg(long, global = true)]
    pub json: bool,
    /// Print long tables and lists whole
    #[arg(long, global = true)]
    pub full: bool,
    /// Say where each pass's time goes: to its own code, or to each of the host's services
    #[arg(long, global = true)]
    pub profile: bool,
    /// The seed of every random choice
    #[arg(long, global = true, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// Threads to use; one for each core by default. Results do not depend on it
    #[arg(long, global = true, value_name = "N", value_parser = clap::value_parser!(u16).range(1..=1024))]
    pub threads: Option<u16>,
    /// The top module of a Verilog or BLIF input
    #[arg(long, global = true, value_name = "NAME")]
    top: Option<String>,
    /// Take the outputs of these cells or modules as unknown values (repeatable; * matches anything)
    #[arg(long, global = true, value_name = "NAME")]
    black_box: Vec<String>,
    /// Define a Verilog macro, as 1 unless a value is given (repeatable)
    #[arg(short = 'D', long, global = true, value_name = "NAME[=VALUE]", value_parser = definition)]
    define_macro: Vec<(String, String)>,
    /// Look here too for the files that Verilog includes (repeatable)
    #[arg(short = 'I', long, global = true, value_name = "DIR")]
    include_dir: Vec<PathBuf>,
    /// Make no new instances of these cells, in synthesis or scan insertion (repeatable; * matches anything)
    #[arg(long, global = true, value_name = "NAME")]
    dont_use: Vec<String>,
    /// Write Verilog with the modules that it was read with, instead of one flat module
    #[arg(long, global = true)]
    keep_hierarchy: bool,
    /// Load a WebAssembly plugin (repeatable)
    #[arg(long, global = true, value_name = "FILE")]
    pub plugin: Vec<PathBuf>,
    /// The memory that a plugin's pass may take, and that the host may hold for it
    #[arg(long, global = true, value_name = "MIB", default_value_t = Limits::default().memory >> 20,
          value_parser = clap::value_parser!(u64).range(1..=1 << 24))]
    plugin_memory: u64,
    /// The time that a plugin's pass may take
    #[arg(long, global = true, value_name = "SECONDS", value_parser = seconds,
          default_value_t = Limits::default().time.as_secs_f64())]
    plugin_time: f64,
    /// The messages that a plugin's pass may log
    #[arg(long, global = true, value_name = "N", default_value_t = Limits::default().messages)]
    plugin_log: u64,
    /// Solve with this IPASIR shared library, outside the sandbox, instead of the built-in CaDiCaL
    #[arg(long, global = true, value_name = "LIB")]
    sat_solver: Option<PathBuf>,
}

fn definition(text: &str) -> std::result::Result<(String, String), &'static str> {
    let (name, value) = text.split_once('=').unwrap_or((text, "1"));
    let is_word = name.chars().all(|letter| letter.is_alphanumeric() || "_$".contains(letter));
    (is_word && !name.is_empty())
        .then(|| (name.into(), value.into()))
        .ok_or("give NAME or NAME=VALUE")
}

fn seconds(text: &str) -> std::result::Result<f64, &'static str> {
    let seconds = text.parse().ok().filter(|seconds| (0.001..=1e8).contains(seconds));
    seconds.ok_or("give a number of seconds from 0.001 to 100000000")
}

impl Options {
    /// Picks the common options out of the whole command line. They are needed before it can be
    /// parsed, because plugins add commands to it.
    pub fn parse_early(words: &[OsString]) -> Result<Self> {
        let command = Options::command();
        let mut kept = vec![OsString::from("kensa")];
        let mut words = words.iter().skip(1).take_while(|word| *word != "--");
        while let Some(word) = words.next() {
            let text = word.to_string_lossy();
            let name = text.strip_prefix("--").and_then(|flag| flag.split('=').next());
            let short = text.strip_prefix('-').and_then(|flag| flag.chars().next());
            let is_named = |option: &&Arg| {
                option.get_long() == name || short.is_some() && option.get_short() == short
            };
            if let Some(option) = command.get_arguments().find(is_named) {
                kept.push(word.clone());
                let has_value = if name.is_some() { text.contains('=') } else { text.len() > 2 };
                if option.get_action().takes_values() && !has_value {
                    kept.extend(words.next().cloned());
                }
            }
        }
        Options::try_parse_from(kept).map_err(|error| misuse(&error))
    }

    pub fn session(&self, observer: Arc<dyn Observer>) -> Result<Session> {
        let mut session = Session::new(observer);
        session.seed = self.seed;
        session.top.clone_from(&self.top);
        session.black_boxes.clone_from(&self.black_box);
        session.defines.clone_from(&self.define_macro);
        session.include_folders.clone_from(&self.include_dir);
        session.dont_use.clone_from(&self.dont_use);
        session.keep_hierarchy = self.keep_hierarchy;
        session.limits.memory = self.plugin_memory << 20;
        session.limits.time = Duration::from_secs_f64(self.plugin_time);
        session.limits.messages = self.plugin_log;
        session.cache = crate::folders::cache();
        if let Some(library) = &self.sat_solver {
            session.load_sat_solver(library)?;
        }
        Ok(session)
    }
}

#[derive(Args)]
struct Files {
    /// The inputs, told apart by extension, then content. `-f LIST` adds the files, -D and -I that a list holds
    #[arg(value_name = "FILE", required = true, id = "FILE")]
    inputs: Vec<PathBuf>,
    /// Write what the extension names (repeatable); KIND=FILE settles a doubt
    #[arg(short, long, value_name = "FILE")]
    output: Vec<OsString>,
    /// Write a Verilog testbench that applies the patterns
    #[arg(long, value_name = "FILE")]
    testbench: Option<PathBuf>,
    /// Give the last pass, atpg or fault-sim, the Ith of N shares of the faults; see `merge`
    #[arg(long, value_name = "I/N")]
    shard: Option<Shard>,
}

impl Files {
    fn job(self, steps: Vec<Step>) -> Job {
        let testbench =
            self.testbench.map(|path| OutputFile { kind: Some("testbench".into()), path });
        let outputs =
            self.output.iter().map(|text| OutputFile::parse(text)).chain(testbench).collect();
        let mut job = Job::new(self.inputs, steps, outputs);
        job.shard = self.shard;
        job
    }
}

#[derive(clap::Subcommand)]
enum Builtin {
    /// Run a pipeline of passes
    Run {
        #[command(flatten)]
        files: Files,
        #[command(flatten)]
        pipeline: Pipeline,
    },
    /// Run one pipeline over several designs and parameter values, and print one table
    Compare(Comparison),
    /// Join the shards that --shard made, and go on with any further passes
    #[command(mut_arg("shard", |shard| shard.hide(true)), mut_arg("FILE", |files| files.help("Every shard of one run")))]
    Merge {
        #[command(flatten)]
        files: Files,
        #[command(flatten)]
        pipeline: Pipeline,
    },
    /// List the passes
    Passes,
    /// Make, check, install, list or remove plugins
    #[command(subcommand)]
    Plugin(plugins::Command),
    /// Print a script that completes commands, passes and their parameters in a shell
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Explain a pass or a command
    Help {
        /// The pass or command
        name: Option<String>,
    },
}

/// What the user asked for.
pub enum Action {
    Print(String),
    Passes,
    Help(String),
    Run(Job),
    Compare(Comparison),
    Plugin(plugins::Command),
}

/// The parameters that can be flags: those whose names the command line does not use itself.
fn flags<'a>(
    spec: &'a PassSpec,
    taken: &'a [String],
) -> impl Iterator<Item = &'a kensa_model::ParamSpec> {
    spec.params.iter().filter(|param| !taken.contains(&param.name))
}

fn pass_command(spec: &PassSpec, taken: &[String]) -> Command {
    let flags = flags(spec, taken).map(|param| {
        let flag = Arg::new(param.name.clone()).long(param.name.clone()).action(ArgAction::Set);
        match param.kind {
            ParamKind::Flag => flag.num_args(0..=1).default_missing_value("true"),
            _ => flag.allow_negative_numbers(true),
        }
    });
    let help = Arg::new("help").short('h').long("help").action(ArgAction::SetTrue);
    Files::augment_args(Command::new(spec.name.clone()).hide(true).disable_help_flag(true))
        .mut_arg("FILE", |files| files.required(false))
        .args(flags)
        .arg(help)
}

fn pass_action(spec: &PassSpec, taken: &[String], matches: &ArgMatches) -> Result<Action> {
    if matches.get_flag("help") {
        return Ok(Action::Help(spec.name.clone()));
    }
    let mut files = Files::from_arg_matches(matches).map_err(|error| misuse(&error))?;
    let mut params = Vec::new();
    for param in flags(spec, taken) {
        let Some(mut value) = matches.get_one::<String>(&param.name).cloned() else { continue };
        if param.kind == ParamKind::Flag && value.contains(['.', '/']) {
            // In `--flag design.bench` the flag has no value.
            files.inputs.push(std::mem::replace(&mut value, "true".into()).into());
        }
        params.push((param.name.clone(), value));
    }
    Ok(Action::Run(files.job(vec![Step { pass: spec.name.clone(), params, place: None }])))
}

/// The names of the flags that are not a pass's own.
pub fn common_flags() -> Vec<String> {
    let mut taken = ["help", "output", "testbench", "shard"].map(String::from).to_vec();
    taken.extend(Options::command().get_arguments().filter_map(Arg::get_long).map(String::from));
    taken
}

/// Every command, and the names of the flags that are not a pass's own.
fn command_line(registry: &Registry) -> (Command, Vec<String>) {
    let mut command = <Builtin as clap::Subcommand>::augment_subcommands(Options::command());
    let taken = common_flags();
    command = command
        .about("Design for test: fault simulation, test generation, and DFT methods as sandboxed plugins")
        .long_about(None)
        .subcommands(registry.passes().iter().map(|pass| pass_command(&pass.spec, &taken)));
    (command, taken)
}

pub fn parse(words: &[OsString], registry: &Registry) -> Result<Action> {
    let (mut command, taken) = command_line(registry);
    let matches = match command.try_get_matches_from_mut(words) {
        Ok(matches) => matches,
        Err(error) if !error.use_stderr() => return Ok(Action::Print(error.to_string())),
        Err(error) => return Err(misuse(&error)),
    };
    let Some((name, inner)) = matches.subcommand() else {
        return Err(Error::Usage(format!("name a command or a pass\n\n{}", command.render_help())));
    };
    if !COMMANDS.contains(&name) {
        return pass_action(&registry.pass(name)?.spec, &taken, inner);
    }
    Ok(match Builtin::from_arg_matches(&matches).map_err(|error| misuse(&error))? {
        Builtin::Run { files, pipeline } => {
            let job = files.job(pipeline.steps()?);
            if job.steps.is_empty() && job.outputs.is_empty() {
                return Err(Error::Usage(
                    "nothing to do; give passes with -p, or a file with -o".into(),
                ));
            }
            Action::Run(job)
        }
        Builtin::Compare(comparison) => Action::Compare(comparison),
        Builtin::Merge { files, pipeline } => {
            let mut job = files.job(pipeline.steps()?);
            job.merge = true;
            Action::Run(job)
        }
        Builtin::Passes => Action::Passes,
        Builtin::Plugin(command) => Action::Plugin(command),
        Builtin::Completions { shell } => {
            Action::Print(completions::script(shell, command_line(registry).0, registry))
        }
        Builtin::Help { name: None } => Action::Print(command.render_help().to_string()),
        Builtin::Help { name: Some(name) } => match command.find_subcommand_mut(&name) {
            Some(sub) if COMMANDS.contains(&name.as_str()) => {
                Action::Print(sub.render_long_help().to_string())
            }
            _ => Action::Help(name),
        },
    })
}

/// Clap's complaint, with unknown names put as they are in a pipeline.
fn misuse(error: &clap::Error) -> Error {
    let text = |kind| match error.get(kind) {
        Some(ContextValue::String(text)) => Some(text),
        Some(ContextValue::Strings(texts)) => texts.last(),
        _ => None,
    };
    let hint = |kind, otherwise: &str| {
        text(kind).map_or(otherwise.into(), |near| format!("did you mean `{near}`?"))
    };
    Error::Usage(
        match (error.kind(), text(ContextKind::InvalidSubcommand), text(ContextKind::InvalidArg)) {
            (ErrorKind::InvalidSubcommand, Some(name), _) => {
                let hint =
                    hint(ContextKind::SuggestedSubcommand, "`kensa passes` lists the passes");
                format!("unknown pass or command `{name}`; {hint}")
            }
            (ErrorKind::UnknownArgument, _, Some(name)) => {
                format!(
                    "unknown option `{name}`; {}",
                    hint(ContextKind::SuggestedArg, "--help lists the options")
                )
            }
            _ => error.to_string().trim_start_matches("error: ").trim_end().into(),
        },
    )
}
