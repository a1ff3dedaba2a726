//! `inject` and `diagnose`.

use super::*;
use crate::support::{count, repo};

/// A scratch folder with the multiplier as `d.bench` and tests for it as `t.pat`.
fn tested(options: &str) -> Scratch {
    let scratch = Scratch::new();
    let pipeline = format!("atpg effort=fast {options}");
    run(&scratch, &[repo("circuits/mac8.bench")], &pipeline, &["-o", "d.bench", "-o", "t.pat"]);
    scratch
}

fn inject(scratch: &Scratch, options: &str, seed: u64) -> Value {
    let more = ["-o", "x.log", "--seed", &seed.to_string()];
    run(scratch, &["d.bench", "t.pat"], &format!("inject {options}"), &more).remove(0)
}

fn diagnose(scratch: &Scratch, log: &str) -> Value {
    scratch.passes(&["diagnose", "d.bench", "t.pat", log]).remove(0)
}

#[test]
fn the_top_class_and_every_tally_are_the_reference_simulators() {
    let scratch = Scratch::new();
    for seed in 0..6 {
        let (netlist, stimuli) = random_case(&scratch, seed, 80);
        let faults = faults(&netlist, Collapse::None);
        let all: Vec<String> = faults.iter().map(|fault| fault.name(&netlist)).collect();
        let responses = responses(&netlist, &stimuli, &faults);
        let response = |name: &str| all.iter().position(|it| it == name).map(|at| &responses[at]);
        let defect = inject(&scratch, "", seed)["metrics"]["defect"][0].clone();
        let log = scratch.read("x.log");
        inject(&scratch, &format!("fault={}", defect.as_str().unwrap()), 99);
        assert_eq!(scratch.read("x.log"), log);

        let (pass, seen) =
            (diagnose(&scratch, "x.log"), response(defect.as_str().unwrap()).unwrap());
        let mut top = names(&pass["metrics"]["top_class"]);
        top.sort_by_key(|&name| all.iter().position(|it| it == name));
        assert!(
            top.iter().eq(all.iter().zip(&responses).filter(|it| it.1 == seen).map(|it| it.0)),
            "seed {seed}"
        );
        let only_in = |a: &Response, b: &Response| -> usize {
            a.iter().zip(b).map(|(a, b)| a.iter().filter(|it| !b.contains(it)).count()).sum()
        };
        for row in pass["tables"]["suspects"]["rows"]
            .as_array()
            .unwrap()
            .iter()
            .filter(|row| row[3] != "both-ways")
        {
            let own = response(row[2].as_str().unwrap()).unwrap();
            let (missed, mispredicted) = (only_in(seen, own), only_in(own, seen));
            assert_eq!(
                row.as_array().unwrap()[4..7],
                [seen.concat().len() - missed, missed, mispredicted],
                "seed {seed}"
            );
        }
    }
}

#[test]
fn a_log_that_is_cut_short_or_saved_as_a_table_still_finds_the_fault() {
    for model in ["", "model=transition"] {
        let scratch = tested(model);
        for seed in 1..4 {
            let injected = inject(&scratch, "", seed);
            let log = scratch.read("x.log");
            let failures: Vec<&str> = log.lines().filter(|line| line.starts_with("FAIL")).collect();
            let values = |line: &&str| {
                line.split([' ', '=']).skip(2).step_by(2).collect::<Vec<_>>().join(",") + "\r\n"
            };
            scratch.write("x.csv", failures.iter().map(values).collect::<String>());
            scratch.write(
                "cut.txt",
                format!("VCD info: dumping\n{}", failures[..failures.len().div_ceil(2)].join("\n")),
            );
            for (file, complete) in [("x.log", true), ("x.csv", false), ("cut.txt", false)] {
                let metrics = &diagnose(&scratch, file)["metrics"];
                assert!(
                    metrics["top_class"]
                        .as_array()
                        .unwrap()
                        .contains(&injected["metrics"]["defect"][0]),
                    "{file}: {metrics}"
                );
                assert_eq!(
                    (&metrics["complete"], &metrics["verdict"]),
                    (&complete.into(), &"one fault explains the log".into())
                );
            }
        }
    }
}

#[test]
fn two_faults_are_named_as_two_defects() {
    let scratch = Scratch::new();
    scratch.write("d.bench", "INPUT(a)\nINPUT(b)\nINPUT(c)\nINPUT(d)\nOUTPUT(y)\nOUTPUT(z)\ny = XOR(a, b)\nz = XOR(c, d)\n");
    scratch.write("t.pat", "0000\n0101\n1010\n1111\n0110\n");
    let rows = |options: &str, count: usize| {
        inject(&scratch, options, 1);
        let table = diagnose(&scratch, "x.log")["tables"]["suspects"]["rows"].take();
        (0..count)
            .map(|at| {
                format!("{} {} {}", table[at][1], table[at][2], table[at][3]).replace('"', "")
            })
            .collect::<Vec<_>>()
    };
    assert_eq!(rows("fault=a:sa1,d:sa0", 2), ["1 a:sa1 always", "2 d:sa0 always"]);
    let log = "# Kensa fail log 1\nFAIL pattern=4 pin=z\n# FAILED: 1 mismatches\n";
    for bridge in ["a,c:dominant", "a,c:and"] {
        inject(&scratch, &format!("bridge={bridge}"), 1);
        assert_eq!(scratch.read("x.log"), log);
    }
    inject(&scratch, "bridge=a,c:or", 1);
    assert_eq!(scratch.read("x.log"), log.replace("=z", "=y"));
}

#[test]
fn mistakes_are_explained_and_a_good_chip_has_no_suspect() {
    let scratch = tested("");
    scratch.write("x.log", "FAIL pattern=9999 chain=0 cell=0\n");
    let cases: [(i32, &[&str], &str); 6] = [
        (1, &["diagnose", "d.bench", "t.pat", "x.log"], "x.log:1: there is no pattern 9999"),
        (2, &["diagnose", "d.bench", "x.log"], "the patterns that were applied"),
        (2, &["diagnose", "d.bench", "t.pat"], "needs fail-log"),
        (1, &["inject", "d.bench", "t.pat", "--fault", "nowhere:sa0"], "there is no net `nowhere`"),
        (1, &["inject", "d.bench", "t.pat", "--fault", "a"], "`a` is not a fault"),
        (1, &["inject", "d.bench", "t.pat", "--bridge", "a,a"], "two different nets"),
    ];
    for (status, arguments, message) in cases {
        let error = scratch.fails(status, arguments);
        assert!(error.contains(message), "{error}");
    }
    scratch.write("x.log", "# PASS: 30 patterns\n");
    assert_eq!(count(&diagnose(&scratch, "x.log"), "suspects"), 0);
}

/// Injects `trials` defects of each kind after `prepare`, which ends with patterns.
fn check_rates(files: &[String], prepare: &str, trials: usize) {
    let kinds = ["single", "single limit=3", "double", "bridge"]
        .map(|it| format!("diagnose trials={trials} defect={it}"));
    let sharpen = format!("replace-patterns effort=fast; {0}; z-dfd; {0}", kinds[0]);
    let mut passes =
        run(&Scratch::new(), files, &format!("{prepare}; {}; {sharpen}", kinds.join(";")), &[]);
    passes.retain(|pass| pass["pass"] == "diagnose");
    for at in [0, 1, 4, 5] {
        assert_eq!(
            number(&passes[at], "top_class_percent"),
            100.0,
            "{files:?}: {}",
            passes[at]["metrics"]
        );
    }
    for pass in &passes[2..4] {
        assert!(number(pass, "top_five_percent") >= 90.0, "{files:?}: {}", pass["metrics"]);
    }
    let suspects = [0, 5].map(|at| number(&passes[at], "mean_suspects"));
    assert!(suspects[1] < suspects[0], "{files:?}: {suspects:?}");
}

#[test]
fn injected_defects_are_found_in_the_multiplier() {
    check_rates(&[repo("circuits/mac8.bench")], "atpg effort=fast", 300);
}

#[test]
#[ignore = "needs the corpus"]
fn a_thousand_injected_defects_are_found_in_s38417_and_in_a_mapped_design() {
    check_rates(&iscas89("s38417"), "atpg effort=fast", 1000);
    check_rates(&mapped_design(), "atpg", 1000);
}
