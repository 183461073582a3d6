"""Ellipsoidal rows against conic solvers, in CPU seconds. Needs clarabel, and rsome with ecos."""

import numpy as np
import pyscipopt
from pyomo.common.tee import capture_output
from scipy import sparse

import projcut
from benchmarks import data
from benchmarks.harness import close, cpu_timed, geomean, row, target

RADIUS, DEVIATION = 2.0, 0.01


def _sides(problem):
    """Yield each side of an inequality as its variables, coefficients and right-hand side."""
    for i in np.flatnonzero(problem.row_lower != problem.row_upper):
        entries = slice(*problem.matrix.indptr[i : i + 2])
        for sign, rhs in ((1, problem.row_upper[i]), (-1, -problem.row_lower[i])):
            if np.isfinite(rhs) and entries.stop > entries.start:
                yield problem.matrix.indices[entries], sign * problem.matrix.data[entries], rhs


def by_clarabel(problem, radius=RADIUS, deviation=DEVIATION):
    """Return the optimum of a minimisation, or None if Clarabel finds none."""
    import clarabel

    width, equal = len(problem.cost), problem.row_lower == problem.row_upper
    eye, low, high = (
        sparse.eye_array(width, format="csr"),
        np.isfinite(problem.lower),
        np.isfinite(problem.upper),
    )
    rows, rhs = (
        [problem.matrix[equal], -eye[low], eye[high]],
        [problem.row_upper[equal], -problem.lower[low], problem.upper[high]],
    )
    cones = [
        clarabel.ZeroConeT(int(equal.sum())),
        clarabel.NonnegativeConeT(int(low.sum() + high.sum())),
    ]
    for index, values, side in _sides(problem):
        places = np.append(0 * index, 1 + np.arange(len(index))), np.tile(index, 2)
        rows.append(
            sparse.coo_array(
                (np.append(values, radius * deviation * values), places), (1 + len(index), width)
            )
        )
        rhs.append(np.append(side, 0 * values))
        cones.append(clarabel.SecondOrderConeT(1 + len(index)))
    settings = clarabel.DefaultSettings()
    settings.verbose, settings.max_iter, settings.max_threads = False, 500, 1
    settings.tol_gap_rel = settings.tol_feas = 1e-9
    matrices = (
        sparse.csc_matrix((width, width)),
        problem.cost,
        sparse.csc_matrix(sparse.vstack(rows)),
    )
    solution = clarabel.DefaultSolver(*matrices, np.concatenate(rhs), cones, settings).solve()
    return solution.obj_val + problem.offset if str(solution.status) == "Solved" else None


def by_rsome(problem):
    """The cone is written out, which RSOME builds far sooner than a `forall` for each row."""
    import rsome
    from rsome import eco_solver, ro

    model, equal = ro.Model(), problem.row_lower == problem.row_upper
    x, low, high = (
        model.dvar(len(problem.cost)),
        np.isfinite(problem.lower),
        np.isfinite(problem.upper),
    )
    model.min(problem.cost @ x)
    if equal.any():
        model.st(problem.matrix[equal].toarray() @ x == problem.row_upper[equal])
    for sign, has, bound in ((-1, low, problem.lower), (1, high, problem.upper)):
        if has.any():
            model.st(sign * x[has] <= sign * bound[has])
    for index, values, side in _sides(problem):
        model.st(values @ x[index] + rsome.norm(RADIUS * DEVIATION * values * x[index]) <= side)
    with capture_output(capture_fd=True):  # ECOS prints whatever it is told
        model.solve(eco_solver, display=False)
    return model.get() if model.optimal() else None


def netlib():
    """The Netlib models with radius 2 and 1% deviation. RSOME's time includes its building."""
    family = projcut.EllipsoidalRobust(radius=RADIUS, deviation=DEVIATION)
    row("model", "rounds", "projcut", "Clarabel", "RSOME", "difference")
    errors, over_clarabel, over_rsome, proven = [], [], [], []
    for name in dict.fromkeys(case["instance"] for case in data.reference("netlib")):
        problem = data.netlib(name)
        ours, report = cpu_timed(projcut.solve, problem, family, threads=1)
        conic, value = cpu_timed(by_clarabel, problem)
        slow = cpu_timed(by_rsome, problem)[0] if problem.matrix.shape[0] < 10_000 else None
        proven.append(report.status in ("optimal", "infeasible"))
        if value is not None:
            errors.append(abs(report.objective - value) / max(abs(value), 1))
        over_clarabel.append(conic / ours)
        over_rsome += [slow / ours] if slow else []
        row(
            name,
            report.iterations,
            ours,
            conic,
            slow,
            report.status if value is None else errors[-1],
        )
    row("over bare Clarabel", geomean(over_clarabel))
    target("proven", sum(proven), at_least=len(proven))
    target(
        f"difference from Clarabel, on the {len(errors)} that it solves", max(errors), at_most=1e-6
    )
    target("speed-up over RSOME with ECOS", geomean(over_rsome), at_least=2)


def assets(seed, count=200):
    """Return means and spreads, where a higher return comes with a higher risk."""
    random = np.random.default_rng(seed)
    spread = random.uniform(0.05, 0.4, count)
    return 0.02 + 0.3 * spread + random.normal(0, 0.02, count), spread


def portfolio(mean, spread, most, radius):
    count, eye = len(mean), sparse.eye_array(len(mean))
    matrix = sparse.block_array(
        [[np.ones((1, count)), None], [None, np.ones((1, count))], [eye, -eye]]
    )
    sides = [1, *[-np.inf] * (1 + count)], [1, most, *[0] * count]
    integer = np.arange(2 * count) >= count
    problem = projcut.Problem(
        np.pad(mean, (0, count)), matrix, *sides, upper=1, integer=integer, maximize=True
    )
    family = projcut.EllipsoidalRobust(
        ["objective"], radius=radius, deviation=dict(enumerate(spread))
    )
    return projcut.solve(problem, family, threads=1, time_limit=60)


def by_scip(mean, spread, most, radius):
    """Return the best objective, and the gap."""
    model, total = pyscipopt.Model(), pyscipopt.quicksum
    weights, held = ([model.addVar("", kind, 0, 1) for _ in mean] for kind in "CB")
    risk = model.addVar()
    model.addCons(total(weights) == 1), model.addCons(total(held) <= most)
    for weight, is_held in zip(weights, held, strict=True):
        model.addCons(weight <= is_held)
    model.addCons(
        pyscipopt.sqrt(total((s * w) ** 2 for s, w in zip(spread, weights, strict=True))) <= risk
    )
    model.setObjective(
        total(m * w for m, w in zip(mean, weights, strict=True)) - radius * risk, "maximize"
    )
    model.hideOutput()
    model.setParams({"limits/gap": 1e-4, "limits/time": 60})
    model.optimize()
    return model.getObjVal(), model.getGap()


def portfolios():
    """200 assets with a limit on how many are held, against SCIP on the cone model, for 60 s."""
    portfolio(*assets(0, 10), 3, 1.0)
    row("held, radius", "projcut", "gap", "SCIP", "gap")
    ratios = []
    for seed, (most, radius) in enumerate(((5, 0.25), (10, 0.5), (20, 0.5), (20, 1.0), (40, 1.0))):
        ours, report = cpu_timed(portfolio, *assets(seed), most, radius)
        slow, (value, gap) = cpu_timed(by_scip, *assets(seed), most, radius)
        assert value <= report.bound + 1e-5 and (
            max(gap, report.gap) > 1e-4 or close(report.objective, value, 1e-4)
        )
        ratios.append(slow / ours)
        row(f"{most}, {radius}", ours, report.gap, slow, gap)
    target("speed-up", geomean(ratios), at_least=1)


PARTS = (netlib, portfolios)
