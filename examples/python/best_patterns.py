"""A Kensa plugin in Python: keeps the few patterns that detect the most faults."""

import json

from componentize_py_types import Err
from wit_world import exports
from wit_world.imports import designs, simulation, types

PASS = {
    "name": "best-patterns",
    "summary": "Keep the patterns that detect the most faults, the best first",
    "needs": [{"any_of": ["netlist"]}, {"any_of": ["patterns"]}],
    "makes": ["patterns"],
    "params": [{"name": "keep", "type": "integer", "min": 1, "max": 64, "default": "8"}],
}


def detected_sets(design: designs.Design, patterns: types.Patterns) -> list[set[int]]:
    """For each pattern, the positions of the faults that it detects."""
    classes = design.faults(designs.Collapse.GATES)
    faults = [classes.members[start] for start in classes.starts[:-1]]
    simulator = simulation.Simulator(design, patterns.launch, [])
    simulator.load(patterns.stimuli)
    matrix = simulator.detection_matrix(faults)
    words = (patterns.stimuli.count + 63) // 64
    return [
        {at for at, word in enumerate(matrix[row // 64 :: words]) if word >> row % 64 & 1}
        for row in range(patterns.stimuli.count)
    ]


def select(stimuli: types.Vectors, rows: list[int]) -> types.Vectors:
    """Up to 64 rows of the stimuli, which fill one word for each column."""

    def column(words: list[int], at: int) -> int:
        bits = (words[row // 64 * stimuli.width + at] >> row % 64 & 1 for row in rows)
        return sum(bit << place for place, bit in enumerate(bits))

    ones, unknown = (
        [column(words, at) for at in range(stimuli.width) if words]
        for words in (stimuli.ones, stimuli.unknown)
    )
    return types.Vectors(stimuli.width, len(rows), ones, unknown)


class Passes(exports.Passes):
    def describe(self) -> str:
        return json.dumps({"name": "best-patterns", "version": "0.1.0", "passes": [PASS]})

    def run(self, name: str, params: list[tuple[str, str]], design: designs.Design) -> str:
        patterns = design.patterns()
        if patterns is None or patterns.stimuli.count == 0:
            raise Err("there are no patterns to choose from")
        sets = detected_sets(design, patterns)
        kept: list[int] = []
        found: set[int] = set()
        points = [(0, 0)]
        for _ in range(min(int(dict(params)["keep"]), len(sets))):
            left = (row for row in range(len(sets)) if row not in kept)
            kept.append(max(left, key=lambda row: len(sets[row] - found)))
            found |= sets[kept[-1]]
            points.append((len(kept), len(found)))
        design.set_patterns(types.Patterns(patterns.launch, select(patterns.stimuli, kept)))
        metrics = {"patterns": len(kept), "detected": len(found)}
        curve = {"x": "patterns", "y": "faults detected", "points": points}
        return json.dumps({"metrics": metrics, "series": {"coverage": curve}})
