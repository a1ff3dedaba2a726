//! Unique names for formats that cannot spell every name.

use rustc_hash::FxHashMap;

/// Hands out names, each once.
#[derive(Default)]
pub struct Namer {
    /// Each name taken, with the last suffix tried for it.
    taken: FxHashMap<String, usize>,
}

impl Namer {
    /// `wish` if it is free, else `wish_2`, `wish_3` and so on.
    pub fn unique(&mut self, wish: &str) -> String {
        let mut name = wish.to_string();
        while self.taken.contains_key(&name) {
            let suffix = self.taken.entry(wish.into()).or_insert(1);
            *suffix += 1;
            name = format!("{wish}_{suffix}");
        }
        self.taken.insert(name.clone(), 1);
        name
    }

    /// Whether `name` has been handed out.
    pub(crate) fn has(&self, name: &str) -> bool {
        self.taken.contains_key(name)
    }

    /// A unique name for each of `names`, with `_` for each character that `allowed` refuses.
    /// Names that need no change are served first, so they keep their spelling.
    pub fn legalise(&mut self, names: &[&str], allowed: impl Fn(char) -> bool) -> Vec<String> {
        let kept: Vec<Option<String>> = (names.iter())
            .map(|name| name.chars().all(&allowed).then(|| self.unique(name)))
            .collect();
        let mut mend = |name: &str| self.unique(&name.replace(|letter| !allowed(letter), "_"));
        kept.into_iter().zip(names).map(|(kept, name)| kept.unwrap_or_else(|| mend(name))).collect()
    }
}
