//! Kensa's STIL, as other tools read it.

use crate::support::{Scratch, repo};
use serde_json::Value;
use std::collections::BTreeMap;

fn texts(list: &Value) -> impl DoubleEndedIterator<Item = &str> {
    list.as_array().unwrap().iter().map(|text| text.as_str().unwrap())
}

/// The stimulus and the response by name, as a user of kyupy gets them from one pattern.
fn by_name(file: &Value, pattern: &Value) -> [BTreeMap<String, char>; 2] {
    let bit = |letter: char, inverted: bool| match letter {
        '0' | 'L' | '1' | 'H' | 'P' => {
            if "1HP".contains(letter) != inverted {
                '1'
            } else {
                '0'
            }
        }
        _ => 'X',
    };
    let [mut stimulus, mut response] = [BTreeMap::new(), BTreeMap::new()];
    let two_cycles = pattern["launch"].get("_pi").is_some();
    let last = if two_cycles { "@2" } else { "" };
    for (call, group, suffix) in
        [("launch", "_pi", ""), ("capture", "_pi", last), ("capture", "_po", "")]
    {
        let letters = pattern[call][group].as_str().unwrap_or_default().chars();
        let named = texts(&file["groups"][group])
            .zip(letters)
            .map(|(name, letter)| (format!("{name}{suffix}"), bit(letter, false)));
        if group == "_pi" { &mut stimulus } else { &mut response }.extend(named);
    }
    for chain in file["chains"].as_array().unwrap() {
        let words = Vec::from_iter(texts(chain));
        let cells = &words[1..words.len() - 1];
        let [load, unload] = [("load", 0), ("unload", words.len() - 1)]
            .map(|(call, end)| pattern[call][words[end]].as_str().unwrap());
        let odd = |words: &[&str]| words.iter().filter(|&&word| word == "!").count() % 2 == 1;
        let places = Vec::from_iter((0..cells.len()).rev().filter(|&at| cells[at] != "!"));
        assert_eq!([load.len(), unload.len()], [places.len(); 2], "kyupy takes no padding");
        for ((at, load), unload) in places.into_iter().zip(load.chars()).zip(unload.chars()) {
            stimulus.insert(cells[at].into(), bit(load, odd(&cells[..at])));
            response.insert(cells[at].into(), bit(unload, odd(&cells[at..])));
        }
    }
    [stimulus, response]
}

#[test]
#[ignore = "needs kyupy and Semi-ATE-STIL"]
fn other_readers_find_our_patterns() {
    let (scratch, python) =
        (Scratch::new(), std::env::var("KENSA_PYTHON").unwrap_or("python3".into()));
    let [design, library] =
        ["awkward.v", "tiny.lib"].map(|name| repo(&format!("circuits/netlists/{name}")));
    // Files without chains or patterns must at least be accepted.
    let accept = |file: &str| scratch.tool(&python, &[&repo("tests/stil/readers.py"), file]);
    scratch.stdout(&["atpg", &repo("circuits/netlists/alu4_gates.v"), &library, "-o", "alu.stil"]);
    scratch.stdout(&["scan-insert", &design, &library, "-o", "t.spf"]);
    _ = ["alu.stil", "t.spf"].map(accept);
    for options in ["", "fill=x", "model=transition"] {
        let pipeline = format!("scan-insert chains=3; atpg {options}");
        scratch.stdout(&["run", &design, &library, "-p", &pipeline, "-o", "t.stil", "-o", "t.pat"]);
        let printed = accept("t.stil");
        let file: Value = serde_json::from_str(printed.lines().last().unwrap()).unwrap();
        let ours = scratch.read("t.pat");
        let header = |key| {
            Vec::from_iter(
                ours.lines().find_map(|line| line.strip_prefix(key)).unwrap().split_whitespace(),
            )
        };
        let (names, rows) = (
            ["# stimulus:", "# response:"].map(header),
            Vec::from_iter(ours.lines().filter(|line| !line.starts_with('#'))),
        );
        let patterns = file["patterns"].as_array().unwrap();
        assert!(patterns.len() == rows.len() && rows.len() > 5);
        for (pattern, row) in patterns.iter().zip(rows) {
            for ((found, names), word) in
                by_name(&file, pattern).iter().zip(&names).zip(row.split(' '))
            {
                let cared = names.iter().zip(word.chars()).filter(|&(_, value)| value != 'X');
                cared.for_each(|(name, value)| {
                    assert_eq!(found.get(*name), Some(&value), "{name} in {pattern}")
                });
            }
        }
    }
}
