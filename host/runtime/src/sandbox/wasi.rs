//! WASI with nothing behind it, so that components from other languages load.

use kensa_model::Rng;
use std::time::Duration;
use wasmtime_wasi::p2::pipe::MemoryOutputPipe;
use wasmtime_wasi::{Deterministic, HostMonotonicClock, HostWallClock, WasiCtx};

/// Bytes that a plugin may print.
pub const PRINT_BYTES: usize = 1 << 20;

/// Time stands still, so that it cannot steer a result.
struct Stopped;

impl HostWallClock for Stopped {
    fn resolution(&self) -> Duration {
        Duration::from_nanos(1)
    }

    fn now(&self) -> Duration {
        Duration::ZERO
    }
}

impl HostMonotonicClock for Stopped {
    fn resolution(&self) -> u64 {
        1
    }

    fn now(&self) -> u64 {
        0
    }
}

/// No files, network, environment or arguments; randomness from the seed; output to `printed`.
pub fn context(seed: u64, printed: &MemoryOutputPipe) -> WasiCtx {
    let mut rng = Rng::new(seed);
    let mut random =
        || Deterministic::new((0..1024).flat_map(|_| rng.word().to_le_bytes()).collect());
    WasiCtx::builder()
        .stdout(printed.clone())
        .stderr(printed.clone())
        .allow_tcp(false)
        .allow_udp(false)
        .allow_ip_name_lookup(false)
        .wall_clock(Stopped)
        .monotonic_clock(Stopped)
        .secure_random(random())
        .insecure_random(random())
        .insecure_random_seed(seed.into())
        .build()
}
