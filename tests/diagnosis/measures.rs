//! `diagnosability` and `essential-pairs`.

use super::*;
use crate::support::count;

#[test]
fn essential_counts_are_those_of_listing_every_pair() {
    let scratch = Scratch::new();
    for (seed, patterns) in [1, 2, 5, 9, 20, 70].into_iter().enumerate() {
        let (netlist, stimuli) = random_case(&scratch, seed as u64, patterns);
        let responses = responses(&netlist, &stimuli, &faults(&netlist, Collapse::None));
        let only = |differs: &dyn Fn(usize) -> bool| match (0..patterns)
            .filter(|&it| differs(it))
            .collect::<Vec<_>>()[..]
        {
            [pattern] => Some(pattern),
            _ => None,
        };
        let mut expected: Vec<[usize; 4]> =
            (0..patterns).map(|pattern| [pattern, 0, 0, 0]).collect();
        for pattern in responses.iter().filter_map(|response| only(&|at| !response[at].is_empty()))
        {
            expected[pattern][1] += 1;
        }
        for [a, b] in detected_pairs(&responses) {
            if let Some(pattern) = only(&|at| a[at] != b[at]) {
                expected[pattern][2] += 1;
                expected[pattern][3] +=
                    usize::from(!a[pattern].is_empty() && !b[pattern].is_empty());
            }
        }
        let passes = run(
            &scratch,
            &["d.bench", "t.pat"],
            "essential-pairs; diagnosability collapse=false",
            &[],
        );
        assert_eq!(
            passes[0]["tables"]["by_pattern"]["rows"],
            serde_json::json!(expected),
            "seed {seed}"
        );
        for pass in &passes {
            assert_eq!(
                count(pass, "undistinguished_pairs"),
                alike_pairs(&responses),
                "seed {seed}"
            );
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn the_published_pattern_sets_leave_the_known_pairs() {
    for (name, detected, pairs, np) in
        [("c432", 519, 123, 106_606), ("c880", 942, 76, 167_828), ("c1908", 1869, 373, 1_379_662)]
    {
        let files = ["bench", "test"].map(|end| corpus(&format!("patterns/{name}.{end}")));
        let pass = run(&Scratch::new(), &files, "diagnosability", &[]).remove(0);
        let found = ["detected", "undistinguished_pairs", "np"].map(|metric| count(&pass, metric));
        assert_eq!(found, [detected, pairs, np], "{name}");
    }
}
