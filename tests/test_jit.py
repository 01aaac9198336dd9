"""Kernels compile, run and are cached on a numba that lacks the private parts that we use."""

import numba
import numba.core.cpu
import numba.core.runtime
import numpy as np
import pytest

from pyhmm import jit

PRIVATE = {"_nrt", "forceinline", "no_cpython_wrapper", "no_cfunc_wrapper"}


def total(values):
    result = 0.0
    for value in values:
        result += value
    return result


@pytest.fixture(autouse=True)
def empty_cache(tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))


def assert_compiles_then_loads(first, second):
    assert first(np.arange(4.0)) == second(np.arange(4.0)) == 6
    assert not first.stats.cache_hits
    assert second.stats.cache_hits


def test_the_installed_numba_has_every_private_part():
    """Else kernels are silently slower, and the bound in pyproject.toml is wrong."""
    kernel = jit.inline_kernel(total)
    assert kernel.targetoptions.keys() >= PRIVATE
    assert "load_overload" in vars(kernel._cache)
    assert_compiles_then_loads(jit.nonallocating_kernel(total), jit.nonallocating_kernel(total))


@pytest.mark.parametrize("decorate", [jit.kernel, jit.reordering_kernel, jit.inline_kernel])
@pytest.mark.parametrize("moved", [False, True])
def test_missing_options_are_left_out(monkeypatch, decorate, moved):
    with monkeypatch.context() as patch:  # briefly, since numba itself needs them
        if moved:
            patch.delattr(numba.core.cpu, "CPUTargetOptions")
        else:
            patch.setattr(numba.core.cpu, "CPUTargetOptions", object)
        first = decorate(total)
        second = decorate(total)
    assert not PRIVATE & first.targetoptions.keys()
    assert_compiles_then_loads(first, second)


@pytest.mark.parametrize(
    "missing", ["numba.core.runtime.rtsys", "numba.core.caching.Cache._load_overload"]
)
def test_the_public_loader_stands_in(monkeypatch, missing):
    with monkeypatch.context() as patch:
        patch.delattr(missing)
        first = jit.nonallocating_kernel(total)
        second = jit.nonallocating_kernel(total)
    assert "load_overload" not in vars(second._cache)
    assert_compiles_then_loads(first, second)
