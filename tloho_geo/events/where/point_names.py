"""The column, if any, in which events name their fixed points, as cycle hire trips name their docks."""

import numpy as np

from tloho_geo.events import names
from tloho_geo.events.numbers import read_numbers
from tloho_geo.events.places.vocabulary import FIXED_POINT, ID, NAME
from tloho_geo.events.tables import Table, is_text


def choose_point_names(table: Table, place_column: str) -> str | None:
    """A column of words that has about as many values as the place has, where places repeat."""
    side = names.side(place_column)
    titled = [
        name
        for name in table.columns
        if names.has(name, FIXED_POINT) and names.side(name) == side and not names.has(name, ID)
    ]
    for name in sorted(titled, key=lambda name: (not names.has(name, NAME), len(names.words(name)))):
        sample, places = table.sample(name), table.sample(place_column)
        if not len(sample) or not is_text(sample) or np.mean(np.isnan(read_numbers(sample))) < 0.5:
            continue
        if names.kind(name) == "time" or names.axis(name) or str(sample[0]).startswith(("POINT", "(")):
            continue
        # Electric bikes report their own position, so a dock's name may come with many.
        named, least = len(sample.unique()), 0.5 * len(places.unique())
        if named <= 0.8 * len(sample) and (named >= least or names.has(name, NAME)):
            return name
    return None
