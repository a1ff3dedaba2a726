//! Verilog text that a netlist carries is written out as it is, and no proof sees it. So what a
//! plugin adds to it must be no more than an attribute, or the values of parameters.

use kensa_model::cells::Details;
use rustc_hash::FxHashSet;

/// The text outside its strings, unless it could hide from this reading what a tool would see.
fn outside_strings(text: &str) -> Option<String> {
    let is_plain =
        !text.contains(['\\', '\n', '\r']) && text.matches('"').count().is_multiple_of(2);
    let outside = Vec::from_iter(text.split('"').step_by(2)).join(" ");
    let hides = ["`", ";", "//", "/*"].iter().any(|mark| outside.contains(mark));
    (is_plain && !hides).then_some(outside)
}

fn is_attributes(text: &str) -> bool {
    outside_strings(text).is_some_and(|outside| {
        outside.trim().split_inclusive("*)").all(|piece| {
            let inner = piece.trim().strip_prefix("(*").and_then(|rest| rest.strip_suffix("*)"));
            inner.is_some_and(|inner| !inner.contains(['(', ')']))
        })
    })
}

fn is_parameters(text: &str) -> bool {
    let depth = |depth: usize, letter| match letter {
        '(' => Some(depth + 1),
        ')' => depth.checked_sub(1),
        _ => Some(depth),
    };
    outside_strings(text).is_some_and(|outside| outside.chars().try_fold(0, depth) == Some(0))
}

fn attributes(details: &Details) -> impl Iterator<Item = (&String, &String)> {
    details.attributes.iter().chain(&details.driver_attributes)
}

pub fn check(old: &Details, new: &Details) -> Result<(), String> {
    let known = FxHashSet::from_iter(attributes(old).map(|(_, text)| text));
    let mut added = attributes(new).filter(|(_, text)| !known.contains(text));
    let attribute = added.find(|(_, text)| !is_attributes(text));
    let known = FxHashSet::from_iter(old.parameters.values());
    let parameters =
        new.parameters.iter().find(|(_, text)| !known.contains(text) && !is_parameters(text));
    let definitions = [(&new.primitives, &old.primitives), (&new.stubs, &old.stubs)];
    let definition = definitions.into_iter().find_map(|(new, old)| {
        new.iter().find(|&(name, text)| text.is_some() && old.get(name) != Some(text))
    });
    let supply = new.supplies.iter().find(|&(name, level)| old.supplies.get(name) != Some(level));
    let owner = (attribute.or(parameters).map(|(name, _)| name))
        .or(definition.map(|(name, _)| name))
        .or(supply.map(|(name, _)| name));
    owner.map_or(Ok(()), |name| {
        Err(format!(
            "the Verilog text that it gives `{}` could change the circuit unseen; add only plain \
             attributes and parameter values",
            kensa_formats::excerpt(name)
        ))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn text_that_leaves_its_brackets_is_refused() {
        let attributes = [
            "(* keep *)",
            "(* a = \"x; *)\" *) (* b *) ",
            "(* a *) wire w (* b *)",
            "(* a // *)",
            "(* a",
        ];
        assert_eq!(attributes.map(is_attributes), [true, true, false, false, false]);
        let parameters = [".W(8), .F(\"a)b\")", "1) u(), v #(2", "\"(\")", "`X", "1; 2"];
        assert_eq!(parameters.map(is_parameters), [true, false, false, false, false]);
    }
}
