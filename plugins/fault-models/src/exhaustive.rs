//! The `gate-exhaustive` pass: every cell is to meet every combination of its inputs, and be seen.
//!
//! Cho, Mitra and McCluskey, "Gate exhaustive testing", ITC 2005.

use crate::cells::{self, Cell};
use kensa_plugin::faults::{Case, ConditionalFault, ConditionalFaults};
use kensa_plugin::prelude::*;

pub fn spec() -> PassSpec {
    PassSpec::new("gate-exhaustive", "List a fault for each input combination of each cell")
        .help(
            "The fault `u1/Y:011` makes the output Y of u1 wrong when its inputs, in the library's order, \
             are 0, 1 and 1. `atpg`, `fault-sim` and `diagnose` then work on these faults.",
        )
        .needs("netlist")
        .makes("conditional-faults")
        .param("max-inputs", ParamKind::integer(1..=12), "6", "Leave out cells with more inputs than this.")
}

fn faults(cell: &Cell<'_>) -> impl Iterator<Item = ConditionalFault> {
    let width = cell.inputs.len();
    let each = cell
        .outputs
        .iter()
        .flat_map(move |output| (0..1u32 << width).map(move |row| (output, row)));
    each.filter_map(move |(output, row)| {
        let values = Vec::from_iter((0..width).rev().map(|bit| Logic::from(row >> bit & 1 == 1)));
        let fault = Fault { line: Line::Stem(output.net), stuck: !output.value(&values).known()? };
        let when =
            cell.inputs.iter().zip(values).map(|(&(_, net), value)| (net, value == Logic::One));
        Some(ConditionalFault {
            name: format!("{}/{}:{row:0width$b}", cell.name, output.pin),
            cases: vec![Case { fault, when: when.collect(), before: Vec::new() }],
        })
    })
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let (netlist, widest) = (design.get::<Netlist>()?, params.get::<usize>("max-inputs")?);
    let (mut cells, others) = cells::combinational(&netlist);
    let wide = Vec::from_iter(
        cells.extract_if(.., |cell| cell.inputs.len() > widest).map(|cell| cell.name),
    );
    crate::warn_of_skipped(
        &format!("cells with more than {widest} inputs, which `max-inputs` would allow"),
        &wide,
    );
    if !others.is_empty() {
        kensa_plugin::note(&format!(
            "{} flip-flops, latches, tristates and the like get no faults",
            others.len()
        ));
    }
    let model =
        ConditionalFaults::new("gate-exhaustive", false, cells.iter().flat_map(faults).collect());
    Ok(crate::keep(design, &model)?
        .metric("cells", cells.len())
        .metric("skipped_cells", wide.len() + others.len()))
}
