"""What a script needs beside the verbs: flags, terminal output, study files and the dashboard."""

from collections.abc import Iterable
from pathlib import Path

from tloho_geo.cli.exits import run_app
from tloho_geo.cli.flags import BASELINE, PLACES, READING, ROADS, WINDOW, with_flags
from tloho_geo.cli.scan_output import show_scan
from tloho_geo.cli.terminal import progress_bar, say, show_findings
from tloho_geo.runs.detect.result import FILES, KIND, REPORT, Result
from tloho_geo.runs.folder.writing import check_folder
from tloho_geo.runs.scan.result import Scan
from tloho_geo.study import Study, read_study
from tloho_geo.support.storage import atomic_file
from tloho_geo.views.figure import figure_png

__all__ = [
    "BASELINE",
    "PLACES",
    "READING",
    "ROADS",
    "WINDOW",
    "Study",
    "atomic_file",
    "check_out",
    "dashboard",
    "picture",
    "progress_bar",
    "read_study",
    "run_app",
    "say",
    "show",
    "with_flags",
]


def check_out(folder: Path, extras: Iterable[str] = ()) -> None:
    """Refuse, before any long work, a folder that `detect`'s result and these files cannot be saved in."""
    check_folder(folder, KIND, [*FILES, *extras])


def show(result: Result | Scan, folder: Path) -> None:
    """Print what `detect`, `discover` or `scan` found, and the path of its report in `folder`."""
    if isinstance(result, Scan):
        show_scan(result.overview, folder)
    else:
        show_findings(result.findings)
        say(f"Report: {folder / REPORT}")


def picture(result: Result, *, credit: str = "") -> bytes:
    """A PNG of the map around the leading findings of `detect`, with the credit for the data."""
    return figure_png(result.findings, credit=credit)


def dashboard() -> None:
    """The whole dashboard, in a script that `streamlit run` runs."""
    from tloho_geo.dashboard.shell import main  # other scripts need not wait for Streamlit

    main()
