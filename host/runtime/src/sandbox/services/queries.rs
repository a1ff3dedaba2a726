//! Faults of any model, and the virtual tester, for a plugin.

use super::simulation::circuit_bytes;
use super::{DesignHandle, Host, Served, checked_faults, served};
use crate::sandbox::bindings::kensa::dft::{fault_queries, simulation, tester, types};
use crate::sandbox::meter::Charge;
use kensa_core::Session;
use kensa_engine::Status;
use kensa_engine::atpg::{Options, SparseCube};
use kensa_model::conditional::{Case, ConditionalFault};
use kensa_model::{Logic, NetId, Patterns};
use kensa_passes::queries::{FaultSet, Miscompare, apply_test};
use wasmtime::component::Resource;

const ANSWER: &str = "the answer that it asked for";
/// Bytes for each fault, case or condition of a question, and for each entry of an answer.
const ITEM_BYTES: u64 = 256;
const ENTRY_BYTES: u64 = 64;

fn fault_set(faults: fault_queries::FaultSet) -> FaultSet {
    let values =
        |list: Vec<(u32, bool)>| list.into_iter().map(|(net, value)| (NetId(net), value)).collect();
    let case = |case: fault_queries::FaultCase| Case {
        fault: case.fault.into(),
        when: values(case.when),
        before: values(case.before),
    };
    let fault = |cases: Vec<_>| ConditionalFault {
        name: String::new(),
        cases: cases.into_iter().map(case).collect(),
    };
    FaultSet {
        plain: faults.plain.into_iter().map(Into::into).collect(),
        conditional: faults.conditional.into_iter().map(fault).collect(),
    }
}

fn flat_cube(cube: SparseCube) -> fault_queries::Cube {
    match cube {
        Ok(cube) => fault_queries::Cube::Test(
            cube.into_iter().map(|(column, value)| (column as u32, value)).collect(),
        ),
        Err(Status::Untestable) => fault_queries::Cube::Untestable,
        Err(_) => fault_queries::Cube::Aborted,
    }
}

impl Host {
    /// Charges for the design's circuit and patterns, for `faults`, and for so many bytes with each.
    fn charge_faults(
        &self,
        design: &Resource<DesignHandle>,
        faults: &fault_queries::FaultSet,
        bytes: u64,
    ) -> Served<Charge> {
        let cases = faults.conditional.iter().flatten();
        let count = (faults.plain.len() + faults.conditional.len()) as u64;
        let items =
            count + cases.map(|case| (1 + case.when.len() + case.before.len()) as u64).sum::<u64>();
        let patterns = self.table.get(design)?.design.find::<Patterns>().map_or(0, |patterns| {
            let access = patterns.encoded.as_ref().map(|encoded| &encoded.access);
            let sums = access.iter().flat_map(|access| &access.compared);
            let terms =
                sums.map(|sum| 1 + sum.as_ref().map_or(0, |sum| sum.terms.len())).sum::<usize>();
            let columns = 2 * patterns.stimuli.width()
                + access.map_or(0, |own| own.compared.len() + own.gates.len());
            terms as u64 * ITEM_BYTES + columns as u64 * patterns.stimuli.len() as u64 / 2
        });
        let fixed = 2 * circuit_bytes(&*self.netlist_of(design)?) + patterns + items * ITEM_BYTES;
        served(self.held_memory.charge(count.saturating_mul(bytes).saturating_add(fixed), ANSWER))
    }

    /// The session for work that tells the user nothing, within what the plugin has left.
    fn quiet_session(&self) -> Session {
        let mut session = self.session.clone();
        (session.allowance, session.observer) =
            (Some(self.held_memory.left()), std::sync::Arc::new(kensa_core::Silent));
        session
    }
}

impl fault_queries::Host for Host {
    fn first_detections(
        &mut self,
        design: Resource<DesignHandle>,
        faults: fault_queries::FaultSet,
    ) -> Served<Vec<Option<u32>>> {
        let _call = self.call("fault-queries.first-detections");
        let _work = self.charge_faults(&design, &faults, 0)?;
        served(fault_set(faults).first_detections(&self.table.get(&design)?.design, &self.session))
    }

    fn failures(
        &mut self,
        design: Resource<DesignHandle>,
        faults: fault_queries::FaultSet,
    ) -> Served<Vec<Vec<simulation::Failure>>> {
        let _call = self.call("fault-queries.failures");
        let _work = self.charge_faults(&design, &faults, 0)?;
        let (design, limit) =
            (&self.table.get(&design)?.design, self.held_memory.left() / ENTRY_BYTES);
        let lists = served(fault_set(faults).failures(design, limit as usize, &self.session))?;
        let flat = |kensa_engine::Failure { group, column, patterns }| simulation::Failure {
            group,
            column,
            patterns,
        };
        let lists = served(lists.ok_or_else(|| self.held_memory.refusal(ANSWER)))?;
        Ok(lists.into_iter().map(|list| list.into_iter().map(flat).collect()).collect())
    }

    fn cubes(
        &mut self,
        design: Resource<DesignHandle>,
        launch: types::Launch,
        faults: fault_queries::FaultSet,
        held: Vec<(u32, bool)>,
        conflicts: Option<u64>,
    ) -> Served<Vec<fault_queries::Cube>> {
        let _call = self.call("fault-queries.cubes");
        let _work = self.charge_faults(&design, &faults, 0)?;
        let mut options = Options::default();
        options.held = held.into_iter().map(|(column, value)| (column as usize, value)).collect();
        (options.conflicts, options.seed) = (conflicts, self.session.seed);
        let (design, limit) =
            (&self.table.get(&design)?.design, self.held_memory.left() / ENTRY_BYTES);
        let cubes = served(fault_set(faults).cubes(
            design,
            (launch.into(), options),
            limit as usize,
            &self.session,
        ))?;
        Ok(served(cubes.ok_or_else(|| self.held_memory.refusal(ANSWER)))?
            .into_iter()
            .map(flat_cube)
            .collect())
    }
}

impl tester::Host for Host {
    fn apply(
        &mut self,
        test: Resource<DesignHandle>,
        chip: Resource<DesignHandle>,
        stuck: Vec<types::Fault>,
        limit: u32,
    ) -> Served<Result<(Vec<tester::Miscompare>, u64), String>> {
        let _call = self.call("tester.apply");
        let chip = self.netlist_of(&chip)?;
        let _work =
            served(self.held_memory.charge(2 * circuit_bytes(&chip), "the virtual tester"))?;
        let (test, stuck) = (&self.table.get(&test)?.design, checked_faults(&chip, stuck)?);
        let longest = chip.outputs.iter().map(|output| output.name.len()).max().unwrap_or(0) as u64;
        let affordable = self.held_memory.left() / (2 * (ENTRY_BYTES + longest));
        let listed = u64::from(limit).min(affordable);
        let (failing, count) =
            match apply_test((test, &chip), &stuck, listed as usize, &self.quiet_session()) {
                Ok(outcome) => outcome,
                Err(error) => {
                    return served(self.session.control.check().map(|()| Err(error.to_string())));
                }
            };
        if count.min(limit.into()) > affordable {
            return served(Err(self.held_memory.refusal(ANSWER)));
        }
        let flat = |Miscompare { cycle, pin, pattern, got, .. }| tester::Miscompare {
            cycle,
            pin,
            pattern,
            got: got.map_or(Logic::X, Logic::from).into(),
        };
        Ok(Ok((failing.into_iter().map(flat).collect(), count)))
    }
}
