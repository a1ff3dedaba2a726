//! A binding: the unit of each operation and the register of each variable.

use super::{Behaviour, Groups, Operand, Schedule, Sharing};
use crate::{Artifact, index_type};
use serde::{Deserialize, Serialize};

index_type! {
    /// A functional unit of a binding.
    UnitId
}

index_type! {
    /// A register of a binding.
    RegisterId
}

/// Units and registers are numbered from 0 without gaps.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Binding {
    /// For each operation, its unit; none for a copy.
    pub units: Vec<Option<UnitId>>,
    /// For each variable, its register; none if nothing touches it.
    pub registers: Vec<Option<RegisterId>>,
    /// For each operation, whether its operands change places.
    pub swapped: Vec<bool>,
}

impl Artifact for Binding {
    const KIND: &'static str = "binding";
    const DERIVED_FROM: &'static [&'static str] = &["schedule"];
}

fn homes<T: Clone>(items: usize, groups: &Groups, id: fn(usize) -> T) -> Vec<Option<T>> {
    let mut homes = vec![None; items];
    for (home, group) in groups.iter().filter(|group| !group.is_empty()).enumerate() {
        group.iter().for_each(|&item| homes[item] = Some(id(home)));
    }
    homes
}

fn groups(homes: impl Iterator<Item = Option<usize>>) -> Groups {
    let mut groups = Groups::new();
    for (item, home) in homes.enumerate().filter_map(|(item, home)| Some((item, home?))) {
        groups.resize(groups.len().max(home + 1), Vec::new());
        groups[home].push(item);
    }
    groups
}

impl Binding {
    /// A unit for each group of operations and a register for each group of variables.
    pub fn new(behaviour: &Behaviour, units: &Groups, registers: &Groups) -> Self {
        Binding {
            units: homes(behaviour.operations.len(), units, UnitId::new),
            registers: homes(behaviour.variables.len(), registers, RegisterId::new),
            swapped: vec![false; behaviour.operations.len()],
        }
    }

    /// The left-edge binding of units and registers.
    pub fn left_edge(behaviour: &Behaviour, schedule: &Schedule) -> Self {
        let units = Sharing::units(behaviour, schedule).left_edge();
        Self::new(behaviour, &units, &Sharing::registers(behaviour, schedule).left_edge())
    }

    /// For each unit, the indices of its operations.
    pub fn unit_groups(&self) -> Groups {
        groups(self.units.iter().map(|unit| unit.map(UnitId::index)))
    }

    /// For each register, the indices of its variables.
    pub fn register_groups(&self) -> Groups {
        groups(self.registers.iter().map(|register| register.map(RegisterId::index)))
    }

    /// What the operation at `index` brings to each input of its unit.
    pub fn operands(&self, behaviour: &Behaviour, index: usize) -> impl Iterator<Item = Operand> {
        let (operands, swap) = (&behaviour.operations[index].operands, self.swapped[index]);
        (0..operands.len()).map(move |side| operands[side ^ usize::from(swap)])
    }

    /// Checks the binding against a valid behaviour and schedule.
    pub fn validate(&self, behaviour: &Behaviour, schedule: &Schedule) -> Result<(), String> {
        let units = Sharing::units(behaviour, schedule);
        let registers = Sharing::registers(behaviour, schedule);
        let covers = |sharing: &Sharing, homes: Vec<Option<u32>>| {
            let count = homes.len();
            homes.iter().flatten().all(|&home| (home as usize) < count)
                && homes.iter().map(Option::is_some).eq(sharing.spans.iter().map(Option::is_some))
        };
        if !covers(&units, self.units.iter().map(|it| it.map(|it| it.0)).collect())
            || !covers(&registers, self.registers.iter().map(|it| it.map(|it| it.0)).collect())
        {
            return Err("it must give a unit to each operation but the copies, a register to \
                        each variable in use, and nothing to the others"
                .into());
        }
        let operations = &behaviour.operations;
        if self.swapped.len() != operations.len()
            || operations
                .iter()
                .zip(&self.swapped)
                .any(|(it, &swap)| swap && !it.operator.commutes())
        {
            return Err("`swapped` needs a flag an operation, set only where it commutes".into());
        }
        let (unit_groups, register_groups) = (self.unit_groups(), self.register_groups());
        if unit_groups.iter().chain(&register_groups).any(Vec::is_empty) {
            return Err("units and registers must be numbered from 0 without gaps".into());
        }
        units.check(&unit_groups, "unit", |at| &operations[at].name)?;
        registers.check(&register_groups, "register", |at| &behaviour.variables[at].name)
    }
}
