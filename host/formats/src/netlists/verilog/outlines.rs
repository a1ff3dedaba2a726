//! Places black boxes and cells without logic, whose contents are not read.

use super::ast::{Connection, Expr, Module};
use super::flatten::Flattener;
use super::instances::{Placing, Socket, share};
use super::scope::{Built, Scope, problem};
use kensa_model::cells::{
    Cell, CellId, CellKind, Declaration, Direction, Pin, Structure, supply_level,
};

/// The position among the ports of `module` of the pin with this name, or at this position.
fn port(module: &Module<'_>, name: Option<&str>, at: usize) -> Option<usize> {
    let named = |name| module.ports.iter().position(|port| *port == name);
    name.map_or(Some(at), named).filter(|&at| at < module.ports.len())
}

/// The direction of a pin, as far as the heading of its module tells.
fn direction(module: Option<&Module<'_>>, pin: &str) -> Direction {
    let position = pin.parse().ok();
    let declared = module.and_then(|module| {
        let at = port(module, position.is_none().then_some(pin), position.unwrap_or(0))?;
        module.signals.get(module.ports[at])?.direction
    });
    match declared {
        Some(Direction::Output) => Direction::Output,
        _ if supply_level(pin).is_some() => Direction::Power,
        _ => declared.unwrap_or(Direction::Inout),
    }
}

/// The entry of `Details::signed` for a pin of a black box that was given a signed value, and
/// whose width is not known. No signal has such a name.
pub fn pin_key(instance: &str, pin: &str) -> String {
    format!("{instance} {pin}")
}

/// The instance and the pin of each black box that is given a signed value, and may extend it.
pub fn signed_pins(structure: &Structure) -> impl Iterator<Item = (&str, &str)> {
    structure.details.signed.iter().filter_map(|key| key.split_once(' '))
}

/// The entry of `Details::declarations` for a black box that stands for a whole array.
fn array_key(instance: &str) -> String {
    format!("{instance} array")
}

/// Whether an entry of `Details::declarations` is for such an array, and not for a signal.
pub fn is_array_key(key: &str) -> bool {
    key.ends_with(" array")
}

/// The range of the array that the black box of this name stands for, if it does.
pub fn array_range(structure: &Structure, instance: &str) -> Option<(i32, i32)> {
    structure.details.declarations.get(&array_key(instance))?.range
}

/// Whether a wider pin may make something other than zeros of the top bit of `value`.
fn extends<'a>(scope: &Scope<'_, 'a>, value: &Expr<'a>) -> Built<bool> {
    let is_signed = scope.is_signed(value) || matches!(value, Expr::Fill(_));
    Ok(is_signed && (!scope.is_constant(value) || scope.constant(value)?.last() != Some(&b'0')))
}

impl<'a> Flattener<'_, '_, 'a> {
    /// The width of a port of a module whose contents are not read, if its heading tells.
    fn outline_width(
        &mut self,
        module: Option<&Module<'a>>,
        placing: &Placing<'_, 'a>,
        at: usize,
    ) -> Option<usize> {
        let (module, place) = (module?, self.flat.place);
        let inner = Scope::new(module, String::new(), &placing.given, &mut self.flat);
        self.flat.place = place;
        inner.ok()?.width(&module.port(port(module, placing.pins[at].0, at)?)).ok()
    }

    /// Places an array of black boxes as one, which is written as an array again. Without a heading,
    /// nothing tells whether its members share a connection or divide it among them.
    fn whole_array(
        &mut self,
        scope: &mut Scope<'_, 'a>,
        name: &str,
        placing: &Placing<'_, 'a>,
    ) -> Built<()> {
        let whole = Placing {
            paths: vec![placing.path.into()],
            given: placing.given.clone(),
            defparams: placing.defparams.clone(),
            ..*placing
        };
        self.outline(scope, (name, None), &whole, CellKind::BlackBox)?;
        let Structure { instances, details, .. } = &mut self.flat.editor.structure;
        let mut declaration = Declaration::default();
        declaration.range = placing.array;
        details
            .declarations
            .extend(instances.last().map(|last| (array_key(&last.name), declaration)));
        Ok(())
    }

    /// Places instances whose pins are known only from their connections.
    pub fn outline(
        &mut self,
        scope: &mut Scope<'_, 'a>,
        (name, module): (&str, Option<&Module<'a>>),
        placing: &Placing<'_, 'a>,
        kind: CellKind,
    ) -> Built<()> {
        if !placing.defparams.is_empty() {
            return problem(format!(
                "a `defparam` reaches inside `{name}`, whose contents are not read"
            ));
        }
        let copies = placing.paths.len();
        if copies > 1 && module.is_none() && kind == CellKind::BlackBox {
            return self.whole_array(scope, name, placing);
        }
        let (mut shape, mut rows) = (Vec::new(), vec![Vec::new(); copies]);
        let mut signed = Vec::new();
        for (at, (pin, value)) in placing.pins.iter().enumerate() {
            let given = value.as_ref().map_or(Ok(1), |value| scope.width(value))?;
            let divides = copies > 1 && given % copies == 0;
            let known = if divides { self.outline_width(module, placing, at) } else { Some(given) };
            let mut width = known.unwrap_or(given / copies);
            let pin = pin.map_or(at.to_string(), String::from);
            if known.is_none() && kind == CellKind::BlackBox {
                self.flat.warn(format!("guessing that each `{name}` takes {width} of the bits on `{pin}`; add its module's heading"));
            }
            let may_extend = kind == CellKind::BlackBox && width == given;
            if may_extend && value.as_ref().map_or(Ok(false), |value| extends(scope, value))? {
                match self.outline_width(module, placing, at) {
                    Some(own) if direction(module, &pin) == Direction::Input => {
                        width = own.max(given)
                    }
                    Some(_) => {}
                    None => signed.push(pin.clone()),
                }
            }
            let socket = Socket { name: &pin, direction: Direction::Input, width, signed: false };
            let bits = value.as_ref().map(|value| self.connected(scope, value, &socket, copies));
            let bits = bits.transpose()?.unwrap_or_else(|| vec![None]);
            for (copy, wires) in rows.iter_mut().enumerate() {
                wires.extend(share(&bits, width, copy).iter().rev());
            }
            shape.push((pin, width));
        }
        let Structure { cells, details, .. } = &mut self.flat.editor.structure;
        if let Some(module) = module.filter(|_| self.known.own.contains(name)) {
            details.stubs.entry(name.into()).or_insert_with(|| {
                let text = || [module.attributes, module.text].join(" ").trim_start().into();
                module.is_empty().then(text)
            });
        }
        let id = *self.outlines.entry((name.into(), shape)).or_insert_with_key(|(_, shape)| {
            let pins = shape
                .iter()
                .flat_map(|(pin, width)| vec![Pin::new(pin, direction(module, pin)); *width]);
            cells.push(Cell::new(name, kind, pins.collect()));
            CellId::new(cells.len() - 1)
        });
        for (path, wires) in placing.paths.iter().zip(rows).rev() {
            self.place(path, id, wires, placing, true);
            let Structure { instances, details, .. } = &mut self.flat.editor.structure;
            let placed = instances.last().map_or("", |instance| &instance.name);
            details.signed.extend(signed.iter().map(|pin| pin_key(placed, pin)));
        }
        Ok(())
    }
}

/// Whether an undefined cell is named like one without logic, and has no signal to drive.
pub fn is_physical(name: &str, pins: &[Connection<'_>]) -> bool {
    let name = name.to_lowercase();
    let named = |words: &[&str]| words.iter().any(|word| name.contains(word));
    let signals = pins.iter().filter(|(pin, _)| pin.and_then(supply_level).is_none()).count();
    signals == 0 && named(&["fill", "tap", "decap", "dcap", "endcap", "corner"])
        || signals <= 1 && named(&["diode", "antenna"])
}
