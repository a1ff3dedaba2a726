//! 64 copies of a chip, taken from one change of its pins to the next.
//!
//! A step settles in waves: the logic follows its sources, and then every stored bit that has an
//! edge, is open or is forced takes its value at once. Hazards are found as Eichelberger did: with
//! each changing source unknown, a control that is the same before and after must still be known.

use crate::chip::{Chip, Controls};
use crate::outcome::RaceKind;
use crate::plan::{Group, Plan};
use crate::rails::{Lanes, Lit, Mux, Rails, Value};
use crate::symbols::Symbols;

/// A source's node, and its new value.
pub type Change = (usize, Value);

/// A stored bit that a race has made unknown in some lanes.
pub struct Upset {
    pub store: usize,
    pub lanes: Lanes,
    pub kind: RaceKind,
}

/// A control before, during and after a wave.
#[derive(Clone, Copy)]
struct Motion {
    old: Value,
    during: Value,
    new: Value,
}

impl Motion {
    fn glitches(self) -> Lanes {
        self.old.meet(self.new).known() & !self.during.known()
    }

    /// Where it may be on at some time other than the start.
    fn may_act(self) -> Lanes {
        !self.during.zero & (self.old.zero | !self.new.zero)
    }
}

/// What a wave does to the bits of a group.
struct Effect {
    /// They take their data.
    takes: Lanes,
    /// They may or may not.
    may_take: Lanes,
    /// The data must not have changed since the start of the step.
    needs_setup: Lanes,
    /// They are forced to these levels, and may be.
    forced: Value,
    may_be_forced: Value,
    glitches: Lanes,
}

impl Effect {
    fn new(is_latch: bool, is_wary: bool, [clock, clear, preset]: [Motion; 3]) -> Self {
        let wary = if is_wary { !0 } else { 0 };
        let mut too_early = 0;
        let (takes, may_take, needs_setup) = if is_latch {
            let closes = clock.old.one & clock.new.zero;
            let may_take = !clock.during.zero & !clock.new.one & (wary | !closes);
            (clock.new.one, may_take, may_take & clock.old.one)
        } else {
            let falls = clock.old.one & !clock.new.one | !clock.old.zero & clock.new.zero;
            let may_rise = !clock.during.known() & !falls;
            let rises = clock.old.zero & clock.new.one;
            // An edge at the moment when a reset ends may come too early.
            too_early = rises & !(clear.old.zero & preset.old.zero) & wary;
            (rises & !too_early, may_rise & !rises | too_early, may_rise)
        };
        Effect {
            takes,
            may_take,
            needs_setup,
            forced: Value { one: preset.new.one, zero: clear.new.one },
            may_be_forced: Value { one: preset.may_act(), zero: clear.may_act() },
            glitches: clock.glitches() | clear.glitches() | preset.glitches() | too_early,
        }
    }

    fn is_idle(&self) -> bool {
        self.takes | self.may_take | self.may_be_forced.known() == 0
    }

    #[inline(always)]
    fn apply(&self, state: Value, data: Value) -> Value {
        self.force(state.with(self.takes, data).with(self.may_take, state.meet(data)))
    }

    /// The same where all lanes have one effect, on the data at the start of the step and now.
    fn apply_to_symbols(
        &self,
        symbols: &mut Symbols,
        state: Value,
        [before, now]: [Value; 2],
    ) -> Value {
        let data = if self.needs_setup != 0 { symbols.meet(now, before) } else { now };
        let next = if self.may_take != 0 {
            symbols.meet(state, data)
        } else {
            state.with(self.takes, data)
        };
        symbols.select(next, self.force(Value::of(!0)), self.force(Value::of(0)))
    }

    #[inline(always)]
    fn force(&self, next: Value) -> Value {
        Value {
            one: (next.one | self.forced.one) & !self.may_be_forced.zero,
            zero: (next.zero | self.forced.zero) & !self.may_be_forced.one,
        }
    }
}

fn evaluate(symbols: &mut Option<Symbols>, rails: &mut Rails, first: usize, muxes: &[Mux]) {
    match symbols {
        Some(symbols) => symbols.evaluate(rails, first, muxes),
        None => rails.evaluate(first, muxes),
    }
}

fn meet(symbols: &mut Option<Symbols>, a: Value, b: Value) -> Value {
    symbols.as_mut().map_or(a.meet(b), |symbols| symbols.meet(a, b))
}

/// The machines. Their plan may be changed between steps.
pub struct Machine<'a> {
    chip: &'a Chip,
    plan: &'a Plan,
    /// Whether races give unknown values; if not, they end as they would without delays.
    pub is_wary: bool,
    /// Present if the lanes spell symbols, and are not machines of their own.
    pub symbols: Option<Symbols>,
    pub rails: Rails,
    during: Rails,
    /// The control sources, and each group's controls, as the last wave left them.
    seen: Vec<Value>,
    controls: Vec<[Value; 3]>,
    /// Each member's data at the start of the step.
    sampled: Vec<Value>,
    updates: Vec<Change>,
    /// What races have done since this was last emptied.
    pub upsets: Vec<Upset>,
}

impl<'a> Machine<'a> {
    /// Everything is unknown, and no pin is driven. `size` is the most multiplexers in a plan.
    pub fn new(chip: &'a Chip, plan: &'a Plan, size: usize, is_wary: bool) -> Self {
        let mut rails = Rails::new(chip.sources() + size);
        let undriven =
            (0..chip.signals).map(Chip::driving).chain(chip.first_defect()..chip.first_loop());
        undriven.for_each(|node| rails.set(node, Value::of(0)));
        let (seen, controls, sampled, updates, upsets) = Default::default();
        let during = rails.clone();
        let mut machine = Machine {
            chip,
            plan,
            is_wary,
            symbols: None,
            rails,
            during,
            seen,
            controls,
            sampled,
            updates,
            upsets,
        };
        machine.refresh();
        machine
    }

    pub fn plan(&self) -> &'a Plan {
        self.plan
    }

    pub fn get(&self, node: usize) -> Value {
        self.rails.get(Lit::of(node))
    }

    /// Every source.
    pub fn state(&self) -> Vec<Value> {
        (0..self.chip.sources()).map(|node| self.get(node)).collect()
    }

    /// Takes up a state, with no edge on the way.
    pub fn restore(&mut self, state: &[Value]) {
        let sources = state.iter().enumerate().skip(Lit::CONSTANTS);
        sources.for_each(|(node, &value)| self.rails.set(node, value));
        self.refresh();
    }

    /// Goes on under another plan, whose fixed pins must be at their levels.
    pub fn switch(&mut self, plan: &'a Plan) {
        if !std::ptr::eq(plan, self.plan) {
            self.plan = plan;
            self.refresh();
        }
    }

    /// Makes the logic follow sources that were set directly.
    pub fn refresh(&mut self) {
        let plan = self.plan;
        evaluate(&mut self.symbols, &mut self.rails, self.chip.sources(), &plan.muxes);
        self.seen = plan.control_sources.iter().map(|&node| self.get(node)).collect();
        self.controls = plan
            .groups
            .iter()
            .map(|it| it.controls.lits().map(|lit| self.rails.get(lit)))
            .collect();
    }

    /// Changes pins at one instant. Where several of them are controls, each is also tried a little
    /// late, and what depends on that order is unknown.
    pub fn step(&mut self, changes: &[Change]) {
        let plan = self.plan;
        let controls = || changes.iter().filter(|&&(node, _)| plan.is_control[node]);
        if !(self.is_wary && plan.is_order_sensitive && controls().nth(1).is_some()) {
            return self.settle(changes);
        }
        let before = (self.rails.clone(), self.seen.clone(), self.controls.clone());
        self.settle(changes);
        let first_store = self.chip.first_store();
        let mut agreed =
            Vec::from_iter((first_store..self.chip.sources()).map(|node| self.get(node)));
        let mut is_unanimous = true;
        for late in controls() {
            self.rails.copy_from(&before.0);
            self.seen.copy_from_slice(&before.1);
            self.controls.copy_from_slice(&before.2);
            self.settle(&Vec::from_iter(changes.iter().copied().filter(|change| change != late)));
            self.settle(&[*late]);
            for (store, agreed) in agreed.iter_mut().enumerate() {
                let now = self.get(first_store + store);
                if now == *agreed {
                    continue;
                }
                // A bit that is known in one order and unknown in another hangs on that order too.
                let lanes = match self.symbols {
                    Some(_) => agreed.against(now),
                    None => agreed.known() & !agreed.meet(now).known(),
                };
                if lanes != 0 && store < self.chip.stores.len() {
                    self.upsets.push(Upset { store, lanes, kind: RaceKind::Order });
                }
                (*agreed, is_unanimous) = (meet(&mut self.symbols, *agreed, now), false);
            }
        }
        if !is_unanimous {
            (first_store..).zip(agreed).for_each(|(node, value)| self.rails.set(node, value));
            self.refresh();
        }
    }

    fn settle(&mut self, changes: &[Change]) {
        let plan = self.plan;
        let is_derived = plan.control_sources.last() >= Some(&self.chip.first_store());
        let samples =
            self.is_wary && (is_derived || changes.iter().any(|it| plan.is_control[it.0]));
        self.sampled.clear();
        if samples {
            self.sampled.extend(plan.members.iter().map(|member| self.rails.get(member.data)));
        }
        self.updates.clear();
        self.updates.extend(changes);
        for wave in 0.. {
            let (mut moves_control, mut moves_data) = (false, false);
            // What still changes after so many waves oscillates.
            let oscillates = wave > 16 + plan.members.len();
            if oscillates && let Some(symbols) = &mut self.symbols {
                symbols.is_exact = false;
            }
            for &(node, value) in &self.updates {
                let value =
                    if oscillates { value.meet(self.rails.get(Lit::of(node))) } else { value };
                if !oscillates || value != self.rails.get(Lit::of(node)) {
                    moves_control |= plan.is_control[node];
                    moves_data |= plan.feeds_data[node] || oscillates;
                    self.rails.set(node, value);
                }
            }
            if oscillates && !moves_data {
                return;
            }
            if moves_control {
                moves_data |= self.follow_controls();
            }
            if moves_data {
                let first = self.chip.sources() + plan.control_muxes;
                evaluate(
                    &mut self.symbols,
                    &mut self.rails,
                    first,
                    &plan.muxes[plan.control_muxes..],
                );
            }
            self.updates.clear();
            for (at, group) in plan.groups.iter().enumerate() {
                if !self.rests(at, group, moves_control) {
                    self.update(at, group, moves_control);
                }
            }
            if self.updates.is_empty() {
                return;
            }
        }
    }

    /// Computes the controls during and after a wave, and tells whether there are loops. A loop
    /// first takes every unknown that the changes can put into it, and then what it settles to.
    fn follow_controls(&mut self) -> bool {
        let (plan, first, first_loop) = (self.plan, self.chip.sources(), self.chip.first_loop());
        let muxes = &plan.muxes[..plan.control_muxes];
        (first_loop..first).for_each(|node| self.during.set(node, self.rails.get(Lit::of(node))));
        for (&node, &old) in plan.control_sources.iter().zip(&self.seen) {
            self.during.set(node, meet(&mut self.symbols, old, self.rails.get(Lit::of(node))));
        }
        let mut iterate = |rails: &mut Rails, merge: fn(Value, Value) -> Value| loop {
            evaluate(&mut self.symbols, rails, first, muxes);
            let mut is_stable = true;
            for (node, &driver) in (first_loop..).zip(&plan.loops) {
                let old = rails.get(Lit::of(node));
                let new = merge(old, rails.get(driver));
                is_stable &= new == old;
                rails.set(node, new);
            }
            if is_stable {
                break;
            }
        };
        iterate(&mut self.during, Value::meet);
        (first_loop..first).for_each(|node| self.rails.set(node, self.during.get(Lit::of(node))));
        iterate(&mut self.rails, |old, new| new.with(old.known(), old));
        for (&node, seen) in plan.control_sources.iter().zip(&mut self.seen) {
            *seen = self.rails.get(Lit::of(node));
        }
        !plan.loops.is_empty()
    }

    /// Whether a group is neither forced nor open, and its clock is known and has not stirred.
    #[inline(always)]
    fn rests(&self, at: usize, group: &Group, has_moved: bool) -> bool {
        let [clock, clear, preset] = self.controls[at];
        let holds = if group.controls.is_latch { clock.zero } else { clock.known() };
        // A control that is known throughout a wave is the same before and after it.
        let is_still = || {
            let [clock, clear, preset] = group.controls.lits().map(|lit| self.during.get(lit));
            clock.known() & clear.zero & preset.zero == !0
        };
        holds & clear.zero & preset.zero == !0
            && self.symbols.is_none()
            && (!has_moved || is_still())
    }

    /// Finds what this wave does to the bits of a group.
    fn update(&mut self, at: usize, group: &Group, has_moved: bool) {
        let Controls { is_latch, .. } = group.controls;
        let lits = group.controls.lits();
        let mut motions = [0, 1, 2].map(|control| {
            let old = self.controls[at][control];
            if !has_moved {
                return Motion { old, during: old, new: old };
            }
            let new = self.rails.get(lits[control]);
            let during = if self.is_wary { self.during.get(lits[control]) } else { old.meet(new) };
            Motion { old, during, new }
        });
        self.controls[at] = motions.map(|motion| motion.new);
        if let Some(symbols) = &mut self.symbols {
            for Motion { old, during, new } in &mut motions {
                [*old, *during, *new] = [*old, *during, *new].map(|level| symbols.control(level));
            }
        }
        let effect = Effect::new(is_latch, self.is_wary, motions);
        if effect.is_idle() {
            return;
        }
        let first_store = self.chip.first_store();
        for (place, member) in group.members.clone().zip(&self.plan.members[group.members.clone()])
        {
            let node = member.node as usize;
            let (state, now) = (self.rails.get(Lit::of(node)), self.rails.get(member.data));
            let before = self.sampled.get(place).copied().unwrap_or(now);
            let next = effect.apply(state, now.with(effect.needs_setup, now.meet(before)));
            let stored = match &mut self.symbols {
                Some(symbols) => effect.apply_to_symbols(symbols, state, [before, now]),
                None => next,
            };
            if stored != state {
                self.updates.push((node, stored));
            }
            let late = effect.needs_setup & now.against(before);
            let lost = !next.known() & (late | effect.glitches & state.known());
            if lost != 0 {
                let kind = if lost & late != 0 { RaceKind::Data } else { RaceKind::Glitch };
                self.upsets.push(Upset { store: node - first_store, lanes: lost, kind });
            }
        }
    }
}
