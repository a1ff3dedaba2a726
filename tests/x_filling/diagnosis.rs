//! Filling, dummy operations and binding for diagnosis.

use super::{DESIGNS, narrow, run};
use crate::support::count;

#[test]
fn measured_filling_is_never_worse_than_a_baseline_and_mostly_better() {
    let mut wins = 0;
    for design in DESIGNS {
        let reports = run(&narrow(design), "x-fill method=measured trials=40", &[]);
        let best = ["gate_zero", "gate_random", "gate_paper"]
            .map(|it| count(&reports[0], it))
            .into_iter()
            .min()
            .unwrap();
        let after = count(&reports[0], "gate_after");
        assert!(after <= best, "{design}");
        wins += usize::from(after < best);
    }
    assert!(wins > DESIGNS.len() / 2, "{wins}");
}

#[test]
fn the_gate_level_count_is_that_of_the_filled_design() {
    let graded = |judge: &str, patterns: &str| {
        let flow = format!(
            "x-fill method=measured trials=5 judge={judge}; elaborate; {patterns} scan=full; diagnosability"
        );
        run(&narrow("gcd"), &flow, &[])
    };
    for reports in [graded("auto", "atpg"), graded("random", "fault-sim random=1024")] {
        assert_eq!(count(&reports[0], "gate_faults"), count(&reports[2], "faults"));
        assert_eq!(count(&reports[0], "gate_after"), count(&reports[3], "undistinguished_pairs"));
    }
}

#[test]
fn the_papers_filling_mostly_lowers_both_the_estimate_and_the_truth() {
    let falls = |design: &&str| {
        let report = run(&narrow(design), "x-fill", &[]).remove(0);
        let fell =
            |it| count(&report, &format!("{it}_after")) < count(&report, &format!("{it}_before"));
        fell("estimated_undistinguished") && fell("gate")
    };
    assert!(DESIGNS.into_iter().filter(falls).count() > DESIGNS.len() / 2);
}

#[test]
fn a_small_design_is_proved_optimal_and_a_large_one_is_not_claimed_to_be() {
    let small = narrow("ex1");
    let [most, least] =
        ["max", "min"].map(|sense| run(&small, &format!("x-fill sense={sense}"), &[]).remove(0));
    assert!(most["metrics"]["optimal"] == true && least["metrics"]["optimal"] == true);
    assert!(count(&most, "after") > count(&least, "after").max(count(&most, "before")));
    let large = run(&narrow("wave"), "x-fill", &[]).remove(0);
    assert!(
        large["metrics"]["optimal"] == false && count(&large, "after") > count(&large, "before")
    );
}

#[test]
#[ignore = "needs clasp"]
fn clasp_confirms_the_optimum() {
    for (design, sense) in
        [("ex1", "max"), ("ex1", "min"), ("ex2", "max"), ("gcd", "max"), ("ex3", "max")]
    {
        let scratch = narrow(design);
        let report = run(&scratch, &format!("x-fill sense={sense}"), &["-o", "x.opb"]).remove(0);
        // clasp tells its verdict by an exit status that is never 0.
        let output = std::process::Command::new("clasp")
            .arg("--time-limit=30")
            .arg(scratch.path("x.opb"))
            .output()
            .unwrap();
        let printed = String::from_utf8_lossy(&output.stdout);
        let last = printed
            .lines()
            .rev()
            .find_map(|line| line.strip_prefix("o ")?.trim().parse::<i64>().ok());
        assert!(printed.contains("OPTIMUM FOUND"), "{design}: {printed}");
        assert_eq!(last, report["metrics"]["objective"].as_i64(), "{design} {sense}");
    }
}

#[test]
fn diagnosable_binding_adds_observers_but_no_register_and_dummy_operations_use_them() {
    let mut gained = 0;
    for design in DESIGNS {
        let reports = run(
            &narrow(design),
            "bind; bind method=diagnosable; cosimulate runs=5; dummy-ops; cosimulate runs=5",
            &[],
        );
        let (bound, dummies) = (&reports[1], &reports[3]);
        assert!(count(bound, "registers") <= count(&reports[0], "registers"), "{design}");
        gained += count(bound, "observing_registers")
            .checked_sub(count(bound, "observing_registers_before"))
            .unwrap();
        assert!(count(dummies, "type3_after") < count(dummies, "type3_before"), "{design}");
    }
    assert!(gained >= 8, "{gained}");
}
