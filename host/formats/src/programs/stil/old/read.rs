//! Turns the shifts and cycles of a STIL file into patterns for a netlist.

use super::run::{Data, Event, Program};
use super::{port_names, syntax};
use crate::Problem;
use crate::programs::protocol::{parities, places};
use crate::{Diagnostic, Source, did_you_mean};
use kensa_model::scan::Mode;
use kensa_model::{Gate, Launch, Logic, NetId, Netlist, Patterns, Vectors};
use rustc_hash::FxHashMap;

/// One load, the cycles after it, and what is expected.
struct Test {
    state: Vec<Logic>,
    /// The inputs in each cycle. On a clock, 1 is a pulse.
    cycles: Vec<Vec<Logic>>,
    /// The outputs, then the scanned flip-flops.
    response: Vec<Logic>,
}

struct Reader<'a> {
    netlist: &'a Netlist,
    places: FxHashMap<NetId, usize>,
    /// The file's signal for each input and each output.
    inputs: Vec<Option<usize>>,
    outputs: Vec<Option<usize>>,
    /// The file's signal for the one clock of flip-flops that cannot go without a pulse.
    implied_clock: Option<usize>,
    tests: Vec<Test>,
    /// Whether the last test may still take cycles.
    open: bool,
}

/// Reads patterns for `netlist`. Signals are matched by name, and the netlist's own chains say
/// which bit goes to which flip-flop.
pub fn read(
    source: &Source,
    netlist: &Netlist,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Patterns, Diagnostic> {
    let text = source.text();
    let placed = |(line, message): Problem| source.error_at(line, message);
    let file = syntax::parse(&text).map_err(placed)?;
    let program = Program::new(&file, text.len()).map_err(placed)?;
    let lifted = netlist.lift();
    let names = port_names(&lifted);
    let known: rustc_hash::FxHashSet<&String> = names.iter().collect();
    let inert = |name: &String| lifted.structure.ports.iter().any(|port| port.name == *name);
    if let Some(it) =
        program.signals.iter().find(|it| !known.contains(&it.name) && !inert(&it.name))
    {
        let hint = did_you_mean(&it.name, &names);
        return Err(placed((
            it.line,
            format!("`{}` is not a port of `{}`{hint}", it.name, netlist.name),
        )));
    }
    let signals: FxHashMap<&String, usize> =
        program.signals.iter().map(|it| &it.name).zip(0..).collect();
    let mut inputs: Vec<Option<usize>> =
        names.iter().map(|name| signals.get(name).copied()).collect();
    let outputs = inputs.split_off(names.len() - netlist.outputs.len());
    let implied_clock = lifted.clock.and_then(|_| inputs[netlist.inputs.len()]);
    inputs.truncate(netlist.inputs.len());
    for (name, _) in names.iter().zip(&inputs).filter(|(_, signal)| signal.is_none()) {
        warnings.push(
            source.error(format!(
                "the input `{name}` is not among the signals; it is taken as unknown"
            )),
        );
    }
    let mut reader = Reader {
        netlist,
        places: places(netlist),
        inputs,
        outputs,
        implied_clock,
        tests: Vec::new(),
        open: false,
    };
    reader.check_chains(&file, &signals).map_err(placed)?;
    program.run(&mut |event| reader.hear(event)).map_err(placed)?;
    warnings.extend(reader.drop_placeholders().into_iter().map(|message| source.error(message)));
    Ok(reader.finish())
}

fn driven(letter: u8) -> Result<Logic, String> {
    match letter {
        b'0' | b'D' => Ok(Logic::Zero),
        b'1' | b'U' => Ok(Logic::One),
        b'N' | b'Z' | b'X' => Ok(Logic::X),
        _ => Err(format!(
            "an input is given `{}`; use 0, 1, N or Z, and P on a clock or reset",
            letter.escape_ascii()
        )),
    }
}

fn expected(letter: u8) -> Result<Logic, String> {
    match letter {
        b'L' => Ok(Logic::Zero),
        b'H' => Ok(Logic::One),
        b'X' | b'T' | b'Z' | b'N' => Ok(Logic::X),
        _ => Err(format!("an output is given `{}`; use L, H, X or T", letter.escape_ascii())),
    }
}

impl Reader<'_> {
    /// Checks the chains that the file describes against those of the netlist.
    fn check_chains(
        &self,
        file: &[syntax::Statement<'_>],
        signals: &FxHashMap<&String, usize>,
    ) -> Result<(), Problem> {
        let test = &self.netlist.annotations.test;
        let lengths: FxHashMap<usize, usize> = (test.ports.iter().zip(&test.chains))
            .filter_map(|(ports, chain)| {
                Some((self.inputs[self.places[&ports.input]]?, chain.cells.len()))
            })
            .collect();
        for chain in
            file.iter().filter(|it| it.word(0) == "ScanStructures").flat_map(|it| &it.block)
        {
            let field = |key: &str| {
                chain.block.iter().find(|it| it.word(0) == key).map(|it| it.words[1..].concat())
            };
            let (Some(input), Some(length)) = (field("ScanIn"), field("ScanLength")) else {
                continue;
            };
            let found = signals.get(&input).and_then(|signal| lengths.get(signal)).unwrap_or(&0);
            if length.parse() != Ok(*found) {
                return Err((
                    chain.line,
                    format!(
                        "the chain from `{input}` has {length} cells here and {found} in the netlist; give \
                     the scanned netlist that the patterns were made for, and run `check` on it"
                    ),
                ));
            }
        }
        Ok(())
    }

    fn start(&mut self) {
        let flops = self.netlist.scanned().count();
        let response = vec![Logic::X; self.outputs.len() + flops];
        self.tests.push(Test { state: vec![Logic::X; flops], cycles: Vec::new(), response });
        self.open = true;
    }

    fn hear(&mut self, event: Event<'_>) -> Result<(), String> {
        let chainless = self.netlist.annotations.test.ports.is_empty();
        match event {
            Event::Label => self.open &= !chainless,
            Event::Shift(_) if chainless => {
                return Err(
                    "the netlist has no scan chain; give the scanned one, and run `check` on it"
                        .into(),
                );
            }
            Event::Shift(data) => self.shift(&data)?,
            Event::Cycle(letters) => {
                if chainless && !self.open {
                    self.start();
                }
                // With chains, whatever comes before a load only sets the design up.
                if self.open {
                    let compares = self.cycle(letters)?;
                    self.open = !(chainless && compares);
                }
            }
        }
        Ok(())
    }

    fn shift(&mut self, data: &Data) -> Result<(), String> {
        let (netlist, unloading) =
            (self.netlist, self.tests.len().checked_sub(1).filter(|_| self.open));
        let ports = &netlist.annotations.test.ports;
        let ends =
            ports.iter().map(|it| [self.inputs[self.places[&it.input]], self.outputs[it.output]]);
        let ends: Vec<_> = ends.map(|ends| ends.map(|signal| data.get(&signal?))).collect();
        self.open = false;
        if ends.iter().any(|[load, _]| load.is_some()) {
            self.start();
        }
        let loading = self.tests.len().saturating_sub(1);
        for (chain, [load, unload]) in ends.into_iter().enumerate() {
            let cells = parities(netlist, chain);
            if let Some(short) =
                [load, unload].into_iter().flatten().find(|it| it.len() < cells.len())
            {
                let (input, given, length) =
                    (&netlist[ports[chain].input].name, short.len(), cells.len());
                return Err(format!(
                    "{given} bits for the {length} cells of the chain from `{input}`"
                ));
            }
            for (at, (flop, before, after)) in cells.iter().enumerate() {
                let Some(&place) = self.places.get(flop) else { continue };
                if let (Some(bits), Some(test)) = (unload, unloading) {
                    let value = expected(bits[cells.len() - 1 - at])? ^ (*after).into();
                    self.tests[test].response[self.outputs.len() + place] = value;
                }
                if let Some(bits) = load {
                    self.tests[loading].state[place] =
                        driven(bits[bits.len() - 1 - at])? ^ (*before).into();
                }
            }
        }
        Ok(())
    }

    /// Adds a cycle to the last test, and tells whether it compares an output.
    fn cycle(&mut self, letters: &[u8]) -> Result<bool, String> {
        let setup = &self.netlist.annotations.test;
        let letter = |signal: &Option<usize>| signal.map_or(b'X', |signal| letters[signal]);
        let mut resets = false;
        let mut inputs = Vec::new();
        for (net, signal) in self.netlist.inputs.iter().zip(&self.inputs) {
            let reset = || setup.resets.iter().find(|it| it.0 == *net);
            inputs.push(match letter(signal) {
                b'P' if setup.clocks.contains(net) => Logic::One,
                b'P' if let Some(&(_, level)) = reset() => {
                    resets = true;
                    level.into()
                }
                // A clock that rises and stays is not the pulse that the netlist describes.
                b'1' | b'U' if setup.clocks.contains(net) => Logic::X,
                letter => driven(letter)?,
            });
        }
        let outputs = self.outputs.iter().map(|signal| expected(letter(signal)));
        let outputs = outputs.collect::<Result<Vec<Logic>, String>>()?;
        if self.implied_clock.is_some_and(|clock| letters[clock] != b'P') {
            return Err(
                "a cycle without a pulse needs a netlist with a clock pin; give the Verilog".into(),
            );
        }
        let Some(test) = self.tests.last_mut().filter(|test| test.cycles.len() < 2) else {
            return Err(
                "a pattern has over two cycles; Kensa reads stuck-at and two-cycle patterns".into(),
            );
        };
        test.cycles.push(inputs);
        // The outputs are measured before a reset's pulse, but the netlist shows them during it.
        test.response
            .iter_mut()
            .zip(&outputs)
            .for_each(|(to, &it)| *to = if resets { Logic::X } else { it });
        Ok(outputs.iter().any(|&value| value != Logic::X))
    }

    /// Some generators expect one fixed value at a scan output in every capture, although it shows
    /// the last cell that they have just loaded. Forgets those values, and returns warnings.
    fn drop_placeholders(&mut self) -> Vec<String> {
        let (netlist, setup) = (self.netlist, &self.netlist.annotations.test);
        let wiring = Mode::new(netlist, &netlist.evaluation_order().unwrap_or_default(), &[]);
        let mut warnings = Vec::new();
        for at in setup.ports.iter().map(|ports| ports.output) {
            let (cell, inverted) = wiring.source(netlist.outputs[at].net);
            let place = self.places.get(&cell).filter(|_| netlist[cell].gate == Gate::Flop);
            let captures = || self.tests.iter().filter(|test| test.cycles.len() == 1);
            let (Some(&place), Some(first)) = (place, captures().next()) else { continue };
            let fixed = first.response[at];
            let contradicts = |test: &&Test| fixed.contradicts(test.state[place] ^ inverted.into());
            let (wrong, all) = (captures().filter(contradicts).count(), captures().count());
            if 0 < wrong && wrong < all && captures().all(|test| test.response[at] == fixed) {
                self.tests.iter_mut().for_each(|test| test.response[at] = Logic::X);
                warnings.push(format!(
                    "every capture expects {} at `{}`, against the bit just loaded in {wrong} \
                     patterns; ignoring that value, which a tester must mask too",
                    fixed.to_char(),
                    netlist.outputs[at].name
                ));
            }
        }
        warnings
    }

    fn finish(mut self) -> Patterns {
        let (netlist, setup) = (self.netlist, &self.netlist.annotations.test);
        let without_pulse = |mut inputs: Vec<Logic>| {
            setup.clocks.iter().for_each(|clock| inputs[self.places[clock]] = Logic::Zero);
            inputs
        };
        let clockless = netlist.annotations.mapping.is_none();
        let shifts = |test: &Test| {
            let at = |net: &NetId, level: bool| test.cycles[0][self.places[net]] == level.into();
            test.cycles.len() == 2
                && setup.shift.iter().all(|it| at(&it.0, it.1))
                && setup.clocks.iter().all(|it| at(it, true))
        };
        self.tests.retain(|test| !test.cycles.is_empty());
        let launch = match self.tests.iter().any(|test| test.cycles.len() == 2) {
            false => Launch::None,
            true if !setup.ports.is_empty() && self.tests.iter().all(shifts) => Launch::Shift,
            true => Launch::Capture,
        };
        let mut stimuli = Vectors::new(launch.columns(netlist).len());
        let mut responses = Vectors::new(netlist.observed().count());
        for Test { state, mut cycles, mut response } in self.tests {
            if launch != Launch::None && cycles.len() == 1 {
                cycles.insert(0, without_pulse(cycles[0].clone()));
                if clockless {
                    response.fill(Logic::X);
                }
            }
            let mut taken = Vec::new();
            if launch == Launch::Shift {
                let heads = setup.ports.iter().zip(&setup.chains);
                taken.extend(heads.map(|(it, chain)| {
                    cycles[0][self.places[&it.input]] ^ chain.cells[0].inverted.into()
                }));
            }
            let row =
                [&cycles[0], &state].into_iter().chain(cycles.get(1)).chain([&taken]).flatten();
            stimuli.push(row.copied().chain(std::iter::repeat(Logic::X)).take(stimuli.width()));
            responses.push(response);
        }
        let mut patterns = Patterns::new(launch, stimuli);
        patterns.responses = Some(responses);
        patterns
    }
}
