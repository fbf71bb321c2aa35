"""GML and KML made fit for GDAL, which reads few encodings, fetches schemas and writes beside its input."""

import codecs
import json
import re
import tempfile
from pathlib import Path
from xml.parsers import expat

from tloho_geo.errors import InputError

_CHUNK = 2**22
_DECLARATION = re.compile(r"\s*<\?xml.*?\?>", re.DOTALL)
_SCHEMA = re.compile(r"""\s[\w.-]+:schemaLocation\s*=\s*("[^"]*"|'[^']*')""")


def plain_copy(path: Path, kind: str, name: str, scratch: Path) -> Path:
    """A well-formed UTF-8 copy that names no schema. `kind` is "gml" or "kml"."""

    def refuse_entity(*_: object) -> None:
        raise InputError(f"{name} declares XML entities, which {kind.upper()} never needs. Export it again.")

    copy = Path(tempfile.mkdtemp(dir=scratch)) / (re.sub(r"\W", "_", path.stem) + f".{kind}")
    checker = expat.ParserCreate()
    checker.EntityDeclHandler = refuse_entity
    try:
        with path.open(encoding=_encoding(path)) as source, copy.open("wb") as target:
            text = source.read(_CHUNK)
            declared = _DECLARATION.match(text)
            text = '<?xml version="1.0" encoding="UTF-8"?>' + text[declared.end() if declared else 0 :]
            text = _SCHEMA.sub("", text)
            while text:
                checker.Parse(text, False)
                target.write(text.encode())
                text = source.read(_CHUNK)
            checker.Parse("", True)
    except (expat.ExpatError, UnicodeError, LookupError) as error:
        raise InputError(
            f"{name} is not well-formed {kind.upper()} ({str(error)[:100]}). It may be cut short, or not in "
            "the encoding that it declares. Export it again, as UTF-8."
        ) from error
    return copy


def _encoding(path: Path) -> str:
    with path.open("rb") as file:
        head = file.read(200)
    marked = json.detect_encoding(head)
    declared = re.match(rb"""\s*<\?xml[^>]*encoding\s*=\s*["']([\w.-]+)""", head)
    if marked != "utf-8" or not declared:
        return marked
    stated = codecs.lookup(declared[1].decode()).name
    return "utf-8" if stated.startswith(("utf", "ascii")) else stated
