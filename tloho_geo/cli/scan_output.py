"""A scan's findings in a terminal."""

from collections import Counter
from pathlib import Path
from typing import Any

from tloho_geo.cli.terminal import say, show_answers, show_rows, show_table
from tloho_geo.findings import overview, wording
from tloho_geo.findings.discovery import Discovery, lasting_dates, lasting_text, period_text
from tloho_geo.findings.overview import Overview
from tloho_geo.views import labels
from tloho_geo.views.scan import brief

_MOST_ROWS = 15
_MOST_PLACES = 8
_MOST_REASONS = 4


def show_scan(found: Overview, folder: Path) -> None:
    events = found.events
    say(f"\n{found.title}, {found.span}", "bold")
    if found.network.matched:
        say(f"Roads of {found.network.matched}")
    show_rows(events.read, events.used, events.dropped, events.columns, events.notes)
    skipped = Counter(each.reason for each in found.outcomes if each.status == "skipped")
    for reason, windows in skipped.most_common(_MOST_REASONS):
        say(f"Skipped {labels.counted(windows, 'window')}: {reason}", "dim")
    if len(skipped) > _MOST_REASONS:
        say(f"Skipped {skipped.total():,} in all; summary.json lists them.", "dim")
    say(overview.basis(found))
    say(f"\n{overview.headline(found)}", "bold")
    if found.discovery:
        _show_discovery(found, found.discovery)
    elif found.episodes:
        _show_places(found, [[each] for each in range(len(found.episodes))], _MOST_ROWS)
    show_answers(found.answers)
    for warning in overview.warnings(found):
        say(f"Warning: {warning}", "yellow")
    say(f"Report: {folder / 'report.html'}", "bold")


def _show_discovery(found: Overview, more: Discovery) -> None:
    for way, title in (("up", "Rises"), ("down", "Drops")):
        if groups := [each for each in found.places if found.episodes[each[0]].anomaly.direction == way]:
            say(f"\n{title}: {sum(map(len, groups)):,}, at {labels.counted(len(groups), 'place')}", "bold")
            _show_places(found, groups, _MOST_PLACES)
    lines = [f"{brief(found, period.window)}: {period_text(period)}" for period, _ in more.periods]
    changes = [f"{each.name}, {lasting_dates(each)}: {lasting_text(each)}" for each in more.lasting]
    for title, listed in (("The whole city", lines), ("Lasting changes", changes)):
        if listed:
            say(f"\n{title}", "bold")
            for line in listed[:_MOST_PLACES]:
                say(f"  {line}")
            if len(listed) > _MOST_PLACES:
                say(f"  The report lists {len(listed) - _MOST_PLACES:,} more.")
    say()


def _show_places(found: Overview, groups: list[list[int]], most: int) -> None:
    """A row for the strongest finding of each group."""
    rows = [(group[0] + 1, found.episodes[group[0]], len(group) - 1) for group in groups[:most]]
    show_table(
        {"#": True, "When": False, "Where": False}
        | dict.fromkeys(("Seen", "Usual", "Change", "Strength"), True),
        (
            (
                rank,
                brief(found, each.span),
                wording.place(each.anomaly)
                + wording.caveat(each.anomaly)
                + f" (and {labels.counted(others, 'other time')})" * (others > 0),
                labels.count(each.anomaly.observed),
                labels.count(each.anomaly.expected),
                labels.change(each.anomaly),
                f"{each.anomaly.strength:.1f}",
            )
            for rank, each, others in rows
        ),
    )
    if len(groups) > most:
        say(f"scan.csv lists {sum(map(len, groups[most:])):,} more.")


def show_batch(summary: dict[str, Any], folder: Path) -> None:
    studies = summary["studies"]
    show_table(
        {"Study": False, "Findings": True, "Strongest": False},
        ((each["study"], each["findings"], each["headline"]) for each in studies if not each["error"]),
    )
    for each in studies:
        for warning in [f"not scanned. {each['error']}"] if each["error"] else each["warnings"]:
            say(f"Warning: {each['study']}: {warning}", "yellow")
    say(f"Report: {folder / 'report.html'}", "bold")
