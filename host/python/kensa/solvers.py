"""SAT and pseudo-Boolean solving. Variable `v` is the literal `v`, from 1; its negation is `-v`."""

from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

from kensa import session


class Solver:
    """An incremental SAT solver."""

    def __init__(self) -> None:
        self._host = session.host()
        self._handle = self._host.call("sat.Solver.new")
        self._waiting: list[int] = []

    def _call(self, function: str, *arguments: object) -> Any:
        return self._host.call(f"sat.Solver.{function}", self._handle, *arguments)

    def add(self, *clause: int) -> None:
        """Requires one of these literals to be true."""
        if 0 in clause:
            raise ValueError("0 is not a literal; variables count from 1")
        self._waiting += (*clause, 0)

    def solve(self, assumptions: Iterable[int] = (), conflicts: int | None = None) -> bool | None:
        """Whether the clauses can be satisfied; None if `conflicts` ran out first."""
        self._call("add_clauses", self._waiting)
        self._waiting = []
        verdict: bool | None = self._call("solve", assumptions, conflicts)
        return verdict

    def values(self, literals: Iterable[int]) -> list[bool]:
        """Whether each literal is true in the solution last found."""
        return list(self._call("values", literals))


class Constraint(NamedTuple):
    """The coefficients of the true literals add up to at least `bound`, or exactly to it."""

    terms: Sequence[tuple[int, int]]
    """Coefficients, each with its literal."""
    bound: int
    exact: bool = False


class Optimum(NamedTuple):
    """The best values found. After a `complete` search they are optimal, or there are none."""

    values: list[bool] | None
    complete: bool


def minimise(
    variables: int,
    objective: Iterable[tuple[int, int]],
    constraints: Iterable[Constraint],
    *,
    start: Iterable[bool] = (),
    work: int = 100_000_000,
) -> Optimum:
    """Minimises the terms of `objective`, improving on any `start`, looking at `work` terms."""
    arguments = (variables, objective, constraints, start, work)
    return Optimum(*session.host().call("optimisation.minimise", *arguments))
