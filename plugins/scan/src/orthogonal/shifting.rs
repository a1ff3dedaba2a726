//! Schedules one scan operation, which unloads every register and loads it anew.
//!
//! Bits are followed as tokens. In each cycle the stages decide from the output back, so that each
//! knows what the next one takes. An old bit is never lost. A fresh bit may be, since the input
//! supplies more, and the fresh bits that fill the registers at the end say when to drive what.

use super::layout::{Form, Path, Stage};
use kensa_plugin::model::datapath::ElementId;
use kensa_plugin::model::partial_scan::{Action, Route};
use std::collections::BTreeMap;

/// One bit of a register, and the cycle in which it crosses one bit of a port.
#[derive(Clone, Copy, Debug)]
pub struct Crossing {
    pub cell: (ElementId, u32),
    pub cycle: usize,
    pub pin: (ElementId, u32),
}

#[derive(Default)]
pub struct Shifting {
    pub cycles: Vec<Vec<Action>>,
    pub loads: Vec<Crossing>,
    pub unloads: Vec<Crossing>,
}

#[derive(Clone, Copy, PartialEq)]
enum Token {
    Junk,
    /// What this bit of this register held at the start.
    Old(ElementId, u32),
    /// What this bit of the path's input had in this cycle.
    Fresh(u32, u32),
}

fn has_old(tokens: &[Token]) -> bool {
    tokens.iter().any(|it| matches!(it, Token::Old(..)))
}

fn are_fresh(tokens: &[Token]) -> bool {
    tokens.iter().all(|it| matches!(it, Token::Fresh(..)))
}

fn are_junk(tokens: &[Token]) -> bool {
    tokens.iter().all(|&it| it == Token::Junk)
}

#[derive(Clone, Copy, PartialEq)]
enum Move {
    Hold,
    /// Takes the link's bits, and loses the rest.
    Load,
    /// Shifts, and takes bits from the link.
    Step,
    /// Shifts or rotates without the link.
    Turn,
}

struct Cell<'a> {
    stage: &'a Stage,
    tokens: Vec<Token>,
    /// The exits that must be fresh for the next stage to take them.
    wanted: &'a [usize],
    /// For a ring that was filled and is being emptied, the turns since bits last left.
    draining: Option<usize>,
}

impl Cell<'_> {
    /// Whether old bits should leave now.
    fn shows_old(&self) -> bool {
        let Stage { form, exits, stride, .. } = self.stage;
        if *form == Form::Shift {
            return has_old(&self.tokens[self.tokens.len() - stride..]);
        }
        let (low, high) =
            exits.iter().fold((usize::MAX, 0), |span, &at| (span.0.min(at), span.1.max(at)));
        let waiting = has_old(&self.tokens[..low]) || has_old(&self.tokens[high + 1..]);
        has_old(&self.tokens[if waiting { high } else { low }..=high])
    }

    fn shows_fresh(&self) -> bool {
        let is_open = self.stage.form == Form::Shift || self.draining.is_some();
        is_open
            && !self.wanted.is_empty()
            && self.wanted.iter().all(|&at| are_fresh(&self.tokens[at..=at]))
    }

    /// What to do if the link is there. `is_last` says that no later stage needs anything more.
    fn wish(&mut self, old_upstream: bool, is_last: bool) -> Move {
        let Stage { form, entering, stride, .. } = *self.stage;
        let (width, is_dense) = (self.tokens.len(), form == Form::Shift && entering == stride);
        match has_old(&self.tokens) {
            true if self.shows_old() => Move::Hold,
            true if is_dense => Move::Step,
            true => Move::Turn,
            _ if is_last && are_fresh(&self.tokens) || !is_last && self.shows_fresh() => Move::Hold,
            _ if is_dense => Move::Step,
            _ if old_upstream => Move::Load,
            _ if form == Form::Rotate => self.wish_of_ring(is_last),
            _ if entering < width => Move::Step,
            _ if !is_last
                && width >= 2 * stride
                && are_fresh(&self.tokens[width - 2 * stride..width - stride]) =>
            {
                Move::Turn
            }
            _ => Move::Load,
        }
    }

    /// A ring fills up whole, and then turns its bits past the exits until too few are left.
    fn wish_of_ring(&mut self, is_last: bool) -> Move {
        let (width, entering) = (self.tokens.len(), self.stage.entering);
        if let Some(turns) = self.draining.take() {
            let left = self.tokens.iter().filter(|&&it| it != Token::Junk).count();
            if !is_last && left >= self.wanted.len() && turns < width {
                self.draining = Some(turns + 1);
                return Move::Turn;
            }
            self.tokens.fill(Token::Junk);
        }
        let has_room = are_junk(&self.tokens[..entering - 1]);
        if has_room || are_fresh(&self.tokens[entering - 1..width - 1]) {
            Move::Step
        } else {
            Move::Turn
        }
    }

    /// Clears the first `count` exits, which the next stage has taken.
    fn give(&mut self, count: usize) {
        self.stage.exits[..count].iter().for_each(|&at| self.tokens[at] = Token::Junk);
        self.draining = self.draining.map(|_| 0);
    }

    /// Makes a move, and gives the number of offered bits that it takes.
    fn make(&mut self, step: Move, offer: &[Token], actions: &mut Vec<Action>) -> usize {
        let (stage, first) = (self.stage, self.stage.first_shifted());
        if step == Move::Hold {
            actions.extend((!are_junk(&self.tokens)).then_some(Action::Hold(stage.register)));
            return 0;
        }
        actions.push(Action::Load(stage.register));
        if step == Move::Load {
            self.tokens.fill(Token::Junk);
        } else {
            self.tokens.rotate_right(stage.stride);
            actions.extend(stage.shift_into(first..self.tokens.len()));
        }
        let taken = match (step, stage.form) {
            (Move::Turn, Form::Rotate) => {
                actions.extend(stage.shift_into(0..first));
                0
            }
            (Move::Turn, _) => {
                self.tokens[..first].fill(Token::Junk);
                0
            }
            (Move::Step, _) => first,
            _ => stage.entering,
        };
        self.tokens[..taken].copy_from_slice(&offer[..taken]);
        if stage.form == Form::Rotate && has_old(&self.tokens) {
            self.drop_fresh();
        } else if stage.form == Form::Rotate && are_fresh(&self.tokens) {
            self.draining = Some(0);
        }
        taken
    }

    fn drop_fresh(&mut self) {
        self.tokens
            .iter_mut()
            .filter(|it| matches!(it, Token::Fresh(..)))
            .for_each(|it| *it = Token::Junk);
    }

    fn offer(&self) -> Vec<Token> {
        self.stage.exits.iter().map(|&at| self.tokens[at]).collect()
    }
}

/// What one cycle has settled so far.
#[derive(Default)]
struct Cycle<'a> {
    actions: Vec<Action>,
    /// The setting of each mux and unit in use, and `None` for each port in use.
    claims: BTreeMap<ElementId, Option<&'a Action>>,
}

impl<'a> Cycle<'a> {
    /// Opens a link, unless an earlier one needs its port, or its logic in another way.
    fn open(&mut self, link: &'a Route, port: Option<ElementId>) -> bool {
        let shared = || link.actions.iter().filter(|_| !link.is_direct());
        let clashes = |action: &Action| {
            self.claims.get(&action.element()).is_some_and(|&it| it != Some(action))
        };
        if port.is_some_and(|port| self.claims.contains_key(&port)) || shared().any(clashes) {
            return false;
        }
        self.claims
            .extend(shared().map(|it| (it.element(), Some(it))).chain(port.map(|it| (it, None))));
        self.actions.extend(link.actions.iter().cloned());
        true
    }
}

fn cells_of(path: &Path) -> Vec<Cell<'_>> {
    let cell = |(at, stage): (usize, &'_ Stage)| {
        let takes = |next: &Stage| {
            if next.entering < next.order.len() { next.first_shifted() } else { next.entering }
        };
        let wanted = &path.stages[at].exits[..path.stages.get(at + 1).map_or(0, takes)];
        let tokens = stage.order.iter().map(|&bit| Token::Old(stage.register, bit)).collect();
        Cell { stage: &path.stages[at], tokens, wanted, draining: None }
    };
    path.stages.iter().enumerate().map(cell).collect()
}

impl Shifting {
    /// `None` if it would take more than `limit` cycles, or a path that streams cannot.
    pub fn new(paths: &[Path], limit: usize) -> Option<Self> {
        let (mut shifting, mut all) =
            (Shifting::default(), Vec::from_iter(paths.iter().map(cells_of)));
        while !all.iter().flatten().all(|cell| are_fresh(&cell.tokens)) {
            if shifting.cycles.len() >= limit {
                return None;
            }
            let mut cycle = Cycle::default();
            for (path, cells) in paths.iter().zip(&mut all).filter(|it| it.0.streams) {
                shifting.stream(path, cells, &mut cycle)?;
            }
            for (path, cells) in paths.iter().zip(&mut all).filter(|it| !it.0.streams) {
                shifting.advance(path, cells, &mut cycle);
            }
            shifting.cycles.push(cycle.actions);
        }
        for (path, cell) in
            paths.iter().zip(&all).flat_map(|(path, cells)| cells.iter().map(move |it| (path, it)))
        {
            for (&token, &bit) in cell.tokens.iter().zip(&cell.stage.order) {
                if let Token::Fresh(cycle, pin) = token {
                    let (cell, pin) = ((cell.stage.register, bit), (path.links[0].from, pin));
                    shifting.loads.push(Crossing { cell, cycle: cycle as usize, pin });
                }
            }
        }
        Some(shifting)
    }

    /// Notes the old bits that the last stage shows at the output in this cycle.
    fn unload(&mut self, last: &Cell<'_>, exit: &Route) {
        for (token, bits) in last.offer().into_iter().zip(&exit.bits) {
            if let Token::Old(register, bit) = token {
                let (cell, pin) = ((register, bit), (exit.to, bits.1));
                self.unloads.push(Crossing { cell, cycle: self.cycles.len(), pin });
            }
        }
    }

    /// What the input of a path offers in this cycle.
    fn supply(&self, path: &Path) -> Vec<Token> {
        path.links[0].bits.iter().map(|it| Token::Fresh(self.cycles.len() as u32, it.0)).collect()
    }

    /// Steps every stage at once; `None` if the links cannot all be open together.
    fn stream<'a>(
        &mut self,
        path: &'a Path,
        cells: &mut [Cell<'_>],
        cycle: &mut Cycle<'a>,
    ) -> Option<()> {
        let (exit, mut offer) = (&path.links[cells.len()], self.supply(path));
        cycle.open(exit, Some(exit.to)).then_some(())?;
        self.unload(&cells[cells.len() - 1], exit);
        for (at, (cell, link)) in cells.iter_mut().zip(&path.links).enumerate() {
            cycle.open(link, (at == 0).then_some(link.from)).then_some(())?;
            let given = std::mem::replace(&mut offer, cell.offer());
            cell.make(Move::Step, &given, &mut cycle.actions);
        }
        Some(())
    }

    fn advance<'a>(&mut self, path: &'a Path, cells: &mut [Cell<'_>], cycle: &mut Cycle<'a>) {
        let (last, exit) = (cells.len() - 1, &path.links[cells.len()]);
        if cells[last].shows_old() && cycle.open(exit, Some(exit.to)) {
            self.unload(&cells[last], exit);
            cells[last].give(exit.bits.len());
        }
        // Fresh bits must not get ahead of old ones, which would wait for them for ever.
        let first_old = cells.iter().position(|cell| has_old(&cell.tokens)).unwrap_or(cells.len());
        cells.iter_mut().skip(first_old + 1).for_each(Cell::drop_fresh);
        let mut is_last = first_old == cells.len();
        for (at, link) in path.links[..=last].iter().enumerate().rev() {
            let mut step = cells[at].wish(first_old < at, is_last);
            is_last &= step == Move::Hold;
            let (mut offer, before) = (Vec::new(), at.checked_sub(1));
            if matches!(step, Move::Load | Move::Step) {
                let is_ready = |cell: &Cell<'_>| {
                    if has_old(&cell.tokens) { cell.shows_old() } else { cell.shows_fresh() }
                };
                let port = before.is_none().then_some(link.from);
                match before.is_none_or(|it| is_ready(&cells[it])) && cycle.open(link, port) {
                    true => {
                        offer = before.map_or_else(|| self.supply(path), |it| cells[it].offer())
                    }
                    false => step = Move::Hold,
                }
            }
            let taken = cells[at].make(step, &offer, &mut cycle.actions);
            before.filter(|_| taken > 0).into_iter().for_each(|it| cells[it].give(taken));
        }
    }
}
