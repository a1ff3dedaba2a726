//! Conditional faults as the engines take them: a target for each line that a fault acts on.

use crate::grade::{clocks, listing};
use kensa_core::{Context, Error, Result};
use kensa_engine::{Circuit, Target};
use kensa_model::conditional::{Case, ConditionalFault, ConditionalFaults};
use kensa_model::{Launch, Netlist};
use std::ops::Range;
use std::sync::Arc;

/// The design's conditional faults, unless the parameter `conditional` puts them aside.
pub fn wanted(context: &Context<'_>) -> Result<Option<Arc<ConditionalFaults>>> {
    match (context.design.find(), context.params.optional("conditional")?) {
        (None, Some(true)) => Err(Error::Usage(
            "the design has no conditional faults; run `gate-exhaustive`, `bridges` or `cell-aware` first".into(),
        )),
        (model, asked) => Ok(model.filter(|_| asked != Some(false))),
    }
}

/// A fault that a pass works on.
#[derive(Clone)]
pub struct Chosen {
    /// Its position in the model.
    pub index: usize,
    /// Its targets.
    pub sites: Range<usize>,
    /// Whether cases were left out because they involve a clock.
    pub is_clocked: bool,
}

pub struct Conditional {
    pub model: Arc<ConditionalFaults>,
    pub chosen: Vec<Chosen>,
    /// For each target, the position of its fault and those of its cases.
    sites: Vec<(usize, Vec<u32>)>,
}

impl Conditional {
    /// For the faults at these positions of a valid model. The flat model takes a clock for a level, so
    /// it is not asked about cases that read one or may disturb one.
    pub fn new(
        model: Arc<ConditionalFaults>,
        netlist: &Netlist,
        indices: Vec<usize>,
    ) -> Result<Self> {
        let order = netlist.evaluation_order()?;
        let (carries, doubtful) =
            (clocks::carriers(netlist, &order), clocks::doubtful(netlist, &order));
        let is_clocked = |case: &Case| {
            let mut nets = case.nets().chain([case.fault.line.net(netlist)]);
            nets.any(|net| carries[net.index()]) || doubtful.contains(&case.fault)
        };
        let (mut chosen, mut sites) = (Vec::new(), Vec::new());
        for index in indices {
            let (cases, start) = (&model.faults[index].cases, sites.len());
            let line = |at: &u32| cases[*at as usize].fault.line;
            let mut sound = Vec::from_iter(
                (0..cases.len() as u32).filter(|&at| !is_clocked(&cases[at as usize])),
            );
            sound.sort_by_key(line);
            sites
                .extend(sound.chunk_by(|a, b| line(a) == line(b)).map(|own| (index, own.to_vec())));
            chosen.push(Chosen {
                index,
                sites: start..sites.len(),
                is_clocked: sound.len() < cases.len(),
            });
        }
        Ok(Conditional { model, chosen, sites })
    }

    /// Those that a pass is to work on under patterns of this launch.
    pub fn of(context: &Context<'_>, netlist: &Netlist, launch: Launch) -> Result<Option<Self>> {
        let Some(model) = wanted(context)? else { return Ok(None) };
        if !model.two_cycles && launch != Launch::None {
            return Err(Error::Usage(format!(
                "the design's {} faults act in every cycle, so they need patterns of one; \
                 for transition faults, set conditional=false",
                model.model
            )));
        }
        let names = Vec::from_iter(model.faults.iter().map(|fault| fault.name.as_str()));
        let indices = listing::choose_named(&names, &model.model, context)?;
        Self::new(model, netlist, indices).map(Some)
    }

    pub fn fault(&self, chosen: &Chosen) -> &ConditionalFault {
        &self.model.faults[chosen.index]
    }

    /// The cases of a target.
    pub fn cases(&self, site: usize) -> impl Iterator<Item = &Case> {
        let (fault, cases) = &self.sites[site];
        cases.iter().map(|&at| &self.model.faults[*fault].cases[at as usize])
    }

    /// Every target, in a circuit that gains the logic of their conditions.
    pub fn targets(&self, circuit: &mut Circuit, netlist: &Netlist) -> Vec<Target> {
        circuit.conditional_targets(netlist, (0..self.sites.len()).map(|site| self.cases(site)))
    }
}
