"""Telling faults and defects apart.

A pattern tells two faults apart when they fail different sets of response columns under it.
"""

from collections.abc import Iterable, Mapping
from typing import Any, Literal, NamedTuple

from kensa.netlist import Fault
from kensa.simulation import Failure, Simulator


class Pair(NamedTuple):
    """Two faults or, without `second`, a fault and the good circuit."""

    first: Fault
    second: Fault | None = None


class Signature(NamedTuple):
    """A hash of some failures, and the position of the fault, or the net, that they belong to."""

    at: int
    hash: int


class Bridge(NamedTuple):
    """Two shorted nets, which take the AND or the OR of their drivers, or the first one's value."""

    first: int
    second: int
    short: Literal["wired-and", "wired-or", "dominant"]


class Rules(NamedTuple):
    """The stimulus columns that every new pattern holds at a value, or repeats from another."""

    held: Mapping[int, bool] = {}
    tied: Mapping[int, int] = {}


class Rebuilt(NamedTuple):
    """A stimulus, whether it tells each pair apart, and the steps taken."""

    stimulus: list[bool]
    told_apart: list[bool]
    steps: int


NO_RULES = Rules()


def _call(function: str, simulator: Simulator, *arguments: object) -> Any:
    return simulator._host.call(f"diagnosis.{function}", simulator._handle, *arguments)


def _flat(rules: Rules) -> list[object]:
    held = [("held", rule) for rule in rules.held.items()]
    return [*held, *(("tied", rule) for rule in rules.tied.items())]


def signatures(simulator: Simulator, faults: Iterable[Fault]) -> list[list[Signature]]:
    """For each loaded pattern, the faults that it detects, with a hash of the failing columns."""
    return [list(map(Signature._make, found)) for found in _call("signatures", simulator, faults)]


def net_differences(simulator: Simulator, pairs: Iterable[Pair]) -> list[list[Signature]]:
    """For each pair, the nets on which the loaded patterns would tell it apart."""
    differences = _call("net_differences", simulator, pairs)
    return [list(map(Signature._make, found)) for found in differences]


def separate(
    simulator: Simulator,
    pairs: Iterable[Pair],
    rules: Rules = NO_RULES,
    conflicts: int | None = None,
) -> list[Literal["possible", "impossible", "aborted"]]:
    """Whether any pattern that obeys `rules` tells each pair apart. `impossible` is a proof."""
    return list(_call("separate", simulator, _flat(rules), pairs, conflicts))


def rebuild(
    simulator: Simulator,
    stimulus: Iterable[bool],
    pairs: Iterable[Pair],
    *,
    steps: int,
    rules: Rules = NO_RULES,
    conflicts: int | None = None,
) -> Rebuilt:
    """Changes `stimulus` to tell apart each pair in turn, if the earlier ones stay told apart.

    It gives a pair up after `conflicts`, and stops after `steps` of about 10 ns each.
    """
    return Rebuilt(*_call("rebuild", simulator, _flat(rules), stimulus, pairs, conflicts, steps))


def defect_failures(
    simulator: Simulator, chips: Iterable[Iterable[Fault | Bridge]]
) -> list[list[Failure]]:
    """The failures of each chip, whose flaws all act at once."""
    flat = [
        [("bridge" if isinstance(flaw, Bridge) else "fault", flaw) for flaw in flaws]
        for flaws in chips
    ]
    return [list(map(Failure._make, found)) for found in _call("defect_failures", simulator, flat)]
