import shlex

import pytest

from tloho_geo.support import hints
from tloho_geo.support.figures import plain


@pytest.mark.parametrize(
    ("value", "digits", "text"),
    [
        (104.2, 2, "100"),
        (99.7, 2, "100"),
        (0.456, 2, "0.46"),
        (1e-5, 4, "0.00001"),
        (2e6, 6, "2000000"),
        (0, 2, "0"),
    ],
)
def test_figures_have_no_exponent(value, digits, text):
    assert plain(value, digits) == text


@pytest.mark.parametrize(
    "value", ["*", "Case ID", "St. Anne's", "a,b", "n>0", r"C:\My data\a.csv", "", "No! way"]
)
def test_one_spelling_suits_every_shell(value):
    assert hints.argument(value) == f'"{value}"' and shlex.split(hints.argument(value)) == [value]


@pytest.mark.parametrize(
    ("value", "on_windows"), [("$5", '"$5"'), ("a!b", '"a!b"'), ('6" pipe', r'"6\" pipe"'), ("a\\", r'"a\\"')]
)
def test_otherwise_it_suits_this_systems_shell(monkeypatch, value, on_windows):
    monkeypatch.setattr(hints.sys, "platform", "linux")
    assert hints.argument(value) == shlex.quote(value)
    monkeypatch.setattr(hints.sys, "platform", "win32")
    assert hints.argument(value) == on_windows
