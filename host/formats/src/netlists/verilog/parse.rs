//! Parses the modules of a Verilog file.

use super::ast::{Connection, Expr, Item, Module, Refusal, Signal};
use super::expression::{Cursor, Parsed};
use super::lex::{Kind, lex};
use crate::Problem;
use kensa_model::cells::Direction;

const PRIMITIVES: [&str; 12] = [
    "and", "nand", "or", "nor", "xor", "xnor", "buf", "not", "bufif0", "bufif1", "notif0", "notif1",
];

/// The modules of a file. One that cannot be read is kept, with the reason.
pub fn parse(text: &str, file: usize) -> Result<Vec<Module<'_>>, Problem> {
    let tokens = lex(text)?;
    let mut cursor = Cursor::new(&tokens);
    let (mut modules, mut marked) = (Vec::new(), false);
    let fatal = |refusal: Refusal| (refusal.line, refusal.message);
    while cursor.ahead(0).kind != Kind::End {
        let closer = match cursor.peek() {
            "module" | "macromodule" => "endmodule",
            "primitive" => "endprimitive",
            "package" => "endpackage",
            word if word == ";" || cursor.ahead(0).kind == Kind::CellMark => {
                let text = cursor.advance().text;
                marked = text == "`celldefine" || marked && text == ";";
                continue;
            }
            _ => return Err(fatal(cursor.unexpected("`module`"))),
        };
        let line = cursor.advance().line as usize;
        let name = cursor.name().map_err(fatal)?;
        let start = cursor.at;
        let mut module = Module { name, file, line, marked, ..Module::default() };
        module.refusal = match closer {
            "endmodule" => cursor.module(&mut module).err(),
            _ => Some(cursor.refuse(format!(
                "`{name}` is a user-defined primitive; give the library's Liberty file instead"
            ))),
        };
        module.marked |= closer != "endmodule";
        if let Some(refusal) = &module.refusal {
            cursor.at = start;
            while !cursor.eat(closer) {
                let token = cursor.advance();
                if token.kind == Kind::End || token.kind == Kind::Word && token.text == "module" {
                    return Err(match refusal.behavioural {
                        true => (line, format!("`{name}` is never closed; add `{closer}`")),
                        false => fatal(refusal.clone()),
                    });
                }
                module.marked |= token.text == "specify";
                module.uses.extend((token.text != name).then_some(token.text));
            }
        }
        modules.push(module);
    }
    Ok(modules)
}

impl<'a> Cursor<'_, 'a> {
    fn module(&mut self, module: &mut Module<'a>) -> Parsed<()> {
        self.parameters = Default::default();
        self.depth = 0;
        if self.eat("#") {
            self.skip_parameters(")")?;
        }
        if self.eat("(") && !self.eat(")") {
            self.ports(module)?;
        }
        self.expect(";")?;
        while !self.eat("endmodule") {
            self.item(module)?;
        }
        let directed =
            |port: &&&str| module.signals.get(*port).is_some_and(|it| it.direction.is_some());
        match module.ports.iter().find(|port| !directed(port)) {
            Some(port) => Err(Refusal {
                line: module.line,
                ..self.refuse(format!("declare the port `{port}` as input, output or inout"))
            }),
            None => Ok(()),
        }
    }

    fn ports(&mut self, module: &mut Module<'a>) -> Parsed<()> {
        let mut current = None;
        let mut seen = rustc_hash::FxHashSet::default();
        module.ports = self.list(|this| {
            if matches!(this.peek(), "input" | "output" | "inout") {
                current = Some(this.signal_type()?);
            }
            if matches!(this.peek(), "." | "{") {
                return Err(this.behavioural("a port that is an expression"));
            }
            let name = this.name()?;
            module.signals.extend(current.map(|signal| (name, signal)));
            if this.eat("=") {
                this.expression()?;
            }
            if seen.insert(name) {
                Ok(name)
            } else {
                Err(this.refuse(format!("`{name}` is listed twice")))
            }
        })?;
        self.expect(")")
    }

    /// The words and range before the names of a declaration.
    fn signal_type(&mut self) -> Parsed<Signal> {
        let mut signal = Signal::default();
        loop {
            match self.peek() {
                "input" => signal.direction = Some(Direction::Input),
                "output" => signal.direction = Some(Direction::Output),
                "inout" => signal.direction = Some(Direction::Inout),
                "signed" => signal.signed = true,
                "wire" | "reg" | "logic" | "tri" | "uwire" | "supply0" | "supply1" | "vectored"
                | "scalared" => {}
                _ if self.is_behavioural() => return Err(self.unexpected("a name")),
                _ => return Ok(Signal { range: self.range()?, ..signal }),
            }
            self.advance();
        }
    }

    fn declaration(&mut self, module: &mut Module<'a>) -> Parsed<()> {
        let word = self.peek();
        let declared = self.signal_type()?;
        self.list(|this| {
            let (line, name) = (this.line(), this.name()?);
            let signal = module.signals.entry(name).or_insert(declared);
            if signal.range.zip(declared.range).is_some_and(|(old, new)| old != new) {
                return Err(this.refuse(format!("`{name}` is declared with two ranges; keep one")));
            }
            signal.direction = signal.direction.or(declared.direction);
            signal.range = signal.range.or(declared.range);
            signal.signed |= declared.signed;
            let value = match word {
                _ if this.peek() == "[" => return Err(this.behavioural("a memory")),
                "supply0" | "supply1" => {
                    Some(Expr::Constant(word.as_bytes()[6..].repeat(declared.width())))
                }
                _ => this.eat("=").then(|| this.expression()).transpose()?,
            };
            // What a variable starts from in simulation says nothing about the hardware.
            let driven = value.filter(|_| !matches!(word, "reg" | "logic" | "output"));
            module.items.extend(driven.map(|value| (line, Item::Assign(Expr::Name(name), value))));
            Ok(())
        })?;
        self.expect(";")
    }

    /// Passes the tokens up to the `end` that is outside further brackets.
    fn skip_past(&mut self, end: &str, mut seen: impl FnMut(&mut Self)) -> Parsed<()> {
        let mut open = 0usize;
        loop {
            let token = self.peek();
            if self.ahead(0).kind == Kind::End || token == "endmodule" {
                return Err(self.unexpected(&format!("`{end}`")));
            }
            seen(self);
            self.advance();
            open = (open + usize::from(token == "(")).saturating_sub(usize::from(token == ")"));
            if token == end && open == 0 {
                return Ok(());
            }
        }
    }

    fn skip_parameters(&mut self, end: &str) -> Parsed<()> {
        self.skip_past(end, |this| {
            if this.ahead(1).text == "=" {
                this.parameters.insert(this.ahead(0).text);
            }
        })
    }

    /// Passes a delay, or the parameter values of an instance.
    pub fn skip_delay(&mut self) -> Parsed<()> {
        if !self.eat("#") {
            return Ok(());
        }
        if self.peek() == "(" {
            return self.skip_past(")", |_| {});
        }
        self.advance();
        self.at += if self.peek() == "." { 2 } else { 0 };
        Ok(())
    }

    fn item(&mut self, module: &mut Module<'a>) -> Parsed<()> {
        let (line, word) = (self.line(), self.peek());
        match word {
            "input" | "output" | "inout" | "wire" | "reg" | "logic" | "tri" | "uwire"
            | "supply0" | "supply1" => return self.declaration(module),
            "parameter" | "localparam" | "specparam" => return self.skip_parameters(";"),
            "initial" if self.ahead(2).text != "=" => return Err(self.behavioural("`initial`")),
            "initial" | "defparam" | ";" => return self.skip_past(";", |_| {}),
            "specify" => {
                module.marked = true;
                return self.skip_past("endspecify", |_| {});
            }
            "always" | "always_ff" | "always_comb" | "always_latch" => {
                self.advance();
                return self.always().map(|item| module.items.push((line, item)));
            }
            "module" => return Err(self.unexpected("`endmodule`")),
            _ if self.is_behavioural() => return Err(self.unexpected("a statement")),
            _ if self.ahead(0).kind == Kind::CellMark => {
                self.advance();
                return Ok(());
            }
            _ => {}
        }
        let cell = self.name()?;
        self.skip_delay()?;
        let items = self.list(|this| {
            let item = match word {
                "assign" => this.assignment(),
                _ if PRIMITIVES.contains(&word) => this.primitive(word),
                _ => this.instance(cell),
            };
            Ok((line, item?))
        })?;
        module.uses.extend(matches!(items[0].1, Item::Instance { .. }).then_some(cell));
        module.items.extend(items);
        self.expect(";")
    }

    fn assignment(&mut self) -> Parsed<Item<'a>> {
        let target = self.operand()?;
        self.expect("=")?;
        Ok(Item::Assign(target, self.expression()?))
    }

    fn open_instance(&mut self) -> Parsed<()> {
        if self.peek() == "[" {
            return Err(self.behavioural("an array of instances"));
        }
        self.expect("(")
    }

    fn primitive(&mut self, word: &'a str) -> Parsed<Item<'a>> {
        let name = if self.peek() == "(" { "" } else { self.name()? };
        self.open_instance()?;
        let terminals = self.list(Self::expression)?;
        self.expect(")").map(|()| Item::Gate(word, name, terminals))
    }

    fn instance(&mut self, module: &'a str) -> Parsed<Item<'a>> {
        let name = if self.peek() == "(" { module } else { self.name()? };
        self.open_instance()?;
        let pins = if self.peek() == ")" { Vec::new() } else { self.list(Self::connection)? };
        self.expect(")").map(|()| Item::Instance { module, name: name.into(), pins })
    }

    fn connection(&mut self) -> Parsed<Connection<'a>> {
        let value = |this: &mut Self| {
            (!matches!(this.peek(), "," | ")")).then(|| this.expression()).transpose()
        };
        if !self.eat(".") {
            return Ok((None, value(self)?));
        }
        let pin = self.name()?;
        if !self.eat("(") {
            return Ok((Some(pin), Some(Expr::Name(pin))));
        }
        let value = value(self)?;
        self.expect(")").map(|()| (Some(pin), value))
    }
}
