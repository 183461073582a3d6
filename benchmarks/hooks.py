"""The gain of each hook that exists only for speed: the same solve with it, and without."""

from functools import partial
from unittest import mock

import projcut
from benchmarks import data, instances, integer, patterns, stochastic_models
from benchmarks.harness import geomean, row, target
from projcut.contracts.hooks import Effort
from projcut.engine.columns.anchor import Anchor
from projcut.engine.columns.pricer import Pricer
from projcut.engine.rows.master import RowMaster
from projcut.engine.rows.separator import Separator


def silent(kind, name):
    return mock.patch.object(kind, name, lambda *_: None)


def without_effort():
    init = Separator.__init__

    def plain(self, *arguments):
        init(self, *arguments)
        self.effort = Effort()

    return mock.patch.object(Separator, "__init__", plain)


def without_caps():
    return mock.patch.object(Pricer, "shrinkable", None)


def seconds_to_a_point(report):
    return next(
        (now.seconds for now in report.history if now.objective is not None), report.seconds
    )


def gains():
    """Seconds with the hook and without; for guesses, until the first feasible point."""
    sites = instances.benders(*stochastic_models.stochastic_facility(16, integer=True))
    czprob = data.netlib("czprob"), projcut.GammaRobust(gamma=50, deviation=0.01)
    cones = projcut.EllipsoidalRobust(radius=2, deviation=0.01)
    netlib = [(data.netlib(name), cones) for name in ("czprob", "pilotja", "scfxm2", "sctap3")]
    jobs = [data.assignment(name) for name in ("c05100", "e05100", "d10100", "e10100", "c10200")]
    sizes = "05100", "10100", "20100", "05200"
    order = data.cutting_stock("wascher.txt", 1)
    count, edges = data.graph("DSJC125.1")
    cover = projcut.Problem([0] * count + [1], lower=[1] * count + [0], integer=True)
    colours = cover, projcut.StableSetColumns(range(count), count, edges)
    lengths, demands, roll = data.cutting_stock("wascher.txt", 3)
    items = len(lengths)
    rolls = projcut.Problem([0] * items + [1], lower=[*demands, 0], integer=True)
    beyond_bound = rolls, projcut.PatternColumns(range(items), items, lengths, roll)
    total, first = (lambda report: report.seconds), seconds_to_a_point

    def solves(models, **options):
        return [partial(projcut.solve, *model, time_limit=20, **options) for model in models]

    cases = {
        "guess": ([lambda: integer.tour("ch150")[1]], silent(Separator, "guess"), first),
        "restriction": (
            solves(netlib, strategy="projection"),
            silent(Separator, "restriction"),
            first,
        ),
        "extended forms": (solves([czprob, sites]), silent(RowMaster, "extend"), total),
        "effort": (solves([sites]), without_effort(), total),
        "outline": (solves(jobs, relax=True), silent(Anchor, "hint"), total),
        "caps": ([partial(patterns.as_columns, *order, integer=True)], without_caps(), total),
        "enumeration": (
            solves([beyond_bound, data.assignment("e20100")]),
            silent(Pricer, "enumerate_columns"),
            total,
        ),
        "penalties": (
            solves(data.assignment(kind + size) for kind in "ce" for size in sizes),
            silent(Pricer, "prices_off_bounds"),
            total,
        ),
        "proposals": (
            solves([colours]),
            mock.patch.object(Pricer, "proposals", lambda *_: ()),
            total,
        ),
    }
    row("hook", "with", "without")
    ratios = []
    for name, (runs, removal, measure) in cases.items():
        runs[0]()
        kept = geomean(measure(run()) for run in runs)
        with removal:
            removed = geomean(measure(run()) for run in runs)
        ratios.append(removed / kept)
        row(name, kept, removed)
    target("least gain of a hook", min(ratios), at_least=1.05)


PARTS = (gains,)
