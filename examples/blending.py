"""Mix the cheapest feed that meets its label, although the ingredients' contents vary."""

import pulp

import projcut
from pulp_projcut import PROJCUT, add_family

# Euros a tonne; then the mean and the standard deviation of protein and of fat, in percent.
INGREDIENTS = {
    "barley": (190, (12.0, 0.6), (2.3, 0.2)),
    "oats": (205, (11.9, 0.5), (5.6, 0.5)),
    "sesame": (330, (41.8, 4.5), (11.1, 1.8)),
    "groundnut": (345, (52.1, 0.8), (1.3, 0.3)),
}
LABEL = {"protein": 21, "fat": 5}

# A radius is a quantile of the normal distribution, and says how often each line of the label
# holds.
for radius, promise in ((0, "50%"), (1.645, "95%"), (2.326, "99%")):
    prob = pulp.LpProblem("feed")
    share = {name: prob.add_variable(name, 0) for name in INGREDIENTS}
    prob += pulp.lpSum(facts[0] * share[name] for name, facts in INGREDIENTS.items())
    prob += pulp.lpSum(share.values()) == 1
    # A coefficient's deviation is its standard deviation, under the key (constraint, variable).
    deviation = {}
    for k, (nutrient, least) in enumerate(LABEL.items(), start=1):
        content = pulp.lpSum(facts[k][0] * share[name] for name, facts in INGREDIENTS.items())
        prob += content >= least, nutrient
        deviation |= {(nutrient, name): facts[k][1] for name, facts in INGREDIENTS.items()}

    # With no constraints named, all inequalities are protected.
    add_family(prob, projcut.EllipsoidalRobust(radius=radius, deviation=deviation))
    prob.solve(solver := PROJCUT(msg=False))
    mix = ", ".join(f"{name} {x.value():.0%}" for name, x in share.items())
    print(f"each line met {promise} of the time: {solver.report.objective:.2f} euros, {mix}")
