"""Checks that every model makes of its arguments."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from tloho_geo.errors import InputError
from tloho_geo.support.arrays import Floats, Ints


def as_floats(name: str, values: ArrayLike, ndim: int = 1) -> Floats:
    """A finite float64 array with `ndim` dimensions."""
    try:
        array = np.array(values, dtype=np.float64, order="C")
    except (TypeError, ValueError) as error:
        raise InputError(f"{name} must hold numbers ({error}).") from None
    if array.ndim != ndim:
        raise InputError(f"{name} must have {ndim} dimension(s), but its shape is {array.shape}.")
    bad = np.argwhere(~np.isfinite(array))
    if len(bad):
        raise InputError(
            f"{name} holds {len(bad)} NaN or infinite value(s), the first at index {bad[0][0]}. "
            "Replace them with numbers; to leave a node's value out, give it weight 0."
        )
    return array


def check_signal(y: ArrayLike, weights: ArrayLike | None) -> tuple[Floats, Floats]:
    """Observations and their weights (inverse relative variances; 0 means no information)."""
    signal = as_floats("y", y)
    if signal.size == 0:
        raise InputError("y is empty. Give at least one value.")
    if weights is None:
        return signal, np.ones_like(signal)
    w = as_floats("weights", weights)
    if w.shape != signal.shape:
        raise InputError(f"There are {w.size} weights for {signal.size} values of y. Give one for each.")
    if (w < 0).any() or not w.any():
        raise InputError("weights must be 0 or more, and at least one must be positive.")
    return signal, w


def check_responses(y: ArrayLike, weights: ArrayLike | None, axes: int) -> tuple[Floats, Floats]:
    """y as (responses, cells), and the weights in the shape of its first `axes` axes.

    One more axis of y holds several responses a cell. A cell of weight 0 may hold anything, NaN too.
    """
    try:
        values = np.array(y, dtype=np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"y must hold numbers ({error}).") from None
    if values.ndim not in (axes, axes + 1):
        raise InputError(
            f"y must have {axes} dimension(s), or one more for several responses, "
            f"but its shape is {values.shape}."
        )
    shape = values.shape[:axes]
    w = np.ones(shape) if weights is None else as_floats("weights", weights, axes)
    if w.shape != shape:
        raise InputError(f"The weights have shape {w.shape}. Give one for each of y's {shape} values.")
    values[w == 0] = 0
    check_signal(as_floats("y", values, values.ndim).ravel(), None)
    check_signal(w.ravel(), w.ravel())
    return np.ascontiguousarray(values.reshape(w.size, -1).T), w


def check_choice(name: str, value: Any, choices: Iterable[str]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be {' or '.join(map(repr, choices))}, not {value!r}.")


def check_design(X: ArrayLike, n: int) -> Floats:
    """A design matrix with a row for each of n observations and a column for each node."""
    design = as_floats("X", X, ndim=2)
    if design.shape[0] != n or design.shape[1] == 0:
        raise InputError(
            f"X has shape {design.shape}. It needs a row for each of y's {n} values and a column a node."
        )
    return design


def check_edges(edges: ArrayLike, p: int, conductance: ArrayLike | None = None) -> tuple[Ints, Floats]:
    """The simple graph that `edges` describes, with a positive conductance an edge.

    Self-loops are dropped. A pair listed twice, in either direction, counts once, at its mean conductance.
    """
    pairs = as_floats("edges", edges, ndim=2) if np.size(edges) else np.empty((0, 2))
    if pairs.shape[1] != 2 or (pairs != np.round(pairs)).any():
        raise InputError(f"edges must be an (m, 2) array of whole node numbers; its shape is {pairs.shape}.")
    if ((pairs < 0) | (pairs >= p)).any():
        raise InputError(f"edges must hold node numbers from 0 to {p - 1}, as there are {p} nodes.")
    strength = np.ones(len(pairs)) if conductance is None else as_floats("conductance", conductance)
    if len(strength) != len(pairs) or (strength <= 0).any():
        raise InputError(f"conductance needs one positive number for each of the {len(pairs)} edges.")
    low, high = np.sort(pairs.astype(np.int64), axis=1).T
    proper = low != high
    keys, which = np.unique((low * p + high)[proper], return_inverse=True)
    mean = np.bincount(which, strength[proper], len(keys)) / np.bincount(which, minlength=len(keys))
    return np.column_stack(np.divmod(keys, p)), mean


def check_positive(name: str, value: Any) -> float:
    if not isinstance(value, int | float | np.number) or not 0 < value < np.inf:
        raise InputError(f"{name} must be a positive number, not {value!r}.")
    return float(value)


def check_count(name: str, value: Any, least: int = 1) -> int:
    if not isinstance(value, int | np.integer) or value < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}.")
    return int(value)


def check_penalty(c: Any) -> float:
    """The prior's penalty on the number of clusters."""
    if not isinstance(c, int | float | np.number) or not 0 <= c < 1:
        raise InputError(f"c must be at least 0 and below 1, not {c!r}. 0.5 suits most data.")
    return float(c)
