"""Builds the passes of a Python file into a sandboxed plugin: `python -m kensa.build FILE.py`."""

import argparse
import importlib.util
import shutil
import subprocess
import sys
import tempfile
from pathlib import Path

from kensa import _native
from kensa.errors import Error, UsageError
from kensa.jobs import File, load
from kensa.pipelines import hyphenated

_ENTRY = """\
import importlib, sys
sys.dont_write_bytecode = True
import kensa._sandbox

class Passes(kensa._sandbox.Plugin):
    module = importlib.import_module({module!r})
    name = {name!r}

if not Passes()._errands():
    raise RuntimeError("the file has no pass; mark a function with @kensa.define_pass()")
"""
_COMPONENTIZE = "import componentize_py; componentize_py.script()"
_COMPILED_HINT = (
    "A plugin can import only pure Python: NumPy and other compiled modules stay outside."
)


def _prepare(folder: Path, module: str, name: str) -> None:
    """Lays out the interface, the SDK without its native half, and the component's entry."""
    (folder / "wit").mkdir()
    for file, text in _native.WIT:
        (folder / "wit" / file).write_text(text, encoding="utf-8")
    (folder / "code/kensa").mkdir(parents=True)
    for source in Path(__file__).parent.glob("*.py"):
        shutil.copy(source, folder / "code/kensa")
    entry = _ENTRY.format(module=module, name=name)
    (folder / "code/kensa_entry.py").write_text(entry, encoding="utf-8")


def build(source: File, output: File | None = None) -> Path:
    """Makes a component of a file's passes, and returns its path: by default `NAME.wasm`, here.

    The plugin is named after the file, and has the file's `__version__`.
    """
    source = Path(source).absolute()
    name = hyphenated(source.stem).lower()
    output = Path(output or f"{name}.wasm")
    if source.suffix != ".py" or not source.is_file():
        raise UsageError(f"{source} is not a Python file")
    if source.stem in {"kensa", *sys.stdlib_module_names}:
        raise UsageError(f"`{source.stem}` is the name of another module; rename {source}")
    if output.suffix != ".wasm":
        raise UsageError(f"cannot write {output}: end the name with .wasm")
    if importlib.util.find_spec("componentize_py") is None:
        raise UsageError("building a plugin needs `pip install 'componentize-py>=0.25,<0.26'`")
    # Beside the output, so that the finished file moves into place whole.
    with tempfile.TemporaryDirectory(prefix=".kensa-", dir=output.absolute().parent) as scratch:
        folder = Path(scratch)
        _prepare(folder, source.stem, name)
        paths = ["-p", "code", "-p", str(source.parent)]
        words = [
            "-d",
            "wit",
            "-w",
            "plugin",
            "componentize",
            *paths,
            "kensa_entry",
            "-o",
            output.name,
        ]
        command = [sys.executable, "-c", _COMPONENTIZE, *words]
        built = subprocess.run(command, cwd=folder, capture_output=True, text=True, check=False)
        if built.returncode != 0:
            said = built.stderr.partition("\nCaused by:")[0].strip()
            hint = f"\n{_COMPILED_HINT}" if "ImportError" in said or "NotFound" in said else ""
            raise Error(f"cannot build {source.name}:\n{said}{hint}")
        # Loading checks its description, and leaves it compiled in the cache.
        load(plugins=[folder / output.name])
        (folder / output.name).replace(output)
    return output


def main() -> int:
    parser = argparse.ArgumentParser(prog="python -m kensa.build", description=__doc__)
    parser.add_argument("source", help="a file with functions marked @kensa.define_pass()")
    parser.add_argument("-o", "--output", help="the component to write; NAME.wasm by default")
    arguments = parser.parse_args()
    try:
        print(build(arguments.source, arguments.output))
    except (Error, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        return 2 if isinstance(error, UsageError) else 1
    return 0


if __name__ == "__main__":
    sys.exit(main())
