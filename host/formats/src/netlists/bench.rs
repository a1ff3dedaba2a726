//! The ISCAS `.bench` netlist format.

use super::tables::Gates;
use crate::{Diagnostic, Namer, Source, did_you_mean, excerpt};
use kensa_model::{Gate, NetId, Netlist, NetlistError};
use rustc_hash::FxHashMap;
use std::fmt::Write;

/// The writer uses the first spelling of each gate. `vdd` and `gnd` are ABC's.
const GATES: [(&str, Gate); 13] = [
    ("NAND", Gate::Nand),
    ("NOT", Gate::Not),
    ("AND", Gate::And),
    ("OR", Gate::Or),
    ("NOR", Gate::Nor),
    ("DFF", Gate::Flop),
    ("BUFF", Gate::Buf),
    ("XOR", Gate::Xor),
    ("XNOR", Gate::Xnor),
    ("BUF", Gate::Buf),
    ("INV", Gate::Not),
    ("vdd", Gate::One),
    ("gnd", Gate::Zero),
];

/// As in ABC.
const MAX_LUT_INPUTS: usize = 15;

const SYNTAX: &str = "write `INPUT(a)`, `OUTPUT(a)` or `y = GATE(a, b)`, one to a line";

fn allowed_in_name(letter: char) -> bool {
    !matches!(letter, '(' | ')' | ',' | '=' | '#')
}

/// Whether text that starts with `head` looks like this format.
pub fn recognise(head: &str) -> bool {
    let first = head.lines().map(statement).find(|line| !line.is_empty());
    first.and_then(|line| line.split_once('(')).is_some_and(|(word, _)| {
        ["INPUT", "OUTPUT"].iter().any(|port| word.trim().eq_ignore_ascii_case(port))
    })
}

fn statement(line: &str) -> &str {
    line.split_once('#').map_or(line, |(code, _)| code).trim()
}

/// Reads a netlist. A net that nothing drives becomes an unknown value, with a warning.
pub fn read(source: &Source, warnings: &mut Vec<Diagnostic>) -> Result<Netlist, Diagnostic> {
    let text = source.text();
    let mut reader = Reader::default();
    reader.gates.netlist = Netlist::new(source.stem());
    for (number, line) in (1..).zip(text.lines()) {
        let line = statement(line);
        if !line.is_empty() {
            reader.line(line, number).map_err(|message| source.error_at(number, message))?;
        }
    }
    reader.connect(source, warnings);
    reader.expand_tables();
    check_header(&text, &reader.gates.netlist, source, warnings);
    let netlist = &reader.gates.netlist;
    if netlist.outputs.is_empty() && netlist.flops.is_empty() {
        return Err(source.error("no output and no flip-flop; add a line such as `OUTPUT(y)`"));
    }
    match netlist.evaluation_order() {
        Ok(_) => Ok(reader.gates.netlist),
        Err(error) => {
            let line = match &error {
                NetlistError::Loop(nets) => nets
                    .iter()
                    .find_map(|net| reader.ids.get(&**net))
                    .map(|net| reader.lines[net.index()]),
                _ => None,
            };
            Err(Diagnostic { line, ..source.error(error.to_string()) })
        }
    }
}

/// The format has no end, so the counts that ISCAS files start with are the only sign of a cut.
fn check_header(text: &str, netlist: &Netlist, source: &Source, warnings: &mut Vec<Diagnostic>) {
    for (number, line) in (1..).zip(text.lines()).take_while(|(_, line)| statement(line).is_empty())
    {
        let Some((count, what)) = line.trim().trim_start_matches('#').trim().split_once(' ') else {
            continue;
        };
        let found = match what.trim().to_lowercase().as_str() {
            "inputs" => netlist.inputs.len(),
            "outputs" => netlist.outputs.len(),
            "d-type flipflops" => netlist.flops.len(),
            _ => continue,
        };
        if count.parse().is_ok_and(|count: usize| count != found) {
            let message = format!(
                "this says {count} {}, but the file has {found}; it may be cut off",
                what.trim()
            );
            warnings.push(source.error_at(number, message));
        }
    }
}

#[derive(Default)]
struct Reader<'a> {
    gates: Gates,
    ids: FxHashMap<&'a str, NetId>,
    /// The line that defines each net.
    lines: Vec<usize>,
    /// Each gate's inputs by name, in order, until every net is known.
    pins: Vec<(NetId, &'a str)>,
    outputs: Vec<(usize, &'a str)>,
    /// The truth table of each `LUT`.
    tables: Vec<(NetId, Vec<bool>)>,
}

fn name(text: &str) -> Result<&str, String> {
    let text = text.trim();
    if !text.is_empty()
        && text.len() < 256
        && text.bytes().all(|b| b > b',' && b != b'=' && b < 127)
    {
        return Ok(text);
    }
    if text.is_empty() || !text.chars().all(|c| allowed_in_name(c) && !c.is_whitespace()) {
        return Err(format!("`{}` is not a net name; {SYNTAX}", excerpt(text)));
    }
    Netlist::check_name(text).map(|()| text)
}

/// Splits `word(arguments)`.
fn call(text: &str) -> Option<(&str, &str)> {
    let (word, rest) = text.split_once('(')?;
    Some((word.trim(), rest.trim_end_matches([';', ' ']).strip_suffix(')')?))
}

impl<'a> Reader<'a> {
    fn line(&mut self, line: &'a str, number: usize) -> Result<(), String> {
        let unreadable = || format!("cannot read `{}`; {SYNTAX}", excerpt(line));
        let Some((target, driver)) = line.split_once('=') else {
            let (word, port) = call(line).ok_or_else(unreadable)?;
            if word.eq_ignore_ascii_case("INPUT") {
                self.define(name(port)?, Gate::Input, number)?;
            } else if word.eq_ignore_ascii_case("OUTPUT") {
                self.outputs.push((number, name(port)?));
            } else {
                return Err(unreadable() + &did_you_mean(word, ["INPUT", "OUTPUT"]));
            }
            return Ok(());
        };
        let (word, pins) =
            if driver.contains('(') { call(driver).ok_or_else(unreadable)? } else { (driver, "") };
        if let Some(digits) = word.trim().to_lowercase().strip_prefix("lut") {
            return self.lookup_table(name(target)?, digits, pins, number);
        }
        // ABC gives every flip-flop four more pins, which it ties low.
        let (word, pins) =
            match pins.split_once(',').filter(|_| word.eq_ignore_ascii_case("DFFRSE")) {
                Some((data, rest))
                    if rest.split(',').all(|pin| pin.trim().eq_ignore_ascii_case("gnd")) =>
                {
                    ("DFF", data)
                }
                Some(_) => {
                    return Err("DFFRSE is read only with `gnd` on all pins but the first".into());
                }
                None => (word, pins),
            };
        let gate = gate_named(word.trim())?;
        let net = self.define(name(target)?, gate, number)?;
        let before = self.pins.len();
        for pin in pins.split(',').filter(|_| !pins.trim().is_empty()) {
            self.pins.push((net, name(pin)?));
        }
        let count = self.pins.len() - before;
        let wanted = match gate {
            Gate::Zero | Gate::One if count != 0 => "no input",
            Gate::Flop | Gate::Buf | Gate::Not if count != 1 => "one input",
            _ if gate.is_logic() && count == 0 => "at least one input",
            _ => return Ok(()),
        };
        Err(format!("{} takes {wanted}, not {count}", word.trim()))
    }

    fn lookup_table(
        &mut self,
        target: &'a str,
        digits: &str,
        pins: &'a str,
        line: usize,
    ) -> Result<(), String> {
        let (net, before) = (self.define(target, Gate::Zero, line)?, self.pins.len());
        for pin in pins.split(',').filter(|_| !pins.trim().is_empty()) {
            self.pins.push((net, name(pin)?));
        }
        let count = self.pins.len() - before;
        if count > MAX_LUT_INPUTS {
            return Err(format!("a LUT has more than the limit of {MAX_LUT_INPUTS} inputs"));
        }
        let digits = digits.trim().strip_prefix("0x").filter(|digits| !digits.is_empty());
        let digits: Option<Vec<u32>> = digits
            .and_then(|digits| digits.chars().rev().map(|digit| digit.to_digit(16)).collect());
        let digits = digits.ok_or("write the table in hexadecimal, as in `y = LUT 0x8 (a, b)`")?;
        let mut table = Vec::from_iter(
            digits.iter().flat_map(|digit| (0..4).map(move |bit| digit >> bit & 1 == 1)),
        );
        if table.iter().skip(1 << count).any(|&value| value) {
            return Err(format!(
                "the table has more than the {} rows of {count} inputs",
                1 << count
            ));
        }
        table.resize(1 << count, false);
        self.tables.push((net, table));
        Ok(())
    }

    fn expand_tables(&mut self) {
        if !self.tables.is_empty() {
            self.gates.netlist.nets.iter().for_each(|net| _ = self.gates.namer.unique(&net.name));
        }
        for (net, table) in &self.tables {
            let inputs = std::mem::take(&mut self.gates.netlist[*net].fanin);
            self.gates.table(*net, &inputs, table);
        }
    }

    fn define(&mut self, name: &'a str, gate: Gate, line: usize) -> Result<NetId, String> {
        if self.lines.len() >= Netlist::MAX_NETS {
            return Err(format!("more nets than the limit of {}", Netlist::MAX_NETS));
        }
        if let Some(first) = self.ids.insert(name, NetId::new(self.lines.len())) {
            let first = self.lines[first.index()];
            return Err(format!("`{name}` already has a driver on line {first}; remove one"));
        }
        self.lines.push(line);
        Ok(self.gates.netlist.add(name, gate, &[]))
    }

    fn connect(&mut self, source: &Source, warnings: &mut Vec<Diagnostic>) {
        let mut by_case = None;
        let mut find = |this: &mut Self, name: &'a str, line: usize| {
            if let Some(&net) = this.ids.get(name) {
                return net;
            }
            let by_case = by_case.get_or_insert_with(|| this.by_lower_case());
            let (net, message) = match by_case.get(&name.to_lowercase()) {
                Some(&Some(net)) => {
                    (net, format!("reading `{name}` as `{}`", this.gates.netlist[net].name))
                }
                _ => {
                    this.lines.push(line);
                    let message = format!("nothing drives `{name}`; its value is taken as unknown");
                    (this.gates.netlist.add(name, Gate::Unknown, &[]), message)
                }
            };
            warnings.push(source.error_at(line, message));
            this.ids.insert(name, net);
            net
        };
        for (reader, name) in std::mem::take(&mut self.pins) {
            let line = self.lines[reader.index()];
            let net = find(self, name, line);
            self.gates.netlist[reader].fanin.push(net);
        }
        for (line, name) in std::mem::take(&mut self.outputs) {
            let net = find(self, name, line);
            self.gates.netlist.add_output(self.gates.netlist[net].name.clone(), net);
        }
    }

    /// Each name in lower case, with its net unless two names differ only in case.
    fn by_lower_case(&self) -> FxHashMap<String, Option<NetId>> {
        let mut nets = FxHashMap::default();
        for net in self.gates.netlist.ids() {
            let name = self.gates.netlist[net].name.to_lowercase();
            nets.entry(name).and_modify(|only| *only = None).or_insert(Some(net));
        }
        nets
    }
}

fn gate_named(word: &str) -> Result<Gate, String> {
    let found = GATES.iter().find(|(spelling, _)| word.eq_ignore_ascii_case(spelling));
    found.map(|&(_, gate)| gate).ok_or_else(|| {
        let known = GATES.map(|(spelling, _)| spelling);
        let hint = did_you_mean(word, known);
        format!(
            "unknown gate `{}`; the gates are {} and LUT{hint}",
            excerpt(word),
            known.join(", ")
        )
    })
}

/// Writes a netlist. Characters that the format reserves become `_`, an output named apart from
/// its net gains a buffer, and an unknown value is left without a driver.
pub fn write(netlist: &Netlist) -> String {
    let mut namer = Namer::default();
    let names: Vec<&str> = netlist.nets.iter().map(|net| net.name.as_str()).collect();
    let names = namer.legalise(&names, allowed_in_name);
    let mut text = format!("# {}\n\n", netlist.name);
    let mut buffers = String::new();
    for input in &netlist.inputs {
        _ = writeln!(text, "INPUT({})", names[input.index()]);
    }
    text.push('\n');
    for output in &netlist.outputs {
        let mut name = names[output.net.index()].clone();
        if output.name != netlist[output.net].name {
            let port = namer.legalise(&[&output.name], allowed_in_name).remove(0);
            _ = writeln!(buffers, "{port} = BUFF({name})");
            name = port;
        }
        _ = writeln!(text, "OUTPUT({name})");
    }
    text.push('\n');
    let flops = netlist.flops.iter().map(|flop| flop.net);
    for net in flops.chain(netlist.ids().filter(|&net| netlist[net].gate != Gate::Flop)) {
        let Some((word, _)) = GATES.iter().find(|(_, gate)| *gate == netlist[net].gate) else {
            continue;
        };
        _ = write!(text, "{} = {word}", names[net.index()]);
        let pins: Vec<&str> = netlist[net].fanin.iter().map(|pin| &*names[pin.index()]).collect();
        if !pins.is_empty() {
            _ = write!(text, "({})", pins.join(", "));
        }
        text.push('\n');
    }
    text + &buffers
}

#[cfg(test)]
mod tests {
    use super::*;

    fn parse(text: &str) -> (Netlist, Vec<Diagnostic>) {
        let mut warnings = Vec::new();
        (read(&Source::new("t.bench", text).unwrap(), &mut warnings).unwrap(), warnings)
    }

    #[test]
    fn the_quirks_of_public_files_survive_a_round_trip() {
        let (netlist, warnings) = parse(
            "input( 1 )\nINPUT(a.b) # dotted\n\nOUTPUT(1)\nOUTPUT(y)\nOUTPUT(y)\n\
             q = dff(y)\ny = NAND(1, 1, b, c)\nb = BUF(a.b)\nc = BUFF(floating)\nk = vdd\n",
        );
        assert_eq!(netlist.validate(), Ok(()));
        assert_eq!((netlist.inputs.len(), netlist.outputs.len(), netlist.gate_count()), (2, 3, 3));
        let [warning] = &warnings[..] else { panic!("{warnings:?}") };
        assert!(warning.to_string().starts_with("t.bench:10: nothing drives `floating`"));
        assert_eq!(parse(&write(&netlist)).0, netlist);
    }

    #[test]
    fn a_name_in_the_wrong_case_finds_its_net_unless_in_doubt() {
        let (netlist, _) = parse("INPUT(ab)\nINPUT(Cd)\nINPUT(cD)\nOUTPUT(y)\ny = AND(AB, cd)");
        let gates: Vec<Gate> = netlist.nets[3].fanin.iter().map(|&net| netlist[net].gate).collect();
        assert_eq!(gates, [Gate::Input, Gate::Unknown]);
    }

    #[test]
    fn reserved_characters_and_port_names_stay_apart() {
        let mut netlist = Netlist::new("t");
        let odd = netlist.add("a(0)", Gate::Input, &[]);
        let plain = netlist.add("a_0_", Gate::Input, &[]);
        let both = netlist.add("y", Gate::Or, &[odd, plain]);
        netlist.add_output("port", both);
        let (again, _) = parse(&write(&netlist));
        let names: Vec<&str> = again.nets.iter().map(|net| net.name.as_str()).collect();
        assert_eq!(names, ["a_0__2", "a_0_", "y", "port"]);
    }

    #[test]
    fn depth_does_not_use_the_stack() {
        let mut text = String::from("OUTPUT(n0)\nINPUT(n200000)\n");
        (0..200_000).for_each(|at| _ = writeln!(text, "n{at} = NOT(n{})", at + 1));
        assert_eq!(parse(&text).0.gate_count(), 200_000);
    }
}
