"""--where with comparisons."""

import pytest

from tests.events.town import look
from tloho_geo.errors import InputError

ROWS = """time,lat,lon,hurt,kind,cost,a<b
2024-03-13 10:05,52.52,13.40,0,bus,"1,200",y
2024-03-14 10:06,52.52,13.40,2,car,90,n
2024-03-15 10:07,52.52,13.40,10,Car,"2,500",n
2024-03-16 10:08,52.52,13.40,,van,7,n
"""


@pytest.mark.parametrize(
    ("where", "days"),
    [
        (["hurt>0"], [14, 15]),
        (["hurt >= 10"], [15]),
        (["hurt<2"], [13]),
        (["hurt>0", "hurt<=2"], [14]),
        (["kind!=car"], [13, 16]),
        (["kind!=car", "kind!=van"], [13]),
        (["cost>1000"], [13, 15]),
        (["time<=2024-03-14"], [13, 14]),
        (["time>2024-03-14 10:00"], [14, 15, 16]),
        (["time>=10:07"], [15, 16]),
        (["a<b=y"], [13]),
    ],
)
def test_rows_that_pass(where, days, write):
    found = look(write(ROWS), where=where)
    assert found.daily.index.day.tolist() == days
    assert found.dropped == {"filtered out by --where": 4 - len(days)}


@pytest.mark.parametrize(
    ("where", "message"), [("kind>bus", "with a number"), ("harm>0", "no column 'harm'")]
)
def test_what_cannot_be_compared_is_refused(where, message, write):
    with pytest.raises(InputError, match=message):
        look(write(ROWS), where=[where])
