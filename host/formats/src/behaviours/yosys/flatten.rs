//! Expands the instances of a hierarchy, and gives each bit one number throughout.

use super::{Bit, Cell, File, Module, Problem, bit_of, problem};
use petgraph::unionfind::UnionFind;
use rustc_hash::FxHashMap;
use std::collections::BTreeMap;

/// The most levels of instances.
const MAX_DEPTH: usize = 64;
/// The most connections of single bits, each cell counting as [`CELL_COST`] more.
const MAX_SIZE: usize = 20_000_000;
const CELL_COST: usize = 40;

/// The bits of a word, the lowest first. 0 and 1 are the constants; `x` and `z` are 0.
pub type Bits = Vec<usize>;

pub struct FlatCell<'a> {
    pub name: &'a str,
    pub block: String,
    /// The name of the wire that it drives, or else its type.
    pub label: String,
    pub cell: &'a Cell,
    pub pins: BTreeMap<&'a str, Bits>,
}

#[derive(Default)]
pub struct Flat<'a> {
    pub inputs: Vec<(&'a str, Bits)>,
    pub outputs: Vec<(&'a str, Bits)>,
    pub cells: Vec<FlatCell<'a>>,
}

struct Flattener<'a> {
    file: &'a File,
    flat: Flat<'a>,
    same: UnionFind<usize>,
    size: usize,
    /// The numbers of the bits of the instance in hand.
    local: FxHashMap<u64, usize>,
}

struct Instance<'a> {
    module: &'a Module,
    path: String,
    depth: usize,
    pins: BTreeMap<&'a str, Bits>,
}

pub fn flatten<'a>(file: &'a File, top: &str) -> Result<Flat<'a>, Problem> {
    let mut flattener = Flattener {
        file,
        flat: Flat::default(),
        same: UnionFind::new(2),
        size: 0,
        local: FxHashMap::default(),
    };
    let (module, mut pins) = (&file.modules[top], BTreeMap::new());
    for (name, port) in module.ports.0.iter().filter(|it| !it.1.bits.is_empty()) {
        let bits = flattener.number(&port.bits);
        pins.insert(name.as_str(), bits.clone());
        match &*port.direction {
            "input" => flattener.flat.inputs.push((name, bits)),
            "output" => flattener.flat.outputs.push((name, bits)),
            _ => return Err(problem(name, "is neither an input nor an output; split it in two")),
        }
    }
    let mut open = vec![Instance { module, path: String::new(), depth: 0, pins }];
    while let Some(instance) = open.pop() {
        open.extend(flattener.expand(&instance)?.into_iter().rev());
    }
    let Flattener { mut flat, mut same, .. } = flattener;
    let constants = [0, 1].map(|bit| same.find_mut(bit));
    let ports = flat.inputs.iter_mut().chain(&mut flat.outputs).map(|port| &mut port.1);
    for bit in ports.chain(flat.cells.iter_mut().flat_map(|it| it.pins.values_mut())).flatten() {
        let root = same.find_mut(*bit);
        *bit = constants.iter().position(|&it| it == root).unwrap_or(root);
    }
    Ok(flat)
}

impl<'a> Flattener<'a> {
    fn number(&mut self, bits: &[Bit]) -> Bits {
        self.size += bits.len() + 1;
        let number = |bit: &Bit| match *bit {
            Bit::Constant(digit) => usize::from(digit == '1'),
            Bit::Net(net) => *self.local.entry(net).or_insert_with(|| self.same.new_set()),
        };
        bits.iter().map(number).collect()
    }

    /// Adds the cells of an instance, and gives the instances in it.
    fn expand(&mut self, instance: &Instance<'a>) -> Result<Vec<Instance<'a>>, Problem> {
        let Instance { module, ref path, depth, .. } = *instance;
        self.local.clear();
        for (name, port) in &module.ports.0 {
            let outside = instance.pins.get(name.as_str()).into_iter().flatten();
            for (inner, &outer) in self.number(&port.bits).into_iter().zip(outside) {
                self.same.union(inner, outer);
            }
        }
        self.size += module.netnames.len();
        let named = module.netnames.iter().filter(|it| !it.0.starts_with('$'));
        let names: FxHashMap<Bits, &String> =
            named.map(|(name, wire)| (self.number(&wire.bits), name)).collect();
        let within =
            |name: &str| if path.is_empty() { name.into() } else { format!("{path}/{name}") };
        let mut inner = Vec::new();
        for (name, cell) in &module.cells {
            let pins: BTreeMap<&str, Bits> =
                cell.connections.iter().map(|it| (&**it.0, self.number(it.1))).collect();
            self.size += CELL_COST + (path.len() + name.len()) / 8;
            if self.size > MAX_SIZE || depth > MAX_DEPTH {
                return Err(problem(
                    name,
                    format!(
                        "takes the design past {MAX_DEPTH} levels or {MAX_SIZE} connections; does a module contain itself?"
                    ),
                ));
            }
            match self.file.modules.get(&cell.kind) {
                Some(module) if bit_of(module.attributes.get("blackbox"), 0) => {
                    return Err(problem(name, "is a black box; give Yosys its source"));
                }
                Some(module) => {
                    inner.push(Instance { module, path: within(name), depth: depth + 1, pins })
                }
                None => {
                    let driven = pins.get("Q").or(pins.get("Y")).and_then(|bits| names.get(bits));
                    let label = within(driven.map_or(cell.kind.trim_matches(['$', '_']), |it| it));
                    self.flat.cells.push(FlatCell { name, block: path.clone(), label, cell, pins });
                }
            }
        }
        Ok(inner)
    }
}
