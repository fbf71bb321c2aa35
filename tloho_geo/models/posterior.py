"""What a model returns: draws, or a single estimate where the method has no uncertainty."""

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np

from tloho_geo.errors import InputError
from tloho_geo.models.diagnostics import Diagnostics, diagnose
from tloho_geo.models.inputs import as_floats, check_choice
from tloho_geo.models.partitions import dahl_partition, vi_partition
from tloho_geo.support.arrays import Floats, Ints

_BLOCK_VALUES = 2_000_000


@dataclass(frozen=True, eq=False)
class Posterior:
    """Draws of a piecewise-constant vector, held as cluster labels and one value a cluster."""

    labels: Ints  # (chains, draws, p), from 0 to n_clusters - 1
    values: Floats  # (chains, draws, most clusters), padded with 0
    # (chains, draws) each: "sigma", and where the model has them "tau", "n_clusters",
    # "log_likelihood" and "intercept".
    traces: dict[str, Floats]
    info: dict[str, Any] = field(default_factory=dict)  # settings and effort, fit for JSON

    @classmethod
    def dense(cls, beta: Floats, traces: dict[str, Floats], info: dict[str, Any]) -> "Posterior":
        """Draws of shape (chains, draws, p) from a model in which no two nodes share a value exactly."""
        return cls(np.broadcast_to(np.arange(beta.shape[2], dtype=np.int32), beta.shape), beta, traces, info)

    @property
    def is_dense(self) -> bool:
        return "n_clusters" not in self.traces

    @property
    def sigma(self) -> Floats:
        return self.traces["sigma"]

    @property
    def tau(self) -> Floats:
        return self.traces["tau"]

    @property
    def n_clusters(self) -> Ints:
        if self.is_dense:
            return np.full(self.labels.shape[:2], self.labels.shape[2])
        return self.traces["n_clusters"].astype(np.int64)

    @property
    def beta(self) -> Floats:
        """Every draw at every node, (chains, draws, p). Built on each use; `at` is lighter."""
        return self.at(slice(None))

    def at(self, nodes: Ints | slice) -> Floats:
        """The draws at some nodes, (chains, draws, nodes)."""
        chains, draws, width = self.values.shape
        first = (np.arange(chains * draws) * width).reshape(chains, draws, 1)
        return self.values.reshape(-1).take(first + self.labels[:, :, nodes])

    def blocks(self) -> Iterator[tuple[slice, Floats]]:
        """Ranges of nodes with their pooled draws, (chains × draws, nodes), in bounded memory."""
        chains, draws, p = self.labels.shape
        width = max(1, _BLOCK_VALUES // (chains * draws))
        for first in range(0, p, width):
            nodes = slice(first, first + width)
            yield nodes, self.at(nodes).reshape(chains * draws, -1)

    def quantiles(self, levels: list[float]) -> Floats:
        """Quantiles at each node, (levels, p)."""
        position = np.array(levels) * (self.labels.shape[0] * self.labels.shape[1] - 1)
        below, above = np.floor(position).astype(int), np.ceil(position).astype(int)
        result = np.empty((len(levels), self.labels.shape[2]))
        for nodes, block in self.blocks():
            # A vectorised sort is several times faster than np.quantile's selection.
            ordered = np.ascontiguousarray(block.T)
            ordered.sort(axis=1)
            low, high = ordered[:, below], ordered[:, above]
            result[:, nodes] = (low + (position - below) * (high - low)).T
        return result

    def signs(self) -> tuple[Floats, Floats]:
        """The probability at each node that its value is above 0, and that it is below."""
        signs = replace(self, values=np.sign(self.values).astype(np.int8))
        shares = [((block > 0).mean(axis=0), (block < 0).mean(axis=0)) for _, block in signs.blocks()]
        up, down = np.concatenate(shares, axis=1)
        return up, down

    def thinned(self, draws: int) -> "Posterior":
        """About this many draws a chain, evenly spaced."""
        rows = np.s_[:, :: max(1, self.labels.shape[1] // draws)]
        traces = {name: trace[rows] for name, trace in self.traces.items()}
        return Posterior(self.labels[rows], np.ascontiguousarray(self.values[rows]), traces, self.info)

    def core_traces(self) -> dict[str, Floats]:
        """What must converge in every run: σ and the number of clusters."""
        return {name: self.traces[name] for name in ("sigma", "n_clusters") if name in self.traces}

    def median(self) -> Floats:
        return self.quantiles([0.5])[0]

    def interval(self, level: float = 0.9) -> Floats:
        """Equal-tailed credible limits, (2, p): `low, high = posterior.interval(0.9)`."""
        if not 0 < level < 1:
            raise InputError(f"The credible level must lie between 0 and 1, such as 0.9, not {level!r}.")
        return self.quantiles([(1 - level) / 2, (1 + level) / 2])

    def partition(self, loss: str = "binder") -> Ints:
        """One partition to stand for the draws, numbered from 0 with the largest cluster first.

        "binder" gives Dahl's. "vi" minimises the expected variation of information, with fewer specks.
        """
        check_choice("loss", loss, ("binder", "vi"))
        if self.is_dense:
            return np.arange(self.labels.shape[2])
        return (dahl_partition if loss == "binder" else vi_partition)(self.labels)

    def predict(self, X: Floats) -> Floats:
        """The response expected for rows of a design matrix, from posterior medians."""
        intercept = float(np.median(self.traces["intercept"])) if "intercept" in self.traces else 0.0
        return _predict(X, self.median(), intercept)

    def diagnostics(self) -> Diagnostics:
        return diagnose(self.traces)


@dataclass(frozen=True, eq=False)
class PointEstimate:
    """One fitted vector, from a method that offers no intervals."""

    estimate: Floats  # (p,), or (p, d) for several responses
    labels: Ints  # (p,) the connected groups that share a value, numbered from 0
    info: dict[str, Any] = field(default_factory=dict)  # tuning, and "intercept" if fitted; fit for JSON

    def median(self) -> Floats:
        return self.estimate

    def interval(self, level: float = 0.9) -> NoReturn:
        raise InputError("This method gives one estimate and no intervals. Use T-LoHo for uncertainty.")

    def predict(self, X: Floats) -> Floats:
        return _predict(X, self.estimate, self.info.get("intercept", 0.0))


def _predict(X: Floats, beta: Floats, intercept: float) -> Floats:
    design = as_floats("X", X, ndim=2)
    if design.shape[1] != len(beta):
        raise InputError(f"X has {design.shape[1]} columns, but the model has {len(beta)} nodes.")
    return design @ beta + intercept
