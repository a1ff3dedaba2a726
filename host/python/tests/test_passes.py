"""One source, run natively and in the sandbox."""

import csv
import re
import signal
from collections import Counter
from pathlib import Path

import pytest
import tour
from support import MAC, UART, command, command_results

import kensa
from kensa.build import build

PASSES = [one for one in vars(tour).values() if isinstance(one, kensa.Pass)]


@pytest.fixture
def heard() -> list[tuple[str, str]]:
    return []


def native(heard: list[tuple[str, str]], *files: Path) -> kensa.LoadedDesign:
    design = kensa.load(*files, seed=5, on_message=lambda *said: heard.append(said))
    for one in PASSES:
        design.add_pass(one)
    return design


def sandboxed(heard: list[tuple[str, str]], component: Path, *files: Path) -> kensa.LoadedDesign:
    return kensa.load(
        *files, seed=5, plugins=[component], on_message=lambda *said: heard.append(said)
    )


@pytest.fixture(params=["native", "sandboxed"])
def design(request: pytest.FixtureRequest, heard: list[tuple[str, str]]) -> kensa.LoadedDesign:
    if request.param == "native":
        return native(heard, MAC)
    return sandboxed(heard, request.getfixturevalue("component"), MAC)


def test_every_service_answers_alike(component: Path) -> None:
    here, there = native([], MAC), sandboxed([], component, MAC)
    for design in (here, there):
        design.run(
            "echo count=2; tour-designs; atpg; tour-engines; best-patterns keep=4; fault-sim"
        )
    assert here.results == there.results
    assert here.render("all.kensa") == there.render("all.kensa")
    assert here.passes() == there.passes()
    *_, engines, best, graded = here.results
    assert engines["sat"] == [False, True, [False, True]]
    assert engines["optimum"] == [[False, True], True]
    assert (best["patterns"], best["detected"]) == (4, graded["detected"])


def test_edits_and_analyses_answer_alike_and_keep_the_function(component: Path) -> None:
    here, there = native([], *UART), sandboxed([], component, *UART)
    for design in (here, there):
        design.run("scan-insert chains=2")
        before = chain_names(design)
        design.run(
            "tour-edits; observe-points points=3; equiv; atpg; tour-tester; tour-analysis; verify"
        )
        after = chain_names(design)
        assert [name for name in after[0] if name in before[0]] == before[0][::-1]
        assert sum(map(len, after)) == sum(map(len, before)) + 4
    assert here.results == there.results
    assert here.render("scan.v") == there.render("scan.v")
    applied, measured = here.results[-3:-1]
    assert applied["good"] == [[], 0] and len(applied["faulty"][0]) == 2 < applied["faulty"][1]
    grades = Counter(grade for _, grade, _ in measured["graded"])
    listed = csv.DictReader(here.render("faults.csv", "faults").decode().splitlines())
    assert grades == Counter(row["class"] for row in listed)
    assert len(measured["switching"]) == len(here.patterns())


def chain_names(design: kensa.Design) -> list[list[str]]:
    netlist = design.netlist()
    return [[netlist.nets[flop].name for flop in chain] for chain in netlist.chains()]


def test_an_edit_that_is_refused_changes_nothing() -> None:
    design, edits = kensa.load(*UART), kensa.Edits()
    before = design.render("before.v")
    edits.output("ring", edits.gate("again", "not", "again"))
    with pytest.raises(kensa.Error, match="loop"):
        design.edit(edits)
    assert design.render("after.v") == before


def test_only_the_user_may_give_a_working_input_a_role(component: Path) -> None:
    for design in (native([], *UART), sandboxed([], component, *UART)):
        netlist = design.netlist()
        pin = netlist.nets[netlist.inputs[-1]].name
        with pytest.raises(kensa.Error, match=re.escape(pin)):
            design.run("claim-mode")
        script = design.fork()
        tour.claim_mode(script)
        design.run("claim-mode", pin=pin)
        assert script.netlist().held() == design.netlist().held() != {}


def test_a_script_cannot_count_a_flip_flop_as_scanned_that_is_on_no_chain() -> None:
    heard: list[tuple[str, str]] = []
    design = native(heard, *UART)
    design.run("scan-insert")
    edits = kensa.Edits()
    edits.output("late", edits.flop("lone", kensa.analysis.data_wires(design)[-1]))
    design.edit(edits)
    netlist, scanned = design.netlist(), design.netlist().scanned()
    netlist.flops = [flop._replace(scanned=True) for flop in netlist.flops]
    design.set_netlist(netlist)
    assert design.netlist().scanned() == scanned != netlist.scanned()
    assert "on no chain" in heard[-1][1]


def test_a_plugin_reads_and_writes_formats_of_its_own(component: Path) -> None:
    Path("a.remarks").write_bytes("検査\r\ntwo".encode("utf-16"))
    Path("a.blob").write_bytes(b"\x00\xff\x01")
    design = sandboxed([], component, Path("a.remarks"), Path("a.blob"))
    design.write("b.remarks")
    assert design.artifact("blob") == [[0, 255, 1]]
    tried = kensa.load()
    tour.read_remarks(tried, {"a.remarks": "検査\ntwo"})
    assert Path("b.remarks").read_text("utf-8") == tour.write_remarks(tried)


def test_the_command_takes_the_component(component: Path) -> None:
    listed = command("plugin", "check", component).stdout
    assert "tour " in listed and "1.2.3" in listed
    assert "How many." in command("help", "echo", "--plugin", component).stdout
    [result] = command_results("echo", MAC, "--count=3", "--plugin", component)
    assert result["metrics"]["given"][0] == 3


def test_parameters_come_from_the_signature(
    design: kensa.LoadedDesign, heard: list[tuple[str, str]], capsys: pytest.CaptureFixture[str]
) -> None:
    assert design.run("echo count=1")["given"] == [1, False, 0.5, "plain", 7, None]
    assert heard[:2] == [("note", "a note"), ("warning", "a warning")]
    assert heard[2:] == [("note", "printed")] or capsys.readouterr().out == "printed"
    result = design.run("echo", count=9, is_loud=True, style="FANCY", budget=3, label='a "b"; #c')
    assert result["given"] == [9, True, 0.5, "fancy", 3, 'a "b"; #c']
    assert result.tables["kinds"].records() == [{"kind": "netlist"}]
    with pytest.raises(kensa.UsageError, match="from 1 to 9"):
        design.run("echo count=10")
    with pytest.raises(kensa.Error, match="`count`: give it a value"):
        design.run("echo")
    with pytest.raises(kensa.UsageError, match="needs patterns"):
        design.run("best-patterns")


@pytest.mark.parametrize(
    ("how", "said"),
    [
        ("refuse", "^misbehave .*: this design will not do$"),
        ("crash", "division by zero"),
        ("smuggle", "not in its `makes`"),
        ("stray", "probe net 1000000"),
    ],
)
def test_a_pass_that_fails_changes_nothing(design: kensa.LoadedDesign, how: str, said: str) -> None:
    with pytest.raises((kensa.Error, kensa.ContractError, ZeroDivisionError), match=said):
        design.run(f"atpg; misbehave how={how}")
    assert design.kinds() == ["netlist"]
    assert design.run("atpg")["test_coverage"] == 100


def test_a_crash_says_where(component: Path) -> None:
    with pytest.raises(kensa.Error, match=r'tour.py", line \d+, in misbehave'):
        sandboxed([], component, MAC).run("misbehave how=crash")
    with pytest.raises(ZeroDivisionError) as raised:
        kensa.load(MAC).run(tour.misbehave, how="crash")
    assert raised.traceback[-1].name == "misbehave"


def test_ctrl_c_stops_a_pass_that_never_ends(component: Path) -> None:
    def interrupt(level: str, text: str) -> None:
        signal.raise_signal(signal.SIGINT)

    for plugins in ([], [component]):
        design = kensa.load(MAC, plugins=plugins, on_message=interrupt)
        with pytest.raises(KeyboardInterrupt):
            design.run("misbehave" if plugins else tour.misbehave, how="spin")
        # This waits for the pass to have ended.
        assert design.kinds() == ["netlist"]


def test_a_pass_can_be_redefined_but_takes_no_other_name() -> None:
    design = kensa.load(MAC)
    for answer in (1, 2):

        @kensa.define_pass()
        def mine(design: kensa.Design, given: int = answer) -> kensa.Report:
            return kensa.Report({"answer": given})

        assert design.run(mine)["answer"] == answer
    with pytest.raises(kensa.UsageError, match="rename yours"):
        design.add_pass(kensa.define_pass(name="atpg")(mine.function))
    assert design.run("mine; atpg")["test_coverage"] == 100


def test_a_pass_that_reaches_for_the_outer_design_is_told_so() -> None:
    outer = kensa.load(MAC)

    @kensa.define_pass()
    def careless(design: kensa.Design) -> kensa.Report:
        return outer.run("stats")

    with pytest.raises(kensa.Error, match="use the design that the pass was given"):
        outer.run(careless)


@pytest.mark.parametrize(
    ("source", "said"), [("import numpy", "only pure Python"), ("import kensa", "has no pass")]
)
def test_a_build_that_fails_says_why_and_leaves_nothing(source: str, said: str) -> None:
    Path("mine.py").write_text(source)
    with pytest.raises(kensa.Error, match=said):
        build("mine.py")
    assert [path.name for path in Path().iterdir()] == ["mine.py"]
