//! Reads the JSON that Yosys writes after `proc`, as RTL whose elements remember their instance.

mod cells;
mod flatten;
mod words;

use crate::{Diagnostic, Source, did_you_mean, excerpt};
use kensa_model::datapath::Rtl;
use serde::Deserialize;
use serde::de::{Deserializer, MapAccess, Visitor};
use serde_json::Value;
use std::collections::{BTreeMap, BTreeSet};
use std::marker::PhantomData;

const REMEDY: &str = "make it with `yosys -p 'prep -top TOP; memory; opt; write_json FILE.json'`";

#[derive(Deserialize)]
struct File {
    modules: BTreeMap<String, Module>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Module {
    attributes: BTreeMap<String, Value>,
    ports: InOrder<Wire>,
    cells: BTreeMap<String, Cell>,
    netnames: BTreeMap<String, Wire>,
}

#[derive(Default, Deserialize)]
#[serde(default)]
struct Wire {
    direction: String,
    bits: Vec<Bit>,
}

#[derive(Deserialize)]
#[serde(untagged)]
enum Bit {
    Net(u64),
    Constant(char),
}

#[derive(Deserialize)]
struct Cell {
    #[serde(rename = "type")]
    kind: String,
    #[serde(default)]
    parameters: BTreeMap<String, Value>,
    #[serde(default)]
    connections: BTreeMap<String, Vec<Bit>>,
}

/// The members of an object in the order of the file, which is the order of a module's ports.
#[derive(Default)]
struct InOrder<T>(Vec<(String, T)>);

impl<'de, T: Deserialize<'de>> Deserialize<'de> for InOrder<T> {
    fn deserialize<D: Deserializer<'de>>(from: D) -> Result<Self, D::Error> {
        struct Members<T>(PhantomData<T>);
        impl<'de, T: Deserialize<'de>> Visitor<'de> for Members<T> {
            type Value = InOrder<T>;
            fn expecting(&self, to: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                to.write_str("an object")
            }
            fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Self::Value, A::Error> {
                std::iter::from_fn(|| map.next_entry().transpose())
                    .collect::<Result<_, _>>()
                    .map(InOrder)
            }
        }
        from.deserialize_map(Members(PhantomData))
    }
}

/// One bit of a parameter or an attribute, which is a number or a string of binary digits.
fn bit_of(value: Option<&Value>, bit: usize) -> bool {
    match value {
        Some(Value::String(digits)) => digits.bytes().nth_back(bit) == Some(b'1'),
        Some(number) => bit < 64 && number.as_i64().is_some_and(|it| it >> bit & 1 == 1),
        None => false,
    }
}

/// Whether a file that starts with `head` is in this format.
pub fn recognise(head: &str) -> bool {
    head.trim_start().starts_with('{') && (head.contains("\"Yosys") || head.contains("\"modules\""))
}

/// Reads the module `top`, or else the one that is marked as the top or that nothing instantiates.
pub fn read(source: &Source, top: Option<&str>) -> Result<Rtl, Diagnostic> {
    let file: File = super::json::parse(source, REMEDY)?;
    let blame = |(name, problem): Problem| {
        let (text, quoted) = (source.text(), format!("{}:", Value::from(name)));
        let line = text.lines().position(|line| line.contains(&quoted));
        line.map_or_else(|| source.error(&problem), |line| source.error_at(line + 1, &problem))
    };
    let top = choose_top(&file, top).map_err(|problem| source.error(problem))?;
    let rtl = cells::lower(&flatten::flatten(&file, top).map_err(blame)?, top).map_err(blame)?;
    rtl.validate().map_err(|problem| source.error(problem))?;
    Ok(rtl)
}

/// The name in the file that is to blame, and what is wrong.
type Problem = (String, String);

fn problem(name: &str, what: impl std::fmt::Display) -> Problem {
    (name.into(), format!("`{}` {what}", excerpt(name)))
}

fn choose_top<'a>(file: &'a File, wanted: Option<&'a str>) -> Result<&'a str, String> {
    if let Some(name) = wanted {
        let unknown =
            || format!("there is no module `{name}`{}", did_you_mean(name, file.modules.keys()));
        return file.modules.contains_key(name).then_some(name).ok_or_else(unknown);
    }
    let cells = file.modules.values().flat_map(|module| module.cells.values());
    let used: BTreeSet<&String> = cells.map(|cell| &cell.kind).collect();
    let marked = file.modules.iter().find(|it| bit_of(it.1.attributes.get("top"), 0));
    match (marked, &Vec::from_iter(file.modules.keys().filter(|it| !used.contains(it)))[..]) {
        (Some((name, _)), _) | (_, &[name]) => Ok(name),
        _ if file.modules.is_empty() => Err(format!("there is no module; {REMEDY}")),
        _ => Err("no one module is the top; name it with --top".into()),
    }
}
