//! Holds an artifact, or the means to make it.

use crate::Shared;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub type Maker = Arc<dyn Fn() -> Shared + Send + Sync>;

#[derive(Clone)]
pub enum Form {
    Ready(Shared),
    /// It is made when it is next asked for.
    Aside(Maker),
}

/// Copies of a design share it, so that all let go of an artifact that one puts aside.
#[derive(Clone)]
pub struct Slot(Arc<Mutex<Form>>);

impl Slot {
    pub fn new(form: Form) -> Self {
        Slot(Arc::new(Mutex::new(form)))
    }

    fn form(&self) -> MutexGuard<'_, Form> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub fn get(&self) -> Shared {
        let mut form = self.form();
        let value = match &*form {
            Form::Ready(value) => return Arc::clone(value),
            Form::Aside(make) => {
                release_memory();
                make()
            }
        };
        *form = Form::Ready(Arc::clone(&value));
        value
    }

    /// The artifact, unless it is aside.
    pub fn peek(&self) -> Option<Shared> {
        match &*self.form() {
            Form::Ready(value) => Some(Arc::clone(value)),
            Form::Aside(_) => None,
        }
    }

    pub fn put_aside(&self, make: Maker) {
        *self.form() = Form::Aside(make);
    }

    /// Whether the two hold one and the same artifact.
    pub fn is(&self, other: &Slot) -> bool {
        Arc::ptr_eq(&self.0, &other.0)
            || self.peek().zip(other.peek()).is_some_and(|(own, its)| Arc::ptr_eq(&own, &its))
    }
}

/// Hands freed memory back to the system. Left alone, glibc keeps what millions of names took, and
/// lends it to no other thread.
pub fn release_memory() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[allow(unsafe_code, reason = "the allocator has no other way to be told")]
    {
        // SAFETY: this is glibc's declaration, and it accepts any value.
        unsafe extern "C" {
            safe fn malloc_trim(kept: usize) -> std::ffi::c_int;
        }
        malloc_trim(0);
    }
}
