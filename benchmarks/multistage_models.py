"""The extensive form of a multistage program, written out node by node."""

import numpy as np
from scipy.sparse import coo_array

import projcut


def extensive_form(main, state, build, stages, risk=None):
    """Return one `Problem` for the arguments of a `Stages` on `Problem`s, with nested risk.

    Each node has a copy of its stage's model, less the state that it receives.
    """
    sign, form, models = -1.0 if main.maximize else 1.0, _Form(), {}

    def future(t, parent, left):
        """Return the cost from stage t on as variables, their coefficients and a constant."""
        if t > len(stages):
            return np.empty(0, int), np.empty(0), 0.0
        entry = stages[t - 1](parent) if callable(stages[t - 1]) else stages[t - 1]
        chances = entry.items() if hasattr(entry, "items") else [(k, 1 / len(entry)) for k in entry]
        parts = []
        if risk:
            (threshold,) = form.variables([-np.inf], [np.inf])
            parts.append(([threshold], [risk.weight], 0.0))
        for key, chance in chances:
            if (t, key) not in models:
                models[t, key] = build(t, key)
            model, before, after = models[t, key]
            own = form.copy(model, list(before), left)
            index, value, constant = future(t + 1, key, own[list(after)])
            index, value = np.append(own, index), np.append(sign * model.cost, value)
            constant += sign * model.offset
            if risk:
                (excess,) = form.variables([0.0], [np.inf])
                form.row([*index, threshold, excess], [*value, -1, -1], -np.inf, -constant)
                parts.append(([excess], [chance * risk.weight / (1 - risk.level)], 0.0))
                chance *= 1 - risk.weight
            parts.append((index, chance * value, chance * constant))
        index, value, constants = zip(*parts, strict=True)
        return np.concatenate(index), np.concatenate(value), sum(constants)

    first = form.copy(main, [], [])
    index, value, constant = future(1, None, first[list(state)])
    cost = sign * np.bincount(index, value, form.width)
    cost[first] += main.cost
    row, column, entry = map(np.concatenate, zip(*form.entries, strict=True))
    return projcut.Problem(
        cost,
        coo_array((entry, (row, column)), shape=(form.height, form.width)),
        *map(np.concatenate, zip(*form.sides, strict=True)),
        *map(np.concatenate, zip(*form.bounds, strict=True)),
        integer=np.pad(main.integer, (0, form.width - len(first))),
        maximize=main.maximize,
        offset=main.offset + sign * constant,
    )


class _Form:
    def __init__(self):
        self.width = self.height = 0
        self.bounds, self.sides, self.entries = [], [], []

    def variables(self, lower, upper):
        self.bounds.append((lower, upper))
        self.width += len(lower)
        return np.arange(self.width - len(lower), self.width)

    def row(self, index, value, lower, upper):
        self.entries.append((np.full(len(index), self.height), index, value))
        self.sides.append(([lower], [upper]))
        self.height += 1

    def copy(self, model, before, received):
        is_own, numbers = np.ones(len(model.cost), bool), np.zeros(len(model.cost), int)
        is_own[before], numbers[before] = False, received
        numbers[is_own] = self.variables(model.lower[is_own], model.upper[is_own])
        matrix = model.matrix.tocoo()
        self.entries.append((self.height + matrix.row, numbers[matrix.col], matrix.data))
        self.sides.append((model.row_lower, model.row_upper))
        self.height += matrix.shape[0]
        for j in before:
            if np.isfinite([model.lower[j], model.upper[j]]).any():
                self.row([numbers[j]], [1.0], model.lower[j], model.upper[j])
        return numbers
