"""What column names mean, in the languages of open-data portals."""

import functools
import re
import unicodedata

_PLAIN_LETTERS = str.maketrans("łøđıæ", "lodia")


def fold(text: str) -> str:
    """Lower case without accents, so that spellings compare equal."""
    letters = unicodedata.normalize("NFKD", text.casefold()).translate(_PLAIN_LETTERS)
    return unicodedata.normalize("NFC", "".join(c for c in letters if not "\u0300" <= c <= "\u036f"))


def vocabulary(text: str) -> frozenset[str]:
    return frozenset(fold(text).split())


LONGITUDE = vocabulary(
    "lon long lng longitude longitud longitudine longitudes longtitude longitute lengtegraad längengrad "
    "laengengrad länge laenge lengdegrad længdegrad pituusaste pituuspiiri długość délka dĺžka hosszúság "
    "boylam bujur ilguma долгота довгота μήκος 経度 经度 經度 경도 ลองจิจูด الطول"
)
LATITUDE = vocabulary(
    "lat latitude latitud latitudine latitudes lattitude latitute breedtegraad breitengrad breite "
    "breddegrad leveysaste leveyspiiri szerokość šířka szélesség enlem lintang platuma широта πλάτος "
    "緯度 纬度 위도 ละติจูด العرض"
)
EAST = vocabulary("x easting eastings east este leste rechtswert ostwert ost öst itä ita utmx xutm utme")
NORTH = vocabulary("y northing northings north norte hochwert nordwert nord norr pohj utmy yutm utmn")
POINT = vocabulary(
    "geometry geometri geometrie geometria geom geo geopoint point wkt wkb shape location position "
    "coordinates coordinate coords coord "
    "latlon latlng latlong lonlat lnglat gps georeference geocoded geolocation coordonnées coordenadas "
    "koordinaten ubicación localisation localização posizione punto координаты"
)
STAMP = vocabulary(
    "datetime timestamp ts dt dtm dttm epoch unixtime when zeitstempel zeitpunkt horodatage 日時 일시"
)
DATE = vocabulary(
    "date dates datum fecha data dato dat päivä päivämäärä pvm tarih tarihi tanggal ngày kuupäev dátum дата "
    "ημερομηνία תאריך تاريخ التاريخ 日付 年月日 日期 날짜 일자 วันที่"
)
CLOCK = vocabulary(
    "time tm hour hours hr hh hhmm hrmn zeit uhrzeit stunde hora horario heure ora orario tijd tijdstip uur "
    "tid tidpunkt tidspunkt klockslag klokkeslett aika kello klo tunti czas godzina čas hodina idő óra saat "
    "saati jam waktu giờ время час ώρα שעה الوقت 時刻 時間 时间 时刻 時 时 시간 시각 시 เวลา"
)
PARTS = {
    "year": vocabulary("year yr yyyy jahr año anio any an année anno ano jaar år vuosi rok év yıl год 年 년"),
    "month": vocabulary(
        "month mo mon monat mes mois mese maand månad måned kuukausi miesiąc měsíc месяц 月 월"
    ),
    "day": vocabulary("day dd dy tag día jour giorno dag dzień den nap gün день 日 일"),
    "minute": vocabulary("minute minutes min mi minuto minuti minuten minuut minuta minuutti минута 分 분"),
    "meridiem": vocabulary("ampm meridiem"),
}
WEEK = vocabulary("week weekday dow wochentag semana setmana semaine settimana tygodnia 曜日")
START = vocabulary(
    "start started starting begin began beginning pickup pu origin orig origen origem from departure depart "
    "departed checkout rental unlock inicio inicial retiro début départ beginn inizio partenza vertrek "
    "fr fra från 开始 開始 대여"
)
END = vocabulary(
    "end ended ending stop stopped finish finished dropoff do destination dest destino to arrival arrive "
    "arrived checkin return returned lock fin fim final arribo arrivée ende ziel fine arrivo eind aankomst "
    "slut til 结束 終了 반납"
)
# Words that mark the time of the thing itself, and those that mark the paperwork about it.
OCCURRED = vocabulary(
    "occurred occurrence occurence occ occur incident event crash accident collision offense offence crime "
    "cmplnt hecho hechos ocorrência fato unfall tatzeit local ulykkes olycks uhelds ongeval"
)
OPENED = vocabulary("created creation opened open requested received call issued issue")
REPORTED = vocabulary("report reported rpt rptd notified entry registro")
PAPERWORK = vocabulary(
    "updated update modified edited edit closed close resolved resolution due completed completion cleared "
    "load loaded extract extracted export exported published birth dob nacimiento expiry expiration "
    "actualización maj cierre ingested refreshed"
)
DURATION = vocabulary("duration elapsed dauer duración durée response travel wait seconds secs zone offset")
# Bare numbers under these names are codes or amounts, whatever the name says about time.
NOT_A_CLOCK = vocabulary("period slot band bin code id category type worked spent total limit tranche franja")
COUNT = vocabulary(
    "count counts cnt n anzahl aantal antal antall cantidad conteo quantidade conteggio liczba počet "
    "lukumäärä количество 件数 건수 frequency freq"
)
COUNTED = vocabulary("trips rides pickups events incidents crimes calls accidents crashes journeys viajes")
_COUNT_FILLER = vocabulary(
    "num number no of total nb nr trip ride pickup event incident crime call row record"
)

# Compounds are written without a break in many languages: "Unfalldatum", "starttime", "XGCSWGS84".
_GLUED = re.compile(
    r"(datetime|timestamp|longitude?|latitude?|dropoff|pickup|uhrzeit|zeitpunkt|wochentag|weekday"
    r"|(?<!up)date$|^date|datum|(?<!date)time$|zeit$|tijd$|aika$|stunde$|monat$|jahr$|^fecha|^start(?!ed|ing)"
    r"|^(?:end|stop)(?=lat|lon|lng|time|date|station)|^[xy](?=coord|koord|gcs|wgs|pos|lv|utm)"
    r"|dato$|paivamaara$|pvm$|klokkeslett$|klockslag$|tids?punkt$|tijdstip$"
    r"|(?:(?<=coord)|(?<=ref)|(?<=geo)|(?<=pos)|(?<=point))[xy]$|(?<=geo|gps)(?:lat|long?|lng)$"
    r"|経度|经度|經度|경도|緯度|纬度|위도|年月日|日時|日付|日期|時刻|時間|时间|时刻|曜日|일시|일자|시간|시각"
    r"|开始|開始|结束|終了|대여|반납|[年月日時分]$|(?<=발생|사고|접수)분$)"
)


@functools.lru_cache(maxsize=4096)
def words(name: str) -> tuple[str, ...]:
    """The words of a column name: "pickupDateTime" gives pickup, date, time."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])|(?<=[A-Z])(?=[A-Z][a-z]{2})", " ", name[:200])
    text = re.sub(r"(pick|drop|check)[ _-](up|off|out|in)(?![a-z])", r"\1\2", fold(spaced))
    text = re.sub(r"am[ _/-]pm", "ampm", text)
    pieces = re.findall(r"\d+|(?:[^\W\d_]|[\u0e31-\u0e4e])+", text)
    return tuple(word for piece in pieces for word in _GLUED.split(piece) if word)


def has(name: str, meanings: frozenset[str]) -> bool:
    return not meanings.isdisjoint(words(name))


def axis(name: str) -> str | None:
    """Which coordinate a name speaks of: "x" or "y"."""
    for across, up in ((LONGITUDE, LATITUDE), (EAST, NORTH)):
        if has(name, across) or has(name, up):
            return None if has(name, across) and has(name, up) else "x" if has(name, across) else "y"
    found = words(name)
    if found and (len(found) == 1 or re.search(r"coord|koord|utm|lv|wgs|etrs", "".join(found))):
        return "x" if "e" in found else "y" if "n" in found else None
    return None


def stem(name: str) -> tuple[str, ...]:
    """A coordinate's name without its axis, which both columns of a pair share."""
    axes = LONGITUDE | LATITUDE | EAST | NORTH | {"e", "n"}
    return tuple(word for word in words(name) if word not in axes)


def side(name: str) -> str | None:
    """Which end of a trip a name speaks of. "Do" counts only in front: "data do fato" is no drop-off."""
    found = words(name)
    telling = {word for at, word in enumerate(found) if at == 0 or word not in ("do", "pu")}
    if "bus" in found or ("stop" in found and not has(name, STAMP | DATE | CLOCK)):
        telling.discard("stop")  # a bus stop, or a police stop
    return "start" if telling & START else "end" if telling & END else None


def part(name: str) -> str | None:
    """Which piece of a date a column holds on its own."""
    if has(name, WEEK):
        return None
    found = [role for word in words(name) for role, meanings in PARTS.items() if word in meanings]
    # The first word leads, as in "day of month"; "day of year" and "hour of day" are neither.
    if not found or (found[0] == "day" and ("year" in found or has(name, CLOCK))):
        return None
    return found[0]


def is_timely(name: str) -> bool:
    return has(name, STAMP | DATE | CLOCK) or words(name)[-1:] in (("at",), ("on",), ("utc",))


def is_count(name: str) -> bool:
    """Whether a name means how many events a row stands for, unlike "passenger_count"."""
    found = set(words(name))
    return bool(found & (COUNT | COUNTED)) and found <= COUNT | COUNTED | _COUNT_FILLER


def kind(name: str) -> str | None:
    """What a header cell seems to name, if it is short enough to be a name."""
    if len(words(name)) > 6:
        return None
    if is_timely(name) or part(name):
        return "time"
    return axis(name) or ("point" if has(name, POINT) and "(" not in name else None)
