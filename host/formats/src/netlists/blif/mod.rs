//! The Berkeley Logic Interchange Format.

pub(super) mod latches;
mod modules;
mod parse;

pub(super) use modules::modules;

use super::tables::Gates;
use crate::Problem;
use crate::{Diagnostic, Namer, Source};
use kensa_model::cells::Domain;
use kensa_model::{Gate, NetId, Netlist};
use latches::Stored;
use parse::{Cover, Model};
use rustc_hash::FxHashMap;
use std::fmt::Write;

/// Whether text that starts with `head` looks like this format.
pub fn recognise(head: &str) -> bool {
    let first = head.lines().map(str::trim).find(|it| !it.is_empty() && !it.starts_with('#'));
    let has =
        |keyword: &str| head.lines().any(|line| line.trim().to_lowercase().starts_with(keyword));
    // A state table without logic beside it is a state machine, and has its own reader.
    let only_table =
        has(".end_kiss") && ![".names", ".subckt", ".gate", ".latch "].into_iter().any(has);
    first.is_some_and(|line| line.starts_with(".model") || line.starts_with(".inputs"))
        && !only_table
}

/// Reads a flat file of tables and flip-flops on one clock edge; `None` for any other.
pub(super) fn read_flat(
    source: &Source,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Option<Netlist>, Diagnostic> {
    let text = source.text();
    let placed = |(line, message): Problem| source.error_at(line, message);
    let (models, skipped) = parse::parse(&text).map_err(placed)?;
    warnings.extend(skipped.into_iter().map(placed));
    let model = &models[0];
    let control = model.latches.first().and_then(|latch| latch.control);
    let plain = control.is_none_or(|(kind, clock)| {
        kind == "re" && model.inputs.iter().any(|&(_, input)| input == clock)
    });
    let one_clock = plain && model.latches.iter().all(|latch| latch.control == control);
    if models.len() > 1 || !model.parts.is_empty() || !one_clock {
        return Ok(None);
    }
    let name = if model.name.is_empty() { source.stem() } else { model.name.into() };
    let mut reader = Reader::default();
    reader.gates.netlist = Netlist::new(name);
    reader.model(model).map_err(placed)?;
    warnings.extend(reader.warnings.into_iter().map(placed));
    let mut netlist = reader.gates.netlist;
    if let Some((_, clock)) = control {
        let clock = reader.nets[clock];
        netlist.annotations.test.clocks.push(clock);
        netlist.set_sites(clock, kensa_model::FaultSites::None);
    }
    netlist.validate().map_err(|error| source.error(error.to_string()))?;
    Ok(Some(netlist))
}

#[derive(Default)]
struct Reader<'a> {
    gates: Gates,
    nets: FxHashMap<&'a str, NetId>,
    warnings: Vec<Problem>,
}

impl<'a> Reader<'a> {
    fn model(&mut self, model: &Model<'a>) -> Result<(), Problem> {
        let inputs = model.inputs.iter().map(|&(line, name)| (line, name, Gate::Input));
        let flops = model.latches.iter().map(|it| (it.line, it.output, Gate::Flop));
        let tables = model.covers.iter().map(|it| (it.line, it.output, Gate::Zero));
        for (line, name, gate) in inputs.chain(flops).chain(tables) {
            Netlist::check_name(name).map_err(|message| (line, message))?;
            let net = self.gates.netlist.add(self.gates.namer.unique(name), gate, &[]);
            self.nets.insert(name, net);
        }
        for (at, latch) in model.latches.iter().enumerate() {
            let data = self.net(latch.line, latch.data);
            self.gates.netlist[self.nets[latch.output]].fanin = vec![data];
            self.gates.netlist.flops[at].reset = latch.initial;
        }
        model.covers.iter().for_each(|cover| self.cover(cover));
        for &(line, name) in &model.outputs {
            let net = self.net(line, name);
            self.gates.netlist.add_output(name, net);
        }
        if model.outputs.is_empty() && model.latches.is_empty() {
            return Err((model.line, "no output and no latch; add an `.outputs` line".into()));
        }
        Ok(())
    }

    fn net(&mut self, line: usize, name: &'a str) -> NetId {
        *self.nets.entry(name).or_insert_with(|| {
            let message = format!("nothing drives `{name}`; its value is taken as unknown");
            self.warnings.push((line, message));
            self.gates.netlist.add(self.gates.namer.unique(name), Gate::Unknown, &[])
        })
    }

    fn cover(&mut self, cover: &Cover<'a>) {
        let inputs = Vec::from_iter(cover.inputs.iter().map(|input| self.net(cover.line, input)));
        self.gates.cover(self.nets[cover.output], &inputs, &cover.cubes, cover.value);
    }
}

/// Writes a valid netlist. An unknown value is left without a driver.
pub fn write(netlist: &Netlist) -> String {
    write_clocked(netlist, &[])
}

/// As [`write`], given the clock and edge of each of the first flip-flops.
pub(super) fn write_clocked(netlist: &Netlist, domains: &[Option<Domain>]) -> String {
    let flops = netlist.flops.iter().enumerate().map(|(at, flop)| {
        let own = domains.get(at).copied().flatten();
        let own = own.map(|domain| (if domain.falling { "fe" } else { "re" }, domain.clock));
        let control = own.or(netlist.annotations.test.clocks.first().map(|&clock| ("re", clock)));
        Stored { data: netlist[flop.net].fanin[0], output: flop.net, control, initial: flop.reset }
    });
    write_stored(netlist, &Vec::from_iter(flops))
}

/// Writes the gates of a netlist, and these flip-flops and latches.
pub(super) fn write_stored(netlist: &Netlist, stored: &[Stored]) -> String {
    let allowed = |letter: char| !matches!(letter, '#' | '\\' | '=') && !letter.is_whitespace();
    let mut namer = Namer::default();
    // Ports are named first, so that an inner net gives way to them.
    let mut names: Vec<Option<String>> = vec![None; netlist.nets.len()];
    let mut legal = |name: &str| namer.unique(&name.replace(|it| !allowed(it), "_"));
    netlist.inputs.iter().for_each(|&net| names[net.index()] = Some(legal(&netlist[net].name)));
    let ports: Vec<String> = (netlist.outputs.iter())
        .map(|output| match output.name == netlist[output.net].name {
            true => names[output.net.index()].get_or_insert_with(|| legal(&output.name)).clone(),
            false => legal(&output.name),
        })
        .collect();
    let names: Vec<String> = (names.into_iter().zip(&netlist.nets))
        .map(|(name, net)| name.unwrap_or_else(|| legal(&net.name)))
        .collect();
    let name = |net: &NetId| names[net.index()].as_str();
    let model = if netlist.name.is_empty() { "top" } else { &netlist.name };
    let mut text = format!(".model {}\n", model.replace(|it| !allowed(it), "_"));
    let inputs: Vec<&str> = netlist.inputs.iter().map(name).collect();
    inputs.chunks(8).for_each(|some| _ = writeln!(text, ".inputs {}", some.join(" ")));
    ports.chunks(8).for_each(|some| _ = writeln!(text, ".outputs {}", some.join(" ")));
    for Stored { data, output, control, initial } in stored {
        let control =
            control.map_or(String::new(), |(kind, clock)| format!(" {kind} {}", name(&clock)));
        let initial = initial.known().map_or(2, u8::from);
        _ = writeln!(text, ".latch {} {}{control} {initial}", name(data), name(output));
    }
    for net in netlist.ids() {
        let fanin: Vec<&str> = netlist[net].fanin.iter().map(name).collect();
        table(&mut text, netlist[net].gate, &fanin, name(&net), &mut namer);
    }
    for (output, port) in netlist.outputs.iter().zip(&ports).filter(|it| name(&it.0.net) != it.1) {
        table(&mut text, Gate::Buf, &[name(&output.net)], port, &mut namer);
    }
    text + ".end\n"
}

fn table(text: &mut String, gate: Gate, fanin: &[&str], output: &str, namer: &mut Namer) {
    let (value, width) = (u8::from(!gate.inverts()), fanin.len());
    let (inputs, rows) = match (gate, fanin) {
        (Gate::Input | Gate::Flop | Gate::Unknown, _) => return,
        (Gate::Zero, _) => (String::new(), String::new()),
        (Gate::One, _) => (String::new(), "1\n".into()),
        (Gate::Xor | Gate::Xnor, [first, middle @ .., last]) => {
            let so_far = middle.iter().fold(first.to_string(), |so_far, next| {
                let parity = namer.unique(&format!("{output}_parity"));
                _ = writeln!(text, ".names {so_far} {next} {parity}\n01 1\n10 1");
                parity
            });
            (format!("{so_far} {last} "), format!("01 {value}\n10 {value}\n"))
        }
        (Gate::Or | Gate::Nor, _) => {
            (fanin.join(" ") + " ", format!("{} {}\n", "0".repeat(width), 1 - value))
        }
        _ => (fanin.join(" ") + " ", format!("{} {value}\n", "1".repeat(width))),
    };
    _ = write!(text, ".names {inputs}{output}\n{rows}");
}
