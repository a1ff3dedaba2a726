"""Python's end of the line to native work: it hears messages, and runs the passes written here."""

from __future__ import annotations

import json
import sys
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any

from kensa import _native, session
from kensa.design import Design
from kensa.errors import UsageError
from kensa.passes import Pass
from kensa.results import Result, result_of


def print_message(level: str, text: str) -> None:
    """Writes to stderr. Names come from files, so nothing in them may steer a terminal."""
    letters = (one if one.isprintable() or one == "\n" else ascii(one)[1:-1] for one in text)
    print(f"{level}:", "".join(letters).replace("\n", "\n  "), file=sys.stderr)


@dataclass
class Listener:
    on_message: Callable[[str, str], object]
    on_progress: Callable[[str, int, int], object] | None
    passes: dict[str, Pass[...]] = field(default_factory=dict)
    heard: list[Result] = field(default_factory=list)

    def description(self) -> str | None:
        specs = [one.spec for one in self.passes.values()]
        return json.dumps({"name": "python", "passes": specs}) if specs else None

    def message(self, level: str, text: str) -> None:
        self.on_message(level, text)

    def progress(self, stage: str, done: int, total: int) -> None:
        if self.on_progress:
            self.on_progress(stage, done, total)

    def finished(self, result: str, text: str) -> None:
        self.heard.append(result_of(result, text))

    def run_pass(self, name: str, params: dict[str, str], host: _native.Host) -> str:
        own = NativeHost(host, self)
        with session.served_by(own):
            return self.passes[name]._serve(Design(own, host.design()), params)


class NativeHost:
    """Serves one caller at a time."""

    def __init__(self, host: _native.Host, listener: Listener) -> None:
        self._host, self._listener = host, listener
        self._lock, self._is_busy = threading.RLock(), False

    @contextmanager
    def turn(self) -> Iterator[Listener]:
        with self._lock:
            if self._is_busy:
                raise UsageError(
                    "this design is in the middle of other work; in a pass, use the design that "
                    "the pass was given"
                )
            try:
                self._is_busy = True
                yield self._listener
            finally:
                self._is_busy = False

    def call(self, service: str, *arguments: object) -> Any:
        with self.turn() as listener:
            return self._host.call(listener, service, arguments)
