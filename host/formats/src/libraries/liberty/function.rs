//! Liberty's Boolean expressions.

use crate::excerpt;
use kensa_model::cells::Function;
use kensa_model::{Gate, Logic};

const MAX_NESTING: usize = 64;

struct Parser<'a> {
    rest: &'a str,
    operand: &'a dyn Fn(&str) -> Option<Function>,
}

/// Reads `text`, whose names `operand` looks up.
pub fn parse(text: &str, operand: &dyn Fn(&str) -> Option<Function>) -> Result<Function, String> {
    let mut parser = Parser { rest: text, operand };
    let function = parser.level(0, 0).filter(|it| it.size() <= Function::MAX_STEPS);
    (function.filter(|_| parser.peek().is_none()))
        .ok_or_else(|| format!("`{}` is not a function of its pins", excerpt(text)))
}

fn in_name(letter: char) -> bool {
    letter.is_alphanumeric() || matches!(letter, '_' | '[' | ']' | '.')
}

impl Parser<'_> {
    fn peek(&mut self) -> Option<char> {
        self.rest = self.rest.trim_start_matches(|it: char| it.is_whitespace() || it == '\\');
        self.rest.chars().next()
    }

    fn eat(&mut self, symbols: &str) -> bool {
        let found = self.peek().is_some_and(|next| symbols.contains(next));
        self.rest = &self.rest[usize::from(found)..];
        found
    }

    /// OR binds least, then AND, which may be a mere space, then XOR.
    fn level(&mut self, level: usize, depth: usize) -> Option<Function> {
        let levels = [(Gate::Or, "|+"), (Gate::And, "&*"), (Gate::Xor, "^")];
        let Some(&(gate, symbols)) = levels.get(level) else { return self.factor(depth) };
        let mut operands = vec![self.level(level + 1, depth)?];
        while self.eat(symbols)
            || gate == Gate::And && self.peek().is_some_and(|it| in_name(it) || "(!".contains(it))
        {
            operands.push(self.level(level + 1, depth)?);
        }
        Some(Function::gate(gate, operands))
    }

    fn factor(&mut self, depth: usize) -> Option<Function> {
        let mut inverted = false;
        while self.eat("!") {
            inverted ^= true;
        }
        let function = if self.eat("(") {
            let inner = (depth < MAX_NESTING).then(|| self.level(0, depth + 1))??;
            self.eat(")").then_some(inner)?
        } else {
            let name;
            (name, self.rest) =
                self.rest.split_at(self.rest.find(|it| !in_name(it)).unwrap_or(self.rest.len()));
            match name {
                "0" | "1" => Function::value(Logic::from(name == "1")),
                _ => (self.operand)(name)?,
            }
        };
        while self.eat("'") {
            inverted ^= true;
        }
        Some(if inverted { !function } else { function })
    }
}
