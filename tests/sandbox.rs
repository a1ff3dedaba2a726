//! The sandbox, tried by the plugin in `tests/rogue`.

use crate::cli::with_adder;
use crate::support::{Scratch, count, repo};
use kensa_model::{Netlist, Params};
use kensa_runtime::{Job, Plugin, Registry, Session, Silent};
use serde_json::json;
use std::sync::Arc;

fn rogue() -> String {
    repo("tests/rogue/rogue.wasm")
}

/// What `misbehave` ends with. It must fail, name its plugin, and write nothing.
fn outcome(scratch: &Scratch, how: &str, limits: &[&str]) -> String {
    let arguments =
        ["misbehave", "adder.bench", "--how", how, "-o", "x.bench", "--plugin", &rogue()];
    let message = scratch.fails(1, &[&arguments, limits].concat());
    assert!(message.contains("error: misbehave (plugin `rogue`): "), "{how}: {message}");
    assert!(!scratch.path("x.bench").exists() && !message.contains('\x1b'), "{how}");
    message
}

#[test]
fn each_misdeed_ends_in_an_error_that_says_what_it_was() {
    let scratch = with_adder();
    for (how, expected) in [
        (
            "memory",
            "its own data would pass the memory limit of 64 MiB; raise it with --plugin-memory",
        ),
        ("stack", "overflowed its stack"),
        ("panic", r"it panicked: the answer was 41\u{1b}[2J at tests/rogue/src/lib.rs:"),
        ("error", "no, thank you"),
        ("flood", "more than the limit of 1000 messages; raise it with --plugin-log"),
        ("print", "it printed more than the limit of 1 MiB"),
        ("chatter", "it printed more than the limit of 1 MiB"),
        ("numbers", "its protocol would pass the memory limit"),
        ("fault", "a line that the netlist does not have"),
        ("probe", "it asked to probe net 1073741824"),
        ("group", "group 1 of 1 patterns"),
        ("width", "invalid patterns: the patterns have 4 columns"),
        ("held", "a held column"),
        ("index", "invalid netlist: `stray` refers to net 1073741824"),
        ("cycle", "invalid netlist: combinational loop: snake -> snake"),
        ("matrix", "the answer that it asked for would pass the memory limit"),
        ("hoard", "would pass the memory limit"),
        ("patterns", "1000000000 random patterns would take"),
        ("variable", "its SAT problems would pass the memory limit"),
        ("unsolved", "no solution at hand"),
        ("recursion", "not a native pass"),
        ("undeclared", "it made `memo`"),
        ("ragged", "a row of table `t`"),
        ("files", "no folder, environment or argument"),
        ("socket", "no socket: access-denied access-denied"),
    ] {
        let message = outcome(&scratch, how, &["--plugin-memory", "64"]);
        assert!(message.contains(expected), "{how}: {message}");
    }
}

#[test]
fn time_runs_out_in_the_plugin_in_a_service_and_asleep() {
    let scratch = with_adder();
    for how in ["loop", "pigeons", "sleep"] {
        let message = outcome(&scratch, how, &["--plugin-time", "0.5"]);
        assert!(
            message.contains("past the time limit of 0.5 s; raise it with --plugin-time"),
            "{how}: {message}"
        );
    }
}

#[test]
fn a_failed_pass_leaves_the_design_as_it_was() {
    let scratch = with_adder();
    let session = Session::new(Arc::new(Silent));
    let mut registry = Registry::native();
    registry.add_plugin(&Plugin::open(rogue().as_ref(), &session).unwrap()).unwrap();
    let steps = kensa_runtime::parse_pipeline("atpg", None).unwrap();
    let job = Job::new(vec![scratch.path("adder.bench")], steps, Vec::new());
    let mut design = job.run(&registry, &session, |_| {}).unwrap().0;
    let mut misbehave = |how: &str| {
        let params = Params([("how".into(), how.into())].into());
        let outcome =
            registry.run(registry.pass("misbehave").unwrap(), &params, &mut design, &session);
        (outcome.is_ok(), design.get::<Netlist>().unwrap().outputs.len(), design.has("patterns"))
    };
    for how in ["panic", "error", "cycle", "stack", "undeclared", "ragged"] {
        assert_eq!(misbehave(how), (false, 1, true), "{how}");
    }
    assert_eq!(misbehave("not at all"), (true, 2, false));
}

#[test]
fn what_a_plugin_reports_cannot_steer_the_terminal() {
    let printed =
        with_adder().stdout(&["misbehave", "adder.bench", "--how", "none", "--plugin", &rogue()]);
    assert!(
        printed.contains(r"\u{1b}]0;title") && !printed.contains(['\x1b', '\x07']),
        "{printed}"
    );
}

#[test]
fn the_services_agree_with_the_native_passes_and_artifacts_pass_between_passes() {
    let scratch = with_adder();
    let run = scratch.passes(&[
        "run",
        "adder.bench",
        "--plugin",
        &rogue(),
        "-p",
        "services; recall",
        "-o",
        "s.pat",
    ]);
    let native = &scratch.passes(&["atpg", "adder.bench", "--hold", "a=1"])[0];
    let metrics = &run[0]["metrics"];
    assert_eq!(metrics["detected"], json!([count(native, "detected"); 5].to_vec()));
    assert_eq!(count(&run[1], "memo"), count(native, "faults"));
    assert_eq!(
        [&metrics["values"], &metrics["three_holes"], &metrics["twenty_holes"]],
        [&json!([false, true, false]), &json!(false), &json!(null)]
    );
    let patterns = scratch.read("s.pat");
    assert_eq!(
        patterns.lines().find(|line| line.starts_with('1')).unwrap()[4..],
        metrics["response"]
    );
    let stale = ["run", "adder.bench", "--plugin", &rogue(), "-p", "services; atpg; recall"];
    assert!(scratch.fails(2, &stale).contains("needs memo"));
    let doomed =
        ["run", "adder.bench", "--plugin", &rogue(), "-p", "atpg; misbehave; diagnosability"];
    assert!(scratch.fails(2, &doomed).contains("diagnosability: needs patterns"));
}

/// A plain module, written by hand, whose one pass reports `{"metrics":{"answer":42}}`.
pub fn plain_module(interface: &str, pass: &str) -> Vec<u8> {
    module_of(interface, &format!(r#"{{"name":"tiny","passes":[{{"name":"{pass}"}}]}}"#))
}

/// The same with any description of under 256 bytes.
pub fn module_of(interface: &str, manifest: &str) -> Vec<u8> {
    let report = r#"{"metrics":{"answer":42}}"#;
    let text = format!(
        r#"(module (memory (export "memory") 1)
            (data (i32.const 0) "\00\01\00\00\{:02x}\00\00\00\00\00\00\00\00\02\00\00\{:02x}")
            (data (i32.const 256) {manifest:?}) (data (i32.const 512) {report:?})
            (func (export "cabi_realloc") (param i32 i32 i32 i32) (result i32) i32.const 1024)
            (func (export "{interface}#describe") (result i32) i32.const 0)
            (func (export "{interface}#run") (param i32 i32 i32 i32 i32) (result i32) i32.const 8))"#,
        manifest.len(),
        report.len()
    );
    let mut module = wat::parse_str(text).unwrap();
    let wit = if interface.ends_with("@0.1.0") { "tests/compatibility/0.1/wit" } else { "wit" };
    let mut resolve = wit_parser::Resolve::default();
    let (package, _) = resolve.push_dir(repo(wit)).unwrap();
    let world = resolve.select_world(&[package], None).unwrap();
    wit_component::embed_component_metadata(
        &mut module,
        &resolve,
        world,
        wit_component::StringEncoding::UTF8,
    )
    .unwrap();
    module
}

#[test]
fn a_plain_module_loads_and_files_that_cannot_are_refused_by_name() {
    let scratch = with_adder();
    let version = kensa_runtime::INTERFACE_VERSION;
    let module = |pass| plain_module(&format!("kensa:dft/passes@{version}"), pass);
    scratch.write("tiny.wasm", module("ask"));
    assert_eq!(
        count(&scratch.passes(&["--plugin", "tiny.wasm", "ask", "adder.bench"])[0], "answer"),
        42
    );

    let mut future = kensa_runtime::componentize(&module("ask")).unwrap();
    let places: Vec<usize> = (0..future.len())
        .filter(|&at| future[at..].starts_with(format!("@{version}").as_bytes()))
        .collect();
    places.into_iter().for_each(|at| future[at + 1] = b'9');
    for (bytes, expected) in [
        (future, "built for interface version 9."),
        (module("atpg"), "Kensa itself already has a pass `atpg`"),
        (module("Bad Name"), "its description is invalid"),
        (module("ask")[..100].to_vec(), "not a valid plugin"),
        (wat::parse_str("(component)").unwrap(), "does not export"),
        (
            wat::parse_str(r#"(component (import "shell" (func)))"#).unwrap(),
            "what the sandbox does not provide",
        ),
        (b"fn main() {}".to_vec(), "not WebAssembly"),
    ] {
        scratch.write("bad.wasm", bytes);
        let message = scratch.fails(1, &["stats", "adder.bench", "--plugin", "bad.wasm"]);
        assert!(
            message.starts_with("error: plugin bad.wasm: ") && message.contains(expected),
            "{message}"
        );
    }
}

#[test]
fn a_damaged_or_unwritable_cache_changes_nothing() {
    let scratch = with_adder();
    scratch.write(
        "tiny.wasm",
        plain_module(&format!("kensa:dft/passes@{}", kensa_runtime::INTERFACE_VERSION), "ask"),
    );
    let ask = |cache: &str| {
        let output = scratch
            .command(&["ask", "adder.bench", "--plugin", "tiny.wasm"])
            .env("KENSA_CACHE", cache)
            .output()
            .unwrap();
        assert!(
            output.stderr.is_empty()
                && String::from_utf8_lossy(&output.stdout).contains("answer  42"),
            "{output:?}"
        );
    };
    ask("cache");
    let entries: Vec<_> = std::fs::read_dir(scratch.path("cache"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    assert_eq!(entries.len(), 2);
    for entry in entries {
        let whole = std::fs::read(&entry).unwrap();
        let mut flipped = whole.clone();
        flipped[whole.len() / 4] ^= 0x55;
        for damaged in [&flipped, &whole[..9]] {
            std::fs::write(&entry, damaged).unwrap();
            ask("cache");
            assert!(std::fs::read(&entry).unwrap() == whole, "the entry is mended");
        }
    }
    ask("adder.bench/cache");
}
