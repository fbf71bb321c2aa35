"""Telling road layers from railways, rivers and paths, by the names that mapping agencies give them."""

import re
import unicodedata
from collections.abc import Sequence

# Matched against lower-case words without accents.
_OTHERS = re.compile(
    r"(?<!t)rail|\btram(?!o|itt)|metro(?!pol)|subway|transit(?!o)|\bbus(?!i|an)|ferry|\btrains?\b|cable|aerial"
    r"|ferr(ee|ea|ov|oc|at|es?\b)|\bffcc|(?<!fahr)(?<!auto)bahn|gleis|schiene|spoor|[jy][ae]rn(ban|vag)|\bbane\b"
    r"|rautatie|raide|kolej|\btory?\b|zelezn|vasut|demiryol|железн|жд\b|залізн|鉄道|軌道|铁路|鐵路|地铁|철도|지하철"
    r"|water(?!loo|ford|town|bury|front)|river(?!side)|stream|canal|h[yi]dr[oa]|\bidro|coast|shore|creek|drain"
    r"|\beaux?\b|riviere|navig|fluv|fiume|d ?acqua|\brios?\b(?! de)|agua\b|wasser|fluss|kanal|vaarweg"
    r"|vatten|vand(løb|lob)|vann|\belv|virtave|rzek|\bciek|\bvodn|рек[аи]|гидро|河|水|하천"
    r"|contour|boundar|border|limit(e|es)\b|grenz|grens|orograph|courbe|curvas|power|electri|leitung|pipe|sewer"
    r"|[ck][ue]rb|fence|\bwalls?\b|building|road ?(edge|side|marking)"
)
_PATHS = re.compile(
    r"path|trail|foot|sidewalk|pedestr|cycl|bike|bridle|hiking|sentier|chemin|pieton|randonn|send(a|er)|camino"
    r"|peaton|cicl|trilha|pedon|fuss|geh ?weg|rad ?(weg|route|verkehr|netz)|wander|pfad|fiets|voet|wandel"
    r"|\bsti(er|g|gar)?\b|[cs]yk+el|gang|polku|sciezk|rowero|chodnik|cykl|троп|пешеход|вело|歩道|步道|人行|보도|자전거"
)
_ROADS = re.compile(
    r"road|street|highway|motorway|strass|fahrbahn|autobahn|route|routi|\brues?\b|voirie|calle|carreter|vial"
    r"|viari|strad|rodovi|\bruas?\b|logradouro|straat|straten|wegvak|\bwegen\b|\bv[ae]g(ar|er|nat|nett?|lenke|linje)?\b"
    r"|\bveje?\b|vejmidte|\btie(t|viiva|linkki)?\b|katu|\bdrog[ai]|jezdni|ulic|silnic|\byol|jalan|дорог|улиц|вулиц"
    r"|道路|公路|街道|도로"
)
# Any network has these.
_PIECES = re.compile(r"cent(re|er) ?line|edge|link|voie|\bvias?\b|weg|troncon|tramo|trecho")


def likeliest_roads(names: Sequence[str]) -> tuple[list[int], bool]:
    """Which layers are most like roads, and whether their names say so, so that they can be used together."""
    ranks = [_rank(name) for name in names]
    best = max(ranks, default=0)
    return [index for index, rank in enumerate(ranks) if rank == best > 0], best >= 3


def is_other(name: str) -> bool:
    """Whether a name says that its lines are not for cars."""
    return _rank(name) < 2


def folded(text: str) -> str:
    """Lower case, with no accents on Latin letters."""
    plain = re.sub(r"(?<=[a-z])[\u0300-\u036f]+", "", unicodedata.normalize("NFKD", text.casefold()))
    return unicodedata.normalize("NFC", plain)


def _rank(name: str) -> int:
    words = re.sub(r"[\W\d_]+", " ", folded(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))
    if _OTHERS.search(words):
        return 0
    if _PATHS.search(words):
        return 2 if re.search(r"roads|streets", words) else 1
    return 4 if _ROADS.search(words) else 3 if _PIECES.search(words) else 2
