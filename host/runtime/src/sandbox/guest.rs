//! One call into a plugin: a fresh instance on a thread of its own, under the limits.

use super::bindings::Plugin;
use super::code::{self, Code};
use super::services::Host;
use kensa_core::{Catalogue, Context, Error, Result, Session};
use kensa_model::Report;
use std::sync::Arc;
use std::sync::mpsc::{RecvTimeoutError, channel};
use std::time::{Duration, Instant};
use wasmtime::{Store, Trap, UpdateDeadline};

const MAX_REPORT_BYTES: usize = 256 << 20;
/// Describing itself is no work, whatever time a pass may have.
const DESCRIBE_TIME: Duration = Duration::from_secs(10);
/// Compiling an 18 MB component, a whole Python, takes 12 s on two cores.
const COMPILE_TIME: Duration = Duration::from_secs(600);

pub fn describe(code: &Arc<Code>, session: &Session) -> Result<String> {
    let time = session.limits.time.min(DESCRIBE_TIME);
    call(code, session, Catalogue::default(), time, |plugin, store| {
        plugin.kensa_dft_passes().call_describe(store)
    })
}

pub fn run(
    code: &Arc<Code>,
    pass: &str,
    context: &mut Context<'_>,
    catalogue: &Catalogue,
) -> Result<Report> {
    let (pass, design) = (pass.to_string(), context.design.clone());
    let params: Vec<(String, String)> = context.params.0.clone().into_iter().collect();
    let session = context.session;
    let (answer, design) =
        call(code, session, catalogue.clone(), session.limits.time, move |plugin, store| {
            let handle = store.data_mut().lend(design)?;
            let answer = plugin.kensa_dft_passes().call_run(&mut *store, &pass, &params, handle)?;
            Ok((answer, store.data_mut().take_back()))
        })?;
    let json = answer.map_err(|message| Error::Failed(super::services::clip(&message)))?;
    if json.len() > MAX_REPORT_BYTES {
        return Err(Error::Failed(format!(
            "its report is over the limit of {} MiB",
            MAX_REPORT_BYTES >> 20
        )));
    }
    let report = serde_json::from_str(&json)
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
        // Past the deadline, whatever went wrong went wrong because of it.
        let in_time = store.data().session.control.check().is_ok();
        Ok(in_time.then(|| printed.and_then(|()| outcome.map_err(|error| explain(&error)))))
    });
    outcome.transpose()?.flatten().unwrap_or_else(|| {
        let remedy = if time == DESCRIBE_TIME { "" } else { "; raise it with --plugin-time" };
        Err(Error::Failed(format!(
            "it ran past the time limit of {} s{remedy}",
            time.as_secs_f64()
        )))
    })
}

/// Runs `work` on a thread with a stack deep enough for a plugin; `None` if it outlasts `time`.
/// Plugin code is then interrupted. A thread that is asleep in WASI cannot be, and is left behind.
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
            _ = receiver.recv_timeout(Duration::from_secs(1));
            None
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
