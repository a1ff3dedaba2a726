"""Faults of any model under a design's patterns as a tester applies them, and the virtual tester.

The patterns act with their masks, and through the artifact `test-access` where there is one.
"""

from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, NamedTuple

from kensa.design import Design
from kensa.netlist import Fault
from kensa.simulation import Failure
from kensa.vectors import Launch


class Case(NamedTuple):
    """A fault that acts in a pattern's last cycle if some nets of the good circuit have these
    values `when` it acts, and in the cycle `before`.
    """

    fault: Fault
    when: Mapping[int, bool] = {}
    before: Mapping[int, bool] = {}


class ConditionalFault(NamedTuple):
    """Detected when one of its cases is. Cases on different lines must exclude each other."""

    name: str
    cases: Sequence[Case]


class Miscompare(NamedTuple):
    """A compare that does not hold: its tester cycle, pin and pattern, and what the pin shows."""

    cycle: int
    pin: str
    pattern: int | None
    got: Literal["zero", "one", "x"]


class Applied(NamedTuple):
    """The first compares that fail, and how many do in all."""

    miscompares: list[Miscompare]
    total: int


def _case_json(case: Case) -> dict[str, object]:
    (kind, at), stuck = case.fault
    line = {kind: {"reader": at[0], "pin": at[1]} if isinstance(at, tuple) else at}
    when, before = ([(net, bool(value)) for net, value in one.items()] for one in case[1:])
    return {"fault": {"line": line, "stuck": bool(stuck)}, "when": when, "before": before}


def set_faults(
    design: Design, model: str, faults: Iterable[ConditionalFault], *, two_cycles: bool = False
) -> None:
    """Sets `conditional-faults`, which `atpg`, `fault-sim` and `diagnose` then work on."""
    listed = [{"name": name, "cases": list(map(_case_json, cases))} for name, cases in faults]
    artifact = {"model": model, "two_cycles": two_cycles, "faults": listed}
    design.set_artifact("conditional-faults", artifact)


class _Question:
    """The host takes plain faults first; the answers go back in the order of the question."""

    def __init__(self, faults: Iterable[Fault | ConditionalFault]) -> None:
        plain: list[Fault] = []
        conditional: list[object] = []
        self._places: list[tuple[bool, int]] = []
        for fault in faults:
            if isinstance(fault, ConditionalFault):
                self._places.append((True, len(conditional)))
                cases = fault.cases
                conditional.append([(on, when.items(), old.items()) for on, when, old in cases])
            else:
                self._places.append((False, len(plain)))
                plain.append(fault)
        self.flat = (plain, conditional)

    def ordered(self, answers: Sequence[Any]) -> list[Any]:
        return [answers[is_later * len(self.flat[0]) + at] for is_later, at in self._places]


def first_detections(
    design: Design, faults: Iterable[Fault | ConditionalFault]
) -> list[int | None]:
    """The first of the design's patterns that detects each fault, or None."""
    question = _Question(faults)
    return question.ordered(design._ask("fault_queries.first_detections", question.flat))


def failures(design: Design, faults: Iterable[Fault | ConditionalFault]) -> list[list[Failure]]:
    """Every failure of each fault. The compared bits of a test access are further columns."""
    question = _Question(faults)
    answers = question.ordered(design._ask("fault_queries.failures", question.flat))
    return [list(map(Failure._make, found)) for found in answers]


def cubes(
    design: Design,
    faults: Iterable[Fault | ConditionalFault],
    *,
    launch: Launch = "none",
    held: Mapping[int, bool] | None = None,
    conflicts: int | None = None,
) -> list[dict[int, bool] | Literal["untestable", "aborted"]]:
    """For each fault, the few stimulus columns that detect it while the rest are unknown.

    They leave out the test pins and the columns of `held`, which have their values.
    """
    question = _Question(faults)
    arguments = (launch, question.flat, (held or {}).items(), conflicts)
    answers = question.ordered(design._ask("fault_queries.cubes", *arguments))
    return [dict(cube[1]) if cube[0] == "test" else cube[0] for cube in answers]


def apply(
    test: Design, chip: Design | None = None, *, stuck: Iterable[Fault] = (), limit: int = 1000
) -> Applied:
    """Applies the newest test of `test` to the cells of `chip`, with all of `stuck` built in.

    `chip` is `test` unless given; in a pass, it may be a fork. Pins go by name. It lists at most `limit` compares.
    """
    listed, total = test._ask("tester.apply", (chip or test)._handle, stuck, limit)
    return Applied(list(map(Miscompare._make, listed)), total)
