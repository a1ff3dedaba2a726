//! `z-dfd`.

use super::*;
use crate::support::{count, repo};
use kensa_model::NetId;

#[test]
fn the_counts_are_the_reference_simulators_and_one_point_is_the_best_one() {
    let scratch = Scratch::new();
    for seed in 0..4 {
        let (netlist, stimuli) = random_case(&scratch, seed, 10);
        let mut detected = faults(&netlist, Collapse::Gates);
        detected.retain(|&fault| is_detected(&responses(&netlist, &stimuli, &[fault])[0]));
        let alike_with = |points: &[NetId]| {
            let mut edited = netlist.clone();
            points.iter().for_each(|&net| edited.add_output("point", net));
            alike_pairs(&responses(&edited, &stimuli, &detected))
        };
        let inner =
            netlist.ids().filter(|&net| netlist.outputs.iter().all(|output| output.net != net));
        let best = inner.map(|net| alike_with(&[net])).min().unwrap();
        for (method, budget) in [
            ("exact", 0),
            ("exact", 1),
            ("exact", 5),
            ("exact", 99),
            ("random", 3),
            ("heuristic", 3),
        ] {
            let pass = run(
                &scratch,
                &["d.bench", "t.pat"],
                &format!("z-dfd method={method} budget={budget}"),
                &[],
            )
            .remove(0);
            let points: Vec<NetId> = names(&pass["metrics"]["points"])
                .iter()
                .map(|&name| netlist.by_name()[name])
                .collect();
            let counts =
                ["undistinguished_before", "undistinguished_after"].map(|it| count(&pass, it));
            assert_eq!(
                counts,
                [alike_with(&[]), alike_with(&points)],
                "seed {seed}, {method} {budget}"
            );
            assert!(
                points.len() <= budget && (budget != 1 || counts[1] == best),
                "seed {seed}, {method} {budget}"
            );
        }
    }
}

#[test]
fn points_keep_the_function_and_the_patterns_fit_the_new_netlist() {
    let scratch = Scratch::new();
    let file = repo("circuits/mac8.bench");
    scratch.write("old.bench", std::fs::read(&file).unwrap());
    let old = read_netlist(&scratch, "old.bench");
    for (observe, model) in
        [("outputs", ""), ("flops", ""), ("flops", "launch=shift"), ("flops", "launch=capture")]
    {
        run(&scratch, &[&file], &format!("atpg effort=fast {model}"), &["-o", "old.pat"]);
        let pipeline = format!("z-dfd budget=4 observe={observe}");
        let pass =
            run(&scratch, &[&file, "old.pat"], &pipeline, &["-o", "new.bench", "-o", "new.pat"])
                .remove(0);
        let (new, points) =
            (read_netlist(&scratch, "new.bench"), names(&pass["metrics"]["points"]));
        let added = [new.outputs.len() - old.outputs.len(), new.flops.len() - old.flops.len()];
        assert_eq!(added, if observe == "flops" { [0, 4] } else { [4, 0] });
        let (before, after) =
            (read_patterns(&scratch, "old.pat", &old), read_patterns(&scratch, "new.pat", &new));
        let first = if observe == "flops" { old.observed().count() } else { old.outputs.len() };
        let (old, new, nets) = (Reference::new(&old), Reference::new(&new), old.by_name());
        for row in 0..before.stimuli.len() {
            let [given, widened] =
                [&before, &after].map(|it| it.stimuli.row(row).collect::<Vec<_>>());
            let (mut expected, values) = (
                old.respond(before.launch, &given, None),
                old.last_cycle(before.launch, &given, None).0,
            );
            expected.splice(first..first, points.iter().map(|&name| values[nets[name].index()]));
            assert_eq!(new.respond(after.launch, &widened, None), expected, "{observe} {model}");
            assert!(after.responses.as_ref().unwrap().row(row).eq(expected), "{observe} {model}");
        }
    }
}

#[test]
#[ignore = "needs the corpus"]
fn the_papers_circuits_have_its_counts_and_the_exact_method_beats_greedy() {
    // Fault pairs, candidates and N_p from the paper; and the share of pairs that a plain greedy choice
    // removed under other patterns. On s5378 that was 52%, which these patterns miss by 2 points.
    let known = [
        ("s1423", 1_125_750, 416, 364_347.0, 35.0),
        ("s5378", 10_408_203, 952, 779_089.0, 49.0),
        ("s9234.1", 20_959_575, 2014, 2_662_558.0, 57.0),
        ("s13207.1", 46_691_616, 2573, 3_195_550.0, 45.0),
        ("s15850.1", 64_246_780, 3387, 6_095_945.0, 55.0),
        ("s35932", 616_338_495, 10476, 2_519_720.0, 0.0),
        ("s38417", 480_949_605, 8708, 9_098_292.0, 0.0),
    ];
    for (name, pairs, candidates, np, greedy) in known {
        let (scratch, [file]) = (Scratch::new(), iscas89(name));
        let passes = run(&scratch, &[&file], "atpg effort=fast; diagnosability", &["-o", "t.pat"]);
        assert_eq!(count(&passes[1], "fault_pairs"), pairs, "{name}");
        assert!(
            (number(&passes[1], "np") / np - 1.0).abs() < 0.15,
            "{name}: {}",
            passes[1]["metrics"]
        );
        let [exact, random] = ["z-dfd", "z-dfd method=random"]
            .map(|it| run(&scratch, &[&file, "t.pat"], it, &[]).remove(0));
        for pass in [&exact, &random] {
            assert_eq!(
                [count(pass, "candidates"), count(pass, "np_before")],
                [candidates, count(&passes[1], "np")],
                "{name}"
            );
            assert!(
                100 * names(&pass["metrics"]["points"]).len() as u64 <= count(pass, "lines"),
                "{name}"
            );
        }
        assert!(count(&random, "np_after") < count(&random, "np_before"), "{name}");
        assert!(
            count(&exact, "undistinguished_after") <= count(&exact, "undistinguished_after_greedy"),
            "{name}"
        );
        let floor = number(&random, "reduction_percent").max(greedy);
        assert!(
            number(&exact, "reduction_percent") > floor,
            "{name}: {}",
            exact["metrics"]["reduction_percent"]
        );
    }
}

#[test]
#[ignore = "needs the corpus"]
fn a_mapped_netlist_takes_points_on_its_wires_and_reads_back() {
    let (scratch, files) = (Scratch::new(), mapped_design());
    for (options, grows) in
        [("observe=outputs", "outputs"), ("observe=flops", "flops"), ("method=random", "outputs")]
    {
        let passes = run(
            &scratch,
            &files,
            &format!("stats; atpg effort=fast; z-dfd budget=10 {options}"),
            &["-o", "out.v"],
        );
        let points = names(&passes[2]["metrics"]["points"]).len() as u64;
        assert!(
            points > 0
                && count(&passes[2], "undistinguished_after")
                    < count(&passes[2], "undistinguished_before"),
            "{options}"
        );
        let again = run(&scratch, &["out.v", &files[1]], "stats", &[]).remove(0);
        assert_eq!(count(&again, grows), count(&passes[0], grows) + points, "{options}");
    }
}
