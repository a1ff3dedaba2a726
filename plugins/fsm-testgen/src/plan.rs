//! The four ways to a tour.

use crate::graph::{Graph, Step, TestId};
use crate::search::{Settings, search};
use crate::tally::Tally;
use crate::{enrich, postman, shorten};
use kensa_plugin::model::Rng;
use std::cmp::Reverse;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Method {
    /// Minimum-cost flow and local search; `effort` scales the work.
    Tour { effort: u64 },
    /// The paper's search with k and m. Without m: 1, or under a limit the best of several.
    Search { depth: usize, misses: Option<usize> },
    /// The paper's baseline 1b: the stuck-at set alone.
    StuckAt,
    /// The paper's baseline 1a: every test of the pool, which the caller has made complete.
    Exhaustive,
}

/// A tour that detects every testable fault: within `limit` if the method finds one, and otherwise
/// the shortest that it found.
pub fn plan(graph: &Graph<'_>, method: Method, limit: Option<usize>, rng: &mut Rng) -> Vec<Step> {
    match method {
        Method::Tour { effort } => tour(graph, effort, limit, rng),
        Method::Search { depth, misses } => {
            let tried = if limit.is_some() { vec![0, 1, 4, 16, 64] } else { vec![1] };
            let tried = misses.map_or(tried, |misses| vec![misses]).into_iter();
            let tours = tried.map(|misses| search(graph, Settings { depth, misses, limit }));
            let merit = |steps: &Vec<Step>| {
                let tally = Tally::of(graph, steps);
                (Reverse(steps.len().max(limit.unwrap_or(0))), tally.vertices, tally.edges)
            };
            tours.max_by_key(merit).expect("some m is tried")
        }
        Method::StuckAt => graph.connect(&shorten::shortest(graph, 0, rng), rng),
        Method::Exhaustive => {
            let all: Vec<TestId> = (0..graph.pool.tests.len()).map(TestId::new).collect();
            graph.connect(&postman::order(graph, &all, rng), rng)
        }
    }
}

fn tour(graph: &Graph<'_>, effort: u64, limit: Option<usize>, rng: &mut Rng) -> Vec<Step> {
    let everything = graph.connect(&postman::order(graph, &graph.weighted, rng), rng);
    let fits = limit.is_some_and(|limit| everything.len() <= limit);
    let start = if fits && Tally::of(graph, &everything).undetected == 0 {
        everything
    } else {
        graph.connect(&shorten::shortest(graph, effort, rng), rng)
    };
    let limit = limit.unwrap_or(0).max(start.len());
    enrich::enrich(graph, start, limit, effort, rng)
}
