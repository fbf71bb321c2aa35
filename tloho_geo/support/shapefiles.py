"""The encoding of a shapefile's text, which its .cpg file often leaves out or gets wrong.

Have GDAL read with `encoding=RAW`, which keeps every byte, and pass field names and values through `recoded`.
"""

import codecs
import re
import struct
from pathlib import Path
from typing import NamedTuple

import numpy as np

from tloho_geo.errors import InputError
from tloho_geo.support.code_pages import likeliest_code_page, local_code_pages, mostly_utf8
from tloho_geo.support.geodesy import to_degrees

RAW = "ISO-8859-1"
_SAMPLE_BYTES, _SAMPLE_TEXTS = 2**26, 300
# dBASE's language byte. 0x57 is what many tools write whatever the text.
_LANGUAGE_BYTES = {
    0x01: "cp437",
    0x02: "cp850",
    0x03: "cp1252",
    0x57: "cp1252",
    0x58: "cp1252",
    0x59: "cp1252",
    0x13: "cp932",
    0x7B: "cp932",
    0x4D: "gb18030",
    0x7A: "gb18030",
    0x4E: "cp949",
    0x79: "cp949",
    0x4F: "cp950",
    0x78: "cp950",
    0x50: "cp874",
    0x7C: "cp874",
    0x64: "cp852",
    0x26: "cp866",
    0x65: "cp866",
    0x7D: "cp1255",
    0x7E: "cp1256",
    0xC8: "cp1250",
    0xC9: "cp1251",
    0xCA: "cp1254",
    0xCB: "cp1253",
    0xCC: "cp1257",
    0x6A: "cp737",
    0x6B: "cp857",
    0x66: "cp865",
    0x24: "cp860",
}
_SUPERSETS = {"iso8859-1": "cp1252", "shift_jis": "cp932", "gbk": "gb18030", "gb2312": "gb18030"}
_SUPERSETS |= {"euc_kr": "cp949", "big5": "cp950", "tis-620": "cp874"}


class Encoding(NamedTuple):
    name: str  # Python's
    note: str  # for the user, where it had to be guessed; else ""


def companions(path: Path) -> dict[str, Path]:
    """The files that share this one's name, itself included, by lower-case suffix."""
    return {other.suffix.lower(): other for other in path.parent.iterdir() if other.stem == path.stem}


def shapefile_encoding(path: Path) -> Encoding:
    """From the text itself, what the .cpg or the .dbf states, and where in the world the shapes are."""
    beside = companions(path)
    texts, language = _sample(beside[".dbf"]) if ".dbf" in beside else ([], 0)
    stated = _stated(beside[".cpg"]) if ".cpg" in beside else _LANGUAGE_BYTES.get(language)
    if not texts:
        return Encoding(stated or "utf-8", "")
    if mostly_utf8(texts):
        return Encoding("utf-8", "")
    favoured = dict.fromkeys(_local_pages(beside), 0.15)
    if stated and stated != "utf-8":
        # Tools state Western by default, and anything else only when told to.
        trust = 0.6 if stated not in ("cp1252", "cp437") else 0.12 if ".cpg" in beside else 0.05
        favoured[stated] = favoured.get(stated, 0) + trust
    found = likeliest_code_page(texts, favoured)
    if found == stated:
        return Encoding(found, "")
    return Encoding(
        found,
        f"The text of {path.name} was read as {found}. If names look wrong, put the right code page in "
        f"{path.stem}.cpg",
    )


def recoded(text: str, encoding: str) -> str:
    """Text that was read as RAW, in its true encoding. A character that the field's width cut in two goes."""
    if text.isascii():
        return text
    return codecs.getincrementaldecoder(encoding)("replace").decode(text.encode("latin-1"))


def _stated(cpg: Path) -> str | None:
    text = cpg.read_bytes()[:100].replace(b"\0", b"").decode("ascii", "ignore").strip().lower()
    text = re.sub(r"^(ansi|oem|windows)[ _-]*(?=\d)", "", text)
    text = re.sub(r"^8859[_-]?", "iso8859-", text)
    try:
        name = codecs.lookup(f"cp{text}" if text.isdecimal() else text).name
        if b"Road 1".decode(name) != "Road 1":
            return None
    except (LookupError, ValueError):
        return None
    return _SUPERSETS.get(name, name)


def _sample(dbf: Path) -> tuple[list[bytes], int]:
    """Distinct field names and values that are not ASCII, and the language byte."""
    with dbf.open("rb") as file:
        head = file.read(32).ljust(32, b"\0")
        start, width = struct.unpack_from("<HH", head, 8)
        fields = file.read(max(start - 32, 0))
        texts, spans, offset = set(), [], 1
        for at in range(0, len(fields) - 31, 32):
            if fields[at] == 0x0D:
                break
            texts.add(fields[at : at + 11].partition(b"\0")[0])
            if fields[at + 11 : at + 12] == b"C":
                spans.append((offset, offset + fields[at + 16]))
            offset += fields[at + 16]
        texts = {text for text in texts if not text.isascii()}
        while width and len(texts) < _SAMPLE_TEXTS and (block := file.read(_SAMPLE_BYTES // width * width)):
            rows = np.frombuffer(block, np.uint8, len(block) // width * width).reshape(-1, width)
            for first, end in spans:
                cells = rows[:, first:end]
                cells = cells[cells.max(axis=1, initial=0) > 127]
                spread = cells[:: max(len(cells) // _SAMPLE_TEXTS, 1)]
                texts.update(cell.tobytes().partition(b"\0")[0].strip(b" ") for cell in spread)
    return sorted(text for text in texts if not text.isascii()), head[29]


def _local_pages(beside: dict[str, Path]) -> list[str]:
    try:
        with beside[".shp"].open("rb") as file:
            corners = np.array(struct.unpack_from("<4d", file.read(68), 36)).reshape(2, 2)
        crs = beside[".prj"].read_text("latin-1") if ".prj" in beside else None
        lon, lat = to_degrees(corners.mean(axis=0, keepdims=True), crs, "")[0]
    except (KeyError, struct.error, InputError):
        return []
    return local_code_pages(float(lon), float(lat))
