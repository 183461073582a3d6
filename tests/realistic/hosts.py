"""One problem in each language, behind the same few methods."""

import numpy as np
import pulp
import pyomo.environ as pyo

import projcut
import pulp_projcut
import pyomo_projcut
from benchmarks.models import finite, terms, to_pyomo


class Arrays:
    """`x` holds the variables, and `rows` the constraints that stand for each row."""

    def __init__(self, problem):
        self.problem, self.families = problem, []
        self.x = list(range(len(problem.cost)))
        self.rows = [[i] for i in range(problem.matrix.shape[0])]

    def add(self, family):
        self.families.append(family)

    def solve(self, **options):
        """Return the report, and the loaded values or None."""
        report = projcut.solve(self.problem, self.families, **options)
        return report, report.values


class Language:
    def constraint(self, coefficients, lower, upper):
        body = sum(a * x for a, x in zip(coefficients.tolist(), self.x, strict=True) if a)
        if lower == upper:
            return body == float(upper)
        return body <= float(upper) if np.isfinite(upper) else body >= float(lower)

    def point(self):
        """Return the variables' values. One that nothing refers to may have none."""
        values = np.array(self.values(), float)
        idle = np.clip(0, self.problem.lower, self.problem.upper)
        return np.where([value is None for value in self.values()], idle, values)

    def loaded(self, report):
        untouched = all(value is None for value in self.values())
        return report, None if untouched and report.objective is None else self.point()


class Pyomo(Language):
    def __init__(self, problem):
        self.problem, self.model = problem, to_pyomo(problem)
        self.x = list(self.model.x.values())
        self.rows = [[row] for row in self.model.rows.values()]

    def values(self):
        return [x.value for x in self.x]

    def add(self, family):
        pyomo_projcut.add_family(self.model, family)

    def add_rule(self, rule, integer_only):
        @self.model.LazyConstraint(integer_only=integer_only)
        def lazy(_):
            return [self.constraint(*row) for row in rule(self.point())]

    def add_pricing(self, family, variables, count):
        @self.model.LazyColumns(variables=variables, count=count)
        def columns(_, prices):
            yield from family.price(prices)

        self.model.columns.within(lambda _, *arguments: family.price_within(*arguments))

    def solve(self, log=False, **options):
        solver = pyo.SolverFactory("projcut")
        solver.solve(self.model, tee=log, **options)
        return self.loaded(solver.report)


class Pulp(Language):
    def __init__(self, problem):
        self.problem = problem
        prob = pulp.LpProblem("twin", pulp.LpMaximize if problem.maximize else pulp.LpMinimize)
        kinds = np.where(problem.integer, "Integer", "Continuous").tolist()
        x = [
            prob.add_variable(f"x{j}", finite(problem.lower[j]), finite(problem.upper[j]), kind)
            for j, kind in enumerate(kinds)
        ]
        cost = pulp.lpSum(c * x[j] for j, c in enumerate(problem.cost.tolist()) if c)
        prob += cost + problem.offset
        self.prob, self.x, self.rows = prob, x, []
        for i, sides in enumerate(zip(problem.row_lower, problem.row_upper, strict=True)):
            body, (lower, upper) = pulp.lpSum(a * x[j] for j, a in terms(problem, i)), sides
            parts = [body == float(lower)] if lower == upper else []
            parts += [body >= float(lower)] if -np.inf < lower < upper else []
            parts += [body <= float(upper)] if lower < upper < np.inf else []
            self.rows.append([f"row{i}_{k}" for k in range(len(parts))])
            for part, name in zip(parts, self.rows[-1], strict=True):
                prob += part, name
        known = {variable.name for variable in prob.variables()}
        for variable in x:
            if variable.name not in known:
                prob.addVariable(variable)

    def values(self):
        return [x.value() for x in self.x]

    def add(self, family):
        pulp_projcut.add_family(self.prob, family)

    def add_rule(self, rule, integer_only):
        @pulp_projcut.lazy_constraints(self.prob, integer_only=integer_only)
        def lazy(_):
            return [self.constraint(*row) for row in rule(self.point())]

    def add_pricing(self, family, variables, count):
        @pulp_projcut.lazy_columns(self.prob, variables, count=count)
        def columns(_, prices):
            yield from family.price(prices)

        columns.within(lambda _, *arguments: family.price_within(*arguments))

    def solve(self, log=False, **options):
        solver = pulp_projcut.PROJCUT(msg=log, **options)
        self.prob.solve(solver)
        return self.loaded(solver.report)


HOSTS = {"arrays": Arrays, "pyomo": Pyomo, "pulp": Pulp}
