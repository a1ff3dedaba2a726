//! Modules as they are written, before the hierarchy is flattened.

use kensa_model::Gate;
use kensa_model::cells::Direction;
use rustc_hash::{FxHashMap, FxHashSet};

/// The widest signal or expression.
pub const MAX_WIDTH: usize = 1 << 20;

/// An expression. Constants are the bytes `0`, `1`, `x` and `z`, the least significant first.
#[derive(Clone, Debug, PartialEq)]
pub enum Expr<'a> {
    Name(&'a str),
    Select(&'a str, i32, i32),
    Constant(Vec<u8>),
    /// Parts, the most significant first, and how often they repeat.
    Concat(Vec<Expr<'a>>, usize),
    /// A gate for each bit.
    Bitwise(Gate, Vec<Expr<'a>>),
    /// One gate over all bits.
    Reduce(Gate, Box<Expr<'a>>),
    /// The condition, and the values when it holds and when it does not.
    Choice(Box<[Expr<'a>; 3]>),
}

impl<'a> Expr<'a> {
    pub fn reduce(gate: Gate, operand: Self) -> Self {
        Expr::Reduce(gate, Box::new(operand))
    }

    pub fn choice(condition: Self, high: Self, low: Self) -> Self {
        Expr::Choice(Box::new([condition, high, low]))
    }

    /// The expression, or its logical negation.
    pub fn at_level(self, level: bool) -> Self {
        if level { self } else { Expr::reduce(Gate::Nor, self) }
    }

    /// Whether something can drive it.
    pub fn is_target(&self) -> bool {
        match self {
            Expr::Name(_) | Expr::Select(..) => true,
            Expr::Concat(parts, 1) => parts.iter().all(Expr::is_target),
            _ => false,
        }
    }

    pub fn is_floating(&self) -> bool {
        matches!(self, Expr::Constant(bits) if bits.iter().all(|&bit| bit == b'z'))
    }
}

/// Flip-flops or latches, one for each bit of `target`.
#[derive(Debug)]
pub struct Register<'a> {
    pub target: Expr<'a>,
    pub latch: bool,
    /// Active high.
    pub clock: Expr<'a>,
    pub data: Expr<'a>,
    /// Asynchronous conditions and the constants they force, the strongest first.
    pub forces: Vec<(Expr<'a>, Vec<u8>)>,
}

/// A port of an instance: its name unless it goes by position, and what it is connected to.
pub type Connection<'a> = (Option<&'a str>, Option<Expr<'a>>);

#[derive(Debug)]
pub enum Item<'a> {
    Assign(Expr<'a>, Expr<'a>),
    /// A primitive: its keyword, its name or nothing, and its terminals.
    Gate(&'a str, &'a str, Vec<Expr<'a>>),
    Instance {
        module: &'a str,
        name: std::borrow::Cow<'a, str>,
        pins: Vec<Connection<'a>>,
    },
    Register(Box<Register<'a>>),
}

#[derive(Clone, Copy, Debug, Default)]
pub struct Signal {
    pub direction: Option<Direction>,
    pub range: Option<(i32, i32)>,
    pub signed: bool,
}

impl Signal {
    pub fn width(&self) -> usize {
        self.range.map_or(1, |(left, right)| left.abs_diff(right) as usize + 1)
    }
}

/// Why a module cannot be used.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub line: usize,
    pub message: String,
    /// Whether it may be sound Verilog that needs synthesis.
    pub behavioural: bool,
}

#[derive(Debug, Default)]
pub struct Module<'a> {
    pub name: &'a str,
    /// The index of its file among the inputs.
    pub file: usize,
    pub line: usize,
    pub ports: Vec<&'a str>,
    pub signals: FxHashMap<&'a str, Signal>,
    /// Each with its line.
    pub items: Vec<(usize, Item<'a>)>,
    /// The modules that it instantiates; if it was refused, every name in it.
    pub uses: FxHashSet<&'a str>,
    /// Whether `` `celldefine `` or a `specify` block marks it as a cell.
    pub marked: bool,
    /// It matters only if the module is used: libraries hold much that a netlist never needs.
    pub refusal: Option<Refusal>,
}

impl Module<'_> {
    /// Whether it is small and flat enough to be a cell.
    pub fn could_be_cell(&self) -> bool {
        let scalar = |port| self.signals.get(port).is_some_and(|it: &Signal| it.range.is_none());
        let leaf = self.refusal.is_none() && self.uses.is_empty() && self.items.len() <= 32;
        self.marked || leaf && self.ports.len() <= 24 && self.ports.iter().all(scalar)
    }

    pub fn stores(&self) -> bool {
        self.items.iter().any(|(_, item)| matches!(item, Item::Register(_)))
    }
}
