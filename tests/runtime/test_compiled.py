"""A kernel gives the same result whether it is interpreted, compiled, or read from disk."""

import importlib.util
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest

import projcut
from projcut.core.status import Stop
from projcut.runtime.clock import Clock
from projcut.runtime.current_clock import using_clock

pytestmark = pytest.mark.skipif(sys.gettrace() is not None, reason="a tracer rules out another")

SOURCE = """
from projcut.runtime.compiled import kernel

@kernel(plain=True)
def add(totals, times):
    for _ in range(times):
        totals[0] = _next(totals[0])
    return totals[0]

@kernel(inner=True)
def _next(number):
    return number + 1

@kernel(plain=True)
def divide(a, b):
    return a / b

@kernel
def doubled(numbers):
    return 2 * numbers
"""
MANY = 10**6


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Return a function that imports the kernels anew, as another process would."""
    path = tmp_path / "sample_kernels.py"
    path.write_text(SOURCE)

    def anew():
        spec = importlib.util.spec_from_file_location(path.stem, path)
        module = importlib.util.module_from_spec(spec)
        monkeypatch.setitem(sys.modules, path.stem, module)
        spec.loader.exec_module(module)
        return module

    return anew


def one():
    return np.ones(1, dtype=np.int64)


def test_a_small_call_compiles_nothing_and_returns_a_plain_number(load):
    add = load().add
    result = add(one(), 5)
    assert (result, type(result), add._native.signatures) == (6, int, [])
    assert sys.gettrace() is None


def test_a_long_call_is_undone_before_it_is_compiled(load):
    add = load().add
    assert add(one(), MANY) == MANY + 1
    assert add._native.signatures
    assert sys.gettrace() is None


def test_many_small_calls_add_up_to_a_compilation(load):
    add, totals = load().add, one()
    for _ in range(5000):
        add(totals, 10)
    assert totals[0] == 50_001
    assert add._native.signatures


def test_a_kernel_on_disk_serves_even_a_small_call(load):
    load().add(one(), MANY)
    add = load().add
    assert add(one(), 1) == 2
    assert add._native.stats.cache_hits
    assert not add._native.stats.cache_misses


def test_division_by_zero_is_the_same_either_way(load):
    assert load().divide(1.0, 0.0) == np.inf


def test_a_kernel_that_is_not_plain_may_allocate(load):
    assert load().doubled(one()) == [2]


def test_no_compilation_begins_once_the_time_is_up(load):
    add, totals = load().add, one()
    with using_clock(Clock(0)), pytest.raises(Stop):
        add(totals, MANY)
    assert (totals[0], add._native.signatures) == (1, [])
    assert add(totals, MANY) == MANY + 1


def run(code, **environment):
    root = Path(projcut.__file__).parents[1]
    inherited = {k: v for k, v in os.environ.items() if k != "NUMBA_CACHE_DIR"}
    environment = {**inherited, **{name: str(value) for name, value in environment.items()}}
    done = subprocess.run(
        [sys.executable, "-c", code], cwd=root, env=environment, capture_output=True, text=True
    )
    assert (done.returncode, done.stderr) == (0, "")
    return done.stdout


def test_kernels_work_where_no_cache_can_be_written(tmp_path):
    (tmp_path / "sample_kernels.py").write_text(SOURCE)
    blocked = tmp_path / "__pycache__"
    blocked.touch()  # a file in the place of a directory stops even root
    code = f"""if True:
        import sys, numpy
        sys.path.append({str(tmp_path)!r})
        from sample_kernels import add
        print(add(numpy.zeros(1), 3), add(numpy.zeros(1), {MANY}))"""
    assert run(code, HOME=blocked, XDG_CACHE_HOME=blocked).split() == ["3.0", f"{MANY}.0"]


def test_every_built_in_kernel_computes_the_same_in_python(tmp_path):
    code = "from tests.runtime.samples import show; show({})"
    interpreted = run(code.format(10**12), NUMBA_CACHE_DIR=tmp_path)
    assert not list(tmp_path.rglob("*.nbi"))
    assert interpreted == run(code.format(0), NUMBA_CACHE_DIR=tmp_path)
    assert interpreted == run(code.format(0), NUMBA_DISABLE_JIT=1)


def test_numbas_switch_runs_long_calls_in_python_with_the_same_arithmetic(load, monkeypatch):
    monkeypatch.setattr("numba.config.DISABLE_JIT", 1)
    kernels = load()
    assert (kernels.add(one(), 300_000), kernels.divide(1.0, 0.0)) == (300_001, np.inf)
    assert kernels.doubled(one()) == [2]
