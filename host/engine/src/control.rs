//! How long work reports its progress and learns that it must stop.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Instant;

/// Why an engine gave no answer.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The deadline passed, or the work was cancelled.
    #[error("out of time")]
    OutOfTime,
    /// The request cannot be served, in words.
    #[error("{0}")]
    Invalid(String),
}

impl From<kensa_model::NetlistError> for Error {
    fn from(error: kensa_model::NetlistError) -> Self {
        Error::Invalid(error.to_string())
    }
}

/// An engine's result.
pub type Result<T> = std::result::Result<T, Error>;

type Progress = dyn Fn(&str, u64, u64) + Send + Sync;

/// A deadline and a listener for progress. The default has neither.
#[derive(Clone, Default)]
pub struct Control {
    deadline: Option<Instant>,
    cancelled: Option<Arc<AtomicBool>>,
    progress: Option<Arc<Progress>>,
}

impl Control {
    /// Calls `listener` with the stage's name, the work done and the work in all.
    pub fn with_progress(listener: impl Fn(&str, u64, u64) + Send + Sync + 'static) -> Self {
        Control { progress: Some(Arc::new(listener)), ..Control::default() }
    }

    /// The same control, ending at `deadline` at the latest.
    #[must_use]
    pub fn until(&self, deadline: Instant) -> Self {
        let deadline = Some(self.deadline.map_or(deadline, |earlier| earlier.min(deadline)));
        Control { deadline, ..self.clone() }
    }

    /// The same control, whose time is also up while `cancelled` is set.
    #[must_use]
    pub fn cancelled_by(&self, cancelled: Arc<AtomicBool>) -> Self {
        Control { cancelled: Some(cancelled), ..self.clone() }
    }

    /// The same deadline without the listener, for work that is a step of something larger.
    #[must_use]
    pub fn quiet(&self) -> Self {
        Control { progress: None, ..self.clone() }
    }

    /// Fails once the deadline has passed.
    pub fn check(&self) -> Result<()> {
        if self.cancelled.as_ref().is_some_and(|flag| flag.load(Ordering::Relaxed)) {
            return Err(Error::OutOfTime);
        }
        match self.deadline {
            Some(deadline) if Instant::now() >= deadline => Err(Error::OutOfTime),
            _ => Ok(()),
        }
    }

    /// Reports progress, then does as [`Control::check`].
    pub fn step(&self, stage: &str, done: usize, total: usize) -> Result<()> {
        if let Some(listener) = &self.progress {
            listener(stage, done as u64, total as u64);
        }
        self.check()
    }
}
