import numpy as np
import pytest
from scipy.signal import lfilter

from tloho_geo.models.diagnostics import diagnose, ess, rhat


def traces():
    rng = np.random.default_rng(0)
    noise = rng.normal(size=(4, 801))
    sticky = lfilter([1], [1, -0.9], noise)
    return {
        "independent": noise,
        "sticky": sticky,
        "antithetic": lfilter([1], [1, 0.4], noise),
        "ties": np.round(sticky / 2),
        "heavy tails": rng.standard_cauchy((4, 500)),
        "one chain apart": sticky + np.array([[0], [0], [0], [4]]),
        "one chain wider": noise * np.array([[1], [1], [1], [3]]),
        "drifting": noise + np.linspace(0, 2, 801),
    }


@pytest.mark.filterwarnings("ignore::FutureWarning")
def test_rhat_and_ess_match_arviz():
    import arviz

    for name, trace in traces().items():
        assert rhat(trace) == pytest.approx(float(arviz.rhat(trace)), abs=1e-3), name
        assert ess(trace) == pytest.approx(float(arviz.ess(trace)), rel=0.01), name


def test_chains_stuck_at_different_constants_have_not_converged():
    assert not diagnose({"k": np.repeat([[3.0], [3], [3], [4]], 500, axis=1)}).converged


def test_a_fixed_quantity_does_not_block_convergence():
    assert diagnose({"sigma": np.ones((4, 500)), "x": traces()["independent"]}).converged


def test_too_few_draws_have_not_converged():
    assert not diagnose({"x": np.ones((4, 2))}).converged
