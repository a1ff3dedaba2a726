//! The command line: its contract, its errors, and the files that it reads and writes.

use crate::support::{Scratch, count, repo};
use std::io::{BufRead, BufReader};
use std::process::Stdio;

pub const ADDER: &str = "INPUT(a)\nINPUT(b)\nOUTPUT(sum)\ncarry = DFF(next)\np = XOR(a, b)\n\
    sum = XOR(p, carry)\ng = AND(a, b)\nt = AND(p, carry)\nnext = OR(g, t)\n";

/// A scratch folder with a serial adder in `adder.bench`.
pub fn with_adder() -> Scratch {
    let scratch = Scratch::new();
    scratch.write("adder.bench", ADDER);
    scratch
}

fn files(scratch: &Scratch) -> Vec<String> {
    let entries = std::fs::read_dir(scratch.path("")).unwrap();
    let mut names: Vec<String> =
        entries.map(|entry| entry.unwrap().file_name().into_string().unwrap()).collect();
    names.sort();
    names
}

#[test]
fn the_main_flow_writes_a_netlist_and_patterns_that_agree() {
    let scratch = Scratch::new();
    let design = repo("circuits/mac8.bench");
    let run = scratch.passes(&[
        "run",
        &design,
        "-p",
        "stats; atpg; z-dfd budget=1%",
        "-o",
        "o.bench",
        "-o",
        "o.pat",
    ]);
    let points = run[2]["metrics"]["points"].as_array().unwrap().len() as u64;
    assert!((1..=count(&run[0], "lines") / 100).contains(&points));
    assert!(count(&run[2], "undistinguished_after") < count(&run[2], "undistinguished_before"));
    assert_eq!(count(&run[1], "detected") + count(&run[1], "redundant"), count(&run[1], "faults"));
    let again = scratch.passes(&["run", "o.bench", "o.pat", "-p", "stats; fault-sim"]);
    assert_eq!(count(&again[0], "outputs"), count(&run[0], "outputs") + points);
    assert_eq!(
        (count(&again[1], "mismatches"), count(&again[1], "patterns")),
        (0, count(&run[1], "patterns"))
    );
}

#[test]
fn the_example_design_multiplies_and_accumulates() {
    let scratch = Scratch::new();
    scratch.stdout(&["fault-sim", &repo("circuits/mac8.bench"), "--random", "300", "-o", "r.pat"]);
    let number =
        |bits: &str| u32::from_str_radix(&bits.chars().rev().collect::<String>(), 2).unwrap();
    let patterns = scratch.read("r.pat");
    let rows: Vec<_> = patterns
        .lines()
        .filter(|line| !line.starts_with('#'))
        .map(|line| line.split_once(' ').unwrap())
        .collect();
    for (stimulus, response) in &rows {
        let (a, b, accumulator) =
            (number(&stimulus[18..26]), number(&stimulus[26..34]), number(&stimulus[34..]));
        let expected = match &stimulus[..2] {
            "00" => accumulator,
            "01" => (accumulator + a * b).min((1 << 20) - 1),
            _ => 0,
        };
        assert_eq!(number(&response[37..]), expected, "{stimulus}");
    }
    assert_eq!(rows.len(), 300);
}

#[test]
fn the_same_seed_gives_the_same_bytes_on_any_number_of_threads() {
    let scratch = Scratch::new();
    let design = repo("circuits/mac8.bench");
    let run = |seed: &str, threads: &str| {
        scratch.stdout(&[
            "run",
            &design,
            "-p",
            "atpg; z-dfd",
            "-o",
            "o.pat",
            "--seed",
            seed,
            "--threads",
            threads,
        ]);
        scratch.read("o.pat")
    };
    assert_eq!(run("7", "1"), run("7", "3"));
    assert_ne!(run("7", "1"), run("8", "1"));
}

#[test]
fn fault_sim_names_what_it_misses_and_finds_wrong_responses() {
    let scratch = with_adder();
    scratch.write("t.vec", "000 00\n110 00\n000\nEND\n");
    let pass = &scratch.passes(&["fault-sim", "adder.bench", "t.vec"])[0];
    let (faults, detected) = (count(pass, "faults"), count(pass, "detected"));
    let rows = |table: &str| pass["tables"][table]["rows"].as_array().unwrap().clone();
    assert_eq!(rows("undetected").len() as u64, faults - detected);
    assert!(rows("undetected").iter().any(|row| row[0] == "carry:sa0"));
    assert_eq!(
        rows("new_faults").iter().map(|row| row[1].as_u64().unwrap()).sum::<u64>(),
        detected
    );
    assert_eq!(rows("mismatches"), [serde_json::json!([1, "carry", "0", "1"])]);
    assert_eq!(
        pass["series"]["coverage"]["points"].as_array().unwrap().last().unwrap()[1],
        pass["metrics"]["test_coverage"]
    );
}

#[test]
fn atpg_options_show_in_the_patterns_and_keep_the_coverage_they_claim() {
    let scratch = Scratch::new();
    let design = repo("circuits/mac8.bench");
    for options in [
        "fill=x",
        "fill=adjacent",
        "detections=3",
        "hold=clear=0,enable=1",
        "model=transition",
        "launch=shift steady-inputs",
        "collapse=false",
    ] {
        let made = &scratch.passes(&[
            "run",
            &design,
            "-p",
            &format!("atpg effort=fast {options}"),
            "-o",
            "t.pat",
        ])[0];
        let collapse = (options != "collapse=false").to_string();
        let graded = &scratch.passes(&["fault-sim", &design, "t.pat", "--collapse", &collapse])[0];
        assert_eq!(
            (count(graded, "detected"), count(graded, "mismatches")),
            (count(made, "detected"), 0),
            "{options}"
        );
        assert_eq!(count(made, "aborted"), 0, "{options}");
        let text = scratch.read("t.pat");
        let mut rows = text.lines().filter(|line| !line.starts_with('#'));
        if options.starts_with("hold") {
            assert!(rows.all(|row| row.starts_with("01")));
            assert!(count(made, "untestable") > 0 && count(made, "redundant") == 1);
        } else {
            assert_eq!(rows.any(|row| row.contains('X')), options == "fill=x", "{options}");
        }
    }
}

#[test]
fn flows_packed_files_and_odd_extensions_are_understood() {
    let scratch = with_adder();
    scratch.write("a.flow", "\u{feff}# a flow\r\nATPG Effort=FAST  # quick\r\n\r\nfault-sim\r\n");
    let first = scratch.passes(&[
        "run",
        "adder.bench",
        "--flow",
        "a.flow",
        "-o",
        "a.BENCH.gz",
        "-o",
        "patterns=a.txt",
    ]);
    std::fs::rename(scratch.path("a.BENCH.gz"), scratch.path("netlist")).unwrap();
    let second = scratch.passes(&["fault-sim", "a.txt", "netlist"]);
    assert_eq!(first[1]["metrics"], second[0]["metrics"]);
}

#[test]
fn misuse_is_found_before_any_pass_runs() {
    let scratch = with_adder();
    scratch.write("bad.flow", "stats\natpg efort=fast\n");
    let cases: [(&[&str], &str); 13] = [
        (&["run", "adder.bench", "-p", "stats; atgp"], "did you mean `atpg`?"),
        (
            &["run", "adder.bench", "--flow", "bad.flow"],
            "bad.flow:2: atpg: unknown parameter `efort`; did you mean `effort`?",
        ),
        (&["run", "adder.bench", "-p", "stats; atpg effort=fsat"], "did you mean `fast`?"),
        (&["run", "adder.bench", "-p", "stats; atpg detections=0"], "from 1 to 1000"),
        (&["run", "adder.bench", "-p", "atpg; z-dfd budget=200%"], "from 0% to 100%"),
        (&["run", "adder.bench", "-p", "stats; z-dfd"], "z-dfd: needs patterns"),
        (&["stats", "adder.bench", "-o", "x.pat"], "no patterns"),
        (&["stats", "adder.bench", "-o", "x.bnech"], "did you mean `bench`?"),
        (&["stats", "adder.bench", "-o", "x.bench", "-o", "./x.bench"], "named twice"),
        (&["stat", "adder.bench"], "did you mean `stats`?"),
        (&["atpg", "adder.bench", "--efort", "fast"], "did you mean `--effort`?"),
        (&["atpg", "adder.bench", "--hold", "cary=1"], "did you mean `carry`?"),
        (&["help", "z-dfe"], "did you mean `z-dfd`?"),
    ];
    for (arguments, expected) in cases {
        let message = scratch.fails(2, arguments);
        assert!(message.contains(expected), "{arguments:?}: {message}");
        assert!(scratch.run(arguments).stdout.is_empty(), "{arguments:?}");
    }
    assert_eq!(files(&scratch), ["adder.bench", "bad.flow"]);
}

/// Each file of `tests/errors` has the start of its message in a last line, `# error: ...`.
#[test]
fn bad_files_are_refused_with_their_line_and_a_remedy() {
    let scratch = with_adder();
    let cases: Vec<_> = std::fs::read_dir(repo("tests/errors"))
        .unwrap()
        .map(|entry| entry.unwrap().path())
        .collect();
    assert!(cases.len() >= 10);
    for path in cases {
        let (name, text) =
            (path.file_name().unwrap().to_str().unwrap(), std::fs::read_to_string(&path).unwrap());
        scratch.write(name, &text);
        let expected = text.rsplit_once("# error: ").unwrap().1.trim_end();
        let others: &[&str] = if name.ends_with(".bench") { &[] } else { &["adder.bench"] };
        let message = scratch.fails(1, &[&["stats", name], others].concat());
        assert!(message.starts_with(&format!("error: {name}:{expected}")), "{message}");
    }
}

#[test]
fn tests_fit_the_verilog_that_was_written_with_them() {
    let scratch = Scratch::new();
    for (design, pass, test) in [
        ("mac8.bench", "atpg", "x.pat"),
        ("mac8.bench", "atpg launch=capture", "x.pat"),
        ("fsm/bus_arbiter.kiss2", "fsm-testgen encoding=one-hot", "x.seq"),
    ] {
        scratch.stdout(&[
            "run",
            &repo(&format!("circuits/{design}")),
            "-p",
            pass,
            "-o",
            "x.v",
            "-o",
            test,
        ]);
        let graded = scratch.passes(&["fault-sim", "x.v", test]).remove(0);
        assert!(count(&graded, "mismatches") == 0 && count(&graded, "detected") > 100, "{pass}");
    }
}

#[test]
fn later_versions_and_blank_files_are_refused() {
    let scratch = with_adder();
    scratch.write("later.flow", "# Kensa flow, version: 2\nstats\n");
    let message = scratch.fails(1, &["run", "adder.bench", "--flow", "later.flow"]);
    assert!(message.contains("later.flow:1: version `2`"), "{message}");
    for (name, text, expected) in [
        (
            "later.beh",
            "// Kensa behaviour, version: 2\ninput u2 a; output u2 y; y = a;",
            ":1: version `2`",
        ),
        ("blank.pat", "\n", ": the file is empty"),
        ("blank.seq", "", ": the file is empty"),
    ] {
        scratch.write(name, text);
        assert!(
            scratch
                .fails(1, &["stats", "adder.bench", name])
                .contains(&format!("{name}{expected}"))
        );
    }
}

#[test]
fn a_failed_run_leaves_old_outputs_as_they_were() {
    let scratch = with_adder();
    scratch.write("old.pat", "precious");
    assert!(
        scratch
            .fails(1, &["atpg", "adder.bench", "-o", "old.pat", "-o", "absent/x.bench"])
            .contains("does not exist")
    );
    scratch.fails(2, &["run", "adder.bench", "-p", "atpg; atpg hold=z=1", "-o", "old.pat"]);
    assert!(scratch.fails(1, &["stats", "absent.bench"]).contains("cannot read absent.bench"));
    assert_eq!((scratch.read("old.pat").as_str(), files(&scratch).len()), ("precious", 2));
}

#[cfg(unix)]
#[test]
fn ctrl_c_stops_a_pass_and_leaves_no_file() {
    let scratch = with_adder();
    let rogue = repo("tests/rogue/rogue.wasm");
    let arguments = [
        "run",
        "adder.bench",
        "--plugin",
        &rogue,
        "-p",
        "stats; misbehave how=loop",
        "-o",
        "x.bench",
    ];
    let mut child =
        scratch.command(&arguments).stdout(Stdio::piped()).stderr(Stdio::null()).spawn().unwrap();
    let mut first_line = String::new();
    BufReader::new(child.stdout.as_mut().unwrap()).read_line(&mut first_line).unwrap();
    scratch.tool("sh", &["-c", &format!("kill -INT {}", child.id())]);
    assert_eq!(child.wait().unwrap().code(), Some(130));
    assert_eq!(files(&scratch), ["adder.bench"]);
}

#[test]
#[cfg(unix)]
#[ignore = "needs util-linux's script for a terminal"]
fn progress_shows_on_a_terminal_and_nowhere_else() {
    let scratch = with_adder();
    let arguments = [
        "misbehave",
        "adder.bench",
        "--how",
        "progress",
        "--plugin-time",
        "1",
        "--plugin",
        "rogue.wasm",
    ];
    std::fs::copy(repo("tests/rogue/rogue.wasm"), scratch.path("rogue.wasm")).unwrap();
    std::os::unix::fs::symlink(env!("CARGO_BIN_EXE_kensa"), scratch.path("kensa")).unwrap();
    let command =
        format!("stty cols 80; TERM=xterm KENSA_CACHE=cache ./kensa {}", arguments.join(" "));
    assert!(scratch.tool("script", &["-qc", &command, "/dev/null"]).contains("dawdling ["));
    assert!(!scratch.fails(1, &arguments).contains("dawdling"));
}

#[test]
fn every_pass_has_help_that_lists_its_parameters() {
    let scratch = Scratch::new();
    let listing = scratch.stdout(&["passes"]);
    let passes = scratch.passes(&["passes"]);
    assert!(passes.iter().any(|pass| pass["plugin"] == "diagnosability"));
    for pass in passes {
        let name = pass["name"].as_str().unwrap();
        let help = scratch.stdout(&["help", name]);
        assert!(
            listing.contains(&format!("\n{name} ")) && help == scratch.stdout(&[name, "--help"]),
            "{name}"
        );
        for param in pass["params"].as_array().unwrap() {
            assert!(
                help.contains(&format!("\n  {} (", param["name"].as_str().unwrap()))
                    && param["help"] != "",
                "{name} {param}"
            );
        }
    }
}

#[test]
fn compare_prints_a_row_for_each_design_and_value_and_keeps_them_when_one_fails() {
    let scratch = with_adder();
    scratch.write("=odd,name.bench", ADDER);
    let pipeline =
        ["-p", "atpg collapse={true,false}", "--metrics", "faults,atpg.aborted", "--format", "csv"];
    let printed =
        scratch.stdout(&[&["compare", "adder.bench", "=odd,name.bench"], &pipeline[..]].concat());
    let rows = "true,26,0\n@,false,32,0\n";
    let expected = format!("design,atpg.collapse,faults,atpg.aborted\n@,{rows}")
        .replace('@', "adder.bench")
        + &format!("@,{rows}").replace('@', "\"'=odd,name.bench\"");
    assert_eq!(printed, expected);
    let output = scratch.run(&["compare", "absent.bench", "adder.bench", "-p", "stats", "--json"]);
    let table: serde_json::Value = serde_json::from_slice(&output.stdout).unwrap();
    assert_eq!(
        (output.status.code(), &table["columns"][1], &table["rows"][1][1]),
        (Some(1), &"inputs".into(), &2.into())
    );
}
