//! Descriptions that are wrong, and reports that are huge.

use crate::cli::with_adder;
use crate::sandbox::module_of;
use crate::support::{Scratch, repo};
use serde_json::{Value, json};

fn with_case(name: &str) -> Scratch {
    let scratch = with_adder();
    let component = wat::parse_file(repo(&format!("tests/services/cases/{name}.wat")));
    scratch.write("case.wasm", component.unwrap());
    scratch
}

fn describing(manifest: &Value) -> Scratch {
    let (scratch, interface) = (with_adder(), "kensa:dft/passes@0.1.0");
    scratch.write("case.wasm", module_of(interface, &manifest.to_string()));
    scratch
}

const CHECK: [&str; 3] = ["plugin", "check", "case.wasm"];
const LOAD: [&str; 4] = ["stats", "adder.bench", "--plugin", "case.wasm"];

#[test]
fn a_report_counts_against_the_memory_limit() {
    let run = ["w", "adder.bench", "--plugin", "case.wasm", "--plugin-memory", "64"];
    for more in [&[][..], &["--json"]] {
        let message = with_case("report48").fails(1, &[&run, more].concat());
        assert!(message.contains("its report would pass the memory limit of 64 MiB"), "{message}");
    }
}

#[test]
fn what_can_never_work_is_refused() {
    let pass = |params: Value| json!({"name": "w", "passes": [{"name": "w", "params": params}]});
    let reader = |reader: Value| json!({"name": "w", "passes": [], "readers": [reader]});
    for (scratch, expected) in [
        (with_case("param_minmax"), "is above its maximum"),
        (with_case("needs_empty"), "a need of `w` is empty"),
        (
            describing(&pass(json!([{"name": "p", "type": "choice", "of": []}]))),
            "nothing to choose",
        ),
        (describing(&reader(json!({"name": "f", "makes": ["x"]}))), "needs an extension"),
        (describing(&reader(json!({"name": "f", "extensions": [".x"]}))), "without the dot"),
        (describing(&reader(json!({"name": "f", "extensions": ["x"]}))), "must make an artifact"),
        (
            describing(&reader(json!({"name": "f", "extensions": ["v"], "makes": ["x"]}))),
            "another format reads .v already",
        ),
        (
            describing(&json!({"name": "w", "passes": [], "writers": [{"name": "patterns"}]})),
            "`patterns` names a kind of output already",
        ),
    ] {
        for command in [&CHECK[..], &LOAD] {
            let message = scratch.fails(1, command);
            assert!(message.contains(expected), "{message}");
        }
    }
}

#[test]
fn what_has_no_effect_fails_the_check_and_is_a_warning_in_a_run() {
    let pass = |pass: Value| describing(&json!({"name": "w", "passes": [pass]}));
    for (scratch, expected) in [
        (with_case("typo"), "`w` has the unknown key `need`; did you mean `needs`?"),
        (with_case("typo"), "`w` has the unknown key `make`; did you mean `makes`?"),
        (with_case("param_clash"), "`seed` of `w` clashes with Kensa's own --seed"),
        (
            pass(json!({"name": "w", "params": [{"name": "output", "type": "text"}]})),
            "own --output",
        ),
        (
            pass(json!({"name": "w", "params": [{"name": "p", "type": "number", "min": 0}]})),
            "`p` has the unknown key `min`",
        ),
        (
            pass(json!({"name": "w", "needs": [{"any_of": ["netlist"], "unless": "p"}]})),
            "lifted by `p`, which is no parameter",
        ),
        (describing(&json!({"name": "w", "passes": [], "reader": []})), "did you mean `readers`?"),
    ] {
        let message = scratch.fails(1, &CHECK);
        assert!(message.contains(expected), "{message}");
        let run = scratch.run(&LOAD);
        assert!(run.status.success() && String::from_utf8_lossy(&run.stderr).contains(expected));
    }
}

#[test]
fn an_installed_plugin_that_never_describes_itself_is_waited_for_once() {
    let scratch = with_case("loop_describe");
    std::fs::create_dir(scratch.path("installed")).unwrap();
    std::fs::copy(scratch.path("case.wasm"), scratch.path("installed/case.wasm")).unwrap();
    let is_remembered = |words: &[&str], time: &str| {
        let mut command = scratch.command(&[words, &["--plugin-time", time]].concat());
        let said = command.env("KENSA_CACHE", "cache").output().unwrap().stderr;
        let said = String::from_utf8_lossy(&said);
        assert!(said.contains("past the time limit"), "{said}");
        said.contains("that was in an earlier run")
    };
    let stats = ["stats", "adder.bench"];
    assert_eq!([(); 2].map(|()| is_remembered(&stats, "0.2")), [false, true]);
    assert!(!is_remembered(&stats, "0.3") && !is_remembered(&CHECK, "0.2"));
}
