//! The names of one module instance: its signals and parameters, with their widths.

use super::ast::{Bounds, Expr, MAX_WIDTH, Module, Refusal};
use super::constants::{Given, Value};
use super::numbers::INTEGER_WIDTH;
use super::signals::Flat;
use crate::did_you_mean;
use kensa_model::cells::{Declaration, WireId};
use rustc_hash::FxHashMap;
use std::ops::Range;

/// The most steps and bits that working out the widths and constants of one statement may take.
const MAX_EFFORT: usize = 1 << 26;

pub type Built<T> = Result<T, Refusal>;

/// A problem whose line the caller fills in.
pub fn problem<T>(message: String) -> Built<T> {
    Err(Refusal { line: 0, message, behavioural: false })
}

pub fn range_width(range: Option<(i32, i32)>) -> usize {
    range.map_or(1, |(left, right)| left.abs_diff(right) as usize + 1)
}

/// A signal, with its range worked out.
#[derive(Clone, Copy, Default)]
struct Net {
    range: Option<(i32, i32)>,
    signed: bool,
    /// The frame that declares it.
    frame: usize,
    /// Where its bits start among those of the scope.
    first: usize,
}

/// A module, or a generate block in it.
struct Frame<'m, 'a> {
    body: &'m Module<'a>,
    prefix: String,
    constants: FxHashMap<&'a str, Given<'a>>,
    nets: FxHashMap<&'a str, Net>,
}

/// One instance of a module. Bits count from the least significant.
pub struct Scope<'m, 'a> {
    pub module: &'m Module<'a>,
    frames: Vec<Frame<'m, 'a>>,
    /// The wires made so far.
    bits: Vec<Option<WireId>>,
    effort: std::cell::Cell<usize>,
}

impl<'m, 'a> Scope<'m, 'a> {
    /// An instance whose names start with `prefix`, and whose parameters have these values.
    pub fn new(
        module: &'m Module<'a>,
        prefix: String,
        given: &[Given<'a>],
        flat: &mut Flat,
    ) -> Built<Self> {
        let open = || module.parameters.iter().filter(|parameter| !parameter.local);
        let mut values = FxHashMap::default();
        for (at, value) in given.iter().enumerate() {
            let parameter = match value.name {
                Some(name) => open().find(|parameter| parameter.name == name),
                None => open().nth(at),
            };
            match (parameter, value.name) {
                (Some(parameter), _) => _ = values.insert(parameter.name, value.clone()),
                (None, Some(name)) => {
                    let hint = did_you_mean(name, open().map(|parameter| parameter.name));
                    return problem(format!(
                        "`{}` has no parameter `{name}` to set{hint}",
                        module.name
                    ));
                }
                (None, None) => {
                    flat.warn(format!(
                        "`{}` has no parameter for the value `{}`",
                        module.name, value.text
                    ));
                }
            }
        }
        let mut scope = Scope { module, frames: Vec::new(), bits: Vec::new(), effort: 0.into() };
        let outer = std::mem::replace(&mut flat.place, (module.file, module.line));
        scope.enter(module, prefix, values, flat)?;
        flat.place = outer;
        Ok(scope)
    }

    /// Goes into a block, in which `constants` have their values.
    pub fn enter(
        &mut self,
        body: &'m Module<'a>,
        prefix: String,
        constants: FxHashMap<&'a str, Given<'a>>,
        flat: &mut Flat,
    ) -> Built<()> {
        let frame = self.frames.len();
        self.frames.push(Frame { body, prefix, constants, nets: FxHashMap::default() });
        flat.spend(body.parameters.len())?;
        for parameter in &body.parameters {
            self.start_statement();
            let given = self.frames[frame].constants.remove(parameter.name);
            let value = self.parameter(parameter, given, flat);
            let value = value.map_err(|refusal| Refusal { line: parameter.line, ..refusal })?;
            self.frames[frame].constants.insert(parameter.name, value);
        }
        self.frames[frame].nets.reserve(body.signals.len());
        for (&name, signal) in &body.signals {
            self.start_statement();
            let range = self.range(&signal.range).or_else(|refusal| {
                problem(format!("the range of `{name}`: {}", refusal.message))
            })?;
            flat.spend(range_width(range))?;
            self.declare(name, Net { range, signed: signal.signed, ..Net::default() });
        }
        Ok(())
    }

    /// Goes into one turn of a generate loop.
    pub fn enter_loop(&mut self, variable: &'a str, value: i32) {
        let constants = FxHashMap::from_iter([(variable, Given::integer(value))]);
        let (body, prefix) = (self.module, self.prefix().into());
        self.frames.push(Frame { body, prefix, constants, nets: FxHashMap::default() });
    }

    pub fn leave(&mut self) {
        self.frames.pop();
    }

    fn declare(&mut self, name: &'a str, net: Net) -> Net {
        let net = Net { frame: self.frames.len() - 1, first: self.bits.len(), ..net };
        self.bits.resize(net.first + range_width(net.range), None);
        self.frames[net.frame].nets.insert(name, net);
        net
    }

    /// What the names in the current block start with; nothing in the top module.
    pub fn prefix(&self) -> &str {
        self.frames.last().map_or("", |frame| &frame.prefix)
    }

    /// A path for something that the source leaves nameless, which takes no name of the source's.
    pub fn spare_name(&self, mut path: String) -> String {
        let is_taken = |path: &str| {
            path.strip_prefix(self.prefix()).is_some_and(|name| self.net(name).is_some())
        };
        while is_taken(&path) {
            path.push('_');
        }
        path
    }

    pub fn start_statement(&self) {
        self.effort.set(0);
    }

    pub fn exert(&self, steps: usize) -> Built<()> {
        self.effort.set(self.effort.get().saturating_add(steps));
        match self.effort.get() > MAX_EFFORT {
            true => problem("this takes too long to work out; split it up".into()),
            false => Ok(()),
        }
    }

    fn net(&self, name: &str) -> Option<Net> {
        self.frames.iter().rev().find_map(|frame| frame.nets.get(name).copied())
    }

    /// The name as the source has it, if it is a signal's.
    pub fn declared(&self, name: &str) -> Option<&'a str> {
        self.frames.iter().find_map(|frame| frame.nets.get_key_value(name)).map(|(name, _)| *name)
    }

    /// The parameter or loop variable of this name, unless a signal hides it.
    pub fn given(&self, name: &str) -> Option<&Given<'a>> {
        let mut frames = self.frames.iter().enumerate().rev();
        let (at, given) = frames.find_map(|(at, frame)| Some((at, frame.constants.get(name)?)))?;
        self.net(name).is_none_or(|net| net.frame <= at).then_some(given)
    }

    pub fn value(&self, name: &str) -> Built<Option<&Value>> {
        match self.given(name) {
            Some(Given { value: None, text, .. }) => problem(format!(
                "the parameter `{name}` is `{text}`, and must be a whole number here"
            )),
            given => Ok(given.and_then(|given| given.value.as_ref())),
        }
    }

    pub fn range(&self, bounds: &Bounds<'a>) -> Built<Option<(i32, i32)>> {
        let Some([left, right]) = bounds.as_deref() else { return Ok(None) };
        let range = Some((self.integer(left)?, self.integer(right)?));
        match range_width(range) > MAX_WIDTH {
            true => problem(format!("wider than the limit of {MAX_WIDTH} bits")),
            false => Ok(range),
        }
    }

    /// The range of the signal or parameter of this name.
    pub fn range_of(&self, name: &str) -> Built<Option<(i32, i32)>> {
        let own = || self.net(name).and_then(|net| net.range);
        Ok(self.value(name)?.map_or_else(own, |value| Some(value.range)))
    }

    /// The bits of `name` that `expr`, which is that name or a select from it, stands for.
    pub fn selected(&self, name: &str, expr: &Expr<'a>) -> Built<Range<usize>> {
        let range = self.range_of(name)?;
        let (left, right) = match expr {
            Expr::Select(_, left, right) => (*left, *right),
            Expr::Slice(slice) => {
                let (base, other) = (self.integer(&slice.2[0])?, self.integer(&slice.2[1])?);
                if slice.1 != ":" && other < 1 {
                    return problem(format!("a part of `{name}` cannot have {other} bits"));
                }
                let rising = range.is_some_and(|(left, right)| left < right);
                match (slice.1, rising) {
                    (":", _) => (base, other),
                    ("+:", true) => (base, base.saturating_add(other - 1)),
                    ("+:", false) => (base.saturating_add(other - 1), base),
                    (_, true) => (base.saturating_sub(other - 1), base),
                    (_, false) => (base, base.saturating_sub(other - 1)),
                }
            }
            _ => return Ok(0..range_width(range)),
        };
        let Some((first, last)) = range else {
            return problem(format!("`{name}` is not a bus; declare it with a range"));
        };
        let within = |index| (first.min(last)..=first.max(last)).contains(&index);
        let [high, low] = [left, right].map(|index| index.abs_diff(last) as usize);
        if !within(left) || !within(right) || high < low {
            return problem(format!(
                "`[{left}:{right}]` is not a part of `{name}[{first}:{last}]`"
            ));
        }
        Ok(low..high + 1)
    }

    /// The width that `expr` has by itself (IEEE 1364, 5.4.1).
    pub fn width(&self, expr: &Expr<'a>) -> Built<usize> {
        self.exert(1)?;
        if let Some(name) = expr.name() {
            return Ok(self.selected(name, expr)?.len());
        }
        let widest = |parts: &[Expr<'a>]| {
            parts.iter().try_fold(1, |most, part| Ok(self.width(part)?.max(most)))
        };
        let width = match expr {
            Expr::Constant(bits) | Expr::Fill(bits) => bits.len(),
            Expr::Integer(_) | Expr::Arithmetic("$clog2", _) => INTEGER_WIDTH,
            Expr::Concat(parts) => {
                parts.iter().try_fold(0, |sum, part| Ok(sum + self.width(part)?))?
            }
            Expr::Repeat(pair) => self.count(&pair[0])?.saturating_mul(self.width(&pair[1])?),
            Expr::Signed(operand) => self.width(operand)?,
            Expr::Bitwise(_, operands) => widest(operands)?,
            Expr::Choice(parts) => widest(&parts[1..])?,
            Expr::Arithmetic("+" | "-" | "*" | "/" | "%", pair) => widest(&pair[..])?,
            Expr::Arithmetic("<<" | ">>" | "<<<" | ">>>" | "**", pair) => self.width(&pair[0])?,
            _ => 1,
        };
        match width > MAX_WIDTH {
            true => problem(format!("an expression is wider than the limit of {MAX_WIDTH} bits")),
            false => Ok(width),
        }
    }

    /// Whether `expr` is signed by itself (IEEE 1364, 5.5.1).
    pub fn is_signed(&self, expr: &Expr<'a>) -> bool {
        let all = |parts: &[Expr<'a>]| parts.iter().all(|part| self.is_signed(part));
        match expr {
            Expr::Name(name) => match self.given(name) {
                Some(given) => given.value.as_ref().is_some_and(|value| value.signed),
                None => self.net(name).is_some_and(|net| net.signed),
            },
            Expr::Integer(_) | Expr::Signed(_) | Expr::Arithmetic("$clog2", _) => true,
            Expr::Bitwise(_, operands) => all(operands),
            Expr::Choice(parts) => all(&parts[1..]),
            Expr::Arithmetic("+" | "-" | "*" | "/" | "%", pair) => all(&pair[..]),
            Expr::Arithmetic("<<" | ">>" | "<<<" | ">>>" | "**", pair) => all(&pair[..1]),
            _ => false,
        }
    }

    /// The bits of signals that a target such as `{a, b[1]}` stands for.
    pub fn places(&self, expr: &Expr<'a>) -> Built<Vec<(&'a str, usize)>> {
        if let Some(name) = expr.name() {
            return Ok(self.selected(name, expr)?.map(|bit| (name, bit)).collect());
        }
        self.width(expr)?;
        let parts = expr.operands().iter().rev().map(|part| self.places(part));
        Ok(parts.collect::<Built<Vec<_>>>()?.concat())
    }

    /// Makes a bit of a declared signal be `wire`, unless it is another wire already: returns that.
    pub fn bind(&mut self, (name, bit): (&str, usize), wire: WireId) -> Option<WireId> {
        let at = self.net(name)?.first + bit;
        Some(*self.bits[at].get_or_insert(wire)).filter(|&known| known != wire)
    }

    /// Notes what the wires of the finished module or generate block do not tell of its signals.
    pub fn note_declarations(&self, flat: &mut Flat, block: Option<usize>) {
        let Some(Frame { body, prefix, nets, .. }) = self.frames.last() else { return };
        for (name, net) in nets {
            let bits = &self.bits[net.first..][..range_width(net.range)];
            if net.range.is_none() && !net.signed && bits[0].is_some() {
                continue;
            }
            let (structure, path) = (&mut flat.editor.structure, [prefix, *name].concat());
            if net.signed {
                structure.details.signed.insert(path.clone());
            }
            // An inner port has wires of its own only where it is open outside.
            let is_own = |wire: &WireId| structure.wires[wire.index()].starts_with(&path);
            let is_port = body.signals.get(name).is_some_and(|signal| signal.direction.is_some());
            let is_inner = !is_port || block.is_some() && bits.iter().flatten().any(is_own);
            if is_inner && (net.range.is_some() || bits[0].is_none()) {
                let mut declaration = Declaration::default();
                (declaration.range, declaration.block) = (net.range, block);
                structure.details.declarations.insert(path.clone(), declaration);
                flat.note_attributes(path, body.signal_attributes.get(name).unwrap_or(&""));
            }
        }
    }

    pub fn wire(&mut self, flat: &mut Flat, name: &'a str, bit: usize) -> WireId {
        let known = self.net(name);
        let net = known.unwrap_or_else(|| self.declare(name, Net::default()));
        if let Some(wire) = self.bits[net.first + bit] {
            return wire;
        }
        let Frame { prefix, body, .. } = &self.frames[net.frame];
        let is_bus = |name| self.net(name).is_some_and(|net| net.range.is_some());
        let wire = flat.editor.wire(&match net.range {
            Some((left, right)) if left < right => {
                format!("{prefix}{name}[{}]", right - bit as i32)
            }
            Some((_, right)) => format!("{prefix}{name}[{}]", right + bit as i32),
            // The escaped name `\a[1] ` is not a bit of the bus `a`.
            None if name.split_once('[').is_some_and(|(bus, _)| is_bus(bus)) => {
                format!("{prefix}\\{name}")
            }
            None => [prefix, name].concat(),
        });
        if let Some(attributes) = body.signal_attributes.get(name) {
            let name = flat.editor.structure.wires[wire.index()].clone();
            flat.note_attributes(name, attributes);
        }
        if known.is_none() && self.module.strict {
            flat.warn(format!("`{name}` is not declared, which `default_nettype none forbids"));
        }
        if let (None, Some(word)) = (known, self.module.implicit) {
            flat.net_type(word, wire);
        }
        *self.bits[net.first + bit].insert(wire)
    }
}
