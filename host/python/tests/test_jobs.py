"""Loading, running and writing, held against the command."""

import html
import importlib.metadata
import os
import shutil
import subprocess
import sys
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from support import CIRCUITS, MAC, UART, command, command_results

import kensa


def test_the_main_job_gives_the_bytes_and_figures_of_the_command() -> None:
    outputs = ["-o", "a.v", "-o", "a.stil", "--testbench", "a_tb.v", "-o", "faults=a.csv"]
    printed = command_results(
        "run", *UART, "-p", "scan-insert chains=2; atpg", "--seed=7", *outputs
    )
    design = kensa.load(*UART, seed=7)
    design.run("scan-insert", chains=2)
    assert design.run("atpg")["test_coverage"] > 99
    design.write("b.v", Path("b.stil"), testbench="b_tb.v", faults="b.csv")
    for result, expected in zip(design.results, printed, strict=True):
        assert (result.name, result.params) == (expected["pass"], expected["params"])
        assert result.metrics == expected["metrics"]
        assert {name: vars(table) for name, table in result.tables.items()} == expected["tables"]
    for name in ["{}.v", "{}.stil", "{}_tb.v", "{}.csv"]:
        assert Path(name.format("a")).read_bytes() == Path(name.format("b")).read_bytes()
    assert design.render("any.stil") == Path("a.stil").read_bytes()
    assert kensa.load("b.v", UART[1], "b.stil").run("verify")["mismatches"] == 0


def test_the_command_has_its_own_name_and_statuses() -> None:
    assert command("--version").stdout == f"kensa {kensa.__version__}\n"
    assert command("atgp", MAC).returncode == 2
    assert command("atpg", "absent.bench").returncode == 1
    shutil.copy(MAC, "mac.bench")
    assert command("atpg", "mac.bench", "-o", "report.html").returncode == 0
    assert "<pre>kensa atpg mac.bench -o report.html</pre>" in Path("report.html").read_text()


def test_the_wheel_is_abi3_and_carries_its_licences() -> None:
    wheel = importlib.metadata.distribution("kensa")
    assert "-abi3-" in (wheel.read_text("WHEEL") or "")
    assert "Permission is hereby granted" in (wheel.read_text("licenses/LICENSE-MIT") or "")
    assert "Apache License" in (wheel.read_text("licenses/LICENSE-APACHE") or "")
    others = wheel.read_text("licenses/LICENSES-THIRD-PARTY") or ""
    assert all(f"======== {name} " in others for name in ["wasmtime", "cadical", "pyo3"])


def test_bundled_plugins_run() -> None:
    expected = command_results("run", MAC, "-p", "atpg; z-dfd budget=1%")[1]["metrics"]
    design = kensa.load(MAC)
    assert design.run("atpg; z-dfd budget=1%").metrics == expected
    assert "budget" in [param["name"] for param in design.passes()["z-dfd"]["params"]]


def test_mistakes_are_named_before_anything_runs() -> None:
    design = kensa.load(MAC)
    for pipeline, said in [
        ("atpg; atgp", "did you mean `atpg`"),
        ("atpg efort=fast", "did you mean `effort`"),
        ("stats; diagnose", "needs"),
        ("# nothing", "names no pass"),
    ]:
        with pytest.raises(kensa.UsageError, match=said) as raised:
            design.run(pipeline)
        assert not raised.value.results
    with pytest.raises(kensa.UsageError, match="single pass"):
        design.run("stats; atpg", effort="fast")
    with pytest.raises(kensa.UsageError, match="must be one of"):
        design.run("atpg", effort='fast"; stats')
    assert (design.kinds(), design.results) == (["netlist"], [])
    Path("bad.bench").write_text("INPUT(a)\nOUTPUT(y)\ny = NAN(a, a)\n")
    with pytest.raises(kensa.Error, match="bad.bench:3"):
        kensa.load("bad.bench")
    with pytest.raises(TypeError, match="give a list"):
        kensa.load(MAC, black_boxes="ram")


def write_two_gates() -> None:
    for name, gate in [("and", "AND"), ("or", "OR")]:
        Path(f"{name}.bench").write_text(f"INPUT(a)\nINPUT(b)\nOUTPUT(y)\ny = {gate}(a, b)\n")


def test_a_failing_verdict_comes_with_its_figures_and_changes_nothing() -> None:
    write_two_gates()
    assert command("atpg", "and.bench", "-o", "and.stil").returncode == 0
    design = kensa.load("or.bench", "and.stil")
    with pytest.raises(kensa.Error, match="^verify: ") as raised:
        design.run("stats; verify")
    assert [result.name for result in raised.value.results] == ["stats", "verify"]
    assert raised.value.results[-1]["mismatches"] == 2
    assert design.results == []


def test_a_pair_of_netlists_is_compared() -> None:
    write_two_gates()
    with pytest.raises(kensa.Error, match="`y` is 0, and 1 in the reference"):
        kensa.load("and.bench", "or.bench", pair=True).run("equiv")


def test_files_appear_together_and_never_replace_an_input() -> None:
    for source in UART:
        shutil.copy(source, ".")
    design = kensa.load("uart_tx_gates.v", "tiny.lib")
    os.mkdir("elsewhere")
    os.chdir("elsewhere")
    with pytest.raises(kensa.UsageError, match="it is an input"):
        design.write("new.bench", "../uart_tx_gates.v")
    with pytest.raises(kensa.UsageError, match="no patterns"):
        design.write("new.bench", "new.pat")
    with pytest.raises(kensa.Error, match="folder does not exist"):
        design.write("new.bench", "absent/new.v")
    assert os.listdir() == []


def test_settings_reach_the_reader() -> None:
    os.mkdir("headers")
    Path("headers/gate.vh").write_text("`define OUT y\n")
    module = "module {}(input a, b, output y); `GATE g(`OUT, a, b); endmodule\n"
    Path("two.v").write_text('`include "gate.vh"\n' + module.format("p") + module.format("q"))
    design = kensa.load("two.v", top="q", defines={"GATE": "xor"}, include_dirs=[Path("headers")])
    assert design.netlist().name == "q"
    assert list(design.simulator(["00", "01", "11"]).responses()) == ["0", "1", "0"]


def test_messages_are_shown_as_text(capsys: pytest.CaptureFixture[str]) -> None:
    kensa.warn("red \x1b[31m")
    assert capsys.readouterr().err == "warning: red \\x1b[31m\n"


def test_a_notebook_gets_the_report_in_a_frame() -> None:
    design = kensa.load(MAC)
    result = design.run("atpg")
    assert repr(result).startswith("atpg (") and "test_coverage" in repr(result)
    start, _, page = design._repr_html_().partition(' srcdoc="')
    assert start.startswith('<iframe sandbox="allow-scripts"')
    assert "<" not in page.removesuffix('"></iframe>')
    assert "<h2>atpg</h2>" in html.unescape(page) and "<svg" in html.unescape(page)


def test_forks_work_side_by_side_and_leave_the_original_alone() -> None:
    design = kensa.load(CIRCUITS / "mac8.bench")
    with ThreadPoolExecutor(3) as pool:
        counts = list(pool.map(lambda n: design.fork().run("atpg", detections=n), [1, 2, 3]))
    assert design.kinds() == ["netlist"]
    assert counts == [kensa.load(MAC).run("atpg", detections=n) for n in [1, 2, 3]]


def test_a_forked_process_is_refused_instead_of_hanging() -> None:
    script = "import kensa, os\nkensa.load()\nos.wait() if os.fork() else kensa.load()"
    ran = subprocess.run([sys.executable, "-c", script], capture_output=True, check=True)
    assert b'get_context("spawn")' in ran.stderr
