import numpy as np
import pytest
from numba.core.cpu import CPUTargetOptions

from tloho_geo.models import compiled, fused_horseshoe
from tloho_geo.support.progress import COMPILING


@pytest.mark.parametrize("cached", [False, True])
def test_the_horseshoe_says_when_it_compiles(monkeypatch, cached):
    monkeypatch.setattr(compiled, "is_cached", lambda _: cached)
    seen = []
    fused_horseshoe.fit([0, 1], [[0, 1]], draws=5, warmup=5, progress=lambda stage, _: seen.append(stage))
    assert list(dict.fromkeys(seen)) == [COMPILING] * (not cached) + ["Warming up", "Sampling"]


@pytest.mark.parametrize("decorator", [compiled.step, compiled.inline])
def test_steps_compile_without_numbas_undocumented_options(monkeypatch, decorator):
    def first(values):
        return values[0]

    assert decorator(first).targetoptions["_nrt"] is False  # else every sampler has become slower
    for name in ("_nrt", "no_cpython_wrapper", "no_cfunc_wrapper"):
        monkeypatch.delattr(next(each for each in CPUTargetOptions.__mro__ if name in vars(each)), name)
    step = decorator(first)
    assert "_nrt" not in step.targetoptions and step(np.array([7.0])) == 7
