"""Python's names and values as a pipeline spells them."""

import os
from collections.abc import Iterable, Mapping

from kensa.errors import UsageError


def hyphenated(name: str) -> str:
    """`time_limit` is `time-limit`, and `in_` is `in`."""
    return name.rstrip("_").replace("_", "-")


def spelled(value: object) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, os.PathLike):
        return os.fsdecode(value)
    if isinstance(value, Iterable) and not isinstance(value, str):
        return ",".join(map(spelled, value))
    return str(value)


def pairs(params: Mapping[str, object]) -> list[tuple[str, str]]:
    """Parameters as text, without those that are None."""
    given = ((name, value) for name, value in params.items() if value is not None)
    return [(hyphenated(name), spelled(value)) for name, value in given]


def _quoted(text: str) -> str:
    quote = "'" if '"' in text else '"'
    if quote in text or "\n" in text:
        raise UsageError(f"a parameter cannot hold a line break, or both kinds of quote: {text!r}")
    return quote + text + quote


def with_params(pipeline: str, params: Mapping[str, object]) -> str:
    if params and any(mark in pipeline for mark in ";#\n"):
        raise UsageError("keyword arguments are for a single pass; write these into the pipeline")
    return pipeline + "".join(f" {_quoted(name)}={_quoted(text)}" for name, text in pairs(params))
