"""Passes that are written in Python."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from types import NoneType, UnionType
from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    Concatenate,
    Generic,
    Literal,
    ParamSpec,
    Union,
    get_args,
    get_origin,
    get_type_hints,
)

from kensa.errors import Error
from kensa.pipelines import hyphenated, spelled
from kensa.reports import Report, report_json

if TYPE_CHECKING:
    from kensa.design import Design

Params = ParamSpec("Params")


@dataclass(frozen=True)
class Range:
    """The bounds of a whole number, both included: `Annotated[int, Range(1, 64)]`."""

    min: int = -(2**63)
    max: int = 2**63 - 1


@dataclass(frozen=True)
class Budget:
    """A parameter that is a count, `Budget("40")`, or a share, `Budget("1%")`."""

    text: str

    def of(self, whole: int) -> int:
        """The largest count within the budget, where a share is of `whole`."""
        if not self.text.endswith("%"):
            return int(self.text)
        # The margin keeps 0.7% of 1000 from rounding down to 6.
        return int(whole * float(self.text[:-1]) / 100 + 1e-6)

    def __str__(self) -> str:
        return self.text


_TYPES = {bool: "flag", int: "integer", float: "number", str: "text", Budget: "budget"}


def _unwrapped(hint: Any) -> tuple[Any, list[object]]:
    """A type without `| None` and `Annotated`, and what the latter said."""
    remarks: list[object] = []
    while True:
        inner = [part for part in get_args(hint) if part is not NoneType]
        if get_origin(hint) is Annotated:
            remarks += inner[1:]
        elif get_origin(hint) not in (Union, UnionType) or len(inner) != 1:
            return hint, remarks
        hint = inner[0]


class _Parameter:
    """One argument of a pass's function."""

    def __init__(self, argument: inspect.Parameter, hint: object) -> None:
        self.argument = argument
        self.name = hyphenated(argument.name)
        self.type, remarks = _unwrapped(hint)
        self.spec: dict[str, object] = {"name": self.name}
        if get_origin(self.type) is Literal and set(map(type, get_args(self.type))) == {str}:
            self.spec |= {"type": "choice", "of": get_args(self.type)}
            self.type = str
        elif self.type in _TYPES:
            self.spec["type"] = _TYPES[self.type]
        else:
            raise TypeError(
                f"annotate `{argument.name}` as bool, int, float, str, kensa.Budget or a Literal "
                "of words"
            )
        if self.type is int:
            self.spec |= vars(next((one for one in remarks if isinstance(one, Range)), Range()))
        self.spec["help"] = " ".join(one for one in remarks if isinstance(one, str))
        if argument.default is not None and argument.default is not argument.empty:
            self.spec["default"] = spelled(argument.default)

    def value(self, given: Mapping[str, str]) -> object:
        if self.name in given:
            return given[self.name] == "true" if self.type is bool else self.type(given[self.name])
        if self.argument.default is self.argument.empty:
            raise Error(f"parameter `{self.name}`: give it a value")
        return None


class Pass(Generic[Params]):
    """A function that Kensa can run as a pass; `define_pass` makes one. Calling it calls that."""

    def __init__(
        self, function: Callable[Concatenate[Design, Params], Report], spec: dict[str, object]
    ) -> None:
        self.function = function
        self.__doc__ = inspect.getdoc(function) or ""
        self.name = str(spec["name"] or hyphenated(function.__name__))
        hints = get_type_hints(function, include_extras=True)
        arguments = list(inspect.signature(function).parameters.values())[1:]
        self._parameters = [_Parameter(one, hints.get(one.name)) for one in arguments]
        summary, _, rest = self.__doc__.partition("\n")
        self.spec = spec | {
            "name": self.name,
            "summary": summary.removesuffix("."),
            "help": rest.strip(),
            "params": [parameter.spec for parameter in self._parameters],
        }

    def __call__(self, design: Design, /, *args: Params.args, **kwargs: Params.kwargs) -> Report:
        return self.function(design, *args, **kwargs)

    def _serve(self, design: Design, given: Mapping[str, str]) -> str:
        """Runs it for a host, with parameters that the host has checked."""
        values = {one.argument.name: one.value(given) for one in self._parameters}
        function: Callable[..., object] = self.function
        report = function(design, **values)
        if not isinstance(report, Report):
            raise TypeError(f"`{self.name}` must return a kensa.Report, not {report!r:.40}")
        return report_json(report)


def define_pass(
    *,
    name: str | None = None,
    needs: Sequence[str | tuple[str, ...]] = (),
    makes: Sequence[str] = (),
    may_make: Sequence[str] = (),
) -> Callable[[Callable[Concatenate[Design, Params], Report]], Pass[Params]]:
    """Makes a pass of a function that takes a `Design` and returns a `Report`.

    The function's name, docstring and further arguments are the pass's name, help and parameters.
    `needs` lists kinds of artifact, or tuples of which any one will do. The pass may set only the
    kinds that it `makes`, or for some designs and parameters `may_make`.
    """
    if any(isinstance(kinds, str) for kinds in (needs, makes, may_make)):
        raise TypeError('give lists of kinds, such as needs=["netlist"]')
    any_of = [{"any_of": [need] if isinstance(need, str) else need} for need in needs]
    spec: dict[str, object] = {"name": name, "needs": any_of, "makes": makes, "may_make": may_make}
    return lambda function: Pass(function, spec)
