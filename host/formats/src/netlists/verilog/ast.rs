//! Modules as they are written, before the hierarchy is flattened.

use kensa_model::Gate;
use kensa_model::cells::Direction;
use rustc_hash::{FxHashMap, FxHashSet};
use std::borrow::Cow;
use std::ops::Range;

/// The widest signal or expression.
pub const MAX_WIDTH: usize = 1 << 20;

/// An expression. Bits are the bytes `0`, `1`, `x` and `z`, the least significant first.
#[derive(Clone, Debug, PartialEq)]
pub enum Expr<'a> {
    Name(&'a str),
    Select(&'a str, i32, i32),
    /// A select whose bounds are computed: `:`, `+:` or `-:` stands between them.
    Slice(Box<(&'a str, &'a str, [Expr<'a>; 2])>),
    Constant(Vec<u8>),
    /// A constant without a size, whose top bit fills any width.
    Fill(Vec<u8>),
    /// A plain decimal number.
    Integer(i32),
    /// Parts, the most significant first.
    Concat(Vec<Expr<'a>>),
    /// How often, and what.
    Repeat(Box<[Expr<'a>; 2]>),
    Signed(Box<Expr<'a>>),
    /// A gate for each bit.
    Bitwise(Gate, Vec<Expr<'a>>),
    /// One gate over all bits.
    Reduce(Gate, Box<Expr<'a>>),
    /// The condition, and the values when it holds and when it does not.
    Choice(Box<[Expr<'a>; 3]>),
    /// An operator that is structure only on constants.
    Arithmetic(&'a str, Box<[Expr<'a>; 2]>),
    /// The text of a parameter's value that is not bits, such as a real number.
    Opaque(&'a str),
}

impl<'a> Expr<'a> {
    pub fn reduce(gate: Gate, operand: Self) -> Self {
        Expr::Reduce(gate, Box::new(operand))
    }

    pub fn choice(condition: Self, high: Self, low: Self) -> Self {
        Expr::Choice(Box::new([condition, high, low]))
    }

    pub fn arithmetic(operator: &'a str, left: Self, right: Self) -> Self {
        Expr::Arithmetic(operator, Box::new([left, right]))
    }

    /// The expression, or its logical negation.
    pub fn at_level(self, level: bool) -> Self {
        if level { self } else { Expr::reduce(Gate::Nor, self) }
    }

    /// The signal or parameter that it is, or is a part of.
    pub fn name(&self) -> Option<&'a str> {
        match self {
            Expr::Name(name) | Expr::Select(name, ..) => Some(name),
            Expr::Slice(slice) => Some(slice.0),
            _ => None,
        }
    }

    pub fn operands(&self) -> &[Expr<'a>] {
        match self {
            Expr::Slice(slice) => &slice.2,
            Expr::Concat(parts) | Expr::Bitwise(_, parts) => parts,
            Expr::Repeat(pair) | Expr::Arithmetic(_, pair) => &pair[..],
            Expr::Signed(operand) | Expr::Reduce(_, operand) => std::slice::from_ref(operand),
            Expr::Choice(parts) => &parts[..],
            _ => &[],
        }
    }

    /// Whether `test` accepts every name in it.
    pub fn all_names(&self, test: &mut impl FnMut(&'a str) -> bool) -> bool {
        self.name().is_none_or(&mut *test)
            && self.operands().iter().all(|part| part.all_names(test))
    }

    /// Whether something can drive it.
    pub fn is_target(&self) -> bool {
        match self {
            Expr::Concat(parts) => parts.iter().all(Expr::is_target),
            _ => self.name().is_some(),
        }
    }
}

/// The left and right end of a range.
pub type Bounds<'a> = Option<Box<[Expr<'a>; 2]>>;

/// Flip-flops or latches, one for each bit of `target`.
#[derive(Debug)]
pub struct Register<'a> {
    pub target: Expr<'a>,
    pub latch: bool,
    /// Active high.
    pub clock: Expr<'a>,
    pub data: Expr<'a>,
    /// Asynchronous conditions and the constants they force, the strongest first.
    pub forces: Vec<(Expr<'a>, Expr<'a>)>,
}

/// A port of an instance: its name unless it goes by position, and what it is connected to.
pub type Connection<'a> = (Option<&'a str>, Option<Expr<'a>>);

/// The keywords of the strengths with which something drives 0 and 1.
pub type Strength<'a> = [&'a str; 2];

/// A value given to a parameter of an instance.
#[derive(Clone, Debug)]
pub struct Override<'a> {
    /// Its name, unless it goes by position.
    pub name: Option<&'a str>,
    pub value: Expr<'a>,
    pub text: &'a str,
}

/// What few instances, primitives and assignments have.
#[derive(Clone, Debug, Default)]
pub struct Extras<'a> {
    pub attributes: &'a str,
    pub strength: Option<Strength<'a>>,
    pub overrides: Vec<Override<'a>>,
    /// The range of an array of instances.
    pub array: Bounds<'a>,
    /// Whether `.*` connects the ports that are not listed.
    pub wildcard: bool,
}

/// A generate loop.
#[derive(Debug)]
pub struct Loop<'a> {
    pub variable: &'a str,
    pub first: Expr<'a>,
    pub condition: Expr<'a>,
    pub next: Expr<'a>,
    pub body: Module<'a>,
}

#[derive(Debug)]
pub enum Item<'a> {
    Assign(Expr<'a>, Expr<'a>),
    /// A primitive: its keyword, its name or nothing, and its terminals.
    Gate(&'a str, &'a str, Vec<Expr<'a>>),
    Instance {
        module: &'a str,
        name: Cow<'a, str>,
        pins: Vec<Connection<'a>>,
    },
    With(Box<(Extras<'a>, Item<'a>)>),
    Register(Box<Register<'a>>),
    /// A variable, and what it starts from in simulation.
    Initial(Expr<'a>, Expr<'a>),
    /// A net that is more than a wire: the keyword of its type, and its name.
    Net(&'a str, &'a str),
    Loop(Box<Loop<'a>>),
    /// Generate blocks, of which the first whose condition holds is used.
    Branches(Vec<(Expr<'a>, Module<'a>)>),
}

impl<'a> Item<'a> {
    /// The item without its extras.
    pub fn bare(&self) -> &Item<'a> {
        match self {
            Item::With(pair) => &pair.1,
            _ => self,
        }
    }
}

#[derive(Clone, Debug, Default)]
pub struct Signal<'a> {
    pub direction: Option<Direction>,
    pub range: Bounds<'a>,
    pub signed: bool,
}

#[derive(Debug)]
pub struct Parameter<'a> {
    pub name: &'a str,
    pub line: usize,
    pub local: bool,
    pub range: Bounds<'a>,
    pub signed: bool,
    pub value: Expr<'a>,
    pub text: &'a str,
}

/// A user-defined primitive's table.
#[derive(Debug)]
pub struct Table<'a> {
    pub text: &'a str,
    pub sequential: bool,
    pub initial: Option<bool>,
}

/// Why a module cannot be used, or something to say about it.
#[derive(Clone, Debug)]
pub struct Refusal {
    pub line: usize,
    pub message: String,
    /// Whether it may be sound Verilog that needs synthesis.
    pub behavioural: bool,
}

/// A module, a user-defined primitive, or a generate block.
#[derive(Debug, Default)]
pub struct Module<'a> {
    pub name: &'a str,
    /// The index of its file among the inputs.
    pub file: usize,
    pub line: usize,
    /// The number of a generate block's construct, which names it if nothing else does.
    pub ordinal: usize,
    pub attributes: &'a str,
    /// The name of each port; empty for one that goes only by position.
    pub ports: Vec<&'a str>,
    /// What the ports that are not plain signals stand for, by position.
    pub port_expressions: FxHashMap<usize, Expr<'a>>,
    pub signals: FxHashMap<&'a str, Signal<'a>>,
    pub signal_attributes: FxHashMap<&'a str, &'a str>,
    pub parameters: Vec<Parameter<'a>>,
    /// The path of each instance that a `defparam` reaches, and the value.
    pub defparams: Vec<(Vec<&'a str>, Override<'a>)>,
    /// Each with its line.
    pub items: Vec<(usize, Item<'a>)>,
    pub table: Option<Table<'a>>,
    /// The modules that it instantiates, or seems to if it was refused.
    pub uses: FxHashSet<&'a str>,
    /// Whether `` `celldefine `` or a `specify` block marks it as a cell.
    pub marked: bool,
    /// Whether it is marked, or is small and flat enough to be a cell.
    pub could_be_cell: bool,
    /// Whether it has a delay or a `specify` block.
    pub timed: bool,
    /// Whether its parameters bear on its logic.
    pub configurable: bool,
    /// The level that `` `unconnected_drive `` gives its open inputs.
    pub open_level: Option<bool>,
    /// Whether `` `default_nettype none `` forbids nets that are not declared.
    pub strict: bool,
    /// The type of such nets, unless it is `wire`.
    pub implicit: Option<&'a str>,
    /// Its text, and where that lies in its file, with the comments and attributes before it.
    pub text: &'a str,
    pub span: Range<usize>,
    /// It matters only if the module is used: libraries hold much that a netlist never needs.
    pub refusal: Option<Refusal>,
    /// The parts of it that are passed over.
    pub warnings: Vec<Refusal>,
}

impl<'a> Module<'a> {
    /// What the port at this position stands for.
    pub fn port(&self, at: usize) -> Cow<'_, Expr<'a>> {
        let plain = || Cow::Owned(Expr::Name(self.ports[at]));
        self.port_expressions.get(&at).map_or_else(plain, Cow::Borrowed)
    }

    pub fn direction(&self, at: usize) -> Direction {
        let mut found = None;
        self.port(at).all_names(&mut |name| {
            let own = self.signals.get(name).and_then(|signal| signal.direction);
            found = if found.is_some() && own.is_some() && found != own {
                Some(Direction::Inout)
            } else {
                own.or(found)
            };
            true
        });
        found.unwrap_or(Direction::Input)
    }

    /// Its name without what Yosys adds for the values of parameters.
    pub fn source_name(&self) -> &'a str {
        let derived = self.name.strip_prefix("$paramod");
        derived.and_then(|name| name.split('\\').nth(1)).unwrap_or(self.name)
    }

    pub fn stores(&self) -> bool {
        self.items.iter().any(|(_, item)| matches!(item.bare(), Item::Register(_)))
    }

    /// Whether it says nothing but what its ports are.
    pub fn is_empty(&self) -> bool {
        let is_supply = |(_, item): &(usize, Item<'_>)| match item {
            Item::Net(word, name) => word.starts_with("supply") && !self.ports.contains(name),
            _ => false,
        };
        self.refusal.is_none()
            && self.table.is_none()
            && self.port_expressions.is_empty()
            && self.items.iter().all(is_supply)
    }

    /// Whether it has the attribute with which Yosys marks a top module.
    pub fn claims_top(&self) -> bool {
        let text = self.attributes.replace(char::is_whitespace, "");
        ["(*top*)", "(*top=1*)", "(*top=32'd1*)"].iter().any(|mark| text.contains(mark))
    }

    pub fn is_behavioural(&self) -> bool {
        self.refusal.as_ref().is_some_and(|refusal| refusal.behavioural)
    }
}
