"""The `kensa` command."""

import sys

from kensa import _native


def main() -> int:
    return _native.command(["kensa", *sys.argv[1:]])


if __name__ == "__main__":
    sys.exit(main())
