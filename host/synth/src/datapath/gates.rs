//! Adds gates to a netlist, folding constants and sharing equal gates within an element.

use kensa_model::{Gate, Logic, NetId, Netlist};
use rustc_hash::{FxHashMap, FxHashSet};

/// The nets of a word, from its lowest bit.
pub type Word = Vec<NetId>;

pub struct Gates {
    pub netlist: Netlist,
    names: FxHashSet<String>,
    origins: FxHashMap<String, u32>,
    origin: u32,
    made: FxHashMap<(Gate, NetId, NetId), NetId>,
}

impl Gates {
    pub const ZERO: NetId = NetId(0);
    pub const ONE: NetId = NetId(1);

    pub fn new(name: &str) -> Self {
        let mut netlist = Netlist::new(name);
        let names = ["const:0", "const:1"].map(String::from);
        netlist.add(&names[0], Gate::Zero, &[]);
        netlist.add(&names[1], Gate::One, &[]);
        let (origins, made) = Default::default();
        Gates { netlist, names: names.into_iter().collect(), origins, origin: 0, made }
    }

    pub fn constant(value: bool) -> NetId {
        if value { Self::ONE } else { Self::ZERO }
    }

    /// Gates belong to `origin` from now on.
    pub fn enter(&mut self, origin: &str) {
        let names = &mut self.netlist.annotations.origin_names;
        self.origin = *self.origins.entry(origin.into()).or_insert_with(|| {
            names.push(origin.into());
            names.len() as u32 - 1
        });
        self.made = FxHashMap::default();
    }

    pub fn named(&mut self, mut name: String, gate: Gate, fanin: &[NetId]) -> NetId {
        while !self.names.insert(name.clone()) {
            name.push('_');
        }
        let net = self.netlist.add(name, gate, fanin);
        self.netlist.set_origin(net, self.origin);
        net
    }

    /// A flip-flop whose input is yet to be connected.
    pub fn flop(&mut self, name: String, scanned: bool, reset: Logic) -> NetId {
        let net = self.named(name, Gate::Flop, &[Self::ZERO]);
        let flop = self.netlist.flops.last_mut().expect("just added");
        (flop.scanned, flop.reset) = (scanned, reset);
        net
    }

    fn anonymous(&mut self, gate: Gate, fanin: &[NetId]) -> NetId {
        let origin = &self.netlist.annotations.origin_names[self.origin as usize];
        self.named(format!("{origin}.{}", self.netlist.nets.len()), gate, fanin)
    }

    fn shared(&mut self, gate: Gate, a: NetId, b: NetId) -> NetId {
        let key = (gate, a.min(b), a.max(b));
        if let Some(&net) = self.made.get(&key) {
            return net;
        }
        let net = self.anonymous(gate, &[a, b][..if gate == Gate::Not { 1 } else { 2 }]);
        self.made.insert(key, net);
        net
    }

    pub fn not(&mut self, a: NetId) -> NetId {
        match a {
            Self::ZERO => Self::ONE,
            Self::ONE => Self::ZERO,
            _ => self.shared(Gate::Not, a, a),
        }
    }

    /// An AND or an OR of any number of nets.
    pub fn many(&mut self, gate: Gate, nets: &[NetId]) -> NetId {
        let settles = gate == Gate::Or;
        let mut fanin: Word =
            nets.iter().copied().filter(|&it| it != Self::constant(!settles)).collect();
        fanin.sort_unstable();
        fanin.dedup();
        match fanin[..] {
            _ if fanin.contains(&Self::constant(settles)) => Self::constant(settles),
            [] => Self::constant(!settles),
            [only] => only,
            [a, b] => self.shared(gate, a, b),
            _ => self.anonymous(gate, &fanin),
        }
    }

    pub fn and(&mut self, a: NetId, b: NetId) -> NetId {
        self.many(Gate::And, &[a, b])
    }

    pub fn or(&mut self, a: NetId, b: NetId) -> NetId {
        self.many(Gate::Or, &[a, b])
    }

    pub fn xor(&mut self, a: NetId, b: NetId) -> NetId {
        match (a.min(b), a.max(b)) {
            _ if a == b => Self::ZERO,
            (Self::ZERO, other) => other,
            (Self::ONE, other) => self.not(other),
            _ => self.shared(Gate::Xor, a, b),
        }
    }

    /// `low` while `select` is 0, and `high` while it is 1.
    pub fn choose(&mut self, select: NetId, low: &[NetId], high: &[NetId]) -> Word {
        let deselect = self.not(select);
        let bit = |(&low, &high): (&NetId, &NetId)| match (low, high) {
            _ if low == high => low,
            (Self::ONE, _) => self.or(deselect, high),
            (_, Self::ONE) => self.or(select, low),
            _ => {
                let terms = [self.and(deselect, low), self.and(select, high)];
                self.many(Gate::Or, &terms)
            }
        };
        low.iter().zip(high).map(bit).collect()
    }

    /// Turns each reset value into a gate that a new input drives.
    pub fn add_reset_pin(&mut self) {
        self.enter("reset");
        let reset = self.named("reset".into(), Gate::Input, &[]);
        let running = self.not(reset);
        for at in 0..self.netlist.flops.len() {
            let flop = self.netlist.flops[at].net;
            let next = self.netlist[flop].fanin[0];
            self.netlist[flop].fanin[0] = match self.netlist.flops[at].reset {
                Logic::Zero => self.and(running, next),
                Logic::One => self.or(reset, next),
                Logic::X => next,
            };
            self.netlist.flops[at].reset = Logic::X;
        }
    }

    /// The netlist without the gates that reach no output and no flip-flop.
    pub fn finish(self) -> Netlist {
        let mut netlist = self.netlist;
        let mut used = vec![false; netlist.nets.len()];
        let flops = netlist.flops.iter().flat_map(|flop| [flop.net, netlist[flop.net].fanin[0]]);
        let ports = netlist.outputs.iter().map(|it| it.net).chain(netlist.inputs.iter().copied());
        flops.chain(ports).for_each(|net| used[net.index()] = true);
        // Each gate was added after its fanins.
        for net in netlist.ids().rev() {
            if used[net.index()] {
                netlist[net].fanin.iter().for_each(|fanin| used[fanin.index()] = true);
            }
        }
        let ranks = used
            .iter()
            .scan(0, |kept, &used| Some(std::mem::replace(kept, *kept + u32::from(used))));
        let ranks: Vec<u32> = ranks.collect();
        let mut keep = used.iter();
        netlist.nets.retain(|_| keep.next() == Some(&true));
        let mut keep = used.iter();
        netlist.annotations.origins.retain(|_| keep.next() == Some(&true));
        let fanins = netlist.nets.iter_mut().flat_map(|net| &mut net.fanin);
        let flops = netlist.flops.iter_mut().map(|flop| &mut flop.net);
        let outputs = netlist.outputs.iter_mut().map(|output| &mut output.net);
        for net in fanins.chain(flops).chain(outputs).chain(&mut netlist.inputs) {
            net.0 = ranks[net.index()];
        }
        netlist
    }
}
