//! What a cell offers to a scan chain, and which scan cell can take its place.

use kensa_model::Logic;
use kensa_model::cells::{Cell, CellId, Direction, Function, Storage, Structure, WireId};
use std::cmp::Reverse;

/// The most pins whose values are tried together.
const MAX_TRIED: usize = 8;

/// Values of a cell's pins.
pub type Levels = Vec<(usize, bool)>;

/// A scan cell, and its pin for each pin of the flip-flop that it replaces.
pub type Swap = (CellId, Vec<Option<usize>>);

fn value(function: &Function, levels: &[(usize, bool)]) -> Logic {
    let level = |pin| levels.iter().find(|level| level.0 == pin).map_or(Logic::X, |it| it.1.into());
    function.evaluate(level, Logic::X)
}

/// The first values of `pins` that are `enough`, without those that it can do without.
fn find_levels(pins: &[usize], enough: impl Fn(&[(usize, bool)]) -> bool) -> Option<Levels> {
    let rows = 0..if pins.len() <= MAX_TRIED { 1usize << pins.len() } else { 0 };
    let levels_of =
        |row: usize| pins.iter().enumerate().map(|(at, &pin)| (pin, row >> at & 1 == 1)).collect();
    let mut levels: Levels = rows.map(levels_of).find(|levels: &Levels| enough(levels))?;
    for at in (0..levels.len()).rev() {
        let spared = levels.remove(at);
        if !enough(&levels) {
            levels.insert(at, spared);
        }
    }
    Some(levels)
}

/// The pins that `functions` read, each once; no stored bit is among them.
fn pins_of<'a>(cell: &Cell, functions: impl IntoIterator<Item = &'a Function>) -> Vec<usize> {
    let read = functions.into_iter().flat_map(Function::pins);
    let mut pins: Vec<usize> = read.filter(|&pin| pin < cell.pins.len()).collect();
    pins.sort_by_key(|&pin| (cell.pins[pin].name != "D", pin));
    pins.dedup();
    pins
}

/// How to make a flip-flop take the value of one pin.
pub struct Access {
    pub pin: usize,
    pub inverted: bool,
    /// The values that its other pins, such as an enable, must have.
    pub levels: Levels,
}

pub fn access(cell: &Cell, bit: usize) -> Option<Access> {
    let data = &cell.stored().nth(bit)?.data;
    let pins = pins_of(cell, [data]);
    let is_shared = |pin: usize| {
        let mut others = cell.stored().enumerate().filter(|&(other, _)| other != bit);
        others.any(|(_, other)| other.data.pins().any(|read| read == pin))
    };
    let is_scan_pin =
        |pin: usize| cell.scan.is_some_and(|scan| pin == scan.input || pin == scan.enable);
    pins.iter().filter(|&&pin| !is_shared(pin) && !is_scan_pin(pin)).find_map(|&pin| {
        let taken =
            |levels: &[(usize, bool)], level| value(data, &[levels, &[(pin, level)]].concat());
        let others: Vec<usize> = pins.iter().copied().filter(|&other| other != pin).collect();
        let levels =
            find_levels(&others, |levels| taken(levels, false).contradicts(taken(levels, true)))?;
        Some(Access { pin, inverted: taken(&levels, false) == Logic::One, levels })
    })
}

/// The values of the pins of `force`, a clear or preset of `storage`, that turn both of them off.
pub fn resting_levels(cell: &Cell, storage: &Storage, force: &Function) -> Option<Levels> {
    let forces = || storage.clear.iter().chain(&storage.preset);
    let all_off =
        |levels: &[(usize, bool)]| forces().all(|force| value(force, levels) == Logic::Zero);
    let mut levels = find_levels(&pins_of(cell, forces()), all_off)?;
    levels.retain(|&(pin, _)| force.pins().any(|read| read == pin));
    Some(levels)
}

/// The values of pins, any one of which makes a clock gate pass the clock.
pub fn opening_levels(cell: &Cell) -> Levels {
    let Some(latch) = cell.storage.as_ref().filter(|_| cell.gates_clock()) else {
        return Vec::new();
    };
    let is_shut = |state: bool| {
        cell.outputs().any(|(_, output)| {
            output.pins().next().is_some()
                && output.evaluate(|_| Logic::X, state.into()) != Logic::X
        })
    };
    let open = Logic::from(is_shut(false));
    let levels = latch.data.pins().filter(|&pin| pin < cell.pins.len());
    let levels = levels.flat_map(|pin| [(pin, true), (pin, false)]);
    levels.filter(|&level| value(&latch.data, &[level]) == open).collect()
}

/// The output that shows a stored bit, and whether it complements it; one in use is preferred.
pub fn state_pin(cell: &Cell, bit: usize, wires: &[Option<WireId>]) -> Option<(usize, bool)> {
    let outputs = cell.outputs().filter(|&(pin, _)| cell.pins[pin].floats.is_none());
    let shown = outputs.filter_map(|(pin, function)| {
        let inverted = *function == !cell.bit(bit);
        (inverted || *function == cell.bit(bit)).then_some((pin, inverted))
    });
    shown.min_by_key(|&(pin, inverted)| (wires.get(pin).is_none_or(Option::is_none), inverted))
}

/// Each scan input of a scan cell, with the bits that shift in from it, if that takes in all.
pub fn inner_chains(cell: &Cell) -> Option<Vec<(usize, Vec<usize>)>> {
    let (scan, count) = (cell.scan?, cell.stored().count());
    let sources = (0..count).map(|bit| cell.shift_source(bit, scan.enable, scan.level));
    let sources: Vec<Function> = sources.collect::<Option<_>>()?;
    let taker = |source: Function| sources.iter().position(|known| *known == source);
    let chains = cell.inputs().filter_map(|pin| {
        let bits = std::iter::successors(taker(Function::pin(pin)), |&bit| taker(cell.bit(bit)));
        let bits: Vec<usize> = bits.take(count).collect();
        state_pin(cell, *bits.last()?, &[]).map(|_| (pin, bits))
    });
    let chains: Vec<(usize, Vec<usize>)> = chains.collect();
    (chains.iter().map(|(_, bits)| bits.len()).sum::<usize>() == count).then_some(chains)
}

fn controls(storage: &Storage) -> [Option<&Function>; 3] {
    [Some(&storage.clock), storage.clear.as_ref(), storage.preset.as_ref()]
}

/// The pin of `scan` for an input of `plain`: the one with its name, or else with its role.
fn same_input(plain: &Cell, scan: &Cell, at: usize) -> Option<usize> {
    let name = &plain.pins[at].name;
    let of_bus = plain.pins[..at].iter().filter(|pin| pin.name == *name).count();
    scan.inputs().filter(|&pin| scan.pins[pin].name == *name).nth(of_bus).or_else(|| {
        let pairs = plain.stored().zip(scan.stored());
        let mut roles = pairs.flat_map(|(old, new)| controls(old).into_iter().zip(controls(new)));
        let role =
            roles.find(|(old, _)| old.and_then(Function::literal).is_some_and(|it| it.0 == at));
        role?.1?.literal().map(|(pin, _)| pin)
    })
}

/// The pin of `scan` for each pin of `plain`, if `scan` does the same while it does not shift.
fn scan_pins(plain: &Cell, scan: &Cell) -> Option<Vec<Option<usize>>> {
    let test = scan.scan.filter(|_| plain.more_storage.len() == scan.more_storage.len())?;
    let chains = inner_chains(scan)?;
    let mut pins = vec![None; plain.pins.len()];
    for at in plain.inputs() {
        pins[at] = Some(same_input(plain, scan, at)?);
    }
    let inputs = pins.clone();
    let operand = |at: usize| match inputs.get(at) {
        Some(pin) => pin.map_or(Function::value(Logic::X), Function::pin),
        None => scan.bit(at - inputs.len() + 1),
    };
    let moved = |function: &Function| function.substitute(operand, &Function::state());
    let agree = |old: Option<&Function>, new: Option<&Function>| match (old, new) {
        (Some(old), Some(new)) => moved(old).same_as(new),
        _ => old.is_none() && new.is_none(),
    };
    for (at, old) in plain.pins.iter().enumerate() {
        if matches!(old.direction, Direction::Output | Direction::Inout) {
            let is_same = |&pin: &usize| {
                let new = &scan.pins[pin];
                new.direction == old.direction
                    && !pins.contains(&Some(pin))
                    && agree(old.function.as_ref(), new.function.as_ref())
                    && agree(old.floats.as_ref(), new.floats.as_ref())
            };
            let same = (0..scan.pins.len()).filter(is_same);
            pins[at] = Some(same.min_by_key(|&pin| scan.pins[pin].name != old.name)?);
        }
    }
    let is_test_pin = |pin: usize| pin == test.enable || chains.iter().any(|chain| chain.0 == pin);
    let fed = scan.inputs().all(|pin| pins.contains(&Some(pin)) != is_test_pin(pin));
    let resting = |at| {
        if at == test.enable { Function::value((!test.level).into()) } else { Function::pin(at) }
    };
    let stores_alike = plain.stored().zip(scan.stored()).all(|(old, new)| {
        old.latch == new.latch
            && controls(old).into_iter().zip(controls(new)).all(|(old, new)| agree(old, new))
            && agree(Some(&old.data), Some(&new.data.substitute(resting, &Function::state())))
    });
    (fed && stores_alike).then_some(pins)
}

/// The scan cell for a flip-flop. A name that ends alike has a like drive.
pub fn scan_cell(structure: &Structure, plain: &Cell) -> Option<Swap> {
    let alike = |name: &str| {
        name.chars().rev().zip(plain.name.chars().rev()).take_while(|(a, b)| a == b).count()
    };
    let initial = |cell: &Cell| {
        structure.details.initial.get(&cell.name).filter(|bits| bits.iter().any(Option::is_some))
    };
    let fits = structure
        .usable_cells()
        .filter(|(_, cell)| initial(cell) == initial(plain))
        .filter_map(|(id, cell)| Some((id, cell, scan_pins(plain, cell)?)));
    fits.min_by_key(|(_, cell, _)| (Reverse(alike(&cell.name)), cell.area))
        .map(|(id, _, pins)| (id, pins))
}
