//! One call into a plugin: a fresh instance on a thread of its own, under the limits.

use super::bindings::Plugin;
use super::code::{self, Code};
use super::meter::Meter;
use super::services::{Files, Host};
use super::{backtrace, footprint};
use kensa_core::{Catalogue, Context, Design, Error, Result, Session};
use kensa_model::{PassSpec, Report};
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};
use wasmtime::{Store, Trap, UpdateDeadline};

const MAX_REPORT_BYTES: usize = 256 << 20;
/// Describing itself is no work, whatever time a pass may have.
pub const DESCRIBE_TIME: Duration = Duration::from_secs(10);
/// Compiling an 18 MB component, a whole Python, takes 12 s on two cores.
const COMPILE_TIME: Duration = Duration::from_secs(600);

pub fn describe(code: &Arc<Code>, session: &Session) -> Result<String> {
    let time = session.limits.time.min(DESCRIBE_TIME);
    call(code, session, Catalogue::default(), time, |plugin, store| {
        plugin.kensa_dft_passes().call_describe(store)
    })
}

/// What a plugin's export `run` is asked to do.
pub struct Errand {
    name: String,
    params: Vec<(String, String)>,
    files: Files,
    /// The values of the parameters that the user gave.
    said: Vec<String>,
}

impl Errand {
    pub fn new(name: &str, files: Files) -> Self {
        Errand { name: name.into(), params: Vec::new(), files, said: Vec::new() }
    }
}

/// What came of an errand.
pub struct Done {
    answer: String,
    pub design: Design,
    pub files: Files,
}

pub fn run(
    code: &Arc<Code>,
    errand: Errand,
    design: &Design,
    catalogue: &Catalogue,
    session: &Session,
) -> Result<Done> {
    let (Errand { name, params, files, said }, lent) = (errand, design.clone());
    let mut inner = session.clone();
    inner.callers.push(name.clone());
    let mut done =
        call(code, &inner, catalogue.clone(), inner.limits.time, move |plugin, store| {
            store.data_mut().files = files;
            let handle = store.data_mut().lend(lent)?;
            let answer = plugin.kensa_dft_passes().call_run(&mut *store, &name, &params, handle)?;
            let (design, files) =
                (store.data_mut().take_back(), std::mem::take(&mut store.data_mut().files));
            Ok(answer.map(|answer| Done { answer, design, files }))
        })?
        .map_err(|message| Error::Failed(super::services::clip(&message)))?;
    // A pass that another plugin runs has no word from the user; its caller answers for it.
    if session.callers.is_empty() {
        let said = Vec::from_iter(said.iter().map(String::as_str));
        kensa_passes::settle_claims(design, &mut done.design, &said, session)?;
    }
    Ok(done)
}

pub fn run_pass(
    code: &Arc<Code>,
    spec: &PassSpec,
    context: &mut Context<'_>,
    catalogue: &Catalogue,
) -> Result<Report> {
    let mut errand = Errand::new(&spec.name, Files::None);
    errand.params.extend(context.params.0.clone());
    let defaults = kensa_core::params::resolve(spec, &[])?;
    let given = errand.params.iter().filter(|(name, value)| defaults.text(name) != Some(value));
    errand.said.extend(given.map(|(_, value)| value.clone()));
    let Done { answer, design, .. } =
        run(code, errand, context.design, catalogue, context.session)?;
    if answer.len() > MAX_REPORT_BYTES {
        return Err(Error::Failed(format!(
            "its report is over the limit of {} MiB",
            MAX_REPORT_BYTES >> 20
        )));
    }
    Meter::new(context.session.limits.memory)
        .charge(footprint::of_report(&answer), "its report")?;
    let report = serde_json::from_str(&answer)
        .map_err(|cause| format!("its report is unreadable: {cause}"))?;
    *context.design = design;
    Ok(report)
}

fn call<T: Send + 'static>(
    code: &Arc<Code>,
    session: &Session,
    catalogue: Catalogue,
    time: Duration,
    call: impl FnOnce(&Plugin, &mut Store<Host>) -> wasmtime::Result<T> + Send + 'static,
) -> Result<T> {
    let (code, mut session) = (Arc::clone(code), session.clone());
    let settings = session.clone();
    let loading = session.profile.as_ref().map(|profile| profile.call("loading the plugin"));
    let linked = within(COMPILE_TIME, move || code.linked(&settings).cloned());
    drop(loading);
    let linked =
        linked.unwrap_or_else(|| Err(Error::Failed("it takes too long to compile".into())))?;
    session.control = session.control.until(Instant::now() + time);
    let outcome = within(time, move || {
        let control = session.control.clone();
        let memory = session.limits.memory;
        let mut store = Store::new(linked.engine(), Host::new(session, catalogue));
        store.limiter(|host| &mut host.own_memory);
        store.set_hostcall_fuel(usize::try_from(memory).unwrap_or(usize::MAX));
        store.set_epoch_deadline(1);
        store.epoch_deadline_callback(move |_| {
            Ok(control.check().map(|()| UpdateDeadline::Continue(1))?)
        });
        let outcome = linked.instantiate(&mut store).and_then(|plugin| call(&plugin, &mut store));
        let printed = store.data_mut().show_printed();
        let trace = outcome.as_ref().err().map(backtrace::describe).unwrap_or_default();
        let outcome = match store.data().session.control.check() {
            // Past the deadline, whatever went wrong went wrong because of it.
            Err(_) => Err(too_late(time)),
            Ok(()) => printed.and_then(|()| outcome.map_err(|error| explain(&error))),
        };
        outcome.map_err(|error| Error::Failed(format!("{error}{trace}")))
    });
    outcome.unwrap_or_else(|| Err(too_late(time)))
}

fn too_late(time: Duration) -> Error {
    let remedy = if time == DESCRIBE_TIME { "" } else { "; raise it with --plugin-time" };
    Error::Failed(format!("it ran past the time limit of {} s{remedy}", time.as_secs_f64()))
}

/// Runs `work` on a thread with a stack deep enough for a plugin. After `time`, plugin code is
/// interrupted. A thread that is asleep in WASI cannot be, and is left behind with `None`.
fn within<T: Send + 'static>(
    time: Duration,
    work: impl FnOnce() -> Result<T> + Send + 'static,
) -> Option<Result<T>> {
    let (sender, receiver) = channel();
    let thread =
        std::thread::Builder::new().name("plugin".into()).stack_size(2 * code::STACK_BYTES);
    if let Err(cause) = thread.spawn(move || _ = sender.send(work())) {
        return Some(Err(Error::Failed(format!("cannot start a thread for it: {cause}"))));
    }
    match receiver.recv_timeout(time) {
        Ok(outcome) => Some(outcome),
        Err(RecvTimeoutError::Disconnected) => {
            Some(Err(Error::Failed("the host failed while serving it".into())))
        }
        Err(RecvTimeoutError::Timeout) => {
            code::engine().into_iter().for_each(wasmtime::Engine::increment_epoch);
            receiver.recv_timeout(Duration::from_secs(1)).ok()
        }
    }
}

fn explain(error: &wasmtime::Error) -> Error {
    if let Some(error) = error.downcast_ref::<Error>() {
        // Whatever the plugin got wrong, it was not the user's misuse.
        return Error::Failed(error.to_string());
    }
    if let Some(limit) = super::address_space::exhausted(error) {
        return Error::Failed(format!(
            "it needs more than the {} MiB of address space that `ulimit -v` allows; raise that",
            limit >> 20
        ));
    }
    Error::Failed(match error.downcast_ref::<Trap>() {
        Some(Trap::StackOverflow) => "it overflowed its stack; it recurses too deeply".into(),
        Some(Trap::MemoryOutOfBounds) => {
            "it reached outside its memory, or overflowed its stack".into()
        }
        Some(trap) => format!("it crashed: {trap}"),
        None => format!("it crashed: {}", error.root_cause()),
    })
}
