"""What each hook that exists for speed is worth: the same solve with it, and without."""

from dataclasses import replace
from unittest import mock

import projcut
from benchmarks import data, integer, patterns, strategies, two_stage
from benchmarks.harness import row, target
from projcut.contracts.hooks import Effort
from projcut.engine.columns.anchor import Anchor
from projcut.engine.columns.pricer import Pricer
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
    query = Pricer.query
    return mock.patch.object(Pricer, "query", lambda *given: replace(query(*given), caps=None))


def seconds_to_a_point(report):
    return next(
        (now.seconds for now in report.history if now.objective is not None), report.seconds
    )


def worth():
    """Seconds with the hook and without; for guesses, until the first feasible point."""
    facility = strategies.benders(*two_stage.stochastic_facility(100))
    sites = strategies.benders(*two_stage.stochastic_facility(30, integer=True))
    czprob = data.netlib("czprob"), projcut.GammaRobust(gamma=50, deviation=0.01)
    pilot, jobs = strategies.robust("pilotwe"), data.assignment("d05100")
    order = data.cutting_stock("wascher.txt", 1)
    whole, first = (lambda report: report.seconds), seconds_to_a_point
    cases = {
        "guess": (lambda: integer.tour("ch150")[1], silent(Separator, "guess"), first),
        "restriction": (
            lambda: strategies.solve(pilot, "projection"),
            silent(Separator, "restriction"),
            first,
        ),
        "lift, robust": (
            lambda: projcut.solve(*czprob, time_limit=20),
            silent(Separator, "lift"),
            whole,
        ),
        "lift, Benders": (lambda: strategies.solve(facility), silent(Separator, "lift"), whole),
        "effort": (lambda: projcut.solve(*sites), without_effort(), whole),
        "outline": (lambda: strategies.solve(jobs), silent(Anchor, "hint"), whole),
        "caps": (lambda: patterns.as_columns(*order, integer=True), without_caps(), whole),
    }
    row("hook", "with", "without")
    ratios = []
    for name, (solve, removal, measure) in cases.items():
        solve()
        kept = measure(solve())
        with removal:
            removed = measure(solve())
        ratios.append(removed / kept)
        row(name, kept, removed)
    target("least gain of a hook", min(ratios), at_least=1.1)


PARTS = (worth,)
