"""Ctrl-C in the engines."""

import os
import signal
import subprocess
import threading
from pathlib import Path

import pytest
from support import COMMAND, MAC

import kensa


def test_ctrl_c_stops_the_solver() -> None:
    """Twenty pigeons for nineteen holes would keep it busy for years."""
    holes = range(1, 20)
    pigeons = range(0, 400, 20)
    solver = kensa.Solver()
    for pigeon in pigeons:
        solver.add(*(pigeon + hole for hole in holes))
        for other in range(0, pigeon, 20):
            for hole in holes:
                solver.add(-pigeon - hole, -other - hole)
    assert solver.solve(conflicts=1) is None
    with pytest.raises(KeyboardInterrupt):
        threading.Timer(0.2, os.kill, [os.getpid(), signal.SIGINT]).start()
        solver.solve()
    assert solver.solve([1, 21]) is False


def test_ctrl_c_leaves_the_design_as_it_was() -> None:
    stages: list[str] = []

    def interrupt_once(stage: str, done: int, total: int) -> None:
        stages.append(stage)
        if len(stages) == 1:
            signal.raise_signal(signal.SIGINT)

    design = kensa.load(MAC, on_progress=interrupt_once)
    with pytest.raises(KeyboardInterrupt):
        design.run("; ".join(["atpg detections=8"] * 1000))
    assert (design.kinds(), design.results) == (["netlist"], [])
    assert design.run("atpg") == kensa.load(MAC).run("atpg")


def test_ctrl_c_ends_the_command_without_a_file() -> None:
    pipeline = "; ".join(["atpg detections=8"] * 1000)
    words = [str(COMMAND), "run", str(MAC), "-p", pipeline, "-o", "test.pat"]
    with subprocess.Popen(words, stdout=subprocess.PIPE, stderr=subprocess.PIPE) as running:
        assert running.stdout and running.stdout.readline().startswith(b"atpg")
        running.send_signal(signal.SIGINT)
        assert running.communicate()[1] == b"error: interrupted\n"
    assert (running.returncode, list(Path().iterdir())) == (130, [])
