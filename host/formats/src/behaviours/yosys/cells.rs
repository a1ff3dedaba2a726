//! Lowers the word-level cells of Yosys to elements.

use super::flatten::{Flat, FlatCell};
use super::words::{Words, plain};
use super::{Problem, REMEDY, bit_of, problem};
use kensa_model::datapath::{ElementId, Kind, Operator, Rtl};
use rustc_hash::FxHashSet;

const REGISTERS: [&str; 7] = ["$dff", "$dffe", "$sdff", "$sdffe", "$sdffce", "$adff", "$adffe"];

type Lowered<T> = Result<T, Problem>;

impl FlatCell<'_> {
    fn is_register(&self) -> bool {
        REGISTERS.contains(&&*self.cell.kind)
    }

    fn flag(&self, parameter: &str) -> bool {
        bit_of(self.cell.parameters.get(parameter), 0)
    }

    fn unsupported(&self) -> Problem {
        let kind = crate::excerpt(&self.cell.kind);
        problem(self.name, format!("is a `{kind}`, which has no word-level element; {REMEDY}"))
    }

    fn pin(&self, pin: &str) -> Lowered<&[usize]> {
        let bits = self.pins.get(pin).ok_or_else(|| self.unsupported())?;
        let fits = (1..=Rtl::MAX_WIDTH as usize).contains(&bits.len());
        fits.then_some(&bits[..]).ok_or_else(|| {
            problem(self.name, format!("needs 1 to {} bits on `{pin}`", Rtl::MAX_WIDTH))
        })
    }

    /// The bits of a parameter, as wide as the register.
    fn constant(&self, parameter: &str) -> Lowered<Vec<usize>> {
        let value = self.cell.parameters.get(parameter);
        Ok((0..self.pin("Q")?.len()).map(|bit| usize::from(bit_of(value, bit))).collect())
    }
}

pub fn lower(flat: &Flat<'_>, name: &str) -> Lowered<Rtl> {
    let (mut words, implied) = (Words::new(name), implied_pins(flat)?);
    let twice =
        |name: &str| problem(name, "drives a bit that something else drives; keep one driver");
    for (name, bits) in
        flat.inputs.iter().filter(|it| !it.1.iter().all(|bit| implied.contains(bit)))
    {
        words.declare(name, Kind::Input, bits).ok_or_else(|| twice(name))?;
    }
    let mut output = |(name, bits): &(&str, Vec<usize>)| {
        words.builder.add(&plain(name), Kind::Output, bits.len() as u32, &[])
    };
    let outputs = Vec::from_iter(flat.outputs.iter().map(&mut output));
    let mut results = Vec::new();
    for cell in &flat.cells {
        words.builder.block = plain(&cell.block);
        let (kind, pin) = match cell.is_register() {
            true => (Kind::Register { scanned: false, reset: reset_value(cell)? }, "Q"),
            false => (Kind::Join, "Y"),
        };
        results.push(
            words.declare(&cell.label, kind, cell.pin(pin)?).ok_or_else(|| twice(cell.name))?,
        );
    }
    for (cell, result) in flat.cells.iter().zip(results) {
        (words.builder.block, words.label) =
            (plain(&cell.block), words.builder.rtl[result].name.clone());
        let inputs = if cell.is_register() {
            register(&mut words, cell)?
        } else {
            vec![logic(&mut words, cell)?]
        };
        words.builder.rtl[result].inputs = inputs;
        if words.builder.rtl.elements.len() > Rtl::MAX_ELEMENTS {
            return Err(problem(
                cell.name,
                format!("takes the design past {} elements", Rtl::MAX_ELEMENTS),
            ));
        }
    }
    for ((name, bits), output) in flat.outputs.iter().zip(outputs) {
        (words.builder.block, words.label) = (String::new(), plain(name));
        let shown = words.read(bits);
        words.builder.rtl[output].inputs = vec![shown];
    }
    Ok(words.builder.rtl)
}

/// The clock and the asynchronous reset, which RTL implies. There may be one of each, an input
/// that nothing else reads.
fn implied_pins(flat: &Flat<'_>) -> Lowered<FxHashSet<usize>> {
    let inputs: FxHashSet<&usize> = flat.inputs.iter().flat_map(|port| &port.1).collect();
    let pins = flat
        .cells
        .iter()
        .flat_map(|cell| &cell.pins)
        .filter(|pin| !matches!(*pin.0, "CLK" | "ARST"));
    let data: FxHashSet<&usize> =
        pins.flat_map(|pin| pin.1).chain(flat.outputs.iter().flat_map(|it| &it.1)).collect();
    let mut implied = FxHashSet::default();
    for (pin, what) in [("CLK", "clock"), ("ARST", "asynchronous reset")] {
        let mut first = None;
        for cell in flat.cells.iter().filter(|it| it.is_register() && it.pins.contains_key(pin)) {
            let edge = (cell.pin(pin)?[0], cell.flag(&format!("{pin}_POLARITY")));
            if *first.get_or_insert(edge) != edge
                || !inputs.contains(&edge.0)
                || data.contains(&edge.0)
            {
                let rule =
                    "RTL has one, an input that does nothing else; read this design as a netlist";
                return Err(problem(cell.name, format!("has an unusual {what}: {rule}")));
            }
            implied.insert(edge.0);
        }
    }
    Ok(implied)
}

fn reset_value(cell: &FlatCell<'_>) -> Lowered<Option<u64>> {
    let bits = cell.constant("ARST_VALUE")?;
    if bits.iter().skip(64).any(|&bit| bit == 1) {
        return Err(problem(cell.name, "resets a bit above the 64th to 1; split the register"));
    }
    let value = bits.iter().take(64).rev().fold(0, |word, &bit| word << 1 | bit as u64);
    Ok(cell.pins.contains_key("ARST").then_some(value))
}

fn register(words: &mut Words, cell: &FlatCell<'_>) -> Lowered<Vec<ElementId>> {
    let mut active = |pin: &str| -> Lowered<Option<ElementId>> {
        let bits = cell.pins.contains_key(pin).then(|| cell.pin(pin)).transpose()?;
        let line = bits.map(|bits| words.read(&bits[..1]));
        Ok(line.map(|line| words.invert_if(!cell.flag(&format!("{pin}_POLARITY")), line)))
    };
    let (mut load, clear) = (active("EN")?, active("SRST")?);
    let mut data = words.read(cell.pin("D")?);
    if let Some(clear) = clear {
        let value = words.read(&cell.constant("SRST_VALUE")?);
        data = words.mux(clear, data, value);
        if cell.cell.kind == "$sdffe" {
            load = load.map(|load| words.unit(Operator::Or, &[load, clear]));
        }
    }
    Ok([data].into_iter().chain(load).collect())
}

fn logic(words: &mut Words, cell: &FlatCell<'_>) -> Lowered<ElementId> {
    use Operator::*;
    let (kind, width) =
        (cell.cell.kind.strip_prefix('$').unwrap_or_default(), cell.pin("Y")?.len());
    let truth = |words: &mut Words, operator, pin, bit| -> Lowered<ElementId> {
        let word = words.read(cell.pin(pin)?);
        Ok(words.compare(operator, word, bit))
    };
    let result = match kind {
        "mux" | "pmux" => {
            let first = words.read(cell.pin("A")?);
            let cases = cell.pins.get("B").into_iter().flat_map(|bits| bits.chunks(width));
            cases.zip(cell.pin("S")?).fold(first, |rest, (case, &select)| {
                let (case, select) = (words.read(case), words.read(&[select]));
                words.mux(select, rest, case)
            })
        }
        "reduce_or" | "reduce_bool" => truth(words, Ne, "A", 0)?,
        "reduce_and" => truth(words, Eq, "A", 1)?,
        "logic_not" => truth(words, Eq, "A", 0)?,
        "logic_and" | "logic_or" => {
            let sides = [truth(words, Ne, "A", 0)?, truth(words, Ne, "B", 0)?];
            words.unit(if kind == "logic_and" { And } else { Or }, &sides)
        }
        "reduce_xor" | "reduce_xnor" => {
            let parity = words.parity(cell.pin("A")?);
            words.invert_if(kind == "reduce_xnor", parity)
        }
        _ => arithmetic(words, cell, kind, width)?,
    };
    Ok(words.fit(result, width as u32, false))
}

fn arithmetic(
    words: &mut Words,
    cell: &FlatCell<'_>,
    kind: &str,
    result_width: usize,
) -> Lowered<ElementId> {
    use Operator::*;
    let signed = cell.flag("A_SIGNED");
    let either = |unsigned, with_sign| if signed { with_sign } else { unsigned };
    let operator = match kind {
        "pos" => Copy,
        "xnor" => Xor,
        "eq" | "eqx" => Eq,
        "ne" | "nex" => Ne,
        "lt" | "gt" => either(Lt, Slt),
        "le" | "ge" => either(Le, Sle),
        "div" => either(Div, Sdiv),
        "mod" => either(Rem, Srem),
        "shl" | "sshl" => Shl,
        "shr" | "shift" | "shiftx" => Shr,
        "sshr" => either(Shr, Sar),
        "not" | "neg" | "and" | "or" | "xor" | "add" | "sub" | "mul" => {
            Operator::named(kind).unwrap_or(Copy)
        }
        _ => return Err(cell.unsupported()),
    };
    let pins = ["A", "B"][..operator.arity()]
        .iter()
        .map(|pin| cell.pin(pin))
        .collect::<Lowered<Vec<_>>>()?;
    let widest = pins.iter().map(|bits| bits.len()).max().unwrap_or(1);
    let width = match operator {
        _ if operator.compares() => widest,
        Shl | Shr | Sar | Div | Sdiv | Rem | Srem => widest.max(result_width),
        _ => result_width,
    };
    let mut operands = Vec::from_iter(pins.iter().map(|bits| words.read(bits)));
    if matches!(operator, Shl | Shr | Sar) {
        // The amount may be the widest of the words, and must not bring copies of the sign in.
        operands[0] = words.fit(operands[0], pins[0].len().max(result_width) as u32, signed);
        let is_two_way = kind.starts_with("shift") && cell.flag("B_SIGNED");
        let signs = [operator == Sar, is_two_way];
        let [word, amount] = [0, 1].map(|at| words.fit(operands[at], width as u32, signs[at]));
        let forward = words.unit(operator, &[word, amount]);
        if !is_two_way {
            return Ok(forward);
        }
        let (negated, sign) =
            (words.unit(Neg, &[amount]), words.read(&pins[1][pins[1].len() - 1..]));
        let backward = words.unit(Shl, &[word, negated]);
        return Ok(words.mux(sign, forward, backward));
    }
    operands.iter_mut().for_each(|word| *word = words.fit(*word, width as u32, signed));
    if matches!(kind, "gt" | "ge") {
        operands.reverse();
    }
    let result = words.unit(operator, &operands);
    Ok(words.invert_if(kind == "xnor", result))
}
