"""GraphML, streamed: a fraction of the time and memory that building a networkx graph takes."""

import codecs
from pathlib import Path
from typing import IO
from xml.parsers import expat

from tloho_geo.errors import InputError
from tloho_geo.roads import limits
from tloho_geo.roads.graphs import POSITIONS, GraphBuilder
from tloho_geo.support.archives import open_expanded
from tloho_geo.support.network import Network

_WANTED = {"geometry", "name", "ref", "highway", "osmid", "crs", "created_with", "attribution"}.union(
    *POSITIONS
)
_CHUNK = 2**20


def read_graphml(path: Path, name: str) -> Network:
    """Every node is a junction, and keeps its id."""
    encoding = _survey(path, name)
    reader = _Reader(GraphBuilder(name), encoding)
    with open_expanded(path) as stream:
        try:
            reader.parse(stream)
        except InputError:
            raise
        except (expat.ExpatError, LookupError, ValueError) as error:
            raise InputError(
                f"{path.name} is not well-formed GraphML ({error}). It may be cut short, or not in the "
                "encoding that it declares. Save it again, as UTF-8."
            ) from error
    return reader.builder.finish(reader.graph)


def _survey(path: Path, name: str) -> str | None:
    """Refuse too large a graph before holding any of it. Returns an encoding that overrides its own."""
    nodes = edges = 0
    with open_expanded(path) as stream:
        chunk = stream.read(_CHUNK)
        # Windows re-saves a file as UTF-16 and leaves its declaration saying UTF-8.
        encoding = "UTF-16" if chunk.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)) else None
        while chunk:
            nodes, edges = nodes + chunk.count(b"<node "), edges + chunk.count(b"<edge ")
            limits.check_size(name, junctions=nodes, segments=edges)
            chunk = stream.read(_CHUNK)
    return encoding


class _Reader:
    def __init__(self, builder: GraphBuilder, encoding: str | None) -> None:
        self.builder = builder
        self.graph: dict[str, str] = {}
        self._keys: dict[str, str] = {}
        self._defaults: dict[str, dict[str, str]] = {"node": {}, "edge": {}}
        self._key: dict[str, str] = {}
        self._open: list[tuple[dict[str, str], dict[str, str]]] = [({}, self.graph)]
        self._field: str | None = None
        self._text: list[str] = []
        self._last_item = 0
        self._parser = parser = expat.ParserCreate(encoding)
        parser.buffer_text = True
        parser.StartElementHandler = self._start
        parser.EndElementHandler = self._end
        parser.EntityDeclHandler = self._refuse_entity

    def parse(self, stream: IO[bytes]) -> None:
        # Editors leave blank lines before the XML declaration, where XML forbids them.
        chunk, read = stream.read(_CHUNK).lstrip(b" \t\r\n"), 0
        while chunk:
            self._parser.Parse(chunk, False)
            read += len(chunk)
            if read - self._last_item > limits.MAX_VALUE_BYTES:
                raise InputError(
                    f"{self.builder.name} runs for over {limits.MAX_VALUE_BYTES // 2**20} MB without "
                    "a node or an edge, which is the limit. Save it again with osmnx."
                )
            chunk = stream.read(_CHUNK)
        self._parser.Parse(b"", True)

    def _start(self, tag: str, attributes: dict[str, str]) -> None:
        if tag == "data":
            self._field = self._keys.get(attributes["key"])
            if self._field:
                self._parser.CharacterDataHandler = self._text.append
        elif tag in ("node", "edge"):
            self._open.append((attributes, self._defaults[tag].copy()))
        elif tag == "key":
            self._key = attributes
            field = attributes.get("attr.name", attributes["id"]).strip()
            if field.lower() in _WANTED:
                self._keys[attributes["id"]] = field.lower()
        elif tag == "default":
            self._parser.CharacterDataHandler = self._text.append

    def _end(self, tag: str) -> None:
        if tag == "data":
            if self._field:
                self._open[-1][1][self._field] = self._take_text()
        elif tag in ("node", "edge"):
            attributes, data = self._open.pop()
            self._last_item = self._parser.CurrentByteIndex
            if tag == "node":
                self.builder.add_node(attributes["id"], data)
            else:
                self.builder.add_edge(attributes["source"], attributes["target"], data)
        elif tag == "default":
            text = self._take_text()
            for kind, defaults in self._defaults.items():
                if self._key["id"] in self._keys and self._key.get("for", "all") in (kind, "all"):
                    defaults[self._keys[self._key["id"]]] = text

    def _take_text(self) -> str:
        self._parser.CharacterDataHandler = None
        text = "".join(self._text).strip()
        self._text.clear()
        return text

    def _refuse_entity(self, *_: object) -> None:
        raise InputError(
            f"{self.builder.name} declares XML entities, which GraphML never needs. Save it again."
        )
