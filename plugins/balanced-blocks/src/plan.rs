//! Makes a block's test plan: how a pattern travels from the inputs, and a response to the outputs.
//!
//! The words are routed one after another, each by a shortest path through registers and cycles
//! that the earlier ones left free.

use crate::block::{Block, Cycle};
use crate::modules::Modules;
use kensa_plugin::model::datapath::{ElementId, Kind};
use kensa_plugin::model::partial_scan::{Action, Datapath, Modified, Route};
use kensa_plugin::model::{Logic, Rng};
use std::cell::Cell;
use std::collections::{BTreeMap, BTreeSet};

/// The costs of a cycle, of a new hold function and of a new connection to a port.
const CYCLE: u64 = 100;
const NEW_HOLD: u64 = 20 * CYCLE;
const NEW_LINK: u64 = 500 * CYCLE;
/// How far past the cycles in use a word may travel.
const HORIZON: Cycle = 24;
/// The routes into one register that are considered.
const ROUTES: usize = 96;

/// Bits of an element in one cycle.
#[derive(Clone)]
pub struct Place {
    pub element: ElementId,
    pub cycle: Cycle,
    pub bits: Vec<u32>,
}

#[derive(Clone, Default)]
pub struct Plan {
    pub actions: Vec<(Cycle, Action)>,
    /// Where each control word of the block enters, and each observed word leaves.
    pub entries: Vec<Place>,
    pub exits: Vec<Place>,
    /// The registers that need a hold function added, and the new connections.
    pub holds: BTreeSet<ElementId>,
    pub links: BTreeSet<Action>,
}

impl Plan {
    pub fn first_cycle(&self) -> Cycle {
        self.entries.iter().map(|it| it.cycle).fold(0, Cycle::min)
    }

    pub fn length(&self) -> u64 {
        let ends = self.entries.iter().chain(&self.exits).map(|it| it.cycle);
        (ends.fold(0, Cycle::max) - self.first_cycle() + 1) as u64
    }

    /// The inputs in each cycle for one pattern of the block. Idle data inputs are random.
    pub fn apply(
        &self,
        modified: &Modified<'_>,
        data: &[ElementId],
        pattern: impl Iterator<Item = Logic>,
        rng: &mut Rng,
    ) -> Vec<Vec<Logic>> {
        let first = self.first_cycle();
        let row = |cycle: Cycle| {
            let mut row =
                modified.stimulus(self.actions.iter().filter(|it| it.0 == cycle).map(|it| &it.1));
            let idle = data.iter().flat_map(|&id| {
                (0..modified.rtl[id].width).map(move |bit| modified.column(id, bit))
            });
            idle.for_each(|column| row[column] = rng.flip().into());
            row
        };
        let mut rows = Vec::from_iter((first..first + self.length() as Cycle).map(row));
        let pins =
            self.entries.iter().flat_map(|place| place.bits.iter().map(move |&bit| (place, bit)));
        for ((place, bit), value) in pins.zip(pattern) {
            rows[(place.cycle - first) as usize][modified.column(place.element, bit)] = value;
        }
        rows
    }
}

/// A route as one direction of the search sees it.
struct Way {
    route: Route,
    /// For each bit at the near end, the bit at the far end.
    bits: BTreeMap<u32, u32>,
    cost: u64,
}

pub struct Planner<'a> {
    pub datapath: &'a Datapath<'a>,
    pub modules: &'a Modules<'a>,
    /// The ways into each register, and those out of it.
    ways: [BTreeMap<ElementId, Vec<Way>>; 2],
    ports: [Vec<ElementId>; 2],
    /// The steps that all searches have taken.
    pub work: Cell<u64>,
}

/// What the words routed so far occupy.
#[derive(Clone, Default)]
struct Draft {
    plan: Plan,
    taken: BTreeSet<(ElementId, Cycle)>,
    /// `None` where the block itself is at work.
    settings: BTreeMap<(ElementId, Cycle), Option<Action>>,
    span: (Cycle, Cycle),
}

/// One word to route.
struct Errand<'a> {
    start: (ElementId, Cycle),
    outward: bool,
    /// The block's registers on this side, which alone may get a hold function.
    own: &'a BTreeSet<ElementId>,
    /// The cost of passing through one of them; `None` forbids it.
    toll: Option<u64>,
}

struct Step {
    place: Place,
    /// The step before it, and what this one does in which cycle.
    parent: usize,
    cycle: Cycle,
    actions: Vec<Action>,
}

impl<'a> Planner<'a> {
    pub fn new(datapath: &'a Datapath<'a>, modules: &'a Modules<'a>) -> Self {
        let (rtl, mut ways) = (datapath.rtl, [BTreeMap::<_, Vec<Way>>::new(), BTreeMap::new()]);
        for to in rtl.registers().chain(rtl.all(Kind::Output)) {
            for route in datapath.routes_to(to).into_iter().take(ROUTES) {
                let cost = CYCLE + datapath.route_area(&route).min(999) / 16;
                let (back, forth) = (
                    route.bits.iter().map(|it| (it.1, it.0)).collect(),
                    route.bits.iter().copied().collect(),
                );
                ways[0].entry(to).or_default().push(Way { route: route.clone(), bits: back, cost });
                ways[1].entry(route.from).or_default().push(Way { route, bits: forth, cost });
            }
        }
        let ports = [Kind::Input, Kind::Output].map(|kind| rtl.all(kind).collect());
        Planner { datapath, modules, ways, ports, work: Cell::new(0) }
    }

    /// The best plan of a few orders of routing; `None` if each of them gets stuck.
    pub fn plan(&self, block: &Block) -> Option<Plan> {
        let mut draft = Draft { span: (0, block.depth() + 1), ..Draft::default() };
        draft.taken.extend(&block.controls);
        for (&module, &cycle) in &block.members {
            let (module, rtl) = (&self.modules.all[module], self.datapath.rtl);
            draft.settings.extend(module.logic.iter().map(|&id| ((id, cycle), None)));
            draft.taken.extend(
                module.sinks.iter().map(|&id| (id, cycle + Cycle::from(rtl[id].is_register()))),
            );
        }
        for (words, outward) in [(&block.controls, false), (&block.observed, true)] {
            let own = words.iter().map(|it| it.0).collect();
            let errand = |at: usize, toll| Errand { start: words[at], outward, own: &own, toll };
            let mut order = Vec::from_iter(0..words.len());
            order.sort_by_cached_key(|&at| {
                self.search(&draft, &errand(at, Some(0))).map(|it| it.len())
            });
            let attempts = [Some(0), Some(0), Some(3 * CYCLE), Some(3 * CYCLE), None]
                .into_iter()
                .filter_map(|toll| {
                    order.reverse();
                    let (mut draft, mut ends) = (draft.clone(), BTreeMap::new());
                    for &at in &order {
                        let steps = self.search(&draft, &errand(at, toll))?;
                        ends.insert(at, self.commit(&mut draft, steps));
                    }
                    *if outward { &mut draft.plan.exits } else { &mut draft.plan.entries } =
                        ends.into_values().collect();
                    Some(draft)
                });
            draft = attempts
                .min_by_key(|it| (it.plan.links.len(), it.plan.holds.len(), it.plan.length()))?;
        }
        Some(draft.plan)
    }

    /// Reserves a path, which starts at its far end, and gives that end.
    fn commit(&self, draft: &mut Draft, steps: Vec<Step>) -> Place {
        let end = steps[0].place.clone();
        draft.span = (draft.span.0.min(end.cycle), draft.span.1.max(end.cycle));
        for step in steps {
            draft.taken.insert((step.place.element, step.place.cycle));
            for action in step.actions {
                match action {
                    Action::Hold(id) if self.datapath.rtl[id].control_input().is_none() => {
                        _ = draft.plan.holds.insert(id)
                    }
                    Action::Hold(_) | Action::Load(_) => {}
                    Action::Feed { .. } => _ = draft.plan.links.insert(action.clone()),
                    _ => {
                        _ = draft
                            .settings
                            .insert((action.element(), step.cycle), Some(action.clone()))
                    }
                }
                draft.plan.actions.push((step.cycle, action));
            }
        }
        end
    }

    /// The cheapest path between a word and a port, from the port's end.
    fn search(&self, draft: &Draft, errand: &Errand<'_>) -> Option<Vec<Step>> {
        let ((element, cycle), rtl) = (errand.start, self.datapath.rtl);
        let place = Place { element, cycle, bits: (0..rtl[element].width).collect() };
        let mut open = BTreeMap::from([(
            (0, 0),
            Step { place, parent: usize::MAX, cycle, actions: Vec::new() },
        )]);
        let (mut done, mut seen) = (Vec::<Option<Step>>::new(), BTreeSet::new());
        while let Some(((cost, _), step)) = open.pop_first() {
            if !rtl[step.place.element].is_register() {
                return Some(
                    std::iter::successors(Some(step), |it| done.get_mut(it.parent)?.take())
                        .collect(),
                );
            }
            let is_near =
                (draft.span.0 - HORIZON..draft.span.1 + HORIZON).contains(&step.place.cycle);
            if is_near && seen.insert((step.place.element, step.place.cycle)) {
                for (price, next) in self.moves(draft, errand, &step.place, done.len()) {
                    self.work.set(self.work.get() + 1);
                    open.insert((cost + price, self.work.get()), next);
                }
                done.push(Some(step));
            }
        }
        None
    }

    /// Where a word can be one cycle further from the block, and at what cost.
    fn moves(
        &self,
        draft: &Draft,
        errand: &Errand<'_>,
        from: &Place,
        parent: usize,
    ) -> Vec<(u64, Step)> {
        let (rtl, side) = (self.datapath.rtl, usize::from(errand.outward));
        let (cycle, mut moves) = (from.cycle - Cycle::from(!errand.outward), Vec::new());
        let mut offer = |cost: u64,
                         element: ElementId,
                         bits: &dyn Fn() -> Option<Vec<u32>>,
                         actions: &[Action]| {
            let at = cycle + Cycle::from(errand.outward && rtl[element].is_register());
            let is_free = |action: &Action| {
                draft
                    .settings
                    .get(&(action.element(), cycle))
                    .is_none_or(|it| it.as_ref() == Some(action))
            };
            let toll = if element != errand.start.0
                && rtl[element].is_register()
                && errand.own.contains(&element)
            {
                errand.toll
            } else {
                Some(0)
            };
            if let Some(toll) = toll
                && !draft.taken.contains(&(element, at))
                && actions.iter().all(is_free)
                && let Some(bits) = bits()
            {
                let loaded = Some(if errand.outward { element } else { from.element })
                    .filter(|&it| element != from.element && rtl[it].is_register());
                let actions = actions.iter().cloned().chain(loaded.map(Action::Load)).collect();
                moves.push((
                    cost + toll,
                    Step { place: Place { element, cycle: at, bits }, parent, cycle, actions },
                ));
            }
        };
        let holds =
            rtl[from.element].control_input().is_some() || draft.plan.holds.contains(&from.element);
        if holds || errand.own.contains(&from.element) {
            offer(
                if holds { CYCLE } else { NEW_HOLD },
                from.element,
                &|| Some(from.bits.clone()),
                &[Action::Hold(from.element)],
            );
        }
        for way in self.ways[side].get(&from.element).into_iter().flatten() {
            let far = if errand.outward { way.route.to } else { way.route.from };
            offer(
                way.cost,
                far,
                &|| from.bits.iter().map(|bit| way.bits.get(bit).copied()).collect(),
                &way.route.actions,
            );
        }
        let low = || 0..from.bits.len() as u32;
        for &port in self.ports[side]
            .iter()
            .filter(|&&it| from.element == errand.start.0 && rtl[it].width >= low().end)
        {
            let (ends, bits) = if errand.outward {
                ([from.element, port], from.bits.iter().copied().zip(low()).collect())
            } else {
                ([port, from.element], low().zip(from.bits.iter().copied()).collect())
            };
            let link = Route::direct(ends[0], ends[1], bits).actions;
            offer(
                if draft.plan.links.contains(&link[0]) { CYCLE } else { NEW_LINK },
                port,
                &|| Some(low().collect()),
                &link,
            );
        }
        moves
    }
}
