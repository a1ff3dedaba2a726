//! Parses the modules and user-defined primitives of a Verilog file.

use super::ast::{Expr, Item, Module, Refusal, Signal, Table};
use super::cursor::{Cursor, Parsed};
use super::lex::Kind;
use super::{is_simple, survey};
use crate::Problem;
use kensa_model::cells::Direction;
use rustc_hash::FxHashSet;

/// The modules of a file. One that cannot be read is kept, with the reason.
pub fn parse(text: &str, file: usize) -> Result<Vec<Module<'_>>, Problem> {
    let mut cursor = Cursor::new(text);
    let mut modules = Vec::new();
    // The names in declarations outside the modules, which only Yosys can read.
    let mut outer: FxHashSet<&str> = FxHashSet::default();
    let mut imports = false;
    let fatal = |refusal: Refusal| (refusal.line, refusal.message);
    while cursor.kind() != Kind::End {
        let closer = match cursor.peek() {
            "module" | "macromodule" => "endmodule",
            "primitive" => "endprimitive",
            ";" | "timeunit" | "timeprecision" => {
                cursor.skip_past(";").map_err(fatal)?;
                continue;
            }
            word @ ("package" | "interface" | "function" | "task") => {
                cursor
                    .skip_past(&format!("end{word}"))
                    .and_then(|()| cursor.label())
                    .map_err(fatal)?;
                continue;
            }
            word @ ("typedef" | "import" | "parameter" | "localparam") => {
                let start = cursor.place.token.start;
                cursor.skip_past(";").map_err(fatal)?;
                outer.extend(survey::tokens(cursor.since(start)).filter(|token| is_simple(token)));
                imports |= word == "import";
                continue;
            }
            _ => return Err(fatal(cursor.unexpected("`module`"))),
        };
        let mut module = cursor.definition(closer).map_err(fatal)?;
        module.file = file;
        if !module.is_behavioural()
            && !outer.is_empty()
            && (imports || survey::tokens(module.text).any(|token| outer.contains(token)))
        {
            let refusal = cursor.behavioural("a declaration outside the module");
            module.refusal = Some(Refusal { line: module.line, ..refusal });
        }
        modules.push(module);
    }
    Ok(modules)
}

impl<'a> Cursor<'a> {
    fn definition(&mut self, closer: &str) -> Parsed<Module<'a>> {
        let (first, directives) = (self.place, self.place.directives);
        self.advance();
        let mut module = Module {
            name: self.name()?,
            line: first.token.line as usize,
            attributes: first.token.attributes,
            marked: directives.marked || closer != "endmodule",
            open_level: directives.open_level,
            strict: directives.net_type == Some("none"),
            implicit: directives
                .net_type
                .filter(|word| !matches!(*word, "none" | "wire" | "tri" | "uwire")),
            ..Module::default()
        };
        (self.depth, self.constants, self.configurable, self.timed) = Default::default();
        self.skipped.clear();
        module.refusal = self.module(&mut module, closer).err();
        (module.configurable, module.timed) = (self.configurable, self.timed);
        if let Some(refusal) = module.refusal.clone() {
            self.place = first;
            self.advance();
            while self.peek() != closer {
                if matches!(self.kind(), Kind::End | Kind::Unclosed) || self.peek() == "module" {
                    let message = format!("`{}` is never closed; add `{closer}`", module.name);
                    let unclosed = Refusal { line: module.line, message, behavioural: false };
                    return Err(if refusal.behavioural { unclosed } else { refusal });
                }
                module.marked |= self.advance().text == "specify";
            }
        }
        let skipped = self.skipped.iter().filter(|_| module.refusal.is_none());
        module.warnings.extend(skipped.map(|&line| Refusal {
            line,
            message: "the text from here to `translate_on` is passed over, as in synthesis".into(),
            behavioural: false,
        }));
        self.advance();
        self.label()?;
        module.span = first.passed..self.place.passed;
        module.text = self.since(first.token.start);
        if module.refusal.is_some() {
            module.uses = survey::instances(module.text).map(|instance| instance.module).collect();
            module.uses.remove(module.name);
        }
        Ok(module)
    }

    /// The name that may follow `begin` or an end.
    pub fn label(&mut self) -> Parsed<&'a str> {
        if self.eat(":") { self.name() } else { Ok("") }
    }

    /// What follows the name, up to the `closer`.
    fn module(&mut self, module: &mut Module<'a>, closer: &str) -> Parsed<()> {
        if self.eat("#") {
            self.expect("(")?;
            if self.peek() != ")" {
                self.parameters(module)?;
            }
            self.expect(")")?;
        }
        let mut sequential = false;
        if self.eat("(") && !self.eat(")") {
            sequential = self.second().text == "reg";
            self.ports(module)?;
        }
        self.expect(";")?;
        while self.peek() != closer {
            sequential |=
                self.peek() == "reg" || self.second().text == "reg" && closer != "endmodule";
            match closer == "endprimitive" && self.eat("table") {
                true => self.table(module, sequential)?,
                false => self.item(module)?,
            }
        }
        let (mut undirected, mut listed) = (None, FxHashSet::default());
        for at in 0..module.ports.len() {
            module.port(at).all_names(&mut |name| {
                listed.insert(name);
                let directed =
                    module.signals.get(name).is_some_and(|signal| signal.direction.is_some());
                undirected = undirected
                    .or((!directed && !self.constants.contains_key(name)).then_some(name));
                true
            });
        }
        let is_stray = |(name, signal): &(&&str, &Signal<'_>)| {
            signal.direction.is_some() && !listed.contains(*name)
        };
        if let Some(name) = module.signals.iter().filter(is_stray).map(|(name, _)| *name).min() {
            let message =
                format!("`{name}` has a direction but is not among the ports, so is a wire");
            module.warnings.push(Refusal { line: module.line, ..self.refuse(message) });
        }
        let message = match undirected {
            Some(port) => format!("declare the port `{port}` as input, output or inout"),
            None if closer == "endprimitive" && module.table.is_none() => {
                "a primitive needs a `table`".into()
            }
            None => return Ok(()),
        };
        Err(Refusal { line: module.line, ..self.refuse(message) })
    }

    fn table(&mut self, module: &mut Module<'a>, sequential: bool) -> Parsed<()> {
        let start = self.place.passed;
        self.skip_to_word("endtable")?;
        let text = self.since(start);
        self.advance();
        let initial = module.items.iter().find_map(|(_, item)| match item {
            Item::Initial(_, Expr::Integer(value)) => Some(*value != 0),
            Item::Initial(_, Expr::Constant(bits)) if bits[0] < b'x' => Some(bits[0] == b'1'),
            _ => None,
        });
        if module.ports.len() < 2 || module.direction(0) != Direction::Output {
            return Err(self.refuse("a primitive has one output, and then its inputs".into()));
        }
        module.table = Some(Table { text, sequential, initial });
        Ok(())
    }

    fn skip_to_word(&mut self, word: &str) -> Parsed<()> {
        while self.peek() != word {
            if matches!(self.kind(), Kind::End | Kind::Unclosed) || self.peek() == "endprimitive" {
                return Err(self.unexpected(&format!("`{word}`")));
            }
            self.advance();
        }
        Ok(())
    }
}
