//! Services for telling faults and defects apart.

use super::simulation::circuit_bytes;
use super::{Host, Served, SimulatorHandle, checked_faults, refuse, served};
use crate::sandbox::bindings::kensa::dft::{diagnosis, simulation, types};
use crate::sandbox::meter::Charge;
use kensa_engine::diagnosis::{self as engine, Pair, Search, Signature};
use kensa_engine::{Circuit, Simulator, View};
use kensa_model::diagnosis::{ColumnRule, Flaw, Short};
use kensa_model::{NetId, Netlist};
use wasmtime::component::Resource;

const ANSWER: &str = "the answer that it asked for";
/// Bytes for each fault, pair or flaw of a question, and for each entry of an answer.
const ITEM_BYTES: u64 = 192;
const ENTRY_BYTES: u64 = 64;
/// Bytes for each variable of a formula, with its clauses.
const VARIABLE_BYTES: u64 = 512;

fn checked_pairs(
    netlist: &Netlist,
    circuit: &Circuit,
    pairs: Vec<diagnosis::Pair>,
) -> Served<Vec<Pair>> {
    let check = |pair: diagnosis::Pair| {
        let faults = checked_faults(netlist, std::iter::once(pair.first).chain(pair.second))?;
        let target = |&fault| circuit.target(netlist, fault);
        Ok(Pair::new(target(&faults[0]), faults.get(1).map(target)))
    };
    pairs.into_iter().map(check).collect()
}

fn checked_flaw(netlist: &Netlist, flaw: diagnosis::Flaw) -> Served<Flaw> {
    match flaw {
        diagnosis::Flaw::Fault(fault) => Ok(Flaw::Fault(checked_faults(netlist, [fault])?[0])),
        diagnosis::Flaw::Bridge((a, b, _)) if a.max(b) as usize >= netlist.nets.len() => {
            refuse(format!(
                "it asked to bridge net {}, but there are {} nets",
                a.max(b),
                netlist.nets.len()
            ))
        }
        diagnosis::Flaw::Bridge((a, b, short)) => Ok(Flaw::Bridge(
            [a, b].map(NetId),
            match short {
                diagnosis::Short::WiredAnd => Short::WiredAnd,
                diagnosis::Short::WiredOr => Short::WiredOr,
                diagnosis::Short::Dominant => Short::Dominant,
            },
        )),
    }
}

fn flat_signature((index, hash): Signature) -> diagnosis::Signature {
    diagnosis::Signature { index, hash }
}

impl Host {
    /// Charges for a question about `items` things, and for `bytes` of working memory.
    fn charge_question(&self, items: usize, bytes: u64) -> Served<Charge> {
        served(self.held_memory.charge(bytes.saturating_add(items as u64 * ITEM_BYTES), ANSWER))
    }

    /// Lists from a question that is told how many entries the plugin can afford.
    fn afforded_lists<T, U>(
        &self,
        question: impl FnOnce(usize) -> kensa_engine::Result<Option<Vec<Vec<T>>>>,
        flat: impl Fn(T) -> U,
    ) -> Served<Vec<Vec<U>>> {
        let lists = served(question((self.held_memory.left() / ENTRY_BYTES) as usize))?;
        let lists = served(lists.ok_or_else(|| self.held_memory.refusal(ANSWER)))?;
        Ok(lists.into_iter().map(|list| list.into_iter().map(&flat).collect()).collect())
    }

    fn search<'a>(
        &'a self,
        circuit: &'a Circuit,
        rules: Vec<diagnosis::Rule>,
        conflicts: Option<u64>,
    ) -> Served<Search<'a>> {
        let rule = |rule| match rule {
            diagnosis::Rule::Held((column, value)) => ColumnRule::Held(column, value),
            diagnosis::Rule::Tied((column, source)) => ColumnRule::Tied(column, source),
        };
        let rules: Vec<ColumnRule> = rules.into_iter().map(rule).collect();
        served(Search::new(circuit, &rules, conflicts, &self.session.sat, &self.session.control))
    }
}

impl diagnosis::Host for Host {
    fn signatures(
        &mut self,
        handle: Resource<SimulatorHandle>,
        faults: Vec<types::Fault>,
    ) -> Served<Vec<Vec<diagnosis::Signature>>> {
        let _call = self.call("diagnosis.signatures");
        let SimulatorHandle { netlist, circuit, stimuli, .. } = self.table.get(&handle)?;
        let _work = self.charge_question(faults.len() + stimuli.len(), 0)?;
        let targets = circuit.targets(netlist, &checked_faults(netlist, faults)?);
        let simulator = Simulator::new(circuit, &self.session.control.quiet());
        self.afforded_lists(
            |limit| engine::signatures(&simulator, &targets, stimuli, limit),
            flat_signature,
        )
    }

    fn net_differences(
        &mut self,
        handle: Resource<SimulatorHandle>,
        pairs: Vec<diagnosis::Pair>,
    ) -> Served<Vec<Vec<diagnosis::Signature>>> {
        let _call = self.call("diagnosis.net-differences");
        let SimulatorHandle { netlist, circuit, stimuli, .. } = self.table.get(&handle)?;
        let _work = self.charge_question(pairs.len(), circuit_bytes(netlist))?;
        let mut view = View::of(circuit.launch());
        view.every_net = true;
        let circuit = served(Circuit::new(netlist, &view))?;
        let (pairs, control) = (checked_pairs(netlist, &circuit, pairs)?, &self.session.control);
        self.afforded_lists(
            |limit| engine::net_differences(&circuit, &pairs, stimuli, limit, control),
            flat_signature,
        )
    }

    fn separate(
        &mut self,
        handle: Resource<SimulatorHandle>,
        rules: Vec<diagnosis::Rule>,
        pairs: Vec<diagnosis::Pair>,
        conflicts: Option<u64>,
    ) -> Served<Vec<diagnosis::Separation>> {
        let _call = self.call("diagnosis.separate");
        let SimulatorHandle { netlist, circuit, .. } = self.table.get(&handle)?;
        let _work = self.charge_question(pairs.len(), 2 * circuit_bytes(netlist))?;
        let pairs = checked_pairs(netlist, circuit, pairs)?;
        let verdicts = served(self.search(circuit, rules, conflicts)?.separate(&pairs))?;
        let flat = |verdict| match verdict {
            Some(true) => diagnosis::Separation::Possible,
            Some(false) => diagnosis::Separation::Impossible,
            None => diagnosis::Separation::Aborted,
        };
        Ok(verdicts.into_iter().map(flat).collect())
    }

    fn rebuild(
        &mut self,
        handle: Resource<SimulatorHandle>,
        rules: Vec<diagnosis::Rule>,
        stimulus: Vec<bool>,
        pairs: Vec<diagnosis::Pair>,
        conflicts: Option<u64>,
        steps: u64,
    ) -> Served<(Vec<bool>, Vec<bool>, u64)> {
        let _call = self.call("diagnosis.rebuild");
        let SimulatorHandle { netlist, circuit, .. } = self.table.get(&handle)?;
        let formula = 2 * VARIABLE_BYTES * Search::most_variables(circuit);
        let _work = self.charge_question(pairs.len(), formula + 2 * circuit_bytes(netlist))?;
        let pairs = checked_pairs(netlist, circuit, pairs)?;
        let rebuilt =
            served(self.search(circuit, rules, conflicts)?.rebuild(stimulus, &pairs, steps))?;
        Ok((rebuilt.stimulus, rebuilt.apart, rebuilt.steps))
    }

    fn defect_failures(
        &mut self,
        handle: Resource<SimulatorHandle>,
        defects: Vec<Vec<diagnosis::Flaw>>,
    ) -> Served<Vec<Vec<simulation::Failure>>> {
        let _call = self.call("diagnosis.defect-failures");
        let SimulatorHandle { netlist, circuit, stimuli, .. } = self.table.get(&handle)?;
        let items = defects.iter().map(|flaws| 1 + flaws.len()).sum();
        let _work = self.charge_question(items, circuit_bytes(netlist) / 2)?;
        let check =
            |flaws: Vec<_>| flaws.into_iter().map(|flaw| checked_flaw(netlist, flaw)).collect();
        let defects: Vec<Vec<Flaw>> = defects.into_iter().map(check).collect::<Served<_>>()?;
        let control = &self.session.control;
        self.afforded_lists(
            |limit| engine::defect_failures(netlist, circuit, stimuli, &defects, limit, control),
            |it| simulation::Failure { group: it.group, column: it.column, patterns: it.patterns },
        )
    }
}
