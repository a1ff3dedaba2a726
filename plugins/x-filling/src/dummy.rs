//! The pass `dummy-ops`: stores results that nothing needs, so that more parts can be told apart.
//!
//! Section 5 of Kubokura, Hosokawa, Yamazaki and Yoshimura, "A register binding algorithm for
//! diagnosability based on dummy operations", names what helps and leaves the placing open.

use crate::cones::{Cone, cones};
use crate::diagnosis::describe_pairs;
use crate::diagnosis::gates::{self, Grader};
use crate::diagnosis::tally::{Tally, labels};
use crate::words::{self, Words, zero_fill, zeroed};
use kensa_plugin::model::datapath::{ElementId, Kind, Rtl};
use kensa_plugin::model::symbolic::{Datapath, pairs_of, undistinguished};
use kensa_plugin::prelude::*;

/// Parts simulated in the first look at every possible operation.
const WORK: usize = 60_000_000;

pub fn spec() -> PassSpec {
    let spec = PassSpec::new(
        "dummy-ops",
        "Let idle units and registers do operations that help diagnosis",
    )
    .help(
        "A dummy operation steers operands into a unit and stores its result in a register \
             that holds nothing. Only don't-cares change. Each one placed leaves fewer pairs of \
             parts that no control word tells apart; the other don't-cares stay, and count as 0.",
    )
    .needs("rtl")
    .makes("rtl")
    .makes("fsm");
    gates::params(spec)
}

/// A dummy operation: the cone of an idle register in one row.
pub struct Dummy {
    pub row: usize,
    pub cone: Cone,
    /// The pairs of types 3 and 4 that it removes.
    pub gain: u64,
}

/// The pairs of type 3 and of type 4.
fn confused(prints: &[u64]) -> (u64, u64) {
    let untested = pairs_of(prints.iter().filter(|&&print| print == 0).count() as u64);
    (undistinguished(prints) - untested, untested)
}

fn possible(datapath: &Datapath<'_>, words: &Words) -> Vec<Dummy> {
    let rtl = datapath.rtl;
    let is_idle =
        |&(row, register): &(usize, ElementId)| words[row][datapath.field(register)] == [Logic::X];
    let slots: Vec<_> = (0..words.len())
        .flat_map(|row| rtl.registers().map(move |it| (row, it)))
        .filter(is_idle)
        .collect();
    let limit = (4 * WORK / (datapath.parts.len() * slots.len()).max(1)).clamp(8, 4096);
    let computes =
        |cone: &Cone| cone.elements.iter().any(|&id| matches!(rtl[id].kind, Kind::Unit(_)));
    let mut dummies = Vec::new();
    for (row, register) in slots {
        let found = cones(datapath, &words[row], &[register], limit).0;
        dummies.extend(found.into_iter().filter(computes).map(|cone| Dummy { row, cone, gain: 0 }));
    }
    // The order settles ties, and what is dropped when there are too many.
    Rng::new(1).shuffle(&mut dummies);
    dummies.truncate(WORK / datapath.parts.len().max(1));
    dummies
}

/// Places operations greedily. A gain is worked out again only when it comes to the top.
pub fn place(datapath: &Datapath<'_>, words: &mut Words) -> Vec<Dummy> {
    let mut tally = Tally::new(datapath, &zero_fill(words));
    let gain = |tally: &Tally<'_>, now: (u64, u64), words: &Words, dummy: &Dummy| {
        let word = &words[dummy.row];
        if dummy.cone.bits.iter().any(|&(at, value)| word[at].contradicts(value.into())) {
            return 0;
        }
        let then = confused(
            &tally.prints_with(dummy.row, &labels(datapath, &zeroed(&dummy.cone.apply(word)))),
        );
        if then.0 > now.0 { 0 } else { (now.0 + now.1).saturating_sub(then.0 + then.1) }
    };
    let (mut waiting, mut placed, mut now) =
        (possible(datapath, words), Vec::new(), confused(&tally.prints));
    waiting.iter_mut().for_each(|dummy| dummy.gain = gain(&tally, now, words, dummy));
    waiting.retain(|dummy| dummy.gain > 0);
    waiting.sort_by_key(|dummy| dummy.gain);
    while let Some(mut dummy) = waiting.pop() {
        dummy.gain = gain(&tally, now, words, &dummy);
        if dummy.gain == 0 {
            continue;
        }
        if waiting.last().is_some_and(|next| next.gain > dummy.gain) {
            waiting.insert(waiting.partition_point(|it| it.gain <= dummy.gain), dummy);
            continue;
        }
        words[dummy.row] = dummy.cone.apply(&words[dummy.row]);
        tally.set(dummy.row, labels(datapath, &zeroed(&words[dummy.row])));
        now = confused(&tally.prints);
        placed.push(dummy);
    }
    placed
}

pub fn run(design: &mut Design, params: &Params) -> Result<Report> {
    let rtl = design.get::<Rtl>()?;
    let (datapath, given) = words::open(&rtl)?;
    let mut filled = given.clone();
    let placed = place(&datapath, &mut filled);
    let rows = placed.iter().map(|Dummy { row, cone, gain }| {
        let named = |wanted: fn(Kind) -> bool| {
            let elements =
                cone.elements[1..].iter().map(|&id| &rtl[id]).filter(|it| wanted(it.kind));
            Vec::from_iter(elements.map(|it| it.name.as_str())).join(" ")
        };
        let operands =
            named(|kind| matches!(kind, Kind::Register { .. } | Kind::Constant(_) | Kind::Input));
        row![
            words::row_name(&rtl, *row),
            named(|kind| matches!(kind, Kind::Unit(_))),
            operands,
            rtl[cone.elements[0]].name.as_str(),
            *gain
        ]
    });
    let report = Report::new()
        .metric("operations", placed.len())
        .metric("dont_cares", words::dont_cares(&given))
        .metric("dont_cares_left", words::dont_cares(&filled))
        .table("operations", &["state", "unit", "operands", "register", "pairs_split"], rows);
    let [before, after] = [&given, &filled].map(|words| Tally::new(&datapath, &zero_fill(words)));
    let report = Grader::new(design, &rtl, params)?
        .describe(describe_pairs(report, [&before, &after]), [&given, &filled])?;
    words::store(design, &rtl, &filled)?;
    Ok(report)
}
