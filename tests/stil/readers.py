"""Shows what two other readers make of a STIL file. Usage: readers.py FILE.stil

It fails unless Semi-ATE-STIL accepts the file, and prints the patterns that kyupy finds as JSON,
on the last line.
"""

import json
import sys

from kyupy import stil
from Semi_ATE.STIL.parsers.STILParser import STILParser


def main(path: str) -> None:
    parser = STILParser(path)
    parser.parse_syntax()
    if parser.err_line == -1:
        parser.parse_semantic()
    if parser.err_line != -1 or parser.err_msg:
        sys.exit(f"{path}:{parser.err_line}: {parser.err_msg}")
    if path.endswith(".spf"):
        return
    read = stil.load(path)
    patterns = [
        {
            part: {name: letters for name, (letters, _) in data.items()}
            for part, data in pattern._asdict().items()
        }
        for pattern in read.patterns
    ]
    chains = list(read.scan_chains.values())
    json.dump({"groups": read.signal_groups, "chains": chains, "patterns": patterns}, sys.stdout)


if __name__ == "__main__":
    main(sys.argv[1])
