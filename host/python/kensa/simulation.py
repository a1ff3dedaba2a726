"""Logic and fault simulation, run natively on all cores."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any, NamedTuple

from kensa.netlist import Fault
from kensa.session import Host
from kensa.vectors import DetectionMatrix, Vectors

if TYPE_CHECKING:
    from kensa.vectors import Rows


class Failure(NamedTuple):
    """A response column that fails under some of the 64 patterns from `64 * group`, a bit each."""

    group: int
    column: int
    patterns: int


class NetEffect(NamedTuple):
    """A net that a fault flips under some of 64 patterns, a bit each."""

    net: int
    patterns: int


class WidestFailure(NamedTuple):
    """The most columns that one pattern fails, and the first pattern that does."""

    columns: int
    pattern: int


class Simulator:
    """A compiled netlist with patterns; `Design.simulator` makes one.

    Each answer has an entry for each fault asked about, so ask about many at once. A fault is
    detected only where the good and the faulty value are both known.
    """

    def __init__(self, host: Host, handle: object) -> None:
        self._host, self._handle, self._patterns = host, handle, 0

    def _call(self, function: str, *arguments: object) -> Any:
        return self._host.call(f"simulation.Simulator.{function}", self._handle, *arguments)

    def load(self, stimuli: Rows) -> None:
        """Sets the patterns that the questions are about."""
        vectors = Vectors(stimuli)
        self._call("load", vectors._packed())
        self._patterns = len(vectors)

    def responses(self) -> Vectors:
        """The good circuit's, under `Netlist.response_columns` and then any probes."""
        return Vectors._from_packed(self._call("responses"))

    def first_detections(self, faults: Iterable[Fault]) -> list[int | None]:
        """The first pattern that detects each fault, or None."""
        return list(self._call("first_detections", faults))

    def detection_matrix(self, faults: Sequence[Fault]) -> DetectionMatrix:
        """Every pattern that detects each fault."""
        return DetectionMatrix(self._call("detection_matrix", faults), len(faults), self._patterns)

    def failures(self, faults: Iterable[Fault]) -> list[list[Failure]]:
        """Every failure of each fault."""
        return [list(map(Failure._make, found)) for found in self._call("failures", faults)]

    def widest_failures(self, faults: Iterable[Fault]) -> list[WidestFailure | None]:
        """The widest failure of each fault, or None."""
        return [found and WidestFailure(*found) for found in self._call("widest_failures", faults)]

    def response_classes(self, faults: Iterable[Fault]) -> list[int]:
        """Numbers that two faults share exactly when they fail alike; 0 for the undetected."""
        return list(self._call("response_classes", faults))

    def net_effects(self, group: int, faults: Iterable[tuple[Fault, int]]) -> list[list[NetEffect]]:
        """The nets that each fault flips, under the patterns of its mask in one group of 64."""
        effects = self._call("net_effects", group, faults)
        return [list(map(NetEffect._make, found)) for found in effects]
