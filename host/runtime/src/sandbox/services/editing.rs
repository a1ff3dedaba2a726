//! Checked edits for a plugin, and the analyses that guide them.

use super::simulation::circuit_bytes;
use super::{DesignHandle, Host, Served, clip, served};
use crate::sandbox::bindings::kensa::dft::analysis::{self, FaultClass, GradedFault};
use crate::sandbox::bindings::kensa::dft::{editing, types};
use crate::sandbox::footprint;
use crate::sandbox::meter::Charge;
use kensa_model::{Netlist, Patterns};
use std::sync::Arc;
use wasmtime::component::Resource;

impl editing::Host for Host {
    fn apply(
        &mut self,
        handle: Resource<DesignHandle>,
        edits: String,
    ) -> Served<Result<String, String>> {
        /// A tagged record is parsed twice, and then built.
        const COPIES: u64 = 4;
        let _call = self.call("editing.apply");
        let bytes = COPIES * footprint::of_artifact(&edits);
        let parsed = served(self.held_memory.charge(bytes, "its edits"))?;
        self.work_on(&handle, move |_, design, session| {
            let _parsed = parsed;
            kensa_passes::apply_edits(design, &edits, session)
        })
    }
}

impl Host {
    /// The design's netlist, and the charge for analysing it.
    fn analysed(&self, handle: &Resource<DesignHandle>) -> Served<(Arc<Netlist>, Charge)> {
        let netlist = self.netlist_of(handle)?;
        let charge =
            self.held_memory.charge(circuit_bytes(&netlist), "the answer that it asked for");
        Ok((netlist, served(charge)?))
    }
}

impl analysis::Host for Host {
    fn data_wires(&mut self, handle: Resource<DesignHandle>) -> Served<Vec<u32>> {
        let _call = self.call("analysis.data-wires");
        let (netlist, _work) = self.analysed(&handle)?;
        Ok(served(kensa_passes::data_wires(&netlist))?.into_iter().map(|net| net.0).collect())
    }

    fn measure_testability(
        &mut self,
        handle: Resource<DesignHandle>,
    ) -> Served<Vec<analysis::Testability>> {
        let _call = self.call("analysis.measure-testability");
        let (netlist, _work) = self.analysed(&handle)?;
        let flat = |net: kensa_passes::Testability| analysis::Testability {
            zero: net.control[0],
            one: net.control[1],
            observe: net.observe,
            chance_zero: net.chance[0] as f32,
            chance_one: net.chance[1] as f32,
            chance_observed: net.chance_observed as f32,
        };
        Ok(served(kensa_passes::testability(&netlist))?.into_iter().map(flat).collect())
    }

    fn graded_faults(
        &mut self,
        handle: Resource<DesignHandle>,
    ) -> Served<Result<(Vec<GradedFault>, Vec<String>), String>> {
        const CLASSES: [FaultClass; 5] =
            [FaultClass::Ds, FaultClass::Di, FaultClass::Ud, FaultClass::Au, FaultClass::Nd];
        let _call = self.call("analysis.graded-faults");
        let _work = self.analysed(&handle)?;
        let (mut faults, mut reasons) = (Vec::new(), Vec::<String>::new());
        let outcome = kensa_passes::each_graded_fault(
            &self.table.get(&handle)?.design,
            |fault, class, reason| {
                let known = reasons.iter().position(|known| known == reason).unwrap_or_else(|| {
                    reasons.push(reason.into());
                    reasons.len() - 1
                });
                faults.push(GradedFault {
                    fault: fault.into(),
                    class: CLASSES[class as usize],
                    reason: known as u32,
                });
            },
        );
        Ok(outcome.map(|()| (faults, reasons)).map_err(|error| clip(&error.to_string())))
    }

    fn measure_switching(
        &mut self,
        handle: Resource<DesignHandle>,
        patterns: types::Patterns,
    ) -> Served<Vec<analysis::Switching>> {
        const BYTES_A_PATTERN: u64 = 128;
        let _call = self.call("analysis.measure-switching");
        let (netlist, _work) = self.analysed(&handle)?;
        let bytes = BYTES_A_PATTERN * u64::from(patterns.stimuli.count);
        let _answer = served(self.held_memory.charge(bytes, "the answer that it asked for"))?;
        let patterns = Patterns::new(patterns.launch.into(), served(patterns.stimuli.try_into())?);
        let flat = |counts: kensa_passes::Switching| analysis::Switching {
            load: counts.load,
            unload: counts.unload,
            launch: counts.launch as u32,
            capture: counts.capture as u32,
            capture_cells: counts.capture_cells as u32,
        };
        let counts = served(kensa_passes::switching(&netlist, &patterns, &self.session))?;
        Ok(counts.into_iter().map(flat).collect())
    }
}
