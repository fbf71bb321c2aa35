"""Numbers as a sentence has them."""

import numpy as np


def plain(value: float, digits: int = 6) -> str:
    """To `digits` significant figures, as the "g" format gives, but never with an exponent."""
    return np.format_float_positional(value, precision=digits, fractional=False, trim="-")
