//! The `replace-patterns` pass: a test set that tells apart every pair of faults that can be.
//!
//! Aono, Hosokawa, Yoshimura and Arai propose to replace the patterns that add least to diagnosis,
//! and leave the method open. The one here is our own.

mod bound;
mod ledger;
mod rules;
mod search;

use crate::study::{Study, class_sizes, mean_suspects, pairs};
use kensa_plugin::prelude::*;
use ledger::Ledger;
use search::{Effort, Search};

pub fn spec() -> PassSpec {
    PassSpec::new("replace-patterns", "Change the patterns until they tell apart all faults that can be")
        .help(
            "Patterns are rebuilt, those that add least to diagnosis first, to tell more pairs of faults \
             apart. Every detection and distinction is kept, and patterns are added only for pairs that \
             fit in none. Testable faults that the patterns miss are detected too.\n\n\
             Each of the `undistinguished_pairs` that remain is proved to be one of the \
             `equivalent_pairs`; a pair is `unresolved` only when `conflicts` runs out.",
        )
        .needs("netlist")
        .needs("patterns")
        .makes("patterns")
        .param("collapse", ParamKind::Flag, "true", "Count equivalent faults as one.")
        .param(
            "effort",
            ParamKind::choice(&["fast", "default", "high"]),
            "default",
            "How long to look for room in the patterns before adding more.",
        )
        .param("bound", ParamKind::Flag, "false", "Also prove a `lower_bound` on the size of any set that tells as much apart.")
        .optional("conflicts", ParamKind::integer(0..=i64::from(i32::MAX)), "Leave a pair unresolved after this many conflicts of the solver.")
        .optional("hold", ParamKind::Text, "Inputs or scan flip-flops that the patterns hold at a value, as in test=1,reset=0.")
        .param("steady-inputs", ParamKind::Flag, "false", "Keep the primary inputs the same in both cycles of a transition pattern.")
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let Study { netlist, patterns, list, simulator, detected } = Study::new(design, params)?;
    let before = class_sizes(&simulator.response_classes(&detected));
    let rules = rules::of(&netlist, &patterns, params)?;
    let mut rng = kensa_plugin::rng();
    let stimuli = &patterns.stimuli;
    let filled: Vec<Vec<bool>> =
        (0..stimuli.len()).map(|row| rules::fill(stimuli.row(row), &rules, &mut rng)).collect();
    let effort = match params.text("effort") {
        Some("fast") => Effort { steps: 50_000_000, sweeps: 3 },
        Some("high") => Effort { steps: 20_000_000_000, sweeps: 1000 },
        _ => Effort { steps: 2_000_000_000, sweeps: 60 },
    };
    let ledger = Ledger::new(
        simulator,
        &list.faults,
        rules,
        stimuli.width(),
        filled.clone(),
        params.optional("conflicts")?,
    );
    let mut ledger = Search::new(ledger, rng.clone(), effort).run();
    let bound = params
        .get::<bool>("bound")?
        .then(|| bound::independent_pairs(&mut ledger, effort.steps, &mut rng));

    let result = Patterns::new(patterns.launch, ledger.vectors());
    let replaced = filled.iter().zip(ledger.stimuli()).filter(|(old, new)| old != new).count();
    let (equivalent, redundant) = (ledger.equivalent_pairs(), ledger.untestable());
    let mut classes = Simulator::new(design, &result).response_classes(&list.faults);
    classes.retain(|&class| class != 0);
    let after = class_sizes(&classes);
    let undistinguished: u64 = after.iter().copied().map(pairs).sum();
    design.set(&result)?;
    let report = Report::new()
        .metric("patterns_before", stimuli.len())
        .metric("patterns", result.stimuli.len())
        .metric("replaced", replaced)
        .metric("detected_before", detected.len())
        .metric("detected", classes.len())
        .metric("aborted", list.faults.len() - classes.len() - redundant)
        .metric("undistinguished_before", before.iter().copied().map(pairs).sum::<u64>())
        .metric("undistinguished_pairs", undistinguished)
        .metric("equivalent_pairs", equivalent)
        .metric("unresolved_pairs", undistinguished - equivalent)
        .metric("mean_suspects_before", mean_suspects(&before))
        .metric("mean_suspects", mean_suspects(&after));
    Ok(bound.into_iter().fold(report, |report, bound| report.metric("lower_bound", bound)))
}
