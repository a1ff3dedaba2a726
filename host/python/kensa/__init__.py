"""Design for test from Python.

`load` reads a design; its `run` takes a pipeline, and its `write` makes files. `define_pass` makes
a pass of a function, which runs here and, through `python -m kensa.build`, as a sandboxed plugin.
"""

import sys

from kensa import analysis, diagnosis, tester
from kensa.design import Design, Tests
from kensa.edits import Edits
from kensa.errors import ContractError, Error, UsageError
from kensa.formats import define_reader, define_writer
from kensa.netlist import Fault, Flop, Line, Net, Netlist, Output
from kensa.passes import Budget, Pass, Range, define_pass
from kensa.reports import Report, Series, Table
from kensa.session import note, progress, seed, warn
from kensa.simulation import Simulator
from kensa.solvers import Constraint, Solver, minimise
from kensa.vectors import DetectionMatrix, Patterns, Vectors, X

__all__ = [
    "Budget",
    "Constraint",
    "ContractError",
    "Design",
    "DetectionMatrix",
    "Edits",
    "Error",
    "Fault",
    "Flop",
    "Line",
    "Net",
    "Netlist",
    "Output",
    "Pass",
    "Patterns",
    "Range",
    "Report",
    "Series",
    "Simulator",
    "Solver",
    "Table",
    "Tests",
    "UsageError",
    "Vectors",
    "X",
    "analysis",
    "define_pass",
    "define_reader",
    "define_writer",
    "diagnosis",
    "minimise",
    "note",
    "progress",
    "seed",
    "tester",
    "warn",
]

if sys.platform != "wasi":
    from kensa import _native
    from kensa.jobs import LoadedDesign, load
    from kensa.results import Result

    __version__ = _native.VERSION
    __all__ += ["LoadedDesign", "Result", "load"]
