//! Says where in its own functions a plugin was when it was stopped.

use wasmtime::WasmBacktrace;

/// The frames that are captured, and the lines that are shown of them.
pub const MAX_FRAMES: usize = 64;
const SHOWN: usize = 12;
const LONGEST_NAME: usize = 160;

/// How the names begin of what only carries a panic, or a call across the boundary.
const PLUMBING: [&str; 9] = [
    "core::panicking::",
    "std::panicking::",
    "std::sys::backtrace::",
    "__rustc::",
    "kensa_plugin::bindings::",
    "kensa_plugin::export::",
    "kensa:dft/",
    "indirect-",
    "adapt-",
];

/// Lines to put after the message of `error`, the innermost function first; none without frames.
pub fn describe(error: &wasmtime::Error) -> String {
    let frames = error.downcast_ref::<WasmBacktrace>().map_or(&[][..], WasmBacktrace::frames);
    if frames.is_empty() {
        return String::new();
    }
    let spell = |name| format!("{:#}", rustc_demangle::demangle(name));
    let mut names = Vec::from_iter(frames.iter().filter_map(|frame| frame.func_name()).map(spell));
    names.retain(|name| !PLUMBING.iter().any(|start| name.starts_with(start)));
    if names.is_empty() {
        return "\nfor a backtrace, build it with its functions' names: `strip = \"debuginfo\"`"
            .into();
    }
    let lines = names.chunk_by(String::eq).take(SHOWN).map(|calls| {
        let name = calls[0][..calls[0].floor_char_boundary(LONGEST_NAME)].replace('\n', " ");
        format!("\nin {name}{}", if calls.len() > 1 { ", again and again" } else { "" })
    });
    lines.collect()
}
