//! The passes `partial-scan` and `reconvergence`.

pub mod choose;
mod reconvergence;
#[cfg(test)]
mod tests;

use kensa_plugin::model::datapath::Rtl;
use kensa_plugin::model::partial_scan::StateGraph;
use kensa_plugin::prelude::*;
use kensa_plugin::rtl::{mark_scanned, set_rtl};
use reconvergence::{Limits, Structure};
use std::collections::BTreeMap;

pub fn spec() -> PassSpec {
    let limit = |least| ParamKind::integer(least..=1_000_000_000);
    PassSpec::new("partial-scan", "Choose the fewest flip-flops or registers that break the cycles")
        .help(
            "Works on the netlist if there is one, and else on the registers of the RTL, whose \
             control lines count as inputs. Only the chosen ones stay marked as scanned. `optimal` \
             says whether `cycle_cuts`, the number that breaks the cycles, is proved least. The \
             limits then add more, greedily. Follow it with `scan-insert hold-unscanned; acyclic-atpg`.",
        )
        .needs_any(&["netlist", "rtl"], None)
        .may_make("netlist")
        .may_make("rtl")
        .may_make("fsm")
        .param("keep-self-loops", ParamKind::Flag, "false", "Leave the cycles through a single flip-flop; test those with `atpg scan=partial`.")
        .param("extend", ParamKind::Flag, "false", "Keep what is marked as scanned already, and add to it.")
        .optional("max-depth", limit(0), "The most unscanned flip-flops on any path.")
        .optional("max-paths", limit(1), "The most paths of a balanced reconvergence structure.")
        .optional("max-reconvergence-depth", limit(0), "The greatest depth of such a structure.")
        .param("work", ParamKind::integer(0..=1_000_000), "30", "Millions of steps of exact search, after which the choice is greedy.")
}

/// What the passes work on.
enum Subject {
    Gates(Box<Netlist>),
    Registers(Rtl),
}

impl Subject {
    fn of(design: &Design) -> Result<(Self, StateGraph)> {
        if let Some(netlist) = design.find::<Netlist>()? {
            let graph = StateGraph::of_netlist(&netlist)?;
            return Ok((Subject::Gates(Box::new(netlist)), graph));
        }
        let rtl: Rtl = design.get()?;
        let graph = StateGraph::of_rtl(&rtl);
        Ok((Subject::Registers(rtl), graph))
    }
}

/// Marks the registers, in their order, and notes that the choice is made.
pub fn mark(rtl: &mut Rtl, marks: &[bool]) {
    rtl.partial_scan = true;
    mark_scanned(rtl, marks.iter().copied());
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let (subject, mut graph) = Subject::of(design)?;
    if matches!(&subject, Subject::Gates(netlist) if !netlist.annotations.test.ports.is_empty()) {
        return Err("the netlist has scan chains already; choose before `scan-insert`".into());
    }
    if !params.get::<bool>("extend")? {
        graph.scanned.fill(false);
    }
    let work = params.get::<u64>("work")? * 1_000_000;
    let cuts = choose::break_cycles(&mut graph, params.get("keep-self-loops")?, work);
    if !cuts.is_optimal() {
        let (found, bound) = (cuts.vertices.len(), cuts.lower_bound);
        kensa_plugin::warn(&format!(
            "the search ran out: {found} break the cycles, and no fewer than {bound} can; raise `work` to go on"
        ));
    }
    params
        .optional("max-depth")?
        .into_iter()
        .for_each(|limit| choose::limit_depth(&mut graph, limit));
    let (paths, depth) =
        (params.optional("max-paths")?, params.optional("max-reconvergence-depth")?);
    if paths.is_some() || depth.is_some() {
        reconvergence::enforce(
            &mut graph,
            Limits { paths: paths.unwrap_or(u64::MAX), depth: depth.unwrap_or(usize::MAX) },
        );
    }
    match subject {
        Subject::Gates(mut netlist) => {
            netlist.flops.iter_mut().zip(&graph.scanned).for_each(|(flop, &it)| flop.scanned = it);
            design.set(&*netlist)?;
        }
        Subject::Registers(mut rtl) => {
            mark(&mut rtl, &graph.scanned);
            set_rtl(design, &rtl)?;
        }
    }
    let chosen = Vec::from_iter(
        graph.names.iter().zip(&graph.scanned).filter(|it| *it.1).map(|it| it.0.as_str()),
    );
    let flops = graph.bits.iter().copied().map(u64::from).sum();
    Ok(Report::new()
        .metric("flops", flops)
        .metric("scanned", graph.scanned_bits())
        .metric("scan_rate", percent(graph.scanned_bits(), flops))
        .metric("sequential_depth", graph.sequential_depth().ok())
        .metric("cycle_cuts", cuts.vertices.len())
        .metric("lower_bound", cuts.lower_bound)
        .metric("optimal", cuts.is_optimal())
        .metric("scan_flops", chosen))
}

pub fn reconvergence_spec() -> PassSpec {
    PassSpec::new("reconvergence", "List the balanced reconvergence structures that scan leaves")
        .help(
            "A structure is two or more paths that part at one input or flip-flop and meet at a \
             flip-flop or output, each through the same number of unscanned flip-flops: its depth. \
             The unscanned flip-flops must form no cycle but self-loops, so run `partial-scan` first.",
        )
        .needs_any(&["netlist", "rtl"], None)
        .param("list", ParamKind::integer(0..=1_000_000), "20", "How many structures to list, those with the most paths first.")
}

pub fn list_reconvergence(design: &mut Design, params: &Params) -> Result<Report> {
    let (_, graph) = Subject::of(design)?;
    let sequential_depth = graph.sequential_depth().map_err(|vertex| {
        format!(
            "`{}` is unscanned and lies on a cycle; run `partial-scan` first",
            graph.names[vertex]
        )
    })?;
    if sequential_depth == 0 && graph.states() > 0 {
        kensa_plugin::note(
            "every flip-flop is scanned, which leaves no structure; run `partial-scan` first",
        );
    }
    let (shown, mut listed) = (params.get::<usize>("list")?, Vec::<Structure>::new());
    let mut depths = BTreeMap::<usize, (u64, u64)>::new();
    for source in 0..graph.names.len() {
        let found = reconvergence::structures(&graph, source);
        for structure in &found {
            let (count, paths) = depths.entry(structure.depth).or_default();
            (*count, *paths) = (*count + 1, structure.paths.max(*paths));
        }
        listed.extend(found);
        if listed.len() > 2 * shown || source + 1 == graph.names.len() {
            listed.sort_by_key(|it| std::cmp::Reverse((it.paths, it.depth)));
            listed.truncate(shown);
        }
    }
    let rows = listed
        .iter()
        .map(|it| row![&*graph.names[it.from], &*graph.names[it.to], it.depth, it.paths]);
    Ok(Report::new()
        .metric("structures", depths.values().map(|it| it.0).sum::<u64>())
        .metric("max_paths", depths.values().map(|it| it.1).max().unwrap_or(0))
        .metric("max_reconvergence_depth", depths.keys().copied().max().unwrap_or(0))
        .metric("sequential_depth", sequential_depth)
        .table(
            "depths",
            &["depth", "structures", "max_paths"],
            depths.iter().map(|(&depth, it)| row![depth, it.0, it.1]),
        )
        .table("structures", &["from", "to", "depth", "paths"], rows))
}
