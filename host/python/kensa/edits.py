"""Changes to the hardware, which the host builds from the design's library and checks."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import NamedTuple, TypeAlias

from kensa.netlist import Gate

Wire: TypeAlias = int | str
"""A net of the design before the edits, or a name: an edit's, earlier or later, or else a net's."""


class Edited(NamedTuple):
    """What a list of edits did. Areas are in the library's unit."""

    nets: dict[str, int]
    """The net, in the new netlist, of each wire that an edit named."""
    area_before: float
    area_after: float
    removed: int
    """How many cells were left without work, and taken out."""


class Edits:
    """A list of edits, for `Design.edit`. A method that makes a wire returns its name."""

    def __init__(self) -> None:
        self.list: list[dict[str, object]] = []
        """The edits, as the interface takes them."""

    def _add(self, do: str, keys: Mapping[str, object]) -> None:
        self.list.append({"do": do, **keys})

    def _make(self, do: str, name: str, keys: Mapping[str, object]) -> str:
        self._add(do, {"name": name, **keys})
        return name

    def _once(self, do: str, name: str, keys: Mapping[str, object]) -> str:
        is_there = {"do": do, "name": name, **keys} in self.list
        return name if is_there else self._make(do, name, keys)

    def input(self, name: str, *, test: bool = False, hold: bool | None = None) -> str:
        """A new input. A `test` pin is off at 0, where `equiv` ties it; patterns keep `hold`."""
        return self._make("input", name, {"test": test, "hold": hold})

    def output(self, name: str, source: Wire) -> None:
        """A new output."""
        self._make("output", name, {"from": source})

    def test_mode(self, pin: str | None = None, *, name: str = "in_test") -> str:
        """A wire that is 1 throughout the test: from `pin`, the design's test mode, or a new pin."""
        return self._once("test-mode", name, {"pin": pin})

    def scan_enable(self, *, name: str = "in_shift") -> str:
        """A wire that is 1 during shift, from the design's scan enable or else a new one."""
        return self._once("scan-enable", name, {})

    def gate(self, name: str, gate: Gate, *inputs: Wire) -> str:
        """A logic gate of any width, or a constant."""
        return self._make("gate", name, {"gate": gate, "inputs": inputs})

    def mux(self, name: str, *, select: Wire, high: Wire, low: Wire) -> str:
        """`high` while `select` is 1, and else `low`."""
        return self._make("mux", name, {"select": select, "high": high, "low": low})

    def flop(
        self,
        name: str,
        data: Wire,
        *,
        scan: bool = False,
        clock: Wire | None = None,
        near: Wire | None = None,
        falling: bool = False,
        reset: Wire | None = None,
        reset_to: bool = False,
    ) -> str:
        """A flip-flop. With `scan`, it joins the shortest chain of its clock.

        Without `clock`, it gets the clock input of the logic at `near`, or at `data`. `reset` is
        asynchronous and active high.
        """
        timing = {"clock": clock, "near": near, "falling": falling}
        keys = {"data": data, "scan": scan, "reset": reset, "reset-to": reset_to}
        return self._make("flop", name, {**keys, **timing})

    def latch(self, name: str, *, data: Wire, enable: Wire) -> str:
        """A latch that is open while `enable` is 1."""
        return self._make("latch", name, {"data": data, "enable": enable})

    def cell(self, name: str, cell: str, pins: Mapping[str, Wire]) -> str:
        """A library cell. Each output that `pins` leaves out is the wire `NAME/PIN`."""
        return self._make("cell", name, {"cell": cell, "pins": dict(pins)})

    def block(
        self,
        name: str,
        of: str | Mapping[str, object],
        inputs: Mapping[str, Wire],
        *,
        scan: bool = False,
    ) -> str:
        """A block of Verilog, or of `{"netlist": artifact}` or `{"rtl": artifact}`.

        `inputs` has a wire for each input bit. Each output bit is the wire `NAME/BIT`.
        """
        content = {"verilog": of} if isinstance(of, str) else dict(of)
        return self._make("block", name, {"of": content, "inputs": dict(inputs), "scan": scan})

    def divert(self, wire: Wire, to: Wire) -> None:
        """The design's readers of `wire` get `to`. New logic and the chains still read `wire`."""
        self._add("divert", {"wire": wire, "to": to})

    def connect(self, instance: str, pin: str, to: Wire, *, bit: int = 0) -> None:
        """Connects one input pin; of a bus, the one at `bit` from its most significant."""
        self._add("connect", {"instance": instance, "pin": pin, "bit": bit, "to": to})

    def drive_output(self, output: str, source: Wire) -> None:
        """Has an output show `source`. Inside the design, its net keeps the value that it had."""
        self._add("drive-output", {"output": output, "from": source})

    def restitch(self, chain: int, cells: Iterable[Wire]) -> None:
        """Gives a chain these flip-flops, from its scan input on."""
        self._add("restitch", {"chain": chain, "cells": list(cells)})

    def stitch(self, name: str, source: Wire, cells: Iterable[Wire]) -> str:
        """A chain that begins at any wire, and whose end is `name`."""
        return self._make("stitch", name, {"from": source, "cells": list(cells)})

    def release(self, chain: int) -> None:
        """Says that a chain is meant to stop shifting from pin to pin."""
        self._add("release", {"chain": chain})
