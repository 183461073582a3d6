"""A weight that is tiny beside a ray's still counts, if its column is long."""

import numpy as np
import pytest

import projcut
from tests.support import truth


def test_a_demand_of_a_hundredth_is_met_by_a_column_of_millions():
    rows = [
        ({0: 1, 1: -1}, 0, 0),
        ({0: -4e-4, 2: 1}, -30, -30),
        ({6: 1, 7: -1}, 0, 0),
        ({3: -1, 6: 1e-4}, -np.inf, 168),
        ({4: -4e-4, 6: -4e-4, 9: -4e-4, 10: 1}, -30, -30),
        ({5: 1}, 0.01, 0.01),
        ({7: 1}, 0.01, np.inf),
        ({1: 1}, 0.01, np.inf),
        ({8: 1}, 4000, 4000),
        ({2: 1, 10: 1}, -np.inf, 0),
    ]
    terms, row_lower, row_upper = zip(*rows, strict=True)
    matrix = [[row.get(j, 0) for j in range(11)] for row in terms]
    cost = 1e-6 * np.array([-2.1, 1200, -85, -4e4, -1.4, 3, -2.1, 3, 3, -2.1, -85])
    lower, upper = np.zeros(11), np.full(11, np.inf)
    lower[[2, 10]], upper[3] = -np.inf, 40
    problem = projcut.Problem(cost, matrix, row_lower, row_upper, lower, upper, maximize=True)
    report = projcut.solve(problem, projcut.DantzigWolfe([[0, 1], [2, 3, 4]]))
    assert (report.status, report.fallbacks) == ("optimal", 0)
    assert report.objective == pytest.approx(truth(problem)[1])
