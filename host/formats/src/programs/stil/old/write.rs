//! Writes STIL, with the procedures that tester converters expect.

use super::{port_names, signal_names};
use crate::Namer;
use crate::programs::Protocol;
use kensa_model::{Launch, Logic};
use std::fmt::Write;

struct Writer<'p, 'a> {
    protocol: &'p Protocol<'a>,
    inputs: Vec<String>,
    outputs: Vec<String>,
    /// The groups of all inputs and of all outputs.
    groups: [String; 2],
    text: String,
}

/// Writes the patterns. A design with scanned flip-flops must have real chains.
pub fn write(protocol: &Protocol<'_>) -> Result<String, String> {
    if protocol.chains() == 0 && protocol.netlist.scanned().next().is_some() {
        return Err("STIL needs scan chains; run `scan-insert` before making patterns".into());
    }
    let mut inputs = port_names(&protocol.lifted);
    let mut namer = Namer::default();
    inputs.iter_mut().for_each(|name| *name = format!("\"{}\"", namer.unique(name)));
    let outputs = inputs.split_off(protocol.is_clock.len());
    if inputs.is_empty() || outputs.is_empty() {
        return Err("STIL needs a design with an input and an output".into());
    }
    let groups = ["_pi", "_po"].map(|name| format!("\"{}\"", namer.unique(name)));
    let mut writer = Writer { protocol, inputs, outputs, groups, text: String::new() };
    writer.signals();
    writer.timing();
    writer.structures();
    writer.procedures();
    writer.patterns();
    Ok(writer.text)
}

fn driven(values: impl IntoIterator<Item = Logic>) -> String {
    values.into_iter().map(|it| if it == Logic::X { 'N' } else { it.to_char() }).collect()
}

fn expected(values: impl IntoIterator<Item = Logic>) -> String {
    values.into_iter().map(|it| it.known().map_or('X', |it| if it { 'H' } else { 'L' })).collect()
}

fn wrapped(names: &[String], joint: &str) -> String {
    Vec::from_iter(names.chunks(6).map(|line| line.join(joint)))
        .join(&format!("{}\n    ", joint.trim_end()))
}

impl Writer<'_, '_> {
    /// The names of a chain's scan input and output.
    fn ends(&self, chain: usize) -> [String; 2] {
        let output = self.protocol.netlist.annotations.test.ports[chain].output;
        [self.inputs[self.protocol.scan_input(chain)].clone(), self.outputs[output].clone()]
    }

    fn clocks(&self) -> Vec<String> {
        let marked = self.inputs.iter().zip(&self.protocol.is_clock);
        marked.filter(|it| *it.1).map(|it| it.0.clone()).collect()
    }

    fn inputs(&self, values: &[Logic], pulse: char) -> String {
        let letters = driven(values.iter().copied());
        let marked = letters.chars().zip(&self.protocol.is_clock);
        marked.map(|(letter, &clock)| if clock && letter == '1' { pulse } else { letter }).collect()
    }

    fn signals(&mut self) {
        let kind = match self.protocol.launch {
            Launch::None => "Stuck-at patterns",
            Launch::Capture => "Transition patterns, launched on capture,",
            Launch::Shift => "Transition patterns, launched on shift,",
        };
        let design = &signal_names([&self.protocol.netlist.name].into_iter())[0];
        _ = writeln!(self.text, "STIL 1.0;\n\nHeader {{\n  Title \"{kind} for {design}\";");
        self.text += "  Source \"Kensa\";\n}\n\nSignals {\n";
        let ends: rustc_hash::FxHashSet<String> =
            (0..self.protocol.chains()).flat_map(|it| self.ends(it)).collect();
        for (names, way) in [(&self.inputs, "In"), (&self.outputs, "Out")] {
            for name in names {
                let rest =
                    if ends.contains(name) { format!(" {{ Scan{way}; }}") } else { ";".into() };
                _ = writeln!(self.text, "  {name} {way}{rest}");
            }
        }
        self.text += "}\n\nSignalGroups {\n";
        for (group, names) in self.groups.iter().zip([&self.inputs, &self.outputs]) {
            _ = writeln!(self.text, "  {group} = '{}';", wrapped(names, " + "));
        }
        self.text += "}\n";
    }

    fn timing(&mut self) {
        let [inputs, outputs] = &self.groups;
        let mut waves = format!("      {inputs} {{ 01N {{ '0ns' D/U/N; }} }}\n");
        for clock in self.clocks() {
            _ = writeln!(waves, "      {clock} {{ P {{ '0ns' D; '45ns' U; '55ns' D; }} }}");
        }
        _ = writeln!(waves, "      {outputs} {{ LHX {{ '0ns' X; '40ns' L/H/X; }} }}");
        // The cycles of a transition test have tables of their own, to be set to the real speed.
        let fast = self.protocol.launch != Launch::None;
        self.text += "\nTiming {\n";
        for table in ["default", "launch", "capture"].iter().take(if fast { 3 } else { 1 }) {
            _ = writeln!(self.text, "  WaveformTable \"_{table}_WFT_\" {{\n    Period '100ns';");
            _ = writeln!(self.text, "    Waveforms {{\n{waves}    }}\n  }}");
        }
        self.text += "}\n";
    }

    fn structures(&mut self) {
        let netlist = self.protocol.netlist;
        let test = &netlist.annotations.test;
        let flops = netlist.annotations.mapping.iter().flat_map(|mapping| &mapping.flops);
        let clocks: rustc_hash::FxHashMap<_, _> =
            flops.filter_map(|it| Some((it.net, it.domain?.clock))).collect();
        let mut chains = String::new();
        for (at, (chain, ports)) in test.chains.iter().zip(&test.ports).enumerate() {
            let [input, output] = self.ends(at);
            let inverts =
                chain.cells.iter().fold(ports.inverted, |so_far, it| so_far ^ it.inverted);
            let names = signal_names(chain.cells.iter().map(|cell| &netlist[cell.flop].name));
            let marked = chain.cells.iter().zip(names);
            let cells = marked
                .map(|(it, name)| format!("{}\"{name}\"", if it.inverted { "! " } else { "" }));
            let cells =
                wrapped(&Vec::from_iter(cells.chain(ports.inverted.then(|| "!".into()))), " ");
            let own = chain.cells.iter().filter_map(|cell| clocks.get(&cell.flop));
            let own = std::collections::BTreeSet::from_iter(own.map(|it| self.protocol.places[it]));
            let own = if own.is_empty() {
                self.clocks()
            } else {
                own.iter().map(|&it| self.inputs[it].clone()).collect()
            };
            _ = writeln!(chains, "  ScanChain \"{at}\" {{\n    ScanLength {};", chain.cells.len());
            _ = writeln!(chains, "    ScanIn {input};\n    ScanOut {output};");
            _ = writeln!(
                chains,
                "    ScanInversion {};\n    ScanCells {cells};",
                u8::from(inverts)
            );
            _ = writeln!(chains, "    ScanMasterClock {};\n  }}", own.join(" "));
        }
        if !chains.is_empty() {
            _ = writeln!(self.text, "\nScanStructures {{\n{chains}}}");
        }
        self.text += "\nPatternBurst \"_burst_\" { PatList { \"_pattern_\"; } }\n";
        self.text += "\nPatternExec { PatternBurst \"_burst_\"; }\n";
    }

    fn procedures(&mut self) {
        let [pi, po] = self.groups.clone();
        let (inputs, outputs) = (self.inputs.len(), self.outputs.len());
        let resting = format!(
            "{pi}={}; {po}=\\r{outputs} X ;",
            self.inputs(&self.protocol.shift_inputs(), '0')
        );
        self.text += "\nProcedures {\n";
        if self.protocol.chains() > 0 {
            let ends =
                (0..self.protocol.chains()).flat_map(|it| self.ends(it)).map(|it| it + "=#;");
            let pins = Vec::from_iter(ends.chain(self.clocks().into_iter().map(|it| it + "=P;")));
            _ = writeln!(
                self.text,
                "  \"load_unload\" {{\n    W \"_default_WFT_\";\n    V {{ {resting} }}"
            );
            _ = writeln!(self.text, "    Shift {{ V {{ {} }} }}\n  }}", wrapped(&pins, " "));
        }
        let fast = self.protocol.launch != Launch::None;
        if fast {
            _ = writeln!(self.text, "  \"launch\" {{\n    W \"_launch_WFT_\";");
            _ = writeln!(self.text, "    V {{ {pi}=\\r{inputs} # ; {po}=\\r{outputs} X ; }}\n  }}");
        }
        let table = if fast { "capture" } else { "default" };
        _ = writeln!(self.text, "  \"capture\" {{\n    W \"_{table}_WFT_\";");
        _ = writeln!(self.text, "    V {{ {pi}=\\r{inputs} # ; {po}=\\r{outputs} # ; }}\n  }}\n}}");
        _ = writeln!(
            self.text,
            "\nPattern \"_pattern_\" {{\n  W \"_default_WFT_\";\n  C {{ {resting} }}"
        );
    }

    /// Shifts in `loads` while it shifts out `unloads`; either may be empty.
    fn shift(&mut self, loads: &[Vec<Logic>], unloads: &[Vec<Logic>]) {
        let longest = self.protocol.longest();
        let padding = |bits: &[Logic], value| std::iter::repeat_n(value, longest - bits.len());
        let mut data = String::new();
        for chain in 0..self.protocol.chains() {
            let [input, output] = self.ends(chain);
            if let Some(bits) = unloads.get(chain) {
                _ = writeln!(
                    data,
                    "    {output}={};",
                    expected(bits.iter().copied().chain(padding(bits, Logic::X)))
                );
            }
            if let Some(bits) = loads.get(chain) {
                _ = writeln!(
                    data,
                    "    {input}={};",
                    driven(padding(bits, Logic::Zero).chain(bits.iter().copied()))
                );
            }
        }
        if !data.is_empty() {
            _ = writeln!(self.text, "  Call \"load_unload\" {{\n{data}  }}");
        }
    }

    fn patterns(&mut self) {
        let (protocol, [pi, po]) = (self.protocol, self.groups.clone());
        let mut captured = Vec::new();
        for flipped in [false, true].into_iter().filter(|_| protocol.chains() > 0) {
            _ = writeln!(self.text, "  \"chain test {}\":", u8::from(flipped));
            let data = (0..protocol.chains()).map(|chain| protocol.flush_data(chain, flipped));
            let (loads, unloads): (Vec<_>, Vec<_>) = data.unzip();
            self.shift(&loads, &std::mem::replace(&mut captured, unloads));
        }
        for pattern in 0..protocol.stimuli.len() {
            _ = writeln!(self.text, "  \"pattern {pattern}\":");
            let data = (0..protocol.chains()).map(|chain| protocol.scan_data(pattern, chain));
            let (loads, unloads): (Vec<_>, Vec<_>) = data.unzip();
            self.shift(&loads, &std::mem::replace(&mut captured, unloads));
            let cycles =
                Vec::from_iter(protocol.cycles(pattern).iter().map(|it| self.inputs(it, 'P')));
            if let [launch, _] = &cycles[..] {
                _ = writeln!(self.text, "  Call \"launch\" {{ {pi}={launch}; }}");
            }
            let (last, outputs) = (&cycles[cycles.len() - 1], expected(protocol.outputs(pattern)));
            _ = writeln!(self.text, "  Call \"capture\" {{ {pi}={last}; {po}={outputs}; }}");
        }
        self.shift(&[], &captured);
        self.text += "}\n";
    }
}
