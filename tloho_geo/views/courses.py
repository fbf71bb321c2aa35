"""Counts through time, in the form that course.js draws."""

from datetime import datetime, timedelta
from typing import Any

from tloho_geo.baseline.course import Course
from tloho_geo.baseline.span import Window


def minutes(moment: datetime) -> int:
    """Clock time since 1970. Scripts read it as UTC, so that the reader's time zone changes nothing."""
    return (moment - datetime(1970, 1, 1)) // timedelta(minutes=1)


def course_data(course: Course, window: Window, *doubts: Window) -> dict[str, Any]:
    """`doubts` are the intervals of the window's start and end, where those were estimated."""
    return vars(course) | {
        "start": minutes(course.start),
        "window": list(map(minutes, window)),
        "doubts": [list(map(minutes, each)) for each in doubts],
    }
