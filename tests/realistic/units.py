"""Changes of units, which leave a model's meaning as it is."""

from dataclasses import dataclass

import numpy as np

import projcut

LARGEST = 9e14  # projcut refuses coefficients from 1e15


@dataclass
class Units:
    """What one unit of the twin is in the user's model."""

    variables: np.ndarray
    rows: np.ndarray
    lazy: np.ndarray
    objective: float

    def convert(self, matrix, lower, upper, factors):
        """Return rows of the twin in the user's units, with these factors on them."""
        return matrix * factors[:, None] / self.variables, lower * factors, upper * factors

    def problem(self, twin):
        """Return the problem that projcut is given."""
        return projcut.Problem(
            twin.cost * self.objective / self.variables,
            *self.convert(twin.matrix.toarray(), twin.row_lower, twin.row_upper, self.rows),
            twin.lower * self.variables,
            twin.upper * self.variables,
            integer=twin.integer,
            maximize=twin.maximize,
            offset=twin.offset * self.objective,
        )


def draw_units(random, model, tame=False):
    """Return factors from 1e-6 to 1e6: on everything, on some parts, or on nothing."""
    style = "none" if tame else random.choice(["all", "some", "none"], p=[0.6, 0.3, 0.1])
    decimal = random.random() < 0.3

    def factors(count):
        share = {"all": 1, "some": random.choice([0, 0.5, 1]), "none": 0}[style]
        powers = random.uniform(-6, 6, count) * (random.random(count) < share)
        return 10.0 ** (np.round(powers) if decimal else powers)

    twin = model.twin
    variables = factors(len(twin.cost))
    variables[model.alike] = variables[model.alike][:1]
    of_variables, of_rows = model.originals or (slice(None), slice(None))
    variables = variables[of_variables]
    variables[twin.integer] = variables[model.pinned] = 1

    def fitting(matrix):
        largest = np.abs(matrix / variables).max(axis=1, initial=1)
        return np.minimum(factors(len(matrix)), LARGEST / largest)

    lazy = next((f.matrix for f in model.families if f.matrix is not None), twin.cost[None] * 0)
    objective = float(fitting(twin.cost[None])[0])
    return Units(variables, fitting(twin.matrix.toarray())[of_rows], fitting(lazy), objective)
