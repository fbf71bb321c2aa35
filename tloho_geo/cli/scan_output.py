"""A scan's findings in a terminal."""

from collections import Counter
from pathlib import Path
from typing import Any

from tloho_geo.cli.terminal import say, show_rows, show_table
from tloho_geo.findings import overview, wording
from tloho_geo.findings.overview import Overview
from tloho_geo.views import labels
from tloho_geo.views.scan import brief

_MOST_ROWS = 15
_MOST_REASONS = 4


def show_scan(found: Overview, folder: Path) -> None:
    events = found.events
    say(f"\n{found.title}, {found.span}", "bold")
    show_rows(events.read, events.used, events.dropped, events.columns, events.notes)
    skipped = Counter(each.reason for each in found.outcomes if each.status == "skipped")
    for reason, windows in skipped.most_common(_MOST_REASONS):
        say(f"Skipped {labels.counted(windows, 'window')}: {reason}", "dim")
    if len(skipped) > _MOST_REASONS:
        say(f"Skipped {skipped.total():,} in all; summary.json lists them.", "dim")
    say(overview.basis(found))
    say(f"\n{overview.headline(found)}", "bold")
    if found.episodes:
        show_table(
            {"#": True, "When": False, "Where": False}
            | dict.fromkeys(("Seen", "Usual", "Change", "Strength"), True),
            (
                (
                    rank,
                    brief(found, each.span),
                    wording.place(each.anomaly),
                    labels.count(each.anomaly.observed),
                    labels.count(each.anomaly.expected),
                    labels.change(each.anomaly),
                    f"{each.anomaly.strength:.1f}",
                )
                for rank, each in enumerate(found.episodes[:_MOST_ROWS], 1)
            ),
        )
    if len(found.episodes) > _MOST_ROWS:
        say(f"scan.csv lists {len(found.episodes) - _MOST_ROWS:,} more.")
    for warning in overview.warnings(found):
        say(f"Warning: {warning}", "yellow")
    say(f"Report: {folder / 'report.html'}", "bold")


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
