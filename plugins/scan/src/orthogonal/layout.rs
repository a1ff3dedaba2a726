//! Turns a sequence of registers into a scan path: its links, and each register's bit-match form.

use super::graph::Connections;
use kensa_plugin::model::datapath::ElementId;
use kensa_plugin::model::partial_scan::{Action, MUX_AREA, Route};

/// How a register that is wider than its links moves its bits.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Form {
    /// S-EOS: it shifts by the narrower link, from the bits that enter to those that leave.
    Shift,
    /// RS-EOS: it rotates by one bit, which works wherever those bits are.
    Rotate,
}

/// A register on a path. A position is a place in its order of shifting; bits enter at the lowest.
pub struct Stage {
    pub register: ElementId,
    pub form: Form,
    /// The bit at each position.
    pub order: Vec<u32>,
    /// The bits that enter.
    pub entering: usize,
    /// The positions that a step moves every bit by.
    pub stride: usize,
    /// The positions of the bits that leave, in the order of the next link's bits.
    pub exits: Vec<usize>,
}

/// An input, registers and an output. Link `n` enters stage `n`, its bits ordered by position there.
pub struct Path {
    pub links: Vec<Route>,
    pub stages: Vec<Stage>,
    /// Whether every stage steps in every cycle, so that none needs to hold.
    pub streams: bool,
}

/// How a path is wanted.
#[derive(Clone, Copy)]
pub struct Style {
    pub form: Form,
    /// Whether to cut every link to the width of the narrowest, so that the path can stream.
    pub even: bool,
}

impl Stage {
    fn new(register: ElementId, width: u32, [entry, exit]: [&Route; 2], wish: Form) -> Self {
        let mut roles = vec![(false, false); width as usize];
        entry.bits.iter().for_each(|bits| roles[bits.1 as usize].0 = true);
        exit.bits.iter().for_each(|bits| roles[bits.0 as usize].1 = true);
        let stride = entry.bits.len().min(exit.bits.len());
        // A shift needs the bits that enter and those that leave at opposite ends.
        let is_blocked = roles.contains(&(true, true)) && roles.contains(&(false, false));
        let form = if stride == roles.len() {
            Form::Shift
        } else if is_blocked {
            Form::Rotate
        } else {
            wish
        };
        let mut order = Vec::from_iter(0..width);
        order.sort_by_key(|&bit| match roles[bit as usize] {
            (true, false) => 0,
            (true, true) => 1,
            (false, false) if form == Form::Shift => 1,
            (false, true) => 2,
            (false, false) => 3,
        });
        let stride = if form == Form::Rotate { 1 } else { stride };
        Stage { register, form, order, entering: entry.bits.len(), stride, exits: Vec::new() }
    }

    /// The lowest position that a step fills from within the register.
    pub fn first_shifted(&self) -> usize {
        if self.form == Form::Rotate { self.entering } else { self.stride }
    }

    /// The multiplexers that move bits into these positions, if there are any.
    pub fn shift_into(&self, positions: std::ops::Range<usize>) -> Option<Action> {
        let width = self.order.len();
        let bits = Vec::from_iter(
            positions.map(|at| (self.order[(at + width - self.stride) % width], self.order[at])),
        );
        (!bits.is_empty()).then_some(Action::Feed { to: self.register, from: self.register, bits })
    }

    fn area(&self) -> u64 {
        MUX_AREA
            * (self.order.len() - if self.form == Form::Rotate { 0 } else { self.stride }) as u64
    }
}

impl Path {
    /// The path through `elements`; `direct` asks for a new connection on a link. Where bits would
    /// enter and leave a register at the same end, every other link takes the opposite end through
    /// a multiplexer. Both parities are weighed, and so is letting the register rotate.
    pub fn new(
        graph: &Connections<'_>,
        elements: &[ElementId],
        direct: &[bool],
        style: Style,
    ) -> Self {
        let (plain, form) = (Self::with(graph, elements, direct, style), style.form);
        let blocked =
            Vec::from_iter((0..plain.stages.len()).filter(|&at| plain.stages[at].form != form));
        let parities =
            (0..2).filter(|_| form == Form::Shift && !blocked.is_empty()).map(|parity| {
                let mut direct = direct.to_vec();
                blocked.iter().for_each(|at| direct[at + (at + parity) % 2] = true);
                Self::with(graph, elements, &direct, style)
            });
        let area = |path: &Path| {
            let links = path.links.iter().map(|it| graph.datapath.route_area(it));
            links.chain(path.stages.iter().map(Stage::area)).sum::<u64>()
        };
        let best = parities.chain([plain]).min_by_key(|it| (!it.streams, area(it)));
        best.expect("the plain path is among them")
    }

    fn with(
        graph: &Connections<'_>,
        elements: &[ElementId],
        direct: &[bool],
        style: Style,
    ) -> Self {
        let mut links = links(graph, elements, direct, style.even);
        let stage = |pair: &[Route]| {
            Stage::new(pair[0].to, graph.width(pair[0].to), [&pair[0], &pair[1]], style.form)
        };
        let mut stages = Vec::from_iter(links.windows(2).map(stage));
        for (at, stage) in stages.iter_mut().enumerate().rev() {
            let mut positions = vec![0; stage.order.len()];
            stage.order.iter().enumerate().for_each(|(at, &bit)| positions[bit as usize] = at);
            links[at].bits.sort_by_key(|bits| positions[bits.1 as usize]);
            stage.exits =
                links[at + 1].bits.iter().map(|bits| positions[bits.0 as usize]).collect();
        }
        let streams = style.even && stages.iter().all(|it| it.form == Form::Shift);
        Path { links, stages, streams }
    }
}

/// Where a link has a choice of bits, it keeps off those that its neighbours use.
fn links(
    graph: &Connections<'_>,
    elements: &[ElementId],
    direct: &[bool],
    even: bool,
) -> Vec<Route> {
    let given =
        |at: usize| graph.route(elements[at], *elements.get(at + 1)?).filter(|_| !direct[at]);
    let width = |at: usize| {
        let whole = graph.width(elements[at]).min(graph.width(elements[at + 1]));
        given(at).map_or(whole as usize, |it| it.bits.len())
    };
    let narrowest = (0..elements.len() - 1).map(width).min().filter(|_| even);
    let mut links: Vec<Route> = Vec::new();
    for (at, ends) in elements.windows(2).enumerate() {
        let [mut entered, mut leaving] =
            [0, 1].map(|end| vec![false; graph.width(ends[end]) as usize]);
        links
            .last()
            .into_iter()
            .flat_map(|it| &it.bits)
            .for_each(|it| entered[it.1 as usize] = true);
        given(at + 1)
            .into_iter()
            .flat_map(|it| &it.bits)
            .for_each(|it| leaving[it.0 as usize] = true);
        let count = narrowest.unwrap_or(width(at));
        links.push(match given(at).cloned() {
            Some(mut route) => {
                route.bits.sort_by_key(|it| (entered[it.0 as usize], leaving[it.1 as usize]));
                route.bits.truncate(count);
                route.bits.sort_unstable_by_key(|it| it.1);
                route
            }
            None => {
                let bits = avoiding(&entered, count).into_iter().zip(avoiding(&leaving, count));
                Route::direct(ends[0], ends[1], bits.collect())
            }
        });
    }
    links
}

/// `count` of the bits of a word, in rising order, as few as possible of them `taken`.
fn avoiding(taken: &[bool], count: usize) -> Vec<u32> {
    let mut bits = Vec::from_iter(0..taken.len() as u32);
    bits.sort_by_key(|&bit| taken[bit as usize]);
    bits.truncate(count);
    bits.sort_unstable();
    bits
}
