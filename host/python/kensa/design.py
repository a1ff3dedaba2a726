"""A design as a pass sees it, natively and in the sandbox."""

from __future__ import annotations

import json
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, TypeAlias

from kensa.edits import Edited, Edits
from kensa.errors import Error
from kensa.netlist import Fault, Netlist, fault_of
from kensa.passes import Pass
from kensa.pipelines import pairs, with_params
from kensa.reports import Report, report_of, to_json
from kensa.session import Host
from kensa.simulation import Simulator
from kensa.vectors import Launch, Patterns, Vectors

if TYPE_CHECKING:
    from kensa.vectors import Rows

Collapse: TypeAlias = Literal["none", "buffers", "gates"]
"""Which faults count as one: none, those joined by buffers and inverters (all that holds for
transition faults), or those that one gate makes equivalent."""


class Tests(NamedTuple):
    """Generated patterns, and what became of each fault that they were asked for."""

    patterns: Patterns
    verdicts: list[Literal["detected", "untestable", "aborted"]]


def _patterns_of(stimuli: Patterns | Rows, launch: Launch | None) -> Patterns:
    if not isinstance(stimuli, Patterns):
        return Patterns(Vectors(stimuli), launch or "none")
    if launch not in (None, stimuli.launch):
        raise ValueError(f"the patterns have launch={stimuli.launch!r}, not {launch!r}")
    return Patterns(Vectors(stimuli.stimuli), stimuli.launch)


class Design:
    """At most one artifact of each kind. Replacing one drops those derived from it."""

    def __init__(self, host: Host, handle: object) -> None:
        self._host, self._handle = host, handle

    def _ask(self, service: str, *arguments: object) -> Any:
        return self._host.call(service, self._handle, *arguments)

    def _change(self, service: str, *arguments: object) -> Any:
        return self._ask(service, *arguments)

    def _call(self, function: str, *arguments: object) -> Any:
        return self._ask(f"designs.Design.{function}", *arguments)

    def _needed(self, kind: str) -> Any:
        found = self._call(kind)
        if found is None:
            raise Error(f"the design has no {kind}")
        return found

    def fork(self) -> Design:
        """A copy to try things on, which costs almost nothing."""
        return Design(self._host, self._call("fork"))

    def kinds(self) -> list[str]:
        """The kinds of artifact present, such as `netlist` and `patterns`."""
        return list(self._call("kinds"))

    def run(self, pipeline: str | Pass[...], /, **params: object) -> Report:
        """Runs passes, written as for `kensa run -p`, and returns the last one's report.

        A single pass may get its parameters as keywords. If any fails, the design is as it was.
        """
        text = pipeline.name if isinstance(pipeline, Pass) else pipeline
        return report_of(json.loads(self._call("run", with_params(text, params))))

    def netlist(self) -> Netlist:
        """A copy of the gates."""
        return Netlist._from_flat(self._needed("netlist"))

    def set_netlist(self, netlist: Netlist) -> None:
        """Replaces the gates, and so drops the patterns. For a mapped design, use `edit`."""
        self._change("designs.Design.set_netlist", netlist._flat())

    def edit(self, edits: Edits) -> Edited:
        """Applies all of `edits` or none. It replaces the netlist, so nets must be asked for anew."""
        answer = json.loads(self._change("editing.apply", to_json(edits.list)))
        return Edited._make(answer[key] for key in Edited._fields)

    def patterns(self) -> Patterns:
        """The scan patterns."""
        launch, stimuli = self._needed("patterns")
        return Patterns(Vectors._from_packed(stimuli), launch)

    def set_patterns(self, stimuli: Patterns | Rows, launch: Launch | None = None) -> None:
        """Replaces the patterns. Bare rows are for stuck-at faults, unless `launch` is given."""
        self._change("designs.Design.set_patterns", _patterns_of(stimuli, launch)._flat())

    def artifact(self, kind: str) -> Any:
        """An artifact of any kind as JSON's lists and dictionaries, or None."""
        return json.loads(self._call("artifact", kind) or "null")

    def set_artifact(self, kind: str, value: object, derived_from: Iterable[str] = ()) -> None:
        """Sets an artifact. One of your own kind goes when one of `derived_from` is replaced."""
        self._change("designs.Design.set_artifact", kind, to_json(value), derived_from)

    def faults(self, collapse: Collapse = "gates") -> list[Fault]:
        """One fault of each class of equivalent ones."""
        starts, members = self._call("faults", collapse)
        return [fault_of(members[start]) for start in starts[:-1]]

    def fault_classes(self, collapse: Collapse = "gates") -> list[list[Fault]]:
        """Every fault of each class, in the order of `faults`."""
        starts, members = self._call("faults", collapse)
        return [list(map(fault_of, members[start:end])) for start, end in pairwise(starts)]

    def simulator(
        self,
        stimuli: Patterns | Rows | None = None,
        *,
        launch: Launch | None = None,
        probes: Iterable[int] = (),
    ) -> Simulator:
        """A simulator of the netlist as it is now, with `stimuli` or else the design's patterns.

        The nets of `probes` are further response columns.
        """
        patterns = _patterns_of(self.patterns() if stimuli is None else stimuli, launch)
        handle = self._ask("simulation.Simulator.new", patterns.launch, probes)
        simulator = Simulator(self._host, handle)
        if len(patterns):
            simulator.load(patterns.stimuli)
        return simulator

    def generate(
        self,
        faults: Iterable[Fault],
        *,
        launch: Launch = "none",
        held: Mapping[int, bool] | None = None,
        **options: object,
    ) -> Tests:
        """Patterns for `faults`, with the test pins and the columns of `held` at their values.

        `options` may set `effort`, `detections`, `fill` and `conflicts` as `atpg` does.
        """
        arguments = (launch, faults, (held or {}).items(), pairs(options))
        stimuli, verdicts = self._ask("test_generation.generate", *arguments)
        return Tests(Patterns(Vectors._from_packed(stimuli), launch), verdicts)
