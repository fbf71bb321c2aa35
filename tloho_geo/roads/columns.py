"""Finding a centreline table's street names, road classes and levels, under the names that agencies use."""

import re
from collections.abc import Callable
from typing import Any

import numpy as np

from tloho_geo.roads.attributes import is_major, street_name
from tloho_geo.roads.graphs import objects
from tloho_geo.roads.layer_names import folded
from tloho_geo.support.arrays import Bools, Floats, Objects

# Best first. Headings are compared in lower case, without accents, spaces or punctuation.
_NAMES = (
    r"full(street|st|road)?(name?|nm)|fullstreet?|completestreetname|stlabel|stnamelabel|linearnamefull|lfname",
    r"name1?|(street|str?|road|rd)(name?|nm|na)1?|namee?n?|names(primary)?|primaryname",
    r"street|road|strasse(nname)?|str?aatnaam|sttnaam|naam|nom(voie|rue|via|bre|e)?|calle|rue|via|nimi|navn"
    r"|namn|nazwa|nazev|ulic[ae]|logradouro|label",
    r"(?!.*(from|to|alt|old|file|layer|user|owner|class|type|city|county|district)).*(street|road|str).*name?.*",
    r"nom(1|(voie|rue)(ban)?|collaboratif|coll|ban)(g|gauche|d|droite?)|nom(de)?(la)?(voie|rue)|odonyme"
    r"|(nom|nombre|nome|nm|no)(de)?(calle|via|vial|vialidad|carrer|rua|strada|log\w*)|toponimo|denominaz\w*"
    r"|strassenn\w*|strbez\w*|nam|(gate|gade|vej|veg|adresse)navn|(gatu|vag)namn|(tie|kadun?|katu)nimi\w*"
    r"|(nazwa|nazev|naziv|ime)uli\w*|(utca)?nev|(yol|cadde|sokak)?adi|nama(jalan)?|namobj|tenduong"
    r"|название|наименование|назва|улица|вулиця|ονομα|όνομα|οδοσ|οδόσ|שם(רחוב)?|اسم(الشارع)?|ชอถนน"
    r"|(道路|路線|路线|通り)?(名称|名稱|名)|路名|도로명|rn",
    r"ref|roadnumber|roadclassificationnumber",
)
# Under any other heading, a column of names shows itself by its words.
_STREET_WORD = re.compile(
    r"\b(street|st|road|rd|avenue|ave?|lane|drive|boulevard|blvd|way|rue|allee|chemin|impasse|calle|avenida"
    r"|carrer|carrera|paseo|rua|travessa|via|viale|corso|piazza|ul|ulica|ulice|aleja|utca|ut|strada|sokak|sokagi"
    r"|caddesi|jalan|jl|iela|gatve|улица|ул|вулиця|вул|проспект|переулок|οδόσ|οδοσ|רחוב|شارع)\b"
    r"|(strasse|str|gasse|weg|straat|laan|gade|vej|gata|gatan|gate|vagen|veien|vegen|katu|tie)\b"
    r"|(通り?|線|[路街道巷로길])$|^(ถนน|ซอย)"
)
_NOT_NAMES = r".*(class|typ|kind|natur|categ|kateg|func|surf|desc|note|remark).*|(from|to|alt|old|cross).*"
_NOT_ROADS = r"rail(way|road)?|tram(way)?|subway|water(way)?|river|stream|ferry|shoreline|[chlpr][0-9]{4}"
_NAME_PARTS = {
    r"(st|street)(pos)?(typ|type|suffix)|suftype|posttype": "{name} {part}",
    r"(st|street)?pre(fix)?dir\w*": "{part} {name}",
}
_CLASSES = r"highway|fclass|(road|rd|street|st|func\w*)?(class\w*|function)|(road|rd)?type|mtfcc|hierarchy"
_FROM_LEVEL = r"f(rom)?(zlev(el)?|elev)|nodelevelf|frmlvlco(de)?|startgradeseparation"
_TO_LEVEL = r"to?(zlev(el)?|elev)|nodelevelt|tolvlco(de)?|endgradeseparation"
_YES = {"yes", "y", "true", "t", "1", "viaduct"}


class Columns:
    def __init__(self, table: Any) -> None:
        self._size = len(table)
        self._columns = [
            (re.sub(r"[\W_]", "", folded(str(heading))), column)
            for heading, column in table.items()
            if column.dtype.name != "geometry"
        ]
        self.from_osm = bool(self._matching(r"osm(way)?id"))

    def names(self) -> Objects:
        """Each line's name from the best column, and from the next best where that is blank."""
        names = np.full(self._size, "", dtype=object)
        for rank, pattern in enumerate(_NAMES):
            for column in self._matching(pattern):
                if rank == 0 or column.dtype.kind not in "iufb":
                    values = _apply(street_name, column)
                    names = np.where(names == "", self._completed(values) if rank else values, names)
        return names if any(names) else self._names_by_their_words()

    def _names_by_their_words(self) -> Objects:
        best, most = np.full(self._size, "", dtype=object), 0
        for heading, column in self._columns:
            if column.dtype.kind not in "iufbmM" and not re.fullmatch(_NOT_NAMES, heading):
                values = _apply(street_name, column)
                distinct = set(values) - {""}
                streets = sum(len(text) < 80 and bool(_STREET_WORD.search(folded(text))) for text in distinct)
                # A column of classes, such as "Minor Road", has few values however long the table.
                if streets > most and streets >= max(2, 0.4 * len(distinct), min(20, self._size / 20)):
                    best, most = values, streets
        return best

    def major(self) -> Bools:
        major = np.zeros(self._size, dtype=bool)
        for column in self._matching(_CLASSES):
            major |= _apply(is_major, column).astype(bool)
        return major

    def other_features(self) -> Bools:
        """Rivers, rails and fences, in an export of all the lines of OpenStreetMap, Overture or TIGER."""
        other = np.zeros(self._size, dtype=bool)
        for highway in self._matching("highway"):
            for column in self._matching(
                "waterway|railway|barrier|aerialway|manmade|building|boundary|power"
            ):
                other |= (highway.isna() & column.notna()).to_numpy()
        for column in self._matching("subtype|mtfcc"):
            found = _apply(lambda value: re.fullmatch(_NOT_ROADS, street_name(value).lower()), column)
            other |= found.astype(bool)
        return other

    def levels(self) -> Floats:
        """(n, 3): each line's level at its start, along it and at its end; 0 is the ground."""
        level = np.zeros(self._size)
        # In OpenStreetMap a shared vertex is a junction whatever the layers say.
        if not self.from_osm:
            for pattern, sign in ((r"(is)?bridge", 1), (r"(is)?tunnel", -1)):
                for column in self._matching(pattern):
                    level[_apply(lambda value: street_name(value).lower() in _YES, column).astype(bool)] = (
                        sign
                    )
            for column in self._matching(r"layer|z?level|zlev"):
                stated = _apply(_small_number, column).astype(float)
                level = np.where(stated != 0, stated, level)
        for start, end in zip(self._matching(_FROM_LEVEL), self._matching(_TO_LEVEL), strict=False):
            first, last = (_apply(_level_code, column).astype(float) for column in (start, end))
            return np.column_stack([first, (first + last) / 2, last])
        return np.column_stack([level, level, level])

    def _completed(self, names: Objects) -> Objects:
        """Such as N + State + St, where the parts have columns of their own."""
        for pattern, template in _NAME_PARTS.items():
            for column in self._matching(pattern)[:1]:
                names = objects(
                    template.format(name=name, part=part) if name and _is_missing_part(part, name) else name
                    for name, part in zip(names, _apply(street_name, column), strict=True)
                )
        return names

    def _matching(self, pattern: str) -> list[Any]:
        return [column for heading, column in self._columns if re.fullmatch(pattern, heading)]


def _is_missing_part(part: str, name: str) -> bool:
    """Only short words count: "street type" holds a class such as "Residential" as often as "St"."""
    if not part.isalpha() or len(part) > 4:
        return False
    first, *rest = name.lower().split()
    spelled_out = bool(rest) and len(part) > 1 and re.match(".*".join(part.lower()), rest[-1])
    return not spelled_out and first != part.lower()


def _apply(function: Callable[[Any], Any], column: Any) -> Objects:
    return objects(map(function, column.to_numpy(dtype=object)))


def _small_number(value: Any) -> int:
    """0 for anything else, such as the 99 or -9999 that stands for an unknown level."""
    text = street_name(value)
    return int(text) if re.fullmatch(r"[-+]?[0-8]?[0-9]", text) else 0


def _level_code(value: Any) -> int:
    """A number, or a letter as New York uses."""
    text = street_name(value)
    return ord(text) if re.fullmatch("[A-Z]", text) else _small_number(value)
