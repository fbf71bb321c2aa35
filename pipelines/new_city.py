"""Start on a new city: write a commented study file for a place and an events file, and run it.

python pipelines/new_city.py "Leeds, UK" collisions.csv

It discovers what happened. With --start and --end it analyses that window.
With --places, give the events alone and no roads are needed.
"""

import re
import textwrap
from pathlib import Path
from typing import Annotated, Any

import tomli_w
import typer

from tloho_geo import InputError, detect, discover
from tloho_geo.events import Inspection, inspect_events
from tloho_geo.scripting import (
    BASELINE,
    PLACES,
    READING,
    ROADS,
    WINDOW,
    Study,
    atomic_file,
    check_out,
    progress_bar,
    run_app,
    say,
    show,
    with_flags,
)

# Written into every study file: (comment, an example to show where the setting is not given).
EXPLAINED: dict[str, tuple[str, Any]] = {
    "network": ("A place name, a road file, or west,south,east,north.", None),
    "places": ("Zones or stations, for events that carry ids.", "zones.geojson"),
    "events": ("Files, folders or globs.", None),
    "start": (
        "For 'tloho-geo detect': one window, on the city's clock. The end is excluded.",
        "2024-05-26 12:00",
    ),
    "end": ("", "2024-05-26 18:00"),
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


def study_text(study: Study, found: Inspection, given: set[str], verb: str) -> str:
    table = study.to_table()
    text = comment(f"Edit this file, then run it again with: tloho-geo {verb} THIS_FILE --out DIR") + "#\n"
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


@app.command(help=__doc__)
@with_flags(PLACES, WINDOW, BASELINE, ROADS, READING)
def main(
    place: Annotated[str, typer.Argument(help="A place name or road file.")],
    events: Annotated[str | None, typer.Argument(help="A file, folder or glob.")] = None,
    study_file: Annotated[Path | None, typer.Option("--study", help="Default: PLACE.toml.")] = None,
    out: Annotated[Path | None, typer.Option(help="Default: results/PLACE.")] = None,
    **settings: Any,
) -> None:
    if events is None and not settings["places"]:
        raise InputError("Give a place and an events file, or an events file and --places.")
    # A file of places may stand where the roads do, and then it is not roads.
    network = place if events and place != settings["places"] else None
    name = (
        re.sub(r"\W+", "-", Path(network or settings["places"]).stem.split(",")[0].lower()).strip("-")
        or "city"
    )
    study_file, out = study_file or Path(f"{name}.toml"), out or Path("results", name)
    study = Study.of(network=network, events=events or place, **settings)
    verb = "detect" if study.start or study.end else "discover"
    if study_file.exists():
        raise InputError(
            f"{study_file} exists already. Run it with 'tloho-geo {verb}', or give another --study."
        )
    if verb == "detect":
        check_out(out)
    with progress_bar() as progress:
        found = inspect_events(list(study.events), study.reading, places=study.places, progress=progress)
    with atomic_file(study_file) as draft:
        given = {name for name, value in settings.items() if value is not None}
        draft.write_text(study_text(study, found, given, verb), encoding="utf-8")
    say(f"Study file: {study_file}")
    if found.open:
        raise InputError(
            f"{found.open[0]} Put that in {study_file}, then run 'tloho-geo {verb} {study_file}'."
        )
    if verb == "discover":
        with progress_bar() as progress:
            timeline = discover(study_file, out=out, progress=progress)
        return show(timeline, out)
    with progress_bar() as progress:
        result = detect(study_file, progress=progress)
    result.save(out)
    return show(result, out)


if __name__ == "__main__":
    run_app(app)
