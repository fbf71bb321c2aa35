"""Rows that say the same thing twice: in one file, across files, or as readings."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from tloho_geo.events import names
from tloho_geo.events.checks.report import Report, percent, span_text, stamp_text
from tloho_geo.events.checks.rows import Rows, Sample, first_alike, is_again
from tloho_geo.events.places.vocabulary import ID
from tloho_geo.events.tables import listing
from tloho_geo.support.arrays import Bools, Ints
from tloho_geo.support.hints import argument

_ONE_INCIDENT = 7_200  # seconds between the rows of one call's units
_NO_ID = "--distinct rows counts identical rows once, and --distinct time-place all at one time and place."


def _incident_id(rows: Rows, columns: Sequence[str]) -> tuple[str | None, Bools, Ints]:
    """The column whose values repeat only within an incident, its repeats, and each row's first."""
    own = np.arange(len(rows))
    best: tuple[str | None, Bools, Ints] = None, np.zeros(len(rows), bool), own
    for at, name in enumerate(columns):
        first = np.where(rows.ids[:, at] == 0, own, first_alike(rows.ids[:, at]))
        gap = np.abs(rows.seconds - rows.seconds[first])
        same = (first != own) & (gap <= _ONE_INCIDENT) & (rows.place == rows.place[first])
        least = 1 if names.has(name, ID) else 4  # a house number may repeat only at one time, by chance
        if same.sum() >= max(0.8 * np.sum(first != own), least, best[1].sum() + 1):
            best = name, same, first
    return best


def _beyond_chance(seen: Bools, chance: Bools, groups: Ints, least: int, share: float) -> Bools:
    """The rows of `seen` in those groups that have far more of them than shuffled rows do."""
    codes = pd.factorize(groups)[0]
    found, usual, size = np.bincount(codes, seen), np.bincount(codes, chance), np.bincount(codes)
    clear = found - usual >= np.maximum(np.maximum(least, 4 * np.sqrt(usual)), share * size)
    return np.asarray(seen & (clear & ((found >= 3 * usual) | (found >= 0.98 * size)))[codes])


def _overlap(
    rows: Rows, extra: Bools, first: Ints, tables: Sequence[str], remedy: str, sample: Sample
) -> str:
    later, earlier = (
        [tables[at] for at in np.unique(each)] for each in (rows.table[extra], rows.table[first[extra]])
    )
    return (
        f"Rows are repeated across files: {sample.about(extra.sum())} rows of {listing(later, 3)}, "
        f"{span_text(rows.seconds[extra])}, are also in {listing(earlier, 3)}, and so are counted "
        f"twice. {remedy}"
    )


def check_events(
    rows: Rows, sample: Sample, id_columns: Sequence[str], tables: Sequence[str], report: Report
) -> Bools:
    """Returns the rows that were reported as repeats."""
    own, days = np.arange(len(rows)), rows.seconds // 86_400
    column, by_id, first_of_id = _incident_id(rows, id_columns)
    by_name = f"--distinct {argument(column or '')} counts each incident once."
    first = first_alike(rows.seconds, rows.place, rows.count)
    if not by_id.any() and np.all(first == own):
        return by_id
    shuffle = np.random.default_rng(0).permutation(len(rows))
    by_luck = first_alike(rows.seconds, rows.place[shuffle], rows.count[shuffle])
    across, lucky = rows.table != rows.table[first], rows.table != rows.table[by_luck]
    overlap = by_id & (rows.table != rows.table[first_of_id])
    if across.any():
        sizes = np.bincount(rows.table)
        copied = (np.bincount(rows.table, across) == sizes)[rows.table]
        overlap |= copied & (sizes[rows.table] == sizes[rows.table[first]])
        overlap |= _beyond_chance(across, lucky, rows.table, 2, 0.002)
        overlap |= _beyond_chance(across, lucky, days * len(tables) + rows.table, 5, 0.1)
    if overlap.any():
        remedy = by_name if by_id[overlap].mean() > 0.9 else _NO_ID
        source = np.where(across, first, first_of_id)
        report.warnings.append(_overlap(rows, overlap, source, tables, remedy, sample))
        sentence = f"Files overlap here, so events are counted twice. {remedy}"
        report.add_extra("overlap", sentence, rows, overlap, sample.scale)

    if (extra := by_id & ~overlap).any():
        group = np.bincount(first_of_id[extra])
        sentence = f"Rows here repeat one {column!r}, time and place. {by_name}"
        report.add_extra("repeats", sentence, rows, extra, sample.scale)
        nothing = np.zeros(len(rows), bool)
        if extra.mean() >= 0.005 or group.max() >= 4 or _beyond_chance(extra, nothing, days, 5, 0.1).any():
            report.warnings.append(
                f"Rows are repeated: {sample.about(extra.sum())} ({percent(extra.mean())}) have the same "
                f"{column!r}, time and place as another, with {group.max() + 1:,} alike at "
                f"{stamp_text(rows.seconds[group.argmax()])}. There may be a row for each person or vehicle "
                f"of one incident. {by_name}"
            )
        return np.asarray(overlap | extra)

    # No column names the incident, so only far more repeats than chance gives are telling.
    twins = is_again(rows.seconds, rows.place, rows.count, *rows.ids.T) if id_columns else first != own
    twins, chance = twins & ~overlap, by_luck != own
    extra = _beyond_chance(twins, chance, np.zeros(len(rows), np.int64), 3, 0.05)
    extra |= _beyond_chance(twins & ~_in_piles(first), chance, days, 10, 0.3)
    if extra.any():
        report.warnings.append(
            f"Rows are repeated: {sample.about(extra.sum())} ({percent(extra.mean())}), "
            f"{span_text(rows.seconds[extra])}, have the time and place of another row, far more than chance "
            f"would give. They may be copies, or a row for each person or vehicle of one incident. {_NO_ID}"
        )
        if (few := extra & ~_in_piles(first)).any():
            sentence = f"Rows here repeat one time and place. {_NO_ID}"
            report.add_extra("repeats", sentence, rows, few, sample.scale)
    return overlap


def _in_piles(first: Ints) -> Bools:
    """Rows of which so many are alike that they are judged as a batch."""
    return np.asarray(np.bincount(first)[first] >= 5)


def check_readings(
    rows: Rows, sample: Sample, tables: Sequence[str], zone: str, report: Report, parts: bool
) -> None:
    """With `parts`, each of a place's has a code of its own in the rows."""
    first = first_alike(rows.seconds, rows.place)
    extra = first != np.arange(len(rows))
    if not extra.any():
        return
    stamps = pd.DatetimeIndex(rows.seconds[extra].astype("datetime64[s]"))
    # When clocks go back an hour comes twice; when they go forward, counters label two hours alike.
    hours = [
        (stamps + pd.Timedelta(hours=h)).tz_localize(zone, ambiguous=True, nonexistent="NaT") for h in (-1, 0)
    ]
    twice = stamps.tz_localize(zone, ambiguous="NaT", nonexistent="NaT").isna() | hours[0].isna()
    extra[extra] = ~twice
    # A place that always has several rows has one for each direction or fare, unless their counts agree.
    place = pd.factorize(rows.place)[0]
    split = (np.bincount(place, extra) > 0.3 * np.bincount(place))[place]
    copies, telling = extra & is_again(rows.seconds, rows.place, rows.count), split & (rows.count >= 5)
    day = pd.factorize(rows.seconds // 86_400)[0]
    agreeing = np.bincount(day, copies & telling)
    copied = (agreeing >= 3) & (agreeing >= 0.45 * np.bincount(day, telling))
    extra = np.where(split, copies & copied[day], extra)
    if not np.any(rows.count[extra]):
        return
    remedy = (
        "--distinct rows counts identical rows once"
        if copies[extra].all()
        else "Keep one of each in the file, or name the column that tells them apart with --part-col"
        if parts
        else "Unless they are parts of one total, --distinct time-place keeps the first of each"
    )
    files = [tables[at] for at in np.unique([rows.table[extra], rows.table[first[extra]]])]
    report.warnings.append(
        f"Readings are repeated: {sample.about(extra.sum())} in {listing(files, 3)}, "
        f"{span_text(rows.seconds[extra])}, are of a place and period that another row has, and the "
        f"duplicates were added up. {remedy}."
    )
    report.add_extra(
        "readings", f"Readings here are given twice, and added up. {remedy}.", rows, extra, sample.scale
    )
