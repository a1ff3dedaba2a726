//! Searches for the designs that no other beats in both area and test length.

use super::graph::{Access, Connections};
use super::layout::{Form, Path, Style};
use super::shifting::Shifting;
use kensa_plugin::model::Rng;
use kensa_plugin::model::partial_scan::Action;
use std::collections::BTreeSet;

/// Register bits times cycles that one try may cost on average.
const WORK_A_TRY: usize = 10_000;

/// A register's place in a tour.
#[derive(Clone, Copy)]
struct Stop {
    /// Its position among the registers.
    register: usize,
    starts_path: bool,
    /// Whether the link into it is a new connection, even if a route exists.
    direct: bool,
    /// Whether a path that starts here is equally wide throughout.
    even: bool,
}

#[derive(Clone)]
struct Tour {
    stops: Vec<Stop>,
    /// Whether paths take idle and wide ports rather than cheap ones.
    spread: bool,
}

impl Tour {
    /// The same order, cut into at most so many paths of one length.
    fn cut(&self, paths: usize, direct: bool) -> Self {
        let length = self.stops.len().div_ceil(paths);
        let stop = |(at, &it): (usize, &Stop)| Stop { starts_path: at % length == 0, direct, ..it };
        Tour { stops: self.stops.iter().enumerate().map(stop).collect(), spread: true }
    }

    fn evened(mut self) -> Self {
        self.stops.iter_mut().for_each(|it| it.even = true);
        self
    }

    fn mutate(&mut self, rng: &mut Rng) {
        let [at, other] = [(); 2].map(|()| rng.below(self.stops.len()));
        match rng.below(9) {
            0 => self.spread ^= true,
            1 | 2 => self.stops[at].starts_path ^= true,
            3 => self.stops[at].direct ^= true,
            4 => self.stops.swap(at, other),
            5 => {
                let first = self.stops[..=at].iter().rposition(|it| it.starts_path);
                self.stops[first.unwrap_or(0)].even ^= true;
            }
            _ => {
                let (low, high) = (at.min(other), at.max(other));
                self.stops[low..=high].rotate_left(rng.below(high - low + 1));
            }
        }
    }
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

    fn covers(&self, other: &Self) -> bool {
        self.area <= other.area && self.cycles() <= other.cycles()
    }
}

struct Search<'a> {
    graph: &'a Connections<'a>,
    accesses: Vec<[Vec<Access>; 2]>,
    form: Form,
    flops: usize,
    /// By rising area.
    front: Vec<Candidate>,
    work: usize,
}

impl Search<'_> {
    fn paths(&self, tour: &Tour) -> Vec<Path> {
        let mut uses = vec![0u32; self.graph.datapath.rtl.elements.len()];
        let mut port = |stop: &Stop, side: usize| {
            let rank = |it: &&Access| {
                let time = (uses[it.port.index()] + 1) * it.words;
                if tour.spread { (time, it.area) } else { (it.area, time) }
            };
            let best = self.accesses[stop.register][side].iter().min_by_key(rank);
            let port = best.expect("there is an input and an output").port;
            uses[port.index()] += 1;
            port
        };
        let path = |stops: &[Stop]| {
            let (input, output) = (port(&stops[0], 0), port(&stops[stops.len() - 1], 1));
            let registers = stops.iter().map(|it| self.graph.registers[it.register]);
            let elements = Vec::from_iter([input].into_iter().chain(registers).chain([output]));
            let direct = Vec::from_iter(stops.iter().map(|it| it.direct).chain([false]));
            let style = Style { form: self.form, even: stops[0].even && self.form == Form::Shift };
            Path::new(self.graph, &elements, &direct, style)
        };
        tour.stops.chunk_by(|_, next| !next.starts_path).map(path).collect()
    }

    /// Builds the design of a tour, keeps it unless another covers it, and gives its area.
    fn offer(&mut self, tour: Tour) -> Option<u64> {
        let smallest = self.front.first();
        let limit = smallest.map_or(64 + 16 * self.flops, |it| 16 + 2 * it.cycles());
        let paths = self.paths(&tour);
        let shifting = Shifting::new(&paths, limit);
        let cycles = shifting.as_ref().map_or(limit, |it| it.cycles.len());
        self.work = self.work.saturating_add(self.flops.saturating_mul(4 + cycles));
        let (shifting, datapath) = (shifting?, self.graph.datapath);
        let additions = datapath.additions(shifting.cycles.iter().flatten());
        let area = additions.iter().map(|it| datapath.area(it)).sum();
        let new = Candidate { tour, paths, shifting, additions, area };
        // An equal design replaces the old one, which lets the search drift along a plateau.
        self.front.retain(|old| !new.covers(old));
        if !self.front.iter().any(|old| old.covers(&new)) {
            self.front.insert(self.front.partition_point(|old| old.area < area), new);
        }
        Some(area)
    }

    /// Takes turns between a design of the front and a walker, which looks for a smaller design
    /// and may pass through larger ones.
    fn improve(&mut self, tries: usize, rng: &mut Rng) {
        let Some(mut walker) = self.front.first().map(|it| (it.area, it.tour.clone())) else {
            return;
        };
        for attempt in 0..tries {
            let done = attempt.max(self.work / WORK_A_TRY);
            if done >= tries {
                break;
            }
            kensa_plugin::progress("paths", done, tries);
            let (walks, smallest) = (attempt % 3 != 0, &self.front[0]);
            if walker.0 > smallest.area + smallest.area / 2 {
                walker = (smallest.area, smallest.tour.clone());
            }
            let slack = smallest.area * (tries - done) as u64 / (6 * tries as u64);
            let from =
                if walks { &walker.1 } else { &self.front[rng.below(self.front.len())].tour };
            let mut tour = from.clone();
            (0..=rng.below(2)).for_each(|_| tour.mutate(rng));
            let ceiling = walker.0 + rng.below(slack as usize + 1) as u64;
            if let Some(area) = self.offer(tour.clone()).filter(|&it| walks && it <= ceiling) {
                walker = (area, tour);
            }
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
    let flops = graph.registers.iter().map(|&it| graph.width(it) as usize).sum();
    let mut search =
        Search { graph, accesses: graph.accesses(), form, flops, front: Vec::new(), work: 0 };
    let stop = |(register, starts_path)| Stop { register, starts_path, direct: false, even: false };
    let salesman = Tour { stops: graph.tour().into_iter().map(stop).collect(), spread: false };
    let ports = graph.inputs.len().min(graph.outputs.len());
    // A path for each register always works. Equal paths of new connections are the fastest.
    let cuts = [(1, true), (ports, true), (ports, false), (usize::MAX, false)];
    for seed in [salesman.clone()].into_iter().chain(cuts.map(|it| salesman.cut(it.0, it.1))) {
        if tries > 0 || search.front.is_empty() {
            search.offer(seed.clone());
        }
        if tries > 0 {
            search.offer(seed.evened());
        }
    }
    search.improve(tries, rng);
    search.front
}
