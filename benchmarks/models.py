"""Problems given as arrays, rewritten for Pyomo, PuLP and bare HiGHS."""

import highspy
import numpy as np
from scipy import sparse

import projcut


def finite(bound):
    return float(bound) if np.isfinite(bound) else None


def terms(problem, i):
    matrix = problem.matrix
    entries = slice(matrix.indptr[i], matrix.indptr[i + 1])
    return zip(matrix.indices[entries].tolist(), matrix.data[entries].tolist(), strict=True)


def to_pyomo(problem):
    """Return a model with the variables `x`, the constraints `rows` and the objective `cost`."""
    import pyomo.environ as pyo

    def constraint(m, i):
        lower, upper = finite(problem.row_lower[i]), finite(problem.row_upper[i])
        body = pyo.quicksum(a * m.x[j] for j, a in terms(problem, i))
        if type(body) is int:
            body = 0 * m.x[0]
        if lower is None and upper is None:
            return pyo.Constraint.Skip
        return body == lower if lower == upper else (lower, body, upper)

    model = pyo.ConcreteModel()
    model.x = pyo.Var(
        range(len(problem.cost)),
        bounds=lambda _, j: (finite(problem.lower[j]), finite(problem.upper[j])),
        domain=lambda _, j: pyo.Integers if problem.integer[j] else pyo.Reals,
    )
    model.rows = pyo.Constraint(range(problem.matrix.shape[0]), rule=constraint)
    cost = pyo.quicksum(c * model.x[j] for j, c in enumerate(problem.cost.tolist()) if c)
    sense = pyo.maximize if problem.maximize else pyo.minimize
    model.cost = pyo.Objective(expr=cost + problem.offset, sense=sense)
    return model


def quiet_highs():
    """Return Pyomo's `highs`, without the remarks that it prints when a model changes."""
    import pyomo.environ as pyo

    solver = pyo.SolverFactory("highs")
    solver.options["output_flag"] = False
    return solver


def to_pulp(problem):
    """Return a problem and its variables. A ranged row becomes two constraints."""
    import pulp

    prob = pulp.LpProblem("arrays", pulp.LpMaximize if problem.maximize else pulp.LpMinimize)
    x = [
        prob.add_variable(
            f"x{j}", finite(lower), finite(upper), "Integer" if whole else "Continuous"
        )
        for j, (lower, upper, whole) in enumerate(
            zip(problem.lower, problem.upper, problem.integer, strict=True)
        )
    ]
    prob += pulp.lpSum(c * x[j] for j, c in enumerate(problem.cost.tolist())) + problem.offset
    for i, (lower, upper) in enumerate(zip(problem.row_lower, problem.row_upper, strict=True)):
        body = pulp.lpSum(a * x[j] for j, a in terms(problem, i))
        if lower == upper:
            prob += body == float(lower)
            continue
        if np.isfinite(lower):
            prob += body >= float(lower)
        if np.isfinite(upper):
            prob += body <= float(upper)
    return prob, x


def to_highs(problem, **options):
    model, matrix = highspy.Highs(), problem.matrix
    for name, value in {"output_flag": False, **options}.items():
        model.setOptionValue(name, value)
    model.passModel(
        *(*matrix.shape[::-1], matrix.nnz, int(highspy.MatrixFormat.kRowwise)),
        *(-1 if problem.maximize else 1, problem.offset, problem.cost),
        *(problem.lower, problem.upper, problem.row_lower, problem.row_upper),
        *(matrix.indptr.astype(np.int32), matrix.indices.astype(np.int32), matrix.data),
        problem.integer.astype(np.int32),
    )
    return model


def compact_robust(problem, gamma, deviation):
    """Return Bertsimas and Sim's compact model, with every inequality uncertain.

    Each side of a row gets a variable z, and each of its terms a variable p and a row
    z + p >= deviation |a x|, or two rows where the sign of x is open. `gamma` may be one a row.
    """
    width = len(problem.cost)
    entries, lower, upper = [], [], []

    def add_row(pairs, low, high):
        entries.extend((len(lower), j, a) for j, a in pairs)
        lower.append(low)
        upper.append(high)

    for i, (low, high) in enumerate(zip(problem.row_lower, problem.row_upper, strict=True)):
        nominal = list(terms(problem, i))
        if low == high:
            add_row(nominal, low, high)
            continue
        if not (np.isfinite(low) or np.isfinite(high)):
            continue
        z, width = width, width + 1 + len(nominal)
        budget = float(gamma[i] if np.ndim(gamma) else gamma)
        protection = [(z, budget), *((p, 1.0) for p in range(z + 1, width))]
        if np.isfinite(high):
            add_row(nominal + protection, -np.inf, high)
        if np.isfinite(low):
            add_row(nominal + [(j, -a) for j, a in protection], low, np.inf)
        for p, (j, a) in enumerate(nominal, start=z + 1):
            signs = [1] if problem.lower[j] >= 0 else [-1] if problem.upper[j] <= 0 else [1, -1]
            for sign in signs:
                add_row([(z, 1.0), (p, 1.0), (j, -sign * deviation * abs(a))], 0.0, np.inf)

    row, column, value = zip(*entries, strict=True) if entries else ([], [], [])
    extra = (0, width - len(problem.cost))
    return projcut.Problem(
        np.pad(problem.cost, extra),
        sparse.coo_array((value, (row, column)), shape=(len(lower), width)),
        lower,
        upper,
        np.pad(problem.lower, extra),
        np.pad(problem.upper, extra, constant_values=np.inf),
        integer=np.pad(problem.integer, extra),
        maximize=problem.maximize,
        offset=problem.offset,
    )


def part(problem, rows, variables):
    """Return the problem with only these rows and variables, in this order, and no offset."""
    rows, variables = np.array(rows, int), np.array(variables, int)
    return projcut.Problem(
        problem.cost[variables],
        problem.matrix[rows][:, variables],
        *(problem.row_lower[rows], problem.row_upper[rows]),
        *(problem.lower[variables], problem.upper[variables]),
        integer=problem.integer[variables],
        maximize=problem.maximize,
    )
