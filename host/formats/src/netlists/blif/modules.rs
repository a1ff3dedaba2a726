//! Gives a BLIF file with a hierarchy, cells or several clocks the form of Verilog modules.

use super::parse::{Cover, Latch, Model, parse};
use crate::Problem;
use crate::netlists::verilog::ast::{Expr, Item, Module, Register, Signal};
use kensa_model::Gate;
use kensa_model::cells::Direction;

/// The models of a file, the top first.
pub fn modules(text: &str, file: usize) -> Result<Vec<Module<'_>>, Problem> {
    parse(text)?.0.iter().map(|model| module(model, file)).collect()
}

fn module<'a>(model: &Model<'a>, file: usize) -> Result<Module<'a>, Problem> {
    let name = if model.name.is_empty() { "top" } else { model.name };
    let mut module = Module { name, file, line: model.line, ..Module::default() };
    for (ports, direction) in
        [(&model.inputs, Direction::Input), (&model.outputs, Direction::Output)]
    {
        for &(line, port) in ports {
            let signal = Signal { direction: Some(direction), ..Signal::default() };
            if module.signals.insert(port, signal).is_some() {
                return Err((line, format!("`{port}` is a port twice; give the output a buffer")));
            }
            module.ports.push(port);
        }
    }
    let tables =
        model.covers.iter().map(|it| (it.line, Item::Assign(Expr::Name(it.output), sum(it))));
    module.items.extend(tables.chain(model.latches.iter().map(|it| (it.line, register(it)))));
    for latch in &model.latches {
        let value = latch.initial.known().map(|value| Expr::Integer(value.into()));
        module.items.extend(
            value.map(|value| (latch.line, Item::Initial(Expr::Name(latch.output), value))),
        );
    }
    for (at, part) in model.parts.iter().enumerate() {
        let name = part.name.map_or_else(|| format!("u{at}").into(), Into::into);
        let pins = part.pins.iter().map(|&(pin, net)| (Some(pin), Some(Expr::Name(net)))).collect();
        module.items.push((part.line, Item::Instance { module: part.model, name, pins }));
        module.uses.insert(part.model);
    }
    if model.latches.iter().any(|latch| latch.control.is_none()) {
        let message = "beside cells or submodels, each `.latch` needs its clock: add `re CLOCK`";
        return Err((model.latches[0].line, message.into()));
    }
    Ok(module)
}

fn sum<'a>(cover: &Cover<'a>) -> Expr<'a> {
    let joined = |gate, empty: u8, parts: Vec<Expr<'a>>| match parts.is_empty() {
        true => Expr::Constant(vec![empty]),
        false => Expr::Bitwise(gate, parts),
    };
    let product = |cube: &&str| {
        let cared = cover.inputs.iter().zip(cube.bytes()).filter(|&(_, letter)| letter != b'-');
        joined(
            Gate::And,
            b'1',
            cared.map(|(net, it)| Expr::Name(net).at_level(it == b'1')).collect(),
        )
    };
    joined(Gate::Or, b'0', cover.cubes.iter().map(product).collect()).at_level(cover.value)
}

fn register<'a>(latch: &Latch<'a>) -> Item<'a> {
    let (kind, clock) = latch.control.unwrap_or_default();
    Item::Register(Box::new(Register {
        target: Expr::Name(latch.output),
        latch: kind.starts_with('a'),
        clock: Expr::Name(clock).at_level(matches!(kind, "re" | "ah")),
        data: Expr::Name(latch.data),
        forces: Vec::new(),
    }))
}
