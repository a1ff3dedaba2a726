"""The manual's page and the examples, as a user would run them."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import pytest
from support import COMMAND, MAC, REPOSITORY

import kensa


def blocks(language: str) -> str:
    page = (REPOSITORY / "docs/python.md").read_text()
    return "".join(re.findall(rf"```{language}\n(.*?)```", page, re.DOTALL))


def printed(*words: str | Path) -> str:
    ran = subprocess.run(words, capture_output=True, text=True, check=False)
    assert ran.returncode == 0, ran.stderr
    return ran.stdout


@pytest.fixture(autouse=True)
def beside_the_examples(in_a_folder_of_its_own: None) -> None:
    for folder in ("circuits", "examples"):
        Path(folder).symlink_to(REPOSITORY / folder)


def test_the_code_of_the_page_runs() -> None:
    assert "weak-faults (" in printed(sys.executable, "-c", blocks("python"))
    assert "PASS" in Path("tb.v").read_text()


def test_the_commands_of_the_page_build_and_run_a_plugin() -> None:
    lines = map(shlex.split, blocks("sh").splitlines())
    *_, last = [printed(COMMAND.with_name(program), *words) for program, *words in lines]
    assert re.search(r"best-patterns \(.*\n +patterns +4\n", last)


def test_the_top_up_example_writes_a_complete_test() -> None:
    printed(sys.executable, "examples/python/top_up.py", MAC, "test.pat")
    graded = kensa.load(MAC, "test.pat").run("fault-sim")
    assert graded["detected"] == kensa.load(MAC).run("atpg")["detected"]
