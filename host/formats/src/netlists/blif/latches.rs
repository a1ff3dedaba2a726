//! Splits a design that has level-sensitive latches into gates and `.latch` lines.
//!
//! A model of one clock cycle has no place for such a latch. So each cell that stores becomes plain
//! logic around its bits, and clocks remain the signals that they are.

use kensa_model::cells::{
    Cell, CellId, Constraints, Direction, Editor, Function, Pin, Storage, Structure, View, WireId,
};
use kensa_model::{Gate, Logic, NetId, Netlist};
use rustc_hash::{FxHashMap, FxHashSet};

/// A flip-flop or a latch, as one `.latch` line has it.
pub struct Stored {
    pub data: NetId,
    pub output: NetId,
    /// Its type, such as `re`, and its clock.
    pub control: Option<(&'static str, NetId)>,
    pub initial: Logic,
}

/// The wires of a bit whose cell has become logic.
struct Bit {
    /// The stored value, the value to store, and the clock or enable.
    wires: [WireId; 3],
    /// The wire of the output that shows it.
    shown: Option<WireId>,
    latch: bool,
    initial: Option<bool>,
}

/// Whether a design has a latch that is not part of a clock gate.
pub fn has_latches(structure: &Structure) -> bool {
    let mut cells = structure.instances.iter().map(|instance| structure.cell(instance));
    cells.any(|cell| cell.stored().any(|storage| storage.latch) && !cell.gates_clock())
}

/// The gates of a design, in which the output of each stored bit is an input net that is no port.
pub fn split(mut structure: Structure) -> Result<(Netlist, Vec<Stored>), String> {
    structure.constraints = Constraints::default();
    let mut editor = Editor::new(structure);
    let mut opened: FxHashMap<CellId, CellId> = FxHashMap::default();
    let mut bits = Vec::new();
    for at in 0..editor.structure.instances.len() {
        let id = editor.structure.instances[at].cell;
        if editor.structure.cells[id.index()].storage.is_none() {
            continue;
        }
        let cell = editor.structure.cells[id.index()].clone();
        let mut instance = editor.structure.instances[at].clone();
        instance.cell =
            *opened.entry(id).or_insert_with(|| editor.add_cell(without_storage(&cell)));
        for (bit, storage) in cell.stored().enumerate() {
            let wires = PARTS.map(|part| editor.wire(&format!("{}_{part}", instance.name)));
            editor.expose(wires[0], Direction::Input);
            let initial = editor.structure.details.initial.get(&cell.name);
            bits.push(Bit {
                wires,
                shown: cell.showing(bit).and_then(|pin| instance.pins[pin]),
                latch: storage.latch,
                initial: initial.and_then(|values| *values.get(bit)?),
            });
            instance.pins.extend(wires.map(Some));
        }
        editor.structure.instances[at] = instance;
    }
    let mut gates = editor.structure.lower(View::Cycle)?;
    let states = FxHashSet::from_iter(bits.iter().map(|bit| NetId(bit.wires[0].0)));
    gates.inputs.retain(|net| !states.contains(net));
    let outputs = Vec::from_iter(bits.iter().map(|bit| output(&mut gates, bit)));
    let stored = bits.iter().zip(outputs).map(|(bit, output)| {
        let [_, data, clock] = bit.wires.map(|wire| NetId(wire.0));
        let (clock, inverted) = source(&gates, clock);
        let kind = [["re", "fe"], ["ah", "al"]][usize::from(bit.latch)][usize::from(inverted)];
        let initial = bit.initial.map_or(Logic::X, Logic::from);
        Stored { data, output, control: Some((kind, clock)), initial }
    });
    let stored = stored.collect();
    Ok((gates, stored))
}

/// The pins that a cell gains for each bit, in the order of [`Bit::wires`].
const PARTS: [&str; 3] = ["state", "data", "clock"];

/// The logic of a cell, with pins in place of its bits.
fn without_storage(cell: &Cell) -> Cell {
    let count = cell.pins.len();
    let with_bits = |function: &Function, bits: &[Function]| {
        let operand =
            |at: usize| if at < count { Function::pin(at) } else { bits[at - count + 1].clone() };
        function.substitute(operand, &bits[0])
    };
    let states = (0..cell.stored().count()).map(|bit| Function::pin(count + PARTS.len() * bit));
    let states = Vec::from_iter(states);
    let forced = |storage: &Storage, mut value: Function| {
        if let Some(preset) = &storage.preset {
            value = Function::gate(Gate::Or, [with_bits(preset, &states), value]);
        }
        if let Some(clear) = &storage.clear {
            value = Function::gate(Gate::And, [!with_bits(clear, &states), value]);
        }
        value
    };
    // A latch opens for its clear and preset; a flip-flop shows them, and takes them on its clock.
    let shown = cell.stored().zip(&states).map(|(storage, state)| match storage.latch {
        true => state.clone(),
        false => forced(storage, state.clone()),
    });
    let shown = Vec::from_iter(shown);
    let mut pins = cell.pins.clone();
    for function in pins.iter_mut().flat_map(|pin| pin.function.iter_mut().chain(&mut pin.floats)) {
        *function = with_bits(function, &shown);
    }
    for storage in cell.stored() {
        let forces = storage.clear.iter().chain(&storage.preset).filter(|_| storage.latch);
        let clock = forces.fold(with_bits(&storage.clock, &shown), |clock, force| {
            Function::gate(Gate::Or, [clock, with_bits(force, &states)])
        });
        pins.extend([
            Pin::new(PARTS[0], Direction::Input),
            Pin::output(PARTS[1], forced(storage, with_bits(&storage.data, &shown))),
            Pin::output(PARTS[2], clock),
        ]);
    }
    let mut logic = Cell::new(&cell.name, cell.kind, pins);
    logic.weak = cell.weak;
    logic
}

/// The net before the buffers and inverters that drive `net`, and whether they invert.
fn source(gates: &Netlist, mut net: NetId) -> (NetId, bool) {
    let mut inverted = false;
    while let (gate @ (Gate::Buf | Gate::Not), &[before]) = (gates[net].gate, &gates[net].fanin[..])
    {
        (net, inverted) = (before, inverted ^ (gate == Gate::Not));
    }
    (net, inverted)
}

/// The net that a `.latch` is to drive: the wire that shows its bit if it can, to keep that name.
fn output(gates: &mut Netlist, bit: &Bit) -> NetId {
    let state = NetId(bit.wires[0].0);
    let shown = bit.shown.map(|wire| NetId(wire.0));
    let Some(shown) = shown.filter(|&net| source(gates, net) == (state, false)) else {
        return state;
    };
    (gates[shown].gate, gates[shown].fanin) = (Gate::Input, Vec::new());
    (gates[state].gate, gates[state].fanin) = (Gate::Buf, vec![shown]);
    shown
}
