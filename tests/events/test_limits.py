"""Inputs beyond the stated limits are refused within a small amount of memory."""

import gzip
import io
import subprocess
import sys
import zipfile

import openpyxl
import pytest

from tests.events.town import look, row, table
from tloho_geo.errors import InputError
from tloho_geo.support import archives

CAPPED = """
import resource, sys
resource.setrlimit(resource.RLIMIT_DATA, (1500 << 20, 1500 << 20))
from tloho_geo.errors import InputError
from tloho_geo.events import inspect_events
for path in sys.argv[1:]:
    try:
        print(inspect_events(path).rows)
    except InputError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's memory limits")
def test_endless_lines_and_sheets_are_refused_under_a_memory_cap(write, tmp_path):
    four_gigabytes = gzip.compress(b"a" * (1 << 24)) * 256
    line = write(gzip.compress(table(row()).encode()) + four_gigabytes, "line.csv.gz")
    record = write(gzip.compress(b'[{"note": "') + four_gigabytes, "record.json.gz")
    book = openpyxl.Workbook()
    book.active["A1"], book.active["XFD1048576"] = "time", 1
    book.save(tmp_path / "far.xlsx")
    command = [sys.executable, "-c", CAPPED, line, record, tmp_path / "far.xlsx"]
    answers = subprocess.run(command, capture_output=True, text=True, check=True).stdout.splitlines()
    assert ["limit of 4 MB" in answers[0], "limit of 4 MB" in answers[1], "cells" in answers[2]] == [True] * 3


def test_archives_that_expand_too_far(write, tmp_path, monkeypatch):
    monkeypatch.setattr(archives, "ALWAYS_ALLOWED_BYTES", 1 << 20)
    rows = table(*[row()] * 100_000).encode()
    with zipfile.ZipFile(tmp_path / "e.zip", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("e.csv", rows)
    for path in (tmp_path / "e.zip", write(gzip.compress(rows), "e.csv.gz")):
        with pytest.raises(InputError, match="expands to more than"):
            look(path)


def zipped(content):
    with zipfile.ZipFile(packed := io.BytesIO(), "w") as archive:
        archive.writestr("inner.csv", content)
    return packed.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
def test_archives_are_read_three_deep(write, pack):
    content = pack(pack(pack(table(row()).encode())))
    assert look(write(content, "three")).usable == 1
    with pytest.raises(InputError, match="more than 3 archives deep"):
        look(write(pack(content), "four"))
