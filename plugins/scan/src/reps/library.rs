//! Makes the library of a block: scan choices at falling depth limits, each with its test length.

use super::blocks::Block;
use crate::partial::{choose, mark};
use kensa_plugin::Result;
use kensa_plugin::model::datapath::Rtl;
use kensa_plugin::model::partial_scan::{ScanChoice, StateGraph};

/// Steps of exact search for the registers that break a block's cycles.
const WORK: u64 = 30_000_000;

/// Which choices are tried, and the paper's three conditions on keeping one.
#[derive(Clone, Copy, Debug)]
pub struct Admission {
    pub max_depth: usize,
    /// The most partial-scan choices of one block.
    pub size: usize,
    /// The least fault efficiency, in percent.
    pub efficiency: f64,
    /// By how many percent a choice must have fewer patterns than the one kept before it.
    pub gain: f64,
}

impl Admission {
    fn admits(&self, kept: &[ScanChoice], choice: &ScanChoice) -> bool {
        let gains = |last: &ScanChoice| {
            f64::from(choice.patterns) <= f64::from(last.patterns) * (1.0 - self.gain / 100.0)
        };
        choice.efficiency >= self.efficiency && kept.last().is_none_or(gains)
    }
}

/// `test` gives the patterns and the fault efficiency of a block. Full scan is always the last choice.
pub fn build(
    block: &Block,
    admission: Admission,
    mut test: impl FnMut(&Rtl) -> Result<(u32, f64)>,
) -> Result<Vec<ScanChoice>> {
    let mut least = StateGraph::of_rtl(&block.rtl);
    least.scanned.clone_from(&block.output_registers);
    choose::break_cycles(&mut least, false, WORK);
    let (mut kept, mut limit) = (Vec::new(), admission.max_depth);
    loop {
        let (mut graph, mut rtl) = (least.clone(), block.rtl.clone());
        choose::limit_depth(&mut graph, if kept.len() < admission.size { limit } else { 0 });
        mark(&mut rtl, &graph.scanned);
        let (depth, (patterns, efficiency)) = (graph.sequential_depth().unwrap_or(0), test(&rtl)?);
        let registers = (0..graph.states()).filter(|&it| graph.scanned[it]).collect();
        let choice = ScanChoice {
            registers,
            flops: graph.scanned_bits() as u32,
            depth: depth as u32,
            patterns,
            efficiency,
        };
        if depth == 0 || admission.admits(&kept, &choice) {
            kept.push(choice);
        }
        let Some(lower) = depth.checked_sub(1) else { return Ok(kept) };
        limit = lower;
    }
}

/// The most patterns of any of the choices times all their scanned flip-flops: formula (4).
pub fn cost<'a>(choices: impl Iterator<Item = &'a ScanChoice>) -> u64 {
    let (patterns, flops) = choices
        .fold((0, 0u64), |(most, sum), it| (it.patterns.max(most), sum + u64::from(it.flops)));
    flops.saturating_mul(patterns.into())
}

/// For each block, the choice with the fewest flip-flops among those within `patterns`.
pub fn cheapest<'a>(libraries: &[&'a [ScanChoice]], patterns: u32) -> Option<Vec<&'a ScanChoice>> {
    let within = |library: &&'a [ScanChoice]| {
        library.iter().filter(|it| it.patterns <= patterns).min_by_key(|it| it.flops)
    };
    libraries.iter().map(within).collect()
}

/// The choices of least [`cost`]. One of them has the most patterns, so each is tried in that role.
pub fn select<'a>(libraries: &[&'a [ScanChoice]]) -> Vec<&'a ScanChoice> {
    let bounded =
        libraries.iter().copied().flatten().filter_map(|it| cheapest(libraries, it.patterns));
    bounded.min_by_key(|choices| cost(choices.iter().copied())).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;
    use kensa_plugin::model::Rng;
    use kensa_plugin::model::datapath::Kind;

    #[test]
    fn the_selection_is_that_of_brute_force() {
        let mut rng = Rng::new(14);
        for _ in 0..300 {
            let mut choice = || ScanChoice {
                flops: rng.below(50) as u32,
                patterns: rng.below(50) as u32,
                ..ScanChoice::default()
            };
            let libraries: [[ScanChoice; 3]; 4] =
                std::array::from_fn(|_| std::array::from_fn(|_| choice()));
            let costs = (0..81).map(|number| {
                cost((0..4).map(|at| &libraries[at][number / 3usize.pow(at as u32) % 3]))
            });
            let selected = select(&libraries.each_ref().map(|it| &it[..]));
            assert_eq!((selected.len(), Some(cost(selected.into_iter()))), (4, costs.min()));
        }
    }

    #[test]
    fn table_2_of_the_paper_costs_its_estimate_on_31_chains() {
        let flops = [100, 681, 899, 1032, 1088, 1235, 2462, 2147, 2310, 4569, 2823];
        let patterns = [16, 533, 898, 921, 1063, 846, 2227, 1385, 1511, 2602, 514];
        let choice = |(flops, patterns)| ScanChoice { flops, patterns, ..ScanChoice::default() };
        let choices = Vec::from_iter(flops.into_iter().zip(patterns).map(choice));
        assert_eq!(cost(choices.iter()) / 31 / 1000, 1623);
    }

    #[test]
    fn each_condition_turns_a_choice_away() {
        let mut rtl = Rtl::new("line");
        let mut last = rtl.add("a", Kind::Input, 1, &[]);
        for stage in 0..12 {
            last = rtl.add(
                format!("r{stage}"),
                Kind::Register { scanned: false, reset: None },
                1,
                &[last],
            );
        }
        rtl.add("y", Kind::Output, 1, &[last]);
        let block = &super::super::blocks::split(&rtl, 1)[0];
        let mut results =
            [(200, 99.0), (100, 100.0), (95, 100.0), (90, 99.5), (89, 100.0)].into_iter();
        let admission = Admission { max_depth: 20, size: 2, efficiency: 99.5, gain: 10.0 };
        let kept = build(block, admission, |_| Ok(results.next().unwrap())).unwrap();
        assert_eq!(Vec::from_iter(kept.iter().map(|it| it.patterns)), [100, 90, 89]);
        assert!(kept.iter().all(|it| it.registers.contains(&11)) && kept[2].flops == 12);
    }
}
