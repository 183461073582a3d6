"""Tests a first stage on scenarios that it was not chosen for."""

from __future__ import annotations

from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from projcut.contracts.backend import Outcome
from projcut.core.arrays import Sparse
from projcut.core.errors import SolverError
from projcut.core.symbols import describe
from projcut.core.tolerances import RESOLUTION
from projcut.families.sample import SampledCosts
from projcut.families.scenarios.probabilities import Weighted
from projcut.families.scenarios.reduction import SolvedScenarios
from projcut.families.scenarios.scenario import check_sense
from projcut.runtime.clock import Clock
from projcut.solvers import solve


@dataclass(frozen=True, eq=False, repr=False)
class ScenarioCosts(SampledCosts):
    """The result of `Scenarios.evaluate`.

    Attributes
    ----------
    costs
        For each key, in order: the main model's objective plus the scenario's. It is infinitely bad
        where the scenario is infeasible.
    mean, interval
        Their mean, and its 95% confidence interval.
    infeasible
        The keys of the scenarios that have no solution for this first stage.
    """

    infeasible: list[Any]


def costs_of(solved: SolvedScenarios, pairs: Weighted) -> ScenarioCosts:
    costs = np.array([solved.cost + _cost(solved, key) for key, _ in pairs])
    infeasible = [key for (key, _), cost in zip(pairs, costs, strict=True) if cost == np.inf]
    return ScenarioCosts(solved.sense * costs + 0.0, np.array([p for _, p in pairs]), infeasible)


def _cost(solved: SolvedScenarios, key: Any) -> float:
    built, x = solved.builder(key), solved.first
    check_sense(key, built, solved.sense)
    program, copies = built.program.relaxed() if solved.relax else built.program, built.copies
    rows = Sparse.identity(len(copies)).renumber(copies)
    program = program.with_rows(rows, program.lower[copies], program.upper[copies])
    program = replace(program, integer=program.integer & ~np.isin(np.arange(program.width), copies))
    at = np.zeros(program.width)
    at[copies] = np.abs(x)
    terms = program.rows.with_values(np.abs(program.rows.value)).dot(at)
    program = program.with_bounds(copies, x, x).without_fixed_terms()
    # A first stage that only just suffices may miss that by the tolerance of its solve.
    for room in (0 * terms, RESOLUTION * terms):
        wider = replace(
            program, row_lower=program.row_lower - room, row_upper=program.row_upper + room
        )
        if (result := solve(wider, Clock())).outcome is not Outcome.INFEASIBLE:
            break
    if result.outcome is Outcome.OPTIMAL and result.point is not None:
        return program.value(result.point)
    if result.outcome in (Outcome.INFEASIBLE, Outcome.UNBOUNDED):
        return np.inf if result.outcome is Outcome.INFEASIBLE else -np.inf
    raise SolverError(
        f"Scenario {describe(key)} could not be solved ({result.message}). "
        "Look for very large or very small numbers in it."
    )
