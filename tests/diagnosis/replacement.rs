//! `replace-patterns`.

use super::*;
use crate::support::{corpus_files, count, repo};

#[test]
fn the_new_patterns_tell_apart_all_that_every_stimulus_does() {
    let scratch = Scratch::new();
    let mut replaced = 0;
    for (seed, patterns) in [1, 3, 8, 8, 12, 12, 30, 70].into_iter().enumerate() {
        let (netlist, old) = random_case(&scratch, seed as u64, patterns);
        let pass = run(
            &scratch,
            &["d.bench", "t.pat"],
            "replace-patterns effort=fast",
            &["-o", "new.pat"],
        )
        .remove(0);
        let width = old.width();
        let every = Vectors::from_rows(
            width,
            (0..1 << width).map(|bits| (0..width).map(move |at| Logic::from(bits >> at & 1 == 1))),
        );
        let (new, faults) = (
            read_patterns(&scratch, "new.pat", &netlist).stimuli,
            faults(&netlist, Collapse::Gates),
        );
        let [best, found] = [&every, &new].map(|stimuli| responses(&netlist, stimuli, &faults));
        assert!(best.iter().map(is_detected).eq(found.iter().map(is_detected)), "seed {seed}");
        let counts =
            ["undistinguished_pairs", "equivalent_pairs"].map(|metric| count(&pass, metric));
        assert_eq!(
            [alike_pairs(&found), counts[0], counts[1]],
            [alike_pairs(&best); 3],
            "seed {seed}"
        );
        assert_eq!(count(&pass, "patterns"), new.len() as u64);
        assert!(patterns < 30 || new.len() == patterns, "seed {seed} grew to {}", new.len());
        replaced += count(&pass, "replaced");
    }
    assert!(replaced > 8, "only {replaced} patterns were replaced");
}

#[test]
fn a_solver_that_gives_up_loses_no_distinction_and_claims_no_proof() {
    let scratch = Scratch::new();
    let files = [repo("circuits/mac8.bench")];
    let passes =
        run(&scratch, &files, "atpg effort=fast; replace-patterns effort=fast conflicts=0", &[]);
    let [before, after, unresolved] =
        ["undistinguished_before", "undistinguished_pairs", "unresolved_pairs"]
            .map(|it| count(&passes[1], it));
    assert!(0 < unresolved && after <= before, "{}", passes[1]["metrics"]);
    assert_eq!(count(&passes[1], "detected"), count(&passes[0], "detected"));
}

#[test]
fn held_and_steady_inputs_stay_so_and_threads_change_nothing() {
    let scratch = Scratch::new();
    let (netlist, _) = random_case(&scratch, 0, 1);
    let rules = "hold=i1=1 steady-inputs";
    run(&scratch, &["d.bench"], &format!("atpg model=transition fill=x {rules}"), &["-o", "t.pat"]);
    let all = scratch.read("t.pat");
    let first = all.lines().position(|line| !line.starts_with('#')).unwrap();
    scratch.write("t.pat", all.lines().take(first + 1).collect::<Vec<_>>().join("\n"));
    let pipeline = format!("replace-patterns effort=fast {rules}");
    let texts = ["1", "3"].map(|threads| {
        let pass = run(
            &scratch,
            &["d.bench", "t.pat"],
            &pipeline,
            &["-o", "new.pat", "--threads", threads],
        )
        .remove(0);
        assert_eq!(count(&pass, "unresolved_pairs"), 0);
        assert!(count(&pass, "patterns") > count(&pass, "patterns_before"));
        scratch.read("new.pat")
    });
    assert_eq!(texts[0], texts[1]);
    let stimuli = read_patterns(&scratch, "new.pat", &netlist).stimuli;
    for row in (0..stimuli.len()).map(|row| stimuli.spell(row)) {
        assert!(&row[1..2] == "1" && row[..4] == row[7..], "{row}");
    }
    let error = scratch.fails(1, &["replace-patterns", "d.bench", "new.pat", "--hold", "i1=0"]);
    assert!(error.contains("the patterns break `hold`"), "{error}");
}

#[test]
#[ignore = "needs the corpus"]
fn every_pair_of_every_iscas_circuit_is_resolved() {
    let files = [corpus_files("iscas85", ".bench"), corpus_files("iscas89", ".bench")].concat();
    // Of a circuit with a `.1` revision, only that.
    for file in files.iter().filter(|it| !files.contains(&it.replace(".bench", ".1.bench"))) {
        let pipeline = "atpg effort=fast; replace-patterns effort=fast";
        let passes = run(&Scratch::new(), &[file], pipeline, &[]);
        assert_eq!(
            ["unresolved_pairs", "aborted"].map(|it| count(&passes[1], it)),
            [0, 0],
            "{file}"
        );
        assert_eq!(count(&passes[1], "detected"), count(&passes[0], "detected"), "{file}");
    }
}

#[test]
#[ignore = "needs the corpus"]
fn the_sets_stay_small_and_near_their_lower_bounds() {
    for (name, most) in [("s526", 52), ("s820", 114), ("s838", 107)] {
        let pipeline = "atpg; replace-patterns; replace-patterns effort=fast bound=true";
        let pass = run(&Scratch::new(), &iscas89(name), pipeline, &[]).remove(2);
        let [bound, patterns] = ["lower_bound", "patterns"].map(|it| count(&pass, it));
        assert!(
            bound <= patterns && patterns <= most.min(bound * 6 / 5),
            "{name}: {}",
            pass["metrics"]
        );
    }
}
