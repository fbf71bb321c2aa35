"""Several methods' findings in a terminal."""

from tloho_geo.cli.terminal import say, show_rows, show_table
from tloho_geo.findings import opinions, wording
from tloho_geo.findings.opinions import Opinions
from tloho_geo.views import labels

_MOST_ROWS = 8


def show_opinions(compared: Opinions) -> None:
    first, events = compared.first, compared.first.events
    say(f"\n{first.title}, {first.comparison.window}", "bold")
    show_rows(events.read, events.used, events.dropped, events.columns, events.notes)
    say(wording.citywide(first))
    say(f"\n{opinions.headline(compared)}", "bold")
    show_table(
        {"Method": False, "Seconds": True, "Findings": True, "Strongest": False},
        (
            (
                labels.METHODS[each.method],
                f"{each.seconds:.1f}",
                len(found.anomalies),
                wording.headline(found),
            )
            for each in compared.each
            if (found := each.findings)
        ),
    )
    if compared.places:
        show_table(
            {"#": True, "Where": False, "Counted": True, "Found by": False},
            (
                (rank, wording.place(each.anomaly), labels.change(each.anomaly), ", ".join(each.found_by))
                for rank, each in enumerate(compared.places[:_MOST_ROWS], 1)
            ),
        )
    for warning in opinions.warnings(compared, labels.METHODS):
        say(f"Warning: {warning}", "yellow")
