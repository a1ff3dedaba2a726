//! Finite state machines as tables of transitions.

mod check;
mod codes;
mod cube;
mod test_set;

pub use check::{Conflict, Disagreement};
pub use codes::StateCodes;
pub use cube::{InputCube, Inputs};
pub use test_set::{FsmTest, FsmTests};

use crate::{Artifact, Logic, Netlist, index_type};
use serde::{Deserialize, Serialize};

index_type! {
    /// A state of a machine.
    StateId
}

/// One row of a state table.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Transition {
    /// The present state.
    pub from: StateId,
    /// The inputs under which the row applies; `X` matches either value.
    pub input: Vec<Logic>,
    /// The next state, where the row specifies one.
    pub to: Option<StateId>,
    /// The outputs; `X` is a don't-care.
    pub output: Vec<Logic>,
}

/// A Mealy machine, which need not specify every transition.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Fsm {
    /// The machine's name.
    pub name: String,
    /// The input names.
    pub inputs: Vec<String>,
    /// The output names.
    pub outputs: Vec<String>,
    /// The state names, indexed by [`StateId`].
    pub states: Vec<String>,
    /// The state after reset.
    pub reset: StateId,
    /// The table.
    pub transitions: Vec<Transition>,
}

impl Artifact for Fsm {
    const KIND: &'static str = "fsm";
    const DERIVED_FROM: &'static [&'static str] = &["rtl"];
}

/// A row that names its next state: the only kind that a functional test may take.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Exit {
    /// The inputs under which it is taken.
    pub inputs: InputCube,
    /// The next state.
    pub to: StateId,
}

impl Fsm {
    /// Every state's id.
    pub fn ids(&self) -> impl ExactSizeIterator<Item = StateId> + use<> {
        (0..self.states.len() as u32).map(StateId)
    }

    /// For each state, its specified transitions; none for a state that reset does not lead to.
    pub fn reachable_exits(&self) -> Vec<Vec<Exit>> {
        let mut exits = vec![Vec::new(); self.states.len()];
        let reachable = self.reachable();
        for row in self.transitions.iter().filter(|row| reachable[row.from.index()]) {
            let inputs = InputCube::new(&row.input);
            exits[row.from.index()].extend(row.to.map(|to| Exit { inputs, to }));
        }
        exits
    }

    /// For each state, whether specified transitions lead to it from reset.
    pub fn reachable(&self) -> Vec<bool> {
        let arcs = self.transitions.iter().filter_map(|row| Some((row.from, row.to?)));
        let mut graph = petgraph::graphmap::DiGraphMap::<StateId, ()>::from_edges(arcs);
        graph.add_node(self.reset);
        let mut reachable = vec![false; self.states.len()];
        let mut search = petgraph::visit::Bfs::new(&graph, self.reset);
        while let Some(state) = search.next(&graph) {
            reachable[state.index()] = true;
        }
        reachable
    }

    /// Whether `netlist` has the ports of this machine with its state observable: the inputs,
    /// then the outputs followed by one for each flip-flop.
    pub fn has_ports_of(&self, netlist: &Netlist) -> bool {
        let shown = netlist.outputs.iter().skip(self.outputs.len());
        netlist.inputs.len() == self.inputs.len()
            && netlist.outputs.len() == self.outputs.len() + netlist.flops.len()
            && shown.zip(&netlist.flops).all(|(output, flop)| {
                let driver = &netlist[output.net];
                output.net == flop.net
                    || (driver.gate == crate::Gate::Buf && driver.fanin == [flop.net])
            })
    }
}
