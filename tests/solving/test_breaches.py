"""Oracles with the slips that users make, where the solve can tell."""

import numpy as np
import pytest

import projcut
from projcut import Cut, Problem

BOX = Problem([3, 2], upper=3000, maximize=True)
PACKS = np.array([[5, 4, 0], [11, 10, 1], [7, 1, 6], [30, 2, 2], [9, 5, 5.0]])


class Rule(projcut.ConstraintFamily):
    def __init__(self, rule):
        super().__init__([0, 1])
        self.rule = rule

    def separate(self, x):
        return self.rule(x)


class Packs(projcut.ColumnFamily):
    def __init__(self, choose):
        super().__init__([0, 1, 2], count=(1, 8))
        self.choose = choose

    def price(self, prices):
        yield PACKS[self.choose(PACKS @ prices)]


def test_a_cut_without_coefficients_stalls_with_the_cause():
    report = projcut.solve(BOX, Rule(lambda x: [Cut.at_most([0, 0], 0)] if sum(x) > 4000 else []))
    assert report.status == "stalled"
    assert "only cuts that the point satisfies" in report.message


def test_a_cut_without_coefficients_beside_a_tight_one_does_no_harm():
    cuts = [Cut.at_most([0, 0], 0), Cut.at_most([1, 1], 4000)]
    report = projcut.solve(BOX, Rule(lambda x: cuts if sum(x) >= 4000 else []), strategy="kelley")
    assert report.objective == pytest.approx(11000)


@pytest.mark.parametrize("has_slip", [False, True])
def test_a_point_that_was_answered_only_by_cuts_that_hold_is_noted(has_slip):
    def rule(x):
        return [
            Cut.at_most([1], 1000, indices=[0 if has_slip else j]) for j in np.flatnonzero(x > 1000)
        ]

    assert ("hold narrowly" in projcut.solve(BOX, Rule(rule)).message) == has_slip


def test_a_complaint_is_made_once():
    problem = Problem([3, 2], upper=3000, maximize=True, integer=True)
    report = projcut.solve(
        problem, Rule(lambda x: [Cut.at_least([1, 1], 4000)] if sum(x) > 4000 else [])
    )
    assert report.message.count("only cuts that the point satisfies") == 1


@pytest.mark.parametrize("choose", [np.argmin, np.argmax])
def test_pricing_that_misses_its_own_earlier_column_is_noted(choose):
    problem = Problem([1, 0, 0], [[0, 1, 0], [0, 0, 1]], row_lower=[24, 13])
    report = projcut.solve(problem, Packs(choose))
    assert ("missed a cheaper column" in report.message) == (choose is np.argmax)
