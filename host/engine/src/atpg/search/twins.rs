//! Two faulty circuits side by side under the witness, for a pattern that is to tell them apart.
//!
//! As in [`Cone`](super::cone::Cone), the outcome is put in terms of the good circuit: the literals
//! that keep the two apart at an output, or those that keep them alike. All values must be known.

use super::cone::{State, Verdict};
use super::reach::Reach;
use crate::circuit::{Circuit, Lit, NONE, Node, Target};

#[derive(Clone, Copy)]
struct Member {
    node: u32,
    gate: Node,
    /// The positions of its inputs among the members; [`NONE`] for one outside.
    inputs: [u32; 2],
    /// For each fault: whether this is its node, and whether it can change this node.
    is_site: [bool; 2],
    reached: [bool; 2],
    leads_out: bool,
    /// Under the witness: its value with each fault, and if those differ, the price of the
    /// cheapest way here.
    values: [bool; 2],
    price: f32,
    /// Which [`Claim`]s about it have been supported.
    supported: u8,
}

impl Member {
    fn pin(&self, at: usize) -> Lit {
        [self.gate.a, self.gate.b][at]
    }

    fn differs(&self) -> bool {
        self.values[0] != self.values[1]
    }
}

/// Something true of a member under the witness that is to stay true.
#[derive(Clone, Copy)]
enum Claim {
    /// Its value with this one of the faults.
    Value(usize),
    /// That its two values differ, or that they agree.
    Relation,
}

pub struct Twins<'a> {
    circuit: &'a Circuit,
    needs: [[Lit; 3]; 2],
    /// In evaluation order; none unless a pair is being added.
    members: Vec<Member>,
    reach: Reach<'a>,
    claims: Vec<(u32, Claim)>,
    /// The literals that support the last claims.
    pub support: Vec<Lit>,
    pub work: u64,
}

impl<'a> Twins<'a> {
    pub fn new(circuit: &'a Circuit) -> Self {
        let (members, claims, support) = Default::default();
        let (needs, reach) = ([[Lit::FALSE; 3]; 2], Reach::new(circuit));
        Twins { circuit, needs, members, reach, claims, support, work: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.members.is_empty()
    }

    pub fn clear(&mut self) {
        self.members.clear();
    }

    /// Collects the gates that the trail lets either of two observable faults reach.
    pub fn trace(&mut self, faults: [&Target; 2], state: State<'_, '_>) {
        self.needs = faults.map(|fault| fault.needs);
        let Twins { circuit, members, reach, work, .. } = self;
        reach.spread(&faults.map(|fault| fault.node), |node, inputs| {
            let (gate, is_site) =
                (circuit.nodes[node], faults.map(|fault| fault.node as usize == node));
            let reached = [0, 1].map(|side| {
                let [a, b] =
                    inputs.map(|input| input != NONE && members[input as usize].reached[side]);
                let blocks = |pin: Lit| !gate.xor && state.trail.holds(!pin);
                is_site[side]
                    || match (a, b) {
                        (true, false) => !blocks(gate.b),
                        (false, true) => !blocks(gate.a),
                        (both, _) => both,
                    }
            });
            *work += 4;
            let leads_out = circuit.links.column[node] != NONE;
            let (node, values, price, supported) = (node as u32, [false; 2], 0.0, 0);
            let member = Member {
                node,
                gate,
                inputs,
                is_site,
                reached,
                leads_out,
                values,
                price,
                supported,
            };
            members.extend(reached.contains(&true).then_some(member));
            reached.contains(&true)
        });
        for at in (0..self.members.len()).rev() {
            let Member { node, inputs, leads_out, .. } = self.members[at];
            self.reach.forget(node);
            for input in inputs.into_iter().filter(|&input| leads_out && input != NONE) {
                self.members[input as usize].leads_out = true;
            }
        }
    }

    /// What a member reads on a pin, with each fault.
    fn read(&self, member: &Member, pin: usize, state: State<'_, '_>) -> [bool; 2] {
        match self.members.get(member.inputs[pin] as usize) {
            Some(input) => input.values.map(|value| value != member.pin(pin).inverted()),
            None => [state.witness.holds(member.pin(pin)); 2],
        }
    }

    /// Simulates both faults under the witness, which must satisfy the trail. After a
    /// [`Verdict::Conflict`], `support` has the literals to blame.
    pub fn inspect(&mut self, state: State<'_, '_>) -> Verdict {
        let mut best = (f32::INFINITY, NONE);
        for at in 0..self.members.len() {
            if !self.members[at].leads_out {
                continue;
            }
            let member = self.evaluate(self.members[at], state);
            let is_output = self.circuit.links.column[member.node as usize] != NONE;
            if is_output && member.differs() && member.price < best.0 {
                best = (member.price, at as u32);
            }
            self.members[at] = member;
            self.work += 3;
        }
        if best.1 != NONE { Verdict::Detected(best.1) } else { self.explain(state) }
    }

    fn evaluate(&self, mut member: Member, state: State<'_, '_>) -> Member {
        let good = state.witness.holds(Lit::new(member.node as usize, true));
        let [a, b] = [0, 1].map(|pin| self.read(&member, pin, state));
        member.values = [0, 1].map(|side| match (member.is_site[side], member.reached[side]) {
            (true, _) => good != self.needs[side].iter().all(|&need| state.witness.holds(need)),
            (_, true) if member.gate.xor => a[side] != b[side],
            (_, true) => a[side] && b[side],
            _ => good,
        });
        (member.price, member.supported) = (0.0, 0);
        if member.differs() && member.is_site == [false; 2] {
            let price = |via: usize| {
                let input = self.members.get(member.inputs[via] as usize);
                let passage = match (member.inputs[1 - via], member.gate.xor) {
                    (NONE, true) => 0.0,
                    (NONE, false) => state.price(member.pin(1 - via)),
                    _ => 2.0 + state.price(member.pin(1 - via)),
                };
                input.filter(|it| it.differs()).map_or(f32::INFINITY, |it| it.price + passage)
            };
            member.price = price(0).min(price(1));
        }
        member
    }

    /// Looks at the gates where the difference dies or fails to start, for one to open.
    fn explain(&mut self, state: State<'_, '_>) -> Verdict {
        for (at, member) in (0..).zip(&self.members).filter(|it| it.1.leads_out) {
            let differs = |&input: &u32| input != NONE && self.members[input as usize].differs();
            let is_frontier = member.is_site != [false; 2] || member.inputs.iter().any(differs);
            self.claims.extend((is_frontier && !member.differs()).then_some((at, Claim::Relation)));
        }
        self.support_claims(state);
        let free = self.support.iter().filter(|&&literal| state.trail.is_free(literal));
        match free.min_by(|&&a, &&b| state.price(!a).total_cmp(&state.price(!b))) {
            Some(&literal) => Verdict::Try(!literal, NONE),
            None => Verdict::Conflict,
        }
    }

    /// Puts in `support` literals under which the two differ at the output member.
    pub fn certify(&mut self, output: u32, state: State<'_, '_>) {
        self.claims.push((output, Claim::Relation));
        self.support_claims(state);
    }

    fn support_claims(&mut self, state: State<'_, '_>) {
        self.support.clear();
        while let Some((at, claim)) = self.claims.pop() {
            let member = self.members[at as usize];
            let bit = if let Claim::Value(side) = claim { 1 << side } else { 4 };
            self.members[at as usize].supported |= bit;
            self.work += 3;
            match claim {
                _ if member.supported & bit != 0 => {}
                Claim::Value(side) => self.support_value(&member, side, state),
                Claim::Relation => self.support_relation(at, &member, state),
            }
        }
    }

    /// Keeps a fault acting, or idle, as it is.
    fn support_action(&mut self, side: usize, state: State<'_, '_>) {
        let unmet = self.needs[side].into_iter().filter(|&need| !state.witness.holds(need));
        match unmet.min_by(|&a, &b| state.price(!a).total_cmp(&state.price(!b))) {
            Some(need) => self.support.push(!need),
            None => self.support.extend(self.needs[side]),
        }
    }

    fn support_pin(&mut self, member: &Member, pin: usize, side: usize, state: State<'_, '_>) {
        match member.inputs[pin] {
            NONE => self.support.push(state.witness.literal(member.pin(pin).node())),
            input => self.claims.push((input, Claim::Value(side))),
        }
    }

    fn support_value(&mut self, member: &Member, side: usize, state: State<'_, '_>) {
        if member.is_site[side] || !member.reached[side] {
            self.support.push(state.witness.literal(member.node as usize));
            if member.is_site[side] {
                self.support_action(side, state);
            }
            return;
        }
        let price = |pin: usize| match self.members.get(member.inputs[pin] as usize) {
            _ if self.read(member, pin, state)[side] => f32::INFINITY,
            Some(input) if input.supported & 1 << side != 0 => 0.0,
            Some(input) if input.reached[side] => 2.0 + state.guide.price(!member.pin(pin)),
            _ => state.price(!member.pin(pin)),
        };
        let pins = match member.gate.xor || member.values[side] {
            true => 0..2,
            false if price(0) <= price(1) => 0..1,
            false => 1..2,
        };
        pins.for_each(|pin| self.support_pin(member, pin, side, state));
    }

    /// An agreement may rest on that of the inputs: [`Twins::explain`] claims every earlier one.
    fn support_relation(&mut self, at: u32, member: &Member, state: State<'_, '_>) {
        let pins = [0, 1].map(|pin| self.read(member, pin, state));
        let differing = pins.map(|[a, b]| a != b);
        let both_values = [0, 1].map(|side| (at, Claim::Value(side)));
        if member.is_site != [false; 2] {
            if member.is_site != member.reached {
                return self.claims.extend(both_values);
            }
            let sides = (0..2).filter(|&side| member.is_site[side]);
            return sides.for_each(|side| self.support_action(side, state));
        }
        let other = usize::from(differing[0]);
        match (differing == [true; 2], member.gate.xor) {
            (true, true) => self.claims.extend(member.inputs.map(|it| (it, Claim::Relation))),
            (true, false) => self.claims.extend(both_values),
            _ if member.differs() => {
                self.claims.push((member.inputs[1 - other], Claim::Relation));
                if !member.gate.xor || member.inputs[other] != NONE {
                    (0..2).for_each(|side| self.support_pin(member, other, side, state));
                }
            }
            _ => {
                let input = self.members.get(member.inputs[other] as usize);
                let side = usize::from(input.is_some_and(|input| input.reached[0]));
                self.support_pin(member, other, side, state);
            }
        }
    }
}
