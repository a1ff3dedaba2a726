//! Keeps names distinct.

use crate::texts::{Repeats, Texts, hash};
use crate::{Net, Netlist};
use rustc_hash::FxHashMap;
use std::collections::hash_map::Entry;

/// The longest wish that is granted whole; the rest of a name's room is for its suffix.
const LONGEST_WISH: usize = Netlist::MAX_NAME - 24;

/// Hands out names, each once.
#[derive(Default)]
pub struct Names {
    taken: Texts,
    /// The index of each, under its hash or else the next number that was free.
    places: FxHashMap<u64, usize>,
    /// The last suffix of each wish that has needed one.
    suffixes: FxHashMap<String, usize>,
}

impl Names {
    /// A namer that avoids these names.
    pub fn avoiding<'a>(taken: impl IntoIterator<Item = &'a String>) -> Self {
        let (mut names, taken) = (Names::default(), taken.into_iter());
        names.places.reserve(taken.size_hint().0);
        taken.for_each(|name| _ = names.take(name));
        names
    }

    /// Whether `name` was free.
    fn take(&mut self, name: &str) -> bool {
        let mut key = hash(name);
        loop {
            match self.places.entry(key) {
                Entry::Occupied(place) if self.taken.get(*place.get()) == name => return false,
                Entry::Occupied(_) => key = key.wrapping_add(1),
                Entry::Vacant(place) => {
                    place.insert(self.taken.push(name));
                    return true;
                }
            }
        }
    }

    /// `wish` if it is free, else `wish_2`, `wish_3` and so on.
    pub fn fresh(&mut self, wish: &str) -> String {
        let wish = &wish[..wish.floor_char_boundary(LONGEST_WISH)];
        let mut name = wish.to_string();
        while !self.take(&name) {
            let suffix = self.suffixes.entry(wish.into()).or_insert(1);
            *suffix += 1;
            name = format!("{wish}_{suffix}");
        }
        name
    }
}

fn without_suffix(name: &str) -> Option<&str> {
    name.trim_end_matches(|letter: char| letter.is_ascii_digit()).strip_suffix('_')
}

/// Gives each net in turn the [`Names::fresh`] form of its name. Only a name that occurs twice, or
/// that suffixes make of such a one, can change or be in the way.
pub(super) fn make_distinct(nets: &mut [Net]) {
    let is_any_cut = nets.iter().any(|net| net.name.len() > LONGEST_WISH);
    let repeats = Repeats::among(nets.iter().map(|net| net.name.as_str()));
    let mut names = Names::default();
    for net in nets {
        let mut stems = std::iter::successors(Some(net.name.as_str()), |name| without_suffix(name));
        if is_any_cut || stems.any(|stem| repeats.may_have(stem)) {
            net.name = names.fresh(&net.name);
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Gate, Rng};

    #[test]
    fn nets_get_the_first_free_suffix_however_their_names_interlock() {
        let mut rng = Rng::new(1);
        for _ in 0..500 {
            let mut pick = |parts: &[&'static str]| parts[rng.below(parts.len())];
            let suffixes = ["", "", "_2", "_3", "_", "2"];
            let wish = |_| [pick(&["a", "b"]), pick(&suffixes), pick(&suffixes)].concat();
            let wishes = Vec::from_iter((0..12).map(wish));
            let mut expected: Vec<String> = Vec::new();
            for wish in &wishes {
                let suffixed = (2..).map(|suffix| format!("{wish}_{suffix}"));
                let mut choices = [wish.clone()].into_iter().chain(suffixed);
                expected.extend(choices.find(|name| !expected.contains(name)));
            }
            let net = |name| Net { name, gate: Gate::Zero, fanin: Vec::new() };
            let mut nets = Vec::from_iter(wishes.into_iter().map(net));
            make_distinct(&mut nets);
            assert_eq!(Vec::from_iter(nets.into_iter().map(|net| net.name)), expected);
        }
    }
}
