"""Tells when the master would solve the blocks sooner than any decomposition."""

from __future__ import annotations

from projcut.core.options import Options

_TRIFLE = 500  # nonzeros, for which neither way takes any time
_FEW, _FEW_INTEGER = 8, 3  # blocks; one tree over integer blocks is the product of theirs
_SMALL = 20_000  # nonzeros in all blocks
_SMALL_TO_PRICE = 100_000  # the same, where each round would be a search in every block


def may_choose(options: Options, groups: int | None) -> bool:
    """A user who says how to decompose has asked for a decomposition."""
    return options.strategy == "auto" and groups is None and options.executor is None


def why_monolithic(
    count: int, size: int, *, integer: bool, integer_blocks: bool, priced: bool
) -> str:
    """Return the reason for `count` blocks with `size` nonzeros in all, or nothing."""
    if priced and size < _SMALL_TO_PRICE:
        return "they are small"
    if size < _TRIFLE:
        return ""
    if count < (_FEW_INTEGER if integer_blocks else _FEW):
        return "there are few"
    return "they are small" if not integer and size < _SMALL else ""
