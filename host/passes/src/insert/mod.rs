//! The `scan-insert` pass: which flip-flops go on which chain.

mod mapped;
mod parts;
mod plain;
mod repair;

use crate::check::rules::{describe_chains, describe_pins};
use crate::lists::{some_of, words};
use kensa_core::{Context, Error, Result};
use kensa_formats::netlists::matches_pattern;
use kensa_model::cells::ReferenceNetlist;
use kensa_model::{Netlist, ParamKind, PassSpec, Report};

pub fn spec() -> PassSpec {
    PassSpec::new("scan-insert", "Link the flip-flops into scan chains")
        .help(
            "Each flip-flop marked as scanned becomes the library's scan cell, or else gets a \
             multiplexer. The ports scan_en, scan_in0, scan_out0 and so on are added. Chains are \
             balanced, never mix clocks, and take their falling-edge cells first. Chains that are \
             there already are kept, and further flip-flops go on new ones.",
        )
        .optional("chains", ParamKind::integer(1..=100_000), "How many chains to add; one for each clock unless set.")
        .optional("max-length", ParamKind::integer(1..=100_000_000), "Add as many chains as keep each within this length.")
        .optional("exclude", ParamKind::Text, "Flip-flops to leave out, by instance or output name, as in fifo/*,sync_?.")
        .optional("enable", ParamKind::Text, "The name of the active-high scan enable, a new input or an existing one.")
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
    hold: bool,
    repair: bool,
}

impl Request<'_> {
    /// Cuts each group, in order, into chains, so that the longest chain is as short as can be.
    fn deal<T: Clone>(&self, groups: &[Vec<T>]) -> Vec<Vec<T>> {
        let least = |group: &Vec<T>| group.len().div_ceil(self.max_length.unwrap_or(usize::MAX));
        let mut shares: Vec<usize> = groups.iter().map(least).collect();
        for _ in shares.iter().sum::<usize>()..self.chains {
            let length = |&at: &usize| groups[at].len().div_ceil(shares[at].max(1));
            let splittable = (0..groups.len()).rev().filter(|&at| shares[at] < groups[at].len());
            let Some(longest) = splittable.max_by_key(length) else { break };
            shares[longest] += 1;
        }
        let cuts = groups.iter().zip(shares).flat_map(|(group, share)| {
            let edge = move |at: usize| (at * group.len()).div_ceil(share);
            (0..share).map(move |at| group[edge(at)..edge(at + 1)].to_vec())
        });
        cuts.collect()
    }
}

fn request<'a>(netlist: &Netlist, context: &Context<'a>) -> Result<Request<'a>> {
    let (test, params) = (&netlist.annotations.test, context.params);
    let mapping = netlist.annotations.mapping.as_ref();
    let aliases = mapping.map(|it| it.structure.flop_wire_names()).unwrap_or_default();
    let all: bool = params.get("all")?;
    let mut wanted: Vec<bool> = netlist.flops.iter().map(|flop| all || flop.scanned).collect();
    for pattern in words(params, "exclude") {
        context.session.control.check()?;
        let mut found = false;
        for (flop, wanted) in netlist.flops.iter().zip(&mut wanted) {
            let name = netlist[flop.net].name.as_str();
            if [name].iter().chain(aliases.get(name)).any(|name| matches_pattern(pattern, name)) {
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
    let enable = params.text("enable");
    enable.map_or(Ok(()), Netlist::check_name).map_err(Error::Usage)?;
    let chains: Option<usize> = params.optional("chains")?;
    let longest = existing.iter().map(|chain| chain.cells.len()).max().filter(|_| chains.is_none());
    Ok(Request {
        wanted,
        chains: chains.unwrap_or(1),
        max_length: params.optional("max-length")?.or(longest),
        enable,
        hold: params.get("hold-unscanned")?,
        repair: params.get("repair")?,
    })
}

pub fn run(context: &mut Context<'_>) -> Result<Report> {
    let before = context.design.get::<Netlist>()?;
    let request = request(&before, context)?;
    let (mut after, report) = match &before.annotations.mapping {
        _ if !request.wanted.contains(&true) => {
            context.session.note("there is no flip-flop to add to a chain");
            (Netlist::clone(&before), Report::new())
        }
        Some(_) => mapped::insert(&before, &request, context.session)?,
        None => (plain::insert(&before, &request), Report::new()),
    };
    after.scan_only_chains();
    let added =
        after.annotations.test.ports.len().saturating_sub(before.annotations.test.ports.len());
    if context.params.text("chains").is_some() && added != request.chains && added > 0 {
        context
            .session
            .note(&format!("adding {added} chains: each has one clock, and at least one cell"));
    }
    let left_out = after.flops.iter().filter(|flop| !flop.scanned).map(|it| &*after[it.net].name);
    let mut summary =
        describe_chains(Report::new(), &after).metric("unscanned", Vec::from_iter(left_out));
    summary.metrics.extend(report.metrics);
    let summary = describe_pins(summary, &after);
    if !context.design.has("reference") {
        context.design.set(ReferenceNetlist(Netlist::clone(&before)));
    }
    context.design.set(after);
    Ok(summary)
}
