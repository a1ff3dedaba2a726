"""File formats of a plugin's own. The host opens and writes the files; these see only content."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Generic, TypeVar

from kensa.pipelines import hyphenated

if TYPE_CHECKING:
    from kensa.design import Design

Content = TypeVar("Content", str, bytes)


def _spec(function: Callable[..., object], spec: Mapping[str, Any]) -> dict[str, Any]:
    name = spec["name"] or hyphenated(
        function.__name__.removeprefix("read_").removeprefix("write_")
    )
    summary = (inspect.getdoc(function) or "").partition("\n")[0].removesuffix(".")
    return {**spec, "name": name, "summary": summary}


class Reader(Generic[Content]):
    """`define_reader` makes one. To try it natively, call it with a design and some content."""

    def __init__(
        self,
        function: Callable[[Design, Mapping[str, Content]], None],
        spec: Mapping[str, Any],
        is_binary: bool,
    ) -> None:
        self.function: Callable[[Design, Mapping[str, Content]], None] = function
        self.spec, self._is_binary = _spec(function, spec), is_binary

    def __call__(self, design: Design, files: Mapping[str, Content]) -> None:
        self.function(design, files)

    def _serve(self, design: Design, given: Mapping[str, str]) -> str:
        service = "files.bytes" if self._is_binary else "files.text"
        names = enumerate(design._host.call("files.names"))
        self(design, {name: design._host.call(service, at) for at, name in names})
        return "{}"


class Writer:
    """`define_writer` makes one. To try it natively, call it with a design."""

    def __init__(self, function: Callable[[Design], str | bytes], spec: Mapping[str, Any]) -> None:
        self.function, self.spec = function, _spec(function, spec)

    def __call__(self, design: Design) -> str | bytes:
        return self.function(design)

    def _serve(self, design: Design, given: Mapping[str, str]) -> str:
        content = self(design)
        if not isinstance(content, str | bytes):
            raise TypeError(f"a writer must return str or bytes, not {content!r:.40}")
        design._host.call("files.write", content.encode() if isinstance(content, str) else content)
        return "{}"


def define_reader(
    *,
    extensions: Sequence[str],
    makes: Sequence[str],
    needs: Sequence[str] = (),
    marker: str | None = None,
    name: str | None = None,
    binary: bool = False,
) -> Callable[[Callable[[Design, Mapping[str, Any]], None]], Reader[Any]]:
    """Makes a plugin's reader of a function that takes a `Design` and each file's text by its name.

    The text is decoded, with plain line ends; with `binary`, it gets bytes. `marker` is text near
    the start of its files, for an extension that other formats have too.
    """
    spec = {"name": name, "extensions": extensions, "needs": needs, "makes": makes}
    return lambda function: Reader(function, {**spec, "marker": marker}, binary)


def define_writer(
    *, extensions: Sequence[str], needs: Sequence[str] = (), name: str | None = None
) -> Callable[[Callable[[Design], str | bytes]], Writer]:
    """Makes a plugin's writer of a function that takes a `Design` and returns a file's content."""
    spec = {"name": name, "extensions": extensions, "needs": needs}
    return lambda function: Writer(function, spec)
