"""Sizes beyond which a built-in family would need gigabytes, and so refuses at once."""

from projcut.core.errors import FamilyError

TABLE_NODES = 5_000  # for methods that keep a number for each pair of nodes
STABLE_SET_VERTICES = 10_000
PATTERN_CELLS = 50_000_000  # stock lengths x items x bundles of copies


def require_at_most(family: str, size: int, limit: int, what: str, advice: str) -> None:
    if size > limit:
        raise FamilyError(f"{family!r} has {size:,} {what}, and its limit is {limit:,}. {advice}")
