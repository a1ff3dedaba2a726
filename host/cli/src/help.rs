//! Help made from the descriptions of the passes.

use crate::render::{self, JSON_VERSION};
use crate::terminal::inert;
use kensa_model::{Table, Value, json, row};
use kensa_runtime::{Pass, Registry, describe_values};
use std::fmt::Write;

const WIDTH: usize = 96;

fn as_json<'a>(passes: impl IntoIterator<Item = &'a Pass>) -> String {
    let describe = |pass: &Pass| {
        let mut about = json!(pass.spec);
        about["plugin"] = json!(pass.plugin);
        about
    };
    let passes: Vec<Value> = passes.into_iter().map(describe).collect();
    format!("{}\n", json!({"version": JSON_VERSION, "passes": passes}))
}

pub fn passes(registry: &Registry, json: bool) -> String {
    if json {
        return as_json(registry.passes());
    }
    let rows = registry.passes().iter().map(|pass| {
        row![&*pass.spec.name, pass.plugin.as_deref().unwrap_or("(native)"), &*pass.spec.summary]
    });
    let table = Table {
        columns: ["pass", "plugin", "summary"].map(String::from).into(),
        rows: rows.collect(),
    };
    render::table(&table, "", usize::MAX) + "\n`kensa help PASS` explains one.\n"
}

fn wrap(text: &mut String, indent: &str, paragraph: &str) {
    let mut line = String::new();
    for word in paragraph.split_whitespace().map(inert) {
        if !line.is_empty() && indent.len() + line.len() + word.len() > WIDTH {
            _ = writeln!(text, "{indent}{}", std::mem::take(&mut line).trim_end());
        }
        _ = write!(line, "{word} ");
    }
    _ = writeln!(text, "{indent}{}", line.trim_end());
}

pub fn pass(pass: &Pass, json: bool) -> String {
    if json {
        return as_json([pass]);
    }
    let (spec, name) = (&pass.spec, &pass.spec.name);
    let mut text = format!("{name}: {}\n\n", inert(&spec.summary));
    for paragraph in spec.help.split("\n\n").filter(|paragraph| !paragraph.is_empty()) {
        wrap(&mut text, "", paragraph);
        text.push('\n');
    }
    _ = writeln!(text, "Usage: kensa {name} FILE... [--key value] [-o FILE]");
    _ = writeln!(text, "       kensa run FILE... -p '{name} key=value; ...'\n");
    let needs = spec.needs.iter().map(|need| {
        let unless = need.unless.as_ref().map(|param| format!(" (unless `{param}` is set)"));
        need.any_of.join(" or ") + &unless.unwrap_or_default()
    });
    for (label, items) in [
        ("Needs", needs.collect()),
        ("Makes", spec.makes.clone()),
        ("May make", spec.may_make.clone()),
        ("Plugin", Vec::from_iter(pass.plugin.clone())),
    ] {
        if !items.is_empty() {
            _ = writeln!(text, "{label}: {}", inert(&items.join(", ")));
        }
    }
    if !spec.params.is_empty() {
        text += "\nParameters:\n";
    }
    for param in &spec.params {
        let default = param.default.as_ref().map(|value| format!("; default {value}"));
        let values = describe_values(&param.kind) + &default.unwrap_or_default();
        _ = writeln!(text, "  {} ({})", param.name, inert(&values));
        wrap(&mut text, "      ", &param.help);
    }
    text
}
