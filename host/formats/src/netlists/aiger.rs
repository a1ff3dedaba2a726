//! AIGER, in its ASCII and binary forms.
//!
//! Biere, Heljanko and Wieringa, "AIGER 1.9 and Beyond".

use crate::{Diagnostic, Namer, Source, excerpt};
use kensa_model::{Gate, Logic, NetId, Netlist};
use rustc_hash::FxHashMap;
use std::borrow::Cow;
use std::io::Write;

/// The most inputs. A binary file does not list them, so its size is no bound.
const MAX_INPUTS: usize = 1 << 20;

/// Whether text that starts with `head` looks like this format.
pub fn recognise(head: &str) -> bool {
    let mut words = head.split_whitespace();
    matches!(words.next(), Some("aag" | "aig")) && words.take(5).all(|it| it.parse::<u32>().is_ok())
}

/// A file as numbers: a literal is twice a variable, plus one if complemented.
#[derive(Default)]
struct Graph {
    inputs: Vec<u32>,
    /// The latch, its next state and its initial value.
    latches: Vec<[u32; 3]>,
    outputs: Vec<u32>,
    /// How many of the outputs are bad-state properties and constraints.
    properties: usize,
    ands: Vec<[u32; 3]>,
    /// Names by the letter and position of what they name.
    symbols: FxHashMap<(char, usize), String>,
}

struct Cursor<'a> {
    rest: &'a [u8],
    line: usize,
    /// Whether the last line had no end, so that its last number or name may be only part of one.
    is_open: bool,
}

impl<'a> Cursor<'a> {
    fn line(&mut self) -> Option<Cow<'a, str>> {
        while !self.rest.is_empty() {
            let end = memchr::memchr(b'\n', self.rest).map_or(self.rest.len(), |at| at + 1);
            let whole = self.rest.split_off(..end)?;
            let line = whole.trim_ascii();
            self.line += 1;
            if !line.is_empty() {
                self.is_open = !whole.last().is_some_and(u8::is_ascii_whitespace);
                return Some(String::from_utf8_lossy(line));
            }
        }
        None
    }

    fn numbers(&mut self, least: usize, most: usize, what: &str) -> Result<Vec<u32>, String> {
        let line = self.line().ok_or(format!("the file ends before {what}; it may be cut off"))?;
        let numbers: Option<Vec<u32>> = line.split_whitespace().map(|it| it.parse().ok()).collect();
        (numbers.filter(|numbers| (least..=most).contains(&numbers.len())))
            .ok_or_else(|| format!("expected {what}, not `{}`", excerpt(&line)))
    }

    fn delta(&mut self, from: u32) -> Result<u32, String> {
        let mut delta = 0u64;
        for shift in (0..35).step_by(7) {
            let byte = *self.rest.split_off_first().ok_or("the AND gates are cut off")?;
            delta |= u64::from(byte & 0x7f) << shift;
            if byte < 0x80 && delta <= u64::from(from) {
                return Ok(from - delta as u32);
            }
        }
        Err("the AND gates are damaged; copy the file again, as binary".into())
    }
}

fn header(cursor: &mut Cursor<'_>) -> Result<(bool, [usize; 9]), String> {
    let line = cursor.line().unwrap_or_default();
    let words: Vec<&str> = line.split_whitespace().take(11).collect();
    let numbers: Option<Vec<usize>> = words.iter().skip(1).map(|it| it.parse().ok()).collect();
    let (Some(&form @ ("aag" | "aig")), Some(numbers), 6..=10) =
        (words.first(), numbers, words.len())
    else {
        return Err("an AIGER file starts with `aag M I L O A` or `aig M I L O A`".into());
    };
    let mut counts = [0; 9];
    counts[..numbers.len()].copy_from_slice(&numbers);
    if counts.iter().any(|&count| count > Netlist::MAX_NETS / 2) || counts[1] > MAX_INPUTS {
        let most = Netlist::MAX_NETS / 2;
        return Err(format!("more than the limit of {most} variables or {MAX_INPUTS} inputs"));
    }
    if counts[7] + counts[8] > 0 {
        return Err("justice and fairness properties are not circuits; remove them".into());
    }
    let [most, defined] = [counts[0], counts[1] + counts[2] + counts[4]];
    if most < defined {
        return Err(format!("the header has M = {most}, but I + L + A = {defined}; correct it"));
    }
    Ok((form == "aig", counts))
}

fn parse(cursor: &mut Cursor<'_>) -> Result<Graph, String> {
    let (binary, [most, inputs, latches, outputs, ands, bad, constraints, ..]) = header(cursor)?;
    let mut graph = Graph::default();
    let mut implied = (1u32..).map(|variable| 2 * variable);
    let mut next = || implied.next().unwrap_or(0);
    for _ in 0..inputs {
        graph.inputs.push(if binary { next() } else { cursor.numbers(1, 1, "an input")?[0] });
    }
    for _ in 0..latches {
        let listed = usize::from(!binary);
        let mut numbers = Vec::from_iter(binary.then(&mut next));
        numbers.extend(cursor.numbers(1 + listed, 2 + listed, "a latch")?);
        if numbers.get(2).is_some_and(|&initial| initial > 1 && initial != numbers[0]) {
            return Err(
                "a latch starts from 0, from 1, or unknown, which is its own literal".into()
            );
        }
        graph.latches.push([numbers[0], numbers[1], numbers.get(2).copied().unwrap_or(0)]);
    }
    for _ in 0..outputs + bad + constraints {
        graph.outputs.push(cursor.numbers(1, 1, "an output")?[0]);
    }
    for _ in 0..ands {
        graph.ands.push(if binary {
            let output = next();
            let left = cursor.delta(output)?;
            [output, left, cursor.delta(left)?]
        } else {
            let numbers = cursor.numbers(3, 3, "an AND gate")?;
            [numbers[0], numbers[1], numbers[2]]
        });
    }
    let defined = graph
        .inputs
        .iter()
        .chain(graph.latches.iter().chain(&graph.ands).map(|numbers| &numbers[0]));
    if let Some(literal) = defined.max().filter(|&&literal| literal as usize / 2 > most) {
        return Err(format!(
            "the header has M = {most}, but literal {literal} is defined; correct it"
        ));
    }
    graph.properties = bad + constraints;
    graph.symbols = symbols(cursor, [inputs, latches, outputs, bad, constraints])?;
    Ok(graph)
}

/// The symbol table, given how many there are of `i`, `l`, `o`, `b` and `c`.
fn symbols(
    cursor: &mut Cursor<'_>,
    counts: [usize; 5],
) -> Result<FxHashMap<(char, usize), String>, String> {
    // ABC puts binary data straight after the `c` that starts the comments.
    let is_symbol =
        |line: &Cow<'_, str>| !matches!(line.as_bytes(), [b'c'] | [b'c', ..b'0' | b':'.., ..]);
    let mut symbols = FxHashMap::default();
    while let Some(line) = cursor.line() {
        if !is_symbol(&line) {
            cursor.is_open = false;
            break;
        }
        let symbol = line.split_once([' ', '\t']).and_then(|(place, name)| {
            let kind = "ilobc".find(place.chars().next()?)?;
            Some((kind, place.get(1..)?.parse::<usize>().ok()?, name.trim()))
        });
        let Some((kind, position, name)) = symbol else {
            let hint = if line.starts_with(|first: char| first.is_ascii_digit()) {
                "; the header counts too few lines"
            } else {
                ""
            };
            return Err(format!(
                "expected a symbol such as `i0 name`, not `{}`{hint}",
                excerpt(&line)
            ));
        };
        if position >= counts[kind] {
            return Err(format!("`{}` names one that the header does not count", excerpt(&line)));
        }
        let before: usize = counts[..kind].iter().skip(2).sum();
        let name = name.replace(|letter: char| letter.is_whitespace() || letter.is_control(), "_");
        if symbols.insert((['i', 'l', 'o'][kind.min(2)], before + position), name).is_some() {
            return Err(format!("`{}` is a second name; remove one", excerpt(&line)));
        }
    }
    Ok(symbols)
}

fn build(graph: &Graph, name: String) -> Result<Netlist, String> {
    let (mut netlist, mut namer) = (Netlist::new(name), Namer::default());
    let symbol = |letter, at| {
        graph.symbols.get(&(letter, at)).cloned().unwrap_or_else(|| format!("{letter}{at}"))
    };
    let mut nets: FxHashMap<u32, NetId> = FxHashMap::default();
    let inputs =
        graph.inputs.iter().enumerate().map(|(at, &it)| (it, Gate::Input, symbol('i', at)));
    let latches =
        graph.latches.iter().enumerate().map(|(at, it)| (it[0], Gate::Flop, symbol('l', at)));
    let ands = graph.ands.iter().map(|it| (it[0], Gate::And, format!("n{}", it[0] / 2)));
    for (literal, gate, name) in inputs.chain(latches).chain(ands) {
        let net = netlist.add(namer.unique(&name), gate, &[]);
        if literal < 2 || literal % 2 == 1 || nets.insert(literal, net).is_some() {
            return Err(format!("literal {literal} is odd, constant or defined twice"));
        }
    }
    let mut net = |netlist: &mut Netlist, literal: u32| {
        let (gate, fanin) = match (nets.get(&literal), nets.get(&(literal ^ 1))) {
            (Some(&net), _) => return Ok(net),
            _ if literal < 2 => ([Gate::Zero, Gate::One][literal as usize], None),
            (_, Some(&plain)) => (Gate::Not, Some(plain)),
            _ => return Err(format!("literal {literal} is used but never defined")),
        };
        let name = fanin.map_or(format!("const{literal}"), |it| format!("{}_n", netlist[it].name));
        let made = netlist.add(namer.unique(&name), gate, fanin.as_slice());
        nets.insert(literal, made);
        Ok(made)
    };
    for &[output, left, right] in &graph.ands {
        let output = net(&mut netlist, output)?;
        netlist[output].fanin = vec![net(&mut netlist, left)?, net(&mut netlist, right)?];
    }
    for (at, &[_, next, initial]) in graph.latches.iter().enumerate() {
        let flop = netlist.flops[at].net;
        netlist[flop].fanin = vec![net(&mut netlist, next)?];
        netlist.flops[at].reset = if initial < 2 { (initial == 1).into() } else { Logic::X };
    }
    for (at, &literal) in graph.outputs.iter().enumerate() {
        let shown = net(&mut netlist, literal)?;
        netlist.add_output(symbol('o', at), shown);
    }
    netlist.validate().map_err(|error| error.to_string())?;
    Ok(netlist)
}

/// Reads either form. Bad-state properties and constraints become outputs.
pub fn read(source: &Source) -> Result<Netlist, Diagnostic> {
    read_with_warnings(source, &mut Vec::new())
}

/// As [`read`], saying what has become outputs, and whether the file may be cut off.
pub fn read_with_warnings(
    source: &Source,
    warnings: &mut Vec<Diagnostic>,
) -> Result<Netlist, Diagnostic> {
    let text = (!source.bytes().starts_with(b"aig")).then(|| source.text());
    let rest = text.as_ref().map_or(source.bytes(), |text| text.as_bytes());
    let mut cursor = Cursor { rest, line: 0, is_open: false };
    let graph = parse(&mut cursor).map_err(|it| source.error_at(cursor.line.max(1), it))?;
    if cursor.is_open {
        let message = "the last line has no end; if the file is cut off, write it again";
        warnings.push(source.error_at(cursor.line, message));
    }
    if graph.properties > 0 {
        warnings.push(source.error(format!(
            "{} bad-state properties and constraints are read as outputs",
            graph.properties
        )));
    }
    if graph.outputs.is_empty() && graph.latches.is_empty() {
        return Err(source.error_at(1, "the header has no output and no latch"));
    }
    build(&graph, source.stem()).map_err(|message| source.error(message))
}

/// The netlist as AND gates, numbered as the binary form requires.
fn encode(netlist: &Netlist) -> Graph {
    let mut graph = Graph::default();
    let mut literals = vec![0u32; netlist.nets.len()];
    let readers = netlist.readers();
    let is_free = |&net: &NetId| netlist[net].gate == Gate::Unknown && !readers.of(net).is_empty();
    let inputs: Vec<NetId> =
        netlist.inputs.iter().copied().chain(netlist.ids().filter(is_free)).collect();
    let mut last = 0;
    for net in inputs.iter().chain(netlist.flops.iter().map(|flop| &flop.net)) {
        last += 2;
        literals[net.index()] = last;
    }
    let mut and = |a: u32, b: u32| match (a.max(b), a.min(b)) {
        (_, 0) => 0,
        (other, 1) => other,
        (high, low) => {
            last += 2;
            graph.ands.push([last, high, low]);
            last
        }
    };
    for net in netlist.evaluation_order().unwrap_or_default() {
        let gate = netlist[net].gate;
        let fanin = netlist[net].fanin.iter().map(|fanin| literals[fanin.index()]);
        literals[net.index()] = u32::from(gate.inverts())
            ^ match gate {
                Gate::Input | Gate::Flop | Gate::Unknown | Gate::Zero => continue,
                Gate::Or | Gate::Nor => fanin.fold(1, |all, next| and(all, next ^ 1)) ^ 1,
                Gate::Xor | Gate::Xnor => fanin.fold(0, |a, b| {
                    let (first, second) = (and(a, b ^ 1), and(a ^ 1, b));
                    and(first ^ 1, second ^ 1) ^ 1
                }),
                _ => fanin.fold(1, &mut and),
            };
    }
    for (at, &net) in inputs.iter().enumerate() {
        graph.inputs.push(literals[net.index()]);
        graph.symbols.insert(('i', at), netlist[net].name.clone());
    }
    for (at, flop) in netlist.flops.iter().enumerate() {
        let [own, next] = [flop.net, netlist[flop.net].fanin[0]].map(|net| literals[net.index()]);
        graph.latches.push([own, next, flop.reset.known().map_or(own, u32::from)]);
        graph.symbols.insert(('l', at), netlist[flop.net].name.clone());
    }
    for (at, output) in netlist.outputs.iter().enumerate() {
        graph.outputs.push(literals[output.net.index()]);
        graph.symbols.insert(('o', at), output.name.clone());
    }
    graph
}

/// Writes a valid netlist. Each unknown value becomes one more input.
pub fn write(netlist: &Netlist, binary: bool) -> Vec<u8> {
    let Graph { inputs, latches, outputs, ands, symbols, .. } = encode(netlist);
    let [i, l, o, a] = [inputs.len(), latches.len(), outputs.len(), ands.len()];
    let mut file = Vec::new();
    _ = writeln!(file, "{} {} {i} {l} {o} {a}", if binary { "aig" } else { "aag" }, i + l + a);
    inputs.iter().filter(|_| !binary).for_each(|input| _ = writeln!(file, "{input}"));
    for latch in latches {
        let numbers = &latch[usize::from(binary)..if latch[2] == 0 { 2 } else { 3 }];
        _ = writeln!(file, "{}", Vec::from_iter(numbers.iter().map(u32::to_string)).join(" "));
    }
    outputs.iter().for_each(|output| _ = writeln!(file, "{output}"));
    for [output, left, right] in ands {
        if !binary {
            _ = writeln!(file, "{output} {left} {right}");
            continue;
        }
        for mut delta in [output - left, left - right] {
            while delta >= 0x80 {
                file.push(delta as u8 | 0x80);
                delta >>= 7;
            }
            file.push(delta as u8);
        }
    }
    for (letter, count) in [('i', i), ('l', l), ('o', o)] {
        (0..count).for_each(|at| _ = writeln!(file, "{letter}{at} {}", symbols[&(letter, at)]));
    }
    file
}
