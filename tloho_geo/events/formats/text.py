"""Text files of any encoding, read as blocks of whole UTF-8 lines."""

import codecs
import re
from collections.abc import Iterator

from tloho_geo.errors import InputError
from tloho_geo.events import names
from tloho_geo.events.formats.stored import Stored

BLOCK_BYTES = 8 << 20
MAX_LINE_BYTES = 4 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LATIN = ("cp1252", "cp1250", "cp1254")
_OTHER_SCRIPTS = (
    "cp932",
    "gb18030",
    "cp949",
    "cp950",
    "euc_jp",
    "cp1251",
    "cp1253",
    "cp1255",
    "cp1256",
    "cp874",
)
_STRAY_BYTES = "tloho_geo_cp1252"


def _as_western(error: UnicodeError) -> tuple[str, int]:
    assert isinstance(error, UnicodeDecodeError)
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


# A file that is ASCII for its first megabytes may still turn out to be from Windows.
codecs.register_error(_STRAY_BYTES, _as_western)


def find_encoding(stored: Stored, given: str | None) -> tuple[str, list[str]]:
    """The encoding, and a note where it had to be guessed."""
    head = stored.head(1 << 20)
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding, []
    if given:
        given = codecs.lookup(given).name
        return {"utf-16": "utf-16-le", "utf-32": "utf-32-le", "utf-8-sig": "utf-8"}.get(given, given), []
    start = head[:4000]
    even, odd = start[::2].count(0), start[1::2].count(0)
    if max(even, odd) > len(start) / 4 and min(even, odd) < len(start) / 20:
        return "utf-16-le" if odd > even else "utf-16-be", []
    if len(re.findall(rb"[\x00-\x08\x0e-\x19]", start)) > len(start) / 20:
        raise InputError(
            f"{stored.name} is not a table that can be read. Use CSV, Parquet, Excel, JSON, GeoJSON, "
            "GeoPackage or a shapefile; if it is text, name its --encoding."
        )
    text = head.decode("utf-8", "replace")[:-1]
    wrong = text.count("\ufffd") - head.count("\ufffd".encode())
    if wrong <= 0 or wrong < 0.1 * len(re.findall(r"[^\x00-\x7f]", text)):
        return "utf-8", []
    encoding = _code_page(head)
    return encoding, [
        f"The text is not UTF-8 and was read as {encoding}. If names look wrong, set --encoding."
    ]


def _code_page(head: bytes) -> str:
    """The code page that makes the most column names recognisable, else the likeliest for the text."""

    def known_names(encoding: str) -> int:
        cells = re.split(r"[,;\t|\r\n]", head[:2000].decode(encoding, "replace"))
        return sum(not c.isascii() and "\ufffd" not in c and names.kind(c) is not None for c in cells)

    lines = b"\n".join([line for line in head.splitlines() if not line.isascii()][:200])
    runs = re.findall(rb"[\x80-\xff]+", lines)
    if sum(len(run) for run in runs if len(run) > 2) < 0.4 * sum(map(len, runs)):
        # Accents among Latin letters, where detectors do worse than the commonest answer.
        return max(_LATIN, key=known_names)
    from charset_normalizer import from_bytes

    guess = from_bytes(lines, cp_isolation=list(_OTHER_SCRIPTS)).best()
    return max([guess.encoding if guess else _LATIN[0], *_OTHER_SCRIPTS], key=known_names)


def decoded(stored: Stored, encoding: str, size: int) -> Iterator[tuple[str, float | None]]:
    """The file as pieces of text, each with the fraction read so far."""
    decoder = codecs.getincrementaldecoder(encoding)(_STRAY_BYTES if encoding == "utf-8" else "replace")
    done = 0
    with stored.open() as file:
        while raw := file.read(size):
            done += len(raw)
            text = decoder.decode(raw).replace("\ufeff", "").replace("\0", "")
            yield text, min(done / stored.size, 1) if stored.size else None
    yield decoder.decode(b"", final=True), 1


def blocks(stored: Stored, encoding: str, size: int) -> Iterator[tuple[bytes, float | None]]:
    """Blocks of lines that end in a line feed, but for an unfinished last line, which comes alone."""
    rest = b""
    for text, fraction in decoded(stored, encoding, size):
        block = rest + text.encode("utf-8", "replace")
        if b"\r" in block:
            held = b"\r" if text and block.endswith(b"\r") else b""  # its line feed may start the next piece
            block = block[: len(block) - len(held)].replace(b"\r\n", b"\n").replace(b"\r", b"\n") + held
        _check_lines(block, stored.name)
        end = block.rfind(b"\n") + 1
        rest = block[end:]
        if end:
            yield block[:end], fraction
    if rest := rest.rstrip(b"\x1a"):
        yield rest, 1


def _check_lines(block: bytes, name: str) -> None:
    start = 0
    while len(block) - start > MAX_LINE_BYTES:
        start = block.rfind(b"\n", start, start + MAX_LINE_BYTES + 1) + 1
        if not start:
            raise too_long(name)


def too_long(name: str) -> InputError:
    return InputError(
        f"{name} has a line or record longer than the limit of {MAX_LINE_BYTES >> 20} MB. "
        "Export it again with one event a row."
    )
