//! Passes that a plugin runs, native or another plugin's, within what is left of its own limits.

use super::{DesignHandle, Host, Served, clip, served};
use crate::parse_pipeline;
use kensa_core::{Design, Error, Observer, Pass, Result, Session, Silent, params};
use kensa_model::Report;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use wasmtime::component::Resource;

/// How many plugins' passes may be running, one inside the other.
const MAX_DEPTH: usize = 8;

/// Passes messages on, and counts them.
struct Counted {
    inner: Arc<dyn Observer>,
    messages: AtomicU64,
}

impl Observer for Counted {
    fn warn(&self, message: &str) {
        self.messages.fetch_add(1, Relaxed);
        self.inner.warn(message);
    }

    fn note(&self, message: &str) {
        self.messages.fetch_add(1, Relaxed);
        self.inner.note(message);
    }

    fn progress(&self, stage: &str, done: u64, total: u64) {
        self.inner.progress(stage, done, total);
    }
}

impl Host {
    /// Has the host work on a copy of a design, which replaces it if the work succeeds. The
    /// plugin gets the outcome as JSON, or else the message.
    pub(super) fn work_on<T: serde::Serialize>(
        &mut self,
        handle: &Resource<DesignHandle>,
        work: impl FnOnce(&mut Host, &mut Design, &Session) -> Result<T>,
    ) -> Served<std::result::Result<String, String>> {
        let held = self.table.get(handle)?;
        let (mut design, mut session) = (held.design.clone(), self.session.clone());
        session.allowance = Some(self.held_memory.left());
        // A scratch design is tried many times, and its passes have nothing to tell the user.
        if !held.is_own {
            (session.observer, session.control) = (Arc::new(Silent), session.control.quiet());
        }
        match work(self, &mut design, &session) {
            Ok(outcome) => {
                self.commit(handle, design)?;
                Ok(Ok(serde_json::to_string(&outcome)?))
            }
            Err(error) => {
                served(self.session.control.check()).map(|()| Err(clip(&error.to_string())))
            }
        }
    }

    /// Returns the last pass's report.
    pub(super) fn run_pipeline(
        &mut self,
        design: &mut Design,
        pipeline: &str,
        session: &Session,
    ) -> Result<Report> {
        /// A step of two letters takes this much more once it is parsed.
        const GROWTH: u64 = 128;
        let steps = pipeline.matches([';', '\n', ' ']).count() as u64;
        let _parsed =
            self.held_memory.charge(GROWTH * steps + pipeline.len() as u64, "its pipeline")?;
        let mut report = Report::new();
        for step in parse_pipeline(pipeline, None)? {
            let pass = self.catalogue.pass(&step.pass)?.clone();
            session.control.check()?;
            let outcome =
                params::resolve(&pass.spec, &step.params).and_then(|params| match pass.plugin {
                    Some(_) => self.run_foreign(&pass, &params, design, session),
                    None => self.catalogue.run(&pass, &params, design, session),
                });
            let plugin = pass.plugin.as_ref().map(|name| format!(" (plugin `{name}`)"));
            let place = format!("{}{}", step.pass, plugin.unwrap_or_default());
            report = outcome.map_err(|error| error.within(&place))?;
            if let Some(failure) = report.failure.take() {
                return Err(Error::Failed(failure).within(&place));
            }
        }
        Ok(report)
    }

    /// Runs a plugin's pass. The deadline is the caller's already.
    fn run_foreign(
        &mut self,
        pass: &Pass,
        params: &kensa_model::Params,
        design: &mut Design,
        session: &Session,
    ) -> Result<Report> {
        if session.callers.contains(&pass.spec.name) {
            return Err(Error::Failed(
                "it is running already and is not a native pass, so it cannot be run inside itself"
                    .into(),
            ));
        }
        if session.callers.len() >= MAX_DEPTH {
            return Err(Error::Failed(format!(
                "passes may call one another only {MAX_DEPTH} deep"
            )));
        }
        let counted =
            Arc::new(Counted { inner: Arc::clone(&session.observer), messages: 0.into() });
        let mut session = session.clone();
        session.observer = Arc::<Counted>::clone(&counted);
        session.profile = None;
        session.limits.memory = self.own_memory.left().min(self.held_memory.left());
        session.limits.messages = session.limits.messages.saturating_sub(self.messages);
        let outcome = self.catalogue.run(pass, params, design, &session);
        self.messages += counted.messages.load(Relaxed);
        outcome
    }
}
