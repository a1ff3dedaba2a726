//! `kensa plugin`: making, checking, installing, listing and removing plugins.

mod project;
mod search;

pub use search::Plugins;

use crate::render::{self, JSON_VERSION};
use crate::terminal::inert;
use kensa_model::{Table, json, row};
use kensa_runtime::{Error, Plugin, Result, Session, did_you_mean};
use search::{Found, Source};
use std::path::{Path, PathBuf};

#[derive(clap::Subcommand)]
pub enum Command {
    /// Start a Rust project for a plugin, with the SDK, the interface and a test
    New {
        /// The folder to make; its last part names the plugin and its pass
        name: PathBuf,
    },
    /// Check that a plugin loads here, and show its passes
    Check {
        /// The .wasm file
        file: PathBuf,
    },
    /// Copy a plugin to where every run finds it
    Install {
        /// The .wasm file
        file: PathBuf,
    },
    /// List the plugins, with their versions, hashes and origins
    List,
    /// Delete an installed plugin
    Remove {
        /// Its name, as `kensa plugin list` shows it
        name: String,
    },
}

impl Command {
    /// Carries it out, and returns what to print.
    pub fn run(&self, plugins: Plugins, session: &Session, json: bool) -> Result<String> {
        let (message, found) = match self {
            Command::New { name } => (project::create(name, &plugins.registry)?, Vec::new()),
            Command::Check { file } => {
                let found = check(file, plugins, session)?;
                let doubts = Vec::from_iter(found.plugin.iter().flat_map(search::doubts));
                if !doubts.is_empty() {
                    return Err(Error::Failed(doubts.join("\n")));
                }
                (String::new(), vec![found])
            }
            Command::Install { file } => {
                let found = check(file, plugins, session)?;
                found.plugin.iter().flat_map(search::doubts).for_each(|doubt| session.warn(&doubt));
                install(found)?
            }
            Command::List => (String::new(), plugins.found),
            Command::Remove { name } => remove(name, plugins)?,
        };
        if json {
            let plugins = Vec::from_iter(found.iter().map(as_json));
            return Ok(format!("{}\n", json!({"version": JSON_VERSION, "plugins": plugins})));
        }
        Ok(if message.is_empty() { listing(&found) } else { message })
    }
}

fn passes(plugin: &Plugin) -> Vec<&str> {
    plugin.manifest().passes.iter().map(|pass| pass.name.as_str()).collect()
}

fn as_json(found: &Found) -> kensa_model::Value {
    let plugin = found.plugin.as_ref();
    json!({
        "name": found.name,
        "version": plugin.map(|it| &it.manifest().version),
        "sha256": plugin.map(Plugin::hash),
        "origin": found.origin(),
        "passes": plugin.map(passes).unwrap_or_default(),
        "readers": plugin.map_or(&[][..], |plugin| &plugin.manifest().readers),
        "writers": plugin.map_or(&[][..], |plugin| &plugin.manifest().writers),
        "problem": found.problem,
    })
}

/// A table of the plugins' formats; nothing if they have none.
fn formats(found: &[Found]) -> String {
    let mut rows = Vec::new();
    for manifest in found.iter().flat_map(|found| &found.plugin).map(Plugin::manifest) {
        for (specs, way) in [(&manifest.readers, "reads"), (&manifest.writers, "writes")] {
            rows.extend(specs.iter().map(|spec| {
                let ends = Vec::from_iter(spec.extensions.iter().map(|end| format!(".{end}")));
                row![&*manifest.name, way, &*spec.name, ends, &*spec.summary]
            }));
        }
    }
    let columns = ["plugin", "", "format", "extensions", "summary"].map(String::from).into();
    match rows.is_empty() {
        true => String::new(),
        false => format!("\n{}", render::table(&Table { columns, rows }, "", usize::MAX)),
    }
}

fn listing(found: &[Found]) -> String {
    let rows = found.iter().map(|found| {
        let plugin = found.plugin.as_ref();
        let (version, hash) = plugin.map(|it| (&*it.manifest().version, &it.hash()[..16])).unzip();
        row![&*found.name, version, hash, found.origin(), plugin.map(passes)]
    });
    let columns = ["plugin", "version", "sha256", "origin", "passes"].map(String::from).into();
    let mut text = render::table(&Table { columns, rows: rows.collect() }, "", usize::MAX);
    text += &formats(found);
    for (found, problem) in found.iter().filter_map(|found| Some((found, found.problem.as_ref()?)))
    {
        text += &format!("\n{} is not in use: {}\n", inert(&found.origin()), inert(problem));
    }
    text
}

/// Compiles and links a plugin, and tries its names beside all others but its own earlier copy.
fn check(file: &Path, plugins: Plugins, session: &Session) -> Result<Found> {
    let plugin = Plugin::open(file, session)?;
    plugin.check(session)?;
    let mut registry = kensa_runtime::Registry::native();
    for other in
        plugins.registry.plugins().iter().filter(|it| it.manifest().name != plugin.manifest().name)
    {
        registry.add_plugin(other)?;
    }
    registry.add_plugin(&plugin)?;
    Ok(Found::new(plugin, Source::Flag(file.into())))
}

fn install(mut found: Found) -> Result<(String, Vec<Found>)> {
    let name = found.name.clone();
    if search::bundled()?.iter().any(|it| it.manifest().name == name) {
        return Err(Error::Failed(format!(
            "`{name}` is the name of a bundled plugin; rename yours, or use it in that one's place for a run with --plugin"
        )));
    }
    let folder = search::folders().into_iter().next();
    let folder = folder
        .ok_or(Error::Failed("there is no home folder; name one in KENSA_PLUGIN_PATH".into()))?;
    std::fs::create_dir_all(&folder)
        .map_err(|cause| format!("cannot make {}: {cause}", folder.display()))?;
    let path = folder.join(format!("{name}.wasm"));
    let verb = if path.exists() { "replaced" } else { "installed" };
    let bytes = found.plugin.iter().flat_map(Plugin::bytes).copied().collect();
    kensa_runtime::write_files(&[(&path, bytes)])?;
    found.source = Source::Installed(path);
    Ok((format!("{verb} `{name}` as {}\n", inert(&found.origin())), vec![found]))
}

fn remove(name: &str, plugins: Plugins) -> Result<(String, Vec<Found>)> {
    let (mut named, others): (Vec<_>, Vec<_>) =
        plugins.found.into_iter().partition(|it| it.name == name);
    let is_bundled = named.iter().any(|it| matches!(it.source, Source::Bundled));
    named.retain(|it| matches!(it.source, Source::Installed(_)));
    named.truncate(1);
    let Some(Found { source: Source::Installed(path), .. }) = named.first() else {
        let hint = match did_you_mean(name, others.iter().map(|it| &it.name)) {
            _ if is_bundled => "; the bundled one is part of Kensa".into(),
            hint if hint.is_empty() => "; `kensa plugin list` shows those that are".into(),
            hint => hint,
        };
        return Err(Error::Usage(format!("no plugin `{name}` is installed{hint}")));
    };
    std::fs::remove_file(path)
        .map_err(|cause| format!("cannot delete {}: {cause}", path.display()))?;
    Ok((format!("removed {}\n", inert(&named[0].origin())), named))
}
