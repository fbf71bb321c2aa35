"""Running `discover` as a user would, and timing it."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

from benchmarks.real.sets import DataSet


def run_discover(data: DataSet, out: Path) -> str:
    """Returns why it failed, or nothing."""
    shutil.rmtree(out / "windows", ignore_errors=True)  # else it would resume, in no time
    command = [sys.executable, "-m", "tloho_geo", "discover", *data.args, "--out", str(out.resolve())]
    before = _spent_by_children()
    done = subprocess.run(command, cwd=data.folder, capture_output=True, text=True)
    if done.returncode:
        return f"discover exited with {done.returncode}: {done.stderr.strip()[-600:]}"
    _timing(out).write_text(f"{_spent_by_children() - before:.1f}\n")
    return ""


def cpu_seconds(out: Path) -> float | None:
    """Of the run that made this folder, its workers included. None if it was made in another way."""
    return float(_timing(out).read_text()) if _timing(out).exists() else None


def _timing(out: Path) -> Path:
    return out.with_name(f"{out.name}.cpu")


def _spent_by_children() -> float:
    times = os.times()
    return times.children_user + times.children_system
