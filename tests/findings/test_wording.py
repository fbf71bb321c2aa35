import csv
import io
from dataclasses import replace

import pandas as pd
import pytest

from tests import town
from tloho_geo.findings import tables, wording


@pytest.mark.parametrize(
    ("ratios", "expected", "text"),
    [
        ((0.14, 0.09, 0.22), 50, "86% fewer than usual, 90% interval 78–91%"),
        ((1.5, 1.2, 1.9), 50, "50% more than usual, 90% interval 20–90%"),
        ((4.2, 3.1, 12.4), 50, "4.2 times the usual, 90% interval 3.1–12 times"),
        ((0.6, 0.4, 1.1), 50, "40% fewer than usual, 90% interval −60% to +10%"),
        ((0.5, None, None), 50, "50% fewer than usual (this method gives no interval)"),
        ((600, 40, 4000), 0, "43 events where there are usually none"),
    ],
)
def test_effects_in_words(ratios, expected, text):
    numbers = dict(zip(("estimate", "ratio_low", "ratio_high"), ratios, strict=True))
    direction = "up" if ratios[0] > 1 else "down"
    anomaly = replace(
        town.result().findings.anomalies[0], observed=43, expected=expected, direction=direction
    )
    assert wording.effect(replace(anomaly, **numbers), 0.9) == text


def test_text_stays_text_in_spreadsheets():
    table = pd.DataFrame({"name": ["=1+1", " @SUM(A1)", ["-cmd|x", "b"], "-42", 'a,"b"\nc', None], "x": -1.5})
    rows = list(csv.reader(io.StringIO(tables.to_csv(table))))[1:]
    assert [name for name, _ in rows] == ["'=1+1", "' @SUM(A1)", "'-cmd|x; b", "-42", 'a,"b"\nc', ""]
    assert {x for _, x in rows} == {"-1.5"}
