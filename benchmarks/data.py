"""Readers for the public instances, which are not part of the project.

They are looked for in ``$PROJCUT_DATA``, or else in ``../shared/data`` beside the checkout.
"""

import csv
import os
from pathlib import Path

import numpy as np
from scipy.sparse import coo_array

import projcut

DATA = Path(os.environ.get("PROJCUT_DATA", Path(__file__).resolve().parents[2] / "shared" / "data"))


def reference(folder):
    with open(DATA / folder / "values.csv", newline="") as file:
        return list(csv.DictReader(file))


def netlib(name):
    lines = [line.split() for line in (DATA / "netlib" / f"{name}.txt").read_text().splitlines()]
    width = int(lines[0][0])
    # Only some files start these three lines with a label.
    objective = lines[4][len(lines[4]) % 2 :]
    lower, upper = (np.array(line[-width:], dtype=float) for line in lines[2:4])
    lower[lower <= -2e9], upper[upper >= 2e9] = -np.inf, np.inf
    cost = np.zeros(width)
    cost[np.array(objective[::2], dtype=int)] = np.array(objective[1::2], dtype=float)
    row, column, value, row_lower, row_upper = [], [], [], [], []
    for i, (_, rhs, sense, *terms) in enumerate(line for line in lines[5:] if line):
        row += [i] * (len(terms) // 2)
        column += map(int, terms[::2])
        value += map(float, terms[1::2])
        # The right-hand side stands first, so ">=" bounds the row from above.
        row_lower.append(-np.inf if sense == ">=" else float(rhs))
        row_upper.append(np.inf if sense == "<=" else float(rhs))
    matrix = coo_array((value, (row, column)), shape=(len(row_lower), width))
    return projcut.Problem(cost, matrix, row_lower, row_upper, lower, upper)
