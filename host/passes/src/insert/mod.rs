//! The `scan-insert` pass: which flip-flops go on which chain.

pub mod cells;
mod mapped;
mod notices;
pub mod parts;
mod plain;
pub mod repair;
pub mod stitch;

pub use notices::warn_of_lacking;

use crate::check::rules::{announce_guesses, describe_chains, describe_pins};
use crate::lists::{some_of, words};
use crate::setup::aside;
use kensa_core::{Context, Error, Result};
use kensa_formats::netlists::matches_pattern;
use kensa_model::cells::{Packed, ReferenceNetlist};
use kensa_model::scan::scan_enable_level;
use kensa_model::{NetId, Netlist, ParamKind, PassSpec, Report};
use rustc_hash::FxHashMap;
use std::sync::Arc;

pub fn spec() -> PassSpec {
    PassSpec::new("scan-insert", "Link the flip-flops into scan chains")
        .help(
            "Each flip-flop marked as scanned becomes the library's scan cell, or else gets a \
             multiplexer. The ports scan_en, scan_in0, scan_out0 and so on are added. Chains are \
             balanced, never mix clocks, and take their falling-edge cells first. Chains that are \
             there already are kept, and further flip-flops go on new ones. An input of the design \
             becomes a test pin only if you name it.",
        )
        .optional("chains", ParamKind::integer(1..=100_000), "How many chains to add; one for each clock unless set.")
        .optional("max-length", ParamKind::integer(1..=100_000_000), "Add as many chains as keep each within this length.")
        .optional("exclude", ParamKind::Text, "Flip-flops to leave out, by instance or output name, as in fifo/*,sync_?.")
        .optional("enable", ParamKind::Text, "The name of the active-high scan enable, a new input or an existing one.")
        .optional("test-mode", ParamKind::Text, "The name of the active-high test mode pin, a new input or an existing one.")
        .param("all", ParamKind::Flag, "false", "Also take the flip-flops that are not marked as scanned, such as those outside existing chains.")
        .param("hold-unscanned", ParamKind::Flag, "false", "Make the flip-flops that are left out keep their values during shift.")
        .param("repair", ParamKind::Flag, "true", "Open clock gates, and control inner clocks and resets from a test_mode pin. Without it, such flip-flops are left out.")
        .needs("netlist")
        .makes("netlist")
        .may_make("reference")
}

/// What to insert.
struct Request<'a> {
    /// For each flip-flop, whether it is to join a new chain.
    wanted: Vec<bool>,
    chains: usize,
    max_length: Option<usize>,
    enable: Option<&'a str>,
    test_mode: Option<&'a str>,
    hold: bool,
    repair: bool,
}

/// Cuts `group` into at most `share` chains of like length. `length` is that of an item.
fn cut<T: Clone>(group: &[T], share: usize, length: impl Fn(&T) -> usize) -> Vec<Vec<T>> {
    let total: usize = group.iter().map(&length).sum();
    let (mut chains, mut start) = (vec![Vec::new(); share], 0);
    for item in group {
        chains[start * share / total].push(item.clone());
        start += length(item);
    }
    chains.retain(|chain| !chain.is_empty());
    chains
}

impl Request<'_> {
    /// Cuts each group, in order, into chains, so that the longest chain is as short as can be.
    /// An item, which has `length` flip-flops, is never cut.
    fn deal<T: Clone>(&self, groups: &[Vec<T>], length: fn(&T) -> usize) -> Vec<Vec<T>> {
        /// By what part the chains grow in number while long items keep them from fitting.
        const GROWTH: usize = 32;
        let (limit, total) =
            (self.max_length.unwrap_or(usize::MAX), |items: &[T]| items.iter().map(length).sum());
        let totals: Vec<usize> = groups.iter().map(|group| total(group)).collect();
        let mut shares: Vec<usize> = totals.iter().map(|total| total.div_ceil(limit)).collect();
        for _ in shares.iter().sum::<usize>()..self.chains {
            let longest = |&at: &usize| totals[at].div_ceil(shares[at].max(1));
            let splittable = (0..groups.len()).rev().filter(|&at| shares[at] < groups[at].len());
            let Some(at) = splittable.max_by_key(longest) else { break };
            shares[at] += 1;
        }
        let cuts = groups.iter().zip(shares).flat_map(|(group, mut share)| {
            loop {
                let chains = cut(group, share, length);
                if chains.iter().all(|chain| chain.len() == 1 || total(chain) <= limit) {
                    return chains;
                }
                share += share.div_ceil(GROWTH);
            }
        });
        cuts.collect()
    }
}

/// Whether the chains that were traced may as well be the design's own shift registers: nobody
/// declared their enables, and none is named as one. They do not tell what is to be scanned.
fn has_only_shift_registers(netlist: &Netlist) -> bool {
    let (test, mapping) = (&netlist.annotations.test, netlist.annotations.mapping.as_ref());
    !test.ports.is_empty()
        && mapping.is_some_and(|mapping| mapping.structure.constraints.scan_enables.is_empty())
        && test.scan_enables.iter().all(|&(net, _)| scan_enable_level(&netlist[net].name).is_none())
}

fn request<'a>(netlist: &Netlist, context: &Context<'a>) -> Result<Request<'a>> {
    let (test, params) = (&netlist.annotations.test, context.params);
    let mapping = netlist.annotations.mapping.as_ref();
    let aliases: FxHashMap<NetId, &str> = mapping.iter().flat_map(|it| it.flop_wires()).collect();
    let all = params.get("all")? || has_only_shift_registers(netlist);
    let mut wanted: Vec<bool> = netlist.flops.iter().map(|flop| all || flop.scanned).collect();
    for pattern in words(params, "exclude") {
        context.session.control.check()?;
        let mut found = false;
        for (flop, wanted) in netlist.flops.iter().zip(&mut wanted) {
            let name = netlist[flop.net].name.as_str();
            let of_cell = mapping.and(name.rsplit_once("/bit")).map(|(instance, _)| instance);
            let mut names =
                [name].into_iter().chain(of_cell).chain(aliases.get(&flop.net).copied());
            if names.any(|name| matches_pattern(pattern, name)) {
                (found, *wanted) = (true, false);
            }
        }
        if !found {
            let names = Vec::from_iter(netlist.flops.iter().map(|flop| &*netlist[flop.net].name));
            let names = some_of(&names);
            return Err(Error::Usage(format!(
                "`exclude={pattern}` fits none of the flip-flops {names}"
            )));
        }
    }
    let existing = &test.chains[..test.ports.len()];
    let chained = if existing.is_empty() { Default::default() } else { test.chained() };
    let mut kept = Vec::new();
    for (flop, wanted) in
        netlist.flops.iter().zip(&mut wanted).filter(|it| chained.contains(&it.0.net))
    {
        kept.extend((!std::mem::take(wanted)).then_some(&*netlist[flop.net].name));
    }
    if !kept.is_empty() {
        context
            .session
            .warn(&format!("these are on a chain already, and stay: {}", some_of(&kept)));
    }
    let [enable, test_mode] = ["enable", "test-mode"].map(|key| params.text(key));
    enable.into_iter().chain(test_mode).try_for_each(Netlist::check_name).map_err(Error::Usage)?;
    if enable.is_some() && enable == test_mode {
        return Err(Error::Usage("`enable` and `test-mode` need a pin each".into()));
    }
    let chains: Option<usize> = params.optional("chains")?;
    let longest = existing.iter().map(|chain| chain.cells.len()).max();
    let longest = longest.filter(|_| chains.is_none() && !has_only_shift_registers(netlist));
    Ok(Request {
        wanted,
        chains: chains.unwrap_or(1),
        max_length: params.optional("max-length")?.or(longest),
        enable,
        test_mode,
        hold: params.get("hold-unscanned")?,
        repair: params.get("repair")?,
    })
}

/// The netlist with its chains. Unless the design has a reference, `before` becomes that.
fn insert(
    before: Arc<Netlist>,
    request: &Request<'_>,
    context: &mut Context<'_>,
) -> Result<(Netlist, Report)> {
    let packed = Arc::new(Packed::new(&before));
    if !context.design.has("reference") {
        let packed = Arc::clone(&packed);
        context.design.defer(move || ReferenceNetlist(packed.unpack()));
    }
    if !request.wanted.contains(&true) {
        let more = !before.annotations.test.ports.is_empty()
            && before.flops.iter().any(|flop| !flop.scanned);
        let hint = if more { "; `all` takes those outside the chains that are there" } else { "" };
        context.session.note(&format!("there is no flip-flop to add to a chain{hint}"));
        return Ok((Netlist::clone(&before), Report::new()));
    }
    if before.annotations.mapping.is_none() {
        return Ok((plain::insert(&before, request), Report::new()));
    }
    let (stitched, report) = mapped::insert(&before, request, context.session)?;
    if aside::is_worthwhile(&before) {
        aside::put_aside(before, packed, context.design);
    }
    Ok((stitched.lower()?, report))
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let netlist = context.design.get::<Netlist>()?;
    let (request, before) = (request(&netlist, context)?, notices::Outline::of(&netlist));
    let (mut after, report) = insert(netlist, &request, context)?;
    after.scan_only_chains();
    notices::pins(&before, &after, &request, context.session);
    announce_guesses(&after, context.session);
    if request.hold {
        notices::unheld(&after, context.session);
    }
    let added = after.annotations.test.ports.len().saturating_sub(before.test.ports.len());
    if context.params.text("chains").is_some() && added != request.chains && added > 0 {
        context
            .session
            .note(&format!("adding {added} chains: each has one clock, and at least one cell"));
    }
    let left_out = after.flops.iter().filter(|flop| !flop.scanned).map(|it| &*after[it.net].name);
    let mut summary = describe_chains(Report::new(), &after)
        .metric("unscanned", Vec::from_iter(left_out))
        .metric("new_ports", notices::new_ports(&before, &after));
    summary.metrics.extend(report.metrics);
    let summary = describe_pins(summary, &after);
    context.design.set(after);
    Ok(summary)
}
