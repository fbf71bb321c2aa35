"""Downloads that stop where the portal's page did."""

import re
from collections.abc import Mapping, Sequence

from tloho_geo.events.checks.report import Report
from tloho_geo.events.tables import Table, listing

_PAGES = {
    1_000: "one page of a Socrata or ArcGIS portal",
    32_000: "the most that a CKAN portal sends",
    50_000: "the most that an older Socrata portal sends",
    65_535: "a full sheet of an old spreadsheet",
    1_048_575: "a full sheet of a spreadsheet",
}
_JSON_PAGES = _PAGES | {
    100: "one page of a CKAN or OpenDataSoft portal",
    2_000: "one page of an ArcGIS portal",
}
_REMEDY = (
    "Use the portal's full export, or download every page (by limit and offset) and give all to --events."
)


def check_cut(tables: Sequence[Table], rows: Mapping[str, int], report: Report) -> None:
    """`rows` is how many each table turned out to have."""
    said: dict[str, str] = {}
    for table in tables:
        size, reply = rows.get(table.name, 0), table.reply
        if reply and reply.total is not None:
            # The pages of one query all state its total.
            got = sum(
                rows.get(each.name, 0) for each in tables if each.reply and each.reply.total == reply.total
            )
            if got < reply.total:
                report.warnings.append(
                    f"The download was cut short: the reply says that there are {reply.total:,} rows, and "
                    f"{got:,} were given, so {reply.total - got:,} are missing. {_REMEDY}"
                )
        elif reply and reply.more:
            said[table.name] = (
                f"says that it was cut short ({reply.more}) after {size:,} rows, so the rest are missing"
            )
        elif not (table.in_memory or table.parquet) and (
            page := (_JSON_PAGES if reply else _PAGES).get(size)
        ):
            said[table.name] = (
                f"has exactly {size:,} rows, which is {page}: it may be cut short, with rows missing"
            )
    if not said:
        return
    first, *others = said
    last = [rows.get(table.name, 0) for table in tables if table.name not in said]
    periods = any(re.search(r"(?<!\d)20[0-4]\d", name.replace("2000", "")) for name in said)
    if len(last) == 1 and last[0] < rows[first] and len({rows[name] for name in said}) == 1 and not periods:
        report.notes.append(
            f"{listing(list(said), 3)}: taken as full pages of one download, which has its last page."
        )
    else:
        also = f" The same goes for {listing(others, 3)}." if others else ""
        report.warnings.append(f"{first} {said[first]}.{also} {_REMEDY}")
