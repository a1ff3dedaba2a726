//! Reads `.beh`, a C-like behaviour. This file has the declarations and statements.

mod expression;
mod lower;
mod simplify;

use super::tokens::{Class, Parsed, Tokens};
use crate::{Diagnostic, Source, did_you_mean, excerpt};
use expression::{Tree, Type};
use kensa_model::datapath::{Behaviour, Condition, Loop, Port, Schedule, Variable, VariableId};
use lower::Program;
use rustc_hash::FxHashMap;

/// How deeply statements and expressions may nest.
const MAX_NESTING: usize = 100;
const KEYWORDS: [&str; 6] = ["input", "output", "const", "if", "else", "while"];

/// Whether a file that starts with `head` is a behaviour.
pub fn recognise(head: &str) -> bool {
    head.lines().any(|line| {
        let words: Vec<&str> = line.split_whitespace().take(3).collect();
        matches!(words[..], ["input", kind, name]
            if Type::named(kind).is_some() && name.starts_with(char::is_alphabetic))
    })
}

/// Reads a behaviour.
pub fn read(source: &Source) -> Result<Behaviour, Diagnostic> {
    source.check_version("behaviour", 1)?;
    let text = source.text();
    let tokens = Tokens::new(source, &text)?;
    let program = Program::new(super::design_name(source), tokens.contain("@"));
    let (symbols, names, outputs) = (Vec::new(), FxHashMap::default(), Vec::new());
    let mut parser = Parser { tokens, program, symbols, names, outputs, depth: 0 };
    while parser.tokens.peek(0).class != Class::End {
        parser.statement()?;
    }
    if parser.outputs.is_empty() {
        return Err(source.error("the behaviour has no output; declare one, as in `output u16 y;`"));
    }
    for &(at, line) in &parser.outputs {
        let Symbol { name, value, .. } = parser.symbols[at];
        let problem = format!("output `{name}` is not assigned on every path; assign it");
        let variable = value.ok_or_else(|| source.error_at(line, problem))?;
        parser.program.behaviour.outputs.push(Port { name: name.into(), variable });
    }
    let behaviour = simplify::finish(parser.program);
    behaviour.and_then(|it| it.validate().map(|()| it)).map_err(|problem| source.error(problem))
}

/// A name in scope.
#[derive(Clone, Copy)]
struct Symbol<'a> {
    name: &'a str,
    kind: Type,
    constant: Option<i128>,
    /// The variable that has its value at this point of the program, on every path to it.
    value: Option<VariableId>,
}

struct Parser<'a> {
    tokens: Tokens<'a>,
    program: Program,
    symbols: Vec<Symbol<'a>>,
    names: FxHashMap<&'a str, usize>,
    /// The symbol of each output, and the line that declares it.
    outputs: Vec<(usize, usize)>,
    depth: usize,
}

impl<'a> Parser<'a> {
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Parsed<T>) -> Parsed<T> {
        if self.depth >= MAX_NESTING {
            let problem = format!("nested deeper than the limit of {MAX_NESTING}; flatten it");
            return Err(self.tokens.error(problem));
        }
        self.depth += 1;
        let parsed = parse(self);
        self.depth -= 1;
        parsed
    }

    fn name(&mut self) -> Parsed<&'a str> {
        let token = self.tokens.peek(0);
        let reserved = KEYWORDS.iter().any(|word| token.is(word));
        if token.class != Class::Word || token.text.starts_with(char::is_numeric) || reserved {
            return Err(self.tokens.expected("a name"));
        }
        Ok(self.tokens.take().text)
    }

    fn symbol(&mut self) -> Parsed<usize> {
        let name = self.name()?;
        self.names.get(name).copied().ok_or_else(|| {
            let hint = match did_you_mean(name, self.symbols.iter().map(|symbol| symbol.name)) {
                _ if name == "for" || name == "do" => "; write loops with `while`".into(),
                hint if hint.is_empty() => "; declare it, as in `u16 t;`".into(),
                hint => hint,
            };
            self.tokens.error(format!("`{}` is not declared{hint}", excerpt(name)))
        })
    }

    fn statement(&mut self) -> Parsed<()> {
        let (first, second) = (self.tokens.peek(0), self.tokens.peek(1));
        if first.is("{") {
            self.body()
        } else if self.tokens.eat("if") {
            self.branch()
        } else if self.tokens.eat("while") {
            self.repetition()
        } else {
            if first.class == Class::Word && second.class == Class::Word && !first.is("else") {
                self.declaration()?;
            } else if !first.is(";") {
                self.assignment()?;
            }
            self.tokens.expect(";")
        }
    }

    /// A statement or a braced list, whose names end with it.
    fn body(&mut self) -> Parsed<()> {
        let outer = self.symbols.len();
        self.nested(|parser| {
            if !parser.tokens.eat("{") {
                return parser.statement();
            }
            while parser.tokens.peek(0).class != Class::End && !parser.tokens.peek(0).is("}") {
                parser.statement()?;
            }
            parser.tokens.expect("}")
        })?;
        self.symbols.drain(outer..).for_each(|symbol| _ = self.names.remove(symbol.name));
        Ok(())
    }

    fn declaration(&mut self) -> Parsed<()> {
        let [input, output, constant] = ["input", "output", "const"].map(|it| self.tokens.eat(it));
        if (input || output) && (self.depth > 0 || constant || input && output) {
            return Err(self.tokens.error("declare each port as input or output, outside braces"));
        }
        let kind = match Type::named(self.tokens.peek(0).text) {
            _ if constant && self.tokens.peek(1).is("=") => None,
            None => return Err(self.tokens.expected("a type: bool, u1 to u64, or s1 to s64")),
            kind => (self.tokens.take(), kind).1,
        };
        loop {
            let (line, name, at) = (self.tokens.peek(0).line, self.name()?, self.symbols.len());
            if self.names.contains_key(name) || at >= Behaviour::MAX_VARIABLES {
                let (name, limit) = (excerpt(name), Behaviour::MAX_VARIABLES);
                let problem = if at < limit { "is declared twice" } else { "is one name too many" };
                return Err(self.tokens.error(format!("`{name}` {problem}; remove one")));
            }
            let constant = constant.then(|| self.constant(kind)).transpose()?;
            let kind = kind.unwrap_or(Type::BOOL);
            self.symbols.push(Symbol { name, kind, constant, value: None });
            self.names.insert(name, at);
            self.outputs.extend(output.then_some((at, line)));
            if input {
                let mut variable = Variable::new(name, kind.width, kind.signed);
                variable.fixed_register = self.placement("in")?;
                let variable = self.program.behaviour.add_variable(variable);
                self.program.behaviour.inputs.push(Port { name: name.into(), variable });
                self.symbols[at].value = Some(variable);
            } else if self.tokens.eat("=") {
                let mut tree = Tree::default();
                self.expression(&mut tree)?;
                self.symbols[at].value = Some(self.store(tree, name, kind)?);
            }
            if !self.tokens.eat(",") {
                return Ok(());
            }
        }
    }

    fn constant(&mut self, kind: Option<Type>) -> Parsed<i128> {
        self.tokens.expect("=")?;
        let mut tree = Tree::default();
        let root = self.expression(&mut tree)?;
        match tree.literal(root) {
            Some(value) if kind.is_none_or(|kind| kind.holds(value)) => Ok(value),
            Some(value) => {
                Err(self.tokens.error(format!("{value} does not fit its type; widen it")))
            }
            None => Err(self.tokens.error("a constant may use only numbers and other constants")),
        }
    }

    fn assignment(&mut self) -> Parsed<()> {
        let at = self.symbol()?;
        let Symbol { name, kind, constant, .. } = self.symbols[at];
        if constant.is_some() {
            return Err(self.tokens.error(format!("`{name}` is a constant; use another name")));
        }
        let mut tree = Tree::default();
        let symbol = self.tokens.peek(0).text;
        let updates = ["+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=", "<<=", ">>=", "++", "--"];
        if updates.iter().any(|update| self.tokens.eat(update)) {
            let left = self.value_of(at, &mut tree)?;
            let right =
                if symbol.ends_with('=') { self.expression(&mut tree)? } else { tree.number(1) };
            tree.binary(&symbol[..symbol.len() - 1], left, right)
                .map_err(|it| self.tokens.error(it))?;
        } else {
            self.tokens.expect("=")?;
            self.expression(&mut tree)?;
        }
        self.symbols[at].value = Some(self.store(tree, name, kind)?);
        Ok(())
    }

    fn placement(&mut self, keyword: &str) -> Parsed<Option<String>> {
        let placed = self.tokens.peek(1).class == Class::Word && self.tokens.eat(keyword);
        placed.then(|| self.name().map(String::from)).transpose()
    }

    /// Computes `tree` into a new variable, with any `@STEP on UNIT in REGISTER` that follows.
    fn store(&mut self, tree: Tree, name: &str, kind: Type) -> Parsed<VariableId> {
        let variable = self.program.lower(tree, name, kind).map_err(|it| self.tokens.error(it))?;
        let mut step = None;
        if self.tokens.eat("@") {
            step = self.tokens.peek(0).text.parse().ok();
            if !step.is_some_and(|step| (1..=Schedule::MAX_STEPS).contains(&step)) {
                return Err(self
                    .tokens
                    .expected(&format!("a step from 1 to {}", Schedule::MAX_STEPS)));
            }
            self.tokens.take();
        }
        let (unit, register) = (self.placement("on")?, self.placement("in")?);
        self.program.fix(variable, step, unit, register).map_err(|it| self.tokens.error(it))?;
        Ok(variable)
    }

    fn condition(&mut self) -> Parsed<Condition> {
        self.tokens.expect("(")?;
        let mut tree = Tree::default();
        let root = self.expression(&mut tree)?;
        self.tokens.expect(")")?;
        tree.truth(root);
        Ok(Condition { variable: self.store(tree, "cond", Type::BOOL)?, value: true })
    }

    fn values(&self) -> Vec<Option<VariableId>> {
        self.symbols.iter().map(|symbol| symbol.value).collect()
    }

    /// Where two paths meet, each name's two variables become one.
    fn meet(&mut self, other: Vec<Option<VariableId>>) {
        for (symbol, other) in self.symbols.iter_mut().zip(other) {
            let both = symbol.value.zip(other);
            self.program.same.extend(both.filter(|(a, b)| a != b));
            symbol.value = both.and(other);
        }
    }

    fn branch(&mut self) -> Parsed<()> {
        self.program.make_room_for_branch();
        let condition = self.condition()?;
        let before = self.values();
        self.program.guard.push(condition);
        self.body()?;
        self.program.guard.pop();
        let taken = self.values();
        self.symbols.iter_mut().zip(before).for_each(|(symbol, value)| symbol.value = value);
        if self.tokens.eat("else") {
            self.program.guard.push(Condition { value: false, ..condition });
            self.body()?;
            self.program.guard.pop();
        }
        self.meet(taken);
        Ok(())
    }

    fn repetition(&mut self) -> Parsed<()> {
        let (test, before) = (self.program.next_block(), self.values());
        let condition = self.condition()?;
        // The body is entered only under the enclosing guard, so it needs none of its own.
        let outer = std::mem::take(&mut self.program.guard);
        self.program.next_block();
        self.body()?;
        let last = self.program.next_block() - 1;
        let condition = [&outer[..], &[condition]].concat();
        self.program.behaviour.loops.push(Loop { test, last, condition });
        self.program.guard = outer;
        self.meet(before);
        Ok(())
    }
}
