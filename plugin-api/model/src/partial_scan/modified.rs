//! A datapath with test hardware added, and the pin values that make it act.

use super::routes::neutral;
use super::{Action, Datapath, RtlBuilder};
use crate::Logic;
use crate::datapath::{ElementId, Kind, Operator, Rtl, RtlSimulator};
use std::collections::{BTreeMap, BTreeSet};

/// The new inputs of one piece of hardware.
struct Pins {
    enable: ElementId,
    /// What replaces a select or a load line.
    value: Option<ElementId>,
}

/// A design with new inputs, all named `test_...`. While they are 0 it works as before. The old
/// elements keep their ids.
pub struct Modified<'a> {
    /// The new design.
    pub rtl: Rtl,
    datapath: &'a Datapath<'a>,
    pins: BTreeMap<Action, Pins>,
    /// For each element, its first stimulus column; then the number of columns.
    columns: Vec<usize>,
}

impl<'a> Modified<'a> {
    /// Adds the hardware that [`Datapath::additions`] lists.
    pub fn new(datapath: &'a Datapath<'a>, additions: &BTreeSet<Action>) -> Self {
        let mut builder = RtlBuilder::new(datapath.rtl.clone());
        // The multiplexers of a shift come last, so that they override the other feeds.
        let mut order: Vec<&Action> = additions.iter().collect();
        order.sort_by_key(|it| matches!(it, Action::Feed { to, from, .. } if to == from));
        let pins = order.into_iter().map(|it| (it.clone(), add(&mut builder, it))).collect();
        let mut columns = vec![0];
        for element in &builder.rtl.elements {
            let is_pin = matches!(element.kind, Kind::Input | Kind::Control);
            columns.push(columns[columns.len() - 1] + usize::from(is_pin) * element.width as usize);
        }
        Modified { rtl: builder.rtl, datapath, pins, columns }
    }

    /// The number of new input bits.
    pub fn test_pins(&self) -> usize {
        self.width() - self.columns[self.datapath.rtl.elements.len()]
    }

    /// The number of inputs of the netlist that elaboration makes without the controller.
    pub fn width(&self) -> usize {
        self.columns[self.columns.len() - 1]
    }

    /// The position among those of a bit of an input or a control line.
    pub fn column(&self, element: ElementId, bit: u32) -> usize {
        self.columns[element.index()] + bit as usize
    }

    /// The inputs in a cycle that performs `actions`; all others are 0.
    pub fn stimulus<'b>(&self, actions: impl IntoIterator<Item = &'b Action>) -> Vec<Logic> {
        let mut row = vec![Logic::Zero; self.width()];
        let mut set = |element: ElementId, value: usize| {
            for bit in 0..self.rtl[element].width {
                row[self.column(element, bit)] = (value.unbounded_shr(bit) & 1 == 1).into();
            }
        };
        for action in actions {
            let pins = self.datapath.hardware(action).map(|hardware| &self.pins[&hardware]);
            pins.into_iter().for_each(|pins| set(pins.enable, 1));
            let line =
                pins.map_or_else(|| self.datapath.own_control(action.element()), |it| it.value);
            match (action, line) {
                (Action::Select(_, choice), Some(line)) => set(line, *choice),
                (Action::Load(_), Some(line)) => set(line, 1),
                _ => {}
            }
        }
        row
    }

    /// Applies a stimulus to a simulator of the new design, which has no controller, and settles it.
    pub fn drive(&self, simulator: &mut RtlSimulator<'_>, stimulus: &[Logic]) {
        for pin in self.rtl.all(Kind::Input).chain(self.rtl.all(Kind::Control)) {
            let bits = stimulus[self.columns[pin.index()]..self.columns[pin.index() + 1]].iter();
            simulator.set(
                pin,
                bits.rev().fold(0, |word, &bit| word << 1 | u64::from(bit == Logic::One)),
            );
        }
        simulator.settle();
    }
}

fn add(builder: &mut RtlBuilder, action: &Action) -> Pins {
    let id = action.element();
    let element = builder.rtl[id].clone();
    let word = match action {
        Action::Bypass(..) | Action::Mask(..) => "thru",
        Action::Select(..) | Action::Load(_) => "force",
        Action::Hold(_) => "hold",
        Action::Feed { from, .. } if *from == id => "shift",
        Action::Feed { .. } => "feed",
    };
    let wish = &format!("test_{word}_{}", element.name);
    builder.block.clone_from(&element.block);
    let mut pins = Pins { enable: builder.add(wish, Kind::Input, 1, &[]), value: None };
    match action {
        Action::Bypass(_, operand, bits) => {
            let old = builder.rtl.elements.len();
            let bits = Vec::from_iter(bits.iter().map(|&bit| (bit, bit)));
            let new = splice(builder, wish, [id, element.inputs[*operand], pins.enable], &bits);
            let reads = builder.rtl.elements[..old].iter_mut().flat_map(|it| &mut it.inputs);
            reads.filter(|input| **input == id).for_each(|input| *input = new);
        }
        Action::Mask(_, operand) => {
            let Kind::Unit(operator) = element.kind else { return pins };
            // Elaboration folds a multiplexer with a constant input to one gate a bit.
            let value = neutral(operator, *operand).unwrap_or(0);
            let [low, high] =
                [value & 1, value >> 63].map(|bit| builder.add(wish, Kind::Constant(bit), 1, &[]));
            let bits = (0..element.width).map(|bit| (if bit == 0 { low } else { high }, 0));
            let forced = builder.gather(wish, &Vec::from_iter(bits));
            let inputs = [element.inputs[1 - operand], forced, pins.enable];
            builder.rtl[id].inputs[1 - operand] =
                builder.add(wish, Kind::Mux, element.width, &inputs);
        }
        Action::Select(..) | Action::Load(_) => {
            let last = element.inputs.len() - 1;
            let width = builder.rtl[element.inputs[last]].width;
            let value = builder.add(&format!("{wish}_to"), Kind::Input, width, &[]);
            let inputs = [element.inputs[last], value, pins.enable];
            builder.rtl[id].inputs[last] = builder.add(wish, Kind::Mux, width, &inputs);
            pins.value = Some(value);
        }
        Action::Hold(_) => {
            let load = builder.add(wish, Kind::Unit(Operator::Not), 1, &[pins.enable]);
            builder.rtl[id].inputs.push(load);
        }
        Action::Feed { from, bits, .. } => {
            builder.rtl[id].inputs[0] =
                splice(builder, wish, [element.inputs[0], *from, pins.enable], bits);
        }
    }
    pins
}

/// The word `old`, in which `bits` come from `new` while `enable` is 1.
fn splice(
    builder: &mut RtlBuilder,
    wish: &str,
    [old, new, enable]: [ElementId; 3],
    bits: &[(u32, u32)],
) -> ElementId {
    let kept = builder.gather(wish, &Vec::from_iter(bits.iter().map(|bits| (old, bits.1))));
    let given = builder.gather(wish, &Vec::from_iter(bits.iter().map(|bits| (new, bits.0))));
    let mux = builder.add(wish, Kind::Mux, bits.len() as u32, &[kept, given, enable]);
    let mut word = Vec::from_iter((0..builder.rtl[old].width).map(|bit| (old, bit)));
    (0..).zip(bits).for_each(|(at, bits)| word[bits.1 as usize] = (mux, at));
    builder.gather(wish, &word)
}
