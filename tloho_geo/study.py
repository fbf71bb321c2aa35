"""What to analyse, validated once; read from and saved to TOML."""

import difflib
import glob
import math
import os
import re
import tomllib
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass, field, fields
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import tomli_w

from tloho_geo.errors import InputError
from tloho_geo.support.event_options import EventOptions
from tloho_geo.support.holidays import checked_code

CHOICES = {
    "signal": ("auto", "logdiff", "counts", "paper"),
    "method": ("tloho", "fused-lasso", "fused-horseshoe", "bayes-msg", "bscc"),
    "sampler": ("sweep", "paper"),
    "prior": ("horseshoe", "horseshoe+"),
    "partition": ("dahl", "vi"),
    "network_type": ("drive", "bike", "walk"),
}
# Each number's type and inclusive range.
_NUMBERS: dict[str, tuple[type, float, float]] = {
    "weeks": (int, 2, 520),
    "c": (float, 0, 0.999999),
    "tau0": (float, 1e-6, 1e6),
    "df": (int, 1, 10**6),
    "chains": (int, 1, 64),
    "draws": (int, 20, 100_000),
    "max_sweeps": (int, 1, 10**9),
    "seed": (int, 0, 2**63 - 1),
    "level": (float, 0.5, 0.999),
    "min_effect": (float, 0, 4),
    "max_distance": (float, 1, 100_000),
    "cells": (float, 20, 500_000),  # from a phone's error to a small country
}
_SHARES = ("--level", "--min-effect")
_SWITCHES = ("past_only", "shapes", "docks", "placebo")
_IN_MEMORY = "(given in Python)"
_FORMAT = 2


@dataclass(frozen=True, kw_only=True, eq=False)
class Study:
    """Every setting of a run. Each is a key of the study file and, with hyphens, a command-line flag."""

    network: Any = None  # None: download the roads around the events
    events: Any = None
    places: Any = None  # zones or stations; with them, `network` is optional and None downloads nothing
    cells: float | None = None  # metres: hexagons of about that width, in place of roads or places
    start: datetime | None = None  # local clock time, unless it carries an offset
    end: datetime | None = None
    title: str | None = None
    weeks: int = 8
    exclude: tuple[date, ...] = ()
    past_only: bool = False
    holidays: str | None = None  # a calendar such as "DE-NW", or "none"; None: from the coordinates
    signal: str = "auto"
    shapes: bool = True  # False: plain T-LoHo, judged junction by junction
    ask: tuple[str, ...] = ()  # streets, places or polygon files to report on, flagged or not
    docks: bool | None = None  # None: decided from the data
    level: float = 0.9
    min_effect: float = 0.25
    placebo: bool | None = None  # None: where it is cheap
    method: str = "tloho"
    covariates: str | None = None  # bscc: a CSV of values by junction
    df: int | None = None  # fused-lasso: degrees of freedom; None chooses by BIC
    sampler: str = "sweep"
    prior: str = "horseshoe"
    partition: str = "dahl"  # how the draws become the one partition of the `cluster` column
    c: float | str = 0.5  # or "auto", to choose by WAIC
    tau0: float = 5.0
    chains: int = 4
    draws: int | None = None  # None: by the size of the network
    max_sweeps: int | None = None
    seed: int = 0
    network_type: str = "drive"
    max_distance: float | None = None
    reading: EventOptions = field(default_factory=EventOptions)

    def __post_init__(self) -> None:
        for name in (each.name for each in fields(self)):
            object.__setattr__(self, name, _checked(name, getattr(self, name)))
        if self.events is None:
            raise InputError("No events were given. Name a file, folder or glob with --events.")
        if self.cells and self.places is not None:
            raise InputError("--cells lays hexagons in place of the zones or stations of --places. Drop one.")
        start, end = self.start, self.end
        if start and end and bool(start.tzinfo) == bool(end.tzinfo) and end <= start:
            raise InputError(
                f"--end ({end:%Y-%m-%d %H:%M}) must come after --start ({start:%Y-%m-%d %H:%M}). "
                "The end is excluded, so a whole day ends on the next date."
            )
        if self.placebo and self.weeks < 3:
            raise InputError("The placebo check needs --weeks 3 or more. Raise it, or drop --placebo.")
        if self.covariates and self.method != "bscc":
            raise InputError("--covariates is used by --method bscc only. Drop it, or choose that method.")

    @classmethod
    def of(cls, **settings: Any) -> "Study":
        """From flat settings, those of `EventOptions` among them. None means the default."""
        own, reading = ({each.name for each in fields(kind)} for kind in (cls, EventOptions))
        known = (own | reading) - {"reading"}
        for name in settings.keys() - known:
            close = difflib.get_close_matches(name, known, 1)
            remedy = (
                f"Did you mean '{close[0]}'?" if close else f"The settings are: {', '.join(sorted(known))}."
            )
            raise InputError(f"There is no setting '{name}'. {remedy}")
        given = {name: value for name, value in settings.items() if value is not None}
        given |= {name: str(given[name]) for name in given.keys() & {"tz", "source_tz", "crs"}}
        options = EventOptions(**{name: given.pop(name) for name in reading & given.keys()})
        return cls(**given, reading=options)

    def settings(self) -> dict[str, Any]:
        """The flat settings that `of` takes."""
        return {name: value for name, value in vars(self).items() if name != "reading"} | asdict(self.reading)

    def changed(self, **settings: Any) -> "Study":
        return Study.of(**self.settings() | settings)

    def anchored(self) -> "Study":
        """With relative paths in full, so that a later change of directory cannot redirect them."""

        def fixed(source: Any, place: bool = False) -> Any:
            return _source_text(source, place) if isinstance(source, str | os.PathLike) else source

        events = [fixed(source) for source in self.events]
        return self.changed(
            network=fixed(self.network, True),
            events=events,
            places=fixed(self.places),
            covariates=fixed(self.covariates),
        )

    def require_inputs(self) -> None:
        """Refuse a saved study whose inputs were Python objects, unless they have been supplied again."""
        named = [("network", None if self.cells else self.network), ("places", self.places)]
        for name, source in (*named, *(("events", each) for each in self.events)):
            if isinstance(source, str) and source == _IN_MEMORY:
                raise InputError(
                    f"This study's {name} came from a Python object. Supply a file with --{name}."
                )

    def to_toml(self) -> str:
        return tomli_w.dumps(self.to_table())

    def to_table(self) -> dict[str, Any]:
        """What a study file holds. Paths are in full, so that the file runs from anywhere."""
        table = {"format_version": _FORMAT} | self.settings()
        table["network"] = self.network if self.network is None else _source_text(self.network, place=True)
        table["events"] = [_source_text(source) for source in self.events]
        table["places"] = None if self.places is None else _source_text(self.places)
        table["covariates"] = self.covariates and _source_text(self.covariates)
        return {name: value for name, value in table.items() if value not in (None, ())}


def read_study(path: str | os.PathLike[str], **overrides: Any) -> Study:
    """Read a study file. Its relative paths start from its own folder."""
    file = Path(path)
    try:
        raw = file.read_bytes()
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
        # Pasting leaves no-break spaces around keys, and old Macs end lines with CR.
        text = re.sub(r"\r\n?", "\n", text)
        table = tomllib.loads(
            re.sub(r"(?m)^[\w\- \xa0]*=[ \xa0]*", lambda m: m[0].replace("\xa0", " "), text)
        )
    except OSError as error:
        raise InputError(f"Cannot read the study file {file}: {error.strerror}. Check the path.") from None
    except UnicodeError:
        raise InputError(f"{file} is not UTF-8 text. Save the study file as UTF-8.") from None
    except tomllib.TOMLDecodeError as error:
        raise InputError(
            f"{file} is not a valid study file: {error}. Put text in quotes, and Windows paths in 'these'."
        ) from None
    settings = {name.strip().lower().replace("-", "_"): value for name, value in table.items()}
    if len(settings) < len(table):
        raise InputError(f"{file} gives one setting twice, in two spellings. Keep one.")
    if (version := str(settings.pop("format_version", _FORMAT))) not in map(str, range(1, _FORMAT + 1)):
        raise InputError(
            f"{file} has study format {version}; this version reads up to {_FORMAT}. Upgrade tloho-geo."
        )
    if version == "1":  # written before the screen, so it keeps giving its numbers
        settings.setdefault("shapes", False)
    if isinstance(asked := settings.get("ask"), str | list):
        listed = [asked] if isinstance(asked, str) else asked
        settings["ask"] = [_file_or_name(file.parent, str(each)) for each in listed]
    for name in settings.keys() & {"network", "events", "places", "covariates"}:
        settings[name] = _beside(file.parent, settings[name], place=name == "network")
    return Study.of(**settings | {name: value for name, value in overrides.items() if value is not None})


def _file_or_name(folder: Path, text: str) -> str:
    path = folder / os.path.expanduser(text)  # noqa: PTH111
    return str(path.absolute()) if os.path.isfile(path) else text  # noqa: PTH113


def _is_place(text: str, folder: Path) -> bool:
    """Whether a network setting is a place or a box, and not a path."""
    file = folder / text.partition("::")[0]
    is_roads = os.path.isfile(file) or (os.path.isdir(file) and any(file.glob("*.shp")))  # noqa: PTH112, PTH113
    return not is_roads and not re.search(r"\.[a-z]\w{1,7}$", file.name)


def _beside(folder: Path, source: Any, place: bool) -> Any:
    if isinstance(source, list) and not place:
        return [_beside(folder, each, place) for each in source]
    if not isinstance(source, str) or source == _IN_MEMORY or not source.strip():
        return source
    text = os.path.expanduser(source.strip())  # noqa: PTH111 - Path's own raises on an unknown user
    if not os.path.lexists(folder / text):
        text = text.replace("\\", "/")  # written on Windows
    return source if place and _is_place(text, folder) else _in_full(folder, text)


def _in_full(folder: Path, text: str) -> str:
    """A path or glob from the root. Brackets in the folder's own name must not act as a pattern."""
    pattern = glob.has_magic(text) and not os.path.lexists(folder / text)
    return str(Path(glob.escape(str(folder.absolute())) if pattern else folder.absolute()) / text)


def _source_text(source: Any, place: bool = False) -> str:
    if place and isinstance(source, tuple | list):
        return ",".join(map(str, source))
    if not isinstance(source, str | os.PathLike):
        return _IN_MEMORY
    text = os.path.expanduser(source)  # noqa: PTH111
    return text if text == _IN_MEMORY or (place and _is_place(text, Path())) else _in_full(Path(), text)


def _checked(name: str, value: Any) -> Any:
    flag = "--" + name.replace("_", "-")
    word = value.strip().lower() if isinstance(value, str) else None
    if value is None or (name == "c" and word == "auto"):
        return word
    if name in CHOICES:
        if word not in CHOICES[name]:
            raise InputError(f"{flag} must be one of {', '.join(CHOICES[name])}, not {value!r}.")
        return word
    if name in _NUMBERS:
        return _number(flag, value, *_NUMBERS[name])
    if name in _SWITCHES:
        truth = str(value).strip().lower()
        if truth not in ("true", "false"):
            raise InputError(f"{flag} is true or false, not {value!r}.")
        return truth == "true"
    if name in ("start", "end"):
        return parse_time(flag, value)
    if name == "exclude":
        return _dates(value)
    if name == "holidays":
        return checked_code(value)
    if name == "ask":
        asked = value if isinstance(value, list | tuple) else [value]
        if not all(isinstance(each, str | os.PathLike) and str(each).strip() for each in asked):
            raise InputError(f"--ask takes a street's or a place's name, or a polygon file, not {value!r}.")
        return tuple(dict.fromkeys(_file_or_name(Path(), str(each).strip()) for each in asked))
    if name == "events":
        return tuple(value if isinstance(value, list | tuple | Iterator) else [value]) or None
    return str(value) if name in ("title", "covariates") else value


def _number(flag: str, value: Any, kind: type, low: float, high: float) -> float:
    try:
        number = int(value) if str(value).strip().isdigit() else float(value)
    except (TypeError, ValueError):
        number = math.nan
    if isinstance(value, bool) or not low <= number <= high or (kind is int and number != int(number)):
        what = "a whole number" if kind is int else "a number"
        hint = f" For {number:g}%, write {number / 100:g}." if flag in _SHARES and high < number < 100 else ""
        what += " of metres" * (flag == "--cells")
        raise InputError(
            f"{flag} must be {what} from {_figure(low)} to {_figure(high)}, not {value!r}.{hint}"
        )
    return kind(number)


def _figure(bound: float) -> str:
    return f"{int(bound):,}" if bound >= 1 and bound % 1 == 0 else f"{bound:f}".rstrip("0").rstrip(".")


def parse_time(flag: str, value: Any) -> datetime:
    """A moment, year first and on a whole minute. A date alone is its midnight; 24:00 is the next one."""
    if isinstance(value, date) and not isinstance(value, datetime):
        value = datetime.combine(value, time())
    text = re.sub(r"\s+", " ", str(value).strip().upper()).replace("/", "-")
    text = re.sub(r"(?<=[-T ])(\d)(?=[-T :]|$)", r"0\1", text)
    text, midnight = re.subn(r"([T ])24:00(:00)?$", r"\g<1>00:00", text)
    try:
        moment = datetime.fromisoformat(text) + timedelta(days=midnight)
    except (ValueError, OverflowError):
        raise InputError(
            f'{flag} {value!r} is not a date and time. Write it as "2014-06-29 12:00".'
        ) from None
    if moment.second or moment.microsecond or not 1700 < moment.year < 2200:
        raise InputError(f'{flag} must be a whole minute of the years 1701 to 2199, unlike "{value}".')
    return moment


def _dates(value: Any) -> tuple[date, ...]:
    """Dates, lists of them with commas, and ranges written FIRST..LAST."""
    days: set[date] = set()
    for item in value if isinstance(value, Iterable) and not isinstance(value, str) else [value]:
        for text in filter(str.strip, str(item).split(",")):
            first, last = (parse_time("--exclude", edge).date() for edge in (text.split("..", 1) * 2)[:2])
            if last < first:
                raise InputError(f"--exclude {text} ends before it starts. Write FIRST..LAST.")
            days.update(first + timedelta(days=step) for step in range((last - first).days + 1))
    return tuple(sorted(days))
