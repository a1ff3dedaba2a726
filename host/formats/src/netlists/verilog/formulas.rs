//! Constant expressions whose value depends on the width of the parameter that is given them.
//!
//! `4'hf + 4'h1` is 0 on its own, and 16 in a parameter of eight bits (IEEE 1800, 10.8).

use super::ast::Expr;
use super::constants::extended;
use super::scope::{Built, Scope};
use kensa_model::Gate;

/// By how many bits an expression is widened, to see whether that changes its value.
const MARGIN: usize = 1024;

impl<'a> Scope<'_, 'a> {
    /// `expr` without this scope's names, if a wider parameter would make another value of it.
    pub fn formula(&self, expr: &Expr<'a>) -> Built<Option<Expr<'a>>> {
        if !matches!(expr, Expr::Fill(_)) && !passes_width(expr) {
            return Ok(None);
        }
        let width = self.width(expr)? + MARGIN;
        let plain = extended(self.constant(expr)?, width, self.is_signed(expr));
        let is_plain = self.assigned(expr, width).is_ok_and(|wide| wide == plain);
        (!is_plain).then(|| self.closed(expr)).transpose()
    }

    fn closed(&self, expr: &Expr<'a>) -> Built<Expr<'a>> {
        let mut closed = expr.clone();
        let operands = match &mut closed {
            Expr::Fill(_) => &mut [][..],
            Expr::Bitwise(_, operands) => &mut operands[..],
            Expr::Choice(parts) => &mut parts[..],
            Expr::Arithmetic(_, pair) if passes_width(expr) => &mut pair[..],
            _ => {
                let value = Expr::Constant(self.constant(expr)?);
                return Ok(if self.is_signed(expr) { Expr::Signed(value.into()) } else { value });
            }
        };
        for operand in operands {
            *operand = self.closed(operand)?;
        }
        Ok(closed)
    }
}

/// Whether the operands of `expr` are worked out at the width of what it is part of.
fn passes_width(expr: &Expr<'_>) -> bool {
    match expr {
        Expr::Arithmetic(operator, _) => *operator != "$clog2",
        _ => matches!(expr, Expr::Bitwise(..) | Expr::Choice(_)),
    }
}

/// A formula as Verilog.
pub fn text(formula: &Expr<'_>) -> String {
    let digits = |bits: &[u8]| String::from_iter(bits.iter().rev().map(|&bit| bit as char));
    match formula {
        Expr::Fill(bits) if bits.len() == 1 => format!("'{}", digits(bits)),
        Expr::Fill(bits) => format!("'b{}", digits(bits)),
        Expr::Constant(bits) => format!("{}'b{}", bits.len(), digits(bits)),
        Expr::Signed(value) => text(value).replacen('\'', "'s", 1),
        Expr::Bitwise(gate, operands) => {
            let operator = match gate {
                Gate::And | Gate::Nand => " & ",
                Gate::Or | Gate::Nor => " | ",
                _ => " ^ ",
            };
            let joined = Vec::from_iter(operands.iter().map(text)).join(operator);
            if gate.inverts() { format!("(~({joined}))") } else { format!("({joined})") }
        }
        Expr::Choice(parts) => {
            format!("({} ? {} : {})", text(&parts[0]), text(&parts[1]), text(&parts[2]))
        }
        Expr::Arithmetic(operator, pair) => {
            format!("({} {operator} {})", text(&pair[0]), text(&pair[1]))
        }
        _ => unreachable!("a formula holds only constants and operators"),
    }
}
