"""A scan's findings in a terminal."""

from collections import Counter
from pathlib import Path
from typing import Any

from tloho_geo.cli.terminal import say, show_answers, show_rows, show_table
from tloho_geo.findings import overview, wording
from tloho_geo.findings.discovery import Discovery, lasting_dates, lasting_text, period_text
from tloho_geo.findings.overview import Overview
from tloho_geo.views import items, labels
from tloho_geo.views.scan import brief

_MOST_ROWS = 15
_MOST_ITEMS = 10
_MOST_REASONS = 4


def show_scan(found: Overview, folder: Path) -> None:
    say(f"\n{found.title}, {found.span}", "bold")
    if found.discovery:
        _show_briefing(found, found.discovery)
        show_answers(found.answers)
        say()
        _show_search(found)
    else:
        _show_search(found)
        say(f"\n{overview.headline(found)}", "bold")
        _show_findings(found)
        show_answers(found.answers)
    for warning in overview.warnings(found, flaws=not found.discovery):
        say(f"Warning: {warning}", "yellow")
    say(f"Report: {folder / 'report.html'}", "bold")


def _show_search(found: Overview) -> None:
    events = found.events
    if found.network.matched:
        say(f"Roads of {found.network.matched}")
    show_rows(events.read, events.used, events.dropped, events.columns, events.notes)
    skipped = Counter(each.reason for each in found.outcomes if each.status == "skipped")
    for reason, windows in skipped.most_common(_MOST_REASONS):
        say(f"Skipped {labels.counted(windows, 'window')}: {reason}", "dim")
    if len(skipped) > _MOST_REASONS:
        say(f"Skipped {skipped.total():,} in all; summary.json lists them.", "dim")
    say(overview.basis(found))


def _show_briefing(found: Overview, searched: Discovery) -> None:
    if found.briefing:
        say(f"{items.tally(found)}{'. The most important first:' if found.briefing[1:] else ':'}\n")
    else:
        _show_nothing(found, searched)
    for rank, item in enumerate(found.briefing[:_MOST_ITEMS], 1):
        say(f"{rank:2}. {item.title}", "bold")
        say("    " + ". ".join((items.evidence(item.figures, found.rule.level), *items.tags(found, item))))
        flaws = (f"May be a flaw in the data. {each}" for each in items.flaws(item))
        for caution in filter(None, (items.doubt(found, item), *flaws)):
            say(f"    {caution}", "yellow")
    if more := found.briefing[_MOST_ITEMS:]:
        say(f"The report and briefing.csv list {len(more):,} more.")
    _show_others(found, searched)


def _show_others(found: Overview, searched: Discovery) -> None:
    """Gaps; and in results of format 2, what had no figures to be an item with."""
    periods = [each for each, _ in searched.periods if not each.figures]
    for period in (each for each in periods if each.kind != "gap"):
        say(f"{brief(found, period.window)}: {period_text(period)}")
    for change in (each for each in searched.lasting if not each.figures):
        say(f"{change.name}, {lasting_dates(change)}: {lasting_text(change)}")
    if gaps := [each.window for each in periods if each.kind == "gap"]:
        longest = "the longest " * (len(gaps) > 1) + brief(
            found, max(gaps, key=lambda gap: gap.end - gap.start)
        )
        say(f"\nLeft out: {labels.counted(len(gaps), 'gap')} in the data, {longest}.")


def _show_nothing(found: Overview, searched: Discovery) -> None:
    say(f"\n{overview.headline(found)}", "bold")
    for line in items.detectable(found):
        say(line)
    if searched.misses:
        say(f"\nNearest misses. {items.MISSES}")
    for each in searched.misses:
        say(f"  {each.name}, {brief(found, each.window)}: {items.miss(each)}")


def _show_findings(found: Overview) -> None:
    if not found.episodes:
        return
    show_table(
        {"#": True, "When": False, "Where": False}
        | dict.fromkeys(("Seen", "Usual", "Change", "Strength"), True),
        (
            (
                rank,
                brief(found, each.span),
                wording.place(each.anomaly) + wording.caveat(each.anomaly),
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


def show_batch(summary: dict[str, Any], folder: Path) -> None:
    studies = summary["studies"]
    show_table(
        {"Study": False, "Findings": True, "First": False},
        (
            (each["study"], each.get("items", each["findings"]), each["headline"])
            for each in studies
            if not each["error"]
        ),
    )
    for each in studies:
        for warning in [f"not scanned. {each['error']}"] if each["error"] else each["warnings"]:
            say(f"Warning: {each['study']}: {warning}", "yellow")
    say(f"Report: {folder / 'report.html'}", "bold")
