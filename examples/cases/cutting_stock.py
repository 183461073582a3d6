r"""
Cutting stock, in PuLP
======================

A paper mill cuts rolls of 5.6 m into the widths that its customers order. How few rolls are enough?
There are thousands of ways to cut a roll. projcut generates only the patterns that help, and proves
that no solution needs fewer rolls.

The model
---------

A pattern :math:`a` says how many pieces :math:`a_i` of each width :math:`w_i` come from one roll,
so :math:`\sum_i w_i a_i \le 5.6`. It is used :math:`\lambda_a` times:

.. math::

    \min \quad & \text{rolls} \\
    \text{s.t.} \quad
    & \text{made}_i = \text{ordered}_i \quad \text{for each width } i \\
    & (\text{made}, \text{rolls}) = \sum_a \lambda_a \, (a, 1), \qquad \lambda_a = 0, 1, 2, \dots

You write the first two lines. The third is a family of columns.
"""

# %%
# The orders
# ----------

import matplotlib.pyplot as plt
import pulp

import projcut
import pulp_projcut

ROLL = 5.6  # metres
ordered = {0.52: 31, 0.68: 24, 0.85: 19, 1.1: 26, 1.38: 22, 1.65: 17, 1.93: 20, 2.15: 14}

# %%
# The master
# ----------
# Nothing ties ``made`` to ``rolls`` yet. As they are integer, each pattern will be used a whole
# number of times.

prob = pulp.LpProblem("paper")
made = [prob.add_variable(f"made_{k}", 0, cat="Integer") for k in range(len(ordered))]
rolls = prob.add_variable("rolls", 0, cat="Integer")
prob += rolls
for pieces, quantity in zip(made, ordered.values(), strict=True):
    prob += pieces == quantity

# %%
# The patterns
# ------------
# ``PatternColumns`` adds the third line of the model. It finds each new pattern by solving a
# knapsack problem, and branches until the solution is integer. In the log, ``columns`` counts the
# patterns so far. The bound is rounded up, as half a roll is of no use.

family = projcut.PatternColumns(made, rolls, lengths=list(ordered), stock=ROLL)
pulp_projcut.add_family(prob, family)
solver = pulp_projcut.PROJCUT()
status = prob.solve(solver)

# %%
# The answer
# ----------
# ``report.columns()`` gives the patterns in use. A column's ``values`` are its pieces of each width
# and then its one roll, and its ``weight`` is how often it is cut.

patterns = sorted(solver.report.columns(), key=lambda column: column.weight)
figure, axes = plt.subplots(figsize=(8, 1 + 0.35 * len(patterns)), layout="constrained")
for row, pattern in enumerate(patterns):
    axes.barh(row, ROLL, color="0.85")
    left = 0.0
    for k, width in reversed(list(enumerate(ordered))):
        for _ in range(round(pattern.values[k])):
            axes.barh(row, width, left=left, color=plt.cm.Pastel1(k), edgecolor="0.3")
            axes.text(left + width / 2, row, width, ha="center", va="center")
            left += width
axes.set_yticks(range(len(patterns)), [f"{pattern.weight:.0f} ×" for pattern in patterns])
waste = 1 - sum(width * count for width, count in ordered.items()) / (ROLL * rolls.value())
axes.set(title=f"{rolls.value():.0f} rolls, with {waste:.1%} waste", xlabel="m", xlim=(0, ROLL))
plt.show()
