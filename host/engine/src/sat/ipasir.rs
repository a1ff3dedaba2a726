//! A user's own solver, loaded through the IPASIR C interface.
#![allow(unsafe_code, reason = "calls into a native library that the user named")]

use super::Solver;
use crate::{Control, Error, Result};
use std::cell::Cell;
use std::ffi::{CStr, c_char, c_int, c_void};
use std::path::Path;
use std::sync::Arc;

type Handle = *mut c_void;
type Terminate = extern "C" fn(*mut c_void) -> c_int;
type Learn = extern "C" fn(*mut c_void, *mut i32);

/// The functions of a loaded solver. They stay valid while `_library` lives.
pub struct Library {
    signature: String,
    init: unsafe extern "C" fn() -> Handle,
    release: unsafe extern "C" fn(Handle),
    add: unsafe extern "C" fn(Handle, i32),
    assume: unsafe extern "C" fn(Handle, i32),
    solve: unsafe extern "C" fn(Handle) -> c_int,
    val: unsafe extern "C" fn(Handle, i32) -> i32,
    set_terminate: unsafe extern "C" fn(Handle, *mut c_void, Terminate),
    set_learn: Option<unsafe extern "C" fn(Handle, *mut c_void, c_int, Learn)>,
    _library: libloading::Library,
}

impl Library {
    /// Loads a shared library. It runs with the user's rights, outside any sandbox.
    pub fn load(path: &Path) -> Result<Self> {
        let refuse = |cause: libloading::Error| {
            let path = path.display();
            Error::Invalid(format!("{path}: {cause}; name a shared library that exports IPASIR"))
        };
        // The loader would look for a bare name everywhere but here.
        let place = std::path::absolute(path).ok().filter(|here| here.is_file());
        // SAFETY: the user vouches for the library; each type is the one that ipasir.h declares,
        // and the signature is a static C string there.
        unsafe {
            let library =
                libloading::Library::new(place.as_deref().unwrap_or(path)).map_err(refuse)?;
            let signature: unsafe extern "C" fn() -> *const c_char =
                *library.get(b"ipasir_signature").map_err(refuse)?;
            Ok(Library {
                signature: CStr::from_ptr(signature()).to_string_lossy().into_owned(),
                init: *library.get(b"ipasir_init").map_err(refuse)?,
                release: *library.get(b"ipasir_release").map_err(refuse)?,
                add: *library.get(b"ipasir_add").map_err(refuse)?,
                assume: *library.get(b"ipasir_assume").map_err(refuse)?,
                solve: *library.get(b"ipasir_solve").map_err(refuse)?,
                val: *library.get(b"ipasir_val").map_err(refuse)?,
                set_terminate: *library.get(b"ipasir_set_terminate").map_err(refuse)?,
                set_learn: library.get(b"ipasir_set_learn").ok().map(|function| *function),
                _library: library,
            })
        }
    }

    /// The solver's name and version.
    pub fn signature(&self) -> &str {
        &self.signature
    }
}

/// IPASIR has no conflict limit, so learnt clauses are counted in its place.
struct Watch {
    control: Control,
    conflicts_left: Cell<u64>,
}

extern "C" fn must_stop(watch: *mut c_void) -> c_int {
    // SAFETY: the pointer is to the boxed `Watch` of an `Instance`, which outlives its solver.
    let watch = unsafe { &*watch.cast::<Watch>() };
    c_int::from(watch.conflicts_left.get() == 0 || watch.control.check().is_err())
}

extern "C" fn learnt(watch: *mut c_void, _clause: *mut i32) {
    // SAFETY: as in `must_stop`.
    let watch = unsafe { &*watch.cast::<Watch>() };
    watch.conflicts_left.set(watch.conflicts_left.get().saturating_sub(1));
}

pub struct Instance {
    library: Arc<Library>,
    handle: Handle,
    watch: Box<Watch>,
    /// Some solvers abort when asked for a variable that they have not seen.
    highest: i32,
}

// SAFETY: an IPASIR solver has no ties to a thread, and `Instance` is never shared.
unsafe impl Send for Instance {}

/// Learnt clauses are only counted, but a solver may allocate room for the longest one asked for.
const LONGEST_LEARNT: c_int = 1 << 20;

impl Instance {
    pub fn new(library: &Arc<Library>, control: &Control) -> Self {
        let watch =
            Box::new(Watch { control: control.quiet(), conflicts_left: Cell::new(u64::MAX) });
        let data = (&raw const *watch).cast_mut().cast();
        // SAFETY: the handle is fresh, and `watch` is dropped only after the handle's release.
        let handle = unsafe {
            let handle = (library.init)();
            (library.set_terminate)(handle, data, must_stop);
            if let Some(set_learn) = library.set_learn {
                set_learn(handle, data, LONGEST_LEARNT, learnt);
            }
            handle
        };
        Instance { library: Arc::clone(library), handle, watch, highest: 0 }
    }
}

impl Solver for Instance {
    fn add_clause(&mut self, clause: &[i32]) {
        for &literal in clause.iter().chain(&[0]) {
            self.highest = self.highest.max(literal.abs());
            // SAFETY: the handle is live, and IPASIR allows `add` in every state.
            unsafe { (self.library.add)(self.handle, literal) };
        }
    }

    fn solve(&mut self, assumptions: &[i32], conflicts: Option<u64>) -> Option<bool> {
        self.watch.conflicts_left.set(conflicts.map_or(u64::MAX, |limit| limit.saturating_add(1)));
        for &literal in assumptions {
            self.highest = self.highest.max(literal.abs());
            // SAFETY: the handle is live, and IPASIR allows `assume` in every state.
            unsafe { (self.library.assume)(self.handle, literal) };
        }
        // SAFETY: the handle is live, and no clause is left open.
        match unsafe { (self.library.solve)(self.handle) } {
            10 => Some(true),
            20 => Some(false),
            _ => None,
        }
    }

    fn value(&self, literal: i32) -> bool {
        let variable = literal.abs();
        // SAFETY: the handle is live, and callers ask only after a satisfiable answer.
        let is_true =
            variable <= self.highest && unsafe { (self.library.val)(self.handle, variable) } > 0;
        is_true == (literal > 0)
    }
}

impl Drop for Instance {
    fn drop(&mut self) {
        // SAFETY: the handle is live, and never used again.
        unsafe { (self.library.release)(self.handle) };
    }
}
