"""What a portal's reply says, beside its records, about those that it did not send."""

from typing import Any

# CKAN, WFS 2 and OGC API, GeoServer, OpenDataSoft 2 and 1, OData, Carto and others.
_TOTALS = (
    "total", "numbermatched", "totalfeatures", "total_count", "nhits", "@odata.count", "odata.count",
    "total_rows", "totalcount", "totalrecords", "totalresults", "total_results", "count",
)  # fmt: skip
_MORE = ("exceededtransferlimit", "@odata.nextlink", "has_more", "hasmore", "truncated", "next")
_HOLDERS = ("properties", "meta", "metadata", "pagination", "paging", "links")


def completeness(about: dict[str, Any]) -> tuple[int | None, str | None]:
    """The rows that the query matched, and the key that says that there are more."""
    facts: dict[str, tuple[str, Any]] = {}
    for holder in (*(about.get(name) for name in _HOLDERS), about):
        if isinstance(holder, dict):
            facts |= {key.lower(): (key, value) for key, value in holder.items()}
    more = next(
        (facts[key][0] for key in _MORE if key in facts and facts[key][1] not in (None, False, "", "false")),
        None,
    )
    links = about.get("links")
    if isinstance(links, list) and any(
        isinstance(link, dict) and link.get("rel") == "next" for link in links
    ):
        more = more or "a link to the next page"
    # A bare "count" beside a flag is the page's own.
    stated = (
        str(facts[key][1]) for key in _TOTALS if key in facts and (key != "count" or more in (None, "next"))
    )
    return next((int(text) for text in stated if text.isdecimal() and len(text) < 16), None), more
