import csv
import io
import random
from datetime import datetime

import pytest

from tests.events.town import LAT, LON, assert_one_event, look, row, said, table
from tloho_geo.errors import InputError
from tloho_geo.events.formats import delimited, text
from tloho_geo.events.formats.stored import Stored

ROW = row()


@pytest.mark.parametrize("separator", [",", ";", "\t", "|"])
@pytest.mark.parametrize("newline", ["\n", "\r\n", "\r"])
def test_separators_line_ends_and_decimal_commas(write, separator, newline):
    out = io.StringIO()
    cells = ["a, b; c", "2024-03-15 13:45", "52,5203", "13,4051"]
    csv.writer(out, delimiter=separator, lineterminator=newline).writerows(
        [["what", "time", "lat", "lon"], cells]
    )
    assert_one_event(look(write(out.getvalue())))


@pytest.mark.parametrize(
    ("encoding", "header", "word"),
    [
        *(
            (name, "Zeit,Breite,Länge", "Süd")
            for name in ("utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252")
        ),
        ("cp1250", "Data,Szerokość,Długość", "Łódź"),
        ("cp1251", "Дата,Широта,Долгота", "Кража"),
        ("cp932", "発生日時,緯度,経度", "窃盗"),
        ("gbk", "时间,纬度,经度", "盗窃"),
        ("cp949", "발생일시,위도,경도", "절도"),
    ],
)
def test_encodings(write, encoding, header, word):
    assert_one_event(look(write(f"{header},k\n{ROW},{word}\n", encoding=encoding), where=(f"k={word}",)))


def test_a_guessed_encoding_is_said_and_can_be_overridden(write):
    path = write(f"time,lat,lon,k\n{ROW},Süd\n", encoding="cp850")
    assert "--encoding" in said(look(path))
    assert_one_event(look(path, encoding="cp850", where=("k=Süd",)))


def test_types_and_encoding_are_not_taken_from_the_first_rows(write):
    content = "time,lat,lon,k\n" + "2024-03-15 13:45,41,-74,a\n" * 45_000 + "2024-03-15 13:45,40.7,-74,é\n"
    path = write(content, encoding="cp1252")
    assert look(path).bbox == (-74, 40.7, -74, 41)
    assert look(path, where=("k=é",)).usable == 1


@pytest.mark.parametrize(
    "content",
    [
        f"Thefts by date and location\nExported on,2024-04-01\n\ntime,lat,lon\n{ROW}\n{ROW}\n",
        f"Report,,\n,,\ntime,lat,lon\n{ROW}\n,,\n{ROW}\n,,\n",
        f"sep=,\n# Source: the city, 2024\ntime,lat,lon\n{ROW}\n{ROW}",
        f" time , lat, lon \n\r\n{ROW}\r\n  \n{ROW}\n\x1a",
        f"time,lat,lon\n{ROW},,\n{ROW},,\n",
        f"time,lat,lon,\n{ROW},\n{ROW},\n",
        f"time,lat,lon,note\n{ROW}\n{ROW},a,b\n",
        f"time,lat,lon\n{ROW}\n\ufefftime,lat,lon\n{ROW}\n",
        f'"time","lat","lon"\n"1",{ROW}\n"2",{ROW}\n',
        f'note,time,lat,lon\n"two\nlines, ""quoted""",{ROW}\n5" pipe,{ROW}\n',
        f'note,time,lat,lon\n"never closed,{ROW}\nfine,{ROW}\n',
        f'time,lat,lon,note\n{ROW},"never closed\n{ROW},"fine"\n',
        f'note,time,lat,lon\n"a \\"b\\", c",{ROW}\n"a "b" c",{ROW}\n',
        f'note, time, lat, lon\n"a, b", "2024-03-15 13:45", "{LAT}", "{LON}"\nc, {ROW}\n',
        f"time lat lon\n2024-03-15T13:45  {LAT} {LON}\n2024-03-15T13:45 {LAT}   {LON}\n",
        f"x,x,time,lat,lon\na,b,{ROW}\na,b,{ROW}\n",
    ],
)
def test_untidy_files_lose_no_row(write, content):
    assert_one_event(look(write(content)), rows=2)


def test_two_stray_quotes_do_not_swallow_the_rows_between(write):
    assert_one_event(look(write(f'time,lat,lon,k\n{ROW},"a\n{ROW},b\n{ROW},c\n{ROW},5"\n')), rows=4)


def test_a_row_whose_fields_moved_is_dropped_not_misread(write):
    good = f"2024-03-15 13:45,Main St,7,{LAT},{LON}\n"
    found = look(write("time,street,ward,lat,lon\n" + good * 3 + good.replace("St", "St, North")))
    assert (found.dropped, found.bbox) == ({"more fields than the header": 1}, (LON, LAT, LON, LAT))


def test_a_file_that_stops_inside_a_coordinate(write):
    found = look(write(f"time,lat,lon,fare\n{ROW},9\n{ROW[:-3]}"))
    assert (found.usable, found.dropped) == (1, {"row cut short": 1})


def test_every_bad_row_is_counted_under_its_reason(write):
    stamp = "2024-03-15 13:45"
    bad = [row(""), row("soon"), row("9999-12-31 00:00"), row("1900-01-01"), f"{stamp},,", f"{stamp},NaN,NaN",
           f"{stamp},here,1", f"{stamp},inf,1", f"{stamp},0,0", f"{stamp},-1,-1", f"{stamp},52.5,0",
           f"{stamp},40,-201"]  # fmt: skip
    found = look(write(table(*[ROW] * 12, *bad)))
    assert (found.rows, found.usable, found.last) == (24, 12, datetime(2024, 3, 15, 13, 45))
    assert found.dropped == {
        "no time": 1,
        "unreadable time": 1,
        "placeholder or implausible date": 2,
        "no coordinates": 2,
        "unreadable coordinates": 2,
        "coordinates at 0,0": 3,
        "coordinates out of range": 1,
    }
    assert "'soon'" in said(found)


def test_places_that_begin_only_after_many_rows(write):
    found = look(write(table(*["2024-03-15 13:45,,"] * 60_000, "2024-03-15 13:45,139.7,35.7")))
    assert (found.usable, found.bbox[:2]) == (1, (139.7, 35.7))


@pytest.mark.parametrize("block", [37, 256, 4096])
def test_fields_match_pythons_reader_wherever_blocks_end(write, monkeypatch, block):
    chance = random.Random(block)
    notes = ["", "plain", "é€", "a,b", 'say "hi"', "two\nlines", "\n\n", *["plain"] * 20]
    rows = [[chance.choice(notes), str(at), chance.choice(notes)] for at in range(400)]
    out = io.StringIO()
    csv.writer(out).writerows([["what", "time", "note"], *rows])
    monkeypatch.setattr(text, "BLOCK_BYTES", block)
    opened = delimited.open_delimited(Stored(write(out.getvalue()), "events"), "utf-8", [])
    batches = [[values.to_pylist() for values in b.columns.values()] for b in opened.batches(opened.columns)]
    assert [list(fields) for columns in batches for fields in zip(*columns, strict=True)] == rows


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "is empty"),
        (b"\n \n", "is empty"),
        (b"time,lat,lon\n", "no rows"),
        (b"<!DOCTYPE html><html>Not found</html>", "web page"),
        (b"%PDF-1.7", "PDF"),
        (bytes(range(256)) * 9, "not a table"),
        (b"version https://git-lfs.example/spec/v1\n", "LFS"),
        (b"PAR1 and no more", "damaged"),
        (b"SQLite format 3\0 and no more", "damaged"),
        (b"\xd0\xcf\x11\xe0 and no more", "damaged"),
        (b"PK\x03\x04 and no more", "damaged"),
        (b"\x1f\x8b and no more", "damaged"),
        (b'{"features": [{"properties": {"time": "2024', "cut short"),
        (b'{"error": "Too many requests"}', "--time-col"),
        (b"[]", "no records"),
        (b'// exported today\n[{"time": 1}]', "JSON with a comment"),
        (b'{"date": {"0": "2024-03-15", "1": "2024-03-16"}, "lat": {"0": 1, "1": 2}}', "keyed by column"),
        (b"[" * 50_000, "not valid JSON"),
    ],
    ids=lambda value: repr(value)[:20],
)
def test_files_that_are_not_events(write, content, message):
    with pytest.raises(InputError, match=message):
        look(write(content))
