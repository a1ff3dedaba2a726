//! A drawing. Its looks come from the classes in the page's style sheet.

use super::escaped;
use std::fmt::Write;

/// About how wide a character is drawn.
pub const LETTER: f64 = 6.7;

pub type Point = (f64, f64);

#[derive(Default)]
pub struct Drawing(String);

/// The end of `text`, where names differ most, in at most `letters` characters.
pub fn shortened(text: &str, letters: usize) -> String {
    match text.chars().count().saturating_sub(letters) {
        0 => text.into(),
        over => format!("…{}", String::from_iter(text.chars().skip(over + 1))),
    }
}

impl Drawing {
    pub fn text(&mut self, class: &str, (x, y): Point, text: &str) {
        _ = writeln!(
            self.0,
            "<text class='{class}' x='{x:.1}' y='{y:.1}'>{}</text>",
            escaped(text)
        );
    }

    /// A rectangle from its top left corner; `about` shows under the pointer.
    pub fn rectangle(&mut self, class: &str, (x, y): Point, (width, height): Point, about: &str) {
        _ = writeln!(
            self.0,
            "<rect class='{class}' x='{x:.1}' y='{y:.1}' width='{width:.1}' height='{height:.1}' rx='3'><title>{}</title></rect>",
            escaped(about)
        );
    }

    /// A rectangle with as much of `label` as fits in it.
    pub fn block(&mut self, class: &str, corner: Point, size: Point, label: &str, about: &str) {
        self.rectangle(class, corner, size, about);
        let middle = (corner.0 + size.0 / 2.0, corner.1 + size.1 / 2.0);
        self.text("middle", middle, &shortened(label, ((size.0 - 4.0) / LETTER) as usize));
    }

    pub fn line(&mut self, class: &str, points: impl IntoIterator<Item = Point>) {
        let points = String::from_iter(points.into_iter().map(|(x, y)| format!("{x:.1},{y:.1} ")));
        _ = writeln!(self.0, "<polyline class='{class}' points='{}'/>", points.trim_end());
    }

    pub fn dot(&mut self, (x, y): Point, about: &str) {
        _ = writeln!(
            self.0,
            "<circle cx='{x:.1}' cy='{y:.1}' r='2.5'><title>{}</title></circle>",
            escaped(about)
        );
    }

    /// A wire that runs level to `bend`, and curves from there to its end.
    pub fn wire(&mut self, (x, y): Point, bend: f64, (to_x, to_y): Point, about: &str) {
        let middle = (bend + to_x) / 2.0;
        _ = writeln!(
            self.0,
            "<path class='wire' d='M{x:.1} {y:.1}H{bend:.1}C{middle:.1} {y:.1} {middle:.1} {to_y:.1} {to_x:.1} {to_y:.1}'><title>{}</title></path>",
            escaped(about)
        );
    }

    pub fn finish(self, (width, height): Point) -> String {
        format!(
            "<svg width='{width:.0}' height='{height:.0}' viewBox='0 0 {width:.0} {height:.0}'>\n{}</svg>",
            self.0
        )
    }
}
