//! Derives or verifies what a plugin says of a design, beyond its being well formed.

mod cells;
mod netlist;
mod roles;
mod text;

pub use netlist::check_netlist_claims;

use crate::lists::some_of;
use crate::setup::scan::responses;
use kensa_core::{Design, Error, Result, Session};
use kensa_model::cells::ReferenceNetlist;
use kensa_model::{Artifact, Netlist, Patterns};

/// The kinds that record what the host has found, and that only its passes may set.
pub const HOSTS_OWN_KINDS: [&str; 3] = [ReferenceNetlist::KIND, "graded-faults", "shard"];

/// Fails if the design's patterns expect a value that its netlist does not give.
pub fn check_response_claims(design: &Design, session: &Session) -> Result<()> {
    let (netlist, patterns) = (design.get::<Netlist>()?, design.get::<Patterns>()?);
    let Some(claimed) = &patterns.responses else { return Ok(()) };
    let bare = Patterns::new(patterns.launch, patterns.stimuli.clone());
    let simulated = responses(&netlist, &bare, session)?;
    let is_wrong = |&row: &usize| {
        let mut values = claimed.row(row).zip(simulated.row(row));
        values.any(|(claimed, simulated)| claimed.known().is_some() && claimed != simulated)
    };
    (0..claimed.len()).find(is_wrong).map_or(Ok(()), |row| {
        Err(Error::Failed(format!(
            "the response that it gives for pattern {row} is not the netlist's; leave the responses out"
        )))
    })
}

/// Settles what can be judged only once a plugin's pass has made `after` from `before`. `said` is
/// the text of each parameter that the user gave it.
pub fn settle_claims(
    before: &Design,
    after: &mut Design,
    said: &[&str],
    session: &Session,
) -> Result<()> {
    let changed = Vec::from_iter(after.changed_since(before).map(String::from));
    let is_changed = |kind: &str| changed.iter().any(|own| own == kind);
    let longer =
        |design: &Design| design.find::<Patterns>().map(|own| own.count() - own.stimuli.len());
    if let (Some(count @ 1..), Some(0)) = (longer(before), longer(after)) {
        session.warn(&format!(
            "{count} patterns with slow cycles are lost; `atpg top-up` makes them again"
        ));
    }
    if is_changed("protocol") {
        roles::correct_origins(before, after, said)?;
    }
    let Some(new) = is_changed(Netlist::KIND).then(|| after.find::<Netlist>()).flatten() else {
        return Ok(());
    };
    let old = before.find::<Netlist>();
    if let Some(old) = &old {
        roles::check_new_roles(old, &new, before, said)?;
        // A pass that the plugin ran may have taken a netlist that it had already changed.
        if is_changed(ReferenceNetlist::KIND) && !is_changed("rtl") && !is_changed("fsm") {
            let first = before.find::<ReferenceNetlist>();
            let old = old.clone();
            after.defer(move || {
                first.as_deref().cloned().unwrap_or_else(|| ReferenceNetlist(Netlist::clone(&old)))
            });
        }
    }
    let assumed = old
        .iter()
        .filter(|old| !old.annotations.test.ports.is_empty())
        .flat_map(|old| off_chain(old));
    let assumed = rustc_hash::FxHashSet::from_iter(assumed);
    let mut claimed = off_chain(&new);
    claimed.retain(|name| !assumed.contains(name));
    if !claimed.is_empty() {
        session.warn(&format!(
            "these flip-flops are on no chain, so count as not scanned; `scan-insert all` takes them: {}",
            some_of(&claimed)
        ));
        let mut corrected = Netlist::clone(&new);
        corrected.scan_only_chains();
        after.set(corrected);
    }
    Ok(())
}

/// The flip-flops that are marked as scanned although the netlist has real chains without them.
fn off_chain(netlist: &Netlist) -> Vec<&str> {
    let test = &netlist.annotations.test;
    let chained = test.chained();
    let lone = netlist.scanned().filter(|net| !test.ports.is_empty() && !chained.contains(net));
    lone.map(|net| netlist[net].name.as_str()).collect()
}
