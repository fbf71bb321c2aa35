"""The command-line flags that several commands share. Each is the study setting of the same name."""

import inspect
from collections.abc import Callable
from typing import Annotated, Any

import typer

Flags = dict[str, Any]
Command = Callable[..., None]


def _group(panel: str, **flags: tuple[Any, str, str]) -> Flags:
    """From (type, placeholder, help). An omitted flag is None, which leaves the study's value."""
    return {
        name: Annotated[
            kind | None,
            typer.Option(
                _spelling(name),
                metavar=placeholder or None,
                help=text,
                rich_help_panel=panel,
                show_default=False,
            ),
        ]
        for name, (kind, placeholder, text) in flags.items()
    }


def _spelling(name: str) -> str:
    flag = name.replace("_", "-")
    return f"--{flag}/--no-{flag}" if name in ("docks", "placebo", "shapes") else f"--{flag}"


PLACES = _group(
    "What to analyse",
    places=(str, "FILE", "Zones (polygons) or stations (points) to count by. Roads are then optional."),
)
CELLS = _group(
    "What to analyse",
    cells=(
        float,
        "METRES",
        "Count in hexagons of about this width, in place of roads. Nothing is downloaded.",
    ),
)
INPUTS = PLACES | _group(
    "What to analyse",
    network=(
        str,
        "FILE_OR_PLACE",
        "A road file, place name or west,south,east,north. Default: around the events.",
    ),
    events=(list[str], "PATH", "A file, folder or glob. May be repeated."),
    title=(str, "TEXT", "The report's title."),
)
WINDOW = _group(
    "What to analyse",
    start=(str, "TIME", 'Local time, such as "2014-06-29 12:00".'),
    end=(str, "TIME", "The first minute after the window."),
)
ROADS = CELLS | _group(
    "Roads",
    network_type=(str, "TYPE", "drive (default), bike or walk, for OpenStreetMap data."),
    max_distance=(float, "METRES", "Drop events farther than this from any road or place."),
    allow_outside=(bool, "", "Go on when most events lie beyond the network."),
    docks=(
        bool,
        "",
        "Merge silent junctions into the nearest active one. Default: when the data call for it.",
    ),
)
READING = _group(
    "Reading events (recognised unless given)",
    time_col=(str, "COLUMN", "The time; several columns joined by commas."),
    x_col=(str, "COLUMN", "Longitude or easting."),
    y_col=(str, "COLUMN", "Latitude or northing."),
    point_col=(str, "COLUMN", 'WKT or "(lat, lon)".'),
    point_order=(str, "ORDER", "In a column of points: lonlat or latlon."),
    place_col=(str, "COLUMN", "With --places: the events' ids; START,END for both ends of trips."),
    place_key=(str, "COLUMN", "With --places: the same ids in the places file."),
    count_col=(str, "COLUMN", "Events a row, or 'none'."),
    crs=(str, "CRS", "Of projected coordinates, such as EPSG:27700."),
    tz=(str, "ZONE", "The city's time zone, such as Europe/London."),
    source_tz=(str, "ZONE", "The zone of stamps that carry no offset, or 'local'."),
    date_order=(str, "ORDER", "dmy, mdy or ymd."),
    at=(str, "END", "For trips: start (default), end or both."),
    where=(
        list[str],
        "CONDITION",
        'Keep only these rows: "Type=THEFT", or with !=, <, <=, > or >=, as in "Injured>0". May be repeated.',
    ),
    distinct=(str, "COLUMN", "Count each id once. 'rows': identical rows. 'time-place': one time and place."),
    drop_point=(list[str], "LON,LAT", "Leave out the rows at this point. May be repeated."),
    drop_time=(list[str], "TIME", "Leave out a time of day, such as 00:00, or one stamp. May be repeated."),
    max_count=(int, "N", "Leave out rows that count more events than this."),
    sheet=(str, "NAME", "A sheet or layer; '*' for all."),
    encoding=(str, "NAME", "Such as cp1252."),
)
READING |= _group(
    "Tables of counts (recognised unless given)",
    across=(str, "KIND", "There is a column for each of: places, destinations, times, dates or none."),
    stamp=(str, "EDGE", "A reading is stamped with its start or its end."),
    period=(str, "LENGTH", "Every reading covers this long: 15min, 4h, 1d, 1w or month."),
    day_start=(str, "TIME", "A row's date starts then, so earlier hours are the next morning's."),
    week_start=(str, "DAY", "Numbered weeks start on monday (ISO) or sunday (epidemiological)."),
    values=(str, "KIND", "counts; totals, for running totals; or the rises or falls of a level."),
    hidden=(str, "MARK", "What stands for a hidden small count, such as -1 or blank; or none."),
    part_col=(str, "COLUMN", "What tells a place's devices or directions apart; or none."),
    as_listed=(bool, "", "Take no place for a total, a platform, or the successor of another."),
)
BASELINE = _group(
    "Baseline and findings",
    weeks=(int, "N", "Comparison weeks. Default: 8."),
    exclude=(list[str], "DATE", "Leave a date, or FIRST..LAST, out of the baseline. May be repeated."),
    past_only=(bool, "", "Compare with earlier weeks only."),
    holidays=(str, "CODE", "A country or region, such as DE-NW, or 'none'. Default: from the coordinates."),
    signal=(str, "KIND", "auto (default), logdiff, counts or paper."),
    shapes=(bool, "", "Screen streets and districts first, and judge findings as wholes. Default: on."),
    ask=(list[str], "STREET_OR_FILE", "Also report on this street, place or polygon file. May be repeated."),
    level=(float, "LEVEL", "Credible level. Default: 0.9."),
    min_effect=(float, "SHARE", "Smallest change to report. Default: 0.25, which is 25% more or 20% fewer."),
    placebo=(bool, "", "Analyse each comparison week as if it were the event. Default: where it is cheap."),
)
METHOD = _group(
    "Model", method=(str, "NAME", "tloho (default), fused-lasso, fused-horseshoe, bayes-msg or bscc.")
)
MODEL = _group(
    "Model",
    covariates=(str, "CSV", "For bscc: values by junction, each given a clustered slope."),
    df=(int, "N", "For fused-lasso: degrees of freedom. Default: chosen by BIC."),
    sampler=(str, "NAME", "sweep (default) or paper."),
    prior=(str, "NAME", "On the clusters' effects: horseshoe (default) or horseshoe+."),
    partition=(str, "NAME", "How the cluster column is chosen from the draws: dahl (default) or vi."),
    c=(str, "C", "Penalty on the number of clusters, or 'auto' to choose by WAIC. Default: 0.5."),
    tau0=(float, "SCALE", "Prior scale of the global shrinkage. Default: 5."),
    chains=(int, "N", "Default: 4."),
    draws=(int, "N", "Draws kept from each chain. Default: 500, fewer on huge networks."),
    max_sweeps=(int, "N", "Sampling budget a chain. Default: by the size of the network."),
    seed=(int, "N", "Default: 0."),
)


def with_flags(*groups: Flags) -> Callable[[Command], Command]:
    """Give a command these flags, which arrive in its `**settings`."""

    def decorate(command: Command) -> Command:
        signature = inspect.signature(command)
        own = [each for each in signature.parameters.values() if each.kind is not each.VAR_KEYWORD]
        shared = {name: kind for group in groups for name, kind in group.items()}
        added = [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=None, annotation=kind)
            for name, kind in shared.items()
        ]
        vars(command)["__signature__"] = signature.replace(parameters=[*own, *added])
        command.__annotations__ |= shared
        return command

    return decorate
