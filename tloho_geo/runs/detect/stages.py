"""The stages of one window's analysis, wired in order."""

from dataclasses import replace
from datetime import datetime
from typing import Any

from tloho_geo.runs.analysis import analyse
from tloho_geo.runs.asking import find_asked, with_courses
from tloho_geo.runs.detect.result import Result
from tloho_geo.runs.inputs import as_study, count_window
from tloho_geo.support.progress import Progress, silent


def detect(
    network: Any = None,
    events: Any = None,
    start: str | datetime | None = None,
    end: str | datetime | None = None,
    *,
    progress: Progress | None = None,
    **settings: Any,
) -> Result:
    """Find the streets that behaved unusually from `start` up to `end`, in local clock time.

    Args:
        network: A place name, bounding box, road file or osmnx graph; None for the roads around the events.
            Or the path of a study file, whose settings the other arguments then override.
        events: A file, folder, glob or (Geo)DataFrame, or a list of them.
        start: The window's first minute, such as "2014-06-29 12:00".
        end: The first minute after it.
        progress: Called with a description and the fraction done.
        settings: Any key of a study file, such as weeks=8, signal="counts", tz="Europe/London" or seed=1.
    """
    study = as_study(network, events=events, start=start, end=end, **settings)
    progress = progress or silent
    roads, report, baselines, comparison = count_window(study, progress)
    questions = with_courses(find_asked(study, roads), baselines, comparison)
    return Result(
        study.anchored(), replace(analyse(roads, report, comparison, study, progress), questions=questions)
    )
