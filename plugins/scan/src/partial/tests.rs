//! The structures of the paper's example, and those found by walking every path.

use super::reconvergence::{Limits, Structure, enforce, structures};
use super::*;

fn all(graph: &StateGraph) -> Vec<Structure> {
    let mut found = Vec::from_iter((0..graph.names.len()).flat_map(|it| structures(graph, it)));
    found.sort();
    found
}

/// Figure 4, rebuilt from the text. `x` is an input and `y` and `z` are outputs.
#[test]
fn the_example_of_the_paper_has_its_six_structures() {
    const NAMES: &str = "ABCEFGHIJKxyz";
    let at = |arc: &str, end: usize| NAMES.find(&arc[end..=end]).unwrap();
    let arcs = "xA AB AE AF BC CG CH EF EI FG FI FJ GH Hy Iy JK Ky Kz"
        .split(' ')
        .map(|it| (at(it, 0), at(it, 1)));
    let graph =
        StateGraph::new(NAMES.chars().map(String::from).collect(), 10, &Vec::from_iter(arcs));
    let spell = |scanned: &str| {
        let mut graph = graph.clone();
        scanned.chars().for_each(|name| graph.scanned[NAMES.find(name).unwrap()] = true);
        let each = all(&graph).into_iter().map(|it| {
            format!("{}{}{}{}", graph.names[it.from], graph.names[it.to], it.depth, it.paths)
        });
        Vec::from_iter(each).join(" ")
    };
    assert_eq!(spell(""), "AG22 AH22 AI12 Ay34 Ay43 Fy22");
    assert_eq!(spell("HI"), "AG22 AH22 AI12");
    assert!(spell("K").contains("Ay33"));
}

fn walked(graph: &StateGraph) -> Vec<Structure> {
    let mut groups = BTreeMap::<_, Vec<Vec<usize>>>::new();
    let mut open = Vec::from_iter((0..graph.names.len()).map(|it| vec![it]));
    while let Some(path) = open.pop() {
        let last = path[path.len() - 1];
        if path.len() == 1 || graph.in_kernel(last) {
            open.extend(graph.after[last].iter().map(|&next| [&path[..], &[next]].concat()));
        }
        if path.len() > 2 {
            groups.entry((path[0], last, path.len() - 2)).or_default().push(path);
        }
    }
    let differ = |paths: &[Vec<usize>], at: usize| paths.iter().any(|it| it[at] != paths[0][at]);
    groups.retain(|key, paths| differ(paths, 1) && differ(paths, key.2));
    groups
        .into_iter()
        .map(|((from, to, depth), paths)| Structure { from, to, depth, paths: paths.len() as u64 })
        .collect()
}

#[test]
fn counting_agrees_with_walking_and_the_limits_hold() {
    let (mut rng, mut seen) = (Rng::new(3), 0);
    for _ in 0..200 {
        let arcs = Vec::from_iter((0..30).map(|_| (rng.below(12), rng.below(12))));
        let mut graph = StateGraph::new(vec![String::new(); 12], 12, &arcs);
        choose::break_cycles(&mut graph, false, u64::MAX);
        graph.after.iter_mut().zip(0..).for_each(|(after, own)| after.retain(|&it| it != own));
        assert_eq!(all(&graph), walked(&graph));
        seen += all(&graph).len();
        let (limits, mut shallow) =
            (Limits { paths: 1 + rng.below(3) as u64, depth: rng.below(4) }, graph.clone());
        enforce(&mut graph, limits);
        assert!(
            walked(&graph).iter().all(|it| it.paths <= limits.paths && it.depth <= limits.depth)
        );
        choose::limit_depth(&mut shallow, limits.depth);
        assert!(shallow.sequential_depth().unwrap() <= limits.depth);
    }
    assert!(seen > 200);
}
