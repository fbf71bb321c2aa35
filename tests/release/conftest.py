"""These tests hold what users of release 0.1.0 have. Add to them, but never change or remove one."""

import sys

import pytest

from tests import town


@pytest.fixture(scope="session")
def files(tmp_path_factory):
    return town.write(tmp_path_factory.mktemp("town"))


@pytest.fixture
def command(monkeypatch, capsys, tmp_path):
    """Runs `tloho-geo` in a folder of its own, and gives the exit code, stdout and stderr."""
    from tloho_geo.cli import main

    monkeypatch.chdir(tmp_path)

    def invoke(*arguments):
        monkeypatch.setattr(sys, "argv", ["tloho-geo", *map(str, arguments)])
        with pytest.raises(SystemExit) as ended:
            main()
        return ended.value.code, *capsys.readouterr()

    return invoke
