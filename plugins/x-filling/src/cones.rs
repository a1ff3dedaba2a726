//! Takes a control word apart by observation point.
//!
//! What a point sees in one cycle depends only on the lines that steer the way back from it. A word
//! with hundreds of don't-cares thus falls into a short list of cones for each point.

use crate::words::Word;
use kensa_plugin::model::datapath::ElementId;
use kensa_plugin::model::symbolic::Datapath;
use kensa_plugin::prelude::*;

/// One way to steer everything that some points depend on.
#[derive(Clone, Debug, PartialEq, Eq, Hash)]
pub struct Cone {
    /// The bits of the word that matter, specified ones included, with their values.
    pub bits: Vec<(usize, bool)>,
    /// The elements on the way, nearest the points first.
    pub elements: Vec<ElementId>,
}

impl Cone {
    pub fn apply(&self, word: &[Logic]) -> Word {
        let mut word = word.to_vec();
        self.bits.iter().for_each(|&(at, value)| word[at] = value.into());
        word
    }
}

/// The cone of `points` under `word`, or else a don't-care that it depends on.
fn trace(
    datapath: &Datapath<'_>,
    word: &[Logic],
    points: &[ElementId],
) -> std::result::Result<Cone, usize> {
    let mut cone = Cone { bits: Vec::new(), elements: points.to_vec() };
    let (mut seen, mut next) = (vec![false; datapath.rtl.elements.len()], 0);
    while let Some(&id) = cone.elements.get(next) {
        next += 1;
        if next > points.len() && datapath.rtl[id].is_register() {
            continue;
        }
        for at in datapath.field(id).chain(datapath.lines(id)) {
            cone.bits.push((at, word[at].known().ok_or(at)?));
        }
        let is_steered = !datapath.field(id).is_empty();
        let chosen = datapath
            .values(id, word)
            .next()
            .filter(|_| is_steered)
            .map(|value| [datapath.source(id, datapath.way(id, value))]);
        let sources = chosen.as_ref().map_or(&datapath.rtl[id].inputs[..], |one| one);
        cone.elements
            .extend(sources.iter().filter(|it| !std::mem::replace(&mut seen[it.index()], true)));
    }
    Ok(cone)
}

/// Up to `limit` cones of `points` that `word` allows, and whether those are all.
pub fn cones(
    datapath: &Datapath<'_>,
    word: &[Logic],
    points: &[ElementId],
    limit: usize,
) -> (Vec<Cone>, bool) {
    let (mut open, mut found) = (vec![word.to_vec()], Vec::new());
    while let Some(mut word) = open.pop_if(|_| found.len() < limit) {
        match trace(datapath, &word, points) {
            Ok(cone) => found.push(cone),
            Err(at) => {
                word[at] = Logic::One;
                open.push(word.clone());
                word[at] = Logic::Zero;
                open.push(word);
            }
        }
    }
    (found, open.is_empty())
}

/// The cones of each observation point under each word.
pub struct Cones {
    /// By row, and then by position in the datapath's points.
    pub rows: Vec<Vec<Vec<Cone>>>,
    pub complete: bool,
}

impl Cones {
    const MOST_A_POINT: usize = 4096;
    const MOST: usize = 400_000;

    pub fn new(datapath: &Datapath<'_>, words: &[Word]) -> Self {
        let (mut left, mut complete) = (Self::MOST, true);
        let mut of_point = |word: &Word, point: ElementId| {
            let (found, all) = cones(datapath, word, &[point], left.clamp(4, Self::MOST_A_POINT));
            (left, complete) = (left.saturating_sub(found.len()), complete && all);
            found
        };
        let rows = words
            .iter()
            .map(|word| datapath.points.iter().map(|&point| of_point(word, point)).collect())
            .collect();
        Cones { rows, complete }
    }

    /// The lists that offer a choice, each with its row.
    pub fn choices(&self) -> Vec<(usize, &[Cone])> {
        let lists = self
            .rows
            .iter()
            .enumerate()
            .flat_map(|(row, lists)| lists.iter().map(move |list| (row, &list[..])));
        lists.filter(|it| it.1.len() > 1).collect()
    }
}
