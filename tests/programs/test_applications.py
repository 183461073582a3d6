import itertools
import re
import runpy
from pathlib import Path

import numpy as np
import pytest

import projcut
from benchmarks import applications
from benchmarks.data import reference
from tests.support import Catalogue, assert_agrees, needs_data, truth, with_columns

EXAMPLES = Path(__file__).parents[2] / "examples"


@pytest.mark.parametrize("name", ["lot_sizing", "scheduling", "routing"])
def test_an_example_prints_its_bound(name, capsys):
    runpy.run_path(str(EXAMPLES / f"{name}.py"), run_name="__main__")
    assert re.search(r"^bound: [1-9]\d*\.\d+", capsys.readouterr().out, re.MULTILINE)


def assert_same_optimum(model, whole):
    report, (status, optimum) = projcut.solve(*model), truth(whole)
    assert report.status == status, report.message
    if optimum is not None:
        assert [report.bound, report.objective] == pytest.approx([optimum] * 2, rel=2e-6, abs=1e-5)


def random_lot_sizing(random):
    demand = random.integers(10, 60, (3, 6)) * (random.random((3, 6)) < 0.75)
    return (
        demand,
        random.integers([1, 1, 5, 50], [3, 5, 20, 400], (3, 4)),
        random.integers(120, 300),
    )


@pytest.mark.parametrize("seed", range(10))
def test_lot_sizing_has_the_bound_of_facility_location(seed):
    instance = random_lot_sizing(np.random.default_rng(seed))
    whole = applications.facility_location_model(*instance)
    assert_same_optimum(applications.lot_sizing_model(*instance), whole)


@needs_data
@pytest.mark.parametrize("name", ["G30", "G57", "X11117A"])
def test_public_lot_sizing_has_the_bound_of_facility_location(name):
    assert_same_optimum(applications.lot_sizing(name), applications.lot_sizing_reference(name))


@pytest.mark.parametrize("seed", range(10))
def test_plans_are_priced_exactly_for_any_signs(seed):
    random = np.random.default_rng(seed)
    demand, figures, _ = random_lot_sizing(random)
    whole = applications.facility_location_model(demand[:1], figures[:1], np.inf)
    _, [family] = applications.lot_sizing_model(demand[:1], figures[:1], np.inf)
    prices = np.append([1, 0, -0.5][seed % 3], random.normal(0, 10, 6))
    whole.cost = prices[0] * whole.cost + prices[1:] @ whole.matrix.toarray()[:6]
    assert prices @ next(family.price(prices)).values == pytest.approx(truth(whole)[1])


@pytest.mark.parametrize("seed", range(9))
def test_scheduling_has_the_bound_of_the_time_indexed_lp(seed):
    random, jobs, machines = np.random.default_rng(seed), 8, 1 + seed % 3
    length, weight, due = random.integers(1, 10, (3, jobs))
    horizon = (length.sum() - length.max()) // machines + length.max()
    ends = [(j, end) for j in range(jobs) for end in range(length[j], horizon + 1)]
    once = [[j == job for j, _ in ends] for job in range(jobs)]
    busy = [[end - length[j] <= t < end for j, end in ends] for t in range(horizon)]
    cost = [weight[j] * max(0, end - due[j]) for j, end in ends]
    sides = [1] * jobs + [0] * horizon, [1] * jobs + [machines] * horizon
    whole = projcut.Problem(cost, once + busy, *sides)
    assert_same_optimum(applications.scheduling_model(length, weight, due, machines), whole)


def random_places(random, customers=7):
    x, y, demand, ready, width = random.integers(
        [0, 0, 5, 0, 30], [40, 40, 15, 70, 90], (customers, 5)
    ).T
    rows = np.column_stack([x, y, demand, ready, ready + width, np.full(customers, 10)])
    return np.vstack([[20, 20, 0, 0, 150, 0], rows])


def all_routes(places, capacity, neighbours):
    """Return a row for each ng-route."""
    straight = np.linalg.norm(places[:, None, :2] - places[:, :2], axis=2)
    tenths, customers = np.floor(10 * straight), range(1, len(places))
    near = {i: sorted(customers, key=lambda j: straight[i, j])[:neighbours] for i in customers}
    demand, ready, due, service = places[:, 2], *(10 * places[:, 3:].T)

    def extend(stops, time, memory):
        i = stops[-1]
        if i and time + tenths[i, 0] <= due[0]:
            length = sum(tenths[leg] for leg in itertools.pairwise([*stops, 0]))
            yield [length / 10, *map(stops.count, customers)]
        for j in set(customers) - memory:
            start = max(time + tenths[i, j], ready[j])
            if start <= due[j] and demand[stops].sum() + demand[j] <= capacity:
                yield from extend([*stops, j], start + service[j], memory & {*near[j]} | {j})

    return np.array(list(extend([0], 0, set())))


@pytest.mark.parametrize("most", [1, 50])
@pytest.mark.parametrize("seed", range(4))
def test_routing_has_the_bound_of_all_elementary_routes(seed, most):
    places = random_places(np.random.default_rng(seed))
    problem, families = applications.routing_model(places, 40, most, neighbours=7)
    whole = with_columns(problem, [Catalogue(all_routes(places, 40, 7))])
    assert_agrees(projcut.solve(problem, families), whole)


@pytest.mark.parametrize("neighbours", [1, 3, 7])
@pytest.mark.parametrize("seed", range(4))
def test_routes_are_priced_exactly_for_any_signs(seed, neighbours):
    random = np.random.default_rng(seed)
    places = random_places(random)
    table = all_routes(places, 45, neighbours)
    known = set(map(tuple, table))
    _, [family] = applications.routing_model(places, 45, 5, neighbours)
    for on_cost, centre in itertools.product([1, 0, 0.3, -1], [-40, -15, 0, 60]):
        prices = np.append(on_cost, random.normal(centre, 15, 7))
        exact = [column.values for column in family.price(prices)]
        quick = [column.values for column in family.price_quickly(prices)]
        assert set(map(tuple, exact + quick)) <= known
        assert len(exact) <= 5 and np.all(np.diff(exact @ prices) > -1e-9)
        assert exact[0] @ prices == pytest.approx((table @ prices).min())


@needs_data
@pytest.mark.parametrize("name", ["C101", "C104", "R101", "R108", "RC101", "RC105"])
def test_a_routing_bound_is_just_below_the_published_optimum(name):
    optimum = next(float(r["customers_25"]) for r in reference("vrptw") if r["instance"] == name)
    report = projcut.solve(*applications.routing(name, customers=25))
    assert report.status == "optimal"
    assert 0.85 * optimum <= report.bound <= optimum + 1e-6
