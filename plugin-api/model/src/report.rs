//! What a pass reports. The host alone renders it.

use serde::{Deserialize, Serialize};
use serde_json::{Map, Value};
use std::collections::BTreeMap;

/// Rows under named columns.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Table {
    /// The column names.
    pub columns: Vec<String>,
    /// One value for each column in each row.
    pub rows: Vec<Vec<Value>>,
}

/// A curve.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Series {
    /// What the first coordinate measures.
    pub x: String,
    /// What the second coordinate measures.
    pub y: String,
    /// The points, in drawing order.
    pub points: Vec<(f64, f64)>,
}

/// The results of one pass.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default)]
#[non_exhaustive]
pub struct Report {
    /// Named numbers, words and lists of names, in the order they were added.
    pub metrics: Map<String, Value>,
    /// Named tables.
    pub tables: BTreeMap<String, Table>,
    /// Named curves.
    #[serde(skip_serializing_if = "BTreeMap::is_empty")]
    pub series: BTreeMap<String, Series>,
    /// The metrics that are for scripts, and are shown to people only on request.
    #[serde(skip)]
    pub details: Vec<String>,
    /// A verdict that ends the run once these results have been shown.
    #[serde(skip)]
    pub failure: Option<String>,
}

/// One row of a table, from values of mixed types: `row!["c17", 22, 100.0]`.
#[macro_export]
macro_rules! row {
    ($($value:expr),* $(,)?) => { vec![$($crate::Value::from($value)),*] };
}

impl Report {
    /// An empty report.
    pub fn new() -> Self {
        Self::default()
    }

    /// Adds a metric.
    #[must_use]
    pub fn metric(mut self, name: &str, value: impl Into<Value>) -> Self {
        self.metrics.insert(name.into(), value.into());
        self
    }

    /// Adds a table; [`row!`](crate::row) makes its rows.
    #[must_use]
    pub fn table(
        mut self,
        name: &str,
        columns: &[&str],
        rows: impl IntoIterator<Item = Vec<Value>>,
    ) -> Self {
        let columns = columns.iter().map(|&column| column.into()).collect();
        self.tables.insert(name.into(), Table { columns, rows: rows.into_iter().collect() });
        self
    }

    /// Adds a curve, with the names of its two axes.
    #[must_use]
    pub fn series(
        mut self,
        name: &str,
        (x, y): (&str, &str),
        points: impl IntoIterator<Item = (f64, f64)>,
    ) -> Self {
        let points = points.into_iter().collect();
        self.series.insert(name.into(), Series { x: x.into(), y: y.into(), points });
        self
    }

    /// A numeric metric.
    pub fn number(&self, name: &str) -> Option<f64> {
        self.metrics.get(name)?.as_f64()
    }

    /// Checks that every table is rectangular.
    pub fn validate(&self) -> Result<(), String> {
        for (name, table) in &self.tables {
            if table.rows.iter().any(|row| row.len() != table.columns.len()) {
                return Err(format!("a row of table `{name}` does not have one value a column"));
            }
        }
        Ok(())
    }
}

/// `part` as a percentage of `whole`, cut to three decimals, so that only the whole reads 100.
/// A share of nothing is 100.
pub fn percent(part: u64, whole: u64) -> f64 {
    let thousandths = (u128::from(part) * 100_000).checked_div(u128::from(whole));
    thousandths.map_or(100.0, |thousandths| thousandths as f64 / 1000.0)
}
