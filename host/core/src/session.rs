//! What every pass of a run shares: the seed, the limits, and where messages go.

use crate::profile::Profile;
use crate::shard::Share;
use crate::{Error, Result};
use kensa_engine::{Control, sat};
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::Duration;

/// Hears what happens during a run. Text may come from files and plugins: show it as text.
pub trait Observer: Send + Sync {
    /// Something is probably not as the user meant it.
    fn warn(&self, message: &str);
    /// Something the user may like to know.
    fn note(&self, message: &str);
    /// `done` of `total` steps of a stage are over.
    fn progress(&self, stage: &str, done: u64, total: u64);
}

/// An observer that ignores everything.
pub struct Silent;

impl Observer for Silent {
    fn warn(&self, _: &str) {}
    fn note(&self, _: &str) {}
    fn progress(&self, _: &str, _: u64, _: u64) {}
}

/// What one run of a plugin's pass may use.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// Bytes of its own memory; and as many again that the host may hold for it.
    pub memory: u64,
    /// Wall-clock time, host services included.
    pub time: Duration,
    /// Notes, warnings and printed lines.
    pub messages: u64,
}

impl Default for Limits {
    fn default() -> Self {
        Limits { memory: 4096 << 20, time: Duration::from_secs(1800), messages: 1000 }
    }
}

/// The settings of a run.
#[derive(Clone)]
#[non_exhaustive]
pub struct Session {
    /// The seed of every random choice.
    pub seed: u64,
    /// The top module, where the input has several.
    pub top: Option<String>,
    /// Patterns of the cells and modules whose outputs are unknown values.
    pub black_boxes: Vec<String>,
    /// The Verilog macros that are defined from the start, with their text.
    pub defines: Vec<(String, String)>,
    /// The folders in which Verilog's `` `include `` also looks.
    pub include_folders: Vec<PathBuf>,
    /// Patterns of the cells of which no new instances are to be made.
    pub dont_use: Vec<String>,
    /// Whether Verilog is written with the modules that it was read with.
    pub keep_hierarchy: bool,
    /// The limits of plugins.
    pub limits: Limits,
    /// Where compiled plugins are kept between runs.
    pub cache: Option<PathBuf>,
    /// Where SAT solvers come from.
    pub sat: sat::Backend,
    /// Progress, and the deadline when a plugin asked for the work.
    pub control: Control,
    /// Who hears the messages.
    pub observer: Arc<dyn Observer>,
    /// Bytes that a pass may take, when a plugin asked for the work.
    pub allowance: Option<u64>,
    /// The plugins' passes that are running, the outermost first.
    pub callers: Vec<String>,
    /// The tally of the pass at hand, when it is profiled.
    pub profile: Option<Profile>,
    /// The faults that the pass at hand works on.
    pub share: Share,
}

impl Session {
    /// Default settings, reporting to `observer`.
    pub fn new(observer: Arc<dyn Observer>) -> Self {
        let listener = Arc::clone(&observer);
        Session {
            seed: 1,
            top: None,
            black_boxes: Vec::new(),
            defines: Vec::new(),
            include_folders: Vec::new(),
            dont_use: Vec::new(),
            keep_hierarchy: false,
            limits: Limits::default(),
            cache: None,
            sat: sat::Backend::default(),
            control: Control::with_progress(move |stage, done, all| {
                listener.progress(stage, done, all)
            }),
            observer,
            allowance: None,
            callers: Vec::new(),
            profile: None,
            share: Share::Whole,
        }
    }

    /// Solves with the IPASIR library at `path` from now on.
    pub fn load_sat_solver(&mut self, path: &Path) -> Result<()> {
        let library = sat::Library::load(path)?;
        self.note(&format!("solving with {}", library.signature()));
        self.sat = sat::Backend::Ipasir(Arc::new(library));
        Ok(())
    }

    /// See [`Observer::warn`].
    pub fn warn(&self, message: &str) {
        self.observer.warn(message);
    }

    /// See [`Observer::note`].
    pub fn note(&self, message: &str) {
        self.observer.note(message);
    }

    /// Refuses work whose parameters ask for absurd memory. Call it before allocating.
    pub fn afford(&self, bytes: u64, what: &str) -> Result<()> {
        const USERS_OWN: u64 = 16 << 30;
        let limit = self.allowance.unwrap_or(USERS_OWN);
        if bytes <= limit {
            return Ok(());
        }
        let remedy = if self.allowance.is_some() { ", or raise --plugin-memory" } else { "" };
        Err(Error::Failed(format!(
            "{what} would take {} MiB of memory, over the limit of {} MiB; ask for less{remedy}",
            bytes.div_ceil(1 << 20),
            limit >> 20
        )))
    }
}
