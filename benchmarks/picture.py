"""Draws the README's picture: ``python -m benchmarks.picture``."""

import projcut
from benchmarks import stochastic_models

problem, second = stochastic_models.network(200, 50, 100)
plain, projected = (
    projcut.solve(problem, projcut.Benders(second), strategy=name, relax=True)
    for name in ("kelley", "projection")
)
axes = projected.plot(plain, against="rounds")
axes.set_title("Benders on a network-design LP")
axes.figure.savefig("docs/convergence.png", dpi=110)
