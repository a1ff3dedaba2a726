//! The `cell-aware` pass, and the tables of defects that it works from.

use crate::cells::{self, Cell};
use crate::sheet::{self, excerpt};
use kensa_plugin::faults::{Case, ConditionalFault, ConditionalFaults};
use kensa_plugin::model::Artifact;
use kensa_plugin::prelude::*;
use rustc_hash::FxHashMap;
use serde::{Deserialize, Serialize};

/// A pin, and its values in the cycle before and in the last.
type Condition = (String, [Option<bool>; 2]);

#[derive(Serialize, Deserialize)]
struct Row {
    place: String,
    inputs: Vec<Condition>,
    /// A pin, and what the defective cell then drives there.
    output: (String, bool),
}

#[derive(Serialize, Deserialize)]
struct Defect {
    /// A type of cell or, with `*` at its end, the start of some.
    cell: String,
    name: String,
    rows: Vec<Row>,
}

#[derive(Serialize, Deserialize)]
struct Defects(Vec<Defect>);

impl Artifact for Defects {
    const KIND: &'static str = "cell-defects";
    const DERIVED_FROM: &'static [&'static str] = &[];
}

pub fn format() -> FormatSpec {
    FormatSpec::new(
        "cell-defects",
        "What defective cells do: cell,defect,inputs,output",
        &["defects"],
    )
    .makes(Defects::KIND)
}

fn condition(word: &str) -> Option<Condition> {
    let (pin, value) = word.rsplit_once('=')?;
    let letters = match value.to_uppercase().as_str() {
        "R" => "01".into(),
        "F" => "10".into(),
        "" => return None,
        letters => format!("{letters:X>2}"),
    };
    let values = letters.chars().map(|letter| Logic::from_char(letter).map(Logic::known));
    Some((pin.into(), values.collect::<Option<Vec<_>>>()?.try_into().ok()?))
}

fn parse_row(place: String, inputs: &str, output: &str) -> Result<Row> {
    let mut conditions: Vec<Condition> = Vec::new();
    for word in inputs.split_whitespace() {
        let own = condition(word).filter(|own| conditions.iter().all(|other| other.0 != own.0));
        conditions.push(own.ok_or_else(|| {
            let values = "0, 1, X, R, F, or two digits for two cycles";
            format!(
                "{place}: `{}` is not PIN=VALUE for a pin of its own; a value is {values}",
                excerpt(word)
            )
        })?);
        if conditions.len() > Case::MAX_CONDITIONS / 2 {
            return Err(format!(
                "{place}: a row may have at most {} inputs",
                Case::MAX_CONDITIONS / 2
            )
            .into());
        }
    }
    match condition(output).filter(|_| !output.contains(char::is_whitespace)) {
        Some((pin, [None, Some(value)])) => {
            Ok(Row { place, inputs: conditions, output: (pin, value) })
        }
        _ => Err(format!(
            "{place}: write the wrong output as PIN=0 or PIN=1, not `{}`",
            excerpt(output)
        )
        .into()),
    }
}

pub fn read(design: &mut Design, files: &[File]) -> Result<()> {
    let (mut defects, mut known) = (Vec::new(), FxHashMap::default());
    for file in files {
        for row in
            sheet::rows(file.name(), &file.text(), ["cell", "defect", "inputs", "output"], 4)?
        {
            let [cell, name, inputs, output] = row.fields;
            let name = Vec::from_iter(name.split_whitespace()).join("_");
            Netlist::check_name(&name).map_err(|problem| format!("{}: {problem}", row.place))?;
            let at = *known.entry((cell.to_lowercase(), name.clone())).or_insert_with(|| {
                defects.push(Defect { cell, name, rows: Vec::new() });
                defects.len() - 1
            });
            defects[at].rows.push(parse_row(row.place, &inputs, &output)?);
        }
    }
    design.set(&Defects(defects))
}

pub fn spec() -> PassSpec {
    PassSpec::new("cell-aware", "List a fault for each defect that a table gives for each cell")
        .help(
            "A row of the table says what a defective cell drives under some inputs; the fault `u1:open3` is \
             detected when one row of open3 makes u1 wrong, and that is seen. A defect with a value in the \
             cycle before is a delay. `atpg`, `fault-sim` and `diagnose` then work on these faults.",
        )
        .needs("netlist")
        .needs(Defects::KIND)
        .makes("conditional-faults")
        .optional("cycles", ParamKind::integer(1..=2), "Take the defects that need so many; 1 unless there are only delays.")
}

impl Defect {
    fn is_delay(&self) -> bool {
        self.rows.iter().flat_map(|row| &row.inputs).any(|(_, [before, _])| before.is_some())
    }

    fn is_of(&self, kind: &str) -> bool {
        let (kind, own) = (kind.to_lowercase(), self.cell.to_lowercase());
        own.strip_suffix('*').map_or(own == kind, |start| kind.starts_with(start))
    }

    /// Its fault in one cell; none if no row differs from what a connected output does.
    fn fault(
        &self,
        cell: &Cell<'_>,
        all_outputs: &[&str],
        netlist: &Netlist,
    ) -> Result<Option<ConditionalFault>> {
        let mut cases = Vec::new();
        for Row { place, inputs, output: (pin, stuck) } in &self.rows {
            let (mut values, mut cycles) =
                (vec![Logic::X; cell.inputs.len()], [Vec::new(), Vec::new()]);
            for (name, levels) in inputs {
                let at = cell
                    .inputs
                    .iter()
                    .position(|(own, _)| own.eq_ignore_ascii_case(name))
                    .ok_or_else(|| {
                        let known = Vec::from_iter(cell.inputs.iter().map(|(own, _)| own.as_str()))
                            .join(" ");
                        format!(
                            "{place}: `{}` has no input `{}`; it has {known}",
                            cell.kind,
                            excerpt(name)
                        )
                    })?;
                values[at] = levels[1].map_or(Logic::X, Logic::from);
                cycles.iter_mut().zip(levels).for_each(|(list, level)| {
                    list.extend(level.map(|own| (cell.inputs[at].1, own)))
                });
            }
            if !all_outputs.iter().any(|own| own.eq_ignore_ascii_case(pin)) {
                return Err(format!(
                    "{place}: `{}` has no output `{}`; it has {}",
                    cell.kind,
                    excerpt(pin),
                    all_outputs.join(" ")
                )
                .into());
            }
            let output = cell.outputs.iter().find(|own| own.pin.eq_ignore_ascii_case(pin));
            if let Some(output) = output.filter(|own| own.value(&values) != Logic::from(*stuck)) {
                let [before, when] = cycles;
                cases.push(Case {
                    fault: Fault { line: Line::Stem(output.net), stuck: *stuck },
                    when,
                    before,
                });
            }
        }
        if cases.is_empty() {
            return Ok(None);
        }
        let fault = ConditionalFault { name: format!("{}:{}", cell.name, self.name), cases };
        let misfit =
            |problem| format!("{}: the defect `{}`: {problem}", self.rows[0].place, self.name);
        fault.validate(netlist, true).map_err(misfit)?;
        Ok(Some(fault))
    }
}

/// The output pins of a type of cell, connected or not.
fn output_pins<'a>(netlist: &'a Netlist, kind: &str) -> Vec<&'a str> {
    let mut types = netlist.annotations.mapping.iter().flat_map(|mapping| &mapping.structure.cells);
    let pins = |cell: &'a kensa_plugin::model::cells::Cell| {
        cell.outputs().map(|(pin, _)| cell.pins[pin].name.as_str()).collect()
    };
    types.find(|cell| cell.name == kind).map_or(vec!["Y"], pins)
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let (netlist, Defects(defects)) = (design.get::<Netlist>()?, design.get()?);
    let delays = params
        .optional::<u32>("cycles")?
        .map_or(defects.iter().all(Defect::is_delay), |cycles| cycles == 2);
    let (taken, rest): (Vec<&Defect>, Vec<_>) =
        defects.iter().partition(|defect| defect.is_delay() == delays);
    if !rest.is_empty() {
        kensa_plugin::note(&format!(
            "{} defects of the table need cycles={}, and are left out",
            rest.len(),
            if delays { 1 } else { 2 }
        ));
    }
    let ((cells, mut others), mut by_kind) = (cells::combinational(&netlist), FxHashMap::default());
    let (mut faults, mut harmless, mut covered) = (Vec::new(), Vec::new(), 0);
    for cell in &cells {
        let (own, outputs) = by_kind.entry(cell.kind.as_str()).or_insert_with(|| {
            (
                Vec::from_iter(taken.iter().filter(|defect| defect.is_of(&cell.kind))),
                output_pins(&netlist, &cell.kind),
            )
        });
        covered += usize::from(!own.is_empty());
        for (at, defect) in own.iter().enumerate() {
            if let Some(other) = own[..at].iter().find(|other| other.name == defect.name) {
                let [here, there] = [defect, other].map(|own| &own.rows[0].place);
                return Err(format!(
                    "{here}: `{}` has a defect `{}` at {there} too; rename one",
                    cell.kind, defect.name
                )
                .into());
            }
            match defect.fault(cell, outputs, &netlist)? {
                Some(fault) => faults.push(fault),
                None => harmless.push(format!("{}:{}", cell.name, defect.name)),
            }
        }
    }
    let mut lacking = Vec::from_iter(
        by_kind.iter().filter(|(_, (own, _))| own.is_empty()).map(|(&kind, _)| kind),
    );
    lacking.sort_unstable();
    others.sort_unstable();
    others.dedup();
    let is_used = |defect: &&&Defect| by_kind.keys().chain(&others).any(|kind| defect.is_of(kind));
    let mut unused =
        Vec::from_iter(taken.iter().filter(|own| !is_used(own)).map(|own| excerpt(&own.cell)));
    unused.dedup();
    crate::warn_of_skipped("types of cell in the table that the design does not use", &unused);
    others.retain(|kind| taken.iter().any(|defect| defect.is_of(kind)));
    crate::warn_of_skipped("types of cell for which the table has no defect", &lacking);
    crate::warn_of_skipped(
        "types of cell where they store a bit, share a wire or have an open input",
        &others,
    );
    crate::warn_of_skipped("faults whose rows change no connected output", &harmless);
    let report = crate::keep(design, &ConditionalFaults::new("cell-aware", delays, faults))?;
    Ok(report.metric("cells", covered).metric("cells_without_defects", cells.len() - covered))
}
