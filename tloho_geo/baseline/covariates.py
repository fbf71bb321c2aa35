"""Values by junction from a user's CSV, for the methods that fit slopes."""

import numpy as np
import pandas as pd

from tloho_geo.baseline.sites import Sites
from tloho_geo.errors import InputError
from tloho_geo.support.arrays import Floats
from tloho_geo.support.network import Network


def site_covariates(path: str, network: Network, sites: Sites) -> Floats:
    """(sites, covariates) from a CSV with a `junction` column and a column of numbers for each covariate."""
    remedy = "--covariates takes a UTF-8 CSV with a 'junction' column, as in junctions.csv, and numbers."
    try:
        table = pd.read_csv(path, dtype=str, encoding="utf-8-sig", keep_default_na=False, index_col=False)
    except (OSError, ValueError) as error:
        raise InputError(f"Cannot read {path} ({error}). {remedy}") from None
    table.columns = table.columns.str.strip().str.lower()
    if "junction" not in table or table.shape[1] < 2 or table.columns.has_duplicates:
        raise InputError(f"{path} has the columns {', '.join(table.columns)}. {remedy}")
    table = table.set_index(table.pop("junction").str.strip())
    if table.index.has_duplicates:
        raise InputError(
            f"{path} lists junction {table.index[table.index.duplicated()][0]} twice. Keep one row."
        )
    values = table.reindex(network.ids).apply(pd.to_numeric, errors="coerce").to_numpy(float)
    if len(bad := np.argwhere(~np.isfinite(values))):
        raise InputError(
            f"{path} has no number in '{table.columns[bad[0, 1]]}' for junction {network.ids[bad[0, 0]]} "
            f"({len(bad):,} such cells). Give one for every junction, with a decimal point."
        )
    return (sites.totals(values.T) / np.bincount(sites.of_junction)).T
