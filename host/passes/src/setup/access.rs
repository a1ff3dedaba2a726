//! New patterns that go through the design's test access.

use super::scan::{Setup, held_columns};
use kensa_core::{Context, Error, Result};
use kensa_engine::atpg::{self, EncodedSet, Fill, Options};
use kensa_engine::{Circuit, Compactor, Target};
use kensa_model::access::{Access, Encoded, Term};
use kensa_model::{Gate, Launch, Patterns, Rng};
use std::sync::Arc;

/// The compactor of `access`, whose cells are at these places among the scanned flip-flops.
pub fn compactor(access: &Access, places: &[usize]) -> Compactor {
    let place = |term: &Term| Term { cell: places[term.cell as usize] as u32, ..*term };
    let sums = access
        .compared
        .iter()
        .map(|sum| sum.iter().flat_map(|sum| &sum.terms).map(place).collect());
    let mut compactor = Compactor::default();
    (compactor.sums, compactor.gates) = (sums.collect(), access.gates.len());
    compactor
}

/// A design's faults as they are seen through its compactor.
pub struct Through<'a> {
    setup: &'a Setup,
    access: Arc<Access>,
    circuit: Circuit,
    targets: Vec<Target>,
    /// The stimulus column of each cell, and then of each gate.
    columns: Vec<usize>,
    held: Vec<(usize, bool)>,
}

impl<'a> Through<'a> {
    /// None without a test access, or if the parameter `access` puts it aside.
    pub fn new(setup: &'a Setup, context: &Context<'_>) -> Result<Option<Self>> {
        let access = match (context.design.find::<Access>(), context.params.optional("access")?) {
            (None, Some(true)) => return Err(Error::Usage("the design has no test access".into())),
            (None, _) | (_, Some(false)) => return Ok(None),
            (Some(access), _) => access,
        };
        let (netlist, launch) = (&*setup.netlist, setup.circuit.launch());
        let misfit = |problem: String| {
            Error::Usage(format!(
                "the test access does not fit: {problem}; set access=false to do without it"
            ))
        };
        if launch == Launch::Shift {
            return Err(misfit("it cannot launch on shift".into()));
        }
        let (places, mut held) =
            (access.places(netlist).map_err(misfit)?, access.held_inputs(netlist).map_err(misfit)?);
        for (net, level) in setup.asked_to_hold(context)? {
            if netlist[net].gate == Gate::Flop || held.contains(&(net, !level)) {
                return Err(misfit(format!("it sets `{}`, which `hold` names", netlist[net].name)));
            }
            held.push((net, level));
        }
        let rows = (access.inner.len() + access.cells.len() + access.gates.len()) as u64;
        let copies = 2 + rayon::current_num_threads() as u64;
        context.session.afford(
            copies * rows * (u64::from(access.bits) / 8 + 16),
            "the equations of the test access",
        )?;
        let (mut view, mut compactor) = (setup.view.clone(), compactor(&access, &places));
        compactor.hides_cells = true;
        view.compactor = Some(compactor);
        let (circuit, targets) = setup.compile(&view)?;
        let cells = places.iter().map(|place| netlist.inputs.len() + place);
        let columns = cells.chain(setup.circuit.width()..circuit.width()).collect();
        let held = held_columns(netlist, launch, &held);
        Ok(Some(Through { setup, access, circuit, targets, columns, held }))
    }

    /// Patterns for as many faults as can be encoded.
    pub fn generate(&self, options: &Options, context: &Context<'_>) -> Result<Patterns> {
        if options.detections > 1 || options.fill != Fill::Random {
            return Err(Error::Usage(
                "`detections` and `fill` do not work through a test access; set access=false"
                    .into(),
            ));
        }
        let (mut options, control) = (options.clone(), &context.session.control);
        options.held.clone_from(&self.held);
        let loads = (&*self.access, &self.columns[..]);
        self.patterns(
            atpg::generate_encoded(&self.circuit, &self.targets, loads, &options, control)?,
            context,
        )
    }

    /// Patterns of random tester bits.
    pub fn random(&self, count: usize, context: &Context<'_>) -> Result<Patterns> {
        let bytes =
            count as u64 * (u64::from(self.access.bits) + 3 * self.circuit.width() as u64) / 8;
        context.session.afford(bytes, &format!("{count} random loads"))?;
        let (loads, mut rng) = ((&*self.access, &self.columns[..]), Rng::new(context.session.seed));
        self.patterns(
            EncodedSet::random(&self.circuit, loads, &self.held, count, &mut rng),
            context,
        )
    }

    fn patterns(&self, set: EncodedSet, context: &Context<'_>) -> Result<Patterns> {
        let stimuli = set.stimuli.select_columns(&Vec::from_iter(0..self.setup.circuit.width()));
        let mut patterns = self.setup.patterns(stimuli, context.session)?;
        patterns.encoded = Some(Encoded::new(Arc::clone(&self.access), set.bits));
        Ok(patterns)
    }
}
