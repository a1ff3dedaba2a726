//! The ways in which bits can cross the logic of a datapath unchanged, within one cycle.

use super::{Action, Datapath};
use crate::datapath::{ElementId, Kind, Operator};

/// Partial routes that are followed back from one register or output.
const MAX_STEPS: usize = 4000;

/// A way from an input or a register to a register or an output.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Route {
    /// Where it starts.
    pub from: ElementId,
    /// Where it ends.
    pub to: ElementId,
    /// Each bit of `from` that it carries, with the bit of `to` that it becomes.
    pub bits: Vec<(u32, u32)>,
    /// What opens it, apart from the load line of `to`.
    pub actions: Vec<Action>,
}

impl Route {
    /// A new connection through a multiplexer of its own.
    pub fn direct(from: ElementId, to: ElementId, bits: Vec<(u32, u32)>) -> Self {
        Route { from, to, actions: vec![Action::Feed { to, from, bits: bits.clone() }], bits }
    }

    /// Whether it is such a connection.
    pub fn is_direct(&self) -> bool {
        matches!(self.actions[..], [Action::Feed { .. }])
    }

    /// The same route, traced one element further back.
    fn back_to(
        &self,
        from: ElementId,
        action: Option<Action>,
        bit: impl Fn(u32) -> Option<u32>,
    ) -> Self {
        let bits = self.bits.iter().filter_map(|&(here, end)| Some((bit(here)?, end))).collect();
        let actions = self.actions.iter().cloned().chain(action).collect();
        Route { from, to: self.to, bits, actions }
    }
}

/// The value of the other operand under which `operator` passes on the one at `operand`.
pub(super) fn neutral(operator: Operator, operand: usize) -> Option<u64> {
    use Operator::*;
    match (operator, operand) {
        (Add | Or | Xor, _) | (Sub | Shl | Shr | Sar, 0) => Some(0),
        (Mul, _) => Some(1),
        (And, _) => Some(u64::MAX),
        _ => None,
    }
}

impl Datapath<'_> {
    /// The area that a route needs added.
    pub fn route_area(&self, route: &Route) -> u64 {
        route.actions.iter().map(|action| self.area(action)).sum()
    }

    /// The routes that end at a register or an output, those through fewer elements first.
    pub fn routes_to(&self, to: ElementId) -> Vec<Route> {
        let bits = (0..self.rtl[to].width).map(|bit| (bit, bit)).collect();
        let first = Route { from: self.rtl[to].inputs[0], to, bits, actions: Vec::new() };
        let (mut open, mut found) = (std::collections::VecDeque::from([first]), Vec::new());
        for _ in 0..MAX_STEPS {
            let Some(route) = open.pop_front() else { break };
            match self.rtl[route.from].kind {
                Kind::Input | Kind::Register { .. } => {
                    found.extend((route.from != to).then_some(route))
                }
                _ if open.len() > MAX_STEPS => {}
                _ => {
                    open.extend(self.step_back(&route).into_iter().filter(|it| !it.bits.is_empty()))
                }
            }
        }
        found
    }

    fn step_back(&self, route: &Route) -> Vec<Route> {
        let (id, element) = (route.from, &self.rtl[route.from]);
        let mut offset = 0;
        let through = |(at, &input): (usize, &ElementId)| match element.kind {
            Kind::Mux => Some(route.back_to(input, Some(Action::Select(id, at)), Some)),
            Kind::Split { low } => Some(route.back_to(input, None, |bit| Some(bit + low))),
            Kind::Join
            | Kind::Extend { .. }
            | Kind::Output
            | Kind::Status
            | Kind::Unit(Operator::Copy) => {
                let width = self.rtl[input].width;
                let low = offset;
                offset += width;
                Some(
                    route.back_to(input, None, |bit| bit.checked_sub(low).filter(|&it| it < width)),
                )
            }
            Kind::Unit(operator) => {
                let bypass = Action::Bypass(id, at, route.bits.iter().map(|bits| bits.0).collect());
                let mask = neutral(operator, at).map(|_| Action::Mask(id, at));
                let thru = mask.into_iter().chain([bypass]).min_by_key(|it| self.area(it));
                Some(route.back_to(input, thru, Some))
            }
            _ => None,
        };
        element.data_inputs().iter().enumerate().filter_map(through).collect()
    }
}
