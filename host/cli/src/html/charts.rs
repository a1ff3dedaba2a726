//! Curves and bar charts.

use super::svg::{Drawing, LETTER, shortened};
use crate::render::plain;
use kensa_model::{Series, Table};

const MAX_POINTS: usize = 1000;
const MAX_BARS: usize = 200;

fn spelled(number: f64) -> String {
    if number.abs() >= 1e7 { format!("{number:.2e}") } else { plain(&number.into(), 1) }
}

/// Round numbers that span the values and 0; `None` if they are too large to draw.
fn ticks(values: impl Iterator<Item = f64>) -> Option<Vec<f64>> {
    let (low, high) =
        values.fold((0f64, 0f64), |(low, high), value| (low.min(value), high.max(value)));
    let rough = if high > low { (high - low) / 5.0 } else { 1.0 };
    let power = 10f64.powf(rough.log10().floor());
    let step =
        [1.0, 2.0, 5.0, 10.0].into_iter().map(|it| it * power).find(|&step| step >= rough)?;
    let first = (low / step).floor() as i32;
    let steps = first..=((high / step).ceil() as i32).max(first + 1);
    (step.is_normal() && step < 1e300).then(|| steps.map(|at| f64::from(at) * step).collect())
}

pub fn curve(series: &Series) -> Option<String> {
    const PLOT: [f64; 4] = [68.0, 12.0, 470.0, 210.0];
    let [left, top, right, bottom] = PLOT;
    let last = *series.points.last()?;
    let xs = ticks(series.points.iter().map(|point| point.0))?;
    let ys = ticks(series.points.iter().map(|point| point.1))?;
    let share =
        |ticks: &[f64], value: f64| (value - ticks[0]) / (ticks[ticks.len() - 1] - ticks[0]);
    let x = |value| left + (right - left) * share(&xs, value);
    let y = |value| bottom - (bottom - top) * share(&ys, value);
    let mut drawing = Drawing::default();
    for &tick in &xs {
        drawing.line("grid", [(x(tick), top), (x(tick), bottom)]);
        drawing.text("middle faint", (x(tick), bottom + 13.0), &spelled(tick));
    }
    for &tick in &ys {
        drawing.line("grid", [(left, y(tick)), (right, y(tick))]);
        drawing.text("end faint", (left - 6.0, y(tick)), &spelled(tick));
    }
    drawing.text(
        "middle",
        ((left + right) / 2.0, bottom + 32.0),
        &shortened(&format!("{} against {}", series.y, series.x), 64),
    );
    let kept = series.points.iter().copied().step_by(series.points.len().div_ceil(MAX_POINTS));
    let mut points = Vec::from_iter(kept.chain([last]));
    points.dedup();
    drawing.line("curve", points.iter().map(|point| (x(point.0), y(point.1))));
    for point in &points[if points.len() > 60 { points.len() - 1 } else { 0 }..] {
        drawing.dot(
            (x(point.0), y(point.1)),
            &format!("{}: {}, {}: {}", series.x, spelled(point.0), series.y, spelled(point.1)),
        );
    }
    Some(drawing.finish((right + 28.0, bottom + 44.0)))
}

/// A bar for each row's number in `column`, named by its first `labels` cells.
pub fn bars(table: &Table, labels: usize, column: usize) -> Option<String> {
    const ROW: f64 = 20.0;
    const LONGEST: f64 = 200.0;
    let bars = Vec::from_iter(table.rows.iter().filter_map(|row| {
        let name = Vec::from_iter(row[..labels].iter().map(|label| plain(label, 1))).join(" ");
        Some((shortened(&name, 48), row[column].as_f64()?))
    }));
    let most = bars.iter().map(|bar| bar.1.abs()).fold(f64::MIN_POSITIVE, f64::max);
    let left = 8.0 + LETTER * bars.iter().map(|bar| bar.0.chars().count()).max()? as f64;
    let mut drawing = Drawing::default();
    for (at, (name, value)) in bars.iter().enumerate() {
        let (middle, length) = (ROW * (at as f64 + 0.5), value.abs() / most * LONGEST);
        drawing.text("end", (left - 6.0, middle), name);
        drawing.rectangle("bar", (left, middle - 7.0), (length, 14.0), name);
        drawing.text("faint", (left + length + 5.0, middle), &spelled(*value));
    }
    (bars.len() <= MAX_BARS)
        .then(|| drawing.finish((left + LONGEST + 80.0, ROW * bars.len() as f64)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_round_and_span_the_values() {
        assert_eq!(ticks([3.0, 99.2].into_iter()).unwrap(), [0.0, 20.0, 40.0, 60.0, 80.0, 100.0]);
        assert_eq!(ticks([-3.0, 4.0].into_iter()).unwrap(), [-4.0, -2.0, 0.0, 2.0, 4.0]);
        assert_eq!(ticks([0.0].into_iter()).unwrap(), [0.0, 1.0]);
        assert_eq!(ticks([f64::MIN, f64::MAX].into_iter()), None);
    }
}
