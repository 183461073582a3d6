"""What it costs to be sure of an answer."""

from contextlib import ExitStack
from time import perf_counter
from unittest import mock

import projcut
from benchmarks import data, instances, stochastic_models
from benchmarks.harness import row, target
from projcut.engine.certificate import Certifier
from projcut.engine.reduced import Reduced
from projcut.engine.rows.master import RowMaster
from projcut.numerics.units import Units

CHECKS = ((Certifier, "certify"), (Reduced, "objective"), (RowMaster, "_with_proven_bound"))


def _seconds_in(methods, solve):
    """Return the time that a solve spends in some methods, and its whole time."""
    spent = []

    def clocked(method):
        def call(*arguments, **keywords):
            start = perf_counter()
            try:
                return method(*arguments, **keywords)
            finally:
                spent.append(perf_counter() - start)

        return call

    with ExitStack() as stack:
        for kind, name in methods:
            stack.enter_context(mock.patch.object(kind, name, clocked(getattr(kind, name))))
        whole = solve().seconds
    return sum(spent), whole


def cost():
    """Percent of the time in the certificate and the bounds from duals, and in finding units."""
    classes = {
        kind: ([build() for build in builders[:2]], True)
        for kind, builders in instances.CLASSES.items()
    }
    names = sorted({case["instance"] for case in data.reference("netlib")})
    classes["robust"] = [instances.robust(name) for name in names], True
    classes["Benders, integer"] = (
        [instances.benders(*stochastic_models.stochastic_facility(20, integer=True))],
        False,
    )
    row("class", "checks", "units")
    shares = []
    for kind, (models, relax) in classes.items():
        solves = [lambda m=m, relax=relax: projcut.solve(*m, relax=relax) for m in models]
        solves[0]()
        percents = []
        for methods in (CHECKS, [(Units, "of")]):
            parts, wholes = zip(*(_seconds_in(methods, solve) for solve in solves), strict=True)
            percents.append(100 * sum(parts) / sum(wholes))
        row(kind, *percents)
        shares.append(percents[0])
    target("percent in checks, in the worst class", max(shares), at_most=5)


PARTS = (cost,)
