"""Text whose fields are parted by any run of spaces and tabs, as SaTScan's are."""

import re
from collections.abc import Sequence

_FIELD = re.compile(r'"[^"]*"|\S+')
_OTHER_MARK = re.compile(r"[;|]|(?<!\d),|,(?!\d)|,\d+\.")  # any separator, but no decimal comma
_NAME = re.compile(r"(?i)\.(geo|cas|ctl|pop)(\.(gz|bz2|xz|zip))?($| in )")


def _fields(line: str) -> list[str]:
    tabbed = re.split(r"\s*\t\s*", line.strip())
    if len(tabbed) > 2 and " " not in tabbed[1] and re.search(r"[^\d\s.,-]", tabbed[0]):
        return tabbed  # the name may have a space in it
    return _FIELD.findall(line)


def is_spaced(name: str, lines: Sequence[str], *, has_header: bool) -> bool:
    """By its name; or, without a header, if only that way of splitting gives all rows one width."""
    filled = [line for line in lines if line.strip()]
    rows = [_fields(line) for line in filled]
    other = sum(
        len(row) < 3 or ("\t" not in line and bool(_OTHER_MARK.search(line)))
        for line, row in zip(filled, rows, strict=True)
    )
    if 2 * other >= len(rows):
        return False
    uneven = len({line.count("\t") for line in filled}) > 1
    return bool(_NAME.search(name)) or (not has_header and uneven and len(set(map(len, rows))) == 1)


def with_tabs(block: bytes) -> bytes:
    """The same lines, with one tab between fields."""
    return "\n".join("\t".join(_fields(line)) for line in block.decode().split("\n")).encode()
