"""Solves a Pyomo model, and gives the report back in Pyomo's terms."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

from pyomo.common.collections import ComponentMap
from pyomo.core import Suffix, TraversalStrategy
from pyomo.core.base.block import BlockData
from pyomo.core.staleflag import StaleFlagManager

from projcut.backends import is_direct
from projcut.core.options import Options
from projcut.runtime.clock import Clock
from projcut.solving import solve_model
from pyomo_projcut import versions
from pyomo_projcut.model import PyomoModel


class ReportLoader(versions.SolutionLoader):  # type: ignore[misc]
    """Making one runs the solve. It leaves the model untouched until it is told to load."""

    def __init__(self, block: BlockData, given: Mapping[str, Any], warm_start: bool) -> None:
        options = Options.of(given)
        clock = Clock(options.time_limit)
        if not is_direct(options.solver):
            from pyomo_projcut.catalogue import master_solver

            options = replace(options, solver=master_solver(options.solver))
        self.model = model = PyomoModel.main(block)
        families = model.families()
        self.problem = model.problem()
        if warm_start and options.start is None:
            options = replace(options, start=model.start())
        with model.borrowed():
            self.report = solve_model(self.problem, families, model, options, clock)
        StaleFlagManager.mark_all_as_stale()  # as after any solve, until values are loaded

    def get_number_of_solutions(self) -> int:
        return int(self.report.values is not None)

    def load_solution(self) -> None:
        self.load_vars()
        self.load_import_suffixes()

    def load_vars(self, vars_to_load: Sequence[Any] | None = None) -> None:
        if vars_to_load is not None or self.report.values is None:
            super().load_vars(vars_to_load)
            return
        for variable, number in zip(self.model.variables, self.report.values.tolist(), strict=True):
            if not variable.fixed:
                variable.set_value(number, skip_validation=True)
        StaleFlagManager.mark_all_as_stale(delayed=True)

    def get_vars(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        return self._by_variable(self.report.values, versions.NoSolutionError, vars_to_load)

    get_primals = get_vars  # its name before Pyomo 6.10.1

    def get_reduced_costs(self, vars_to_load: Sequence[Any] | None = None) -> Any:
        return self._by_variable(
            self.report.reduced_costs, versions.NoReducedCostsError, vars_to_load
        )

    def get_duals(self, cons_to_load: Sequence[Any] | None = None) -> dict[Any, float]:
        if self.report.duals is None:
            raise versions.NoDualsError()
        duals = dict(_known(self.model.constraints, self.report.duals))
        return duals if cons_to_load is None else {row: duals[row] for row in cons_to_load}

    def load_import_suffixes(self) -> None:
        """Fill `dual` and `rc` where prices are known, and empty them where they are not."""
        suffixes: dict[str, Any] = {}  # of two with one name, the outer one
        order = TraversalStrategy.BreadthFirstSearch
        for suffix in self.model.block.component_objects(Suffix, active=True, descent_order=order):
            if suffix.import_enabled():
                suffix.clear()
                suffixes.setdefault(suffix.local_name, suffix)
        if "dual" in suffixes and self.report.duals is not None:
            suffixes["dual"].update(self.get_duals())
        if "rc" in suffixes and self.report.reduced_costs is not None:
            suffixes["rc"].update(self.get_reduced_costs())

    def _by_variable(self, numbers: Any, missing: Any, wanted: Sequence[Any] | None) -> Any:
        if numbers is None:
            raise missing()
        pairs = _known(self.model.variables, numbers)
        if wanted is None:
            return ComponentMap(pair for pair in pairs if not pair[0].fixed)
        known = ComponentMap(pairs)
        return ComponentMap((variable, known[variable]) for variable in wanted if variable in known)


def _known(items: Sequence[Any], numbers: Any) -> Iterator[tuple[Any, float]]:
    pairs = zip(items, numbers.tolist(), strict=True)
    return (pair for pair in pairs if not math.isnan(pair[1]))
