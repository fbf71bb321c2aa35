"""The scoreboard: run `discover` on real data, and score it on known events.

python -m benchmarks.real [NAME ...] [--out DIR] [--score-only] [--no-audit]
"""

import argparse
import sys
from pathlib import Path

from benchmarks.real.board import scoreboard
from benchmarks.real.sets import NAMES


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    sets = f"{', '.join(NAMES)}, or any folder of the data that has a known.json"
    parser.add_argument("names", nargs="*", metavar="NAME", help=sets)
    parser.add_argument("--out", type=Path, metavar="DIR", help="keep the results folders here")
    parser.add_argument("--score-only", action="store_true", help="score the folders that --out holds")
    parser.add_argument("--no-audit", action="store_true", help="do not check the figures against the input")
    arguments = parser.parse_args()
    if arguments.score_only and not arguments.out:
        parser.error("--score-only needs --out")
    names, run = arguments.names or NAMES, not arguments.score_only
    sys.exit(not scoreboard(names, arguments.out, run=run, audited=not arguments.no_audit))


if __name__ == "__main__":
    main()
