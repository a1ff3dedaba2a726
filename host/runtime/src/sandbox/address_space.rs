//! Living under `ulimit -v`, which counts addresses that are reserved and never used.

use std::sync::LazyLock;
use wasmtime::Config;

/// Above this, the 4 GiB that each plugin's memory reserves do not matter.
const AMPLE: u64 = 128 << 30;

/// The limit on this process's address space in bytes, if it is tight.
static LIMIT: LazyLock<Option<u64>> = LazyLock::new(|| {
    let limits = std::fs::read_to_string("/proc/self/limits").ok()?;
    let values = limits.lines().find_map(|line| line.strip_prefix("Max address space"))?;
    values.split_whitespace().next()?.parse().ok().filter(|&limit| limit < AMPLE)
});

/// The limit, if it is the cause of `error`.
pub fn exhausted(error: &wasmtime::Error) -> Option<u64> {
    const OUT_OF_MEMORY: &str = "(os error 12)";
    LIMIT.filter(|_| error.root_cause().to_string().ends_with(OUT_OF_MEMORY))
}

/// Under a limit, has plugins check their bounds in code, and reserve little more than they use.
pub fn configure(config: &mut Config) {
    const GUARD: u64 = 64 << 10;
    const ROOM_TO_GROW: u64 = 64 << 20;
    if LIMIT.is_some() {
        config
            .memory_reservation(0)
            .memory_guard_size(GUARD)
            .memory_reservation_for_growth(ROOM_TO_GROW);
    }
}

/// Under a limit, keeps glibc from reserving 64 MiB for each thread, which on a large machine
/// would take it all. A program calls this before it starts any thread.
pub fn spare_address_space() {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    #[allow(unsafe_code, reason = "the allocator has no other setting at run time")]
    if let Some(limit) = *LIMIT {
        use std::ffi::c_int;
        const M_ARENA_MAX: c_int = -8;
        const BYTES_FOR_AN_ARENA: u64 = 1 << 30;
        // SAFETY: this is glibc's declaration, and it accepts any values.
        unsafe extern "C" {
            safe fn mallopt(parameter: c_int, value: c_int) -> c_int;
        }
        mallopt(M_ARENA_MAX, (limit / BYTES_FOR_AN_ARENA).max(1) as c_int);
    }
}
