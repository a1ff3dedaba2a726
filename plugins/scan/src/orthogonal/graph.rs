//! The register connection graph, and the cheapest tour through it.

use kensa_plugin::model::datapath::{ElementId, Kind};
use kensa_plugin::model::partial_scan::{Datapath, MUX_AREA, Route};
use std::collections::BTreeMap;

/// The most registers, since every pair of them is weighed.
const MAX_REGISTERS: usize = 2000;

/// What it takes to join a register to a port.
#[derive(Clone, Copy)]
pub struct Access {
    pub port: ElementId,
    /// The cycles in which the register's bits cross the link.
    pub words: u32,
    pub area: u32,
}

pub struct Connections<'a> {
    pub datapath: &'a Datapath<'a>,
    pub registers: Vec<ElementId>,
    pub inputs: Vec<ElementId>,
    pub outputs: Vec<ElementId>,
    /// The lightest route between two elements, where it is no heavier than a new connection.
    routes: BTreeMap<(ElementId, ElementId), Route>,
}

impl<'a> Connections<'a> {
    pub fn new(datapath: &'a Datapath<'a>) -> Result<Self, String> {
        let rtl = datapath.rtl;
        let (inputs, outputs) = (rtl.all(Kind::Input).collect(), rtl.all(Kind::Output).collect());
        let mut graph = Connections {
            datapath,
            registers: rtl.registers().collect(),
            inputs,
            outputs,
            routes: BTreeMap::new(),
        };
        if graph.inputs.is_empty()
            || graph.outputs.is_empty()
            || !(1..=MAX_REGISTERS).contains(&graph.registers.len())
        {
            return Err(format!(
                "the datapath needs a data input, an output, and 1 to {MAX_REGISTERS} registers"
            ));
        }
        for to in [&graph.registers[..], &graph.outputs].concat() {
            for route in datapath.routes_to(to) {
                let (key, weight) = ((route.from, to), graph.route_weight(&route));
                if weight
                    < graph.weight(route.from, to) + u64::from(!graph.routes.contains_key(&key))
                {
                    graph.routes.insert(key, route);
                }
            }
        }
        Ok(graph)
    }

    pub fn width(&self, element: ElementId) -> u32 {
        self.datapath.rtl[element].width
    }

    /// The multiplexers that bring the registers at both ends of a link to its width.
    fn bit_match_area(&self, ends: [ElementId; 2], width: usize) -> u64 {
        let registers = ends.into_iter().filter(|&it| self.datapath.rtl[it].is_register());
        registers.map(|it| MUX_AREA * (u64::from(self.width(it)) - width as u64)).sum()
    }

    fn route_weight(&self, route: &Route) -> u64 {
        self.datapath.route_area(route)
            + self.bit_match_area([route.from, route.to], route.bits.len())
    }

    /// The route to take, unless a new connection is lighter.
    pub fn route(&self, from: ElementId, to: ElementId) -> Option<&Route> {
        self.routes.get(&(from, to))
    }

    /// The bits that the link between two elements carries.
    fn link_width(&self, from: ElementId, to: ElementId) -> usize {
        self.route(from, to)
            .map_or(self.width(from).min(self.width(to)) as usize, |it| it.bits.len())
    }

    /// The area that lets any value pass from one element to another.
    fn weight(&self, from: ElementId, to: ElementId) -> u64 {
        let width = self.link_width(from, to);
        let direct = || MUX_AREA * width as u64 + self.bit_match_area([from, to], width);
        self.route(from, to).map_or_else(direct, |route| self.route_weight(route))
    }

    /// For each register, the way in from each input and the way out to each output.
    pub fn accesses(&self) -> Vec<[Vec<Access>; 2]> {
        let access = |register, port, from, to| Access {
            port,
            words: self.width(register).div_ceil(self.link_width(from, to) as u32),
            area: self.weight(from, to).try_into().unwrap_or(u32::MAX),
        };
        let both = |&it: &ElementId| {
            [
                self.inputs.iter().map(|&port| access(it, port, port, it)).collect(),
                self.outputs.iter().map(|&port| access(it, port, it, port)).collect(),
            ]
        };
        self.registers.iter().map(both).collect()
    }

    /// The registers in the order of a light tour, each with whether a new path starts at it.
    /// Going out at an output and in again at an input is free, so one tour holds many paths.
    pub fn tour(&self) -> Vec<(usize, bool)> {
        let least = |weights: &mut dyn Iterator<Item = u64>| weights.min().unwrap_or(0);
        let each = || self.registers.iter().copied();
        let entry = Vec::from_iter(
            each().map(|to| least(&mut self.inputs.iter().map(|&it| self.weight(it, to)))),
        );
        let exit = Vec::from_iter(
            each().map(|from| least(&mut self.outputs.iter().map(|&it| self.weight(from, it)))),
        );
        let inner = |from: usize, to: usize| self.weight(self.registers[from], self.registers[to]);
        let count = self.registers.len();
        let row = |from: usize| {
            (0..count)
                .map(|to| inner(from, to).min(exit[from] + entry[to]))
                .chain([exit[from]])
                .collect()
        };
        let distances: Vec<Vec<u64>> =
            (0..count).map(row).chain([[&entry[..], &[0]].concat()]).collect();
        let order = travel(&distances);
        let breaks = |at: usize| {
            at == 0 || inner(order[at - 1], order[at]) > exit[order[at - 1]] + entry[order[at]]
        };
        (0..count).map(|at| (order[at], breaks(at))).collect()
    }
}

/// A short round trip from the last city, without it: nearest neighbours, then exchanges of two
/// adjacent stretches, which keep the direction of every arc.
pub fn travel(distances: &[Vec<u64>]) -> Vec<usize> {
    let home = distances.len() - 1;
    let (mut tour, mut left) = (vec![home], Vec::from_iter(0..home));
    while let Some(at) = (0..left.len()).min_by_key(|&at| distances[tour[tour.len() - 1]][left[at]])
    {
        tour.push(left.remove(at));
    }
    tour.push(home);
    let (mut work, mut improved) = (20_000_000usize, true);
    while std::mem::take(&mut improved) {
        for (i, j) in (0..=home).flat_map(|i| (i + 1..=home).map(move |j| (i, j))) {
            work = work.saturating_sub(home - j);
            for k in (j + 1..=home).take_while(|_| work > 0) {
                let arc = |from: usize, before: usize| distances[tour[from]][tour[before + 1]];
                if arc(i, j) + arc(k, i) + arc(j, k) < arc(i, i) + arc(j, j) + arc(k, k) {
                    tour[i + 1..=k].rotate_left(j - i);
                    improved = true;
                }
            }
        }
    }
    tour[1..=home].to_vec()
}
