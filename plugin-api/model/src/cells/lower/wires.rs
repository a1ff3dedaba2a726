//! Lowers a wire that has several drivers, or can float.

use super::builder::Builder;
use crate::cells::Rule;
use crate::{Gate, NetId};

/// What an instance puts on a wire.
pub struct Driver {
    pub gate: Gate,
    pub fanin: Vec<NetId>,
    pub floats: Option<NetId>,
}

/// A wire with several drivers, or one that floats, is known when those that are on agree.
pub fn resolve(builder: &mut Builder, net: NetId, drivers: &[Driver]) {
    let always_on = drivers.iter().filter(|driver| driver.floats.is_none()).count();
    builder.found_at(if always_on > 1 { Rule::MultipleDrivers } else { Rule::Tristate }, net);
    builder.enter_beside(net, "bus");
    let unknown = builder.gate(Gate::Unknown, &[]);
    let (mut lows, mut highs) = (Vec::new(), Vec::new());
    for driver in drivers {
        let value = builder.gate(driver.gate, &driver.fanin);
        let floats = driver.floats.unwrap_or_else(|| builder.gate(Gate::Zero, &[]));
        let on = builder.gate(Gate::Not, &[floats]);
        lows.push(builder.gate(Gate::Nor, &[value, floats]));
        highs.push(builder.gate(Gate::And, &[value, on]));
    }
    let (not_low, high) = (builder.gate(Gate::Nor, &lows), builder.gate(Gate::Or, &highs));
    if drivers.len() > 1 {
        let clash = clash(builder, &lows, &highs);
        builder.clashes.push((net, clash));
    }
    let pairs = [[high, not_low], [high, unknown], [not_low, unknown]];
    let terms = pairs.map(|pair| builder.gate(Gate::And, &pair));
    builder.drive(net, Gate::Or, &terms);
}

/// Whether one driver pulls low while another pulls high. It is 0 while only one is on, even if
/// that one's value is unknown.
fn clash(builder: &mut Builder, lows: &[NetId], highs: &[NetId]) -> NetId {
    let (mut low, mut high, mut fights) = (lows[0], highs[0], Vec::new());
    for (&next_low, &next_high) in lows.iter().zip(highs).skip(1) {
        fights.extend(
            [[low, next_high], [high, next_low]].map(|pair| builder.gate(Gate::And, &pair)),
        );
        [low, high] =
            [[low, next_low], [high, next_high]].map(|pair| builder.gate(Gate::Or, &pair));
    }
    builder.gate(Gate::Or, &fights)
}
