//! Scans state elements until the kernel has no cycle, or no long path.

use kensa_plugin::model::partial_scan::{FeedbackSet, StateGraph, feedback_vertices};

/// Adds the fewest state elements that break the cycles.
pub fn break_cycles(graph: &mut StateGraph, keep_self_loops: bool, work: u64) -> FeedbackSet {
    let arcs = graph.kernel_arcs().filter(|arc| !keep_self_loops || arc.0 != arc.1);
    let set = feedback_vertices(graph.states(), arcs, work);
    set.vertices.iter().for_each(|&vertex| graph.scanned[vertex] = true);
    set
}

/// In a kernel without cycles, scans whatever lies on the most paths that are too long for its
/// flip-flops, and then gives back what later choices made needless.
pub fn limit_depth(graph: &mut StateGraph, limit: usize) {
    let fits = |graph: &StateGraph| graph.sequential_depth().is_ok_and(|depth| depth <= limit);
    if limit == 0 {
        return graph.scanned.fill(true);
    }
    let mut added = Vec::new();
    while !fits(graph) {
        let paths = long_paths(graph, limit);
        let worth = |vertex: usize| paths[vertex] / f64::from(graph.bits[vertex]);
        let kernel = (0..graph.states()).filter(|&it| graph.in_kernel(it));
        let Some(best) = kernel.max_by(|&a, &b| worth(a).total_cmp(&worth(b))) else { return };
        graph.scanned[best] = true;
        added.push(best);
    }
    for vertex in added {
        graph.scanned[vertex] = false;
        graph.scanned[vertex] = !fits(graph);
    }
}

/// For each state element, the paths through it that have `limit + 1` unscanned ones.
fn long_paths(graph: &StateGraph, limit: usize) -> Vec<f64> {
    let arcs = Vec::from_iter(graph.kernel_arcs().filter(|arc| arc.0 != arc.1));
    let counts = |forward: bool| {
        let mut counts = vec![vec![1.0; graph.states()]];
        for length in 0..limit {
            let mut longer = vec![0.0f64; graph.states()];
            for (from, to) in arcs.iter().map(|&(a, b)| if forward { (a, b) } else { (b, a) }) {
                longer[to] = (longer[to] + counts[length][from]).min(1e150);
            }
            counts.push(longer);
        }
        counts
    };
    let (ending, starting) = (counts(true), counts(false));
    let through = |vertex: usize| {
        (0..=limit).map(|at| ending[at][vertex] * starting[limit - at][vertex]).sum()
    };
    (0..graph.states()).map(through).collect()
}
