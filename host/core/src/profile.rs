//! Where the time of a plugin's pass goes.

use kensa_model::{Table, row};
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::{Duration, Instant};

/// The calls to each of the host's services, and their time. Copies share the tally.
#[derive(Clone, Default)]
pub struct Profile(Arc<Mutex<BTreeMap<&'static str, (u64, Duration)>>>);

/// One call, which is counted when this is dropped.
pub struct Call {
    profile: Profile,
    service: &'static str,
    start: Instant,
}

impl Drop for Call {
    fn drop(&mut self) {
        let mut tally = self.profile.0.lock().unwrap_or_else(PoisonError::into_inner);
        let (calls, time) = tally.entry(self.service).or_default();
        (*calls, *time) = (*calls + 1, *time + self.start.elapsed());
    }
}

/// A time in seconds, to the microsecond.
pub fn seconds(time: Duration) -> f64 {
    time.as_micros() as f64 / 1e6
}

impl Profile {
    /// Starts timing a call.
    pub fn call(&self, service: &'static str) -> Call {
        Call { profile: self.clone(), service, start: Instant::now() }
    }

    /// The parts of a pass that took `whole`, the longest services first. What no service took is
    /// the pass's own.
    pub fn table(&self, whole: Duration, is_plugin: bool) -> Table {
        let tally = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        let mut services = Vec::from_iter(tally.iter());
        services.sort_by_key(|&(_, &(_, time))| std::cmp::Reverse(time));
        let own = whole.saturating_sub(services.iter().map(|&(_, &(_, time))| time).sum());
        let side = if is_plugin { "plugin" } else { "host" };
        let mut rows = vec![row![side, "own code", 1, seconds(own)]];
        rows.extend(
            services
                .into_iter()
                .map(|(&name, &(calls, time))| row!["host", name, calls, seconds(time)]),
        );
        Table { columns: ["side", "part", "calls", "seconds"].map(String::from).into(), rows }
    }
}
