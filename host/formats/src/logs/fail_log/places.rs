//! What a log calls each response column.

use crate::{did_you_mean, excerpt};
use kensa_model::{NetId, Netlist};
use rustc_hash::FxHashMap;
use std::borrow::Cow;

pub struct Places<'a> {
    /// The name of each output. The second of two with one name is `name@2`.
    outputs: Vec<Cow<'a, str>>,
    /// The column of each output, flip-flop and flip-flop instance.
    columns: FxHashMap<Cow<'a, str>, u32>,
    /// The column of each scan cell, from the scan input on.
    pub chains: Vec<Vec<u32>>,
}

impl<'a> Places<'a> {
    pub fn new(netlist: &'a Netlist) -> Self {
        let mut columns: FxHashMap<Cow<'a, str>, u32> = FxHashMap::default();
        let mut repeats: FxHashMap<&str, usize> = FxHashMap::default();
        let mut outputs = Vec::new();
        for (column, output) in (0..).zip(&netlist.outputs) {
            let mut name = Cow::Borrowed(output.name.as_str());
            while columns.contains_key(&name) {
                let count = repeats.entry(&output.name).or_insert(1);
                *count += 1;
                name = format!("{}@{count}", output.name).into();
            }
            columns.insert(name.clone(), column);
            outputs.push(name);
        }
        let captures: FxHashMap<NetId, u32> =
            netlist.scanned().zip(outputs.len() as u32..).collect();
        let nets = netlist.scanned().map(|flop| (netlist[flop].name.as_str(), flop));
        let instances = netlist.annotations.mapping.iter().flat_map(|mapping| {
            let instances = &mapping.structure.instances;
            mapping.flops.iter().map(move |flop| (instances[flop.instance].name.as_str(), flop.net))
        });
        for (name, flop) in nets.chain(instances) {
            if let Some(&column) = captures.get(&flop) {
                columns.entry(name.into()).or_insert(column);
            }
        }
        let orders = netlist.shift_orders().into_iter();
        let chains =
            orders.map(|cells| cells.iter().map(|cell| captures[&cell.flop]).collect()).collect();
        Places { outputs, columns, chains }
    }

    /// The column of a pin, whose name may be escaped as in Verilog.
    pub fn pin(&self, name: &str) -> Result<u32, String> {
        let found = self.columns.get(name).or_else(|| self.columns.get(name.strip_prefix('\\')?));
        found.copied().ok_or_else(|| {
            let hint = did_you_mean(name, self.columns.keys());
            let hint = if hint.is_empty() { "; give the netlist that was tested" } else { &hint };
            format!("`{}` is not an output or a scan flip-flop{hint}", excerpt(name))
        })
    }

    /// How a `FAIL` line names each column.
    pub fn spellings(&self) -> Vec<String> {
        let mut spellings: Vec<String> =
            self.outputs.iter().map(|name| format!("pin={name}")).collect();
        spellings.resize(
            spellings.len() + self.chains.iter().map(Vec::len).sum::<usize>(),
            String::new(),
        );
        for (chain, cells) in self.chains.iter().enumerate() {
            for (cell, &column) in cells.iter().enumerate() {
                spellings[column as usize] = format!("chain={chain} cell={cell}");
            }
        }
        spellings
    }
}
