//! Parses the statements of a module.

use super::ast::{Connection, Expr, Extras, Item, Loop, Module, Strength};
use super::cursor::{Cursor, Parsed};
use super::declarations::declares;
use super::drivers::is_primitive;
use super::lex::Kind;

/// `item`, driving with this strength.
pub fn driving<'a>(strength: Option<Strength<'a>>, item: Item<'a>) -> Item<'a> {
    with(Extras { strength, ..Extras::default() }, item)
}

fn with<'a>(extras: Extras<'a>, item: Item<'a>) -> Item<'a> {
    let Extras { attributes: "", strength: None, array: None, wildcard: false, overrides } =
        &extras
    else {
        return Item::With(Box::new((extras, item)));
    };
    if overrides.is_empty() { item } else { Item::With(Box::new((extras, item))) }
}

impl<'a> Cursor<'a> {
    pub fn item(&mut self, module: &mut Module<'a>) -> Parsed<()> {
        let (line, attributes) = (self.line(), self.place.token.attributes);
        match self.peek() {
            word if declares(word) => self.declaration(module),
            "parameter" | "localparam" | "specparam" => {
                self.parameters(module).and_then(|()| self.expect(";"))
            }
            "module" => Err(self.unexpected("`endmodule`")),
            "for" | "if" => self.generated(module),
            word @ (";" | "generate" | "endgenerate" | "genvar" | "defparam" | "initial"
            | "specify" | "timeunit" | "timeprecision" | "always" | "always_ff"
            | "always_comb" | "always_latch") => {
                self.advance();
                match word {
                    ";" | "generate" | "endgenerate" => Ok(()),
                    "genvar" | "timeunit" | "timeprecision" => self.skip_past(";"),
                    "defparam" => self.defparams(module),
                    "initial" => self.initial(module),
                    "specify" => self.specify(module),
                    _ => {
                        let extras = Extras { attributes, ..Extras::default() };
                        self.always().map(|item| module.items.push((line, with(extras, item))))
                    }
                }
            }
            _ if self.is_behavioural() => Err(self.unexpected("a statement")),
            _ => self.placed(module),
        }
    }

    /// Assignments, primitives or instances.
    fn placed(&mut self, module: &mut Module<'a>) -> Parsed<()> {
        let (word, attributes) = (self.peek(), self.place.token.attributes);
        let (line, cell) = (self.line(), self.name()?);
        let is_instance = word != "assign" && !is_primitive(word);
        let mut shared = Extras { attributes, strength: self.strength()?, ..Extras::default() };
        if is_instance {
            shared.overrides = self.overrides()?;
            module.uses.insert(cell);
        } else {
            self.skip_delay()?;
        }
        self.list(|this| {
            let mut extras = shared.clone();
            let item = if word == "assign" {
                let target = this.operand()?;
                this.expect("=")?;
                Item::Assign(target, this.expression()?)
            } else {
                let name = if matches!(this.peek(), "(" | "[" | ":") { "" } else { this.name()? };
                extras.array = this.range()?;
                if is_instance && matches!(this.peek(), ";" | "," | "=" | ":")
                    || name.is_empty() && this.at_name()
                {
                    return Err(this.behavioural("a signal of a named type"));
                }
                this.expect("(")?;
                let item = match is_instance {
                    true => {
                        let name = if name.is_empty() { cell } else { name }.into();
                        Item::Instance { module: cell, name, pins: this.connections(&mut extras)? }
                    }
                    false => Item::Gate(word, name, this.list(Self::expression)?),
                };
                this.expect(")").map(|()| item)?
            };
            module.items.push((line, with(extras, item)));
            Ok(())
        })?;
        self.expect(";")
    }

    fn connections(&mut self, extras: &mut Extras<'a>) -> Parsed<Vec<Connection<'a>>> {
        let value = |this: &mut Self| {
            (!matches!(this.peek(), "," | ")")).then(|| this.expression()).transpose()
        };
        let mut pins = Vec::new();
        let mut more = self.peek() != ")";
        while more {
            if !self.eat(".") {
                pins.push((None, value(self)?));
            } else if self.eat("*") {
                extras.wildcard = true;
            } else {
                let pin = self.name()?;
                let value = match self.eat("(") {
                    true => value(self).and_then(|value| self.expect(")").map(|()| value))?,
                    false => Some(Expr::Name(pin)),
                };
                pins.push((Some(pin), value));
            }
            more = self.eat(",");
        }
        if pins.iter().any(|(name, _)| name.is_some()) {
            if pins.iter().any(|(name, value)| name.is_none() && value.is_some()) {
                return Err(self.refuse("connect all pins by name, or all by position".into()));
            }
            pins.retain(|(name, _)| name.is_some());
        }
        pins.shrink_to_fit();
        Ok(pins)
    }

    /// What follows the keyword `initial`: starting values, and tasks for the simulator.
    fn initial(&mut self, module: &mut Module<'a>) -> Parsed<()> {
        let block = self.eat("begin");
        self.label()?;
        while !(block && self.eat("end")) {
            self.skip_delay()?;
            let (line, task) = (self.line(), self.place.token.text);
            if self.kind() == Kind::System && !task.starts_with("$readmem") {
                module
                    .warnings
                    .push(self.refuse(format!("`{task}` is for simulators, and is left out")));
                self.skip_past(";")?;
            } else {
                let mut assignment = || {
                    let target = self.operand().ok().filter(Expr::is_target)?;
                    (self.eat("=") || self.eat("<=")).then_some(())?;
                    Some(Item::Initial(target, self.constant("").ok()?)).filter(|_| self.eat(";"))
                };
                let item = assignment().ok_or_else(|| self.behavioural("this `initial` block"))?;
                module.items.push((line, item));
            }
            if !block {
                break;
            }
        }
        Ok(())
    }

    /// A `specify` block. All that matters in it are the delayed copies that timing checks make of
    /// their two signals (IEEE 1364, 15.5.1).
    fn specify(&mut self, module: &mut Module<'a>) -> Parsed<()> {
        /// The position of the delayed reference signal among the arguments.
        const DELAYED: usize = 7;
        (module.marked, self.timed) = (true, true);
        let mut driven = Vec::new();
        while !self.eat("endspecify") {
            if !matches!(self.place.token.text, "$setuphold" | "$recrem") {
                self.skip_to(&["endspecify", ";"])?;
                self.eat(";");
                continue;
            }
            let line = self.advance().line as usize;
            self.expect("(")?;
            let signals = self.list(|this| {
                if this.eat("edge") && this.eat("[") {
                    this.skip_past("]")?;
                }
                _ = this.eat("posedge") || this.eat("negedge");
                let signal = this.at_name().then(|| this.operand().ok()).flatten();
                this.skip_to(&[")", ","]).map(|()| signal)
            })?;
            self.expect(")")?;
            for pair in signals.iter().skip(DELAYED).zip(&signals) {
                if let (Some(copy), Some(signal)) = pair
                    && !driven.contains(copy)
                {
                    driven.push(copy.clone());
                    module.items.push((line, Item::Assign(copy.clone(), signal.clone())));
                }
            }
        }
        Ok(())
    }

    /// A generate loop or condition.
    fn generated(&mut self, module: &mut Module<'a>) -> Parsed<()> {
        let line = self.line();
        let is_generated =
            |(_, item): &&(usize, Item<'_>)| matches!(item, Item::Loop(_) | Item::Branches(_));
        let ordinal = module.items.iter().filter(is_generated).count() + 1;
        let item = if self.eat("for") {
            Item::Loop(Box::new(self.generate_loop(module, ordinal)?))
        } else {
            let mut branches = Vec::new();
            loop {
                let last = !self.eat("if");
                let condition = if last { Expr::Integer(1) } else { self.condition()? };
                branches.push((condition, self.block(module, ordinal)?));
                if last || !self.eat("else") {
                    break Item::Branches(branches);
                }
            }
        };
        module.items.push((line, item));
        Ok(())
    }

    fn condition(&mut self) -> Parsed<Expr<'a>> {
        self.expect("(")?;
        let condition = self.constant("a condition")?;
        self.expect(")").map(|()| condition)
    }

    fn generate_loop(&mut self, module: &mut Module<'a>, ordinal: usize) -> Parsed<Loop<'a>> {
        self.expect("(")?;
        self.eat("genvar");
        let variable = self.name()?;
        self.constants.insert(variable, true);
        self.expect("=")?;
        let first = self.constant("a loop's start")?;
        self.expect(";")?;
        let condition = self.constant("a loop's condition")?;
        self.expect(";")?;
        let stepped = self.name().ok() == Some(variable);
        let next = match self.advance().text {
            step @ ("++" | "--") if stepped => {
                Expr::arithmetic(&step[..1], Expr::Name(variable), Expr::Integer(1))
            }
            "=" if stepped => self.constant("a loop's step")?,
            _ => return Err(self.behavioural("this loop")),
        };
        self.expect(")")?;
        let body = self.block(module, ordinal)?;
        self.constants.remove(variable);
        Ok(Loop { variable, first, condition, next, body })
    }

    /// The body of the generate construct with this number.
    fn block(&mut self, module: &mut Module<'a>, ordinal: usize) -> Parsed<Module<'a>> {
        self.descend()?;
        let mut block = Module { ordinal, ..Module::default() };
        if self.eat("begin") {
            block.name = self.label()?;
            while !self.eat("end") {
                self.item(&mut block)?;
            }
            self.label()?;
        } else {
            self.item(&mut block)?;
        }
        if !block.defparams.is_empty() {
            return Err(self.behavioural("`defparam` in a generate block"));
        }
        module.uses.extend(&block.uses);
        module.warnings.append(&mut block.warnings);
        self.depth -= 1;
        Ok(block)
    }
}
