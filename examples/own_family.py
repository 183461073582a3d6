"""A family of your own, with a projection. It works unchanged under Pyomo and PuLP."""

import numpy as np

import projcut


class Ball(projcut.ConstraintFamily):
    """The variables lie within a distance of 1 from the origin."""

    # Required: yield a cut that x violates, or nothing if x is feasible.
    def separate(self, x):
        if (radius := np.linalg.norm(x)) > 1:
            yield projcut.Cut.at_most(x / radius, 1)

    # Optional: how far the feasible point x can move along d, and the cut that stops it.
    def project(self, x, d):
        if np.linalg.norm(x + d) <= 1:
            return projcut.Step(1, [])
        # The positive root of |x + t d|^2 = 1, and the tangent there.
        length = (np.sqrt((x @ d) ** 2 + (d @ d) * max(0, 1 - x @ x)) - x @ d) / (d @ d)
        pierce = x + length * d
        return projcut.Step(length, [projcut.Cut.at_most(pierce, np.linalg.norm(pierce))])

    # Optional: it saves projcut the search for a first inner point.
    def interior_point(self):
        return np.zeros(len(self.variables))


gains = np.arange(1.0, 9.0)
problem = projcut.Problem(gains, lower=-1, upper=1, maximize=True)
print(f"The optimum is {np.linalg.norm(gains):.4f}. After 40 rounds:")
# Stop both early. Only projection has a feasible point by then.
for strategy in ("kelley", "projection"):
    report = projcut.solve(problem, Ball(range(8)), strategy=strategy, max_iterations=40)
    found = "no feasible point" if report.objective is None else f"{report.objective:.4f}"
    print(f"{strategy:>12}: {found}, bound {report.bound:.4f}")
