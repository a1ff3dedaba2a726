"""What the host can tell of a netlist and its test."""

from typing import Literal, NamedTuple

from kensa.design import Design
from kensa.netlist import Fault, fault_of
from kensa.vectors import Patterns


class Testability(NamedTuple):
    """How hard a net is to test, with the test pins at their values in capture.

    SCOAP: about how many lines must be set to make it 0, to make it 1, and to observe it; what
    cannot be done costs 2^32 - 1. COP: the chance of each under a random pattern.
    """

    zero: int
    one: int
    observe: int
    chance_zero: float
    chance_one: float
    chance_observed: float


class GradedFault(NamedTuple):
    fault: Fault
    grade: Literal["DS", "DI", "UD", "AU", "ND"]
    """Detected by simulation or implication; undetectable; untestable as constrained; not detected."""
    reason: str


class Switching(NamedTuple):
    """The changes between known values that one pattern makes."""

    load: int
    """Of scan cells, while it shifts in."""
    unload: int
    """Of scan cells, while its response shifts out."""
    launch: int
    """Of wires, when a transition pattern launches."""
    capture: int
    """Of wires, at the pulse that captures."""
    capture_cells: int
    """Of flip-flops, at that pulse."""


def data_wires(design: Design) -> list[int]:
    """The nets that logic may be put on: no clock, reset, constant or path between scan cells."""
    return list(design._ask("analysis.data_wires"))


def testability(design: Design) -> list[Testability]:
    """An entry for each net."""
    return list(map(Testability._make, design._ask("analysis.measure_testability")))


def graded_faults(design: Design) -> list[GradedFault]:
    """Each uncollapsed fault, as `atpg` or `fault-sim` last graded it."""
    graded, reasons = design._ask("analysis.graded_faults")
    return [GradedFault(fault_of(fault), grade.upper(), reasons[at]) for fault, grade, at in graded]


def switching(design: Design, patterns: Patterns | None = None) -> list[Switching]:
    """An entry for each of `patterns`, or else of the design's."""
    patterns = design.patterns() if patterns is None else patterns
    return list(map(Switching._make, design._ask("analysis.measure_switching", patterns._flat())))
