//! `--shard` and `kensa merge`, by hand and under Slurm.

use crate::support::{Scratch, corpus, count, repo};
use serde_json::Value;

/// Runs `arguments` in shards, and returns their files, the last first.
fn shards(scratch: &Scratch, arguments: &[&str], shards: usize) -> Vec<String> {
    let run = |index: usize| {
        let file = format!("{index}.kensa");
        scratch
            .stdout(&[arguments, &["--shard", &format!("{index}/{shards}"), "-o", &file]].concat());
        file
    };
    (1..=shards).rev().map(run).collect()
}

fn merged(scratch: &Scratch, files: &[String], more: &[&str]) -> Vec<Value> {
    let files = Vec::from_iter(files.iter().map(String::as_str));
    scratch.passes(&[&["merge"], &files[..], more].concat())
}

#[test]
fn merged_fault_simulation_equals_a_single_run() {
    let (scratch, design) = (Scratch::new(), repo("circuits/mac8.bench"));
    for pipeline in ["fault-sim random=9 drop=false", "atpg effort=fast launch=capture; fault-sim"]
    {
        let arguments = ["run", &design, "-p", pipeline, "--seed", "7"];
        let whole = scratch.passes(&arguments).pop().unwrap();
        let joined = merged(&scratch, &shards(&scratch, &arguments, 3), &[]).remove(0);
        assert!(count(&whole, "detected") > 500);
        for part in ["pass", "params", "metrics", "tables", "series"] {
            assert_eq!(joined[part], whole[part], "{pipeline}");
        }
    }
}

#[test]
fn merged_patterns_have_the_coverage_of_a_single_run() {
    let (scratch, design) = (Scratch::new(), repo("circuits/mac8.bench"));
    for params in ["", "effort=fast", "fill=x", "detections=2", "model=transition steady-inputs"] {
        let arguments = ["run", &design, "-p", &format!("atpg {params}")];
        let whole = scratch.passes(&arguments).remove(0);
        let joined = merged(&scratch, &shards(&scratch, &arguments, 4), &["-p", "fault-sim"]);
        for metric in ["faults", "detected", "redundant", "untestable", "aborted", "fully_detected"]
        {
            assert_eq!(
                joined[0]["metrics"][metric], whole["metrics"][metric],
                "{params}: {metric}"
            );
        }
        assert_eq!(joined[0]["tables"]["undetected"], whole["tables"]["undetected"]);
        assert_eq!(count(&joined[1], "detected"), count(&whole, "detected"), "{params}");
        assert!(
            !params.is_empty()
                || count(&joined[0], "patterns") * 4 <= count(&whole, "patterns") * 5
        );
    }
}

#[test]
fn there_may_be_more_shards_than_faults() {
    let scratch = Scratch::new();
    scratch.write("not.bench", "INPUT(a)\nOUTPUT(y)\ny = NOT(a)\n");
    let pass = merged(&scratch, &shards(&scratch, &["atpg", "not.bench"], 3), &[]).remove(0);
    assert_eq!([count(&pass, "detected"), count(&pass, "patterns")], [2, 2]);
}

#[test]
fn missing_repeated_and_mismatched_shards_are_refused() {
    let scratch = crate::cli::with_adder();
    shards(&scratch, &["atpg", "adder.bench"], 3);
    let refusal =
        |third: &str| scratch.fails(1, &["merge", "1.kensa", "2.kensa", third, "-o", "x.pat"]);
    assert!(scratch.fails(1, &["merge", "2.kensa"]).contains("missing 2 of 3 shards (1,3)"));
    assert!(refusal("2.kensa").contains("shard 2/3 is given twice"));
    let other = repo("circuits/mac8.bench");
    let strangers: [(&[&str], &str); 6] = [
        (&["atpg", "adder.bench", "--shard", "3/4"], "its number of shards is not that of 1.kensa"),
        (&["atpg", "adder.bench", "--shard", "3/3", "--seed", "2"], "its seed"),
        (&["atpg", "adder.bench", "--shard", "3/3", "--fill", "0"], "its set of parameters"),
        (&["fault-sim", "adder.bench", "--shard", "3/3", "--random", "2"], "its pass"),
        (&["atpg", &other, "--shard", "3/3"], "its design"),
        (&["atpg", "adder.bench"], "not a shard"),
    ];
    for (arguments, expected) in strangers {
        scratch.stdout(&[arguments, &["-o", "other.kensa"]].concat());
        assert!(refusal("other.kensa").contains(&format!("other.kensa: {expected}")), "{expected}");
    }
    assert!(scratch.fails(1, &["stats", "1.kensa"]).contains("`kensa merge`"));
    for (pipeline, shard, output) in [
        ("atpg; stats", "1/2", "x.kensa"),
        ("atpg", "0/2", "x.kensa"),
        ("atpg", "1/2", "x.pat"),
        ("atpg scan=none", "1/2", "x.kensa"),
    ] {
        assert!(
            scratch
                .fails(2, &["run", "adder.bench", "-p", pipeline, "--shard", shard, "-o", output])
                .contains("shard")
        );
    }
    assert!(!scratch.path("x.pat").exists() && !scratch.path("x.kensa").exists());
}

#[test]
#[ignore = "needs the corpus, root, and Debian's slurmctld, slurmd, slurm-client, munge and iproute2"]
fn a_slurm_array_survives_a_killed_task() {
    let scratch = Scratch::with_examples();
    let design = corpus("iscas89/s5378.bench");
    // Task 2 reads its design from a pipe, so it is still running when it is killed.
    let script = format!(
        r#"mkfifo held.bench
        cp '{design}' s5378.bench
        sbatch --wait --array=1,3 examples/slurm/shards.sh parts 3 s5378.bench -p atpg
        job=$(sbatch --parsable --array=2 examples/slurm/shards.sh parts 3 held.bench -p atpg)
        exec 3> held.bench
        head -n 100 s5378.bench >&3
        scancel --batch --signal=KILL "$job"_2
        while [[ -n $(squeue --noheader) ]]; do sleep 0.2; done
        kensa merge parts/*.kensa 2> refusal || true
        sbatch --wait --array=2 examples/slurm/shards.sh parts 3 s5378.bench -p atpg"#
    );
    scratch.shell(&["bash", &repo("tests/with-slurm.sh")], &script);
    assert!(scratch.read("refusal").contains("missing 1 of 3 shards (2)"));
    let files = ["parts/1.kensa", "parts/2.kensa", "parts/3.kensa"].map(String::from);
    let passes = merged(&scratch, &files, &["-p", "fault-sim"]);
    assert_eq!([count(&passes[0], "redundant"), count(&passes[1], "detected")], [40, 4603 - 40]);
}
