"""Progress and findings in a terminal. Names of streets and columns are never read as markup."""

import re
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import TYPE_CHECKING

from rich import box, progress
from rich.console import Console
from rich.table import Table
from rich.text import Text

from tloho_geo.support.nouns import noun
from tloho_geo.support.progress import Progress

if TYPE_CHECKING:
    from tloho_geo.findings.findings import Findings
    from tloho_geo.findings.questions import Answer

_MOST_ROWS = 10
_CONTROL = re.compile(r"[\x00-\x08\x0b-\x1f\x7f-\x9f\ud800-\udfff]")


def plain(text: object, style: str = "") -> Text:
    return Text(_CONTROL.sub("?", str(text)), style)


def say(text: object = "", style: str = "", *, error: bool = False) -> None:
    Console(stderr=error, highlight=False).print(plain(text, style), soft_wrap=True)


def show_table(columns: Mapping[str, bool], rows: Iterable[Iterable[object]]) -> None:
    """`columns` says of each heading whether it holds numbers."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False)
    for heading, numeric in columns.items():
        table.add_column(
            plain(heading), justify="right" if numeric else "left", no_wrap=numeric, overflow="fold"
        )
    for row in rows:
        table.add_row(*map(plain, row))
    Console(highlight=False).print(table)


@contextmanager
def progress_bar() -> Iterator[Progress]:
    """A live bar on a terminal; in a log, one line a stage."""
    console = Console(stderr=True)
    columns = (
        progress.TextColumn("{task.description}", markup=False),
        progress.BarColumn(),
        progress.TimeElapsedColumn(),
    )
    with progress.Progress(*columns, console=console, transient=True, disable=not console.is_terminal) as bar:
        shown, task = "", bar.add_task("Starting", total=None)

        def update(stage: str, fraction: float | None) -> None:
            nonlocal shown, task
            if stage != shown:
                shown = stage
                bar.remove_task(task)
                task = bar.add_task(plain(stage).plain, total=None)
                if not console.is_terminal:
                    say(f"{stage}...", error=True)
            if fraction is not None:
                bar.update(task, total=1, completed=fraction)

        yield update


def show_findings(findings: "Findings") -> None:
    from tloho_geo.findings import wording

    events, comparison = findings.events, findings.comparison
    say(f"\n{findings.title}, {comparison.window}", "bold")
    if findings.network.matched:
        say(f"Roads of {findings.network.matched}")
    show_rows(events.read, events.used, events.dropped, events.columns, events.notes)
    for window, reason in comparison.skipped:
        say(f"Skipped the week of {window.start:%Y-%m-%d}: {reason}.", "dim")
    say(wording.signal(findings), "dim")
    say(wording.convergence(findings), "dim")
    say(wording.citywide(findings))
    say(f"\n{wording.headline(findings)}", "bold")
    if findings.anomalies:
        if verdict := wording.placebo(findings, findings.anomalies[0]):
            say(verdict)
        _show_anomalies(findings)
    else:
        say(wording.detectable(findings) + "\n")
    show_answers(findings.answers)
    for warning in findings.warnings:
        say(f"Warning: {warning}", "yellow")


def show_answers(answers: Iterable["Answer"]) -> None:
    for each in answers:
        say(f"{each.question.name}, {each.window}", "bold")
        say(f"  {each.text}. Counted: {each.observed:,.0f}, where {each.expected:,.1f} are usual.")


def _show_anomalies(findings: "Findings") -> None:
    from tloho_geo.findings import wording
    from tloho_geo.views import labels

    level = f"{findings.rule.level * 100:g}% interval"
    show_table(
        {
            "#": True,
            "Where": False,
            noun(findings.network.kind).capitalize(): True,
            "Seen": True,
            "Usual": True,
            "Change": True,
            level: True,
        },
        (
            (
                each.id,
                wording.place(each) + wording.caveat(each),
                len(each.junctions),
                f"{each.observed:,.0f}",
                f"{each.expected:,.1f}",
                labels.change(each),
                labels.limits(each),
            )
            for each in findings.anomalies[:_MOST_ROWS]
        ),
    )
    if len(findings.anomalies) > _MOST_ROWS:
        say(f"The report lists {len(findings.anomalies) - _MOST_ROWS} more.")


def show_rows(
    read: int, used: int, dropped: dict[str, int], columns: dict[str, str], notes: list[str]
) -> None:
    say(f"{read:,} rows read, {used:,} usable.")
    for reason, rows in dropped.items():
        say(f"  {rows:,} dropped: {reason}", "dim")
    if columns:
        say("Columns: " + ", ".join(f"{role} = {name}" for role, name in columns.items()))
    for note in notes:
        say(note, "dim")
