"""A design that is read from files, and written to them."""

from __future__ import annotations

import json
import os
from collections.abc import Callable, Iterable, Mapping
from dataclasses import replace
from datetime import timedelta
from typing import Any, TypeAlias, TypeVar

from kensa import _native
from kensa._link import Listener, NativeHost, print_message
from kensa.design import Design
from kensa.errors import Error, UsageError
from kensa.passes import Pass
from kensa.pipelines import hyphenated, with_params
from kensa.results import Result, framed

File: TypeAlias = str | os.PathLike[str]
Item = TypeVar("Item")


class LoadedDesign(Design):
    """A design with its inputs and history; `load` makes one. A notebook shows its report."""

    _host: NativeHost

    def __init__(self, job: _native.Job, listener: Listener) -> None:
        host = job.host()
        super().__init__(NativeHost(host, listener), host.design())
        self._job = job
        self.results: list[Result] = []
        """What every pass so far reported."""

    def _change(self, service: str, *arguments: object) -> Any:
        answer = self._ask(service, *arguments)
        with self._host.turn() as listener:
            self._job.settle(listener)
        return answer

    def fork(self) -> LoadedDesign:
        """A copy, which costs almost nothing. Another thread can work on it at the same time."""
        with self._host.turn() as listener:
            own = replace(listener, passes=dict(listener.passes), heard=[])
            copy = LoadedDesign(self._job.fork(listener), own)
            copy.results = list(self.results)
        return copy

    def add_pass(self, new: Pass[...]) -> None:
        """Lets pipelines name a pass of `define_pass`. It replaces an earlier one of its name."""
        with self._host.turn() as listener:
            passes = listener.passes | {new.name: new}
            self._job.passes(listener, replace(listener, passes=passes).description())
            listener.passes = passes

    def passes(self) -> dict[str, dict[str, Any]]:
        """Every pass that a pipeline can name, with its summary, help, needs and parameters."""
        with self._host.turn() as listener:
            specs = json.loads(self._job.passes(listener, listener.description()))
        return {spec["name"]: spec for spec in specs}

    def run(self, pipeline: str | Pass[...], /, **params: object) -> Result:
        """Runs passes, written as for `kensa run -p`, and returns the last one's result.

        A single pass may get its parameters as keywords. If any pass fails, or on Ctrl-C, the
        design is as it was.
        """
        if isinstance(pipeline, Pass):
            self.add_pass(pipeline)
            pipeline = pipeline.name
        with self._host.turn() as listener:
            heard = listener.heard = []
            try:
                self._job.run(listener, listener.description(), with_params(pipeline, params))
            except Error as error:
                error.results = heard
                raise
            self.results += heard
        if not heard:
            raise UsageError("the pipeline names no pass")
        return heard[-1]

    def write(self, *files: File, **kinds: File) -> None:
        """Writes what each file's extension names, all or none. A keyword settles a doubt:
        `write("scan.v", "scan.stil", testbench="tb.v", faults="faults.csv")`.
        """
        outputs: list[tuple[str | None, str]] = [(None, os.fspath(file)) for file in files]
        outputs += [(hyphenated(kind), os.fspath(file)) for kind, file in kinds.items()]
        with self._host.turn() as listener:
            self._job.write(listener, listener.description(), outputs)

    def render(self, name: str, kind: str | None = None) -> bytes:
        """What `write` would put in a file of this name."""
        with self._host.turn() as listener:
            return self._job.render(listener, listener.description(), (kind, name))

    def __repr__(self) -> str:
        ran = "; ".join(result.name for result in self.results) or "no pass"
        return f"<Design with {', '.join(self.kinds()) or 'nothing'}, after {ran}>"

    def _repr_html_(self) -> str:
        return framed(self.render("report.html").decode())


def _listed(items: Iterable[Item]) -> list[Item]:
    if isinstance(items, str):
        raise TypeError(f"give a list, such as [{items!r}]")
    return list(items)


def load(
    *files: File,
    top: str | None = None,
    seed: int = 1,
    defines: Mapping[str, str | int] | None = None,
    include_dirs: Iterable[File] = (),
    black_boxes: Iterable[str] = (),
    dont_use: Iterable[str] = (),
    keep_hierarchy: bool = False,
    pair: bool = False,
    plugins: Iterable[File] = (),
    plugin_memory: int | None = None,
    plugin_time: float | None = None,
    sat_solver: File | None = None,
    on_message: Callable[[str, str], object] = print_message,
    on_progress: Callable[[str, int, int], object] | None = None,
) -> LoadedDesign:
    """Reads a design from any files that the command takes, with the command's common options.

    `pair` lets the files hold two netlists, for `equiv`. `plugin_memory` is in MiB, and
    `plugin_time` in seconds. `on_message` gets "note" or "warning" and a text; `on_progress` gets
    a stage, the work done and the work in all, at most twenty times a second.
    """
    settings = {
        "top": top,
        "seed": seed,
        "defines": [(name, str(text)) for name, text in (defines or {}).items()],
        "include_dirs": _listed(include_dirs),
        "black_boxes": _listed(black_boxes),
        "dont_use": _listed(dont_use),
        "keep_hierarchy": keep_hierarchy,
        "pair": pair,
        "plugins": _listed(plugins),
        "plugin_memory": plugin_memory,
        "plugin_time": None if plugin_time is None else timedelta(seconds=plugin_time),
        "sat_solver": sat_solver,
    }
    listener = Listener(on_message, on_progress)
    paths = [os.fspath(file) for file in files]
    return LoadedDesign(_native.Job(listener, paths, settings), listener)
