//! Builds the controller: a state for each step, and a row for each way its branches can go.

use crate::Logic;
use crate::datapath::{Behaviour, Condition, ElementId, Rtl, Schedule, Sharing};
use crate::fsm::{Fsm, StateId, Transition};
use std::ops::Range;

/// A control element and its value.
pub type Setting = (ElementId, u64);

/// What the datapath needs from its controller.
pub struct Plan {
    /// For each operation, what steers its operands in all of its cycles.
    pub while_running: Vec<Vec<Setting>>,
    /// For each operation, what stores its result in the last.
    pub on_finish: Vec<Vec<Setting>>,
    /// For each input, what stores it.
    pub on_input: Vec<Vec<Setting>>,
    /// For each variable, the load line of its register.
    pub loads: Vec<Option<ElementId>>,
    /// For each variable that is a condition, the controller's input that shows it.
    pub status: Vec<usize>,
    lifetimes: Sharing,
}

/// A control word in the making.
#[derive(Clone)]
struct Word<'a> {
    bits: Vec<Logic>,
    fields: &'a [Range<usize>],
}

impl Word<'_> {
    fn set(&mut self, settings: &[Setting]) {
        for &(control, value) in settings {
            for (bit, at) in self.fields[control.index()].clone().enumerate() {
                self.bits[at] = (value >> bit & 1 == 1).into();
            }
        }
    }
}

impl Plan {
    pub fn new(behaviour: &Behaviour, lifetimes: Sharing) -> Self {
        Plan {
            while_running: vec![Vec::new(); behaviour.operations.len()],
            on_finish: vec![Vec::new(); behaviour.operations.len()],
            on_input: vec![Vec::new(); behaviour.inputs.len()],
            loads: vec![None; behaviour.variables.len()],
            status: vec![0; behaviour.variables.len()],
            lifetimes,
        }
    }

    pub fn controller(
        &self,
        behaviour: &Behaviour,
        schedule: &Schedule,
        rtl: &Rtl,
        idle: ElementId,
    ) -> Result<Fsm, String> {
        let timeline = schedule.timeline(behaviour);
        let mut fsm = ports(rtl, timeline.latency);
        let mut fields = vec![0..0; rtl.elements.len()];
        rtl.control_fields().for_each(|(id, bits)| fields[id.index()] = bits);
        let after = |step: u32| if step == timeline.latency { 0 } else { step + 1 };
        for step in 0..=timeline.latency {
            let mut holding = Word { bits: vec![Logic::X; fsm.outputs.len()], fields: &fields };
            holding.set(&[(idle, u64::from(step == 0))]);
            self.hold_and_take_inputs(behaviour, step, &mut holding);
            let runs = |&at: &usize| (schedule.starts[at]..=schedule.finish(at)).contains(&step);
            let running: Vec<usize> = (0..behaviour.operations.len()).filter(runs).collect();
            let decided = timeline.decisions.iter().position(|&decision| decision == step);
            let staying = decided.map_or(&[][..], |at| &behaviour.loops[at].condition);
            let guards = running.iter().map(|&at| &behaviour.operations[at].guard[..]);
            for input in self.cases(fsm.inputs.len(), staying, guards, step)? {
                let mut word = holding.clone();
                let turning = timeline.loops.iter().find(|steps| *steps.end() == step);
                let mut next = turning.map_or(after(step), |steps| *steps.start());
                if let Some(at) = decided.filter(|_| self.decide(staying, &input) == Ok(false)) {
                    next = after(*timeline.loops[at].end());
                } else {
                    let holds = |at: &&usize| {
                        self.decide(&behaviour.operations[**at].guard, &input) == Ok(true)
                    };
                    for &at in running.iter().filter(holds) {
                        word.set(&self.while_running[at]);
                        word.set(if schedule.finish(at) == step {
                            &self.on_finish[at]
                        } else {
                            &[]
                        });
                    }
                }
                let (from, to) = (StateId(step), Some(StateId(next)));
                fsm.transitions.push(Transition { from, input, to, output: word.bits });
            }
            if fsm.transitions.len() > Fsm::MAX_ROWS.min(Fsm::MAX_VALUES / fsm.outputs.len()) {
                return Err("the controller's table is too large; split the behaviour".into());
            }
        }
        fsm.validate().map(|()| fsm)
    }

    fn hold_and_take_inputs(&self, behaviour: &Behaviour, step: u32, word: &mut Word<'_>) {
        for (span, load) in self.lifetimes.spans.iter().zip(&self.loads) {
            if let (Some(span), Some(load)) = (span, load)
                && (span.from + 1..span.to).contains(&step)
            {
                word.set(&[(*load, 0)]);
            }
        }
        for (port, settings) in behaviour.inputs.iter().zip(&self.on_input) {
            if self.lifetimes.spans[port.variable.index()]
                .as_ref()
                .is_some_and(|it| it.from == step)
            {
                word.set(settings);
            }
        }
    }

    /// Whether `guard` holds under `input`, or else the status to look at next.
    fn decide(&self, guard: &[Condition], input: &[Logic]) -> Result<bool, usize> {
        for condition in guard {
            let status = self.status[condition.variable.index()];
            if input[status].known().ok_or(status)? != condition.value {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// The leaves of a decision tree that settles whether a loop goes on, and then every guard.
    fn cases<'a>(
        &self,
        inputs: usize,
        staying: &[Condition],
        guards: impl Iterator<Item = &'a [Condition]> + Clone,
        step: u32,
    ) -> Result<Vec<Vec<Logic>>, String> {
        let (mut open, mut leaves) = (vec![vec![Logic::X; inputs]], Vec::new());
        while let Some(mut input) = open.pop() {
            let undecided = match self.decide(staying, &input) {
                Ok(true) => guards.clone().find_map(|guard| self.decide(guard, &input).err()),
                leaving => leaving.err(),
            };
            match undecided {
                Some(status) => {
                    for value in [Logic::One, Logic::Zero] {
                        input[status] = value;
                        open.push(input.clone());
                    }
                }
                None if leaves.len() < Rtl::MAX_ROWS_A_STATE => leaves.push(input),
                None => return Err(format!("step {step} has too many branches; spread them out")),
            }
        }
        Ok(leaves)
    }
}

/// A machine with the design's ports and a state for each step, but no rows yet.
fn ports(rtl: &Rtl, latency: u32) -> Fsm {
    let mut rtl = rtl.clone();
    rtl.controller = Some(Fsm {
        name: String::new(),
        inputs: Vec::new(),
        outputs: Vec::new(),
        states: (0..=latency).map(|step| format!("S{step}")).collect(),
        reset: StateId(0),
        transitions: Vec::new(),
    });
    rtl.name_controller();
    rtl.controller.expect("just set")
}
