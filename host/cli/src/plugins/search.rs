//! Finds the plugins of a run: those named by a flag, the bundled ones, and the search path.

use crate::folders;
use kensa_runtime::{Plugin, Registry, Result, Session};
use std::path::PathBuf;

/// Each bundled component and its description.
const BUNDLED: &[(&[u8], &str)] = include!(concat!(env!("OUT_DIR"), "/bundled.rs"));

pub enum Source {
    Bundled,
    Flag(PathBuf),
    Installed(PathBuf),
}

pub struct Found {
    /// What it calls itself or, if it does not load, its file's stem.
    pub name: String,
    pub source: Source,
    pub plugin: Option<Plugin>,
    /// Why its passes are not in the registry.
    pub problem: Option<String>,
}

impl Found {
    pub fn new(plugin: Plugin, source: Source) -> Self {
        Found { name: plugin.manifest().name.clone(), source, plugin: Some(plugin), problem: None }
    }

    fn installed(path: PathBuf, session: &Session) -> Self {
        match Plugin::open_installed(&path, session) {
            Ok(plugin) => Found::new(plugin, Source::Installed(path)),
            Err(error) => {
                let name = path.file_stem().unwrap_or_default().to_string_lossy().into();
                Found {
                    name,
                    source: Source::Installed(path),
                    plugin: None,
                    problem: Some(error.to_string()),
                }
            }
        }
    }

    pub fn origin(&self) -> String {
        match &self.source {
            Source::Bundled => "bundled".into(),
            Source::Flag(path) | Source::Installed(path) => path.display().to_string(),
        }
    }
}

/// What in a plugin's description is probably a mistake, though it can run.
pub fn doubts(plugin: &Plugin) -> Vec<String> {
    let (mut doubts, taken) = (plugin.doubts().to_vec(), crate::arguments::common_flags());
    for pass in &plugin.manifest().passes {
        let hidden =
            pass.params.iter().map(|param| &param.name).filter(|name| taken.contains(name));
        doubts.extend(hidden.map(|name| {
            format!(
                "the parameter `{name}` of `{0}` clashes with Kensa's own --{name}, so only \
                 -p '{0} {name}=...' sets it; rename it",
                pass.name
            )
        }));
    }
    doubts.iter().map(|doubt| format!("plugin {}: {doubt}", plugin.origin())).collect()
}

pub fn bundled() -> Result<Vec<Plugin>> {
    BUNDLED.iter().map(|(code, description)| Plugin::embedded(code, description)).collect()
}

/// The search path. Plugins are installed in its first folder.
pub fn folders() -> Vec<PathBuf> {
    match folders::variable("KENSA_PLUGIN_PATH") {
        Some(list) => {
            std::env::split_paths(&list).filter(|it| !it.as_os_str().is_empty()).collect()
        }
        None => Vec::from_iter(folders::data().map(|data| data.join("plugins"))),
    }
}

fn installed_files() -> impl Iterator<Item = PathBuf> {
    folders().into_iter().flat_map(|folder| {
        let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
        let mut paths = Vec::from_iter(entries.map(|entry| entry.path()));
        paths.retain(|path| path.extension().is_some_and(|end| end == "wasm") && path.is_file());
        paths.sort();
        paths
    })
}

pub struct Plugins {
    /// The native passes, and those of the plugins in use.
    pub registry: Registry,
    pub found: Vec<Found>,
    /// What is wrong with the plugins. None of it stops a run, which may not need them.
    pub warnings: Vec<String>,
}

impl Plugins {
    /// Of plugins with one name, the first is used: those in `files`, then the bundled ones, then
    /// those on the search path.
    pub fn find(files: &[PathBuf], session: &Session) -> Result<Self> {
        let open = |file: &PathBuf| {
            Ok(Found::new(Plugin::open(file, session)?, Source::Flag(file.clone())))
        };
        let flagged = files.iter().map(open).collect::<Result<Vec<_>>>()?;
        let mut bundled =
            Vec::from_iter(bundled()?.into_iter().map(|it| Found::new(it, Source::Bundled)));
        for found in &mut bundled {
            if let Some(own) = flagged.iter().find(|own| own.name == found.name) {
                session.note(&format!(
                    "{} takes the place of the bundled `{}`",
                    own.origin(),
                    own.name
                ));
                found.problem = Some(format!("{} takes its place", own.origin()));
            }
        }
        let mut plugins =
            Plugins { registry: Registry::native(), found: bundled, warnings: Vec::new() };
        plugins.found.extend(flagged);
        for plugin in
            plugins.found.iter().filter(|it| it.problem.is_none()).flat_map(|it| &it.plugin)
        {
            plugins.registry.add_plugin(plugin)?;
        }
        installed_files().for_each(|path| plugins.add_installed(Found::installed(path, session)));
        let own = plugins.found.iter().filter(|found| !matches!(found.source, Source::Bundled));
        let in_use = own.filter(|found| found.problem.is_none()).flat_map(|found| &found.plugin);
        plugins.warnings.extend(in_use.flat_map(doubts));
        Ok(plugins)
    }

    fn add_installed(&mut self, mut found: Found) {
        if let Some(first) =
            self.found.iter().find(|it| it.name == found.name && it.problem.is_none())
        {
            found.problem = Some(format!("{} has the same name, and comes first", first.origin()));
        } else {
            let refusal = found.plugin.as_ref().and_then(|it| self.registry.add_plugin(it).err());
            found.problem = found.problem.or(refusal.map(|error| error.to_string()));
            let warn = |problem| {
                format!(
                    "{problem}\nit is left out; `kensa plugin remove {}` deletes it",
                    found.name
                )
            };
            self.warnings.extend(found.problem.as_ref().map(warn));
        }
        self.found.push(found);
    }
}
