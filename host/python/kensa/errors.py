"""What Kensa raises."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from kensa.results import Result


class Error(Exception):
    """The request could not be carried out. A pass raises it to fail with a plain message."""

    results: Sequence[Result] = ()
    """What a pipeline had reported by then. A failing verdict, such as `verify`'s, is the last."""


class UsageError(Error):
    """The request itself is wrong: a name, a parameter, a missing input."""


class ContractError(ValueError):
    """A service got an index out of range, an invalid artifact, or work past the limits.

    In the sandbox that ends the pass, so a pass should not catch it.
    """
