"""Judges whether a split beats the monolithic model, and how long it may take to show that."""

from __future__ import annotations

from projcut.core.options import Options
from projcut.families.benders.parameters import BENDERS
from projcut.families.benders.partition import Partition


def may_choose(options: Options, groups: int | None) -> bool:
    """A user who says how to decompose has asked for a decomposition."""
    return options.strategy == "auto" and groups is None and options.executor is None


def why_monolithic(
    count: int, size: int, *, integer: bool, integer_blocks: bool, priced: bool
) -> str:
    """Return why the master solves `count` blocks of `size` nonzeros in all sooner, if it does."""
    if priced and size < BENDERS.small_priced_size:
        return "they are small"
    if size < BENDERS.trivial_size:
        return ""
    if count < (BENDERS.few_integer_blocks if integer_blocks else BENDERS.few_blocks):
        return "there are few"
    return "they are small" if not integer and size < BENDERS.small_size else ""


def why_undivided(partition: Partition, integer: bool) -> str:
    """As `why_monolithic`. A chain's dense columns make HiGHS's pivots slower as they multiply."""
    if partition.are_periods:
        work = BENDERS.chain_work * partition.size**2 * (BENDERS.integer_chain if integer else 1)
        is_quick = work < partition.expected_work
        return "the model is small for so many links" if is_quick else ""
    kinds = {
        "integer": integer,
        "integer_blocks": partition.are_integer,
        "priced": partition.need_prices,
    }
    return why_monolithic(partition.count, partition.size, **kinds)


def patience_for(partition: Partition, integer: bool, is_given: bool) -> float:
    """Return the work after which the monolithic model may be the better bet.

    The time of an LP grows faster than its size. That of a MILP cannot be foreseen, but a tree over
    integer blocks is the product of theirs.
    """
    rate = BENDERS.linear_patience * partition.size**0.5
    if integer:
        has_integer_cuts = partition.are_integer and not partition.need_prices
        rate += BENDERS.integer_block_patience if has_integer_cuts else BENDERS.integer_patience
    work = BENDERS.least_patience + rate * partition.size
    if partition.are_large:
        work += BENDERS.large_patience * partition.expected_work
    return float(work * (BENDERS.given_patience if is_given else 1))
