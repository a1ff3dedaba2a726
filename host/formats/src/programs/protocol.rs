//! Patterns as a tester applies them: the bits to shift, and the values on the pins.

use kensa_model::cells::Lifted;
use kensa_model::{Launch, Logic, NetId, Netlist, Patterns, Vectors};
use rustc_hash::FxHashMap;

/// Patterns with their responses, arranged for the ports of the netlist as it is written.
pub struct Protocol<'a> {
    pub(super) netlist: &'a Netlist,
    pub(super) lifted: Lifted,
    pub(super) launch: Launch,
    pub(super) stimuli: &'a Vectors,
    pub(super) responses: &'a Vectors,
    /// The position of each input among the inputs, and of each scanned flip-flop among those.
    pub(super) places: FxHashMap<NetId, usize>,
    /// For each input, and then for any added clock and reset, whether it is a clock.
    pub(super) is_clock: Vec<bool>,
}

/// For each cell of a chain: its flip-flop, and whether a bit is complemented between the scan
/// input and the cell, and between the cell and the scan output.
pub(super) fn parities(netlist: &Netlist, chain: usize) -> Vec<(NetId, bool, bool)> {
    let test = &netlist.annotations.test;
    let cells = &test.chains[chain].cells;
    let whole =
        cells.iter().fold(test.ports[chain].inverted, |so_far, cell| so_far ^ cell.inverted);
    let each = cells.iter().scan(false, |so_far, cell| {
        *so_far ^= cell.inverted;
        Some((cell.flop, *so_far, *so_far ^ whole))
    });
    each.collect()
}

pub(super) fn places(netlist: &Netlist) -> FxHashMap<NetId, usize> {
    netlist.inputs.iter().copied().zip(0..).chain(netlist.scanned().zip(0..)).collect()
}

impl<'a> Protocol<'a> {
    /// Fails if the patterns need flip-flops that the netlist's chains cannot reach.
    pub fn new(
        netlist: &'a Netlist,
        patterns: &'a Patterns,
        responses: &'a Vectors,
    ) -> Result<Self, String> {
        let test = &netlist.annotations.test;
        let chained = test.chained();
        let real = !test.ports.is_empty();
        if let Some(flop) = netlist.scanned().find(|flop| real && !chained.contains(flop)) {
            let name = &netlist[flop].name;
            return Err(format!(
                "`{name}` is on no chain; run `scan-insert` before making patterns"
            ));
        }
        if real && patterns.launch == Launch::Shift && netlist.scanned().count() < chained.len() {
            return Err("launch on shift needs every cell of the chains to be scanned".into());
        }
        let (lifted, places) = (netlist.lift(), places(netlist));
        let mut is_clock = vec![false; netlist.inputs.len()];
        test.clocks.iter().for_each(|clock| is_clock[places[clock]] = true);
        is_clock.extend(lifted.clock.map(|_| true).into_iter().chain(lifted.reset.map(|_| false)));
        let Patterns { launch, ref stimuli, .. } = *patterns;
        Ok(Protocol { netlist, lifted, launch, stimuli, responses, places, is_clock })
    }

    /// The number of real chains.
    pub(super) fn chains(&self) -> usize {
        self.netlist.annotations.test.ports.len()
    }

    pub(super) fn longest(&self) -> usize {
        let chains = &self.netlist.annotations.test.chains[..self.chains()];
        chains.iter().map(|chain| chain.cells.len()).max().unwrap_or(0)
    }

    /// The position of a chain's scan input among the inputs.
    pub(super) fn scan_input(&self, chain: usize) -> usize {
        self.places[&self.netlist.annotations.test.ports[chain].input]
    }

    /// The inputs during shift. On a clock, 1 is a pulse.
    pub(super) fn shift_inputs(&self) -> Vec<Logic> {
        let mut values: Vec<Logic> = self.is_clock.iter().map(|&clock| clock.into()).collect();
        for (net, level) in &self.netlist.annotations.test.shift {
            values[self.places[net]] = (*level).into();
        }
        values
    }

    fn inputs_from(&self, pattern: usize, column: usize) -> Vec<Logic> {
        let count = self.netlist.inputs.len();
        let added = self.is_clock[count..].iter().map(|&clock| clock.into());
        let mut values: Vec<Logic> =
            (0..count).map(|at| self.stimuli.get(pattern, column + at)).chain(added).collect();
        for clock in &self.netlist.annotations.test.clocks {
            let value = &mut values[self.places[clock]];
            *value = (*value == Logic::One || self.netlist.annotations.mapping.is_none()).into();
        }
        values
    }

    /// The inputs in each cycle of a pattern. On a clock, 1 is a pulse.
    pub(super) fn cycles(&self, pattern: usize) -> Vec<Vec<Logic>> {
        let mut first = self.inputs_from(pattern, 0);
        if self.launch == Launch::None {
            return vec![first];
        }
        let second = self.netlist.controlled().count();
        if self.launch == Launch::Shift && self.chains() > 0 {
            let test = &self.netlist.annotations.test;
            test.shift.iter().for_each(|(net, level)| first[self.places[net]] = (*level).into());
            test.clocks.iter().for_each(|clock| first[self.places[clock]] = Logic::One);
            for chain in 0..self.chains() {
                let taken = self.stimuli.get(pattern, second + self.netlist.inputs.len() + chain);
                first[self.scan_input(chain)] = taken ^ test.chains[chain].cells[0].inverted.into();
            }
        }
        vec![first, self.inputs_from(pattern, second)]
    }

    /// The outputs expected before the last pulse of a pattern.
    pub(super) fn outputs(&self, pattern: usize) -> impl Iterator<Item = Logic> {
        self.responses.row(pattern).take(self.netlist.outputs.len())
    }

    /// As [`Self::scan_data`] for the chain test, which shifts 0011 through without a capture.
    pub(super) fn flush_data(&self, chain: usize, flipped: bool) -> (Vec<Logic>, Vec<Logic>) {
        let bits = |(at, (_, before, after)): (usize, (NetId, bool, bool))| {
            let bit = (at & 2 != 0) ^ flipped;
            (Logic::from(bit), Logic::from(bit ^ before ^ after))
        };
        parities(self.netlist, chain).into_iter().enumerate().map(bits).unzip()
    }

    /// The bits for a chain's scan input, and those then expected at its output, in time order.
    pub(super) fn scan_data(&self, pattern: usize, chain: usize) -> (Vec<Logic>, Vec<Logic>) {
        let (inputs, outputs) = (self.netlist.inputs.len(), self.netlist.outputs.len());
        let bits = |(flop, before, after): (NetId, bool, bool)| match self.places.get(&flop) {
            Some(place) => (
                self.stimuli.get(pattern, inputs + place) ^ before.into(),
                self.responses.get(pattern, outputs + place) ^ after.into(),
            ),
            None => (Logic::X, Logic::X),
        };
        parities(self.netlist, chain).into_iter().rev().map(bits).unzip()
    }
}
