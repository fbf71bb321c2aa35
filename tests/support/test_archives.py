import bz2
import gzip
import io
import lzma
import zipfile

import pytest

from tloho_geo.errors import InputError
from tloho_geo.support import archives


def zipped(data, names=("a.csv",)):
    buffer = io.BytesIO()
    with zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as archive:
        for name in names:
            archive.writestr(name, data)
    return buffer.getvalue()


def read(path):
    with archives.open_expanded(path) as stream:
        return stream.read()


PACKERS = [gzip.compress, bz2.compress, lzma.compress, zipped]
TEXT = b"BZh,time\n" + b"".join(b"%d\n" % i for i in range(2000))


@pytest.mark.parametrize("pack", [bytes, *PACKERS])
def test_content_decides_how_to_open(tmp_path, pack):
    (tmp_path / "data").write_bytes(pack(TEXT))
    assert read(tmp_path / "data") == TEXT
    assert [path.read_bytes() for path in archives.extract(tmp_path / "data", tmp_path / "out")] == [TEXT]


@pytest.mark.parametrize("pack", PACKERS)
def test_cut_short(tmp_path, pack):
    (tmp_path / "data").write_bytes(pack(TEXT)[:-40])
    with pytest.raises(InputError, match="cut short"):
        read(tmp_path / "data")


@pytest.mark.parametrize("pack", PACKERS)
def test_expansion_is_bounded(tmp_path, monkeypatch, pack):
    monkeypatch.setattr(archives, "ALWAYS_ALLOWED_BYTES", 1000)
    (tmp_path / "data").write_bytes(pack(TEXT))
    assert read(tmp_path / "data") == TEXT
    (tmp_path / "data").write_bytes(pack(bytes(2**21)))
    for action in (read, lambda path: archives.extract(path, tmp_path / "out")):
        with pytest.raises(InputError, match="expands to more than"):
            action(tmp_path / "data")


def test_members_stay_inside_the_folder(tmp_path):
    names = ["../up.csv", str(tmp_path / "root.csv"), "..\\up.csv", "__MACOSX/._a.csv", "d/.DS_Store", "d/"]
    (tmp_path / "a.zip").write_bytes(zipped(b"x", names))
    written = archives.extract(tmp_path / "a.zip", tmp_path / "out")
    assert len(set(written)) == 3
    assert all(path.resolve().is_relative_to((tmp_path / "out").resolve()) for path in written)
    with pytest.raises(InputError, match="3 files, not one"):
        read(tmp_path / "a.zip")


def test_too_many_members_and_passwords(tmp_path, monkeypatch):
    data = bytearray(zipped(b"x"))
    data[data.index(b"PK\x01\x02") + 8] |= 1
    (tmp_path / "a.zip").write_bytes(data)
    with pytest.raises(InputError, match="password"):
        read(tmp_path / "a.zip")
    monkeypatch.setattr(archives, "MAX_MEMBERS", 0)
    with pytest.raises(InputError, match="more than 0 files"):
        archives.zip_members(tmp_path / "a.zip")
