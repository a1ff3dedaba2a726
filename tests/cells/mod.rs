//! Cell models, the roles of test pins, and what scan insertion leaves as it was.

mod guesses;
mod insertion;
mod liberty;
mod manufactured;
mod ports;
mod proofs;

use crate::support::{Scratch, repo};
use serde_json::Value;

fn data(name: &str) -> String {
    repo(&format!("tests/cells/data/{name}"))
}

/// A design in a scratch folder as `in.v`, with `tiny.lib` and the libraries of these tests.
struct Bench {
    scratch: Scratch,
    libraries: Vec<String>,
}

/// The passes of a run, and what it said on the side.
struct Run {
    passes: Vec<Value>,
    said: String,
}

impl Run {
    fn metric(&self, pass: usize, name: &str) -> &Value {
        &self.passes[pass]["metrics"][name]
    }

    /// The rows of a table, each as its fields with spaces between.
    fn rows(&self, pass: usize, table: &str) -> Vec<String> {
        let text = |field: &Value| field.as_str().map_or_else(|| field.to_string(), String::from);
        let rows = self.passes[pass]["tables"][table]["rows"].as_array().into_iter().flatten();
        rows.map(|row| Vec::from_iter(row.as_array().unwrap().iter().map(text)).join(" ")).collect()
    }
}

impl Bench {
    fn new(design: &str) -> Self {
        let libraries = vec![
            repo("circuits/netlists/tiny.lib"),
            data("banks.lib"),
            data("low_enable_gate.lib"),
        ];
        let scratch = Scratch::new();
        scratch.write("in.v", design);
        Bench { scratch, libraries }
    }

    fn of(file: &str) -> Self {
        Bench::new(&std::fs::read_to_string(data(file)).unwrap())
    }

    fn arguments<'a>(
        &'a self,
        files: &[&'a str],
        pipeline: &'a str,
        more: &[&'a str],
    ) -> Vec<&'a str> {
        let libraries = self.libraries.iter().map(String::as_str);
        let files: Vec<&str> = files.iter().copied().chain(libraries).collect();
        [&["run"], &files[..], &["-p", pipeline, "--json"], more].concat()
    }

    fn run_on(&self, files: &[&str], pipeline: &str, more: &[&str]) -> Run {
        let output = self.scratch.run(&self.arguments(files, pipeline, more));
        let said = String::from_utf8_lossy(&output.stderr).into_owned();
        assert!(output.status.success(), "{pipeline}: {said}");
        let printed: Value = serde_json::from_slice(&output.stdout).unwrap();
        Run { passes: printed["passes"].as_array().unwrap().clone(), said }
    }

    /// Runs on `in.v`, and writes `out.v`.
    fn run(&self, pipeline: &str) -> Run {
        self.run_on(&["in.v"], pipeline, &["-o", "out.v"])
    }

    /// Runs a pipeline that makes patterns, and expects Icarus Verilog to pass them.
    fn passes_in_icarus(&self, pipeline: &str, models: &str) -> Run {
        let run = self.run_on(&["in.v"], pipeline, &["-o", "out.v", "--testbench", "tb.v"]);
        self.scratch.write("models.v", models);
        self.scratch.tool("iverilog", &["-o", "sim", "tb.v", "out.v", "models.v"]);
        let log = self.scratch.tool("vvp", &["-n", "sim"]);
        assert!(log.contains("# PASS") && !log.contains("FAIL"), "{pipeline}: {log}");
        run
    }
}

fn models() -> String {
    std::fs::read_to_string(data("models.v")).unwrap()
}
