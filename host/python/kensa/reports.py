"""What a pass reports."""

from __future__ import annotations

import json
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any


def to_json(value: object) -> str:
    """JSON in which NumPy's numbers and arrays are plain ones. NaN and infinity are refused."""

    def plain(other: object) -> object:
        if not hasattr(other, "tolist"):
            raise TypeError(f"JSON cannot hold a {type(other).__name__}")
        return other.tolist()

    return json.dumps(value, allow_nan=False, default=plain)


@dataclass
class Table:
    """Rows under named columns. `pandas.DataFrame(table.records())` takes it."""

    columns: Sequence[str]
    rows: Sequence[Sequence[Any]]

    def column(self, name: str) -> list[Any]:
        """The values under one name."""
        if name not in self.columns:
            raise KeyError(f"no column {name!r}; there are {', '.join(self.columns)}")
        at = self.columns.index(name)
        return [row[at] for row in self.rows]

    def records(self) -> list[dict[str, Any]]:
        """Each row, by the names of the columns."""
        return [dict(zip(self.columns, row)) for row in self.rows]


@dataclass
class Series:
    """A curve, with what its two coordinates measure."""

    x: str
    y: str
    points: Sequence[Sequence[float]]


@dataclass
class Report:
    """The results of one pass. `report["patterns"]` is a metric."""

    metrics: dict[str, Any] = field(default_factory=dict)
    tables: dict[str, Table] = field(default_factory=dict)
    series: dict[str, Series] = field(default_factory=dict)

    def __getitem__(self, metric: str) -> Any:
        if metric not in self.metrics:
            raise KeyError(f"no metric {metric!r}; there are {', '.join(self.metrics)}")
        return self.metrics[metric]

    def __contains__(self, metric: str) -> bool:
        return metric in self.metrics


def report_of(data: dict[str, Any]) -> Report:
    tables = {name: Table(**table) for name, table in data["tables"].items()}
    series = {name: Series(**curve) for name, curve in data.get("series", {}).items()}
    return Report(data["metrics"], tables, series)


def report_json(report: Report) -> str:
    tables = {name: vars(table) for name, table in report.tables.items()}
    series = {name: vars(curve) for name, curve in report.series.items()}
    return to_json({"metrics": report.metrics, "tables": tables, "series": series})
