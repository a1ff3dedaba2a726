//! The picture of a schedule: steps across, and a row for each unit.

use super::figure;
use super::svg::Drawing;
use kensa_model::datapath::{Behaviour, Binding, Schedule, Sharing};
use kensa_runtime::Design;

const MAX_OPERATIONS: usize = 2000;
const STEP: f64 = 76.0;
const ROW: f64 = 26.0;
const LEFT: f64 = 84.0;

pub fn picture(design: &Design) -> Option<String> {
    let (behaviour, schedule) = (design.find::<Behaviour>()?, design.find::<Schedule>()?);
    if behaviour.operations.len() > MAX_OPERATIONS {
        return Some(format!("<p>More than {MAX_OPERATIONS} operations are too many to draw.</p>"));
    }
    let (mut units, caption) = match design.find::<Binding>() {
        Some(binding) => (binding.unit_groups(), "a row for each unit, a column for each step"),
        None => (
            Sharing::units(&behaviour, &schedule).left_edge(),
            "a column for each step; not yet bound",
        ),
    };
    let operations = &behaviour.operations;
    units.push((0..operations.len()).filter(|&at| operations[at].class().is_none()).collect());
    let (mut drawing, mut y) = (Drawing::default(), ROW);
    let mut blocks = Vec::new();
    for mut unit in units.into_iter().filter(|unit| !unit.is_empty()) {
        let first = &operations[unit[0]];
        drawing.text(
            "end",
            (LEFT - 8.0, y + ROW / 2.0),
            &format!("{:?} {}", first.operator, first.width).to_lowercase(),
        );
        unit.sort_by_key(|&at| schedule.starts[at]);
        // Operations of exclusive branches share a unit and a step, so each takes a free lane.
        let mut busy_until: Vec<u32> = Vec::new();
        for at in unit {
            let lane = busy_until
                .iter()
                .position(|&end| end < schedule.starts[at])
                .unwrap_or(busy_until.len());
            busy_until.resize(busy_until.len().max(lane + 1), 0);
            busy_until[lane] = schedule.finish(at);
            blocks.push((at, y + ROW * lane as f64));
        }
        y += ROW * busy_until.len() as f64;
    }
    let latency = schedule.timeline(&behaviour).latency;
    let x = |step: u32| LEFT + STEP * f64::from(step - 1);
    (1..=latency + 1).for_each(|step| drawing.line("grid", [(x(step), 0.0), (x(step), y)]));
    (1..=latency).for_each(|step| {
        drawing.text("middle faint", (x(step) + STEP / 2.0, ROW / 2.0), &step.to_string())
    });
    for (at, top) in blocks {
        let (operation, size) =
            (&operations[at], (STEP * f64::from(schedule.cycles[at]) - 6.0, ROW - 4.0));
        let sources =
            Vec::from_iter(operation.sources().map(|it| behaviour[it].name.as_str())).join(", ");
        let about =
            format!("{}: {} from {sources}", operation.name, behaviour[operation.result].name);
        let class = if operation.class().is_some() { "unit" } else { "plain" };
        drawing.block(
            class,
            (x(schedule.starts[at]) + 3.0, top + 2.0),
            size,
            &operation.name,
            &about,
        );
    }
    Some(figure(caption, &drawing.finish((x(latency + 1) + 1.0, y))))
}
