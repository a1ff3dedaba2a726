"""The designs of the tests, and the command as the wheel installs it."""

import json
import subprocess
import sys
from pathlib import Path
from typing import Any

REPOSITORY = Path(__file__).resolve().parents[3]
CIRCUITS = REPOSITORY / "circuits"
MAC = CIRCUITS / "mac8.bench"
UART = [CIRCUITS / "netlists/uart_tx_gates.v", CIRCUITS / "netlists/tiny.lib"]
COMMAND = Path(sys.executable).with_name("kensa")


def command(*words: str | Path) -> subprocess.CompletedProcess[str]:
    return subprocess.run([COMMAND, *words], capture_output=True, text=True, check=False)


def command_results(*words: str | Path) -> list[Any]:
    ran = command(*words, "--json")
    assert ran.returncode == 0, ran.stderr
    return list(json.loads(ran.stdout)["passes"])
