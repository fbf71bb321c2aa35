"""What the papers' simulations share."""

import argparse
from collections.abc import Iterable, Sequence

import numpy as np

from benchmarks.common import print_table
from tloho_geo.support.arrays import Floats, Ints


def ask_replicates(description: str | None, default: int = 20) -> int:
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--replicates", type=int, default=default)
    return int(parser.parse_args().replicates)


def print_means(replicates: int, headings: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    print_table(f"Simulated data, {replicates} replicates: mean ± standard error.", headings, rows)


def mean_and_error(values: Floats, digits: int) -> str:
    return f"{values.mean():.{digits}f} ± {values.std() / len(values) ** 0.5:.{digits}f}"


def rand_index(a: Ints | Floats, b: Ints | Floats) -> float:
    """The share of pairs of nodes that two partitions treat alike."""
    rows, columns = (np.unique(each, return_inverse=True)[1] for each in (a, b))
    both = np.bincount(rows * (columns.max() + 1) + columns)
    unlike = (np.bincount(rows) ** 2).sum() + (np.bincount(columns) ** 2).sum() - 2 * (both**2).sum()
    return float(1 - unlike / (len(a) * (len(a) - 1)))
