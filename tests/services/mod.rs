//! The services that plugins get, used through the plugin in `tests/rogue`.

mod analysis;
mod authoring;
mod calls;
mod claims;
mod descriptions;
mod edits;
mod files;
mod hardware;

use crate::support::{Scratch, repo};
use serde_json::Value;

const ROGUE: &str = "tests/rogue/rogue.wasm";

/// A scratch folder in which the plugin is installed, with `adder.bench`, and with `uart.v` of the
/// cells of `tiny.lib`.
struct Lab(Scratch);

/// The passes of a run, and what it said on the side.
struct Run {
    passes: Vec<Value>,
    said: String,
}

const UART: &[&str] = &["uart.v", "tiny.lib"];

impl Run {
    fn metric(&self, pass: usize, name: &str) -> &Value {
        &self.passes[pass]["metrics"][name]
    }

    fn rows(&self, pass: usize, table: &str) -> &[Value] {
        self.passes[pass]["tables"][table]["rows"].as_array().unwrap()
    }
}

impl Lab {
    fn new() -> Self {
        let scratch = crate::cli::with_adder();
        std::fs::create_dir(scratch.path("installed")).unwrap();
        for (from, to) in [
            (ROGUE, "installed/rogue.wasm"),
            ("circuits/netlists/uart_tx_gates.v", "uart.v"),
            ("circuits/netlists/tiny.lib", "tiny.lib"),
        ] {
            std::fs::copy(repo(from), scratch.path(to)).unwrap();
        }
        Lab(scratch)
    }

    /// `words` are the files and flags.
    fn run(&self, words: &[&str], pipeline: &str) -> Run {
        let output = self.0.run(&[&["run", "--json", "-p", pipeline], words].concat());
        let said = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(output.status.success(), "{pipeline}: {said}");
        let printed: Value = serde_json::from_slice(&output.stdout).unwrap();
        Run { passes: printed["passes"].as_array().unwrap().clone(), said }
    }

    /// Expects a run to fail, and to say `expected`.
    #[track_caller]
    fn refuses(&self, words: &[&str], pipeline: &str, expected: &str) -> String {
        let output = self.0.run(&[&["run", "-p", pipeline], words].concat());
        let said = String::from_utf8_lossy(&output.stderr).into_owned();
        let is_error = matches!(output.status.code(), Some(1 | 2));
        assert!(
            is_error && said.contains(expected),
            "{pipeline}: expected `{expected}` in: {said}"
        );
        said
    }
}
