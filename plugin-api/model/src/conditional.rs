//! Faults that act only while other nets have given values.

use crate::{Artifact, Fault, NetId, Netlist};
use rustc_hash::FxHashSet;
use serde::{Deserialize, Serialize};

/// One way in which a fault acts: in the last cycle of a pattern, a line has a fixed value if some
/// nets of the good circuit have theirs.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Case {
    /// The line, and the value that it then has.
    pub fault: Fault,
    /// The values in that cycle.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub when: Vec<(NetId, bool)>,
    /// The values in the cycle before it.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub before: Vec<(NetId, bool)>,
}

impl Case {
    /// The most conditions of a case.
    pub const MAX_CONDITIONS: usize = 256;

    /// The nets of its conditions.
    pub fn nets(&self) -> impl Iterator<Item = NetId> {
        self.when.iter().chain(&self.before).map(|&(net, _)| net)
    }

    /// What the last cycle needs for the line to be wrong.
    fn needs(&self, netlist: &Netlist) -> impl Iterator<Item = (NetId, bool)> {
        self.when.iter().copied().chain([(self.fault.line.net(netlist), !self.fault.stuck)])
    }

    fn excludes(&self, other: &Case, netlist: &Netlist) -> bool {
        let opposes =
            |(net, value): (NetId, bool)| other.needs(netlist).any(|own| own == (net, !value));
        self.needs(netlist).any(opposes)
            || self.before.iter().any(|&(net, value)| other.before.contains(&(net, !value)))
    }
}

/// A fault that is detected when one of its cases is.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct ConditionalFault {
    /// Unique in its list; no white space.
    pub name: String,
    /// Those on different lines must need opposite values of some net, so that one line is wrong
    /// at a time.
    pub cases: Vec<Case>,
}

impl ConditionalFault {
    /// The most cases of a fault that acts on several lines.
    pub const MAX_SPREAD_CASES: usize = 256;

    /// Checks its lines and nets, and that no two lines are wrong at once.
    pub fn validate(&self, netlist: &Netlist, two_cycles: bool) -> Result<(), String> {
        let Some(first) = self.cases.first() else { return Err("it has no case".into()) };
        for case in &self.cases {
            let exists = |net: NetId| net.index() < netlist.nets.len();
            if !case.fault.line.exists_in(netlist) || !case.nets().all(exists) {
                return Err("it names a line or a net that the netlist does not have".into());
            }
            if case.nets().count() > Case::MAX_CONDITIONS {
                return Err(format!("a case has over {} conditions", Case::MAX_CONDITIONS));
            }
            if !two_cycles && !case.before.is_empty() {
                return Err("it has a condition on an earlier cycle, and there is none".into());
            }
        }
        if self.cases.iter().all(|case| case.fault.line == first.fault.line) {
            return Ok(());
        }
        if self.cases.len() > Self::MAX_SPREAD_CASES {
            return Err(format!("it has over {} cases on several lines", Self::MAX_SPREAD_CASES));
        }
        for (at, case) in self.cases.iter().enumerate() {
            let mut others =
                self.cases[..at].iter().filter(|own| own.fault.line != case.fault.line);
            if let Some(other) = others.find(|other| !case.excludes(other, netlist)) {
                let [one, another] = [other, case].map(|own| own.fault.line.name(netlist));
                return Err(format!(
                    "`{one}` and `{another}` may be wrong at once; make it two faults"
                ));
            }
        }
        Ok(())
    }
}

/// The faults that `atpg`, `fault-sim` and `diagnose` work on while the design has them.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct ConditionalFaults {
    /// The name of their model, for reports.
    pub model: String,
    /// Whether they are delays, which act in the second of two cycles.
    #[serde(default)]
    pub two_cycles: bool,
    /// The faults.
    pub faults: Vec<ConditionalFault>,
}

impl Artifact for ConditionalFaults {
    const KIND: &'static str = "conditional-faults";
    const DERIVED_FROM: &'static [&'static str] = &["netlist"];
}

impl ConditionalFaults {
    /// The faults of a model.
    pub fn new(model: &str, two_cycles: bool, faults: Vec<ConditionalFault>) -> Self {
        ConditionalFaults { model: model.into(), two_cycles, faults }
    }

    /// Checks the names, and each fault.
    pub fn validate(&self, netlist: &Netlist) -> Result<(), String> {
        Netlist::check_name(&self.model)?;
        let mut names = FxHashSet::default();
        for fault in &self.faults {
            Netlist::check_name(&fault.name)?;
            let problem = match names.insert(&fault.name) {
                true => fault.validate(netlist, self.two_cycles).err(),
                false => Some("another has its name".into()),
            };
            if let Some(problem) = problem {
                return Err(format!("the fault `{}`: {problem}", fault.name));
            }
        }
        Ok(())
    }
}
