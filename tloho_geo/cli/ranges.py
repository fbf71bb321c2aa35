"""The commands that look through a range of days: `discover` and `scan`."""

import json
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tloho_geo.cli.flags import BASELINE, INPUTS, METHOD, MODEL, READING, ROADS, with_flags
from tloho_geo.cli.studies import Out, one_study, study_files
from tloho_geo.cli.terminal import progress_bar, say

if TYPE_CHECKING:
    from tloho_geo.runs.scan.result import Scan

FOUND, INCOMPLETE = 3, 4  # exit codes
_BASELINE = {name: flag for name, flag in BASELINE.items() if name != "placebo"}


def _option(placeholder: str | None, text: str, *spelling: str) -> Any:
    return typer.Option(
        *spelling, metavar=placeholder, help=text, rich_help_panel="Range", show_default=False
    )


Studies = Annotated[
    list[str] | None,
    typer.Argument(
        metavar="[STUDY.toml ...]", help="Study files. Several run as a batch.", show_default=False
    ),
]
First = Annotated[str | None, _option("DATE", "The first day. Default: the data's.", "--from")]
Last = Annotated[str | None, _option("DATE", "The last day, included. Default: the data's.", "--to")]
Latest = Annotated[
    bool,
    _option(None, "Only what is new since the last run. Prints JSON; exits 3 on anything new.", "--latest"),
]
Workers = Annotated[int | None, _option("N", "Tasks run at once. Default: one a core.")]
Scheduler = Annotated[str | None, _option("ADDRESS", "Run on this Dask cluster.")]


@with_flags(INPUTS, _BASELINE, ROADS, READING, METHOD, MODEL)
def discover(
    studies: Studies = None,
    first: First = None,
    last: Last = None,
    latest: Latest = False,
    top: Annotated[int | None, _option("N", "Findings that get a report of their own. Default: 10.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = Path("discovered"),
    **settings: Any,
) -> None:
    """Find what happened, with no date given: where, from when to when, and by how much.

    A stopped run goes on where it was. Exits 4 if some finding or study failed.
    """
    from tloho_geo.runs.discover import stages

    options: dict[str, Any] = {
        "first": first,
        "last": last,
        "latest": latest,
        "workers": workers,
        "scheduler": scheduler,
    }
    options["top"] = stages.TOP if top is None else top
    _run(stages.discover, stages.discover_study, studies, out, options, settings)


@with_flags(INPUTS, _BASELINE, ROADS, READING, METHOD, MODEL)
def scan(
    studies: Studies = None,
    first: First = None,
    last: Last = None,
    hours: Annotated[str | None, _option("H-H", "One window a day, such as 12-18 or 22-02.")] = None,
    every: Annotated[str | None, _option("N", "Or a window every N hours. Default: whole days.")] = None,
    latest: Latest = False,
    top: Annotated[int | None, _option("N", "Findings that get a full report. Default: 100.")] = None,
    workers: Workers = None,
    scheduler: Scheduler = None,
    out: Out = Path("scan"),
    **settings: Any,
) -> None:
    """Analyse the same hours of every day in a range, and rank what is found.

    A stopped scan goes on where it was. Exits 4 if some window or study failed.
    """
    from tloho_geo.runs.scan import stages

    options: dict[str, Any] = {
        "first": first,
        "last": last,
        "latest": latest,
        "workers": workers,
        "scheduler": scheduler,
    }
    options |= {"hours": hours, "every": every, "top": stages.TOP if top is None else top}
    _run(stages.scan, stages.scan_study, studies, out, options, settings)


def _run(
    alone: Callable[..., "Scan"],
    each: Callable[..., "Scan"],
    studies: list[str] | None,
    out: Path,
    options: dict[str, Any],
    settings: dict[str, Any],
) -> None:
    """`alone` runs a single study, and `each` one of a batch."""
    from tloho_geo.cli.scan_output import show_batch, show_scan
    from tloho_geo.runs.scan.stages import scan_studies

    files, found = study_files(studies, settings), None
    with progress_bar() as progress:
        if len(files) > 1:
            summary = scan_studies(
                list(map(Path, files)), each, out=out, progress=progress, **options | settings
            )
            failures = [f"{one['study']}: {one['reason']}" for one in summary["failed"]]
            stale = [f"{one['study']}: the feed is stale." for one in summary["studies"] if one.get("stale")]
        else:
            found = alone(one_study(files, settings), out=out, progress=progress, **options)
            summary, night = found.summary, found.overview.night
            failures = [f"{one['start']}: {one['reason']}" for one in summary["windows"]["failed"]]
            stale = [night.stale] if night and night.stale else []
    if options["latest"]:
        print(json.dumps(summary | {"report": str(out / "report.html")}, indent=2))
        for text in stale:
            say(f"Warning: {text}", "yellow", error=True)
    elif found:
        show_scan(found.overview, out)
    else:
        show_batch(summary, out)
    for text in failures:
        say(f"Failed: {text}", "red", error=True)
    raise typer.Exit(FOUND if options["latest"] and summary["new"] else INCOMPLETE if failures else 0)
