//! A library's cells are not a plugin's to describe: the chip is made of the real ones.

use kensa_model::cells::{Cell, CellKind, Details, Direction, Structure};
use rustc_hash::FxHashMap;

/// Whether `cell` is `known`, but for supply pins that the library left out.
fn is_same(known: &Cell, cell: &Cell, is_older: bool) -> bool {
    let mut known = known.clone();
    let added = cell.pins.iter().skip(known.pins.len());
    added
        .filter(|pin| pin.direction == Direction::Power)
        .for_each(|pin| _ = known.add_pin(pin.clone()));
    known.usable &= cell.usable;
    // The types of an older release drop this, which the user is told.
    known.weak &= cell.weak || !is_older;
    known == *cell
}

/// Whether the written netlist leaves what the cell does to another file.
fn is_foreign(cell: &Cell) -> bool {
    matches!(cell.kind, CellKind::Library | CellKind::BlackBox | CellKind::Physical)
}

/// `is_older` tells that the plugin was built for an earlier release.
pub fn check(old: Option<&Structure>, new: &Structure, is_older: bool) -> Result<(), String> {
    let Some(old) = old else { return super::text::check(&Details::default(), &new.details) };
    super::text::check(&old.details, &new.details)?;
    if old.pin_faults && !new.pin_faults {
        return Err("it has moved the faults off the pins of the cells".into());
    }
    let mut known = FxHashMap::<&str, Vec<&Cell>>::default();
    old.cells.iter().for_each(|cell| known.entry(&cell.name).or_default().push(cell));
    for cell in new.cells.iter().filter(|cell| !matches!(cell.kind, CellKind::Primitive(_))) {
        let namesakes = known.get(cell.name.as_str()).map_or(&[][..], Vec::as_slice);
        let is_bound =
            cell.kind == CellKind::Library || namesakes.iter().any(|own| is_foreign(own));
        if is_bound && !namesakes.iter().any(|own| is_same(own, cell, is_older)) {
            return Err(format!(
                "its cell `{}` is not as the design's libraries have it; leave their cells as they are",
                cell.name
            ));
        }
    }
    Ok(())
}
