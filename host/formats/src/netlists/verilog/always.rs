//! Reads the `always` blocks that describe one register, as netlists and cell models have them.

use super::ast::{Expr, Item, Register};
use super::cursor::{Cursor, Parsed};
use kensa_model::Gate;

enum Statement<'a> {
    Assign(Expr<'a>),
    If(Expr<'a>, Box<Statement<'a>>, Option<Box<Statement<'a>>>),
}

impl<'a> Statement<'a> {
    /// The value assigned. Where there is none, it is `held`, or without that a don't-care.
    fn value(self, held: Option<&Expr<'a>>) -> Expr<'a> {
        match self {
            Statement::Assign(value) => value,
            Statement::If(condition, then, otherwise) => {
                match otherwise.map(|it| it.value(held)).or_else(|| held.cloned()) {
                    Some(low) => Expr::choice(condition, then.value(held), low),
                    None => then.value(held),
                }
            }
        }
    }

    /// When a value is assigned; `None` if always.
    fn enable(&self) -> Option<Expr<'a>> {
        let Statement::If(condition, then, otherwise) = self else { return None };
        let constant = |bit: u8| Expr::Constant(vec![bit]);
        match (then.enable(), otherwise.as_ref().map(|it| it.enable())) {
            (None, Some(None)) => None,
            (None, None) => Some(condition.clone()),
            (high, low) => {
                let truth =
                    |it: Option<_>| it.map_or(constant(b'1'), |it| Expr::reduce(Gate::Or, it));
                Some(Expr::choice(
                    condition.clone(),
                    truth(high),
                    low.map_or(constant(b'0'), truth),
                ))
            }
        }
    }
}

/// The signal that a condition tests, and the level at which it holds.
fn tested<'e, 'a>(condition: &'e Expr<'a>) -> (&'e Expr<'a>, bool) {
    match condition {
        Expr::Bitwise(Gate::Not, operands) => (&operands[0], false),
        Expr::Reduce(Gate::Nor, operand) => match &**operand {
            Expr::Bitwise(Gate::Xor, sides) => match &sides[..] {
                [signal, Expr::Constant(bits)] => (signal, bits[0] == b'1'),
                [signal, Expr::Integer(value)] => (signal, *value == 1),
                _ => (operand, false),
            },
            _ => (operand, false),
        },
        _ => (condition, true),
    }
}

impl<'a> Cursor<'a> {
    /// What follows the keyword `always`.
    pub fn always(&mut self) -> Parsed<Item<'a>> {
        let mut edges = self.events()?;
        if self.peek() == "#" {
            return Err(self.behavioural("a delay between statements"));
        }
        let mut target = None;
        let mut body = self.statement(&mut target)?;
        let target = target.ok_or_else(|| self.behavioural("this `always` block"))?;
        let mut forces = Vec::new();
        while edges.len() > 1 {
            let odd = || self.behavioural("this asynchronous load");
            let Statement::If(condition, then, Some(rest)) = body else { return Err(odd()) };
            let edge = edges.iter().position(|(it, level)| (it, *level) == tested(&condition));
            let (Some(edge), Statement::Assign(value)) = (edge, *then) else {
                return Err(odd());
            };
            if !self.is_constant(&value) {
                return Err(odd());
            }
            let (signal, level) = edges.remove(edge);
            forces.push((signal.at_level(level), value));
            body = *rest;
        }
        let (latch, clock, data) = match (edges.pop(), body.enable()) {
            (Some((signal, level)), _) => {
                (false, signal.at_level(level), body.value(Some(&target)))
            }
            (None, Some(enable)) => (true, enable, body.value(None)),
            (None, None) => return Ok(Item::Assign(target, body.value(None))),
        };
        Ok(Item::Register(Box::new(Register { target, latch, clock, data, forces })))
    }

    /// The edges of an event list; none if it waits for levels.
    fn events(&mut self) -> Parsed<Vec<(Expr<'a>, bool)>> {
        let mut edges = Vec::new();
        if !self.eat("@") || self.eat("*") {
            return Ok(edges);
        }
        self.expect("(").map_err(|_| self.behavioural("this `always` block"))?;
        while !self.eat(")") {
            if self.eat("*") || self.eat("or") || self.eat(",") {
                continue;
            }
            let level = ["negedge", "posedge"].iter().position(|edge| self.eat(edge));
            let signal = self.operand()?;
            edges.extend(level.map(|level| (signal, level == 1)));
        }
        Ok(edges)
    }

    fn statement(&mut self, target: &mut Option<Expr<'a>>) -> Parsed<Statement<'a>> {
        const SEVERAL: &str = "an `always` block with several statements or registers";
        self.descend()?;
        let statement = if self.eat("begin") {
            self.label()?;
            let inner = self.statement(target)?;
            self.expect("end").map_err(|_| self.behavioural(SEVERAL))?;
            inner
        } else if self.eat("if") {
            let condition = self.operand()?;
            let then = Box::new(self.statement(target)?);
            let otherwise = self.eat("else").then(|| self.statement(target)).transpose()?;
            Statement::If(condition, then, otherwise.map(Box::new))
        } else {
            let left = self.operand()?;
            let plain = left.name().is_some();
            let assigns = plain && (self.eat("<=") || self.eat("="));
            if !assigns || *target.get_or_insert_with(|| left.clone()) != left {
                return Err(self.behavioural(SEVERAL));
            }
            self.skip_delay()?;
            let value = self.expression()?;
            self.expect(";")?;
            Statement::Assign(value)
        };
        self.depth -= 1;
        Ok(statement)
    }
}
