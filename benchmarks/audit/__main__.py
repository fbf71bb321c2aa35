"""Check a results folder against its input. Exits with 1 if they disagree.

python -m benchmarks.audit FOLDER [--table FILE]
"""

import argparse
import sys
from pathlib import Path

import pandas as pd

from benchmarks.audit import audit
from benchmarks.audit.readers import read_input
from benchmarks.results import Results


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--table", help="the input as CSV: time; place, or lon and lat; and count if any")
    arguments = parser.parse_args()
    results = Results(arguments.folder)
    if not results.has("summary.json"):
        parser.error(f"{arguments.folder} is no results folder")
    if arguments.table:
        try:
            table = pd.read_csv(arguments.table, parse_dates=["time"], dtype={"place": str})
        except (OSError, ValueError) as error:
            parser.error(f"--table must be a CSV with a time column: {error}")
        if table.empty:
            parser.error(f"{arguments.table} has no rows")
    elif (table := read_input(results)) is None:
        parser.error("its events are none of the real sets, or have moved: give them with --table")
    verdict = audit(arguments.folder, table)
    print(*verdict.complaints, f"Audit: {verdict}", sep="\n")
    sys.exit(bool(verdict.complaints))


if __name__ == "__main__":
    main()
