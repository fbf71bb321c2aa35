"""The `changes` command."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from tloho_geo.cli.flags import BASELINE, INPUTS, READING, ROADS, with_flags
from tloho_geo.cli.ranges import First, Last
from tloho_geo.cli.studies import Out, one_study
from tloho_geo.cli.terminal import progress_bar, say, show_rows, show_table

if TYPE_CHECKING:
    from tloho_geo.findings.levels import Levels

_MOST_ROWS = 10


@with_flags(INPUTS, {name: BASELINE[name] for name in ("exclude", "min_effect")}, ROADS, READING)
def changes(
    study: Annotated[
        list[str] | None,
        typer.Argument(metavar="[STUDY.toml]", help="A study file. Flags override it.", show_default=False),
    ] = None,
    first: First = None,
    last: Last = None,
    by: Annotated[
        str | None,
        typer.Option(
            metavar="PERIOD",
            help="week or month. Default: week, or month for over three years.",
            rich_help_panel="Range",
        ),
    ] = None,
    out: Out = Path("changes"),
    **settings: Any,
) -> None:
    """Find which districts changed level for good against the rest of the city, and when."""
    chosen = one_study(study, settings)
    from tloho_geo.runs.changes import stages
    from tloho_geo.runs.changes.result import FILES, KIND
    from tloho_geo.runs.folder.writing import check_folder

    check_folder(out, KIND, FILES)
    with progress_bar() as progress:
        found = stages.changes(chosen, first=first, last=last, by=by, progress=progress)
        progress("Writing the report", None)
        path = found.save(out)
    _show(found.levels)
    say(f"Report: {path}", "bold")


def _show(found: "Levels") -> None:
    from tloho_geo.findings import level_wording as words
    from tloho_geo.findings.naming import title

    events, periods = found.events, found.periods
    say(f"\n{title(found.title, found.network.kind)}, {words.span(periods)}", "bold")
    show_rows(events.read, events.used, events.dropped, events.columns, events.notes)
    if left_out := int((periods.days == 0).sum()):
        say(f"Left out as not wholly recorded: {left_out} of {len(periods.days)} {periods.by}s.")
    say(words.citywide(found))
    say(f"\n{words.headline(found)}", "bold")
    if found.groups:
        show_table(
            {
                "#": True,
                "Where": False,
                "From": True,
                "Against the rest": True,
                "Interval": True,
                "At the end": True,
            },
            (
                (
                    k,
                    each.name,
                    each.lead.day,
                    words.short(each.lead.ratio),
                    words.interval(found, each.lead),
                    words.short(each.lead.latest),
                )
                for k, each in enumerate(found.groups[:_MOST_ROWS], 1)
            ),
        )
    if more := len(found.groups[_MOST_ROWS:]):
        say(f"The report has {more} more.")
    say(words.caveat(found) if found.groups else words.basis(found), "dim")
    for warning in words.warnings(found):
        say(f"Warning: {warning}", "yellow")
