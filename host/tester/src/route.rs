//! Where the bits of a shift end up, proved for every state and all data.
//!
//! One cycle is played on symbols, a code for each pin, stored bit and bit of data. If the bits that
//! were taken as fixed come out as they went in, every further cycle does the same, and they are
//! composed by squaring. So a shift costs a few cycles, however long the chains are.

use crate::machine::Machine;
use crate::outcome::Level;
use crate::plan::cone;
use crate::player::{Action, Deed, Listener, Player, value_of};
use crate::rails::{Lit, Mux, Value};
use crate::symbols::{Symbols, code, decode};
use kensa_program::{Block, Event, PARAMETER, Piece, Program};

/// The cycles of a shift that are played as they are. They bring the pins to their levels, and then
/// the latches of the clock gates.
pub const LEAD: u64 = 2;

/// The most multiplexers in all cycles of a shift: for each bit that it moves, and in all. Past that,
/// what is not a plain copy is taken as unknown.
const MUXES_A_BIT: u64 = 16;
const MOST_MUXES: u64 = 1 << 20;

/// A parameter whose letters each drive or compare once, at one time.
pub struct Parameter {
    pub action: Action,
    /// For each letter, its level as the bits 1 (high) and 2 (low).
    pub levels: [u8; 128],
}

impl Parameter {
    fn new(program: &Program, table: usize, signal: usize) -> Option<Self> {
        let (mut action, mut levels) = (None, [0; 128]);
        for waveform in &program.tables[table].waveforms[signal] {
            let (time, deed, level) = match waveform.events[..] {
                [] if matches!(action, Some(Action { deed: Deed::Compare(_), .. })) => continue,
                [(time, Event::Drive(level))] => (time, Deed::Drive(Value::UNKNOWN), level),
                [(time, Event::Expect(level))] => {
                    (time, Deed::Compare(Level::Unknown), level.into())
                }
                _ => return None,
            };
            let first = action.get_or_insert(Action { time, signal, lanes: !0, deed });
            if first.time != time
                || std::mem::discriminant(&first.deed) != std::mem::discriminant(&deed)
            {
                return None;
            }
            let value = value_of(level);
            levels[waveform.letter as usize] = (value.one & 1 | value.zero & 2) as u8;
        }
        Some(Parameter { action: action?, levels })
    }

    /// Those of a block that repeats one cycle, if they are all of this kind.
    pub fn all(program: &Program, block: &Block) -> Option<Vec<Self>> {
        let [cycle] = &block.cycles[..] else { return None };
        let signals = cycle.letters.bytes().enumerate().filter(|&(_, letter)| letter == PARAMETER);
        signals.map(|(signal, _)| Parameter::new(program, cycle.table, signal)).collect()
    }

    pub fn compares(&self) -> bool {
        matches!(self.action.deed, Deed::Compare(_))
    }
}

/// What some cycles do, as a circuit. Its nodes are the constants, pins and stored bits before them;
/// the places of their data; and the multiplexers.
#[derive(Clone, PartialEq, Eq)]
pub struct Route {
    pub muxes: Vec<Mux>,
    /// For each of those first nodes, what it holds afterwards.
    pub ends: Vec<Lit>,
    /// For each place of the data, what shows there if it is compared.
    pub shown: Vec<Lit>,
}

impl Route {
    pub fn first_mux(&self) -> usize {
        self.ends.len() + self.shown.len()
    }

    fn map(&self, change: impl Fn(Lit) -> Lit) -> Route {
        Route {
            muxes: self.muxes.iter().map(|mux| mux.map(&change)).collect(),
            ends: self.ends.iter().map(|&lit| change(lit)).collect(),
            shown: self.shown.iter().map(|&lit| change(lit)).collect(),
        }
    }

    /// Without the multiplexers that nothing reads, and with unknowns for all if there are more than
    /// `most`. Tells whether it is still the same.
    fn pruned(mut self, most: u64) -> (Route, bool) {
        let first = self.first_mux();
        let mut is_kept = cone(first, &self.muxes, self.ends.iter().chain(&self.shown).copied());
        let fits = is_kept[first..].iter().filter(|&&is_kept| is_kept).count() as u64 <= most;
        is_kept[first..].iter_mut().for_each(|is_kept| *is_kept &= fits);
        let mut places = Vec::from_iter((0..first).map(Lit::of));
        for (mux, &is_kept) in std::mem::take(&mut self.muxes).into_iter().zip(&is_kept[first..]) {
            places.push(if is_kept { Lit::of(first + self.muxes.len()) } else { Lit::UNKNOWN });
            self.muxes.extend(is_kept.then_some(mux));
        }
        (self.map(|lit| lit.through(&places)), fits)
    }

    fn then(&self, next: &Route) -> Route {
        let is_source = |lit: Lit| lit.node() < self.first_mux();
        let mut both =
            self.map(|lit| if is_source(lit) { lit } else { lit.moved(next.shown.len()) });
        let later = next.map(|lit| match lit.node() {
            node if node < next.ends.len() => lit.through(&both.ends),
            node if node < next.first_mux() => lit.moved(self.shown.len()),
            _ => lit.moved(self.shown.len() + self.muxes.len()),
        });
        both.muxes.extend(later.muxes);
        both.shown.extend(later.shown);
        Route { ends: later.ends, ..both }
    }

    /// These cycles `times` over, which is at least once.
    pub fn repeated(&self, times: u64) -> Route {
        (0..times.ilog2()).rev().fold(self.clone(), |half, bit| {
            let even = half.then(&half);
            if times >> bit & 1 == 1 { even.then(self) } else { even }
        })
    }
}

/// What is proved of each cycle of a shift after its lead.
#[derive(PartialEq, Eq)]
pub struct Proof {
    /// The nodes that must be at these levels before the first, and then stay there.
    pub fixed: Vec<(usize, bool)>,
    pub cycle: Route,
    /// Whether no drivers can fight, and no race was seen.
    pub is_quiet: bool,
    /// Whether it knows all that playing the cycle would.
    pub is_exact: bool,
}

struct Watcher<'a> {
    parameters: &'a [Parameter],
    shown: Vec<Lit>,
    is_plain: bool,
    /// Whether no compared pin can float, which a route would show as unknown.
    is_driven: bool,
    is_quiet: bool,
}

impl Listener for Watcher<'_> {
    fn compare(&mut self, _: u64, action: &Action, value: Value, floats: Value) {
        self.is_driven &= floats.zero == !0;
        match self.parameters.binary_search_by_key(&action.signal, |own| own.action.signal) {
            Ok(at) => self.shown[at] = decode(value),
            Err(_) => self.is_plain = false,
        }
    }

    fn settled(&mut self, _: u64, machine: &mut Machine<'_>) {
        let clashes = &machine.plan().clashes;
        self.is_quiet &= machine.upsets.is_empty()
            && clashes.iter().all(|&(_, clash)| machine.rails.get(clash).zero == !0);
        machine.upsets.clear();
    }
}

impl Proof {
    /// `player` must be a new [`Player::shifter`], and `parameters` those of the block.
    pub fn find(
        mut player: Player<'_>,
        block: &Block,
        parameters: &[Parameter],
    ) -> Result<Option<Self>, String> {
        let nodes = player.chip.first_defect();
        let tracks = [(Piece { call: 0, start: 0, block, data: &[] }, !0)];
        let unknown = |place: usize| Some(parameters[place % parameters.len()].action);
        let shown = vec![Lit::FALSE; parameters.len()];
        let mut watcher =
            Watcher { parameters, shown, is_plain: true, is_driven: true, is_quiet: true };
        player.play(&tracks, 0..LEAD, Some(&unknown), &mut watcher)?;

        let mut fixed = Vec::new();
        for node in Lit::CONSTANTS..nodes {
            match player.machine.get(node) {
                level if level.known() == !0 => fixed.push((node, level.one != 0)),
                _ => player.machine.rails.set(node, code(Lit::of(node))),
            }
        }
        player.machine.symbols = Some(Symbols::new(nodes + parameters.len()));
        player.machine.refresh();
        let coded = |place: usize| {
            let at = place % parameters.len();
            let Parameter { action, .. } = parameters[at];
            let deed = Deed::Drive(code(Lit::of(nodes + at)));
            Some(if parameters[at].compares() { action } else { Action { deed, ..action } })
        };
        (watcher.is_driven, watcher.is_quiet) = (true, true);
        player.play(&tracks, LEAD..LEAD + 1, Some(&coded), &mut watcher)?;

        let ends = Vec::from_iter((0..nodes).map(|node| decode(player.machine.get(node))));
        let Watcher { shown, is_plain, is_driven, is_quiet, .. } = watcher;
        let holds = fixed.iter().all(|&(node, level)| ends[node] == Lit::constant(level));
        let Symbols { muxes, is_exact, .. } = player.machine.symbols.take().expect("it was set");
        let bits = nodes as u64 + block.repeats * parameters.len() as u64;
        let most = MOST_MUXES.min(MUXES_A_BIT * bits) / block.repeats;
        let (cycle, fits) = Route { muxes, ends, shown }.pruned(most);
        let proof = Proof { fixed, cycle, is_quiet, is_exact: is_exact && is_driven && fits };
        Ok((is_plain && holds).then_some(proof))
    }
}
