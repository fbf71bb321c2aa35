"""The stages of `changes`, wired in order."""

from datetime import date
from typing import Any

from tloho_geo.baseline.baselines import Baselines
from tloho_geo.baseline.coverage import Coverage
from tloho_geo.baseline.span import Window
from tloho_geo.errors import InputError
from tloho_geo.findings.levels import LASTS, Levels
from tloho_geo.runs import lasting
from tloho_geo.runs.changes.counting import calendar, count_table
from tloho_geo.runs.changes.result import Changes
from tloho_geo.runs.changes.steps import groups_of, steps_of
from tloho_geo.runs.inputs import as_study, event_report, read_inputs
from tloho_geo.runs.scan.schedule import Schedule
from tloho_geo.support.progress import Progress, silent


def changes(
    network: Any = None,
    events: Any = None,
    first: str | date | None = None,
    last: str | date | None = None,
    *,
    by: str | None = None,
    progress: Progress | None = None,
    **settings: Any,
) -> Changes:
    """Find which districts changed level for good against the rest of the city, and when.

    Args:
        network: As for `detect`, or a study file.
        events: As for `detect`.
        first: The first day. None for the first of the data.
        last: The last day, included. None for the last of the data.
        by: "week" or "month". None for weeks, or months where there are over three years.
        progress: Called with a description and the fraction done.
        settings: Those of `detect` on inputs, such as places="zones.gpkg", and `exclude` and `min_effect`.
    """
    if by is not None and (by := str(by).strip().lower()) not in LASTS:
        raise InputError(f"--by must be week or month, not {by!r}.")
    study, schedule = as_study(network, events=events, **settings), Schedule.of(first, last)
    progress = progress or silent
    roads, snapped = read_inputs(study, None, progress)
    data = Coverage(snapped, roads.kind)
    days, body = schedule.days(data), data.body()
    periods = calendar(days, by)
    if body.share_in(days):  # as in `discover`, a trickle at the data's ends is no level
        data.span = body
    data.span = Window(max(days.start, data.span.start), min(days.end, data.span.end))
    levels = lasting.Levels(Baselines(data, roads, study, progress))
    for frame in levels.baselines.frames:
        levels.add(levels.baselines.fitted(frame))
    told = levels.against_the_rest(days)
    tally = count_table(levels, periods, days, [spell.change.sites for spell, _ in told if not spell.of_area])
    steps = steps_of(levels, [each for each in told if each[0].of_area]), groups_of(levels, told, tally)
    found = Levels(
        study.title or roads.name, roads, event_report(snapped), study.min_effect, tally, *steps, study.level
    )
    return Changes(study.anchored(), found, f"{schedule.flags()} --by {periods.by}".strip())
