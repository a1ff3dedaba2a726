"""The run that a pass is part of, and the one door to the host's services."""

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, Protocol


class Host(Protocol):
    """Serves the functions of `wit/`, natively or in the sandbox.

    A record crosses as a tuple, an enum's case as its name, and a variant's case as its name with
    its value.
    """

    def call(self, service: str, *arguments: object) -> Any: ...


running: ContextVar[Host] = ContextVar("running")
"""The host of the pass at hand."""


@contextmanager
def served_by(own: Host) -> Iterator[None]:
    earlier = running.set(own)
    try:
        yield
    finally:
        running.reset(earlier)


def host() -> Host:
    """The host of the pass at hand or, outside a pass, of an empty design."""
    if sys.platform != "wasi" and running.get(None) is None:
        from kensa.jobs import load

        running.set(load()._host)
    return running.get()


def seed() -> int:
    """The seed of the pass at hand: draw its random numbers from `random.Random(kensa.seed())`."""
    return int(host().call("session.seed"))


def note(message: str) -> None:
    """Tells the user something."""
    host().call("session.note", message)


def warn(message: str) -> None:
    """Tells the user that something is probably not as they meant it."""
    host().call("session.warn", message)


def progress(stage: str, done: int, total: int) -> None:
    """Moves the progress bar."""
    host().call("session.progress", stage, done, total)
