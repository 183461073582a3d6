"""Judges how long column generation deserves before the monolithic model is the better bet."""

from __future__ import annotations

import numpy as np

from projcut.core.options import Options
from projcut.core.standard_form import Program
from projcut.families.dantzig_wolfe.oracle import Pricing
from projcut.families.dantzig_wolfe.parameters import PARAMETERS


def may_choose(program: Program, options: Options) -> bool:
    """A user who says how to decompose has asked for a decomposition. So has one who relaxes
    integer blocks, as they define a bound that the monolithic model does not have."""
    says_how = options.strategy != "auto" or options.executor is not None or options.max_nodes
    return not says_how and not (options.relax and program.integer.any())


def why_linear_is_hopeless(program: Program, blocks: int) -> str:
    """Return why an LP is not even set up for pricing, if it is not."""
    if program.integer.any():
        return ""
    work = PARAMETERS.least_rounds * (blocks * PARAMETERS.pricing_work + len(program.rows.value))
    return "pricing them would take longer than the LP" if work > _linear_patience(program) else ""


def why_integer_is_hopeless(program: Program, pricing: Pricing) -> str:
    """MILPs as pricing problems pay only where they spare the search its symmetry."""
    general = sum(oracle.knapsack is None for oracle in pricing.oracles)
    if program.integer.any() and general > PARAMETERS.general_blocks and not _has_twins(pricing):
        return "they differ, and each would be priced by a solver"
    return ""


def patience_for(program: Program, pricing: Pricing, *, is_given: bool) -> float:
    """Named blocks that suit the method are never given up."""
    size, has_tables = len(program.rows.value), all(oracle.knapsack for oracle in pricing.oracles)
    more = PARAMETERS.given_patience if is_given else 0.0
    if not program.integer.any():
        return _linear_patience(program) + more
    if is_given and (has_tables or _has_twins(pricing)):
        return np.inf
    rate = PARAMETERS.knapsack_patience if has_tables else 0.0
    rate = PARAMETERS.twin_patience if _has_twins(pricing) else rate
    return PARAMETERS.least_patience + rate * size + more


def _linear_patience(program: Program) -> float:
    return PARAMETERS.least_patience + PARAMETERS.linear_patience * len(program.rows.value)


def _has_twins(pricing: Pricing) -> bool:
    kinds, count = len(pricing.oracles), sum(pricing.counts)
    return kinds < count and kinds <= max(count / 2, PARAMETERS.few_kinds)
