"""The tests run against the installed wheel, each in a folder of its own."""

import os
import shutil
from pathlib import Path

import pytest
from support import REPOSITORY

from kensa.build import build


@pytest.fixture(scope="session", autouse=True)
def apart_from_the_user(tmp_path_factory: pytest.TempPathFactory) -> None:
    os.environ.setdefault("KENSA_CACHE", str(tmp_path_factory.mktemp("cache")))
    os.environ["KENSA_PLUGIN_PATH"] = str(tmp_path_factory.mktemp("installed"))


@pytest.fixture(autouse=True)
def in_a_folder_of_its_own(tmp_path: Path, monkeypatch: pytest.MonkeyPatch) -> None:
    monkeypatch.chdir(tmp_path)


@pytest.fixture(scope="session")
def component(tmp_path_factory: pytest.TempPathFactory) -> Path:
    """The passes of `tour.py`, with the examples that it imports, as a plugin."""
    folder = tmp_path_factory.mktemp("component")
    for source in [Path(__file__).with_name("tour.py"), *REPOSITORY.glob("examples/python/*.py")]:
        shutil.copy(source, folder)
    return build(folder / "tour.py", folder / "tour.wasm")
