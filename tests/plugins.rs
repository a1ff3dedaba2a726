//! `kensa plugin`, `--profile` and completions.

use crate::cli::with_adder;
use crate::sandbox::plain_module;
use crate::support::{Scratch, repo};
use serde_json::Value;

fn listed(scratch: &Scratch, name: &str) -> Vec<Value> {
    let printed: Value =
        serde_json::from_str(&scratch.stdout(&["plugin", "list", "--json"])).unwrap();
    printed["plugins"].as_array().unwrap().iter().filter(|it| it["name"] == name).cloned().collect()
}

#[test]
fn an_installed_plugin_is_in_every_run_until_it_is_removed() {
    let (scratch, file) = (with_adder(), repo("tests/rogue/rogue.wasm"));
    let pipeline = ["run", "adder.bench", "-p", "atpg; services"];
    assert!(scratch.stdout(&["plugin", "check", &file]).contains("misbehave"));
    assert!(scratch.fails(2, &pipeline).contains("unknown pass `services`"));
    assert!(scratch.stdout(&["plugin", "install", &file]).starts_with("installed `rogue`"));
    assert!(scratch.stdout(&["plugin", "install", &file]).starts_with("replaced `rogue`"));
    assert_eq!(scratch.passes(&pipeline).len(), 2);
    assert_eq!(scratch.passes(&[&pipeline[..], &["--plugin", &file]].concat()).len(), 2);
    let about = &listed(&scratch, "rogue")[0];
    assert_eq!(about["sha256"], scratch.tool("sha256sum", &[&file])[..64]);
    assert!(about["origin"].as_str().unwrap().ends_with("installed/rogue.wasm"));
    assert_eq!(listed(&scratch, "scan")[0]["origin"], "bundled");
    assert!(scratch.fails(2, &["plugin", "remove", "rouge"]).contains("did you mean `rogue`"));
    assert!(scratch.fails(2, &["plugin", "remove", "scan"]).contains("part of Kensa"));
    scratch.stdout(&["plugin", "remove", "rogue"]);
    assert!(listed(&scratch, "rogue").is_empty());
}

#[test]
fn clashes_are_explained_and_a_bad_file_on_the_path_stops_no_run() {
    let scratch = with_adder();
    scratch.write("clash.wasm", plain_module("kensa:dft/passes@0.1.0", "z-dfd"));
    for command in ["check", "install"] {
        let message = scratch.fails(1, &["plugin", command, "clash.wasm"]);
        assert!(
            message.contains("plugin `diagnosability` (bundled) already has a pass `z-dfd`"),
            "{message}"
        );
    }
    assert!(
        scratch
            .fails(1, &["plugin", "install", &repo("host/cli/bundled/scheduling.wasm")])
            .contains("bundled plugin")
    );
    assert!(!scratch.path("installed").exists());
    std::fs::create_dir(scratch.path("installed")).unwrap();
    scratch.write("installed/broken.wasm", "text");
    scratch.write("installed/clash.wasm", plain_module("kensa:dft/passes@0.1.0", "atpg"));
    let output = scratch.run(&["atpg", "adder.bench"]);
    let warnings = String::from_utf8_lossy(&output.stderr);
    assert!(
        output.status.success() && warnings.contains("Kensa itself already has a pass `atpg`"),
        "{warnings}"
    );
    assert!(warnings.contains("`kensa plugin remove broken`"));
    assert!(listed(&scratch, "broken")[0]["problem"].as_str().unwrap().contains("not WebAssembly"));
    scratch.stdout(&["plugin", "remove", "broken"]);
    assert!(!scratch.path("installed/broken.wasm").exists());
}

#[test]
fn a_new_project_stands_alone_and_overwrites_nothing() {
    let scratch = Scratch::new();
    assert!(scratch.stdout(&["plugin", "new", "deep/my-pass"]).contains("release/my_pass.wasm"));
    let source = scratch.read("deep/my-pass/src/lib.rs");
    assert!(source.contains("PassSpec::new(\"my-pass\"") && source.lines().count() < 50);
    assert_eq!(
        scratch.read("deep/my-pass/kensa/wit/world.wit"),
        std::fs::read_to_string(repo("wit/world.wit")).unwrap()
    );
    let manifest = scratch.read("deep/my-pass/kensa/plugin-api/sdk/Cargo.toml");
    assert!(manifest.contains("path = \"../model\"") && !manifest.contains("workspace"));
    assert!(scratch.fails(1, &["plugin", "new", "deep/my-pass"]).contains("exists already"));
    for name in ["My Pass", "atpg", "merge", "scan"] {
        scratch.fails(2, &["plugin", "new", name]);
        assert!(!scratch.path(name).exists());
    }
}

#[test]
fn a_profile_splits_a_pass_between_the_plugin_and_its_services() {
    let (scratch, design) = (Scratch::new(), repo("circuits/mac8.bench"));
    let arguments = ["run", &design, "-p", "atpg; diagnosability"];
    assert!(scratch.passes(&arguments)[1].get("profile").is_none());
    let pass = scratch.passes(&[&arguments[..], &["--profile"]].concat()).remove(1);
    let rows = pass["profile"]["rows"].as_array().unwrap();
    assert_eq!(rows[0][0], "plugin");
    assert!(
        rows.iter()
            .any(|row| row[0] == "host" && row[1] == "simulation.response-classes" && row[2] == 1)
    );
    let parts: f64 = rows.iter().map(|row| row[3].as_f64().unwrap()).sum();
    assert!((parts - pass["seconds"].as_f64().unwrap()).abs() < 1e-4);
}

#[test]
fn bash_completes_passes_flags_and_values() {
    let scratch = Scratch::new();
    let offers = |words: &str| {
        scratch.shell(&[], &format!(
            r#"source <(kensa completions bash); set +u; COMP_WORDS=({words}); COMP_CWORD=$((${{#COMP_WORDS[@]}} - 1))
            _kensa kensa "${{COMP_WORDS[-1]}}" "${{COMP_WORDS[-2]}}"; echo "${{COMPREPLY[@]}}""#
        ))
    };
    assert_eq!(offers("kensa z-"), "z-dfd\n");
    assert_eq!(offers("kensa fault-sim --ran"), "--random\n");
    assert_eq!(offers("kensa atpg --effort h"), "high\n");
    for shell in ["zsh", "fish", "elvish", "powershell"] {
        assert!(scratch.stdout(&["completions", shell]).contains("fsm-testgen"));
    }
}
