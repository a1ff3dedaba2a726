//! Native work runs on a thread of its own. Python's thread meanwhile hears its messages, runs the
//! passes that are written in Python, and answers Ctrl-C.

use crate::exceptions;
use crate::host::PassRequest;
use kensa_runtime::{Observer, direct};
use pyo3::prelude::*;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::mpsc::{Receiver, Sender, channel};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::thread::JoinHandle;
use std::time::{Duration, Instant};

/// How often signals are looked for, and progress is told.
pub const TICK: Duration = Duration::from_millis(50);
/// What the command has on its main thread.
const STACK_BYTES: usize = 8 << 20;

pub fn locked<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// What native work has to tell Python. Each is a method of its listener.
pub enum Event {
    Message {
        level: &'static str,
        text: String,
    },
    Progress {
        stage: String,
        done: u64,
        total: u64,
    },
    Finished {
        json: String,
        text: String,
    },
    Pass(Box<PassRequest>),
    /// Some work has ended.
    Wake,
}

/// The line between Python and all the work on one design.
pub struct Mailbox {
    sender: Sender<Event>,
    receiver: Mutex<Receiver<Event>>,
    pub cancelled: Arc<AtomicBool>,
    last_progress: Mutex<Option<Instant>>,
}

impl Mailbox {
    pub fn new() -> Arc<Self> {
        let (sender, receiver) = channel();
        Arc::new(Mailbox {
            sender,
            receiver: Mutex::new(receiver),
            cancelled: Arc::default(),
            last_progress: Mutex::default(),
        })
    }

    /// Cancelled work has nothing more to say.
    pub fn post(&self, event: Event) {
        if !self.cancelled.load(Ordering::SeqCst) {
            _ = self.sender.send(event);
        }
    }

    /// Runs `work`, and tells `listener` what it says. If a signal handler or the listener raises,
    /// so does this, at once; the work then sees its flag and `cancelled` set, and winds down alone.
    pub fn wait<T: Send + 'static>(
        self: &Arc<Self>,
        listener: &Bound<'_, PyAny>,
        work: impl FnOnce(&AtomicBool) -> T + Send + 'static,
    ) -> PyResult<T> {
        refuse_forked_process()?;
        let abandoned = Arc::new(AtomicBool::new(false));
        let (finish, finished) = channel();
        let (flag, sender) = (Arc::clone(&abandoned), self.sender.clone());
        let worker = std::thread::Builder::new().stack_size(STACK_BYTES).spawn(move || {
            _ = finish.send(catch_unwind(AssertUnwindSafe(|| work(&flag))));
            _ = sender.send(Event::Wake);
        })?;
        match self.listen(listener, &finished) {
            Ok(outcome) => outcome.map_err(|_| {
                exceptions::Error::new_err("Kensa has crashed, which is a bug; please report it")
            }),
            Err(raised) => {
                abandoned.store(true, Ordering::SeqCst);
                self.cancelled.store(true, Ordering::SeqCst);
                while self.next(listener.py(), Duration::ZERO).is_some() {}
                see_off(worker);
                Err(raised)
            }
        }
    }

    fn next(&self, py: Python<'_>, patience: Duration) -> Option<Event> {
        py.detach(|| locked(&self.receiver).recv_timeout(patience).ok())
    }

    fn listen<T>(
        self: &Arc<Self>,
        listener: &Bound<'_, PyAny>,
        finished: &Receiver<T>,
    ) -> PyResult<T> {
        let mut outcome = None;
        loop {
            outcome = outcome.or_else(|| finished.try_recv().ok());
            let patience = if outcome.is_some() { Duration::ZERO } else { TICK };
            if let Some(event) = self.next(listener.py(), patience) {
                self.deliver(event, listener)?;
            } else if let Some(outcome) = outcome.take() {
                return Ok(outcome);
            }
            listener.py().check_signals()?;
        }
    }

    fn deliver(self: &Arc<Self>, event: Event, listener: &Bound<'_, PyAny>) -> PyResult<()> {
        match event {
            Event::Message { level, text } => listener.call_method1("message", (level, text))?,
            Event::Progress { stage, done, total } => {
                listener.call_method1("progress", (stage, done, total))?
            }
            Event::Finished { json, text } => listener.call_method1("finished", (json, text))?,
            Event::Pass(request) => return request.serve(self, listener),
            Event::Wake => return Ok(()),
        };
        Ok(())
    }
}

impl Observer for Mailbox {
    fn warn(&self, message: &str) {
        self.post(Event::Message { level: "warning", text: message.into() });
    }

    fn note(&self, message: &str) {
        self.post(Event::Message { level: "note", text: message.into() });
    }

    fn progress(&self, stage: &str, done: u64, total: u64) {
        let mut last = locked(&self.last_progress);
        if last.is_none_or(|last| last.elapsed() >= TICK) {
            *last = Some(Instant::now());
            self.post(Event::Progress { stage: stage.into(), done, total });
        }
    }
}

/// A plugin looks at its control only when nudged, and may not have started yet.
fn see_off(worker: JoinHandle<()>) {
    _ = std::thread::Builder::new().spawn(move || {
        while !worker.is_finished() {
            direct::nudge_plugins();
            std::thread::sleep(TICK);
        }
    });
}

/// A fork has none of the engines' threads, and would wait for them for ever.
fn refuse_forked_process() -> PyResult<()> {
    static FIRST: OnceLock<u32> = OnceLock::new();
    if *FIRST.get_or_init(std::process::id) == std::process::id() {
        return Ok(());
    }
    Err(exceptions::UsageError::new_err(
        "this process is a fork of one that has used Kensa; use threads, or \
         multiprocessing.get_context(\"spawn\")",
    ))
}
