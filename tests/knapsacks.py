"""Integer programs on which a solver's gaps and limits show."""

import os
import signal
import sys
from contextlib import contextmanager
from functools import cache
from subprocess import Popen

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

import projcut


def _data(items, rows):
    rng = np.random.default_rng(1)
    weights = rng.integers(1, 100, (rows, items))
    return weights.sum(0) // rows + rng.integers(0, 20, items), weights, weights.sum(1) // 2


def knapsack(items=20, rows=4, unit=1.0):
    profit, weights, room = _data(items, rows)
    return projcut.Problem(
        unit * profit, weights, row_upper=room, upper=1, integer=True, maximize=True
    )


def hard_knapsack():
    """No solver finishes this in a minute. A solution of 3,100 exists."""
    return knapsack(100, 25)


@cache
def optimum(items=20, rows=4):
    profit, weights, room = _data(items, rows)
    rows = LinearConstraint(weights, ub=room)
    exact = {"mip_rel_gap": 0}
    found = milp(-profit, constraints=rows, integrality=1, bounds=Bounds(0, 1), options=exact)
    return round(-found.fun)


class HalfTheItems(projcut.ConstraintFamily):
    """Cuts off the knapsack's optimum."""

    def separate(self, x):
        if x.sum() > len(x) // 2 - 1 + 1e-6:
            yield projcut.Cut.at_most(np.ones(len(x)), len(x) // 2 - 1)


@contextmanager
def ctrl_c_soon():
    """Yield a callback whose first call has Ctrl-C sent to this process alone, a moment later.

    It comes from outside, as a solver may hold the interpreter.
    """
    if sys.platform == "win32":
        pytest.skip("needs POSIX signals")
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    code = f"import os, time; time.sleep(0.4); os.kill({os.getpid()}, {int(signal.SIGINT)})"
    senders = []

    def callback(_):
        if not senders:
            senders.append(Popen([sys.executable, "-S", "-c", code]))

    try:
        yield callback
    finally:
        for sender in senders:
            sender.kill()
            sender.wait()
        signal.signal(signal.SIGINT, before)
