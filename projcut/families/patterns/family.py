"""The two families of cutting patterns."""

from __future__ import annotations

from typing import Any

from projcut.contracts.reduction import name_of
from projcut.families.arguments import Argument, Gathered
from projcut.families.packing import Packer, PackingColumns, PackingRows
from projcut.families.patterns.order import read_order
from projcut.families.patterns.packer import pattern_packer


class KnapsackPatterns(PackingRows):
    """For each cutting pattern a: ``a @ x`` is at most its cost. This is cutting stock's dual.

    Parameters
    ----------
    variables
        One for each item.
    lengths
        One for each item, in the same order or under the same keys. Decimals are exact.
    stock
        A length, which costs 1, or a list of (length, cost). A cut's `tag` is its stock length.
    max_copies
        The most copies of an item in one pattern: one number, or one for each item.

    Examples
    --------
    >>> import projcut
    >>> demand = projcut.Problem([4, 3], maximize=True)
    >>> projcut.solve(demand, KnapsackPatterns([0, 1], lengths=[4, 3], stock=10)).objective
    2.75
    """

    lengths, stock, max_copies = Argument(), Argument(), Argument()

    def __init__(self, variables: Any, lengths: Any, stock: Any, max_copies: Any = None) -> None:
        super().__init__(variables)
        self.lengths, self.stock, self.max_copies = lengths, stock, max_copies
        self._packer = self._read_packer()

    def _read_packer(self) -> Packer:
        data = self.lengths, self.stock, self.max_copies
        return pattern_packer(read_order(name_of(self), self.variables.source, *data))


class PatternColumns(PackingColumns):
    """`produced` and `cost` are the totals of a number of cutting patterns.

    Parameters
    ----------
    produced
        One variable for each item. If they are integer, so are the patterns' weights.
    cost
        The variable for the cost of all stock used.
    lengths, stock, max_copies
        As for `KnapsackPatterns`. A column's `values` are the copies of each item and then the
        cost; its `tag` is its stock length.

    Examples
    --------
    >>> import projcut
    >>> order = projcut.Problem([0, 0, 1], lower=[4, 3, 0], integer=True)
    >>> projcut.solve(order, PatternColumns([0, 1], 2, lengths=[4, 3], stock=10)).objective
    3.0
    """

    produced, cost = Argument(), Argument()
    lengths, stock, max_copies = Argument(), Argument(), Argument()
    variables: Any = Gathered(lambda family: [family.produced, family.cost])

    def __init__(
        self, produced: Any, cost: Any, lengths: Any, stock: Any, max_copies: Any = None
    ) -> None:
        self.produced, self.cost = produced, cost
        self.lengths, self.stock, self.max_copies = lengths, stock, max_copies
        self._packer = self._read_packer()

    def _read_packer(self) -> Packer:
        self._require_one(self.cost)
        data = self.lengths, self.stock, self.max_copies
        return pattern_packer(read_order(name_of(self), self.produced, *data))
