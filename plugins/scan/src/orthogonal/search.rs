//! Searches for the designs that no other beats in both area and test length.

use super::graph::Connections;
use super::layout::{Form, Path};
use super::shifting::Shifting;
use kensa_plugin::model::Rng;
use kensa_plugin::model::datapath::ElementId;
use kensa_plugin::model::partial_scan::Action;
use std::collections::{BTreeMap, BTreeSet};

/// A register's place in a tour.
#[derive(Clone, Copy)]
struct Stop {
    register: ElementId,
    starts_path: bool,
    /// Whether the link into it is a new connection, even if a route exists.
    direct: bool,
}

#[derive(Clone)]
struct Tour {
    stops: Vec<Stop>,
    /// Whether paths take idle and wide ports rather than cheap ones.
    spread: bool,
}

/// A complete orthogonal scan design.
pub struct Candidate {
    tour: Tour,
    pub paths: Vec<Path>,
    pub shifting: Shifting,
    pub additions: BTreeSet<Action>,
    pub area: u64,
}

impl Candidate {
    /// The cycles of one scan operation.
    pub fn cycles(&self) -> usize {
        self.shifting.cycles.len()
    }

    fn new(graph: &Connections<'_>, tour: Tour, form: Form, limit: usize) -> Option<Self> {
        let mut uses = BTreeMap::<ElementId, usize>::new();
        let mut port = |ports: &[ElementId],
                        register: ElementId,
                        ends: fn(ElementId, ElementId) -> [ElementId; 2]| {
            let rank = |&port: &ElementId| {
                let [from, to] = ends(port, register);
                let words = (graph.width(register) as usize).div_ceil(graph.link_width(from, to));
                let (time, area) =
                    (((uses.get(&port).unwrap_or(&0) + 1) * words) as u64, graph.weight(from, to));
                if tour.spread { (time, area) } else { (area, time) }
            };
            let best = ports.iter().copied().min_by_key(rank).unwrap_or(register);
            *uses.entry(best).or_default() += 1;
            best
        };
        let path = |stops: &[Stop]| {
            let input = port(&graph.inputs, stops[0].register, |port, register| [port, register]);
            let output = port(&graph.outputs, stops[stops.len() - 1].register, |port, register| {
                [register, port]
            });
            let elements = Vec::from_iter(
                [input].into_iter().chain(stops.iter().map(|it| it.register)).chain([output]),
            );
            Path::new(
                graph,
                &elements,
                &Vec::from_iter(stops.iter().map(|it| it.direct).chain([false])),
                form,
            )
        };
        let paths = Vec::from_iter(tour.stops.chunk_by(|_, next| !next.starts_path).map(path));
        let shifting = Shifting::new(&paths, limit)?;
        let additions = graph.datapath.additions(shifting.cycles.iter().flatten());
        let area = additions.iter().map(|it| graph.datapath.area(it)).sum();
        Some(Candidate { tour, paths, shifting, additions, area })
    }
}

fn mutate(tour: &mut Tour, rng: &mut Rng) {
    let [at, other] = [(); 2].map(|()| rng.below(tour.stops.len()));
    match rng.below(8) {
        0 => tour.spread ^= true,
        1 | 2 => tour.stops[at].starts_path ^= true,
        3 => tour.stops[at].direct ^= true,
        4 => tour.stops.swap(at, other),
        _ => {
            let (low, high) = (at.min(other), at.max(other));
            tour.stops[low..=high].rotate_left(rng.below(high - low + 1));
        }
    }
}

/// The trade-off, by rising area, from the salesman's tour and up to `tries` changes to it.
pub fn trade_off(
    graph: &Connections<'_>,
    form: Form,
    tries: usize,
    rng: &mut Rng,
) -> Vec<Candidate> {
    /// Register bits times cycles that one try may cost on average.
    const WORK_A_TRY: usize = 30_000;
    let bits: usize = graph.registers.iter().map(|&it| graph.width(it) as usize).sum();
    let stop = |(at, starts_path): (usize, bool)| Stop {
        register: graph.registers[at],
        starts_path,
        direct: false,
    };
    let salesman = Tour { stops: graph.tour().into_iter().map(stop).collect(), spread: false };
    // A path for each register always works. Even paths of new connections are the fastest.
    let even = |paths: usize, direct: bool| {
        let length = salesman.stops.len().div_ceil(paths);
        let stops = salesman.stops.iter().enumerate().map(|(at, &it)| Stop {
            starts_path: at % length == 0,
            direct,
            ..it
        });
        Tour { stops: stops.collect(), spread: true }
    };
    let ports = graph.inputs.len().min(graph.outputs.len());
    let mut seeds = vec![
        even(usize::MAX, false),
        even(ports, false),
        even(ports, true),
        even(1, true),
        salesman.clone(),
    ];
    let (mut front, mut work) = (Vec::<Candidate>::new(), 0);
    for attempt in 0.. {
        let tour = match seeds.pop() {
            Some(_) if tries == 0 && !front.is_empty() => break,
            Some(seed) => seed,
            None if attempt >= tries || work / WORK_A_TRY >= tries || front.is_empty() => break,
            None => {
                let mut tour = front[rng.below(front.len()) * usize::from(rng.flip())].tour.clone();
                (0..=rng.below(2)).for_each(|_| mutate(&mut tour, rng));
                tour
            }
        };
        kensa_plugin::progress("paths", attempt.min(tries), tries);
        let limit = front.first().map_or(64 + 16 * bits, |smallest| 16 + 2 * smallest.cycles());
        let made = Candidate::new(graph, tour, form, limit);
        work = work.saturating_add(
            bits.saturating_mul(4 + made.as_ref().map_or(limit, Candidate::cycles)),
        );
        let Some(new) = made else { continue };
        let covers = |a: &Candidate, b: &Candidate| a.area <= b.area && a.cycles() <= b.cycles();
        // An equal design replaces the old one, which lets the search drift along a plateau.
        front.retain(|old| !covers(&new, old));
        if !front.iter().any(|old| covers(old, &new)) {
            front.insert(front.partition_point(|old| old.area < new.area), new);
        }
    }
    front
}
