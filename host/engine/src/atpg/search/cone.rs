//! The gates that a fault's effect can still pass, and what the witness makes of them.
//!
//! The search never assigns faulty values. It simulates them here, and puts the outcome back in
//! terms of the good circuit: the literals that guarantee a detection, or those that prevent one.

use super::guide::Guide;
use super::reach::Reach;
use super::trail::Trail;
use super::witness::{Trit, Witness};
use crate::circuit::{Circuit, Lit, NONE, Node};

/// What the cone is judged against.
#[derive(Clone, Copy)]
pub struct State<'s, 'a> {
    pub trail: &'s Trail<'a>,
    pub witness: &'s Witness<'a>,
    pub guide: &'s Guide,
    /// What it costs to need a literal that the witness does not have.
    pub flip_price: f32,
}

impl State<'_, '_> {
    /// The freedom lost by committing to `literal`.
    #[inline(always)]
    pub fn price(&self, literal: Lit) -> f32 {
        if self.trail.holds(literal) { 0.0 } else { self.guide.price(literal) + 0.25 }
    }
}

#[derive(Clone, Copy)]
pub struct Member {
    pub node: u32,
    pub gate: Node,
    is_output: bool,
    /// The positions of its inputs among the members; [`NONE`] for one outside.
    pub inputs: [u32; 2],
    /// The last member that reads it on the way to an output; 0 if there is no such way.
    last_reader: u32,
    /// The cheapest way on: the next member, and the price from here to an output.
    pub next: u32,
    onward_price: f32,
    /// Under the witness: its faulty value, whether that contradicts the good one, and the input
    /// on the cheapest way from the stem, with that way's price.
    faulty: Trit,
    differs: bool,
    via: u8,
    price: f32,
    /// Which [`Claim`]s about it have been supported.
    supported: u8,
}

impl Member {
    #[inline(always)]
    pub fn pin(&self, at: usize) -> Lit {
        [self.gate.a, self.gate.b][at]
    }
}

/// Something true under the witness that is to stay true.
#[derive(Clone, Copy)]
enum Claim {
    Differs = 1,
    FaultyValue = 2,
}

/// What the witness does with the fault.
pub enum Verdict {
    /// It shows at the output that is this member.
    Detected(u32),
    /// It dies on the way. This free literal would let it reach the member.
    Try(Lit, u32),
    /// It dies on the way, because of literals that are all on the trail.
    Conflict,
}

pub struct Cone<'a> {
    circuit: &'a Circuit,
    /// In evaluation order, the flipped stem first.
    members: Vec<Member>,
    reach: Reach<'a>,
    claims: Vec<(u32, Claim)>,
    /// The literals that support the last claims.
    pub support: Vec<Lit>,
    /// Whether an unknown value was in the way, so that a conflict proves nothing.
    pub met_unknown: bool,
    /// Treat every value that is not committed as unknown, as a test cube does.
    pub for_cube: bool,
    pub work: u64,
}

impl<'a> Cone<'a> {
    pub fn new(circuit: &'a Circuit) -> Self {
        Cone {
            circuit,
            members: Vec::new(),
            reach: Reach::new(circuit),
            claims: Vec::new(),
            support: Vec::new(),
            met_unknown: false,
            for_cube: false,
            work: 0,
        }
    }

    /// What makes a node a member, unless the trail or its inputs keep every effect from it.
    #[inline(always)]
    fn admitting(
        &mut self,
        trail: &Trail<'_>,
    ) -> (&mut Reach<'a>, impl FnMut(usize, [u32; 2]) -> bool) {
        let Cone { circuit, members, reach, work, .. } = self;
        let admit = move |node: usize, inputs: [u32; 2]| {
            let gate = circuit.nodes[node];
            let blocks = |at: usize, pin: Lit| inputs[at] == NONE && !gate.xor && trail.holds(!pin);
            *work += 3;
            if !members.is_empty()
                && (inputs == [NONE; 2] || blocks(0, gate.a) || blocks(1, gate.b))
            {
                return false;
            }
            members.push(Member {
                node: node as u32,
                gate,
                is_output: circuit.links.column[node] != NONE,
                inputs,
                last_reader: 0,
                next: NONE,
                onward_price: f32::INFINITY,
                faulty: Trit::default(),
                differs: false,
                via: 0,
                price: 0.0,
                supported: 0,
            });
            true
        };
        (reach, admit)
    }

    /// Collects the gates that a flip of `stem` can reach; `false` if no output is among them.
    pub fn trace(&mut self, stem: usize, state: State<'_, '_>) -> bool {
        self.members.clear();
        let (reach, admit) = self.admitting(state.trail);
        reach.spread(&[stem as u32], admit);
        self.price_ways(state)
    }

    /// As [`Cone::trace`], after the trail has grown.
    pub fn narrow(&mut self, state: State<'_, '_>) -> bool {
        let nodes: Vec<u32> = self.live().map(|(_, member)| member.node).collect();
        self.members.clear();
        let (reach, mut admit) = self.admitting(state.trail);
        nodes.into_iter().for_each(|node| _ = reach.offer(node as usize, &mut admit));
        drop(admit);
        self.price_ways(state)
    }

    pub fn members(&self) -> &[Member] {
        &self.members
    }

    /// The members with a way to an output, and their positions.
    pub fn live(&self) -> impl Iterator<Item = (u32, &Member)> {
        (0..).zip(&self.members).filter(|(_, member)| member.last_reader != 0)
    }

    /// Finds the cheapest way from each member to an output.
    fn price_ways(&mut self, state: State<'_, '_>) -> bool {
        for at in (0..self.members.len()).rev() {
            let member = &mut self.members[at];
            self.reach.forget(member.node);
            if member.is_output {
                (member.last_reader, member.onward_price) = (NONE, 0.0);
            }
            let member = *member;
            for pin in (0..2).filter(|&pin| member.last_reader != 0 && member.inputs[pin] != NONE) {
                let side = member.pin(1 - pin);
                let passage = match (member.inputs[1 - pin] != NONE, member.gate.xor) {
                    (true, false) => 1.0 + state.price(side),
                    (true, true) => 2.0,
                    (false, true) => {
                        if state.guide.tainted[side.node()] {
                            4.0
                        } else {
                            0.0
                        }
                    }
                    (false, false) => state.price(side),
                };
                let flips =
                    !member.gate.xor && !state.witness.holds(side) && !state.trail.holds(side);
                let price =
                    member.onward_price + passage + if flips { state.flip_price } else { 0.0 };
                let input = &mut self.members[member.inputs[pin] as usize];
                input.last_reader = input.last_reader.max(at as u32);
                if price < input.onward_price {
                    (input.onward_price, input.next) = (price, at as u32);
                }
            }
        }
        self.members[0].last_reader != 0
    }

    /// The side inputs of the gates that every way passes, which every test must make true.
    pub fn unavoidable(&self) -> impl Iterator<Item = Lit> {
        let mut furthest = 0;
        self.live().filter_map(move |(at, member)| {
            let dominates = at > 0 && furthest <= at;
            furthest = furthest.max(member.last_reader);
            let outside = member.inputs.iter().position(|&input| input == NONE);
            outside.filter(|_| dominates && !member.gate.xor).map(|pin| member.pin(pin))
        })
    }

    /// The side inputs along the cheapest way from a member to an output.
    pub fn way_from(&self, mut at: u32) -> impl Iterator<Item = Lit> {
        let steps = std::iter::from_fn(move || {
            let from = std::mem::replace(&mut at, NONE);
            at = self.members.get(from as usize)?.next;
            let member = self.members.get(at as usize)?;
            Some((member, usize::from(member.inputs[0] == from)))
        });
        steps
            .filter(|(member, side)| !member.gate.xor && member.inputs[*side] == NONE)
            .map(|(member, side)| member.pin(side))
    }

    /// The faulty value of a member's input node, and whether it contradicts the good one.
    #[inline(always)]
    fn input(&self, member: &Member, pin: usize, witness: &Witness<'_>) -> (Trit, bool) {
        match self.members.get(member.inputs[pin] as usize) {
            Some(input) => (input.faulty, input.differs),
            None => (witness.values[member.pin(pin).node()], false),
        }
    }

    /// Simulates the fault under the witness, which must satisfy the trail. After a
    /// [`Verdict::Conflict`], `support` has the literals to blame.
    pub fn inspect(&mut self, state: State<'_, '_>) -> Verdict {
        let witness = state.witness;
        let mut best = (f32::INFINITY, NONE);
        for at in 0..self.members.len() {
            let mut member = self.members[at];
            if member.last_reader == 0 {
                continue;
            }
            let good = witness.values[member.node as usize];
            let (a, b) = (self.input(&member, 0, witness), self.input(&member, 1, witness));
            member.faulty =
                if at == 0 { good.flipped() } else { Trit::evaluate(&member.gate, a.0, b.0) };
            (member.differs, member.supported) = (member.faulty.contradicts(good), 0);
            if member.differs && at > 0 {
                let price = |pin: usize| self.members[member.inputs[pin] as usize].price;
                let via = usize::from(!a.1 || (b.1 && price(1) < price(0)));
                let side = witness.literal(member.pin(1 - via).node());
                let within = member.inputs[1 - via] != NONE;
                let passage = if member.gate.xor && !within { 0.0 } else { state.price(side) };
                (member.price, member.via) =
                    (price(via) + passage + f32::from(u8::from(within)), via as u8);
            }
            if member.differs && member.is_output && member.price < best.0 {
                best = (member.price, at as u32);
            }
            self.members[at] = member;
            self.work += 2;
        }
        if best.1 != NONE { Verdict::Detected(best.1) } else { self.explain(state) }
    }

    /// Looks at the gates where the effect dies, for one to open.
    fn explain(&mut self, state: State<'_, '_>) -> Verdict {
        let State { trail, witness, .. } = state;
        self.support.clear();
        self.claims.clear();
        let mut best = (f32::INFINITY, Lit::FALSE, NONE);
        for at in 0..self.members.len() {
            let member = self.members[at];
            if member.last_reader == 0 || member.differs {
                continue;
            }
            let differ = [self.input(&member, 0, witness).1, self.input(&member, 1, witness).1];
            let side = member.pin(usize::from(differ[0]));
            match differ {
                [false, false] => self.met_unknown |= at == 0,
                [true, true] if member.gate.xor => {
                    self.claims.extend(member.inputs.map(|input| (input, Claim::Differs)))
                }
                [true, true] => {
                    // One input is 0 in the good circuit, and the other in the faulty one.
                    let low = usize::from(witness.holds(member.gate.a));
                    self.support.push(!member.pin(low));
                    self.claims.push((member.inputs[1 - low], Claim::FaultyValue));
                }
                _ => {
                    let faulty = self.input(&member, usize::from(differ[0]), witness).0;
                    self.met_unknown |= !witness.value(side).is_known() || !faulty.is_known();
                    let easier = side.invert_if(
                        member.gate.xor && state.guide.price(!side) < state.guide.price(side),
                    );
                    let price = member.onward_price + state.price(easier);
                    if trail.is_free(side) && price < best.0 {
                        best = (price, easier, at as u32);
                    } else if !trail.is_free(side) {
                        self.support.push(witness.literal(side.node()));
                    }
                }
            }
        }
        if best.2 != NONE {
            return Verdict::Try(best.1, best.2);
        }
        self.support_claims(state);
        let free = self.support.iter().filter(|&&literal| trail.is_free(literal));
        match free.min_by(|&&a, &&b| state.price(!a).total_cmp(&state.price(!b))) {
            Some(&literal) => Verdict::Try(!literal, NONE),
            None => Verdict::Conflict,
        }
    }

    /// Puts in `support` good-circuit literals under which the output member shows the fault.
    pub fn certify(&mut self, output: u32, state: State<'_, '_>) {
        self.support.clear();
        self.claims.clear();
        self.claims.push((output, Claim::Differs));
        self.support_claims(state);
    }

    fn support_claims(&mut self, state: State<'_, '_>) {
        while let Some((at, claim)) = self.claims.pop() {
            let member = self.members[at as usize];
            self.members[at as usize].supported |= claim as u8;
            self.work += 2;
            match claim {
                _ if member.supported & claim as u8 != 0 => {}
                Claim::Differs if at == 0 && !self.may_be_unknown(member.node as usize, state) => {}
                _ if at == 0 => self.support.push(state.witness.literal(member.node as usize)),
                Claim::Differs => self.support_difference(&member, state),
                Claim::FaultyValue => self.support_faulty_value(&member, state),
            }
        }
    }

    fn may_be_unknown(&self, node: usize, state: State<'_, '_>) -> bool {
        self.for_cube || state.guide.tainted[node]
    }

    fn support_difference(&mut self, member: &Member, state: State<'_, '_>) {
        let (via, other) = (usize::from(member.via), 1 - usize::from(member.via));
        let good = |pin: usize| state.witness.literal(member.pin(pin).node());
        self.claims.push((member.inputs[via], Claim::Differs));
        if member.inputs[other] == NONE {
            if !member.gate.xor || self.may_be_unknown(good(other).node(), state) {
                self.support.push(good(other));
            }
            return;
        }
        let (side_good, side_faulty) = (good(other), (member.inputs[other], Claim::FaultyValue));
        let stays_true = state.witness.holds(member.pin(other))
            && self.input(member, other, state.witness).0.through(member.pin(other)).is(true);
        if member.gate.xor || (stays_true && !state.trail.holds(good(via))) {
            self.support.push(side_good);
            self.claims.push(side_faulty);
        } else {
            // With the effect's polarity fixed, the side matters only where the gate is 1.
            self.support.push(good(via));
            if member.faulty.is(true) {
                self.claims.push(side_faulty)
            } else {
                self.support.push(side_good)
            }
        }
    }

    fn support_faulty_value(&mut self, member: &Member, state: State<'_, '_>) {
        let price = |pin: usize| {
            let (value, _) = self.input(member, pin, state.witness);
            match self.members.get(member.inputs[pin] as usize) {
                _ if !value.through(member.pin(pin)).is(false) => f32::INFINITY,
                Some(input) if input.supported & Claim::FaultyValue as u8 != 0 => 0.0,
                Some(_) => 2.0 + state.guide.price(!member.pin(pin)),
                None => state.price(!member.pin(pin)),
            }
        };
        let pins = match member.gate.xor || member.faulty.is(true) {
            true => 0..2,
            false if price(0) <= price(1) => 0..1,
            false => 1..2,
        };
        for pin in pins {
            match member.inputs[pin] {
                NONE => self.support.push(state.witness.literal(member.pin(pin).node())),
                input => self.claims.push((input, Claim::FaultyValue)),
            }
        }
    }
}
