//! What a release stored, built or promised keeps working.
//!
//! Each folder of `compatibility/` was made by one version, and never changes.

use crate::support::{Scratch, count, repo};
use serde_json::Value;
use std::collections::BTreeSet;
use std::path::{Path, PathBuf};

fn entries(folder: impl AsRef<Path>) -> Vec<PathBuf> {
    let paths = Vec::from_iter(std::fs::read_dir(folder).unwrap().map(|it| it.unwrap().path()));
    assert!(!paths.is_empty());
    paths
}

/// A copy of each version's folder.
fn releases() -> impl Iterator<Item = Scratch> {
    entries(repo("tests/compatibility")).into_iter().map(|folder| {
        let scratch = Scratch::new();
        scratch.tool("cp", &["-R", &format!("{}/.", folder.display()), "."]);
        scratch
    })
}

/// Whether `new` says all that `old` does; its objects may have more keys.
fn keeps(new: &Value, old: &Value) -> bool {
    match (new, old) {
        (Value::Object(new), Value::Object(old)) => {
            old.iter().all(|(key, old)| new.get(key).is_some_and(|new| keeps(new, old)))
        }
        (Value::Array(new), Value::Array(old)) => {
            new.len() == old.len() && new.iter().zip(old).all(|(new, old)| keeps(new, old))
        }
        _ => new == old,
    }
}

#[test]
fn saved_designs_open_whole() {
    for scratch in releases() {
        let artifacts = |name: &str| {
            let lines = scratch
                .unpacked(name)
                .lines()
                .skip(1)
                .map(serde_json::from_str)
                .collect::<Result<_, _>>();
            Value::Array(lines.unwrap())
        };
        for path in entries(scratch.path("designs")) {
            let name = path.to_str().unwrap();
            scratch.stdout(&["run", name, "-o", "again.kensa"]);
            assert!(keeps(&artifacts("again.kensa"), &artifacts(name)), "{name}");
        }
        let merged = scratch.passes(&["merge", "shard-1.kensa", "shard-2.kensa"]).remove(0);
        assert_eq!([count(&merged, "faults"), count(&merged, "detected")], [26, 26]);
    }
}

#[test]
fn each_text_format_is_written_again_as_it_was_read() {
    for scratch in releases() {
        for files in [
            &["adder.bench", "adder.pat"][..],
            &["adder.bench", "adder.pat", "adder.log"],
            &["arbiter.seq"],
            &["gcd.rtl"],
            &["video.dftdb"],
        ] {
            let (name, again) =
                (files[files.len() - 1], format!("again-{}", files[files.len() - 1]));
            scratch.stdout(&[&["run", "-o", &again], files].concat());
            // Release 0.1 wrote no count of the rows, and reads one as a comment.
            let uncounted = |name: &str| {
                let is_count = |line: &&str| {
                    line.starts_with("# patterns: ") || line.starts_with("# cycles: ")
                };
                String::from_iter(
                    scratch.read(name).split_inclusive('\n').filter(|line| !is_count(line)),
                )
            };
            assert_eq!(uncounted(&again), uncounted(name));
        }
        let passes = scratch.passes(&["run", "gcd.beh", "--flow", "gcd.flow"]);
        assert_eq!(passes.last().unwrap()["pass"], "cosimulate");
    }
}

#[test]
fn a_plugin_that_was_built_then_still_runs() {
    for scratch in releases() {
        let passes = scratch.passes(&[
            "run",
            "adder.bench",
            "-p",
            "atpg; services",
            "--plugin",
            "plugin.wasm",
        ]);
        let then: Value = serde_json::from_str(&scratch.read("plugin-metrics.json")).unwrap();
        assert_eq!(passes[1]["metrics"]["values"], then["values"]);
        assert!(
            then.as_object().unwrap().keys().all(|key| passes[1]["metrics"].get(key).is_some())
        );
    }
}

/// Each type and function of an interface, under the names of what it stands in.
fn declarations(folder: &Path) -> BTreeSet<String> {
    let mut found = BTreeSet::new();
    for path in entries(folder) {
        let text = std::fs::read_to_string(path).unwrap();
        let words =
            text.lines().flat_map(|line| line.split("//").next().unwrap().split_whitespace());
        let (text, mut scopes) =
            (String::from_iter(words).replace(",)", ")").replace(",}", "}"), Vec::new());
        for piece in text.split_inclusive(['{', '}', ';']) {
            let is_import = |text: &str| text.starts_with("use") || text.starts_with("package");
            if piece.ends_with('{') {
                scopes.push(piece);
            } else if piece.len() > 1 && !is_import(piece) && !scopes.iter().any(|it| is_import(it))
            {
                found.insert(scopes.concat() + piece);
            }
            if piece.ends_with('}') {
                scopes.pop();
            }
        }
    }
    found
}

#[test]
fn the_interface_has_only_grown() {
    let now = declarations(repo("wit").as_ref());
    for scratch in releases() {
        let then = declarations(&scratch.path("wit"));
        assert!(then.contains("interfacesat{resourcesolver{constructor();"));
        assert_eq!(Vec::from_iter(then.difference(&now)), [""; 0]);
    }
}

#[test]
fn every_pass_parameter_and_choice_is_still_there() {
    for scratch in releases() {
        let now = scratch.passes(&["passes"]);
        for line in scratch.read("passes.txt").lines() {
            let mut words = line.split(' ');
            let named = |list: &[Value], name: &str| {
                list.iter().find(|it| it["name"] == name).cloned().expect(line)
            };
            let pass = named(&now, words.next().unwrap());
            for word in words {
                let (name, choices) = word.split_once('=').unwrap_or((word, ""));
                let param = named(pass["params"].as_array().unwrap(), name);
                let is_offered =
                    |choice: &str| param["of"].as_array().unwrap().contains(&choice.into());
                assert!(choices.split_terminator('|').all(is_offered), "{line}");
            }
        }
    }
}
