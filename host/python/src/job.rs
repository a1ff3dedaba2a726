//! A design with its files: loading, running pipelines, and writing.

use crate::host::{Host, Link, PassRequest};
use crate::raise;
use crate::waiting::{Event, Mailbox, locked};
use kensa_model::{Netlist, json};
use kensa_runtime::direct;
use kensa_runtime::{
    Design, OpenJob, OutputFile, PassResult, Registry, Result, Session, parse_pipeline,
};
use pyo3::prelude::*;
use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;
use wasmtime::component::Resource;

/// The command's common options.
#[derive(FromPyObject)]
#[pyo3(from_item_all)]
struct Settings {
    seed: u64,
    top: Option<String>,
    black_boxes: Vec<String>,
    defines: Vec<(String, String)>,
    include_dirs: Vec<PathBuf>,
    dont_use: Vec<String>,
    keep_hierarchy: bool,
    pair: bool,
    plugins: Vec<PathBuf>,
    /// In MiB.
    plugin_memory: Option<u32>,
    plugin_time: Option<Duration>,
    sat_solver: Option<PathBuf>,
}

impl Settings {
    fn load(self, paths: &[PathBuf], mailbox: &Arc<Mailbox>) -> Result<State> {
        let mut session = session_for(mailbox);
        session.seed = self.seed;
        session.top = self.top;
        session.black_boxes = self.black_boxes;
        session.defines = self.defines;
        session.include_folders = self.include_dirs;
        session.dont_use = self.dont_use;
        session.keep_hierarchy = self.keep_hierarchy;
        let limits = &mut session.limits;
        limits.memory = self.plugin_memory.map_or(limits.memory, |mib| u64::from(mib) << 20);
        limits.time = self.plugin_time.unwrap_or(limits.time);
        session.cache = kensa::cache_folder();
        self.sat_solver.iter().try_for_each(|library| session.load_sat_solver(library))?;
        let registry = kensa::registry(&self.plugins, &session)?;
        let needed = Vec::from_iter(self.pair.then_some("reference"));
        let job = OpenJob::load(paths, &needed, &registry, &session)?;
        Ok(State { job, registry, session })
    }
}

fn session_for(mailbox: &Arc<Mailbox>) -> Session {
    let mut session = Session::new(Arc::<Mailbox>::clone(mailbox));
    session.control = session.control.cancelled_by(Arc::clone(&mailbox.cancelled));
    session
}

#[derive(Clone)]
struct State {
    job: OpenJob,
    registry: Registry,
    session: Session,
}

impl State {
    /// Takes the design as a script has left it, checked as after a pass. The script is the user,
    /// and so may give any input a role.
    fn adopt(&mut self, mut design: Design) -> Result<()> {
        let is_changed = design.changed_since(&self.job.design).next().is_some();
        if let Some(netlist) = is_changed.then(|| design.find::<Netlist>()).flatten() {
            let inputs =
                Vec::from_iter(netlist.inputs.iter().map(|&net| netlist[net].name.as_str()));
            direct::settle_claims(&self.job.design, &mut design, &inputs, &self.session)?;
        }
        self.job.design = design;
        Ok(())
    }

    /// The registry, with the Python passes of a plugin's description.
    fn registry_with(&self, description: Option<&str>, mailbox: Arc<Mailbox>) -> Result<Registry> {
        let mut registry = self.registry.clone();
        if let Some(description) = description {
            direct::add_passes(&mut registry, description, move |name, context, catalogue| {
                PassRequest::ask(&mailbox, name, context, catalogue)
            })?;
        }
        Ok(registry)
    }
}

/// A job. Its design is kept by its host, where the services may change it.
#[pyclass(frozen, module = "kensa._native")]
pub struct Job {
    host: Host,
    state: Arc<Mutex<State>>,
}

impl Job {
    fn of(state: State, mailbox: Arc<Mailbox>) -> PyResult<Self> {
        let catalogue = direct::catalogue(&state.registry).clone();
        let services = direct::Host::new(state.session.clone(), catalogue);
        let (link, design) = Link::new(services, state.job.design.clone(), mailbox, true)?;
        Ok(Job { host: Host { link, design }, state: Arc::new(Mutex::new(state)) })
    }

    fn work<T: Send + 'static>(
        &self,
        listener: &Bound<'_, PyAny>,
        work: impl FnOnce(&mut State, Arc<Mailbox>) -> Result<T> + Send + 'static,
    ) -> PyResult<T> {
        let (state, mailbox) = (Arc::clone(&self.state), Arc::clone(&self.host.link.mailbox));
        let own = Resource::new_own(self.host.design);
        let outcome = self.host.link.work(listener, move |host| {
            let mut state = locked(&state);
            let outcome =
                state.adopt(host.design_of(&own)?).and_then(|()| work(&mut state, mailbox));
            host.replace(&own, state.job.design.clone())?;
            Ok(outcome)
        });
        outcome?.map_err(raise)
    }
}

fn output((kind, path): (Option<String>, PathBuf)) -> OutputFile {
    OutputFile { kind, path }
}

#[pymethods]
impl Job {
    #[new]
    fn new(listener: &Bound<'_, PyAny>, paths: Vec<PathBuf>, settings: Settings) -> PyResult<Self> {
        let mailbox = Mailbox::new();
        let line = Arc::clone(&mailbox);
        let state = mailbox.wait(listener, move |_| settings.load(&paths, &line))?;
        Job::of(state.map_err(raise)?, mailbox)
    }

    fn host(&self) -> Host {
        Host { link: Arc::clone(&self.host.link), design: self.host.design }
    }

    /// Checks what the services have done to the design, and undoes it if it is refused.
    fn settle(&self, listener: &Bound<'_, PyAny>) -> PyResult<()> {
        self.work(listener, |_, _| Ok(()))
    }

    fn fork(&self, listener: &Bound<'_, PyAny>) -> PyResult<Self> {
        let mut state = self.work(listener, |state, _| Ok(state.clone()))?;
        let mailbox = Mailbox::new();
        let fresh = session_for(&mailbox);
        (state.session.observer, state.session.control) = (fresh.observer, fresh.control);
        Job::of(state, mailbox)
    }

    /// The description of every pass, as JSON.
    fn passes(&self, listener: &Bound<'_, PyAny>, own: Option<String>) -> PyResult<String> {
        self.work(listener, move |state, mailbox| {
            let registry = state.registry_with(own.as_deref(), mailbox)?;
            Ok(json!(Vec::from_iter(registry.passes().iter().map(|pass| &pass.spec))).to_string())
        })
    }

    fn run(
        &self,
        listener: &Bound<'_, PyAny>,
        own: Option<String>,
        pipeline: String,
    ) -> PyResult<()> {
        self.work(listener, move |state, mailbox| {
            let registry = state.registry_with(own.as_deref(), Arc::clone(&mailbox))?;
            let tell = |result: &PassResult| {
                let (json, text) = (json!(result).to_string(), kensa::result_text(result, false));
                mailbox.post(Event::Finished { json, text });
            };
            state.job.run(&parse_pipeline(&pipeline, None)?, &registry, &state.session, tell)
        })
    }

    fn render(
        &self,
        listener: &Bound<'_, PyAny>,
        own: Option<String>,
        file: (Option<String>, PathBuf),
    ) -> PyResult<Vec<u8>> {
        self.work(listener, move |state, mailbox| {
            let registry = state.registry_with(own.as_deref(), mailbox)?;
            state.job.render(&output(file), &registry, &state.session)
        })
    }

    fn write(
        &self,
        listener: &Bound<'_, PyAny>,
        own: Option<String>,
        files: Vec<(Option<String>, PathBuf)>,
    ) -> PyResult<()> {
        self.work(listener, move |state, mailbox| {
            let registry = state.registry_with(own.as_deref(), mailbox)?;
            let outputs = Vec::from_iter(files.into_iter().map(output));
            state.job.write(&outputs, &registry, &state.session)
        })
    }
}
