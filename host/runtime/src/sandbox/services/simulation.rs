//! Logic and fault simulation for a plugin.

use super::{DesignHandle, Host, Served, checked_faults, refuse, served};
use crate::sandbox::bindings::kensa::dft::{simulation, types};
use crate::sandbox::meter::Charge;
use kensa_engine::{Circuit, Simulator, Target, View};
use kensa_model::{NetId, Netlist, Vectors};
use std::sync::Arc;
use wasmtime::component::Resource;

/// A compiled netlist and the patterns loaded for it.
pub struct SimulatorHandle {
    pub(super) netlist: Arc<Netlist>,
    pub(super) circuit: Circuit,
    pub(super) stimuli: Vectors,
    /// The circuit with a node for every net, once it has been needed.
    every_net: Option<Circuit>,
    _circuit_charge: Charge,
    stimuli_charge: Option<Charge>,
}

/// Bytes for each net or pin of a netlist that is compiled twice, over two cycles, and simulated.
pub(super) fn circuit_bytes(netlist: &Netlist) -> u64 {
    400 * netlist.nets.iter().map(|net| net.fanin.len().max(2) as u64 - 1).sum::<u64>()
        + 200 * netlist.outputs.len() as u64
}

impl Host {
    /// Asks the simulator about faults; the answer may take `bytes` for each.
    fn ask<T>(
        &self,
        handle: &Resource<SimulatorHandle>,
        faults: Vec<types::Fault>,
        bytes: u64,
        question: impl FnOnce(&Simulator<'_>, &[Target], &Vectors) -> kensa_engine::Result<T>,
    ) -> Served<T> {
        let held = self.table.get(handle)?;
        let _answer = served(self.held_memory.charge(
            (faults.len() as u64).saturating_mul(bytes + 128),
            "the answer that it asked for",
        ))?;
        let targets = held.circuit.targets(&held.netlist, &checked_faults(&held.netlist, faults)?);
        served(question(
            &Simulator::new(&held.circuit, &self.session.control),
            &targets,
            &held.stimuli,
        ))
    }

    /// How many entries of a list the plugin can still afford.
    fn affordable_entries(&self) -> usize {
        (self.held_memory.left() / 64) as usize
    }

    fn afforded<T>(&self, answer: Option<T>) -> Served<T> {
        served(answer.ok_or_else(|| self.held_memory.refusal("the answer that it asked for")))
    }
}

impl simulation::Host for Host {}

impl simulation::HostSimulator for Host {
    fn new(
        &mut self,
        design: Resource<DesignHandle>,
        launch: types::Launch,
        probes: Vec<u32>,
    ) -> Served<Resource<SimulatorHandle>> {
        let _call = self.call("simulation.new");
        let netlist = self.netlist_of(&design)?;
        if let Some(net) = probes.iter().find(|&&net| net as usize >= netlist.nets.len()) {
            return refuse(format!(
                "it asked to probe net {net}, but there are {} nets",
                netlist.nets.len()
            ));
        }
        let charge = served(
            self.held_memory
                .charge(circuit_bytes(&netlist) + 400 * probes.len() as u64, "its simulators"),
        )?;
        let mut view = View::of(launch.into());
        view.probes = probes.into_iter().map(NetId).collect();
        let circuit = served(Circuit::new(&netlist, &view))?;
        let stimuli = Vectors::new(circuit.width());
        let handle = SimulatorHandle {
            netlist,
            circuit,
            stimuli,
            every_net: None,
            _circuit_charge: charge,
            stimuli_charge: None,
        };
        Ok(self.table.push(handle)?)
    }

    fn load(&mut self, handle: Resource<SimulatorHandle>, stimuli: types::Vectors) -> Served<()> {
        let _call = self.call("simulation.load");
        let stimuli = served(Vectors::try_from(stimuli))?;
        let held = self.table.get_mut(&handle)?;
        if stimuli.width() != held.circuit.width() {
            return refuse(format!(
                "it loaded patterns of {} columns; the netlist needs {}",
                stimuli.width(),
                held.circuit.width()
            ));
        }
        held.stimuli_charge = None;
        let bytes = 16 * stimuli.ones().len() + stimuli.len() / 8;
        held.stimuli_charge = Some(served(self.held_memory.charge(bytes as u64, "its patterns"))?);
        held.stimuli = stimuli;
        Ok(())
    }

    fn responses(&mut self, handle: Resource<SimulatorHandle>) -> Served<types::Vectors> {
        let _call = self.call("simulation.responses");
        let held = self.table.get(&handle)?;
        let words = held.stimuli.len().div_ceil(64) as u64 * held.circuit.output_count() as u64;
        let _answer = served(
            self.held_memory.charge(words.saturating_mul(32), "the responses that it asked for"),
        )?;
        self.ask(&handle, Vec::new(), 0, |simulator, _, stimuli| {
            Ok((&simulator.respond(stimuli)?).into())
        })
    }

    fn first_detections(
        &mut self,
        handle: Resource<SimulatorHandle>,
        faults: Vec<types::Fault>,
    ) -> Served<Vec<Option<u32>>> {
        let _call = self.call("simulation.first-detections");
        self.ask(&handle, faults, 8, |simulator, targets, stimuli| {
            simulator.first_detections(targets, stimuli)
        })
    }

    fn detection_matrix(
        &mut self,
        handle: Resource<SimulatorHandle>,
        faults: Vec<types::Fault>,
    ) -> Served<Vec<u64>> {
        let _call = self.call("simulation.detection-matrix");
        let words = self.table.get(&handle)?.stimuli.len().div_ceil(64) as u64;
        self.ask(&handle, faults, 16 * words, |simulator, targets, stimuli| {
            Ok(simulator.detection_matrix(targets, stimuli)?.concat())
        })
    }

    fn failures(
        &mut self,
        handle: Resource<SimulatorHandle>,
        faults: Vec<types::Fault>,
    ) -> Served<Vec<Vec<simulation::Failure>>> {
        let _call = self.call("simulation.failures");
        let limit = self.affordable_entries();
        let lists = self.ask(&handle, faults, 0, |simulator, targets, stimuli| {
            simulator.failures(targets, stimuli, limit)
        })?;
        let flat = |kensa_engine::Failure { group, column, patterns }| simulation::Failure {
            group,
            column,
            patterns,
        };
        Ok(self
            .afforded(lists)?
            .into_iter()
            .map(|list| list.into_iter().map(flat).collect())
            .collect())
    }

    fn widest_failures(
        &mut self,
        handle: Resource<SimulatorHandle>,
        faults: Vec<types::Fault>,
    ) -> Served<Vec<Option<simulation::WidestFailure>>> {
        let _call = self.call("simulation.widest-failures");
        let widest = self.ask(&handle, faults, 24, |simulator, targets, stimuli| {
            simulator.widest_failures(targets, stimuli)
        })?;
        Ok(widest
            .into_iter()
            .map(|found| {
                found.map(|(columns, pattern)| simulation::WidestFailure { columns, pattern })
            })
            .collect())
    }

    fn response_classes(
        &mut self,
        handle: Resource<SimulatorHandle>,
        faults: Vec<types::Fault>,
    ) -> Served<Vec<u32>> {
        let _call = self.call("simulation.response-classes");
        self.ask(&handle, faults, 64, |simulator, targets, stimuli| {
            simulator.response_classes(targets, stimuli)
        })
    }

    fn net_effects(
        &mut self,
        handle: Resource<SimulatorHandle>,
        group: u32,
        faults: Vec<(types::Fault, u64)>,
    ) -> Served<Vec<Vec<simulation::NetEffect>>> {
        let _call = self.call("simulation.net-effects");
        let limit = self.affordable_entries();
        let held = self.table.get_mut(&handle)?;
        if group as usize >= held.stimuli.len().div_ceil(64) {
            return refuse(format!(
                "it asked about group {group} of {} patterns",
                held.stimuli.len()
            ));
        }
        let circuit = match &mut held.every_net {
            Some(circuit) => circuit,
            empty => {
                let mut view = View::of(held.circuit.launch());
                view.every_net = true;
                empty.insert(served(Circuit::new(&held.netlist, &view))?)
            }
        };
        let checked = checked_faults(&held.netlist, faults.iter().map(|&(fault, _)| fault))?;
        let targets = circuit.targets(&held.netlist, &checked);
        let masked: Vec<_> =
            targets.into_iter().zip(faults.iter().map(|&(_, mask)| mask)).collect();
        let lists = served(Simulator::new(circuit, &self.session.control).net_effects(
            &masked,
            &held.stimuli,
            group as usize,
            limit,
        ))?;
        let flat = |effect: kensa_engine::NetEffect| simulation::NetEffect {
            net: effect.net.0,
            patterns: effect.patterns,
        };
        Ok(self
            .afforded(lists)?
            .into_iter()
            .map(|list| list.into_iter().map(flat).collect())
            .collect())
    }

    fn drop(&mut self, handle: Resource<SimulatorHandle>) -> Served<()> {
        Ok(self.table.delete(handle).map(|_| ())?)
    }
}
