"""What the public map servers ask of a client: to say who it is, and to wait its turn."""

import re
from contextlib import suppress
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from importlib.metadata import PackageNotFoundError, version
from typing import Any

RATE_LIMIT_PAUSE = 30.0  # Overpass's rule after a 429
SHORTEST_PAUSE = 1.0  # Nominatim allows one request a second
SLOT_POLL = 5.0


def user_agent() -> str:
    try:
        number = version("tloho-geo")
    except PackageNotFoundError:
        number = "unknown"
    return f"tloho-geo/{number} (street anomaly analysis; one cached download a place)"


def retry_pause(response: Any, usual: float) -> float:
    """Seconds to wait after a busy reply. Retry-After holds seconds or a date."""
    text, asked = response.headers.get("Retry-After", "").strip(), None
    if re.fullmatch(r"[0-9]+(\.[0-9]+)?", text):
        asked = float(text)
    elif until := _date(text):
        asked = (until - (_date(response.headers.get("Date", "")) or datetime.now(UTC))).total_seconds()
    if asked is None:
        asked = max(usual, RATE_LIMIT_PAUSE) if response.status_code == 429 else usual
    return max(asked, SHORTEST_PAUSE)


def slot_pause(status: str) -> float | None:
    """Seconds until Overpass's status page promises a slot. None while running queries hold them all."""
    if re.search(r"\b[1-9]\d* slots? available now", status):
        return 0.0
    if waits := re.findall(r"Slot available after:.*?in (-?\d+) seconds", status):
        return max(min(map(float, waits)), 0) + SHORTEST_PAUSE  # the server rounds down
    return None if re.search(r"Rate limit: [1-9]", status) else 0.0


def _date(text: str) -> datetime | None:
    with suppress(ValueError, OverflowError):
        moment = parsedate_to_datetime(text)
        return moment if moment.tzinfo else moment.replace(tzinfo=UTC)
    return None
