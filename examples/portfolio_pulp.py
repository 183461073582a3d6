"""A portfolio whose return is guaranteed if at most Γ of 150 assets disappoint.

The data are those of Bertsimas and Sim, "The Price of Robustness".
"""

import math

import pulp

import projcut
import pulp_projcut

N = 150
expected = {f"asset{i}": 1.15 + 0.05 * i / N for i in range(1, N + 1)}
risk = {f"asset{i}": 0.05 / (3 * N) * math.sqrt(2 * i * N * (N + 1)) for i in range(1, N + 1)}

print("gamma  expected  guaranteed  assets")
for gamma in (0, 5, 10, 20, 45):
    prob = pulp.LpProblem("portfolio", pulp.LpMaximize)
    shares = [prob.add_variable(name, 0) for name in expected]
    prob += pulp.lpSum(expected[share.name] * share for share in shares)
    prob += pulp.lpSum(shares) == 1
    # The uncertain row is the objective. The function gives each coefficient's largest deviation.
    robust = projcut.GammaRobust(
        prob.objective, gamma=gamma, deviation=lambda _, share, __: risk[share.name]
    )
    pulp_projcut.add_family(prob, robust)

    solver = pulp_projcut.PROJCUT(msg=False)
    prob.solve(solver)
    # The model's own objective is the expected return. The report's is the worst case.
    held = sum(share.value() > 1e-9 for share in shares)
    print(f"{gamma:5}  {prob.objective.value():8.4f}  {solver.report.objective:10.4f}  {held:6}")
