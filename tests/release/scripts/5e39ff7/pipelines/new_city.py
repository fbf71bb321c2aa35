"""Start on a new city: write a commented study file for a place and an events file, and run it.

python pipelines/new_city.py "Leeds, UK" collisions.csv --start 2024-05-26 --end 2024-05-27

Without a window it takes the last whole day of the data.
"""

import itertools
import re
import textwrap
from datetime import date, timedelta
from pathlib import Path
from typing import Annotated, Any

import tomli_w
import typer

from tloho_geo import InputError, detect
from tloho_geo.events import Inspection, inspect_events
from tloho_geo.exits import run_app
from tloho_geo.findings.folder import check_folder
from tloho_geo.flags import BASELINE, READING, ROADS, WINDOW, with_flags
from tloho_geo.result import FILES, KIND
from tloho_geo.storage import atomic_file
from tloho_geo.study import Study
from tloho_geo.views.terminal import progress_bar, say, show_findings

# Written into every study file: (comment, an example to show where the setting is not given).
EXPLAINED: dict[str, tuple[str, Any]] = {
    "network": ("A place name, a road file, or west,south,east,north.", None),
    "events": ("Files, folders or globs.", None),
    "start": ("The window, in the city's clock time. The end is excluded.", None),
    "end": ("", None),
    "network_type": ("Which roads to download: drive, bike or walk.", None),
    "weeks": ("The window is compared with the same weekday and hours in this many nearby weeks.", None),
    "exclude": ("Holidays and other dates to leave out of that baseline.", ["2024-12-24..2024-12-26"]),
    "level": ("How sure a finding must be.", None),
    "min_effect": ("The smallest change to report: 0.25 is 25% more or 20% fewer.", None),
    "where": ("Keep only some rows.", ["COLUMN=VALUE"]),
    "date_order": ("For dates such as 01/02/2024: dmy or mdy.", "dmy"),
    "crs": ("For projected coordinates.", "EPSG:27700"),
}

app = typer.Typer(add_completion=False, pretty_exceptions_enable=False)


def comment(text: str) -> str:
    printable = "".join(each if each.isprintable() else " " for each in text)
    return "".join(f"# {line}\n" for line in textwrap.wrap(printable, 100))


def study_text(study: Study, found: Inspection, given: set[str]) -> str:
    table = study.to_table()
    text = comment("Edit this file, then run it again with: tloho-geo detect THIS_FILE --out DIR") + "#\n"
    text += comment(f"{found.rows:,} rows, {found.usable:,} usable, from {found.first} to {found.last}.")
    text += comment("Columns: " + ", ".join(f"{role} = {name}" for role, name in found.columns.items()))
    text += "".join(comment(f"To settle: {question}") for question in found.open)
    for name in [*EXPLAINED, *sorted(given - EXPLAINED.keys())]:
        explanation, example = EXPLAINED.get(name, ("", None))
        text += "\n" + comment(explanation) if explanation else ""
        if name in table:
            text += tomli_w.dumps({name: table[name]})
        elif example:
            text += f"# {name} = {example!r}\n"
    return text


def last_whole_day(found: Inspection) -> date | None:
    """The last day with at least half the usual events; an export's final day is often cut short."""
    full = found.daily[found.daily >= found.daily.median() / 2]
    days = [date.fromisoformat(str(each)[:10]) for each in full.index]
    days = [day for before, day in itertools.pairwise(days) if (day - before).days <= 31] or days  # no strays
    if found.last and found.resolution != "day" and found.last.hour < 22 and len(days) > 1:
        days = [day for day in days if day != found.last.date()]
    return days[-1] if days else None


@app.command(help=__doc__)
@with_flags(WINDOW, BASELINE, ROADS, READING)
def main(
    place: Annotated[str, typer.Argument(help="A place name or road file.")],
    events: Annotated[str, typer.Argument(help="A file, folder or glob.")],
    study_file: Annotated[Path | None, typer.Option("--study", help="Default: PLACE.toml.")] = None,
    out: Annotated[Path | None, typer.Option(help="Default: results/PLACE.")] = None,
    **settings: Any,
) -> None:
    name = re.sub(r"\W+", "-", Path(place).stem.split(",")[0].lower()).strip("-") or "city"
    study_file, out = study_file or Path(f"{name}.toml"), out or Path("results", name)
    if study_file.exists():
        raise InputError(
            f"{study_file} exists already. Run it with 'tloho-geo detect', or give another --study."
        )
    check_folder(out, KIND, FILES)
    study = Study.of(network=place, events=events, **settings)
    with progress_bar() as progress:
        found = inspect_events(list(study.events), study.reading, progress=progress)
    if study.start is None and study.end is None and (day := last_whole_day(found)):
        study = study.changed(start=day, end=day + timedelta(days=1))
    with atomic_file(study_file) as draft:
        given = {name for name, value in settings.items() if value is not None}
        draft.write_text(study_text(study, found, given), encoding="utf-8")
    say(f"Study file: {study_file}")
    if found.open:
        raise InputError(
            f"{found.open[0]} Put that in {study_file}, then run 'tloho-geo detect {study_file}'."
        )
    with progress_bar() as progress:
        result = detect(study_file, progress=progress)
    report = result.save(out)
    show_findings(result.findings)
    say(f"Report: {report}")


if __name__ == "__main__":
    run_app(app)
