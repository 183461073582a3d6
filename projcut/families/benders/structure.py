"""Describes a split for the report."""

from __future__ import annotations

import numpy as np

from projcut.contracts.reduction import Context
from projcut.core.structure import MASTER, PRESOLVED, Structure
from projcut.families.benders.detection import Split
from projcut.families.benders.partition import Partition
from projcut.families.presolve import Presolved


def structure_of(
    name: str, split: Split, partition: Partition, simple: Presolved, context: Context
) -> Structure:
    original, own = context.original, simple.program
    of_rows = np.full(partition.height, MASTER)  # with those of the budgets
    of_rows[: original.height][original.has_bounds & ~own.has_bounds[: original.height]] = PRESOLVED
    of_variables, numbers = np.where(simple.removed, PRESOLVED, MASTER), np.arange(partition.count)
    of_rows[partition.rows] = numbers.repeat(np.diff(partition.row_starts))
    of_variables[partition.second] = numbers.repeat([len(x) for x in partition.variable_sets])
    labels = of_rows[: original.height], of_variables[: original.width]
    linking = partition.first[partition.first < original.width]
    spanning = split.dense_rows[split.dense_rows < original.height]
    return Structure(name, split.reason, *labels, original.rows, context.symbols, linking, spanning)
