//! The `essential-pairs` pass: what each pattern alone does for detection and for diagnosis.
//!
//! Aono, Hosokawa, Yoshimura and Arai, "A Test Pattern Replacement Method to Attain for Complete
//! Fault Coverage and Complete Diagnosis Resolution".

use crate::dictionary::{Class, Dictionary};
use crate::study::{Study, pairs};
use kensa_plugin::model::Value;
use kensa_plugin::prelude::*;
use std::cmp::Reverse;

const MEASURES: [&str; 3] = ["essential_faults", "essential_pairs", "detected_together"];

pub fn spec() -> PassSpec {
    PassSpec::new("essential-pairs", "Count the faults and fault pairs that depend on each pattern")
        .help(
            "A pattern's essential faults are those that no other pattern detects. Its essential pairs are \
             the pairs of detected faults that no other pattern tells apart; `detected_together` counts \
             those of which it detects both faults. After Aono, Hosokawa, Yoshimura and Arai.",
        )
        .needs("netlist")
        .needs("patterns")
        .param("collapse", ParamKind::Flag, "false", "Count equivalent faults as one; the paper does not.")
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let study = Study::new(design, params)?;
    let (faults, patterns) = (study.detected.len(), study.patterns.stimuli.len());
    let dictionary = Dictionary::new(faults, study.simulator.signatures(&study.detected));
    let counts = essentials(&dictionary, faults, patterns);
    let alike: u64 = dictionary.classes().map(|class| pairs(class.len() as u64)).sum();
    let mut report = Report::new()
        .metric("patterns", patterns)
        .metric("faults", faults)
        .metric("fault_pairs", pairs(faults as u64))
        .metric("distinguished_pairs", pairs(faults as u64) - alike)
        .metric("undistinguished_pairs", alike);
    let mut summary = Vec::new();
    for (at, name) in MEASURES.into_iter().enumerate() {
        let values: Vec<u64> = counts.iter().map(|row| row[at]).collect();
        report = report.metric(name, values.iter().sum::<u64>());
        summary.extend(statistics(values).map(|figures| [row![name], figures].concat()));
    }
    let rows = counts.iter().enumerate().map(|(pattern, [a, b, c])| row![pattern, *a, *b, *c]);
    Ok(report
        .metric("patterns_without_essential_pairs", counts.iter().filter(|row| row[1] == 0).count())
        .table("statistics", &["measure", "min", "max", "total", "mean", "median", "mode"], summary)
        .table("by_pattern", &[&["pattern"], &MEASURES[..]].concat(), rows))
}

/// For each pattern, the counts that [`MEASURES`] names.
fn essentials(dictionary: &Dictionary, faults: usize, patterns: usize) -> Vec<[u64; 3]> {
    let mut detections = vec![0u32; faults];
    (0..patterns)
        .flat_map(|it| dictionary.detected(it))
        .for_each(|fault| detections[fault as usize] += 1);
    let across = |classes: &mut dyn Iterator<Item = &Class<'_>>| {
        let sizes = classes.map(|class| class.members.len() as u64);
        sizes.fold((0, 0), |(before, pairs), size| (before + size, pairs + before * size)).1
    };
    let count = |pattern: usize| {
        kensa_plugin::progress("counting essential pairs", pattern, patterns);
        let groups = dictionary.essential_groups(pattern);
        [
            dictionary.detected(pattern).filter(|&fault| detections[fault as usize] == 1).count()
                as u64,
            groups.iter().map(|group| across(&mut group.iter())).sum(),
            groups.iter().map(|group| across(&mut group.iter().filter(|it| it.is_detected))).sum(),
        ]
    };
    (0..patterns).map(count).collect()
}

/// The minimum, maximum, total, mean, median and least mode; `None` of no values.
fn statistics(mut values: Vec<u64>) -> Option<Vec<Value>> {
    values.sort_unstable();
    let mode = values.chunk_by(|a, b| a == b).min_by_key(|run| Reverse(run.len()))?[0];
    let (count, total) = (values.len(), values.iter().sum::<u64>());
    let median = (values[(count - 1) / 2] + values[count / 2]) as f64 / 2.0;
    Some(row![values[0], values[count - 1], total, total as f64 / count as f64, median, mode])
}

#[cfg(test)]
mod tests {
    use super::*;
    use kensa_plugin::diagnosis::Signature;

    /// From the set of failing outputs, as bits, of each fault under each pattern.
    fn count<const FAULTS: usize>(table: &[[u64; FAULTS]]) -> Vec<[u64; 3]> {
        let row = |sets: &[u64; FAULTS]| {
            (0..)
                .zip(sets)
                .filter(|it| *it.1 != 0)
                .map(|(index, &hash)| Signature { index, hash })
                .collect()
        };
        essentials(&Dictionary::new(FAULTS, table.iter().map(row).collect()), FAULTS, table.len())
    }

    #[test]
    fn table_1_has_two_and_one_essential_pairs_and_one_of_each_detected_together() {
        assert_eq!(count(&[[1, 0, 3, 1], [1, 1, 3, 3]]), [[0, 2, 1], [1, 1, 1]]);
    }

    #[test]
    fn the_statistics_are_the_usual_ones() {
        assert_eq!(statistics(vec![9, 2, 0, 9, 2, 5]), Some(row![0, 9, 27, 4.5, 3.5, 2]));
        assert_eq!(statistics(Vec::new()), None);
    }
}
