"""Telling the code page of a few short texts, such as names. General detectors need whole sentences."""

import codecs
import re
import unicodedata
from collections import Counter
from collections.abc import Collection, Mapping

# Commonest first, which settles ties.
CODE_PAGES = (
    *("cp1252", "cp1250", "cp1254", "cp1257", "cp850", "cp852", "iso8859_2"),
    *("cp1251", "cp1253", "cp1255", "cp1256", "cp874", "cp866", "koi8_r"),
    *("cp932", "cp949", "gb18030", "cp950", "euc_jp"),
)
_ALPHABETS = (
    *("àâçéèêëîïôùûüœ", "áéíóúñüàèòçï·ºª", "áàâãçéêíóôõúºª", "àèéìòù", "äöüßé", "åäöé", "æøåé", "éëïèöü"),
    *("áéíóúýþæöð", "õäöüšž", "áčďéěíňóřšťúůýž", "áäčďéíĺľňóôŕšťúýž", "ąćęłńóśźż", "áéíóöőúüű", "čćđšž"),
    *("ăâîşţșț", "çğıöşüâİ", "ąčęėįšųūž", "āčēģīķļņšūž"),
)
_PUNCTUATION = "–—’‘“”«»°\xa0№、・（）　ー"
# The ten or so letters that make up most of a script's text.
_FREQUENT = {
    "CYRILLIC": "аеиіклнорстувя",
    "GREEK": "αάεέηιίκλνοόρσςτυ",
    "HEBREW": "אבהוילמנרשת",
    "ARABIC": "اليمرنوعبةدی",
    "THAI": "านรอกเงมยวลสิัุี",
}
# Where each East Asian code page keeps its everyday characters.
_EVERYDAY = {
    "cp932": (b"\x82\x4f", b"\x98\x72"),
    "euc_jp": (b"\xa3\xb0", b"\xcf\xd3"),
    "cp949": (b"\xb0\xa1", b"\xc8\xfe"),
    "gb18030": (b"\xb0\xa1", b"\xd7\xf9"),
    "cp950": (b"\xa4\x40", b"\xc6\x7e"),
}
_STREET_WORDS = re.compile(
    "[路街道巷通線线号號町丁橋桥로길]|улиц|ул\\.|вулиц|просп|пере?[ув]|οδ[οό]ς|λεωφ|רחוב|שדרות|شارع|طريق|خيابان|ถนน|ซอย"
)
# A time zone is the cheapest name for the part of the world that a point is in.
_ZONES = {
    "cp1250 cp852 iso8859_2": "Warsaw|Prague|Bratislava|Budapest|Ljubljana|Zagreb|Sarajevo"
    "|Bucharest|Belgrade",
    "cp1254": "Istanbul|Baku",
    "cp1257": "Tallinn|Riga|Vilnius",
    "cp1251 cp866 koi8_r": "Moscow|Kyiv|Kiev|Minsk|Sofia|Skopje|Belgrade|Almaty|Bishkek|Ulaanbaatar|Samara"
    "|Yekaterinburg|Novosibirsk|Omsk|Krasnoyarsk|Irkutsk|Vladivostok|Volgograd|Kaliningrad",
    "cp1253": "Athens|Nicosia",
    "cp1255": "Jerusalem",
    "cp1256": "Cairo|Riyadh|Dubai|Baghdad|Tehran|Amman|Beirut|Damascus|Qatar|Kuwait|Muscat|Tunis|Algiers"
    "|Casablanca|Tripoli|Khartoum",
    "cp874": "Bangkok",
    "cp932 euc_jp": "Tokyo",
    "cp949": "Seoul",
    "gb18030": "Shanghai|Urumqi",
    "cp950": "Taipei|Hong_Kong|Macau",
}


def likeliest_code_page(texts: Collection[bytes], favoured: Mapping[str, float]) -> str:
    """The code page in which `texts` read most like words. `favoured` adds to scores that run from 0 to 1."""
    pages = dict.fromkeys([*favoured, *CODE_PAGES])
    return max(pages, key=lambda page: _score(texts, page) + favoured.get(page, 0))


def mostly_utf8(texts: Collection[bytes]) -> bool:
    """Other code pages seldom pass for UTF-8, while UTF-8 may have a stray byte, or be cut short."""
    sound = 0
    for raw in texts:
        text = codecs.getincrementaldecoder("utf-8")("replace").decode(raw)
        sound += "\ufffd" not in text and not text.isascii()
    return sound > 0.6 * len(texts)


def local_code_pages(lon: float, lat: float) -> list[str]:
    """The code pages that computers at a place used before Unicode."""
    from tzfpy import get_tz

    zone = get_tz(lon, lat) or ""
    found = [page for pages, cities in _ZONES.items() if re.search(cities, zone) for page in pages.split()]
    return found or ["cp1252"]


def _score(texts: Collection[bytes], page: str) -> float:
    text = " ".join(raw.decode(page, "replace") for raw in texts)
    latin: Counter[str] = Counter()
    total = size = 0.0
    for word in re.findall(rf"[^\x00-@\[-`{{-\x7f{_PUNCTUATION}]+", text):
        letters = [letter for letter in word if not letter.isascii()]
        size += len(letters)
        if not letters:
            continue
        script = unicodedata.name(letters[0], "?").split()[0]
        street = 0.3 * bool(_STREET_WORDS.search(word.lower()))
        # "ß" has no capital in old code pages.
        cased = re.sub("[ßºª]", "", word[1:])
        proper = 1 if cased == cased.lower() or (word[0].isupper() and cased == cased.upper()) else 0.5
        if page in _EVERYDAY:
            first, last = _EVERYDAY[page]
            inside_latin = re.search("[a-z][^A-Za-z]|[^A-Za-z][a-z]|[A-Z]{2}[^A-Za-z]", word)
            everyday = sum(first <= letter.encode(page, "replace") <= last for letter in letters)
            total += everyday * (0.3 if inside_latin else 0.9 + street)
        elif script in _FREQUENT:
            own = [letter for letter in word.lower() if unicodedata.name(letter, "").startswith(script)]
            frequent = sum(letter in _FREQUENT[script] for letter in own)
            whole = 1 if len(own) == len(word) > 1 else 0.3
            total += (len(own) * (0.5 + street) + 0.6 * frequent) * whole * proper
        elif not re.search(r"[^\x00-\x7f]{4}", word) and (len(letters) < len(word) or len(word) == 1):
            for letter in letters:
                latin[letter if letter == "İ" else letter.lower()] += 1 if proper == 1 else 0
    in_one_language = max(sum(latin[letter] for letter in alphabet) for alphabet in _ALPHABETS)
    alphabetic = sum(count for letter, count in latin.items() if letter.isalpha())
    total += 0.7 * in_one_language + 0.3 * max(alphabetic, in_one_language)
    marks = sum(map(text.count, _PUNCTUATION))
    return (total + 0.7 * marks - text.count("\ufffd")) / max(size + marks, 1)
