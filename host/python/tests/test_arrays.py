"""Patterns, the simulator and the generator through NumPy, held against brute force."""

import csv
import itertools
import random
from functools import reduce
from pathlib import Path

import numpy as np
import pytest
from numpy.typing import NDArray
from support import MAC, UART

import kensa
from kensa import tester

Bits = NDArray[np.bool_]
INPUTS = 7
EVERY_PATTERN = np.array(list(itertools.product([False, True], repeat=INPUTS)))
OPERATIONS = {"and": np.logical_and, "or": np.logical_or, "xor": np.logical_xor}
INVERTED = {"nand": "and", "nor": "or", "xnor": "xor", "not": "and"}


def random_design(seed: int) -> kensa.LoadedDesign:
    """A netlist whose gates come after their inputs, with redundant faults."""
    rng, netlist = random.Random(seed), kensa.Netlist("random")
    for at in range(INPUTS):
        netlist.add(f"i{at}", "input")
    gates: list[kensa.netlist.Gate] = ["and", "or", "xor", "nand", "nor", "xnor"]
    for at in range(30):
        fanin = rng.choices(range(len(netlist.nets)), k=rng.randint(2, 3))
        netlist.add(f"g{at}", rng.choice(gates), *fanin)
    netlist.outputs = [kensa.Output(f"o{net}", net) for net in range(28, len(netlist.nets))]
    design = kensa.load()
    design.set_netlist(netlist)
    assert design.netlist().nets == netlist.nets
    return design


def respond(netlist: kensa.Netlist, stimuli: Bits, fault: kensa.Fault | None = None) -> Bits:
    def on(line: kensa.Line, value: Bits) -> Bits:
        return np.full_like(value, fault.stuck) if fault and fault.line == line else value

    values: list[Bits] = []
    for at, net in enumerate(netlist.nets):
        pins = [on(kensa.Line("pin", (at, pin)), values[of]) for pin, of in enumerate(net.fanin)]
        if net.gate == "input":
            value = stimuli[:, netlist.inputs.index(at)]
        else:
            operation = OPERATIONS[INVERTED.get(net.gate, net.gate)]
            value = reduce(operation, pins) ^ (net.gate in INVERTED)
        values.append(on(kensa.Line("stem", at), value))
    shown = enumerate(netlist.outputs)
    return np.stack([on(kensa.Line("output", at), values[one.net]) for at, one in shown], axis=1)


def failing(netlist: kensa.Netlist, stimuli: Bits, faults: list[kensa.Fault]) -> Bits:
    """By fault, pattern and output."""
    good = respond(netlist, stimuli)
    return np.stack([respond(netlist, stimuli, fault) != good for fault in faults])


@pytest.mark.parametrize("shape", [(0, 3), (3, 0), (1, 1), (64, 5), (65, 70), (200, 9)])
@pytest.mark.parametrize("values", [2, 3])
def test_arrays_and_texts_pack_alike(shape: tuple[int, int], values: int) -> None:
    array = np.random.default_rng(1).integers(values, size=shape)
    texts = ["".join("01X"[value] for value in row) for row in array]
    vectors = kensa.Vectors(array)
    assert vectors == kensa.Vectors(texts, shape[1]) == kensa.Vectors(array.tolist(), shape[1])
    assert vectors == kensa.Vectors(np.asfortranarray(array, dtype=float))
    assert list(vectors) == texts
    assert np.array_equal(np.asarray(vectors), array)
    rows = list(range(shape[0]))[::-2]
    assert np.array_equal(np.asarray(vectors.select(rows)), array[rows])


@pytest.mark.parametrize(
    "rows", [np.array([[0, 3]]), np.array([[0.5]]), np.zeros(4), ["01", "0"], ["0-"], [[0, -1]]]
)
def test_what_is_no_pattern_is_refused(rows: NDArray[np.int_]) -> None:
    with pytest.raises(ValueError):
        kensa.Vectors(rows)


@pytest.mark.parametrize("seed", range(4))
def test_the_simulator_agrees_with_brute_force(seed: int) -> None:
    design = random_design(seed)
    netlist, faults = design.netlist(), design.faults("none")
    stimuli = np.random.default_rng(seed).permutation(EVERY_PATTERN)[:100]
    simulator, fails = design.simulator(stimuli), failing(netlist, stimuli, faults)
    detects = np.asarray(fails.any(axis=2))
    assert np.array_equal(np.asarray(simulator.responses()), respond(netlist, stimuli))
    matrix = simulator.detection_matrix(faults)
    assert np.array_equal(np.asarray(matrix), detects)
    for sets, rows in [(list(matrix), detects), (matrix.by_pattern(), detects.T)]:
        assert sets == [sum(1 << int(at) for at in np.flatnonzero(row)) for row in rows]
    first = [row.argmax() if row.any() else None for row in detects]
    assert simulator.first_detections(faults) == first
    widths = [(row.max(), row.argmax()) if row.any() else None for row in fails.sum(axis=2)]
    assert simulator.widest_failures(faults) == widths
    for failures, expected in zip(simulator.failures(faults), fails, strict=True):
        found = np.zeros((128, expected.shape[1]), bool)
        for group, column, patterns in failures:
            found[64 * group :][:64, column] = [patterns >> bit & 1 for bit in range(64)]
        assert np.array_equal(found[:100], expected)
    behaviours = [fault.tobytes() for fault in fails]
    classes = simulator.response_classes(faults)
    assert len(set(classes)) == len(set(behaviours)) == len(set(zip(classes, behaviours)))


@pytest.mark.parametrize("seed", range(4))
def test_the_generator_agrees_with_brute_force(seed: int) -> None:
    design = random_design(seed)
    netlist, faults = design.netlist(), design.faults()
    allowed = EVERY_PATTERN[EVERY_PATTERN[:, 2]]
    testable = np.asarray(failing(netlist, allowed, faults).any(axis=(1, 2)))
    patterns, verdicts = design.generate(faults, held={2: True}, effort="fast")
    assert verdicts == ["detected" if can else "untestable" for can in testable]
    stimuli = np.asarray(patterns.stimuli, dtype=bool)
    assert stimuli[:, 2].all() and not testable.all()
    assert np.array_equal(failing(netlist, stimuli, faults).any(axis=(1, 2)), testable)


@pytest.mark.parametrize("seed", range(2))
def test_conditional_faults_and_cubes_agree_with_brute_force(seed: int) -> None:
    design = random_design(seed)
    netlist, plain = design.netlist(), design.faults()
    detects = np.asarray(failing(netlist, EVERY_PATTERN, plain).any(axis=2))
    # Every other fault acts only while input 3 is high.
    faults: list[kensa.Fault | tester.ConditionalFault] = list(plain)
    conditional = []
    for at in range(0, len(plain), 2):
        conditional.append(tester.ConditionalFault(f"f{at}", [tester.Case(plain[at], {3: True})]))
        faults[at] = conditional[-1]
        detects[at] &= EVERY_PATTERN[:, 3]
    design.set_patterns(EVERY_PATTERN)
    first = [row.argmax() if row.any() else None for row in detects]
    assert tester.first_detections(design, faults) == first
    for cube, row in zip(tester.cubes(design, faults), detects, strict=True):
        if isinstance(cube, str):
            assert cube == "untestable" and not row.any()
        else:
            assert row[(EVERY_PATTERN[:, list(cube)] == list(cube.values())).all(axis=1)].all()
    tester.set_faults(design, "guarded", conditional)
    assert design.run("atpg")["detected"] == detects[::2].any(axis=1).sum()


def test_patterns_from_numpy_are_graded_and_written() -> None:
    design = kensa.load(MAC)
    width = len(design.netlist().stimulus_columns())
    stimuli = np.random.default_rng(1).integers(2, size=(20, width))
    design.set_patterns(stimuli)
    detected = np.asarray(design.simulator().detection_matrix(design.faults())).any(axis=1)
    assert design.run("fault-sim")["detected"] == detected.sum()
    design.write("random.pat")
    assert np.array_equal(np.asarray(kensa.load(MAC, "random.pat").patterns().stimuli), stimuli)


def test_faults_have_the_names_that_the_command_gives_them() -> None:
    design = random_design(1)
    design.run("atpg")
    design.write(faults="faults.csv")
    with open("faults.csv") as file:
        listed = sorted(row["fault"] for row in csv.DictReader(file))
    netlist = design.netlist()
    faults = itertools.chain.from_iterable(design.fault_classes())
    assert sorted(map(netlist.fault_name, faults)) == listed


@pytest.mark.parametrize("launch", ["capture", "shift"])
def test_columns_have_the_names_of_a_pattern_file(launch: kensa.vectors.Launch) -> None:
    design = kensa.load(*UART)
    design.run(f"scan-insert chains=2; atpg model=transition launch={launch}")
    design.write("test.pat")
    text, netlist = Path("test.pat").read_text(), design.netlist()
    assert design.patterns().launch == launch
    assert " ".join(netlist.stimulus_columns(launch)) + "\n" in text
    assert " ".join(netlist.response_columns()) + "\n" in text
    assert sorted(itertools.chain(*netlist.chains())) == sorted(netlist.scanned())


def test_calls_outside_the_contract_are_refused_and_harm_nothing() -> None:
    design = random_design(0)
    simulator = design.simulator(EVERY_PATTERN)
    with pytest.raises(kensa.ContractError, match="3 columns"):
        simulator.load(["010"])
    with pytest.raises(kensa.ContractError, match="columns"):
        design.set_patterns(["010"])
    with pytest.raises(kensa.ContractError, match="does not have"):
        simulator.first_detections([kensa.Fault(kensa.Line("stem", 999), True)])
    with pytest.raises(ValueError, match="not one of none, buffers, gates"):
        design.faults("all")  # type: ignore[arg-type]
    looped = design.netlist()
    looped.add("loop", "buf", len(looped.nets))
    with pytest.raises(kensa.ContractError, match="loop"):
        design.set_netlist(looped)
    assert design.kinds() == ["netlist"]
    assert len(simulator.responses()) == len(EVERY_PATTERN)
