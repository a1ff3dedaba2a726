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
    let (netlist, _) = random_case(&scratch, 3, 1);
    let rules = "hold=i1=1 steady-inputs";
    let pipeline =
        format!("atpg model=transition fill=x {rules}; replace-patterns effort=fast {rules}");
    let texts = ["1", "3"].map(|threads| {
        let pass = run(&scratch, &["d.bench"], &pipeline, &["-o", "new.pat", "--threads", threads])
            .remove(1);
        assert_eq!(count(&pass, "unresolved_pairs"), 0);
        assert!(count(&pass, "undistinguished_pairs") < count(&pass, "undistinguished_before"));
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

/// The most patterns that may be added, in percent.
fn growth_target(file: &str) -> Option<u64> {
    let among = |names: &[&str]| names.iter().any(|name| file.ends_with(&format!("/{name}.bench")));
    let large = among(&["s5378", "s9234.1", "s13207.1", "s15850.1", "s38417", "s38584.1"]);
    among(&["s526", "s641", "s713", "s820", "s832", "s838", "s953"])
        .then_some(0)
        .or(large.then_some(15))
}

#[test]
#[ignore = "needs the corpus"]
fn every_pair_of_every_iscas_circuit_is_resolved_with_few_more_patterns() {
    for file in [corpus_files("iscas85", ".bench"), corpus_files("iscas89", ".bench")].concat() {
        let target = growth_target(&file);
        let pipeline = if target.is_some() {
            "atpg; replace-patterns"
        } else {
            "atpg effort=fast; replace-patterns effort=fast"
        };
        let passes = run(&Scratch::new(), &[&file], pipeline, &[]);
        assert_eq!(
            ["unresolved_pairs", "aborted"].map(|it| count(&passes[1], it)),
            [0, 0],
            "{file}"
        );
        assert_eq!(count(&passes[1], "detected"), count(&passes[0], "detected"), "{file}");
        let [before, after] = [0, 1].map(|at| count(&passes[at], "patterns"));
        assert!(
            target.is_none_or(|percent| 100 * after <= (100 + percent) * before),
            "{file}: {before} to {after}"
        );
    }
}
