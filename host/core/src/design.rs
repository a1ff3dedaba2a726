//! The design: at most one current artifact of each kind.

use crate::slot::{Form, Slot};
use crate::{Error, Result};
use kensa_model::Artifact;
use std::any::Any;
use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};

/// An artifact of any type.
pub type Shared = Arc<dyn Any + Send + Sync>;

#[derive(Clone)]
struct Entry {
    slot: Slot,
    derived_from: Vec<String>,
    /// Greater for what was made later.
    age: u64,
}

/// Artifacts by kind. They are shared and never changed in place, so a copy is cheap.
#[derive(Clone, Default)]
pub struct Design {
    entries: BTreeMap<String, Entry>,
    /// What has been worked out from exactly these artifacts.
    memos: Arc<Mutex<Vec<Shared>>>,
}

impl Design {
    /// The artifact of this type, if there is one.
    pub fn find<T: Artifact>(&self) -> Option<Arc<T>> {
        self.shared(T::KIND)?.downcast().ok()
    }

    /// The artifact of this type.
    pub fn get<T: Artifact>(&self) -> Result<Arc<T>> {
        self.find().ok_or_else(|| Error::Failed(format!("the design has no {}", T::KIND)))
    }

    /// Adds or replaces an artifact, and drops all that was derived from the old one.
    pub fn set<T: Artifact>(&mut self, artifact: T) {
        let derived_from = T::DERIVED_FROM.iter().map(|&kind| kind.into()).collect();
        self.put(T::KIND, Arc::new(artifact), derived_from, true);
    }

    /// As [`Design::set`], for a copy of what was valid: nothing checks it, and `make` runs only if
    /// it is asked for.
    pub fn defer<T: Artifact>(&mut self, make: impl Fn() -> T + Send + Sync + 'static) {
        let derived_from = T::DERIVED_FROM.iter().map(|&kind| kind.into()).collect();
        self.enter(T::KIND, Form::Aside(Arc::new(move || Arc::new(make()))), derived_from, true);
    }

    /// Lets go of an artifact, here and in every copy of the design, until it is next asked for.
    /// `remake` must give an equal one, so this changes nothing but the memory in use.
    pub fn put_aside<T: Artifact>(&self, remake: impl Fn() -> T + Send + Sync + 'static) {
        if let Some(entry) = self.entries.get(T::KIND) {
            entry.slot.put_aside(Arc::new(move || Arc::new(remake())));
        }
    }

    /// The artifact of this kind, unless it is deferred or aside.
    pub(crate) fn peek(&self, kind: &str) -> Option<Shared> {
        self.entries.get(kind)?.slot.peek()
    }

    /// Whether there is an artifact of this kind.
    pub fn has(&self, kind: &str) -> bool {
        self.entries.contains_key(kind)
    }

    /// Of `kinds`, the one that was made last; of those that were read, the first.
    pub fn newest<'k>(&self, kinds: &[&'k str]) -> Option<&'k str> {
        let aged = kinds.iter().rev().filter_map(|&kind| Some((self.entries.get(kind)?.age, kind)));
        aged.max_by_key(|&(age, _)| age).map(|(_, kind)| kind)
    }

    /// Makes all artifacts equally old, as those that were read are.
    pub fn forget_order(&mut self) {
        self.entries.values_mut().for_each(|entry| entry.age = 0);
    }

    /// What `work` gives, which is kept until an artifact changes.
    pub fn memo<T: Any + Send + Sync>(&self, work: impl FnOnce() -> Result<T>) -> Result<Arc<T>> {
        let memos = || self.memos.lock().unwrap_or_else(PoisonError::into_inner);
        let known = memos().iter().find_map(|memo| Arc::clone(memo).downcast().ok());
        known.map_or_else(
            || {
                let made = Arc::new(work()?);
                memos().push(Arc::<T>::clone(&made));
                Ok(made)
            },
            Ok,
        )
    }

    /// The kinds present.
    pub fn kinds(&self) -> impl Iterator<Item = &str> {
        self.entries.keys().map(String::as_str)
    }

    /// The artifact of this kind, without its type.
    pub fn shared(&self, kind: &str) -> Option<Shared> {
        self.entries.get(kind).map(|entry| entry.slot.get())
    }

    /// The kinds whose replacement drops this one.
    pub fn sources(&self, kind: &str) -> &[String] {
        self.entries.get(kind).map_or(&[], |entry| &entry.derived_from)
    }

    /// Takes an artifact out, and leaves those derived from it.
    pub fn remove(&mut self, kind: &str) {
        self.entries.remove(kind);
        self.memos = Arc::default();
    }

    /// As [`Design::set`] for any kind; what was derived from the old one stays unless `drop_derived`.
    pub fn put(
        &mut self,
        kind: &str,
        value: Shared,
        derived_from: Vec<String>,
        drop_derived: bool,
    ) {
        self.enter(kind, Form::Ready(value), derived_from, drop_derived);
    }

    fn enter(&mut self, kind: &str, form: Form, derived_from: Vec<String>, drop_derived: bool) {
        let mut stale = Vec::from_iter(drop_derived.then(|| kind.to_string()));
        while let Some(gone) = stale.pop() {
            let derived =
                self.entries.extract_if(.., |_, entry| entry.derived_from.contains(&gone));
            stale.extend(derived.map(|(kind, _)| kind));
        }
        let age = self.entries.values().map(|entry| entry.age + 1).max().unwrap_or(1);
        self.entries.insert(kind.into(), Entry { slot: Slot::new(form), derived_from, age });
        self.memos = Arc::default();
    }

    /// The kinds whose artifact is not the one in `before`.
    pub fn changed_since<'a>(&'a self, before: &'a Design) -> impl Iterator<Item = &'a str> {
        let same = |kind: &str| match (self.entries.get(kind), before.entries.get(kind)) {
            (Some(now), Some(then)) => now.slot.is(&then.slot),
            _ => false,
        };
        self.kinds().filter(move |kind| !same(kind))
    }
}
