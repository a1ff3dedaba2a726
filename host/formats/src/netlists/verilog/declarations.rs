//! Parses the declarations of ports, signals and parameters.

use super::ast::{Expr, Item, Module, Override, Parameter, Signal, Strength};
use super::cursor::{Cursor, Parsed};
use super::drivers::is_strength;
use super::items::driving;
use super::numbers;
use kensa_model::cells::Direction;
use rustc_hash::FxHashSet;

/// The words before the names of a declaration.
#[derive(Default)]
struct Declared<'a> {
    signal: Signal<'a>,
    attributes: &'a str,
    /// The keyword of a net that is more than a wire.
    net_type: Option<&'a str>,
    /// Whether `= value` says what it starts from, instead of driving it.
    variable: bool,
    strength: Option<Strength<'a>>,
}

/// Whether a declaration of signals starts with this word.
pub fn declares(word: &str) -> bool {
    matches!(
        word,
        "input" | "output" | "inout" | "wire" | "reg" | "logic" | "tri" | "uwire" | "trireg"
    ) || is_net_type(word)
}

fn is_net_type(word: &str) -> bool {
    matches!(word, "supply0" | "supply1" | "tri0" | "tri1" | "wand" | "wor" | "triand" | "trior")
}

impl<'a> Cursor<'a> {
    /// The list of ports, after its opening bracket.
    pub fn ports(&mut self, module: &mut Module<'a>) -> Parsed<()> {
        let mut current = None;
        let mut seen = FxHashSet::default();
        self.list(|this| {
            if matches!(this.peek(), "input" | "output" | "inout") {
                current = Some(this.signal_type()?);
            }
            let (name, expression) = match &current {
                Some(declared) => (this.declared_name(module, declared)?, None),
                None => this.port()?,
            };
            let at = module.ports.len();
            let repeated = !name.is_empty() && !seen.insert(name);
            if repeated && (current.is_some() || expression.is_some()) {
                return Err(this.refuse(format!("`{name}` is listed twice")));
            }
            let expression = expression.or(repeated.then_some(Expr::Name(name)));
            module.port_expressions.extend(expression.map(|expression| (at, expression)));
            module.ports.push(if repeated { "" } else { name });
            Ok(())
        })?;
        self.expect(")")
    }

    /// A port in the style of Verilog-1995: its name if it has one, and its expression unless that
    /// is the same name.
    fn port(&mut self) -> Parsed<(&'a str, Option<Expr<'a>>)> {
        let named =
            self.eat(".").then(|| self.name().and_then(|name| self.expect("(").map(|()| name)));
        let named = named.transpose()?;
        let value = match self.peek() {
            "," | ")" => Expr::Concat(Vec::new()),
            _ => self.operand()?,
        };
        if self.at_name() {
            return Err(self.behavioural("a port of a named type"));
        }
        if !value.is_target() {
            return Err(self.refuse("a port holds only signals and their parts".into()));
        }
        named.map(|_| self.expect(")")).transpose()?;
        Ok(match (named, value) {
            (_, Expr::Name(name)) if named.is_none_or(|own| own == name) => (name, None),
            (_, value) => (named.unwrap_or_default(), Some(value)),
        })
    }

    fn signal_type(&mut self) -> Parsed<Declared<'a>> {
        let mut declared =
            Declared { attributes: self.place.token.attributes, ..Declared::default() };
        let mut net = false;
        loop {
            match self.peek() {
                "input" => declared.signal.direction = Some(Direction::Input),
                "output" => declared.signal.direction = Some(Direction::Output),
                "inout" => declared.signal.direction = Some(Direction::Inout),
                "signed" => declared.signal.signed = true,
                "reg" | "logic" | "var" => declared.variable = !net,
                "wire" | "tri" | "uwire" => net = true,
                "vectored" | "scalared" | "unsigned" => {}
                "trireg" => {
                    let message = "a `trireg` stores charge, which Kensa cannot model; use a latch";
                    return Err(self.refuse(message.into()));
                }
                word if is_net_type(word) => declared.net_type = Some(word),
                _ if self.is_behavioural() => return Err(self.unexpected("a name")),
                _ => break,
            }
            self.advance();
        }
        declared.strength = self.strength()?;
        declared.signal.range = self.range()?;
        if self.peek() == "[" {
            return Err(self.behavioural("an array"));
        }
        self.skip_delay().map(|()| declared)
    }

    pub fn declaration(&mut self, module: &mut Module<'a>) -> Parsed<()> {
        let declared = self.signal_type()?;
        self.list(|this| this.declared_name(module, &declared).map(|_| ()))?;
        self.expect(";")
    }

    fn declared_name(
        &mut self,
        module: &mut Module<'a>,
        declared: &Declared<'a>,
    ) -> Parsed<&'a str> {
        let (line, name) = (self.line(), self.name()?);
        let (known, new) = (module.signals.entry(name).or_default(), &declared.signal);
        if let (Some(old), Some(new)) = (&known.range, &new.range)
            && old != new
            && old.iter().chain(new.iter()).all(|bound| matches!(bound, Expr::Integer(_)))
        {
            return Err(self.refuse(format!("`{name}` is declared with two ranges; keep one")));
        }
        if known.direction.zip(new.direction).is_some_and(|(old, new)| old != new) {
            return Err(self.refuse(format!("`{name}` is declared with two directions; keep one")));
        }
        known.direction = known.direction.or(new.direction);
        known.range = known.range.take().or_else(|| new.range.clone());
        known.signed |= new.signed;
        if !declared.attributes.is_empty() {
            module.signal_attributes.entry(name).or_insert(declared.attributes);
        }
        module.items.extend(declared.net_type.map(|word| (line, Item::Net(word, name))));
        if self.peek() == "[" {
            return Err(self.behavioural("a memory"));
        }
        if self.at_name() || self.peek() == ":" {
            return Err(self.behavioural("a signal of a named type"));
        }
        if self.eat("=") {
            let item = match declared.variable {
                _ if new.direction == Some(Direction::Input) => {
                    return Err(self.behavioural("an input with a default value"));
                }
                true => Item::Initial(Expr::Name(name), self.constant("an initial value")?),
                false => {
                    driving(declared.strength, Item::Assign(Expr::Name(name), self.expression()?))
                }
            };
            module.items.push((line, item));
        }
        Ok(name)
    }

    /// `(weak0, strong1)` and the like, if it is next. A pull may give only one of the two.
    pub fn strength(&mut self) -> Parsed<Option<Strength<'a>>> {
        let level = |word: &str| {
            ["0", "1"].iter().position(|digit| word.strip_suffix(digit).is_some_and(is_strength))
        };
        if self.peek() != "(" || level(self.second().text).is_none() {
            return Ok(None);
        }
        self.advance();
        let mut strength = ["pull0", "pull1"];
        for word in self.list(Self::name)? {
            strength
                [level(word).ok_or_else(|| self.refuse(format!("`{word}` is no strength")))?] =
                word;
        }
        self.expect(")").map(|()| Some(strength).filter(|levels| *levels != ["strong0", "strong1"]))
    }

    /// A list of parameters, in a module's heading or as an item.
    pub fn parameters(&mut self, module: &mut Module<'a>) -> Parsed<()> {
        let (mut local, mut signed, mut range, mut is_bits) = (false, false, None, true);
        self.list(|this| {
            if matches!(this.peek(), "parameter" | "localparam" | "specparam") {
                local = this.advance().text != "parameter";
                (signed, range, is_bits) = (false, None, true);
            }
            while this.at_name() && this.second().text != "=" {
                match this.advance().text {
                    "signed" => signed = true,
                    "unsigned" => signed = false,
                    "integer" | "int" => {
                        (signed, range) = (true, Some(Box::new([31, 0].map(Expr::Integer))));
                    }
                    "logic" | "bit" | "reg" => range = Some(Box::new([0, 0].map(Expr::Integer))),
                    "real" | "realtime" | "time" | "string" => is_bits = false,
                    _ => return Err(this.behavioural("a parameter of this type")),
                }
            }
            range = this.range()?.or(range.take());
            let (line, name) = (this.line(), this.name()?);
            this.expect("=").map_err(|_| this.behavioural("a parameter of this type"))?;
            let (value, text) = this.parameter_value()?;
            let value = if is_bits { value } else { Expr::Opaque(text) };
            this.constants.insert(name, !matches!(value, Expr::Opaque(_)));
            module.parameters.push(Parameter {
                name,
                line,
                local,
                range: range.clone(),
                signed,
                value,
                text,
            });
            Ok(())
        })?;
        Ok(())
    }

    /// The parameter values of an instance, or the delay of a user-defined primitive.
    pub fn overrides(&mut self) -> Parsed<Vec<Override<'a>>> {
        if !self.eat("#") {
            return self.skip_delay().map(|()| Vec::new());
        }
        if !self.eat("(") {
            let token = self.advance();
            let value = numbers::decimal(token.text).unwrap_or(Expr::Opaque(token.text));
            return Ok(vec![Override { name: None, value, text: token.text }]);
        }
        let mut overrides = self.list(|this| {
            let name = this.eat(".").then(|| this.name()).transpose()?;
            name.map(|_| this.expect("(")).transpose()?;
            let (value, text) = this.parameter_value()?;
            name.map(|_| this.expect(")")).transpose()?;
            Ok(Override { name, value, text })
        })?;
        overrides.retain(|given| !given.text.is_empty());
        self.expect(")").map(|()| overrides)
    }

    /// What follows the keyword `defparam`.
    pub fn defparams(&mut self, module: &mut Module<'a>) -> Parsed<()> {
        self.list(|this| {
            let mut path = vec![this.name()?];
            while this.eat(".") {
                path.push(this.name()?);
            }
            let name = path.pop();
            if path.is_empty() || !this.eat("=") {
                return Err(this.behavioural("this `defparam`"));
            }
            let (value, text) = this.parameter_value()?;
            module.defparams.push((path, Override { name, value, text }));
            Ok(())
        })?;
        self.expect(";")
    }
}
