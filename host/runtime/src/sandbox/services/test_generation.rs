//! Test generation for a plugin.

use super::simulation::circuit_bytes;
use super::{DesignHandle, Host, Served, checked_faults, served};
use crate::sandbox::bindings::kensa::dft::test_generation::{self, Verdict};
use crate::sandbox::bindings::kensa::dft::types;
use kensa_core::params;
use kensa_engine::{Circuit, Status, View, atpg};
use kensa_model::PassSpec;
use kensa_passes::{atpg_options, atpg_params, held_columns};
use wasmtime::component::Resource;

impl test_generation::Host for Host {
    fn generate(
        &mut self,
        design: Resource<DesignHandle>,
        launch: types::Launch,
        faults: Vec<types::Fault>,
        held: Vec<(u32, bool)>,
        options: Vec<(String, String)>,
    ) -> Served<(types::Vectors, Vec<Verdict>)> {
        let _call = self.call("test-generation.generate");
        let netlist = self.netlist_of(&design)?;
        let params = served(params::resolve(&atpg_params(PassSpec::default()), &options))?;
        let mut options = served(atpg_options(&params, &self.session))?;
        let bytes = 2 * circuit_bytes(&netlist)
            + faults.len() as u64 * (256 + 8 * u64::from(options.detections));
        let _work = served(self.held_memory.charge(bytes, "the tests that it asked for"))?;
        let circuit = served(Circuit::new(&netlist, &View::of(launch.into())))?;
        let targets = circuit.targets(&netlist, &checked_faults(&netlist, faults)?);
        options.held = held_columns(&netlist, circuit.launch(), &[]);
        options.held.extend(held.into_iter().map(|(column, value)| (column as usize, value)));
        let set = served(atpg::generate(&circuit, &targets, &options, &self.session.control))?;
        let verdict = |status: Status| match status {
            Status::Detected => Verdict::Detected,
            Status::Redundant | Status::Untestable => Verdict::Untestable,
            Status::Undetected | Status::Aborted => Verdict::Aborted,
        };
        Ok(((&set.stimuli).into(), set.status.into_iter().map(verdict).collect()))
    }
}
