"""Buy capacity in modules on a ring with chords, so that all traffic can be routed cheaply."""

import random

import pulp

import projcut
import pulp_projcut

NODES, MODULE = range(8), 20
EDGES = [(i, (i + 1) % 8) for i in NODES] + [(0, 4), (1, 5), (2, 6)]
ARCS = [*EDGES, *((j, i) for i, j in EDGES)]
random.seed(0)
price = {edge: random.randint(20, 60) for edge in EDGES}
traffic = {(source, node): random.randint(0, 5) for source in NODES for node in NODES}

# There is one flow for each source. The flows share the capacity of each edge.
prob = pulp.LpProblem("multicommodity")
modules = {(i, j): prob.add_variable(f"modules_{i}_{j}", 0, cat="Integer") for i, j in EDGES}
flow = {(s, i, j): prob.add_variable(f"flow_{s}_{i}_{j}", 0) for s in NODES for i, j in ARCS}
prob += pulp.lpSum(price[e] * modules[e] for e in EDGES) + 0.1 * pulp.lpSum(flow.values())
for (source, node), amount in traffic.items():
    if source != node:
        net = pulp.lpSum(flow[source, i, j] - flow[source, j, i] for i, j in ARCS if j == node)
        prob += net == amount
for i, j in EDGES:
    prob += pulp.lpSum(flow[s, i, j] + flow[s, j, i] for s in NODES) <= MODULE * modules[i, j]

# Solve in one piece first, for comparison.
solver = pulp_projcut.PROJCUT(msg=False, gapRel=0)
prob.solve(solver)
monolithic = prob.objective.value()
# Now the master chooses modules alone. Too few of them get a feasibility cut from the flows.
pulp_projcut.add_family(prob, projcut.Benders(flow))
prob.solve(solver)
print(f"Benders: {prob.objective.value():.1f}\nmonolithic: {monolithic:.1f}")
