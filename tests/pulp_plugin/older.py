"""Lends PuLP before 3.3.1 the one newer method with which the tests build their problems."""

import sys
from pathlib import Path

import pulp


def add_variable(_problem, *arguments, **keywords):
    caller = Path(sys._getframe(1).f_code.co_filename)
    assert caller.parent.name != "pulp_projcut", "users of this PuLP have no add_variable"
    return pulp.LpVariable(*arguments, **keywords)


def rows_of(problem):
    rows = problem.constraints
    return rows() if callable(rows) else list(rows.values())


if not hasattr(pulp.LpProblem, "add_variable"):
    pulp.LpProblem.add_variable = add_variable
