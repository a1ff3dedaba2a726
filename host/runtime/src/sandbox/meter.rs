//! Counts the memory that a plugin takes, and that the host holds for it.

use kensa_core::{Error, Result};
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use wasmtime::ResourceLimiter;

/// A quantity of memory with a limit.
pub struct Meter {
    used: Arc<AtomicU64>,
    limit: u64,
}

/// Memory that counts against a [`Meter`] until this is dropped.
pub struct Charge {
    used: Arc<AtomicU64>,
    bytes: u64,
}

impl Drop for Charge {
    fn drop(&mut self) {
        self.used.fetch_sub(self.bytes, Relaxed);
    }
}

impl Meter {
    pub fn new(limit: u64) -> Self {
        Meter { used: Arc::default(), limit }
    }

    pub fn left(&self) -> u64 {
        self.limit.saturating_sub(self.used.load(Relaxed))
    }

    pub fn refusal(&self, what: &str) -> Error {
        let limit = self.limit >> 20;
        Error::Failed(format!(
            "{what} would pass the memory limit of {limit} MiB; raise it with --plugin-memory"
        ))
    }

    pub fn charge(&self, bytes: u64, what: &str) -> Result<Charge> {
        if bytes > self.left() {
            return Err(self.refusal(what));
        }
        self.used.fetch_add(bytes, Relaxed);
        Ok(Charge { used: Arc::clone(&self.used), bytes })
    }

    fn grow(&self, bytes: usize) -> wasmtime::Result<bool> {
        // A plugin's memories and tables never shrink.
        std::mem::forget(self.charge(bytes as u64, "its own data")?);
        Ok(true)
    }
}

impl ResourceLimiter for Meter {
    fn memory_growing(
        &mut self,
        current: usize,
        desired: usize,
        most: Option<usize>,
    ) -> wasmtime::Result<bool> {
        if most.is_some_and(|most| desired > most) && desired >= 1 << 32 {
            return Err(Error::Failed(
                "it has filled the 4 GiB of memory that WebAssembly can address".into(),
            )
            .into());
        }
        self.grow(desired - current)
    }

    fn memory_grow_failed(&mut self, cause: wasmtime::Error) -> wasmtime::Result<()> {
        // The plugin would only abort, and hide that the system refused.
        if super::address_space::exhausted(&cause).is_some() { Err(cause) } else { Ok(()) }
    }

    fn table_growing(
        &mut self,
        current: usize,
        desired: usize,
        _: Option<usize>,
    ) -> wasmtime::Result<bool> {
        self.grow((desired - current).saturating_mul(size_of::<usize>()))
    }

    fn instances(&self) -> usize {
        256
    }

    fn memories(&self) -> usize {
        16
    }
}
