"""Inside a component: turns the SDK's plain values into those of componentize-py, and back."""

import dataclasses
import enum
import importlib
import json
import pkgutil
import sys
import traceback
import typing
from collections.abc import Callable
from functools import cache
from types import ModuleType, NoneType, UnionType
from typing import Any

from kensa import session
from kensa.design import Design
from kensa.errors import Error
from kensa.formats import Reader, Writer
from kensa.passes import Pass

# These exist only while a component is built. It keeps just the modules that were imported by then.
_Err = importlib.import_module("componentize_py_types").Err
_imports = importlib.import_module("wit_world.imports")
_INTERFACES = {
    module.name: importlib.import_module(f"wit_world.imports.{module.name}")
    for module in pkgutil.iter_modules(_imports.__path__)
}

Converter = Callable[[Any], Any]


def _word(name: str) -> str:
    return name.lower().replace("_", "-")


def _case(variant: type) -> str:
    """The class of a variant's case is named like `Line_Stem`."""
    name = variant.__name__.partition("_")[2]
    return "".join(f"-{one.lower()}" if one.isupper() else one for one in name)[1:]


def _named(choices: dict[str, Any]) -> Converter:
    def choose(word: str) -> Any:
        if word not in choices:
            raise ValueError(f"{word!r} is not one of {', '.join(choices)}")
        return choices[word]

    return choose


def _each(hints: typing.Iterable[Any]) -> Converter:
    converters = [_converter(hint) for hint in hints]
    return lambda parts: tuple(one(part) for one, part in zip(converters, parts, strict=True))


def _list_of(item: Converter) -> Converter:
    def convert(items: Any) -> list[Any]:
        if isinstance(items, str):
            raise TypeError("expected a list, not one text")
        return list(map(item, items))

    return convert


def _truth(value: Any) -> bool:
    if value not in (0, 1):
        raise TypeError(f"expected True or False, not {value!r}")
    return bool(value)


@cache
def _converter(hint: Any) -> Converter:
    """What makes a value of a generated type from a plain one."""
    origin, inner = typing.get_origin(hint), typing.get_args(hint)
    if origin is list:
        return _list_of(_converter(inner[0]))
    if origin is tuple:
        return _each(inner)
    if origin in (typing.Union, UnionType) and NoneType in inner:
        present = _converter(inner[0])
        return lambda value: None if value is None else present(value)
    if origin in (typing.Union, UnionType):
        case = _named({_case(variant): _converter(variant) for variant in inner})
        return lambda value: case(value[0])(value[1:])
    if isinstance(hint, type) and issubclass(hint, enum.Enum):
        return _named({_word(name): member for name, member in hint.__members__.items()})
    if isinstance(hint, type) and dataclasses.is_dataclass(hint):
        fields = _each(typing.get_type_hints(hint).values())
        return lambda record: hint(*fields(record))
    return _truth if hint is bool else lambda value: value


def _plain(value: Any) -> Any:
    kind = type(value)
    if kind is list:
        is_plain = value and type(value[0]) in (int, str, bool, float)
        return value if is_plain else list(map(_plain, value))
    if kind is tuple:
        return tuple(map(_plain, value))
    if isinstance(value, enum.Enum):
        return _word(value.name)
    if dataclasses.is_dataclass(value):
        fields = tuple(map(_plain, vars(value).values()))
        return (_case(kind), *fields) if "_" in kind.__name__ else fields
    return value


@cache
def _service(name: str) -> tuple[Callable[..., Any], Converter]:
    """A generated function, and what makes its arguments."""
    module, *path = name.split(".")
    owner: Any = getattr(_INTERFACES[module], path[0]) if path[1:] else _INTERFACES[module]
    is_constructor = path[1:] == ["new"]
    function = owner.__init__ if is_constructor else getattr(owner, path[-1])
    hints = typing.get_type_hints(function)
    hints.pop("return", None)
    receiver = [object] if path[1:] and not is_constructor else []
    return owner if is_constructor else function, _each([*receiver, *hints.values()])


class SandboxHost:
    def call(self, service: str, *arguments: object) -> Any:
        function, convert = _service(service)
        try:
            return _plain(function(*convert(arguments)))
        except _Err as failure:
            raise Error(failure.value) from None


class Plugin:
    """What a component exports: every pass, reader and writer among the names of `module`."""

    module: ModuleType
    name: str

    def _all(self, kind: type) -> list[Any]:
        return list(dict.fromkeys(one for one in vars(self.module).values() if type(one) is kind))

    def _errands(self) -> dict[str, Any]:
        """Everything that the host can ask for, by the name that it uses."""
        prefixes = {Pass: "", Reader: "read:", Writer: "write:"}.items()
        return {
            start + one.spec["name"]: one for kind, start in prefixes for one in self._all(kind)
        }

    def describe(self) -> str:
        kinds = {"passes": Pass, "readers": Reader, "writers": Writer}
        specs = {key: [one.spec for one in self._all(kind)] for key, kind in kinds.items()}
        version = str(getattr(self.module, "__version__", "0.1.0"))
        given = {key: own for key, own in specs.items() if own or key == "passes"}
        return json.dumps({"name": self.name, "version": version, **given})

    def run(self, name: str, params: list[tuple[str, str]], design: object) -> str:
        host = SandboxHost()
        try:
            with session.served_by(host):
                return str(self._errands()[name]._serve(Design(host, design), dict(params)))
        except Error as error:
            raise _Err(str(error)) from None
        except Exception as error:  # noqa: BLE001 - whatever it is, the user gets its traceback
            summary = traceback.format_exception_only(error)[-1]
            frames = traceback.format_tb(error.__traceback__)
            own = [frame for frame in frames if "/kensa/" not in frame.partition("\n")[0]]
            raise _Err(summary + "".join(own[-8:]).rstrip()) from None
        finally:
            sys.stdout.flush()
