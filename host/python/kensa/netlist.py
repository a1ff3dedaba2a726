"""A design's gates, and the faults on them. A net is its position in `Netlist.nets`."""

from __future__ import annotations

import json
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, pairwise
from typing import Any, Literal, NamedTuple, TypeAlias

from kensa.vectors import Launch

Gate: TypeAlias = Literal[
    "input",
    "flop",
    "zero",
    "one",
    "unknown",
    "buf",
    "not",
    "and",
    "nand",
    "or",
    "nor",
    "xor",
    "xnor",
]


class Net(NamedTuple):
    """A named wire and its driver. A `flop` has one fanin, its next state."""

    name: str
    gate: Gate
    fanin: tuple[int, ...] = ()


class Flop(NamedTuple):
    net: int
    scanned: bool
    reset: Literal["zero", "one", "x"] = "x"


class Output(NamedTuple):
    name: str
    net: int


class Line(NamedTuple):
    """A piece of wire that can fail on its own.

    `Line("stem", net)` is a net at its driver, `Line("pin", (reader, pin))` the branch into a gate
    or flip-flop, and `Line("output", position)` the branch into a primary output.
    """

    kind: Literal["stem", "pin", "output"]
    at: int | tuple[int, int]


class Fault(NamedTuple):
    """A line stuck at a value; under transition patterns, slow to leave it."""

    line: Line
    stuck: bool


def fault_of(flat: Any) -> Fault:
    return Fault(Line(*flat[0]), flat[1])


@dataclass
class Netlist:
    """A copy of a design's gates. Changes to it count only after `Design.set_netlist`."""

    name: str
    nets: list[Net] = field(default_factory=list)
    inputs: list[int] = field(default_factory=list)
    flops: list[Flop] = field(default_factory=list)
    outputs: list[Output] = field(default_factory=list)
    annotations: str = "{}"
    """Cells, fault sites and test pins, as JSON. They go back to the host as they came."""

    def __repr__(self) -> str:
        return f"<Netlist {self.name!r}: {len(self.nets)} nets, {len(self.flops)} flip-flops>"

    def add(self, name: str, gate: Gate, *fanin: int) -> int:
        """Appends a net, and returns it. A flip-flop is scanned."""
        net = len(self.nets)
        self.nets.append(Net(name, gate, fanin))
        if gate == "input":
            self.inputs.append(net)
        if gate == "flop":
            self.flops.append(Flop(net, scanned=True))
        return net

    def by_name(self) -> dict[str, int]:
        """Every net, by its name."""
        return {net.name: at for at, net in enumerate(self.nets)}

    @cached_property
    def _test_setup(self) -> Any:
        return json.loads(self.annotations).get("test", {})

    def chains(self) -> list[list[int]]:
        """The flip-flops of each scan chain, from its input to its output."""
        chains = self._test_setup.get("chains", [])
        return [[cell["flop"] for cell in chain["cells"]] for chain in chains]

    def held(self) -> dict[int, bool]:
        """The inputs that every pattern must hold while it captures, with their values."""
        return dict(self._test_setup.get("held", []))

    def scanned(self) -> list[int]:
        """The flip-flops that a tester can load and read."""
        return [flop.net for flop in self.flops if flop.scanned]

    def stimulus_columns(self, launch: Launch = "none") -> list[str]:
        """The inputs and scanned flip-flops; then, as `NAME@2`, what a second cycle takes."""
        again = [] if launch == "none" else list(self.inputs)
        if launch == "shift":
            chains, scanned = self.chains(), self.scanned()
            waiting = set(scanned)
            for chain in [*chains, scanned]:
                again += [flop for flop in chain if flop in waiting][:1]
                waiting.difference_update(chain)
        first = [self.nets[net].name for net in self.inputs + self.scanned()]
        return first + [f"{self.nets[net].name}@2" for net in again]

    def response_columns(self) -> list[str]:
        """The outputs, then the scanned flip-flops."""
        captured = [self.nets[net].name for net in self.scanned()]
        return [output.name for output in self.outputs] + captured

    def net_of(self, line: Line) -> int:
        """The net whose value a line carries."""
        if isinstance(line.at, tuple):
            reader, pin = line.at
            return self.nets[reader].fanin[pin]
        return self.outputs[line.at].net if line.kind == "output" else line.at

    def fault_name(self, fault: Fault) -> str:
        """Such as `a:sa0` for a stem, and `a->g:sa1` for its branch into the gate of `g`."""
        line = fault.line
        net = self.net_of(line)
        name = self.nets[net].name
        if isinstance(line.at, tuple):
            reader = self.nets[line.at[0]]
            name += f"->{reader.name}"
            name += f"[{line.at[1] + 1}]" if reader.fanin.count(net) > 1 else ""
        elif line.kind == "output":
            name += f"->output[{line.at + 1}]"
        return f"{name}:sa{int(fault.stuck)}"

    @classmethod
    def _from_flat(cls, flat: Any) -> Netlist:
        name, gates, names, starts, fanins, inputs, flops, outputs, notes = flat
        fanin = (tuple(fanins[start:end]) for start, end in pairwise(starts))
        nets = list(map(Net, names, gates, fanin))
        flops, outputs = list(map(Flop._make, flops)), list(map(Output._make, outputs))
        return cls(name, nets, inputs, flops, outputs, notes)

    def _flat(self) -> tuple[object, ...]:
        gates, names = [net.gate for net in self.nets], [net.name for net in self.nets]
        starts = [0, *accumulate(len(net.fanin) for net in self.nets)]
        fanins = [source for net in self.nets for source in net.fanin]
        ends = (self.inputs, self.flops, self.outputs)
        return (self.name, gates, names, starts, fanins, *ends, self.annotations)
