//! Limits constraints (3) and (4) to what some filling can meet.
//!
//! Two parts can be told apart exactly when some cone holds one and not the other. Constraint (3),
//! that a part is tested, is constraint (4) against an imaginary part that nothing tests.

use super::tally::Tally;
use crate::cones::Cones;
use kensa_plugin::model::symbolic::{Datapath, Outlook, PartId, pairs_of, undistinguished};
use kensa_plugin::prelude::*;
use rustc_hash::FxHashSet;

/// Two parts that some word must tell apart; with `None`, one that some word must test.
pub type Demand = (Option<PartId>, Option<PartId>);

pub struct Reach {
    /// The parts that no filling tests.
    pub untestable: Vec<PartId>,
    /// The others, in groups that no filling splits.
    pub groups: Vec<Vec<PartId>>,
}

fn label(labels: &[u64], part: Option<PartId>) -> u64 {
    part.map_or(0, |part| labels[part.index()])
}

pub fn meets(labels: &[u64], demand: Demand) -> bool {
    label(labels, demand.0) != label(labels, demand.1)
}

impl Reach {
    pub fn new(datapath: &Datapath<'_>, cones: &Cones) -> Self {
        let blank =
            vec![Logic::Zero; datapath.rtl.control_fields().last().map_or(0, |it| it.1.end)];
        let (mut prints, mut seen, mut rng) =
            (vec![0u64; datapath.parts.len()], FxHashSet::default(), Rng::new(1));
        for (point, list) in cones.rows.iter().flat_map(|lists| lists.iter().enumerate()) {
            for cone in list.iter().filter(|&cone| seen.insert(cone)) {
                let (symbols, key) = (
                    datapath.scan(&datapath.steer(&cone.apply(&blank)), Outlook::Pessimistic),
                    rng.word(),
                );
                datapath
                    .ids()
                    .filter(|&part| symbols.is_seen_at(part, point))
                    .for_each(|part| prints[part.index()] ^= key);
            }
        }
        let (untestable, mut testable): (Vec<PartId>, Vec<PartId>) =
            datapath.ids().partition(|part| prints[part.index()] == 0);
        testable.sort_by_key(|part| prints[part.index()]);
        let mut groups: Vec<_> = testable
            .chunk_by(|a, b| prints[a.index()] == prints[b.index()])
            .map(<[_]>::to_vec)
            .collect();
        groups.sort_unstable();
        Reach { untestable, groups }
    }

    fn leaders(&self) -> impl Iterator<Item = Option<PartId>> {
        std::iter::once(None).chain(self.groups.iter().map(|group| Some(group[0])))
    }

    /// How many demands a filling with these prints leaves unmet.
    pub fn count_unmet(&self, prints: &[u64]) -> u64 {
        undistinguished(&Vec::from_iter(self.leaders().map(|part| label(prints, part))))
    }

    /// Those demands.
    pub fn unmet(&self, prints: &[u64]) -> Vec<Demand> {
        let mut leaders: Vec<_> = self.leaders().collect();
        leaders.sort_by_key(|&part| label(prints, part));
        let mut demands = Vec::new();
        for same in leaders.chunk_by(|&a, &b| !meets(prints, (a, b))) {
            (0..same.len())
                .for_each(|at| demands.extend(same[..at].iter().map(|&other| (other, same[at]))));
        }
        demands
    }

    /// Adds what no filling achieves, and what this one does not.
    pub fn describe(&self, report: Report, datapath: &Datapath<'_>, filled: &Tally<'_>) -> Report {
        let spell = |parts: &[PartId]| {
            Vec::from_iter(parts.iter().map(|&part| datapath.name(part))).join(" ")
        };
        let inseparable: u64 =
            self.groups.iter().chain([&self.untestable]).map(|it| pairs_of(it.len() as u64)).sum();
        let never = self.untestable.iter().map(|&part| row![spell(&[part]), "no filling tests it"]);
        let together = self
            .groups
            .iter()
            .filter(|it| it.len() > 1)
            .map(|it| row![spell(it), "no filling tells them apart"]);
        let unmet = self.unmet(&filled.prints);
        let missed = |&(a, b): &Demand| {
            let why = if a.is_none() {
                "this filling does not test it"
            } else {
                "this filling does not tell them apart"
            };
            row![spell(&Vec::from_iter(a.into_iter().chain(b))), why]
        };
        report
            .metric("parts", datapath.parts.len())
            .metric("untestable_parts", self.untestable.len())
            .metric("inseparable_pairs", inseparable)
            .metric("unmet_constraints", unmet.len())
            .table(
                "constraints_left",
                &["parts", "why"],
                never.chain(unmet.iter().take(10_000).map(missed)).chain(together),
            )
    }
}
