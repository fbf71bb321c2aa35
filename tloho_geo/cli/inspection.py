"""The `inspect` command."""

import json
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tloho_geo.cli.flags import CELLS, PLACES, READING, with_flags
from tloho_geo.cli.terminal import progress_bar, say, show_rows
from tloho_geo.support.progress import Progress, silent

if TYPE_CHECKING:
    from tloho_geo.events import Inspection


@with_flags(PLACES, CELLS, READING)
def inspect(
    paths: Annotated[list[str], typer.Argument(metavar="PATH", help="A file, folder or glob.")],
    as_json: Annotated[bool, typer.Option("--json", help="Print JSON.")] = False,
    **settings: Any,
) -> None:
    """Describe an events file: its columns, dates, extent, and what would be dropped."""
    from tloho_geo.events import inspect_events
    from tloho_geo.events.cells.loading import inspect_cells
    from tloho_geo.study import Study

    study = Study.of(events=paths, **settings)

    def look(progress: Progress) -> "Inspection":
        if study.cells:
            return inspect_cells(study.cells, paths, study.reading, progress)
        return inspect_events(paths, study.reading, places=study.places, progress=progress)

    if as_json:
        print(json.dumps(look(silent).to_json(), indent=2))
        return
    with progress_bar() as progress:
        found = look(progress)
    show_inspection(found)


def show_inspection(found: "Inspection") -> None:
    if understood := found.understood:
        say(understood, "bold")
    notes = [note for note in found.notes if note != understood]
    show_rows(found.rows, found.usable, found.dropped, found.columns, notes)
    if found.places:
        say(f"Places: {found.places['count']:,} {found.places['kind']} from {found.places['file']}.")
    if found.first and found.last:
        say(
            f"From {found.first:%Y-%m-%d %H:%M} to {found.last:%Y-%m-%d %H:%M}, on {len(found.daily):,} days."
        )
    if found.bbox:
        say("West, south, east, north: " + ", ".join(f"{edge:.5f}" for edge in found.bbox))
    say(f"All columns: {', '.join(found.available)}", "dim")
    for warning in found.warnings:
        say(f"Warning: {warning}", "yellow")
    for question in found.open:
        say(f"Open: {question}", "yellow")
