"""Every speed and memory target, in one run of about 12 minutes.

python -m benchmarks.speed [start-up pride years metropolis efficiency scaling events]
"""

import subprocess
import sys
import tempfile
from pathlib import Path

from benchmarks.speed import commands

PARTS = ("start-up", "pride", "years", "metropolis", "efficiency", "scaling", "events")


def main() -> None:
    asked = sys.argv[1:] or PARTS
    if not set(asked) <= set(PARTS):
        sys.exit(__doc__)
    with tempfile.TemporaryDirectory() as scratch:
        for part in asked:
            if part == "events":
                subprocess.run([sys.executable, "-m", "benchmarks.events"], check=True)
            elif part in ("efficiency", "scaling"):
                from benchmarks.speed import samplers

                getattr(samplers, part)()
            else:
                getattr(commands, part.replace("-", "_"))(Path(scratch))


if __name__ == "__main__":
    main()
