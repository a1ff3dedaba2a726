//! The picture of a datapath: one clock cycle, from left to right.
//!
//! Each register stands twice, on the left as it is read and on the right as it is written, so no
//! wire runs backwards. A wire that skips a column keeps a lane of its own in it.

use super::figure;
use super::svg::Drawing;
use kensa_model::datapath::{ElementId, Kind, Rtl};
use std::collections::BTreeMap;

const MAX_ELEMENTS: usize = 600;
const MAX_PLACES: usize = 6000;
const WIDTH: f64 = 104.0;
const PITCH: f64 = 200.0;
const BOX: f64 = 22.0;

/// An element's box, or a lane of its output wire.
struct Place {
    element: ElementId,
    is_box: bool,
    /// The places in the column before that feed it.
    feeds: Vec<usize>,
    middle: f64,
}

impl Place {
    fn height(&self) -> f64 {
        if self.is_box { BOX.max(5.0 * self.feeds.len() as f64) } else { 0.0 }
    }
}

fn is_sink(kind: Kind) -> bool {
    matches!(kind, Kind::Output | Kind::Status | Kind::Register { .. })
}

/// The places of each column; `None` if they are too many.
fn columns(rtl: &Rtl) -> Option<Vec<Vec<Place>>> {
    let order = rtl.evaluation_order().ok().filter(|order| order.len() <= MAX_ELEMENTS)?;
    let mut depths = vec![0; order.len()];
    for &id in order.iter().filter(|&&id| !rtl[id].is_register()) {
        depths[id.index()] =
            rtl[id].data_inputs().iter().map(|input| depths[input.index()] + 1).max().unwrap_or(0);
    }
    let last = 1 + depths
        .iter()
        .enumerate()
        .filter(|&(at, _)| !is_sink(rtl.elements[at].kind))
        .map(|it| *it.1)
        .max()
        .unwrap_or(0);
    let place = |element, is_box| Place { element, is_box, feeds: Vec::new(), middle: 0.0 };
    // From the sinks back, each column holds what the next one reads.
    let mut columns = vec![Vec::from_iter(
        rtl.ids().filter(|&id| is_sink(rtl[id].kind)).map(|id| place(id, true)),
    )];
    for depth in (0..last).rev() {
        let (mut column, mut known) = (Vec::new(), BTreeMap::new());
        for reader in columns.last_mut()? {
            let own = [reader.element];
            for &input in if reader.is_box { rtl[reader.element].data_inputs() } else { &own } {
                reader.feeds.push(*known.entry(input).or_insert_with(|| {
                    column.push(place(input, depths[input.index()] >= depth));
                    column.len() - 1
                }));
            }
        }
        columns.push(column);
        if columns.iter().map(Vec::len).sum::<usize>() > MAX_PLACES {
            return None;
        }
    }
    columns.reverse();
    Some(columns)
}

/// Sets a column's places in the order of `wishes`, centred on 0, and returns its height.
fn stack(column: &mut [Place], wishes: &[f64]) -> f64 {
    let mut order = Vec::from_iter(0..column.len());
    order.sort_by(|&a, &b| wishes[a].total_cmp(&wishes[b]));
    let height: f64 = column.iter().map(|place| place.height() + 7.0).sum();
    let mut y = -height / 2.0;
    for at in order {
        let room = column[at].height() + 7.0;
        column[at].middle = y + room / 2.0;
        y += room;
    }
    height
}

fn mean(values: impl Iterator<Item = f64>) -> f64 {
    let (sum, count) = values.fold((0.0, 0.0f64), |(sum, count), value| (sum + value, count + 1.0));
    sum / count.max(1.0)
}

/// Moves each place toward its neighbours, to and fro, so that few wires cross. Returns the height.
fn untangle(columns: &mut [Vec<Place>]) -> f64 {
    let mut height = 0f64;
    for _ in 0..4 {
        for at in (1..columns.len()).rev() {
            let readers = |of: usize| columns[at].iter().filter(move |it| it.feeds.contains(&of));
            let wishes = Vec::from_iter(
                (0..columns[at - 1].len()).map(|of| mean(readers(of).map(|it| it.middle))),
            );
            height = height.max(stack(&mut columns[at - 1], &wishes));
        }
        for at in 1..columns.len() {
            let wish =
                |place: &Place| mean(place.feeds.iter().map(|&feed| columns[at - 1][feed].middle));
            let wishes = Vec::from_iter(columns[at].iter().map(wish));
            height = height.max(stack(&mut columns[at], &wishes));
        }
    }
    height
}

fn look(kind: Kind) -> (&'static str, String) {
    match kind {
        Kind::Input | Kind::Output | Kind::Control | Kind::Status => ("port", "port".into()),
        Kind::Register { scanned: true, .. } => ("scanned", "scanned register".into()),
        Kind::Register { .. } => ("register", "register".into()),
        Kind::Mux => ("mux", "multiplexer".into()),
        Kind::Unit(operator) => ("unit", format!("{operator:?}").to_lowercase()),
        Kind::Constant(value) => ("plain", format!("constant {value}")),
        _ => ("plain", "wiring".into()),
    }
}

pub fn picture(rtl: &Rtl) -> String {
    let Some(mut columns) = columns(rtl) else {
        return "<p>The datapath is too large to draw here; <code>-o FILE.dot</code> writes it for Graphviz.</p>".into();
    };
    let (height, mut drawing) = (untangle(&mut columns), Drawing::default());
    for (at, column) in columns.iter().enumerate() {
        let x = 1.0 + PITCH * at as f64;
        for place in column {
            let (element, top) =
                (&rtl[place.element], height / 2.0 + place.middle - place.height() / 2.0);
            for (pin, &feed) in place.feeds.iter().enumerate() {
                let from = &columns[at - 1][feed];
                let (bend, y) = (
                    x - PITCH + WIDTH,
                    top + place.height() * (pin as f64 + 0.5) / place.feeds.len() as f64,
                );
                let start =
                    (if from.is_box { bend } else { x - PITCH }, height / 2.0 + from.middle);
                drawing.wire(start, bend, (x, y), &rtl[from.element].name);
            }
            if place.is_box {
                let (class, what) = look(element.kind);
                let about = format!("{}: {what}, {} bits", element.name, element.width);
                drawing.block(class, (x, top), (WIDTH, place.height()), &element.name, &about);
            }
        }
    }
    let size = (PITCH * (columns.len() - 1) as f64 + WIDTH + 2.0, height);
    let caption = "one clock cycle, without control lines: registers (blue, or gold if scanned) are read on the left and written on the right";
    figure(caption, &drawing.finish(size))
}
