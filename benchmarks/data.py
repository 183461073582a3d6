"""Readers for the public instances, which are not part of the project.

They are looked for in ``$PROJCUT_DATA``, or else in ``../shared/data`` beside the checkout.
"""

import csv
import os
import re
from pathlib import Path

import highspy
import numpy as np
from scipy.sparse import block_diag, coo_array, csc_array, eye_array, hstack, vstack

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


def cutting_stock(file, number):
    """Return the lengths, demands and roll length of an instance, counted from 1."""
    words = iter((DATA / "cutstock" / file).read_text().split())
    counted = file.endswith(".1bp") or file == "wascher.txt"
    if counted:
        next(words)
    for _ in range(number):
        if file.endswith(".1bp"):
            roll, _, count = (int(next(words)) for _ in range(3))
        else:
            if not counted:
                next(words)  # the name
            count, roll = int(next(words)), int(next(words))
        pairs = [
            (int(next(words)), 1 if file == "wascher.txt" else int(next(words)))
            for _ in range(count)
        ]
    lengths, demands = np.array(pairs).T
    return lengths, demands, roll


def graph(name):
    """Return the number of vertices, and the edges with vertices counted from 0."""
    lines = [line.split() for line in (DATA / "coloring" / f"{name}.col").read_text().splitlines()]
    count = next(int(line[2]) for line in lines if line[:1] == ["p"])
    return count, [(int(line[1]) - 1, int(line[2]) - 1) for line in lines if line[:1] == ["e"]]


def distances(name):
    """Return the table of distances of a TSPLIB instance."""
    text = (DATA / "tsp" / f"{name}.tsp").read_text()
    count = int(re.search(r"DIMENSION\s*:\s*(\d+)", text)[1])
    kind = re.search(r"EDGE_WEIGHT_TYPE\s*:\s*(\w+)", text)[1]
    numbers = np.array(text.split("_SECTION")[1].split("EOF")[0].split(), dtype=float)
    if kind == "EXPLICIT":  # the lower triangle by rows, with its diagonal
        table = np.zeros((count, count))
        table[np.tril_indices(count)] = numbers
        return table + table.T
    points = numbers.reshape(count, 3)[:, 1:]
    if kind == "GEO":
        latitude, longitude = (3.141592 * (np.trunc(points) + np.fmod(points, 1) * 5 / 3) / 180).T
        across = np.cos(longitude[:, None] - longitude)
        minus, plus = np.cos(latitude[:, None] - latitude), np.cos(latitude[:, None] + latitude)
        angle = np.arccos(np.clip(((1 + across) * minus - (1 - across) * plus) / 2, -1, 1))
        return np.floor(6378.388 * angle + 1)
    straight = np.linalg.norm(points[:, None] - points, axis=2)
    return np.ceil(straight / np.sqrt(10) - 1e-9) if kind == "ATT" else np.floor(straight + 0.5)


def routing(name):
    """Return the rounded distances, the demands and the capacity of a CVRPLIB instance."""
    text = (DATA / "cvrp" / f"{name}.vrp").read_text()
    points, demands = (
        np.array(re.search(rf"{title}_SECTION([^A-Z]*)", text)[1].split(), dtype=float)
        for title in ("NODE_COORD", "DEMAND")
    )
    points = points.reshape(-1, 3)[:, 1:]
    table = np.floor(np.linalg.norm(points[:, None] - points, axis=2) + 0.5)
    return table, demands[1::2].tolist(), float(re.search(r"CAPACITY\s*:\s*(\d+)", text)[1])


def _read(path):
    model = highspy.Highs()
    model.setOptionValue("output_flag", False)
    model.readModel(str(DATA / path))
    return model.getLp()


def blocks(path):
    """Return the numbers of each block's rows, from the .dec file beside a model."""
    numbers = {name: i for i, name in enumerate(_read(path).row_names_)}
    groups = projcut.read_dec((DATA / path).with_suffix(".dec"))
    return [[numbers[name] for name in group] for group in groups]


def mps(path):
    lp = _read(path)
    entries = lp.a_matrix_.value_, lp.a_matrix_.index_, lp.a_matrix_.start_
    return projcut.Problem(
        lp.col_cost_,
        csc_array(entries, shape=(lp.num_row_, lp.num_col_)),
        *(lp.row_lower_, lp.row_upper_, lp.col_lower_, lp.col_upper_),
        integer=[int(kind) for kind in lp.integrality_] or False,
        maximize=lp.sense_ == highspy.ObjSense.kMaximize,
        offset=lp.offset_,
    )


def assignment(name):
    """Return a generalised assignment problem, and its knapsack rows as blocks."""
    agents, jobs, *numbers = map(int, (DATA / "gap" / name).read_text().split())
    cost, use = np.reshape(numbers[:-agents], (2, agents, jobs))
    matrix = vstack([hstack([eye_array(jobs)] * agents), block_diag(list(use[:, None, :]))])
    sides = [1] * jobs + [-np.inf] * agents, [1] * jobs + numbers[-agents:]
    problem = projcut.Problem(cost.ravel(), matrix, *sides, upper=1, integer=True)
    return problem, [projcut.DantzigWolfe(range(jobs, jobs + agents))]
