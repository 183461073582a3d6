"""Branch and price, against monolithic models and enumeration."""

import math
from dataclasses import replace
from itertools import product

import networkx as nx
import numpy as np
import pytest
from hypothesis import example, given, settings

import projcut
from benchmarks import applications, data
from projcut import DantzigWolfe, Problem
from projcut.engine.tree import milps, shortcuts
from tests.realistic.blocks import block_model
from tests.support import (
    STRATEGIES,
    Catalogue,
    Listed,
    Narrowable,
    assert_honest,
    needs_data,
    seeds,
    truth,
    with_columns,
    with_rows,
)

pytestmark = pytest.mark.filterwarnings("ignore:.*got one block")
few = settings(max_examples=15)


@pytest.fixture(scope="class")
def only_branching():
    """Small models seldom get past the root's heuristics, so these are switched off."""
    with pytest.MonkeyPatch.context() as patch:
        for name in ("at_root", "after_root", "in_tree"):
            patch.setattr(shortcuts.Shortcuts, name, lambda *_: -np.inf)
        patch.setattr(milps.Milps, "by_enumeration", lambda *_: -np.inf)
        patch.setattr(shortcuts.Shortcuts, "before_root", lambda *_: None)
        yield


def assert_proven(report, full):
    status, optimum = truth(full)
    assert report.status == status
    if optimum is not None:
        assert report.objective == pytest.approx(optimum, rel=1e-4, abs=1e-6)
        assert_honest(report, full, optimum)


def partitioning(seed, items=7, count=25):
    random = np.random.default_rng(seed)
    sets = np.vstack([random.random((count, items)) < 0.35, np.eye(items)])
    table = np.column_stack([sets, random.integers(3, 9, len(sets))])
    rows = np.eye(items, items + 1)
    return Problem([0] * items + [1], rows, 1, 1, integer=[1] * items + [0]), table


def assignment(seed, agents=3, jobs=9):
    random = np.random.default_rng(seed)
    use = random.integers(3, 12, (agents, jobs))
    matrix = np.vstack(
        [np.tile(np.eye(jobs), agents), np.kron(np.eye(agents), np.ones(jobs)) * use.ravel()]
    )
    sides = [1] * jobs + [-np.inf] * agents, [1] * jobs + list(use.sum(axis=1) * 0.9 // agents)
    cost = 20 - use.ravel() + random.integers(0, 4, use.size)
    return Problem(cost, matrix, *sides, upper=1, integer=True), range(jobs, jobs + agents)


def bins(sizes, room, count):
    """Each bin has a variable for each item, and then one for its use."""
    one = np.append(sizes, -room)
    placed = np.tile(np.eye(len(sizes), len(one)), count)
    matrix = np.vstack([placed, np.kron(np.eye(count), one)])
    sides = [1] * len(sizes) + [-np.inf] * count, [1] * len(sizes) + [0] * count
    problem = Problem(np.tile(one < 0, count), matrix, *sides, upper=1, integer=True)
    return problem, range(len(sizes), len(matrix))


class TestWithShortcuts:
    @example(seed=68016)
    @given(seed=seeds)
    def test_random_blocks(self, seed):
        problem, groups, _ = block_model(np.random.default_rng(seed))
        assert_proven(projcut.solve(problem, DantzigWolfe(groups)), problem)

    @few
    @given(seed=seeds)
    def test_assignment(self, seed):
        problem, rows = assignment(seed, 4, 14)
        assert_proven(projcut.solve(problem, DantzigWolfe(rows)), problem)

    @pytest.mark.parametrize("seed", range(4))
    def test_duals_from_an_ascent(self, seed):
        problem, rows = assignment(seed, 4, 14)
        with pytest.MonkeyPatch.context() as patch:
            small = replace(shortcuts.PARAMETERS, large_rows=0, dense_size=100 * (seed % 2))
            patch.setattr(shortcuts, "PARAMETERS", small)
            assert_proven(projcut.solve(problem, DantzigWolfe(rows)), problem)

    @pytest.mark.parametrize("size", [3, 4, 5])
    def test_mycielski_graphs_need_more_colours_than_their_bound(self, size):
        graph = nx.mycielski_graph(size)
        count = len(graph)
        problem = Problem([0] * count + [1], lower=[1] * count + [0], integer=True)
        report = projcut.solve(problem, projcut.StableSetColumns(range(count), count, graph))
        assert (report.status, report.objective) == ("optimal", size)

    def test_unbounded_blocks_whose_dive_has_no_end(self):
        rows = [[2, 3, -3, 0, 0, 0], [3, 0, 1, 0, 0, 0], [0, 0, 0, 2, -1, 4], [0, 0, 0, -3, -1, 0]]
        rows += [[2, 1, 0, 0, 0, 0], [1, 1, 1, 1, 1, 1]]
        sides = [-np.inf] * 4 + [-3, 2], [5, 7, 18, -8, 5, 10]
        lower, integer = [0, -np.inf, 0, 0, 0, -np.inf], [0, 0, 1, 0, 1, 1]
        problem = Problem([-1, 2, -4, 4, -2, -3], rows, *sides, lower=lower, integer=integer)
        report = projcut.solve(problem, DantzigWolfe([[0, 1], [2, 3]]))
        assert (report.status, report.objective) == ("optimal", pytest.approx(-54))
        assert report.iterations < 2000

    def test_identical_blocks_are_priced_once_and_get_their_own_solutions(self, capsys):
        problem, rows = bins([6, 5, 5, 4, 4, 3, 3], 10, 5)
        report = projcut.solve(
            problem, DantzigWolfe(dict(zip("abcde", rows, strict=True))), log=True
        )
        log = capsys.readouterr().out
        assert "5 blocks of 1 constraint and 8 variables" in log and "1 distinct" in log
        assert_proven(report, problem)
        parts = {column.tag: column.values for column in report.columns()}
        assert np.concatenate([parts[key] for key in "abcde"]) == pytest.approx(report.values)

    @pytest.mark.parametrize("model", [assignment(0), bins([6, 5, 5, 4, 4, 3, 3], 10, 5)])
    def test_blocks_are_found(self, model, capsys):
        problem, rows = model
        assert_proven(projcut.solve(problem, DantzigWolfe(), log=True), problem)
        assert f"DantzigWolfe: {len(rows)} blocks of 1 constraint" in capsys.readouterr().out

    def test_a_model_without_blocks_is_solved_as_it_is(self):
        matrix = np.random.default_rng(0).integers(1, 9, (4, 6))
        problem = Problem(np.arange(6), matrix, row_upper=30, integer=True, maximize=True)
        report = projcut.solve(problem, DantzigWolfe())
        assert_proven(report, problem)
        assert "no useful blocks" in report.message

    def test_one_block_of_many_rows_is_warned_of(self):
        problem, rows = assignment(0)
        with pytest.warns(projcut.ProjcutWarning, match="one block of 3 rows"):
            projcut.solve(problem, DantzigWolfe([list(rows)]), relax=True, max_iterations=1)

    @needs_data
    @pytest.mark.parametrize(
        ("name", "optimum"), [("N1C2W2_O", 29), ("TEST0055", 11), ("gap8_4", 1117)]
    )
    @pytest.mark.parametrize("given", [True, False])
    def test_published_optima(self, name, optimum, given):
        path = f"decomposed/{name}.lp"
        report = projcut.solve(data.mps(path), DantzigWolfe(data.blocks(path) if given else None))
        assert (report.status, report.objective) == ("optimal", optimum)

    @needs_data
    def test_a_published_routing_plan(self):
        report = projcut.solve(*applications.routing_plan("R106", 25))
        assert (report.status, report.objective) == ("optimal", pytest.approx(465.4))
        assert sorted(c for route in report.columns() for c in route.tag) == list(range(1, 26))


@pytest.mark.usefixtures("only_branching")
class TestByBranchingAlone:
    @given(seed=seeds)
    def test_random_blocks(self, seed):
        problem, groups, _ = block_model(np.random.default_rng(seed))
        report = projcut.solve(problem, DantzigWolfe(groups), max_nodes=300)
        if report.nodes < 300:
            assert_proven(report, problem)

    @pytest.mark.parametrize("strategy", STRATEGIES)
    def test_rows_and_columns_under_every_strategy(self, strategy):
        problem, rows = assignment(1)
        random = np.random.default_rng(0)
        matrix, rhs = random.integers(0, 3, (12, len(problem.cost))), np.full(12, 10)
        report = projcut.solve(
            problem, [DantzigWolfe(rows), Listed(matrix, rhs)], strategy=strategy
        )
        assert_proven(report, with_rows(problem, matrix, rhs))
        assert report.cuts()

    @few
    @given(seed=seeds)
    def test_set_partitioning_through_price_within(self, seed):
        problem, table = partitioning(seed)
        family = Narrowable(table)
        assert_proven(projcut.solve(problem, family), with_columns(problem, [family]))

    @few
    @given(seed=seeds)
    def test_patterns_of_two_stocks(self, seed):
        random = np.random.default_rng(seed)
        lengths, demands, stock = (
            random.integers(3, 12, 4),
            random.integers(1, 5, 4),
            [(17, 5), (12, 4)],
        )
        counts = np.array(list(product(range(6), repeat=4)))
        table = [[*a, cost] for room, cost in stock for a in counts[counts @ lengths <= room]]
        problem = Problem([0] * 4 + [1], lower=[*demands, 0], integer=True)
        report = projcut.solve(problem, projcut.PatternColumns(range(4), 4, lengths, stock))
        assert_proven(report, with_columns(problem, [Catalogue(table)]))

    @few
    @given(seed=seeds)
    def test_colourings(self, seed):
        graph = nx.gnp_random_graph(11, 0.45, seed=seed % 10_000)
        sets = nx.enumerate_all_cliques(nx.complement(graph))
        table = [[*np.isin(range(11), chosen), 1] for chosen in sets]
        problem = Problem([0] * 11 + [1], lower=[1] * 11 + [0], integer=True)
        report = projcut.solve(problem, projcut.StableSetColumns(range(11), 11, graph))
        assert_proven(report, with_columns(problem, [Catalogue(table)]))

    def test_a_stop_at_any_node_is_honest(self):
        problem, rows = assignment(3, 4, 16)
        optimum = truth(problem)[1]
        full = projcut.solve(problem, DantzigWolfe(rows), max_nodes=math.inf)
        assert full.nodes > 2
        for limit in range(1, min(full.nodes, 5)):
            report = projcut.solve(problem, DantzigWolfe(rows), max_nodes=limit)
            assert report.nodes == limit
            assert report.status == "optimal" or "max_nodes" in report.message
            assert_honest(report, problem, optimum)
        for limit in range(1, full.iterations, max(1, full.iterations // 6)):
            report = projcut.solve(problem, DantzigWolfe(rows), max_iterations=limit)
            assert_honest(report, problem, optimum)


TRIANGLE = [[1, 1, 0, 1], [0, 1, 1, 1], [1, 0, 1, 1], [1, 0, 0, 1], [0, 1, 0, 1], [0, 0, 1, 1]]


def triangle():
    return Problem([0, 0, 0, 1], np.eye(3, 4), 1, 1, integer=[1, 1, 1, 0])


def test_without_the_hook_the_message_names_it():
    report = projcut.solve(triangle(), Catalogue(TRIANGLE))
    assert (report.status, report.objective, report.bound) == ("feasible", 2, pytest.approx(1.5))
    assert "price_within" in report.message
    assert projcut.solve(triangle(), Narrowable(TRIANGLE)).status == "optimal"


@pytest.mark.parametrize("model", [assignment(2, 4, 14), bins([6, 5, 5, 4, 4, 3, 3], 10, 5)])
def test_the_written_master_holds_the_solution(tmp_path, model):
    problem, rows = model
    report = projcut.solve(problem, DantzigWolfe(rows))
    report.write(tmp_path / "master.mps")
    assert truth(data.mps(tmp_path / "master.mps"))[1] == pytest.approx(report.objective)


def test_expensive_blocks_have_a_solution_and_a_bound_before_they_are_priced():
    matrix = np.vstack([np.ones(12), np.kron(np.eye(2), [[3, 5, 7, 2, 4, 6], [6, 2, 3, 7, 5, 4]])])
    problem = Problem(
        range(12), matrix, row_upper=[5] + [13] * 4, upper=1, integer=True, maximize=True
    )
    report = projcut.solve(problem, DantzigWolfe([[1, 2], [3, 4]]), max_iterations=1)
    assert report.gap < 1
    assert_honest(report, problem, truth(problem)[1])


def test_a_required_column_that_is_withheld_is_no_proof_of_infeasibility():
    class Textbook(Catalogue):
        def price(self, prices):
            return [column for column in super().price(prices) if prices @ column.values < 0]

    report = projcut.solve(Problem([1, 0], lower=[0, 1]), Textbook([[4, 1], [6, 2]], count=(1, 1)))
    assert report.status != "infeasible"
    assert report.bound <= 4
    assert "withheld" in report.message


class Careless(Catalogue):
    def price_within(self, prices, lower, upper):
        return self.price(prices)


class Shy(Narrowable):
    def price_within(self, prices, lower, upper):
        return [c for c in super().price_within(prices, lower, upper) if prices @ c.values < -1e-9]


def test_a_column_outside_its_bounds_is_an_error():
    table = np.array(TRIANGLE)
    table[3:, 3] = 9  # so that one pair and one single cost more than the mixture of pairs
    table = [*table, [0, 0, 0, 0]]
    with pytest.raises(projcut.FamilyError, match="outside the bounds"):
        projcut.solve(triangle(), Careless(table, count=(2, 2)))


@few
@given(seed=seeds)
def test_withholding_columns_that_gain_nothing_gives_no_false_bound(seed):
    problem, table = partitioning(seed)
    full = with_columns(problem, [Catalogue(table)])
    assert_honest(projcut.solve(problem, Shy(table), max_nodes=8), full, truth(full)[1])


@pytest.mark.parametrize(("kind", "count"), [(Narrowable, 0), (Careless, 1), (Shy, 1)])
def test_check_family_tries_the_hook(kind, count):
    problem, table = partitioning(0)
    assert len(projcut.check_family(kind(table), problem)) == count


@pytest.mark.parametrize("limit", [0, 1.5, -1, "all"])
def test_a_bad_node_limit_is_refused(limit):
    with pytest.raises(projcut.OptionError, match="max_nodes"):
        projcut.solve(triangle(), Catalogue(TRIANGLE), max_nodes=limit)
