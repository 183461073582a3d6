"""A portfolio whose return is guaranteed if at most Γ of 150 assets disappoint.

The data are those of Bertsimas and Sim, "The Price of Robustness".
"""

import math

import pyomo.environ as pyo

import projcut
import pyomo_projcut

N = 150
expected = {i: 1.15 + 0.05 * i / N for i in range(1, N + 1)}
risk = {i: 0.05 / (3 * N) * math.sqrt(2 * i * N * (N + 1)) for i in expected}

print("gamma  expected  guaranteed  assets")
for gamma in (0, 5, 10, 20, 45):
    model = pyo.ConcreteModel()
    model.share = pyo.Var(list(expected), domain=pyo.NonNegativeReals)
    model.budget = pyo.Constraint(expr=sum(model.share.values()) == 1)
    model.gain = pyo.Objective(
        expr=sum(expected[i] * model.share[i] for i in expected), sense=pyo.maximize
    )
    # The uncertain row is the objective. The function gives each coefficient's largest deviation.
    robust = projcut.GammaRobust(
        model.gain, gamma=gamma, deviation=lambda _, share, __: risk[share.index()]
    )
    pyomo_projcut.add_family(model, robust)

    solver = pyo.SolverFactory("projcut")
    solver.solve(model)
    # The model's own objective is the expected return. The report's is the worst case.
    held = sum(share.value > 1e-9 for share in model.share.values())
    print(f"{gamma:5}  {model.gain():8.4f}  {solver.report.objective:10.4f}  {held:6}")
