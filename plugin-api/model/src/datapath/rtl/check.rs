//! Validation: everything that the simulator, the writers and elaboration assume of an RTL design.

use super::{Element, Kind, Rtl, select_width};
use crate::Netlist;
use crate::datapath::mask;
use crate::fsm::{Fsm, InputCube};
use rustc_hash::FxHashSet;

impl Rtl {
    /// The most elements.
    pub const MAX_ELEMENTS: usize = 1_000_000;
    /// The widest element.
    pub const MAX_WIDTH: u32 = 4096;
    /// The most rows of one state of the controller.
    pub const MAX_ROWS_A_STATE: usize = 4096;

    /// Checks names, indices, widths, the controller's ports and the absence of loops.
    pub fn validate(&self) -> Result<(), String> {
        self.check_elements().map_err(|(_, problem)| problem)?;
        self.controller.as_ref().map_or(Ok(()), |fsm| self.check_controller(fsm))?;
        self.evaluation_order().map(|_| ())
    }

    /// Checks each element on its own; a problem comes with the index of the one to blame.
    pub fn check_elements(&self) -> Result<(), (usize, String)> {
        if self.elements.len() > Self::MAX_ELEMENTS {
            return Err((0, format!("more elements than the limit of {}", Self::MAX_ELEMENTS)));
        }
        Netlist::check_name(&self.name).map_err(|problem| (0, problem))?;
        let mut names = FxHashSet::default();
        for (at, element) in self.elements.iter().enumerate() {
            let name = &element.name;
            let block = Some(&element.block).filter(|block| !block.is_empty());
            for name in std::iter::once(name).chain(block) {
                Netlist::check_name(name).map_err(|problem| (at, problem))?;
            }
            if !names.insert(name) {
                return Err((at, format!("two elements are named `{name}`; rename one")));
            }
            self.check_element(element).map_err(|rule| (at, format!("`{name}` {rule}")))?;
        }
        Ok(())
    }

    fn check_element(&self, element: &Element) -> Result<(), String> {
        let width = element.width;
        if !(1..=Self::MAX_WIDTH).contains(&width) {
            return Err(format!("must be 1 to {} bits wide", Self::MAX_WIDTH));
        }
        let inputs = element.inputs.iter().map(|it| Some(self.elements.get(it.index())?.width));
        let inputs: Vec<u32> =
            inputs.collect::<Option<_>>().ok_or("reads an element that does not exist")?;
        let fits = |value: u64| value <= mask(width);
        let (holds, rule) = match element.kind {
            Kind::Input | Kind::Control => (inputs.is_empty(), "no input"),
            Kind::Constant(value) => (inputs.is_empty() && fits(value), "no input, and room"),
            Kind::Output => (inputs == [width], "one input of its own width"),
            Kind::Status => (width == 1 && inputs == [1], "one bit, and one input of one bit"),
            Kind::Register { reset, .. } => (
                (inputs == [width] || inputs == [width, 1]) && reset.is_none_or(fits),
                "data of its own width, at most a one-bit load line, and room for its reset value",
            ),
            Kind::Mux => (
                inputs.split_last().is_some_and(|(&select, data)| {
                    let equal = data.iter().all(|&input| input == width);
                    equal && data.len() >= 2 && select == select_width(data.len())
                }),
                "two or more data inputs of its own width, then a select just wide enough",
            ),
            Kind::Unit(operator) => (
                inputs.len() == operator.arity()
                    && inputs.iter().all(|&input| input == inputs[0])
                    && width == operator.result_width(inputs[0]),
                "one equally wide input an operand, and their width, or one bit if it compares",
            ),
            Kind::Split { low } => (
                matches!(inputs[..], [input] if low.saturating_add(width) <= input),
                "one input that has all of its bits",
            ),
            Kind::Join => (
                inputs.iter().map(|&input| u64::from(input)).sum::<u64>() == u64::from(width),
                "inputs whose widths add up to its own",
            ),
            Kind::Extend { .. } => {
                (matches!(inputs[..], [input] if input <= width), "one input, no wider than itself")
            }
        };
        if holds { Ok(()) } else { Err(format!("needs {rule}")) }
    }

    fn check_controller(&self, fsm: &Fsm) -> Result<(), String> {
        fsm.validate().map_err(|problem| format!("in the controller, {problem}"))?;
        let status = self.all(Kind::Status).count();
        let lines = self.control_fields().last().map_or(0, |(_, bits)| bits.end);
        if (fsm.inputs.len(), fsm.outputs.len()) != (status, lines) {
            return Err(format!("the controller must have {status} inputs and {lines} outputs"));
        }
        let mut seen: Vec<Vec<InputCube>> = vec![Vec::new(); fsm.states.len()];
        for row in &fsm.transitions {
            let (cube, earlier) = (InputCube::new(&row.input), &mut seen[row.from.index()]);
            if earlier.len() >= Self::MAX_ROWS_A_STATE || earlier.iter().any(|it| it.meets(cube)) {
                return Err(format!(
                    "the rows of state `{}` overlap, or are more than {}",
                    fsm.states[row.from.index()],
                    Self::MAX_ROWS_A_STATE
                ));
            }
            earlier.push(cube);
        }
        Ok(())
    }
}
