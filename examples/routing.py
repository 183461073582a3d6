"""Vehicle routing with capacities and time windows: a column is a route, found by labelling.

The problem is from Solomon, "Algorithms for the vehicle routing and scheduling problems with time
window constraints". Routes are the ng-routes of Baldacci, Mingozzi and Roberti, "New route
relaxation and pricing strategies for the vehicle routing problem": a route remembers a customer
while it stays at places that have that customer as a neighbour, and may return once it forgets.
"""

import heapq

import numba
import numpy as np

import projcut

# What dominance compares: each level adds to the one before, and only the last is exact.
PRICE, LOAD, MEMORY = range(3)


class Routes(projcut.ColumnFamily):
    """A column is the distance, then the visits to each customer. Its tag is their order.

    `places` has a row of x, y, demand, ready time, due time and service time for the depot, and
    then one for each customer. A call gives up to `most` routes, the best first. With as many
    `neighbours` as customers, no route visits a customer twice.
    """

    def __init__(self, variables, places, capacity, most=50, neighbours=8):
        super().__init__(variables)
        places = np.array(places, dtype=float)
        self.capacity, self.most, self.demand = float(capacity), most, places[:, 2].copy()
        # Distances and times are whole tenths, so that windows are compared exactly.
        straight = np.linalg.norm(places[:, None, :2] - places[:, :2], axis=2)
        self.distance = np.floor(10 * straight).astype(np.int64)
        self.ready, due, service = np.rint(10 * places[:, 3:].T).astype(np.int64, order="C")
        if service[1:].min() <= 0:
            raise ValueError("Every customer needs a positive service time.")
        # Service outlasts the rounding of distances, so no detour saves time.
        self.leg = service[:, None] + self.distance
        self.due = np.minimum(due, due[0] - self.leg[:, 0])
        self.due[0] = due[0]

        self.near = np.zeros((len(places), len(places) // 64 + 1), dtype=np.int64)
        for i in range(1, len(places)):
            for j in [i, *1 + np.argsort(straight[i, 1:], kind="stable")[:neighbours]]:
                add(self.near[i], j)

    def price(self, prices):
        return self.search(prices, MEMORY)

    def price_quickly(self, prices):
        routes = list(self.search(prices, PRICE))
        if any(prices @ route.values < -1e-6 for route in routes):
            return routes
        return self.search(prices, LOAD)

    def price_within(self, prices, lower, upper):
        """Bar some customers, and make others so attractive that a route takes all if it can."""
        if lower[1:].max() > 1:  # no solution has a route that visits a customer twice
            return
        near, prices = self.near.copy(), prices.copy()
        for j in 1 + np.flatnonzero((lower[1:] > 0) | (upper[1:] == 1)):
            near[:, j >> 6] |= 1 << (j & 63)
        most = 3 * np.abs(prices[1:]).sum() + abs(prices[0]) * self.due[0] / 10
        prices[1:] += np.where(upper[1:] < 1, np.inf, -most * (lower[1:] > 0))
        for route in self.search(prices, MEMORY, near):
            if np.all((route.values >= lower) & (route.values <= upper)):
                yield route

    def search(self, prices, level, near=None):
        arc = prices[0] * self.distance / 10 + np.append(0, prices[1:])
        near = self.near if near is None else near
        totals, finished, parents = label_routes(
            arc, self.leg, self.ready, self.due, near, self.demand, self.capacity, level
        )
        wanted = np.clip(np.sum(totals < 0), 1, self.most)
        for label in finished[np.argsort(totals)[:wanted]].tolist():
            stops = []
            while label:
                k, i = divmod(label, len(prices))
                stops.insert(0, i)
                label = int(parents[i, k])
            column = np.bincount(stops, minlength=len(prices)).astype(float)
            column[0] = self.distance[[0, *stops], [*stops, 0]].sum() / 10
            yield projcut.Column(column, tag=stops)


def compiled(function):
    # Numba cannot share one cache between this file as a script and as a module.
    function.__qualname__ += f".{__name__}"
    return numba.njit(cache=True)(function)


@compiled
def add(bits, i):
    bits[i >> 6] |= 1 << (i & 63)


@compiled
def has(bits, i):
    return bits[i >> 6] >> (i & 63) & 1 == 1


@compiled
def doubled(table):
    wider = np.empty((len(table), 2 * table.shape[1]), table.dtype)
    for i in range(len(table)):
        for k in range(table.shape[1]):
            wider[i, k] = table[i, k]
    return wider


@compiled
def completion_bounds(arc, leg, ready, due, near, step):
    """Bound the price of getting home from each customer, for each `step` of time.

    Load is ignored, and memory only forbids going straight back.
    """
    shape = due.max() // step + 1, len(arc)
    best, second, after = np.full(shape, np.inf), np.full(shape, np.inf), np.zeros(shape, np.int64)
    for now in range(len(best) - 1, -1, -1):
        for i in range(1, len(arc)):
            if not ready[i] // step <= now <= due[i] // step:
                continue
            best[now, i] = arc[i, 0]
            for j in range(1, len(arc)):
                arrival = max(now * step + leg[i, j], ready[j])
                if j == i or arrival > due[j]:
                    continue
                then = arrival // step
                back = after[then, j] == i and has(near[j], i)
                price = arc[i, j] + (second[then, j] if back else best[then, j])
                if price < best[now, i]:
                    second[now, i], best[now, i], after[now, i] = best[now, i], price, j
                elif price < second[now, i]:
                    second[now, i] = price
    return best


@compiled
def dominated(prices, loads, memories, count, price, load, closed):
    """Return whether one of the first `count` labels at a place can do all that a new one can."""
    for k in range(count - 1, -1, -1):  # late labels tend to be the cheap ones
        if prices[k] <= price and loads[k] <= load:
            extra = 0
            for word in range(len(closed)):
                extra |= memories[k * len(closed) + word] & ~closed[word]
            if extra == 0:
                return True
    return False


@compiled
def label_routes(arc, leg, ready, due, near, demand, capacity, level):
    """Return the prices and last labels of routes, the cheapest among them, and all parents.

    Labels are settled in order of time, so only settled ones can dominate a new one.
    """
    size, words = near.shape
    step = max(1, leg[1:, 1:].min() // 4)
    to_go = completion_bounds(arc, leg, ready, due, near, step)

    # Label k at place i has the number k * size + i.
    count, lowest = np.zeros(size, np.int64), np.full(size, np.inf)
    prices, loads = np.zeros((size, 16)), np.zeros((size, 16))
    parents, memories = np.zeros((size, 16), np.int64), np.zeros((size, 16 * words), np.int64)
    memory, closed = np.zeros(words, np.int64), np.zeros(words, np.int64)
    anything, offered = np.full(words, -1), np.full((8, len(to_go), size), np.inf)
    waiting, cutoff = [(ready[0], 0.0, 0.0, 0, 0)], np.inf
    finished = []
    totals = []

    while waiting:
        time, price, load, i, parent = heapq.heappop(waiting)
        if level == PRICE and price >= lowest[i]:
            continue
        for word in range(words):
            memory[word] = memories[parent % size, parent // size * words + word] & near[i, word]
            closed[word] = memory[word]
        add(memory, i)
        add(closed, i)
        # What is out of reach counts as remembered, so that more labels dominate this one.
        for j in range(1, size):
            if time + leg[i, j] > due[j] or load + demand[j] > capacity:
                add(closed, j)
        allowed = closed if level == MEMORY else anything
        if dominated(prices[i], loads[i], memories[i], count[i], price, load, allowed):
            continue

        k = count[i]
        if k == prices.shape[1]:
            prices, loads = doubled(prices), doubled(loads)
            parents, memories = doubled(parents), doubled(memories)
        prices[i, k], loads[i, k], parents[i, k], lowest[i] = price, load, parent, price
        for word in range(words):
            memories[i, k * words + word] = memory[word]
        count[i] += 1

        if i > 0 and price + arc[i, 0] < cutoff:
            finished.append(k * size + i)
            totals.append(price + arc[i, 0])
            cutoff = max(price + arc[i, 0], 0.0)
        for j in range(1, size):
            arrival, onward = max(time + leg[i, j], ready[j]), price + arc[i, j]
            then = arrival // step
            if has(closed, j) or arrival > due[j] or onward + to_go[then, j] >= cutoff:
                continue
            if level != MEMORY:
                # A heuristic follows only the cheapest of the labels of similar time and load.
                band = int(7 * (load + demand[j]) / capacity) if level == LOAD else 0
                if onward >= offered[band, then, j] or (level == PRICE and onward >= lowest[j]):
                    continue
                offered[band, then, j] = onward
            heapq.heappush(waiting, (arrival, onward, load + demand[j], j, k * size + i))

    return np.array(totals), np.array(finished), parents


if __name__ == "__main__":
    import pyomo.environ as pyo

    import pyomo_projcut

    random = np.random.default_rng(0)
    customers = range(30)
    places = [(35, 35, 0, 0, 260, 0)]
    for _ in customers:
        x, y, demand, ready = random.integers([0, 0, 5, 20], [70, 70, 30, 160])
        places.append((x, y, demand, ready, ready + 40, 10))

    # The master only demands one visit to each customer. Integer visits make routes integer.
    model = pyo.ConcreteModel()
    model.distance = pyo.Var(domain=pyo.NonNegativeReals)
    model.visits = pyo.Var(customers, domain=pyo.Integers)
    model.served = pyo.Constraint(customers, rule=lambda m, i: m.visits[i] == 1)
    model.least = pyo.Objective(expr=model.distance)
    variables = [model.distance, *model.visits.values()]
    pyomo_projcut.add_family(model, Routes(variables, places, capacity=100))

    solver = pyo.SolverFactory("projcut")
    solver.solve(model)
    print(f"bound: {solver.report.bound:.2f}")
    print(f"{solver.report.status} solution: {solver.report.objective:.2f}")
    for route in solver.report.columns():
        print(*route.tag)
