//! The `bridges` pass, and the list of net pairs that it works from.

use crate::sheet::{self, Row, excerpt};
use kensa_plugin::faults::{Case, ConditionalFault, ConditionalFaults};
use kensa_plugin::model::Artifact;
use kensa_plugin::prelude::*;
use rustc_hash::{FxHashMap, FxHashSet};
use serde::{Deserialize, Serialize};

const KINDS: [&str; 6] = ["four-way", "and", "or", "dominant", "dominant-and", "dominant-or"];

#[derive(Serialize, Deserialize)]
struct Pair {
    place: String,
    nets: [String; 2],
    /// One of [`KINDS`], or empty.
    kind: String,
}

/// By name, so that they outlive changes to the netlist.
#[derive(Serialize, Deserialize)]
struct Pairs(Vec<Pair>);

impl Artifact for Pairs {
    const KIND: &'static str = "net-pairs";
    const DERIVED_FROM: &'static [&'static str] = &[];
}

pub fn format() -> FormatSpec {
    FormatSpec::new("net-pairs", "Nets that may be shorted: net1,net2,kind", &["bridges"])
        .makes(Pairs::KIND)
}

pub fn read(design: &mut Design, files: &[File]) -> Result<()> {
    let mut pairs = Vec::new();
    for file in files {
        for Row { place, fields: [a, b, kind] } in
            sheet::rows(file.name(), &file.text(), ["net1", "net2", "kind"], 2)?
        {
            let kind = kind.to_lowercase();
            if !kind.is_empty() && !KINDS.contains(&kind.as_str()) {
                return Err(format!(
                    "{place}: `{}` is no kind of bridge; use {}",
                    excerpt(&kind),
                    KINDS.join(", ")
                )
                .into());
            }
            pairs.push(Pair { place, nets: [a, b], kind });
        }
    }
    design.set(&Pairs(pairs))
}

pub fn spec() -> PassSpec {
    PassSpec::new("bridges", "List the faults of shorts between given pairs of nets")
        .help(
            "With `and` and `or`, both nets get that function of their drivers. With `dominant` the second \
             follows the first; with `dominant-and` only to 0, and with `dominant-or` only to 1. `four-way` \
             is four faults: those two, each way round. A fault that would feed back into itself is left \
             out. `atpg`, `fault-sim` and `diagnose` then work on these faults.",
        )
        .needs("netlist")
        .needs(Pairs::KIND)
        .makes("conditional-faults")
        .param("kind", ParamKind::choice(&KINDS), "four-way", "The kind of the pairs for which the file names none.")
}

/// The design's wires, and which of them lie behind which.
struct Wires<'a> {
    netlist: &'a Netlist,
    by_name: FxHashMap<&'a str, NetId>,
    /// For a wire that an `assign` drives, the wire that it is one with.
    joined: FxHashMap<NetId, NetId>,
    ranks: Vec<u32>,
    /// For each net, the last search that met it.
    stamps: Vec<u32>,
    searches: u32,
}

impl<'a> Wires<'a> {
    fn new(netlist: &'a Netlist) -> Result<Self> {
        let (mut by_name, mut joined) = (FxHashMap::default(), FxHashMap::default());
        let mapping = netlist.annotations.mapping.as_ref();
        let plain = netlist.ids().skip(mapping.map_or(0, |mapping| mapping.nets));
        by_name.extend(
            netlist
                .outputs
                .iter()
                .filter(|_| mapping.is_none())
                .map(|own| (own.name.as_str(), own.net)),
        );
        by_name.extend(plain.map(|net| (netlist[net].name.as_str(), net)));
        if let Some(structure) = mapping.map(|mapping| &mapping.structure) {
            by_name.extend(structure.wires.iter().map(String::as_str).zip(netlist.ids()));
            let connections =
                structure.instances.iter().filter(|own| own.is_connection(structure.cell(own)));
            let ends =
                connections.filter_map(|own| Some((NetId(own.pins[0]?.0), NetId(own.pins[1]?.0))));
            joined.extend(ends.filter(|&(wire, source)| {
                netlist[wire].gate == Gate::Buf && netlist[wire].fanin == [source]
            }));
        }
        let mut ranks = vec![0; netlist.nets.len()];
        netlist
            .evaluation_order()?
            .into_iter()
            .zip(0..)
            .for_each(|(net, rank)| ranks[net.index()] = rank);
        Ok(Wires { netlist, by_name, joined, stamps: vec![0; ranks.len()], ranks, searches: 0 })
    }

    /// The net at the driver of a wire. Verilog's escape may stand before its name.
    fn find(&self, name: &str) -> Option<NetId> {
        let net = self.by_name.get(name).or_else(|| self.by_name.get(name.strip_prefix('\\')?));
        std::iter::successors(net, |net| self.joined.get(net)).last().copied()
    }

    /// Whether `net` depends on `source` within a cycle.
    fn follows(&mut self, net: NetId, source: NetId) -> bool {
        self.searches += 1;
        let mut waiting = vec![net];
        while let Some(net) = waiting.pop() {
            if net == source {
                return true;
            }
            let is_new =
                std::mem::replace(&mut self.stamps[net.index()], self.searches) != self.searches;
            if is_new
                && self.netlist[net].gate.is_logic()
                && self.ranks[net.index()] > self.ranks[source.index()]
            {
                waiting.extend(&self.netlist[net].fanin);
            }
        }
        false
    }
}

/// The cases in which one net pulls the other to its own value, under a bridge of one fault.
fn cases(kind: &str, [first, second]: [NetId; 2]) -> Vec<Case> {
    let pull = |aggressor, victim, stuck| Case {
        fault: Fault { line: Line::Stem(victim), stuck },
        when: vec![(aggressor, stuck)],
        before: Vec::new(),
    };
    let level = kind.ends_with("or");
    match kind {
        "and" | "or" => vec![pull(first, second, level), pull(second, first, level)],
        "dominant" => vec![pull(first, second, false), pull(first, second, true)],
        _ => vec![pull(first, second, level)],
    }
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let (netlist, Pairs(pairs)) = (design.get::<Netlist>()?, design.get()?);
    let (mut wires, usual) = (Wires::new(&netlist)?, params.get::<String>("kind")?);
    let (mut faults, mut looping, mut seen, mut repeats) =
        (Vec::new(), Vec::new(), FxHashSet::default(), 0);
    for Pair { place, nets: names, kind } in &pairs {
        let [a, b] = names.each_ref().map(|name| {
            let problem = || {
                format!(
                    "{place}: `{}` has no wire `{}`; name it as the netlist does",
                    netlist.name,
                    excerpt(name)
                )
            };
            wires.find(name).ok_or_else(problem)
        });
        let nets = [a?, b?];
        if nets[0] == nets[1] {
            return Err(format!(
                "{place}: `{}` and `{}` are one wire; remove the row",
                names[0], names[1]
            )
            .into());
        }
        let each = match if kind.is_empty() { usual.as_str() } else { kind } {
            "four-way" => vec![
                ("dominant-and", 0),
                ("dominant-or", 0),
                ("dominant-and", 1),
                ("dominant-or", 1),
            ],
            kind => vec![(kind, 0)],
        };
        for (kind, first) in each {
            let own = [nets[first], nets[1 - first]];
            let key = if kind.starts_with("dominant") {
                own
            } else {
                [own[0].min(own[1]), own[0].max(own[1])]
            };
            let (name, cases) =
                (format!("{},{}:{kind}", names[first], names[1 - first]), cases(kind, own));
            if !seen.insert((kind, key)) {
                repeats += 1;
            } else if cases
                .iter()
                .any(|case| wires.follows(case.when[0].0, case.fault.line.net(&netlist)))
            {
                looping.push(name);
            } else {
                faults.push(ConditionalFault { name, cases });
            }
        }
    }
    crate::warn_of_skipped(
        "faults that feed back into themselves, and so may latch or oscillate",
        &looping,
    );
    if repeats > 0 {
        kensa_plugin::note(&format!("{repeats} faults are listed again, and count once"));
    }
    let report = crate::keep(design, &ConditionalFaults::new("bridge", false, faults))?;
    Ok(report.metric("pairs", pairs.len()).metric("feedback_faults", looping.len()))
}
